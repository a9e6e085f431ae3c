"""Which rows the Orders pane has. Only those of an order that has changed are made again."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from sortedcontainers import SortedKeyList

from fixdesk.orders.blotter import Blotter
from fixdesk.orders.events import FillRole
from fixdesk.orders.fills import Fill
from fixdesk.orders.narration import describe_order
from fixdesk.orders.order import Order

_WIDEST_LABEL = 8

Place = tuple[Any, int, int]


def _price_of(order: Order) -> Decimal:
    prices = (order.terms.stop, order.terms.price)
    return next((price for price in prices if price is not None), Decimal("Infinity"))


SORT_KEYS: dict[str, Callable[[Order], Any]] = {
    "time": lambda order: -order.number,
    "side": lambda order: order.side or "",
    "qty": attrgetter("quantity"),
    "symbol": attrgetter("symbol"),
    "price": _price_of,
    "status": lambda order: (not order.is_open, order.status),
    "account": lambda order: order.terms.account or "",
}


@dataclass(frozen=True, slots=True)
class _Reversed:
    key: Any

    def __lt__(self, other: "_Reversed") -> bool:
        return bool(other.key < self.key)


@dataclass(frozen=True)
class Selection:
    """Which orders are shown, and in what order."""

    words: tuple[str, ...] = ()
    working_only: bool = False
    sorted_by: str = "time"
    is_reversed: bool = False

    def admits(self, order: Order) -> bool:
        if self.working_only and not order.is_open:
            return False
        if not self.words:
            return True
        # An id counts only whole, or nearly any figure would be found in one.
        text, ids = _searched(order), (order.cl_ord_id.lower(), order.order_id.lower())
        return all(word in text or word in ids for word in self.words)

    def key(self, order: Order) -> Any:
        key = SORT_KEYS[self.sorted_by](order)
        return _Reversed(key) if self.is_reversed else key


def _searched(order: Order) -> str:
    told = (order.label, describe_order(order), order.status, order.terms.account, order.text)
    return " ".join(filter(None, (*told, order.list_kind))).lower()


@dataclass(frozen=True, slots=True)
class Row:
    order: Order
    is_heading: bool = False
    line: int = 0
    leg: Fill | None = None
    place: Place = field(default=(0, 0, 0), compare=False)


class OrderRows:
    """A list stands whole, where the newest of its orders that is selected would."""

    def __init__(self, blotter: Blotter, lines_needed: Callable[[Order], int]) -> None:
        self.rows: SortedKeyList[Row, Place] = SortedKeyList(key=attrgetter("place"))
        self.label_width = 1
        self.selection = Selection()
        self._kept: Order | None = None
        self._blotter, self._lines_needed = blotter, lines_needed
        self._changes = blotter.watch()
        self._changes |= dict.fromkeys(blotter.orders)
        self._lines: dict[Order, int] = {}
        self._of_group: dict[Order | str, list[Row]] = {}

    def select(self, selection: Selection) -> None:
        self.selection, self._kept = selection, None
        self.rows.clear()
        self._of_group.clear()
        self._changes |= dict.fromkeys(self._blotter.orders)

    def keep(self, order: Order | None) -> None:
        """This one stays in spite of the selection, or another would slide under the cursor."""
        if order is not self._kept:
            if self._kept and not self.selection.admits(self._kept):
                self._changes[self._kept] = None
            self._kept = order

    def fit_those_in(self, view: slice, today: date) -> None:
        """Only the orders in view are measured, which keeps a flood quick."""
        while True:
            for order in {row.order for row in self.rows[view]}:
                if (lines := self._lines_needed(order)) != self._lines.get(order, 1):
                    self._lines[order], self._changes[order] = lines, None
            if not self._changes:
                return
            self.catch_up(today)

    def catch_up(self, today: date) -> None:
        for group in {_group_of(order) for order in self._changes}:
            members = self._blotter.lists[group] if isinstance(group, str) else [group]
            for row in self._of_group.pop(group, ()):
                self.rows.remove(row)
            current = [order for order in members if order.is_current(today)]
            if shown := [x for x in current if x is self._kept or self.selection.admits(x)]:
                newest = max(shown, key=attrgetter("number"))
                self._of_group[group] = rows = self._rows_of(members, newest)
                for row in rows:
                    self.rows.add(row)
        self._changes.clear()

    def position_of(self, row: Row) -> int | None:
        """Of a row that has since been made again. One that has gone yields to its order's."""
        rows = self._of_group.get(_group_of(row.order), [])
        same = [each for each in rows if each == row] or [r for r in rows if r == Row(row.order)]
        return self.rows.index(same[0]) if same else None

    def _rows_of(self, members: list[Order], newest: Order) -> list[Row]:
        rows = [Row(members[0], is_heading=True)] if members[0].list_id else []
        for order in members:
            self.label_width = min(max(self.label_width, len(order.label)), _WIDEST_LABEL)
            rows += [Row(order, line=line) for line in range(self._lines.get(order, 1))]
            rows += [Row(order, leg=f) for f in order.fills.held if f.role is FillRole.LEG]
        key = self.selection.key(newest)
        return [replace(row, place=(key, -newest.number, at)) for at, row in enumerate(rows)]


def _group_of(order: Order) -> Order | str:
    return order.list_id or order
