"""HSVF messages folded into books, under the user's names for instruments."""

from datetime import datetime

from fixdesk import hsvf
from fixdesk.fix.message import Message
from fixdesk.trading.book import Book
from fixdesk.trading.commands import Side
from fixdesk.trading.positions import Trade
from fixdesk.venue.instruments import Instruments

GAP = "feed messages were missed"
REPLAYING = "the feed is being replayed"


class HsvfBooks:
    """A message names only some levels, so after a gap books are stale until a replay."""

    def __init__(self, instruments: Instruments, books: dict[str, Book] | None = None) -> None:
        self.books = {} if books is None else books
        self.doubt = ""
        self._instruments = instruments
        self._figures: dict[tuple[tuple[int, str], ...], hsvf.Figures] = {}
        self._trades: dict[hsvf.Figures, Trade | None] = {}
        self._last_number = self._replaying_to = 0

    def symbols_in(self, message: hsvf.HsvfMessage) -> list[str]:
        """Every name that the user has for its instrument, or else one made of its key."""
        return self._names(message.instrument) if message.instrument else []

    def take(self, message: hsvf.HsvfMessage, at: datetime) -> list[str]:
        """Returns the symbols that the message was about."""
        is_heartbeat = message.type == hsvf.HEARTBEAT
        if message.sequence == 1 and not is_heartbeat:
            self.start_again()
        expected = self._last_number + (not is_heartbeat)
        if message.problem:
            self.lose(f"a feed message could not be read: {message.problem}")
        elif self._last_number and message.sequence > expected:
            self.lose(GAP)
        elif message.sequence < expected:
            return []
        self._last_number = max(message.sequence, self._last_number)
        if self.doubt == REPLAYING and (is_heartbeat or message.sequence >= self._replaying_to):
            self.lose("")
        if not message.instrument:
            return []
        figures = self._figures.setdefault(tuple(message.instrument.items()), hsvf.Figures())
        figures.apply(message)
        last, price = self._trades.get(figures), figures.last_price
        if message.family == "C" or price != (last.price if last else None):
            self._trades[figures] = None if price is None else Trade(price, at, figures.last_size)
        symbols = self.symbols_in(message)
        for symbol in symbols:
            self._draw(symbol, figures, at)
        return symbols

    def lose(self, reason: str) -> None:
        self.doubt = reason
        for book in self.books.values():
            book.stale = reason

    def start_again(self) -> None:
        """The books stay stale until the replay is back where the feed was."""
        self._replaying_to, self._last_number = self._last_number or self._replaying_to, 0
        self.lose(REPLAYING)
        for book in self.books.values():
            book.clear()
        self._figures.clear()
        self._trades.clear()

    def adopt(self, symbol: str, at: datetime) -> None:
        """Give a name that was just defined the book that its instrument has had all along."""
        for key, figures in self._figures.items():
            if symbol in self._names(dict(key)):
                self._draw(symbol, figures, at)

    def _names(self, key: dict[int, str]) -> list[str]:
        names = [x.symbol for x in self._instruments if hsvf.is_same_instrument(x.fields, key)]
        return names or [self._instruments.symbol_in(Message(key.items()))]

    def _draw(self, symbol: str, figures: hsvf.Figures, at: datetime) -> None:
        book = self.books.setdefault(symbol, Book())
        book.clear()
        for side, direct, implied in (
            (Side.BUY, figures.bids, figures.implied_bid),
            (Side.SELL, figures.asks, figures.implied_ask),
        ):
            for depth, level in enumerate(direct):
                book.put((side, depth), side, level.price, level.size)
            if implied:
                book.put((side, "implied"), side, implied.price, implied.size, implied=True)
        book.last_trade, book.updated, book.stale = self._trades.get(figures), at, self.doubt
