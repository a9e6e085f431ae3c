"""Market data subscriptions, and the books that they fill."""

from fixdesk.desk.ids import IdSource
from fixdesk.desk.ledger import Traffic
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.trading.book import Book
from fixdesk.venue.market_data import apply_market_data, subscription
from fixdesk.venue.profile import Profile

_REFUSALS = (msgtype.MARKET_DATA_REJECT, msgtype.BUSINESS_REJECT, msgtype.REJECT)


class Feed:
    source = "FIX market data"

    def __init__(self, profile: Profile, ids: IdSource) -> None:
        self.settings = profile.settings.market_data
        self.books: dict[str, Book] = {}
        self.refusals: dict[str, str] = {}
        self.revision = 0
        self._profile, self._ids = profile, ids
        self._wanted = dict.fromkeys(self.settings.symbols if self.settings else ())
        self._symbol_of_request: dict[str, str] = {}
        self._symbol_of_number: dict[tuple[str, int], str] = {}

    def want(self, symbol: str) -> None:
        if self.settings:
            self._wanted[symbol] = None

    def has_answered(self) -> bool:
        return all(symbol in self.books or symbol in self.refusals for symbol in self._wanted)

    def take_due_requests(self) -> list[list[Field]]:
        """A request for each wanted symbol that has none on this connection."""
        requests = []
        for symbol in self._wanted:
            if self.settings and symbol not in self._symbol_of_request.values():
                self._symbol_of_request[request_id := self._ids.take()] = symbol
                instrument = self._profile.instruments[symbol]
                requests.append(subscription(request_id, instrument, self.settings.depth))
        return requests

    def watch(self, traffic: Traffic) -> None:
        message = traffic.message
        # Old prices, sent again, must not overwrite newer ones.
        if traffic.problem or message.flag(tag.POSS_DUP_FLAG):
            return
        if message.type in msgtype.MARKET_DATA and not traffic.outgoing:
            apply_market_data(message, traffic.at, self._book_of)
            self.revision += 1
        symbol = self._symbol_of_request.get(message.get(tag.MD_REQ_ID))
        if traffic.outgoing and symbol:
            self._symbol_of_number[traffic.session, message.seq] = symbol
        elif not traffic.outgoing and message.type in _REFUSALS:
            number = message.integer(tag.REF_SEQ_NUM)
            if symbol := symbol or self._symbol_of_number.get((traffic.session, number)):
                self.refusals[symbol] = message.get(tag.TEXT, "the venue gave no reason")
                self.revision += 1

    def lose(self, reason: str) -> None:
        """Every book is stale until a new snapshot, which the next requests ask for."""
        for book in self.books.values():
            book.stale = reason
        self._symbol_of_request.clear()
        self._symbol_of_number.clear()
        self.refusals.clear()
        self.revision += 1

    def _book_of(self, message: Message) -> Book | None:
        asked = self._symbol_of_request.get(message.get(tag.MD_REQ_ID), "")
        named = self._profile.instruments.symbol_in(message)
        symbol = asked if message.type == msgtype.MARKET_DATA_SNAPSHOT and asked else named or asked
        if symbol and symbol not in self.books:
            self.books[symbol] = Book(stale="no snapshot has come yet")
        return self.books.get(symbol)
