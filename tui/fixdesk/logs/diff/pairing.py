"""Finding each message of one log in the other.

Sequence numbers start again at a reset, and the logs may not have the same resets. So a message is
known first by its SendingTime. Failing that, it is looked for only in a run of numbers that is
known to be the same one, and not across a reset that either log shows.
Messages wait in a nameless temporary database, so that memory does not grow with the logs.
"""

import contextlib
import sqlite3
from array import array
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import combinations, groupby, pairwise
from operator import attrgetter, itemgetter
from statistics import fmean, median
from typing import NamedTuple

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Ranking, parse
from fixdesk.fix.values import sending_time
from fixdesk.logs.diff.fields import Differences, agree, differences, is_masked
from fixdesk.logs.read.reader import LogEntry

FIRST, SECOND = 0, 1
# A hub that stamps a message afresh does so within this many seconds, and is this steady about it.
_RESTAMPED_WITHIN, _JITTER = 120, 1.0
_HEADER = (
    *(tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.SENDING_TIME, tag.POSS_DUP_FLAG),
    *(tag.SENDER_SUB_ID, tag.TARGET_SUB_ID, tag.ORIG_SENDING_TIME),
)
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE messages (
        id INTEGER PRIMARY KEY,
        log, run, resent, stamp, type, sub_ids, first_stamp, sender, seq, digest, at, line, raw
    );
    CREATE TABLE unpaired (id INTEGER PRIMARY KEY);
    CREATE TABLE outcomes (id INTEGER PRIMARY KEY, partner);
    CREATE TABLE recovered (id INTEGER PRIMARY KEY);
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
    first_stamp: str  # of a resend, its OrigSendingTime if it has one
    sender: int
    seq: int


_ROW = ", ".join(_Row._fields)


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
    run_starts: list[tuple[str, int]] = field(default_factory=list)

    def numbering_of(self, message: Message, sub_ids: str) -> _Numbering:
        if message.type == msgtype.LOGON:
            new = _Numbering() if self.numberings else self.last_to_log_on
            self.last_to_log_on = self.numberings.setdefault(sub_ids, new)
        return self.numberings.get(sub_ids, self.last_to_log_on)


class _Groups:
    """Which runs of sequence numbers, or which senders, in either log, are the same."""

    def __init__(self) -> None:
        self._parents: list[int] = []
        self.joined: set[int] = set()

    def new(self) -> int:
        self._parents.append(len(self._parents))
        return self._parents[-1]

    def root(self, member: int) -> int:
        parents = self._parents
        while parents[member] != member:
            parents[member] = parents[parents[member]]
            member = parents[member]
        return member

    def join(self, one: int, other: int) -> None:
        self._parents[self.root(other)] = self.root(one)
        self.joined.update((one, other))


class _Clock:
    """One sender's SendingTimes in both logs, as seconds by the first log's."""

    def __init__(self) -> None:
        self.same_stamps = 0
        self.leads = array("d")
        self.is_restamped, self._lead = False, 0.0
        self._run_starts: list[tuple[float, int]] = []

    def settle(self, run_starts: Iterable[tuple[int, str, int]]) -> None:
        self.is_restamped = len(self.leads) > self.same_stamps
        self._lead = median(self.leads) if self.is_restamped else 0
        self._run_starts = sorted((self.time(log, stamp), seq) for log, stamp, seq in run_starts)

    def time(self, log: int, stamp: str) -> float:
        return _seconds(stamp) - self._lead * (log == SECOND)

    def apart(self, one: _Row, other: _Row) -> float:
        return abs(self.time(one.log, one.stamp) - self.time(other.log, other.stamp))

    def was_reset_between(self, one: _Row, other: _Row) -> bool:
        """Whether their number came round again between their first sendings."""
        start, end = sorted(self.time(row.log, row.first_stamp) for row in (one, other))
        if not (one.first_stamp and other.first_stamp):
            return False
        first, last = (bisect_right(self._run_starts, t, key=itemgetter(0)) for t in (start, end))
        return any(self._run_starts[index][1] <= one.seq for index in range(first, last))


class Diff:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.messages, self.paired = [0, 0], 0
        self._db, self._runs = db, _Groups()
        self._numbers: dict[tuple[str, str], int] = {}
        self._senders = [defaultdict[int, _Sender](_Sender) for _ in (FIRST, SECOND)]
        # Senders that a masked CompID may stand for count as one, even where they cannot all be.
        self._namesakes, self._mixed = _Groups(), set[int]()
        self._clocks = defaultdict[int, _Clock](_Clock)
        self._delays: dict[int, array[float]] = defaultdict(lambda: array("d"))
        db.executescript(_SCHEMA)

    def read(self, log: int, entries: Iterable[LogEntry]) -> None:
        query = f"INSERT INTO messages VALUES (NULL{', ?' * 13})"
        self._db.executemany(query, self._rows_of(log, entries))

    def _rows_of(self, log: int, entries: Iterable[LogEntry]) -> Iterator[tuple[object, ...]]:
        previous = b""
        for entry in entries:
            message, raw = entry.message, entry.raw
            comp_id, target, stamp, resent, sender_sub, target_sub, original = message.pick(_HEADER)
            if (number := self._numbers.get((comp_id, target))) is None:
                number = self._numbers[comp_id, target] = self._namesakes.new()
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
                sender.run_starts += [(stamp, message.seq)] if stamp and resent != "Y" else []
            sender.last_raw = previous = raw
            sender.earliest = min(sender.earliest, stamp or "~")
            sender.latest = max(sender.latest, stamp)
            self.messages[log] += 1
            at = entry.logged_at
            about = (log, numbering.run, resent == "Y", stamp, message.type, sub_ids)
            first_stamp = original if resent == "Y" and original else stamp
            where = (at and at.timestamp(), entry.line)
            yield (*about, first_stamp, number, message.seq, hash(raw), *where, raw)

    def pair(self) -> None:
        self._see_through_masks()
        self._db.executemany("INSERT INTO unpaired VALUES (?)", self._pair_the_identical())
        for rows in self._unpaired():
            self._compare_stamps(rows)
        self._set_the_clocks()
        outcomes = (each for rows in self._unpaired() for each in self._pair_alike(rows))
        self._db.executemany("INSERT INTO outcomes VALUES (?, ?)", outcomes)
        self._db.execute("CREATE INDEX resends ON messages (sender, seq) WHERE resent")
        self._recover_the_resent()

    def _see_through_masks(self) -> None:
        groups = self._namesakes
        for ends, number in self._numbers.items():
            lacking = [each for each in self._senders if number not in each]
            for others, its_number in self._numbers.items() if any(map(is_masked, ends)) else ():
                if lacking and its_number in lacking[0] and _may_be_one_sender(ends, others):
                    groups.join(its_number, number)
        members = defaultdict[int, list[tuple[str, str]]](list)
        for ends, number in self._numbers.items():
            members[groups.root(number)].append(ends)
        for root, all_ends in members.items():
            hides_the_direction = any(all(map(is_masked, ends)) for ends in all_ends)
            if hides_the_direction or not all(agree(*two) for two in combinations(all_ends, 2)):
                self._mixed.add(root)
        moves = ((groups.root(each), each) for each in groups.joined if groups.root(each) != each)
        self._db.executemany("UPDATE messages SET sender = ? WHERE sender = ?", moves)

    def _set_the_clocks(self) -> None:
        run_starts = defaultdict[int, list[tuple[int, str, int]]](list)
        for log, senders in enumerate(self._senders):
            for number, sender in senders.items():
                run_starts[self._namesakes.root(number)] += [(log, *x) for x in sender.run_starts]
        for number, starts in run_starts.items():
            self._clocks[number].settle(starts)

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
                    self._clocks[sender].same_stamps += 1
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
        query = f"SELECT {_ROW} FROM unpaired JOIN messages USING (id) ORDER BY sender, seq, id"
        rows = map(_Row._make, self._db.execute(query))
        return (list(group) for _, group in groupby(rows, attrgetter("sender", "seq")))

    def _compare_stamps(self, rows: list[_Row]) -> None:
        """Joins runs in which no message is the same to the byte, and notes a hub's delay."""
        joined, clock = self._runs.joined, self._clocks[rows[0].sender]
        for one, other in _nearest(rows, lambda row: _seconds(row.stamp)):
            lead = 0 if one.stamp == other.stamp else _seconds(other.stamp) - _seconds(one.stamp)
            if not lead:
                clock.same_stamps += 1
            elif abs(lead) <= _RESTAMPED_WITHIN:
                clock.leads.append(lead)
            known = (one.run in joined) + (other.run in joined)
            if (known == 0 and abs(lead) <= _RESTAMPED_WITHIN) or (known == 1 and not lead):
                self._runs.join(one.run, other.run)

    def _pair_alike(self, rows: list[_Row]) -> Iterator[tuple[int, int | None]]:
        """Gives each message with the one that differs from it, or with none."""
        root, clock = self._runs.root, self._clocks[rows[0].sender]
        likenesses: list[Callable[[_Row], Hashable]] = [
            lambda row: (root(row.run), row.resent, row.stamp, row.type, row.sub_ids),
            # Where lines are missing, a log may not show that a run has ended.
            lambda row: (row.resent, row.stamp or row.id, row.type, row.sub_ids),
            lambda row: (root(row.run), row.resent, row.stamp, row.type),
            lambda row: (root(row.run), row.resent, row.resent and row.type, row.stamp),
        ]
        if rows[0].sender in self._mixed:
            likenesses[2:] = [lambda row: (row.resent, row.stamp or row.id, row.type)]
        for likeness in likenesses if rows[1:] and not clock.is_restamped else ():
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
        lone = set(rows)
        for one, other in _nearest(rows, lambda row: clock.time(row.log, row.stamp)):
            if self._is_one_sending(one, other):
                lone -= {one, other}
                yield from [(one.id, other.id)] if self._differ(one.id, other.id) else ()
        yield from ((row.id, None) for row in lone)

    def _is_one_sending(self, one: _Row, other: _Row) -> bool:
        """Though their SendingTimes differ."""
        clock = self._clocks[one.sender]
        if clock.is_restamped and clock.apart(one, other) <= _JITTER:
            is_one_run = self._runs.root(one.run) == self._runs.root(other.run)
            return is_one_run or one.sub_ids == other.sub_ids
        if one.resent or not self._is_one_message(one, other):
            return False
        # Both logs may have missed a reset, so far apart in time the rest must be the same.
        is_near = clock.apart(one, other) <= _JITTER or not (one.stamp and other.stamp)
        return is_near or self._differences(one.id, other.id).keys() <= {tag.SENDING_TIME}

    def _is_one_message(self, one: _Row, other: _Row) -> bool:
        """For two with one sender and number, of which either may be a resend."""
        clock = self._clocks[one.sender]
        times = [clock.time(row.log, row.first_stamp) for row in (one, other)]
        is_one_time = abs(times[1] - times[0]) <= _JITTER * clock.is_restamped
        if one.first_stamp and is_one_time and one.sub_ids == other.sub_ids:
            return True
        if one.sender in self._mixed:
            return False
        is_one_run = self._runs.root(one.run) == self._runs.root(other.run)
        return is_one_run and not clock.was_reset_between(one, other)

    def _recover_the_resent(self) -> None:
        """An original that only one log has is not missing from the other if that has a resend."""
        db = self._db
        db.execute(
            f"CREATE TABLE originals AS SELECT {_ROW} FROM outcomes JOIN messages USING (id) "
            "WHERE partner IS NULL AND NOT resent"
        )
        for original in map(_Row._make, db.execute("SELECT * FROM originals")):
            resends = (x for x in self._resends_of(original) if x.type == original.type)
            if not (resend := next(resends, None)):
                continue
            db.execute("DELETE FROM outcomes WHERE id = ?", (original.id,))
            db.execute("INSERT INTO recovered VALUES (?)", (original.id,))
            query = "DELETE FROM outcomes WHERE id = ? AND partner IS NULL"
            if db.execute(query, (resend.id,)).rowcount:
                self.paired += 1
                first, second = sorted((original.id, resend.id))
                if self._differences(first, second):
                    db.execute("INSERT INTO outcomes VALUES (?, ?)", (first, second))
            elif self._differences(original.id, resend.id):
                # Its own sender resent something else, so the original never arrived.
                db.execute("DELETE FROM recovered WHERE id = ?", (original.id,))
                db.execute("INSERT INTO outcomes VALUES (?, NULL)", (original.id,))

    def _resends_of(self, row: _Row) -> Iterator[_Row]:
        """In the other log, gap fills that start at its number among them."""
        query = f"SELECT {_ROW} FROM messages WHERE resent AND sender = ? AND seq = ? AND log = ?"
        found = map(_Row._make, self._db.execute(query, (row.sender, row.seq, 1 - row.log)))
        return (each for each in found if self._is_one_message(row, each))

    def _differences(self, one: int, other: int) -> Differences:
        found = self._db.execute("SELECT raw FROM messages WHERE id IN (?, ?)", (one, other))
        return differences(*(parse(raw) for (raw,) in found))

    def _differ(self, first: int, second: int) -> bool:
        query = "SELECT sender, at, raw FROM messages WHERE id IN (?, ?) ORDER BY id"
        (sender, first_at, one), (_, second_at, other) = self._db.execute(query, (first, second))
        self._count_pair(sender, first_at, second_at)
        return bool(differences(parse(one), parse(other)))

    def only_in(self, log: int) -> Iterator[Lone]:
        query = (
            f"SELECT raw, line, {_ROW} FROM outcomes JOIN messages USING (id) "
            "WHERE partner IS NULL AND log = ? ORDER BY id"
        )
        for raw, line, *row in self._db.execute(query, (log,)):
            yield Lone(parse(raw), line, self._why_alone(_Row._make(row)))

    def resent(self, log: int) -> Iterator[Lone]:
        """The originals in that log of which the other has only a resend."""
        query = "SELECT raw, line FROM recovered JOIN messages USING (id) WHERE log = ? ORDER BY id"
        for raw, line in self._db.execute(query, (log,)):
            yield Lone(parse(raw), line, "has only the resend")

    def _why_alone(self, row: _Row) -> str:
        there = self._namesakes_in(1 - row.log, row.sender)
        if not there:
            return "has nothing from this sender"
        if resend := next(self._resends_of(row), None):
            return (
                "has another resend of it" if resend.type == row.type else "has a gap fill for it"
            )
        earliest, latest = min(x.earliest for x in there), max(x.latest for x in there)
        if row.stamp and latest and not earliest <= row.stamp <= latest:
            return "begins later" if row.stamp < earliest else "ends earlier"
        if row.sender in self._mixed:
            return "has none with this SendingTime, and a masked CompID fits several senders"
        return ""

    def _namesakes_in(self, log: int, sender: int) -> list[_Sender]:
        groups, senders = self._namesakes, self._senders[log]
        numbers = {sender, *(each for each in groups.joined if groups.root(each) == sender)}
        return [senders[each] for each in numbers if each in senders]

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


def _seconds(stamp: str) -> float:
    return time.timestamp() if (time := sending_time(stamp)) else 0


def _nearest(rows: list[_Row], time: Callable[[_Row], float]) -> Iterator[tuple[_Row, _Row]]:
    """Like messages of the first log and the second that are next to each other in time."""
    kind = attrgetter("type", "resent")
    if len(rows) == 2:
        neighbours = [(rows[0], rows[1])]
    else:
        timed = pairwise(sorted((kind(row), time(row), row) for row in rows))
        neighbours = [(a[2], b[2]) for a, b in sorted(timed, key=lambda x: x[1][1] - x[0][1])]
    taken: set[int] = set()
    for one, other in neighbours:
        if one.log != other.log and kind(one) == kind(other) and not taken & {one.id, other.id}:
            taken |= {one.id, other.id}
            yield (one, other) if one.log == FIRST else (other, one)


def _may_be_one_sender(ends: tuple[str, str], others: tuple[str, str]) -> bool:
    """No sender is its own target, so `***` to MART is not MART to `***`."""
    is_reversed = any(a == b and not is_masked(a) for a, b in zip(ends, others[::-1], strict=True))
    return agree(ends, others) and not is_reversed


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
