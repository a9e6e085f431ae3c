"""Log files as one store: each to its end, then whatever is added to any."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from fixdesk.engine.journal import Journal
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Message
from fixdesk.logs.browse.index import LogIndex
from fixdesk.logs.browse.journal_store import JournalStore
from fixdesk.logs.browse.store import Store
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.read.source import is_journal

_CHUNKS_AT_A_TIME = 4


class FileStore:
    def __init__(
        self, paths: Sequence[Path], masker: Masker, *, follow: bool = False, ours: str = ""
    ) -> None:
        self.kinds = bytearray()
        self._paths, self._follow, self._ours = paths, follow, ours
        self._masker = masker
        self._current = [self._open(path) for path in paths]
        self._replaced: list[LogIndex] = []
        self._truncated: set[LogIndex] = set()
        self._failed: dict[LogIndex, str] = {}
        self._resting: set[LogIndex] = set()
        # Each run of messages from one file: its first number here, and its first number there.
        self._starts: list[int] = []
        self._runs: list[tuple[LogIndex, int]] = []

    def _open(self, path: Path) -> LogIndex:
        return LogIndex(path, follow=self._follow, masker=self._masker)

    def close(self) -> None:
        for index in (*self._current, *self._replaced):
            index.close()

    def __getitem__(self, number: int) -> LogEntry:
        run = bisect_right(self._starts, number) - 1
        index, first = self._runs[run]
        if index in self._truncated:
            return _lost(index, "the file was truncated")
        try:
            entry = index[first + number - self._starts[run]]
        except (InputError, OSError):
            return _lost(index, "the file changed while it was open")
        sides = entry.message.get(tag.SENDER_COMP_ID), entry.message.get(tag.TARGET_COMP_ID)
        if self._ours and self._ours in sides:
            entry.outgoing = sides[0] == self._ours
        return entry

    def place_of(self, entry: LogEntry) -> str:
        name = f" of {Path(entry.source).name}" if len(self._paths) > 1 else ""
        return f"line {entry.line}{name}"

    @property
    def progress(self) -> float:
        done = self._resting | self._failed.keys()
        return sum(1 if each in done else each.progress for each in self._current) / len(
            self._paths
        )

    @property
    def failure(self) -> str:
        return " ".join(self._failed.values())

    @property
    def trouble(self) -> str:
        read = [each for each in self._current if each.finished or len(each)]
        return " ".join(filter(None, [self.failure, *(each.coverage.shortfall() for each in read)]))

    def advance(self) -> bool:
        for position, index in enumerate(self._current):
            if index not in self._failed:
                try:
                    if self._advance(position, index):
                        return True
                except InputError as error:
                    self._failed[index] = str(error)
        return False

    def _advance(self, position: int, index: LogIndex) -> bool:
        before = len(index)
        if self._follow and index.truncated:
            self._truncated.add(index)
        try:
            has_more = index not in self._truncated and index.advance(_CHUNKS_AT_A_TIME)
        finally:
            self._add(index, before)
        if has_more:
            self._resting.discard(index)
        elif self._follow and (index.stale or index in self._truncated):
            self._current[position] = self._open(self._paths[position])
            self._replaced.append(index)
            return True
        else:
            self._resting.add(index)
        return has_more

    def _add(self, index: LogIndex, first: int) -> None:
        if len(index) > first:
            if not self._runs or self._runs[-1][0] is not index:
                self._starts.append(len(self.kinds))
                self._runs.append((index, first))
            self.kinds += index.kinds[first:]


@contextmanager
def open_store(
    paths: Sequence[Path], masker: Masker, *, follow: bool = False, ours: str = ""
) -> Iterator[Store]:
    """Of one journal, or of logs. What cannot be read at all is an error."""
    if len(paths) == 1 and not follow and is_journal(paths[0]):
        with closing(Journal(paths[0], read_only=True)) as journal:
            yield JournalStore(journal, journal.last_row(), masker)
        return
    with closing(FileStore(paths, masker, follow=follow, ours=ours)) as store:
        store.advance()
        if store.failure:
            raise InputError(store.failure)
        yield store


def _lost(index: LogIndex, why: str) -> LogEntry:
    return LogEntry(
        Message([(tag.TEXT, f"No longer there: {why}.")]), b"", 0, source=index.coverage.name
    )
