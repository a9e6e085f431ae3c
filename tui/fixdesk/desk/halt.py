"""A halt: recorded at once, and pressed until the venue has confirmed the end of every order."""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Signal
from fixdesk.desk.storage.store import Store
from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.errors import FixdeskError, InputError, LinkError, NoAnswerError, RefusedError
from fixdesk.lines.commands import ORDERS, SECOND, Status
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Order
from fixdesk.text import counted

LOOK_SECONDS = 0.1
FIRST_RETRY_SECONDS = 2.0
LONGEST_RETRY_SECONDS = 60.0
RETRIES_PER_SECOND = 10
RECOVERY_SECONDS = 1.0
# A halt this soon after the venue's answers takes those for its outcome.
JUST_NOW_SECONDS = 3.0
MOST_ORDERS_NAMED = 20


class _Failure(NamedTuple):
    error: FixdeskError
    occasion: tuple[object, ...]
    at: float


class Halting:
    """`cancel` returns once the venue has accepted. `drop_held` says how many it dropped."""

    def __init__(
        self,
        sessions: Sessions,
        store: Store,
        signal: Signal,
        cancel: Callable[[Order], Awaitable[object]],
        drop_held: Callable[[], int],
        is_sending: Callable[[], bool],
    ) -> None:
        self.count = 0
        self._sessions, self._store, self._signal = sessions, store, signal
        self._blotter, self._files = store.replay.blotter, store.sidecar_files
        self._cancel, self._drop_held, self._is_sending = cancel, drop_held, is_sending
        self._cancelling: dict[Order, asyncio.Task[None]] = {}
        self._failures: dict[Order, _Failure] = {}
        self._untold: set[Order] = set()
        self._dropped = 0
        self._noting: asyncio.Task[None] | None = None
        self._next_retry = self._answered_at = self._outcome_due_until = 0.0
        self._second_started_for: tuple[int, int] | None = None

    @property
    def orders(self) -> set[Order]:
        """Those that the next outcome will be about."""
        return {*self._untold, *self._blotter.open_orders()}

    def notice(self) -> None:
        """Another process halts this desk by a file, which is looked for before each order."""
        if not self._blotter.halted and self._files.halted:
            self.record(outcome_within=JUST_NOW_SECONDS)

    def record(self, *, outcome_within: float = math.inf) -> None:
        """With no await, so that nothing can slip out first. `halt` may follow, for the outcome."""
        if (now := time.monotonic()) > self._outcome_due_until:
            # What ended under an earlier halt is not this one's doing.
            self._untold, self._dropped = {each for each in self._untold if each.is_open}, 0
        self._outcome_due_until = now + outcome_within
        self.count += 1
        with contextlib.suppress(OSError):
            self._files.halt()
        self._dropped += self._drop_held()
        if not self._blotter.halted:
            self._blotter.halted = True
            self._noting = asyncio.create_task(self._store.note_anyway("halt", on=True))
        self._signal.fire()

    async def halt(self, seconds: float, *, at_most: float | None = None) -> str:
        """Raises if an order may still work. The cancelling goes on all the same."""
        self.record()
        if time.monotonic() - self._answered_at > JUST_NOW_SECONDS:
            self._failures = {}
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(at_most):
                await self.wait_for_answers(seconds)
        return self._outcome()

    async def unhalt(self) -> str:
        self._store.require_writable()
        try:
            self._files.unhalt()
        except OSError as error:
            raise InputError(f"still halted: {error.filename}: {error.strerror}.") from None
        try:
            await self._store.note("halt", on=False)
        except FixdeskError:
            if self._blotter.halted:
                self.record()
            raise
        self._failures, self._untold, self._dropped = {}, set(), 0
        self.notice()
        left = self._blotter.open_orders()
        still = f". Still open, and no longer being canceled: {labels(left)}" if left else ""
        return f"new orders are allowed again{still if self._cancelling else ''}"

    async def wait_for_answers(self, seconds: float) -> None:
        """Until each order has ended, or its cancel has failed, or its link is down."""
        await self._signal.until(lambda: not self._is_sending())
        self._start_cancelling()
        await self._signal.until(lambda: not any(map(self._is_connecting, self._left())), seconds)
        await self._signal.until(lambda: all(each in self._failures for each in self._in_reach()))
        if self._in_reach():
            # A cancel that overtook an acknowledgement or an amend has quoted the wrong ids.
            await self._sessions.settle(min(seconds, 1))
            await self._signal.until(lambda: not any(map(self._is_due, self._in_reach())), seconds)
        if self._noting:
            await asyncio.wait([self._noting])
        self._answered_at = time.monotonic()

    async def run(self) -> None:
        def has_work() -> bool:
            return self._blotter.halted and self._blotter.working.count() > len(self._cancelling)

        try:
            while True:
                self.notice()
                self._start_cancelling()
                await self._signal.until(has_work, LOOK_SECONDS)
        finally:
            for task in self._cancelling.values():
                task.cancel()

    def _start_cancelling(self) -> None:
        # Children first: a parent that fills meanwhile would set its child free.
        for order in sorted(self._left(), key=lambda each: each.status is not Status.SUSPENDED):
            if order not in self._cancelling:
                self._untold.add(order)
                self._cancelling[order] = asyncio.create_task(self._keep_cancelling(order))
            if order.session == SECOND:
                self._start_the_second_sender()

    def _start_the_second_sender(self) -> None:
        """Once for each halt and each logon, as it may be one that logs on only on request."""
        main, second = self._sessions.links[ORDERS], self._sessions.links.get(SECOND)
        occasion = (self.count, main.connections)
        if second and main.is_up and occasion != self._second_started_for:
            self._second_started_for = occasion
            second.start()

    async def _keep_cancelling(self, order: Order) -> None:
        def is_over() -> bool:
            return not (self._blotter.halted and order.is_open)

        try:
            pause, tries = FIRST_RETRY_SECONDS, 0
            while not is_over():
                if link := self._link_of(order):
                    await self._wait_for(link, is_over)
                if tries > 1 or not self._is_due(order):
                    await self._wait_for_a_turn(order, is_over)
                if is_over():
                    return
                await self._try_to_cancel(order)
                tries += 1
                # However often the venue brings news, it is not answered without a pause.
                await self._signal.until(is_over, FIRST_RETRY_SECONDS / 2 if tries > 1 else 0)
                if not await self._signal.until(lambda: is_over() or self._is_due(order), pause):
                    pause = min(pause * 2, LONGEST_RETRY_SECONDS)
        finally:
            del self._cancelling[order]
            self._failures.pop(order, None)
            self._signal.fire()

    async def _wait_for(self, link: Link, is_over: Callable[[], bool]) -> None:
        if not link.is_up:
            await self._signal.until(lambda: link.is_up or is_over())
            # The resend may end the order, or give the ids that its cancel needs.
            await self._signal.until(
                lambda: link.state is not LinkState.RECOVERING, RECOVERY_SECONDS
            )

    async def _wait_for_a_turn(self, order: Order, is_over: Callable[[], bool]) -> None:
        """Retries are spaced out, unless the user has asked or there has been a new logon."""

        def is_urgent() -> bool:
            failure = self._failures.get(order)
            return not failure or failure.occasion[0] != self._occasion(order)[0]

        now = time.monotonic()
        self._next_retry = max(self._next_retry, now) + 1 / RETRIES_PER_SECOND
        await self._signal.until(lambda: is_over() or is_urgent(), self._next_retry - now)
        if is_urgent():
            self._next_retry = 0

    async def _try_to_cancel(self, order: Order) -> None:
        occasion = self._occasion(order)
        error: FixdeskError = NoAnswerError("the venue accepted the cancel, but the order is open.")
        try:
            await self._cancel(order)
        except FixdeskError as failure:
            error = failure
        except Exception as slip:
            # A slip of ours with one order must not end the cancelling, nor hurry it.
            error = NoAnswerError(f"fixdesk failed on its cancel ({type(slip).__name__}).")
        self._failures[order] = _Failure(error, occasion, time.monotonic())
        self._signal.fire()

    def _occasion(self, order: Order) -> tuple[object, ...]:
        """When this changes, a cancel that failed may succeed."""
        link = self._link_of(order)
        return link and link.connections, order.cl_ord_id, order.order_id, order.acknowledged

    def _is_due(self, order: Order) -> bool:
        failure = self._failures.get(order)
        if failure is None or failure.occasion != self._occasion(order):
            return True
        is_refused = isinstance(failure.error, RefusedError)
        return is_refused and order.has_an_untried_id(RequestKind.CANCEL)

    def _link_of(self, order: Order) -> Link | None:
        return self._sessions.links.get(order.session)

    def _left(self) -> list[Order]:
        return self._blotter.open_orders() if self._blotter.halted else []

    def _is_offline(self, order: Order) -> bool:
        link = self._link_of(order)
        return link is not None and not link.is_up

    def _in_reach(self) -> list[Order]:
        return [order for order in self._left() if not self._is_offline(order)]

    def _is_connecting(self, order: Order) -> bool:
        link = self._link_of(order)
        return bool(
            link and link.state is LinkState.CONNECTING and not (link.last_end or link.retry_at)
        )

    def _outcome(self) -> str:
        if not self._blotter.halted:
            raise NoAnswerError('"unhalt" came before the halt was confirmed.')
        is_kept = self._files.halted or not self._store.failure
        halted = "halted" if is_kept else "halted only while this desk is open, as no file took it"
        left = self._left()
        ended, dropped = self._untold - set(left), self._dropped
        self._untold, self._dropped, self._outcome_due_until = set(left), 0, 0
        if left:
            worst = max(map(self._why_open, left), key=lambda error: error.exit_code)
            still = f"{labels(left)}, which may still be working"
            raise type(worst)(f"{halted}, but not canceled: {still}: {worst}")
        return f'{halted} until "unhalt": {tally(list(ended), dropped)}'

    def _why_open(self, order: Order) -> FixdeskError:
        if self._is_offline(order):
            return LinkError(
                f'session "{order.session}" is not logged on. The cancels go out at its next logon.'
            )
        if failure := self._failures.get(order):
            return failure.error
        return NoAnswerError("the venue has not confirmed yet.")


def labels(orders: list[Order]) -> str:
    more = len(orders) - MOST_ORDERS_NAMED
    named = ", ".join(order.label for order in orders[:MOST_ORDERS_NAMED])
    return f"{named} and {more} more" if more > 0 else named


def tally(orders: list[Order], dropped: int) -> str:
    canceled = sum(order.status is Status.CANCELED for order in orders)
    extra = f", {len(orders) - canceled} ended first" if canceled < len(orders) else ""
    extra += f", {dropped} held dropped" if dropped else ""
    return f"{counted(canceled, 'order')} canceled{extra}"
