"""Leading a case through its steps. It decides what to do next, and never the verdict."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from fixdesk.cert.cases.case import Case, localized
from fixdesk.cert.cases.expressions import Lookup, UnknownValue, Value, fill_in
from fixdesk.cert.judge.results import CaseResult, Outcome, Source, StepResult
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.run.driver import Driver
from fixdesk.cert.run.market import Market
from fixdesk.cert.run.state import Attempt, Run
from fixdesk.errors import FixdeskError, InputError

NUDGE_SECONDS = 1.0


class Phase(Enum):
    NEEDS_VALUES = auto()
    PREPARING = auto()
    CLIENTS_TURN = auto()
    WAITING = auto()
    NEEDS_WORD = auto()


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
    phase: Phase = Phase.NEEDS_VALUES
    deadline: float | None = None
    go_on: bool = False


OnStep = Callable[["Runner", Turn], None]


class Runner:
    def __init__(
        self, run: Run, driver: Driver, pace: Pace, language: str, on_step: OnStep | None = None
    ) -> None:
        self.run, self.driver, self.pace, self.language = run, driver, pace, language
        self.turn: Turn | None = None
        self._on_step = on_step or (lambda _runner, _turn: None)
        self._judged: tuple[tuple[object, ...], CaseResult] | None = None

    def market(self, case: Case) -> Market:
        is_practice = self.driver.operate is not None
        return Market(
            case, self.run.settings, self.run.profile, self.driver.book_of, is_practice=is_practice
        )

    def result(self, case: Case) -> CaseResult:
        attempts = self.run.attempts_at(case)
        if not attempts or attempts[-1].end is not None:
            return self.run.result(case)
        state = (id(attempts[-1]), self.run.recording.revision, len(attempts[-1].confirmed))
        if not self._judged or self._judged[0] != state:
            self._judged = state, self.run.result(case)
        return self._judged[1]

    def _lookup(self, case: Case, *, for_client: bool) -> Lookup:
        market = self.market(case)
        scope = self.result(case).scope or Scope(self.run.profile)
        known = scope.lookup(market=market.figure)

        def find(path: tuple[str, ...]) -> Value:
            if len(path) == 1 and path[0] in case.slots and market.symbol(path[0]):
                return market.symbol(path[0])
            if len(path) == 1 and path[0] in case.values:
                return market.value(path[0])
            value = known(path)
            is_order = len(path) == 1 and path[0] in scope.orders
            return self.driver.reference(str(value)) if is_order and for_client else value

        return find

    def lines(self, case: Case, index: int) -> list[str]:
        """A step's lines, filled in."""
        step = case.steps[index]
        return self._filled(step.do, case, for_client=step.by_client)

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
            if not resume:
                await self._gather_values(turn)
            turn.phase = Phase.PREPARING
            turn.attempt = attempt = await (self._reopen(case) if resume else self._begin(case))
            for turn.index in range(attempt.steps_done, len(case.steps)):
                if not await self._step(turn, extra_seconds):
                    break
                attempt.steps_done = turn.index + 1
                self.run.save(attempt)
            else:
                await self._last_look(turn)
            self.run.end(attempt)
            if any(step.idle for step in case.steps):
                # Its session was logged on with a heartbeat of its own.
                for is_on in (False, True):
                    await self.driver.arrange(dict.fromkeys(case.sessions_at_start(), is_on))
            return self.result(case)
        except FixdeskError as error:
            if turn.attempt:
                self.leave(case, str(error))
            raise
        finally:
            await asyncio.shield(self._tear_down(turn))
            self.turn = None if self.turn is turn else self.turn
            self.driver.signal.fire()

    async def _tear_down(self, turn: Turn) -> None:
        """Undo in practice what the case did to the exchange, such as closing it."""
        if turn.attempt and (operate := self.driver.operate):
            with contextlib.suppress(FixdeskError):
                for line in self._filled(turn.case.teardown, turn.case):
                    await operate(line)

    def can_resume(self, case: Case) -> bool:
        """A practice exchange starts afresh, and has forgotten the interrupted case's orders."""
        attempts = self.run.attempts_at(case)
        return bool(attempts) and attempts[-1].end is None and not self.driver.operate

    def awaits_client(self) -> bool:
        turn = self.turn
        return bool(turn and turn.phase is Phase.CLIENTS_TURN and self._current(turn).awaits_client)

    def leave(self, case: Case, reason: str) -> None:
        """Close the case's open attempt, or record that it was passed over."""
        attempts = self.run.attempts_at(case)
        attempt = attempts[-1] if attempts and attempts[-1].end is None else self.run.begin(case)
        self.run.end(attempt, reason)

    def extend(self, seconds: float) -> None:
        if self.turn and self.turn.deadline:
            self.turn.deadline += seconds
            self.driver.signal.fire()

    def go_on(self, *, confirm: bool) -> None:
        """The user's word on a step that left no evidence."""
        turn = self.turn
        if not (turn and turn.attempt and turn.phase is Phase.NEEDS_WORD):
            raise InputError("no step is waiting for your word.")
        if confirm:
            turn.attempt.confirmed.append(turn.case.steps[turn.index].id)
        turn.go_on = True
        self.driver.signal.fire()

    async def clean_up(self, case: Case) -> int:
        scopes = [result.scope for result in self.run.results_of(case) if result.scope]
        ids = {order.chain.cl_ord_id for scope in scopes for order in scope.orders.values()}
        return await self.driver.cancel(ids, ())

    async def _gather_values(self, turn: Turn) -> None:
        market, watched = self.market(turn.case), dict[str, str]()
        while True:
            if not self.driver.operate and market.symbols() != watched:
                watched.update(market.symbols())
                await self.driver.watch(watched.values())
            elif not market.missing():
                return
            elif not self.pace.asks_user:
                raise missing_values(turn.case, market.missing())
            else:
                await self.driver.signal.until(
                    lambda: not market.missing() or market.symbols() != watched
                )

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
            turn.attempt.symbols, self._judged = symbols, None

    async def _begin(self, case: Case) -> Attempt:
        if (attempts := self.run.attempts_at(case)) and attempts[-1].end is None:
            self.leave(case, "interrupted")
        sessions = case.sessions_at_start()
        await self.driver.arrange({name: True for name, is_on in sessions.items() if is_on})
        await self.set_up_the_market(Turn(case))
        await self.driver.arrange(sessions)
        attempt = self.run.begin(case)
        attempt.symbols, attempt.sessions = self.market(case).symbols(), self.driver.sessions()
        attempt.values = {name: self.market(case).value(name) for name in case.values}
        self.run.save(attempt)
        return attempt

    async def _reopen(self, case: Case) -> Attempt:
        attempt = self.run.attempts_at(case)[-1]
        attempt.end, attempt.feed_end, attempt.left_because = None, None, ""
        self.run.save(attempt)
        return attempt

    async def _step(self, turn: Turn, extra_seconds: float) -> bool:
        """Whether the case can go on."""
        step = turn.case.steps[turn.index]
        turn.deadline, turn.go_on = None, False
        if step.by_client:
            await self._clients_part(turn)
        else:
            await self._venues_part(turn)
        is_analysts = not step.by_client and not self.driver.operate
        seconds = self.pace.venue_seconds if is_analysts else self.pace.reply_seconds
        if step.idle:
            seconds += float(self._filled([step.idle], turn.case)[0])
        turn.phase, turn.deadline = Phase.WAITING, time.monotonic() + seconds + extra_seconds
        await self._until(turn, lambda: self._current(turn).outcome is not Outcome.WAITING)
        turn.deadline, current = None, self._current(turn)
        if self.result(turn.case).failed_step or current.outcome is Outcome.WAITING:
            return False
        has_no_evidence = is_analysts and not any(item.has_evidence for item in current.items)
        if self.pace.asks_user and (has_no_evidence or current.outcome is Outcome.NOT_CHECKED):
            turn.phase = Phase.NEEDS_WORD
            await self._until(turn, lambda: turn.go_on)
        return not self.result(turn.case).failed_step

    async def _clients_part(self, turn: Turn) -> None:
        step = turn.case.steps[turn.index]
        turn.phase = Phase.WAITING
        await self.driver.wait_for_logon()
        turn.phase = Phase.CLIENTS_TURN
        self._on_step(self, turn)
        if step.sent and not self._current(turn).awaits_client:
            return
        if not self.pace.guided or (self.pace.asks_user and not step.sent):
            for line in self.lines(turn.case, turn.index):
                await self.driver.send(line)
        elif step.do:
            await self._until(turn, lambda: not self._current(turn).awaits_client)

    async def _venues_part(self, turn: Turn) -> None:
        turn.phase = Phase.WAITING
        self._on_step(self, turn)
        if not (operate := self.driver.operate):
            return
        await asyncio.sleep(self.pace.pause_seconds)
        await self.driver.settle()
        reports = [item for item in self._current(turn).items if item.source is Source.RECEIVED]
        # An order that the user priced to trade at once leaves the venue nothing to do.
        if not reports or any(item.outcome is Outcome.WAITING for item in reports):
            for line in self.lines(turn.case, turn.index):
                await operate(line)

    async def _last_look(self, turn: Turn) -> None:
        """A report too many may follow hard on the last one expected."""
        await self.driver.settle()
        turn.deadline = time.monotonic() + self.pace.reply_seconds
        await self._until(turn, lambda: not self.result(turn.case).is_open)

    def _current(self, turn: Turn) -> StepResult:
        return self.result(turn.case).steps[turn.index]

    async def _until(self, turn: Turn, condition: Callable[[], bool]) -> None:
        """Or until the case fails or time is up. With a report missing, nothing is final."""

        def is_over() -> bool:
            failed = self.result(turn.case).failed_step is not None
            return not self.run.recording.has_gap and (failed or condition())

        self.driver.signal.fire()
        # A ping would put off the heartbeat that an idle step waits for.
        patience = math.inf if turn.case.steps[turn.index].idle else NUDGE_SECONDS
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


def missing_values(case: Case, keys: list[str]) -> InputError:
    options = " ".join(f"--set {key}=…" for key in keys)
    return InputError(f"{case.id} needs to know its instrument and where it trades. Add: {options}")
