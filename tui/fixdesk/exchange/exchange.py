"""One venue's practice exchange, put together."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from time import monotonic, time

from fixdesk.errors import InputError
from fixdesk.exchange.acceptor.server import Acceptor, Admit, Tap
from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.faults import Faults
from fixdesk.exchange.gateway.feed import Feed
from fixdesk.exchange.gateway.orders import OrderEntry
from fixdesk.exchange.gateway.reports import Reports
from fixdesk.exchange.gateway.securities import SECURITY_LIST_REQUEST
from fixdesk.exchange.gateway.status import UNSUPPORTED_TYPE, StatusRequests, business_reject
from fixdesk.exchange.ledger import Ledger
from fixdesk.exchange.matching.events import Event
from fixdesk.exchange.matching.expiry import expire_lapsed
from fixdesk.exchange.matching.market import Clock, Market
from fixdesk.exchange.operator_lines import Operator
from fixdesk.exchange.traders import Traders
from fixdesk.exchange.wording import describe_event
from fixdesk.fix import msgtype
from fixdesk.fix.message import Message
from fixdesk.text import printable
from fixdesk.venue.catalog import load_venue, practice_venue_names

TICK_SECONDS = 0.25
VERSIONS = ("FIX.4.2", "FIX.4.3", "FIX.4.4")

Handler = Callable[[Session, Message], None]


def _now() -> datetime:
    return datetime.now(UTC)


def fresh_first_id() -> int:
    """Differs from run to run, or a client that outlives one would take new fills for repeats."""
    return (int(time()) % 900_000 + 100_000) * 100


@dataclass(frozen=True)
class Options:
    still: bool = False
    seed: int = 1
    any_heartbeat: bool = False
    first_id: int = 1001
    clock: Clock = _now
    log: Callable[[str], None] | None = None
    faults: tuple[str, ...] = ()
    tap: Tap | None = None
    admit: Admit | None = None


@dataclass(frozen=True)
class Answer:
    ok: bool
    text: str


class Exchange:
    def __init__(self, venue_name: str, options: Options) -> None:
        venue = self.venue = load_venue(venue_name)
        if venue.practice is None:
            names = ", ".join(practice_venue_names())
            raise InputError(f'"{venue_name}" has no practice exchange. Use one of: {names}.')
        if venue.protocol.begin_string not in VERSIONS:
            raise InputError(f"the practice exchange speaks only {', '.join(VERSIONS)}.")
        practice = self.practice = venue.practice
        self._log = options.log
        self.min_heartbeat = 1 if options.any_heartbeat else venue.logon.min_heartbeat
        faults = Faults(options.faults, self.log)
        self.acceptor = Acceptor(
            venue, options.clock, self.min_heartbeat, self, faults, options.tap, options.admit
        )
        withdraws = practice.implied_orders == "withdrawn-after-trade"
        self.market = Market(options.clock, venue.day.of, practice.symbol_pattern, withdraws)
        self._ledger = Ledger(options.first_id)
        self._feed = Feed(self.market, venue.market_data)
        self._traders = Traders(self.market, options.seed, options.still)
        self.operator = Operator(self.market, self._ledger, self._traders, faults)
        reports = Reports(venue, practice, self._ledger, self.acceptor.sessions, options.clock)
        self._order_handlers = self._order_routes(reports)
        self._feed_handlers: dict[str, Handler] = {msgtype.MARKET_DATA_REQUEST: self._feed.request}
        if venue.market_data.request == "by-security-id":
            self._feed_handlers[SECURITY_LIST_REQUEST] = self._feed.securities.request
        # Reports come before the log, which quotes the ExecIDs that they give out.
        self.market.listeners += [reports.on_event, self._feed.on_event]
        if options.log:
            self.market.listeners.append(self._log_event)
        self._list_instruments()

    def _list_instruments(self) -> None:
        # Legs come first, so that a spread's traders see what those imply.
        listings = sorted(self.practice.instruments.items(), key=lambda each: bool(each[1].legs))
        for symbol, listing in listings:
            book = self.market.list_symbol(symbol, listing.tick)
            if listing.legs:
                self.market.implieds.link(book, *map(self.market.book, listing.legs))
            self._traders.introduce(book, listing.price)

    def _order_routes(self, reports: Reports) -> dict[str, Handler]:
        venue, practice = self.venue, self.practice
        orders = OrderEntry(venue, practice, self.market, self._ledger, reports, self.log)
        status = StatusRequests(venue, practice, self._ledger, reports)
        routes: dict[str, Handler] = {
            msgtype.NEW_ORDER: orders.new_order,
            msgtype.REPLACE: orders.replace,
            msgtype.CANCEL: orders.cancel,
            msgtype.STATUS_REQUEST: status.one_order,
        }
        if venue.orders.lists:
            routes[msgtype.NEW_LIST] = orders.new_list
        if venue.orders.mass_status:
            routes[venue.orders.mass_status.type] = status.all_orders
        return {kind: handler for kind, handler in routes.items() if kind in venue.messages}

    @asynccontextmanager
    async def serving(self, port: int) -> AsyncIterator[int]:
        """Gives the port in use. Clients get a Logout at the end."""
        port = await self.acceptor.listen(port)
        ticker = asyncio.create_task(self._keep_ticking())
        try:
            yield port
        finally:
            ticker.cancel()
            await self.acceptor.close()

    async def operate(self, line: str) -> Answer:
        """Returns once all that the line caused is on its way to the clients."""
        try:
            answer = Answer(True, self.operator.run(line))
        except InputError as error:
            answer = Answer(False, str(error))
        self.publish()
        await self.acceptor.flush()
        return Answer(answer.ok, "\n".join(map(printable, answer.text.split("\n"))))

    def tick(self) -> None:
        self.acceptor.keep_alive(monotonic())
        expire_lapsed(self.market)
        self._traders.step()
        self.publish()

    def receive(self, session: Session, message: Message) -> None:
        if message.type == msgtype.BUSINESS_REJECT:
            return  # To reject a reject could start an endless exchange of them.
        is_for_feed = message.type in self._feed_handlers
        handler = (self._feed_handlers if is_for_feed else self._order_handlers).get(message.type)
        if handler and self.venue.market_data.own_session and is_for_feed != session.is_feed:
            target = self.practice.market_data_target
            text = f"Market data, and nothing else, goes on the session with TargetCompID {target}."
            self._refuse(session, message, text)
        elif handler:
            try:
                handler(session, message)
            except SessionReject as problem:
                self.log(f"{session.name}: rejected message {message.seq}: {problem}.")
                raise
            self._traders.refill_empty_books()
        else:
            text = f"The practice exchange does not take 35={message.type} at this venue."
            self._refuse(session, message, text)

    def _refuse(self, session: Session, message: Message, text: str) -> None:
        self.log(f"{session.name}: rejected message {message.seq}: {text}")
        business_reject(session, message, UNSUPPORTED_TYPE, text)

    def session_ended(self, session: Session) -> None:
        self._feed.unsubscribe(session)
        self._feed.securities.unsubscribe(session)

    def publish(self) -> None:
        self._feed.publish()

    def log(self, text: str) -> None:
        if self._log:
            self._log(printable(text))

    def _log_event(self, event: Event) -> None:
        if text := describe_event(event, self._ledger):
            self.log(text)

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.tick()
