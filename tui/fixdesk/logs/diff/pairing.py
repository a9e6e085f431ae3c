"""Finding each message of one log in the other.

Sequence numbers start again at a reset, and the logs may not have the same resets. So each sender's
numbers fall into runs, and a message is looked for only in a run that is known to be the same one.
Messages wait in a nameless temporary database, so that memory does not grow with the logs.
"""

import contextlib
import sqlite3
from array import array
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from operator import attrgetter, itemgetter
from statistics import fmean, median
from typing import NamedTuple

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Ranking, parse
from fixdesk.fix.values import sending_time
from fixdesk.logs.diff.fields import Differences, differences
from fixdesk.logs.read.reader import LogEntry

FIRST, SECOND = 0, 1
# A hub that stamps a message afresh does so within this time.
_RESTAMPED_WITHIN = timedelta(minutes=2)
_HEADER = (
    *(tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.SENDING_TIME, tag.POSS_DUP_FLAG),
    *(tag.SENDER_SUB_ID, tag.TARGET_SUB_ID),
)
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE messages (
        id INTEGER PRIMARY KEY,
        log, run, resent, stamp, type, sub_ids, sender, seq, digest, at, line, raw
    );
    CREATE TABLE unpaired (id INTEGER PRIMARY KEY);
    CREATE TABLE outcomes (id INTEGER PRIMARY KEY, partner);
"""


class Logged(NamedTuple):
    message: Message
    line: int


class Lone(NamedTuple):
    """A message that only one log has. `why` is what the other log shows of the reason."""

    message: Message
    line: int
    why: str


class Pair(NamedTuple):
    first: Logged
    second: Logged
    differences: Differences


class _Row(NamedTuple):
    id: int
    log: int
    run: int
    resent: bool
    stamp: str
    type: str
    sub_ids: str


@dataclass
class _Numbering:
    ranking: Ranking = field(default_factory=Ranking)
    run: int = -1


@dataclass
class _Sender:
    """As one log has it. Logons with other sub ids are other sessions, with their own numbers."""

    numberings: dict[str, _Numbering] = field(default_factory=dict)
    last_to_log_on: _Numbering = field(default_factory=_Numbering)
    last_raw: bytes = b""
    earliest: str = "~"
    latest: str = ""

    def numbering_of(self, message: Message, sub_ids: str) -> _Numbering:
        if message.type == msgtype.LOGON:
            new = _Numbering() if self.numberings else self.last_to_log_on
            self.last_to_log_on = self.numberings.setdefault(sub_ids, new)
        return self.numberings.get(sub_ids, self.last_to_log_on)


class _Runs:
    """Which runs of sequence numbers, in either log, are the same."""

    def __init__(self) -> None:
        self._parents: list[int] = []
        self.joined: set[int] = set()

    def new(self) -> int:
        self._parents.append(len(self._parents))
        return self._parents[-1]

    def root(self, run: int) -> int:
        parents = self._parents
        while parents[run] != run:
            parents[run] = run = parents[parents[run]]
        return run

    def join(self, one: int, other: int) -> None:
        self._parents[self.root(other)] = self.root(one)
        self.joined.update((one, other))


class Diff:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.messages, self.paired = [0, 0], 0
        self._db, self._runs = db, _Runs()
        self._numbers: dict[tuple[str, str], int] = {}
        self._senders = [defaultdict[int, _Sender](_Sender) for _ in (FIRST, SECOND)]
        self._delays: dict[int, array[float]] = defaultdict(lambda: array("d"))
        db.executescript(_SCHEMA)

    def read(self, log: int, entries: Iterable[LogEntry]) -> None:
        query = f"INSERT INTO messages VALUES (NULL{', ?' * 12})"
        self._db.executemany(query, self._rows_of(log, entries))

    def _rows_of(self, log: int, entries: Iterable[LogEntry]) -> Iterator[tuple[object, ...]]:
        previous = b""
        for entry in entries:
            message, raw = entry.message, entry.raw
            comp_id, target, stamp, resent, sender_sub, target_sub = message.pick(_HEADER)
            number = self._numbers.setdefault((comp_id, target), len(self._numbers))
            sender = self._senders[log][number]
            # A logger with two outputs writes each message twice. A Logon that was answered in
            # between is a second try.
            if raw == (previous if message.type == msgtype.LOGON else sender.last_raw):
                continue
            sub_ids = f"{sender_sub}\x01{target_sub}"
            numbering = sender.numbering_of(message, sub_ids)
            resets = numbering.ranking.resets
            if numbering.ranking.rank(message)[0] != resets or numbering.run < 0:
                numbering.run = self._runs.new()
            sender.last_raw = previous = raw
            sender.earliest = min(sender.earliest, stamp or "~")
            sender.latest = max(sender.latest, stamp)
            self.messages[log] += 1
            at = entry.logged_at
            about = (log, numbering.run, resent == "Y", stamp, message.type, sub_ids, number)
            yield (*about, message.seq, hash(raw), at and at.timestamp(), entry.line, raw)

    def pair(self) -> None:
        self._db.executemany("INSERT INTO unpaired VALUES (?)", self._pair_the_identical())
        for rows in self._unpaired():
            self._join_runs_by_time(rows)
        outcomes = (each for rows in self._unpaired() for each in self._pair_alike(rows))
        self._db.executemany("INSERT INTO outcomes VALUES (?, ?)", outcomes)
        self._db.execute("CREATE INDEX resends ON messages (sender, seq) WHERE resent")

    def _pair_the_identical(self) -> Iterator[tuple[int]]:
        """Gives the ids of the rest."""
        query = "SELECT digest, log, id, run, sender, at FROM messages ORDER BY digest, id"
        for _, group in groupby(self._db.execute(query), itemgetter(0)):
            firsts = deque[tuple[int, int, float | None]]()
            for _, log, id, run, sender, at in group:
                if log == FIRST:
                    firsts.append((id, run, at))
                elif firsts:
                    _, first_run, first_at = firsts.popleft()
                    self._runs.join(first_run, run)
                    self._count_pair(sender, first_at, at)
                else:
                    yield (id,)
            yield from ((id,) for id, _, _ in firsts)

    def _count_pair(self, sender: int, first_at: float | None, second_at: float | None) -> None:
        self.paired += 1
        if first_at and second_at:
            self._delays[sender].append(second_at - first_at)

    def _unpaired(self) -> Iterator[list[_Row]]:
        """Those of each sender and number."""
        query = (
            "SELECT sender, seq, id, log, run, resent, stamp, type, sub_ids "
            "FROM unpaired JOIN messages USING (id) ORDER BY sender, seq, id"
        )
        for _, group in groupby(self._db.execute(query), itemgetter(0, 1)):
            yield [_Row._make(row[2:]) for row in group]

    def _join_runs_by_time(self, rows: list[_Row]) -> None:
        """For runs in which no message is the same to the byte."""
        joined = self._runs.joined
        if all(row.run in joined for row in rows):
            return
        neighbours = [
            (_time_between(one.stamp, other.stamp), one.run, other.run)
            for one, other in pairwise(sorted(rows, key=attrgetter("stamp")))
            if one.log != other.log
        ]
        for apart, one, other in sorted(neighbours):
            known = (one in joined) + (other in joined)
            if (known == 0 and apart <= _RESTAMPED_WITHIN) or (known == 1 and not apart):
                self._runs.join(one, other)

    def _pair_alike(self, rows: list[_Row]) -> Iterator[tuple[int, int | None]]:
        """Gives each message with the one that differs from it, or with none."""
        root = self._runs.root
        likenesses: list[Callable[[_Row], Hashable]] = [
            lambda row: (root(row.run), row.resent, row.stamp, row.type, row.sub_ids),
            # Where lines are missing, a log may not show that a run has ended.
            lambda row: (row.resent, row.stamp or row.id, row.type, row.sub_ids),
            lambda row: (root(row.run), row.resent, row.stamp, row.type),
            lambda row: (root(row.run), row.resent, row.resent and row.type, row.stamp),
            lambda row: (root(row.run), row.resent, row.type),
            # One log has the original, and the other only its resend.
            lambda row: (root(row.run), row.type),
        ]
        for likeness in likenesses if rows[1:] else ():
            waiting: dict[Hashable, deque[_Row]] = defaultdict(deque)
            rest = []
            for row in rows:
                alike = waiting[likeness(row)]
                if row.log == FIRST:
                    alike.append(row)
                elif not alike:
                    rest.append(row)
                elif self._differ(first := alike.popleft().id, row.id):
                    yield first, row.id
            rows = sorted([*(row for each in waiting.values() for row in each), *rest])
        yield from ((row.id, None) for row in rows)

    def _differ(self, first: int, second: int) -> bool:
        query = "SELECT sender, at, raw FROM messages WHERE id IN (?, ?) ORDER BY id"
        (sender, first_at, one), (_, second_at, other) = self._db.execute(query, (first, second))
        self._count_pair(sender, first_at, second_at)
        return bool(differences(parse(one), parse(other)))

    def only_in(self, log: int) -> Iterator[Lone]:
        query = (
            "SELECT raw, line, sender, run FROM outcomes JOIN messages USING (id) "
            "WHERE partner IS NULL AND log = ? ORDER BY id"
        )
        for raw, line, sender, run in self._db.execute(query, (log,)):
            message = parse(raw)
            yield Lone(message, line, self._why_not_in(1 - log, message, sender, run))

    def _why_not_in(self, log: int, message: Message, sender: int, run: int) -> str:
        if not (there := self._senders[log].get(sender)):
            return "has nothing from this sender"
        query = "SELECT run, type FROM messages WHERE resent AND sender = ? AND seq = ? AND log = ?"
        for its_run, kind in self._db.execute(query, (sender, message.seq, log)):
            if self._runs.root(its_run) == self._runs.root(run):
                return "has a resend of it" if kind == message.type else "has a gap fill for it"
        stamp = message.get(tag.SENDING_TIME)
        if stamp and there.latest and not there.earliest <= stamp <= there.latest:
            return "begins later" if stamp < there.earliest else "ends earlier"
        return ""

    def different(self) -> Iterator[Pair]:
        query = (
            "SELECT one.raw, one.line, other.raw, other.line FROM outcomes "
            "JOIN messages one USING (id) JOIN messages other ON other.id = partner ORDER BY one.id"
        )
        for one, line, other, its_line in self._db.execute(query):
            first, second = Logged(parse(one), line), Logged(parse(other), its_line)
            yield Pair(first, second, differences(first.message, second.message))

    @property
    def is_empty(self) -> bool:
        return not self._db.execute("SELECT 1 FROM outcomes").fetchone()

    @property
    def clock_offset(self) -> timedelta | None:
        """How far the second log's timestamps are ahead of the first's.

        Time on the way adds to it in one direction, and takes as much from it in the other.
        """
        medians = list(map(median, self._delays.values()))
        return timedelta(seconds=fmean(medians)) if medians else None


def _time_between(stamp: str, later: str) -> timedelta:
    times: list[datetime | None] = [sending_time(stamp), sending_time(later)]
    if times[0] and times[1]:
        return abs(times[1] - times[0])
    return timedelta() if stamp == later else _RESTAMPED_WITHIN


@contextlib.contextmanager
def compared(first: Iterable[LogEntry], second: Iterable[LogEntry]) -> Iterator[Diff]:
    try:
        with contextlib.closing(sqlite3.connect("")) as db:
            diff = Diff(db)
            diff.read(FIRST, first)
            diff.read(SECOND, second)
            diff.pair()
            yield diff
    except sqlite3.OperationalError as error:
        raise InputError(
            f"cannot keep a copy of the logs to compare: {error}. Free some space, or set TMPDIR."
        ) from None
