from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.exchange.matching.auction import indication, open_book
from fixdesk.lines.commands import Side
from tests.exchange.floor import Floor

orders = st.tuples(
    st.sampled_from(Side), st.integers(2, 12), st.integers(97, 103), st.sampled_from(["", "show 1"])
)


def in_pre_open(*lines, last=None):
    floor = Floor(*[f"last X {last}"] * bool(last))
    floor.market.book("X").is_pre_open = True
    floor.run(*lines)
    return floor, floor.market.book("X")


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(orders, max_size=14))
def test_an_auction_conserves_quantity_and_leaves_no_crossed_book(entered):
    floor, book = in_pre_open(
        *(f"{side} {n} X @ {price} {more}" for side, n, price, more in entered)
    )
    assert floor.trades == []
    due = indication(book)
    assert open_book(floor.market, book) == due

    def size(side, holds):
        return sum(n for own, n, limit, _ in entered if own is side and holds(limit))

    most = max(
        min(size(Side.BUY, lambda x, p=p: x >= p), size(Side.SELL, lambda x, p=p: x <= p))
        for p in range(97, 104)
    )
    assert sum(trade.quantity for trade in floor.trades) == most == (due.quantity if due else 0)
    for side in Side:
        own = [order for order in floor.ledger.entries if order.terms.side is side]
        resting = sum(order.leaves for _, order in book.orders(side))
        assert sum(order.filled for order in own) == most
        assert most + resting == size(side, bool)
    for trade in floor.trades:
        assert trade.price == due.price
        assert all(order.terms.accepts(trade.price) for order in trade.orders)
    bid, ask = map(book.best, Side)
    assert bid is None or ask is None or bid < ask


def test_a_tie_goes_to_the_least_left_over_and_then_to_the_last_trade():
    crossed = ("buy 5 X @ 21", "sell 5 X @ 20")
    assert indication(in_pre_open(*crossed, "buy 1 X @ 20", last=19)[1]) == (Decimal(21), 5)
    assert indication(in_pre_open(*crossed, last=19)[1]).price == 20
    assert indication(in_pre_open(*crossed, last=25)[1]).price == 21


def test_the_opening_trade_fires_stops_and_no_leg_in_pre_open_makes_an_implied_order():
    floor, book = in_pre_open("buy 5 X @ 20", "sell 9 X @ 20", "buy 2 X stop 20 as S")
    floor.run("instrument SP tick 1 legs X Y", "sell 5 Y @ 30")
    assert floor.market.implieds.best("SP", Side.SELL) is None
    open_book(floor.market, book)
    assert floor.tape() == ["5@20", "2@20"]
