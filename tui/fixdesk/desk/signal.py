"""How the desk tells of change: conditions to wait for without polling, and events to hear."""

import asyncio
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from fixdesk.engine.protocol import Ended
from fixdesk.fix.message import Traffic

Condition = Callable[[], object]


class Signal:
    """Conditions are tried in one callback, so a change wakes only the tasks that it concerns."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Future[None], Condition] = {}
        self._is_due = False

    def fire(self) -> None:
        if self._waiting and not self._is_due:
            self._is_due = True
            next(iter(self._waiting)).get_loop().call_soon(self._wake)

    def _wake(self) -> None:
        self._is_due = False
        for waiter, condition in list(self._waiting.items()):
            try:
                if not waiter.done() and condition():
                    waiter.set_result(None)
            except Exception as error:
                waiter.set_exception(error)

    async def until(self, condition: Condition, seconds: float | None = None) -> bool:
        """Whether the condition came to hold in time."""
        if condition():
            return True
        try:
            async with asyncio.timeout(seconds):
                await self._wait(condition)
                # Another task may have run in between.
                while not condition():
                    await self._wait(condition)
        except TimeoutError:
            return bool(condition())
        return True

    async def _wait(self, condition: Condition) -> None:
        waiter = asyncio.Future[None]()
        self._waiting[waiter] = condition
        try:
            await waiter
        finally:
            del self._waiting[waiter]


class Listener(NamedTuple):
    """`on_gap` and `on_end` are given the session's name, and `on_hsvf` a message as it came."""

    on_message: Callable[[Traffic], object] | None = None
    on_gap: Callable[[str], object] | None = None
    on_end: Callable[[str, Ended], object] | None = None
    on_hsvf: Callable[[bytes, datetime], object] | None = None


class Listeners:
    def __init__(self) -> None:
        self._all: list[Listener] = []

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Returns what ends the subscription."""
        self._all.append(listener)
        return lambda: self._all.remove(listener)

    def message(self, traffic: Traffic) -> None:
        for each in self._all:
            if each.on_message:
                each.on_message(traffic)

    def gap(self, session: str) -> None:
        for each in self._all:
            if each.on_gap:
                each.on_gap(session)

    def end(self, session: str, ended: Ended) -> None:
        for each in self._all:
            if each.on_end:
                each.on_end(session, ended)

    def hsvf(self, raw: bytes, at: datetime) -> None:
        for each in self._all:
            if each.on_hsvf:
                each.on_hsvf(raw, at)
