"""The legs of strategies, and their prices when two strategy orders trade with each other."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.order import ZERO, Trade
from fixdesk.lines.commands import Side

if TYPE_CHECKING:
    from fixdesk.exchange.matching.market import Market


@dataclass(frozen=True)
class Leg:
    """`ratio` is the lots that one lot of the strategy buys, and is negative where it sells."""

    symbol: str
    ratio: int


class Strategies:
    def __init__(self, market: "Market") -> None:
        self.legs: dict[str, tuple[Leg, ...]] = {}
        self._market = market

    def define(self, book: Book, legs: tuple[Leg, ...]) -> None:
        """One lot against one lot also trades against its legs' books."""
        market = self._market
        if sorted(leg.ratio for leg in legs) == [-1, 1]:
            near, far = (market.book(leg.symbol) for leg in sorted(legs, key=lambda leg: leg.ratio))
            market.implieds.link(book, near, far)
        self.legs[book.symbol] = legs

    def leg_trades(self, symbol: str, quantity: Decimal, price: Decimal) -> tuple[Trade, ...]:
        """The legs' own books take no part. All but one are priced where they stand."""
        if not (legs := self.legs.get(symbol)):
            return ()
        standing = {leg: _standing_price(self._market.book(leg.symbol)) for leg in legs}
        # A leg of one lot takes up the difference with no rounding, and a sold leg a negative one.
        balancing = min(
            legs,
            key=lambda leg: (
                abs(leg.ratio),
                standing[leg] is not None,
                (leg.ratio < 0) != (price < 0 and standing[leg] is None),
            ),
        )
        prices = {leg: standing[leg] or ZERO for leg in legs if leg is not balancing}
        rest = price - sum(leg.ratio * each for leg, each in prices.items())
        prices[balancing] = rest if balancing.ratio == 1 else round(rest / balancing.ratio, 10)
        return tuple(
            Trade(leg.symbol, quantity * abs(leg.ratio), prices[leg], (), ratio=leg.ratio)
            for leg in legs
        )


def _standing_price(book: Book) -> Decimal | None:
    """The last trade, unless the best bid and offer have both left it behind."""
    bid, ask = map(book.best, Side)
    last = book.last_trade.price if book.last_trade else None
    if last is not None and bid is not None and ask is not None:
        return min(max(last, bid), ask)
    return next((price for price in (last, bid, ask) if price is not None), None)
