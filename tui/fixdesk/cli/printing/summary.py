"""What `log --summary` prints."""

import contextlib
import errno
import gc
import mmap
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter, itemgetter

from fixdesk.cli.output import table_lines
from fixdesk.cli.printing.statement import ORDER_COLUMNS, order_cells
from fixdesk.cli.progress import progress
from fixdesk.errors import InputError
from fixdesk.logs.read.reader import Coverage, LogEntry
from fixdesk.logs.selection import Logs
from fixdesk.logs.summary.findings import Group
from fixdesk.logs.summary.summarizer import Summarizer, Summary
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions.position import Holding
from fixdesk.text import counted, printable, rounded, trimmed

Row = tuple[str, ...]

_LINES_SHOWN = 8
_RESERVE_BYTES = 16 * 1024 * 1024


@contextlib.contextmanager
def _collector_off() -> Iterator[None]:
    """A summary only adds objects, which the collector would walk again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def _clear_error_without_memory(coverage: Sequence[Coverage]) -> Iterator[mmap.mmap]:
    """Gives a reserve of address space, without which not even the error could be printed."""

    def unraisable(failure: "sys.UnraisableHookArgs") -> None:
        if failure.exc_type is not MemoryError:
            usual_hook(failure)

    # The reader's generators fail too as they are dropped, and each would print a traceback.
    usual_hook, sys.unraisablehook = sys.unraisablehook, unraisable
    try:
        with mmap.mmap(-1, _RESERVE_BYTES) as reserve:
            yield reserve
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        raise InputError(
            f"memory ran out after {sum(each.messages for each in coverage):,} messages, so the "
            "summary was not finished. Take part of the log with --since and --until, or fewer "
            "files."
        ) from None
    finally:
        sys.unraisablehook = usual_hook


@_collector_off()
def print_summary(
    summarizer: Summarizer,
    entries: Iterable[LogEntry],
    logs: Logs,
    faults: Callable[[], list[Group]],
    *,
    as_json: bool,
) -> None:
    """`faults` gives further findings, once all is read."""
    with _clear_error_without_memory(logs.coverage) as reserve:
        doing = ""
        with progress(lambda: doing or logs.describe_progress()):
            summarizer.read(entries)
            doing = "Adding up the orders"
            summary = summarizer.finish(logs.coverage)
            summary.findings += faults()
        if as_json:
            reserve.close()  # So that the object, once begun, can be finished.
        sys.stdout.writelines(summary.json_pieces() if as_json else report_lines(summary))
        print(end="\n" if as_json else "", flush=True)


def finding_lines(groups: Iterable[Group], *, with_source: bool) -> Iterator[str]:
    for group in groups:
        times = f" ({group.count} times)" if group.count > 1 else ""
        yield printable(f"{group.code}{times}: {group.message}") + "\n"
        where = (group.session, _places(group, with_source=with_source))
        yield printable(f"    {', '.join(filter(None, where))}".rstrip()) + "\n"


def report_lines(summary: Summary) -> Iterator[str]:
    """Fit for a terminal, with their line breaks."""
    orders = [_order_row(order) for _, each in summary.orders for order in each]
    counts = (
        (summary.messages, "message"),
        (len(summary.sessions), "session"),
        (len(orders), "order"),
    )
    yield ", ".join(counted(*each) for each in counts) + "\n"
    if summary.filtered_out:
        left_out = counted(summary.filtered_out, "message")
        yield f"The filter left out {left_out}, so orders and positions may be incomplete.\n"
    yield "\nFindings\n" if summary.findings else "\nNo findings.\n"
    yield from finding_lines(summary.findings, with_source=len(summary.coverage) > 1)
    keys: tuple[str, ...] = ("version", "sender", "target", "sent", "received", "logons")
    addresses = {itemgetter(*keys[:3])(session) for session in summary.sessions}
    if len(addresses) < len(summary.sessions):
        keys = (*keys[:3], "sender_sub", "target_sub", *keys[3:])
    sessions = [
        (
            *(str(session[key]) for key in keys),
            *(session[key][:19].replace("T", " ") for key in ("first", "last")),
        )
        for session in summary.sessions
    ]
    yield from _table("Sessions", (*keys, "first", "last"), sessions)
    header: Row = ("order", "ClOrdID", "account", *ORDER_COLUMNS)
    yield from _table("Orders", *_with_accounts_if_several(header, orders))
    header = ("symbol", "account", "position", "average", "")
    yield from _table("Positions", *_with_accounts_if_several(header, _position_rows(summary)))


def _order_row(order: OrderRow) -> Row:
    return (
        order.label,
        order.cl_ord_id or order.order_id,
        order.terms.account or "",
        *order_cells(order),
    )


def _position_rows(summary: Summary) -> list[Row]:
    """One for each account, and then their net where a contract has several."""
    rows: list[Row] = []
    for name, group in groupby(summary.holdings, attrgetter("symbol")):
        holdings = list(group)
        if len(holdings) > 1:
            net = summary.positions[name]
            holdings.append(Holding(name, "(net)", net.quantity, net.average_price))
        for each in holdings:
            average = "" if each.average_price is None else rounded(each.average_price)
            doubt = f"in doubt: {each.doubt}" if each.doubt else ""
            rows.append((name, each.account, trimmed(each.quantity), average, doubt))
    return rows


def _with_accounts_if_several(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    place = header.index("account")
    if len(set(map(itemgetter(place), rows))) > 1:
        return header, rows
    without = itemgetter(*(each for each in range(len(header)) if each != place))
    return without(header), list(map(without, rows))


def _table(title: str, header: Row, rows: Sequence[Row]) -> Iterator[str]:
    if rows:
        yield f"\n{title}\n"
        yield from table_lines(header, rows)


def _places(group: Group, *, with_source: bool) -> str:
    shown = group.spots[:_LINES_SHOWN]
    places = dict.fromkeys(f"{s.source}:{s.line}" if with_source else str(s.line) for s in shown)
    more = f" and {group.count - len(shown)} more" if group.count > len(shown) else ""
    noun = "" if with_source else "line " if len(places) == 1 else "lines "
    return f"{noun}{', '.join(places)}{more}" if places else ""
