"""Logs and filters, put together."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

from fixdesk.errors import InputError
from fixdesk.fix import msgtype
from fixdesk.fix.credentials import Credentials
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Message
from fixdesk.logs.filters import OrderTrail, Period, Where
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import Coverage, LogEntry, follow_logs, read_log, without_keys
from fixdesk.logs.read.source import Source, is_journal

_OPENING_MESSAGES = 1000

Turn = tuple[datetime, bool]
FIRST_TURN = (datetime.min.replace(tzinfo=UTC), False)


@dataclass
class Selection:
    """A message must pass every part."""

    terms: Sequence[Where] = ()
    trail: OrderTrail | None = None
    period: Period | None = None

    @classmethod
    def of(
        cls, terms: Sequence[str], order: str | None, since: str, until: str, dialects: Dialects
    ) -> "Selection":
        return cls(
            [Where(term, dialects) for term in terms],
            OrderTrail(order) if order else None,
            Period(since, until) if since or until else None,
        )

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
    def __init__(
        self,
        paths: Sequence[Path],
        selection: Selection,
        masker: Masker,
        credentials: Credentials | None = None,
    ) -> None:
        self.paths, self.coverage = paths, [Coverage() for _ in paths]
        self._selection, self._masker, self._credentials = selection, masker, credentials
        self._held: dict[int, list[LogEntry]] = {}
        for path in filter(lambda each: not each.is_fifo(), paths):
            Source(path).close()
        for path in paths[1:]:
            self.learn_secrets_of(path)

    def learn_secrets_of(self, later: Path) -> None:
        """With a file for each direction, the first may quote a Logon that opens the second."""
        if _can_be_read_twice(later):
            deque(islice(read_log(later, masker=self._masker), _OPENING_MESSAGES), maxlen=0)

    @property
    def has_a_journal(self) -> bool:
        return any(map(is_journal, self.paths))

    @property
    def messages(self) -> int:
        """Read so far, whether chosen or not."""
        return sum(each.messages for each in self.coverage)

    def describe_progress(self) -> str:
        """Nobody knows the size of a pipe."""
        shares, read = [each.progress for each in self.coverage], f"Read {self.messages:,} messages"
        return f"{read}, {sum(shares) / len(shares):.0%}" if any(shares) else read

    def require_messages(self, chosen: int) -> None:
        """Where having none would look like a clean result."""
        if not chosen:
            names = ", ".join(each.name for each in self.coverage)
            why = "the filter leaves no message" if self.messages else "found no FIX message"
            raise InputError(f"{names}: {why}. Check the file and the options.")

    def read_first(self, learn: Callable[[Message], None], *, pipes_too: bool = True) -> None:
        """Shows every message to `learn`. What cannot be read twice is kept in memory."""
        for place, path in enumerate(self.paths):
            if pipes_too and not (place in self._held or _can_be_read_twice(path)):
                self._held[place] = list(read_log(path, self.coverage[place], self._masker))
            if place in self._held or _can_be_read_twice(path):
                for entry in self._entries(place, Coverage()):
                    learn(entry.message)

    def _entries(self, place: int, coverage: Coverage) -> Iterable[LogEntry]:
        if place in self._held:
            return self._held[place]
        return read_log(self.paths[place], coverage, self._masker)

    def _each(self) -> list[Iterable[LogEntry]]:
        if trail := self._selection.trail:
            self.read_first(trail.learn)
        return [self._entries(*each) for each in enumerate(self.coverage)]

    def file_by_file(self) -> Iterable[LogEntry]:
        return self._selected(chain.from_iterable(self._each()))

    def in_time_order(self) -> Iterable[LogEntry]:
        return self._selected(in_time_order(self._each()))

    def _selected(self, entries: Iterable[LogEntry]) -> Iterable[LogEntry]:
        chosen = filter(self._selection.accepts, entries) if self._selection else entries
        return without_keys(chosen, self._credentials) if self._credentials else chosen

    def followed(self) -> Iterator[list[LogEntry]]:
        if trail := self._selection.trail:
            self.read_first(trail.learn, pipes_too=False)
        for batch in follow_logs(list(zip(self.paths, self.coverage, strict=True)), self._masker):
            yield list(self._selected(batch))


def _can_be_read_twice(path: Path) -> bool:
    return str(path) != "-" and path.is_file()


def in_time_order(logs: Sequence[Iterable[LogEntry]]) -> Iterable[LogEntry]:
    """Interleaves files, such as one for each direction. Each keeps its own order."""
    if len(logs) == 1:
        return logs[0]
    return map(itemgetter(-1), heapq.merge(*map(_timed, logs), key=itemgetter(0)))


def _timed(log: Iterable[LogEntry]) -> Iterator[tuple[Turn, LogEntry]]:
    turn = FIRST_TURN
    for entry in log:
        turn = turn_of(entry, turn)
        yield turn, entry


def turn_of(entry: LogEntry, previous: Turn) -> Turn:
    """Within one tick of the clock, a request comes before a report."""
    return entry.at or previous[0], entry.message.type in msgtype.REPORTS
