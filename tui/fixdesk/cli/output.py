"""Printing. All text passes through here, so none of a venue's can steer the terminal."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fixdesk.cli.progress import progress_set_aside
from fixdesk.errors import FixdeskError
from fixdesk.text import printable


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
    import json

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
    table = [
        row if "".join(row).isprintable() else [printable(cell) for cell in row]
        for row in (header, *rows)
    ]
    layout = "  ".join(f"%-{max(map(len, column))}s" for column in zip(*table, strict=True))
    say("\n".join((layout % tuple(row)).rstrip() for row in table))
