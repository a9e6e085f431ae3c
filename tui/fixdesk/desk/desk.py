"""The desk: what the screen, the commands and certification all trade through."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from fixdesk.desk.halt import Halting
from fixdesk.desk.list_manager import DueStep, ListManager
from fixdesk.desk.marketdata.feed import Feed, Source
from fixdesk.desk.marketdata.prices import pricing
from fixdesk.desk.outbox import IdSource, Outbox, Queued
from fixdesk.desk.practice import PracticeExchange
from fixdesk.desk.pretrade.checks import Gate, misspelled
from fixdesk.desk.queries.reconcile import Answers, Reconciliation
from fixdesk.desk.queries.replies import Replies
from fixdesk.desk.queries.venue_positions import VenuePositions
from fixdesk.desk.remote_halt import Reply, answer_askers
from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Listener, Listeners, Signal
from fixdesk.desk.statement import statement_since
from fixdesk.desk.storage import location
from fixdesk.desk.storage.store import Store, gc_tuned
from fixdesk.desk.submit import Confirm, Receipt, Submitter, decline
from fixdesk.desk.symbol_numbers import SymbolNumbers
from fixdesk.engine.protocol import Ended, LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.errors import FixdeskError, InputError
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import Field, Message, Traffic
from fixdesk.lines.commands import (
    ORDERS,
    Amend,
    AskPositions,
    Cancel,
    NewList,
    NewOrder,
    Request,
)
from fixdesk.marketdata.book import Book
from fixdesk.orders.order import Order, SentRequest
from fixdesk.orders.requests import Draft
from fixdesk.profile.instrument_file import save_instrument
from fixdesk.profile.profile import Profile
from fixdesk.text import counted
from fixdesk.venue.encode.requests import objections
from fixdesk.venue.instrument_rules import near_miss

__all__ = ["DEFAULT_TIMEOUT", "Confirm", "Desk", "Receipt", "decline", "open_desk"]

DEFAULT_TIMEOUT = 10.0
DAY_CHECK_SECONDS = 5.0
LAST_REPLY_SECONDS = 1.0


class Desk:
    """`store`, `sessions`, `outbox`, `feed`, `halting` and `list_manager` are for this package."""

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
        self._answers = Answers(sessions, store, signal, self._spawn)
        self.replies = Replies(profile, listeners, self._remark)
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
        self._submitter = Submitter(
            profile,
            sessions,
            store,
            signal,
            ids=self._ids,
            gate=self._gate,
            outbox=self.outbox,
            halting=self.halting,
            replies=self.replies,
            chase=lambda requests: self._answers.expect(requests, self.timeout),
        )
        self.venue_positions = VenuePositions(
            profile, sessions, store, signal, listeners, self._ask_for_positions
        )
        self.list_manager = ListManager(profile, sessions, store, signal, self)
        self._keeping: asyncio.Task[None] | None = None
        self._numbers = SymbolNumbers(self, self.submit, self._ids, signal, self._remark)
        self._inquiries = [
            Reconciliation(
                profile, sessions, store, signal, session, self.submit, self.venue_positions
            )
            for session in store.replay.continuity
            if session in self.links
        ]

    async def _open(self) -> None:
        self.halting.notice()
        for found in location.left_behind(self.profile) if self.first_row == 1 else ():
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
        if self._numbers.are_awaited:
            self._spawn(self._numbers.fetch())
        self._keeping = self._spawn(self.list_manager.run())
        self._answering = self._spawn(
            answer_askers(self.store.sidecar_files, self._halt_for, self._closing)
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

    def _remark(self, text: str) -> None:
        self._spawn(self.store.note_anyway("remark", text=text))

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
        return sum(not queued.is_subscription for queued in self.outbox.held)

    def seconds_until_next_send(self) -> float:
        return self.outbox.seconds_to_wait()

    def limit_rate(self, per_second: int | None) -> None:
        self.outbox.limit_to(per_second)

    @property
    def books_revision(self) -> int:
        return self.feed.revision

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
            lambda: self.feed.has_answered() and not self._numbers.are_awaited, seconds
        )

    async def finish_asking(self, seconds: float) -> None:
        await self.signal.until(lambda: not any(each.is_due for each in self._inquiries), seconds)

    def preview(self, request: Request) -> Draft:
        """The message that `submit` would send, or the error that it would raise."""
        return self._submitter.preview(request)

    def require_link_for(self, cancel: Cancel) -> None:
        self._submitter.require_link_for(cancel)

    def compose(self, request: Request) -> Draft:
        return self._submitter.compose(request)

    async def submit(self, request: Request, confirm: Confirm = decline) -> Receipt:
        """Returns once the message is journalled and on its way."""
        if self._numbers.are_awaited and isinstance(request, NewOrder | NewList):
            await self._numbers.wait_if_named_in(request)
        if isinstance(request, Amend):
            await self.signal.until(lambda: not self.outbox.will_name(request.order))
            self.list_manager.refuse_a_new_size(request)
        return await self._submitter.submit(request, confirm, None)

    async def submit_step(self, due: DueStep) -> None:
        """The user confirmed a local list as a whole."""
        await self._submitter.submit(due.step, None, due)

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
        self.drop_held("the link went down", lambda queued: queued.session == session)

    def _drop_all_but_cancels(self, reason: str) -> int:
        return self.drop_held(reason, lambda queued: not queued.outlasts_a_halt)

    def drop_held(self, reason: str, which: Callable[[Queued[Receipt]], bool] = bool) -> int:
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
            await self.outbox.post(Queued(fields, send, is_subscription=True))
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
        journal, lock = location.claim(profile)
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
