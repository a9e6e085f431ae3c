"""A masked copy of a log, in fixdesk's own form."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.logs.read.reader import LogEntry


def exported_line(entry: LogEntry) -> bytes:
    """Only the time and the message: a log's other text may hold anything, passwords too."""
    at = entry.logged_at
    stamp = at.strftime("%Y-%m-%dT%H:%M:%S.%fZ ") if at else ""
    return stamp.encode() + entry.raw + b"\n"


class Export:
    def __init__(self, path: Path, sources: Iterable[Path]) -> None:
        self.path, self.count = path, 0
        if str(path) == "-":
            raise InputError("--export needs the name of a file. For a pipe, use --raw.")
        for source in sources:
            with contextlib.suppress(OSError):
                read = os.fstat(0) if str(source) == "-" else source.stat()
                if os.path.samestat(path.stat(), read):
                    raise InputError(f"{path} is the log itself. Export to another name.")

    def passing(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """Writes each entry on its way. The file appears only when all are written."""
        try:
            is_a_device = self.path.exists() and not self.path.is_file()
            with self.path.open("wb") if is_a_device else paths.replacing(self.path) as file:
                for entry in entries:
                    file.write(exported_line(entry))
                    self.count += 1
                    yield entry
        except OSError as error:
            raise InputError(f"{self.path}: cannot write it: {error.strerror}.") from None
