"""The desk: what the screen, the commands and certification all trade through."""

import asyncio
import contextlib
import copy
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.desk import collector, storage
from fixdesk.desk.answers import await_answer, chase_answer
from fixdesk.desk.connection import Connection
from fixdesk.desk.feed import Feed
from fixdesk.desk.gate import CANCELS, Gate
from fixdesk.desk.halt import Halting
from fixdesk.desk.ids import IdSource
from fixdesk.desk.outbox import Outbox, Parcel
from fixdesk.desk.practice import PracticeExchange
from fixdesk.desk.reconcile import Reconciliation
from fixdesk.desk.remote_halt import Reply, answer_askers
from fixdesk.desk.routing import is_forced, session_of, symbols_of
from fixdesk.desk.statement import statement_since
from fixdesk.desk.strategies import AwaitedStrategies
from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.errors import FixdeskError, InputError, RecoveringError, StoppedError
from fixdesk.fix import tag
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import Amend, AnswerProposal, Cancel, NewStrategy, Request
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Order, SentRequest
from fixdesk.profile.instrument_file import save_instrument
from fixdesk.profile.load import Profile
from fixdesk.text import counted
from fixdesk.venue.encode.composer import Composer, Draft
from fixdesk.venue.encode.requests import changeable, compose
from fixdesk.venue.instruments import Instrument

DEFAULT_TIMEOUT = 10.0
# How long a change waits for the answer to the request before it, whose ids it needs.
IN_FLIGHT_SECONDS = 1.0
DAY_CHECK_SECONDS = 5.0

Confirm = Callable[[Request, Draft], Awaitable[bool]]


@dataclass
class Receipt:
    requests: list[SentRequest] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Asked(NamedTuple):
    """What the user confirmed, and what it takes to compose the very same message again."""

    draft: Draft
    ids: IdSource
    at: datetime


async def _refuse_all(_request: Request, _draft: Draft) -> bool:
    return False


class Desk:
    def __init__(
        self,
        profile: Profile,
        journal: Path,
        passwords: Mapping[str, Secret],
        timeout: float,
        exchange: PracticeExchange | None,
        on_reading: Callable[[int, int], object] | None,
    ) -> None:
        self.profile, self.timeout, self.exchange = profile, timeout, exchange
        # None where the user's word for every line was given beforehand.
        self.confirm: Confirm | None = _refuse_all
        self._ids = IdSource()
        self.feed = Feed(profile, self._ids)
        self.connection = Connection(profile, journal, passwords, self.feed, on_reading)
        self.link, self.signal = self.connection.link, self.connection.signal
        self.ledger = self.connection.ledger
        self.blotter = self.ledger.blotter
        self.first_row = self.connection.first_row
        self.outbox = Outbox[Receipt](
            profile.settings.limits.messages_per_second,
            lambda symbol: profile.instruments[symbol].limits.messages_per_second,
            self.signal,
        )
        self._gate = Gate(profile, self.blotter, self.feed.books)
        self._answering: asyncio.Task[None] | None = None
        self._tasks: set[asyncio.Task[Any]] = set()
        self._strategies = AwaitedStrategies(profile, self._on_new_strategy)
        self.ledger.listeners.append(self._strategies.watch)
        self.connection.on_link_lost = lambda session: self.drop_held(
            "the link went down", lambda parcel: parcel.session == session
        )
        self.outbox.on_overslept = lambda: self.drop_held(
            "this machine slept or stalled", lambda parcel: not parcel.urgent
        )
        self.halting = Halting(
            self.connection,
            self._cancel,
            lambda: self.drop_held("trading was halted", lambda parcel: not parcel.urgent),
            lambda: self.outbox.is_sending,
        )
        self._inquiries = [
            Reconciliation(profile, self.connection, session, self.submit)
            for session in self.ledger.continuity
            if session in self.connection.links
        ]

    async def _open(self) -> None:
        self.halting.notice()
        for found in storage.left_behind(self.profile) if self.first_row == 1 else ():
            await self.connection.note_anyway(
                "remark", text=found.message, code=found.code, alert=True
            )
        if self.blotter.waiting_requests():
            await self.connection.note_anyway(
                "gave-up", reason="fixdesk ended before an answer came"
            )
        self.blotter.start_day(self.ledger.today)
        for work in (self.outbox.run(), self._keep_subscribed(), self._follow_the_days()):
            self._spawn(work)
        for inquiry in self._inquiries:
            self._spawn(inquiry.run())
        self._spawn(self.connection.keep_the_backlog_aside())
        self._spawn(self.halting.run())
        self._answering = self._spawn(answer_askers(self.connection.side_files, self._halt_for))
        self._spawn(self.feed.run(self.signal.fire))

    async def _close(self) -> None:
        # Whoever asked for a halt then takes the profile over, and sends the cancels itself.
        if self._answering:
            self._answering.cancel()
        self.drop_held("fixdesk is closing")
        await self.connection.log_out()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self.connection.close()

    def _spawn(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[None]:
        async def quietly() -> None:
            # A dead link or journal is reported by the link itself.
            with contextlib.suppress(FixdeskError):
                await work

        task = asyncio.create_task(quietly())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: work.close())
        return task

    def last_price(self, symbol: str) -> Decimal | None:
        return self._gate.last_price(symbol)

    def watch(self, symbol: str) -> None:
        self.feed.want(symbol)
        self.signal.fire()

    def _on_new_strategy(self, strategy: Instrument) -> None:
        """A practice market forgets its strategies, so there the name is not saved either."""
        self.feed.want(strategy.symbol)
        self.feed.redraw(strategy.symbol)
        try:
            if not self.profile.practice:
                save_instrument(self.profile.instruments_file, strategy)
        except InputError as error:
            self._spawn(self.connection.note("remark", text=str(error), code="not-saved"))

    async def wait_for_books(self, seconds: float) -> None:
        await self.signal.until(self.feed.has_answered, seconds)

    async def finish_asking(self, seconds: float) -> None:
        await self.signal.until(lambda: not any(each.is_due for each in self._inquiries), seconds)

    def preview(self, request: Request) -> Draft:
        """The message that `submit` would send, or the error that it would raise."""
        return self._checked(request, self._ids.preview())

    def composer(self, next_id: Callable[[], str] | None = None) -> Composer:
        return Composer(self.profile, next_id or self._ids.preview(), datetime.now(UTC))

    def compose(self, request: Request, next_id: Callable[[], str] | None = None) -> Draft:
        next_id = next_id or self._ids.preview()
        return compose(request, self.profile, self.blotter, next_id, datetime.now(UTC))

    def _checked(
        self, request: Request, next_id: Callable[[], str], now: datetime | None = None
    ) -> Draft:
        draft = compose(request, self.profile, self.blotter, next_id, now or datetime.now(UTC))
        draft.warnings += self._gate.check(Message(draft.fields), force=is_forced(request))
        return draft

    def _require_link(self, link: Link, message: Message) -> None:
        if self._gate.adds_risk(message):
            self.connection.require_journal()
        if not link.is_up and link.last_end and link.last_end.by_the_journal:
            raise link.not_sent()
        if not link.is_up and link is not self.link:
            name = link.config.name
            raise StoppedError(f'session "{name}" is not logged on. Type "logon {name}" first.')
        if not link.is_up:
            raise StoppedError("not logged on. Orders are never queued: send it again after logon.")
        if link.state is LinkState.RECOVERING and self._gate.adds_risk(message):
            raise RecoveringError("still recovering missed messages. Send it again when logged on.")

    async def submit(self, request: Request) -> Receipt:
        """Returns once the message is journalled and on its way."""
        if isinstance(request, Amend | Cancel):
            name = request.order
            await self.signal.until(lambda: not self.outbox.will_name(name))
            # By number, since the name may pass to a newer order while this one is held.
            request = replace(request, order=str(self.blotter.index.find(name).number))
        self.halting.notice()
        halts = self.halting.count
        ids, now = copy.copy(self._ids), datetime.now(UTC)
        draft = compose(request, self.profile, self.blotter, ids.preview(), now)
        if isinstance(request, AnswerProposal):
            request = replace(
                request, proposal=f"P{self.blotter.inbox.find(request.proposal).number}"
            )
        message, session = Message(draft.fields), session_of(request, self.blotter)
        link = self.connection.link_of(session)
        if self.outbox.is_busy or link.state is not LinkState.LOGGED_ON:
            # The check that counts comes as it leaves. This one spares a wait for a refusal.
            self._gate.check(message, force=is_forced(request))
        self._require_link(link, message)
        connection = link.connections
        adds_risk, asked = self._gate.adds_risk(message), None
        if isinstance(request, Amend | Cancel):
            await self._after_the_one_in_flight(self.blotter.index.find(request.order))
        if self.profile.live and adds_risk and self.confirm:
            asked = _Asked(self._checked(request, ids.preview(), now), ids, now)
            if not await self.confirm(request, asked.draft):
                raise StoppedError("not confirmed, so nothing was sent.")
        self._require_link(link, message)
        if adds_risk and self.halting.count != halts:
            raise StoppedError("trading was halted meanwhile, so nothing was sent.")
        if link.connections != connection:
            raise StoppedError("the link dropped meanwhile, so nothing was sent.")
        return await self.outbox.post(
            Parcel(
                draft.fields,
                partial(self._send, request, link, asked),
                urgent=message.type in CANCELS,
                names=tuple(draft.names.values()),
                symbols=symbols_of(request, message, self.profile) if adds_risk else (),
                session=session,
            )
        )

    async def _after_the_one_in_flight(self, order: Order) -> None:
        in_flight = partial(order.awaiting, RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL)
        await self.signal.until(lambda: not (order.is_open and in_flight()), IN_FLIGHT_SECONDS)

    async def _send(self, request: Request, link: Link, asked: _Asked | None) -> Receipt:
        ids = copy.copy(self._ids)
        draft = self._fit_to_leave(request, link, asked, self._ids.take)
        forced = [warning for warning in draft.warnings if warning.startswith("forced")]
        for cl_ord_id, name in draft.names.items():
            await self.connection.note("name", cl_ord_id=cl_ord_id, name=name)
        for warning in forced:
            await self.connection.note("remark", text=f"An order was {warning}.", code="forced")
        if draft.names or forced:
            # Nothing may be awaited between the last check and the sending.
            draft = self._fit_to_leave(request, link, asked, ids.take)
        if isinstance(request, NewStrategy):
            self._strategies.expect(request.name, Message(draft.fields))
        self.profile.masker.remember(draft.fields)
        adds_risk = self._gate.adds_risk(Message(draft.fields))
        row = await link.send(draft.fields, only_if_journalled=adds_risk)
        requests = self.blotter.requests_in_row.get(row, [])
        if any(each.kind is not RequestKind.OTHER for each in requests):
            self._spawn(chase_answer(self.connection, requests, self.timeout))
        return Receipt(requests, draft.warnings)

    def _fit_to_leave(
        self, request: Request, link: Link, asked: _Asked | None, next_id: Callable[[], str]
    ) -> Draft:
        self.halting.notice()
        if isinstance(request, Amend):
            self._require_known_terms(request)
        draft = self._checked(request, next_id)
        self._require_link(link, Message(draft.fields))
        if asked:
            self._require_unchanged(request, asked)
        return draft

    def _require_known_terms(self, amend: Amend) -> None:
        order = changeable(self.blotter, amend.order)
        if pending := order.awaiting(RequestKind.AMEND, RequestKind.CANCEL):
            raise StoppedError(
                f"order {order.label} still awaits the answer to its {pending.kind}."
            )
        counts_remaining = self.profile.venue.orders.replace_quantity == "remaining"
        if counts_remaining and order.may_lack_fills and amend.leaves is None:
            raise StoppedError(
                f"order {order.label} may have fills that we missed, and an amend here says "
                f'what remains. Type "status {order.label}" first, or amend with "leaves".'
            )

    def _require_unchanged(self, request: Request, asked: _Asked) -> None:
        again = compose(request, self.profile, self.blotter, asked.ids.preview(), asked.at)
        # The venue may have renamed the order meanwhile, which changes nothing of substance.
        before, after = (
            [pair for pair in draft.fields if pair[0] not in (tag.ORIG_CL_ORD_ID, tag.ORDER_ID)]
            for draft in (asked.draft, again)
        )
        if before != after:
            was = self.profile.masker.shown([pair for pair in before if pair not in after])
            now = self.profile.masker.shown([pair for pair in after if pair not in before])
            raise StoppedError(
                f"the message has changed since you confirmed it, from {was or 'nothing'} to "
                f"{now or 'nothing'}. Send it again."
            )

    async def answer(self, receipt: Receipt) -> None:
        """Wait until the venue accepts what was sent, and raise if it does not."""
        await await_answer(self.connection, receipt.requests, self.timeout)

    async def _cancel(self, order: Order) -> None:
        await self.answer(await self.submit(Cancel(str(order.number))))

    async def _halt_for(self, seconds: float) -> Reply:
        """For another process, which waits that long."""
        orders, first_row = self.halting.orders, self.ledger.row + 1
        try:
            text, code = await self.halting.halt(seconds, at_most=seconds), ""
        except FixdeskError as error:
            text, code = str(error), error.code
        return Reply(text, code, statement_since(self.blotter, first_row, orders).as_json())

    def drop_held(self, reason: str, which: Callable[[Parcel[Receipt]], bool] = bool) -> int:
        if dropped := self.outbox.drop(reason, which):
            count = counted(len(dropped), "held message")
            shown = "; ".join(self.profile.masker.shown(each.fields) for each in dropped)
            text = f"{count} dropped, as {reason}: {shown}"
            self._spawn(self.connection.note_anyway("remark", text=text, code="held-dropped"))
        return len(dropped)

    async def _send_subscription(self, fields: list[Field]) -> None:
        link = self.connection.feed_link

        async def send() -> Receipt:
            await link.send(fields)
            return Receipt()

        if link is self.link:
            await self.outbox.post(Parcel(fields, send, urgent=True))
        else:
            await send()

    async def _keep_subscribed(self) -> None:
        due: list[list[Field]] = []

        def has_work() -> bool:
            if self.connection.feed_link.state is LinkState.LOGGED_ON:
                due.extend(self.feed.take_due_requests())
            return bool(due)

        while await self.signal.until(has_work):
            with contextlib.suppress(FixdeskError):
                await self._send_subscription(due.pop(0))

    async def _follow_the_days(self) -> None:
        while True:
            await asyncio.sleep(DAY_CHECK_SECONDS)
            if self.blotter.today != (today := self.ledger.today):
                self.blotter.start_day(today)
                self.signal.fire()


@contextlib.asynccontextmanager
async def open_desk(
    profile: Profile,
    passwords: Mapping[str, Secret],
    *,
    timeout: float = DEFAULT_TIMEOUT,
    still: bool = False,
    faults: Sequence[str] = (),
    on_reading: Callable[[int, int], object] | None = None,
) -> AsyncIterator[Desk]:
    """A desk that is not yet logged on. `still` keeps a practice market from moving.

    `on_reading` hears how many rows of how many are read, when a large journal has to be.
    """
    async with contextlib.AsyncExitStack() as cleanup:
        journal, lock = storage.claim(profile)
        cleanup.callback(lock.release)
        cleanup.enter_context(collector.tuned())
        exchange = None
        if profile.practice:
            exchange = await PracticeExchange.start(profile.settings.venue, still, faults)
            cleanup.push_async_callback(exchange.stop)
            profile.use_port(exchange.port, exchange.feed_port)
        desk = Desk(profile, journal, passwords, timeout, exchange, on_reading)
        cleanup.push_async_callback(desk._close)
        await desk._open()
        yield desk
