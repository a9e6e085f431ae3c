"""What the feed's messages say about one instrument."""

from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count, groupby, islice
from operator import attrgetter, itemgetter

from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, Trade
from fixdesk.hsvf.figures import IMPLIED_LEVEL
from fixdesk.hsvf.message import Row
from fixdesk.lines.commands import Side

DEPTH = 5

_NAMES = {Side.BUY: "bid", Side.SELL: "ask"}
_TRADING, _ENDED = "T", "C"
_GROUP = "01"
_NOTHING = (ZERO, ZERO, 0)


@dataclass(frozen=True)
class Content:
    """`family` is the message's type without the suffix for the kind of instrument."""

    family: str
    symbol: str
    fields: Row
    rows: list[Row] = field(default_factory=list)


class Listing:
    def __init__(self, market: Market, book: Book, number: int) -> None:
        self.book = book
        self.instrument_id = f"{number % 16**4:04X}"
        self.last_price: Decimal | None = None
        # The published trades, each with its number.
        self.trades: dict[Trade, int] = {}
        self._market = market
        self._numbers = count(1)
        self._final: list[Trade] = []
        self._forgotten_volume = ZERO

    def key(self, legs: list[tuple["Listing", int]]) -> Content:
        symbol = self.book.symbol
        fields: Row = {
            "tick": self.book.tick or "",
            "min_size": Decimal(1),
            "group": _GROUP,
            "instrument_id": self.instrument_id,
            "implied_allowed": "Y" if symbol in self._market.implieds.spreads else "N",
        }
        rows: list[Row] = [
            {"group": _GROUP, "instrument_id": leg.instrument_id, "ratio": Decimal(ratio)}
            for leg, ratio in legs
        ]
        return Content("J", symbol, fields, rows)

    def depth(self) -> Content:
        """Every level each time, with zeros where there is none."""
        rows: list[Row] = [{"level": str(number + 1)} for number in range(DEPTH)]
        implied_row: Row = {"level": IMPLIED_LEVEL}
        for side in Side:
            levels = self._levels(side)
            for row, level in zip(rows, levels + [_NOTHING] * DEPTH, strict=False):
                row |= _side(side, *level)
            implied = self._market.implieds.best(self.book.symbol, side)
            implied_row |= _side(side, *((implied.price, implied.size, 1) if implied else _NOTHING))
        if self.book.symbol in self._market.implieds.spreads:
            rows.append(implied_row)
        status = _TRADING if self._market.is_open else _ENDED
        return Content("H", self.book.symbol, {"status": status}, rows)

    def summary(self, reason: str) -> Content:
        standing = [trade for trade in self.trades if trade.quantity]
        prices = [trade.price for trade in standing] or [ZERO]
        fields: Row = {
            **self.depth().rows[0],
            "last": self.last_price or ZERO,
            "open": prices[0],
            "high": max(prices),
            "low": min(prices),
            "volume": sum((trade.quantity for trade in standing), self._forgotten_volume),
            "reason": reason,
        }
        return Content("N", self.book.symbol, fields)

    def trade(self, trade: Trade, marker: str) -> Content:
        """An amended trade keeps its number and its place."""
        if trade not in self.trades:
            self.trades[trade] = next(self._numbers)
            if not _involves_a_client(trade):
                self._keep_final(trade)
        self.last_price = trade.price
        return self._about("C", trade, trade.quantity, trade.price, marker)

    def trade_cancel(self, trade: Trade, quantity: Decimal, price: Decimal, marker: str) -> Content:
        standing = (each for each in reversed(self.trades) if each.quantity and each is not trade)
        self.last_price = next((each.price for each in standing), None)
        return self._about("I", trade, quantity, price, marker)

    def _keep_final(self, trade: Trade) -> None:
        """Of the trades that no ExecID can bust, a summary needs only four."""
        final, price = [*self._final, trade], attrgetter("price")
        needed = {final[0], min(final, key=price), max(final, key=price), trade}
        self._final = [each for each in final if each in needed]
        for each in set(final) - needed:
            self._forgotten_volume += each.quantity
            del self.trades[each]

    def _about(
        self, family: str, trade: Trade, size: Decimal, price: Decimal, marker: str
    ) -> Content:
        number = Decimal(self.trades[trade])
        fields: Row = {"volume": size, "price": price, "marker": marker, "trade_number": number}
        return Content(family, self.book.symbol, fields)

    def _levels(self, side: Side) -> list[tuple[Decimal, Decimal, int]]:
        queues = islice(groupby(self.book.orders(side), itemgetter(0)), DEPTH)
        sizes = ((price, [order.shown for _, order in queue]) for price, queue in queues)
        return [(price, sum(shown, ZERO), len(shown)) for price, shown in sizes]


def best_quote(depth: Content) -> Content:
    best = {name: value for name, value in depth.rows[0].items() if "orders" not in name}
    return Content("F", depth.symbol, best | depth.fields)


def _involves_a_client(trade: Trade) -> bool:
    whole = trade.spread or trade
    return any(order.firm.is_client for part in (whole, *whole.legs) for order in part.orders)


def _side(side: Side, price: Decimal, size: Decimal, orders: int) -> Row:
    name = _NAMES[side]
    return {f"{name}_price": price, f"{name}_size": size, f"{name}_orders": Decimal(orders)}
