"""One step of a case: the client's part or the venue's, and the wait for what should follow."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable

from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.reactions import longest_silence
from fixdesk.cert.judge.results import Outcome, Source, StepResult
from fixdesk.cert.run.setup import Setup
from fixdesk.cert.run.turn import Phase, Turn
from fixdesk.errors import InputError, LinkError, NoAnswerError
from fixdesk.fix import msgtype
from fixdesk.fix.values import strict_decimal
from fixdesk.lines.commands import ORDERS

NUDGE_SECONDS = 1.0
POLL_SECONDS = 0.05
# In a case that tests the session, how long another program has: for a step that it may skip, to
# log on again after a failure, to leave, and for an answer that trails its Heartbeat.
OPTIONAL_SECONDS = 20
RETURN_SECONDS = 35
LEAVING_SECONDS = 2
TRAILING_SECONDS = 1


class Steps:
    def __init__(self, setup: Setup, announce: Callable[[Turn], None]) -> None:
        self.run, self.driver, self.pace = setup.run, setup.driver, setup.pace
        self._setup, self._announce = setup, announce

    def awaits_client(self, turn: Turn) -> bool:
        if turn.index < turn.skips_to:
            return False
        return turn.phase is Phase.CLIENTS_TURN and self.current(turn).awaits_client

    def _note_an_unread_feed(self, turn: Turn) -> None:
        attempt, step = turn.attempt, turn.case.steps[turn.index]
        assert attempt
        if (step.book or step.feed) and not self.driver.reads_feed(attempt.symbols.values()):
            attempt.missed.append(step.id)
            self.run.save(attempt)

    async def take(self, turn: Turn, extra_seconds: float) -> bool:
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
        await self._until(turn, lambda: self.current(turn).outcome is not Outcome.WAITING)
        if self.current(turn).outcome is Outcome.WAITING:
            self._note_an_unread_feed(turn)
        self._read_the_blotter(turn)
        turn.deadline, current = None, self.current(turn)
        if self.run.result(turn.case).failed_step or self._is_overdue(turn):
            return False
        has_no_evidence = is_analysts and not any(item.has_evidence for item in current.items)
        if self.pace.asks_user and (has_no_evidence or current.outcome is Outcome.NOT_CHECKED):
            turn.phase = Phase.NEEDS_WORD
            await self._until(turn, lambda: turn.go_on or self._is_shown_after_all(turn))
        return not self.run.result(turn.case).failed_step

    def _seconds(self, expression: str, case: Case) -> float:
        (text,) = self._setup.filled([expression], case)
        if (seconds := strict_decimal(text)) is None:
            raise InputError(f'{case.id} needs a number of seconds for {expression}, not "{text}".')
        return float(seconds)

    async def _watch_for_retries(self, turn: Turn, quiet_seconds: float) -> bool:
        """Until no Logon has come for that long. The desk knows at once that it has given up."""
        logons, seen = self.run.recording.sent[msgtype.LOGON], -1

        def is_settled() -> bool:
            is_waiting = self.current(turn).outcome is Outcome.WAITING
            return not (is_waiting and self.driver.may_log_on())

        def has_news() -> bool:
            return is_settled() or len(logons) > seen

        while len(logons) > seen and not is_settled():
            seen = len(logons)
            turn.phase, turn.deadline = Phase.WATCHING, time.monotonic() + quiet_seconds
            await self._until(turn, has_news)
        turn.phase, turn.deadline = Phase.WAITING, None
        return not self.run.result(turn.case).failed_step

    def _read_the_blotter(self, turn: Turn) -> None:
        step, attempt = turn.case.steps[turn.index], turn.attempt
        if attempt and step.shows and self.current(turn).outcome is Outcome.NOT_CHECKED:
            shown = self.driver.shown(*self._setup.filled([step.shown_order], turn.case))
            if shown is not None:
                attempt.blotter[step.id] = shown
                self.run.save(attempt)

    async def _session_step(self, turn: Turn) -> bool:
        """Between two TestRequests, so that whatever the client does belongs to this step."""
        step, reaction = turn.case.steps[turn.index], turn.case.steps[turn.index].reaction
        has_asked = bool(step.sent and self.current(turn).request)
        if not (has_asked or await self._get_in_step(turn)):
            return False
        if step.by_client:
            may_skip = step.optional and self.driver.is_outside
            turn.deadline = time.monotonic() + OPTIONAL_SECONDS if may_skip else None
            await self._clients_part(turn)
            if self.current(turn).awaits_client and self.pace.guided:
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
        await self._until(turn, lambda: self.current(turn).outcome is not Outcome.WAITING)
        self._read_the_blotter(turn)
        turn.deadline = None
        if self.pace.asks_user and self.current(turn).outcome is Outcome.NOT_CHECKED:
            turn.phase = Phase.NEEDS_WORD
            await self._until(turn, lambda: turn.go_on)
        self.run.recording.forgive_gaps()
        return True

    async def _provoke(self, turn: Turn) -> bool:
        """False if the venue dropped the link, and the client never came back."""
        assert self.driver.operate
        turn.phase, lines = Phase.WAITING, self._setup.lines(turn.case, turn.index)
        self._announce(turn)
        await asyncio.sleep(self.pace.pause_seconds)
        for line in lines:
            await self.driver.operate(line)
        return "disconnect" not in lines or await self.await_logon(
            turn, lambda: any(item.record for item in self.current(turn).items)
        )

    async def _get_in_step(self, turn: Turn) -> bool:
        """A client that ignores a TestRequest is given the step, until it has failed one."""
        for _ in range(3):
            if not await self.await_logon(turn, self.driver.is_logged_on):
                return False
            if await self._is_answered("ping"):
                return True
            if self.driver.is_outside and self.driver.is_logged_on():
                return not self.run.result(turn.case).failed_step
            await self.driver.signal.until(lambda: not self.driver.is_logged_on(), NUDGE_SECONDS)
        raise NoAnswerError("the client does not stay logged on.")

    async def _is_answered(self, ping: str) -> bool:
        assert self.driver.operate
        try:
            return bool(await self.driver.operate(ping))
        except InputError:
            return False

    async def await_logon(self, turn: Turn, has_come: Callable[[], bool]) -> bool:
        if has_come():
            return True
        if self.driver.is_outside:
            turn.phase = Phase.AWAITS_LOGON
            self._announce(turn)
            has_failed = self.run.result(turn.case).failed_step
            return await self.driver.signal.until(has_come, RETURN_SECONDS if has_failed else None)
        deadline = time.monotonic() + RETURN_SECONDS
        while not await self.driver.signal.until(has_come, 0.1) and time.monotonic() < deadline:
            # A faulty answer is on the wire, where the judge will find it.
            with contextlib.suppress(LinkError, NoAnswerError):
                await self.driver.arrange({ORDERS: True})
        return has_come()

    def _is_overdue(self, turn: Turn) -> bool:
        assert turn.attempt
        current = self.current(turn)
        late = [item for item in current.items if item.outcome is Outcome.WAITING]
        if current.step.id in turn.attempt.missed:
            return any(item.source not in (Source.BOOK, Source.FEED) for item in late)
        return bool(late)

    def _is_shown_after_all(self, turn: Turn) -> bool:
        current = self.current(turn)
        return current.outcome is Outcome.PASS and any(item.has_evidence for item in current.items)

    async def _clients_part(self, turn: Turn) -> None:
        step = turn.case.steps[turn.index]
        turn.phase = Phase.WAITING
        await self.driver.wait_for_logon()
        turn.phase = Phase.CLIENTS_TURN
        self._announce(turn)
        if step.sent and not self.current(turn).awaits_client:
            return
        if not self.pace.guided or not (step.sent or self.driver.is_outside):
            for line in self._setup.lines(turn.case, turn.index):
                await self.driver.send(line)
        elif step.disconnects and self.driver.operate:
            await self._await_the_cut(turn)
        elif step.do:
            await self._until(turn, lambda: not self.awaits_client(turn))

    async def _await_the_cut(self, turn: Turn) -> None:
        """No message tells of it, and the venue's next step must find the client away."""

        def is_over() -> bool:
            later = self.run.result(turn.case).steps[turn.index :]
            has_gone_on = any(step.request or step.outcome.is_failure for step in later)
            return has_gone_on or not self.driver.is_logged_on()

        while not await self.driver.signal.until(is_over, POLL_SECONDS):
            pass

    async def _venues_part(self, turn: Turn) -> None:
        if self.driver.is_outside and turn.index == 0 and not self.driver.is_logged_on():
            turn.phase = Phase.AWAITS_LOGON
            self._announce(turn)
            await self._until(turn, self.driver.is_logged_on)
        turn.phase = Phase.WAITING
        self._announce(turn)
        if not (operate := self.driver.operate):
            return
        await asyncio.sleep(self.pace.pause_seconds)
        await self.driver.settle()
        steps = turn.case.steps
        if turn.index == len(steps) - 1 and any(step.no_new_orders for step in steps):
            # An order that was held back may follow hard on the client's last request.
            await self.driver.wait_for_stragglers()
        reports = [item for item in self.current(turn).items if item.source is Source.RECEIVED]
        # An order that the user priced to trade at once leaves the venue nothing to do.
        if not reports or any(item.outcome is Outcome.WAITING for item in reports):
            for line in self._setup.lines(turn.case, turn.index):
                await operate(line)

    async def last_look(self, turn: Turn) -> None:
        """A report too many may follow hard on the last one expected."""
        if turn.case.tests_the_session:
            return
        await self.driver.wait_for_stragglers()
        turn.deadline = time.monotonic() + self.pace.reply_seconds
        await self._until(turn, lambda: not self.run.result(turn.case).is_open)

    def current(self, turn: Turn) -> StepResult:
        return self.run.result(turn.case).steps[turn.index]

    async def _until(self, turn: Turn, condition: Callable[[], bool]) -> None:
        """Or until the case fails or time is up. With a report missing, nothing is final."""

        def is_over() -> bool:
            if turn.case.tests_the_session:
                return condition()
            failed = self.run.result(turn.case).failed_step is not None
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
