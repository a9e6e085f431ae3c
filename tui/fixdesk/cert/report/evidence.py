"""All that a report is made from: a run's evidence, or a log's."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from fixdesk import __version__
from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.from_log import judge_log
from fixdesk.cert.judge.recording import Record, Recording
from fixdesk.cert.judge.results import CaseResult, Control, Verdict
from fixdesk.cert.run.controls import unchecked_controls
from fixdesk.cert.run.state import Run
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.logs.read.reader import Coverage, read_log
from fixdesk.profile.load import Profile

_REJECTS = (msgtype.REJECT, msgtype.BUSINESS_REJECT, msgtype.CANCEL_REJECT)


@dataclass(frozen=True)
class Incident:
    at: datetime
    session: str
    what: str
    text: str


@dataclass
class Evidence:
    """`attempts` has every case that was asked for; the last result of each counts."""

    profile: Profile
    recording: Recording
    attempts: list[list[CaseResult]]
    practice: bool
    judged: str = "fixdesk"
    language: str = "en"
    link_losses: list[Incident] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)

    @classmethod
    def of_run(cls, run: Run, language: str) -> "Evidence":
        tried = [case for case in run.cases if case.id not in run.asked and run.attempts_at(case)]
        attempts = [run.results_of(case) for case in (*run.asked_cases(), *tried)]
        evidence = cls(run.profile, run.recording, attempts, run.profile.practice)
        evidence.language, evidence.controls = language, run.controls
        evidence.link_losses = [Incident(*loss[:2], "disconnect", loss[2]) for loss in run.losses]
        return evidence

    @classmethod
    def of_external_client(cls, run: Run, language: str = "en") -> "Evidence":
        judged = "another program, connected to the practice exchange"
        return replace(cls.of_run(run, language), judged=judged)

    @property
    def results(self) -> list[CaseResult]:
        return [attempts[-1] for attempts in self.attempts]

    @property
    def shown_controls(self) -> list[Control]:
        is_asked = self.profile.venue.certification.shows_controls
        return (self.controls or unchecked_controls()) if is_asked else []

    @property
    def all_pass(self) -> bool:
        return all(each.verdict is Verdict.PASS for each in self.results if each.agreed)

    @property
    def tally(self) -> str:
        agreed = [result for result in self.results if result.agreed]
        passed = [result for result in agreed if result.verdict is Verdict.PASS]
        text = f"{len(passed)} of {len(agreed)} passed"
        if partly := sum(bool(result.caveats) for result in passed):
            text += f" ({partly} of them with checks not made on the wire)"
        return text

    @property
    def software(self) -> tuple[str, str]:
        """By default a profile names fixdesk, which is wrong for another program's messages."""
        stated = self.profile.settings.certification
        if self.judged != "fixdesk" and "software" not in stated.model_fields_set:
            return "", ""
        is_ours = stated.software == "fixdesk"
        has_version = "version" in stated.model_fields_set
        return stated.software, stated.version if has_version else __version__ if is_ours else ""

    @property
    def span(self) -> tuple[datetime, datetime] | None:
        times = [record.at for record in self.recording.records]
        return (min(times), max(times)) if times else None

    @property
    def spans_two_days(self) -> bool:
        span, day = self.span, self.profile.venue.day
        return bool(
            span and (day.of(span[0]) != day.of(span[1]) or span[0].date() != span[1].date())
        )

    def sessions(self) -> dict[str, str]:
        """Each session's id, and its heartbeat interval."""
        found: dict[str, str] = {}
        for record in self.recording.records:
            if not record.problem:
                name = f"{record.message.get(tag.BEGIN_STRING)}:{record.session}"
                found[name] = record.message.get(tag.HEART_BT_INT) or found.get(name, "")
        return found

    def incidents(self) -> list[Incident]:
        found = [*self.link_losses, *self._unannounced_losses()]
        for record in self.recording.records:
            if what := _incident_in(record):
                side = "client" if record.outgoing else "venue"
                text = record.message.get(tag.TEXT) or "; ".join(record.message.problems)
                found.append(Incident(record.at, record.session, f"{what} from the {side}", text))
        return sorted(found, key=lambda incident: incident.at)

    def _unannounced_losses(self) -> Iterator[Incident]:
        """A Logon on a session that never logged out shows that its link was lost."""
        up_since: dict[str, datetime] = {}
        for record in self.recording.records:
            kind, session = record.message.type, record.session
            if kind == msgtype.LOGOUT:
                up_since.pop(session, None)
            elif kind == msgtype.LOGON and not (record.outgoing or record.problem):
                since = up_since.get(session)
                known = (e for e in self.link_losses if e.session == session and e.at <= record.at)
                if since and not any(loss.at >= since for loss in known):
                    yield Incident(
                        record.at, session, "disconnect", "logged on again with no Logout"
                    )
                up_since[session] = record.at


def _incident_in(record: Record) -> str:
    message = record.message
    if record.problem:
        return "garbled message"
    if message.flag(tag.POSS_DUP_FLAG) and record.message.type != msgtype.EXECUTION_REPORT:
        return ""
    if message.type in _REJECTS:
        return f"reject (35={message.type})"
    if message.type == msgtype.EXECUTION_REPORT and message.get(tag.ORD_STATUS) == "8":
        return f"rejection of order {message.get(tag.CL_ORD_ID)}"
    return "Logout" if message.type == msgtype.LOGOUT else ""


def evidence_in_log(
    log: Path,
    profile: Profile,
    cases: Sequence[Case],
    asked: Sequence[Case],
    *,
    warn: Callable[[str], None],
    left_out: Collection[str] = (),
    coverage: Coverage | None = None,
) -> Evidence:
    """`coverage` is filled in on the way."""
    coverage = coverage or Coverage()
    judged = judge_log(read_log(log, coverage, profile.masker), cases, profile)
    if not coverage.messages:
        raise InputError(coverage.shortfall())
    if shortfall := coverage.shortfall():
        warn(shortfall)
    if not judged.attempts:
        warn(f"no case of {profile.venue.title} was found in the log. Is it another venue's?")
    attempts = [
        [CaseResult(case, agreed=False)] if case.id in left_out else judged.attempts_at(case)
        for case in asked
    ]
    source = f"the log {log.name}" if log.name != "-" else "a log"
    return Evidence(profile, judged.recording, attempts, judged.practice, source)
