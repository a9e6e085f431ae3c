"""The evidence that a log file holds about some cases."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.from_log import judge_log
from fixdesk.cert.judge.results import CaseResult
from fixdesk.cert.report.evidence import Evidence
from fixdesk.errors import InputError
from fixdesk.logs.read.reader import Coverage, read_log
from fixdesk.profile.load import Profile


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
