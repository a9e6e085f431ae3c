"""An order's fills, with their busts and corrections."""

import copy
from dataclasses import replace
from datetime import date
from decimal import Decimal

from fixdesk.trading.commands import Side
from fixdesk.trading.events import FillRole, Origin, Report, ReportKind
from fixdesk.trading.value import value


@value
class Fill:
    exec_id: str
    symbol: str
    side: Side | None
    quantity: Decimal
    price: Decimal | None
    role: FillRole
    origin: Origin
    trade_day: date | None


class Fills:
    def __init__(self) -> None:
        self.standing: list[Fill] = []
        self.quantity = self._priced = self._cost = Decimal(0)
        self.orphans: list[Report] = []
        self._booked: list[Fill] = []
        self._adjustments: list[Report] = []

    def copy(self) -> "Fills":
        twin = Fills()
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    @property
    def adjusted(self) -> bool:
        return bool(self._adjustments)

    @property
    def average_price(self) -> Decimal | None:
        return self._cost / self._priced if self._priced else None

    def symbols(self) -> set[str]:
        """Of busted fills too."""
        return {fill.symbol for fill in self._booked}

    def was_changed(self, exec_id: str) -> bool:
        """Whether a bust or a correction of this fill has come ahead of it."""
        return bool(self.orphans) and any(each.refers_to == exec_id for each in self.orphans)

    def book(self, fill: Fill) -> None:
        self._booked.append(fill)
        if self._adjustments:
            self._work_out_again()
        else:
            self._count(fill)

    def adjust(self, report: Report) -> None:
        """A bust or a correction. One whose fill has not come yet is kept until it does."""
        self._adjustments.append(report)
        self._work_out_again()

    def _work_out_again(self) -> None:
        current: list[Fill | None] = list(self._booked)
        known_as = [{fill.exec_id} for fill in self._booked]
        self.orphans = []
        for report in self._adjustments:
            named = [index for index, ids in enumerate(known_as) if report.refers_to in ids]
            if not named:
                self.orphans.append(report)
                continue
            index = max(named, key=lambda each: (_likeness(self._booked[each], report), each))
            known_as[index].add(report.exec_id)
            current[index] = _adjusted(current[index], report)
        self.standing = []
        self.quantity = self._priced = self._cost = Decimal(0)
        for fill in filter(None, current):
            self._count(fill)

    def _count(self, fill: Fill) -> None:
        self.standing.append(fill)
        if fill.role is not FillRole.LEG:
            self.quantity += fill.quantity
            if fill.price is not None:
                self._priced += fill.quantity
                self._cost += fill.quantity * fill.price


def _likeness(fill: Fill, report: Report) -> tuple[bool, ...]:
    """Legs, other days, and the trade put in a busted one's place can reuse an ExecID."""
    return (
        fill.symbol == report.symbol,
        fill.side == report.side,
        fill.trade_day == report.trade_day,
        fill.role == report.role,
        fill.origin.rank < report.origin.rank,
    )


def _adjusted(fill: Fill | None, report: Report) -> Fill | None:
    if fill is None or report.kind is ReportKind.BUST or report.last_quantity == 0:
        return None
    return replace(
        fill,
        exec_id=report.exec_id or fill.exec_id,
        quantity=fill.quantity if report.last_quantity is None else report.last_quantity,
        price=fill.price if report.last_price is None else report.last_price,
    )
