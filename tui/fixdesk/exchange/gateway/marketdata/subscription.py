"""One client's view of one book: a snapshot, then its changes, in one of the standard's ways."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.marketdata.security_list import BY_PRICE
from fixdesk.exchange.matching.auction import Indication, indication
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, Trade
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import Side
from fixdesk.text import trimmed
from fixdesk.venue.practice import BookUpdates

SIDES = {"0": Side.BUY, "1": Side.SELL}
TRADE = "2"

_NEW, _CHANGE, _DELETE = "0", "1", "2"
_IMPLIED = "K"
_OPENING_PRICE, _TRADING_STATE = "4", "c"
_THEORETICAL = "5"
_PRE_OPEN, _OPEN = "21", "17"
_PLACE_TAGS = {"by-position": tag.MD_ENTRY_POSITION_NO, "by-level": tag.MD_PRICE_LEVEL}
_WITH_IDS = ("by-id", "by-new-id", "by-reference", "by-order")


class _Row(NamedTuple):
    price: Decimal
    size: Decimal
    implied: bool = False
    id: str = ""


# By what makes a row the same row. The best comes first.
_Rows = dict[Hashable, _Row]


class _Entry(NamedTuple):
    action: str
    kind: str
    row: _Row
    place: int = 0
    ref_id: str = ""


@dataclass
class Subscription:
    session: Session
    request_id: str
    market: Market
    book: Book
    instrument: list[Field]
    entry_types: set[str]
    depth: int | None
    way: BookUpdates
    ids: Iterator[int]
    states_depth: bool
    states_book_type: bool
    required_in_a_delete: set[int]
    states_sizes: bool
    _sent: dict[tuple[str, int], _Rows] = field(default_factory=dict)
    _was_pre_open: bool = False
    _indicated: Indication | None = None

    def send_snapshot(self) -> None:
        self._sent.clear()
        entries = [*self._auction_changes(in_full=True), *self._book_changes()]
        if (trade := self.book.last_trade) and trade.quantity:
            entries += self._trades([trade])
        body = [(tag.MD_REQ_ID, self.request_id), *self.instrument]
        body += [(tag.MARKET_DEPTH, str(self.depth))] * self.states_depth
        body.append((tag.NO_MD_ENTRIES, str(len(entries))))
        for entry in entries:
            body += [(tag.MD_ENTRY_TYPE, entry.kind), *self._book_type()]
            body += [(tag.MD_ENTRY_ID, entry.row.id), *self._figures(entry, is_snapshot=True)]
        self.session.send(msgtype.MARKET_DATA_SNAPSHOT, body)

    def send_changes(self, trades: list[Trade]) -> None:
        if self.way == "snapshots" and self._was_pre_open != self.book.is_pre_open:
            self.send_snapshot()
            return
        entries = [*self._auction_changes(), *self._trades(trades), *self._book_changes()]
        if entries and self.way != "snapshots":
            self._send_update(entries)
        elif entries:
            self.send_snapshot()

    def _send_update(self, entries: list[_Entry]) -> None:
        body = [(tag.MD_REQ_ID, self.request_id), *self._book_type()]
        body.append((tag.NO_MD_ENTRIES, str(len(entries))))
        for entry in entries:
            body.append((tag.MD_UPDATE_ACTION, entry.action))
            if (
                entry.action == _DELETE
                and entry.row.id
                and self.required_in_a_delete <= {tag.SYMBOL}
            ):
                body.append((tag.MD_ENTRY_ID, entry.row.id))
                body += self.instrument if self.required_in_a_delete else []
                continue
            body += [(tag.MD_ENTRY_TYPE, entry.kind), (tag.MD_ENTRY_ID, entry.row.id)]
            body += [(tag.MD_ENTRY_REF_ID, entry.ref_id), *self.instrument]
            body += self._figures(entry, is_snapshot=False)
        self.session.send(msgtype.MARKET_DATA_UPDATE, body)

    def _trades(self, trades: list[Trade]) -> list[_Entry]:
        return [
            _Entry(_NEW, TRADE, _Row(trade.price, trade.quantity))
            for trade in trades
            if trade.symbol == self.book.symbol and TRADE in self.entry_types
        ]

    def _auction_changes(self, *, in_full: bool = False) -> list[_Entry]:
        """A book that has always been open says nothing of its phase."""
        is_pre_open, entries = self.book.is_pre_open, []
        due, before = indication(self.book) if is_pre_open else None, self._indicated
        if is_pre_open != self._was_pre_open or (in_full and is_pre_open):
            entries.append(_Entry(_NEW, _TRADING_STATE, _Row(ZERO, ZERO)))
        if due and (in_full or due != before):
            entries.append(_Entry(_NEW, _OPENING_PRICE, _Row(*due)))
        elif before and not (due or in_full):
            entries.append(_Entry(_DELETE, _OPENING_PRICE, _Row(*before)))
        self._was_pre_open, self._indicated = is_pre_open, due
        return entries

    def _book_changes(self) -> list[_Entry]:
        entries: list[_Entry] = []
        for kind in filter(self.entry_types.__contains__, SIDES):
            for number, rows in enumerate(self._lists(SIDES[kind])):
                entries += self._changes(kind, self._sent.get((kind, number), {}), rows)
                self._sent[kind, number] = rows
        # Deletions go first, so that the client's book is never crossed on the way.
        return sorted(entries, key=lambda entry: entry.action != _DELETE)

    def _changes(self, kind: str, before: _Rows, rows: _Rows) -> Iterator[_Entry]:
        """Gives `rows` their ids. A place is as the entries before it leave the rows."""
        gone = {key: place for place, key in enumerate(before, 1) if key not in rows}
        new = {key: place for place, key in enumerate(rows, 1) if key not in before}
        is_a_move = len(gone) == 1 and [*gone.values()] == [*new.values()]
        if is_a_move and self.way in ("by-reference", "by-level"):
            before = before | {next(iter(new)): before[gone.popitem()[0]]}
        for earlier, (key, place) in enumerate(gone.items()):
            if not self._is_pushed_out(before[key], rows, SIDES[kind]):
                yield _Entry(_DELETE, kind, before[key]._replace(size=ZERO), place - earlier)
        for place, (key, row) in enumerate(rows.items(), 1):
            old = before.get(key)
            if old and old._replace(id="") == row:
                rows[key] = old
                continue
            if old and self.way == "by-new-id":
                yield _Entry(_DELETE, kind, old)
                old = None
            ref_id = old.id if old and self.way == "by-reference" else ""
            if self.way in _WITH_IDS:
                rows[key] = row._replace(id=old.id if old and not ref_id else str(next(self.ids)))
            yield _Entry(_CHANGE if old else _NEW, kind, rows[key], place, ref_id)

    def _is_pushed_out(self, row: _Row, rows: _Rows, side: Side) -> bool:
        """Where rows are numbered, the client drops such a one by itself."""
        if self.way not in _PLACE_TAGS or len(rows) != self.depth:
            return False
        last = next(reversed(rows.values())).price
        return row.price < last if side is Side.BUY else row.price > last

    def _lists(self, side: Side) -> list[_Rows]:
        """By level, the implied row is numbered apart."""
        levels = dict(self.book.levels(side, self.depth))
        rows: _Rows = {price: _Row(price, size) for price, size in levels.items()}
        if self.way == "by-order":
            orders = takewhile(lambda each: each[0] in levels, self.book.orders(side))
            rows = {order: _Row(price, order.shown) for price, order in orders}
        implied: _Rows = {}
        if best := self.market.implieds.best(self.book.symbol, side):
            implied[best.price, _IMPLIED] = _Row(best.price, best.size, True)
        if self.way in ("by-level", "by-order"):
            return [rows, implied]
        rows |= implied
        in_order = sorted(rows, key=lambda key: rows[key].price, reverse=side is Side.BUY)
        return [{key: rows[key] for key in in_order[: self.depth]}]

    def _book_type(self) -> list[Field]:
        return [(tag.MD_BOOK_TYPE, BY_PRICE)] if self.states_book_type else []

    def _figures(self, entry: _Entry, is_snapshot: bool) -> list[Field]:
        row, is_old_trade = entry.row, is_snapshot and entry.kind == TRADE
        fields = [(tag.MD_ENTRY_PX, trimmed(row.price))]
        fields += [(tag.MD_ENTRY_SIZE, trimmed(row.size))] * self.states_sizes
        if entry.kind == _TRADING_STATE:
            fields = []
        moment = self.book.last_trade_at if is_old_trade else None
        if moment or self.way == "by-position":
            day, time = timestamp(moment or self.market.clock()).split("-")
            fields += [(tag.MD_ENTRY_DATE, day), (tag.MD_ENTRY_TIME, time)]
        fields.append((tag.QUOTE_CONDITION, _IMPLIED if row.implied else ""))
        if entry.kind == _TRADING_STATE:
            fields.append(
                (tag.SECURITY_TRADING_STATUS, _PRE_OPEN if self.book.is_pre_open else _OPEN)
            )
        elif entry.kind == _OPENING_PRICE:
            fields.append((tag.OPEN_CLOSE_SETTL_FLAG, _THEORETICAL))
        if entry.place and self.way in _PLACE_TAGS:
            fields.append((_PLACE_TAGS[self.way], str(entry.place)))
        return fields
