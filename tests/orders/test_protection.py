"""Exits that outlive their position, and a position that outlives its exits."""

import pytest

from fixdesk.orders.events import FlattenNote, Ids
from tests.support.tape import Tape

OCO = "oco sell 5 XYZ @ 103 as T ; sell 5 XYZ stop 97 as S"
OPO = "opo buy 5 XYZ @ 99 ; sell 5 XYZ @ 103 as T"


def place(tape, line):
    for cl_ord_id in (value for number, value in tape.type(line).fields if number == 11):
        tape.play(f"< 35=8 11={cl_ord_id} 37=O{cl_ord_id} 17=A{cl_ord_id} 150=0 39=0 14=0")
    return tape


def fill(tape, order):
    ids, size = f"11={order.cl_ord_id} 37={order.order_id} 17=F{order.number}", order.quantity
    return tape.play(f"< 35=8 {ids} 150=F 39=2 32={size} 31=99 14={size} 151=0")


def trade(tape, line):
    return fill(place(tape, line), tape.blotter.orders[-1])


def guarded(line):
    tape = Tape(venue="fix50sp2")
    if line == OCO:
        return place(trade(tape, "buy 5 XYZ mkt"), line)
    return fill(place(tape, line), tape.order)


@pytest.mark.parametrize(("line", "exits"), [(OCO, "T S"), (OPO, "T")])
def test_a_venues_list_that_outlives_its_position_is_an_alert_until_that_is_mended(line, exits):
    tape = guarded(line)
    assert not tape.codes
    (alert,) = trade(tape, "sell 2 XYZ mkt").blotter.alerts()
    assert "would sell 5 XYZ, and the position is now +3" in alert.message
    assert alert.message.endswith(f'type "cancel {exits}".')
    assert not trade(tape, "buy 2 XYZ mkt").codes
    assert trade(tape, "sell 5 XYZ mkt").codes == ["exits-outlive"]
    for order in tape.blotter.open_orders():
        tape.play(f"< 35=8 11={order.cl_ord_id} 17=X{order.number} 150=4 39=4 14=0")
    assert not tape.codes


def test_a_lists_own_fill_and_an_oco_that_opens_a_position_are_no_alert():
    tape = guarded(OCO)
    assert not fill(tape, tape.blotter.index.find("T")).codes
    tape = place(Tape(venue="fix50sp2"), OCO)
    assert not trade(tape, "sell 2 XYZ mkt").codes and not trade(tape, "buy 2 XYZ mkt").codes


def test_lists_that_share_a_position_count_together():
    tape = place(trade(guarded(OCO), "buy 5 XYZ mkt"), "oco sell 5 XYZ @ 104 ; sell 5 XYZ stop 96")
    assert trade(tape, "sell 5 XYZ mkt").codes == ["exits-outlive"] * 2


@pytest.mark.parametrize(
    ("line", "is_bare"),
    [
        ("sell 4 XYZ stop 90", False),
        ("oco sell 4 XYZ @ 110 ; sell 4 XYZ stop 90", False),
        ("oco sell 2 XYZ @ 110 ; sell 2 XYZ stop 90", True),
        ("sell 4 XYZ stop 90 account OTHER", True),
    ],
)
def test_only_exits_for_all_that_a_flatten_left_end_its_alert(line, is_bare):
    tape = place(trade(Tape(venue="fix50sp2"), "buy 4 XYZ mkt"), "sell 4 XYZ stop 97")
    tape.blotter.apply(FlattenNote(tape.origin(), "XYZ", (Ids("C2"),)))
    assert tape.play("< 35=8 11=C2 17=X 150=4 39=4 14=0").codes == ["unprotected"]
    assert place(tape.next_day(), line).codes == ["unprotected"] * is_bare
