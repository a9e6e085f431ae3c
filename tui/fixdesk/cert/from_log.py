"""Finding each case's attempts in a log, with or without fixdesk's own case marks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from fixdesk.cert.case import Case
from fixdesk.cert.comparing import message_types
from fixdesk.cert.judge import Window, judge
from fixdesk.cert.marks import MARK
from fixdesk.cert.recording import Record, Recording
from fixdesk.cert.requests import judge_request
from fixdesk.cert.results import CaseResult, Verdict
from fixdesk.cert.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.logs.reader import LogEntry
from fixdesk.venue.profile import Profile

_ONLY_CLIENTS_SEND = frozenset({*"DEFGHVsx", "AB", "AC", "AF", "UAF"})
_ONLY_VENUES_SEND = frozenset("89NWXy")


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
        if entry.comment != comment and (mark := MARK.fullmatch(comment := entry.comment)):
            marks.append((len(recording), mark))
        message, at = entry.message, entry.at or at
        # Edited logs are full of wrong checksums; only a message that was sent again was garbled.
        garbled = bool(message.problems) and not message.flag(tag.POSS_DUP_FLAG)
        garbled &= _number(message) in resent
        recording.add(_is_from_client(message, clients), message, entry.raw, at, garbled)
    if marks:
        practice = any(mark["practice"] for _, mark in marks)
        return JudgedLog(recording, _marked_attempts(marks, cases, recording, profile), practice)
    return JudgedLog(recording, _guessed_attempts(cases, recording, profile))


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


@dataclass(eq=False)
class _Guess:
    result: CaseResult
    requests: list[Record]
    needed: int

    @property
    def is_whole(self) -> bool:
        return len(self.requests) == self.needed

    @property
    def merit(self) -> tuple[int, bool, bool]:
        return len(self.requests), self.is_whole, self.result.verdict is Verdict.PASS


def _guessed_attempts(
    cases: Sequence[Case], recording: Recording, profile: Profile
) -> dict[str, list[CaseResult]]:
    guesses = [guess for case in cases for guess in _guesses(case, recording, profile)]
    best: dict[Record, _Guess] = {}
    for guess in guesses:
        for request in guess.requests:
            if request not in best or guess.merit > best[request].merit:
                best[request] = guess
    attempts: dict[str, list[CaseResult]] = defaultdict(list)
    for guess in guesses:
        # A request that another reading explains better is not the start of an attempt.
        rivals = [
            best[request] for request in guess.requests if request.message.type not in msgtype.ADMIN
        ]
        if not rivals or guess.merit >= rivals[0].merit or _stands_alone(guess, rivals):
            attempts[guess.result.case.id].append(guess.result)
    return attempts


def _stands_alone(guess: _Guess, rivals: list[_Guess]) -> bool:
    """An abandoned attempt can seem to go on with a later attempt's requests, and vice versa."""
    return guess.result.verdict is Verdict.PASS and all(
        rival.result.verdict is not Verdict.PASS and rival.result.case is guess.result.case
        for rival in rivals
        if rival is not guess
    )


def _guesses(case: Case, recording: Recording, profile: Profile) -> list[_Guess]:
    client_steps = [step for step in case.steps if step.sent]
    if not client_steps:
        result = judge(case, recording, profile, Window(0, len(recording)))
        seen = any(item.record for step in result.steps for item in step.items)
        return [_Guess(result, [], 0)] if seen else []
    opening, guesses = client_steps[0], []
    types = message_types(opening.sent[0])
    for record in sorted((r for t in types for r in recording.sent[t]), key=lambda r: r.position):
        items = judge_request(opening, record, Scope(profile, values=dict(case.values)), case)
        if any(item.outcome.is_failure for item in items):
            continue
        window = Window(record.position, len(recording), first=record)
        result = judge(case, recording, profile, window)
        requests = [step.request for step in result.steps if step.request]
        # One ordinary order is not yet an attempt at a long case.
        if len(requests) >= min(len(client_steps), max(2, len(client_steps) / 2)):
            guesses.append(_Guess(result, requests, len(client_steps)))
    return guesses
