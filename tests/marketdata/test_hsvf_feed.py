from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fixdesk import hsvf
from fixdesk.marketdata.hsvf_feed import HsvfBooks
from fixdesk.venue.instruments import Instruments
from tests.support.feed import shown

MARCH = {167: "FUT", 55: "FIB", 200: "202703", 205: "19"}
MORNING, NOW = datetime(2027, 1, 4, 9), datetime(2027, 1, 4, 15, tzinfo=UTC)


def level(number, bid, ask):
    figures = {"bid_price": bid, "bid_size": 1, "ask_price": ask, "ask_size": 2}
    return {"level": str(number)} | {name: Decimal(value) for name, value in figures.items()}


def books_after(*messages):
    books = HsvfBooks(Instruments(), "Europe/Rome")
    for number, (kind, fields, instrument, rows) in enumerate(messages, 1):
        books.take(hsvf.decode(hsvf.encode(number, kind, MORNING, fields, instrument, rows)), NOW)
    return books


def depth(*rows, instrument=MARCH):
    return "HF", {}, instrument, rows


def test_a_replayed_trade_keeps_its_own_time():
    books = books_after(("CF", {"price": Decimal(7), "volume": Decimal(1)}, MARCH, ()))
    assert books.books["FIB"].last_trade.at == datetime(2027, 1, 4, 8, tzinfo=UTC)


def test_crossed_or_disordered_levels_are_marked_until_they_are_overwritten():
    two = depth(level(1, 10, 11), level(2, 9, 12))
    steps = [two, depth(level(1, 12, 11)), depth(level(1, 8, 11)), depth(level(2, 7, 12))]
    marks = [books_after(*steps[:count]).books["FIB"].mark for count in (1, 2, 3, 4)]
    assert marks == ["", "CROSSED", "STALE", ""]


def test_a_heartbeat_with_the_last_number_vouches_for_a_quiet_book():
    books, later = books_after(depth(level(1, 10, 11))), NOW + timedelta(hours=1)
    books.take(hsvf.decode(hsvf.encode(1, "V", MORNING, {"time": "090000"})), later)
    assert (books.books["FIB"].updated, books.books["FIB"].mark) == (later, "")


def test_two_contracts_that_go_by_one_name_never_share_a_book():
    weekly = MARCH | {205: "12"}
    books = books_after(depth(level(1, 10, 11)), depth(level(1, 20, 21), instrument=weekly)).books
    assert {name: (shown(book), book.mark) for name, book in books.items()} == {
        "FIB": ("/", "STALE"),
        "FIB 202703 19": ("10x1 / 11x2", ""),
        "FIB 202703 12": ("20x1 / 21x2", ""),
    }
