"""Requests for FIX market data, and the subscriptions that they open."""

from collections import defaultdict
from itertools import count

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.gateway.marketdata.security_list import BY_PRICE, Securities
from fixdesk.exchange.gateway.marketdata.subscription import SIDES, TRADE, Subscription
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.reports.sending import sentence
from fixdesk.exchange.gateway.syntax import require
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Event, Refusal
from fixdesk.exchange.matching.order import Trade
from fixdesk.fix import msgtype, tag
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Message
from fixdesk.venue.model import MarketData

_ENTRY_TYPES = {*SIDES, TRADE}
_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "0", "1", "2"
_FULL_REFRESH = "0"
_DUPLICATE_ID = "1"
_UNKNOWN_SYMBOL, _BAD_REQUEST_TYPE, _BAD_DEPTH, _BAD_BOOK_TYPE, _BAD_ENTRY_TYPE = "04578"


class Feed:
    def __init__(self, parts: Parts) -> None:
        market, rules, practice = parts.market, parts.venue.market_data, parts.practice
        update = parts.dictionary.layout(msgtype.MARKET_DATA_UPDATE) or Layout()
        required = (update.groups.get(tag.NO_MD_ENTRIES) or Layout()).required
        self._required_in_a_delete = {*required} - {tag.MD_UPDATE_ACTION, tag.MD_ENTRY_ID}
        self._rules, self._top_as_bare_prices = rules, practice.top_as_bare_prices
        self._blocks = parts.blocks
        self._ids_in_use: dict[Session, set[str]] = defaultdict(set)
        self.securities = Securities(market, rules.exchange, practice.book_depth)
        self._market = market
        self._by_id = rules.request == "by-security-id"
        self._way, self._depth = practice.book_updates or rules.updates, practice.book_depth
        self._states_book_type = self._way == rules.updates == "by-position"
        self._entry_ids = count(1)
        self._subscriptions: dict[tuple[Session, str, str], Subscription] = {}
        self._trades: list[Trade] = []

    def on_event(self, event: Event) -> None:
        if isinstance(event, Trade) and self._subscriptions:
            self._trades.append(event)

    def publish(self) -> None:
        self.securities.publish()
        trades, self._trades = self._trades, []
        for subscription in list(self._subscriptions.values()):
            subscription.send_changes(trades)

    def unsubscribe(self, session: Session, request_id: str | None = None) -> None:
        in_use = self._ids_in_use[session]
        in_use -= in_use if request_id is None else {request_id}
        for key, each in list(self._subscriptions.items()):
            if each.session is session and request_id in (None, each.request_id):
                del self._subscriptions[key]

    def request(self, session: Session, message: Message) -> None:
        require(message, (tag.MD_REQ_ID, tag.SUBSCRIPTION_REQUEST_TYPE))
        request_id, kind = message.get(tag.MD_REQ_ID), message.get(tag.SUBSCRIPTION_REQUEST_TYPE)
        if not request_id:
            raise SessionReject(SessionReject.EMPTY_VALUE, tag.MD_REQ_ID, "Tag 262 has no value")
        if kind == _UNSUBSCRIBE:
            self.unsubscribe(session, request_id)
            return
        try:
            names = self._instruments_in(message)
        except Refusal as refusal:
            _reject(session, request_id, _UNKNOWN_SYMBOL, sentence(str(refusal)))
            return
        if request_id in self._ids_in_use[session]:
            _reject(session, request_id, _DUPLICATE_ID, f"MDReqID {request_id} is already used.")
            return
        if problem := _problem(message, self._rules):
            _reject(session, request_id, *problem)
            return
        # Trades that the snapshot covers must not reach the new subscriber again.
        self.publish()
        find = self.securities.find if self._by_id else self._market.book
        for name in names:
            try:
                self._serve(session, message, find(name))
            except Refusal as refusal:
                _reject(session, request_id, _UNKNOWN_SYMBOL, sentence(str(refusal)))

    def _instruments_in(self, request: Message) -> list[str]:
        if not self._by_id:
            named_by = tag.SYMBOL if tag.SECURITY_ID not in request else tag.SECURITY_ID
            require(request, (tag.MARKET_DEPTH, tag.MD_ENTRY_TYPE, named_by))
            entries = request.entries(tag.NO_RELATED_SYM) or [request]
            return [self._blocks.symbol_of(dict(reversed(each.fields))) for each in entries]
        if tag.NO_RELATED_SYM not in request:
            return [self.securities.id_of(book) for book in self._market.books.values()]
        require(request, [tag.SECURITY_ID])
        return request.all(tag.SECURITY_ID)

    def _serve(self, session: Session, request: Message, book: Book) -> None:
        depths = (request.integer(tag.MARKET_DEPTH), self._depth)
        instrument = (
            self.securities.identify(book) if self._by_id else self._blocks.fields_of(book.symbol)
        )
        self._ids_in_use[session].add(request.get(tag.MD_REQ_ID))
        is_bare = self._top_as_bare_prices and request.get(tag.MARKET_DEPTH) == "1"
        is_full_refresh = is_bare or request.get(tag.MD_UPDATE_TYPE) == _FULL_REFRESH
        subscription = Subscription(
            session,
            request.get(tag.MD_REQ_ID),
            self._market,
            book,
            instrument,
            set(request.all(tag.MD_ENTRY_TYPE)) or _ENTRY_TYPES,
            depth=min(filter(None, depths), default=None),
            way="snapshots" if is_full_refresh else self._way,
            ids=self._entry_ids,
            # With no list of instruments, only the snapshot can tell of the venue's own depth.
            states_depth=bool(self._depth) and not self._by_id,
            states_book_type=self._states_book_type,
            required_in_a_delete=self._required_in_a_delete,
            states_sizes=not is_bare,
        )
        subscription.send_snapshot()
        if request.get(tag.SUBSCRIPTION_REQUEST_TYPE) == _SUBSCRIBE:
            self._subscriptions[session, subscription.request_id, book.symbol] = subscription


def _problem(request: Message, rules: MarketData) -> tuple[str, str] | None:
    if request.get(tag.SUBSCRIPTION_REQUEST_TYPE) not in (_SNAPSHOT, _SUBSCRIBE):
        return _BAD_REQUEST_TYPE, "SubscriptionRequestType (263) must be 0, 1 or 2."
    if request.get(tag.MARKET_DEPTH, "0") != "0" and not request.integer(tag.MARKET_DEPTH):
        return _BAD_DEPTH, "MarketDepth (264) must be a number of levels, or 0 for all."
    if rules.depths and request.integer(tag.MARKET_DEPTH) not in rules.depths:
        return _BAD_DEPTH, f"MarketDepth (264) must be {' or '.join(map(str, rules.depths))}."
    has_trades = TRADE in rules.entry_types or rules.trades_apart
    if TRADE in request.all(tag.MD_ENTRY_TYPE) and not has_trades:
        return _BAD_ENTRY_TYPE, "The entry types (269) are 0 bid and 1 offer."
    if request.get(tag.MD_BOOK_TYPE, BY_PRICE) != BY_PRICE:
        return _BAD_BOOK_TYPE, "The practice exchange totals its books by price: 1021=2."
    if tag.MD_ENTRY_TYPE in request and _ENTRY_TYPES.isdisjoint(request.all(tag.MD_ENTRY_TYPE)):
        return _BAD_ENTRY_TYPE, "The entry types (269) are 0 bid, 1 offer and 2 trade."
    return None


def _reject(session: Session, request_id: str, reason: str, text: str) -> None:
    body = [(tag.MD_REQ_ID, request_id), (tag.MD_REQ_REJ_REASON, reason), (tag.TEXT, text)]
    session.send(msgtype.MARKET_DATA_REJECT, body)
