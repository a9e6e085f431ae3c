"""`fixdesk log`."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.options import ANY_PATH, examples, json_option
from fixdesk.cli.output import say, warn
from fixdesk.errors import Interrupted
from fixdesk.text import counted

if TYPE_CHECKING:
    from fixdesk.logs.read.dialects import Dialects
    from fixdesk.logs.read.reader import LogEntry


@click.command(
    "log",
    short_help="Read anyone's FIX log.",
    epilog=examples(
        "fixdesk log router.log --summary", "fixdesk log router.log --where 35=8 --order ORD-17"
    ),
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=ANY_PATH)
@click.option(
    "--where",
    "terms",
    metavar="TERM",
    multiple=True,
    help="Such as 35=8, MsgType=Logon,Logout, 35!=0, 44>10, 58~margin, or any text.",
)
@click.option("--order", metavar="ID", help="One order, through its amends and rejects.")
@click.option("--since", metavar="T", default="", help="From this time or date, in UTC.")
@click.option("--until", metavar="T", default="", help="Up to this time or date, in UTC.")
@click.option(
    "--venue",
    metavar="V",
    default="",
    help="Read with this venue's dictionary and rules.",
    shell_complete=completion.venues,
)
@click.option(
    "--dictionary", "dictionaries", metavar="F", multiple=True, type=ANY_PATH, help="QuickFIX XML."
)
@click.option("--as", "ours", metavar="SENDER", default="", help="The CompID of our side.")
@click.option("--summary", is_flag=True, help="Sessions, orders, positions and findings.")
@click.option("--export", "out", metavar="OUT", type=ANY_PATH, help="Write a masked copy.")
@click.option("--follow", "-f", is_flag=True, help="Keep reading as the log grows.")
@click.option("--raw", is_flag=True, help="Print only tag=value, with | between fields.")
@json_option
def command(
    files: tuple[Path, ...],
    terms: tuple[str, ...],
    order: str | None,
    since: str,
    until: str,
    venue: str,
    dictionaries: tuple[Path, ...],
    ours: str,
    summary: bool,
    out: Path | None,
    follow: bool,
    raw: bool,
    as_json: bool,
) -> None:
    """Read anyone's FIX log. - is standard input. Secrets are masked.

    On a terminal it opens the viewer. Into a pipe, or with --summary, --export, --raw or --json,
    it prints.
    """
    from fixdesk.logs.filters import OrderTrail, Period, Where
    from fixdesk.logs.output import Export, json_line, named_line, raw_line
    from fixdesk.logs.read.dialects import Dialects
    from fixdesk.logs.selection import Logs, Selection

    if follow and (summary or out):
        raise click.UsageError("--follow never ends, so it cannot go with --summary or --export.")
    if raw and (as_json or summary):
        raise click.UsageError("--raw cannot go with --json or --summary.")
    if order is not None and not order.strip():
        raise click.UsageError("--order needs a ClOrdID, OrderID or ExecID.")
    dialects = Dialects(venue.lower(), dictionaries)
    selection = Selection(
        [Where(term, dialects) for term in terms],
        OrderTrail(order) if order else None,
        Period(since, until) if since or until else None,
    )
    if not (summary or out or raw or as_json) and _take_the_terminal(files):
        from fixdesk.logs.browse.view import query_text

        query = query_text(terms, order or "", since, until)
        _view(files, dialects, query, ours, follow=follow)
        return
    logs = Logs(files, selection, dialects.masker())
    export = Export(out, files) if out else None

    def named(entry: LogEntry) -> str:
        dictionary = dialects.dictionary_for(entry.message)
        return named_line(entry, dictionary, ours, with_source=len(files) > 1)

    line = json_line if as_json else raw_line if raw else named
    if follow:
        try:
            for batch in logs.followed():
                _print_lines(batch, line)
        except KeyboardInterrupt:  # The usual way to end it, so --json adds no error.
            raise click.exceptions.Exit(Interrupted.exit_code) from None
    elif summary:
        from fixdesk.cli.summary import print_summary

        print_summary(logs, export, dialects, ours, whole=not (terms or order), as_json=as_json)
    else:
        entries = logs.selected(chain.from_iterable(logs.each()))
        entries = export.passing(entries) if export else entries
        if export and not (as_json or raw):
            deque(entries, maxlen=0)
        elif not _print_lines(entries, line) and (read := sum(c.messages for c in logs.coverage)):
            say(f"No match among {counted(read, 'message')}.", aside=True)
    for coverage in logs.coverage:
        if shortfall := coverage.shortfall():
            warn(shortfall)
    if export:
        wrote = f"Wrote {counted(export.count, 'message')} to {export.path}, with secrets masked."
        say(wrote, aside=as_json or raw)


def _print_lines(entries: Iterable[LogEntry], line: Callable[[LogEntry], str]) -> int:
    count = 0
    for entry in entries:
        sys.stdout.write(f"{line(entry)}\n")
        count += 1
    sys.stdout.flush()
    return count


def _take_the_terminal(files: Sequence[Path]) -> bool:
    """Whether there is one. A piped log gives up descriptor 0, where the screen reads keys."""
    if not (sys.stdin and sys.stdout.isatty() and sys.stderr.isatty()):
        return False
    if os.environ.get("TERM") == "dumb":
        return False
    if sys.stdin.isatty():
        # Then "-" is text that the user pastes, and the keyboard cannot serve both.
        return Path("-") not in files
    if Path("/dev/stdin") in files:
        return False
    try:
        keyboard = os.open(os.ttyname(sys.stdout.fileno()), os.O_RDWR | os.O_NOCTTY)
    except OSError:
        return False
    sys.stdin = os.fdopen(os.dup(0))
    os.dup2(keyboard, 0)
    os.close(keyboard)
    return True


def _view(
    files: Sequence[Path], dialects: Dialects, query: str, ours: str, *, follow: bool
) -> None:
    from fixdesk.logs.browse.file_store import open_store
    from fixdesk.ui.log_viewer import LogApp

    with open_store(files, dialects.masker(), follow=follow, ours=ours) as store:
        names = ["standard input" if str(path) == "-" else path.name for path in files]
        LogApp(store, names, dialects, query, follow=follow).run()
