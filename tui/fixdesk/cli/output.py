"""Printing. All text passes through here, so none of a venue's can steer the terminal."""

import contextlib
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from operator import itemgetter
from typing import Any

from fixdesk.cli.progress import progress_set_aside
from fixdesk.errors import FixdeskError
from fixdesk.text import printable

_WIDEST_COLUMN = 60
_ROWS_AT_A_TIME = 5000


def say(text: str, *, aside: bool = False) -> None:
    lines = "\n".join(map(printable, text.split("\n")))
    with progress_set_aside():
        print(lines, file=sys.stderr if aside else sys.stdout, flush=True)


@contextlib.contextmanager
def reader_may_be_gone() -> Iterator[None]:
    """A closed pipe or terminal must not stop a script halfway, nor change its exit code."""
    try:
        yield
    except OSError:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def warn(text: str) -> None:
    with reader_may_be_gone():
        say(f"warning: {text}", aside=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2), flush=True)


def report_failure(
    error: FixdeskError, *, as_json: bool, document: dict[str, Any] | None = None
) -> int:
    """Returns the exit code. In JSON the error is also the last finding."""
    with reader_may_be_gone():
        say(f"error: {error}", aside=True)
    if as_json:
        failure = {"code": error.code, "message": str(error)}
        document = document or {}
        codes = {each.code for each in error.findings}
        findings = [each for each in document.get("findings", []) if each["code"] not in codes]
        findings += [{"code": each.code, "message": each.message} for each in error.findings]
        findings.append(failure)
        with reader_may_be_gone():
            print_json(document | {"findings": findings, "error": failure})
    return error.exit_code


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with progress_set_aside():
        sys.stdout.writelines(table_lines(header, rows))
        sys.stdout.flush()


def table_lines(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Each row whole on one line, however narrow the terminal.

    Rich measures the cells. Its own Table cuts or wraps them, and takes a minute for 100,000 rows.
    """
    table = [header, *rows]
    columns = [_padded(list(map(itemgetter(place), table))) for place in range(len(header))]
    lines = map(str.rstrip, map("  ".join, zip(*columns, strict=True)))
    while some := list(islice(lines, _ROWS_AT_A_TIME)):
        yield "\n".join(some) + "\n"


def _padded(cells: list[str]) -> Iterator[str]:
    """A very long cell moves the rest of its own row along, and widens no other."""
    from rich.cells import cell_len

    text = "".join(cells)
    if not text.isprintable():
        cells = list(map(printable, cells))
    widths = set(map(len if text.isascii() else cell_len, cells))
    width = max((each for each in widths if each <= _WIDEST_COLUMN), default=0)
    if text.isascii():
        return map(str.ljust, cells, repeat(width))
    return (cell + " " * (width - cell_len(cell)) for cell in cells)
