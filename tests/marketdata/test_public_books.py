"""Books rebuilt from other people's market data, against the plainest reading of it."""

import os
import re
from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path

import pytest

from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side
from fixdesk.marketdata.fix_feed import MarketBooks
from fixdesk.profile.load import load_profile
from tests.support.feed import AT

PUBLIC = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "absent"))
pytestmark = pytest.mark.skipif(not PUBLIC.is_dir(), reason="FIXDESK_PUBLIC_DATA is not set")
SIDES = {"0": Side.BUY, "1": Side.SELL}


def messages(name, *types):
    text = (PUBLIC / name).read_text("latin-1").replace("|", "\x01")
    for raw in re.findall(r"8=FIX.*?\x0110=\d{3}", text):
        message = Message((int(n), value) for n, value in re.findall(r"(\d+)=([^\x01]*)", raw))
        if message.type in types:
            yield message


def totals(entries):
    levels = {side: Counter() for side in Side}
    for entry in entries:
        if side := SIDES.get(entry.get(269)):
            levels[side][Decimal(entry.get(270))] += Decimal(entry.get(271, "0"))
    return {side: dict(sizes) for side, sizes in levels.items()}


def empty_snapshot(symbol):
    return Message([(35, "W"), (55, symbol), (268, "0")])


@pytest.fixture
def market():
    return MarketBooks(load_profile("fix44", practice=True))


@pytest.mark.parametrize(
    "name",
    [
        "corpus/logs/raw-fix44-marketdata-groups.log",
        "venues/data/ctrader/spec-examples.txt",
        "venues/data/deribit/captured.txt",
        "venues/data/kraken/doc-examples.txt",
    ],
)
def test_each_snapshot_is_its_book(market, name):
    snapshots = [each for each in messages(name, "W") if "0" in each.all(269)]
    assert snapshots
    for message in snapshots:
        market.take(message, AT)
        book = market.books[message.get(55)]
        assert (book.levels, book.stale) == (totals(message.entries(268)), "")


def test_ctraders_deletes_have_only_an_id(market):
    market.take(empty_snapshot("1"), AT)
    standing = {}
    for message in messages("venues/data/ctrader/spec-examples.txt", "X"):
        market.take(message, AT)
        for entry in message.entries(268):
            if entry.get(279) == "2":
                del standing[entry.get(278)]
            else:
                standing[entry.get(278)] = entry
    assert (market.books["1"].levels, market.books["1"].mark) == (totals(standing.values()), "")


def test_krakens_change_at_depth_ten(market):
    for message in messages("venues/data/kraken/book-checksum.txt", "V", "W", "X"):
        market.take(message, AT)
    book = market.books["BTC/USD"]
    assert [len(side) for side in book.levels.values()] == [10, 10] and not book.mark
    assert book.levels[Side.SELL][book.best_ask] == Decimal("0.00096506")


def test_an_index_feed_has_no_depth(market):
    for message in messages("corpus/logs/raw-fixt11-marketdata-excerpt.log", "X"):
        market.take(message, AT)
    assert market.books and all(book.best_bid is None for book in market.books.values())


def test_two_days_of_orders_by_position_whose_ids_name_nothing(market):
    """The log has no snapshots. A book starts empty, and is followed until the log has a hole."""
    rows, compared = defaultdict(lambda: {"0": [], "1": []}), 0
    broken = set()
    for message in messages("venues/data/b3/bmf_marketdata_2007.log", "X"):
        symbol = message.get(55)
        if symbol not in market.books:
            market.take(empty_snapshot(symbol), AT)
        if message.flag(43):
            continue
        market.take(message, AT)
        for entry in message.entries(268):
            if (side := rows[symbol].get(entry.get(269))) is not None:
                place, action = entry.integer(290) - 1, entry.get(279)
                is_other = action == "2" and entry.get(270) not in (
                    "",
                    *(each.get(270) for each in side[place : place + 1]),
                )
                side[place : place + (action != "0")] = [entry] * (action != "2")
                prices = [Decimal(each.get(270)) for each in side]
                if is_other or prices != sorted(prices, reverse=entry.get(269) == "0"):
                    broken.add(symbol)
        book = market.books[symbol]
        assert bool(book.stale) == (symbol in broken)
        if not book.stale:
            compared += 1
            assert book.levels == totals([*rows[symbol]["0"], *rows[symbol]["1"]])
    assert compared > 4000 and broken == {"WDLH07"}
