"""The supervisor: keeps one FIX session up, with a fresh engine child for each connection."""

import asyncio
import contextlib
import itertools
import pickle
import sys
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace

from fixdesk.engine.journal import SessionRecord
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
)
from fixdesk.errors import NoAnswerError, StoppedError
from fixdesk.fix.message import Field

FIRST_RETRY_SECONDS = 1
LONGEST_RETRY_SECONDS = 30
STEADY_AFTER_SECONDS = 30
MOST_FAILURES_IN_A_ROW = 3
STOP_SECONDS = 4


class Link:
    def __init__(
        self,
        config: SessionConfig,
        stored: Callable[[], SessionRecord],
        on_progress: Callable[[Progress], None],
        on_end: Callable[[Ended], Awaitable[None]],
        on_change: Callable[[], None],
    ) -> None:
        self.config = config
        self.state = LinkState.OFFLINE
        self.last_end: Ended | None = None
        self.retry_at: float | None = None
        self.connections = 0
        self.has_dialled = False
        self._stored, self._on_progress, self._on_end = stored, on_progress, on_end
        self._on_change = on_change
        self._task: asyncio.Task[None] | None = None
        self._child: asyncio.subprocess.Process | None = None
        self._stopping = asyncio.Event()
        self._tickets = itertools.count(1)
        self._waiting: dict[int, asyncio.Future[int]] = {}
        self._was_up = False
        self.read_numbers()

    @property
    def is_up(self) -> bool:
        return self.state in (LinkState.LOGGED_ON, LinkState.RECOVERING)

    @property
    def is_trying(self) -> bool:
        return self._task is not None

    def read_numbers(self) -> None:
        record = self._stored()
        self.next_out, self.next_in = record.next_out, record.next_in

    def seconds_until_logon_allowed(self) -> float:
        interval = self.config.min_logon_interval
        return min(max(self._stored().last_logon + interval - time.time(), 0), interval)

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
        if self._child:
            with contextlib.suppress(ProcessLookupError):
                self._child.kill()
        await asyncio.wait([task])

    async def send(self, fields: list[Field]) -> int:
        """Returns the message's journal row, once it is on its way."""
        return await self._ask(lambda ticket: Send(ticket, tuple(fields)))

    async def renumber(self, next_out: int | None, next_in: int | None) -> None:
        await self._ask(lambda ticket: Renumber(ticket, next_out, next_in))

    async def _ask(self, instruction: Callable[[int], Instruction]) -> int:
        if not self.is_up:
            raise _not_sent()
        ticket = next(self._tickets)
        self._waiting[ticket] = answer = asyncio.Future[int]()
        self._instruct(instruction(ticket))
        return await answer

    def _instruct(self, instruction: SessionConfig | Instruction) -> None:
        if self._child and self._child.stdin and not self._child.stdin.is_closing():
            self._child.stdin.write(pack(instruction))

    async def _supervise(self, reset: bool) -> None:
        delay, failures, ever_up = 0.0, 0, False
        try:
            while await self._pause(max(delay, self.seconds_until_logon_allowed())):
                began = time.monotonic()
                ended = await self._connect(replace(self.config, reset=reset or self.config.reset))
                ever_up |= self._was_up
                reset &= not self._was_up
                if self._was_up and time.monotonic() - began > STEADY_AFTER_SECONDS:
                    delay, failures = 0, 0
                failures += ended.cause in (Cause.CRASHED, Cause.IGNORED)
                # A venue that hangs up on a first Logon is refusing it. After a dropped link it
                # may only be waiting for the old connection to time out.
                hung_up = ended.cause is Cause.IGNORED and not ever_up
                final = ended.cause in (Cause.STOPPED, Cause.REFUSED)
                if final or hung_up or failures > MOST_FAILURES_IN_A_ROW:
                    break
                delay = min(delay * 2 or FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS)
        finally:
            self._task, self.retry_at, self.state = None, None, LinkState.OFFLINE
            self._fail_waiting(may_have_gone=True)
            self._on_change()

    async def _pause(self, seconds: float) -> bool:
        if seconds > 0:
            self.retry_at = time.monotonic() + seconds
            self._on_change()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), seconds)
            self.retry_at = None
        return not self._stopping.is_set()

    async def _connect(self, config: SessionConfig) -> Ended:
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
            self.state, self._child = LinkState.OFFLINE, None
            if child.stdin:
                child.stdin.close()
            await child.wait()
        was_killed = ended is None
        if ended is None:
            reason = f"the engine process died with status {child.returncode}"
            ended = (
                Ended(Cause.STOPPED, "")
                if self._stopping.is_set()
                else Ended(Cause.CRASHED, reason)
            )
        self.read_numbers()
        await self._on_end(ended)
        self.last_end = ended
        self._fail_waiting(may_have_gone=was_killed or ended.cause is Cause.CRASHED)
        return ended

    async def _follow(self, child: asyncio.subprocess.Process) -> Ended | None:
        assert child.stdout
        while True:
            try:
                (size,) = LENGTH.unpack(await child.stdout.readexactly(LENGTH.size))
                news: Progress | Ended = pickle.loads(await child.stdout.readexactly(size))
            except asyncio.IncompleteReadError:
                return None
            if isinstance(news, Ended):
                return news
            self._take(news)
            # Reading a full pipe never yields by itself, and the screen must still be drawn.
            await asyncio.sleep(0)

    def _take(self, progress: Progress) -> None:
        self.state, self.has_dialled = progress.state, True
        self.next_out, self.next_in = progress.next_out, progress.next_in
        if self.is_up and not self._was_up:
            self._was_up, self.last_end = True, None
            self.connections += 1
        self._on_progress(progress)
        for ticket, row in progress.done.items():
            if not (answer := self._waiting.pop(ticket)).done():
                answer.set_exception(_not_sent()) if row is None else answer.set_result(row)
        self._on_change()

    def _fail_waiting(self, *, may_have_gone: bool) -> None:
        waiting, self._waiting = self._waiting, {}
        unsure = NoAnswerError("the engine died while sending. The blotter shows what went out.")
        for answer in waiting.values():
            if not answer.done():
                answer.set_exception(unsure if may_have_gone else _not_sent())


def _not_sent() -> StoppedError:
    return StoppedError("not logged on, so nothing was sent.")
