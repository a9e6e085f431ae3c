"""Seeded background traders, who keep a ladder in each listed book and move it."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from random import Random

from fixdesk.errors import InputError
from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import TRADERS, Order, Terms
from fixdesk.lines.commands import Side, TimeInForce

LEVELS = 10
LOTS_AT_A_LEVEL = (10, 80)
LOTS_IN_A_TRADE = (1, 12)
LOTS_IN_A_SWEEP = 200
MOVE_SHARE, TRADE_SHARE = 0.08, 0.35
# This many ticks away from its anchor, the price can only move back.
ROAMING_TICKS = 12


class Traders:
    def __init__(self, market: Market, seed: int, still: bool) -> None:
        self.still = still
        self._market = market
        self._seed = seed
        self._crowds: dict[str, _Crowd] = {}
        self._stood_down: set[str] = set()

    def introduce(self, book: Book, price: Decimal | None) -> None:
        """Follow a new listing, tick or price, unless someone has taken the book over."""
        crowd = self._crowds.get(book.symbol)
        if price is None and crowd:
            price = crowd.bid
        if price is None or book.tick is None:
            return
        with self._market.one_event():
            if crowd:
                crowd.withdraw()
            self._gather(book, book.quote_step or book.tick, price)

    def stand_down(self, symbol: str) -> bool:
        """True if they were there."""
        crowd = None if symbol in self._stood_down else self._crowds.get(symbol)
        self._stood_down.add(symbol)
        if crowd:
            crowd.withdraw()
        return crowd is not None

    def resume(self, book: Book) -> None:
        price = self._level(book)
        if book.tick is None or price is None:
            raise InputError(
                f"the traders need a tick and a price in {book.symbol}. "
                f"Give them with: instrument {book.symbol} tick T reference P"
            )
        self._stood_down.discard(book.symbol)
        self.introduce(book, price)

    def can_quote(self, book: Book) -> bool:
        return book.tick is not None and self._level(book) is not None

    def quote(self) -> None:
        for crowd in self._active():
            crowd.quote()

    def step(self) -> None:
        if not self.still:
            for crowd in self._active():
                crowd.step()

    def refill_empty_books(self) -> None:
        if not self.still:
            for crowd in self._active():
                if any(crowd.book.best(side) is None for side in Side):
                    crowd.quote()

    def _gather(self, book: Book, tick: Decimal, price: Decimal) -> None:
        crowd = _Crowd(self._market, book, tick, price, Random(f"{self._seed} {book.symbol}"))
        self._crowds[book.symbol] = crowd
        if crowd in self._active():
            crowd.quote()
            if book.last_trade is None:
                crowd.take(Side.SELL, 1, crowd.bid)

    def _level(self, book: Book) -> Decimal | None:
        """The last trade, which is then held between the best bid and offer."""
        crowd = self._crowds.get(book.symbol)
        last = book.last_trade.price if book.last_trade else None
        bid, ask = book.best(Side.BUY), book.best(Side.SELL)
        touch = [bid] if bid is not None and ask is not None else []
        known = [*touch, last, bid, ask, crowd.bid if crowd else None]
        return next((price for price in known if price is not None), None)

    def _active(self) -> list["_Crowd"]:
        if not self._market.is_open:
            return []
        crowds = (crowd for symbol, crowd in self._crowds.items() if symbol not in self._stood_down)
        return [crowd for crowd in crowds if not crowd.book.is_pre_open]


class _Crowd:
    """The traders of one book. `bid` is the top of their ladder; they offer a tick above it."""

    def __init__(
        self, market: Market, book: Book, tick: Decimal, price: Decimal, random: Random
    ) -> None:
        self.book = book
        self._market = market
        self._tick, self._lot = tick, book.lot or Decimal(1)
        self._random = random
        self._anchor = self.bid = self._on_tick(price, ROUND_FLOOR)
        self._quotes: dict[tuple[Side, Decimal], Order] = {}
        self._trade_seen = book.last_trade

    def step(self) -> None:
        self._follow_last_trade()
        roll, side = self._random.random(), self._random.choice(list(Side))
        if roll < MOVE_SHARE or abs(self.bid - self._anchor) > ROAMING_TICKS * self._tick:
            self._move()
        elif roll < MOVE_SHARE + TRADE_SHARE:
            self.take(side, self._random.randint(*LOTS_IN_A_TRADE), self._touch_for(side))
        elif self._quotes:
            self._pull(self._random.choice(list(self._quotes)))
        self.quote()

    def take(self, side: Side, lots: int, price: Decimal) -> None:
        terms = Terms(
            self.book.symbol, side, lots * self._lot, price, time_in_force=TimeInForce.IOC
        )
        with self._market.one_event():
            self._market.submit(Order(TRADERS, terms))
            self._trade_seen = self.book.last_trade

    def quote(self) -> None:
        """Complete the ladder, without trading."""
        self._follow_last_trade()
        self._make_room_for_others()
        wanted = [(Side.BUY, self.bid - level * self._tick) for level in range(LEVELS)]
        wanted += [(Side.SELL, self.bid + (level + 1) * self._tick) for level in range(LEVELS)]
        if self._anchor > 0 and self.book.symbol not in self._market.implieds.spreads:
            wanted = [(side, price) for side, price in wanted if price > 0]
        with self._market.one_event():
            for place, order in list(self._quotes.items()):
                if place not in wanted or not order.is_live:
                    self._pull(place)
            for side, price in wanted:
                if (side, price) not in self._quotes:
                    lots = self._random.randint(*LOTS_AT_A_LEVEL) * self._lot
                    order = Order(TRADERS, Terms(self.book.symbol, side, lots, price))
                    self._quotes[side, price] = order
                    self._market.submit(order)

    def withdraw(self) -> None:
        with self._market.one_event():
            for place in list(self._quotes):
                self._pull(place)

    def _pull(self, place: tuple[Side, Decimal]) -> None:
        if (order := self._quotes.pop(place)).is_live:
            self._market.cancel(order)

    def _move(self) -> None:
        ticks_above = int((self.bid - self._anchor) / self._tick)
        rises = self._random.random() < 0.5 - ticks_above / (2 * ROAMING_TICKS)
        side = Side.BUY if rises else Side.SELL
        self.take(side, LOTS_IN_A_SWEEP, self._touch_for(side))
        distance = max(1, abs(ticks_above) // ROAMING_TICKS) * self._tick
        self.bid += distance if rises else -distance

    def _touch_for(self, side: Side) -> Decimal:
        return self.bid + self._tick if side is Side.BUY else self.bid

    def _follow_last_trade(self) -> None:
        trade = self.book.last_trade
        if trade and trade is not self._trade_seen:
            self._trade_seen = trade
            price = self._on_tick(trade.price, ROUND_FLOOR)
            self.bid = min(max(self.bid, price - self._tick), price)

    def _make_room_for_others(self) -> None:
        for side, best in self._best_of_others():
            if side is Side.BUY:
                self.bid = max(self.bid, self._on_tick(best, ROUND_FLOOR))
            else:
                self.bid = min(self.bid, self._on_tick(best, ROUND_CEILING) - self._tick)

    def _best_of_others(self) -> Iterator[tuple[Side, Decimal]]:
        """Implied prices count, which is what keeps a spread in step with its legs."""
        spread = self._market.implieds.spreads.get(self.book.symbol)
        for side in Side:
            if spread and (implied := spread.implied(side)):
                yield side, implied.price
        for side in Side:
            others = (price for price, order in self.book.orders(side) if order.firm != TRADERS)
            if (best := next(others, None)) is not None:
                yield side, best

    def _on_tick(self, price: Decimal, rounding: str) -> Decimal:
        return (price / self._tick).to_integral_value(rounding) * self._tick
