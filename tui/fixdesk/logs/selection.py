"""Logs and filters, put together."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fixdesk.fix.masking import Masker
from fixdesk.logs.filters import OrderTrail, Period, Where
from fixdesk.logs.read.reader import Coverage, LogEntry, follow_logs, read_log
from fixdesk.logs.read.source import Source

_OPENING_MESSAGES = 1000


@dataclass
class Selection:
    """A message must pass every part."""

    terms: Sequence[Where] = ()
    trail: OrderTrail | None = None
    period: Period | None = None

    def __bool__(self) -> bool:
        return bool(self.terms or self.trail or self.period)

    def accepts(self, entry: LogEntry) -> bool:
        """Ask of every message in order, for the sake of the trail."""
        return (
            (self.trail is None or self.trail.matches(entry.message))
            and all(term.matches(entry.message) for term in self.terms)
            and (self.period is None or self.period.holds(entry.at))
        )


class Logs:
    def __init__(self, paths: Sequence[Path], selection: Selection, masker: Masker) -> None:
        self.coverage = [Coverage() for _ in paths]
        self._paths, self._selection, self._masker = paths, selection, masker
        for path in filter(lambda each: not each.is_fifo(), paths):
            Source(path).close()
        # With a file for each direction, the first may quote a Logon that opens the second.
        for path in filter(_can_be_read_twice, paths[1:]):
            deque(islice(self._read_ahead(path), _OPENING_MESSAGES), maxlen=0)

    def each(self) -> list[Iterable[LogEntry]]:
        """Every message, file by file. Pass them through `selected`."""
        logs: list[Iterable[LogEntry]] = []
        for path, coverage in zip(self._paths, self.coverage, strict=True):
            entries: Iterable[LogEntry] = read_log(path, coverage, self._masker)
            if self._selection.trail:
                entries = entries if _can_be_read_twice(path) else list(entries)
                self._learn(entries if isinstance(entries, list) else self._read_ahead(path))
            logs.append(entries)
        return logs

    def selected(self, entries: Iterable[LogEntry]) -> Iterable[LogEntry]:
        return filter(self._selection.accepts, entries) if self._selection else entries

    def followed(self) -> Iterator[list[LogEntry]]:
        for path in filter(_can_be_read_twice, self._paths if self._selection.trail else ()):
            self._learn(self._read_ahead(path))
        for batch in follow_logs(list(zip(self._paths, self.coverage, strict=True)), self._masker):
            yield list(self.selected(batch))

    def _read_ahead(self, path: Path) -> Iterator[LogEntry]:
        return read_log(path, masker=self._masker)

    def _learn(self, entries: Iterable[LogEntry]) -> None:
        if trail := self._selection.trail:
            for entry in entries:
                trail.learn(entry.message)


def _can_be_read_twice(path: Path) -> bool:
    return str(path) != "-" and path.is_file()
