"""Waiting for a condition without polling."""

import asyncio
from collections.abc import Callable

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
