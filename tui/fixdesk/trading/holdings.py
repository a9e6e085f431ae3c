"""The positions that a blotter's orders add up to, kept in step fill by fill."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from fixdesk.trading.commands import Side
from fixdesk.trading.events import Rank
from fixdesk.trading.fills import Fill
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position, add_fill


@dataclass
class Totals:
    """`unreported` is what an order has filled beyond its fill reports, by the order's number."""

    traded: dict[str, Position] = field(default_factory=dict)
    unreported: dict[int, tuple[str, Side, Decimal]] = field(default_factory=dict)
    newest: dict[str, Rank] = field(default_factory=dict)


class Holdings:
    def __init__(self, fills_of: Callable[[str], Iterable[Fill]], totals: Totals) -> None:
        self._fills_of, self._totals = fills_of, totals
        self._counted: dict[Order, tuple[Sequence[Fill], int]] = {}
        self._stale: set[str] = set()

    def totals(self) -> Totals:
        for symbol in sorted(self._stale):
            self._add_up_again(symbol)
        self._stale.clear()
        return self._totals

    def positions(self) -> dict[str, Position]:
        totals = self.totals()
        positions = dict(totals.traded) if totals.unreported else totals.traded
        for _, (symbol, side, size) in sorted(totals.unreported.items()):
            positions[symbol] = replace(positions.get(symbol, Position()))
            positions[symbol].add(side, size, None)
        return positions

    def take_as_counted(self, order: Order) -> None:
        self._counted[order] = order.fills.standing, len(order.fills.standing)

    def follow(self, order: Order) -> None:
        """Average cost depends on the order of trades, so only the newest can simply be added."""
        totals, fills = self._totals, order.fills
        unreported, is_regular = order.unreported, not fills.adjusted
        if (unreported or not is_regular) and order.side and not order.is_strategy:
            totals.unreported[order.number] = order.symbol, order.side, unreported
        else:
            totals.unreported.pop(order.number, None)
        before, counted = self._counted.get(order, ((), 0))
        was_redone = counted and before is not fills.standing
        if was_redone and before[:counted] != fills.standing[:counted]:
            # A late report can take the place of a fill that was counted.
            self._stale.update(fill.symbol for fill in (*before, *fills.standing))
        for fill in fills.standing[counted:]:
            if fill.origin.rank > totals.newest.get(fill.origin.session, (-1, 0)):
                totals.newest[fill.origin.session] = fill.origin.rank
            else:
                is_regular = False
            add_fill(totals.traded, fill)
        if counted or fills.standing:
            self.take_as_counted(order)
        if not is_regular:
            self.recount(order)

    def recount(self, order: Order) -> None:
        # A fill may have been booked before any report named the symbol.
        self._stale |= {"", order.symbol, *(order.fills.symbols() if order.is_strategy else ())}

    def _add_up_again(self, symbol: str) -> None:
        by_session: dict[str, list[Fill]] = {}
        for fill in sorted(self._fills_of(symbol), key=lambda each: each.origin.rank):
            by_session.setdefault(fill.origin.session, []).append(fill)
        totals, positions = self._totals, dict[str, Position]()
        for session, fills in by_session.items():
            totals.newest[session] = max(totals.newest.get(session, (-1, 0)), fills[-1].origin.rank)
        for fill in heapq.merge(*by_session.values(), key=lambda each: each.origin.row):
            add_fill(positions, fill)
        totals.traded |= positions
        if not positions:
            totals.traded.pop(symbol, None)
