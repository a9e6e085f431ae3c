"""The feed that tells of every order."""

import copy
import random
from collections import Counter

import pytest

from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.fix.validation import violations
from fixdesk.lines.commands import Side
from fixdesk.logs.read.dialects import Dialects
from fixdesk.marketdata.fix_feed import subscription
from fixdesk.venue.dictionary_rules import fitted_subscription
from tests.support.feed import Market, snapshot, update
from tests.support.published import published


@pytest.fixture
def profile():
    return Dialects("coinbase").profile_for(Message([]))


@pytest.fixture
def market(profile):
    return Market("35=V 262=R 263=1 146=1 55=A", profile=profile)


def part(last, *entries):
    return snapshot(*entries, head=f"262=R 83=10 893={last} 55=A")


def change(number, entry):
    return update(f"{entry} 83={number} 55=A", head="262=R")


def test_updates_wait_for_the_last_part_and_count_from_its_number(market):
    market.take(change(10, "279=0 269=0 278=old 270=98 271=9"))
    market.take(part("N", "269=0 278=a 270=99 271=1", "269=0 278=b 270=99 271=2"))
    market.take(change(11, "279=1 269=1 278=c 270=101 271=4"), "35=f 262=R 83=12 55=A")
    market.take(change(13, "279=2 269=0 278=a 270=99 271=0"))
    assert market.state()[1] == "STALE"
    assert market.take(part("Y", "269=1 278=c 270=101 271=5")).state() == ("99x2 / 101x4", "")


def test_the_book_says_when_trading_is_restricted(market):
    market.take(snapshot("269=0 278=a 270=99 271=1", head="262=R 83=10 55=A 1682=cancel_only"))
    assert market.books["A"].phase == "cancel only"
    assert market.take("35=f 83=11 55=A 1682=full_trading").books["A"].phase == ""


def test_receipts_and_changes_to_orders_that_never_rested_stay_out(market):
    market.take(part("Y", "269=0 278=a 270=99 271=1", "269=1 278=b 270=101 271=1"))
    market.take(
        change(11, "279=0 269=0 37=c 11=x 40=2 270=102 271=5"),
        change(12, "279=0 269=1 37=d 40=1 29004=100"),
        change(13, "279=1 269=0 278=c 270=102 271=4"),
        change(14, "279=0 269=2 37=c 270=101 271=0.5 5797=1"),
        change(15, "279=1 269=1 278=b 270=101 271=0.5"),
        change(16, "279=2 269=0 278=c 270=102 271=0"),
        change(17, "279=1 269=0 278=a 270=100 271=1"),
    )
    assert market.state() == ("100x1 / 101x0.5", "")
    assert market.books["A"].last_trade.price == 101
    assert market.take(change(19, "279=0 269=0 37=e 270=1 271=1")).state()[1] == "STALE"


def test_a_deep_book_keeps_its_prices_in_order(market):
    dice, orders = random.Random(1), {}
    market.take(part("Y"))
    for number in range(11, 1500):
        name, price = dice.randrange(200), dice.randrange(1, 120)
        action = dice.choice("12") if orders.pop(name, None) else "0"
        orders |= {} if action == "2" else {name: price}
        market.take(change(number, f"279={action} 269=0 278={name} 270={price} 271=1"))
    book = copy.deepcopy(market.books["A"])
    assert (book.levels[Side.BUY], book.mark) == (Counter(orders.values()), "")
    assert book.prices(Side.BUY) == sorted(set(orders.values()), reverse=True)
    assert book.prices(Side.BUY, 3) == book.prices(Side.BUY)[:3]


def test_a_subscription_fits_the_published_dictionary(profile):
    names = ("market-data-FIXT11.xml", "market-data-FIX50.xml")
    theirs = Dictionary([published("venues", "data", "coinbase", name) for name in names])
    request = subscription("R", profile.instruments["BTC-USD"], 10, ["0", "1", "2"])
    fields = fitted_subscription(request, profile.venue, profile.dictionary)
    assert (dict(fields)[55], violations(Message(fields), theirs)) == ("BTC-USD", [])
