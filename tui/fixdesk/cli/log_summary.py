"""`fixdesk log --summary`."""

import sys
from collections.abc import Iterable

from fixdesk.cli.log_report import report_lines
from fixdesk.cli.progress import progress
from fixdesk.logs.export import Export
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import Coverage
from fixdesk.logs.selection import Logs
from fixdesk.logs.summary.summarizer import Summarizer, in_time_order


def print_summary(
    logs: Logs, export: Export | None, dialects: Dialects, ours: str, *, whole: bool, as_json: bool
) -> None:
    summarizer = Summarizer(dialects, ours, whole=whole)
    with progress(lambda: _reading(logs.coverage)):
        entries = logs.selected(in_time_order(logs.each()))
        summarizer.read(export.passing(entries) if export else entries)
    with progress(lambda: "Adding up the orders"):
        summary = summarizer.finish(logs.coverage)
    sys.stdout.writelines(summary.json_pieces() if as_json else report_lines(summary))
    print(end="\n" if as_json else "", flush=True)


def _reading(coverage: Iterable[Coverage]) -> str:
    """Nobody knows the size of a pipe."""
    shares = [each.progress for each in coverage]
    read = f"Read {sum(each.messages for each in coverage):,} messages"
    return f"{read}, {sum(shares) / len(shares):.0%}" if any(shares) else read
