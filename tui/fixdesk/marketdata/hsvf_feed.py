"""HSVF messages folded into books, under the user's names for instruments."""

from datetime import UTC, datetime
from decimal import Decimal
from textwrap import wrap
from zoneinfo import ZoneInfo

from fixdesk import hsvf
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import TOLERATED_SKEW, read_timestamp
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.marketdata.directory import book_of_several, names_apart
from fixdesk.marketdata.volume import add_volume
from fixdesk.orders.contract import Contract
from fixdesk.orders.positions.position import Trade
from fixdesk.venue.instruments import Instruments

GAP = "feed messages were missed"
REPLAYING = "the feed is being replayed"

_OUT_OF_ORDER = "the feed's levels are out of order"
# A trade, and its cancellation.
_VOLUME_SIGNS = {"C": 1, "I": -1}

_Key = tuple[Field, ...]


class HsvfBooks:
    """A message names only some levels, so after a gap books are stale until a replay."""

    def __init__(
        self, instruments: Instruments, zone: str, books: dict[str, Book] | None = None
    ) -> None:
        self.books = {} if books is None else books
        self.doubt = ""
        self._instruments, self._zone = instruments, ZoneInfo(zone)
        self._figures: dict[_Key, hsvf.Figures] = {}
        self._keys_of: dict[str, dict[_Key, str]] = {}
        self._trades: dict[hsvf.Figures, Trade | None] = {}
        self._volumes: dict[hsvf.Figures, dict[Decimal, Decimal]] = {}
        self._last_number = self._replaying_to = 0

    def take(self, message: hsvf.HsvfMessage, at: datetime) -> None:
        is_heartbeat = message.type == hsvf.HEARTBEAT
        if message.sequence == 1 and not is_heartbeat:
            self.start_again()
        expected = self._last_number + (not is_heartbeat)
        if message.problem:
            self.lose(f"a feed message could not be read: {message.problem}")
        elif self._last_number and message.sequence > expected:
            self.lose(GAP)
        elif message.sequence < expected:
            return
        self._last_number = max(message.sequence, self._last_number)
        if self.doubt == REPLAYING and (is_heartbeat or message.sequence >= self._replaying_to):
            self.lose("")
        if is_heartbeat and not self.doubt:
            # It repeats the last number, which shows that no book has changed unseen.
            for book in self.books.values():
                book.updated = at
        if not message.instrument:
            return
        key = tuple(message.instrument.items())
        figures = self._figures.setdefault(key, hsvf.Figures())
        figures.apply(message)
        last, price = self._trades.get(figures), figures.last_price
        if message.family == "C" or price != (last.price if last else None):
            time = self._time_of(message, at)
            self._trades[figures] = None if price is None else Trade(price, time, figures.last_size)
        if sign := _VOLUME_SIGNS.get(message.family):
            traded, size = message.fields.get("price"), message.fields.get("volume")
            if isinstance(traded, Decimal) and isinstance(size, Decimal):
                add_volume(self._volumes.setdefault(figures, {}), traded, sign * size)
        for symbol in self._names(message.instrument):
            self._show(symbol, key, at)

    def lose(self, reason: str) -> None:
        self.doubt = reason
        for name, book in self.books.items():
            if len(self._keys_of.get(name, ())) < 2:
                book.stale = reason or ("" if _is_in_order(book) else _OUT_OF_ORDER)

    def start_again(self) -> None:
        """The books stay stale until the replay is back where the feed was."""
        self._replaying_to, self._last_number = self._last_number or self._replaying_to, 0
        self.lose(REPLAYING)
        for book in self.books.values():
            for sizes in (*book.levels.values(), *book.implied.values()):
                sizes.clear()
        self._figures.clear()
        self._trades.clear()
        self._volumes.clear()

    def adopt(self, symbol: str, at: datetime) -> None:
        """Give a name that was just defined the book that its instrument has had all along."""
        self._keys_of.pop(symbol, None)
        self.books.pop(symbol, None)
        for key in self._figures:
            if symbol in self._names(dict(key)):
                self._show(symbol, key, at)

    def _time_of(self, message: hsvf.HsvfMessage, at: datetime) -> datetime:
        """A replay brings the trades of the whole day."""
        local = read_timestamp(f"{message.time[:8]}-{':'.join(wrap(message.time[8:14], 2))}")
        time = local.replace(tzinfo=self._zone).astimezone(UTC) if local else at
        return at if time > at - TOLERATED_SKEW else time

    def _names(self, key: dict[int, str]) -> list[str]:
        """Every name that the user has for the instrument, or else one made of its key."""
        names = [x.symbol for x in self._instruments if hsvf.is_same_instrument(x.fields, key)]
        return names or [self._instruments.symbol_in(Message(key.items()))]

    def _show(self, symbol: str, key: _Key, at: datetime) -> None:
        sharing = self._keys_of.setdefault(symbol, {})
        if key not in sharing:
            sharing[key] = symbol
            if len(sharing) > 1:
                names = names_apart(symbol.split()[0], list(map(Contract, sharing)))
                sharing.update(zip(list(sharing), names, strict=True))
                self.books[symbol] = book_of_several(names)
                for other in self._figures.keys() & sharing.keys():
                    self._draw(sharing[other], other, at)
        self._draw(sharing[key], key, at)

    def _draw(self, name: str, key: _Key, at: datetime) -> None:
        book, figures = self.books.setdefault(name, Book()), self._figures[key]
        for side, direct, implied in (
            (Side.BUY, figures.bids, figures.implied_bid),
            (Side.SELL, figures.asks, figures.implied_ask),
        ):
            book.levels[side], book.implied[side] = dict(direct), dict([implied] if implied else [])
        book.last_trade, book.updated, book.contract = self._trades.get(figures), at, Contract(key)
        book.volume = self._volumes.get(figures, {})
        book.stale = self.doubt or ("" if _is_in_order(book) else _OUT_OF_ORDER)


def _is_in_order(book: Book) -> bool:
    """Its levels stand as the feed numbers them."""
    sides = book.levels.items()
    return all([*sizes] == sorted(sizes, reverse=side is Side.BUY) for side, sizes in sides)
