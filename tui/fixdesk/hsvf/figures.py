"""What one instrument's messages add up to: its depth and its last trade."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from fixdesk.hsvf.message import HsvfMessage
from fixdesk.hsvf.values import Value

IMPLIED_LEVEL = "A"
# The fields of note that hold a letter, and no number.
INDICATORS = ("marker", "status", "cpi_status")


class Level(NamedTuple):
    price: Decimal
    size: Decimal


class Figures:
    """A summary gives a last price and no `last_size`."""

    def __init__(self) -> None:
        self.last_price: Decimal | None = None
        self.last_size: Decimal | None = None
        self.status = ""
        self._levels: dict[str, dict[str, Level | None]] = {"bid": {}, "ask": {}}

    @property
    def bids(self) -> list[Level]:
        """Of direct orders, the best first."""
        return self._direct("bid")

    @property
    def asks(self) -> list[Level]:
        return self._direct("ask")

    @property
    def implied_bid(self) -> Level | None:
        return self._levels["bid"].get(IMPLIED_LEVEL)

    @property
    def implied_ask(self) -> Level | None:
        return self._levels["ask"].get(IMPLIED_LEVEL)

    def apply(self, message: HsvfMessage) -> None:
        """A depth message overwrites the levels that it names, and a quote the first."""
        if message.problem:
            return
        fields = message.fields
        self.status = str(fields.get("status", self.status))
        if message.family == "H":
            for row in message.levels:
                self._overwrite(str(row["level"]), row)
        elif message.family == "F":
            self._overwrite("1", fields)
        elif message.family == "C":
            self.last_price, self.last_size = _number(fields["price"]), _number(fields["volume"])
        elif message.family == "N":
            last = _number(fields["last"])
            self.last_price, self.last_size = last if last or fields["volume"] else None, None

    def _overwrite(self, name: str, row: Mapping[str, Value]) -> None:
        for side, levels in self._levels.items():
            price, size = _number(row[f"{side}_price"]), _number(row[f"{side}_size"])
            levels[name] = Level(price, size) if size and price is not None else None

    def _direct(self, side: str) -> list[Level]:
        levels = self._levels[side]
        return [level for name in sorted(levels) if name.isdigit() and (level := levels[name])]


def _number(value: Value) -> Decimal | None:
    return value if isinstance(value, Decimal) else None
