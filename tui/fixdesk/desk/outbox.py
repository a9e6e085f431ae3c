"""Messages get their ids and wait their turn: one at a time, within the rate, cancels first."""

import asyncio
import itertools
import secrets
import string
import time
import uuid
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fixdesk.desk.signal import Signal
from fixdesk.engine import clock
from fixdesk.errors import StoppedError
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import (
    ORDERS,
    Amend,
    AskStatus,
    Cancel,
    ExtensionRequest,
    InboxAnswer,
    NewList,
    NewOrder,
    Request,
)
from fixdesk.orders.blotter import Blotter
from fixdesk.profile.profile import Profile
from fixdesk.venue.orders import IdStyle

_DIGITS = string.digits + string.ascii_uppercase
# The network can bunch messages up, and the venue counts them as they arrive.
WINDOW_SECONDS = 1.05
_YEAR_2020 = 1_577_836_800

Result = TypeVar("Result")


def _base36(number: int) -> str:
    return (_base36(number // 36) if number >= 36 else "") + _DIGITS[number % 36]


def _ids_in(style: IdStyle) -> Iterator[str]:
    """They count up from the time, in the smallest unit that the length has room for."""
    if style.format == "uuid":
        return (str(uuid.uuid4()) for _ in itertools.count())
    spell: Callable[[int], str] = str if style.format == "digits" else _base36
    microseconds = time.time_ns() // 1000 - _YEAR_2020 * 10**6
    starts = [microseconds // 10**power for power in range(7)]
    # An id of ten digits is taken to be a 32-bit number, and a start must have room to grow.
    length = 9 if style.format == "digits" and style.length == 10 else style.length
    start = next((each for each in starts if len(spell(each * 2)) <= length), starts[-1])
    return map(spell, itertools.count(start))


class IdSource:
    """ClOrdIDs that never repeat, even after a journal is lost.

    In a short `style` the count can outrun the clock, and then only `is_used` keeps them apart.
    """

    def __init__(
        self, style: IdStyle | None = None, is_used: Callable[[str], bool] = lambda _: False
    ) -> None:
        self._styled = style and itertools.filterfalse(is_used, _ids_in(style))
        self._drawn: list[str] = []
        self._prefix = _base36(int(time.time())) + "".join(
            secrets.choice(_DIGITS) for _ in range(4)
        )
        self.used = 0

    def take(self) -> str:
        self.used += 1
        return self._id(self.used)

    def _id(self, number: int) -> str:
        if not self._styled:
            return f"{self._prefix}-{number}"
        self._drawn += itertools.islice(self._styled, max(number - len(self._drawn), 0))
        return self._drawn[number - 1]

    def preview(self, after: int | None = None) -> Callable[[], str]:
        """The ids that come next, or came next `after` so many, without using them up."""
        numbers = itertools.count((self.used if after is None else after) + 1)
        return lambda: self._id(next(numbers))


@dataclass(eq=False)
class Queued(Generic[Result]):
    """`send` checks the message as it leaves. It is told whether the message was held.

    What is `urgent` goes first, then what protects a position, and a subscription last.
    """

    fields: Sequence[Field]
    send: Callable[[bool], Awaitable[Result]]
    urgent: bool = False
    is_of_a_local_list: bool = False
    is_subscription: bool = False
    names: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()
    session: str = ORDERS
    result: asyncio.Future[Result] = field(default_factory=asyncio.Future)

    @property
    def outlasts_a_halt(self) -> bool:
        return self.urgent or self.is_subscription


class Outbox(Generic[Result]):
    def __init__(
        self,
        per_second: int | None,
        per_second_in: Callable[[str], int | None],
        signal: Signal,
        on_overslept: Callable[[], object],
    ) -> None:
        self.held: list[Queued[Result]] = []
        self.sending: Queued[Result] | None = None
        self._sent_at: deque[float] = deque(maxlen=per_second or 0)
        self._sent_in: dict[str, deque[float]] = {}
        self._per_second_in, self._signal = per_second_in, signal
        self._on_overslept = on_overslept
        self._finishing: asyncio.Task[None] | None = None

    @property
    def is_sending(self) -> bool:
        return self.sending is not None

    @property
    def is_busy(self) -> bool:
        """Whether a message that is posted now may have to wait."""
        windows = (self._sent_at, *self._sent_in.values())
        return bool(self.held or self.sending or any(each.maxlen for each in windows))

    def will_name(self, name: str) -> bool:
        """Whether an order of this name has yet to reach the blotter."""
        return any(queued and name in queued.names for queued in (*self.held, self.sending))

    def limit_to(self, per_second: int | None) -> None:
        self._sent_at = deque(self._sent_at, maxlen=per_second or 0)

    def seconds_to_wait(self) -> float:
        """For the message whose turn it is, which may have a rate limit of its instrument's."""
        symbols = self._next().symbols if self.held else ()
        windows = [self._sent_at, *map(self._window_of, symbols)]
        full = [each[0] for each in windows if each and len(each) == each.maxlen]
        return max(max(full) + WINDOW_SECONDS - time.monotonic(), 0) if full else 0

    def _window_of(self, symbol: str) -> deque[float]:
        return self._sent_in.setdefault(symbol, deque(maxlen=self._per_second_in(symbol) or 0))

    def _next(self) -> Queued[Result]:
        return min(
            self.held, key=lambda x: (not x.urgent, not x.is_of_a_local_list, x.is_subscription)
        )

    async def post(self, queued: Queued[Result]) -> Result:
        self.held.append(queued)
        if len(self.held) > 1 or self.sending or self.seconds_to_wait():
            self._signal.fire()
        else:
            self._send(self.held.pop(), was_held=False)
        return await queued.result

    def drop(self, reason: str, which: Callable[[Queued[Result]], bool]) -> list[Queued[Result]]:
        dropped = [queued for queued in self.held if which(queued)]
        self.held = [queued for queued in self.held if queued not in dropped]
        for queued in dropped:
            if not queued.result.done():
                queued.result.set_exception(StoppedError(f"dropped while held: {reason}."))
        self._signal.fire()
        return dropped

    async def run(self) -> None:
        try:
            while await self._signal.until(lambda: self.held and not self.sending):
                if seconds := self.seconds_to_wait():
                    await self._wait(seconds)
                    continue
                self.held.remove(queued := self._next())
                if not queued.result.done():
                    self._send(queued, was_held=True)
        finally:
            if self._finishing:
                self._finishing.cancel()

    async def _wait(self, seconds: float) -> None:
        began = clock.elapsed()
        await self._signal.until(lambda: self.held and not self.seconds_to_wait(), seconds)
        if clock.elapsed() - began > seconds + clock.STALE_SECONDS:
            self._on_overslept()

    def _send(self, queued: Queued[Result], *, was_held: bool) -> None:
        """A task sees it through, since its sender may be cancelled once it is on its way."""
        try:
            leaving = queued.send(was_held)
        except Exception as error:
            queued.result.set_exception(error)
            self._signal.fire()
        else:
            self.sending = queued
            self._finishing = asyncio.create_task(self._finish(queued, leaving))

    async def _finish(self, queued: Queued[Result], leaving: Awaitable[Result]) -> None:
        try:
            result = await leaving
            for window in (self._sent_at, *map(self._window_of, set(queued.symbols))):
                window.append(time.monotonic())
            if not queued.result.done():
                queued.result.set_result(result)
        except Exception as error:
            if not queued.result.done():
                queued.result.set_exception(error)
        finally:
            self.sending = None
            self._signal.fire()


def session_of(request: Request, blotter: Blotter) -> str:
    """A change or an answer goes the way that its order or item came."""
    if isinstance(request, InboxAnswer):
        return blotter.inbox.find(request.item).origin.session
    if isinstance(request, Amend | Cancel):
        return blotter.index.find(request.order).session
    if isinstance(request, AskStatus) and request.order:
        return blotter.index.find(request.order).session
    return request.via


def symbols_of(request: Request, message: Message, profile: Profile) -> tuple[str, ...]:
    if isinstance(request, NewList):
        return tuple(order.symbol for order in request.orders)
    if isinstance(request, ExtensionRequest) and request.symbols:
        return request.symbols
    if isinstance(request, NewOrder):
        return (request.symbol,)
    return (profile.instruments.symbol_in(message),)
