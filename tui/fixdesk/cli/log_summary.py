"""A log's summary, for people."""

from fixdesk.cli.output import print_table, say
from fixdesk.logs.findings import Group
from fixdesk.logs.plain_order import PlainOrder
from fixdesk.logs.summary import Summary
from fixdesk.text import counted, printable, rounded, trimmed
from fixdesk.trading.narration import describe_order
from fixdesk.trading.order import Order

_LINES_SHOWN = 8
_LONGEST_CELL = 60


def print_summary(summary: Summary) -> None:
    """Findings come last, where they stay on the screen."""
    orders, positions = summary.statement.orders, summary.statement.positions
    counts = (
        (summary.messages, "message"),
        (len(summary.sessions), "session"),
        (len(orders), "order"),
    )
    say(", ".join(counted(*each) for each in counts))
    if summary.sessions:
        say("\nSessions")
        keys = ("version", "sender", "target", "sent", "received", "logons")
        print_table(
            (*keys, "first", "last"),
            (
                [
                    *(_cell(str(session[key])) for key in keys),
                    *(session[key][:19].replace("T", " ") for key in ("first", "last")),
                ]
                for session in summary.sessions
            ),
        )
    if orders:
        say("\nOrders")
        print_table(
            ("order", "ClOrdID", "terms", "status", "filled", "leaves", "price", "text"),
            map(_order_row, orders),
        )
    if positions:
        say("\nPositions")
        print_table(
            ("symbol", "position", "average"),
            (
                (
                    _cell(name),
                    trimmed(p.quantity),
                    rounded(p.average_price) if p.average_price else "",
                )
                for name, p in positions.items()
            ),
        )
    say("\nFindings" if summary.findings else "\nNo findings.")
    for group in summary.findings:
        times = f" ({group.count} times)" if group.count > 1 else ""
        say(printable(f"{group.code}{times}: {group.message}"))
        where = (group.session, _places(group, with_source=len(summary.coverage) > 1))
        say(printable(f"    {', '.join(filter(None, where))}".rstrip()))


def _order_row(order: Order | PlainOrder) -> tuple[str, ...]:
    average = order.fills.average_price
    price = "" if average is None else rounded(average)
    if isinstance(order, PlainOrder):
        return (
            str(order.number),
            _cell(order.cl_ord_id),
            _cell(order.description),
            order.status,
            order.cumulative.trimmed,
            trimmed(order.leaves) if order.is_open else "0",
            price,
            order.text and _cell(order.text),
        )
    return (
        order.label,
        _cell(order.cl_ord_id or order.order_id),
        _cell(describe_order(order)),
        order.status,
        trimmed(order.filled),
        trimmed(order.leaves),
        price,
        _cell(order.doubt if order.is_open and order.doubt else order.text),
    )


def _cell(text: str) -> str:
    """One long value would widen every row."""
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 3]}..."


def _places(group: Group, *, with_source: bool) -> str:
    shown = group.spots[:_LINES_SHOWN]
    places = dict.fromkeys(f"{s.source}:{s.line}" if with_source else str(s.line) for s in shown)
    more = f" and {group.count - len(shown)} more" if group.count > len(shown) else ""
    noun = "" if with_source else "line " if len(places) == 1 else "lines "
    return f"{noun}{', '.join(places)}{more}" if places else ""
