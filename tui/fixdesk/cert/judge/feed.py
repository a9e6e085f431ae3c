"""Recorded market data: the top of each book through time, and HSVF messages with figures."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fixdesk.cert.cases.case import FEED_FIGURES
from fixdesk.cert.cases.expressions import Value
from fixdesk.hsvf import HEARTBEAT, Figures, HsvfMessage
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book, ascending


@dataclass(frozen=True, slots=True)
class Top:
    position: int
    at: datetime
    figures: dict[str, Decimal]


class Tops:
    def __init__(self) -> None:
        self._history: dict[str, list[Top]] = defaultdict(list)

    def note(self, symbol: str, book: Book, position: int, at: datetime) -> None:
        history, figures = self._history[symbol], _figures(book)
        if not (book.stale or (history and history[-1].figures == figures)):
            history.append(Top(position, at, figures))

    def since(self, symbol: str, position: int) -> list[Top]:
        """The top as it stood at `position`, and each later one."""
        history = self._history.get(symbol, [])
        return history[max(bisect_right(history, position, key=_position) - 1, 0) :]

    def at(self, symbol: str, position: int) -> Top | None:
        history = self._history.get(symbol, [])
        index = bisect_right(history, position, key=_position)
        return history[index - 1] if index else None


def _position(top: Top) -> int:
    return top.position


def _figures(book: Book) -> dict[str, Decimal]:
    figures = {}
    for prefix, sides in (("", book.levels), ("implied_", book.implied)):
        for name, levels, best in (("bid", sides[Side.BUY], -1), ("ask", sides[Side.SELL], 0)):
            if levels:
                price = figures[prefix + name] = ascending(levels)[best]
                figures[f"{prefix}{name}_size"] = levels[price]
    if trade := book.last_trade:
        figures["last"] = trade.price
        if trade.quantity is not None:
            figures["last_size"] = trade.quantity
    return figures


@dataclass(eq=False, slots=True)
class FeedRecord:
    """`position` is how many FIX messages had been recorded when it came."""

    position: int
    at: datetime
    message: HsvfMessage
    raw: bytes
    figures: dict[str, Value]
    follows_gap: bool


class FeedRecording:
    def __init__(self) -> None:
        self.records: list[FeedRecord] = []
        self._books: dict[tuple[tuple[int, str], ...], Figures] = {}
        self._sequence: int | None = None

    def pass_over(self, message: HsvfMessage) -> Figures:
        """Keeps only what the message did to its book, and returns that book."""
        self._sequence = message.sequence or self._sequence
        book = self._books.setdefault(tuple(sorted(message.instrument.items())), Figures())
        book.apply(message)
        return book

    def add(self, message: HsvfMessage, raw: bytes, at: datetime, position: int) -> None:
        expected = (self._sequence or 0) + (message.type != HEARTBEAT)
        is_gap = bool(message.problem) or (
            self._sequence is not None and message.sequence > expected
        )
        book = self.pass_over(message)
        figures: dict[str, Value] = {
            name: value.strip() if isinstance(value, str) else Decimal(value)
            for name, value in message.fields.items()
            if name in FEED_FIGURES and not name.startswith(("bid", "ask"))
        }
        for side, levels in (("bid", book.bids), ("ask", book.asks)):
            if levels:
                figures[side], figures[f"{side}_size"] = levels[0]
        figures["type"] = message.family
        self.records.append(FeedRecord(position, at, message, raw, figures, is_gap))
