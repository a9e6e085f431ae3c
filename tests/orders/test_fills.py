from decimal import Decimal

import pytest

from tests.support.tape import ORDER, Tape, working

FILL_40 = "< 35=8 11=C1 17=E1 150=F 39=1 32=40 31=10 14=40 151=60"
FILL_60 = "< 35=8 11=C1 17=E2 150=F 39=2 32=60 31=9.5 14=100 151=0"
FILL_100 = "< 35=8 11=C1 17=E1 150=F 39=2 32=100 31=10 14=100 151=0"


def test_partial_fills_add_up_and_the_average_comes_from_them():
    tape = working(FILL_40)
    assert tape.state == "partial 40/60"
    tape.play(f"{FILL_60} 6=77")
    assert (tape.state, tape.position, tape.codes) == ("filled 100/0", "100", [])
    assert tape.json["orders"][0]["avg_price"] == "9.7"


def test_a_position_keeps_its_average_cost_and_may_go_short():
    tape = working(FILL_40, FILL_60, "> 35=D 11=C2 55=XYZ 54=5 38=150 40=1")
    tape.play("< 35=8 11=C2 17=E3 150=F 39=1 32=50 31=11")
    assert tape.blotter.positions()["XYZ"].average_price == Decimal("9.7")
    tape.play("< 35=8 11=C2 17=E4 150=F 39=2 32=100 31=12")
    assert (tape.position, tape.blotter.positions()["XYZ"].average_price) == ("-50", 12)


@pytest.mark.parametrize(
    ("venue", "how"),
    [
        ("fix44", "150=2 39=2"),
        ("fix44", "150=1 39=2"),
        ("fix42", "20=0 150=F 39=2"),
        ("fix40", "20=0 39=2"),
        ("fix44", "150=F"),
        ("fix44", "150=F 39=?"),
        ("fix44", "150=Z 39=2"),
        ("fix44", "150=0 39=2"),
        ("fix44", "150=F 39=2 1057=Y 20117=X 20117=Y 55=XYZ.N 58="),
    ],
)
def test_a_fill_is_booked_however_it_is_spelled(venue, how):
    tape = working(f"< 35=8 11=C1 17=E1 {how} 32=100 31=10.5", venue=venue)
    assert (tape.state, tape.position, tape.codes) == ("filled 100/0", "100", [])


@pytest.mark.parametrize("how", ["150=I", "20=3 150=1", "20=3", "150=D", "150=4"])
def test_a_report_that_only_recalls_the_last_fill_books_nothing(how):
    tape = working(FILL_40, f"< 35=8 11=C1 17=S1 {how} 39=1 32=40 31=10 14=40 151=60")
    assert (tape.state, tape.position, tape.codes) == ("partial 40/60", "40", [])


def test_a_fill_replayed_after_a_reset_counts_once_and_may_finish_the_order():
    tape = working("< 35=8 34=5 11=C1 17=E1 150=F 32=40 31=10", "< 35=A 34=1")
    tape.play("< 35=8 34=2 97=Y 11=C1 17=E1 150=F 32=40 31=10 39=2")
    assert (tape.order.status, tape.position) == ("filled", "40")
    assert tape.codes == ["duplicate-execution", "missing-fill"]


def test_a_fill_replayed_the_next_day_counts_once():
    tape = working(FILL_40).next_day().play("< 35=A 34=1", FILL_40)
    assert tape.position == "40"


def test_an_exec_id_may_serve_again_on_another_day_or_another_order():
    tape = working(FILL_40).next_day().play(FILL_60.replace("E2", "E1"))
    tape.play(f"> {ORDER}".replace("C1", "C2"), FILL_40.replace("C1", "C2"))
    assert (tape.position, tape.codes) == ("140", [])


def test_a_repeated_exec_id_with_another_size_raises_an_alert():
    tape = working(FILL_40, "< 35=8 11=C1 17=E1 150=F 39=1 32=10 31=10")
    assert tape.position == "40"
    assert [(f.code, f.alert) for f in tape.blotter.findings()] == [("duplicate-execution", True)]


@pytest.mark.parametrize(("size", "price"), [(10, 10), (40, 12)])
def test_the_position_follows_when_the_first_telling_of_a_fill_comes_last(size, price):
    fill = "< 35=8 11=C1 17=E1 150=F 39=1"
    tape = working(f"{fill} 34=9 32=40 31=10")
    assert tape.position == "40"
    tape.play(f"{fill} 34=7 43=Y 32={size} 31={price}")
    [position] = tape.blotter.positions().values()
    assert (tape.order.filled, position.quantity, position.average_price) == (size, size, price)


@pytest.mark.parametrize("exec_id", ["", "17=0 ", "17=NONE "])
def test_fills_with_no_exec_id_are_told_apart_by_their_running_total(exec_id):
    first, second = (f"< 35=8 11=C1 {exec_id}150=F 39=1 32=5 31=10 14={n}" for n in (5, 10))
    assert working(first, second, first).position == "10"


def test_a_resent_fill_whose_first_copy_was_lost_is_booked():
    tape = working(f"{FILL_60} 34=3")
    assert (tape.position, tape.codes) == ("100", ["missing-fill"])
    tape.play(f"{FILL_40} 34=2 43=Y", f"{FILL_60} 34=3 43=Y")
    assert (tape.state, tape.codes) == ("filled 100/0", [])
    assert [fill["exec_id"] for fill in tape.json["orders"][0]["fills"]] == ["E1", "E2"]


def test_reports_sent_out_of_order_never_reopen_an_order():
    tape = Tape(f"> {ORDER}", FILL_60, FILL_40, "< 35=8 11=C1 17=A 150=0 39=0 14=0 151=100")
    assert (tape.state, tape.position, tape.codes) == ("filled 100/0", "100", [])


@pytest.mark.parametrize(
    "late",
    [
        "150=0 39=0 151=100",
        "150=0 39=0 14=0 151=100",
        "150=A 39=A",
        "150=I 39=0 14=0 151=100",
        "150=5 39=5 14=0 151=100",
    ],
)
def test_a_report_that_forgets_the_fills_does_not_undo_them(late):
    tape = working(FILL_40, f"< 35=8 11=C1 17=X {late}")
    assert (tape.state, tape.codes) == ("partial 40/60", [])


def test_a_fill_without_a_running_total_is_no_mismatch():
    tape = working(FILL_40, "< 35=8 11=C1 17=E2 150=F 39=1 32=10 31=10")
    assert (tape.state, tape.codes) == ("partial 50/50", [])


@pytest.mark.parametrize(
    ("second", "position", "code"),
    [
        ("32=40 14=40", "80", "quantity-mismatch"),
        ("32=10 14=70", "70", "missing-fill"),
        ("32=70 14=110", "110", "overfill"),
        ("32=10 14=50 54=2", "30", "side-mismatch"),
        ("32=10 14=50 38=200", "50", "quantity-changed"),
    ],
)
def test_figures_that_do_not_add_up_are_reported(second, position, code):
    tape = working(FILL_40, f"< 35=8 11=C1 17=E2 150=F 39=1 31=10 {second}")
    assert (tape.position, tape.codes) == (position, [code])


@pytest.mark.parametrize(
    ("prices", "booked"),
    [("31=12.25 6=12,25", "12.25"), ("31=12,25", "12.25"), ("31=4.2e-07", "0.00000042")],
)
def test_a_comma_or_an_exponent_is_read_and_flagged(prices, booked):
    tape = working(f"< 35=8 11=C1 17=E1 150=F 32=100 {prices}")
    assert tape.json["orders"][0]["avg_price"] == booked
    assert prices.rpartition("=")[2] in tape.blotter.findings()[0].message


@pytest.mark.parametrize("size", ["", "32=abc", "32=-40", "32=NaN"])
def test_a_fill_of_unreadable_size_raises_an_alert_and_counts_by_its_running_total(size):
    tape = working(FILL_40, f"< 35=8 11=C1 17=E2 150=F 39=1 31=10 14=80 {size}".strip())
    assert tape.position == "80"
    assert all(finding.alert for finding in tape.blotter.findings())
    assert tape.codes == ["malformed-number", "missing-fill"]


BUSTS = ["150=H", "20=1 150=1", "20=1 150=2", "20=1 150=4", "20=1"]


@pytest.mark.parametrize("how", BUSTS)
@pytest.mark.parametrize("totals", ["39=1 14=10 151=90", "39=4", "14=50", ""])
def test_a_bust_removes_the_fill_and_the_order_works_on(how, totals):
    tape = working(FILL_40, "< 35=8 11=C1 17=E2 150=F 39=1 32=10 31=9 14=50 151=50")
    tape.play(f"< 35=8 11=C1 17=B1 19=E1 {how} 32=40 31=10 {totals}".strip())
    assert (tape.state, tape.position, tape.codes) == ("partial 10/90", "10", [])
    assert tape.json["orders"][0]["avg_price"] == "9"
    assert [h.what for h in tape.blotter.history[tape.order]].count("partial fill") == 2


@pytest.mark.parametrize(
    ("says", "state"),
    [("39=0 151=100", "working 0/100"), ("39=4 151=0", "canceled 0/0"), ("", "unknown 0/100")],
)
def test_the_venue_decides_what_a_busted_filled_order_becomes(says, state):
    tape = working(FILL_100, f"< 35=8 17=E2 19=E1 150=H 14=0 {says}".strip())
    assert (tape.state, tape.position) == (state, "0")


@pytest.mark.parametrize("how", ["150=G", "20=2 150=1"])
def test_a_correction_replaces_the_fill_and_can_itself_be_busted(how):
    correction = f"< 35=8 11=C1 17=E2 19=E1 {how} 32=60 31=9.9"
    tape = working(FILL_100, correction, correction)
    assert tape.json["orders"][0]["fills"] == [{"exec_id": "E2", "quantity": "60", "price": "9.9"}]
    assert tape.position == "60"
    assert tape.play("< 35=8 11=C1 17=E3 19=E2 150=H").position == "0"


def test_a_replayed_fill_does_not_undo_its_bust():
    tape = working(FILL_100, "< 35=8 11=C1 17=E2 19=E1 150=H 39=0 14=0 151=100", FILL_100)
    assert (tape.state, tape.position) == ("working 0/100", "0")


@pytest.mark.parametrize("late", ["34=2 43=Y", "34=4"])
def test_a_bust_that_overtakes_its_fill_warns_until_the_fill_comes(late):
    tape = working("< 35=8 34=3 11=C1 17=E2 19=E1 150=H 39=0 14=0 151=100")
    assert tape.codes == ["unknown-execution"]
    tape.play(f"{FILL_40} {late}")
    assert (tape.state, tape.position, tape.codes) == ("working 0/100", "0", [])


def test_a_bust_of_a_trade_of_an_order_that_we_never_saw_warns():
    tape = Tape("< 35=8 17=E2 19=E1 150=H 55=XYZ 54=1 32=5")
    assert "unknown-execution" in tape.codes
    assert tape.position == "0"


def test_a_fill_may_follow_an_expiry():
    tape = working("< 35=8 11=C1 17=X 150=C 39=C 14=0", FILL_40)
    assert (tape.state, tape.position) == ("expired 40/0", "40")
    assert tape.play(FILL_60).state == "filled 100/0"


def test_legs_move_positions_and_the_strategy_moves_the_order():
    tape = working(f"{FILL_40} 442=3")
    for leg in ("55=NEAR 54=1 31=50", "55=FAR 54=2 31=40"):
        tape.play(f"< 35=8 11=C1 17=E1 150=F 39=2 32=40 442=2 {leg}")
    assert (tape.state, tape.codes) == ("partial 40/60", [])
    assert tape.json["positions"] == {"NEAR": "40", "FAR": "-40"}


@pytest.mark.parametrize("ids", ["11=X1 37=O9", "37=O9", "11=X1", "37=NONE"])
def test_a_fill_of_an_order_that_we_never_sent_is_booked_once(ids):
    fill = f"< 35=8 {ids} 17=E9 150=F 39=2 55=XYZ 54=2 38=7 32=7 31=10 14=7"
    tape = Tape(fill, fill)
    assert (tape.state, tape.position, tape.codes[0]) == ("filled 7/0", "-7", "unsolicited-order")


def test_a_stranger_known_only_by_order_id_is_not_doubled_by_a_replay_next_day():
    fill = "< 35=8 37=O9 17=E9 150=F 39=2 55=XYZ 54=2 38=7 32=7 31=10 14=7"
    assert Tape(fill).next_day().play(fill).position == "-7"


def test_a_stranger_takes_its_symbol_and_side_from_a_later_report():
    tape = Tape("< 35=8 37=O9 17=A 150=0 39=0", "< 35=8 37=O9 17=E 150=F 55=XYZ 54=2 32=7 31=10")
    assert (len(tape.blotter.orders), tape.position) == (1, "-7")
