"""Which rows the Orders pane has. Only those of an order that has changed are made again."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from operator import attrgetter

from sortedcontainers import SortedKeyList

from fixdesk.orders.blotter import Blotter
from fixdesk.orders.events import FillRole
from fixdesk.orders.fills import Fill
from fixdesk.orders.order import Order

_WIDEST_LABEL = 8


@dataclass(frozen=True, slots=True)
class Row:
    order: Order
    is_heading: bool = False
    line: int = 0
    leg: Fill | None = None
    place: tuple[int, int] = field(default=(0, 0), compare=False)


class OrderRows:
    """Newest first, and a list where its newest current order would stand."""

    def __init__(self, blotter: Blotter, lines_needed: Callable[[Order], int]) -> None:
        self.rows: SortedKeyList[Row, tuple[int, int]] = SortedKeyList(key=attrgetter("place"))
        self.label_width = 1
        self._blotter, self._lines_needed = blotter, lines_needed
        self._changes = blotter.watch()
        self._changes |= dict.fromkeys(blotter.orders)
        self._lines: dict[Order, int] = {}
        self._of_group: dict[Order | str, list[Row]] = {}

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
            if current := [order.number for order in members if order.is_current(today)]:
                self._of_group[group] = rows = self._rows_of(members, max(current))
                for row in rows:
                    self.rows.add(row)
        self._changes.clear()

    def position_of(self, row: Row) -> int | None:
        """Of a row that has since been made again. One that has gone yields to its order's."""
        rows = self._of_group.get(_group_of(row.order), [])
        same = [each for each in rows if each == row] or [r for r in rows if r == Row(row.order)]
        return self.rows.index(same[0]) if same else None

    def _rows_of(self, members: list[Order], newest: int) -> list[Row]:
        rows = [Row(members[0], is_heading=True)] if members[0].list_id else []
        for order in members:
            self.label_width = min(max(self.label_width, len(order.label)), _WIDEST_LABEL)
            rows += [Row(order, line=line) for line in range(self._lines.get(order, 1))]
            rows += [Row(order, leg=f) for f in order.fills.held if f.role is FillRole.LEG]
        return [replace(row, place=(-newest, at)) for at, row in enumerate(rows)]


def _group_of(order: Order) -> Order | str:
    return order.list_id or order
