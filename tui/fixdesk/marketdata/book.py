"""A market's depth by price, as a feed tells it."""

from bisect import bisect_left, insort
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from fixdesk.lines.commands import Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.positions.position import Trade

AUCTION = "AUCTION"
PRE_OPEN, IN_AUCTION = "pre-open", "auction"

Levels = dict[Side, dict[Decimal, Decimal]]


class SortedSizes(dict[Decimal, Decimal]):
    """Keeps its prices in order as it changes, since a side may have thousands."""

    def __init__(self) -> None:
        self.ascending: list[Decimal] = []

    def put(self, price: Decimal, size: Decimal) -> None:
        if price not in self:
            insort(self.ascending, price)
        self[price] = size

    def drop(self, price: Decimal) -> None:
        if self.pop(price, None) is not None:
            del self.ascending[bisect_left(self.ascending, price)]


def ascending(sizes: dict[Decimal, Decimal]) -> list[Decimal]:
    return sizes.ascending if isinstance(sizes, SortedSizes) else sorted(sizes)


def _no_levels() -> Levels:
    return {Side.BUY: {}, Side.SELL: {}}


@dataclass
class Book:
    """`levels` is the direct size, and `implied` what the venue derives from other books.

    A price that is quoted with no size has size 0. `stale` says why the depth can no longer be
    trusted, if it cannot. `last_trade` has the time of the trade, which may be days ago.
    `contract` is what the feed and our request have said of it. `volume` is by price, of the
    trades heard since the subscription. `phase` is empty while it trades as usual, and
    `indicative` the price and size at which an auction would match now.
    """

    levels: Levels = field(default_factory=_no_levels)
    last_trade: Trade | None = None
    updated: datetime | None = None
    stale: str = ""
    implied: Levels = field(default_factory=_no_levels)
    contract: Contract | None = None
    volume: dict[Decimal, Decimal] = field(default_factory=dict, compare=False)
    phase: str = ""
    indicative: tuple[Decimal, Decimal | None] | None = None

    def prices(self, side: Side, count: int | None = None) -> list[Decimal]:
        """Direct and implied, the best first."""
        prices = ascending(self.levels[side])
        if implied := self.implied[side]:
            prices = sorted({*prices, *implied})
        return prices[: count and -count - 1 : -1] if side is Side.BUY else prices[:count]

    @property
    def best_bid(self) -> Decimal | None:
        return next(iter(self.prices(Side.BUY, 1)), None)

    @property
    def best_ask(self) -> Decimal | None:
        return next(iter(self.prices(Side.SELL, 1)), None)

    @property
    def mark(self) -> str:
        """Empty for a book whose best prices are those of the market."""
        if self.stale:
            return "STALE"
        bid, ask = self.best_bid, self.best_ask
        if bid is None or ask is None or bid <= ask:
            return ""
        return AUCTION if self.phase in (PRE_OPEN, IN_AUCTION) else "CROSSED"

    @property
    def is_in_doubt(self) -> bool:
        """An auction's book is right, though crossed."""
        return self.mark not in ("", AUCTION)

    @property
    def reason(self) -> str:
        """Why it is marked."""
        return self.stale or ("the best bid is above the best offer" if self.mark else "")
