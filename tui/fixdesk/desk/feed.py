"""Market data subscriptions, and the books that they fill."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from fixdesk.desk.hsvf_link import HsvfLink
from fixdesk.desk.ids import IdSource
from fixdesk.desk.ledger import Traffic
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.venue.book_updates import LAST_FRAGMENT
from fixdesk.venue.hsvf_books import HsvfBooks
from fixdesk.venue.instruments import SECURITY_ID
from fixdesk.venue.market_data import (
    SECURITY_LIST,
    SECURITY_REQ_ID,
    MarketBooks,
    security_list_request,
    subscription,
    subscription_by_id,
)
from fixdesk.venue.profile import Profile

_REFUSALS = (msgtype.MARKET_DATA_REJECT, msgtype.BUSINESS_REJECT, msgtype.REJECT)
_ORDER_TRAFFIC = (msgtype.EXECUTION_REPORT, msgtype.NEW_ORDER)
_SECURITY_REQUEST_RESULT = 560
_VALID, _QUEUED = "0", "7"


class Feed:
    def __init__(self, profile: Profile, ids: IdSource) -> None:
        self.settings = profile.settings.market_data
        self._market = MarketBooks(profile)
        self.books = self._market.books
        self._hsvf_books = HsvfBooks(profile.instruments, self.books)
        address = self.settings.hsvf if self.settings else None
        self._hsvf = HsvfLink(address, self._hsvf_books) if address else None
        self.source = "HSVF" if self._hsvf else "FIX market data"
        self.hsvf_listeners: list[Callable[[bytes, datetime], None]] = (
            self._hsvf.listeners if self._hsvf else []
        )
        self.refusals: dict[str, str] = {}
        self.revision = 0
        self._profile, self._ids = profile, ids
        self._rules = profile.venue.market_data
        self._wanted: dict[str, None] = {}
        # The rest is about this connection only.
        self._subscribed: set[str] = set()
        self._looked_up: set[str] = set()
        self._symbols_of_request: dict[str, list[str]] = {}
        self._request_of_number: dict[tuple[str, int], str] = {}
        for symbol in self.settings.symbols if self.settings else ():
            self.want(symbol)

    def want(self, symbol: str) -> None:
        """A spread brings its legs."""
        if self.settings:
            legs = self._profile.instruments[symbol].legs
            self._wanted |= dict.fromkeys([symbol, *(leg.symbol for leg in legs)])
            self._adopt_listed_legs(symbol)
        if self._hsvf and symbol not in self.books:
            self.redraw(symbol)

    def redraw(self, symbol: str) -> None:
        """For a name that has just been defined."""
        self._hsvf_books.adopt(symbol, datetime.now(UTC))
        self.revision += 1

    async def follow_hsvf(self, on_change: Callable[[], None]) -> None:
        if not (link := self._hsvf):
            return

        def note_change() -> None:
            bookless = [symbol for symbol in self._wanted if symbol not in self.books]
            self.refusals = dict.fromkeys(bookless, link.trouble) if link.trouble else {}
            self.revision += 1
            on_change()

        await link.run(note_change)

    def has_answered(self) -> bool:
        if self._hsvf:
            return self._hsvf.has_settled
        return all(symbol in self.books or symbol in self.refusals for symbol in self._wanted)

    def take_due_requests(self) -> list[list[Field]]:
        """A request for each wanted symbol that has none on this connection."""
        if self._hsvf:
            return []
        due = [symbol for symbol in self._wanted if symbol not in self._subscribed]
        if self._rules.request == "by-symbol":
            return [self._subscribe(symbol) for symbol in due]
        known = [symbol for symbol in due if self._market.security_id(symbol)]
        unknown = [symbol for symbol in due if symbol not in {*known, *self._looked_up}]
        return [*map(self._subscribe, known), *([self._look_up(unknown)] if unknown else [])]

    def watch(self, traffic: Traffic) -> None:
        message = traffic.message
        is_about_an_order = message.type in _ORDER_TRAFFIC and SECURITY_ID not in message
        if is_about_an_order or self._hsvf or traffic.problem or message.flag(tag.POSS_DUP_FLAG):
            return
        request_id = message.get(tag.MD_REQ_ID) or message.get(SECURITY_REQ_ID)
        if traffic.outgoing and request_id in self._symbols_of_request:
            self._request_of_number[traffic.session, message.seq] = request_id
        if not (traffic.outgoing and message.type in msgtype.MARKET_DATA):
            self._market.take(message, traffic.at)
        if traffic.outgoing:
            return
        if message.type in msgtype.MARKET_DATA:
            self.revision += 1
        elif message.type == SECURITY_LIST:
            self._follow_list(request_id, message)
        elif message.type in _REFUSALS:
            refused = (traffic.session, message.integer(tag.REF_SEQ_NUM))
            symbols = self._symbols_of_request.get(self._request_of_number.get(refused, request_id))
            self._refuse(symbols or [], message.get(tag.TEXT, "the venue gave no reason"))

    def lose(self, reason: str) -> None:
        """Every book is stale until a new snapshot, which the next requests ask for."""
        if self._hsvf:
            return
        for book in self.books.values():
            book.stale = reason
        self._subscribed.clear()
        self._looked_up.clear()
        self._symbols_of_request.clear()
        self._request_of_number.clear()
        self.refusals.clear()
        self.revision += 1

    def _subscribe(self, symbol: str) -> list[Field]:
        assert self.settings
        self._subscribed.add(symbol)
        self._symbols_of_request[request_id := self._ids.take()] = [symbol]
        if self._rules.request == "by-symbol":
            return subscription(request_id, self._profile.instruments[symbol], self.settings.depth)
        self._market.name(security_id := self._market.security_id(symbol), symbol)
        return subscription_by_id(request_id, security_id, self.settings.depth, self._rules)

    def _look_up(self, symbols: list[str]) -> list[Field]:
        is_first = not self._looked_up
        self._looked_up.update(symbols)
        self._symbols_of_request[request_id := self._ids.take()] = symbols
        return security_list_request(request_id, with_updates=is_first)

    def _follow_list(self, request_id: str, message: Message) -> None:
        for symbol in list(self._wanted):
            self._adopt_listed_legs(symbol)
            if symbol not in self._subscribed and self._market.security_id(symbol):
                self.refusals.pop(symbol, None)
        result = message.get(_SECURITY_REQUEST_RESULT, _VALID)
        if message.get(LAST_FRAGMENT) == "N" or result == _QUEUED:
            return
        asked = self._symbols_of_request.get(request_id, [])
        reason = "the venue's list of instruments does not have it"
        if result != _VALID:
            code = self._profile.dictionary.describe(_SECURITY_REQUEST_RESULT, result)
            reason = f"the venue gave no list of instruments: {code}"
        self._refuse([each for each in asked if not self._market.security_id(each)], reason)

    def _adopt_listed_legs(self, symbol: str) -> None:
        instrument = self._profile.instruments[symbol]
        if not instrument.legs and (legs := self._market.legs.get(symbol)):
            self._profile.instruments.define(replace(instrument, legs=legs))
            self.revision += 1
            self.want(symbol)

    def _refuse(self, symbols: list[str], reason: str) -> None:
        for symbol in symbols:
            self.refusals[symbol] = reason
            self.revision += 1
