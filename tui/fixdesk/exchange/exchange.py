"""One venue's practice exchange, put together."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from time import monotonic, time

from fixdesk.errors import InputError
from fixdesk.exchange.acceptor.logon import feed_address
from fixdesk.exchange.acceptor.server import Acceptor, Admit, Tap
from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.acceptor.tcp import HOST
from fixdesk.exchange.acceptor.validation import check_message, logon_fault
from fixdesk.exchange.binance.orders import SpotOrderEntry
from fixdesk.exchange.binance.reports import SpotReports
from fixdesk.exchange.binance.session import SpotWording, logon_problem
from fixdesk.exchange.faults import FAULTS, FEED_GAP, Faults
from fixdesk.exchange.gateway.cancel_on_disconnect import Disconnects
from fixdesk.exchange.gateway.instrument_requests import InstrumentRequests
from fixdesk.exchange.gateway.marketdata.feed import Feed
from fixdesk.exchange.gateway.orders import OrderEntry
from fixdesk.exchange.gateway.parts import assemble
from fixdesk.exchange.gateway.positions import PositionReports
from fixdesk.exchange.gateway.status import UNSUPPORTED_TYPE, StatusRequests, business_reject
from fixdesk.exchange.matching.events import Event
from fixdesk.exchange.matching.expiry import expire_lapsed
from fixdesk.exchange.matching.market import Clock
from fixdesk.exchange.operator.faulty_peer import FaultyPeer
from fixdesk.exchange.operator.lines import Operator
from fixdesk.exchange.operator.logons import Logons
from fixdesk.exchange.operator.messages import OperatorMessages
from fixdesk.exchange.operator.narration import describe_event
from fixdesk.exchange.operator.sell_side import SellSide
from fixdesk.exchange.operator.timing import Timing
from fixdesk.exchange.sola.hsvf_publisher import Publisher
from fixdesk.exchange.sola.mechanisms import Handler, Mechanisms
from fixdesk.exchange.traders import Traders
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Field, Message
from fixdesk.session.signing import PRACTICE_KEY
from fixdesk.text import plain, printable
from fixdesk.venue.catalog import dictionary_files, load_venue, practice_venue_names
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import BookUpdates, PracticeInstrument

TICK_SECONDS = 0.25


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
    feed_tap: Callable[[bytes], None] | None = None
    book_updates: BookUpdates | None = None
    book_depth: int | None = None
    # The venue as a profile has changed it, and all of that profile's dictionaries.
    venue: Venue | None = None
    dictionary: Dictionary | None = None


@dataclass(frozen=True)
class Answer:
    ok: bool
    text: str


class Exchange:
    def __init__(self, venue_name: str, options: Options) -> None:
        venue = self.venue = options.venue or load_venue(venue_name)
        if venue.practice is None:
            names = ", ".join(practice_venue_names())
            raise InputError(f'"{venue_name}" has no practice exchange. Use one of: {names}.')
        stated = {"book_updates": options.book_updates, "book_depth": options.book_depth}
        changes = {key: value for key, value in stated.items() if value is not None}
        if changes and venue.practice.feed == "hsvf":
            raise InputError(f"{venue_name} publishes HSVF, which has one way and one depth.")
        practice = self.practice = venue.practice.model_copy(update=changes)
        self._log = options.log
        self.min_heartbeat = 1 if options.any_heartbeat else venue.logon.min_heartbeat
        has_hsvf = practice.feed == "hsvf"
        faults = Faults(options.faults, self.log, (*FAULTS, FEED_GAP) if has_hsvf else FAULTS)
        dictionary = options.dictionary or Dictionary(dictionary_files(venue_name, venue))
        self._peer = FaultyPeer()
        self.acceptor = Acceptor(
            venue,
            dictionary,
            options.clock,
            self.min_heartbeat,
            self,
            faults,
            options.tap,
            options.admit,
            self._peer.converse,
        )
        parts = self._parts = assemble(
            venue, practice, dictionary, options.clock, self.acceptor.sessions, options.first_id
        )
        market = self.market = parts.market
        self._feed = Feed(parts)
        self._traders = Traders(market, options.seed, options.still)
        messages = self._messages = OperatorMessages(parts, self.acceptor.feed_sessions)
        self.operator = Operator(
            market, parts.ledger, self._traders, faults, parts.blocks, messages.send
        )
        # Reports come before the log, which quotes the ExecIDs that they give out.
        spot = SpotReports(parts) if practice.gateway == "binance" else None
        self._wording = SpotWording() if spot else None
        market.listeners += [(spot or parts.reports).on_event, self._feed.on_event]
        if options.log:
            market.listeners.append(self._log_event)
        mechanisms = Mechanisms(parts, self.log)
        self.operator.add(Timing(parts, self._traders).verbs)
        self.operator.add(mechanisms.verbs)
        self.operator.add(SellSide(parts, self.operator.verbs.get("accept")).verbs)
        self.operator.add(messages.verbs)
        self.operator.add(self._peer.verbs)
        self._logons = Logons(venue, self.acceptor.sessions)
        self.operator.add(self._logons.verbs)
        rule = venue.logon.cancel_on_disconnect
        self._disconnects = Disconnects(parts, rule) if rule else None
        self._orders = (
            SpotOrderEntry(parts, spot, self.log) if spot else OrderEntry(parts, self.log)
        )
        self._order_handlers = self._order_routes(mechanisms.routes | self._orders.own_routes())
        self._feed_handlers: dict[str, Handler] = {}
        self.hsvf: Publisher | None = None
        if has_hsvf:
            self.hsvf = Publisher(parts, faults, options.feed_tap)
        else:
            self._feed_handlers[msgtype.MARKET_DATA_REQUEST] = self._feed.request
        if venue.market_data.request == "by-security-id":
            self._feed_handlers[msgtype.SECURITY_LIST_REQUEST] = self._feed.securities.request
        elif dictionary.is_the_venues_own or spot or not venue.orders.refuses_unlisted_tags:
            self._answer_requests_for_instruments()
        self._list_instruments()

    @property
    def feed_port(self) -> int | None:
        """Of HSVF, while it serves."""
        return self.hsvf.server.port if self.hsvf else None

    def answers(self, message_type: str) -> bool:
        """Whether it does so by itself."""
        return message_type in self._order_handlers or message_type in self._feed_handlers

    def _answer_requests_for_instruments(self) -> None:
        listings = InstrumentRequests(self._parts)
        ways = {
            msgtype.SECURITY_LIST_REQUEST: listings.send_list,
            msgtype.SECURITY_DEFINITION_REQUEST: listings.send_definitions,
        }
        for kind, handler in ways.items():
            if not self.answers(kind) and self._parts.dictionary.layout(kind) is not None:
                self._feed_handlers[kind] = handler

    def _list_instruments(self) -> None:
        # Legs come first, so that a spread's traders see what those imply.
        listings = sorted(self.practice.instruments.items(), key=lambda each: bool(each[1].legs))
        for symbol, listing in listings:
            self._parts.blocks.list_new(symbol, listing.tags)
            book = self.market.list_symbol(symbol, listing.tick)
            book.quote_step, book.lot = listing.quote_step, listing.lot
            if listing.legs:
                self.market.implieds.link(book, *map(self.market.book, listing.legs))
            self._traders.introduce(book, listing.price)
        # The venue's own list has no prices, so these books start empty.
        for symbol, listed in self.venue.instruments.items():
            if symbol not in self.market.books and not self._parts.blocks.in_use:
                self._parts.blocks.list_new(symbol, listed.tags)
                self.market.list_symbol(symbol, listed.tick)
        self.publish()

    def _order_routes(self, others: dict[str, Handler]) -> dict[str, Handler]:
        venue, parts, orders = self.venue, self._parts, self._orders
        status = StatusRequests(parts)
        routes: dict[str, Handler] = {
            msgtype.NEW_ORDER: orders.new_order,
            msgtype.REPLACE: orders.replace,
            msgtype.CANCEL: orders.cancel,
            msgtype.STATUS_REQUEST: status.one_order,
            **others,
        }
        if venue.orders.lists:
            routes[msgtype.NEW_LIST] = orders.new_list
        if venue.orders.mass_status:
            routes[venue.orders.mass_status.type] = status.all_orders
        if rule := venue.orders.positions:
            routes[rule.type] = PositionReports(parts, rule).request
        return {kind: handler for kind, handler in routes.items() if kind in venue.messages}

    @asynccontextmanager
    async def serving(self, port: int) -> AsyncIterator[int]:
        """Gives the port in use. Clients get a Logout at the end."""
        port = await self.acceptor.listen(port)
        ticker = asyncio.create_task(self._keep_ticking())
        try:
            if self.hsvf:
                await self.hsvf.server.listen(0)
            yield port
        finally:
            ticker.cancel()
            await self.acceptor.close()
            if self.hsvf:
                await self.hsvf.server.close()

    async def operate(self, line: str) -> Answer:
        """Returns once all that the line caused is on its way to the clients."""
        try:
            text = self.operator.run(line)
            answer = Answer(True, await self._peer.outcome() or text)
        except InputError as error:
            answer = Answer(False, str(error))
        self.publish()
        await self.acceptor.flush()
        if self.hsvf:
            await self.hsvf.server.flush()
        return Answer(answer.ok, "\n".join(map(printable, answer.text.split("\n"))))

    def tick(self) -> None:
        self.acceptor.keep_alive(monotonic())
        expire_lapsed(self.market)
        self._traders.step()
        self.publish()
        if self.hsvf:
            self.hsvf.keep_alive(monotonic())

    def admit(self, session: Session, logon: Message) -> str:
        if not self.venue.logon.resends:
            session.forget_waiting()
        problem = logon_problem(logon) if self._wording else ""
        # A session for market data may have a dictionary that the exchange was not given.
        if not (problem or session.is_feed):
            problem = logon_fault(logon, self.venue, self._parts.dictionary)
        return problem or self._logons.admit(session, logon)

    def reworded(
        self, kind: str, body: list[Field], request: Message | None
    ) -> tuple[str, list[Field]] | None:
        return self._wording.reworded(kind, body, request) if self._wording else (kind, body)

    def check(self, session: Session, message: Message) -> None:
        with self._logging_a_reject(session, message):
            check_message(message, self.venue, self._parts.dictionary)

    def receive(self, session: Session, message: Message) -> None:
        if message.type in self._messages.ignored:
            self.log(f"{session.name}: left to you: {self._messages.describe(message)}")
            return
        if message.type == msgtype.BUSINESS_REJECT:
            return  # To reject a reject could start an endless exchange of them.
        is_for_feed = message.type in self._feed_handlers
        handler = (self._feed_handlers if is_for_feed else self._order_handlers).get(message.type)
        if not handler and self._orders.takes_by_hand(message.type):
            handler = self._orders.multileg
        is_for_either = (
            message.type == msgtype.SECURITY_LIST_REQUEST and self.venue.orders.numeric_symbols
        )
        # Where only the host tells the two sessions apart, one port cannot.
        is_for_either |= bool(self.venue.connection.market_data_suffix)
        is_astray = is_for_feed != session.is_feed and not is_for_either
        if handler and self.venue.market_data.own_session and is_astray:
            address = feed_address(self.venue)
            text = f"Market data, and nothing else, goes on the session with {address}."
            self._refuse(session, message, text)
        elif self._parts.delivery.is_drop_copy(session):
            self._refuse(session, message, "A drop copy session only receives.")
        elif handler:
            self._handle(handler, session, message)
        elif not (message.type.startswith("U") or message.type in self._known_types()):
            with self._logging_a_reject(session, message):
                text = f"There is no MsgType {message.type}"
                raise SessionReject(SessionReject.WRONG_TYPE, tag.MSG_TYPE, text)
        else:
            text = f"The practice exchange does not take 35={message.type} at this venue."
            self._refuse(session, message, text)

    def _known_types(self) -> set[str]:
        return {*self._parts.dictionary.message_types(), *self.venue.messages}

    def _handle(self, handler: Handler, session: Session, message: Message) -> None:
        if self.practice.echoes_sub_ids:
            session.answering = message.get(tag.SENDER_SUB_ID)
        try:
            with self._logging_a_reject(session, message):
                if not self._orders.is_sent_again(session, message):
                    handler(session, message)
        finally:
            session.answering = ""
        self._traders.refill_empty_books()
        # At once, so that requests that arrive together each show on the feed.
        if self.hsvf:
            self.hsvf.publish()

    @contextmanager
    def _logging_a_reject(self, session: Session, message: Message) -> Iterator[None]:
        try:
            yield
        except SessionReject as problem:
            self.log(f"{session.name}: rejected message {message.seq}: {problem}.")
            raise

    def _refuse(self, session: Session, message: Message, text: str) -> None:
        self.log(f"{session.name}: rejected message {message.seq}: {text}")
        business_reject(session, message, UNSUPPORTED_TYPE, text)

    def session_ended(self, session: Session) -> None:
        self._feed.unsubscribe(session)
        self._feed.securities.unsubscribe(session)
        if self._disconnects:
            self._disconnects.session_ended(session)

    def publish(self) -> None:
        self._feed.publish()
        if self.hsvf:
            self.hsvf.publish()

    def log(self, text: str) -> None:
        if self._log:
            self._log(printable(text))

    def _log_event(self, event: Event) -> None:
        if text := describe_event(event, self._parts.ledger):
            self.log(text)

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.tick()


def how_to_connect(exchange: Exchange, port: int) -> str:
    venue, practice = exchange.venue, exchange.practice
    logon = [f"HeartBtInt {exchange.min_heartbeat} or more"]
    if venue.logon.password_required:
        logon.append(f"any password in tag {venue.logon.password_tag}")
    if venue.logon.sender_sub == "required-on-logon":
        logon.append("any SenderSubID (50)")
    if version := venue.protocol.appl_ver_id:
        logon.append(f"DefaultApplVerID (1137) {version}")
    signature = venue.logon.signature
    roles = ", ".join(map(str, venue.orders.party_roles))
    feed = f"a second session on this port, with {feed_address(venue)}"
    feed = feed if venue.market_data.own_session else ""
    if exchange.feed_port:
        feed = f"HSVF over TCP on {HOST}:{exchange.feed_port}"
    lengths, prefix = practice.sender_length, practice.drop_copy_prefix
    firms = f"yours is {practice.client_firm}, and the exchange's own {practice.own_firm}"
    symbols = [_describe(symbol, listing) for symbol, listing in practice.instruments.items()]
    facts = {
        "BeginString": venue.protocol.begin_string,
        "SenderCompID": f"any of {lengths[0]} to {lengths[1]} characters" if lengths else "any",
        "Drop copy": prefix and f"a SenderCompID that starts with {prefix}",
        "TargetCompID": venue.logon.target or "any",
        "Logon": ", ".join(logon),
        "Signing key": signature and signature.recipe.written(PRACTICE_KEY),
        "Account": f"any, such as {practice.account}" if practice.account else "any, or none",
        "Parties": roles and f"any ids, for the roles {roles}",
        "Firms": practice.client_firm and firms,
        "Market data": feed,
        "Symbols": ("\n" + " " * 16).join(symbols),
    }
    return "\n".join(
        [
            f"Practice exchange for {venue.title}, listening on {HOST}:{port}",
            *(f"  {name:<14}{value}" for name, value in facts.items() if value),
        ]
    )


def _describe(symbol: str, listing: PracticeInstrument) -> str:
    legs = f", {' minus '.join(reversed(listing.legs))}" if listing.legs else ""
    name = " ".join([symbol, *(f"{number}={value}" for number, value in listing.tags.items())])
    return f"{name} (near {plain(listing.price)}, tick {plain(listing.tick)}{legs})"
