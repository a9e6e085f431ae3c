"""A market's depth by price, as a feed tells it."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from fixdesk.trading.commands import Side
from fixdesk.trading.positions import Trade

Levels = dict[Side, dict[Decimal, Decimal]]


class Entry(NamedTuple):
    """A whole price level, or one order of it, as the feed prefers."""

    side: Side
    price: Decimal
    size: Decimal
    implied: bool = False


def _no_levels() -> Levels:
    return {Side.BUY: {}, Side.SELL: {}}


@dataclass
class Book:
    """`levels` is the direct size, and `implied` what the venue derives from other books.

    `stale` says why the depth can no longer be trusted, if it cannot.
    """

    levels: Levels = field(default_factory=_no_levels)
    last_trade: Trade | None = None
    updated: datetime | None = None
    stale: str = ""
    implied: Levels = field(default_factory=_no_levels)
    _entries: dict[object, Entry] = field(default_factory=dict)

    @property
    def best_bid(self) -> Decimal | None:
        return max([*self.levels[Side.BUY], *self.implied[Side.BUY]], default=None)

    @property
    def best_ask(self) -> Decimal | None:
        return min([*self.levels[Side.SELL], *self.implied[Side.SELL]], default=None)

    @property
    def mark(self) -> str:
        """Empty for a book that can be trusted."""
        if self.stale:
            return "STALE"
        bid, ask = self.best_bid, self.best_ask
        return "CROSSED" if bid is not None and ask is not None and bid > ask else ""

    def clear(self, side: Side | None = None) -> None:
        self._entries = {
            key: entry for key, entry in self._entries.items() if side not in (None, entry.side)
        }
        for each in [side] if side else list(Side):
            self.levels[each].clear()
            self.implied[each].clear()

    def entry(self, key: object) -> Entry | None:
        return self._entries.get(key)

    def put(
        self, key: object, side: Side, price: Decimal, size: Decimal, implied: bool = False
    ) -> None:
        self.remove(key)
        if size > 0:
            entry = self._entries[key] = Entry(side, price, size, implied)
            sizes = self._sizes_beside(entry)
            sizes[price] = sizes.get(price, 0) + size

    def remove(self, key: object) -> None:
        if entry := self._entries.pop(key, None):
            sizes = self._sizes_beside(entry)
            sizes[entry.price] -= entry.size
            if not sizes[entry.price]:
                del sizes[entry.price]

    def _sizes_beside(self, entry: Entry) -> dict[Decimal, Decimal]:
        return (self.implied if entry.implied else self.levels)[entry.side]
