"""What carries out a run's steps: our own desk, unless another program takes the cases."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import Protocol

from fixdesk.cert.cases.case import SHOWN_FIGURES
from fixdesk.cert.judge.recording import session_name
from fixdesk.cert.run.state import Run
from fixdesk.desk.desk import Confirm, Desk, decline
from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.scripts.script import once_caught_up
from fixdesk.desk.signal import Listener, Signal
from fixdesk.engine.journal import Journal
from fixdesk.engine.protocol import Ended, LinkState
from fixdesk.errors import FixdeskError, InputError, LinkError, NoAnswerError
from fixdesk.fix import msgtype
from fixdesk.lines.commands import MARKET_DATA, Cancel, Request, SessionAction
from fixdesk.marketdata.book import Book
from fixdesk.orders.order import Order
from fixdesk.text import trimmed

# How long the program has to object to a case's last message.
OBJECTION_SECONDS = 1

Operate = Callable[[str], Awaitable[str]]


class Driver(Protocol):
    """`operate` plays a line of the venue's, and exists only at a practice exchange."""

    signal: Signal
    operate: Operate | None
    is_outside: bool

    def sessions(self) -> dict[str, str]: ...
    def book_of(self, symbol: str) -> Book | None: ...
    def reference(self, cl_ord_id: str) -> str: ...
    def is_working(self, cl_ord_id: str) -> bool: ...
    def shown(self, order_id: str) -> dict[str, str] | None: ...

    def is_logged_on(self) -> bool: ...
    def may_log_on(self) -> bool: ...
    def reads_feed(self, symbols: Collection[str]) -> bool: ...
    async def watch(self, symbols: Collection[str]) -> None: ...
    async def arrange(self, logged_on: Mapping[str, bool]) -> None: ...
    async def wait_for_logon(self) -> None: ...
    async def send(self, line: str) -> None: ...
    async def settle(self) -> None: ...
    async def wait_for_stragglers(self) -> None: ...
    async def cancel(self, cl_ord_ids: Collection[str], symbols: Collection[str]) -> int: ...


class DeskDriver:
    is_outside = False

    def __init__(
        self, desk: Desk, run: Run, warn: Callable[[str], None], confirm: Confirm = decline
    ) -> None:
        self.signal = desk.signal
        self.operate: Operate | None = desk.exchange.operate if desk.exchange else None
        self._desk, self._run, self._warn = desk, run, warn
        self._executor, self._confirm = Executor(desk, warn, confirm), confirm
        if run.attempts and not desk.profile.practice:
            self._record_what_was_missed()
        desk.subscribe(Listener(run.record, on_end=self._note_end, on_hsvf=run.record_feed))

    def _record_what_was_missed(self) -> None:
        """After a crash the journal is ahead of the run."""
        with contextlib.closing(Journal(self._desk.journal, read_only=True)) as journal:
            masker, through = self._desk.profile.masker, self._desk.last_row
            for traffic in journal.messages(masker, self._run.journal_row, through):
                self._run.record(traffic)
        self._run.note_the_break()

    def _note_end(self, name: str, ended: Ended) -> None:
        if ended.reason:
            self._run.note_loss(self.sessions()[name], ended.reason)

    def sessions(self) -> dict[str, str]:
        links = self._desk.links.items()
        return {
            name: session_name(self._desk.profile.venue, link.config.id) for name, link in links
        }

    def book_of(self, symbol: str) -> Book | None:
        return self._desk.books.get(symbol)

    def _order(self, cl_ord_id: str) -> Order | None:
        index = self._desk.blotter.index
        return index.find(cl_ord_id) if index.knows(cl_ord_id) else None

    def reference(self, cl_ord_id: str) -> str:
        order = self._order(cl_ord_id)
        if order is None:
            return cl_ord_id
        is_its_name = self._desk.blotter.index.names.get(order.name) is order
        return order.name if is_its_name else str(order.number)

    def is_working(self, cl_ord_id: str) -> bool:
        return bool((order := self._order(cl_ord_id)) and order.latest.is_open)

    def shown(self, order_id: str) -> dict[str, str] | None:
        """The order's row on the blotter."""
        try:
            order = self._desk.blotter.index.find(order_id)
        except InputError:
            return {"status": "absent"}
        figures = (order.quantity, order.filled, order.leaves, order.fills.average_price)
        row = [str(order.status), *(trimmed(each) for each in figures if each is not None)]
        return dict(zip(SHOWN_FIGURES, row, strict=False))

    def is_logged_on(self) -> bool:
        return self._desk.link.is_up

    def may_log_on(self) -> bool:
        return self._desk.link.is_trying

    def reads_feed(self, symbols: Collection[str]) -> bool:
        books = [book for symbol in symbols if (book := self.book_of(symbol))]
        return bool(self.operate or (books and not any(book.stale for book in books)))

    async def watch(self, symbols: Collection[str]) -> None:
        for symbol in symbols:
            self._desk.watch(symbol)
        await self._desk.wait_for_books(min(self._desk.timeout, 3))

    async def arrange(self, logged_on: Mapping[str, bool]) -> None:
        for name, wanted in logged_on.items():
            link = self._desk.link_of(name)
            if not wanted:
                await self._desk.log_out(name)
            elif link.state is not LinkState.LOGGED_ON:
                seconds = self._desk.timeout + link.seconds_until_logon_allowed()
                await self._desk.log_on(name, seconds=seconds)

    async def wait_for_logon(self) -> None:
        """Of each session that is on its way up."""
        link = self._desk.link
        links = [each for name, each in self._desk.links.items() if name != MARKET_DATA]
        await self.signal.until(
            lambda: all(each.state is LinkState.LOGGED_ON or not each.is_trying for each in links),
            self._desk.timeout + link.seconds_until_logon_allowed() * (not link.is_up),
        )

    async def send(self, line: str) -> None:
        """The answer is the judge's business, so a request is not waited for."""
        command = self._desk.profile.language.parse(line, ".")
        if command is None:
            raise InputError("the step has no order line.")
        if isinstance(command, SessionAction) and command.action.startswith("logon"):
            await self._wait_until_logon_is_allowed(command.session)
        if not isinstance(command, Request):
            # A refused Logon is on the wire too, where the judge will find it.
            with contextlib.suppress(LinkError, NoAnswerError):
                await self._executor.execute(command)
            return
        if not self._desk.link.is_up:
            ended = self._desk.link.last_end
            raise LinkError(f"not logged on: {ended.reason if ended else 'the link is down'}.")
        receipt = await once_caught_up(
            self._desk, lambda: self._desk.submit(command, self._confirm)
        )
        for warning in receipt.warnings:
            self._warn(warning)

    async def _wait_until_logon_is_allowed(self, session: str) -> None:
        link = self._desk.link_of(session)
        if not link.is_up and (seconds := link.seconds_until_logon_allowed()):
            self._warn(f"waiting {seconds:.0f} s, until min_logon_interval allows a Logon")
            await asyncio.sleep(seconds)

    async def settle(self) -> None:
        await self._desk.settle(min(self._desk.timeout, 1))

    async def wait_for_stragglers(self) -> None:
        await self.settle()

    async def cancel(self, cl_ord_ids: Collection[str], symbols: Collection[str]) -> int:
        named = {order.latest for order in map(self._order, cl_ord_ids) if order}
        orders = [o for o in self._desk.blotter.open_orders() if o in named or o.symbol in symbols]
        await self.arrange({order.session: True for order in orders})
        lists = self._desk.profile.venue.orders.lists
        goes_whole = lists and lists.canceled_whole
        for order in orders if goes_whole else reversed(orders):
            try:
                if order.is_open:
                    await self._executor.execute(Cancel(str(order.number)))
                    if goes_whole and order.list_id:
                        await self.settle()
            except FixdeskError as error:
                if order.is_open:
                    self._warn(f"order {order.label} may still be working: {error}")
        return sum(not order.is_open for order in orders)


class ExternalDriver:
    """It only watches: the program subscribes, logs on and sends for itself."""

    is_outside = True

    def __init__(self, run: Run) -> None:
        self.signal = Signal()
        self.operate: Operate | None = None
        self.held = 0
        self._run = run

    def sessions(self) -> dict[str, str]:
        return {}

    def book_of(self, symbol: str) -> Book | None:
        return None

    def reference(self, cl_ord_id: str) -> str:
        return cl_ord_id

    def is_working(self, cl_ord_id: str) -> bool:
        return False

    def shown(self, order_id: str) -> dict[str, str] | None:
        return None

    def is_logged_on(self) -> bool:
        received = self._run.recording.received
        logon, logout = (
            received[kind][-1].position if received[kind] else -1
            for kind in (msgtype.LOGON, msgtype.LOGOUT)
        )
        return logon > logout

    def may_log_on(self) -> bool:
        return True

    def reads_feed(self, symbols: Collection[str]) -> bool:
        """Only what the program reads passes by."""
        return True

    async def watch(self, symbols: Collection[str]) -> None:
        """The program subscribes for itself, or its books go unchecked."""

    async def arrange(self, logged_on: Mapping[str, bool]) -> None:
        """The program logs on and out as the prompts tell it to."""

    async def wait_for_logon(self) -> None:
        """The first prompt is what tells the program to connect."""

    async def send(self, line: str) -> None:
        raise InputError("only the program under test can send.")

    async def settle(self) -> None:
        """No ping can be sent on the program's session."""

    async def wait_for_stragglers(self) -> None:
        """A program that has sent its next request has had its say."""
        await self.signal.until(lambda: self.held, OBJECTION_SECONDS)

    async def cancel(self, cl_ord_ids: Collection[str], symbols: Collection[str]) -> int:
        return 0
