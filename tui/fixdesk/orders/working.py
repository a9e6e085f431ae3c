"""The orders that may still work, and how much of them rests at each price."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.lines.commands import Side, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.history import Changes
from fixdesk.orders.order import Order

_DOUBTFUL = (Status.PENDING, Status.SUSPENDED, Status.UNKNOWN)


@dataclass
class Resting:
    """One side of one price. `stops` and `doubtful` count orders."""

    orders: dict[Order, None] = field(default_factory=dict)
    leaves: Decimal = Decimal(0)
    stops: int = 0
    doubtful: int = 0


Levels = dict[Decimal, dict[Side | None, Resting]]


class _Place(NamedTuple):
    symbol: str
    price: Decimal | None
    side: Side | None
    leaves: Decimal
    is_stop: bool
    is_doubtful: bool


class Working:
    """It looks only at the orders that have changed, and only when it is asked."""

    def __init__(self, changes: Changes, contracts: Contracts) -> None:
        self._changes, self._contracts = changes, contracts
        self._named_at = contracts.revision
        self._unknown: dict[Order, None] = {}
        self._places: dict[Order, _Place] = {}
        self._levels: dict[str, Levels] = {}
        self._open_in = Counter[str]()
        self._last_day_in: dict[Contract, date] = {}

    def count(self) -> int:
        self._catch_up()
        return len(self._places)

    def orders(self) -> list[Order]:
        self._catch_up()
        return sorted(self._places, key=lambda order: order.number)

    def unknown(self) -> list[Order]:
        self._catch_up()
        return sorted(self._unknown, key=lambda order: order.number)

    def symbols(self, today: date) -> list[str]:
        """Of today's orders, and of any that may still work."""
        self._catch_up()
        days = ((self._contracts.name(each), day) for each, day in self._last_day_in.items())
        return list(
            dict.fromkeys(name for name, day in days if day >= today or self._open_in[name])
        )

    def levels(self, symbol: str) -> Levels:
        """A stop rests at its stop price."""
        self._catch_up()
        contract = self._contracts.named(symbol) or Contract(((tag.SYMBOL, symbol),))
        return self._levels.get(self._contracts.name(contract), {})

    def _catch_up(self) -> None:
        """An order stands under what it was placed in, which may be a bare Symbol."""
        name = self._contracts.name
        if self._named_at != self._contracts.revision:
            self._named_at = self._contracts.revision
            self._changes |= {
                o: None for o, at in self._places.items() if at.symbol != name(o.stated)
            }
        for order in self._changes:
            last_day = self._last_day_in.get(order.stated, date.min)
            self._last_day_in[order.stated] = max(last_day, order.last_day)
            self._unknown.pop(order, None)
            if place := self._places.pop(order, None):
                self._count(order, place, -1)
            if not (status := order.status).is_final:
                is_stop = order.terms.stop is not None
                price = order.terms.stop if is_stop else order.terms.price
                place = _Place(
                    name(order.stated),
                    price,
                    order.side,
                    order.leaves,
                    is_stop,
                    status in _DOUBTFUL,
                )
                self._places[order] = place
                self._count(order, place, 1)
                if status is Status.UNKNOWN:
                    self._unknown[order] = None
        self._changes.clear()

    def _count(self, order: Order, place: _Place, sign: int) -> None:
        self._open_in[place.symbol] += sign
        if place.price is None:
            return
        levels = self._levels.setdefault(place.symbol, {})
        sides = levels.setdefault(place.price, {})
        resting = sides.get(place.side) or sides.setdefault(place.side, Resting())
        resting.leaves += sign * place.leaves
        resting.stops += sign * place.is_stop
        resting.doubtful += sign * place.is_doubtful
        if sign > 0:
            resting.orders[order] = None
            return
        del resting.orders[order]
        if not resting.orders:
            del sides[place.side]
        if not sides:
            del levels[place.price]
