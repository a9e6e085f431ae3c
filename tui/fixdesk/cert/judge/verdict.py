"""The verdict: a pure function of a case and recorded messages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest

from fixdesk.cert.cases.case import Case, Step
from fixdesk.cert.judge.books import Books
from fixdesk.cert.judge.comparing import message_types
from fixdesk.cert.judge.feed import FeedRecord
from fixdesk.cert.judge.publications import Publications
from fixdesk.cert.judge.recording import Record, Recording, since
from fixdesk.cert.judge.replies import Replies
from fixdesk.cert.judge.requests import awaited_request, is_about, judge_request
from fixdesk.cert.judge.results import CaseResult, Item, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import Listing, Scope
from fixdesk.profile.load import Profile

# How many of the client's messages are weighed for one step.
MOST_CANDIDATES = 50


@dataclass(frozen=True)
class Window:
    """Where an attempt lies in a recording, and what is known about it beforehand.

    With no `end` the attempt is still going on, and what is missing may yet come. A `guessed`
    window, in another program's log, opens with the case's first request, and only requests of
    the right shape count in it. `feed` is the HSVF messages that count, if not all do. `missed`
    names the steps during which nobody read market data; `steps_done` are no longer waited for.
    """

    start: int = 0
    end: int | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    sessions: Mapping[str, str] = field(default_factory=dict)
    confirmed: Collection[str] = ()
    left_because: str = ""
    feed_end: int | None = None
    guessed: bool = False
    feed: list[FeedRecord] | None = None
    missed: Collection[str] = ()
    steps_done: int = 0


def judge(case: Case, recording: Recording, profile: Profile, window: Window) -> CaseResult:
    return _Judge(case, recording, profile, window).result()


class _Judge:
    def __init__(self, case: Case, recording: Recording, profile: Profile, window: Window) -> None:
        self._case, self._recording, self._window = case, recording, window
        self._end = len(recording) if window.end is None else window.end
        is_final = window.end is not None and not window.left_because
        self._missing = Outcome.TIMED_OUT if is_final else Outcome.WAITING
        self._replies = Replies(case, recording, window.start, self._end, self._missing)
        self._scope = Scope(
            profile,
            {slot: Listing.named(symbol, profile) for slot, symbol in window.symbols.items()},
            dict(window.sessions),
            {**case.values, **window.values},
        )

    def result(self) -> CaseResult:
        steps: list[StepResult] = []
        scopes: list[Scope] = []
        for step, following in zip_longest(self._case.steps, self._case.steps[1:]):
            if any(earlier.awaits_client for earlier in steps):
                steps.append(self._preview(step))
            elif step.optional and following and self._is_passed_over(step, following):
                steps.append(StepResult(step, awaited_request(step, self._scope, Outcome.LEFT_OUT)))
            else:
                steps.append(self._step(step))
            scopes.append(self._scope.copy())
        if not any(step.outcome is Outcome.WAITING or step.awaits_client for step in steps):
            steps[-1].items += self._replies.fills_after_the_end(self._scope)
        self._judge_books(steps, scopes)
        self._excuse_the_missed(steps)
        result = CaseResult(self._case, steps, self._scope, self._window.left_because)
        result.span, result.guessed = (self._window.start, self._end), self._window.guessed
        self._take_the_users_word(steps)
        if failed := result.failed_step:
            for later in steps[steps.index(failed) + 1 :]:
                later.reached = False
        return result

    def _is_passed_over(self, step: Step, following: Step) -> bool:
        if not (step.sent and following.sent and (later := self._candidates(following))):
            return False
        return all(record.position > later[0].position for record in self._candidates(step))

    def _preview(self, step: Step) -> StepResult:
        """What a step will look for, while it cannot have begun."""
        nothing = Replies(self._case, self._recording, 0, 0, Outcome.WAITING)
        items = awaited_request(step, self._scope, Outcome.WAITING)
        return StepResult(step, [*items, *nothing.judge(step, self._scope.copy())])

    def _step(self, step: Step) -> StepResult:
        if not step.sent:
            return StepResult(step, self._replies.judge(step, self._scope))
        best: tuple[tuple[bool, bool], StepResult, Scope] | None = None
        for record in self._candidates(step):
            scope = self._scope.copy()
            items = judge_request(step, record, scope, self._case)
            has_shape = not any(item.outcome.is_failure for item in items)
            if not has_shape and self._window.guessed:
                continue
            result = StepResult(step, [*items, *self._replies.judge(step, scope)], record)
            merit = (has_shape, not result.outcome.is_failure)
            if best is None or merit > best[0]:
                best = merit, result, scope
            # Only in another program's log may a later request be preferred for how it fared.
            if has_shape and (all(merit) or not self._window.guessed):
                break
        if best:
            _, result, self._scope = best
            return result
        result = self._preview(step)
        result.items[: len(step.sent)] = awaited_request(step, self._scope, self._missing)
        result.items[:0] = self._replies.too_early(step, self._scope)
        return result

    def _candidates(self, step: Step) -> list[Record]:
        request = self._scope.request
        if request is None and self._window.guessed:
            return [self._recording.records[self._window.start]]
        start = request.position + 1 if request else self._window.start
        found: list[Record] = []
        for message_type in message_types(step.sent[0]):
            for record in since(self._recording.sent[message_type], start, self._end):
                if is_about(step, record, self._scope, self._case):
                    found.append(record)
                if len(found) >= MOST_CANDIDATES:
                    break
        return sorted(found, key=lambda record: record.position)

    def _judge_books(self, steps: list[StepResult], scopes: list[Scope]) -> None:
        """Last, since a later step may be the first to say which instrument a slot holds."""
        books = Books(self._recording, self._window.start, self._end, self._missing)
        published = self._window.feed
        if published is None:
            published = self._recording.feed.records[: self._window.feed_end]
        feed = Publications(published, self._window.start, self._missing)
        for index, (result, scope) in enumerate(zip(steps, scopes, strict=True)):
            scope.slots = self._scope.slots
            scope.orders = self._scope.orders | scope.orders
            until = next((later.request for later in steps[index + 1 :] if later.request), None)
            begun = not any(step.awaits_client for step in steps[: index + 1])
            items = [books.judge(pattern, scope, until) for pattern in result.step.book]
            items += [feed.judge(pattern, scope, until) for pattern in result.step.feed]
            result.items += items if begun else map(_not_yet, items)

    def _excuse_the_missed(self, steps: list[StepResult]) -> None:
        """Market data that nobody read proves nothing. It is awaited until its step is over."""
        for index, result in enumerate(steps):
            if result.step.id not in self._window.missed or result.awaits_client:
                continue
            market = [item for item in result.items if item.source in (Source.BOOK, Source.FEED)]
            replies = [item for item in result.items if item.source is Source.RECEIVED]
            is_over = (
                index < self._window.steps_done
                or (replies and all(item.outcome is not Outcome.WAITING for item in replies))
                or any(
                    item.has_evidence and item.outcome is Outcome.PASS
                    for later in steps[index + 1 :]
                    for item in later.items
                )
            )
            for item in market:
                is_unseen = item.outcome is Outcome.PASS and not item.has_evidence
                if (
                    is_unseen
                    or item.outcome.is_failure
                    or (is_over and item.outcome is Outcome.WAITING)
                ):
                    item.record = item.feed = None
                    for check in item.checks:
                        check.received, check.outcome = "the feed was not read", Outcome.NOT_CHECKED

    def _take_the_users_word(self, steps: list[StepResult]) -> None:
        for result in steps:
            for check in result.checks():
                if (
                    check.outcome is Outcome.NOT_CHECKED
                    and result.step.id in self._window.confirmed
                ):
                    check.outcome = Outcome.CONFIRMED


def _not_yet(item: Item) -> Item:
    for check in item.checks:
        check.received, check.outcome = "", Outcome.WAITING
    return Item(item.source, item.title, item.checks)
