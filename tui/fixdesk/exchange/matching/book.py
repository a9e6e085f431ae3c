"""One symbol's resting orders, in price-time order."""

from collections import OrderedDict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import islice

from sortedcontainers import SortedDict

from fixdesk.exchange.matching.order import ZERO, Order, Trade
from fixdesk.lines.commands import Side


class Book:
    def __init__(self, symbol: str, tick: Decimal | None = None) -> None:
        self.symbol = symbol
        self.tick = tick
        self.is_pre_open = False
        # How far apart the background traders quote, where the tick is too fine for that.
        self.lot: Decimal | None = None
        self.quote_step: Decimal | None = None
        self.last_trade: Trade | None = None
        self.last_trade_at: datetime | None = None
        self._queues: dict[Side, SortedDict[Decimal, OrderedDict[Order, None]]] = {
            side: SortedDict() for side in Side
        }

    def add(self, order: Order) -> None:
        """To the back of its price's queue, with a fresh slice."""
        assert order.terms.price is not None
        order.slice_left = order.terms.show or ZERO
        self._queues[order.terms.side].setdefault(order.terms.price, OrderedDict())[order] = None

    def discard(self, order: Order) -> None:
        queues, price = self._queues[order.terms.side], order.terms.price
        if price is not None and price in queues:
            queues[price].pop(order, None)
            if not queues[price]:
                del queues[price]

    def orders(self, side: Side) -> Iterator[tuple[Decimal, Order]]:
        """With their prices, the next to trade first."""
        for price in self._prices(side):
            for order in self._queues[side][price]:
                yield price, order

    def levels(self, side: Side, depth: int | None = None) -> list[tuple[Decimal, Decimal]]:
        """Each price with the size that is shown there, the best first."""
        return [
            (price, sum((order.shown for order in self._queues[side][price]), ZERO))
            for price in islice(self._prices(side), depth)
        ]

    def best(self, side: Side) -> Decimal | None:
        return next(self._prices(side), None)

    def _prices(self, side: Side) -> Iterator[Decimal]:
        return reversed(self._queues[side]) if side is Side.BUY else iter(self._queues[side])
