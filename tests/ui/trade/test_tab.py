from decimal import Decimal

from textual import events

from tests.support.command import write_profile
from tests.support.screen import WIDE, on_screen

EP = "F.US.EPH27"


def only_order(screen):
    (order,) = screen.desk.blotter.orders
    return order


async def test_a_typed_order_fills_and_shows_in_every_pane():
    async with on_screen("cqg") as screen:
        await screen.sees("Book F.US.EPH27", "FIX market data", "6012.25")
        await screen.type(f"buy 5 {EP} mkt")
        await screen.sees(f"buy 5 {EP} mkt filled", f"{EP} +5 avg 6012.25", "6012.25◂")
        await screen.press("f5", "enter")
        await screen.sees("ExecutionReport (8)", "ClOrdID")
        await screen.press("pagedown")
        await screen.sees("39 OrdStatus 2 Filled")


async def test_a_wrong_line_is_explained_kept_for_mending_and_not_sent():
    async with on_screen("cqg") as screen:
        await screen.type(f"buy 1,000 {EP} mkt")
        await screen.sees("could be 1000 or 1")
        assert screen.app.bar.input.value == f"buy 1,000 {EP} mkt"
        await screen.press(*"cancl", "enter")
        await screen.sees('Did you mean "cancel"?')
        await screen.type(f"buy 1 {EP} @ 6000.10")
        await screen.sees("Not sent: price 6000.10 is not a multiple of the tick 0.25")
        assert not screen.desk.blotter.orders


async def test_the_bar_completes_previews_and_remembers_across_restarts():
    async with on_screen("cqg") as screen:
        await screen.press(*"buy", "tab", "1", "space", *"f.us.c", "tab", *"mk", "tab")
        assert screen.app.bar.input.value == "buy 1 F.US.CLEG27 mkt "
        await screen.sees("35=D|11=", "|55=F.US.CLEG27|")
        await screen.press("enter")
        await screen.sees("filled")
    async with on_screen("cqg") as screen:
        await screen.press("up")
        assert screen.app.bar.input.value == "buy 1 F.US.CLEG27 mkt"


async def test_the_ticket_previews_fix_and_sends_an_iceberg():
    async with on_screen("cqg") as screen:
        await screen.press("f2")
        await screen.sees("Fill in Price.")
        await screen.press("down", "down", *"100", "down", *"6011.5", "down", *"10")
        await screen.sees("210=10")
        await screen.press("enter", "escape")
        await screen.sees(f"buy 100 {EP} @ 6011.5 working", "░░░░░ 0/100 show 10")
        await screen.type(f"venue sell 40 {EP} @ 6011.50")
        await screen.sees("██░░░ 40/100 show 10")


async def test_the_ticket_offers_only_what_the_venue_supports():
    async with on_screen("cqg", WIDE) as screen:
        await screen.press("f2")
        await screen.sees("[single] oco opo", "iceberg slice")
        await screen.press("down", "s")
        await screen.sees("trigger quantity")
        assert "iceberg slice" not in screen.text
    async with on_screen("fix44", WIDE) as screen:
        await screen.press("f2")
        await screen.sees("iceberg slice")
        await screen.press("down", "s")
        await screen.sees("Fill in Stop.")
        assert "trigger quantity" not in screen.text
        assert "oco" not in screen.text


async def test_the_ticket_sends_a_list_which_shows_as_a_tree():
    async with on_screen("cqg") as screen:
        await screen.press("f2")
        await screen.sees("Fill in Price.")
        await screen.press("up", "up", "right", "down", "down", "down", "m")
        await screen.press(*["down"] * 6, *"6000", "enter", "escape")
        await screen.sees("▾ OCO", f"├1 buy 1 {EP} mkt filled", f"└2 buy 1 {EP} @ 6000 canceled")


async def test_the_ladder_places_moves_and_cancels_by_key():
    async with on_screen("cqg") as screen:
        await screen.sees("6011.50")
        await screen.press("f3")
        await screen.sees("size 1")
        await screen.press("plus", "down", "b")
        await screen.sees(f"buy 2 {EP} @ 6011.75 working")
        await screen.until(lambda: Decimal("6011.75") in screen.app.trade.books.main.depth.mine)
        await screen.press("m", "down", "down", "m")
        await screen.sees(f"buy 2 {EP} @ 6011.25 working")
        await screen.until(lambda: Decimal("6011.25") in screen.app.trade.books.main.depth.mine)
        await screen.press("x")
        await screen.sees(f"buy 2 {EP} @ 6011.25 canceled")


async def test_the_ladder_places_drags_and_cancels_by_mouse():
    async with on_screen("cqg", WIDE) as screen:
        await screen.sees("6012.75", "Book F.US.CLEG27", "71.55")
        ladder, pilot = screen.app.trade.books.main, screen.pilot
        ask_cell = await screen.aim("6012.75", 12)
        await pilot.click(offset=ask_cell)
        assert not screen.desk.blotter.orders, "the click that enters the pane must not trade"
        await pilot.click(offset=ask_cell)
        await screen.sees(f"sell 1 {EP} @ 6012.75 working")
        await screen.until(lambda: Decimal("6012.75") in ladder.depth.mine)
        x, y = ask_cell[0] + 5, ask_cell[1]
        await pilot.mouse_down(offset=(x, y))
        await pilot.mouse_up(offset=(x, y - 2))
        await screen.sees(f"sell 1 {EP} @ 6013.25 working")
        await screen.until(lambda: Decimal("6013.25") in ladder.depth.mine)
        await pilot.click(offset=(x, y - 2), button=3)
        await screen.sees("canceled")
        assert only_order(screen).status == "canceled"


async def test_an_order_is_amended_cloned_read_and_canceled_from_its_row():
    async with on_screen("cqg") as screen:
        await screen.type(f"buy 5 {EP} @ 6000 gtc")
        await screen.sees("1 open")
        await screen.press("f4", "a")
        assert screen.app.bar.input.value == "amend 1 qty 5 price 6000"
        await screen.press("backspace", "1", "enter")
        await screen.sees(f"1 buy 5 {EP} @ 6001 working")
        await screen.press("f4", "enter")
        await screen.sees("amend sent", "OrderID 1001", "OrderID 1002")
        await screen.press("escape", "c")
        assert screen.app.bar.input.value == f"buy 5 {EP} @ 6001 gtc"
        await screen.press("f4", "x")
        await screen.sees("@ 6001 canceled")


async def test_a_new_order_does_not_slide_under_the_cursor():
    async with on_screen("cqg") as screen:
        await screen.type(f"buy 1 {EP} @ 6000 as mine")
        await screen.sees("1 open")
        await screen.press("f4")
        await screen.until(lambda: screen.app.trade.orders.has_focus)
        screen.app.controller.run(f"buy 2 {EP} @ 5999")
        await screen.sees("2 open")
        await screen.press("x")
        await screen.sees("1 open")
        assert [order.status for order in screen.desk.blotter.orders] == ["canceled", "working"]


async def test_executions_can_be_filtered_and_paused():
    async with on_screen("cqg", WIDE) as screen:
        await screen.type(f"buy 1 {EP} mkt")
        await screen.sees("order sent", "1 done")
        await screen.press("f5", "slash", *"fill", "enter")
        await screen.sees("filter: fill")
        assert "order sent" not in screen.text
        await screen.press("p")
        await screen.sees("PAUSED")
        await screen.type(f"sell 7 {EP} mkt")
        await screen.sees("PAUSED, 3 new")
        assert len(screen.app.trade.executions.stream.rows) == 1
        await screen.press("f5", "p")
        await screen.until(lambda: len(screen.app.trade.executions.stream.rows) == 2)


async def test_the_book_is_marked_stale_while_the_link_is_down():
    async with on_screen("cqg") as screen:
        await screen.sees("FIX market data")
        await screen.type("disconnect")
        await screen.sees("offline", "STALE")
        await screen.type(f"buy 1 {EP} mkt")
        await screen.sees("Not sent: not logged on")
        await screen.type("logon")
        await screen.sees("logged on", "FIX market data")
        assert not screen.desk.blotter.orders


async def test_a_spread_shows_beside_its_legs_with_leg_fills_under_the_order():
    async with on_screen("b3") as screen:
        await screen.type("book DIIF33G34")
        await screen.sees("Book DIIF33G34", "Book DI1F33", "Book DI1G34")
        for line in ("clear DIIF33G34", "buy 7 DI1F33 @ 13.50", "sell 9 DI1G34 @ 13.61"):
            await screen.desk.exchange.operate(line)
        await screen.desk.exchange.operate("sell 2 DIIF33G34 @ 0.11")
        await screen.sees("2+7i")
        await screen.type("buy 9 DIIF33G34 @ 0,11")
        await screen.sees("↳ buy 2 DI1G34 @ 13.61", "DI1F33 -9", "DI1G34 +9")


async def test_a_pasted_block_is_shown_and_runs_only_when_told_to():
    async with on_screen("cqg") as screen:
        block = f"buy 1 {EP} @ 6000 as A\r\namend A qty 2\r\n"
        screen.app.post_message(events.Paste(block))
        await screen.sees("nothing has been sent", "amend A qty 2", "2 lines to run")
        await screen.press("enter")
        await screen.sees("were not run")
        assert not screen.desk.blotter.orders
        screen.app.post_message(events.Paste(block + "cancle A"))
        await screen.sees('line 3, column 1: "cancle" is not a command')
        await screen.press("y", "escape")
        await screen.until(lambda: len(screen.app.screen_stack) == 1)
        assert not screen.desk.blotter.orders
        screen.app.post_message(events.Paste(block))
        await screen.sees("2 lines to run")
        await screen.press("y")
        await screen.sees("2 lines done")
        assert only_order(screen).quantity == 2


async def test_help_starts_with_the_focused_pane_and_the_palette_sends_nothing():
    async with on_screen("cqg") as screen:
        await screen.press("f3")
        await screen.sees("b Buy")
        await screen.press("f1")
        await screen.sees("Buy at the marked price")
        await screen.press("escape", "ctrl+p", *"halt:")
        await screen.sees("halt: Cancel all and block new orders")
        await screen.press("enter")
        await screen.until(lambda: screen.app.bar.input.value == "halt ")
        assert not screen.desk.blotter.halted
        await screen.press("enter")
        await screen.sees("HALTED")


async def test_keys_that_arrive_in_one_burst_act_in_the_order_typed():
    async with on_screen("fix44") as screen:
        burst = [*"buy 1 XYZ @ 907", "backspace", "enter", *"buy 2 XYZ @ 91", "enter"]
        burst += ["f2", "down", "down", "3", "down", *"92", "enter", "5"]
        for key in burst:
            name = {" ": "space", "@": "at"}.get(key, key)
            screen.app.post_message(events.Key(name, key if len(key) == 1 else None))
        await screen.until(lambda: len(screen.desk.blotter.orders) == 3)
        sent = [(order.quantity, order.terms.price) for order in screen.desk.blotter.orders]
        assert sent == [(1, 90), (2, 91), (3, 92)]


async def test_after_a_flood_the_panes_are_true_and_scroll_to_their_end(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        for first, last in ((1, 100), (101, 600)):
            for n in range(first, last + 1):
                venue.send(
                    f"35=8 37=V{n} 17=E{n} 150=F 39=2 55=XYZ 54=1 38=1 40=2 44={n} "
                    f"32=1 31={n} 14=1 151=0"
                )
            await screen.sees(f"+{last} avg", f"{last} buy 1 XYZ @ {last}")
        await screen.press("f4", "end")
        await screen.sees("1 buy 1 XYZ @ 1 filled")
        assert "600 buy 1" not in screen.text
