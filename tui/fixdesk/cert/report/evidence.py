"""All that a report is made from: a run's evidence, or a log's."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from fixdesk import __version__
from fixdesk.cert.cases.case import Case, Refused, refusal_of
from fixdesk.cert.from_log.attempts import Hints, judge_log
from fixdesk.cert.judge.recording import Record, Recording
from fixdesk.cert.judge.results import CaseResult, Control, Outcome, Verdict
from fixdesk.cert.report.incidents import Incident, Loss, find_incidents
from fixdesk.cert.run.controls import unchecked_controls
from fixdesk.cert.run.state import Run
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.credentials import Credentials
from fixdesk.logs.read.reader import Coverage, read_log
from fixdesk.profile.profile import Profile
from fixdesk.profile.settings import Applicant


@dataclass
class Evidence:
    """`script` is all the venue's cases. `attempts` has those asked for; the last one counts."""

    profile: Profile
    script: Sequence[Case]
    recording: Recording
    attempts: list[list[CaseResult]]
    practice: bool
    judged: str = "fixdesk"
    language: str = "en"
    link_losses: list[Loss] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    controls: list[Control] = field(default_factory=list)
    refused: Sequence[Refused] = ()

    @classmethod
    def of_run(cls, run: Run, language: str) -> "Evidence":
        tried = [case for case in run.cases if case.id not in run.asked and run.attempts_at(case)]
        attempts = [run.results_of(case) for case in (*run.asked_cases(), *tried)]
        evidence = cls(run.profile, run.cases, run.recording, attempts, run.profile.practice)
        evidence.language, evidence.controls = language, run.controls
        evidence.link_losses, evidence.settings = run.losses, run.settings
        evidence.refused = run.refused
        return evidence

    @classmethod
    def of_external_client(cls, run: Run, language: str = "en") -> "Evidence":
        judged = "another program, connected to the practice exchange"
        return replace(cls.of_run(run, language), judged=judged)

    def credentials(self) -> Credentials:
        return credentials_in(self.recording.records, self.profile)

    @property
    def results(self) -> list[CaseResult]:
        return [attempts[-1] for attempts in self.attempts]

    @property
    def mandatory(self) -> list[CaseResult]:
        """Of the whole script, since the venue wants those that this run left out too."""
        results = {result.case.id: result for result in self.results}
        script = [x for x in self.script if self.practice or x.id in results or not x.practice_only]
        return [results.get(case.id) or CaseResult(case) for case in script if case.mandatory]

    @property
    def shown_controls(self) -> list[Control]:
        is_asked = self.profile.venue.certification.shows_controls
        return (self.controls or unchecked_controls()) if is_asked else []

    @property
    def all_pass(self) -> bool:
        agreed = [each for each in self.results if each.agreed]
        return all(x.verdict is Verdict.PASS for x in agreed) and not refusal_of(self.refused)

    @property
    def tally(self) -> str:
        agreed = [result for result in self.results if result.agreed]
        passed = [result for result in agreed if result.verdict is Verdict.PASS]
        total = len(agreed) + sum(each.asked for each in self.refused)
        text = f"{len(passed)} of {total} passed"
        unseen = sum(
            bool(x.count(Outcome.NOT_CHECKED) or x.count(Outcome.CONFIRMED)) for x in passed
        )
        declined = sum(bool(result.count(Outcome.DECLINED)) for result in passed)
        remarks = [f"{unseen} of them with checks not made on the wire"] * bool(unseen)
        remarks += [f"{declined} departing from the standard on purpose"] * bool(declined)
        if remarks:
            text += f" ({', '.join(remarks)})"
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
        times = [record.at for record in self.recording.records if is_known(record.at)]
        return (min(times), max(times)) if times else None

    @property
    def spans_two_days(self) -> bool:
        span, day = self.span, self.profile.venue.day
        return bool(
            span and (day.of(span[0]) != day.of(span[1]) or span[0].date() != span[1].date())
        )

    def sessions(self) -> dict[str, str]:
        """Each session's id, and the heartbeat intervals that its Logons stated."""
        found: dict[str, dict[str, None]] = {}
        for record in self.recording.records:
            if not record.problem:
                name = f"{record.message.get(tag.BEGIN_STRING)}:{record.session}"
                found.setdefault(name, {})[record.message.get(tag.HEART_BT_INT)] = None
        return {name: " and ".join(filter(None, beats)) for name, beats in found.items()}

    def incidents(self) -> list[Incident]:
        attempts = [result for attempts in self.attempts for result in attempts]
        return find_incidents(self.recording.records, attempts, self.link_losses)


def credentials_in(records: Iterable[Record], profile: Profile) -> Credentials:
    """The profile's, and those of the client, which may be another program."""
    found, tags = profile.credentials(numbers_too=True), profile.venue.logon.credential_tags
    sent = [record.message for record in records if record.outgoing]
    found.add({message.get(number) for message in sent for number in tags}, numbers_too=True)
    return found


def is_known(at: datetime) -> bool:
    """A log that states no time is read as if at the epoch."""
    return at.timestamp() != 0


def naming_applicant(profile: Profile, **stated: str | None) -> Profile:
    """The profile, with another `firm`, `software` or `version` for its reports."""
    old = profile.settings.certification
    new = {key: value for key, value in stated.items() if value is not None}
    kept = old.model_dump(exclude_unset=True)
    if "software" in kept and new.get("software", old.software) != old.software:
        kept.pop("version", None)
    certification = Applicant(**kept | new)
    settings = profile.settings.model_copy(update={"certification": certification})
    return replace(profile, settings=settings)


def evidence_in_log(
    log: Path,
    profile: Profile,
    cases: Sequence[Case],
    asked: Sequence[Case],
    *,
    warn: Callable[[str], None],
    left_out: Collection[str] = (),
    coverage: Coverage | None = None,
    hints: Hints | None = None,
    refused: Sequence[Refused] = (),
) -> Evidence:
    """`coverage` is filled in on the way."""
    coverage = coverage or Coverage()
    judged = judge_log(read_log(log, coverage, profile.masker), cases, profile, hints)
    if not coverage.messages:
        raise InputError(coverage.shortfall())
    if shortfall := coverage.shortfall():
        warn(shortfall)
    if not judged.attempts and not (hints and hints.named):
        warn(f"no case of {profile.venue.title} was found in the log. Is it another venue's?")
    attempts = [
        [CaseResult(case, agreed=False)] if case.id in left_out else judged.attempts_at(case)
        for case in asked
    ]
    source = f"the log {log.name}" if log.name != "-" else "a log"
    return Evidence(
        profile, cases, judged.recording, attempts, judged.practice, source, refused=refused
    )
