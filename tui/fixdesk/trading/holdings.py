"""The positions that a blotter's orders add up to, kept in step fill by fill."""

from fixdesk.trading.events import Rank
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position, add_fill


class Holdings:
    def __init__(self, orders: list[Order]) -> None:
        self._orders = orders
        self._positions: dict[str, Position] | None = {}
        self._counted: dict[Order, int] = {}
        self._irregular: set[Order] = set()
        self._newest: Rank = (-1, 0)

    def positions(self) -> dict[str, Position]:
        if self._positions is None:
            self._positions = self._from_scratch()
        return self._positions

    def follow(self, order: Order) -> None:
        """Average cost depends on the order of trades, so only the newest can simply be added."""
        if order.unreported or order.fills.adjusted:
            self._irregular.add(order)
        fills = order.fills.standing
        added = fills[self._counted.get(order, 0) :]
        self._counted[order] = len(fills)
        if order in self._irregular or any(fill.origin.rank <= self._newest for fill in added):
            self._positions = None
        for fill in added:
            self._newest = max(self._newest, fill.origin.rank)
            if self._positions is not None:
                add_fill(self._positions, fill)

    def _from_scratch(self) -> dict[str, Position]:
        positions: dict[str, Position] = {}
        fills = [fill for order in self._orders for fill in order.fills.standing]
        for fill in sorted(fills, key=lambda each: each.origin.rank):
            add_fill(positions, fill)
            self._newest = max(self._newest, fill.origin.rank)
        for order in self._orders:
            if order.side and not order.is_strategy and (order.unreported or order.fills.adjusted):
                position = positions.setdefault(order.symbol, Position())
                position.add(order.side, order.unreported, None)
        return positions
