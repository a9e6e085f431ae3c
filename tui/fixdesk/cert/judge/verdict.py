"""The verdict: a pure function of a case and recorded messages."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from heapq import merge
from itertools import islice

from fixdesk.cert.cases.case import Case, LogonsTable, Step
from fixdesk.cert.judge.books import Books, excused
from fixdesk.cert.judge.comparing import NOTHING, failures, message_types
from fixdesk.cert.judge.conduct import clients_reject, unasked
from fixdesk.cert.judge.duplicates import Duplicates, was_lost_and_sent_again
from fixdesk.cert.judge.feed import FeedRecord
from fixdesk.cert.judge.logons import Logons
from fixdesk.cert.judge.publications import Publications
from fixdesk.cert.judge.reactions import Reactions, awaited
from fixdesk.cert.judge.recording import Chain, Record, Recording, position_of, since
from fixdesk.cert.judge.replies import Replies
from fixdesk.cert.judge.requests import awaited_request, is_about, judge_request, judge_shape
from fixdesk.cert.judge.results import CaseResult, Check, Item, Outcome, Source, StepResult, Verdict
from fixdesk.cert.judge.scope import Listing, Scope
from fixdesk.cert.judge.streams import Streams
from fixdesk.fix import msgtype
from fixdesk.profile.profile import Profile

# How many of the client's messages are weighed for one step.
MOST_CANDIDATES = 50
# In a log with no marks, a request that fails more of its step's conditions is other business.
MOST_MISSES = 2


@dataclass(frozen=True)
class Window:
    """Where an attempt lies in a recording, and what is known about it beforehand.

    With no `end` the attempt is still going on, and what is missing may yet come. A `guessed`
    window, in another program's log, opens with the case's first request. Its orders are `only`
    those, as far as they go, and none that are `taken`. `feed` is the HSVF messages that count, if
    not all do. `missed` names the steps during which nobody read market data; `steps_done` are no
    longer waited for. `skipped` is the wait between Logons that the practice clock skips.
    `blotter` has what the desk showed after each step.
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
    only: frozenset[Chain] = frozenset()
    taken: frozenset[Chain] = frozenset()
    skipped: float = 0
    blotter: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def judge(case: Case, recording: Recording, profile: Profile, window: Window) -> CaseResult:
    """A wrong request can look like a stray one, where a later step's request has its shape."""
    first = _Judge(case, recording, profile, window, {})
    result = first.result()
    if result.failed_step and first.passed_over:
        second = _Judge(case, recording, profile, window, dict(first.passed_over[:1]))
        other = second.result()
        return other if other.failed_step and second.explained > first.explained else result
    return result


def opening_scope(case: Case, profile: Profile, window: Window) -> Scope:
    slots = {slot: Listing.named(symbol, profile) for slot, symbol in window.symbols.items()}
    return Scope(profile, slots, dict(window.sessions), {**case.values, **window.values})


class _Judge:
    def __init__(
        self,
        case: Case,
        recording: Recording,
        profile: Profile,
        window: Window,
        taken_for: Mapping[str, Record],
    ) -> None:
        # Each step's id, with a nearly right request that came ahead of its right one.
        self.passed_over: list[tuple[str, Record]] = []
        self.explained = 0
        self._taken_for = taken_for
        self._case, self._recording, self._window = case, recording, window
        self._end = len(recording) if window.end is None else window.end
        is_final = window.end is not None and not window.left_because
        self._missing = Outcome.TIMED_OUT if is_final else Outcome.WAITING
        self._replies = Replies(Streams(case, recording, window.start, self._end), self._missing)
        self._scope = opening_scope(case, profile, window)
        self._scope.blotter, self._scope.cursor = window.blotter, window.start
        self._reactions = Reactions(
            case, recording, self._end, self._missing, window.steps_done, window.guessed
        )

    def result(self) -> CaseResult:
        steps: list[StepResult] = []
        scopes: list[Scope] = []
        for index, step in enumerate(self._case.steps):
            if self._reactions.is_stuck or any(earlier.awaits_client for earlier in steps):
                steps.append(self._preview(step))
            elif self._case.tests_the_session:
                steps.append(self._session_step(step))
            elif step.optional and self._is_passed_over(step, index):
                steps.append(StepResult(step, awaited_request(step, self._scope, Outcome.LEFT_OUT)))
            else:
                steps.append(self._step(step))
                if step.logons and not steps[-1].awaits_client:
                    steps[-1].items += self._judge_logons(step.logons, len(steps))
            if step.shows:
                steps[-1].items.append(_blotter_item(steps[-1], self._scope))
            scopes.append(self._scope.copy())
        if not any(step.outcome is Outcome.WAITING or step.awaits_client for step in steps):
            steps[-1].items += self._replies.fills_after_the_end(self._scope)
        self._judge_new_orders(steps)
        self._judge_rejects(steps)
        self._judge_duplicates(steps)
        items = (item for step in steps for item in step.items)
        self.explained = sum(item.has_evidence and item.outcome is Outcome.PASS for item in items)
        self._judge_books(steps, scopes)
        self._excuse_the_missed(steps)
        _excuse_the_unseen_close(steps)
        result = CaseResult(self._case, steps, self._scope, self._window.left_because)
        result.span, result.guessed = (self._window.start, self._end), self._window.guessed
        result.skipped = self._window.skipped
        self._take_the_users_word(steps)
        self._stop_at_the_failure(result)
        if result.verdict is Verdict.PASS:
            result.left_because = _unseen_point(steps)
        return result

    def _judge_logons(self, rules: LogonsTable, step_number: int) -> list[Item]:
        window = self._window
        is_over = self._missing is Outcome.TIMED_OUT or step_number <= window.steps_done
        logons = Logons(self._recording, self._end, window.guessed, window.skipped)
        return logons.judge(rules, self._scope, is_over=is_over)

    def _session_step(self, step: Step) -> StepResult:
        """A program that only answers is let off an optional step, once its time is up."""
        if step.optional and step.sent and next(self._candidates(step), None) is None:
            if not self._reactions.is_over(step):
                return self._preview(step)
            outcome = Outcome.NOT_CHECKED if step.reaction else Outcome.LEFT_OUT
            return StepResult(step, awaited_request(step, self._scope, outcome))
        result = self._step(step)
        if step.reaction and not result.awaits_client:
            self._reactions.judge(result, self._scope)
        return result

    def _is_passed_over(self, step: Step, index: int) -> bool:
        """Whether the client has gone on to the next request that it must make."""
        case, scope = self._case, self._scope
        if not (step.sent and (following := case.required_request_after(index))):
            return False
        if not case.may_skip(index):
            return step.sent[0].order not in scope.orders
        first, later = (next(self._candidates(each), None) for each in (step, following))
        if first is None:
            return later is not None or self._missing is Outcome.TIMED_OUT
        if first is later:
            return _shape_misses(following, first, scope, case) < _shape_misses(
                step, first, scope, case
            )
        return later is not None and first.position > later.position

    def _sent_since(self, request: Record, kinds: Collection[str], end: int) -> Iterator[Record]:
        """On the same session."""
        lists = (since(self._recording.sent[each], request.position + 1, end) for each in kinds)
        return (r for r in merge(*lists, key=position_of) if r.session == request.session)

    def _logout_instead(self) -> list[Item]:
        request, kinds = self._scope.request, (msgtype.LOGON, msgtype.LOGOUT)
        first = next(self._sent_since(request, kinds, self._end), None) if request else None
        if first is None or first.message.type == msgtype.LOGON:
            return []
        return [unasked(first, "a closed connection, with no Logout", self._scope)]

    def _judge_new_orders(self, steps: list[StepResult]) -> None:
        """In the case's instruments, until the last step has begun."""
        end = min((record.position for record in _records(steps[-1])), default=self._end)
        for step in steps:
            if step.step.no_new_orders and step.request:
                step.items += [
                    unasked(record, "no new order at this point", self._scope)
                    for record in self._sent_since(step.request, [msgtype.NEW_ORDER], end)
                    if record not in self._scope.used
                    if any(each.is_in(record.message) for each in self._scope.slots.values())
                ][:1]

    def _judge_duplicates(self, steps: list[StepResult]) -> None:
        window, span = self._window, range(self._window.start, self._end)
        if not self._case.tests_the_session:
            Duplicates(self._recording, self._scope, span, window.guessed, window.taken).judge(
                steps
            )

    def _preview(self, step: Step) -> StepResult:
        """What a step will look for, while it cannot have begun."""
        nothing = Replies(Streams(self._case, self._recording, 0, 0), Outcome.WAITING)
        items = awaited_request(step, self._scope, Outcome.WAITING)
        items += awaited(step, self._scope, Outcome.WAITING)
        return StepResult(step, [*items, *nothing.judge(step, self._scope.copy()).items])

    def _step(self, step: Step) -> StepResult:
        if not step.sent:
            result = self._replies.judge(step, self._scope)
            result.items[:0] = self._logout_instead() if step.disconnects else []
            return result
        if record := self._taken_for.get(step.id) or self._closest_request(step):
            items = judge_request(step, record, self._scope, self._case)
            result = self._replies.judge(step, self._scope)
            result.items[:0], result.request = items, record
            return result
        result = self._preview(step)
        result.items[: len(step.sent)] = awaited_request(step, self._scope, self._missing)
        result.items[:0] = self._replies.too_early(step, self._scope)
        return result

    def _closest_request(self, step: Step) -> Record | None:
        """The first that has the step's shape, or else the one that comes closest to it."""
        window, candidates = self._window, self._candidates(step)
        if step.sent[0].among or step.sent[0].order in self._scope.orders:
            # What is next asked of an order is the try, right or wrong.
            tries = list(islice(candidates, MOST_CANDIDATES))
            return next((each for each in tries if each.chains), next(iter(tries), None))
        ranked: list[tuple[int, Record]] = []
        for record in candidates if step.silence else islice(candidates, MOST_CANDIDATES):
            misses = _shape_misses(step, record, self._scope, self._case)
            # Only in another program's log may a later request be preferred for how it fared.
            has_rivals = window.guessed and self._scope.request is not None
            if not misses and (not has_rivals or self._fares_well(step, record)):
                self.passed_over += [(step.id, r) for n, r in ranked if n <= MOST_MISSES][:1]
                return record
            # A timer that ignores other traffic beats early, and then in time.
            may_follow = step.silence and self._missing is Outcome.WAITING
            is_pinned = bool(window.only.intersection(record.chains))
            is_far = window.guessed and misses > MOST_MISSES and not is_pinned
            if not (may_follow or is_far):
                ranked.append((misses, record))
        return min(ranked, key=lambda each: each[0])[1] if ranked else None

    def _fares_well(self, step: Step, record: Record) -> bool:
        scope = self._scope.trial()
        judge_shape(step, record, scope, self._case)
        return not self._replies.judge(step, scope).outcome.is_failure

    def _candidates(self, step: Step) -> Iterator[Record]:
        scope, window, types = self._scope, self._window, message_types(step.sent[0])
        start = scope.request.position + 1 if scope.request else window.start
        is_opening = scope.request is None and scope.cursor == window.start
        start = max(start, scope.cursor)
        end = start + 1 if is_opening and window.guessed else self._end
        of_each_type = (since(self._recording.sent[each], start, end) for each in types)
        sent: Iterator[Record] = merge(*of_each_type, key=position_of)
        if window.guessed and (order := scope.orders.get(step.sent[0].order)):
            # A long log is not read to its end for each order that was never amended.
            later = (r for r in order.chain.requests if r.position >= start)
            nearby = {
                *islice(sent, MOST_CANDIDATES),
                *(r for r in later if r.message.type in types),
            }
            sent = iter(sorted(nearby, key=position_of))
        wanted = window.only - {order.chain for order in scope.orders.values()}
        for record in sent:
            starts = [chain for chain in record.chains if chain.requests[0] is record]
            if starts and (
                window.taken.intersection(starts) or (wanted and not wanted & {*starts})
            ):
                continue
            if was_lost_and_sent_again(record, self._recording):
                continue
            if is_about(step, record, scope, self._case):
                yield record

    def _judge_rejects(self, steps: list[StepResult]) -> None:
        """The client's reject of one of the case's messages counts however late it is sent."""
        scope, begun = self._scope, [step for step in steps if _records(step)]
        places = {record: step for step in begun for record in _records(step)}
        for chain in {order.chain for order in scope.orders.values()}:
            for record in (each for replies in chain.replies.values() for each in replies):
                if record.refusal and record.position < self._end and record not in places:
                    earlier = [s for s in begun if _records(s)[0].position < record.position]
                    places[record] = (earlier or steps)[-1]
        for record in sorted(places, key=position_of, reverse=True):
            if not record.outgoing and record.refusal and not self._asks_for(record.refusal, steps):
                places[record].items.append(clients_reject(record, scope))
        for step in steps:
            step.items += self._replies.unasked_refusal(step, scope)
            step.items += self._replies.own_cancels(step, scope)

    def _asks_for(self, reject: Record, steps: list[StepResult]) -> bool:
        awaited = (step.step.sent[0] for step in steps if step.awaits_client)
        is_next = any(reject.message.type in message_types(pattern) for pattern in awaited)
        return is_next or reject in self._scope.used

    def _stop_at_the_failure(self, result: CaseResult) -> None:
        """An attempt ends at its first fault, so what had not come by then did not time out."""
        steps = result.steps
        if self._case.tests_the_session:
            _stop_where_it_ended(steps)
            return
        wrong = next((step for step in steps if step.outcome is Outcome.FAIL), None)
        was_cut_short = not self._window.guessed and any(
            item.source is Source.SENT and item.outcome is Outcome.FAIL
            for item in (wrong.items if wrong else ())
        )
        if wrong and (was_cut_short or wrong is result.failed_step):
            for step in steps[: steps.index(wrong) + 1]:
                _not_reached(step)
        if failed := result.failed_step:
            for later in steps[steps.index(failed) + 1 :]:
                later.reached = False
                _not_reached(later)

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
            optional = (x for x, each in zip(items, result.step.book, strict=True) if each.optional)
            differences = list(filter(None, map(excused, optional)))
            is_over = until or self._missing is Outcome.TIMED_OUT
            if begun and is_over and result.step.id not in self._window.missed:
                result.differences += differences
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


def _stop_where_it_ended(steps: list[StepResult]) -> None:
    """The steps that stand alone count for as long as the venue went on with them."""
    has_failed = is_over = False
    for step in steps:
        is_unplayed = step.outcome in (Outcome.TIMED_OUT, Outcome.WAITING)
        if is_over or (has_failed and is_unplayed and not any(i.record for i in step.items)):
            step.reached = False
        has_failed |= step.outcome.is_failure
        is_over |= has_failed and is_unplayed


def _not_yet(item: Item) -> Item:
    for check in item.checks:
        check.received, check.outcome = "", Outcome.WAITING
    return Item(item.source, item.title, item.checks)


def _shape_misses(step: Step, record: Record, scope: Scope, case: Case) -> int:
    """How many of the step's own conditions a request fails."""
    return sum(failures(item.checks) for item in judge_shape(step, record, scope.trial(), case))


def _records(step: StepResult) -> list[Record]:
    taken = [item.record for item in step.items if item.record and item.source is not Source.BOOK]
    noted = (each.record for each in step.differences)
    return [*taken, *(each for each in noted if each.message.type not in msgtype.MARKET_DATA)]


def _not_reached(step: StepResult) -> None:
    for check in step.checks():
        if check.outcome is Outcome.TIMED_OUT:
            check.received, check.outcome = "", Outcome.NOT_REACHED


def _awaited_at_the_close(result: StepResult) -> list[Item]:
    is_the_point = result.step.point and result.step.awaits_close
    return [item for item in result.items if is_the_point and item.source is Source.RECEIVED]


def _excuse_the_unseen_close(steps: list[StepResult]) -> None:
    """A log may end before the close, and a venue may say nothing then. No client causes that."""
    for item in (each for result in steps for each in _awaited_at_the_close(result)):
        for check in item.checks:
            if check.outcome is Outcome.TIMED_OUT:
                check.outcome = Outcome.NOT_CHECKED


def _is_unseen(result: StepResult) -> bool:
    return any(
        i.outcome is Outcome.NOT_CHECKED for i in _awaited_at_the_close(result) or result.items
    )


def _unseen_point(steps: list[StepResult]) -> str:
    unseen = (s.step for s in steps if s.step.point and _is_unseen(s))
    step = next(unseen, None)
    if step and step.shows:
        return "what the client shows is the point of the case, and nobody has confirmed it"
    return f"step {step.id} is the point of the case, and was not seen or confirmed" if step else ""


def to_show(step: Step, scope: Scope) -> dict[str, str]:
    return {name: each.describe(scope.lookup(), scope.values) for name, each in step.shows.items()}


def _blotter_item(result: StepResult, scope: Scope) -> Item:
    """What the client should show after a step. Only the desk's own blotter can be read."""
    step, checks = result.step, []
    shown = scope.blotter.get(step.id)
    is_early = result.outcome in (Outcome.WAITING, Outcome.TIMED_OUT)
    for name, expected in to_show(step, scope).items():
        if is_early:
            received, outcome = "", Outcome.NOT_REACHED
        elif shown is None:
            received, outcome = "to be confirmed", Outcome.NOT_CHECKED
        else:
            is_right = step.shows[name].holds(shown.get(name, ""), scope.lookup(), {})
            received, outcome = shown.get(name, NOTHING), Outcome.PASS if is_right else Outcome.FAIL
        checks.append(Check(name, expected, received, outcome))
    return Item(Source.CLIENT, "the client shows", checks)
