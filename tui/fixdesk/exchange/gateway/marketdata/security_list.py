"""The SecurityID of each book, and the list (35=y) that tells clients of them."""

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.gateway.syntax import require
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.text import plain

BY_PRICE = "2"

_FIRST_ID = 200001
_EXCHANGE_ID = "8"
_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "0", "1", "2"
_ADDED, _MODIFIED = "A", "M"


class Securities:
    def __init__(self, market: Market, exchange: str, depth: int) -> None:
        self._market = market
        self._exchange, self._depth = exchange, depth
        self._subscribers: dict[Session, str] = {}
        self._announced: dict[str, list[Field]] = {}

    def id_of(self, book: Book) -> str:
        return str(_FIRST_ID + list(self._market.books).index(book.symbol))

    def identify(self, book: Book) -> list[Field]:
        security_id = self.id_of(book)
        return [
            (tag.SECURITY_ID, security_id),
            (tag.SECURITY_ID_SOURCE, _EXCHANGE_ID),
            (tag.SECURITY_EXCHANGE, self._exchange),
        ]

    def find(self, security_id: str) -> Book:
        for book in self._market.books.values():
            if self.id_of(book) == security_id:
                return book
        text = f"no instrument has the SecurityID {security_id}. Ask for the list with 35=x."
        raise Refusal(text, Reason.UNKNOWN_SYMBOL)

    def request(self, session: Session, message: Message) -> None:
        require(message, (tag.SECURITY_REQ_ID, tag.SUBSCRIPTION_REQUEST_TYPE))
        kind = message.get(tag.SUBSCRIPTION_REQUEST_TYPE)
        if kind not in (_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE):
            text = "SubscriptionRequestType (263) must be 0, 1 or 2"
            raise SessionReject(SessionReject.WRONG_VALUE, tag.SUBSCRIPTION_REQUEST_TYPE, text)
        if kind == _UNSUBSCRIBE:
            self.unsubscribe(session)
            return
        self.publish()
        listings = [self._listing(book, _ADDED) for book in self._market.books.values()]
        _send(session, message.get(tag.SECURITY_REQ_ID), listings)
        if kind == _SUBSCRIBE:
            self._announced = self._all_terms()
            self._subscribers[session] = message.get(tag.SECURITY_REQ_ID)

    def unsubscribe(self, session: Session) -> None:
        self._subscribers.pop(session, None)

    def publish(self) -> None:
        if not self._subscribers:
            return
        before, self._announced = self._announced, self._all_terms()
        listings = [
            self._listing(self._market.books[symbol], _MODIFIED if symbol in before else _ADDED)
            for symbol, terms in self._announced.items()
            if before.get(symbol) != terms
        ]
        for session, request_id in self._subscribers.items() if listings else ():
            _send(session, request_id, listings)

    def _listing(self, book: Book, action: str) -> list[Field]:
        return [
            (tag.SYMBOL, book.symbol),
            *self.identify(book),
            (tag.NO_MD_FEED_TYPES, "1"),
            (tag.MD_FEED_TYPE, "STD"),
            (tag.MARKET_DEPTH, str(self._depth)),
            (tag.MD_BOOK_TYPE, BY_PRICE),
            (tag.SECURITY_UPDATE_ACTION, action),
            *self._terms(book),
        ]

    def _all_terms(self) -> dict[str, list[Field]]:
        return {symbol: self._terms(book) for symbol, book in self._market.books.items()}

    def _terms(self, book: Book) -> list[Field]:
        fields = [(tag.MIN_PRICE_INCREMENT, plain(book.tick) if book.tick else "")]
        if spread := self._market.implieds.spreads.get(book.symbol):
            fields.append((tag.NO_LEGS, "2"))
            for leg, side in ((spread.near, "2"), (spread.far, "1")):
                fields += [(tag.LEG_SYMBOL, leg.symbol), (tag.LEG_SECURITY_ID, self.id_of(leg))]
                fields += [(tag.LEG_RATIO_QTY, "1"), (tag.LEG_SIDE, side)]
        return fields


def _send(session: Session, request_id: str, listings: list[list[Field]]) -> None:
    count = str(len(listings))
    body = [
        (tag.SECURITY_REQ_ID, request_id),
        (tag.SECURITY_RESPONSE_ID, str(session.next_out)),
        (tag.SECURITY_REQUEST_RESULT, "0"),
    ]
    body += [(tag.TOT_NO_RELATED_SYM, count), (tag.LAST_FRAGMENT, "Y"), (tag.NO_RELATED_SYM, count)]
    session.send(
        msgtype.SECURITY_LIST, [*body, *(field for listing in listings for field in listing)]
    )
