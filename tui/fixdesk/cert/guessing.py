"""Finding attempts in a log that does not say where they are, by the shape of its requests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from fixdesk.cert.case import Case
from fixdesk.cert.comparing import KIND_TAGS, message_types
from fixdesk.cert.judge import Window, judge
from fixdesk.cert.recording import Chain, Record, Recording
from fixdesk.cert.requests import is_about, judge_request
from fixdesk.cert.results import CaseResult, Item, Outcome, Source, Verdict
from fixdesk.cert.scope import Scope
from fixdesk.fix import tag
from fixdesk.venue.profile import Profile

Merit = tuple[int, int, bool, bool, int]
# An order, or a request that is about none.
Subject = Chain | Record

_ENDED_UNFILLED = ("4", "6", "C", "M")


@dataclass(eq=False)
class _Guess:
    result: CaseResult
    requests: list[Record]
    is_whole: bool

    @property
    def passes(self) -> bool:
        return self.result.verdict is Verdict.PASS

    @property
    def ran_its_course(self) -> bool:
        """Every report came, and was of the right kind, whatever its figures."""
        checks = (check for step in self.result.steps for check in step.checks())
        wrong = [check for check in checks if check.outcome.is_failure]
        return not any(c.outcome is Outcome.TIMED_OUT or c.tag in KIND_TAGS for c in wrong)

    @property
    def subjects(self) -> list[Subject]:
        return [each for request in self.requests for each in request.chains or [request]]

    def merit(self, subject: Subject) -> Merit:
        """How much of one order's life, or of one request's answers, this reading explains."""
        items = [item for step in self.result.steps for item in step.items if item.record]
        about = [item for item in items if _is_about(item, subject)]
        sent = [item for item in about if item.source is Source.SENT]
        replies = {item.record for item in about if item.source is Source.RECEIVED and _fits(item)}
        detail = sum(len(item.checks) for item in sent)
        return len({item.record for item in sent}), len(replies), self.passes, self.is_whole, detail


def _is_about(item: Item, subject: Subject) -> bool:
    if isinstance(subject, Record):
        return item.record is subject or item.source is Source.RECEIVED
    return bool(item.record and subject in item.record.chains)


def _fits(item: Item) -> bool:
    """A wrong report still belongs to its case, but a leftover order's cancel to none."""
    status = item.record.message.get(tag.ORD_STATUS) if item.record else ""
    return not item.outcome.is_failure or status not in _ENDED_UNFILLED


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
        case, first = guess.result.case, next(iter(guess.subjects), None)
        is_best = first is None or guess.merit(first) >= best[first]
        is_contested = first is not None and any(
            other.result.case is not case and other.merit(first)[0] >= guess.merit(first)[0]
            for other in readings[first]
        )
        if is_best and (guess.ran_its_course or not is_contested):
            own[case.id].append(guess.result)
        elif guess.passes:
            borrowed[case.id] = [guess.result]
        elif is_best:
            doubtful[case.id] = [guess.result]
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
