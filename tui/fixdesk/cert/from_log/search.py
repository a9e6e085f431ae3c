"""Finding attempts in a log that does not say where they are, by the shape of its requests."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from heapq import nsmallest
from itertools import islice
from typing import NamedTuple

from fixdesk.cert.cases.case import Case
from fixdesk.cert.from_log.case_starts import Opening, Openings, openings_of
from fixdesk.cert.judge.comparing import KIND_TAGS, failures
from fixdesk.cert.judge.recording import Chain, Record, Recording
from fixdesk.cert.judge.results import CaseResult, Item, Outcome, Source, Verdict, failure_lines
from fixdesk.cert.judge.verdict import MOST_MISSES, Window, judge, opening_scope
from fixdesk.fix import msgtype, tag
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.terms import read_number

# An order, or a message that is about none.
Subject = Chain | Record

# For each case: enough passes to go round all cases, and how many near misses are followed up.
MOST_PASSES = 60
MOST_NEAR_MISSES = 8
ROUND_LOT = 100

# What a report must get right whatever its order was placed for.
_TOTALS = frozenset({tag.ORDER_QTY, tag.LAST_QTY, tag.CUM_QTY, tag.LEAVES_QTY})
_OF_A_PLAIN_ORDER = frozenset(
    {tag.MSG_TYPE, tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.ORD_TYPE}
    | {tag.PRICE, tag.STOP_PX, tag.TIME_IN_FORCE}
)
_SIZES = (tag.ORDER_QTY, tag.MIN_QTY, 111, 210)
# Any session has these, and orders of which a case asks no more than these tags.
_ROUTINE_TYPES = frozenset({msgtype.LOGON, msgtype.LOGOUT, msgtype.NEW_ORDER})
_ROUTINE_TAGS = frozenset({tag.MSG_TYPE, tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.ORD_TYPE})
# So many requests of a case's own kind do not line up by chance.
_MANY_REQUESTS = 3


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
    """One reading of some of the log as an attempt at a case."""

    result: CaseResult

    @property
    def case(self) -> Case:
        return self.result.case

    @property
    def start(self) -> int:
        return self.result.span[0]

    @cached_property
    def holds(self) -> bool:
        """Nothing in it is wrong, though its point may not have been seen."""
        return self.result.failed_step is None

    @cached_property
    def items(self) -> list[Item]:
        return [item for step in self.result.steps for item in step.items]

    @cached_property
    def requests(self) -> list[Record]:
        return [step.request for step in self.result.steps if step.request]

    @cached_property
    def is_whole(self) -> bool:
        return not any(step.awaits_client for step in self.result.steps)

    @property
    def is_under_way(self) -> bool:
        """One ordinary order is not yet an attempt at a long case."""
        asked = sum(bool(step.sent) for step in self.case.steps)
        return self.is_whole or len(self.requests) >= max(2, asked / 2)

    @property
    def is_deliberate(self) -> bool:
        """Then cancelling its orders afterwards does not make them another case's."""
        return len(self.requests) >= _MANY_REQUESTS and any(
            step.request.message.type not in _ROUTINE_TYPES
            or (step.request.chains and step.step.sent[0].fields.keys() - _ROUTINE_TAGS)
            for step in self.result.steps
            if step.request and step.step.sent
        )

    @cached_property
    def subjects(self) -> list[Subject]:
        """What it uses up. Any number of cases may rest on one Logon."""
        records = self.requests or [item.record for item in self.items if item.record][:1]
        business = (each for each in records if each.message.type not in msgtype.ADMIN)
        return list(
            dict.fromkeys(each for record in business for each in record.chains or [record])
        )

    @property
    def at_issue(self) -> Subject | None:
        """The order that it failed on, or else its first. None if it failed on the session."""
        first, failed = next(iter(self.subjects), None), self.result.failed_step
        if failed is None or not isinstance(first, Chain):
            return first
        records = (item.record for item in failed.items if item.record)
        chains = (chain for each in records for chain in each.chains if chain in self.subjects)
        is_on_the_session = failed.request is not None and not failed.request.chains
        return next(chains, None if is_on_the_session else first)

    @cached_property
    def wrong_requests(self) -> list[Item]:
        sent = (item for item in self.items if item.source is Source.SENT)
        return [item for item in sent if item.outcome is Outcome.FAIL and not _is_reject(item)]

    @cached_property
    def strays(self) -> list[Item]:
        """Replies that are missing, or are not even of the expected kind."""
        return [item for item in self.items if item.source is Source.RECEIVED and _is_stray(item)]

    def merit(self, subject: Subject | None) -> Merit:
        """How much of one order's life this reading explains."""
        about = [item for item in self.items if item.record and _is_about(item, subject)]
        sent = [item for item in about if item.source is Source.SENT and not _is_reject(item)]
        replies = [item for item in about if item.source is Source.RECEIVED and not _is_stray(item)]
        requests, detail = len({item.record for item in sent}), sum(len(i.checks) for i in sent)
        passes = self.result.verdict is Verdict.PASS
        return Merit(requests, len(replies), passes, self.is_whole, -len(self.strays), detail)

    @cached_property
    def likeness(self) -> int:
        """How many of the script's own examples its requests have, such as a size or a memo."""
        lines = [self.case.spelled_out(line) for step in self.case.steps for line in step.do]
        words = set(" ".join(lines).replace("=", " ").split())
        return len(words & {value for each in self.requests for _, value in each.message.fields})

    @cached_property
    def faults(self) -> int:
        return sum(failures(item.checks) for item in self.wrong_requests)

    @cached_property
    def closeness(self) -> tuple[int, ...]:
        right = sum(item.outcome is Outcome.PASS and item.has_evidence for item in self.items)
        return len(self.requests), -self.faults, right, self.start

    @property
    def unexplained(self) -> list[Record]:
        """What else the client asked of its orders."""
        chains = (each for each in self.subjects if isinstance(each, Chain))
        return [
            request for each in chains for request in each.requests if request not in self.requests
        ]

    @property
    def is_near(self) -> bool:
        """Whether it is worth a word to somebody who did not ask for this case."""
        is_distinctive = self._has_scripted_sizes or len(self.requests) > 1
        tidied_up = all(each.message.type == msgtype.CANCEL for each in self.unexplained)
        if self.unexplained and not (self.faults and (tidied_up or self._has_scripted_sizes)):
            return False
        has_begun = self.is_under_way or bool(self.faults and self._has_scripted_sizes)
        return has_begun and self.faults <= (MOST_MISSES if is_distinctive else 1)

    @property
    def is_unmistakable(self) -> bool:
        """Whether it went wrong in a way that ordinary trading does not."""
        failed = self.result.failed_step
        if failed is None or self.wrong_requests or not self.is_under_way:
            return False
        if any(map(_is_reject, failed.items)) and not self.strays:
            return self.is_whole
        if self.case.practice_only:
            # Other reports show only that the venue was playing something else.
            return False
        business = [each for each in self.requests if each.message.type not in msgtype.ADMIN]
        is_distinctive = self._has_scripted_sizes and not self._is_in_round_lots
        if is_distinctive and (len(business) > 2 or not self._opens_plainly):
            return not self.unexplained
        wrong = {check.tag for check in failed.checks() if check.outcome.is_failure}
        is_telling = len(business) > 1 or bool(wrong & _TOTALS)
        return self.is_whole and not self.strays and is_telling

    @property
    def _has_scripted_sizes(self) -> bool:
        opening = next((step.sent for step in self.case.steps if step.sent), [])
        return any(tag.ORDER_QTY in p.fields and p.fields[tag.ORDER_QTY].is_exact for p in opening)

    @property
    def _is_in_round_lots(self) -> bool:
        """A script that asks for these asks for what everybody trades."""
        sizes = (read_number(each.message, n) for each in self.requests for n in _SIZES)
        return all(size % ROUND_LOT == 0 for size in sizes if size)

    @property
    def _opens_plainly(self) -> bool:
        """With an order that anybody might send on any day."""
        opening = next((step.sent for step in self.case.steps if step.sent), [])
        return len(opening) == 1 and opening[0].fields.keys() <= _OF_A_PLAIN_ORDER

    @property
    def name(self) -> str:
        """How the user can find it in the log."""
        first = next(iter(self.subjects), None)
        if isinstance(first, Chain):
            return f"order {first.cl_ord_id}"
        record = first or next(iter(self.requests), None)
        return f"message {record.message.seq}" if record else "the log"


def _is_about(item: Item, subject: Subject | None) -> bool:
    return not isinstance(subject, Chain) or bool(item.record and subject in item.record.chains)


def _is_reject(item: Item) -> bool:
    kind = item.record.message.type if item.record and item.record.outgoing else ""
    return kind in msgtype.OBJECTIONS and item.outcome is Outcome.FAIL


def _is_stray(item: Item) -> bool:
    wrong = [check for check in item.checks if check.outcome.is_failure]
    return any(check.outcome is Outcome.TIMED_OUT or check.tag in KIND_TAGS for check in wrong)


@dataclass
class Search:
    """`named` has the cases that the user asked for by name, and `pinned` their own requests."""

    recording: Recording
    profile: Profile
    windows: Mapping[str, Window]
    named: Collection[str] = ()
    pinned: Mapping[str, Sequence[Record]] = field(default_factory=dict)

    def attempts(self, cases: Sequence[Case]) -> dict[str, list[CaseResult]]:
        """An order serves one case. Failures stand where they are the best reading of theirs."""
        of_the_session = {
            case.id: [result]
            for case in cases
            if case.tests_the_session and (result := self._reaction(case))
        }
        cases = [case for case in cases if not case.tests_the_session]
        guesses = {case.id: self._guesses(case) for case in cases}
        best: dict[Subject | None, Merit] = {}
        for guess in (each for found in guesses.values() for each in found):
            if guess.is_under_way and not guess.wrong_requests:
                for subject in guess.subjects:
                    best[subject] = max(
                        guess.merit(subject), best.get(subject, guess.merit(subject))
                    )

        def is_best(guess: _Guess) -> bool:
            subject = guess.at_issue
            return subject not in best or guess.merit(subject) >= best[subject]

        failed = [g for each in guesses.values() for g in each if g.is_unmistakable and is_best(g)]
        sharing = _Sharing(failed)
        for found in guesses.values():
            passes = sorted((g for g in found if g.holds), key=lambda g: (is_best(g), g.start))
            sharing.offer(passes[::-1])
        sharing.settle()
        attempts = of_the_session
        for case in cases:
            own = [each for each in failed if each.case is case]
            if passed := sharing.placed.get(case.id):
                # What merely failed to follow, at the end of a log, undoes no pass.
                own = [passed, *(g for g in own if g.start < passed.start or not g.strays)]
            if own:
                attempts[case.id] = [each.result for each in sorted(own, key=lambda g: g.start)]
            elif closest := self._closest(case, guesses[case.id], sharing):
                attempts[case.id] = [closest]
        return attempts

    def _reaction(self, case: Case) -> CaseResult | None:
        """The latest that the venue played to its end. What any session has fails only by name."""
        window = replace(self.windows[case.id], end=len(self.recording), guessed=True)
        scope = opening_scope(case, self.profile, window)
        starts = list(islice(openings_of(case, self.recording, scope), MOST_PASSES))
        faults = [x for x in case.steps if x.reaction and any(g.fault for g in x.reaction.given)]
        is_unmistakable, is_named = len(faults) > 1, case.id in self.named
        results = []
        for start in starts:
            result = judge(case, self.recording, self.profile, replace(window, start=start))
            is_whole = all(x.reached and x.outcome is not Outcome.TIMED_OUT for x in result.steps)
            points = (x for x in result.steps if x.step.point)
            is_whole &= all(any(item.record for item in x.items) for x in points)
            if is_whole and (is_unmistakable or result.verdict is Verdict.PASS):
                return result
            results.append(result)
        wrong = [r for r in results if r.failed_step and r.failed_step.outcome is Outcome.FAIL]
        if wrong and is_named:
            return wrong[0]
        if not (wrong or (results and is_named)):
            return None
        if not (closest := (wrong or results)[0]).failed_step:
            return closest
        reason = failure_lines(closest, "en")[1]
        return CaseResult(case, left_because=f"nearly. {reason}")

    def _closest(self, case: Case, guesses: list[_Guess], sharing: "_Sharing") -> CaseResult | None:
        """For a case with no pass. Only one that the user named fails by it."""
        is_named = case.id in self.named
        tried = [
            guess
            for guess in guesses
            if not guess.holds
            if is_named or guess.is_near
            if (is_named and guess.is_whole) or not sharing.explains(guess)
        ]
        closest = max(tried, key=lambda each: each.closeness, default=None)
        if taken := next((each for each in reversed(guesses) if each.holds), None):
            others = ", ".join(sorted(sharing.rivals(taken)))
            if closest is None or len(closest.requests) < len(taken.requests) or not is_named:
                return CaseResult(case, left_because=f"{taken.name} would do, but serves {others}")
        if closest is None:
            return None
        if is_named:
            return closest.result
        reason = failure_lines(closest.result, "en")[1]
        return CaseResult(case, left_because=f"nearly, with {closest.name}. {reason}")

    def _guesses(self, case: Case) -> list[_Guess]:
        """In the log's order: the latest that may pass, and the likeliest of those that cannot."""
        pins = self.pinned.get(case.id, ())
        others = (
            r for name, each in self.pinned.items() if not _may_share(case, name) for r in each
        )
        theirs = set(others) - set(pins)
        window = replace(
            self.windows[case.id],
            end=len(self.recording),
            guessed=True,
            only=frozenset(chain for record in pins for chain in record.chains),
            taken=frozenset(chain for record in theirs for chain in record.chains),
        )
        found = Openings(case, self.recording, opening_scope(case, self.profile, window))
        openings = [each for each in found if each.record not in theirs][::-1]
        if own := [each for each in openings if each.record in pins]:
            openings = own
        guesses: list[_Guess] = []
        passes = 0
        for opening in openings:
            if not (opening.misses or opening.gaps) and passes < MOST_PASSES:
                guesses += self._judged(case, window, opening)
                # A client in a loop leaves thousands of Logons, which all fare alike.
                is_a_logon = opening.record.message.type == msgtype.LOGON
                passes += is_a_logon or any(each.holds for each in guesses[-1:])
        near = (each for each in openings if each.misses or each.gaps)
        near = (each for each in near if own or each.misses <= MOST_MISSES)
        most = 1 if case.practice_only and passes else MOST_NEAR_MISSES
        for opening in nsmallest(most, near, key=lambda each: each.misses + each.gaps):
            guesses += self._judged(case, window, opening)
        guesses = [g for g in guesses if not pins or any(i.record in pins for i in g.items)]
        return sorted(guesses, key=lambda guess: guess.start)

    def _judged(self, case: Case, window: Window, opening: Opening) -> list[_Guess]:
        """None if on a closer look it is other business."""
        window = replace(window, start=opening.record.position)
        guess = _Guess(judge(case, self.recording, self.profile, window))
        return [guess] if any(item.record for item in guess.items) else []


def _may_share(case: Case, other: str) -> bool:
    return other == case.id or other in case.starts_with


class _Sharing:
    """Gives as many cases as it can an attempt whose orders serve no other case."""

    def __init__(self, failed: Sequence[_Guess]) -> None:
        self.placed: dict[str, _Guess] = {}
        self._failures = failed
        self._offers: dict[str, list[_Guess]] = {}
        self._users: dict[Subject, list[_Guess]] = defaultdict(list)
        for guess in failed:
            self._use(guess)

    def offer(self, passes: list[_Guess]) -> None:
        """One case's, the likeliest first."""
        if passes:
            self._offers[passes[0].case.id] = passes

    def settle(self) -> None:
        """Where two cases need one order, the one that explains more of it comes first."""

        def claim(name: str) -> tuple[object, ...]:
            guess = self._offers[name][0]
            merit = max(map(guess.merit, guess.subjects), default=guess.merit(None))
            explains = guess.is_deliberate, merit[:3], len(guess.requests)
            return *explains, guess.case.mandatory, guess.likeness, merit

        for name in sorted(self._offers, key=claim, reverse=True):
            self._place(name, {name})

    def rivals(self, guess: _Guess) -> set[str]:
        return {each.case.id for each in self._in_the_way(guess)}

    def explains(self, guess: _Guess) -> bool:
        """Whether its orders were meant for another case, which accounts for more requests."""
        least = len(guess.requests) + guess.is_whole
        return any(len(each.requests) >= least for each in self._in_the_way(guess))

    def _in_the_way(self, guess: _Guess) -> list[_Guess]:
        users = dict.fromkeys(each for subject in guess.subjects for each in self._users[subject])
        return [
            each
            for each in users
            if not (_may_share(guess.case, each.case.id) or _may_share(each.case, guess.case.id))
        ]

    def _place(self, name: str, moving: set[str]) -> bool:
        """On orders that are free, or else on those whose cases can move to others."""
        offers = self._offers[name]
        if free := next((each for each in offers if not self._in_the_way(each)), None):
            self.placed[name] = self._use(free)
            return True
        for guess in offers:
            rivals = self._in_the_way(guess)
            if any(each in self._failures or each.case.id in moving for each in rivals):
                continue
            before = dict(self.placed)
            moving.update(each.case.id for each in rivals)
            self._restore({key: g for key, g in before.items() if g not in rivals} | {name: guess})
            if all(self._place(each.case.id, moving) for each in rivals):
                return True
            self._restore(before)
        return False

    def _use(self, guess: _Guess) -> _Guess:
        for subject in guess.subjects:
            self._users[subject].append(guess)
        return guess

    def _restore(self, placed: dict[str, _Guess]) -> None:
        self.placed = placed
        self._users.clear()
        for guess in (*self._failures, *placed.values()):
            self._use(guess)
