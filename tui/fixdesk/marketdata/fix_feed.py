"""FIX market data: the requests, and books rebuilt from any stream of messages."""

from collections import deque
from collections.abc import Sequence, Set
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import Side
from fixdesk.marketdata.directory import Directory, Listing
from fixdesk.marketdata.entries import (
    BY_ORDER,
    BY_PRICE,
    NEW,
    SIDES,
    TOP_OF_BOOK,
    Entry,
    instrument_in,
    read_entries,
)
from fixdesk.marketdata.updates import Terms, take_status
from fixdesk.orders.contract import Contract
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.terms import read_number
from fixdesk.venue.instruments import Instrument, Leg
from fixdesk.venue.model import MarketData

_LEG_SIDES = {"1": Side.BUY, "2": Side.SELL}
_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "012"
_INCREMENTAL = "1"
_EXCHANGE_ID = "8"
_ENDED_KEPT = 1000
_MISCOUNTED = "the feed's entries are not as many as NoMDEntries (268) says"
_UNNAMED = "the feed sent an entry that could be of several contracts"


def subscription(
    request_id: str, instrument: Instrument, depth: int, entry_types: Sequence[str]
) -> list[Field]:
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
        (tag.MD_BOOK_TYPE, BY_PRICE),
        *([(tag.MARKET_DEPTH, str(depth))] if depth else []),
        (tag.NO_RELATED_SYM, "1"),
        (tag.SECURITY_ID, security_id),
        (tag.SECURITY_ID_SOURCE, _EXCHANGE_ID),
        *([(tag.SECURITY_EXCHANGE, rules.exchange)] if rules.exchange else []),
    ]


def unsubscription(subscribed: list[Field]) -> list[Field]:
    """With all that the subscription had, since most dictionaries require it."""
    kind = tag.SUBSCRIPTION_REQUEST_TYPE
    return [(number, _UNSUBSCRIBE if number == kind else value) for number, value in subscribed]


def is_unsubscription(request: Message) -> bool:
    return request.get(tag.SUBSCRIPTION_REQUEST_TYPE) == _UNSUBSCRIBE


def security_list_request(request_id: str, *, with_updates: bool) -> list[Field]:
    return [
        (tag.MSG_TYPE, msgtype.SECURITY_LIST_REQUEST),
        (tag.SECURITY_REQ_ID, request_id),
        (tag.SUBSCRIPTION_REQUEST_TYPE, _SUBSCRIBE if with_updates else _SNAPSHOT),
    ]


def _subscription_head(request_id: str) -> list[Field]:
    return [
        (tag.MSG_TYPE, msgtype.MARKET_DATA_REQUEST),
        (tag.MD_REQ_ID, request_id),
        (tag.SUBSCRIPTION_REQUEST_TYPE, _SUBSCRIBE),
    ]


@dataclass
class _Request:
    instruments: tuple[Contract, ...]
    sides: Set[Side] = frozenset(Side)
    is_ended: bool = False


_UNASKED = _Request(())


class MarketBooks:
    """`books` is by the user's symbol, or by SecurityID until a message links the two.

    `legs` holds those of each spread that a security list has described.
    """

    def __init__(self, profile: Profile) -> None:
        self.directory = Directory(profile)
        self.books = self.directory.books
        self._phases = profile.venue.market_data.phases
        self.legs: dict[str, tuple[Leg, ...]] = {}
        self._requests: dict[str, _Request] = {}
        self._ended: deque[str] = deque()
        self._ignores_unsubscribing = False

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
        elif message.type == msgtype.SECURITY_LIST:
            for entry in message.entries(tag.NO_RELATED_SYM):
                if (symbol := self.directory.take_listed(entry)) and (legs := _legs_in(entry)):
                    self.legs[symbol] = legs
        elif message.type == msgtype.SECURITY_STATUS and tag.RPT_SEQ in message:
            for each in self.directory.find(instrument_in(dict(message.fields)), ()):
                each.keeper.count(message.integer(tag.RPT_SEQ))
        elif len(message.all(tag.SECURITY_ID)) == 1 == len(message.all(tag.SYMBOL)):
            self.directory.learn(message)
        if message.type == msgtype.SECURITY_STATUS:
            for each in self.directory.known(message):
                take_status(each.keeper.book, message.get(tag.SECURITY_TRADING_STATUS))
                self._take_phase(each, message)

    def _take_phase(self, listing: Listing, message: Message) -> None:
        if self._phases and (stated := message.get(self._phases.tag)):
            listing.keeper.book.phase = self._phases.values.get(stated, "")

    def _take_request(self, message: Message) -> None:
        request_id = message.get(tag.MD_REQ_ID)
        if is_unsubscription(message):
            self._end(request_id)
            return
        kinds, book_type = message.all(tag.MD_ENTRY_TYPE) or SIDES, message.get(tag.MD_BOOK_TYPE)
        terms = Terms(
            1 if book_type == TOP_OF_BOOK else message.integer(tag.MARKET_DEPTH),
            book_type == BY_ORDER or message.get(tag.AGGREGATED_BOOK) == "N",
            {SIDES[kind] for kind in kinds if kind in SIDES},
        )
        asked = tuple(map(self.directory.ask_for, message.entries(tag.NO_RELATED_SYM)))
        if request_id:
            self._requests[request_id] = _Request(asked, terms.sides)
        for each in self.directory.answering(asked) if terms.sides else ():
            each.keeper.expect_snapshot(terms)

    def _end(self, request_id: str) -> None:
        if (request := self._requests.get(request_id)) and not request.is_ended:
            request.is_ended = True
            self._ended.append(request_id)
        if len(self._ended) > _ENDED_KEPT:
            oldest = self._ended.popleft()
            if self._requests.get(oldest, _UNASKED).is_ended:
                del self._requests[oldest]

    def _take_snapshot(self, message: Message, at: datetime) -> None:
        head, entries, is_whole = read_entries(message)
        request = self._requests.get(request_id := message.get(tag.MD_REQ_ID), _UNASKED)
        is_named = tag.SYMBOL in head or tag.SECURITY_ID in head
        named = instrument_in(head if is_named else dict(reversed(message.fields)))
        found = self.directory.find(named, request.instruments)
        for each in found:
            if len(found) > 1 or not is_whole:
                each.keeper.lose(_MISCOUNTED if len(found) == 1 else _UNNAMED)
            elif not request.sides:
                each.keeper.take_trades(entries, at)
            else:
                each.request_id, each.heard_ended_request = request_id, False
                each.keeper.take_snapshot(head, entries, at, message.get(tag.LAST_FRAGMENT) != "N")
                self._take_phase(each, message)
            self.directory.show(each)

    def _take_update(self, message: Message, at: datetime) -> None:
        head, entries, is_whole = read_entries(message)
        request = self._requests.get(request_id := message.get(tag.MD_REQ_ID), _UNASKED)
        named, own = instrument_in(head), [entry.instrument for entry in entries]
        is_about_one = bool(named) or len(request.instruments) == 1
        by_book: dict[Listing, list[Entry]] = {}
        for entry, stated in zip(entries, own, strict=True):
            named = _inherited(named, stated)
            found = self.directory.find(named, request.instruments)
            if len(found) != 1 or not (stated or is_about_one):
                found = self._holders(entry, found) or found
            if not (found or named):
                found = self.directory.find(next(filter(None, own), ()), request.instruments)
            if len(found) == 1:
                by_book.setdefault(found[0], []).append(entry)
            elif entry.kind in SIDES or not entry.kind:
                for each in found or self.directory.everything():
                    each.keeper.lose(_UNNAMED)
        for each, its_entries in by_book.items():
            if self._follows(each, request_id, request):
                each.keeper.take_updates(head, its_entries, at)
            if not is_whole:
                each.keeper.lose(_MISCOUNTED)
            self.directory.show(each)

    def _holders(self, entry: Entry, likely: list[Listing]) -> list[Listing]:
        """A change or a delete may name its entry by nothing but the id."""
        if entry.action == NEW:
            return []
        holders = [each for each in likely if each.keeper.has(entry)]
        return holders or [each for each in self.directory.everything() if each.keeper.has(entry)]

    def _follows(self, listing: Listing, request_id: str, request: _Request) -> bool:
        """A venue may go on with a subscription that was ended, beside the new one or for it."""
        if request.is_ended and request_id != listing.request_id:
            listing.heard_ended_request = True
            return not self._ignores_unsubscribing
        if listing.heard_ended_request and not self._ignores_unsubscribing:
            self._ignores_unsubscribing = True
            listing.keeper.lose("the feed sends each update twice")
        return True


def _inherited(before: tuple[Field, ...], stated: tuple[Field, ...]) -> tuple[Field, ...]:
    """An entry may state only how its instrument differs from that of the entry before it."""
    if not stated or any(number in (tag.SYMBOL, tag.SECURITY_ID) for number, _ in stated):
        return stated or before
    merged = dict(before) | dict(stated)
    if any(number in dict(before) and (number, value) not in before for number, value in stated):
        merged.pop(tag.SECURITY_ID, None)
    return tuple(merged.items())


def _legs_in(listing: Message) -> tuple[Leg, ...]:
    entries = listing.entries(tag.NO_LEGS)
    if not all(
        each.get(tag.LEG_SYMBOL) and each.get(tag.LEG_SIDE) in _LEG_SIDES for each in entries
    ):
        return ()
    return tuple(
        Leg(
            each.get(tag.LEG_SYMBOL),
            _LEG_SIDES[each.get(tag.LEG_SIDE)],
            read_number(each, tag.LEG_RATIO_QTY) or Decimal(1),
        )
        for each in entries
    )
