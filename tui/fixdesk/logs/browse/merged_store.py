"""Several logs and journals as one store, interleaved by time."""

from array import array
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import fmean

from fixdesk.engine.journal import Journal
from fixdesk.errors import InputError
from fixdesk.fix.masking import Masker
from fixdesk.logs.browse.file_store import FileStore
from fixdesk.logs.browse.journal_store import JournalStore
from fixdesk.logs.browse.store import Store
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.read.source import is_journal
from fixdesk.logs.selection import FIRST_TURN, Turn, turn_of

_MESSAGES_AT_A_TIME = 200


class _Part:
    def __init__(self, store: Store, name: str) -> None:
        self.store, self.name = store, name
        self.taken = 0
        self._turn, self._turn_is_of = FIRST_TURN, -1

    @property
    def has_next(self) -> bool:
        return self.taken < len(self.store.kinds)

    def next_turn(self) -> Turn:
        if self._turn_is_of != self.taken:
            self._turn, self._turn_is_of = turn_of(self.store[self.taken], self._turn), self.taken
        return self._turn


class MergedStore:
    """Each part keeps its own order. What is written later to a followed one goes to the end."""

    def __init__(self, stores: Sequence[Store], names: Sequence[str]) -> None:
        self.kinds = bytearray()
        self._parts = list(map(_Part, stores, names))
        self._places, self._numbers = array("H"), array("I")

    def __getitem__(self, number: int) -> LogEntry:
        return self._parts[self._places[number]].store[self._numbers[number]]

    def place_of(self, number: int) -> str:
        part = self._parts[self._places[number]]
        return f"{part.store.place_of(self._numbers[number])} of {part.name}"

    @property
    def progress(self) -> float:
        return fmean(
            part.store.progress * (part.taken / len(part.store.kinds) if part.has_next else 1)
            for part in self._parts
        )

    @property
    def trouble(self) -> str:
        return " ".join(filter(None, (part.store.trouble for part in self._parts)))

    def advance(self) -> bool:
        parts = self._parts
        if any(part.store.advance() for part in parts if not part.has_next):
            return True
        ready = [place for place, part in enumerate(parts) if part.has_next]
        for _ in range(_MESSAGES_AT_A_TIME if ready else 0):
            place = min(ready, key=lambda each: parts[each].next_turn())
            part = parts[place]
            self._places.append(place)
            self._numbers.append(part.taken)
            self.kinds.append(part.store.kinds[part.taken])
            part.taken += 1
            if not part.has_next:
                break
        return bool(ready)


@contextmanager
def open_store(
    paths: Sequence[Path], masker: Masker, *, follow: bool = False, ours: str = ""
) -> Iterator[Store]:
    """What cannot be read at all is an error."""
    with ExitStack() as cleanup:
        stores: list[Store] = []
        for path in paths:
            if is_journal(path):
                journal = cleanup.enter_context(closing(Journal(path, read_only=True)))
                stores.append(JournalStore(journal, journal.last_row(), masker, follow=follow))
            else:
                store = FileStore(path, masker, follow=follow, ours=ours)
                stores.append(cleanup.enter_context(closing(store)))
                store.advance()
                if store.failure:
                    raise InputError(store.failure)
        yield MergedStore(stores, [path.name for path in paths]) if stores[1:] else stores[0]
