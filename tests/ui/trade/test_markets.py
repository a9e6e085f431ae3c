"""The watchlist, several ladders, and what a ladder shows beside the quotes."""

from decimal import Decimal

import pytest

from fixdesk.ui.settings import load_settings
from fixdesk.ui.trade.depth import learned_tick
from tests.support.command import write_profile
from tests.support.feed import snapshot, update
from tests.support.screen import on_screen, write_settings

PRICES = {"AAA": (100, 101), "BBB": (20.5, 22), "CCC": (7, 8)}


@pytest.fixture
def quoting(venue):
    def answer(request):
        if request[263] == "1":
            bid, ask = PRICES[request[55]]
            quotes = (f"269=0 270={bid} 271=5", f"269=1 270={ask} 271=6")
            venue.send(snapshot(*quotes, head=f"262={request[262]} 55={request[55]}"))

    venue.on |= {"V": answer, "D": venue.fill}
    return venue


async def test_the_watchlist_shows_prices_and_positions_and_is_there_after_a_restart(quoting):
    profile = write_profile(quoting.port, session="reset_on_logon = true")
    async with on_screen(profile) as screen:
        await screen.type("watch AAA BBB CCC")
        await screen.sees("symbol bid ask last pos", "AAA 100 101 -", "Book AAA")
        await screen.type("sell 3 BBB @ bid")
        await screen.sees("BBB 20.5 22 20.5 -3", "Book AAA")
        await screen.press("ctrl+g", "down", "enter")
        await screen.sees("Book BBB", "◇ -3 avg 20.5", "20.5◂")
        await screen.type("unwatch BBB")
        await screen.sees("Book AAA")
        await screen.type("disconnect")
        await screen.sees("CCC STALE")
    async with on_screen(profile) as screen:
        await screen.sees("AAA 100 101 - CCC 7 8")


async def test_the_watchlist_drops_the_zeros_that_a_venue_pads_prices_with(quoting, monkeypatch):
    monkeypatch.setitem(PRICES, "AAA", ("60000.01000000", "60000.02000000"))
    async with on_screen(write_profile(quoting.port), (120, 40)) as screen:
        await screen.type("watch AAA")
        await screen.sees("AAA 60000.01 60000.02 -")


async def test_a_long_symbol_is_shown_whole_above_its_figures(quoting, monkeypatch):
    call, put = (f"OPT.US.SPXW.WEEKLY.20270319.6100.{right}" for right in "CP")
    monkeypatch.setitem(PRICES, call, (85, 86))
    monkeypatch.setitem(PRICES, put, (41, 42))
    async with on_screen(write_profile(quoting.port), (120, 40)) as screen:
        await screen.type(f"watch {call} {put} AAA")
        await screen.sees("└ 85 86", "└ 41 42", "AAA 100 101", put)
        await screen.press("ctrl+g", "down", "down", "down", "enter")
        await screen.until(lambda: screen.app.trade.books.main.symbol == put)


async def test_book_subscribes_and_its_ladder_has_volume_empty_rows_and_stops(quoting):
    async with on_screen(write_profile(quoting.port)) as screen:
        await screen.type("book BBB")
        await screen.sees("22.0 6 21.5 21.0 5 20.5 20.0")
        quoting.send(update("279=0 269=2 270=22 271=4", "279=0 269=2 270=22 271=3", head="55=BBB"))
        await screen.sees("22.0◂ 6 7")
        await screen.press("f3", "down", "B")
        await screen.sees("a buy stop belongs above 20.5")
        await screen.press("S", "enter")
        assert (await quoting.arrival("D")).has("54=2 40=3 99=20.0")


async def test_a_wide_screen_has_several_ladders_which_stay_where_they_are(quoting):
    tables = '[market_data]\nsymbols = ["AAA", "BBB", "CCC"]'
    async with on_screen(write_profile(quoting.port, tables=tables), (200, 50)) as screen:
        await screen.sees("Book AAA", "Book BBB", "Book CCC", "Watchlist", "CCC 7 8")
        books = screen.app.trade.books
        await screen.press("f3", "]", "b", "enter")
        assert (await quoting.arrival("D")).has("55=BBB 44=20.5")
        assert [ladder.symbol for ladder in books.in_view] == ["AAA", "BBB", "CCC"]
        await screen.pilot.resize_terminal(80, 24)
        await screen.until(lambda: [ladder.symbol for ladder in books.in_view] == ["BBB"])
        await screen.sees("Book BBB")
        assert screen.app.focused is books.main


@pytest.mark.parametrize(
    ("so_far", "prices", "tick"),
    [
        (None, "100.25", None),
        (None, "100.25 100.50", "0.25"),
        (None, "34000 34015", "5"),
        (None, "-0.02 0", "0.02"),
        ("0.5", "100.25", "0.25"),
        ("0.25", "", "0.25"),
    ],
)
def test_a_learned_tick_is_a_step_that_all_prices_lie_on(so_far, prices, tick):
    found = learned_tick(so_far and Decimal(so_far), {*map(Decimal, prices.split())})
    assert (found and str(found)) == tick


def test_a_newer_action_gives_its_key_up_to_older_settings():
    write_settings('[keys]\nquestion.confirm = "ctrl+g"\nbook.buy = "B"\norders.cancel = "w"')
    keymap = load_settings().keymap
    assert [keymap[id] for id in ("desk.watchlist", "book.buy_stop", "orders.working")] == [()] * 3


async def test_a_burst_of_updates_and_fills_is_applied_once_each(quoting):
    def fill_in_a_burst(order):
        for done in range(1, 201):
            quoting.send(update("279=0 269=2 270=100 271=2", head="55=AAA"))
            quoting.report(order, f"150=F 39=1 32=1 31=100 14={done} 151={500 - done}")

    quoting.on["D"] = fill_in_a_burst
    async with on_screen(write_profile(quoting.port)) as screen:
        await screen.type("book AAA")
        await screen.sees("5 100")
        await screen.type("buy 500 AAA @ bid")
        await screen.sees("+200 avg 100", "100◂ 400")
        assert not screen.desk.blotter.findings()
