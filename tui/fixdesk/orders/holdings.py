"""The positions that a blotter's orders add up to, kept in step fill by fill."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts, Group
from fixdesk.orders.events import SeqPosition
from fixdesk.orders.fills import Fill
from fixdesk.orders.order import Order
from fixdesk.orders.positions import Positions


@dataclass
class Totals:
    """`unreported` is what an order has filled beyond its fill reports, by the order's number."""

    traded: Positions
    unreported: dict[int, list[Fill]] = field(default_factory=dict)
    newest: dict[str, SeqPosition] = field(default_factory=dict)
    regroupings: int = 0


class Holdings:
    def __init__(self, held_in: Callable[[str], Iterable[Fill]], totals: Totals) -> None:
        self._held_in, self._totals = held_in, totals
        self._contracts: Contracts = totals.traded.contracts
        self._counted: dict[Order, tuple[Sequence[Fill], int]] = {}
        self._stale: dict[Group, None] = {}

    def totals(self) -> Totals:
        totals, contracts = self._totals, self._contracts
        if totals.regroupings != contracts.regroupings:
            totals.regroupings = contracts.regroupings
            self._stale |= dict.fromkeys([*totals.traded.groups(), *contracts.groups()])
        for group in self._stale:
            self._add_up_again(group)
        self._stale.clear()
        return totals

    def positions(self) -> Positions:
        totals = self.totals()
        return totals.traded.plus([f for _, own in sorted(totals.unreported.items()) for f in own])

    def take_as_counted(self, order: Order) -> None:
        self._counted[order] = order.fills.held, len(order.fills.held)

    def follow(self, order: Order) -> None:
        """Average cost depends on the order of trades, so only the newest can simply be added."""
        totals, held = self._totals, order.fills.held
        if unreported := order.unreported_fills():
            totals.unreported[order.number] = unreported
        else:
            totals.unreported.pop(order.number, None)
        before, counted = self._counted.get(order, ((), 0))
        if counted and before is not held and before[:counted] != held[:counted]:
            # A bust, a correction or a late report has changed what was counted.
            self._recount({fill.contract: None for fill in (*before, *held)})
        for fill in held[counted:]:
            totals.traded.add(fill)
            if fill.origin.rank >= totals.newest.get(fill.origin.session, (-1, 0)):
                totals.newest[fill.origin.session] = fill.origin.rank
            else:
                self._recount([fill.contract])
        if counted or held:
            self.take_as_counted(order)

    def _recount(self, contracts: Iterable[Contract]) -> None:
        self._stale |= dict.fromkeys(filter(None, map(self._contracts.find, contracts)))
        self._stale |= {group: None for group in self._totals.traded.groups() if not group.members}

    def _add_up_again(self, group: Group) -> None:
        symbols = sorted({each.symbol for each in group.members.values()})
        fills = (f for symbol in symbols for f in self._held_in(symbol))
        by_session: dict[str, list[Fill]] = {}
        for fill in sorted(fills, key=lambda each: each.origin.rank):
            if fill.contract.key in group.members:
                by_session.setdefault(fill.origin.session, []).append(fill)
        newest = self._totals.newest
        for session, own in by_session.items():
            newest[session] = max(newest.get(session, (-1, 0)), own[-1].origin.rank)
        in_order = heapq.merge(*by_session.values(), key=lambda each: each.origin.row)
        self._totals.traded.start_again(group, in_order)
