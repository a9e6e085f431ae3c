"""Orders, positions and findings as scripts read them."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from fixdesk.desk import storage
from fixdesk.desk.ledger import Ledger
from fixdesk.engine.journal import Journal
from fixdesk.text import plain, trimmed
from fixdesk.trading.blotter import Blotter
from fixdesk.trading.events import FillRole, GaveUp, Origin
from fixdesk.trading.fills import Fill
from fixdesk.trading.findings import Finding
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position
from fixdesk.venue.profile import Profile


@dataclass
class Statement:
    orders: list[Order] = field(default_factory=list)
    positions: dict[str, Position] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return {
            "orders": [order_json(order) for order in self.orders],
            "positions": {name: trimmed(each.quantity) for name, each in self.positions.items()},
            "findings": [{"code": each.code, "message": each.message} for each in self.findings],
        }


def order_json(order: Order) -> dict[str, Any]:
    average = order.fills.average_price
    legs = [fill for fill in order.fills.standing if fill.role is FillRole.LEG]
    return {
        "name": order.name,
        "number": order.number,
        "cl_ord_id": order.cl_ord_id,
        "order_id": order.order_id,
        "symbol": order.symbol,
        "side": order.side or "",
        "status": order.status,
        "quantity": trimmed(order.quantity),
        "price": "" if order.terms.price is None else plain(order.terms.price),
        "filled": trimmed(order.filled),
        "leaves": trimmed(order.leaves),
        "avg_price": "0" if average is None else trimmed(average),
        "fills": [_fill_json(f) for f in order.fills.standing if f.role is not FillRole.LEG],
        **({"legs": [_leg_json(fill) for fill in legs]} if legs else {}),
        "text": order.text,
    }


def _fill_json(fill: Fill) -> dict[str, str]:
    price = "" if fill.price is None else plain(fill.price)
    return {"exec_id": fill.exec_id, "quantity": trimmed(fill.quantity), "price": price}


def _leg_json(fill: Fill) -> dict[str, str]:
    return _fill_json(fill) | {"symbol": fill.symbol, "side": fill.side or ""}


def statement_since(blotter: Blotter, first_row: int, named: Iterable[Order]) -> Statement:
    """The orders that a run sent, named or heard of."""
    touched = {*named, *(order for order in blotter.orders if order.last_row >= first_row)}
    findings = [f for f in blotter.findings() if not f.origin or f.origin.row >= first_row]
    return Statement([o for o in blotter.orders if o in touched], blotter.positions(), findings)


def statement_from_journal(profile: Profile, *, every_day: bool) -> Statement:
    path = storage.latest_journal(profile)
    if path is None:
        return Statement()
    abandoned = not storage.is_in_use(path.parent)
    with contextlib.closing(Journal(path, read_only=True)) as journal:
        ledger = Ledger(profile, journal)
        ledger.catch_up()
    blotter, today = ledger.blotter, ledger.today
    if abandoned:
        now = Origin(ledger.row, datetime.now(UTC), today)
        blotter.apply(GaveUp(now, "fixdesk ended before an answer came"))
    blotter.start_day(today)
    return Statement(
        blotter.orders if every_day else blotter.current_orders(today),
        blotter.positions(),
        [f for f in blotter.findings() if every_day or not f.origin or f.origin.day >= today],
    )
