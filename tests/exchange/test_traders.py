from decimal import Decimal

import pytest

from fixdesk.errors import InputError
from fixdesk.exchange.matching.order import Firm, Order, Terms
from fixdesk.lines.commands import Side
from tests.exchange.floor import Floor

LISTING = "instrument X tick 0.25 reference 100"


def walk(floor, steps):
    book, touches = floor.market.book("X"), []
    for _ in range(steps):
        floor.traders.step()
        touches.append((book.best(Side.BUY), book.best(Side.SELL)))
    return touches


def place(floor, side, quantity, price=None):
    order = Order(Firm("CLIENT"), Terms("X", side, Decimal(quantity), price and Decimal(price)))
    floor.market.submit(order)
    return order


def test_a_still_book_has_a_ladder_and_a_last_trade_and_never_moves():
    floor = Floor(LISTING, still=True)
    before = floor.levels("buy"), floor.levels("sell")
    assert set(walk(floor, 50)) == {(100, Decimal("100.25"))}
    assert (floor.levels("buy"), floor.levels("sell")) == before
    assert (len(before[0]), len(before[1]), floor.tape()) == (10, 10, ["1@100"])


def test_the_walk_stays_near_its_price_with_a_full_book_of_bounded_size():
    floor = Floor(LISTING)
    touches = walk(floor, 2000)
    assert all(96 <= bid <= 104 and ask == bid + Decimal("0.25") for bid, ask in touches)
    assert len(set(touches)) > 5
    assert len(floor.market.live_orders()) == 20
    assert not floor.ledger.entries


def test_a_seed_repeats_its_walk():
    first, again, other = (walk(Floor(LISTING, seed=seed), 200) for seed in (1, 1, 2))
    assert first == again != other


def test_the_traders_fill_a_resting_order_near_the_touch():
    floor = Floor(LISTING)
    order = place(floor, Side.BUY, 5, "99.75")
    walk(floor, 500)
    assert order.filled == 5


def test_the_traders_quote_around_a_huge_order_and_come_back_once_it_is_gone():
    floor = Floor(LISTING)
    order = place(floor, Side.BUY, 10**6, 500)
    floor.traders.refill_empty_books()
    assert floor.market.book("X").best(Side.SELL) == Decimal("500.25")
    assert all(bid < ask for bid, ask in walk(floor, 20))
    floor.market.cancel(order)
    assert walk(floor, 200)[-1][0] < 105


def test_an_operators_order_takes_the_book_over_until_traders_on():
    floor = Floor(LISTING)
    assert "background traders left X" in floor.run("buy 5 X @ 200")
    assert "background" not in floor.run("sell 5 X @ 201")
    walk(floor, 20)
    assert (floor.levels("buy"), floor.levels("sell")) == (["5@200"], ["5@201"])
    floor.run("traders on X")
    assert len(floor.levels("buy")) == 10
    assert len({*walk(floor, 200)}) > 1
    assert floor.market.book("X").best(Side.BUY) > 195
    floor.run("cancel all", "traders off")
    assert floor.market.live_orders() == []


def test_a_refused_operator_order_leaves_the_traders_in_place():
    floor = Floor(LISTING)
    with pytest.raises(InputError, match="not a multiple of the tick"):
        floor.run("buy 5 X @ 100.1")
    assert len(floor.levels("buy")) == 10


def test_the_traders_leave_at_the_close_and_return_at_the_open():
    floor = Floor(LISTING, "close")
    assert walk(floor, 3)[-1] == (None, None)
    floor.run("open")
    assert len(floor.levels("sell")) == 10


def test_a_new_tick_moves_the_ladder_onto_it():
    floor = Floor(LISTING, "instrument X tick 3", still=True)
    assert walk(floor, 1) == [(99, 102)]
