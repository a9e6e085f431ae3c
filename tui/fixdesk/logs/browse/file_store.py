"""A log file as a store: to its end, then whatever is added, through rotation and truncation."""

from bisect import bisect_right
from pathlib import Path

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Message
from fixdesk.logs.browse.index import LogIndex
from fixdesk.logs.read.reader import LogEntry

_CHUNKS_AT_A_TIME = 4


class FileStore:
    def __init__(self, path: Path, masker: Masker, *, follow: bool = False, ours: str = "") -> None:
        self.kinds = bytearray()
        self.failure = ""
        self._path, self._masker, self._follow, self._ours = path, masker, follow, ours
        # One for each file that has gone by this name, and the number of its first message.
        self._indexes: list[LogIndex] = []
        self._starts: list[int] = []
        self._truncated: set[LogIndex] = set()
        self._is_resting = False
        self._open()

    def _open(self) -> None:
        self._indexes.append(LogIndex(self._path, follow=self._follow, masker=self._masker))
        self._starts.append(len(self.kinds))

    def close(self) -> None:
        for index in self._indexes:
            index.close()

    def __getitem__(self, number: int) -> LogEntry:
        place = bisect_right(self._starts, number) - 1
        if (index := self._indexes[place]) in self._truncated:
            return _lost(index, "the file was truncated")
        try:
            entry = index[number - self._starts[place]]
        except (InputError, OSError):
            return _lost(index, "the file changed while it was open")
        sides = entry.message.get(tag.SENDER_COMP_ID), entry.message.get(tag.TARGET_COMP_ID)
        if self._ours and self._ours in sides:
            entry.outgoing = sides[0] == self._ours
        return entry

    def place_of(self, number: int) -> str:
        return f"line {self[number].line}"

    @property
    def progress(self) -> float:
        return 1 if self._is_resting or self.failure else self._indexes[-1].progress

    @property
    def trouble(self) -> str:
        index = self._indexes[-1]
        shortfall = index.coverage.shortfall() if index.finished or len(index) else ""
        return f"{self.failure} {shortfall}".strip()

    def advance(self) -> bool:
        try:
            return not self.failure and self._advance(self._indexes[-1])
        except InputError as error:
            self.failure = str(error)
            return False

    def _advance(self, index: LogIndex) -> bool:
        before = len(index)
        if self._follow and index.truncated:
            self._truncated.add(index)
        try:
            has_more = index not in self._truncated and index.advance(_CHUNKS_AT_A_TIME)
        finally:
            self.kinds += index.kinds[before:]
        if not has_more and self._follow and (index.stale or index in self._truncated):
            self._open()
            return True
        self._is_resting = not has_more
        return has_more


def _lost(index: LogIndex, why: str) -> LogEntry:
    return LogEntry(
        Message([(tag.TEXT, f"No longer there: {why}.")]), b"", 0, source=index.coverage.name
    )
