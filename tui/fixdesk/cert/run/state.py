"""A certification run: its messages and attempts, kept on disk as they happen."""

import json
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import takewhile
from pathlib import Path
from typing import Any

from fixdesk import hsvf, paths
from fixdesk.cert.cases.case import Case, Refused, mandatory_first
from fixdesk.cert.judge.feed import FeedRecord
from fixdesk.cert.judge.recording import Recording
from fixdesk.cert.judge.results import CaseResult, Control, Outcome, Source, Verdict
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.errors import InputError
from fixdesk.fix import msgtype
from fixdesk.fix.message import Traffic, parse
from fixdesk.profile.profile import Profile

FORMAT = 2
PARKED = "waiting for the close"
MOST_MESSAGES_BEFORE_A_CASE = 10_000
# The feed may publish deferred trades just ahead of saying that the market has closed.
AHEAD_OF_THE_CLOSE = timedelta(seconds=2)
_CLOSED = "C"


@dataclass
class Attempt:
    """`start` and `end` count FIX messages; `feed_start`, `feed_end` and `parked_at`, HSVF's.

    `prices` is the starting market, and `missed` the steps during which nobody read the feed.
    `blotter` is what the desk showed after each step that asks.
    `skipped` is the wait between Logons that the practice clock skips.
    """

    case: str
    start: int
    began: str
    symbols: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    sessions: dict[str, str] = field(default_factory=dict)
    steps_done: int = 0
    confirmed: list[str] = field(default_factory=list)
    end: int | None = None
    feed_end: int | None = None
    left_because: str = ""
    feed_start: int = 0
    parked_at: int | None = None
    prices: dict[str, str] = field(default_factory=dict)
    missed: list[str] = field(default_factory=list)
    blotter: dict[str, dict[str, str]] = field(default_factory=dict)
    skipped: float = 0

    @property
    def is_parked(self) -> bool:
        return self.end is None and self.parked_at is not None


class Run:
    """With a `path`, every change is appended to that file, from the first attempt on."""

    def __init__(self, profile: Profile, cases: Sequence[Case], path: Path | None = None) -> None:
        self.profile, self.cases, self.path = profile, list(cases), path
        self._recording = Recording(profile)
        self._waiting = deque[Traffic | tuple[bytes, datetime]]()
        self.attempts: list[Attempt] = []
        self.settings: dict[str, str] = {}
        self.typed_at: dict[str, datetime] = {}
        self.asked = self.by_default(cases)
        self.left_out: set[str] = set()
        self.refused: list[Refused] = []
        self.losses: list[tuple[datetime, str, str]] = []
        self.controls: list[Control] = []
        self.journal_row = 0
        self._unsaved: list[dict[str, Any]] = [{"format": FORMAT}]
        self._judged: dict[int, tuple[int | None, CaseResult]] = {}
        self._frames: set[bytes] = set()
        self._unread: set[FeedRecord] = set()
        self._ticks: list[tuple[dict[int, str], Decimal]] = []

    def by_default(self, cases: Sequence[Case]) -> list[str]:
        """The ids to take when none is named: at a venue, not those that only practice has."""
        return [case.id for case in cases if self.profile.practice or not case.practice_only]

    @classmethod
    def new(cls, profile: Profile, cases: Sequence[Case]) -> "Run":
        return cls(profile, cases, _folder(profile) / f"{time.time_ns()}.jsonl")

    @classmethod
    def latest(cls, profile: Profile, cases: Sequence[Case]) -> "Run":
        path = max(_folder(profile).glob("*.jsonl"), default=None)
        if path is None:
            raise InputError(f"{profile.name} has no certification run to resume. Drop --resume.")
        run = cls(profile, cases, path)
        content = path.read_bytes()
        whole = content[: content.rfind(b"\n") + 1]
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                run._replay(json.loads(line), path)
            except (ValueError, KeyError, TypeError):
                raise InputError(
                    f"{path}:{number}: damaged. Start a new run, without --resume."
                ) from None
        if whole != content:
            # A crash cut the last line short.
            with path.open("r+b") as file:
                file.truncate(len(whole))
        return run

    def _replay(self, entry: dict[str, Any], path: Path) -> None:
        if entry.get("format", FORMAT) > FORMAT:
            raise InputError(f"{path}: written by a newer fixdesk. Upgrade to resume it.")
        if "raw" in entry:
            raw, at = entry["raw"].encode("latin-1"), datetime.fromisoformat(entry["at"])
            # It may have been written before the tag was known to be secret.
            raw = self.profile.masker.mask(raw, garbled=entry["garbled"])
            self.recording.add(entry["from_client"], parse(raw), raw, at, entry["garbled"])
            self.journal_row = max(self.journal_row, entry["row"])
        elif "feed" in entry:
            self._add_feed(entry["feed"].encode("latin-1"), datetime.fromisoformat(entry["at"]))
        elif "controls" in entry:
            self.controls = [Control(**each) for each in entry["controls"]]
        elif "attempt" in entry:
            self.attempts[entry["attempt"] : entry["attempt"] + 1] = [Attempt(**entry["state"])]
        elif "settings" in entry:
            self.settings, self.asked = entry["settings"], entry["asked"]
            self.left_out = set(entry["left_out"])
            typed_at = entry.get("typed_at", {}).items()
            self.typed_at = {key: datetime.fromisoformat(at) for key, at in typed_at}
        elif "lost" in entry:
            reason = self.profile.masker.text(entry["reason"])
            self.losses.append((datetime.fromisoformat(entry["at"]), entry["lost"], reason))

    @property
    def recording(self) -> Recording:
        self._take_the_waiting()
        return self._recording

    def record(self, traffic: Traffic) -> None:
        self.journal_row = max(self.journal_row, traffic.row)
        self._hear(traffic)

    def record_feed(self, raw: bytes, at: datetime) -> None:
        # A resumed run is sent the whole day again.
        if raw not in self._frames:
            self._hear((raw, at))

    def record_unread_feed(self, raw: bytes, at: datetime) -> None:
        """What the client did not read keeps the books right, and is no evidence."""
        self._take_the_waiting()
        self._add_feed(raw, at)
        self._unread.add(self._recording.feed.records[-1])

    def tick_of(self, symbol: str) -> Decimal | None:
        """As the feed has stated it."""
        self._take_the_waiting()
        fields = self.profile.instruments[symbol].fields
        ticks = (tick for key, tick in self._ticks[::-1] if hsvf.is_same_instrument(key, fields))
        return next(ticks, None)

    def _hear(self, heard: Traffic | tuple[bytes, datetime]) -> None:
        """A desk that only trades spends little on a case that may never start."""
        self._waiting.append(heard)
        if self.attempts:
            self._take_the_waiting()
        elif len(self._waiting) > MOST_MESSAGES_BEFORE_A_CASE:
            oldest = self._waiting.popleft()
            if not isinstance(oldest, Traffic):
                self._recording.feed.pass_over(self._decoded(oldest[0]))
            elif not (oldest.problem or oldest.message.type == msgtype.EXECUTION_REPORT):
                self._recording.pass_over(oldest.message, oldest.at)

    def _take_the_waiting(self) -> None:
        while self._waiting:
            heard = self._waiting.popleft()
            if isinstance(heard, Traffic):
                self._add_message(heard)
            else:
                raw, at = heard
                self._store({"feed": raw.decode("latin-1"), "at": at.isoformat()})
                self._add_feed(raw, at)

    def _add_message(self, traffic: Traffic) -> None:
        sent, at, garbled = traffic.outgoing, traffic.at, bool(traffic.problem)
        raw = self.profile.masker.mask(traffic.raw, garbled=garbled)
        entry = {"from_client": sent, "at": at.isoformat(), "row": traffic.row, "garbled": garbled}
        self._store(entry | {"raw": raw.decode("latin-1")})
        record = self._recording.add(sent, parse(raw), raw, at, garbled)
        if sent and record.message.type in msgtype.OBJECTIONS:
            # It may be to a message of a case that has ended.
            self._judged.clear()

    def _add_feed(self, raw: bytes, at: datetime) -> None:
        self._frames.add(raw)
        self._recording.feed.add(self._decoded(raw), raw, at, len(self._recording))

    def _decoded(self, raw: bytes) -> hsvf.HsvfMessage:
        message = hsvf.decode(raw)
        if isinstance(tick := message.fields.get("tick"), Decimal) and tick > 0:
            self._ticks.append((dict(message.instrument), tick))
        return message

    def save_controls(self, controls: list[Control]) -> None:
        self.controls = controls
        self._store({"controls": [asdict(each) for each in controls]})

    def begin(self, case: Case) -> Attempt:
        self.recording.forgive_gaps()
        self.attempts.append(Attempt(case.id, len(self.recording), datetime.now(UTC).isoformat()))
        self.attempts[-1].feed_start = len(self.recording.feed.records)
        return self.attempts[-1]

    def forget_last_attempt(self) -> None:
        """One in which nothing has happened."""
        self.attempts.pop()
        self._judged.pop(len(self.attempts), None)

    def end(self, attempt: Attempt, left_because: str = "") -> None:
        attempt.end, attempt.feed_end = len(self.recording), len(self.recording.feed.records)
        attempt.left_because = left_because
        self.save(attempt)

    def save(self, attempt: Attempt) -> None:
        index = next(n for n, each in enumerate(self.attempts) if each is attempt)
        self._judged.pop(index, None)
        self._store({"attempt": index, "state": asdict(attempt)})

    def take_settings(self, settings: Mapping[str, str]) -> None:
        """As typed just now."""
        self.settings |= settings
        self.typed_at |= dict.fromkeys(settings, datetime.now(UTC))
        self.save_choices()

    def save_choices(self) -> None:
        choices = {"asked": list(self.asked), "left_out": sorted(self.left_out)}
        typed_at = {key: at.isoformat() for key, at in self.typed_at.items()}
        self._store({"settings": dict(self.settings), "typed_at": typed_at, **choices})

    def note_loss(self, session: str, reason: str) -> None:
        self.losses.append((at := datetime.now(UTC), session, reason))
        self._store({"lost": session, "at": at.isoformat(), "reason": reason})

    def asked_cases(self) -> list[Case]:
        by_id = {case.id: case for case in self.cases}
        return [by_id[name] for name in self.asked if name in by_id]

    def to_take(self) -> list[Case]:
        """Those that were asked for and agreed, and have not passed yet, in the order to take."""
        agreed = [case for case in self.asked_cases() if case.id not in self.left_out]
        left = [
            case
            for case in agreed
            if self.result(case).verdict is not Verdict.PASS
            or (self.is_interrupted(case) and not self.profile.practice)
        ]
        return sorted(mandatory_first(left), key=lambda case: not self.is_interrupted(case))

    def open_attempt(self, case: Case) -> Attempt | None:
        return next((each for each in self.attempts_at(case)[-1:] if each.end is None), None)

    def is_interrupted(self, case: Case) -> bool:
        return bool((attempt := self.open_attempt(case)) and not attempt.is_parked)

    def parked(self) -> list[Case]:
        ids = {attempt.case for attempt in self.attempts if attempt.is_parked}
        return [case for case in self.cases if case.id in ids]

    def _store(self, entry: dict[str, Any]) -> None:
        if self.path is None:
            return
        self._unsaved.append(entry)
        if not self.attempts:
            return
        try:
            paths.make_private(self.path.parent)
            self.path.touch(mode=0o600)
            with self.path.open("a", encoding="ascii") as file:
                file.writelines(f"{json.dumps(each)}\n" for each in self._unsaved)
        except OSError:
            # Trading goes on, and the next write tries these again. A full disk stops the
            # journal too, which says so.
            return
        self._unsaved.clear()

    def attempts_at(self, case: Case) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.case == case.id]

    def result_of(self, case: Case, attempt: Attempt) -> CaseResult:
        index = next(n for n, each in enumerate(self.attempts) if each is attempt)
        revision = self.recording.revision if attempt.end is None else None
        if index in self._judged and self._judged[index][0] == revision:
            return self._judged[index][1]
        window = Window(
            *(attempt.start, attempt.end, attempt.symbols, attempt.values, attempt.sessions),
            confirmed=attempt.confirmed,
            left_because=PARKED if attempt.is_parked else attempt.left_because,
            feed=self._feed_of(case, attempt),
            missed=attempt.missed,
            steps_done=attempt.steps_done,
            blotter=attempt.blotter,
            skipped=attempt.skipped,
        )
        result = judge(case, self.recording, self.profile, window)
        self._judged[index] = revision, result
        return result

    def _feed_of(self, case: Case, attempt: Attempt) -> list[FeedRecord]:
        """Once it is parked, only what it waits for, and not what other cases have caused."""
        records = self.recording.feed.records[: attempt.feed_end]
        if attempt.parked_at is None:
            return [each for each in records if each not in self._unread]
        others = [
            range(each.feed_start, each.parked_at or each.feed_end or len(records))
            for each in self.attempts
            if each is not attempt
        ]
        awaited = {
            term.operand
            for pattern in case.steps[-1].feed
            for term in pattern.figures["type"].terms
            if not pattern.absent
        }
        close = self._close_after(attempt)
        return records[: attempt.parked_at] + [
            record
            for index, record in enumerate(records[attempt.parked_at :], attempt.parked_at)
            if record.figures["type"] in awaited
            if (close and record.at >= close - AHEAD_OF_THE_CLOSE)
            or not any(index in span for span in others)
        ]

    def _close_after(self, attempt: Attempt) -> datetime | None:
        """When the feed said that a parked attempt's market had closed."""
        instruments = [self.profile.instruments[each].fields for each in attempt.symbols.values()]
        for record in self.recording.feed.records[attempt.parked_at : attempt.feed_end]:
            if record.figures.get("status") == _CLOSED and any(
                hsvf.is_same_instrument(record.message.instrument, each) for each in instruments
            ):
                return record.at
        return None

    def has_closed(self, case: Case) -> bool:
        """Whether a parked case has all the evidence that it will get."""
        attempt, result = self.attempts_at(case)[-1], self.result(case)
        last = result.steps[-1]
        if self.recording.has_gap:
            return False
        awaited = [item for item in last.items if item.outcome is Outcome.WAITING]
        is_closed = self._close_after(attempt) is not None
        if is_closed and last.step.id in attempt.missed:
            awaited = [item for item in awaited if item.source is Source.RECEIVED]
        is_shown = (
            any(item.has_evidence for item in last.items) or last.step.id in attempt.confirmed
        )
        return bool(result.failed_step) or (not awaited and (is_closed or is_shown))

    def note_the_break(self) -> None:
        """On resuming: the feed went unread, from an open attempt's last request on."""
        for case in self.cases:
            if attempt := self.open_attempt(case):
                steps = list(takewhile(lambda s: not s.awaits_client, self.result(case).steps))
                sent = [n for n, step in enumerate(steps[: attempt.steps_done]) if step.request]
                first = attempt.steps_done if attempt.is_parked else max(sent, default=0)
                attempt.missed += [each.step.id for each in steps[first:]]
                self.save(attempt)

    def results_of(self, case: Case) -> list[CaseResult]:
        """Every attempt's. The last one counts."""
        results = [self.result_of(case, attempt) for attempt in self.attempts_at(case)]
        return results or [CaseResult(case, agreed=case.id not in self.left_out)]

    def result(self, case: Case) -> CaseResult:
        attempts = self.attempts_at(case)
        return self.result_of(case, attempts[-1]) if attempts else self.results_of(case)[0]


def _folder(profile: Profile) -> Path:
    return profile.folder / "certification"
