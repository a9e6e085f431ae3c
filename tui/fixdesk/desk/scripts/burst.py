"""`send --repeat`: lines that go out one after another, with no wait for their answers."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from typing import Any

from fixdesk.desk.desk import Desk
from fixdesk.desk.scripts.script import Line, Source, Unattended
from fixdesk.desk.signal import Listener
from fixdesk.errors import InputError, NoAnswerError, RefusedError
from fixdesk.lines.commands import Amend, Cancel, NewList, NewOrder, Raw
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Outcome, SentRequest
from fixdesk.profile.profile import Profile
from fixdesk.session.latency import Latency
from fixdesk.text import counted

MOST_LINES = 100_000
_PERCENTILES = {"p50": 50, "p99": 99, "max": 100}


def _lacks_an_answer(request: SentRequest) -> bool:
    """A change that its order's end has overtaken needs none."""
    is_due = request.kind is not RequestKind.OTHER and not request.is_settled
    return is_due and (not request.order or request.order.is_open)


def is_awaited(request: SentRequest) -> bool:
    return request.outcome is Outcome.WAITING and _lacks_an_answer(request)


class Burst:
    """A venue's refusal stops nothing, but one of our own checks does."""

    option = "--repeat"

    def __init__(self, times: int = 1, per_second: float | None = None) -> None:
        self._times, self._per_second = times, per_second
        self._latency = Latency(kept=None)
        self._requests: list[SentRequest] = []
        self._began, self._sent = 0.0, 0

    def plan(self, profile: Profile, lines: list[Line]) -> list[Line]:
        self._require_a_test_profile(profile)
        if not lines:
            raise InputError("--repeat needs lines to repeat.")
        if len(lines) * self._times > MOST_LINES:
            raise InputError(f"--repeat makes more than the limit of {MOST_LINES:,} lines.")
        return [
            replace(
                line,
                place=f"{line.place} of round {count}",
                # Only the first round can be a file that was sent before by mistake.
                source=line.source if count == 1 else Source.TYPED,
            )
            for count in range(1, self._times + 1)
            for line in lines
        ]

    def _require_a_test_profile(self, profile: Profile) -> None:
        if profile.live:
            raise InputError(
                f"{profile.name} is live, and {self.option} is for test profiles only."
            )

    @contextlib.asynccontextmanager
    async def measuring(self, desk: Desk, say: Callable[[str], None]) -> AsyncIterator[None]:
        """Around the lines. At its end it waits for the answers, and raises unless all are good."""
        desk.subscribe(Listener(self._latency.hear))
        try:
            yield
            await self._wait_for_answers(desk)
        finally:
            if self._sent:
                say(self._describe())
        self._require_success()

    async def step(self, unattended: Unattended, line: Line) -> str:
        """The answer of a line that is no request, such as `wait`."""
        if not isinstance(line.command, NewOrder | NewList | Amend | Cancel | Raw):
            return await unattended.run(line)
        self._began = self._began or time.monotonic()
        await self._until(self._sent / self._per_second if self._per_second else 0)
        self._requests += (await unattended.submit(line)).requests
        self._sent += 1
        return ""

    async def _until(self, seconds_in: float) -> None:
        await asyncio.sleep(max(self._began + seconds_in - time.monotonic(), 0))

    async def _wait_for_answers(self, desk: Desk) -> None:
        """Waits for as long as answers keep coming."""
        for request in self._requests:
            if not await desk.until(lambda: not is_awaited(request), desk.timeout):  # noqa: B023
                break
        await desk.settle(min(desk.timeout, 2))

    def _unanswered(self) -> list[SentRequest]:
        return list(filter(_lacks_an_answer, self._requests))

    def _refused(self) -> list[SentRequest]:
        return [each for each in self._requests if each.outcome is Outcome.REFUSED]

    def _require_success(self) -> None:
        if unanswered := self._unanswered():
            raise NoAnswerError(f"{counted(len(unanswered), 'request')} had no answer.")
        if refused := self._refused():
            reason = refused[0].reason or "it gave no reason"
            count = counted(len(refused), "request")
            raise RefusedError(f"the venue refused {count}. The first: {reason}")

    def as_json(self) -> dict[str, Any]:
        """A percentile is by nearest rank, so it is a time that was measured."""
        has_orders = any(each.kind is not RequestKind.OTHER for each in self._requests)
        timed = self._latency.acknowledgements if has_orders else self._latency.round_trips
        times = sorted(timed.samples)
        return {
            "sent": self._sent,
            "refused": len(self._refused()),
            "unanswered": len(self._unanswered()),
            "latency_ms": {
                name: round(times[math.ceil(len(times) * share / 100) - 1] * 1000, 3)
                if times
                else None
                for name, share in _PERCENTILES.items()
            },
        }

    def _describe(self) -> str:
        figures = self.as_json()
        times = [f"{name} {ms} ms" for name, ms in figures["latency_ms"].items() if ms is not None]
        counts = ", ".join(f"{figures[name]} {name}" for name in ("sent", "refused", "unanswered"))
        return f"{counts}." + f" To the first answer: {', '.join(times)}." * bool(times)
