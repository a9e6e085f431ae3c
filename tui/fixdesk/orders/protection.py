"""Exits that the desk does not manage: those of a venue's lists, and those that flatten cancels."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from fixdesk.errors import Finding
from fixdesk.lines.commands import ListKind, Side, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Origin, RequestKind
from fixdesk.orders.exits import UNPROTECTED, HeldIn, outlived
from fixdesk.orders.findings import listed
from fixdesk.orders.order import Order
from fixdesk.orders.order_state import ZERO
from fixdesk.orders.positions import pnl_text

_VENUES_OWN = frozenset(ListKind)


@dataclass(eq=False)
class _VenueList:
    orders: list[Order] = field(default_factory=list)
    passed_by: Origin | None = None

    @property
    def is_open(self) -> bool:
        return any(each.is_open for each in self.orders)

    @property
    def account(self) -> str:
        return self.orders[0].terms.account or ""

    @property
    def exits(self) -> list[Order]:
        """An OCO's orders are exits only if they are alike in contract and side."""
        first = self.orders[0]
        same = [each for each in self.orders if each.symbol == first.symbol]
        if first.list_kind != ListKind.OCO:
            return [each for each in same if each.side is not first.side]
        return same if [x.side for x in same] == [first.side] * len(self.orders) else []

    @property
    def to_close(self) -> Decimal:
        """The position that its open exits are for. Short is below 0."""
        first, exits = self.orders[0], self.exits
        if not (working := [each for each in exits if each.is_open]):
            return ZERO
        most = max(each.quantity for each in working)
        if first.list_kind != ListKind.OCO:
            most = min(most, first.filled)
        return max(most - sum(each.filled for each in exits), ZERO) * _closes(working[0])


@dataclass
class VenueLists:
    """A list counts as protection once another trade has lowered a position that covered it."""

    _lists: dict[Contract, dict[str, _VenueList]] = field(default_factory=dict)
    _of_id: dict[str, _VenueList] = field(default_factory=dict)
    _held: dict[Contract, Mapping[str, Decimal]] = field(default_factory=dict)
    _passed: dict[_VenueList, None] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self._lists)

    def take(self, order: Order, held_in: HeldIn) -> None:
        if order.list_kind not in _VENUES_OWN:
            return
        if not (its_list := self._of_id.get(order.list_id)):
            its_list = self._of_id[order.list_id] = _VenueList()
            self._lists.setdefault(order.stated, {})[order.list_id] = its_list
            self._held.setdefault(order.stated, held_in(order.stated))
        its_list.orders.append(order)

    def follow(self, origin: Origin, held_in: HeldIn) -> None:
        for stated, lists in list(self._lists.items()):
            newest = next(reversed(lists.values()))
            was, now = self._held[stated], held_in(newest.orders[0].contract)
            if now == was:
                continue
            self._held[stated] = now
            for each in lists.values():
                before, after = (held.get(each.account, ZERO) for held in (was, now))
                is_its_own = any(order.last_row == origin.row for order in each.orders)
                due = ZERO if is_its_own else each.to_close
                if due and before / due >= 1 and after / due < before / due:
                    each.passed_by, self._passed[each] = origin, None
            self._forget_the_ended(stated)

    def _forget_the_ended(self, stated: Contract) -> None:
        lists = self._lists[stated]
        for list_id in [key for key, each in lists.items() if not each.is_open]:
            self._passed.pop(lists.pop(list_id), None)
            del self._of_id[list_id]
        if not lists:
            del self._lists[stated], self._held[stated]

    def carried_over(self) -> "VenueLists":
        for stated in list(self._lists):
            self._forget_the_ended(stated)
        return self

    def findings(self, held_in: HeldIn) -> Iterator[Finding]:
        together = defaultdict[tuple[str, str, bool], list[_VenueList]](list)
        for each in self._passed:
            if due := each.to_close:
                together[each.orders[0].symbol, each.account, due > 0].append(each)
        for (_, account, _), lists in together.items():
            position = held_in(lists[0].orders[0].contract).get(account, ZERO)
            for each in lists if position / sum(x.to_close for x in lists) < 1 else ():
                first, exits = each.orders[0], [x for x in each.exits if x.is_open]
                label = f"the venue's {first.list_kind} {first.label}"
                yield outlived(label, exits, each.to_close, position, each.passed_by)


@dataclass
class CanceledExits:
    """The orders that a flatten set out to cancel, until it has closed their position.

    It is kept by `scope`, the contract and account. Those `under_way` are this process's own.
    """

    by_scope: dict[str, dict[Order, Origin]] = field(default_factory=dict)
    under_way: list[str] = field(default_factory=list)

    def take(self, scope: str, orders: list[Order], origin: Origin) -> None:
        """With no orders, the flatten is done."""
        earlier = self.by_scope.pop(scope, {})
        if orders:
            self.by_scope[scope] = earlier | dict.fromkeys(orders, origin)

    def follow(self, held_in: HeldIn) -> None:
        """Once the position has gone in another way, a later one is none of that flatten's."""
        for scope, orders in list(self.by_scope.items()):
            if not any(_is_being_canceled(x) or _held_behind(x, held_in) for x in reversed(orders)):
                del self.by_scope[scope]

    def orders(self) -> list[Order]:
        return [order for orders in self.by_scope.values() for order in orders]

    def carried_over(self) -> "CanceledExits":
        return CanceledExits(dict(self.by_scope))

    def findings(
        self, held_in: HeldIn, open_orders: Callable[[], list[Order]]
    ) -> Iterator[Finding]:
        for scope, orders in self.by_scope.items():
            if scope not in self.under_way:
                yield from _left_bare(orders, held_in, open_orders())


def _left_bare(
    orders: dict[Order, Origin], held_in: HeldIn, open_orders: list[Order]
) -> Iterator[Finding]:
    """Unless stops or targets that were placed since would close it all."""
    gone = (x for x in orders if x.status is Status.CANCELED or _is_being_canceled(x))
    if not (exits := [each for each in gone if _held_behind(each, held_in)]):
        return
    held = {pair for each in exits for pair in _held_behind(each, held_in).items()}
    first, origin = exits[0], orders[exits[-1]]
    anew = [
        each
        for each in open_orders
        if each.opened_at > origin.at and each.status in (Status.WORKING, Status.PARTIAL)
        if (each.symbol, each.side) == (first.symbol, first.side)
        if not held.isdisjoint(_held_behind(each, held_in).items())
    ]
    # A stop and a target are for the same lots, linked or not.
    stops = sum(x.leaves for x in anew if x.terms.stop is not None)
    targets = sum(x.leaves for x in anew if x.terms.stop is None and x.terms.price is not None)
    if max(stops, targets) < sum(abs(size) for _, size in held):
        left = ", ".join(
            f"{first.symbol}{account and f' in {account}'} {pnl_text.size(size)}"
            for account, size in sorted(held)
        )
        yield Finding(UNPROTECTED, left_open(exits, left), True, origin)


def left_open(exits: list[Order], held: str) -> str:
    verb = "may have canceled" if any(each.is_open for each in exits) else "canceled"
    return f"Flatten {verb} {listed(exits)}, and then did not close {held}."


def _closes(order: Order) -> int:
    """The sign of the position that it would close."""
    return 1 if order.side is Side.SELL else -1


def _is_being_canceled(order: Order) -> bool:
    return order.is_open and bool(order.unsettled(RequestKind.CANCEL))


def _held_behind(order: Order, held_in: HeldIn) -> dict[str, Decimal]:
    """What it would have closed. An order with no account may be in any."""
    return {
        account: size
        for account, size in held_in(order.contract).items()
        if size * _closes(order) > 0 and order.terms.account in (None, account)
    }
