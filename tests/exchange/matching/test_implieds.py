"""X is the spread of the near leg N and the far leg F."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.errors import InputError
from fixdesk.exchange.exchange import Exchange, Options
from fixdesk.exchange.matching.order import State, opposite
from fixdesk.lines.commands import Side, TimeInForce
from tests.exchange.floor import Floor


def spread(*lines, **options):
    return Floor("instrument X tick 1 legs N F", *lines, **options)


def test_an_implied_order_has_the_legs_difference_and_the_smaller_size():
    floor = spread("buy 3 N @ 100", "buy 4 N @ 100", "sell 20 F @ 95", "sell 2 N @ 103")
    assert (floor.implied("buy"), floor.implied("sell")) == (None, "7@-5")
    floor.run("buy 9 F @ 94")
    assert floor.implied("buy") == "2@-9"
    assert "7i" in floor.run("book X")


def test_a_spread_order_sweeps_by_price_with_direct_orders_first():
    floor = spread("buy 2 N @ 100", "buy 5 N @ 98", "sell 9 F @ 105", "sell 1 X @ 5")
    floor.run("sell 1 X @ 6", "buy 6 X @ 7 as A")
    taken = [(t.quantity, t.price, bool(t.implied_event)) for t in floor.trades if t.symbol == "X"]
    assert taken == [(1, 5, False), (2, 5, True), (1, 6, False), (2, 7, True)]
    assert (floor.states("A"), floor.implied("sell")) == (["filled"], "3@7")


def test_a_resting_spread_order_trades_when_the_legs_come_to_it():
    floor = spread("buy 4 X @ 5 as A", "buy 3 N @ 100", "sell 9 F @ 106 as B")
    assert floor.tape() == []
    floor.run("amend B price 104")
    assert (floor.tape(), floor["A"].leaves) == (["3@4", "3@100", "3@104"], 1)


@pytest.mark.parametrize("change", ["buy 1 N @ 90", "amend B qty 8", "cancel C"])
def test_a_withdrawn_implied_order_returns_at_a_change_in_a_leg(change):
    legs = ("buy 9 N @ 100", "sell 9 F @ 105 as B", "sell 1 F @ 120 as C")
    floor = spread(*legs, "buy 4 X @ 5", "buy 1 X @ 5 as A", withdraws=True)
    assert (floor.implied("sell"), floor.states("A")) == (None, ["working"])
    floor.run(change)
    assert floor.states("A") == ["filled"]


def test_fill_or_kill_counts_hidden_size_in_the_legs():
    floor = spread("buy 6 N @ 100 show 1", "sell 3 F @ 105", "sell 9 F @ 106")
    floor.run("buy 7 X @ 6 fok as A", "buy 6 X @ 6 fok as B")
    assert floor.states("A", "B") == ["canceled", "filled"]


def test_the_operator_in_one_book_sends_the_traders_out_of_all_three():
    floor = Floor("instrument N tick 1 reference 100", "instrument F tick 1 reference 105")
    floor.run("instrument X tick 1 reference 5 legs N F", "sell 1 F @ 20 as A")
    assert floor.market.live_orders() == [floor["A"]]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("instrument Y tick 1 legs N N", "three different"),
        ("instrument Y tick 1 legs X F", "leg of another"),
        ("instrument N tick 1 legs A B", "leg of another"),
        ("instrument Y tick 1 legs N", "far leg is missing"),
        ("instrument Y legs N F", "tick is missing"),
    ],
)
def test_a_spread_that_makes_no_sense_is_refused_and_lists_nothing(line, reason):
    floor = spread()
    with pytest.raises(InputError, match=reason):
        floor.run(line)
    assert set(floor.market.books) == {"X", "N", "F"}


def assert_uncrossed(market):
    for symbol, book in market.books.items():
        prices = {side: [price for price, _ in book.levels(side, 1)] for side in Side}
        for side in Side:
            if implied := market.implieds.best(symbol, side):
                prices[side].append(implied.price)
        assert all(bid < ask for bid in prices[Side.BUY] for ask in prices[Side.SELL])


def test_background_traders_move_all_three_books_and_never_leave_one_crossed():
    exchange = Exchange("b3", Options())
    bids = {symbol: set() for symbol in exchange.market.books}
    for _ in range(600):
        exchange.tick()
        assert_uncrossed(exchange.market)
        for symbol, book in exchange.market.books.items():
            bids[symbol].add(book.best(Side.BUY))
    assert all(len(seen) > 2 for seen in bids.values())


sizes, names, sides = st.integers(1, 9), st.sampled_from("ABCD"), st.sampled_from(Side)
places = st.one_of(
    st.builds("X @ {}".format, st.integers(-2, 2)),
    st.builds("{} @ {}".format, st.sampled_from("NF"), st.integers(99, 101)),
    st.builds("{} @ {}".format, st.sampled_from("NF"), st.integers(98, 102)),
)
options = st.sampled_from(["", "", "", "", "show 1", "ioc", "fok"])
orders = st.builds("{} {} {} {} as {}".format, sides, sizes, places, options, names)
lines = st.one_of(
    *(orders.map(str) for _ in range(4)),
    st.builds("{} {} X mkt".format, sides, sizes),
    st.builds("oco {} ; {}".format, orders, orders),
    st.builds("amend {} qty {}".format, names, sizes),
    st.builds("cancel {}".format, names),
)


@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(st.lists(lines, min_size=20, max_size=40), st.booleans())
def test_quantity_is_conserved_and_no_book_stays_crossed(script, withdraws):
    floor = spread(withdraws=withdraws)
    for line in script:
        try:
            floor.run(line)
        except InputError:
            continue
        assert_uncrossed(floor.market)

    held, cash = Counter(), 0
    for order in floor.ledger.entries:
        terms = order.terms
        trades = [trade for trade in floor.trades if order in trade.orders]
        assert sum(trade.quantity for trade in trades) == order.filled <= terms.quantity
        assert not (order.filled and any(rival.filled for rival in order.rivals))
        if terms.time_in_force is TimeInForce.FOK:
            assert order.state is State.FILLED or not order.filled
        contracts = {"N": opposite(terms.side), "F": terms.side}
        for symbol, side in (
            contracts if terms.symbol == "X" else {terms.symbol: terms.side}
        ).items():
            held[symbol] += order.filled if side is Side.BUY else -order.filled
        cash += order.filled_value if terms.side is Side.BUY else -order.filled_value
    assert (held["N"], held["F"], cash) == (0, 0, 0)
    for trade in (trade for trade in floor.trades if trade.symbol == "X"):
        near, far = trade.legs
        assert far.price - near.price == trade.price
        assert near.quantity == far.quantity == trade.quantity
