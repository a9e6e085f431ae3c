"""Finding orders among many, and canceling several."""

import contextlib
import re

from tests.support.command import write_profile
from tests.support.screen import DELETE, on_screen

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 99\nmax_value = 9999"}
ORDERS = (
    "55=XYZ 54=1 38=5 44=99 1=A1 39=0 151=5",
    "55=ABC 54=2 38=2 44=101 1=B2 39=0 151=2",
    "55=XYZ 54=2 38=7 44=100 1=A1 39=4 151=0",
    "55=ABC 54=1 38=1 44=98 1=A1 39=0 151=1",
)


@contextlib.asynccontextmanager
async def table(venue, **parts):
    async with on_screen(write_profile(venue.port, **parts)) as screen:
        for n, order in enumerate(ORDERS, 1):
            venue.send(
                f"35=8 37=V{n} 11=C{n} 17=E{n} 150={order.split('39=')[1][0]} 40=2 14=0 {order}"
            )
        await screen.sees("3 open")
        await screen.press("f4")
        yield screen


async def lists(screen, numbers):
    def listed():
        return "".join(re.findall(r"[│║][ *]?(\d) +(?:buy|sell)", screen.text))

    await screen.until(lambda: listed() == numbers, numbers)


async def test_orders_are_sorted_filtered_and_found(venue):
    async with table(venue) as screen:
        await screen.sees("# side qty symbol price status time↓ account")
        assert re.search(r"2 sell +2 ABC +@ 101 working +\d\d:\d\d:\d\d B2", screen.text)
        await screen.pilot.click(offset=await screen.aim("price"))
        await lists(screen, "4132")
        await screen.press("O")
        await lists(screen, "2314")
        await screen.press("w")
        await lists(screen, "214")
        await screen.press("/", *"a1 buy", "enter")
        await lists(screen, "14")
        await screen.press("escape", "/", *"V2", "enter")
        await lists(screen, "2")


async def test_an_order_that_ends_under_the_cursor_stays_until_the_cursor_leaves(venue):
    async with table(venue) as screen:
        await screen.press("w")
        await lists(screen, "421")
        venue.send("35=8 37=V4 11=C4 17=E9 150=4 39=4 55=ABC 54=1 38=1 14=0 151=0")
        await screen.sees("2 open")
        await screen.strike(DELETE)
        await screen.sees("order 4 is already canceled")
        await screen.press("down")
        await lists(screen, "21")
        assert screen.app.trade.orders.selected.order.number == 2


async def test_a_cancel_meant_for_a_marked_order_that_has_just_ended_takes_no_other(venue):
    async with table(venue) as screen:
        marked = screen.app.trade.orders.selected.order
        await screen.press("space")
        venue.report(dict.fromkeys((41, 55, 54, 38, 40, 44)) | {11: marked.cl_ord_id}, "150=C 39=C")
        await screen.sees("expired", "1 marked")
        await screen.strike("x")
        await screen.sees("is already expired")
        await screen.until(lambda: "1 marked" not in screen.text)
    assert not venue.of_type("F")


async def test_marked_orders_are_canceled_together_after_a_live_question(venue):
    async with table(venue, **LIVE) as screen:
        await screen.press("space", "down", "space")
        await screen.sees("2 marked")
        await screen.strike("x")
        await screen.sees("LIVE: cancel 2 orders?")
        await screen.answer()
        await venue.arrival("F", 2)
        assert sorted(cancel[41] for cancel in venue.of_type("F")) == ["C2", "C4"]
