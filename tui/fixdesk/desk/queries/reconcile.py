"""Waiting for the venue's answers, and asking about orders whose reports may have been lost."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from fixdesk.desk.queries.venue_positions import VenuePositions
from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Signal
from fixdesk.desk.storage.store import Store
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, NoAnswerError, RefusedError
from fixdesk.lines.commands import ORDERS, AskStatus
from fixdesk.orders.events import CHANGES, RequestKind
from fixdesk.orders.order import Order, Outcome, SentRequest
from fixdesk.profile.profile import Profile

# A lost report shows as a gap only when something follows it, so silence is met with a ping.
PING_AFTER_SECONDS = 1.0
ANSWER_SECONDS = 5
MOST_FINISHED_ORDERS = 50
# A venue may answer each question with a sequence jump, which is cause to ask again.
ROUNDS_AT_ONCE = 3
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 1, 60


class Answers:
    def __init__(
        self,
        sessions: Sessions,
        store: Store,
        signal: Signal,
        spawn: Callable[[Coroutine[Any, Any, None]], object],
    ) -> None:
        self._sessions, self._store, self._signal, self._spawn = sessions, store, signal, spawn

    def expect(self, requests: list[SentRequest], seconds: float) -> None:
        """Called for each message, even if nobody waits, so that a lack of answer is journalled."""
        patience = min(PING_AFTER_SECONDS, seconds / 2)

        def look() -> None:
            if not _are_answered(requests):
                self._spawn(self._chase(requests, seconds, seconds - patience))

        asyncio.get_running_loop().call_later(patience, look)

    async def _chase(self, requests: list[SentRequest], seconds: float, left: float) -> None:
        pinging = asyncio.create_task(self._sessions.provoke_a_gap(seconds))
        try:
            if not await self._signal.until(lambda: _are_answered(requests), left):
                row = requests[0].sent.origin.row
                await self._store.note_anyway(
                    "gave-up", row=row, reason=f"no answer in {seconds:g} s"
                )
        finally:
            pinging.cancel()

    async def wait(self, requests: list[SentRequest], seconds: float) -> None:
        """Raises unless the venue accepts every request."""
        awaited = [each for each in requests if each.kind is not RequestKind.OTHER]
        link = self._sessions.link_of(requests[0].sent.origin.session if requests else "")

        def is_over() -> bool:
            outcomes = {request.outcome for request in awaited}
            failed = outcomes & {Outcome.REFUSED, Outcome.LOST} or any(map(_came_too_late, awaited))
            return bool(failed) or outcomes <= {Outcome.ACCEPTED} or not link.is_trying

        await self._signal.until(is_over, seconds)
        if not awaited or any(map(_came_too_late, awaited)):
            # A refusal may be on its way.
            await self._sessions.settle(min(seconds, 2))
        for request in requests:
            if request.outcome is Outcome.REFUSED:
                reason = request.reason or "it gave no reason"
                raise RefusedError(
                    f"{_loss_in(requests)}the venue refused the {_named(request)}: {reason}"
                    + _second_try(request)
                )
        for request in awaited:
            if request.order and _came_too_late(request):
                raise RefusedError(
                    f"the {_named(request)} came too late: it is {request.order.status}."
                )
            if request.outcome is not Outcome.ACCEPTED:
                reason = request.reason or f"no answer in {seconds:g} s"
                if request.is_pending:
                    when = f"in {seconds:g} s" if link.is_up else "before the link closed"
                    reason = f"the venue sent {request.answer_so_far} {when}"
                raise NoAnswerError(f"the outcome of the {_named(request)} is unknown: {reason}.")


def _are_answered(requests: list[SentRequest]) -> bool:
    return all(request.outcome is not Outcome.WAITING for request in requests)


def _came_too_late(request: SentRequest) -> bool:
    """The order ended first, and not every venue then troubles to refuse the change."""
    is_change = request.kind in CHANGES
    order = request.order
    return is_change and not request.is_settled and order is not None and not order.is_open


def _loss_in(requests: list[SentRequest]) -> str:
    """Of a message that cancels one order and places another, half may have been done."""
    first = requests[0]
    if first.order and first.kind is RequestKind.CANCEL and first.outcome is Outcome.ACCEPTED:
        return f"order {first.order.label} is canceled, and nothing has taken its place: "
    return ""


def _second_try(request: SentRequest) -> str:
    order = request.order
    if not (order and order.is_open and order.has_an_untried_id(request.kind)):
        return ""
    return (
        f". An earlier amend had no answer. Send the {request.kind} again to try ClOrdID "
        f"{order.presumed().cl_ord_id}, with the terms that go with it."
    )


def _named(request: SentRequest) -> str:
    if request.order is None:
        return request.kind
    of = "" if request.kind is RequestKind.NEW else " of order"
    return f"{request.kind}{of} {request.order.label}"


class Reconciliation:
    """One session's. Nothing waits for it, and only the venue's reports change an order."""

    def __init__(
        self,
        profile: Profile,
        sessions: Sessions,
        store: Store,
        signal: Signal,
        session: str,
        ask: Callable[[AskStatus], Awaitable[object]],
        positions: VenuePositions,
    ) -> None:
        self._venue, self._sessions, self._signal = profile.venue, sessions, signal
        self._session, self._ask, self._positions = session, ask, positions
        self._link, self._replay = sessions.links[session], store.replay
        self._continuity = self._replay.continuity[session]
        self._covered, self._gap_fills_covered = self._occasion(), self._continuity.gap_fills
        self._rounds, self._last_round = 0, (0, 0.0)

    def _occasion(self) -> tuple[object, ...]:
        return (self._link.connections, self._continuity.breaks, self._replay.blotter.today)

    @property
    def is_due(self) -> bool:
        return self._link.state is LinkState.LOGGED_ON and self._occasion() != self._covered

    async def run(self) -> None:
        while await self._signal.until(lambda: self.is_due):
            await self._pause_if_it_keeps_happening()
            occasion, unknown = self._occasion(), self._replay.blotter.working.unknown()
            orders = [order for order in unknown if order.session == self._session]
            with contextlib.suppress(FixdeskError):
                await self._ask_about(orders)
                await self._ask_after_busts()
                await self._check_after_a_reset()
                await self._check_after_an_outage(orders)
            self._covered = occasion
            self._last_round = self._link.connections, time.monotonic()
            self._signal.fire()

    async def _pause_if_it_keeps_happening(self) -> None:
        connection, ended = self._last_round
        follows = connection == self._link.connections and time.monotonic() - ended < ANSWER_SECONDS
        self._rounds = self._rounds + 1 if follows else 0
        if self._rounds >= ROUNDS_AT_ONCE:
            doubled = FIRST_PAUSE_SECONDS * 2 ** (self._rounds - ROUNDS_AT_ONCE)
            pause = min(doubled, LONGEST_PAUSE_SECONDS)
            await self._signal.until(lambda: self._link.connections != connection, pause)
            # By now the link may be down, or have a resend under way.
            await self._signal.until(lambda: self.is_due)

    async def _ask_about(self, orders: list[Order]) -> None:
        heard_before = {order: order.reports_heard for order in orders}
        if orders and self._may_ask_for_all():
            with contextlib.suppress(FixdeskError):
                await self._ask(AskStatus(None, self._session))
            await self._sessions.ping(ANSWER_SECONDS, self._session)
        if not self._venue.tells_of_one_order:
            return
        # The answer for all orders leaves out those that have ended.
        for order in orders:
            if self._link.is_up and order.is_open and order.reports_heard == heard_before[order]:
                with contextlib.suppress(FixdeskError):
                    await self._ask(AskStatus(str(order.number)))

    async def _ask_after_busts(self) -> None:
        """A gap fill over a bust shows only in the order's CumQty."""
        covered, self._gap_fills_covered = self._gap_fills_covered, self._continuity.gap_fills
        if covered != self._gap_fills_covered:
            await self._ask_about_finished(self._replay.blotter.current_orders(self._replay.today))

    async def _check_after_a_reset(self) -> None:
        """A planned reset hides a bust too. The venue's positions show it, or else the orders."""
        contracts, orders = self._replay.blotter.unchecked_since_a_reset()
        if contracts and self._session == ORDERS and self._venue.orders.positions:
            with contextlib.suppress(RefusedError, NoAnswerError):
                await self._positions.compare(ANSWER_SECONDS, only=contracts)
                return
        await self._ask_about_finished(orders)

    async def _check_after_an_outage(self, unknown: list[Order]) -> None:
        """Where an order that has ended is forgotten, its fills show only in the positions."""
        rule, blotter = self._venue.orders.positions, self._replay.blotter
        contracts = [each.contract for each in unknown]
        contracts += [each.contract for each in blotter.holdings() if each.quantity]
        if contracts and rule and rule.after_an_outage and self._session == ORDERS:
            await self._positions.compare(ANSWER_SECONDS, only=contracts)

    async def _ask_about_finished(self, orders: list[Order]) -> None:
        traded = [x for x in orders if x.filled and not x.is_open and x.session == self._session]
        if self._venue.tells_of_one_order:
            for order in traded[-MOST_FINISHED_ORDERS:]:
                await self._ask(AskStatus(str(order.number)))

    def _may_ask_for_all(self) -> bool:
        """Where the venue rations these, the greater half is left to the user."""
        rule = self._venue.orders.mass_status
        if rule is None or rule.per_day is None:
            return rule is not None
        used = self._replay.sent_on[self._session, self._replay.today, rule.type]
        return used < rule.per_day // 2
