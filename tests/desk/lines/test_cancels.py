"""Canceling several orders in one line."""

import pytest

from fixdesk.errors import InputError, StoppedError
from tests.support.desk import trading_at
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
