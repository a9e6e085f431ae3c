"""The positions that a blotter's orders add up to, kept in step fill by fill."""

import heapq

from fixdesk.trading.events import Rank
from fixdesk.trading.fills import Fill
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position, add_fill


class Holdings:
    def __init__(self, orders: list[Order]) -> None:
        self._orders = orders
        self._positions: dict[str, Position] | None = {}
        self._counted: dict[Order, int] = {}
        self._irregular: set[Order] = set()
        self._newest: dict[str, Rank] = {}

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
        if order in self._irregular or not all(map(self._is_newest, added)):
            self._positions = None
        for fill in added:
            if self._is_newest(fill):
                self._newest[fill.origin.session] = fill.origin.rank
            if self._positions is not None:
                add_fill(self._positions, fill)

    def recount(self) -> None:
        self._positions = None

    def _is_newest(self, fill: Fill) -> bool:
        return fill.origin.rank > self._newest.get(fill.origin.session, (-1, 0))

    def _from_scratch(self) -> dict[str, Position]:
        positions: dict[str, Position] = {}
        fills = [fill for order in self._orders for fill in order.fills.standing]
        by_session: dict[str, list[Fill]] = {}
        for fill in sorted(fills, key=lambda each: each.origin.rank):
            by_session.setdefault(fill.origin.session, []).append(fill)
            self._newest[fill.origin.session] = fill.origin.rank
        for fill in heapq.merge(*by_session.values(), key=lambda each: each.origin.row):
            add_fill(positions, fill)
        for order in self._orders:
            if order.side and not order.is_strategy and (order.unreported or order.fills.adjusted):
                position = positions.setdefault(order.symbol, Position())
                position.add(order.side, order.unreported, None)
        return positions
