"""The top of each book through time, rebuilt from recorded market data."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book

FIGURES = (
    *("bid", "bid_size", "ask", "ask_size", "last", "last_size"),
    *("implied_bid", "implied_bid_size", "implied_ask", "implied_ask_size"),
)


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
        for name, levels, best in (("bid", sides[Side.BUY], max), ("ask", sides[Side.SELL], min)):
            if levels:
                price = figures[prefix + name] = best(levels)
                figures[f"{prefix}{name}_size"] = levels[price]
    if trade := book.last_trade:
        figures["last"] = trade.price
        if trade.quantity is not None:
            figures["last_size"] = trade.quantity
    return figures
