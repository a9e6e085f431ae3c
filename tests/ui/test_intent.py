"""Nothing that a hand does by accident sends, cancels or resets."""

import contextlib

import pytest
from textual import events

from fixdesk.errors import InputError
from fixdesk.ui.keys.keystrokes import NEXT_LETTER_SECONDS
from fixdesk.ui.settings import load_settings
from fixdesk.ui.trade.order_form import Leg
from tests.project.examples import ROOT
from tests.support.command import write_profile
from tests.support.screen import CTRL_Y, DELETE, on_screen, write_settings

ACME = ROOT / "docs" / "examples" / "acme.xml"
INSTRUMENTS = (
    "[instruments.XYZ]\ntick = 1\nreference_price = 100\n"
    "[instruments.ABC]\ntick = 1\nreference_price = 7\nsize = 3\n"
)
LIMITS = "[limits]\nmax_quantity = 1000\nmax_value = 50000\n"
EVERY_CHARACTER = "".join(map(chr, range(32, 127))) + "\t\r\n\x7f\x01y\ry y\ty\r"
SENTENCES = ("buy 1 ABC @ 7\r", "exit\r", "xyz\r", "sell 2 XYZ @ 101\ry\r", "Ready\r", "do y\r")
any_speed = pytest.mark.parametrize("gap", [0, 0.1, 2], ids=["pasted", "typed", "pecked"])


@contextlib.asynccontextmanager
async def desk(venue, *, live=True, working=False):
    top, limits = ('environment = "live"', LIMITS) if live else ("", "")
    async with on_screen(write_profile(venue.port, top=top, tables=limits + INSTRUMENTS)) as screen:
        await screen.sees("Book XYZ")
        if working:
            await screen.type("buy 5 XYZ @ 100")
            if live:
                await screen.sees("LIVE: send this")
                await screen.answer()
            await screen.sees("1 open")
        yield screen


async def sent(screen, venue):
    await screen.at_rest()
    return "".join(message.type for message in venue.of_type("D", "F", "G"))


async def close_questions(screen):
    while len(screen.app.screen_stack) > 1:
        await screen.answer("escape")


@any_speed
async def test_no_text_answers_a_live_question_or_is_left_behind_it(venue, gap):
    async with desk(venue) as screen:
        await screen.strike("sell 400 XYZ @ 99\rbuy", gap=gap)
        await screen.sees("SELL 400 XYZ @ 99", "[Ctrl+Y] Send it", "[Esc] Do not send")
        await screen.strike(EVERY_CHARACTER, gap=gap)
        await screen.write("y\ny\n")
        await screen.sees("Typing does not answer this")
        assert await sent(screen, venue) == ""
        await screen.answer()
        assert await sent(screen, venue) == "D"
        assert screen.app.bar.input.value == ""


@any_speed
@pytest.mark.parametrize("pane", ["f3", "f4", "f8", "f9"])
async def test_a_sentence_on_the_wrong_pane_does_nothing_on_a_live_profile(venue, pane, gap):
    async with desk(venue, working=True) as screen:
        await screen.type("size 400")
        for sentence in SENTENCES:
            await screen.press("escape", "escape", pane)
            await screen.strike(sentence, gap=gap)
            assert await sent(screen, venue) == "D", sentence
            await close_questions(screen)
        assert venue.connections == 1 and screen.desk.link.is_up


async def test_a_cancel_that_the_wire_tab_offers_is_not_sent_by_typing_on(venue):
    async with desk(venue, working=True) as screen:
        await screen.type("cancel 1")
        await screen.sees("canceled")
        await screen.press("f8", "slash", *"35=F", "enter")
        await screen.until(lambda: screen.app.tab.viewer.entry.message.type == "F")
        await screen.strike("e\r")
        await screen.sees("LIVE: send this", "OrderCancelRequest")
        assert await sent(screen, venue) == "DF"


@pytest.mark.parametrize("pane", ["f3", "f4"])
async def test_on_a_live_profile_x_asks_and_delete_cancels_at_once(venue, pane):
    async with desk(venue, working=True) as screen:
        await screen.press(pane, "x")
        await screen.sees("LIVE: cancel 1 order?", "buy 5 XYZ @ 100")
        await screen.answer("escape")
        assert await sent(screen, venue) == "D"
        await screen.strike(DELETE)
        assert await sent(screen, venue) == "DF"


async def test_on_a_live_profile_x_does_not_ask_about_a_filled_order(venue):
    async with desk(venue, working=True) as screen:
        venue.fill(venue.expect("D"))
        await screen.sees("filled")
        await screen.press("f4", "x")
        await screen.sees("order 1 is already filled")


async def test_on_a_live_profile_x_does_not_ask_while_no_cancel_can_leave(venue):
    async with desk(venue, working=True) as screen:
        await screen.type("disconnect")
        await screen.until(lambda: not screen.desk.link.is_up)
        await screen.press("f4", "x")
        await screen.sees("Not sent: not logged on")


async def test_the_confirm_key_does_not_count_early_held_or_in_a_paste(venue):
    async with desk(venue) as screen:
        await screen.strike(f"buy 1 XYZ @ 99\r{CTRL_Y}", after=0, gap=0)
        await screen.sees("too soon")
        for after in (0.7, 3):
            await screen.strike(CTRL_Y * 20, after=after, gap=0.03)
        await screen.strike(f"text{CTRL_Y}text", gap=0)
        assert await sent(screen, venue) == ""
        await screen.answer()
        assert await sent(screen, venue) == "D"


async def test_a_confirm_key_pressed_before_the_question_was_drawn_does_not_count(venue):
    async with desk(venue) as screen:
        await screen.type("buy 1 XYZ @ 99")
        await screen.sees("LIVE: send this")
        early = events.Key("ctrl+y", None)
        early.time = screen.app.screen._hint.drawn_at - 0.001
        screen.app.keystroke.at -= 5
        screen.app.post_message(early)
        await screen.sees("too soon")
        assert await sent(screen, venue) == ""


async def test_one_held_confirm_key_answers_one_question(venue):
    async with desk(venue) as screen:
        await screen.write("buy 1 XYZ @ 99\nbuy 2 XYZ @ 99")
        await screen.sees("2 lines to run", "[Ctrl+Y] Run them")
        await screen.answer()
        await screen.sees("BUY 1 XYZ")
        await screen.strike(CTRL_Y * 30, after=0.7, gap=0.03)
        assert await sent(screen, venue) == ""


async def test_a_click_confirms_but_not_the_end_of_a_double_click(venue):
    async with desk(venue) as screen:
        await screen.type("buy 1 XYZ @ 99")
        await screen.sees("Send it")
        button = screen.app.screen.query(".answers Static").first()
        button.post_message(events.Click(button, 1, 0, 0, 0, 1, False, False, False, chain=2))
        assert await sent(screen, venue) == ""
        await screen.pilot.click(offset=await screen.aim("Send it"))
        assert await sent(screen, venue) == "D"


@pytest.mark.parametrize("key", ["b", "\r"], ids=["ladder", "ticket"])
async def test_a_held_key_sends_one_order_and_a_fresh_press_another(venue, key):
    async with desk(venue, live=False) as screen:
        await screen.press(*(["f3"] if key == "b" else ["f2", "down", "down", "down", *"99"]))
        await screen.strike(key)
        await screen.strike(key * 16, after=0.7, gap=0.03)
        await screen.strike(key * 40, after=2, gap=0)  # The link stalled.
        assert await sent(screen, venue) == "D"
        await screen.strike(key, after=1)
        assert await sent(screen, venue) == "DD"


async def test_a_held_enter_does_not_send_the_lines_that_a_case_offers():
    async with on_screen("cqg") as screen:
        await screen.type("start ICEBERG-MODIFY")
        await screen.sees("show 10 as A")
        await screen.strike("\r")
        await screen.sees("amend A show 15")
        await screen.strike("\r" * 20, after=0.7, gap=0.03)
        await screen.at_rest()
        assert screen.app.bar.input.value == "amend A show 15"


async def test_on_a_test_profile_a_word_neither_trades_nor_answers(venue):
    async with desk(venue, live=False, working=True) as screen:
        await screen.press("f3")
        await screen.strike("exit\r")
        await screen.strike("buy 1 ABC @ 7\r", gap=0)
        await screen.sees("Typing does nothing here")
        await screen.type("logon reset")
        await screen.sees("[y] Reset and log on")
        await screen.strike("now buy\r", gap=0.1)
        await screen.sees("[Ctrl+Y] Reset and log on")
        assert (await sent(screen, venue), venue.connections) == ("D", 1)


@pytest.mark.parametrize("gap", [0, 0.2], ids=["pasted", "typed"])
async def test_a_line_that_starts_with_a_key_of_the_pane_sends_nothing(venue, gap):
    async with desk(venue, live=False, working=True) as screen:
        for pane, line in [
            *(("f3", line) for line in ("buy 1 ABC @ 7", "sell 1 ABC @ 7", "size 7", "book ABC")),
            ("f4", "xyz"),
        ]:
            await screen.press("escape", pane)
            await screen.strike(f"{line}\r", gap=gap)
            await screen.pilot.pause(3 * NEXT_LETTER_SECONDS)
            assert await sent(screen, venue) == "D", line


async def test_a_line_that_is_pecked_at_the_ladder_sends_nothing(venue):
    async with desk(venue, live=False, working=True) as screen:
        for line in ("buy 1 ABC @ 7", "Sell 1 ABC mkt", "book ABC", "status", "watch bs", "b\x7f"):
            await screen.press("escape", "f3", "down")
            await screen.strike(f"{line}\r", gap=2)
            assert await sent(screen, venue) == "D", line


async def test_a_flatten_or_move_that_waits_says_what_it_is(venue):
    async with desk(venue, live=False, working=True) as screen:
        await screen.press("f3")
        await screen.strike("F")
        await screen.sees("The flatten of XYZ goes in 2.5 s")
        await screen.press("escape", "f3")
        await screen.strike("m")
        await screen.press("up")
        await screen.strike("m")
        await screen.sees("The move to 101 goes in 2.5 s")


async def test_a_letter_that_may_begin_a_line_goes_at_enter_and_not_at_escape(venue):
    async with desk(venue, live=False) as screen:
        await screen.press("f3")
        await screen.strike("s")
        await screen.sees("Sell 1 XYZ @ 100 goes in 2.5 s")
        await screen.press("escape")
        assert await sent(screen, venue) == ""
        await screen.press("f3")
        await screen.strike("b\r")
        assert (await venue.arrival("D")).has("54=1 44=100")


async def test_half_a_word_a_paste_or_a_call_for_help_drops_the_letters_order(venue):
    async with desk(venue, live=False) as screen:
        for typed, then in (("si", ""), ("boo", ""), ("b", "paste"), ("s", "f1")):
            await screen.press("escape", "f3")
            await screen.strike(typed, gap=2)
            if then:
                await (screen.write("uy 1 ABC") if then == "paste" else screen.press(then))
            assert await sent(screen, venue) == "", typed


async def test_a_key_that_sends_may_be_followed_by_other_keys_of_the_pane(venue):
    async with desk(venue, live=False) as screen:
        await screen.press("f3")
        await screen.strike("b+[", gap=0.1)
        assert (await venue.arrival("D")).has("55=XYZ 54=1 38=1")


@pytest.mark.parametrize("line", ["cancel all", "sell 5 ABC @ 7", "status"])
async def test_a_line_typed_into_a_choice_neither_changes_nor_sends_the_ticket(venue, line):
    async with desk(venue, live=False) as screen:
        await screen.press("f2", "down", "down", "down", *"99", "up", "up", "up")
        await screen.strike(f"{line}\r")
        await screen.sees("Not sent: that text is no choice")
        assert await sent(screen, venue) == ""
        await screen.strike("\r")
        assert (await venue.arrival("D")).has("55=XYZ 54=1 38=1 44=99")


@pytest.mark.parametrize(
    ("parts", "shown", "code"),
    [
        ({"session": f'dictionary = "{ACME}"'}, "[day] ioc", None),
        ({"tables": "[defaults]\ntags = { 59 = '1' }"}, "[gtc] day", "1"),
        ({"tables": "[dialect.messages.D]\ntags = { 59 = '3' }"}, "[ioc] day", "3"),
        ({"tables": "[defaults]\ntags = { 59 = '7' }"}, "[day] gtc", "0"),
    ],
)
async def test_the_ticket_starts_with_the_usual_time_in_force_and_sends_it(
    venue, parts, shown, code
):
    async with on_screen(write_profile(venue.port, **parts)) as screen:
        await screen.type("instrument XYZ tick 1")
        await screen.press("f2")
        await screen.sees(shown)
        (leg, _) = screen.app.screen.query(Leg)
        leg.price.control.value = "99"
        draft = screen.desk.preview(screen.desk.profile.language.parse(leg.line("XYZ")))
        assert dict(draft.fields).get(59) == code


async def test_a_choice_takes_its_name_as_well_as_its_first_letter(venue):
    async with desk(venue, live=False) as screen:
        await screen.press("f2", "down")
        for typed, chosen in [
            *(("limit", "limit"), ("mkt", "market"), ("stop limit", "stop_limit")),
            *(("stop", "stop"), ("s", "stop_limit"), ("ml", "limit")),
        ]:
            await screen.strike(typed)
            assert screen.app.focused.value == chosen, typed


async def test_the_ticket_does_not_carry_a_size_to_another_instrument(venue):
    async with desk(venue, live=False) as screen:
        await screen.press("f2", "down", "m", "down", *"5000", "f3", "[")
        await screen.sees("Book ABC")
        await screen.at_rest()
        await screen.press("f2", "enter")
        assert (await venue.arrival("D")).has("55=XYZ 38=5000")


async def test_a_size_for_a_misspelled_symbol_is_refused(venue):
    async with desk(venue, live=False) as screen:
        await screen.type("size 5 xyz")
        await screen.sees("no size has changed", 'Did you mean "XYZ"?')


async def test_lines_pasted_as_keys_must_agree_on_their_decimal_mark(venue):
    async with desk(venue, live=False) as screen:
        await screen.strike("buy 1 Q @ 99,5\rsell 1.200 Q @ 1.250\r", gap=0)
        await screen.sees("❯ sell 1.200")
        assert await sent(screen, venue) == "D"
        await screen.strike("sell 1 Q @ 1.250\r")
        assert await sent(screen, venue) == "DD"


async def test_quitting_a_live_desk_takes_a_choice_and_the_confirm_key(venue):
    async with desk(venue, working=True) as screen:
        await screen.strike("quit\rlook, cancel c\r")
        await screen.sees("▸[c] Cancel them and quit", "then press Ctrl+Y")
        assert await sent(screen, venue) == "D"
        await screen.answer()
        await screen.until(lambda: screen.app.return_code == 0)
    assert len(venue.of_type("F")) == 1


@pytest.mark.parametrize(
    "opening",
    ["\x1bOR", "\x1bOS", "\x1bOQ", "\x1bOP", "\x1b[19~", "\x1b[20~", "\x11", "\x1bORb", "\x1bOSa"],
)
async def test_halt_halts_wherever_it_is_typed(venue, opening):
    async with desk(venue, working=True) as screen:
        await screen.strike(opening)
        await screen.at_rest()
        await screen.strike("halt\r")
        await screen.sees("HALTED")
        await venue.arrival("F")
        assert await sent(screen, venue) == "DF"
        assert len(screen.app.screen_stack) == 1


@any_speed
async def test_a_sentence_that_ends_in_halt_does_not(venue, gap):
    async with desk(venue) as screen:
        await screen.press("f3")
        await screen.strike("unhalt\rdo not halt\r", gap=gap)
        await screen.at_rest()
        assert not screen.desk.blotter.halted


async def test_each_instrument_has_its_own_size(venue):
    async with desk(venue, live=False) as screen:
        await screen.type("size 1000000")
        await screen.press("f3")
        await screen.sees("size 1000000")
        await screen.press("[")
        await screen.sees("Book ABC", "size 3")
        await screen.press("b")
        assert (await venue.arrival("D")).has("55=ABC 38=3")
        await screen.type("book XYZ")
        await screen.press("f3")
        await screen.sees("size 1000000")


async def test_the_question_names_the_contract_and_the_account(venue):
    async with desk(venue) as screen:
        await screen.type("buy 1 ES @ 99 200=202703 207=XCME account A1")
        await screen.sees("BUY 1 ES 202703 @ 99, account A1", "SecurityExchange XCME")


@pytest.mark.parametrize(
    "keys", ['"y"', '"enter"', '"space"', '"ctrl+j"', '"ctrl+a"', "[]", '"f3"']
)
def test_the_confirm_key_cannot_be_typeable_missing_or_shared(keys):
    write_settings(f"[keys]\nquestion.confirm = {keys}")
    with pytest.raises(InputError, match=r"settings\.toml:2: .*(no typing|nothing else)"):
        load_settings()


async def test_settings_that_trade_with_the_usual_confirm_key_get_another(venue):
    write_settings('[keys]\ndesk.drop_copy = []\nbook.buy = "ctrl+y"\ndesk.help = "f12"')
    async with desk(venue) as screen:
        await screen.press("f3")
        await screen.strike(CTRL_Y)
        await screen.sees("[F10] Send it")
        await screen.strike(CTRL_Y)
        assert await sent(screen, venue) == ""
        await screen.strike("\x1b[21~")
        assert await sent(screen, venue) == "D"


async def test_a_question_too_long_for_the_screen_is_read_to_its_end_first(venue):
    async with desk(venue) as screen:
        await screen.type(f"buy 1 XYZ @ 99 account {'A' * 1600}")
        await screen.sees("BUY 1 XYZ")
        await screen.strike(CTRL_Y)
        await screen.sees("There was more to read")
        assert await sent(screen, venue) == ""
        await screen.answer()
        assert await sent(screen, venue) == "D"
