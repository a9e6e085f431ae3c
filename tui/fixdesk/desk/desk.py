"""The desk: what the screen, the commands and certification all trade through."""

import asyncio
import contextlib
import copy
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.desk import storage
from fixdesk.desk.asking import Asking
from fixdesk.desk.feed import Feed, Source
from fixdesk.desk.gate import CANCELS, Gate, misspelled
from fixdesk.desk.halt import Halting
from fixdesk.desk.keeper import Errand, Keeper
from fixdesk.desk.outbox import IdSource, Outbox, Parcel, session_of, symbols_of
from fixdesk.desk.position_checks import require_a_close
from fixdesk.desk.practice import PracticeExchange
from fixdesk.desk.pricing import pricing
from fixdesk.desk.reconcile import Answers, Reconciliation
from fixdesk.desk.remote_halt import Reply, answer_askers
from fixdesk.desk.replies import Replies
from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Listener, Listeners, Signal
from fixdesk.desk.statement import statement_since
from fixdesk.desk.store import Store, gc_tuned
from fixdesk.desk.venue_positions import VenuePositions
from fixdesk.engine.protocol import Ended, LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.errors import FixdeskError, InputError, RecoveringError, StoppedError
from fixdesk.fix import tag
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import Field, Message, Traffic
from fixdesk.lines.commands import (
    ORDERS,
    Amend,
    AskPositions,
    Cancel,
    ExtensionRequest,
    InboxAnswer,
    ListInstruments,
    NewList,
    NewOrder,
    Raw,
    Request,
)
from fixdesk.lines.templates import FRESH_ID
from fixdesk.marketdata.book import Book
from fixdesk.orders.events import RequestKind
from fixdesk.orders.order import Order, SentRequest
from fixdesk.orders.requests import Draft
from fixdesk.profile.instrument_file import save_instrument
from fixdesk.profile.load import Profile
from fixdesk.text import counted
from fixdesk.venue.encode.requests import changeable, compose, objections
from fixdesk.venue.instrument_rules import near_miss

DEFAULT_TIMEOUT = 10.0
# How long a change waits for the answer to the request before it, whose ids it needs.
IN_FLIGHT_SECONDS = 1.0
DAY_CHECK_SECONDS = 5.0
LAST_REPLY_SECONDS = 1.0

# Asks the user before a live order. None where their word for every line was given beforehand.
Confirm = Callable[[Request, Draft], Awaitable[bool]] | None


@dataclass
class Receipt:
    requests: list[SentRequest] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Asked(NamedTuple):
    """What the user confirmed, and what it takes to compose the very same message again."""

    draft: Draft
    ids_used: int
    at: datetime


class _Composed(NamedTuple):
    """A message that has waited for nothing, and how many ids are used once it leaves."""

    draft: Draft
    ids_used: int


async def decline(_request: Request, _draft: Draft) -> bool:
    return False


class Desk:
    """`store`, `sessions`, `outbox`, `feed`, `halting` and `keeper` are for this package alone."""

    def __init__(
        self,
        profile: Profile,
        journal: Path,
        passwords: Mapping[str, Secret],
        timeout: float,
        exchange: PracticeExchange | None,
        on_reading: Callable[[int, int], object] | None,
        give_way: Callable[[], Awaitable[None]] | None,
    ) -> None:
        self.profile, self.journal = profile, journal
        self.timeout, self.exchange = timeout, exchange
        signal, listeners = self.signal, self._listeners = Signal(), Listeners()
        store = self.store = Store(profile, journal, signal, listeners, on_reading)
        self.blotter, self.first_row = store.replay.blotter, store.first_row
        self._ids = IdSource(profile.venue.orders.ids, self.blotter.index.knows)
        self.feed = Feed(profile, self._ids, listeners)
        self.books: Mapping[str, Book] = self.feed.books
        sessions = Sessions(profile, passwords, store, signal, listeners, give_way=give_way)
        self.sessions, self.link = sessions, sessions.links[ORDERS]
        self.links: Mapping[str, Link] = sessions.links
        self.outbox = Outbox[Receipt](
            profile.limits.messages_per_second or profile.venue.connection.messages_per_second,
            lambda symbol: profile.instruments[symbol].limits.messages_per_second,
            signal,
            partial(self._drop_all_but_cancels, "this machine slept or stalled"),
        )
        self._gate = Gate(profile, self.blotter, self.books)
        self.pricing_of = pricing(profile, self.blotter, self.books)
        self._answers = Answers(sessions, store, signal)
        self.replies = Replies(
            profile, listeners, lambda text: self._spawn(store.note_anyway("remark", text=text))
        )
        self._answering: asyncio.Task[None] | None = None
        self._objected: set[str] = set()
        self._closing = asyncio.Event()
        self._tasks: set[asyncio.Task[Any]] = set()
        listeners.subscribe(
            Listener(on_message=self._watch_for_instruments, on_end=self._on_link_lost)
        )
        self.halting = Halting(
            sessions,
            store,
            signal,
            self._cancel,
            partial(self._drop_all_but_cancels, "trading was halted"),
            lambda: self.outbox.is_sending,
        )
        self.venue_positions = VenuePositions(
            profile, sessions, store, signal, listeners, self._ask_for_positions
        )
        self.keeper = Keeper(profile, sessions, store, signal, self)
        self._keeping: asyncio.Task[None] | None = None
        self._lacks_numbers = (
            profile.venue.orders.numeric_symbols and not profile.instruments.listed.by_name
        )
        self._inquiries = [
            Reconciliation(
                profile, sessions, store, signal, session, self.submit, self.venue_positions
            )
            for session in store.replay.continuity
            if session in self.links
        ]

    async def _open(self) -> None:
        self.halting.notice()
        for found in storage.left_behind(self.profile) if self.first_row == 1 else ():
            await self.store.note_anyway("remark", text=found.message, code=found.code, alert=True)
        if self.blotter.waiting_requests():
            await self.store.note_anyway("gave-up", reason="fixdesk ended before an answer came")
        self.blotter.start_day(self.today)
        for work in (self.outbox.run(), self._keep_subscribed(), self._follow_the_days()):
            self._spawn(work)
        for inquiry in self._inquiries:
            self._spawn(inquiry.run())
        self._spawn(self.store.keep_the_backlog_aside())
        self._spawn(self.halting.run())
        if self._lacks_numbers:
            self._spawn(self._fetch_the_numbers())
        self._keeping = self._spawn(self.keeper.run())
        self._answering = self._spawn(
            answer_askers(self.store.side_files, self._halt_for, self._closing)
        )
        self._spawn(self.feed.run(self.signal.fire))

    async def _close(self) -> None:
        if self._keeping:
            self._keeping.cancel()
        self.drop_held("fixdesk is closing")
        if self._answering:
            # Whoever asked for a halt hears that it is done, or else takes the profile over.
            if self.blotter.halted and not self.blotter.open_orders():
                self._closing.set()
                await asyncio.wait([self._answering], timeout=LAST_REPLY_SECONDS)
            self._answering.cancel()
        await self.sessions.log_out()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self.sessions.log_out()
        self.store.close()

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

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Returns what ends the subscription."""
        return self._listeners.subscribe(listener)

    async def until(self, condition: Callable[[], object], seconds: float | None = None) -> bool:
        """Whether the condition came to hold in time. It is tried after each change."""
        return await self.signal.until(condition, seconds)

    def link_of(self, session: str) -> Link:
        return self.sessions.link_of(session)

    def connect(self) -> None:
        """Starts the sessions, and waits for nothing."""
        self.sessions.start()

    async def log_on(self, session: str = "", *, seconds: float | None = None) -> None:
        """A session that is off returns to its profile's settings."""
        await self.sessions.adjust(session, None, None)
        await self.sessions.log_on(seconds or self.timeout, session=session)

    async def log_out(self, session: str = "") -> None:
        await self.sessions.log_out(session=session)

    async def settle(self, seconds: float) -> None:
        """A round trip, after which all that the venue sent before it has been booked."""
        await self.sessions.settle(seconds)

    @property
    def today(self) -> date:
        return self.store.replay.today

    @property
    def last_row(self) -> int:
        return self.store.replay.row

    def message_at(self, row: int) -> Message | None:
        return self.store.replay.message_at(row)

    def require_journal(self) -> None:
        self.store.require_writable()

    @property
    def messages_held(self) -> int:
        return len(self.outbox.held)

    def seconds_until_next_send(self) -> float:
        return self.outbox.seconds_to_wait()

    def limit_rate(self, per_second: int | None) -> None:
        self.outbox.limit_to(per_second)

    def source_of(self, symbol: str) -> Source:
        return self.feed.source_of(symbol)

    def last_price(self, symbol: str) -> Decimal | None:
        return self._gate.last_price(symbol)

    def watch(self, symbol: str) -> None:
        """Only where there is a feed already."""
        self.feed.want(symbol)
        self.signal.fire()

    def ask_for_books(self, *symbols: str) -> None:
        """At the user's word, so also where the profile says nothing of market data."""
        for symbol in symbols:
            if meant := near_miss(symbol, self._gate.known_symbols()):
                raise InputError(f"{misspelled(symbol, meant)}.")
        self.feed.turn_on()
        for symbol in symbols:
            self.feed.ask_again(symbol)
            self.watch(symbol)

    @property
    def watchlist(self) -> Sequence[str]:
        return self.feed.watchlist

    def add_to_watchlist(self, *symbols: str) -> None:
        self.ask_for_books(*symbols)
        self.feed.watchlist += [symbol for symbol in symbols if symbol not in self.watchlist]

    def priced(self, request: Request) -> Request:
        return self._gate.priced(request)

    def _watch_for_instruments(self, traffic: Traffic) -> None:
        """A practice market forgets what it was asked to list, so there no name is saved."""
        if traffic.outgoing or traffic.problem:
            return
        if not (symbol := self.profile.extension.define_instrument(traffic.message)):
            return
        self.feed.want(symbol)
        self.feed.redraw(symbol)
        try:
            if not self.profile.practice:
                save_instrument(self.profile.instruments_file, self.profile.instruments[symbol])
        except InputError as error:
            self._spawn(self.store.note("remark", text=str(error), code="not-saved"))

    async def wait_for_books(self, seconds: float) -> None:
        await self.signal.until(
            lambda: self.feed.has_answered() and not self._lacks_numbers, seconds
        )

    async def finish_asking(self, seconds: float) -> None:
        await self.signal.until(lambda: not any(each.is_due for each in self._inquiries), seconds)

    def preview(self, request: Request) -> Draft:
        """The message that `submit` would send, or the error that it would raise."""
        return self._checked(request, self.compose(request))

    def compose(
        self,
        request: Request,
        next_id: Callable[[], str] | None = None,
        now: datetime | None = None,
    ) -> Draft:
        next_id, now = next_id or self._ids.preview(), now or datetime.now(UTC)
        return compose(self.priced(request), self.profile, self.blotter, next_id, now)

    def _checked(self, request: Request, draft: Draft) -> Draft:
        draft.warnings += self._gate.check_draft(request, draft)
        return draft

    def _require_link(self, link: Link, message: Message) -> None:
        if self._gate.adds_risk(message):
            self.require_journal()
        if not link.is_up and link.last_end and link.last_end.by_the_journal:
            raise link.not_sent()
        if not link.is_up and link is not self.link:
            name = link.config.name
            raise StoppedError(f'session "{name}" is not logged on. Type "logon {name}" first.')
        if not link.is_up:
            raise StoppedError("not logged on. Orders are never queued: send it again after logon.")
        if link.state is LinkState.RECOVERING and self._gate.adds_risk(message):
            raise RecoveringError("still recovering missed messages. Send it again when logged on.")

    async def submit(self, request: Request, confirm: Confirm = decline) -> Receipt:
        """Returns once the message is journalled and on its way."""
        if self._lacks_numbers and isinstance(request, NewOrder | NewList):
            await self._wait_for_the_numbers(request)
        if isinstance(request, Amend):
            await self.signal.until(lambda: not self.outbox.will_name(request.order))
            self.keeper.refuse_a_new_size(request)
        return await self._submit(request, confirm, None)

    async def run_errand(self, errand: Errand) -> None:
        """The user confirmed a local list as a whole."""
        await self._submit(errand.step, None, errand)

    async def _submit(self, request: Request, confirm: Confirm, errand: Errand | None) -> Receipt:
        if isinstance(request, Amend | Cancel):
            name = request.order
            await self.signal.until(lambda: not self.outbox.will_name(name))
            await self._after_its_replacement(name)
            # By number, since the name may pass to a newer order while this one is held.
            request = replace(request, order=str(self.blotter.index.find(name).latest.number))
        # Once, so that the price that is checked and confirmed is the one that goes out.
        request = self.priced(request)
        self.halting.notice()
        halts = self.halting.count
        ids, now = copy.copy(self._ids), datetime.now(UTC)
        draft = self.compose(request, ids.take, now)
        composed: _Composed | None = _Composed(draft, ids.used)
        if isinstance(request, InboxAnswer):
            request = replace(request, item=self.blotter.inbox.find(request.item).handle)
        message, session = Message(draft.fields), session_of(request, self.blotter)
        link = self.link_of(session)
        if self.outbox.is_busy or link.state is not LinkState.LOGGED_ON:
            # The check that counts comes as it leaves. This one spares a wait for a refusal.
            self._gate.check_draft(request, draft)
        self._require_link(link, message)
        connection = link.connections
        adds_risk, asked = self._gate.adds_risk(message), None
        if isinstance(request, Amend | Cancel):
            composed = None
            await self._after_the_one_in_flight(self.blotter.index.find(request.order))
        if self.profile.live and adds_risk and confirm:
            shown = self._checked(request, self.compose(request, now=now))
            asked, composed = _Asked(shown, self._ids.used, now), None
            if not await confirm(request, asked.draft):
                raise StoppedError("not confirmed, so nothing was sent.")
        self._require_link(link, message)
        if adds_risk and self.halting.count != halts:
            raise StoppedError("trading was halted meanwhile, so nothing was sent.")
        if link.connections != connection:
            raise StoppedError("the link dropped meanwhile, so nothing was sent.")
        return await self.outbox.post(
            Parcel(
                draft.fields,
                partial(self._send, request, link, asked, composed, errand),
                urgent=message.type in CANCELS,
                names=tuple(draft.names.values()),
                symbols=symbols_of(request, message, self.profile) if adds_risk else (),
                session=session,
            )
        )

    async def _after_its_replacement(self, reference: str) -> None:
        """Until the venue has said which of two orders the reference now means."""
        if (order := self.blotter.index.find(reference).latest).replaces:
            await self._after_the_one_in_flight(order)

    async def _after_the_one_in_flight(self, order: Order) -> None:
        in_flight = partial(order.awaiting, RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL)
        await self.signal.until(lambda: not (order.is_open and in_flight()), IN_FLIGHT_SECONDS)

    def _send(
        self,
        request: Request,
        link: Link,
        asked: _Asked | None,
        composed: _Composed | None,
        errand: Errand | None,
        was_held: bool,
    ) -> Awaitable[Receipt]:
        """A message that has waited is composed afresh, since things change meanwhile."""
        ids_used = self._ids.used

        def take_draft() -> Draft:
            if was_held or not composed:
                return self.compose(request, self._ids.take)
            self._ids.used = composed.ids_used
            return composed.draft

        async def note_first() -> Receipt:
            for cl_ord_id, name in draft.names.items():
                await self.store.note("name", cl_ord_id=cl_ord_id, name=name)
            for warning in forced:
                await self.store.note("remark", text=f"An order was {warning}.", code="forced")
            for kind, content in draft.notes:
                await self.store.note(kind, **content)
            if errand:
                note = self.store.note_anyway if isinstance(request, Cancel) else self.store.note
                await note("list-request", **errand.as_noted(dict(draft.fields)[tag.CL_ORD_ID]))
                errand.require_still_due()
            # Nothing may be awaited between the last check and the sending.
            again = partial(self.compose, request, self._ids.preview(ids_used))
            return await self._hand_over(
                request, link, self._last_check(request, link, asked, again)
            )

        if errand:
            errand.require_still_due()
        draft = self._last_check(request, link, asked, take_draft)
        forced = [warning for warning in draft.warnings if warning.startswith("forced")]
        has_notes = draft.names or forced or draft.notes or errand
        return note_first() if has_notes else self._hand_over(request, link, draft)

    def _last_check(
        self, request: Request, link: Link, asked: _Asked | None, take_draft: Callable[[], Draft]
    ) -> Draft:
        self.halting.notice()
        if isinstance(request, Amend):
            self._require_known_terms(request)
        draft = self._checked(request, take_draft())
        self._require_link(link, Message(draft.fields))
        if isinstance(request, NewOrder) and request.closes:
            require_a_close(self.profile, self.blotter, Message(draft.fields), request.rest)
        if asked:
            self._require_unchanged(request, asked)
        return draft

    def _hand_over(self, request: Request, link: Link, draft: Draft) -> Awaitable[Receipt]:
        message = Message(draft.fields)
        row = link.send(draft.fields, only_if_journalled=self._gate.adds_risk(message))
        # While the engine works, and before anything that it says can be read.
        self.profile.masker.remember(draft.fields)
        if isinstance(request, Raw):
            self.replies.expect(request.via, message)
        if isinstance(request, ExtensionRequest) and request.defines:
            self.profile.extension.expect_instrument(request.defines, message)
        return self._receipt(row, draft)

    async def _receipt(self, row: Awaitable[int], draft: Draft) -> Receipt:
        requests = self.blotter.requests_in_row.get(await row, [])
        if any(each.kind is not RequestKind.OTHER for each in requests):
            self._spawn(self._answers.chase(requests, self.timeout))
        return Receipt(requests, draft.warnings)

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
        again = self.compose(request, self._ids.preview(asked.ids_used), asked.at)
        # The venue may have renamed the order meanwhile, which changes nothing of substance.
        before, after = (
            [
                x
                for x in chain(draft.fields, *draft.held)
                if x[0] not in (tag.ORIG_CL_ORD_ID, tag.ORDER_ID)
            ]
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
        await self._answers.wait(receipt.requests, self.timeout)

    async def _ask_for_positions(self, request: AskPositions) -> SentRequest:
        return (await self.submit(request)).requests[0]

    async def _cancel(self, order: Order) -> None:
        await self.answer(await self.submit(Cancel(str(order.number))))

    async def _halt_for(self, seconds: float) -> Reply:
        """For another process, which waits that long."""
        self.halting.record()
        orders, first_row = self.halting.orders, self.last_row + 1
        try:
            text, code = await self.halting.halt(seconds, at_most=seconds), ""
        except FixdeskError as error:
            text, code = str(error), error.code
        statement = statement_since(self.blotter, first_row, orders, self.pricing_of)
        return Reply(text, code, statement.as_json())

    def _on_link_lost(self, session: str, _: Ended) -> None:
        self.drop_held("the link went down", lambda parcel: parcel.session == session)

    def _drop_all_but_cancels(self, reason: str) -> int:
        return self.drop_held(reason, lambda parcel: not parcel.urgent)

    def drop_held(self, reason: str, which: Callable[[Parcel[Receipt]], bool] = bool) -> int:
        if dropped := self.outbox.drop(reason, which):
            count = counted(len(dropped), "held message")
            shown = "; ".join(self.profile.masker.shown(each.fields) for each in dropped)
            text = f"{count} dropped, as {reason}: {shown}"
            self._spawn(self.store.note_anyway("remark", text=text, code="held-dropped"))
        return len(dropped)

    async def _send_subscription(self, fields: list[Field]) -> None:
        link = self.links[self.feed.session]
        if self.profile.dictionary_of(self.feed.session).is_the_venues_own:
            for text in {*objections(fields, self.profile, self.feed.session)} - self._objected:
                self._objected.add(text)
                await self.store.note_anyway("remark", text=f"In a subscription, {text}.")

        async def send(_was_held: bool = False) -> Receipt:
            await link.send(fields)
            return Receipt()

        if link is self.link:
            await self.outbox.post(Parcel(fields, send, urgent=True))
        else:
            await send()

    async def _keep_subscribed(self) -> None:
        due: list[list[Field]] = []

        def has_work() -> bool:
            if self.links[self.feed.session].state is LinkState.LOGGED_ON:
                due.extend(self.feed.take_due_requests())
            return bool(due)

        while await self.signal.until(has_work):
            with contextlib.suppress(FixdeskError):
                await self._send_subscription(due.pop(0))

    async def _fetch_the_numbers(self) -> None:
        """Where a Symbol is a number, only the venue's list says which."""

        def remark(text: str) -> None:
            self._spawn(self.store.note_anyway("remark", text=f"Instruments: {text}"))

        def is_logged_on_anew() -> bool:
            return self.link.state is LinkState.LOGGED_ON and self.link.connections != asked_on

        def send(request: Request) -> Awaitable[Receipt]:
            assert isinstance(request, Raw)
            self.replies.leave_to_the_desk(request_id := self._ids.take())
            tags = ((name, request_id if x == FRESH_ID else x) for name, x in request.tags)
            return self.submit(replace(request, tags=tuple(tags)))

        asking, asked_on = Asking(self, send, remark), None
        while not self.profile.instruments.listed.by_name:
            await self.signal.until(is_logged_on_anew)
            self._lacks_numbers, asked_on = True, self.link.connections
            try:
                await asking.instruments(ListInstruments(via=ORDERS))
            except FixdeskError as error:
                remark(f'{str(error).rstrip(".")}. Type "instruments" to ask again.')
            self._lacks_numbers = False
            self.signal.fire()

    async def _wait_for_the_numbers(self, request: NewOrder | NewList) -> None:
        orders = request.orders if isinstance(request, NewList) else [request]
        symbols = (self.profile.instruments[each.symbol].fields[tag.SYMBOL] for each in orders)
        if not all(map(str.isdecimal, symbols)):
            await self.signal.until(lambda: not (self._lacks_numbers and self.link.is_up))

    async def _follow_the_days(self) -> None:
        while True:
            await asyncio.sleep(DAY_CHECK_SECONDS)
            if self.blotter.today != (today := self.today):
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
    give_way: Callable[[], Awaitable[None]] | None = None,
) -> AsyncIterator[Desk]:
    """A desk that is not yet logged on. `still` keeps a practice market from moving.

    `on_reading` hears how many rows of how many are read, when a large journal has to be.
    `give_way` is awaited between two batches of messages.
    """
    async with contextlib.AsyncExitStack() as cleanup:
        journal, lock = storage.claim(profile)
        cleanup.callback(lock.release)
        cleanup.enter_context(gc_tuned())
        exchange = None
        if profile.practice:
            exchange = await PracticeExchange.start(profile, still, faults)
            cleanup.push_async_callback(exchange.stop)
            profile.use_port(exchange.port, exchange.feed_port)
        desk = Desk(profile, journal, passwords, timeout, exchange, on_reading, give_way)
        cleanup.push_async_callback(desk._close)
        await desk._open()
        yield desk
