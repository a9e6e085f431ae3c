"""What the desk makes of cTrader's refusals."""

import pytest

from tests.support.tape import Tape


@pytest.mark.parametrize(
    ("text", "status"),
    [("ORDER_NOT_FOUND:Order not found.", "unknown"), ("MARKET_CLOSED:", "working")],
)
def test_an_order_that_it_does_not_find_may_have_filled(text, status):
    it = Tape(venue="ctrader")
    it.type("buy 1000 1 @ 1.2")
    it.play("< 35=8 11=C1 37=5 150=0 39=0").type("cancel 1")
    assert it.play(f"< 35=j 379=C2 380=0 58={text}").order.status == status
