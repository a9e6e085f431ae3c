"""A certification run: its messages and attempts, kept on disk as they happen."""

import json
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fixdesk import hsvf, paths
from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.recording import Recording
from fixdesk.cert.judge.results import CaseResult, Control, Verdict
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.errors import InputError
from fixdesk.fix import msgtype
from fixdesk.fix.message import Traffic, parse
from fixdesk.profile.load import Profile

FORMAT = 1
MOST_MESSAGES_BEFORE_A_CASE = 10_000


@dataclass
class Attempt:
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


class Run:
    """With a `path`, every change is appended to that file, from the first attempt on."""

    def __init__(self, profile: Profile, cases: Sequence[Case], path: Path | None = None) -> None:
        self.profile, self.cases, self.path = profile, list(cases), path
        self._recording = Recording(profile)
        self._waiting = deque[Traffic | tuple[bytes, datetime]]()
        self.attempts: list[Attempt] = []
        self.settings: dict[str, str] = {}
        self.asked = [case.id for case in cases]
        self.left_out: set[str] = set()
        self.losses: list[tuple[datetime, str, str]] = []
        self.controls: list[Control] = []
        self.journal_row = 0
        self._unsaved: list[dict[str, Any]] = [{"format": FORMAT}]
        self._ended: dict[int, CaseResult] = {}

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
        run._unsaved = [] if whole else run._unsaved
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
        self._hear((raw, at))

    def _hear(self, heard: Traffic | tuple[bytes, datetime]) -> None:
        """A desk that only trades spends little on a case that may never start."""
        self._waiting.append(heard)
        if self.attempts:
            self._take_the_waiting()
        elif len(self._waiting) > MOST_MESSAGES_BEFORE_A_CASE:
            oldest = self._waiting.popleft()
            if not isinstance(oldest, Traffic):
                self._recording.feed.pass_over(hsvf.decode(oldest[0]))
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
        self._recording.add(sent, parse(raw), raw, at, garbled)

    def _add_feed(self, raw: bytes, at: datetime) -> None:
        self._recording.feed.add(hsvf.decode(raw), raw, at, len(self._recording))

    def save_controls(self, controls: list[Control]) -> None:
        self.controls = controls
        self._store({"controls": [asdict(each) for each in controls]})

    def begin(self, case: Case) -> Attempt:
        self.recording.forgive_gaps()
        self.attempts.append(Attempt(case.id, len(self.recording), datetime.now(UTC).isoformat()))
        return self.attempts[-1]

    def end(self, attempt: Attempt, left_because: str = "") -> None:
        attempt.end, attempt.feed_end = len(self.recording), len(self.recording.feed.records)
        attempt.left_because = left_because
        self.save(attempt)

    def save(self, attempt: Attempt) -> None:
        index = next(n for n, each in enumerate(self.attempts) if each is attempt)
        self._ended.pop(index, None)
        self._store({"attempt": index, "state": asdict(attempt)})

    def save_choices(self) -> None:
        choices = {"asked": list(self.asked), "left_out": sorted(self.left_out)}
        self._store({"settings": dict(self.settings), **choices})

    def note_loss(self, session: str, reason: str) -> None:
        self.losses.append((at := datetime.now(UTC), session, reason))
        self._store({"lost": session, "at": at.isoformat(), "reason": reason})

    def asked_cases(self) -> list[Case]:
        by_id = {case.id: case for case in self.cases}
        return [by_id[name] for name in self.asked if name in by_id]

    def to_take(self) -> list[Case]:
        """Those that were asked for and agreed, and have not passed yet."""
        agreed = [case for case in self.asked_cases() if case.id not in self.left_out]
        return [case for case in agreed if self.result(case).verdict is not Verdict.PASS]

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
        if index in self._ended:
            return self._ended[index]
        window = Window(
            *(attempt.start, attempt.end, attempt.symbols, attempt.values, attempt.sessions),
            confirmed=attempt.confirmed,
            left_because=attempt.left_because,
            feed_end=attempt.feed_end,
        )
        result = judge(case, self.recording, self.profile, window)
        if attempt.end is not None:
            self._ended[index] = result
        return result

    def results_of(self, case: Case) -> list[CaseResult]:
        """Every attempt's. The last one counts."""
        results = [self.result_of(case, attempt) for attempt in self.attempts_at(case)]
        return results or [CaseResult(case, agreed=case.id not in self.left_out)]

    def result(self, case: Case) -> CaseResult:
        attempts = self.attempts_at(case)
        return self.result_of(case, attempts[-1]) if attempts else self.results_of(case)[0]


def _folder(profile: Profile) -> Path:
    return profile.folder / "certification"
