"""A statement as text tables."""

from fixdesk.cli.output import print_table, say, warn
from fixdesk.orders.narration import describe_order
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions import Holding
from fixdesk.orders.statement import Statement
from fixdesk.text import plain, printable, rounded, trimmed

ORDER_COLUMNS = ("terms", "status", "filled", "leaves", "price", "text")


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
    columns = {
        "symbol": [each.symbol for each in holdings],
        "account": [each.account for each in holdings],
        "position": [trimmed(each.quantity) for each in holdings],
        "average": [_average(each) for each in holdings],
        "doubt": [each.doubt for each in holdings],
    }
    shown = {title: cells for title, cells in columns.items() if any(cells)}
    print_table(tuple(shown), list(zip(*shown.values(), strict=True)))


def _average(holding: Holding) -> str:
    if holding.average_price is None:
        return "unknown" if holding.quantity else ""
    return rounded(holding.average_price)
