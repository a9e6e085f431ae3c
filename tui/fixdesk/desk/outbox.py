"""Messages wait their turn here: one at a time, within the rate limit, cancels first."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fixdesk.desk.signal import Signal
from fixdesk.engine import clock
from fixdesk.errors import StoppedError
from fixdesk.trading.commands import ORDERS

# The network can bunch messages up, and the venue counts them as they arrive.
WINDOW_SECONDS = 1.05

Result = TypeVar("Result")


@dataclass(eq=False)
class Parcel(Generic[Result]):
    """`send` builds and checks the message afresh, since things change while it is held."""

    description: str
    send: Callable[[], Awaitable[Result]]
    urgent: bool = False
    names: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()
    session: str = ORDERS
    result: asyncio.Future[Result] = field(default_factory=asyncio.Future)


class Outbox(Generic[Result]):
    def __init__(self, per_second: int | None, signal: Signal) -> None:
        self.held: list[Parcel[Result]] = []
        self.sending: Parcel[Result] | None = None
        self._sent_at: deque[float] = deque(maxlen=per_second or 0)
        self._signal = signal
        self.on_overslept: Callable[[], object] = lambda: None

    @property
    def is_sending(self) -> bool:
        return self.sending is not None

    def will_name(self, name: str) -> bool:
        """Whether an order of this name has yet to reach the blotter."""
        return any(parcel and name in parcel.names for parcel in (*self.held, self.sending))

    def limit_to(self, per_second: int | None) -> None:
        self._sent_at = deque(self._sent_at, maxlen=per_second or 0)

    def seconds_to_wait(self) -> float:
        if not self._sent_at or len(self._sent_at) != self._sent_at.maxlen:
            return 0
        return max(self._sent_at[0] + WINDOW_SECONDS - time.monotonic(), 0)

    async def post(self, parcel: Parcel[Result]) -> Result:
        self.held.append(parcel)
        self._signal.fire()
        return await parcel.result

    def drop(self, reason: str, which: Callable[[Parcel[Result]], bool]) -> list[str]:
        dropped = [parcel for parcel in self.held if which(parcel)]
        self.held = [parcel for parcel in self.held if parcel not in dropped]
        for parcel in dropped:
            if not parcel.result.done():
                parcel.result.set_exception(StoppedError(f"dropped while held: {reason}."))
        self._signal.fire()
        return [parcel.description for parcel in dropped]

    async def run(self) -> None:
        while True:
            await self._signal.until(lambda: self.held)
            if seconds := self.seconds_to_wait():
                await self._wait(seconds)
                continue
            parcel = next((each for each in self.held if each.urgent), self.held[0])
            self.held.remove(parcel)
            if not parcel.result.done():
                await self._send(parcel)

    async def _wait(self, seconds: float) -> None:
        began = clock.elapsed()
        await asyncio.sleep(seconds)
        if clock.elapsed() - began > seconds + clock.STALE_SECONDS:
            self.on_overslept()

    async def _send(self, parcel: Parcel[Result]) -> None:
        self.sending = parcel
        try:
            result = await parcel.send()
            self._sent_at.append(time.monotonic())
            if not parcel.result.done():
                parcel.result.set_result(result)
        except Exception as error:
            if not parcel.result.done():
                parcel.result.set_exception(error)
        finally:
            self.sending = None
            self._signal.fire()
