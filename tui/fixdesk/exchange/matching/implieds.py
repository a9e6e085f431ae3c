"""Calendar spreads: the orders that their legs imply, and matches across the three books.

A spread's price is its far leg's less its near leg's. Buying it buys the far leg.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count, groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Change, Event, OrderEvent, Refusal
from fixdesk.exchange.matching.order import ZERO, Order, Trade, opposite
from fixdesk.exchange.matching.strategies import Leg
from fixdesk.lines.commands import Side

if TYPE_CHECKING:
    from fixdesk.exchange.matching.market import Market

_REBUILDING = (Change.ACCEPTED, Change.REPLACED, Change.CANCELED, Change.EXPIRED)

_Level = tuple[Decimal, list[Order]]


@dataclass(frozen=True)
class Implied:
    """The best level of each leg, which together make one order in the spread's book."""

    near_price: Decimal
    near_orders: list[Order]
    far_price: Decimal
    far_orders: list[Order]

    @property
    def price(self) -> Decimal:
        return self.far_price - self.near_price

    @property
    def size(self) -> Decimal:
        legs = (self.near_orders, self.far_orders)
        return min(sum((order.shown for order in orders), ZERO) for orders in legs)


@dataclass(eq=False)
class Spread:
    book: Book
    near: Book
    far: Book
    traded_sides: set[Side] = field(default_factory=set)
    withdrawn_sides: set[Side] = field(default_factory=set)

    @property
    def symbols(self) -> tuple[str, str, str]:
        return self.book.symbol, self.near.symbol, self.far.symbol

    def implied(self, side: Side) -> Implied | None:
        """What the legs make on that side, even while it is withdrawn."""
        near, far = (next(levels, None) for levels in self.leg_levels(side))
        return Implied(*near, *far) if near and far else None

    def leg_levels(self, side: Side) -> tuple[Iterator[_Level], Iterator[_Level]]:
        if any(book.is_pre_open for book in (self.book, self.near, self.far)):
            return iter(()), iter(())
        return _levels(self.near, opposite(side)), _levels(self.far, side)


class Implieds:
    """With `withdraws`, an implied order that has traded stays away until a leg's next change."""

    def __init__(self, market: "Market", withdraws: bool) -> None:
        self.spreads: dict[str, Spread] = {}
        self._market = market
        self._withdraws = withdraws
        self._event_numbers = count(1)
        market.listeners.append(self._on_event)

    def check_legs(self, symbol: str, near: str, far: str) -> None:
        if len({symbol, near, far}) < 3:
            raise Refusal("a spread and its two legs must be three different symbols.")
        legs = {leg for spread in self.spreads.values() for leg in spread.symbols[1:]}
        if symbol in legs or near in self.spreads or far in self.spreads:
            raise Refusal("a spread cannot be a leg of another spread.")

    def link(self, book: Book, near: Book, far: Book) -> None:
        with self._market.one_event():
            self.spreads[book.symbol] = Spread(book, near, far)
            self._market.strategies.legs[book.symbol] = (Leg(near.symbol, -1), Leg(far.symbol, 1))

    def family(self, symbol: str) -> list[str]:
        """The books that an order in this one can trade across, this one first."""
        related = (each.symbols for each in self.spreads.values() if symbol in each.symbols)
        return list(dict.fromkeys([symbol, *(each for symbols in related for each in symbols)]))

    def best(self, symbol: str, side: Side) -> Implied | None:
        spread = self.spreads.get(symbol)
        return spread.implied(side) if spread and side not in spread.withdrawn_sides else None

    def available(self, order: Order) -> Decimal:
        """How much of an order the legs could fill at once. Hidden size counts."""
        side = opposite(order.terms.side)
        if not self.best(order.terms.symbol, side):
            return ZERO
        near, far = map(_depth, self.spreads[order.terms.symbol].leg_levels(side))
        total = ZERO
        while near and far and order.terms.accepts(far[0][0] - near[0][0]):
            quantity = min(near[0][1], far[0][1])
            total += quantity
            near, far = _less(near, quantity), _less(far, quantity)
        return total

    def match(self, order: Order, most: Decimal, implied: Implied) -> Decimal:
        """Trade a spread order with the first order of each leg. Gives the quantity."""
        market, spread = self._market, self.spreads[order.terms.symbol]
        near, far = implied.near_orders[0], implied.far_orders[0]
        quantity, number = min(most, near.shown, far.shown), next(self._event_numbers)
        legs = (
            Trade(spread.near.symbol, quantity, implied.near_price, (near,), (), number, ratio=-1),
            Trade(spread.far.symbol, quantity, implied.far_price, (far,), (), number),
        )
        whole = Trade(spread.book.symbol, quantity, implied.price, (order,), legs, number)
        for trade in (whole, *legs):
            market.trade(trade)
        for resting in (near, far):
            market.use_slice(resting, quantity)
        spread.traded_sides.add(opposite(order.terms.side))
        return quantity

    def step(self) -> bool:
        """Match a resting spread order that the legs have come to meet."""
        for symbol, spread in self.spreads.items() if self._market.is_open else ():
            for side in Side:
                _, order = next(spread.book.orders(side), (None, None))
                implied = self.best(symbol, opposite(side))
                if order and implied and order.terms.accepts(implied.price):
                    self._market.use_slice(order, self.match(order, order.shown, implied))
                    return True
        # Only now, so that one order can still sweep several implied prices.
        for spread in self.spreads.values():
            if self._withdraws:
                spread.withdrawn_sides |= spread.traded_sides
            spread.traded_sides.clear()
        return False

    def _on_event(self, event: Event) -> None:
        if isinstance(event, OrderEvent) and event.change in _REBUILDING:
            for spread in self.spreads.values():
                if event.order.terms.symbol in spread.symbols[1:]:
                    spread.withdrawn_sides.clear()


def _levels(book: Book, side: Side) -> Iterator[_Level]:
    """They end at an order of an OCO, since one match could fill two orders of it."""
    for price, queue in groupby(book.orders(side), itemgetter(0)):
        orders = [order for _, order in queue]
        if any(order.rivals for order in orders):
            return
        yield price, orders


def _depth(levels: Iterator[_Level]) -> list[tuple[Decimal, Decimal]]:
    return [(price, sum((order.leaves for order in orders), ZERO)) for price, orders in levels]


def _less(depth: list[tuple[Decimal, Decimal]], quantity: Decimal) -> list[tuple[Decimal, Decimal]]:
    (price, size), *rest = depth
    return [(price, size - quantity), *rest] if size > quantity else rest
