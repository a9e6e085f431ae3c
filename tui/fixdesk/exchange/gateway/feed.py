"""FIX market data: a snapshot of each book, then its changes, totalled by price."""

from dataclasses import dataclass, field
from decimal import Decimal

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.gateway.reports import sentence
from fixdesk.exchange.gateway.syntax import require
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Event, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, Trade
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.text import trimmed
from fixdesk.trading.commands import Side

# The size shown at each entry type and price.
Levels = dict[tuple[str, Decimal], Decimal]

_SIDES = {"0": Side.BUY, "1": Side.SELL}
_TRADE = "2"
_NEW, _CHANGE, _DELETE = "0", "1", "2"
_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "0", "1", "2"
_FULL_REFRESH = "0"
_UNKNOWN_SYMBOL, _BAD_REQUEST_TYPE, _BAD_DEPTH, _BAD_ENTRY_TYPE = "0", "4", "5", "8"


@dataclass
class _Subscription:
    session: Session
    request_id: str
    book: Book
    entry_types: set[str]
    depth: int | None
    incremental: bool
    sent: Levels = field(default_factory=dict)

    def send_snapshot(self) -> None:
        self.sent = self._levels()
        entries = [(kind, price, size) for (kind, price), size in self.sent.items()]
        if (trade := self.book.last_trade) and trade.quantity and _TRADE in self.entry_types:
            entries.append((_TRADE, trade.price, trade.quantity))
        body = [(tag.MD_REQ_ID, self.request_id), (tag.SYMBOL, self.book.symbol)]
        body.append((tag.NO_MD_ENTRIES, str(len(entries))))
        for kind, price, size in entries:
            body += [(tag.MD_ENTRY_TYPE, kind), *_price_and_size(price, size)]
        self.session.send(msgtype.MARKET_DATA_SNAPSHOT, body)

    def send_changes(self, trades: list[Trade]) -> None:
        before, self.sent = self.sent, self._levels()
        changes = [
            (_NEW, _TRADE, trade.price, trade.quantity)
            for trade in trades
            if trade.symbol == self.book.symbol and _TRADE in self.entry_types
        ]
        # Deletions go first, so that the client's book is never crossed on the way.
        changes += [(_DELETE, *place, ZERO) for place in before if place not in self.sent]
        changes += [
            (_CHANGE if place in before else _NEW, *place, size)
            for place, size in self.sent.items()
            if before.get(place) != size
        ]
        if changes and self.incremental:
            self._send_update(changes)
        elif changes:
            self.send_snapshot()

    def _send_update(self, changes: list[tuple[str, str, Decimal, Decimal]]) -> None:
        body = [(tag.MD_REQ_ID, self.request_id), (tag.NO_MD_ENTRIES, str(len(changes)))]
        for action, kind, price, size in changes:
            body += [(tag.MD_UPDATE_ACTION, action), (tag.MD_ENTRY_TYPE, kind)]
            body += [(tag.SYMBOL, self.book.symbol), *_price_and_size(price, size)]
        self.session.send(msgtype.MARKET_DATA_UPDATE, body)

    def _levels(self) -> Levels:
        return {
            (kind, price): size
            for kind, side in _SIDES.items()
            if kind in self.entry_types
            for price, size in self.book.levels(side, self.depth)
        }


class Feed:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._subscriptions: dict[tuple[Session, str, str], _Subscription] = {}
        self._trades: list[Trade] = []

    def on_event(self, event: Event) -> None:
        if isinstance(event, Trade) and self._subscriptions:
            self._trades.append(event)

    def publish(self) -> None:
        trades, self._trades = self._trades, []
        for subscription in list(self._subscriptions.values()):
            subscription.send_changes(trades)

    def unsubscribe(self, session: Session, request_id: str | None = None) -> None:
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
        require(message, (tag.MARKET_DEPTH, tag.MD_ENTRY_TYPE, tag.SYMBOL))
        if problem := _problem(message):
            _reject(session, request_id, *problem)
            return
        # Trades that the snapshot covers must not reach the new subscriber again.
        self.publish()
        for symbol in message.all(tag.SYMBOL):
            try:
                self._serve(session, message, self._market.book(symbol))
            except Refusal as refusal:
                _reject(session, request_id, _UNKNOWN_SYMBOL, sentence(str(refusal)))

    def _serve(self, session: Session, request: Message, book: Book) -> None:
        subscription = _Subscription(
            session,
            request.get(tag.MD_REQ_ID),
            book,
            set(request.all(tag.MD_ENTRY_TYPE)),
            depth=request.integer(tag.MARKET_DEPTH) or None,
            incremental=request.get(tag.MD_UPDATE_TYPE) != _FULL_REFRESH,
        )
        subscription.send_snapshot()
        if request.get(tag.SUBSCRIPTION_REQUEST_TYPE) == _SUBSCRIBE:
            self._subscriptions[session, subscription.request_id, book.symbol] = subscription


def _problem(request: Message) -> tuple[str, str] | None:
    if request.get(tag.SUBSCRIPTION_REQUEST_TYPE) not in (_SNAPSHOT, _SUBSCRIBE):
        return _BAD_REQUEST_TYPE, "SubscriptionRequestType (263) must be 0, 1 or 2."
    if request.get(tag.MARKET_DEPTH) != "0" and not request.integer(tag.MARKET_DEPTH):
        return _BAD_DEPTH, "MarketDepth (264) must be a number of levels, or 0 for all."
    if not {*_SIDES, _TRADE}.intersection(request.all(tag.MD_ENTRY_TYPE)):
        return _BAD_ENTRY_TYPE, "The entry types (269) are 0 bid, 1 offer and 2 trade."
    return None


def _reject(session: Session, request_id: str, reason: str, text: str) -> None:
    body = [(tag.MD_REQ_ID, request_id), (tag.MD_REQ_REJ_REASON, reason), (tag.TEXT, text)]
    session.send(msgtype.MARKET_DATA_REJECT, body)


def _price_and_size(price: Decimal, size: Decimal) -> list[Field]:
    return [(tag.MD_ENTRY_PX, trimmed(price)), (tag.MD_ENTRY_SIZE, trimmed(size))]
