"""Leading a case through its steps. It decides what to do next, and never the verdict."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum, auto
from functools import partial
from itertools import takewhile

from fixdesk.cert.cases.case import DEPARTS, RAW_BLANKS, THE_DESK, Case, localized
from fixdesk.cert.cases.expressions import Lookup, UnknownValue, Value, fill_in
from fixdesk.cert.cases.practice import verb_of
from fixdesk.cert.judge.reactions import longest_silence
from fixdesk.cert.judge.results import CaseResult, Outcome, Source, StepResult, Verdict
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.run.driver import Driver
from fixdesk.cert.run.market import SIDE_NAMES, Market
from fixdesk.cert.run.prerequisites import Need, needs_of
from fixdesk.cert.run.state import Attempt, Run
from fixdesk.errors import FixdeskError, InputError, LinkError, NoAnswerError
from fixdesk.fix import msgtype
from fixdesk.fix.values import strict_decimal
from fixdesk.lines.commands import ORDERS
from fixdesk.lines.session_lines import on_session

NUDGE_SECONDS = 1.0
POLL_SECONDS = 0.05
ANALYST_SECONDS = 300
# In a case that tests the session, how long another program has: for a step that it may skip, to
# log on again after a failure, to leave, and for an answer that trails its Heartbeat.
OPTIONAL_SECONDS = 20
RETURN_SECONDS = 35
LEAVING_SECONDS = 2
TRAILING_SECONDS = 1
# How long a typed price is good for.
PRICE_LIFE = timedelta(minutes=2)


class Phase(Enum):
    PREREQUISITES = auto()
    PREPARING = auto()
    AWAITS_LOGON = auto()
    CLIENTS_TURN = auto()
    WAITING = auto()
    WATCHING = auto()
    NEEDS_WORD = auto()
    AWAITS_CLOSE = auto()


AWAITING_A_WORD = (Phase.PREREQUISITES, Phase.NEEDS_WORD, Phase.AWAITS_CLOSE)


@dataclass
class Pace:
    """`guided` leaves the client's steps to a person, or to another program."""

    guided: bool
    reply_seconds: float
    venue_seconds: float
    pause_seconds: float = 0
    asks_user: bool = False


@dataclass
class Turn:
    """The case in progress."""

    case: Case
    attempt: Attempt | None = None
    index: int = 0
    phase: Phase = Phase.PREPARING
    deadline: float | None = None
    go_on: bool = False
    # The client leaves out the optional steps up to this one.
    skips_to: int = 0


OnStep = Callable[["Runner", Turn], None]


class Runner:
    def __init__(
        self, run: Run, driver: Driver, pace: Pace, language: str, on_step: OnStep | None = None
    ) -> None:
        self.run, self.driver, self.pace, self.language = run, driver, pace, language
        self.turn: Turn | None = None
        self._on_step = on_step or (lambda _runner, _turn: None)
        self._made = datetime.now(UTC)

    def market(self, case: Case, *, as_it_stands: bool = False) -> Market:
        """With an attempt open, the market that it started from."""
        attempt = None if as_it_stands else self.run.open_attempt(case)
        return Market(
            case,
            self.run,
            self.driver.book_of,
            is_practice=self.driver.operate is not None,
            old_before=self._old_before(case),
            start=attempt.prices if attempt else None,
        )

    def _old_before(self, case: Case) -> datetime:
        """With nobody to ask again, what was typed for a run lasts through it."""
        if not self.pace.asks_user:
            return self._made - PRICE_LIFE
        # Each case has the venue set its market anew.
        earlier = [a for a in self.run.attempts if a.prices and (a.end is not None or a.is_parked)]
        since = [datetime.fromisoformat(each.began) for each in earlier[-1:] if case.market]
        return max([datetime.now(UTC) - PRICE_LIFE, *since])

    def needs(self, case: Case) -> list[Need]:
        """The case's starting market, held against the one that there is."""
        needs = needs_of(self.market(case, as_it_stands=True), self.run.profile)
        if orders := self.left_working(case):
            labels = ", ".join(sorted(map(self.driver.reference, orders)))
            needs.append(Need("no order of an earlier case", False, f"still working: {labels}"))
        return needs

    def has_moved(self, turn: Turn) -> bool:
        """Whether the feed shows another market than the case began with, before its first step."""
        if not (turn.attempt and turn.attempt.prices and turn.index == 0):
            return False
        market = self.market(turn.case, as_it_stands=True)
        return any(
            market.book(slot) and market.figure(slot, name) != Decimal(price)
            for key, price in turn.attempt.prices.items()
            for slot, name in [key.split(".")]
        )

    def left_working(self, case: Case) -> set[str]:
        """Earlier attempts' orders in the case's books. Logged out, nobody could cancel them."""
        if not all(case.sessions_at_start().values()):
            return set()
        symbols, by_id = self.market(case).symbols().values(), {c.id: c for c in self.run.cases}
        ended = [a for a in self.run.attempts if a.end is not None and a.case in by_id]
        return {
            order.chain.cl_ord_id
            for attempt in ended
            if (scope := self.run.result_of(by_id[attempt.case], attempt).scope)
            for order in scope.orders.values()
            if order.listing.symbol in symbols and self.driver.is_working(order.chain.cl_ord_id)
        }

    def result(self, case: Case) -> CaseResult:
        return self.run.result(case)

    def _lookup(self, case: Case, *, for_client: bool) -> Lookup:
        market = self.market(case)
        scope = self.result(case).scope or Scope(self.run.profile)
        known = scope.lookup(market=market.figure)

        def find(path: tuple[str, ...]) -> Value:
            if len(path) == 1 and path[0] in case.slots and market.symbol(path[0]):
                return market.symbol(path[0])
            if len(path) == 1 and path[0] in case.values:
                return market.value(path[0])
            if len(path) == 1 and path[0] in RAW_BLANKS and path[0] not in scope.values:
                return f"{{{path[0]}}}"
            value = known(path)
            is_order = len(path) == 1 and path[0] in scope.orders
            return self.driver.reference(str(value)) if is_order and for_client else value

        return find

    def lines(self, case: Case, index: int) -> list[str]:
        """A step's lines, filled in."""
        step = case.steps[index]
        lines = self._filled(step.do, case, for_client=step.by_client)
        return [
            on_session(line, step.session) if step.by_client or verb_of(line) == "raw" else line
            for line in lines
        ]

    def _filled(self, lines: list[str], case: Case, *, for_client: bool = False) -> list[str]:
        try:
            return [fill_in(line, self._lookup(case, for_client=for_client)) for line in lines]
        except UnknownValue as unknown:
            raise InputError(f"{case.id} needs {unknown}, which is not known yet.") from None

    def text(self, case: Case, text: dict[str, str]) -> str:
        lookup = self._lookup(case, for_client=True)
        return fill_in(localized(text, self.language), lookup, lenient=True)

    async def take(
        self, case: Case, *, resume: bool = False, extra_seconds: float = 0
    ) -> CaseResult:
        """Cancel this to leave the attempt open, as a quit does; `leave` closes it."""
        self.turn = turn = Turn(case)
        try:
            turn.attempt = attempt = await (self._reopen(case) if resume else self._begin(turn))
            for turn.index in range(attempt.steps_done, len(case.steps)):
                if self._can_park(turn):
                    if not await self._await_close(turn):
                        return self.result(case)
                elif not await self._step(turn, extra_seconds):
                    break
                attempt.steps_done = turn.index + 1
                self.run.save(attempt)
            else:
                await self._last_look(turn)
            self.run.end(attempt)
            has_own_settings = any(step.idle or step.disconnects for step in case.steps)
            has_own_settings |= any(step.reaction and step.reaction.quiet for step in case.steps)
            if has_own_settings and (self.driver.operate or self.driver.is_logged_on()):
                # Its session was logged on with settings of its own. A venue may ration Logons.
                for is_on in (False, True):
                    await self.driver.arrange(dict.fromkeys(case.sessions_at_start(), is_on))
            elif case.tests_the_session and not self.driver.is_outside:
                await self._await_logon(turn, self.driver.is_logged_on)
            return self.result(case)
        except FixdeskError as error:
            if turn.attempt:
                self.leave(case, str(error))
            raise
        finally:
            await asyncio.shield(self._tear_down(turn))
            self.turn = None if self.turn is turn else self.turn
            self.driver.signal.fire()

    async def take_unattended(self, case: Case) -> FixdeskError | None:
        """What kept the case from starting or going on. It is then left as not run."""
        before, resume = len(self.run.attempts), self.can_resume(case)
        try:
            await self.take(case, resume=resume)
        except FixdeskError as error:
            if not resume and len(self.run.attempts) == before:
                self.leave(case, str(error).removeprefix(f"{case.id} "))
            return error
        return None

    async def _tear_down(self, turn: Turn) -> None:
        """Undo in practice what the case did to the exchange, such as closing it."""
        if turn.attempt and (operate := self.driver.operate):
            with contextlib.suppress(FixdeskError):
                for line in self._filled(turn.case.teardown, turn.case):
                    await operate(line)

    def can_resume(self, case: Case) -> bool:
        """A practice exchange starts afresh, and has forgotten the interrupted case's orders."""
        return bool(self.run.open_attempt(case)) and not self.driver.operate

    def awaits_client(self) -> bool:
        turn = self.turn
        if not turn or turn.index < turn.skips_to:
            return False
        return turn.phase is Phase.CLIENTS_TURN and self._current(turn).awaits_client

    def skip_step(self) -> None:
        """An optional one, with any that follow it at once."""
        turn = self.turn
        if not (turn and self.awaits_client() and turn.case.may_skip(turn.index)):
            raise InputError("no optional step is waiting.")
        run_of_them = takewhile(lambda step: step.optional, turn.case.steps[turn.index :])
        turn.skips_to = turn.index + len([*run_of_them])
        self.driver.signal.fire()

    def leave(self, case: Case, reason: str) -> None:
        """Close the case's open attempt, or record that it was passed over."""
        self.run.end(self.run.open_attempt(case) or self.run.begin(case), reason)

    def extend(self, seconds: float) -> None:
        if self.turn and self.turn.deadline:
            self.turn.deadline += seconds
            self.driver.signal.fire()

    def go_on(self, *, confirm: bool) -> None:
        """The user's word: on the prerequisites, on a step with no evidence, or to park."""
        turn = self.turn
        if not (turn and turn.phase in AWAITING_A_WORD):
            raise InputError("no step is waiting for your word.")
        if not turn.attempt:
            if lacking := self.market(turn.case).missing():
                raise InputError(f"{turn.case.id} cannot begin without {', '.join(lacking)}.")
            if not confirm and any(need.is_met is False for need in self.needs(turn.case)):
                raise InputError('the market is not set yet. "confirm" begins regardless.')
        elif confirm:
            if self._current(turn).outcome is Outcome.WAITING:
                raise InputError("the close has not come: it will show in the messages.")
            turn.attempt.confirmed.append(turn.case.steps[turn.index].id)
            self.run.save(turn.attempt)
        turn.go_on = True
        self.driver.signal.fire()

    def take_settings(self, settings: Mapping[str, str]) -> None:
        """A case under way goes on from the new prices."""
        self.run.take_settings(settings)
        if self.turn and (attempt := self.turn.attempt) and not self.driver.operate:
            keys = {f"{slot}.{name}" for slot in self.turn.case.market for name in SIDE_NAMES}
            attempt.prices |= {key: settings[key] for key in settings.keys() & keys}
            self.run.save(attempt)
        self.driver.signal.fire()

    async def clean_up(self, case: Case) -> int:
        scopes = [result.scope for result in self.run.results_of(case) if result.scope]
        ids = {order.chain.cl_ord_id for scope in scopes for order in scope.orders.values()}
        return await self.driver.cancel(ids, ())

    async def _await_prerequisites(self, turn: Turn) -> None:
        """At a venue. A person sees them first, even when all are met."""
        case, watched, shown = turn.case, dict[str, str](), tuple[object, ...]()
        is_seen = not (self.pace.asks_user and (case.prerequisites or case.market))

        def state() -> tuple[object, ...]:
            market = self.market(case)
            return market.symbols(), market.missing(), self.needs(case), turn.go_on

        def differs_from(then: object) -> bool:
            return state() != then

        while True:
            market = self.market(case)
            if market.symbols() != watched:
                turn.phase, watched = Phase.PREPARING, market.symbols()
                await self.driver.watch(watched.values())
                continue
            if not self.pace.guided and turn.deadline is None:
                await self.driver.cancel(self.left_working(case), ())
                turn.deadline = time.monotonic() + self.pace.venue_seconds
            turn.phase, now = Phase.PREREQUISITES, state()
            lacking, unmet = market.missing(), [n for n in self.needs(case) if n.is_met is False]
            if not self.pace.guided:
                _require_hope(market, unmet, turn.deadline)
            if now != shown:
                shown = now
                self._on_step(self, turn)
            # Another program cannot be held back, and prices its own orders.
            if self.driver.is_outside or not (
                lacking or ((unmet or not is_seen) and not turn.go_on)
            ):
                return
            is_seen |= bool(lacking or unmet) and all("." in key for key in lacking)
            left = turn.deadline - time.monotonic() if turn.deadline else None
            await self.driver.signal.until(partial(differs_from, now), left)

    async def set_up_the_market(self, turn: Turn) -> None:
        """In practice: empty the case's books of earlier orders, and play its set-up."""
        if not (operate := self.driver.operate):
            return
        market = self.market(turn.case)
        symbols = market.symbols()
        await self.driver.cancel((), symbols.values())
        for line in [*market.setup(), *self._filled(turn.case.setup, turn.case)]:
            await operate(line)
        await self.driver.watch(symbols.values())
        await self.driver.settle()
        if turn.attempt:
            turn.attempt.symbols = symbols
            self.run.save(turn.attempt)

    async def _begin(self, turn: Turn) -> Attempt:
        case = turn.case
        if case.practice_only and not self.driver.operate:
            raise needs_practice(case)
        for each in self.run.cases:
            if self.run.is_interrupted(each) or (
                each.id == case.id and self.run.open_attempt(each)
            ):
                has_passed = self.result(each).verdict is Verdict.PASS
                self.leave(each, "" if has_passed else "interrupted")
        sessions = case.sessions_at_start()
        await self.driver.arrange({name: True for name, is_on in sessions.items() if is_on})
        if not self.driver.operate:
            await self._await_prerequisites(turn)
        elif lacking := self.market(case).missing():
            raise missing_values(self.market(case), lacking)
        turn.phase, turn.deadline = Phase.PREPARING, None
        prices = self.market(case).starting_prices()
        await self.set_up_the_market(turn)
        await self.driver.arrange(sessions)
        attempt = self.run.begin(case)
        attempt.symbols, attempt.sessions = self.market(case).symbols(), self.driver.sessions()
        attempt.values = {name: self.market(case).value(name) for name in case.values}
        if DEPARTS in case.values and not self.driver.is_outside:
            attempt.values[DEPARTS] = self.run.settings.get(DEPARTS, THE_DESK)
        attempt.prices = prices
        if not self.driver.is_outside and any(s.logons and s.logons.apart for s in case.steps):
            attempt.skipped = self.run.profile.skipped_logon_interval
        self.run.save(attempt)
        return attempt

    async def _reopen(self, case: Case) -> Attempt:
        attempt = self.run.attempts_at(case)[-1]
        await self.driver.watch(attempt.symbols.values())
        attempt.end, attempt.feed_end, attempt.left_because = None, None, ""
        self.run.save(attempt)
        return attempt

    def _can_park(self, turn: Turn) -> bool:
        """Unattended, only if the close will show in the messages."""
        step = turn.case.steps[turn.index]
        if self.driver.operate or not (step.awaits_close and step is turn.case.steps[-1]):
            return False
        return self.pace.asks_user or self._current(turn).outcome is Outcome.WAITING

    async def _await_close(self, turn: Turn) -> bool:
        """Whether it came. If not, the attempt stays open while other cases run."""
        assert turn.attempt
        if turn.attempt.parked_at is None:
            turn.attempt.parked_at = len(self.run.recording.feed.records)
            self.run.save(turn.attempt)
        turn.phase, turn.deadline, turn.go_on = Phase.AWAITS_CLOSE, None, False
        self._on_step(self, turn)
        if self.pace.asks_user:
            await self.driver.signal.until(lambda: turn.go_on or self.run.has_closed(turn.case))
        return self.run.has_closed(turn.case)

    def closed(self) -> list[Case]:
        """The parked cases whose close has come."""
        parked = (case for case in self.run.parked() if not (self.turn and self.turn.case is case))
        return [case for case in parked if self.run.has_closed(case)]

    def judge_the_closed(self) -> list[CaseResult]:
        cases = self.closed()
        for case in cases:
            attempt = self.run.attempts_at(case)[-1]
            attempt.steps_done = len(case.steps)
            self.run.end(attempt)
        return [self.result(case) for case in cases]

    def _note_an_unread_feed(self, turn: Turn) -> None:
        attempt, step = turn.attempt, turn.case.steps[turn.index]
        assert attempt
        if (step.book or step.feed) and not self.driver.reads_feed(attempt.symbols.values()):
            attempt.missed.append(step.id)
            self.run.save(attempt)

    async def _step(self, turn: Turn, extra_seconds: float) -> bool:
        """Whether the case can go on."""
        step = turn.case.steps[turn.index]
        turn.deadline, turn.go_on = None, False
        if turn.index < turn.skips_to:
            return True
        if turn.case.tests_the_session:
            return await self._session_step(turn)
        if step.by_client:
            await self._clients_part(turn)
        else:
            await self._venues_part(turn)
        if turn.index < turn.skips_to:
            return True
        self._note_an_unread_feed(turn)
        if step.logons and step.logons.retries:
            return await self._watch_for_retries(turn, self._seconds(step.logons.quiet, turn.case))
        is_analysts = not step.by_client and not self.driver.operate
        seconds = self.pace.venue_seconds if is_analysts else self.pace.reply_seconds
        if step.idle:
            seconds += self._seconds(step.idle, turn.case)
        turn.phase, turn.deadline = Phase.WAITING, time.monotonic() + seconds + extra_seconds
        await self._until(turn, lambda: self._current(turn).outcome is not Outcome.WAITING)
        if self._current(turn).outcome is Outcome.WAITING:
            self._note_an_unread_feed(turn)
        self._read_the_blotter(turn)
        turn.deadline, current = None, self._current(turn)
        if self.result(turn.case).failed_step or self._is_overdue(turn):
            return False
        has_no_evidence = is_analysts and not any(item.has_evidence for item in current.items)
        if self.pace.asks_user and (has_no_evidence or current.outcome is Outcome.NOT_CHECKED):
            turn.phase = Phase.NEEDS_WORD
            await self._until(turn, lambda: turn.go_on or self._is_shown_after_all(turn))
        return not self.result(turn.case).failed_step

    def _seconds(self, expression: str, case: Case) -> float:
        (text,) = self._filled([expression], case)
        if (seconds := strict_decimal(text)) is None:
            raise InputError(f'{case.id} needs a number of seconds for {expression}, not "{text}".')
        return float(seconds)

    async def _watch_for_retries(self, turn: Turn, quiet_seconds: float) -> bool:
        """Until no Logon has come for that long. The desk knows at once that it has given up."""
        logons, seen = self.run.recording.sent[msgtype.LOGON], -1

        def is_settled() -> bool:
            is_waiting = self._current(turn).outcome is Outcome.WAITING
            return not (is_waiting and self.driver.may_log_on())

        def has_news() -> bool:
            return is_settled() or len(logons) > seen

        while len(logons) > seen and not is_settled():
            seen = len(logons)
            turn.phase, turn.deadline = Phase.WATCHING, time.monotonic() + quiet_seconds
            await self._until(turn, has_news)
        turn.phase, turn.deadline = Phase.WAITING, None
        return not self.result(turn.case).failed_step

    def _read_the_blotter(self, turn: Turn) -> None:
        step, attempt = turn.case.steps[turn.index], turn.attempt
        if attempt and step.shows and self._current(turn).outcome is Outcome.NOT_CHECKED:
            shown = self.driver.shown(*self._filled([step.shown_order], turn.case))
            if shown is not None:
                attempt.blotter[step.id] = shown
                self.run.save(attempt)

    async def _session_step(self, turn: Turn) -> bool:
        """Between two TestRequests, so that whatever the client does belongs to this step."""
        step, reaction = turn.case.steps[turn.index], turn.case.steps[turn.index].reaction
        has_asked = bool(step.sent and self._current(turn).request)
        if not (has_asked or await self._get_in_step(turn)):
            return False
        if step.by_client:
            may_skip = step.optional and self.driver.is_outside
            turn.deadline = time.monotonic() + OPTIONAL_SECONDS if may_skip else None
            await self._clients_part(turn)
            if self._current(turn).awaits_client and self.pace.guided:
                return step.optional
        elif not await self._provoke(turn):
            return False
        turn.phase, seconds = Phase.WAITING, self.pace.reply_seconds
        if reaction and reaction.quiet:
            seconds = longest_silence(self.run.recording.sent[msgtype.LOGON][-1].interval or 0) + 1
        elif reaction:
            pause = step.idle or LEAVING_SECONDS * (reaction.then != "stays")
            await self._is_answered(f"ping after {pause}s")
            seconds = TRAILING_SECONDS if self.driver.is_outside else seconds
        turn.deadline = time.monotonic() + seconds
        await self._until(turn, lambda: self._current(turn).outcome is not Outcome.WAITING)
        self._read_the_blotter(turn)
        turn.deadline = None
        if self.pace.asks_user and self._current(turn).outcome is Outcome.NOT_CHECKED:
            turn.phase = Phase.NEEDS_WORD
            await self._until(turn, lambda: turn.go_on)
        self.run.recording.forgive_gaps()
        return True

    async def _provoke(self, turn: Turn) -> bool:
        """False if the venue dropped the link, and the client never came back."""
        assert self.driver.operate
        turn.phase, lines = Phase.WAITING, self.lines(turn.case, turn.index)
        self._on_step(self, turn)
        await asyncio.sleep(self.pace.pause_seconds)
        for line in lines:
            await self.driver.operate(line)
        return "disconnect" not in lines or await self._await_logon(
            turn, lambda: any(item.record for item in self._current(turn).items)
        )

    async def _get_in_step(self, turn: Turn) -> bool:
        """A client that ignores a TestRequest is given the step, until it has failed one."""
        for _ in range(3):
            if not await self._await_logon(turn, self.driver.is_logged_on):
                return False
            if await self._is_answered("ping"):
                return True
            if self.driver.is_outside and self.driver.is_logged_on():
                return not self.result(turn.case).failed_step
            await self.driver.signal.until(lambda: not self.driver.is_logged_on(), NUDGE_SECONDS)
        raise NoAnswerError("the client does not stay logged on.")

    async def _is_answered(self, ping: str) -> bool:
        assert self.driver.operate
        try:
            return bool(await self.driver.operate(ping))
        except InputError:
            return False

    async def _await_logon(self, turn: Turn, has_come: Callable[[], bool]) -> bool:
        if has_come():
            return True
        if self.driver.is_outside:
            turn.phase = Phase.AWAITS_LOGON
            self._on_step(self, turn)
            has_failed = self.result(turn.case).failed_step
            return await self.driver.signal.until(has_come, RETURN_SECONDS if has_failed else None)
        deadline = time.monotonic() + RETURN_SECONDS
        while not await self.driver.signal.until(has_come, 0.1) and time.monotonic() < deadline:
            # A faulty answer is on the wire, where the judge will find it.
            with contextlib.suppress(LinkError, NoAnswerError):
                await self.driver.arrange({ORDERS: True})
        return has_come()

    def _is_overdue(self, turn: Turn) -> bool:
        assert turn.attempt
        current = self._current(turn)
        late = [item for item in current.items if item.outcome is Outcome.WAITING]
        if current.step.id in turn.attempt.missed:
            return any(item.source not in (Source.BOOK, Source.FEED) for item in late)
        return bool(late)

    def _is_shown_after_all(self, turn: Turn) -> bool:
        current = self._current(turn)
        return current.outcome is Outcome.PASS and any(item.has_evidence for item in current.items)

    async def _clients_part(self, turn: Turn) -> None:
        step = turn.case.steps[turn.index]
        turn.phase = Phase.WAITING
        await self.driver.wait_for_logon()
        turn.phase = Phase.CLIENTS_TURN
        self._on_step(self, turn)
        if step.sent and not self._current(turn).awaits_client:
            return
        if not self.pace.guided or not (step.sent or self.driver.is_outside):
            for line in self.lines(turn.case, turn.index):
                await self.driver.send(line)
        elif step.disconnects and self.driver.operate:
            await self._await_the_cut(turn)
        elif step.do:
            await self._until(turn, lambda: not self.awaits_client())

    async def _await_the_cut(self, turn: Turn) -> None:
        """No message tells of it, and the venue's next step must find the client away."""

        def is_over() -> bool:
            later = self.result(turn.case).steps[turn.index :]
            has_gone_on = any(step.request or step.outcome.is_failure for step in later)
            return has_gone_on or not self.driver.is_logged_on()

        while not await self.driver.signal.until(is_over, POLL_SECONDS):
            pass

    async def _venues_part(self, turn: Turn) -> None:
        if self.driver.is_outside and turn.index == 0 and not self.driver.is_logged_on():
            turn.phase = Phase.AWAITS_LOGON
            self._on_step(self, turn)
            await self._until(turn, self.driver.is_logged_on)
        turn.phase = Phase.WAITING
        self._on_step(self, turn)
        if not (operate := self.driver.operate):
            return
        await asyncio.sleep(self.pace.pause_seconds)
        await self.driver.settle()
        steps = turn.case.steps
        if turn.index == len(steps) - 1 and any(step.no_new_orders for step in steps):
            # An order that was held back may follow hard on the client's last request.
            await self.driver.wait_for_stragglers()
        reports = [item for item in self._current(turn).items if item.source is Source.RECEIVED]
        # An order that the user priced to trade at once leaves the venue nothing to do.
        if not reports or any(item.outcome is Outcome.WAITING for item in reports):
            for line in self.lines(turn.case, turn.index):
                await operate(line)

    async def _last_look(self, turn: Turn) -> None:
        """A report too many may follow hard on the last one expected."""
        if turn.case.tests_the_session:
            return
        await self.driver.wait_for_stragglers()
        turn.deadline = time.monotonic() + self.pace.reply_seconds
        await self._until(turn, lambda: not self.result(turn.case).is_open)

    def _current(self, turn: Turn) -> StepResult:
        return self.result(turn.case).steps[turn.index]

    async def _until(self, turn: Turn, condition: Callable[[], bool]) -> None:
        """Or until the case fails or time is up. With a report missing, nothing is final."""

        def is_over() -> bool:
            if turn.case.tests_the_session:
                return condition()
            failed = self.result(turn.case).failed_step is not None
            return not self.run.recording.has_gap and (failed or condition())

        self.driver.signal.fire()
        # A ping would put off the heartbeat that an idle step waits for.
        is_idle = turn.case.steps[turn.index].idle or turn.case.tests_the_session
        patience = math.inf if is_idle else NUDGE_SECONDS
        while not is_over():
            if turn.deadline is None:
                await self.driver.signal.until(is_over)
            elif (left := turn.deadline - time.monotonic()) <= 0:
                return
            elif (
                not await self.driver.signal.until(is_over, min(left, patience)) and left > patience
            ):
                # A lost report shows as a gap only when something follows it.
                await self.driver.settle()
                patience = min(patience * 4, 30)


def mandatory_failures(results: Iterable[CaseResult]) -> str:
    failed = [each.case.id for each in results if each.case.mandatory and each.failed_step]
    return f"Mandatory cases that stand failed: {', '.join(failed)}." if failed else ""


def _require_hope(market: Market, unmet: list[Need], deadline: float | None) -> None:
    """With nobody to ask, only what a feed may yet show is waited for, and not for ever."""
    lacking, is_late = market.missing(), deadline is not None and time.monotonic() >= deadline
    for slot, _, name in (key.partition(".") for key in lacking):
        if name not in SIDE_NAMES or not market.has_feed(slot) or (is_late and not unmet):
            raise missing_values(market, lacking)
    if unmet and (is_late or not any(map(market.has_feed, market.symbols()))):
        raise NoAnswerError(f"{market.case.id} needs {'; '.join(map(str, unmet))}")


def needs_practice(case: Case) -> InputError:
    return InputError(
        f"{case.id} is played by the practice exchange alone. Use --practice, or for another "
        "program, fixdesk exchange with --certify."
    )


def missing_values(market: Market, keys: list[str]) -> InputError:
    options = " ".join(f"--set {key}={market.proposed(key) or '…'}" for key in keys)
    check = ", if the market is so now" if any(map(market.proposed, keys)) else ""
    return InputError(
        f"{market.case.id} needs to know its instrument and where it trades. Add{check}: {options}"
    )
