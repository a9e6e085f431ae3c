"""Binance's depth stream, which tells of every price whatever depth was asked for."""

from tests.support.feed import Market, request, snapshot, update
from tests.support.tape import profile_of

BIDS = [f"269=0 270={price} 271=1" for price in (100, 99, 98, 97)]


def market(depth=4, bids=BIDS):
    book = snapshot(*bids, "269=1 270=101 271=1", head="55=A 25044=10")
    return Market(request(depth), book, profile=profile_of("binance"))


def changes(first, last, one, *more):
    return update(f"{one} 55=A 25043={first} 25044={last}", *more, head="262=R")


def test_updates_that_the_snapshot_has_are_dropped_and_the_rest_set_levels():
    it = market().take(
        changes(9, 10, "279=2 269=0 270=100", "279=2 269=0 270=99"),
        changes(10, 12, "279=1 269=0 270=99.5 271=3", "279=0 269=0 270=99 271=7"),
        changes(13, 13, "279=2 269=1 270=555", "279=2 269=0 270=98"),
    )
    assert it.state() == ("100x1 99.5x3 99x7 97x1 / 101x1", "")


def test_a_skipped_update_id_marks_the_book():
    assert "missed" in market().take(changes(12, 12, "279=2 269=0 270=100")).books["A"].stale


def test_nothing_is_shown_past_the_snapshots_last_price():
    it = market().take(changes(11, 11, "279=2 269=0 270=100", "279=0 269=0 270=90 271=1"))
    assert it.state() == ("99x1 98x1 97x1 / 101x1", "")
    it.take(changes(12, 12, "279=2 269=0 270=99", "279=2 269=0 270=98"))
    assert "past the depth" in it.books["A"].stale


def test_a_change_to_the_best_quote_replaces_it_at_any_price():
    it = market(1, BIDS[:1]).take(update("279=1 269=0 270=95 271=2 55=A 25044=17", head="262=R"))
    assert it.state() == ("95x2 / 101x1", "")
