"""Verdicts, made from the JSON of `fixdesk certify` so that the two always agree."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fixdesk.api.arguments import PathName
from fixdesk.cert.report.document import document
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report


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
