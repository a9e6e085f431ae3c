"""An attempt at a case, from its prerequisites to its end. The verdict is the judge's alone."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import takewhile

from fixdesk.cert.cases.case import DEPARTS, THE_DESK, Case
from fixdesk.cert.judge.results import CaseResult, Outcome, Verdict
from fixdesk.cert.run.driver import Driver
from fixdesk.cert.run.market import SIDE_NAMES, Market
from fixdesk.cert.run.prerequisites import Need
from fixdesk.cert.run.setup import Setup
from fixdesk.cert.run.state import Attempt, Run
from fixdesk.cert.run.steps import (
    Steps,
)
from fixdesk.cert.run.turn import AWAITING_A_WORD, Pace, Phase, Turn
from fixdesk.errors import FixdeskError, InputError, NoAnswerError

OnStep = Callable[["Runner", Turn], None]


class Runner:
    def __init__(
        self, run: Run, driver: Driver, pace: Pace, language: str, on_step: OnStep | None = None
    ) -> None:
        self.run, self.driver, self.pace, self.language = run, driver, pace, language
        self.turn: Turn | None = None
        self._on_step = on_step or (lambda _runner, _turn: None)
        self.setup = Setup(run, driver, pace, language)
        self._steps = Steps(self.setup, partial(self._on_step, self))

    def result(self, case: Case) -> CaseResult:
        return self.run.result(case)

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
                elif not await self._steps.take(turn, extra_seconds):
                    break
                attempt.steps_done = turn.index + 1
                self.run.save(attempt)
            else:
                await self._steps.last_look(turn)
            self.run.end(attempt)
            has_own_settings = any(step.idle or step.disconnects for step in case.steps)
            has_own_settings |= any(step.reaction and step.reaction.quiet for step in case.steps)
            if has_own_settings and (self.driver.operate or self.driver.is_logged_on()):
                # Its session was logged on with settings of its own. A venue may ration Logons.
                for is_on in (False, True):
                    await self.driver.arrange(dict.fromkeys(case.sessions_at_start(), is_on))
            elif case.tests_the_session and not self.driver.is_outside:
                await self._steps.await_logon(turn, self.driver.is_logged_on)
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
                for line in self.setup.filled(turn.case.teardown, turn.case):
                    await operate(line)

    def can_resume(self, case: Case) -> bool:
        """A practice exchange starts afresh, and has forgotten the interrupted case's orders."""
        return bool(self.run.open_attempt(case)) and not self.driver.operate

    def awaits_client(self) -> bool:
        return bool(self.turn and self._steps.awaits_client(self.turn))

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
            if lacking := self.setup.market(turn.case).missing():
                raise InputError(f"{turn.case.id} cannot begin without {', '.join(lacking)}.")
            if not confirm and any(need.is_met is False for need in self.setup.needs(turn.case)):
                raise InputError('the market is not set yet. "confirm" begins regardless.')
        elif confirm:
            if self._steps.current(turn).outcome is Outcome.WAITING:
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
            market = self.setup.market(case)
            return market.symbols(), market.missing(), self.setup.needs(case), turn.go_on

        def differs_from(then: object) -> bool:
            return state() != then

        while True:
            market = self.setup.market(case)
            if market.symbols() != watched:
                turn.phase, watched = Phase.PREPARING, market.symbols()
                await self.driver.watch(watched.values())
                continue
            if not self.pace.guided and turn.deadline is None:
                await self.driver.cancel(self.setup.left_working(case), ())
                turn.deadline = time.monotonic() + self.pace.venue_seconds
            turn.phase, now = Phase.PREREQUISITES, state()
            lacking, unmet = (
                market.missing(),
                [n for n in self.setup.needs(case) if n.is_met is False],
            )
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
        market = self.setup.market(turn.case)
        symbols = market.symbols()
        await self.driver.cancel((), symbols.values())
        for line in [*market.setup(), *self.setup.filled(turn.case.setup, turn.case)]:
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
        elif lacking := self.setup.market(case).missing():
            raise missing_values(self.setup.market(case), lacking)
        turn.phase, turn.deadline = Phase.PREPARING, None
        prices = self.setup.market(case).starting_prices()
        await self.set_up_the_market(turn)
        await self.driver.arrange(sessions)
        attempt = self.run.begin(case)
        attempt.symbols, attempt.sessions = (
            self.setup.market(case).symbols(),
            self.driver.sessions(),
        )
        attempt.values = {name: self.setup.market(case).value(name) for name in case.values}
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
        return self.pace.asks_user or self._steps.current(turn).outcome is Outcome.WAITING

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
