"""What each kind of snapshot and update does to a book."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from fixdesk.lines.commands import Side
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.feed import AT, Market, request, snapshot, update

BID, ASK = "269=0 270=100 271=5", "269=1 270=101 271=6"
TOP = snapshot(BID, ASK)
TWO_BIDS = snapshot(BID, "269=0 270=99 271=1")
LISTED = "35=y 146=1 55=A 48=7 1141=2 1022=X 264=0 1021=3 1022=STD 264=2 1021=2"
WITH_IDS = snapshot(f"{BID} 278=b", f"{ASK} 278=a")


def numbered(tag):
    return snapshot(*(f"269=0 270={101 - n} 271={n} {tag}={n}" for n in (1, 2, 3)))


def test_a_change_with_a_new_id_moves_the_entry_that_it_refers_to():
    market = Market(WITH_IDS, update("279=1 269=0 278=c 280=b 270=99"))
    assert market.state() == ("99x5 / 101x6", "")
    assert market.take(update("279=2 278=c")).state() == ("/ 101x6", "")


@pytest.mark.parametrize("tag", [290, 1023])
def test_a_change_of_price_moves_the_level(tag):
    market = Market(numbered(tag), update(f"279=1 269=0 {tag}=2 270=98.5 271=7"))
    assert market.state() == ("100x1 98.5x7 98x3 /", "")


@pytest.mark.parametrize("action", [0, 1, 5])
@pytest.mark.parametrize("name", ["", "290=1", "1023=1", "278=x{side}"])
def test_at_depth_one_each_quote_replaces_the_last(action, name):
    quotes = [
        f"279={action} 269={side} 270={97 + side} 271=1 {name.format(side=side)}".strip()
        for side in (0, 1)
    ]
    first = snapshot(f"{BID} 278=x0", f"{ASK} 278=x1") if "278" in name else TOP
    assert Market(request(1), first, update(*quotes)).state() == ("97x1 / 98x1", "")


@pytest.mark.parametrize(
    "opening",
    [
        [request(2), TWO_BIDS],
        [TWO_BIDS.replace("55=A", "55=A 264=2")],
        [request(5), TWO_BIDS.replace("55=A", "55=A 264=2")],
        [LISTED, TWO_BIDS.replace("55=A", "48=7")],
    ],
)
@pytest.mark.parametrize("name", ["", " 290=1", " 1023=1"])
def test_a_new_best_bid_pushes_the_last_past_the_depth_for_good(opening, name):
    market = Market(*opening, update(f"279=0 269=0 270=101 271=2{name}"))
    assert market.state() == ("101x2 100x5 /", "")
    assert market.take(update(f"279=2 269=0 270=101{name}")).state() == ("100x5 /", "")


def test_a_venue_that_ignores_the_depth_is_shown_whole():
    market = Market(request(1), TWO_BIDS, update("279=0 269=0 270=98 271=2"))
    assert market.state() == ("100x5 99x1 98x2 /", "")


def test_updates_below_the_depth_are_kept_but_what_the_snapshot_left_out_is_not_guessed():
    market = Market(request(2), TWO_BIDS, update("279=1 269=0 270=97 271=2"))
    assert market.state() == ("100x5 99x1 /", "")
    assert market.take(update("279=2 269=0 270=100")).state() == ("99x1 97x2 /", "STALE")


@pytest.mark.parametrize(
    "entries", [["269=7 270=105", "269=8 270=95"], ["269=2 270=100 271=1"], ["269=B 271=9"]]
)
def test_a_snapshot_of_statistics_or_trades_leaves_the_book_alone(entries):
    assert Market(TOP, snapshot(*entries)).state() == ("100x5 / 101x6", "")
    broken = Market(TOP, update("279=1 269=0 278=what"), request(), snapshot(*entries))
    assert broken.state()[1] == "STALE"


def test_a_second_answer_with_no_bid_or_offer_means_that_there_is_none():
    only_a_trade = snapshot("269=2 270=100 271=1")
    assert Market(request(), only_a_trade).state() == ("/", "")
    market = Market(TOP, request(), only_a_trade)
    assert market.state()[1] == "STALE"
    assert market.take(request(), only_a_trade).state() == ("/", "")


def test_a_feed_of_whole_snapshots_that_sends_only_the_trade_may_have_emptied():
    whole = snapshot(BID, "269=2 270=100 271=1")
    assert Market(whole, whole, snapshot("269=2 270=100 271=5")).state()[1] == "STALE"


def test_a_snapshot_replaces_both_sides():
    market = Market(TOP, snapshot("269=1 270=102 271=1"))
    assert market.state() == ("/ 102x1", "")
    assert market.take(snapshot()).state() == ("/", "")
    assert market.take(TOP, snapshot("269=J")).state() == ("/", "")


def test_the_answer_to_a_request_for_trades_says_nothing_of_the_depth():
    for_trades = "35=V 262=T 263=1 264=1 267=1 269=2 146=1 55=A"
    market = Market(TWO_BIDS, for_trades, snapshot(head="262=T 55=A"))
    assert market.state() == ("100x5 99x1 /", "")


def test_a_price_with_no_size_is_still_a_price():
    book = Market(snapshot("269=0 270=1.5", "269=1 270=1.6")).books["A"]
    assert (book.best_bid, book.best_ask) == (Decimal("1.5"), Decimal("1.6"))


def test_updates_wait_for_the_last_part_of_a_snapshot():
    market = Market(snapshot(BID, head="55=A 83=7 893=N"))
    market.take(update("279=1 269=0 270=100 271=1 83=7"), update("279=1 269=1 270=101 271=2 83=8"))
    assert market.state()[1] == "STALE"
    assert market.take(snapshot(ASK, head="55=A 83=7 893=Y")).state() == ("100x5 / 101x2", "")


@pytest.mark.parametrize(
    ("numbers", "mark"), [([8, 9], ""), ([6, 7, 8], ""), ([9], "STALE"), ([8, 9, 8], "STALE")]
)
def test_rpt_seq_must_go_on_from_the_snapshot(numbers, mark):
    updates = [update(f"279=1 269=0 270=100 271={n} 83={n}") for n in numbers]
    assert Market(snapshot(BID, head="55=A 83=7"), *updates).state() == (
        f"100x{max(numbers)} /",
        mark,
    )


def test_statistics_and_a_status_take_their_rpt_seq_too():
    others = (update("279=0 269=7 270=105 83=8"), "35=f 55=A 83=9")
    market = Market(snapshot(BID, head="55=A 83=7"), *others, update(f"279=0 {ASK} 83=10"))
    assert market.state() == ("100x5 / 101x6", "")


@pytest.mark.parametrize(
    ("entry", "state"),
    [
        ("279=3 269=0", ("/", "")),
        ("279=3 269=0 290=1", ("/", "")),
        ("279=3 269=0 1023=2", ("98x3 /", "")),
        ("279=4 269=0 290=2", ("98x3 /", "STALE")),
        ("279=5 269=0 1023=3 270=90 271=9", ("100x1 99x2 90x9 /", "")),
        ("279=5 269=0 290=1", ("99x2 98x3 /", "")),
    ],
)
def test_ranges_and_overlays(entry, state):
    assert Market(numbered(290), update(entry)).state() == state


@pytest.mark.parametrize(
    "entry",
    [
        "279=1 269=0 278=what 271=1",
        "279=2 278=what",
        "279=1 269=0 278=new 280=what 270=97 271=1",
        "279=1 269=0 270=97 271=1",
        "279=2 269=0 270=97",
        "279=1 269=0 271=1",
        "279=0 270=97 271=1",
        "279=2 269=0 290=4",
        "279=0 269=0 1023=5 270=90 271=1",
        "279=0 269=0 290=1 270=90 271=1",
        "279=1 269=0 290=1 270=90",
        "279=2 269=0 290=1 270=98",
        "279=0 269=0 290=1 270=100 271=9",
        "279=4 269=0",
        "279=9 269=0 270=100",
        "279=1 269=0 270=100 271=many",
        "279=0 269=0 270=97 271=-1",
        "279=0 269=0 270=97 271=1 279=0 269=0 270=96 271=1",
    ],
)
def test_an_entry_that_cannot_be_followed_marks_the_book_until_a_snapshot(entry):
    market = Market(numbered(290), update(entry), update("279=0 269=1 270=110 271=1"))
    assert market.state()[1] == "STALE" and market.books["A"].reason
    assert market.take(TOP).state() == ("100x5 / 101x6", "")


def test_a_guess_that_snapshots_keep_bearing_out_is_the_feeds_habit():
    def marks(answer):
        market = Market()
        for _ in range(5):
            yield market.take(TOP, update("279=1 269=0 270=99 271=1")).state()[1]
            market.take(answer)

    borne_out = snapshot(BID, "269=0 270=99 271=1", ASK)
    assert list(marks(borne_out)) == ["STALE"] * 3 + [""] * 2
    assert list(marks(snapshot("269=0 270=99 271=1", ASK))) == ["STALE"] * 5


def test_a_crossed_book_says_so_until_it_uncrosses():
    market = Market(snapshot("269=0 270=102 271=1", ASK))
    assert market.state()[1] == "CROSSED" and "above" in market.books["A"].reason
    assert market.take(update("279=2 269=0 270=102")).state() == ("/ 101x6", "")


def test_each_market_makers_quote_replaces_its_last():
    quotes = snapshot(f"{BID} 282=ONE", "269=0 270=100 271=1 282=TWO")
    assert Market(quotes, update("279=0 269=0 270=99 271=2 282=ONE")).state() == (
        "100x1 99x2 /",
        "",
    )


def test_one_id_on_every_entry_of_a_snapshot_names_none_of_them():
    market = Market(snapshot(f"{BID} 278=0", "269=0 270=99 271=1 278=0"))
    assert market.take(update("279=1 269=0 278=0 270=99 271=2")).state() == ("100x5 99x2 /", "")


def test_entries_may_start_with_differing_tags():
    market = Market(snapshot(BID, "270=101 269=1 271=6", "271=1 270=99 269=0"))
    assert market.state() == ("100x5 99x1 / 101x6", "")
    market.take(update("269=0 279=2 270=99", "279=1 270=101 269=1 271=2"))
    assert market.state() == ("100x5 / 101x2", "")


@pytest.mark.parametrize("layout", ["279=0 {} 269=0 270={} 271=1", "{} 279=0 269=0 270={} 271=1"])
def test_an_entry_inherits_the_instrument_of_the_one_before(layout):
    names = [("55=A", 1), ("", 2), ("55=B", 3), ("", 4)]
    entries = [" ".join(layout.format(*each).split()) for each in names]
    market = Market(snapshot(), snapshot(head="55=B"), update(*entries, head=""))
    assert (market.state("A"), market.state("B")) == (("2x1 1x1 /", ""), ("4x1 3x1 /", ""))


def test_an_id_alone_finds_its_book():
    market = Market(WITH_IDS, snapshot(f"{BID} 278=z", head="55=B"))
    market.take(update("279=2 278=z", "279=1 278=a 271=1", head=""))
    assert (market.state("A"), market.state("B")) == (("100x5 / 101x1", ""), ("/", ""))
    assert market.take(update("279=2 278=what", head="")).state("B")[1] == "STALE"


MARCH, JUNE = "55=ES 200=202703", "55=ES 200=202706"


@pytest.mark.parametrize("asked", ["", "262=R "])
def test_two_contracts_under_one_symbol_never_share_a_book(asked):
    market = Market(request(instrument="55=ES"))
    market.take(snapshot(BID, head=asked + MARCH), snapshot(ASK, head=asked + JUNE))
    entries = (f"279=0 269=0 {MARCH} 270=99 271=1", "279=0 269=1 200=202706 270=102 271=1")
    market.take(update(*entries, head=asked.strip()))
    assert market.state("ES 202703") == ("100x5 99x1 /", "")
    assert market.state("ES 202706") == ("/ 101x6 102x1", "")
    assert market.state("ES") == ("/", "STALE")
    market.take(update("279=0 269=0 55=ES 270=98 271=1", head=asked.strip()))
    assert market.state("ES 202703")[1] == market.state("ES 202706")[1] == "STALE"


@pytest.mark.parametrize("tag", [48, 207])
def test_an_id_or_an_exchange_tells_contracts_apart_too(tag):
    market = Market(request(), snapshot(BID, head=f"262=R 55=A {tag}=X"))
    market.take(snapshot(ASK, head=f"262=R 55=A {tag}=Y"))
    assert (market.state("A X"), market.state("A Y")) == (("100x5 /", ""), ("/ 101x6", ""))


def test_an_answer_that_leaves_tags_out_is_about_what_was_asked_for():
    write_profile(
        tables="[instruments.H]\ntags = { 55 = 'ES', 200 = 202703 }\n"
        "[instruments.M]\ntags = { 55 = 'ES', 200 = 202706 }"
    )
    asked = (request(0, "1", MARCH), request(0, "2", JUNE))
    market = Market(*asked, profile=load_profile("uat"))
    market.take(snapshot(BID, head="262=1 55=ES"), snapshot(ASK, head="262=2 55=ES"))
    market.take(update("279=0 269=0 55=ES 270=99 271=1", head="262=2"))
    market.take(snapshot(head="262=1 55=ES 200=202709"))
    assert (market.state("H"), market.state("M")) == (("100x5 /", ""), ("99x1 / 101x6", ""))


def test_two_requests_under_one_symbol_each_get_their_own_answer():
    market = Market(request(0, "1", MARCH), request(0, "2", JUNE))
    market.take(snapshot(BID, head="262=1 55=ES"), snapshot(ASK, head="262=2 55=ES"))
    assert (market.state("ES 202703")[0], market.state("ES 202706")[0]) == ("100x5 /", "/ 101x6")


def test_an_answer_with_another_security_id_is_another_book():
    market = Market(request(instrument="55=A 48=1"), snapshot(BID, head="262=R 48=2"))
    assert list(market.books) == ["2"]


def test_the_venue_may_spell_the_symbol_in_its_own_way():
    market = Market(request(instrument="55=EURUSD"), snapshot(BID, head="262=R 55=EUR/USD"))
    market.take(update(f"279=0 55=EUR/USD {ASK}", head=""))
    assert list(market.books) == ["EURUSD"] and market.state("EURUSD") == ("100x5 / 101x6", "")


def test_a_subscription_that_outlives_its_end_is_not_followed_twice():
    def again(old, new):
        return f"35=V 262={old} 263=2", request(name=new), snapshot(BID, head=f"262={new} 55=A")

    def add(name):
        return update("279=0 269=0 290=1 270=101 271=1", head=f"262={name}")

    market = Market(request(name="1"), *again(1, 2), add(1))
    assert market.state() == ("101x1 100x5 /", "")
    assert market.take(add(2)).state()[1] == "STALE"
    assert market.take(*again(2, 3), add(1), add(2), add(3)).state() == ("101x1 100x5 /", "")


@pytest.mark.parametrize(
    ("tags", "time"),
    [
        ("272=20270102 273=09:30:00.250", datetime(2027, 1, 2, 9, 30, tzinfo=UTC)),
        ("272=20270102 273=93000250", datetime(2027, 1, 2, 9, 30, tzinfo=UTC)),
        ("272=20270102-09:30:00.250", datetime(2027, 1, 2, 9, 30, tzinfo=UTC)),
        ("60=20270102-09:30:00", datetime(2027, 1, 2, 9, 30, tzinfo=UTC)),
        ("272=20270102", datetime(2027, 1, 2, tzinfo=UTC)),
        ("273=09:30:00", datetime(2027, 1, 5, 9, 30, tzinfo=UTC)),
        ("273=21:00:00", datetime(2027, 1, 4, 21, tzinfo=UTC)),
        ("272=20990101 273=00:00:00", AT),
    ],
)
def test_a_trade_keeps_its_own_time(tags, time):
    trade = f"269=2 270=100 271=1 {tags}"
    assert Market(snapshot(BID, trade)).books["A"].last_trade.at == time
    assert Market(TOP, update(f"279=0 {trade}")).books["A"].last_trade.at == time


def test_a_trade_with_no_time_gets_no_younger_by_being_told_again():
    told = snapshot(BID, "269=2 270=100 271=1")
    assert Market(told).take(told, at=AT + timedelta(hours=1)).books["A"].last_trade.at == AT


def test_the_newest_trade_of_a_snapshot_is_the_last_until_it_is_deleted():
    market = Market(snapshot("269=2 270=7 273=11:00:00 278=t", "269=2 270=6 273=10:00:00"))
    assert market.books["A"].last_trade.price == 7
    assert market.take(update("279=2 278=t")).books["A"].last_trade is None


def test_implied_levels_are_numbered_apart_by_1023():
    market = Market(snapshot(f"{BID} 1023=1", "269=0 270=102 271=1 276=K 1023=1"))
    market.take(update("279=0 269=0 270=103 271=2 1023=1", "279=1 269=0 271=4 276=K 1023=1"))
    assert market.state() == ("103x2 100x5 /", "")
    assert market.books["A"].implied[Side.BUY] == {102: 4}


def test_a_feed_that_mixes_sub_books_is_marked():
    market = Market(snapshot(f"{BID} 1173=1", f"{ASK} 1173=1"))
    assert market.state() == ("100x5 / 101x6", "")
    assert market.take(snapshot("269=0 270=90 271=1 1173=2")).state()[1] == "STALE"
