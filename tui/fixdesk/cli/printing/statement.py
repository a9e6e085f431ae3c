"""A statement as text tables."""

from datetime import UTC, datetime
from decimal import Decimal

from fixdesk.cli.output import print_table, say, warn
from fixdesk.orders.narration import describe_order
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions import pnl_text
from fixdesk.orders.positions.pnl import Pnl
from fixdesk.orders.positions.position import Holding
from fixdesk.orders.statement import Statement
from fixdesk.text import plain, printable, rounded, trimmed

ORDER_COLUMNS = ("terms", "status", "filled", "leaves", "price", "text")
_HOLDING_COLUMNS = (
    *("symbol", "account", "position", "average", "mark", "age"),
    *("open", "realized", "today", "fees", "currency", "doubt"),
)


def print_statement(statement: Statement, *, with_fills: bool) -> None:
    rows = []
    for order in statement.orders:
        rows.append((order.label, *order_cells(order)))
        for fill in order.fills.standing if with_fills else ():
            symbol = order.contracts.name(fill.contract)
            what = f"  {fill.origin.at:%H:%M:%S} {symbol} fill {fill.exec_id}"
            price = "?" if fill.price is None else plain(fill.price)
            rows.append(("", what, "", trimmed(fill.quantity), "", price, ""))
    if rows:
        print_table(("order", *ORDER_COLUMNS), rows)
    if statement.holdings:
        say("")
        _print_holdings(statement.holdings)
    if any(each.pnl and each.pnl.multiplier_assumed for each in statement.holdings):
        say(f"{pnl_text.TIMES_ONE}: {pnl_text.ASSUMED}. Set the instrument's in the profile.")
    if statement.halted:
        say("Trading is halted.")
    for finding in statement.findings:
        warn(printable(finding.message))


def order_cells(order: OrderRow) -> tuple[str, ...]:
    average = order.fills.average_price
    return (
        describe_order(order),
        order.status,
        trimmed(order.filled),
        trimmed(order.leaves),
        "" if average is None else rounded(average),
        order.doubt if order.is_open and order.doubt else order.text,
    )


def _print_holdings(holdings: list[Holding]) -> None:
    rows = [_holding_cells(each) for each in holdings]
    for total, is_in_doubt in pnl_text.totals_of(holdings):
        rows.append({"symbol": "total", **_pnl_cells(total), "doubt": "in doubt" * is_in_doubt})
    shown = [title for title in _HOLDING_COLUMNS if any(row.get(title) for row in rows)]
    print_table(shown, [[row.get(title, "") for title in shown] for row in rows])


def _holding_cells(holding: Holding) -> dict[str, str]:
    cells = {
        "symbol": holding.symbol,
        "account": holding.account,
        "position": trimmed(holding.quantity),
        "average": pnl_text.average(holding),
        "doubt": holding.doubt,
        **(_pnl_cells(holding.pnl) if holding.pnl else {}),
    }
    if mark := holding.mark:
        cells |= {"mark": trimmed(mark.price), "age": pnl_text.age(mark, datetime.now(UTC))}
    if holding.today and holding.today is not holding.pnl:
        cells["today"] = _amount(holding.today.realized, holding.today)
    return cells


def _amount(figure: Decimal | None, pnl: Pnl) -> str:
    return pnl_text.amount(figure) + pnl_text.qualifier(figure, pnl)


def _pnl_cells(pnl: Pnl) -> dict[str, str]:
    return {
        "open": _amount(pnl.unrealized, pnl),
        "realized": _amount(pnl.realized, pnl),
        "fees": pnl_text.fees(pnl),
        "currency": pnl.currency,
    }
