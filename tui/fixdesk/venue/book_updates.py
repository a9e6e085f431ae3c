"""The entries of FIX snapshots and updates, applied to one book."""

from datetime import datetime
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.trading.book import Book, Entry
from fixdesk.trading.commands import Side
from fixdesk.trading.positions import Trade
from fixdesk.venue.terms import read_number

QUOTE_CONDITION, POSITION, LAST_FRAGMENT = 276, 290, 893

SIDES = {"0": Side.BUY, "1": Side.SELL}
TRADE = "2"

_EMPTY_BOOK = "J"
_IMPLIED = "K"
_NEW, _DELETE, _DELETE_THRU, _DELETE_FROM = "0", "2", "3", "4"


class BookKeeper:
    """A feed names an entry by its position, by its id or by its price."""

    def __init__(self, by_position: bool) -> None:
        self.book = Book(stale="no snapshot has come yet")
        self._by_position = by_position
        self._rows: dict[Side, list[object]] = {side: [] for side in Side}
        self._depth = 0
        self._inside_snapshot = False

    def take_snapshot(self, message: Message, at: datetime) -> None:
        entries = message.entries(tag.NO_MD_ENTRIES)
        # Some feeds send each trade as a snapshot of its own, which leaves the depth alone.
        only_trades = entries and all(entry.get(tag.MD_ENTRY_TYPE) == TRADE for entry in entries)
        if self._by_position or self.book.stale or not only_trades:
            if not self._inside_snapshot:
                self._clear()
            self.book.stale = ""
        self._inside_snapshot = message.get(LAST_FRAGMENT) == "N"
        self._depth = message.integer(tag.MARKET_DEPTH) or self._depth
        self.book.updated = at
        for entry in entries:
            self._apply(entry, at, is_snapshot=True)

    def take_update(self, entry: Message, at: datetime) -> None:
        self.book.updated = at
        self._apply(entry, at, is_snapshot=False)

    def _apply(self, entry: Message, at: datetime, is_snapshot: bool) -> None:
        kind, action = entry.get(tag.MD_ENTRY_TYPE), entry.get(tag.MD_UPDATE_ACTION, _NEW)
        side = SIDES.get(kind)
        if kind == TRADE:
            price = read_number(entry, tag.MD_ENTRY_PX)
            if price is not None and action != _DELETE:
                self.book.last_trade = Trade(price, at, read_number(entry, tag.MD_ENTRY_SIZE))
        elif kind == _EMPTY_BOOK:
            self._clear()
        elif side and action == _DELETE_THRU:
            self._rows[side].clear()
            self.book.clear(side)
        elif side and self._by_position and POSITION in entry:
            self._apply_at_position(entry, side, action, is_snapshot)
        elif action == _DELETE_FROM:
            self.book.stale = "the feed deleted rows by position, which this venue's file rules out"
        elif side or not kind:
            self._apply_by_key(entry, side, action, is_snapshot)

    def _apply_at_position(
        self, entry: Message, side: Side, action: str, is_snapshot: bool
    ) -> None:
        rows, position = self._rows[side], entry.integer(POSITION)
        if not (is_snapshot or 1 <= position <= len(rows) + (action == _NEW)):
            self.book.stale = self.book.stale or "the feed named a row that the book does not have"
        elif action == _NEW:
            rows.insert(max(position - 1, 0), key := object())
            self._put(key, side, entry, None)
            if self._depth:
                # The row that an insert pushes out of sight gets no delete of its own.
                self._delete_rows(side, slice(self._depth, None))
        elif action in (_DELETE, _DELETE_FROM):
            self._delete_rows(side, slice(position - 1 if action == _DELETE else 0, position))
        elif 1 <= position <= len(rows):
            key = rows[position - 1]
            self._put(key, side, entry, self.book.entry(key))

    def _apply_by_key(
        self, entry: Message, side: Side | None, action: str, is_snapshot: bool
    ) -> None:
        price = read_number(entry, tag.MD_ENTRY_PX)
        key = entry.get(tag.MD_ENTRY_ID) or (side, price, _is_implied(entry))
        known = self.book.entry(key)
        if known and action == _DELETE:
            self.book.remove(key)
        elif known and is_snapshot:
            more = read_number(entry, tag.MD_ENTRY_SIZE) or 0
            self.book.put(key, *known._replace(size=known.size + more))
        elif known:
            self._put(key, side or known.side, entry, known)
        elif side and price is not None and action != _DELETE:
            self._put(key, side, entry, None)
        elif side and price is None and tag.MD_ENTRY_ID not in entry and not is_snapshot:
            self.book.stale = "the feed sent a change with no price"

    def _put(self, key: object, side: Side, entry: Message, known: Entry | None) -> None:
        """What a change leaves out stays. An order with no price holds its row, unseen."""
        price, size = read_number(entry, tag.MD_ENTRY_PX), read_number(entry, tag.MD_ENTRY_SIZE)
        implied = _is_implied(entry)
        if known:
            price = known.price if price is None else price
            size = known.size if size is None else size
            implied = implied or (known.implied and QUOTE_CONDITION not in entry)
        if price is not None:
            self.book.put(key, side, price, size or Decimal(0), implied)

    def _delete_rows(self, side: Side, which: slice) -> None:
        for key in self._rows[side][which]:
            self.book.remove(key)
        del self._rows[side][which]

    def _clear(self) -> None:
        self.book.clear()
        for rows in self._rows.values():
            rows.clear()


def _is_implied(entry: Message) -> bool:
    return _IMPLIED in entry.get(QUOTE_CONDITION).split()
