"""What a log shows to be wrong, with like findings in one group."""

from array import array
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from fixdesk.errors import Finding

PLACES_KEPT = 100


class Spot(NamedTuple):
    source: str
    line: int


class Rows:
    """Numbers the messages of several files, and remembers where each stood."""

    def __init__(self) -> None:
        self.lines = array("Q")
        self.sources: list[str] = []

    def spot(self, row: int) -> Spot:
        return Spot(self.sources[row], self.lines[row])


@dataclass(frozen=True, kw_only=True)
class Group(Finding):
    """Like findings in a log, in the words of the first."""

    session: str = ""
    count: int = 1
    spots: list[Spot]


class Findings:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._first: dict[tuple[str, str, Hashable], tuple[str, list[int]]] = {}
        self._counts = Counter[tuple[str, str, Hashable]]()
        self._names: dict[str, str] = {}

    def add(self, session: str, code: str, message: str, *rows: int, like: Hashable = "") -> None:
        """Findings of one session and code are grouped when their `like` is equal."""
        key = (session, code, like)
        _, kept = self._first.setdefault(key, (message, []))
        kept += rows[: PLACES_KEPT - len(kept)]
        self._counts[key] += len(rows)

    def rename(self, session: str, name: str) -> None:
        self._names[session] = name

    def groups(self) -> list[Group]:
        groups = []
        for key, (message, rows) in self._first.items():
            session, code, _ = key
            name, spots = self._names.get(session, session), list(map(self._rows.spot, rows))
            groups.append(Group(code, message, session=name, count=self._counts[key], spots=spots))
        return sorted(groups, key=lambda group: group.spots[0])
