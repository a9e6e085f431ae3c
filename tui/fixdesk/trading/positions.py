"""Net positions at average cost."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fixdesk.trading.commands import Side
from fixdesk.trading.events import FillRole
from fixdesk.trading.fills import Fill
from fixdesk.trading.value import value

_BUY = Side.BUY


@value
class Trade:
    price: Decimal
    at: datetime
    quantity: Decimal | None = None


@dataclass
class Position:
    """`average_price` is None when flat, or when some of what is held has no known price."""

    quantity: Decimal = Decimal(0)
    average_price: Decimal | None = None
    last_trade: Trade | None = None

    def add(self, side: Side, size: Decimal, price: Decimal | None) -> None:
        before, average = self.quantity, self.average_price
        after = self.quantity = before + size if side is _BUY else before - size
        if not after:
            self.average_price = None
        elif not before or before.is_signed() != after.is_signed():
            self.average_price = price
        elif (after < before) if after.is_signed() else (after > before):
            if price is None or average is None:
                self.average_price = None
            else:
                self.average_price = (abs(before) * average + size * price) / abs(after)


def add_fill(positions: dict[str, Position], fill: Fill) -> None:
    """A strategy is held as its legs, so its own fill moves no position."""
    if fill.role is FillRole.STRATEGY or fill.side is None:
        return
    position = positions.setdefault(fill.symbol, Position())
    position.add(fill.side, fill.quantity, fill.price)
    if fill.price is not None:
        position.last_trade = Trade(fill.price, fill.origin.at, fill.quantity)
