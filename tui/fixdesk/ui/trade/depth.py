"""What a ladder knows about one symbol, and how one of its rows reads."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import partial
from itertools import pairwise
from math import gcd
from statistics import median_low

from fixdesk.desk.desk import Desk
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.orders.order import Order
from fixdesk.orders.positions.pnl_text import UNKNOWN, size
from fixdesk.orders.positions.position import Position
from fixdesk.text import plain, rounded, trimmed
from fixdesk.ui.widgets.styles import SIDE_STYLES, Cells, Style, fit

Spelling = Callable[[Decimal], str]
_UNITS = ("", "k", "M", "bn")
# Quotes that stand closer than this many ticks are shown tick by tick.
_SPARSE_TICKS = 20
_ROWS_IN_THE_SPREAD = 2
# Only so many of a side decide the tick and the step. A whole book thins out far from the market.
_NEAR_LEVELS = 50
VOLUME_WIDTH = 6
_MULTIPLES = [Decimal(digit * 10**power) for power in range(10) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Columns:
    mine: int
    size: int
    price: int
    volume: int = 0

    @property
    def width(self) -> int:
        return 2 * (self.mine + self.size) + self.price + 2 + self.volume

    def within(self, width: int, *, with_volume: bool) -> "Columns":
        """From the columns that the figures need, those that fill `width`."""
        volume = VOLUME_WIDTH * (with_volume and self.width + VOLUME_WIDTH <= width)
        half = max((width - volume - self.price - 2) // 2, 2)
        if self.mine + self.size > half:
            mine = max(min(self.mine, half // 2), half - self.size)
        else:
            usual = min(half * 2 // 5 + (half > 9), 9)
            mine = max(self.mine, min(usual, half - self.size))
        return Columns(mine, half - mine, self.price, volume)

    def at(self, x: int) -> tuple[Side | None, bool]:
        """The side under a mouse position, and whether it is the column of my own orders."""
        left = self.mine + self.size
        right = left + self.price + 2
        if left <= x < right or (self.volume and x >= right + left):
            return None, False
        return (Side.BUY, x < self.mine) if x < left else (Side.SELL, x >= right + self.size)


def _places(number: Decimal) -> int:
    return max(-int(number.as_tuple().exponent), 0)


class Depth:
    def __init__(
        self, desk: Desk, symbol: str, moving: list[Order], learned_tick: Decimal | None
    ) -> None:
        self.moving = moving
        instrument = desk.profile.instruments[symbol]
        self.tick = self.step = instrument.tick or learned_tick
        self._places = 0
        self.book = desk.books.get(symbol) or Book()
        self._is_marked = self.book.is_in_doubt
        self.last = desk.last_price(symbol)
        self.mine = desk.blotter.working.levels(symbol)
        self.position = desk.blotter.positions().get(symbol) or Position()
        self._is_in_doubt = symbol in desk.blotter.doubts()
        self._nearest_the_average: Decimal | None = None
        book = self.book
        self.quoted = sorted({at for side in Side for at in book.prices(side, _NEAR_LEVELS)})
        own = [*self.mine, *([] if self.last is None else [self.last])]
        self._known = sorted([*reversed(book.prices(Side.BUY)), *book.prices(Side.SELL), *own])
        guesses = (book.best_bid, book.best_ask, self.last, *self.mine, instrument.reference_price)
        self.market = next((price for price in guesses if price is not None), None)

    def accepted_prices(self) -> set[Decimal]:
        """Those at which the venue has let an order rest. A trade may be between two ticks."""
        own = (at for at, sides in self.mine.items() if not any(x.doubtful for x in sides.values()))
        bids, asks = self.book.levels[Side.BUY], self.book.levels[Side.SELL]
        return {*own, *(at for at in self.quoted if at in bids or at in asks)}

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
        average, self._nearest_the_average = self.position.average_price, None
        if rows and average is not None and rows[-1] <= average <= rows[0]:
            self._nearest_the_average = min(rows, key=lambda price: abs(price - average))

    def position_cells(self) -> Cells:
        held = self.position
        if not (held.quantity or self._is_in_doubt):
            return []
        average = UNKNOWN if held.average_price is None else rounded(held.average_price)
        return [
            (" ◇ ", Style.ACCENT),
            *held_cells(held.quantity, is_in_doubt=self._is_in_doubt),
            (f" avg {average}" * bool(held.quantity), Style.PLAIN),
        ]

    def phase_lines(self) -> list[str]:
        lines = [self.book.phase.upper()] if self.book.phase else []
        if self.book.indicative and not self.book.stale:
            price, size = self.book.indicative
            lines.append(f"ind. {f'{trimmed(size)} @ ' if size else ''}{self.written(price)}")
        return lines

    def written(self, price: Decimal) -> str:
        places = _places(self.tick or price) if self.step == self.tick else self._places
        return f"{price:.{places}f}" if round(price, places) == price else plain(price)

    def cells(self, price: Decimal, columns: Columns) -> Cells:
        is_last, is_average = price == self.last, price == self._nearest_the_average
        style = Style.ACCENT if is_average else Style.STRONG if is_last else Style.PLAIN
        return [
            *self._side(price, Side.BUY, columns),
            (" " + fit(self.written(price), columns.price, right=True), style),
            ("◂", Style.MINE) if is_last else ("◇" if is_average else " ", Style.ACCENT),
            *reversed(self._side(price, Side.SELL, columns)),
            (self._volume_at(price, columns.volume), Style.QUIET),
        ]

    def _volume_at(self, price: Decimal, width: int) -> str:
        volume = width and self.book.volume.get(price)
        return _fitted(lambda spell: spell(volume), width) if volume else ""

    def needs(self, prices: list[Decimal], least: Columns) -> Columns:
        """With a space before each figure, so that two never read as one."""
        places = [(price, side) for price in prices for side in Side]
        return Columns(
            max([least.mine, *(len(self._mine_at(*place, trimmed)) + 1 for place in places)]),
            max([least.size, *(len(self._size_at(*place, trimmed)) + 1 for place in places)]),
            max([least.price, *(len(self.written(price)) for price in prices)]),
        )

    def _size_at(self, price: Decimal, side: Side, spell: Spelling) -> str:
        """Such as `18+5i`, for 18 direct and 5 implied. A feed may give a price with no size."""
        direct, implied = self.book.levels[side].get(price), self.book.implied[side].get(price)
        parts = [spell(direct) if direct else "", f"{spell(implied)}i" if implied else ""]
        return "+".join(filter(None, parts)) or "?" * (direct is not None)

    def _mine_at(self, price: Decimal, side: Side, spell: Spelling) -> str:
        if not (resting := self.mine.get(price, {}).get(side)):
            return ""
        is_moving = any(order in resting.orders for order in self.moving)
        marks = "s" * bool(resting.stops) + "?" * bool(resting.doubtful) + "↕" * is_moving
        return spell(resting.leaves) + marks

    def _side(self, price: Decimal, side: Side, columns: Columns) -> Cells:
        """My size, then the market's. One that is too wide for its column borrows the other's."""
        book = self.book
        if not (price in self.mine or price in book.levels[side] or price in book.implied[side]):
            return [(" " * (columns.mine + columns.size), Style.PLAIN)]
        mine, size = partial(self._mine_at, price, side), partial(self._size_at, price, side)
        for_mine, for_size = (len(text) + bool(text) for text in (mine(trimmed), size(trimmed)))
        both, width = columns.mine + columns.size, columns.mine
        if for_mine > columns.mine or for_size > columns.size:
            width = min(for_mine, max(both // 2, both - for_size))
        style = Style.QUIET if self._is_marked else SIDE_STYLES[side]
        return [(_fitted(mine, width), Style.MINE), (_fitted(size, both - width), style)]


def held_cells(quantity: Decimal, *, is_in_doubt: bool) -> Cells:
    style = Style.BUY if quantity > 0 else Style.SELL if quantity else Style.QUIET
    return [(size(quantity), style), ("?" * is_in_doubt, Style.BAD)]


def _fitted(write: Callable[[Spelling], str], width: int) -> str:
    """In full, or else as short as it has to be."""
    texts = (write(partial(_short, digits=digits)) for digits in (4, 3, 2, 1))
    if len(whole := write(trimmed)) < width:
        return whole.rjust(width)
    return next((text for text in texts if len(text) < width), "#" * (width - 1)).rjust(width)


def _short(size: Decimal, digits: int) -> str:
    """Such as 6M or 2.5k when that is exact, and ≈6.1M when it is not."""
    near = Context(prec=digits).plus(size)
    thousands = min(max(near.adjusted() // 3, 0), len(_UNITS) - 1)
    return f"{'≈' * (near != size)}{trimmed(near.scaleb(-3 * thousands))}{_UNITS[thousands]}"


def learned_tick(so_far: Decimal | None, prices: set[Decimal]) -> Decimal | None:
    """The largest step that all prices lie on. It is the tick, or a multiple of it."""
    if len(prices) < 2 and not so_far:
        return None
    steps = [so_far, *prices] if so_far else [*prices]
    places = max(map(_places, steps))
    step = Decimal(gcd(*(int(each.scaleb(places)) for each in steps))).scaleb(-places)
    return Decimal(trimmed(step))


def fitting_step(tick: Decimal, quoted: list[Decimal], book: Book) -> Decimal | None:
    """A step that keeps both sides in view, if `quoted` has enough prices to tell."""
    if len(quoted) < 2:
        return None
    gap = median_low(higher - lower for lower, higher in pairwise(quoted))
    if book.best_bid is not None and book.best_ask is not None:
        gap = max(gap, (book.best_ask - book.best_bid) / _ROWS_IN_THE_SPREAD)
    if gap < _SPARSE_TICKS * tick:
        return tick
    return max(tick * multiple for multiple in _MULTIPLES if tick * multiple <= gap)


def zoomed(tick: Decimal, step: Decimal, direction: int) -> Decimal:
    """The next coarser step for 1, and the next finer for -1."""
    beyond = [tick * each for each in _MULTIPLES if (tick * each - step) * direction > 0]
    return (min if direction > 0 else max)(beyond, default=step)
