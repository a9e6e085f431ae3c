"""The supervisor: keeps one FIX session up, with a fresh engine child for each connection."""

import asyncio
import contextlib
import itertools
import sys
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial

from fixdesk.engine import clock
from fixdesk.engine.backlog import JournalWithBacklog, only_cancels
from fixdesk.engine.journal import JournalError, SessionRecord
from fixdesk.engine.probe import speaks_tls
from fixdesk.engine.protocol import (
    LENGTH,
    Cause,
    Ended,
    Instruction,
    LinkState,
    Progress,
    Renumber,
    Send,
    SessionConfig,
    Stop,
    pack,
    unpack,
)
from fixdesk.errors import Finding, NoAnswerError, StoppedError
from fixdesk.fix.message import Field
from fixdesk.session.faults import Fault

FIRST_RETRY_SECONDS = 1
LONGEST_RETRY_SECONDS = 30
STEADY_AFTER_SECONDS = 30
MOST_FAILURES_IN_A_ROW = 3
STOP_SECONDS = 4
# A desk that has fallen behind gets hundreds in one piece, and a key would wait for them all.
MESSAGES_AT_ONCE = 32
# Longer than the engine waits for a venue that has stopped reading.
FROZEN_AFTER_SECONDS = 15


class Link:
    def __init__(
        self,
        config: SessionConfig,
        journal: JournalWithBacklog,
        on_progress: Callable[[Progress], Mapping[int, int]],
        on_end: Callable[[Ended], Awaitable[None]],
        on_change: Callable[[], None],
        timetable: clock.Timetable,
        *,
        give_way: Callable[[], Awaitable[None]] | None = None,
        reconnects: bool = True,
    ) -> None:
        """`on_progress` returns the rows that the desk has given other numbers."""
        self.config = config
        self.state = LinkState.OFFLINE
        self.last_end: Ended | None = None
        self.retry_at: float | None = None
        self._give_way = give_way or partial(asyncio.sleep, 0)
        self._has_a_screen = give_way is not None
        self.connections = 0
        self.has_dialled = False
        # Why the last attempt went on from one gateway to the next.
        self.passed_over: list[Finding] = []
        self.encryption = ""
        self._reconnects = reconnects
        self.timetable = timetable
        self._dial_seconds = config.dial_seconds
        self._journal, self._on_progress, self._on_end = journal, on_progress, on_end
        self._on_change = on_change
        self._task: asyncio.Task[None] | None = None
        self._child: asyncio.subprocess.Process | None = None
        self._stopping = asyncio.Event()
        self._tickets = itertools.count(1)
        self._waiting: dict[int, asyncio.Future[int]] = {}
        self._was_up = self._has_a_fallback = False
        self.read_numbers()

    @property
    def is_up(self) -> bool:
        return self.state in (LinkState.LOGGED_ON, LinkState.RECOVERING)

    @property
    def is_trying(self) -> bool:
        return self._task is not None

    def _stored(self) -> SessionRecord:
        return self._journal.session(self.config.identity)

    def read_numbers(self) -> None:
        record = self._stored()
        self.next_out, self.next_in = record.next_out, record.next_in

    def seconds_until_logon_allowed(self) -> float:
        interval = self.config.min_logon_interval
        return min(max(self._stored().last_logon + interval - time.time(), 0), interval)

    @property
    def is_committed(self) -> bool:
        """Whether it has a connection, and will not leave it for another gateway."""
        return self.is_up or (self.has_dialled and not self._has_a_fallback)

    def allow_for_dialling(self, seconds: float) -> None:
        self._dial_seconds = seconds

    def start(self, *, reset: bool = False) -> None:
        if not self._task:
            self._stopping.clear()
            self.state, self.last_end, self.has_dialled = LinkState.CONNECTING, None, False
            self._task = asyncio.create_task(self._supervise(reset))

    async def stop(self, *, log_out: bool = True) -> None:
        if not (task := self._task):
            return
        self._stopping.set()
        self._instruct(Stop(log_out))
        await asyncio.wait([task], timeout=STOP_SECONDS if self.is_up else 0.3)
        self._kill()
        await asyncio.wait([task])

    def send(self, fields: list[Field], *, only_if_journalled: bool = False) -> Awaitable[int]:
        """Hands the message over at once. The result is its journal row, once it is on its way."""
        return self._ask(
            lambda ticket: Send(ticket, tuple(fields), clock.elapsed(), only_if_journalled)
        )

    async def renumber(self, next_out: int | None, next_in: int | None) -> None:
        await self._ask(lambda ticket: Renumber(ticket, next_out, next_in))

    def _ask(self, instruction: Callable[[int], Instruction]) -> Awaitable[int]:
        if not self.is_up:
            raise self.not_sent()
        ticket = next(self._tickets)
        self._waiting[ticket] = answer = asyncio.Future[int]()
        self._instruct(instruction(ticket))
        watchdog = answer.get_loop().call_later(FROZEN_AFTER_SECONDS, self._kill)
        answer.add_done_callback(lambda _: watchdog.cancel())
        return answer

    def _kill(self) -> None:
        if self._child:
            with contextlib.suppress(ProcessLookupError):
                self._child.kill()

    def _instruct(self, instruction: SessionConfig | Instruction) -> None:
        if self._child and self._child.stdin and not self._child.stdin.is_closing():
            self._child.stdin.write(pack(instruction))

    async def _supervise(self, reset: bool) -> None:
        try:
            after_a_break = False
            while not self._stopping.is_set():
                after_a_break |= await self._wait_for_opening()
                began, connections = clock.now(), self.connections
                await self._keep_up(began, reset, expected=after_a_break)
                was_up = self.connections > connections
                reset &= not was_up
                goes_on = self.timetable.is_over(began) or (was_up and self.timetable.is_closing())
                if not (self._reconnects and goes_on):
                    break
                await self._until(partial(self.timetable.is_over, began))
                after_a_break = True
        except JournalError as error:
            ended = Ended(Cause.CRASHED, (Fault.JOURNAL_FAILED(how=error),))
            await self._on_end(ended)
            self.last_end = ended
        finally:
            self._task, self.retry_at, self.state = None, None, LinkState.OFFLINE
            self._fail_waiting(may_have_gone=True)
            self._on_change()

    async def _wait_for_opening(self) -> bool:
        """Whether there was any waiting to do."""
        if not (closed := self.timetable.why_closed()):
            return False
        self.state, ended = LinkState.OFFLINE, Ended(Cause.OUT_OF_HOURS, (closed,))
        await self._on_end(ended)
        self.last_end = ended
        self._on_change()
        if await self._until(lambda: not self.timetable.why_closed()):
            self.last_end = None
        return True

    async def _keep_up(self, session_began: datetime, reset: bool, *, expected: bool) -> None:
        """Connects again and again, until it is no use or the session's hours are over."""
        delay, failures = 0.0, 0
        is_over = partial(self.timetable.is_over, session_began)
        while await self._pause(max(delay, self.seconds_until_logon_allowed())) and not is_over():
            began = time.monotonic()
            closing = asyncio.create_task(self._log_out_when(is_over))
            try:
                ended = await self._connect_to_any(reset, is_first=not expected)
            finally:
                closing.cancel()
            expected |= self._was_up
            reset &= not self._was_up
            if self._was_up and time.monotonic() - began > STEADY_AFTER_SECONDS:
                delay, failures = 0, 0
            failures += ended.cause in (Cause.CRASHED, Cause.IGNORED)
            # A venue that hangs up on a first Logon is refusing it. After a dropped link it may
            # only be waiting for the old connection to time out, and at the opening be late.
            hung_up = ended.cause is Cause.IGNORED and not expected
            final = ended.cause in (Cause.STOPPED, Cause.REFUSED) or not self._reconnects
            if ended.cause is Cause.CRASHED and failures > MOST_FAILURES_IN_A_ROW:
                ended = Ended(ended.cause, (*ended.findings, Fault.NOT_RESTARTED(times=failures)))
                await self._on_end(ended)
                self.last_end = ended
            if final or hung_up or failures > MOST_FAILURES_IN_A_ROW:
                return
            delay = min(delay * 2 or FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS)

    def _next_config(self, reset: bool) -> SessionConfig:
        stored, is_held = self._stored(), self.config.identity in self._journal.numbers
        is_due = self.timetable.is_reset_due(stored.last_logon)
        return replace(
            self.config,
            reset=reset or is_due or self.config.reset,
            reset_by_schedule=is_due,
            new_day=self.timetable.is_new_day(stored.last_logon),
            dial_seconds=self._dial_seconds,
            logon_seconds=self._dial_seconds if self._has_a_fallback else self.config.logon_seconds,
            journal_failure=self._journal.failure,
            numbers=stored if is_held else None,
        )

    async def _log_out_when(self, condition: Callable[[], bool]) -> None:
        if await self._until(condition):
            self._instruct(Stop(log_out=True))

    async def _until(self, condition: Callable[[], bool]) -> bool:
        """Waits for something that the timetable brings. False if the link is stopped first."""
        while not (self._stopping.is_set() or condition()):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self.timetable.nap_seconds()):
                    await self._stopping.wait()
        return not self._stopping.is_set()

    async def _pause(self, seconds: float) -> bool:
        if seconds > 0:
            self.retry_at = time.monotonic() + seconds
            self._on_change()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._stopping.wait()
            self.retry_at = None
        return not self._stopping.is_set()

    async def _connect_to_any(self, reset: bool, *, is_first: bool) -> Ended:
        """Tries each gateway once, beginning with the one last used."""
        gateways = self.config.gateways
        start = [each.address for each in gateways].index(self.config.address)
        in_turn = [*gateways[start:], *gateways[:start]]
        told, self.passed_over, any_down = self.passed_over, [], False
        while True:
            self.config = self.config.at(in_turn.pop(0))
            self._has_a_fallback = bool(in_turn) and self._reconnects
            ended, may_have_gone = await self._connect(self._next_config(reset), is_first=is_first)
            if not (in_turn and self._may_fail_over(ended)):
                break
            any_down |= ended.cause is Cause.UNREACHABLE
            self.passed_over += ended.findings
            if not set(ended.findings) <= set(told):
                onwards = Fault.FAILING_OVER(address=in_turn[0].address)
                await self._on_end(Ended(ended.cause, (*ended.findings, onwards)))
            self.read_numbers()
            if not await self._pause(self.seconds_until_logon_allowed()):
                ended = Ended(Cause.STOPPED)
                break
        if not self._was_up and ended.cause is not Cause.STOPPED:
            cause = Cause.UNREACHABLE if any_down and self._may_fail_over(ended) else ended.cause
            ended = Ended(cause, tuple(dict.fromkeys([*self.passed_over, *ended.findings])))
            if not self.has_dialled:
                self.config = self.config.at(gateways[0])
        ended = ended.following(self.last_end)
        with contextlib.suppress(JournalError):
            self.read_numbers()
        await self._on_end(ended)
        self.last_end = ended
        self._fail_waiting(may_have_gone=may_have_gone)
        self._on_change()
        return ended

    def _may_fail_over(self, ended: Ended) -> bool:
        """Never after a refused Logon: a wrong password, tried again, can lock an account."""
        if self.has_dialled:
            return ended.cause is Cause.IGNORED and self._reconnects
        return ended.cause in (Cause.UNREACHABLE, Cause.IGNORED, Cause.REFUSED)

    async def _connect(self, config: SessionConfig, *, is_first: bool) -> tuple[Ended, bool]:
        """How it ended, and whether a message may have gone out that the child never reported."""
        self.state, self._was_up, self.has_dialled = LinkState.CONNECTING, False, False
        self._on_change()
        self._child = child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "fixdesk.engine.child"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            start_new_session=True,
        )
        self._instruct(config)
        if self._stopping.is_set():
            child.kill()
        try:
            ended = await self._follow(child)
        finally:
            self.state, self._child, self.encryption = LinkState.OFFLINE, None, ""
            if child.stdin:
                child.stdin.close()
            await child.wait()
        was_killed = ended is None
        if ended is None:
            died = Fault.ENGINE_FAILED(
                how=f"the engine process died with status {child.returncode}"
            )
            ended = (
                Ended(Cause.STOPPED) if self._stopping.is_set() else Ended(Cause.CRASHED, (died,))
            )
        elif is_first and await _was_for_want_of_tls(config, ended):
            ended = Ended(Cause.REFUSED, (Fault.TLS_EXPECTED(**config.facts),))
        crashed = ended.cause is Cause.CRASHED and not ended.by_the_journal
        return ended, was_killed or crashed

    async def _follow(self, child: asyncio.subprocess.Process) -> Ended | None:
        assert child.stdout
        while True:
            try:
                (size,) = LENGTH.unpack(await child.stdout.readexactly(LENGTH.size))
                news: Progress | Ended = unpack(await child.stdout.readexactly(size), Progress)
            except asyncio.IncompleteReadError:
                return None
            if isinstance(news, Ended):
                return news
            # A change of state, such as the end of a recovery, must come with all that led to it.
            is_steady = self._has_a_screen and news.state == self.state == LinkState.LOGGED_ON
            for part in news.in_parts(MESSAGES_AT_ONCE) if is_steady else [news]:
                self._take(part)
                # Reading a full pipe never yields by itself, and the screen must still be drawn.
                await self._give_way()

    def _take(self, progress: Progress) -> None:
        self.state, self.has_dialled = LinkState(progress.state), True
        self.encryption = progress.encryption
        self.next_out, self.next_in = progress.next_out, progress.next_in
        if self.is_up and not self._was_up:
            self._was_up, self.last_end = True, None
            self.connections += 1
        moved = self._on_progress(progress)
        for ticket, row in progress.done.items():
            if (answer := self._waiting.pop(ticket)).done():
                continue
            if row is not None:
                answer.set_result(moved.get(row, row))
            elif failure := progress.journal_failure:
                answer.set_exception(StoppedError(f"nothing was sent: {only_cancels(failure)}"))
            else:
                too_late = "the session was closing or stalled, so nothing was sent."
                answer.set_exception(StoppedError(too_late))
        self._on_change()

    def _fail_waiting(self, *, may_have_gone: bool) -> None:
        waiting, self._waiting = self._waiting, {}
        unsure = NoAnswerError("the engine died while sending. The blotter shows what went out.")
        for answer in waiting.values():
            if not answer.done():
                answer.set_exception(unsure if may_have_gone else self.not_sent())

    def not_sent(self) -> StoppedError:
        if self.last_end and self.last_end.by_the_journal:
            return StoppedError(f"nothing was sent: {self.last_end.reason}.")
        return StoppedError("not logged on, so nothing was sent.")


async def _was_for_want_of_tls(config: SessionConfig, ended: Ended) -> bool:
    hung_up = Fault.HUNG_UP(**config.facts) in ended.findings
    return hung_up and not config.tls and await asyncio.to_thread(speaks_tls, config)
