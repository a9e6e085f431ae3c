"""What a log shows to be wrong, with like findings in one group."""

from array import array
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

PLACES_KEPT = 100


class Report(Protocol):
    """`Findings.add` for one session."""

    def __call__(self, code: str, message: str, *rows: int, like: Hashable = "") -> None: ...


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


@dataclass
class Group:
    """`message` describes the first of them."""

    code: str
    message: str
    session: str = ""
    count: int = 0
    spots: list[Spot] = field(default_factory=list)


class Findings:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._groups: dict[Hashable, Group] = {}

    def add(self, session: str, code: str, message: str, *rows: int, like: Hashable = "") -> None:
        """Findings of one session and code are grouped when their `like` is equal."""
        key = (session, code, like)
        group = self._groups.get(key) or self._groups.setdefault(key, Group(code, message, session))
        group.count += len(rows)
        if room := PLACES_KEPT - len(group.spots):
            group.spots += map(self._rows.spot, rows[:room])

    def groups(self) -> list[Group]:
        return sorted(self._groups.values(), key=lambda group: group.spots[0])
