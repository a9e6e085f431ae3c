"""Keeping local lists: each step is submitted like any user's order, and noted in the journal."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Signal
from fixdesk.desk.storage.store import Store
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, RecoveringError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.lines.commands import Amend, Cancel, ListKind, NewOrder, Request
from fixdesk.orders.events import RequestKind
from fixdesk.orders.exits import UNPROTECTED
from fixdesk.orders.local_list import Leg, LocalList, Step
from fixdesk.orders.local_lists import LAPSED, describe_leg
from fixdesk.orders.order_state import OUTLIVES_THE_DAY
from fixdesk.orders.requests import Draft
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.positions import POSITION_ID
from fixdesk.venue.encode.lists import as_noted, contract_in
from fixdesk.venue.encode.terms import typed_fields

FIRST_RETRY_SECONDS = 1.0
LONGEST_RETRY_SECONDS = 60.0
CATCH_UP_SECONDS = 5.0
_REQUESTS = (RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL)


class OvertakenError(StoppedError):
    """The list changed while its step waited, and may call for that step again."""


class DueStep(NamedTuple):
    """What a request of the manager's is for. It leaves only if the list still calls for it."""

    held: LocalList
    leg: Leg
    step: Step
    may_amend: bool

    def require_still_due(self) -> None:
        if not self.held.still_calls_for(self.leg, self.step, may_amend=self.may_amend):
            raise OvertakenError(f"{self.held.label} no longer calls for it.")

    def as_noted(self, cl_ord_id: str) -> dict[str, Any]:
        about = {"cl_ord_id": cl_ord_id, "is_new": isinstance(self.step, NewOrder)}
        return _place(self.held, self.leg) | about


class Trading(Protocol):
    """The part of the desk that the manager trades through."""

    def preview(self, request: Request) -> Draft: ...
    async def submit_step(self, due: DueStep) -> None: ...
    async def finish_asking(self, seconds: float) -> None: ...


class _Try(NamedTuple):
    occasion: tuple[object, ...]
    pause: float
    again_at: float
    is_put_off: bool


class ListManager:
    """It sends nothing while `stands_back` is set."""

    def __init__(
        self, profile: Profile, sessions: Sessions, store: Store, signal: Signal, desk: Trading
    ) -> None:
        self._profile, self._sessions, self._store = profile, sessions, store
        self._signal, self._desk = signal, desk
        self._blotter = store.replay.blotter
        self._lists = self._blotter.local_lists
        self._may_amend = msgtype.REPLACE in profile.venue.messages
        self._tasks: dict[Leg | str, asyncio.Task[None]] = {}
        self._tries: dict[Leg, _Try] = {}
        self._caught_up: dict[str, int] = {}
        self._told: set[Leg] = set()
        self.stands_back = False

    async def run(self) -> None:
        try:
            while True:
                for session in self._sessions_behind():
                    self._tasks[session] = asyncio.create_task(self._catch_up(session))
                for due in self._due_steps():
                    self._tasks[due.leg] = asyncio.create_task(self._see_to(due))
                await self._signal.until(lambda: self._has_work() or self._lists.due)
                # Nothing signals the end of a pause.
                await self._signal.until(self._has_work, FIRST_RETRY_SECONDS / 4)
        finally:
            for task in self._tasks.values():
                task.cancel()

    def resume(self) -> None:
        self.stands_back = False
        self._signal.fire()

    async def come_to_rest(self, seconds: float) -> None:
        """Until all that can be sent now has been, and has its answer."""

        def is_at_rest() -> bool:
            orders = (order for held in self._lists.live for order in held.orders)
            is_awaited = any(order.is_open and order.awaiting(*_REQUESTS) for order in orders)
            tries = (self._tries.get(due.leg) for due in self._steps())
            is_put_off = any(last and last.is_put_off for last in tries)
            return not (self._tasks or self._has_work() or is_awaited or is_put_off)

        if self._lists.live:
            await self._signal.until(is_at_rest, seconds)

    async def end(self, held: LocalList, reason: str) -> None:
        """At once, so that no step leaves while the note is written."""
        held.ended = held.ended or reason
        await self._store.note_anyway("list-ended", list_id=held.id, reason=reason)

    async def drop(self, legs: list[tuple[LocalList, Leg]]) -> None:
        """No more of them goes out. What they have working still shrinks, until it is canceled."""
        for _, leg in legs:
            leg.is_dropped = True
        for held, leg in legs:
            await self._store.note_anyway("list-leg", **_place(held, leg))

    async def drop_in(self, is_meant: Callable[[LocalList, Leg], bool]) -> int:
        """Before orders are canceled, so that a racing fill sends nothing. Counts those unsent.

        A list whose session is down is left whole, since its cancels cannot go out.
        """
        legs = [
            (held, leg)
            for held in self._lists.not_settled()
            if (link := self._sessions.links.get(held.via)) and link.is_up
            for leg in held.followers
            if is_meant(held, leg)
            and not (leg.is_dropped and leg.entered_when_dropped == held.entered)
        ]
        unsent = sum(held.is_waiting(leg) and not leg.orders for held, leg in legs)
        await self.drop(legs)
        return unsent

    async def amend(self, held: LocalList, leg: Leg, asked: NewOrder) -> None:
        """A leg that has not gone out."""
        await self._store.note("list-leg", **_place(held, leg), asked=as_noted(asked))

    def refuse_a_new_size(self, amend: Amend) -> None:
        """For a user's amend, which the next step would undo."""
        order = self._blotter.index.find(amend.order)
        if not (found := self._lists.of(order)) or found[0].ended or found[1] is found[0].entry:
            return
        is_typed = tag.ORDER_QTY in dict(typed_fields(self._profile, amend.tags))
        is_same = amend.quantity in (None, order.quantity) and amend.leaves in (None, order.leaves)
        if is_typed or not is_same:
            raise StoppedError(
                f"the size of order {order.label} follows {found[0].label}. To set it yourself, "
                f'type "unlink {order.label}" first.'
            )

    def _has_work(self) -> bool:
        return bool(self._sessions_behind() or self._due_steps())

    def _sessions_behind(self) -> list[str]:
        """With nothing held at its logon, a session has nothing to catch up on."""
        behind = []
        for name, link in self._sessions.links.items():
            if link.state is LinkState.LOGGED_ON and self._caught_up.get(name) != link.connections:
                if not any(held.via == name for held in self._lists.live):
                    self._caught_up[name] = link.connections
                elif name not in self._tasks:
                    behind.append(name)
        return behind

    async def _catch_up(self, session: str) -> None:
        """An entry's fill must not be acted on while an exit's is still on its way."""
        connection = self._sessions.links[session].connections
        try:
            await self._desk.finish_asking(CATCH_UP_SECONDS)
            with contextlib.suppress(FixdeskError):
                await self._sessions.ping(CATCH_UP_SECONDS, session)
            self._caught_up[session] = connection
        finally:
            del self._tasks[session]
            self._signal.fire()

    def _due_steps(self) -> list[DueStep]:
        return [due for due in self._steps() if not self._is_paused(due)]

    def _steps(self) -> list[DueStep]:
        steps = []
        for held in () if self._blotter.halted or self.stands_back else self._lists.due:
            link = self._sessions.links.get(held.via)
            if not link or link.state is not LinkState.LOGGED_ON:
                continue
            if self._caught_up.get(held.via) != link.connections:
                continue
            for leg in held.followers:
                step = None if leg in self._tasks else held.step(leg, may_amend=self._may_amend)
                if step:
                    steps.append(DueStep(held, leg, step, self._may_amend))
        return steps

    def _occasion(self, due: DueStep) -> tuple[object, ...]:
        """When this changes, a step that failed may succeed."""
        ids = [(each.cl_ord_id, each.order_id, each.acknowledged) for each in due.leg.orders]
        return due.step, ids, self._sessions.links[due.held.via].connections

    def _is_paused(self, due: DueStep) -> bool:
        last = self._tries.get(due.leg)
        is_early = last is not None and time.monotonic() < last.again_at
        return bool(last and is_early and last.occasion == self._occasion(due))

    async def _see_to(self, due: DueStep) -> None:
        leg, occasion = due.leg, self._occasion(due)
        last, pause = self._tries.get(leg), FIRST_RETRY_SECONDS
        if last and last.occasion == occasion and isinstance(due.step, Cancel):
            pause = min(last.pause * 2, LONGEST_RETRY_SECONDS)
        is_put_off = False
        try:
            await self._carry_out(due)
        except FixdeskError as error:
            # The link dropped or the list moved on, and the next step follows from that.
            is_put_off = isinstance(error, RecoveringError | OvertakenError)
        except Exception as slip:
            await self._alert(due, f"fixdesk failed on it ({type(slip).__name__}).")
        finally:
            self._tries[leg] = _Try(occasion, pause, time.monotonic() + pause, is_put_off)
            del self._tasks[leg]
            self._signal.fire()

    async def _carry_out(self, due: DueStep) -> None:
        # A report may have come since, and the refusal of a needless step is no cause for alarm.
        due.require_still_due()
        due = self._in_the_entrys_position(due)
        held, leg, step, _ = due
        if isinstance(step, NewOrder) and self._has_lapsed(held, step):
            await self.end(held, LAPSED)
        elif not (refusal := self._refusal(due)):
            await self._desk.submit_step(due)
            self._told.discard(leg)
        elif self._blotter.halted:
            return
        elif isinstance(step, Amend) and held.too_much(leg):
            if cancel := held.step(leg, may_amend=False):
                await self._desk.submit_step(due._replace(step=cancel, may_amend=False))
        elif held.kind is ListKind.OCO and not leg.orders:
            await self._store.note_anyway("list-leg", **_place(held, leg), refusal=refusal)
        else:
            await self._alert(due, refusal)

    def _in_the_entrys_position(self, due: DueStep) -> DueStep:
        """On a hedging account, an exit that names no position would open one of its own."""
        entry, step = due.held.entry, due.step
        if not (self._profile.venue.orders.hedges and entry and isinstance(step, NewOrder)):
            return due
        is_an_exit = due.leg.contract == entry.contract and step.side is not entry.asked.side
        report = self._store.replay.message_at(entry.orders[0].last_row)
        is_named = POSITION_ID in dict(typed_fields(self._profile, step.tags))
        if not (is_an_exit and report) or is_named:
            return due
        tags = (*step.tags, (str(POSITION_ID), report.get(POSITION_ID)))
        return due._replace(step=replace(step, tags=tags))

    def _has_lapsed(self, held: LocalList, order: NewOrder) -> bool:
        """An order for the day is not placed for a fill of an earlier day."""
        fills = held.entry.orders[0].fills.standing if held.entry else []
        day_of, today = self._profile.venue.day.of, self._store.replay.today
        days = [
            day_of(x.transacted) if x.transacted and x.origin.resent else x.origin.day
            for x in fills
        ]
        usual = self._profile.venue.orders.usual_time_in_force(order.type)
        if (order.time_in_force or usual) in OUTLIVES_THE_DAY:
            return (order.expires or today) < today
        return max([held.origin.day, *days]) < today

    def _refusal(self, due: DueStep) -> str:
        """Why our own checks stop it, if they do."""
        try:
            draft = self._desk.preview(due.step)
            if not isinstance(due.step, Cancel):
                self._store.require_writable()
        except FixdeskError as error:
            return str(error)
        was = due.leg.contract
        if isinstance(due.step, NewOrder) and contract_in(self._profile, draft) != was:
            return f"{due.step.symbol} no longer stands for {was}."
        return ""

    async def _alert(self, due: DueStep, why: str) -> None:
        held, leg, step, _ = due
        if leg not in self._told:
            self._told.add(leg)
            what = describe_leg(replace(leg.asked, quantity=held.unsent(leg) or leg.leaves))
            what = f"the cancel of {what}" if isinstance(step, Cancel) else what
            text = f"For {held.label}, {what} was not sent: {why} It goes out once it can."
            await self._store.note_anyway("remark", text=text, code=UNPROTECTED, alert=True)


def _place(held: LocalList, leg: Leg) -> dict[str, Any]:
    return {"list_id": held.id, "leg": held.legs.index(leg)}
