"""Orders and fills as rows, for a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

from fixdesk.orders.fees import in_one_figure
from fixdesk.orders.fills import Fill
from fixdesk.orders.order import Order
from fixdesk.orders.positions.pnl import Pricing
from fixdesk.orders.positions.position import fees_of
from fixdesk.orders.statement import Statement, order_json
from fixdesk.text import csv_cell, plain, trimmed

ORDER_COLUMNS = (
    *("name", "cl_ord_id", "order_id", "symbol", "side", "status", "quantity", "price"),
    *("filled", "leaves", "avg_price", "fills", "position", "text"),
    *("time", "account", "type", "stop", "tif"),
)
FILL_COLUMNS = (
    *("time", "account", "symbol", "side", "quantity", "price", "fee"),
    *("exec_id", "order_id", "cl_ord_id"),
)

Row = dict[str, str]


def order_rows(statement: Statement) -> Iterator[Row]:
    for order in statement.orders:
        row, terms = order_json(order), order.terms
        # A venue may report a market or stop order as the limit order that it became.
        asked = order.in_force.terms if order.in_force else terms
        position = statement.positions.get(order.symbol)
        stop = asked.stop if terms.stop is None else terms.stop
        yield row | {
            "avg_price": row["avg_price"] or "",
            "fills": "; ".join(f"{f['quantity']} @ {f['price']}" for f in row["fills"]),
            "position": trimmed(position.quantity) if position else "0",
            "time": _time(order.opened_at),
            "account": terms.account or "",
            "type": asked.type or terms.type or "",
            "stop": "" if stop is None else plain(stop),
            "tif": terms.time_in_force or "",
        }


def fill_rows(statement: Statement, since: date) -> list[Row]:
    """Those that stand, oldest first, and as positions count them, so that the two add up.

    What only CumQty tells of has no time, fee or ExecID.
    """
    fills = [
        (fill, order)
        for order in statement.orders
        for fill in order.fills.held
        if fill.origin.day >= since
    ]
    fills.sort(
        key=lambda pair: (_time(pair[0].transacted or pair[0].origin.at), pair[0].origin.row)
    )
    rows = [_fill_row(*pair, statement.pricing_of(pair[0].contract)) for pair in fills]
    for order in statement.orders:
        for fill in (
            order.unreported_fills() if order.unreported and order.last_day >= since else ()
        ):
            unknown = dict.fromkeys(("time", "fee", "exec_id"), "")
            unknown |= {"price": ""} if order.fills.is_rough_for(order.unreported) else {}
            rows.append(_fill_row(fill, order, Pricing()) | unknown)
    return rows


def as_csv(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[Sequence[str]]:
    yield columns
    for row in rows:
        yield [csv_cell(row[column]) for column in columns]


def _fill_row(fill: Fill, order: Order, pricing: Pricing) -> Row:
    return {
        "time": _time(fill.transacted or fill.origin.at),
        "account": fill.account,
        "symbol": order.contracts.name(fill.contract),
        "side": fill.side or "",
        "quantity": trimmed(fill.quantity),
        "price": "" if fill.price is None else plain(fill.price),
        "fee": _fee(fill, pricing),
        "exec_id": fill.exec_id,
        "order_id": order.order_id,
        "cl_ord_id": order.cl_ord_id,
    }


def _fee(fill: Fill, pricing: Pricing) -> str:
    """A bare figure is in the contract's currency, where that is known."""
    sums = fees_of(fill, pricing)
    if (figure := in_one_figure(sums, pricing.currency)) is not None:
        return trimmed(figure)
    parts = (f"{'?' if fee is None else trimmed(fee)} {currency}" for currency, fee in sums.items())
    return "; ".join(map(str.strip, parts))


def _time(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")
