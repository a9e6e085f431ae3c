"""Orders, positions and findings as scripts read them."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from fixdesk.errors import Finding
from fixdesk.orders.events import FillRole
from fixdesk.orders.fills import Fill
from fixdesk.orders.inbox import InboxItem
from fixdesk.orders.order import Order
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions.pnl import Pnl, Pricing, PricingOf
from fixdesk.orders.positions.position import Holding, Position
from fixdesk.text import plain, trimmed


@dataclass
class Statement:
    orders: list[Order] = field(default_factory=list)
    positions: dict[str, Position] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    inbox: list[InboxItem] = field(default_factory=list)
    holdings: list[Holding] = field(default_factory=list)
    halted: bool = False
    pricing_of: PricingOf = field(default=lambda _: Pricing(), compare=False)

    def as_json(self) -> dict[str, Any]:
        assumed = {x.symbol: None for x in self.holdings if x.pnl and x.pnl.multiplier_assumed}
        return {
            "orders": [order_json(order) for order in self.orders],
            "positions": {name: trimmed(each.quantity) for name, each in self.positions.items()},
            "holdings": list(map(holding_json, self.holdings)),
            **({"multiplier_assumed": list(assumed)} if assumed else {}),
            "findings": [{"code": each.code, "message": each.message} for each in self.findings],
            **({self.inbox[0].JSON_KEY: [x.as_json() for x in self.inbox]} if self.inbox else {}),
            **({"halted": True} if self.halted else {}),
        }


def order_json(order: OrderRow) -> dict[str, Any]:
    average = order.fills.average_price
    legs = [fill for fill in order.fills.held if fill.role is FillRole.LEG]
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
        "avg_price": _or_null(average) if order.filled else "0",
        "fills": [_fill_json(f) for f in order.fills.standing if f.role is not FillRole.LEG],
        **({"legs": [_leg_json(order, fill) for fill in legs]} if legs else {}),
        "text": order.text,
    }


def holding_json(holding: Holding) -> dict[str, Any]:
    return {
        "symbol": holding.symbol,
        "account": holding.account,
        "quantity": trimmed(holding.quantity),
        "avg_price": _or_null(holding.average_price),
        **(_pnl_json(holding, holding.pnl) if holding.pnl else {}),
        **({"doubt": holding.doubt} if holding.doubt else {}),
    }


def _pnl_json(holding: Holding, pnl: Pnl) -> dict[str, Any]:
    mark, today = holding.mark, holding.today
    row: dict[str, Any] = {
        "realized": _or_null(pnl.realized),
        "unrealized": _or_null(pnl.unrealized),
        "mark": trimmed(mark.price) if mark else None,
        "fees": _or_null(pnl.fees),
        "currency": pnl.currency,
    }
    if pnl.in_points:
        row["in_points"] = True
    if pnl.fees_in_doubt:
        row["fees_in_doubt"] = True
    if mark:
        row["mark_time"] = mark.at.isoformat(timespec="milliseconds")
    if pnl.has_other_fees:
        row["fees_by_currency"] = {c: _or_null(fee) for c, fee in pnl.fees_by_currency.items()}
    if today and today is not pnl:
        row["today"] = {"realized": _or_null(today.realized), "fees": _or_null(today.fees)}
    return row


def _or_null(figure: Decimal | None) -> str | None:
    return None if figure is None else trimmed(figure)


def _fill_json(fill: Fill) -> dict[str, str]:
    price = "" if fill.price is None else plain(fill.price)
    return {"exec_id": fill.exec_id, "quantity": trimmed(fill.quantity), "price": price}


def _leg_json(order: OrderRow, fill: Fill) -> dict[str, str]:
    symbol = order.contracts.name(fill.contract)
    return _fill_json(fill) | {"symbol": symbol, "side": fill.side or ""}
