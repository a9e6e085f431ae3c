"""Fills that a venue tells in some other way than one to a report, with LastPx and an ExecID."""

import os
from pathlib import Path

import pytest

from tests.support.tape import Tape, body, working

OURS = "< 35=8 11=C1 37=O1"


def fills(tape):
    return [(fill["quantity"], fill["price"]) for fill in tape.json["orders"][0]["fills"]]


def test_a_fill_with_no_last_px_has_the_price_that_it_adds_to_the_average():
    first, second = f"{OURS} 150=F 39=1 32=40 14=40 6=10", f"{OURS} 150=F 39=2 32=60 14=100 6=10.6"
    late = (f"{second} 34=3", f"{first} 34=2 43=Y", f"{second} 34=3 43=Y")
    for tape in (working(first, second), working(*late)):
        assert (fills(tape), tape.codes) == ([("40", "10"), ("60", "11")], [])
        assert (
            tape.json["orders"][0]["avg_price"] == tape.json["holdings"][0]["avg_price"] == "10.6"
        )


@pytest.mark.parametrize(
    ("correction", "corrected", "then"),
    [
        ("32=40 14=40 6=9", ("40", "9"), "14=100 6=10.2"),
        ("32=40 31=0 14=40 6=9", ("40", "9"), "14=100 6=10.2"),
        ("32=40 31=9 14=40 6=9", ("40", "9"), "14=100 6=10.2"),
        ("32=20 31=0 14=20 6=10", ("20", "10"), "14=80 6=10.75"),
    ],
)
def test_the_average_prices_a_correction_and_the_fill_after_it(correction, corrected, then):
    tape = working(
        f"{OURS} 17=E1 150=F 39=1 32=40 14=40 6=10",
        f"{OURS} 17=E2 19=E1 150=G 39=1 {correction}",
        f"{OURS} 17=E3 150=F 39=1 32=60 {then}",
    )
    assert fills(tape) == [corrected, ("60", "11")]


@pytest.mark.parametrize("average", ["10.67", "10.6"])
def test_a_rounded_or_stale_average_moves_no_price_in_a_correction_of_size(average):
    tape = working(
        f"{OURS} 17=E1 150=F 39=1 32=40 31=10 14=40",
        f"{OURS} 17=E2 150=F 39=2 32=60 31=11 14=100",
        f"{OURS} 17=E3 19=E1 150=G 39=1 32=30 14=90 6={average}",
    )
    assert fills(tape) == [("30", "10"), ("60", "11")]


def test_a_fill_with_no_price_at_all_is_an_alert_that_names_its_message():
    tape = working(f"{OURS} 150=F 39=1 32=40 14=40")
    assert "In message 2," in tape.blotter.alerts()[0].message
    assert tape.json["holdings"][0]["avg_price"] is None


FIRST, SECOND = "1363=T1 1364=10 1365=30", "1363=T2 1364=9 1365=20"
ONE = f"{OURS} 150=I 39=1 14=30 151=70 32=30 31=10 1362=1 {FIRST}"
BOTH = f"{OURS} 150=I 39=1 14=50 151=50 32=20 31=9 1362=2 {FIRST} {SECOND}"
LAST = f"{OURS} 150=I 39=1 14=50 151=50 32=20 31=9 1362=1 {SECOND}"


@pytest.mark.parametrize(
    "lines",
    [
        (BOTH,),
        (ONE, LAST),
        (LAST, ONE),
        (ONE, BOTH, BOTH),
        (BOTH.replace("150=I", "150=F 17=E1"), BOTH),
        (f"{OURS} 17=E1 150=F 39=1 14=30 151=70 32=30 31=10", BOTH),
    ],
)
def test_listed_fills_are_booked_once_each(lines):
    tape = working(*lines)
    assert sorted(fills(tape)) == [("20", "9"), ("30", "10")]
    assert (tape.state, tape.position, tape.codes) == ("partial 50/50", "50", [])


@pytest.mark.parametrize(("busted", "left"), [("T1", "20"), ("E1", "0")])
def test_a_listed_fill_is_busted_by_its_own_id_or_with_its_report(busted, left):
    tape = working(BOTH.replace("150=I", "150=F 17=E1"), f"{OURS} 17=B 19={busted} 150=H 14={left}")
    assert (tape.position, tape.codes) == (left, [])


@pytest.mark.parametrize(
    "line",
    ["< 35=8 584=M1 585=7 58=total_reports 911=1", "< 35=8 11=M1 37=0 17=0 150=I 39=8 911=0"],
)
def test_a_report_that_only_counts_reports_is_no_order(line):
    assert Tape(line).json["orders"] == []


def test_deribits_own_reports(fixdesk):
    if not (folder := os.environ.get("FIXDESK_PUBLIC_DATA")):
        pytest.skip("FIXDESK_PUBLIC_DATA is not set")
    log = Path(folder, "venues/data/deribit/captured.txt")
    summary = fixdesk("log", log, "--summary", "--json").json
    assert [order["status"] for order in summary["orders"]] == ["canceled", "filled"]
    assert summary["orders"][1]["fills"][0]["exec_id"] == "BTC-27DEC19#2350428"
    assert "missing-fill" not in [finding["code"] for finding in summary["findings"]]


A, B = f"{OURS} 17=E 150=F 39=1 32=40 31=10 14=40", f"{OURS} 17=E 150=F 39=1 32=40 31=9 14=80"


@pytest.mark.parametrize(
    "lines", [(A, B), (A, B, f"{A} 97=Y", f"{B} 97=Y"), (f"{B} 34=3", f"{A} 34=2 43=Y")]
)
def test_two_fills_under_one_exec_id_both_count_if_cum_qty_rises(lines):
    tape = working(*lines)
    assert (fills(tape), tape.position) == ([("40", "10"), ("40", "9")], "80")
    assert not tape.blotter.alerts()


def test_a_replay_with_todays_total_is_no_second_fill():
    tape = working(A, B.replace("17=E", "17=F"), A.replace("14=40", "14=80 97=Y"))
    assert (len(fills(tape)), tape.position) == (2, "80")


def test_the_position_follows_cum_qty_when_a_repeat_does_not_add_up():
    tape = working(A, B.replace("14=80", "14=90"))
    assert tape.position == "90" and "missing-fill" in tape.codes


@pytest.mark.parametrize(
    ("capture", "position"),
    [
        ("487=1 19=E", "0"),
        ("150=H 17=X 19=E 552=1 54=1 37=O1 11=C1", "0"),
        ("856=6 17=E 32=40 31=10", "0"),
        ("487=2 19=E 17=X 32=25 31=9", "25"),
        ("487=0 17=E 32=40 31=10", "40"),
    ],
)
def test_a_trade_capture_changes_the_fill_that_it_names(capture, position):
    tape = working(A, *[f"< 35=AE 571=T9 55=XYZ {capture}"] * 2)
    assert (tape.position, tape.order.leaves, tape.blotter.alerts()) == (position, 60, [])


@pytest.mark.parametrize(
    ("capture", "code"),
    [("487=1 572=T1", "unknown-execution"), ("487=0 17=Z 32=5 31=10", "unbooked-trade")],
)
def test_a_trade_capture_that_names_no_fill_of_ours_is_an_alert(capture, code):
    tape = working(A, f"< 35=AE 571=T9 55=XYZ {capture}")
    assert (tape.position, len(tape.json["orders"]), tape.codes) == ("40", 1, [code])


def test_a_captured_trade_of_a_known_order_is_an_alert_until_its_fill_comes():
    capture = "< 35=AE 571=T9 487=0 1003=T 55=XYZ 32=40 31=10 552=1 54=1 37=O1 11=C1"
    tape = working(capture, capture)
    assert (tape.position, tape.codes) == ("0", ["unbooked-trade"])
    assert (tape.play(A).position, tape.codes) == ("40", [])


@pytest.mark.parametrize(
    "trouble",
    [
        "35=AE 571=T9 55=XYZ 487=1 572=T1",
        "35=8 11=C1 37=O1 17=S 150=F 39=1 54=2 32=1 31=10 14=41 151=59",
    ],
)
def test_an_alert_marks_the_holding_that_it_is_about_for_that_day(trouble):
    other = "< 35=8 11=Z 37=OZ 17=Z 55=ABC 54=1 38=1 150=F 39=2 32=1 31=5 14=1 151=0"
    tape = working(A, other, f"< {trouble}", "< 35=8 11=C1 37=O1 17=X 150=4 39=4 151=0")
    assert [each.symbol for each in tape.blotter.holdings() if each.doubt] == ["XYZ"]
    assert not tape.next_day().blotter.doubts()


@pytest.mark.parametrize("kind", ["150=5 41=C1", "150=5", "150=D 41=C1"])
def test_a_cancel_quotes_the_id_under_which_the_venue_amended_the_order(kind):
    tape = working(f"< 35=8 11=V1 37=O1 17=R 39=0 38=100 44=9 14=0 151=100 {kind}")
    assert " 41=V1 " in body(tape.type("cancel 1"))


def spread(side, legs, price=2):
    terms = f"11=S 55=CAL 54={side} 38=10"
    fill = f"37=O 17=E 150=F 39=1 32=5 31={price} 14=5 151=5 442=3"
    return Tape(f"> 35=D {terms} 40=2 44=2", f"< 35=8 {terms} {fill} {legs}".strip())


LEGS = "555=2 600=ES 610=202703 624={} 623=1 637=102 600=ES 610=202706 624={} 623=1 637=100"
BOUGHT, SOLD = {"ES 202703": "5", "ES 202706": "-5"}, {"ES 202703": "-5", "ES 202706": "5"}


@pytest.mark.parametrize(
    ("side", "legs", "positions"),
    [
        (1, LEGS.format(1, 2), BOUGHT),
        (2, LEGS.format(1, 2), SOLD),
        (2, LEGS.format(2, 1), SOLD),
        (1, "50555=2 50600=A 50624=1 50687=5 50600=B 50624=2 50687=10", {"A": "5", "B": "-10"}),
        (1, "555=2 600=A 624=1 687=10 600=B 624=2 687=20", {"A": "5", "B": "-10"}),
        (1, "555=2 600=A 624=1 1418=5 600=B 624=2 1418=15", {"A": "5", "B": "-15"}),
        (1, "", {"CAL": "5"}),
        (1, "555=2 600=A 600=B", {"CAL": "5"}),
        (1, "555=3 600=A 624=1 600=B 624=2 600=C 624=1", {"CAL": "5"}),
        (2, "555=2 600=A 624=1 600=B 624=2", {"CAL": "-5"}),
    ],
)
def test_a_spread_in_one_report_is_held_as_its_legs_or_else_as_itself(side, legs, positions):
    tape = spread(side, legs)
    assert tape.json["positions"] == positions
    tape.play("< 35=8 11=S 37=O 17=B 19=E 150=H 39=0 14=0 151=10")
    assert tape.json["positions"] == dict.fromkeys(positions, "0")


@pytest.mark.parametrize("legs", ["", LEGS.format(1, 2)])
def test_leg_reports_take_the_place_of_what_the_spreads_report_said(legs):
    tape = spread(1, legs)
    assert tape.json["positions"]
    leg = "< 35=8 11=S 37=O 150=F 39=1 442=2 55=ES 32=5 31=100 17=L"
    assert tape.play(f"{leg}1 54=1 200=202703").codes == ["missing-leg"]
    tape.play(f"{leg}2 54=2 200=202706")
    assert (tape.json["positions"], tape.codes) == (BOUGHT, [])


def test_a_public_log_whose_orders_share_their_ids_adds_up_to_its_fills(fixdesk):
    if not (folder := os.environ.get("FIXDESK_PUBLIC_DATA")):
        pytest.skip("FIXDESK_PUBLIC_DATA is not set")
    log = Path(folder, "corpus/logs/qfn-fix44-rejects-nul.messages.log")
    positions = fixdesk("log", log, "--summary", "--json").json["positions"]
    assert (positions["PETR4"], positions["VALE3"]) == ("2868699", "3300611")
