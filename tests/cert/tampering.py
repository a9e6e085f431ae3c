"""A passing attempt from a practice run, as messages to change and judge again."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate

from fixdesk.cert.from_log.attempts import Hints
from fixdesk.cert.from_log.search import Search
from fixdesk.cert.judge.recording import Recording
from fixdesk.cert.judge.results import CaseResult
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.fix.message import Message
from fixdesk.paths import bundled_venues
from fixdesk.venue.catalog import load_venue

_WITH_CASES = {path.parents[1].name for path in bundled_venues().glob("*/cases/*.toml")}
_WITH_SMOKE = sorted(x for x in _WITH_CASES if "smoke" in load_venue(x).certification.groups)
VENUES = sorted(_WITH_CASES - {*_WITH_SMOKE})
# Every case comes under the tests of client bugs and of harmless venues.
ALL_RUNS = [*VENUES, *_WITH_SMOKE, "fix42 states", "fix44 states", "fix44 session"]
# The venue's sequence numbers are spread out, to leave room for messages in between.
ROOM = 10


@dataclass(frozen=True, eq=False)
class Line:
    """`step` is the one that judged the message, if any did."""

    outgoing: bool
    message: Message
    at: datetime
    step: object = None
    raw: bytes = b""
    garbled: bool = False

    def __getitem__(self, number):
        return self.message.get(number)

    def changed(self, changes):
        """A value of None takes the tag out. One that the message lacks is added."""
        fields = [(n, changes.get(n, value)) for n, value in self.message.fields]
        fields += [pair for pair in changes.items() if pair[0] not in self.message]
        kept = [(n, str(v)) for n, v in fields if v is not None]
        return replace(self, message=Message(kept, self.message.problems))

    def beside(self, offset, changes):
        """Another message, just before or after this one."""
        own_id = {17: f"{self[17]}{offset:+}"} if self[17] else {}
        return self.changed({34: self.message.seq + offset} | own_id | changes)


class Attempt:
    def __init__(self, run, case):
        self.case, self.profile = case, run.profile
        self._made = made = run.attempts_at(case)[-1]
        steps = {i.record: s.step for s in run.result(case).steps for i in s.items if i.record}
        records = run.recording.records[made.start : made.end]
        self.lines = [
            Line(
                each.outgoing, each.message, each.at, steps.get(each), each.raw, bool(each.problem)
            )
            for each in records
        ]
        # A session's numbers are what its cases are about, and start from its last Logon.
        logons = [each for each in run.recording.records[: made.start] if each.message.type == "A"]
        self._before = logons[-2:] if case.tests_the_session else []
        if not case.tests_the_session:
            self.lines = [_spread(line) for line in self.lines if line[35] not in ("W", "X")]
        if made.skipped:
            # As at a venue, where the desk's wait between Logons is real.
            waits = accumulate(line.outgoing and line[35] == "A" for line in self.lines)
            wait = timedelta(seconds=made.skipped)
            self.lines = [
                replace(x, at=x.at + n * wait) for n, x in zip(waits, self.lines, strict=True)
            ]
        self.requests = [line for line in self.lines if line.step and line.outgoing]
        self.replies = [line for line in self.lines if line.step and not line.outgoing]

    def swapped(self, old, *new):
        return [each for line in self.lines for each in (new if line is old else [line])]

    def earlier(self, line):
        """The messages before this one that are about its order."""
        before, ids = self.lines[: self.lines.index(line)], {line[41] or line[11]}
        for each in reversed(before):
            ids |= {each[41]} - {""} if each[11] in ids else set()
        return [each for each in before if each[11] and each[11] in ids]

    def live(self, lines):
        made, points = self._made, [step.id for step in self.case.steps if step.point]
        span = len(self._before), len(self._before) + len(lines)
        window = Window(*span, made.symbols, made.values, made.sessions, points)
        return judge(self.case, self._recorded(lines), self.profile, window)

    def in_a_log(self, lines):
        """As the case that the user named, with no marks."""
        case = self.case
        window = Hints(settings=self._made.values, confirmed=[case.id]).window(case)
        search = Search(self._recorded(lines), self.profile, {case.id: window}, [case.id])
        return search.attempts([case]).get(case.id, [CaseResult(case)])[-1]

    def _recorded(self, lines):
        recording = Recording(self.profile)
        for each in self._before:
            recording.add(each.outgoing, each.message, each.raw, each.at, bool(each.problem))
        for line in lines:
            recording.add(line.outgoing, line.message, line.raw, line.at, line.garbled)
        return recording


def _spread(line):
    the_venues = (45, 7, 16) if line.outgoing else (34, 36)
    return line.changed({n: int(line[n]) * ROOM for n in the_venues if line[n]})


def attempts_in(run):
    return [Attempt(run, case) for case in run.cases]
