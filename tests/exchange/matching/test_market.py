from datetime import timedelta
from decimal import Decimal

import pytest

from fixdesk.errors import InputError
from fixdesk.exchange.matching.expiry import expire_lapsed
from tests.exchange.floor import Floor


def test_the_best_price_trades_first_and_then_the_oldest_order():
    floor = Floor("sell 5 X @ 11 as A", "sell 5 X @ 10 as B", "sell 5 X @ 10 as C")
    floor.run("buy 7 X @ 11 as D")
    assert [floor[name].filled for name in "ABC"] == [0, 5, 2]
    floor.run("buy 5 X @ 12 as E")
    assert floor.tape() == ["5@10", "2@10", "3@10", "2@11"]
    assert floor["E"].average_price == Decimal("10.4")


@pytest.mark.parametrize(
    ("line", "filled", "state"),
    [
        ("buy 9 X mkt", 8, "canceled"),
        ("buy 9 X @ 10 ioc", 5, "canceled"),
        ("buy 9 X @ 11 fok", 0, "canceled"),
        ("buy 8 X @ 11 fok", 8, "filled"),
        ("buy 9 X @ 10 ioc min 6", 0, "canceled"),
        ("buy 9 X @ 10 min 5", 5, "working"),
        ("sell 1 X mkt", 0, "canceled"),
    ],
)
def test_what_an_order_does_with_the_part_that_cannot_trade(line, filled, state):
    floor = Floor("sell 5 X @ 10 show 2", "sell 3 X @ 11", f"{line} as A")
    assert (floor["A"].filled, *floor.states("A")) == (filled, state)


def test_an_iceberg_shows_only_its_slice_and_refills_at_the_back():
    floor = Floor("buy 25 X @ 10 show 10 as ICE", "buy 4 X @ 10 as B")
    assert floor.levels("buy") == ["14@10"]
    floor.run("sell 17 X @ 10")
    assert floor.tape() == ["10@10", "4@10", "3@10"]
    assert floor.levels("buy") == ["7@10"]
    floor.run("sell 7 X @ 10")
    assert floor.levels("buy") == ["5@10"]


@pytest.mark.parametrize(
    ("changes", "keeps_place"),
    [
        (["qty 5"], True),
        (["show 3"], True),
        (["gtc"], True),
        (["qty 11"], False),
        (["show 6"], False),
        (["price 9", "price 10"], False),
    ],
)
def test_an_amend_keeps_its_place_unless_it_asks_for_more(changes, keeps_place):
    floor = Floor("buy 10 X @ 10 show 5 as A", "buy 10 X @ 10 as B")
    floor.run(*(f"amend A {change}" for change in changes), "sell 1 X mkt")
    assert floor["A" if keeps_place else "B"].filled == 1


def test_an_amend_may_cross_or_finish_an_order_but_not_undo_fills():
    floor = Floor("sell 4 X @ 11", "buy 10 X @ 10 as A", "amend A price 11")
    assert floor["A"].filled == 4
    with pytest.raises(InputError, match="below the 4 already filled"):
        floor.run("amend A qty 3")
    floor.run("amend A leaves 2")
    assert floor.levels("buy") == ["2@11"]
    floor.run("amend A qty 4")
    assert (floor.states("A"), floor.levels("buy")) == (["filled"], [])


def test_a_stop_waits_unseen_for_a_trade_at_its_price_and_can_set_off_another():
    floor = Floor("sell 2 X @ 10", "sell 2 X @ 11", "sell 9 X @ 12")
    floor.run("buy 2 X stop 11 @ 11 as B", "buy 2 X stop 10 as A")
    assert (floor.tape(), floor.levels("buy")) == ([], [])
    floor.run("buy 1 X mkt")
    assert floor.tape() == ["1@10", "1@10", "1@11", "1@11"]
    assert floor.levels("buy") == ["1@11"]


def test_a_stop_fires_on_a_price_that_a_sweep_only_passed_through():
    floor = Floor("buy 1 X @ 5", "sell 1 X @ 9", "sell 1 X @ 12", "sell 1 X stop 9 as A")
    floor.run("buy 2 X mkt")
    assert floor.tape() == ["1@9", "1@12", "1@5"]


@pytest.mark.parametrize(("side", "other"), [("buy", "sell"), ("sell", "buy")])
def test_a_qts_waits_while_the_size_at_its_stop_is_above_its_trigger(side, other):
    floor = Floor(f"{side} 1 X stop 10 qts 100 as Q", f"{other} 150 X @ 10")
    floor.run(f"{side} 49 X @ 10")
    assert floor.states("Q") == ["working"]
    floor.run(f"{side} 1 X @ 10")
    assert floor.states("Q") == ["filled"]


@pytest.mark.parametrize(
    ("lines", "state"),
    [
        (["sell 50 X @ 10"], "working"),
        (["sell 500 X @ 10", "sell 500 X @ 11", "buy 500 X @ 10"], "filled"),
        (["sell 500 X @ 11", "buy 1 X @ 11"], "filled"),
        (["sell 500 X @ 10", "buy 1 X @ 10", "sell 5 X @ 9"], "working"),
        (["sell 300 X @ 10 as A", "sell 60 X @ 10", "buy 1 X @ 10", "cancel A"], "filled"),
        (["sell 500 X @ 10", "buy 1 X @ 10", "clear X", "sell 5 X @ 10"], "canceled"),
    ],
)
def test_what_fires_a_qts(lines, state):
    assert Floor("buy 1 X stop 10 qts 100 as Q", *lines).states("Q") == [state]


def test_clear_forgets_the_last_trade_for_stops():
    floor = Floor("sell 5 X @ 10", "buy 1 X @ 10", "clear X", "sell 5 X @ 10")
    floor.run("buy 1 X stop 10 as A")
    assert floor.states("A") == ["working"]


@pytest.mark.parametrize(
    ("line", "states"),
    [("sell 1 X @ 9", ["working", "canceled"]), ("buy 5 X @ 11", ["canceled", "filled"])],
)
def test_a_trade_in_either_oco_leg_cancels_the_other(line, states):
    floor = Floor("oco buy 5 X @ 9 as A ; sell 5 X @ 11 as B", line)
    assert floor.states("A", "B") == states


def test_one_sweep_cannot_trade_both_oco_legs():
    floor = Floor("oco buy 5 X @ 10 as A ; buy 5 X @ 9 as B", "sell 10 X @ 9 fok")
    assert floor.tape() == []
    floor.run("sell 10 X @ 9")
    assert floor.tape() == ["5@10"]


def test_oco_legs_do_not_trade_with_each_other():
    floor = Floor("oco buy 5 X @ 10 as A ; sell 5 X @ 10 as B")
    assert (floor.tape(), floor.states("A", "B")) == ([], ["working", "canceled"])


def test_an_opo_child_waits_for_the_whole_of_its_parent():
    floor = Floor("opo buy 5 X @ 9 as A ; sell 5 X @ 11 as B", "sell 4 X @ 9", "amend B price 12")
    assert (floor.states("B"), floor.levels("sell")) == (["suspended"], [])
    floor.run("sell 1 X @ 9")
    assert floor.levels("sell") == ["5@12"]


@pytest.mark.parametrize("ending", ["cancel A", "close"])
def test_an_opo_parent_that_ends_unfilled_takes_its_children_with_it(ending):
    floor = Floor("opo buy 5 X @ 9 as A ; sell 5 X @ 11 gtc as B ; sell 1 X mkt gtc as C", ending)
    assert floor.states("B", "C") == ["canceled", "canceled"]


def test_the_close_and_the_clock_expire_orders():
    floor = Floor("buy 1 X @ 1 as DAY", "buy 1 X @ 1 gtc as GTC")
    floor.run("buy 1 X @ 1 gtd 2027-01-05 as TODAY", "buy 1 X @ 1 gtd 2027-01-06 as NEXT", "close")
    assert floor.states("DAY", "TODAY", "NEXT") == ["expired", "expired", "working"]
    floor.now += timedelta(days=2)
    expire_lapsed(floor.market)
    assert floor.states("NEXT", "GTC") == ["expired", "working"]
