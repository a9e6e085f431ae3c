"""The `#` line of messages.log with which each attempt starts."""

import re

from fixdesk.cert.judge.results import CaseResult, Verdict

MARK = re.compile(
    r"# case (?P<case>\S+), attempt \d+(?P<practice>, practice)?"
    r"(?:, over after (?P<length>\d{1,9}) messages)?(?:, left: (?P<left>.*))?"
)


def mark(result: CaseResult, attempt: int, practice: bool) -> str:
    """An attempt that did not pass says where it ended, so that no late reply rescues it."""
    start, end = result.span
    parts = [f"# case {result.case.id}", f"attempt {attempt}", *["practice"] * practice]
    if result.verdict is not Verdict.PASS:
        parts.append(f"over after {end - start} messages")
    if result.verdict is Verdict.NOT_RUN:
        parts.append(f"left: {' '.join(result.left_because.split()) or 'interrupted'}")
    return ", ".join(parts)
