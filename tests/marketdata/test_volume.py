from tests.support.feed import Market, request, snapshot, update

QUOTES = ("269=0 270=100 271=5", "269=1 270=101 271=6")


def test_volume_follows_trades_and_their_busts_and_corrections():
    market = Market(request(), snapshot(*QUOTES, "269=2 270=99 271=50"))
    market.take(update("279=0 269=2 278=T1 270=100 271=3", "279=0 269=2 278=T2 270=100 271=4"))
    market.take(update("279=0 269=2 278=T3 270=101 271=1"))
    assert market.books["A"].volume == {100: 7, 101: 1}
    market.take(update("279=2 269=2 278=T3", "279=1 269=2 278=T1 270=102"))
    market.take(snapshot(*QUOTES, "269=2 270=102 271=3"))
    assert market.books["A"].volume == {100: 4, 102: 3}


def test_a_trade_that_snapshots_repeat_counts_once():
    market = Market(request(), snapshot(*QUOTES))
    for time in ("12:00:00", "12:00:00", "12:00:01"):
        market.take(snapshot(*QUOTES, f"269=2 270=100 271=2 273={time}"))
    assert market.books["A"].volume == {100: 4}


def test_a_trade_that_overtakes_the_snapshot_counts_once():
    market = Market(request(), update("279=0 269=2 270=100 271=3 83=6"))
    market.take(snapshot(*QUOTES, head="55=A 83=5"))
    assert market.books["A"].volume == {100: 3}
