"""The life of an order: entry, matching, amends and its end. `checks` says what may enter."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Protocol

from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Change, Event, Listener, OrderEvent, Reason, Refusal
from fixdesk.exchange.matching.implieds import Implieds
from fixdesk.exchange.matching.lists import Lists
from fixdesk.exchange.matching.order import (
    ZERO,
    Order,
    State,
    Terms,
    Trade,
    TradeKind,
    opposite,
)
from fixdesk.exchange.matching.stops import Stops
from fixdesk.exchange.matching.strategies import Strategies
from fixdesk.lines.commands import Side, TimeInForce
from fixdesk.text import did_you_mean, trimmed

Clock = Callable[[], datetime]


class Mechanism(Protocol):
    """A rule that acts between matches. It learns what happened as a listener."""

    def step(self) -> bool:
        """Do one thing that is due, and say whether there was one."""


class OffBook(Protocol):
    """A way to trade that passes the book by."""

    def check(self, terms: Terms) -> None: ...

    def submit(self, order: Order) -> None: ...


@dataclass(frozen=True)
class Rules:
    # A market order takes the best price only, and rests there.
    market_top: bool = False
    # An order that is cancelled on entry with no fill is not acknowledged first.
    lone_cancels: bool = False
    # A bust or a correction leaves what remains of the order as it is.
    corrections_spare_orders: bool = False


class Market:
    def __init__(
        self,
        clock: Clock,
        day_of: Callable[[datetime], date] = datetime.date,
        symbol_pattern: str = ".+",
        withdraws_implieds: bool = False,
        rules: Rules | None = None,
    ) -> None:
        self.rules = rules or Rules()
        self.clock = clock
        self.is_open = True
        self.holds_orders = self.holds_in_silence = False
        # Live, but out of the book, for the operator to answer.
        self.held: dict[Order, None] = {}
        # Each side of a held cross, and its other side.
        self.held_crosses: dict[Order, Order] = {}
        self.books: dict[str, Book] = {}
        self.aliases: dict[str, Book] = {}
        self.listeners: list[Listener] = []
        self.off_book: dict[str, OffBook] = {}
        self.at_close: list[Callable[[], None]] = []
        self.strategies = Strategies(self)
        self.stops = Stops(self)
        self.lists = Lists(self)
        self.implieds = Implieds(self, withdraws_implieds)
        self.mechanisms: list[Mechanism] = [self.implieds, self.lists, self.stops]
        self._day_of = day_of
        self._symbol_pattern = re.compile(symbol_pattern)
        self._live: dict[Order, None] = {}
        self._depth = 0

    @property
    def today(self) -> date:
        return self._day_of(self.clock())

    def list_symbol(self, symbol: str, tick: Decimal | None) -> Book:
        book = self.books.setdefault(symbol, Book(symbol))
        if tick != book.tick:
            book.tick, book.quote_step = tick, None
        return book

    def named(self, name: str) -> Book:
        """By the operator's name for it."""
        return self.aliases.get(name) or self.book(name)

    def book(self, symbol: str) -> Book:
        """A symbol of the right form opens an empty book on first use."""
        if symbol in self.books:
            return self.books[symbol]
        if self._symbol_pattern.fullmatch(symbol):
            return self.list_symbol(symbol, None)
        hint = did_you_mean(symbol, self.books, f"Try {', '.join(list(self.books)[:3])}.")
        raise Refusal(f'unknown symbol "{symbol}".{hint}', Reason.UNKNOWN_SYMBOL)

    def best_price(self, symbol: str, side: Side) -> Decimal | None:
        """Direct or implied."""
        implied = self.implieds.best(symbol, side)
        prices = (self.book(symbol).best(side), implied.price if implied else None)
        best = max if side is Side.BUY else min
        return best((price for price in prices if price is not None), default=None)

    def takes_top_only(self, terms: Terms) -> bool:
        is_limited = terms.to_limit or (self.rules.market_top and not terms.sweeps)
        return is_limited and terms.price is None

    def live_orders(self, symbol: str = "") -> list[Order]:
        return [order for order in self._live if symbol in ("", order.terms.symbol)]

    def emit(self, event: Event) -> None:
        for listener in self.listeners:
            listener(event)

    @contextmanager
    def one_event(self) -> Iterator[None]:
        """Mechanisms react only when the outermost of these blocks ends."""
        self._depth += 1
        try:
            yield
            while self._depth == 1 and any(each.step() for each in self.mechanisms):
                pass
        finally:
            self._depth -= 1

    def submit(self, order: Order) -> None:
        with self.one_event():
            if off_book := self.off_book.get(order.terms.arrangement):
                off_book.submit(order)
                return
            if not (self.rules.lone_cancels and self._ends_untraded(order)):
                self.admit(order, State.WORKING, Change.ACCEPTED)
            self._work(order)

    def hold(self, order: Order) -> None:
        self.held[order] = self._live[order] = None
        if not self.holds_in_silence:
            self.emit(OrderEvent(Change.HELD, order))

    def hold_cross(self, one: Order, other: Order) -> None:
        self.held_crosses |= {one: other, other: one}
        self.hold(one)
        self.hold(other)

    def release(self, order: Order) -> None:
        with self.one_event():
            self.lists.acknowledge(order.order_list)
            if order not in self.held:
                return
            del self.held[order]
            if other := self.held_crosses.get(order):
                assert order.terms.price is not None
                self.trade_off_book((order, other), order.terms.price, TradeKind.CROSS)
            elif order.state is State.PENDING:
                self.submit(order)
            else:
                self._work(order)

    def admit(self, order: Order, state: State, change: Change) -> None:
        """Take an order in, without letting it trade."""
        order.state = state
        self._live[order] = None
        self.emit(OrderEvent(change, order))

    def reject(self, order: Order, refusal: Refusal) -> None:
        if order in self._live:
            self._retire(order, State.REJECTED)
        order.state = State.REJECTED
        self.emit(OrderEvent(Change.REJECTED, order, str(refusal), reason=refusal.reason))

    def amend(self, order: Order, terms: Terms, change: Change = Change.REPLACED) -> None:
        with self.one_event():
            moves = order.state is State.WORKING and not _keeps_priority(order.terms, terms)
            if moves:
                self._withdraw(order)
            order.triggered = order.triggered and terms.stop == order.terms.stop
            order.terms = terms
            order.slice_left = min(order.slice_left, terms.show or ZERO)
            self.retire_if_filled(order)
            self.emit(OrderEvent(change, order))
            if moves and order.is_live:
                self._work(order)

    def cancel(self, order: Order, text: str = "", reason: Reason | None = None) -> None:
        self.emit(OrderEvent(Change.CANCELING, order, text))
        self._end(order, State.CANCELED, Change.CANCELED, text, reason)

    def expire(self, order: Order, text: str) -> None:
        self._end(order, State.EXPIRED, Change.EXPIRED, text)

    def retire_if_filled(self, order: Order) -> None:
        if order.filled == order.terms.quantity:
            self._retire(order, State.FILLED)

    def execute(self, order: Order) -> None:
        """Trade what can trade now, then rest or cancel the remainder."""
        terms = order.terms = self._priced(order.terms)
        book = self.book(terms.symbol)
        needed = order.leaves if terms.time_in_force is TimeInForce.FOK else terms.minimum
        if needed and not order.filled and self._available(order, book) < needed:
            text = f"Less than {trimmed(needed)} could trade at once."
            self._end(order, State.CANCELED, Change.CANCELED, text)
            return
        if not book.is_pre_open:
            self._match(order, book)
        if order.is_live and terms.may_rest:
            book.add(order)
        elif order.is_live:
            what = "Nothing more" if order.filled else "Nothing"
            where = "in the book" if terms.price is None else "at this price"
            self._end(order, State.CANCELED, Change.CANCELED, f"{what} to trade with {where}.")

    def trade(self, trade: Trade) -> None:
        if trade.kind is TradeKind.BOOK:
            book = self.book(trade.symbol)
            book.last_trade, book.last_trade_at = trade, self.clock()
        self.emit(trade)
        for order in trade.orders:
            order.filled += trade.quantity
            order.filled_value += trade.quantity * trade.price
            self.retire_if_filled(order)
            self.emit(OrderEvent(Change.TRADED, order, trade=trade))
        for order in trade.orders:
            self.lists.cancel_rivals(order)

    def trade_off_book(self, orders: tuple[Order, ...], price: Decimal, kind: str) -> None:
        """As much as all the orders have left. It moves no book and fires no stop."""
        for order in orders:
            order.state = State.WORKING
        symbol, quantity = orders[0].terms.symbol, min(order.leaves for order in orders)
        legs = self.strategies.leg_trades(symbol, quantity, price)
        self.trade(Trade(symbol, quantity, price, orders, legs, kind=kind))

    def use_slice(self, resting: Order, traded: Decimal) -> None:
        """An iceberg whose slice is gone shows the next, at the back of the queue."""
        resting.slice_left -= traded
        if resting.is_live and not resting.shown:
            book = self.book(resting.terms.symbol)
            book.discard(resting)
            book.add(resting)
            self.emit(OrderEvent(Change.REFILLED, resting))

    def _work(self, order: Order) -> None:
        if order in self.held:
            return
        if order.terms.stop is None or order.triggered:
            self.execute(order)
        else:
            self.stops.add(order)

    def _priced(self, terms: Terms) -> Terms:
        if not self.takes_top_only(terms):
            return terms
        return replace(terms, price=self.best_price(terms.symbol, opposite(terms.side)))

    def _ends_untraded(self, order: Order) -> bool:
        trial = Order(order.firm, self._priced(order.terms), State.WORKING)
        terms = trial.terms
        if terms.stop is not None or (terms.may_rest and not terms.minimum):
            return False
        needed = terms.quantity if terms.time_in_force is TimeInForce.FOK else terms.minimum
        available = self._available(trial, self.book(terms.symbol))
        return not available or available < (needed or 0)

    def _available(self, order: Order, book: Book) -> Decimal:
        return _resting_size(order, book) + self.implieds.available(order)

    def _match(self, order: Order, book: Book) -> None:
        side = opposite(order.terms.side)
        while order.is_live:
            price, resting = next(book.orders(side), (None, None))
            implied = self.implieds.best(book.symbol, side)
            beats_direct = implied and (price is None or _is_better(side, implied.price, price))
            if implied and beats_direct and order.terms.accepts(implied.price):
                self.implieds.match(order, order.leaves, implied)
            elif price is None or resting is None or not order.terms.accepts(price):
                return
            elif resting in order.rivals:
                self.cancel(order, "It would trade with another order of its own OCO.")
            else:
                quantity = min(order.leaves, resting.shown)
                legs = self.strategies.leg_trades(book.symbol, quantity, price)
                self.trade(Trade(book.symbol, quantity, price, (order, resting), legs))
                self.use_slice(resting, quantity)

    def _end(
        self, order: Order, state: State, change: Change, text: str, reason: Reason | None = None
    ) -> None:
        other = self.held_crosses.get(order)
        with self.one_event():
            self._retire(order, state)
            self.emit(OrderEvent(change, order, text, reason=reason))
            if other and other.is_live:
                self._end(other, state, change, "The other side of its cross has ended.")

    def _retire(self, order: Order, state: State) -> None:
        self._withdraw(order)
        self._live.pop(order, None)
        self.held.pop(order, None)
        self.held_crosses.pop(order, None)
        order.state = state

    def _withdraw(self, order: Order) -> None:
        self.book(order.terms.symbol).discard(order)
        self.stops.discard(order)


def _keeps_priority(old: Terms, new: Terms) -> bool:
    same_place = (old.price, old.stop, old.may_rest) == (new.price, new.stop, new.may_rest)
    shows_no_more = (new.show or new.quantity) <= (old.show or old.quantity)
    same_kind = (old.show is None) == (new.show is None)
    return same_place and same_kind and shows_no_more and new.quantity <= old.quantity


def _is_better(side: Side, price: Decimal, than: Decimal) -> bool:
    return price > than if side is Side.BUY else price < than


def _resting_size(order: Order, book: Book) -> Decimal:
    """Hidden size counts. Of an OCO, only the first order to trade does."""
    total, excluded = ZERO, set(order.rivals)
    for price, resting in book.orders(opposite(order.terms.side)):
        if total >= order.leaves or not order.terms.accepts(price):
            break
        if resting not in excluded:
            total += resting.leaves
            excluded.update(resting.rivals)
    return total
