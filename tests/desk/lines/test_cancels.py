"""Canceling several orders in one line."""

import pytest

from fixdesk.errors import InputError, StoppedError
from tests.support.desk import trading_at
from tests.support.tape import Tape
from tests.support.venue import ScriptedVenue


async def test_orders_are_canceled_by_name_and_by_side():
    with ScriptedVenue() as venue:
        async with trading_at(venue) as trader:
            for name, order in zip(
                "ABCDE", ["buy 1 X"] * 3 + ["sell 1 X", "sell 1 Y"], strict=True
            ):
                await trader.do(f"{order} @ 9 as {name}")

            def working():
                return "".join(order.name for order in trader.desk.blotter.open_orders())

            with pytest.raises(InputError, match="Z"):
                await trader.do("cancel A Z")
            assert working() == "ABCDE"
            assert await trader.do("cancel A 1 B 58=why") == "2 orders canceled"
            assert [cancel[58] for cancel in venue.of_type("F")] == ["why", "why"]
            with pytest.raises(StoppedError, match="A is already canceled, B is"):
                await trader.do("cancel A B")
            assert (await trader.do("cancel all buy Y"), working()) == ("0 orders canceled", "CDE")
            assert (await trader.do("cancel all sell X"), working()) == ("1 order canceled", "CE")
            assert (await trader.do("cancel all buy"), working()) == ("1 order canceled", "E")
            assert (await trader.do("cancel A E"), working()) == ("1 order canceled", "")
            assert trader.warnings == ["order A is already canceled"]


@pytest.mark.parametrize(("dialect", "told"), [("fix44", "NONE"), ("fix44", "O1"), ("cqg", "NEW")])
def test_a_cancel_finds_an_order_whose_unanswered_amend_changed_its_order_id(dialect, told):
    tape = Tape(venue=dialect, tables='[defaults]\naccount = "A"')
    tape.type("buy 1 XYZ @ 10 as A")
    tape.play("< 35=8 11=C1 37=O1 17=1 150=0 39=0 14=0 151=1").type("amend A price 11")
    assert dict(tape.give_up().type("cancel A").fields)[37] == "O1"
    refused = tape.order.requests[-1].sent.ids.cl_ord_id
    tape.play(f"< 35=9 11={refused} 41=C1 37={told} 39=8 434=1 102=1")
    again = dict(tape.type("cancel A").fields)
    assert (again[41], again.get(37)) == ("C2", "NEW" if dialect == "cqg" else None)
    tape.play(f"< 35=8 11={again[11]} 41=C2 37=NEW 17=2 150=4 39=4 14=0")
    assert tape.state == "canceled 0/0"
