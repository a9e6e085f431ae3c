"""What a ladder knows about one symbol, and how one of its rows reads."""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass
from decimal import Decimal

from fixdesk.desk.desk import Desk
from fixdesk.text import plain, trimmed
from fixdesk.trading.book import Book
from fixdesk.trading.commands import Side
from fixdesk.trading.order import Order
from fixdesk.ui.ink import SIDE_INKS, Cells, Ink, fit


@dataclass(frozen=True)
class Columns:
    mine: int
    size: int
    price: int

    @classmethod
    def within(cls, width: int, price: int, widest_size: int = 0) -> "Columns":
        half = max((width - price - 2) // 2, 2)
        mine = min(half * 2 // 5 + (half > 9), 9, max(half - widest_size, 2))
        return cls(mine, half - mine, price)

    def at(self, x: int) -> tuple[Side | None, bool]:
        """The side under a mouse position, and whether it is the column of my own orders."""
        left = self.mine + self.size
        right = left + self.price + 2
        if left <= x < right:
            return None, False
        return (Side.BUY, x < self.mine) if x < left else (Side.SELL, x >= right + self.size)


def _places(number: Decimal) -> int:
    return max(-int(number.as_tuple().exponent), 0)


class Depth:
    def __init__(self, desk: Desk, symbol: str) -> None:
        instrument = desk.profile.instruments[symbol]
        self.tick = self.step = instrument.tick
        self._places = 0
        self.book = desk.feed.books.get(symbol) or Book()
        self.last = desk.last_price(symbol)
        self.mine = desk.blotter.working.levels(symbol)
        book = self.book
        sides = (*book.levels.values(), *book.implied.values())
        self.quoted = sorted({price for side in sides for price in side})
        self._known = sorted(
            {*self.quoted, *self.mine, *([] if self.last is None else [self.last])}
        )
        guesses = (book.best_bid, book.best_ask, self.last, *self.mine, instrument.reference_price)
        self.market = next((price for price in guesses if price is not None), None)

    def keep_a_row_for(self, price: Decimal) -> None:
        insort(self._known, price)

    def orders_at(self, price: Decimal | None) -> list[Order]:
        sides = {} if price is None else self.mine.get(price, {})
        orders = (order for resting in sides.values() for order in resting.orders)
        return sorted(orders, key=lambda order: order.number)

    def beside(self, price: Decimal, direction: int) -> Decimal | None:
        """The next row's price: a step away, or a nearer one at which something stands."""
        known = self._known
        place = bisect_right(known, price) if direction > 0 else bisect_left(known, price) - 1
        beyond = known[max(place, 0) : place + 1]
        if self.step:
            steps = (price / self.step).to_integral_value(
                "ROUND_FLOOR" if direction > 0 else "ROUND_CEILING"
            )
            beyond.append((steps + direction) * self.step)
        return (min if direction > 0 else max)(beyond, default=None)

    def walk(self, price: Decimal, rows: int) -> list[Decimal]:
        """`price`, then up to that many rows above it, or below it if negative."""
        prices = [price]
        while len(prices) <= abs(rows):
            if (following := self.beside(prices[-1], 1 if rows > 0 else -1)) is None:
                break
            prices.append(following)
        return prices

    def write_for(self, rows: list[Decimal]) -> None:
        """Rows that stand many ticks apart need fewer decimals than the tick has."""
        self._places = max(_places(each.normalize()) for each in (self.step or Decimal(1), *rows))

    def written(self, price: Decimal) -> str:
        places = _places(self.tick or price) if self.step == self.tick else self._places
        return f"{price:.{places}f}" if round(price, places) == price else plain(price)

    def cells(self, price: Decimal, columns: Columns, moving: list[Order]) -> Cells:
        is_last = price == self.last
        return [
            self._mine(price, Side.BUY, columns, moving),
            self._size(price, Side.BUY, columns),
            (
                " " + fit(self.written(price), columns.price, right=True),
                Ink.STRONG if is_last else Ink.PLAIN,
            ),
            ("◂" if is_last else " ", Ink.MINE),
            self._size(price, Side.SELL, columns),
            self._mine(price, Side.SELL, columns, moving),
        ]

    def size_at(self, price: Decimal, side: Side) -> str:
        """Such as `18+5i`, for 18 direct and 5 implied."""
        direct, implied = self.book.levels[side].get(price), self.book.implied[side].get(price)
        parts = [trimmed(direct) if direct else "", f"{trimmed(implied)}i" if implied else ""]
        return "+".join(filter(None, parts))

    def _size(self, price: Decimal, side: Side, columns: Columns) -> tuple[str, Ink]:
        text = fit(self.size_at(price, side), columns.size, right=True)
        return text, Ink.QUIET if self.book.stale else SIDE_INKS[side]

    def _mine(
        self, price: Decimal, side: Side, columns: Columns, moving: list[Order]
    ) -> tuple[str, Ink]:
        text = ""
        if resting := self.mine.get(price, {}).get(side):
            text = trimmed(resting.leaves) + "s" * bool(resting.stops)
            text += "?" * bool(resting.doubtful) + "↕" * any(x in resting.orders for x in moving)
        return fit(text, columns.mine, right=True), Ink.MINE
