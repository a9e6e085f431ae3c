import re
from decimal import Decimal

from fixdesk.extensions.registry import LANGUAGE
from fixdesk.ui import questions
from fixdesk.ui.order_lines import order_line
from tests.support.screen import WIDE, on_screen


async def choose_form(screen, name):
    ticket = screen.app.trade.ticket
    ticket.kind.control.focus()
    ticket.kind.control.choose(name)
    await screen.until(lambda: "·" in str(ticket.border_title) and name in ticket._venue_forms)
    await screen.pilot.pause()
    return ticket._venue_forms[name]


def fill(entries, **values):
    for key, value in values.items():
        entries.fields[key].control.value = value


async def send_line(screen, line):
    await screen.desk.answer(await screen.desk.submit(LANGUAGE.parse(line)))
    return screen.desk.blotter.orders[-1] if screen.desk.blotter.orders else None


async def test_a_cross_goes_from_the_ticket_and_shows_as_one_tree():
    async with on_screen("sola") as screen:
        await screen.press("f2", "c")
        for value in ("ISP1", "7", "2.25"):
            await screen.press("down")
            await screen.write(value)
        await screen.sees("Ticket · Cross", "35=s|", "|38=7|", "[buy]", "[sell]")
        screen.app.trade.ticket._venue_forms["cross"].parts[0].focus_first()
        await screen.press("down", "down", "h", "enter", "escape")
        await screen.sees("▾ CROSS", "├1 buy 7 ISP1 @ 2.25 filled", "capacity house", "└2 sell 7")
        await screen.press("f4", "c")
        assert screen.app.bar.input.value == "cross 7 ISP1 @ 2.25 ; buy capacity house ; sell"


async def test_legs_are_added_and_removed_and_typed_text_stays_in_its_field():
    async with on_screen("sola") as screen:
        await screen.press("f2")
        form = await choose_form(screen, "bundle")
        await screen.press("ctrl+n", "ctrl+n")
        await screen.sees("Leg 3", "^X remove leg")
        for part, symbol in zip(form.parts, ("ISP1", "ISP2", "ENI1"), strict=True):
            fill(part.entries, quantity="5", symbol=symbol, price="2.5", firm="0201")
        form.parts[1].focus_first()
        await screen.press("ctrl+x", "escape")
        assert screen.app.bar.input.has_focus, "a key was lost with the leg"
        await screen.press("f2")
        fill(form.parts[0].entries, quantity="5 force")
        await screen.sees("Qty of leg 1:")
        fill(form.parts[0].entries, quantity="5", text='a" ; 38=9 #')
        await screen.sees("35=AE|")
        await screen.press("enter", "ctrl+o")
        await screen.sees("our bundle", "buy 5 ISP1 @ 2.5 with 0201", "buy 5 ENI1 @ 2.5")
        (proposal,) = screen.desk.blotter.inbox.items
        assert [leg.text for leg in proposal.legs] == ['a" ; 38=9 #', ""]
        await screen.press("c")
        again = LANGUAGE.parse(screen.app.bar.input.value)
        assert {("with", "0201"), ("text", 'a" ; 38=9 #')} <= set(again.legs[0].words)


async def test_every_venue_form_spells_a_message_on_either_sender():
    expected = {"through": "D", "cross": "s", "committed": "D", "cpi": "D", "interest": "R"}
    expected |= {"strategy": "c", "bundle": "AE", "thirdparty": "AE"}
    typed = {"quantity": "5", "price": "2.25", "firm": "0201", "name": "N1"}
    async with on_screen("sola") as screen:
        await screen.press("f2")
        ticket = screen.app.trade.ticket
        assert ticket.kind.control.options == [
            "single",
            *expected,
            "oco local",
            "opo local",
            "bracket local",
        ]
        ticket.session.control.choose("second")
        for name, message_type in expected.items():
            form = await choose_form(screen, name)
            for number, entries in enumerate(form.query("Entries")):
                values = typed | {"symbol": f"ISP{max(number, 1)}"}
                fill(entries, **{key: values[key] for key in values if key in entries.fields})
            await screen.sees(f"35={message_type}|")
            assert ticket._request()[1].via == "second"


async def test_a_proposal_is_noticed_from_another_tab_then_accepted_or_declined():
    async with on_screen("sola") as screen:
        await screen.press("f7")
        await screen.desk.exchange.operate("propose bundle buy 5 ISP1 @ 2.5 ; sell 5 ISP2 @ 3")
        await screen.sees("Inbox: 1 waiting")
        await screen.press("ctrl+o")
        await screen.sees("incoming bundle waiting", "├ buy 5 ISP1 @ 2.5", "└ sell 5 ISP2 @ 3")
        await screen.desk.exchange.operate("propose thirdparty buy 2 ISP1 @ 2.5")
        await screen.sees("2 to answer")
        await screen.press("d")
        assert screen.app.bar.input.value == "decline P1 ", "the newcomer took the cursor"
        await screen.write("[b]no")
        await screen.press("enter")
        await screen.sees("incoming bundle declined [b]no", "Inbox: 1 waiting")
        await screen.press("ctrl+o", "a", "enter")
        await screen.sees("incoming third-party trade approved", "ISP1 +2")
        await screen.desk.exchange.operate("propose bundle buy 1 ISP2 @ 3")
        await screen.desk.exchange.operate("close")
        await screen.sees("incoming bundle lapsed")
        await screen.press("escape")
        await screen.sees("Executions ─")


async def test_a_drop_copy_stands_apart_from_the_executions():
    async with on_screen("sola", WIDE) as screen:
        await screen.sees("offline · moves no position")
        await screen.press("ctrl+y", "l")
        await screen.sees("logged on · moves no position")
        await send_line(screen, "buy 2 ISP1 mkt")
        await screen.sees("our order 1 filled", "ISP1 +2")
        assert not any(row.is_copy for row in screen.app.trade.executions.stream.rows)


async def test_a_clone_keeps_the_verb_the_words_the_tags_and_the_sender():
    lines = [
        "buy 3 ISP1 @ 2.1 gtc account B2 capacity house close text hello 7906=X",
        "buy 3 ISP1 committed @ 2.25 deferred with 0201",
        "buy 1 ISP1 mkt through",
        "sell 1 ISP1 stop 1.5 trigger bid",
        "buy 4 ISP1 @ 2.1 via second",
    ]
    async with on_screen("sola") as screen:
        await screen.desk.log_on(seconds=10, session="second")
        for line in lines:
            assert order_line(screen.desk, await send_line(screen, line), whole_list=False) == line
        await screen.sees("via second")
        await send_line(screen, "amend 1 price 2.12")
        amended = order_line(screen.desk, screen.desk.blotter.orders[0], whole_list=False)
        assert amended == lines[0].replace("2.1", "2.12")


async def test_the_live_question_and_completion_know_every_venue_form():
    worded = {
        "cross 7 ISP1 @ 2.25 cpi ; sell account B2": (
            "SELL 7 ISP1 cpi @ 2.25, account B2",
            "BUY 7 ISP1 cpi @ 2.25, account A1",
        ),
        "buy 3 ISP1 @ 2.25 with 0201 38=4": ("BUY 4 ISP1 committed @ 2.25", "with 0201"),
        "interest ISP2 9": ("Interest in ISP2 for 9",),
        "strategy S buy 1 ENI1 ; sell 2 ENI2": ("BUY 1 ENI1", "SELL 2 ENI2"),
        "bundle buy 5 ISP1 @ 2.5 with 0201 ; sell 6 ENI3 @ 3 with 0301 deferred": (
            "Propose a bundle, deferred",
            "BUY 5 ISP1 @ 2.5, firm 0201",
            "SELL 6 ENI3 @ 3, firm 0301",
        ),
        "accept P1": ("Accept a bundle", "SELL 8 ISP2 @ 3"),
    }
    completed = {
        "cross 5 FIBS": ["FIBSPR"],
        "cross 5 ISP1 @ 2 ; buy capacity h": ["house"],
        "bundle buy 5 ISP1 @ 2 w": ["with"],
        "strategy S buy 1 ENI1 ; s": ["sell"],
        "accept ": ["P1"],
        "buy 1 ISP1 mkt via s": ["second"],
    }
    async with on_screen("sola") as screen:
        await screen.desk.exchange.operate("propose bundle sell 8 ISP2 @ 3")
        await screen.sees("1 waiting")
        for line, phrases in worded.items():
            request = LANGUAGE.parse(line)
            question = questions.OrderQuestion(screen.desk, screen.desk.compose(request), request)
            await screen.app.push_screen(question)
            await screen.sees(*phrases)
            await screen.app.pop_screen()
        assert {line: screen.app.bar.complete(line) for line in completed} == completed


async def test_the_ladder_keeps_sparse_quotes_in_view_zooms_and_goes_stale():
    async with on_screen("sola") as screen:
        await screen.type("book ISP1")
        await screen.sees("by 0.01 · HSVF", " 2.25", " 2.26")
        assert "2.2500" not in screen.text
        ladder = screen.app.trade.books.main
        await send_line(screen, "buy 1 ISP1 @ 2.2405")
        await screen.sees("2.2405", "2.2500")
        await screen.press("f3", "o", "o")
        await screen.sees("by 0.05 i/o")
        assert {Decimal("2.2405"), Decimal("2.24"), Decimal("2.26")} <= set(ladder.prices)
        await screen.desk.exchange.operate("fault feed-gap")
        await screen.desk.exchange.operate("buy 1 ISP1 @ 2.24")
        await screen.desk.exchange.operate("buy 1 ISP1 @ 2.24")
        await screen.sees("STALE")
        await screen.sees("· HSVF")


async def test_a_venue_without_them_gives_no_room_to_an_inbox_or_a_drop_copy():
    async with on_screen("cqg", WIDE) as screen:
        assert "Inbox" not in screen.text
        assert "Drop" not in screen.text
        assert screen.app.bar.complete("cr") == []
        await screen.press("ctrl+o")
        await screen.sees("there is no inbox")


async def test_on_a_live_profile_a_word_neither_declines_nor_ends_the_drop_copy(monkeypatch):
    async with on_screen("sola") as screen:
        await screen.desk.exchange.operate("propose bundle sell 8 ISP2 @ 3")
        await screen.type("logon drop_copy")
        copies = screen.desk.links["drop_copy"]
        await screen.sees("1 waiting")
        await screen.until(lambda: copies.is_up)
        monkeypatch.setattr(type(screen.desk.profile), "live", property(lambda _: True))
        await screen.press("ctrl+o")
        await screen.strike("does it work\r")
        await screen.sees("LIVE: send this", "Decline a bundle")
        await screen.answer("escape")
        await screen.strike("\x19look")
        await screen.sees("LIVE: log out: drop_copy?")
        await screen.at_rest()
        assert copies.is_up and screen.desk.blotter.inbox.items[0].awaits_us


async def test_the_watchlist_drops_trailing_zeros_rather_than_the_position():
    async with on_screen("sola", size=(160, 45)) as screen:
        await screen.type("buy 3 FIB1 mkt")
        await screen.until(lambda: re.search(r"FIB1 +34000 +340\d\d +34005 +\+3", screen.text))
