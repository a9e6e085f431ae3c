"""Finding attempts in a log that does not say where they are, by the shape of its requests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.comparing import KIND_TAGS, message_types
from fixdesk.cert.judge.recording import Chain, Record, Recording
from fixdesk.cert.judge.requests import is_about, judge_request
from fixdesk.cert.judge.results import CaseResult, Item, Outcome, Source, Verdict
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.fix import tag
from fixdesk.profile.load import Profile

# An order, or a request that is about none.
Subject = Chain | Record


class Merit(NamedTuple):
    """Compared in this order."""

    requests: int
    replies: int
    passes: bool
    is_whole: bool
    few_strays: int
    detail: int


@dataclass(eq=False)
class _Guess:
    result: CaseResult
    requests: list[Record]
    is_whole: bool

    @cached_property
    def passes(self) -> bool:
        return self.result.verdict is Verdict.PASS

    @property
    def subjects(self) -> list[Subject]:
        return [each for request in self.requests for each in request.chains or [request]]

    @cached_property
    def items(self) -> list[Item]:
        return [item for step in self.result.steps for item in step.items]

    @cached_property
    def strays(self) -> list[Item]:
        """Replies that are missing, or are not even of the expected kind."""
        return [item for item in self.items if item.source is Source.RECEIVED and _is_stray(item)]

    def merit(self, subject: Subject) -> Merit:
        """How much of one order's life, or of one request's answers, this reading explains."""
        about = [item for item in self.items if item.record and _is_about(item, subject)]
        sent = [item for item in about if item.source is Source.SENT]
        replies = [item for item in about if item.source is Source.RECEIVED and not _is_stray(item)]
        requests, detail = len({item.record for item in sent}), sum(len(i.checks) for i in sent)
        return Merit(requests, len(replies), self.passes, self.is_whole, -len(self.strays), detail)

    def has_unexplained_fault(self, rivals: list["_Guess"]) -> bool:
        """A wrong report that came unasked, and that no passing reading accounts for."""
        explained = {item.record for rival in rivals if rival.passes for item in rival.items}
        wrong = (item.record for item in self.items if item.outcome.is_failure and item.record)
        return any(r not in explained and tag.ORIG_CL_ORD_ID not in r.message for r in wrong)


def _is_about(item: Item, subject: Subject) -> bool:
    if isinstance(subject, Record):
        return item.record is subject or item.source is Source.RECEIVED
    return bool(item.record and subject in item.record.chains)


def _is_stray(item: Item) -> bool:
    wrong = [check for check in item.checks if check.outcome.is_failure]
    return any(check.outcome is Outcome.TIMED_OUT or check.tag in KIND_TAGS for check in wrong)


def guess_attempts(
    cases: Sequence[Case], recording: Recording, profile: Profile
) -> dict[str, list[CaseResult]]:
    """An order belongs to the readings that explain it best.

    Where several cases open alike, an order that went another way is likelier other business
    than a failed attempt. A case with no order of its own may pass on one that serves another.
    """
    guesses = [guess for case in cases for guess in _guesses(case, recording, profile)]
    readings: dict[Subject, list[_Guess]] = defaultdict(list)
    for guess in guesses:
        for subject in guess.subjects:
            readings[subject].append(guess)
    best = {each: max(guess.merit(each) for guess in found) for each, found in readings.items()}
    own: dict[str, list[CaseResult]] = defaultdict(list)
    borrowed: dict[str, list[CaseResult]] = {}
    doubtful: dict[str, list[CaseResult]] = {}
    for guess in guesses:
        name, first = guess.result.case.id, next(iter(guess.subjects), None)
        if first is None:
            own[name].append(guess.result)
            continue
        merit = guess.merit(first)
        rivals = [each for each in readings[first] if each.result.case is not guess.result.case]
        is_contested = merit.requests == 1 and bool(rivals)
        if merit >= best[first] and not (is_contested and guess.strays):
            own[name].append(guess.result)
        elif guess.passes:
            borrowed[name] = [guess.result]
        elif merit >= best[first] or guess.has_unexplained_fault(rivals):
            doubtful[name] = [guess.result]
    return doubtful | borrowed | own


def _guesses(case: Case, recording: Recording, profile: Profile) -> list[_Guess]:
    client_steps = [step for step in case.steps if step.sent]
    if not client_steps:
        result = judge(case, recording, profile, Window(0, len(recording), guessed=True))
        seen = any(item.record for step in result.steps for item in step.items)
        return [_Guess(result, [], is_whole=True)] if seen else []
    opening, guesses = client_steps[0], []
    types = message_types(opening.sent[0])
    for record in sorted((r for t in types for r in recording.sent[t]), key=lambda r: r.position):
        scope = Scope(profile, values=dict(case.values))
        if not is_about(opening, record, scope, case):
            continue
        if any(item.outcome.is_failure for item in judge_request(opening, record, scope, case)):
            continue
        window = Window(record.position, len(recording), guessed=True)
        result = judge(case, recording, profile, window)
        requests = [step.request for step in result.steps if step.request]
        # One ordinary order is not yet an attempt at a long case.
        if len(requests) >= min(len(client_steps), max(2, len(client_steps) / 2)):
            guesses.append(_Guess(result, requests, len(requests) == len(client_steps)))
    return guesses
