"""Orders and positions, made from the JSON of `fixdesk send` so that the two always agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Fill:
    exec_id: str
    quantity: Decimal
    price: Decimal | None


@dataclass(frozen=True, kw_only=True)
class Order:
    """One order at one moment, however often it was amended."""

    name: str
    number: int
    cl_ord_id: str
    order_id: str
    symbol: str
    side: str
    status: str
    quantity: Decimal
    price: Decimal | None
    filled: Decimal
    leaves: Decimal
    avg_price: Decimal | None
    fills: tuple[Fill, ...]
    text: str


@dataclass(frozen=True, kw_only=True)
class Finding:
    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Holding:
    """One account's position in one contract. `doubt` says why it may be wrong, if it may.

    Amounts are in `currency`, and None is unknown. `realized` is at average cost, before fees.
    For a future or option whose multiplier is unknown, it and `unrealized` are `in_points`.
    With `multiplier_assumed`, nothing says what the contract is, and they take it for 1.
    With `fees_in_doubt`, the venue's fees may be running totals, which were added up.
    """

    symbol: str
    account: str
    quantity: Decimal
    avg_price: Decimal | None
    realized: Decimal | None
    unrealized: Decimal | None
    mark: Decimal | None
    mark_time: datetime | None
    fees: Decimal | None
    fees_by_currency: Mapping[str, Decimal | None]
    fees_in_doubt: bool
    currency: str
    in_points: bool
    multiplier_assumed: bool
    doubt: str


@dataclass(frozen=True, kw_only=True)
class Statement:
    orders: tuple[Order, ...]
    positions: Mapping[str, Decimal]
    holdings: tuple[Holding, ...]
    findings: tuple[Finding, ...]


def statement_from(document: dict[str, Any]) -> Statement:
    assumed = document.get("multiplier_assumed", [])
    return Statement(
        orders=tuple(map(order_from, document["orders"])),
        positions={symbol: Decimal(net) for symbol, net in document["positions"].items()},
        holdings=tuple(_holding_from(each, assumed) for each in document["holdings"]),
        findings=tuple(
            Finding(code=str(each["code"]), message=each["message"])
            for each in document["findings"]
        ),
    )


def order_from(order: dict[str, Any]) -> Order:
    return Order(
        name=order["name"],
        number=order["number"],
        cl_ord_id=order["cl_ord_id"],
        order_id=order["order_id"],
        symbol=order["symbol"],
        side=str(order["side"]),
        status=str(order["status"]),
        quantity=Decimal(order["quantity"]),
        price=_figure(order["price"]),
        filled=Decimal(order["filled"]),
        leaves=Decimal(order["leaves"]),
        avg_price=_figure(order["avg_price"]),
        fills=tuple(
            Fill(
                exec_id=fill["exec_id"],
                quantity=Decimal(fill["quantity"]),
                price=_figure(fill["price"]),
            )
            for fill in order["fills"]
        ),
        text=order["text"],
    )


def _holding_from(holding: dict[str, Any], assumed: list[str]) -> Holding:
    own = {} if holding["fees"] is None else {holding["currency"]: holding["fees"]}
    fees, marked_at = holding.get("fees_by_currency", own), holding.get("mark_time")
    return Holding(
        symbol=holding["symbol"],
        account=holding["account"],
        quantity=Decimal(holding["quantity"]),
        avg_price=_figure(holding["avg_price"]),
        realized=_figure(holding["realized"]),
        unrealized=_figure(holding["unrealized"]),
        mark=_figure(holding["mark"]),
        mark_time=datetime.fromisoformat(marked_at) if marked_at else None,
        fees=_figure(holding["fees"]),
        fees_by_currency={currency: _figure(fee) for currency, fee in fees.items()},
        fees_in_doubt=holding.get("fees_in_doubt", False),
        currency=holding["currency"],
        in_points=holding.get("in_points", False),
        multiplier_assumed=holding["symbol"] in assumed,
        doubt=holding.get("doubt", ""),
    )


def _figure(text: str | None) -> Decimal | None:
    return Decimal(text) if text else None
