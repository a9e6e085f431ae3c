"""FIX market data: the request, and snapshots and updates applied to books."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.trading.book import Book
from fixdesk.trading.commands import Side
from fixdesk.trading.positions import Trade
from fixdesk.venue.instruments import Instrument
from fixdesk.venue.terms import read_number

_SIDES = {"0": Side.BUY, "1": Side.SELL}
_TRADE = "2"
_EMPTY_BOOK = "J"
_DELETE = "2"
_SUBSCRIBE = "1"
_INCREMENTAL = "1"


def subscription(request_id: str, instrument: Instrument, depth: int) -> list[Field]:
    entry_types = [*_SIDES, _TRADE]
    return [
        (tag.MSG_TYPE, msgtype.MARKET_DATA_REQUEST),
        (tag.MD_REQ_ID, request_id),
        (tag.SUBSCRIPTION_REQUEST_TYPE, _SUBSCRIBE),
        (tag.MARKET_DEPTH, str(depth)),
        (tag.MD_UPDATE_TYPE, _INCREMENTAL),
        (tag.NO_MD_ENTRY_TYPES, str(len(entry_types))),
        *((tag.MD_ENTRY_TYPE, entry_type) for entry_type in entry_types),
        (tag.NO_RELATED_SYM, "1"),
        *((number, value) for number, value in instrument.fields.items() if value),
    ]


def apply_market_data(
    message: Message, at: datetime, book_of: Callable[[Message], Book | None]
) -> None:
    """`book_of` gives the book that a message or an entry names, if it names one."""
    entries = message.entries(tag.NO_MD_ENTRIES)
    is_snapshot = message.type == msgtype.MARKET_DATA_SNAPSHOT
    book = book_of(message)
    if is_snapshot and book:
        # Some feeds send each trade as a snapshot of its own, which leaves the depth alone.
        if not entries or any(entry.get(tag.MD_ENTRY_TYPE) != _TRADE for entry in entries):
            book.clear()
            book.stale = ""
        book.updated = at
    for entry in entries:
        # An update's entry without an instrument belongs to that of the entry before it.
        book = book if is_snapshot else book_of(entry) or book
        if book:
            _apply_entry(book, entry, at, is_snapshot)


def _apply_entry(book: Book, entry: Message, at: datetime, is_snapshot: bool) -> None:
    book.updated = at
    kind = entry.get(tag.MD_ENTRY_TYPE)
    side = _SIDES.get(kind)
    price, size = read_number(entry, tag.MD_ENTRY_PX), read_number(entry, tag.MD_ENTRY_SIZE)
    deleted = entry.get(tag.MD_UPDATE_ACTION) == _DELETE
    key: object = entry.get(tag.MD_ENTRY_ID) or (side, price)
    known = book.entry(key)
    if kind == _TRADE:
        if price is not None and not deleted:
            book.last_trade = Trade(price, at, size)
    elif kind == _EMPTY_BOOK:
        book.clear()
    elif deleted and known:
        book.remove(key)
    elif known:
        if is_snapshot and size is not None:
            size += known[2]
        new_price = known[1] if price is None else price
        book.put(key, side or known[0], new_price, known[2] if size is None else size)
    elif side and price is not None and not deleted:
        book.put(key, side, price, size or Decimal(0))
    elif side and price is None and tag.MD_ENTRY_ID not in entry and not is_snapshot:
        book.stale = "the feed sent a change with no price"
