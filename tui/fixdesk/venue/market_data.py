"""FIX market data: the requests, and books rebuilt from any stream of messages."""

from datetime import datetime
from decimal import Decimal

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.trading.book import Book
from fixdesk.trading.commands import Side
from fixdesk.venue.book_updates import SIDES, TRADE, BookKeeper
from fixdesk.venue.instruments import SECURITY_ID, Instrument, Leg
from fixdesk.venue.model import MarketData
from fixdesk.venue.profile import Profile
from fixdesk.venue.terms import read_number

SECURITY_LIST_REQUEST, SECURITY_LIST = "x", "y"
SECURITY_REQ_ID = 320

_ID_SOURCE, _EXCHANGE, _BOOK_TYPE = 22, 207, 1021
_NO_LEGS, _LEG_SYMBOL, _LEG_RATIO, _LEG_SIDE = 555, 600, 623, 624
_LEG_SIDES = {"1": Side.BUY, "2": Side.SELL}
_SNAPSHOT, _SUBSCRIBE = "0", "1"
_INCREMENTAL = "1"
_EXCHANGE_ID = "8"
_BY_PRICE = "2"


def subscription(request_id: str, instrument: Instrument, depth: int) -> list[Field]:
    entry_types = [*SIDES, TRADE]
    return [
        *_subscription_head(request_id),
        (tag.MARKET_DEPTH, str(depth)),
        (tag.MD_UPDATE_TYPE, _INCREMENTAL),
        (tag.NO_MD_ENTRY_TYPES, str(len(entry_types))),
        *((tag.MD_ENTRY_TYPE, entry_type) for entry_type in entry_types),
        (tag.NO_RELATED_SYM, "1"),
        *((number, value) for number, value in instrument.fields.items() if value),
    ]


def subscription_by_id(
    request_id: str, security_id: str, depth: int, rules: MarketData
) -> list[Field]:
    return [
        *_subscription_head(request_id),
        (_BOOK_TYPE, _BY_PRICE),
        *([(tag.MARKET_DEPTH, str(depth))] if depth else []),
        (tag.NO_RELATED_SYM, "1"),
        (SECURITY_ID, security_id),
        (_ID_SOURCE, _EXCHANGE_ID),
        *([(_EXCHANGE, rules.exchange)] if rules.exchange else []),
    ]


def security_list_request(request_id: str, *, with_updates: bool) -> list[Field]:
    return [
        (tag.MSG_TYPE, SECURITY_LIST_REQUEST),
        (SECURITY_REQ_ID, request_id),
        (tag.SUBSCRIPTION_REQUEST_TYPE, _SUBSCRIBE if with_updates else _SNAPSHOT),
    ]


def _subscription_head(request_id: str) -> list[Field]:
    return [
        (tag.MSG_TYPE, msgtype.MARKET_DATA_REQUEST),
        (tag.MD_REQ_ID, request_id),
        (tag.SUBSCRIPTION_REQUEST_TYPE, _SUBSCRIBE),
    ]


class MarketBooks:
    """`books` is by the user's symbol, or by SecurityID until a message links the two.

    `legs` holds those of each spread that a security list has described.
    """

    def __init__(self, profile: Profile) -> None:
        self.books: dict[str, Book] = {}
        self.legs: dict[str, tuple[Leg, ...]] = {}
        self._instruments = profile.instruments
        self._by_position = profile.venue.market_data.updates == "by-position"
        self._keepers: dict[str, BookKeeper] = {}
        self._symbol_of_id: dict[str, str] = {}
        self._listed_ids: dict[str, str] = {}
        self._requested: dict[str, Message] = {}

    def take(self, message: Message, at: datetime) -> None:
        """Any message of any session, in either direction."""
        # Old prices, sent again, must not overwrite newer ones.
        if message.problems or message.flag(tag.POSS_DUP_FLAG) or message.flag(tag.POSS_RESEND):
            return
        if message.type == msgtype.MARKET_DATA_SNAPSHOT:
            self._take_snapshot(message, at)
        elif message.type == msgtype.MARKET_DATA_UPDATE:
            self._take_update(message, at)
        elif message.type == msgtype.MARKET_DATA_REQUEST:
            self._take_request(message)
        elif message.type == SECURITY_LIST:
            for listing in message.entries(tag.NO_RELATED_SYM):
                self._take_listing(listing)
        elif len(message.all(SECURITY_ID)) == 1 == len(message.all(tag.SYMBOL)):
            self._learn(message)

    def security_id(self, symbol: str) -> str:
        """From the profile, else from the venue's list. Empty if neither has it."""
        fields = self._instruments[symbol].fields
        return fields.get(SECURITY_ID) or self._listed_ids.get(fields[tag.SYMBOL], "")

    def name(self, security_id: str, symbol: str) -> None:
        self._symbol_of_id[security_id] = symbol
        if symbol not in self._keepers and (keeper := self._keepers.pop(security_id, None)):
            self._keepers[symbol], self.books[symbol] = keeper, self.books.pop(security_id)

    def _take_snapshot(self, message: Message, at: datetime) -> None:
        self._learn(message)
        if symbol := self._asked_for(message) or self._symbol_in(message):
            self._keeper(symbol).take_snapshot(message, at)

    def _take_update(self, message: Message, at: datetime) -> None:
        symbol = self._asked_for(message) or self._symbol_in(message)
        for entry in message.entries(tag.NO_MD_ENTRIES):
            self._learn(entry)
            # An entry without an instrument belongs to that of the entry before it.
            if symbol := self._symbol_in(entry) or symbol:
                self._keeper(symbol).take_update(entry, at)

    def _take_request(self, request: Message) -> None:
        instruments = request.entries(tag.NO_RELATED_SYM)
        for instrument in instruments:
            self._learn(instrument)
        self._requested.pop(request.get(tag.MD_REQ_ID), None)
        if len(instruments) == 1 and request.get(tag.MD_REQ_ID):
            self._requested[request.get(tag.MD_REQ_ID)] = instruments[0]

    def _take_listing(self, listing: Message) -> None:
        security_id, wire_symbol = listing.get(SECURITY_ID), listing.get(tag.SYMBOL)
        if not (security_id and wire_symbol):
            return
        symbol = self._instruments.symbol_in(listing)
        # The list outranks an order's SecurityID, which a venue may echo unchecked.
        if self._listed_ids.get(wire_symbol) != security_id:
            self._listed_ids[wire_symbol] = security_id
            self.name(security_id, symbol)
        if legs := _legs_in(listing):
            self.legs[symbol] = legs

    def _learn(self, message: Message) -> None:
        security_id = message.get(SECURITY_ID)
        if security_id and _has_symbol(message) and security_id not in self._symbol_of_id:
            self.name(security_id, self._instruments.symbol_in(message))

    def _asked_for(self, message: Message) -> str:
        """The venue may spell an instrument in another way than the request did."""
        asked = self._requested.get(message.get(tag.MD_REQ_ID))
        return self._symbol_in(asked) if asked else ""

    def _symbol_in(self, message: Message) -> str:
        security_id = message.get(SECURITY_ID)
        if _has_symbol(message) or not security_id:
            return self._instruments.symbol_in(message)
        defined = (each for each in self._instruments if (SECURITY_ID, security_id) in each.tags)
        return self._symbol_of_id.get(security_id) or next(
            (each.symbol for each in defined), security_id
        )

    def _keeper(self, symbol: str) -> BookKeeper:
        if symbol not in self._keepers:
            self._keepers[symbol] = BookKeeper(self._by_position)
            self.books[symbol] = self._keepers[symbol].book
        return self._keepers[symbol]


def _has_symbol(message: Message) -> bool:
    return message.get(tag.SYMBOL) not in ("", "[N/A]")


def _legs_in(listing: Message) -> tuple[Leg, ...]:
    entries = listing.entries(_NO_LEGS)
    if not all(each.get(_LEG_SYMBOL) and each.get(_LEG_SIDE) in _LEG_SIDES for each in entries):
        return ()
    return tuple(
        Leg(
            each.get(_LEG_SYMBOL),
            _LEG_SIDES[each.get(_LEG_SIDE)],
            read_number(each, _LEG_RATIO) or Decimal(1),
        )
        for each in entries
    )
