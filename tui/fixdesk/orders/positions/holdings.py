"""The positions that a blotter's orders add up to, kept in step fill by fill."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from fixdesk.lines.commands import Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts, Group
from fixdesk.orders.events import Origin, PositionSet, SeqPosition
from fixdesk.orders.fills import Fill
from fixdesk.orders.order import Order
from fixdesk.orders.positions.position import Adjustment, Position, Positions


@dataclass
class Totals:
    """`unreported` is what an order has filled beyond its fill reports, by the order's number.

    Of that, `absorbed` is what a position that was set by hand has taken in.
    """

    traded: Positions
    unreported: dict[int, list[Fill]] = field(default_factory=dict)
    newest: dict[str, SeqPosition] = field(default_factory=dict)
    regroupings: int = 0
    by_hand: list[Adjustment] = field(default_factory=list)
    absorbed: list[Fill] = field(default_factory=list)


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
        return self.totals().traded.plus(self._unreported())

    def _unreported(self) -> list[Fill]:
        absorbed = self._totals.absorbed
        fills = [fill for _, own in sorted(self._totals.unreported.items()) for fill in own]
        if not absorbed:
            return fills
        reported_since = [_reversed(fill) for fill in absorbed if fill not in fills]
        return [fill for fill in fills if fill not in absorbed] + reported_since

    def set_by_hand(self, word: PositionSet) -> None:
        self._contracts.meet(word.contract)
        totals, group = self.totals(), self._contracts.group(word.contract)

        def is_its(fill: Fill) -> bool:
            return fill.account == word.account and self._contracts.find(fill.contract) is group

        traded, held = (
            each.accounts_in(word.contract).get(word.account, Position()).quantity
            for each in (totals.traded, self.positions())
        )
        now = [f for own in totals.unreported.values() for f in own if f.quantity and is_its(f)]
        totals.absorbed = [fill for fill in totals.absorbed if not is_its(fill)] + now
        change = (held - traded, word.quantity - held, word.price)
        totals.by_hand.append(Adjustment(word.origin, word.contract, word.account, *change))
        totals.traded.adjust(totals.by_hand[-1])

    def show(self, origin: Origin, contract: Contract, account: str) -> None:
        """Gives a row to a position that only the venue knows of."""
        if account not in self.positions().accounts_in(contract):
            self.set_by_hand(PositionSet(origin, contract, account, Decimal(0), None, ""))

    def set_since(self, order: Order, moment: datetime) -> bool:
        """Whether a position that the order moves has been changed by hand since then."""
        later = [x.contract for x in self._totals.by_hand if x.change and x.origin.at > moment]
        own = set(map(self._contracts.find, order.contracts_held)) if later else ()
        return any(self._contracts.find(contract) in own for contract in later)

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
        by_hand = [each for each in self._totals.by_hand if each.contract.key in group.members]
        sources: list[Sequence[Fill | Adjustment]] = [*by_session.values(), by_hand]
        in_order = heapq.merge(*sources, key=lambda each: each.origin.row)
        self._totals.traded.start_again(group, in_order)


def _reversed(fill: Fill) -> Fill:
    return replace(fill, side=fill.side and (Side.SELL if fill.side is Side.BUY else Side.BUY))
