"""One client's view of one book: a snapshot, then its changes, totalled by price."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.securities import BOOK_TYPE, BY_PRICE
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, Trade
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.fix.values import timestamp
from fixdesk.text import trimmed
from fixdesk.trading.commands import Side

SIDES = {"0": Side.BUY, "1": Side.SELL}
TRADE = "2"

_NEW, _CHANGE, _DELETE = "0", "1", "2"
_DATE, _TIME, _QUOTE_CONDITION, _POSITION = 272, 273, 276, 290
_IMPLIED = "K"

# The size at each price, with whether it is implied. The best comes first.
_Rows = dict[tuple[Decimal, bool], Decimal]


class _Entry(NamedTuple):
    action: str
    kind: str
    price: Decimal
    size: Decimal
    implied: bool = False
    position: int = 0


@dataclass
class Subscription:
    session: Session
    request_id: str
    market: Market
    book: Book
    instrument: list[Field]
    entry_types: set[str]
    depth: int | None
    incremental: bool
    by_position: bool
    _sent: dict[str, _Rows] = field(default_factory=dict)

    def send_snapshot(self) -> None:
        self._sent.clear()
        entries = self._book_changes()
        if (trade := self.book.last_trade) and trade.quantity:
            entries += self._trades([trade])
        body = [(tag.MD_REQ_ID, self.request_id), *self.instrument]
        body.append((tag.NO_MD_ENTRIES, str(len(entries))))
        for entry in entries:
            body += [(tag.MD_ENTRY_TYPE, entry.kind), *self._book_type(), *self._figures(entry)]
        self.session.send(msgtype.MARKET_DATA_SNAPSHOT, body)

    def send_changes(self, trades: list[Trade]) -> None:
        entries = [*self._trades(trades), *self._book_changes()]
        if entries and self.incremental:
            self._send_update(entries)
        elif entries:
            self.send_snapshot()

    def _send_update(self, entries: list[_Entry]) -> None:
        body = [(tag.MD_REQ_ID, self.request_id), *self._book_type()]
        body.append((tag.NO_MD_ENTRIES, str(len(entries))))
        for entry in entries:
            body += [(tag.MD_UPDATE_ACTION, entry.action), (tag.MD_ENTRY_TYPE, entry.kind)]
            body += [*self.instrument, *self._figures(entry)]
        self.session.send(msgtype.MARKET_DATA_UPDATE, body)

    def _trades(self, trades: list[Trade]) -> list[_Entry]:
        return [
            _Entry(_NEW, TRADE, trade.price, trade.quantity)
            for trade in trades
            if trade.symbol == self.book.symbol and TRADE in self.entry_types
        ]

    def _book_changes(self) -> list[_Entry]:
        """A position counts the rows as they stand after the entries before it."""
        deletions: list[_Entry] = []
        others: list[_Entry] = []
        for kind in filter(self.entry_types.__contains__, SIDES):
            before, rows = self._sent.get(kind, {}), self._rows(SIDES[kind])
            self._sent[kind] = rows
            gone = [(position, row) for position, row in enumerate(before, 1) if row not in rows]
            for earlier, (position, (price, implied)) in enumerate(gone):
                deletions.append(_Entry(_DELETE, kind, price, ZERO, implied, position - earlier))
            for position, (row, size) in enumerate(rows.items(), 1):
                if before.get(row) != size:
                    action = _CHANGE if row in before else _NEW
                    others.append(_Entry(action, kind, row[0], size, row[1], position))
        # Deletions go first, so that the client's book is never crossed on the way.
        return deletions + others

    def _rows(self, side: Side) -> _Rows:
        rows = {(price, False): size for price, size in self.book.levels(side, self.depth)}
        if implied := self.market.implieds.best(self.book.symbol, side):
            rows[implied.price, True] = implied.size
        in_order = sorted(rows, key=lambda row: row[0], reverse=side is Side.BUY)
        return {row: rows[row] for row in in_order[: self.depth]}

    def _book_type(self) -> list[Field]:
        return [(BOOK_TYPE, BY_PRICE)] if self.by_position else []

    def _figures(self, entry: _Entry) -> list[Field]:
        fields = [(tag.MD_ENTRY_PX, trimmed(entry.price)), (tag.MD_ENTRY_SIZE, trimmed(entry.size))]
        condition = (_QUOTE_CONDITION, _IMPLIED if entry.implied else "")
        if not self.by_position:
            return [*fields, condition]
        day, time = timestamp(self.market.clock()).split("-")
        position = (_POSITION, str(entry.position or ""))
        return [*fields, (_DATE, day), (_TIME, time), condition, position]
