"""A market's depth by price, as a feed tells it."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from fixdesk.trading.commands import Side
from fixdesk.trading.positions import Trade

_Entry = tuple[Side, Decimal, Decimal]


@dataclass
class Book:
    """`stale` says why the depth can no longer be trusted, if it cannot."""

    levels: dict[Side, dict[Decimal, Decimal]] = field(
        default_factory=lambda: {Side.BUY: {}, Side.SELL: {}}
    )
    last_trade: Trade | None = None
    updated: datetime | None = None
    stale: str = ""
    _entries: dict[object, _Entry] = field(default_factory=dict)

    @property
    def best_bid(self) -> Decimal | None:
        return max(self.levels[Side.BUY], default=None)

    @property
    def best_ask(self) -> Decimal | None:
        return min(self.levels[Side.SELL], default=None)

    def clear(self) -> None:
        self._entries.clear()
        for levels in self.levels.values():
            levels.clear()

    def entry(self, key: object) -> _Entry | None:
        return self._entries.get(key)

    def put(self, key: object, side: Side, price: Decimal, size: Decimal) -> None:
        """An entry is a whole price level, or one order of it, as the feed prefers."""
        self.remove(key)
        if size > 0:
            self._entries[key] = (side, price, size)
            self.levels[side][price] = self.levels[side].get(price, 0) + size

    def remove(self, key: object) -> None:
        if entry := self._entries.pop(key, None):
            side, price, size = entry
            self.levels[side][price] -= size
            if not self.levels[side][price]:
                del self.levels[side][price]
