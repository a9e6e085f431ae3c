"""A statement for people and for spreadsheets."""

import csv
import re
import sys

from fixdesk.cli.output import print_table, say, warn
from fixdesk.text import plain, printable, rounded, trimmed
from fixdesk.trading.narration import describe_order
from fixdesk.trading.statement import Statement, order_json

CSV_COLUMNS = (
    *("name", "cl_ord_id", "order_id", "symbol", "side", "status", "quantity", "price"),
    *("filled", "leaves", "avg_price", "fills", "position", "text"),
)


def print_statement(statement: Statement, *, with_fills: bool) -> None:
    rows = []
    for order in statement.orders:
        average = order.fills.average_price
        sizes = (trimmed(order.filled), trimmed(order.leaves))
        price = "" if average is None else rounded(average)
        remark = order.doubt if order.is_open and order.doubt else order.text
        rows.append([order.label, describe_order(order), order.status, *sizes, price, remark])
        for fill in order.fills.standing if with_fills else ():
            what = f"  {fill.origin.at:%H:%M:%S} {fill.symbol} fill {fill.exec_id}"
            price = "?" if fill.price is None else plain(fill.price)
            rows.append(["", what, "", trimmed(fill.quantity), "", price, ""])
    if rows:
        print_table(("order", "terms", "status", "filled", "leaves", "price", "text"), rows)
    if statement.positions:
        say("")
        print_table(
            ("symbol", "position", "average"),
            [
                (
                    name,
                    trimmed(p.quantity),
                    "" if p.average_price is None else rounded(p.average_price),
                )
                for name, p in statement.positions.items()
            ],
        )
    for finding in statement.findings:
        warn(printable(finding.message))


def print_csv(statement: Statement) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(CSV_COLUMNS)
    for order in statement.orders:
        row = order_json(order)
        row["fills"] = "; ".join(f"{fill['quantity']} @ {fill['price']}" for fill in row["fills"])
        position = statement.positions.get(order.symbol)
        row["position"] = trimmed(position.quantity) if position else "0"
        writer.writerow(_inert(row[column]) for column in CSV_COLUMNS)


def _inert(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    cell = printable(cell)
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not re.fullmatch(r"-\d+(\.\d+)?", cell) else cell
