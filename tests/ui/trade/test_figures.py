"""A figure on the screen is whole and exact, or it is marked."""

import re
from decimal import Decimal

import pytest

from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.text import rounded
from fixdesk.ui.widgets.styles import cut
from tests.support.command import write_profile
from tests.support.screen import NARROW, WIDE, on_screen

FX = "[instruments.'EUR/USD']\ntick = 0.00001\nreference_price = 1.08502\n"
LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 99\nmax_value = 9999"}
each_size = pytest.mark.parametrize("size", [NARROW, (120, 30), WIDE], ids=str)


def show_book(screen, symbol, bids, asks, stale=""):
    sides = {Side.BUY: bids, Side.SELL: asks}
    levels = {
        side: {Decimal(price): Decimal(size) for price, size in quotes.items()}
        for side, quotes in sides.items()
    }
    screen.desk.books[symbol] = Book(levels=levels, stale=stale)
    screen.desk.feed.revision += 1


@pytest.mark.parametrize(
    ("total", "size", "shown"),
    [
        ("3255065", 3000000, "≈1.08502167"),
        ("2.170045", 2, "1.0850225"),
        ("300.000000000000001", 3, "≈100.000000"),
        ("0.00000001", 3, "≈0.00000000333333333"),
        ("-5", 2, "-2.5"),
    ],
)
def test_an_average_is_exact_or_marked(total, size, shown):
    assert rounded(Decimal(total) / size) == shown


def test_no_cut_leaves_a_part_of_a_figure():
    text = "sell 2500000 EUR/USD @ -1.08502, 60/100 avg ≈1.08502167 18+5i"
    figures = re.compile(r"≈?-?\d[\d./+]*")
    for width in range(len(text) + 1):
        assert len(short := cut(text, width)) <= width
        assert set(figures.findall(short)) <= set(figures.findall(text))


@each_size
async def test_large_sizes_and_a_long_average_show_whole_in_every_pane(venue, size):
    async with on_screen(write_profile(venue.port, tables=FX), size) as screen:
        show_book(screen, "EUR/USD", {"1.08502": 6000000}, {"1.08504": 12500000})
        await screen.type("buy 9000000 EUR/USD @ 1.08503")
        order = await venue.arrival("D")
        venue.report(order, "150=F 39=1 32=2500000 31=1.08502 14=2500000 151=6500000")
        venue.report(order, "150=F 39=1 32=500000 31=1.08503 14=3000000 151=6000000")
        await screen.sees("6000000 1.08502", "12500000", "6000000 1.08503", "@ 1.08503")
        await screen.sees("3000000/9000000", "+3000000")
        await screen.until(lambda: screen.text.count("avg ≈1.08502167") == 3)
        assert not re.search(r"\d…", screen.text)


async def test_a_size_with_no_room_on_the_ladder_is_exact_or_marked(venue):
    async with on_screen(write_profile(venue.port, tables=FX)) as screen:
        show_book(screen, "EUR/USD", {"1.08502": "6000000.123456789012"}, {"1.08504": 7 * 10**18})
        await screen.sees("≈6M 1.08502", "7000000000bn")


@pytest.mark.parametrize(
    ("asks", "stale", "words"),
    [({99: 5}, "", "CROSSED: "), ({101: 5}, "the feed has said nothing for 31 s", "STALE: ")],
)
async def test_a_marked_book_says_why_on_the_ladder_and_in_a_live_question(
    venue, asks, stale, words
):
    async with on_screen(write_profile(venue.port, **LIVE)) as screen:
        await screen.type("buy 1 XYZ @ 100")
        await screen.sees("LIVE: send this", "no account named")
        warnings = screen.app.screen._draft.warnings
        show_book(screen, "XYZ", {100: 5}, asks, stale)
        reason = screen.desk.books["XYZ"].reason
        await screen.sees(f"The book of XYZ is {words}{reason}", *warnings)
        await screen.answer("escape")
        await screen.sees(words, reason.split()[-1])


async def test_each_contract_and_account_has_a_row_and_a_copy_keeps_its_contract(venue):
    venue.on["D"] = venue.fill
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 10 ES @ 5 200=202703 account A1")
        await screen.sees("+10")
        await screen.type("sell 10 ES @ 6 200=202703 account A2")
        await screen.sees("+10 A1 avg 5", "-10 A2 avg 6", "flat net")
        assert screen.spot(" net")[1] < screen.spot("A1  avg 5")[1]
        await screen.type("sell 7 ES @ 6 200=202706 account A1")
        await screen.sees("ES 202703 +10 A1", "ES 202706 -7 A1")
        venue.send("35=8 37=V 17=V 150=0 39=0 55=NQ 200=202709 54=1 38=1 40=2 44=9 14=0 151=1")
        await screen.sees("not sent from here")
        await screen.press("f4", "home", "c", "enter")
        assert (await venue.arrival("D", 4)).has("55=NQ 200=202709")
        await screen.press("f4", "end", "c", "enter")
        assert (await venue.arrival("D", 5)).has("55=ES 200=202703 1=A1 54=1")


async def test_a_position_in_doubt_is_marked(venue):
    venue.on["D"] = lambda order: venue.report(order, "150=F 39=2 32=1 31=99 14=5 151=0")
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("+5?", "order 1 does not add up", "1 in doubt")
