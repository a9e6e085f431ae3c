"""Judging a log, and verdicts made from the JSON of `fixdesk certify`, so that the two agree."""

import contextvars
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fixdesk.api.arguments import PathName, names, profile_reference, warn
from fixdesk.cert.cases.loading import choose_cases, read_cases, warn_of
from fixdesk.cert.from_log.attempts import Hints
from fixdesk.cert.report.document import document
from fixdesk.cert.report.evidence import Evidence, evidence_in_log
from fixdesk.cert.report.files import write_report
from fixdesk.profile.load import load_profile, means_a_venue, venue_profile


@dataclass(frozen=True, kw_only=True)
class Step:
    id: str
    by: str
    instruction: str
    result: str


@dataclass(frozen=True, kw_only=True)
class Case:
    """True only when it passed."""

    id: str
    title: str
    mandatory: bool
    result: str
    unchecked: int
    confirmed: int
    reason: str
    steps: tuple[Step, ...] = field(repr=False)

    def __bool__(self) -> bool:
        return self.result == "pass"


@dataclass(frozen=True, kw_only=True)
class Verdicts:
    """True only when every case passed, so that a bare `assert` can fail."""

    passed: bool
    summary: str
    practice: bool
    cases: tuple[Case, ...]

    def __bool__(self) -> bool:
        return self.passed


def verdicts_from(evidence: Evidence, report: PathName | None) -> Verdicts:
    if report is not None:
        write_report(evidence, Path(report))
    found = document(evidence)
    return Verdicts(
        passed=evidence.all_pass,
        summary=found["summary"],
        practice=found["practice"],
        cases=tuple(map(_case, found["cases"])),
    )


def _case(case: dict[str, Any]) -> Case:
    return Case(
        id=case["id"],
        title=case["title"],
        mandatory=case["mandatory"],
        result=str(case["result"]),
        unchecked=case["unchecked"],
        confirmed=case["confirmed"],
        reason=case["reason"],
        steps=tuple(
            Step(id=s["id"], by=s["by"], instruction=s["instruction"], result=str(s["result"]))
            for s in case["steps"]
        ),
    )


def judge_log(
    profile: PathName, log: PathName, *, cases: Iterable[str] = (), report: PathName | None = None
) -> Verdicts:
    """Judge any program's FIX log, as `fixdesk certify PROFILE --from-log LOG` does.

    `cases` may name groups. With none, it takes all of the venue's.
    `report` is a folder for the evidence.
    """

    def judge() -> Verdicts:
        reference = profile_reference(profile)
        loaded = (venue_profile if means_a_venue(reference) else load_profile)(reference)
        wanted = names(cases)
        found = read_cases(loaded, "another program")
        known, refused = found.cases, found.left_out(wanted)
        warn_of(refused, warn)
        asked = choose_cases(known, wanted, loaded.settings.venue)
        hints = Hints(named=[case.id for case in asked] if wanted else ())
        evidence = evidence_in_log(
            Path(log), loaded, known, asked, warn=warn, hints=hints, refused=refused
        )
        return verdicts_from(evidence, report)

    # The caller's decimal precision must not reach a verdict.
    return contextvars.Context().run(judge)
