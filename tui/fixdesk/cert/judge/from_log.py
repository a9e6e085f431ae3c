"""Finding each case's attempts in a log, with or without fixdesk's own case marks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.guessing import guess_attempts
from fixdesk.cert.judge.recording import Recording
from fixdesk.cert.judge.results import CaseResult, Verdict
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.logs.read.reader import LogEntry
from fixdesk.profile.load import Profile

_ONLY_CLIENTS_SEND = frozenset({*"DEFGHVsx", "AB", "AC", "AF", "UAF"})
_ONLY_VENUES_SEND = frozenset("89NWXy")
_MARK = re.compile(
    r"# case (?P<case>\S+), attempt \d+(?P<practice>, practice)?"
    r"(?:, over after (?P<length>\d{1,9}) messages)?(?:, left: (?P<left>.*))?"
)


@dataclass
class JudgedLog:
    recording: Recording
    attempts: dict[str, list[CaseResult]]
    practice: bool = False

    def attempts_at(self, case: Case) -> list[CaseResult]:
        """In the log's order. The last one counts."""
        return self.attempts.get(case.id) or [CaseResult(case)]


def judge_log(entries: Iterable[LogEntry], cases: Sequence[Case], profile: Profile) -> JudgedLog:
    entries = list(entries)
    recording, clients = Recording(profile), _clients(each.message for each in entries)
    marks: list[tuple[int, re.Match[str]]] = []
    at, comment = datetime.fromtimestamp(0, UTC), ""
    resent = {_number(each.message) for each in entries if each.message.flag(tag.POSS_DUP_FLAG)}
    for entry in entries:
        if entry.comment != comment and (mark := _MARK.fullmatch(comment := entry.comment)):
            marks.append((len(recording), mark))
        message, at = entry.message, entry.at or at
        # Edited logs are full of wrong checksums; only a message that was sent again was garbled.
        garbled = bool(message.problems) and not message.flag(tag.POSS_DUP_FLAG)
        garbled &= _number(message) in resent
        recording.add(_is_from_client(message, clients), message, entry.raw, at, garbled)
    if marks:
        practice = any(mark["practice"] for _, mark in marks)
        return JudgedLog(recording, _marked_attempts(marks, cases, recording, profile), practice)
    return JudgedLog(recording, guess_attempts(cases, recording, profile))


def _ends(message: Message) -> tuple[str, str]:
    return message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)


def _number(message: Message) -> tuple[str, str, int]:
    return *_ends(message), message.seq


def _clients(messages: Iterable[Message]) -> set[tuple[str, str]]:
    """The (sender, target) pairs that are a client's. Failing all else, it logs on first."""
    certain: set[tuple[str, str]] = set()
    first: dict[frozenset[str], tuple[str, str]] = {}
    for message in messages:
        ends = _ends(message)
        first.setdefault(frozenset(ends), ends)
        if message.type in _ONLY_CLIENTS_SEND:
            certain.add(ends)
        elif message.type in _ONLY_VENUES_SEND:
            certain.add(ends[::-1])
    return certain | {ends for ends in first.values() if ends[::-1] not in certain}


def _is_from_client(message: Message, clients: set[tuple[str, str]]) -> bool:
    if message.type in _ONLY_CLIENTS_SEND | _ONLY_VENUES_SEND:
        return message.type in _ONLY_CLIENTS_SEND
    sender, target = _ends(message)
    if sender == target:
        return False
    return (sender, target) in clients


def _marked_attempts(
    marks: list[tuple[int, re.Match[str]]],
    cases: Sequence[Case],
    recording: Recording,
    profile: Profile,
) -> dict[str, list[CaseResult]]:
    attempts: dict[str, list[CaseResult]] = defaultdict(list)
    by_id = {case.id: case for case in cases}
    for index, (start, mark) in enumerate(marks):
        if case := by_id.get(mark["case"]):
            end = marks[index + 1][0] if index + 1 < len(marks) else len(recording)
            end = min(end, start + int(mark["length"] or end))
            window = Window(start, end, left_because=mark["left"] or "")
            attempts[case.id].append(judge(case, recording, profile, window))
    return attempts


def mark(result: CaseResult, attempt: int, practice: bool) -> str:
    """The line that starts an attempt in messages.log.

    An attempt that did not pass says where it ended, so that no late reply rescues it.
    """
    start, end = result.span
    parts = [f"# case {result.case.id}", f"attempt {attempt}", *["practice"] * practice]
    if result.verdict is not Verdict.PASS:
        parts.append(f"over after {end - start} messages")
    if result.verdict is Verdict.NOT_RUN:
        parts.append(f"left: {' '.join(result.left_because.split()) or 'interrupted'}")
    return ", ".join(parts)
