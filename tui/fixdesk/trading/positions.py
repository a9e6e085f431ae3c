"""Net positions at average cost."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fixdesk.trading.commands import Side
from fixdesk.trading.events import FillRole
from fixdesk.trading.fills import Fill
from fixdesk.trading.value import value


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
        before = self.quantity
        self.quantity += size if side is Side.BUY else -size
        if not self.quantity:
            self.average_price = None
        elif before * self.quantity <= 0:
            self.average_price = price
        elif abs(self.quantity) > abs(before):
            if price is None or self.average_price is None:
                self.average_price = None
            else:
                cost = abs(before) * self.average_price + size * price
                self.average_price = cost / abs(self.quantity)


def add_fill(positions: dict[str, Position], fill: Fill) -> None:
    """A strategy is held as its legs, so its own fill moves no position."""
    if fill.role is FillRole.STRATEGY or fill.side is None:
        return
    position = positions.setdefault(fill.symbol, Position())
    position.add(fill.side, fill.quantity, fill.price)
    if fill.price is not None:
        position.last_trade = Trade(fill.price, fill.origin.at, fill.quantity)
