"""Fees that a venue states as the order's total so far, where FIX has each fill state its own."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from fixdesk.orders.fees import Basis, Fee, Fees

_ZERO, _CENT = Decimal(0), Decimal("0.01")
# One rise that a fill's size does not explain may be a taker's rate after a maker's.
_RISES_THAT_TELL = 2


class _Traded(NamedTuple):
    size: Decimal = _ZERO
    value: Decimal = _ZERO

    def plus(self, other: "_Traded") -> "_Traded":
        return _Traded(self.size + other.size, self.value + other.value)

    def ratios_to(self, earlier: "_Traded") -> list[Decimal]:
        return [now / then for now, then in zip(self, earlier, strict=True) if then] or [_ZERO]


class _Trend(NamedTuple):
    """One fee of an order, as last stated, for a fill of `last` that made it `total`."""

    figure: Decimal
    last: _Traded
    total: _Traded
    rises: int = 0
    is_ruled_out: bool = False
    is_unclear: bool = False

    def then(self, figure: Decimal, total: _Traded) -> "_Trend":
        last = _Traded(total.size - self.total.size, total.value - self.total.value)
        places = min(int(each.as_tuple().exponent) for each in (figure, self.figure))
        unit = min(Decimal(1).scaleb(places), _CENT)

        def excess(ratio: Decimal) -> Decimal:
            """Over the last figure times `ratio`, in what rounding the two could account for."""
            return (figure - self.figure * ratio) / (unit * (1 + ratio) / 2)

        by_size = list(map(excess, last.ratios_to(self.last)))
        per_fill = min(excess(Decimal(1)), *by_size)
        running = list(map(excess, total.ratios_to(self.total)))
        is_exact = 0 in running and per_fill > 0 and self.figure > 2 * unit
        follows = is_exact or (per_fill > 1 and any(abs(each) <= 1 for each in running))
        rises = self.rises + (_RISES_THAT_TELL if follows else per_fill > 1)
        is_ruled_out = self.is_ruled_out or figure < self.figure
        is_unclear = self.is_unclear or (figure > self.figure and min(map(abs, by_size)) > 1)
        return _Trend(figure, last, total, rises, is_ruled_out, is_unclear)


@dataclass
class RunningFees:
    """Those of one order, fill by fill."""

    are_declared: bool = False
    _traded: _Traded = field(default_factory=_Traded)
    _trends: dict[tuple[int, str], _Trend] = field(default_factory=dict)
    _totals: dict[tuple[object, str], Decimal] = field(default_factory=dict)

    def __copy__(self) -> "RunningFees":
        return replace(self, _trends=dict(self._trends), _totals=dict(self._totals))

    @property
    def are_suspected(self) -> bool:
        return any(
            each.rises >= _RISES_THAT_TELL and not each.is_ruled_out
            for each in self._trends.values()
        )

    @property
    def are_unclear(self) -> bool:
        """One rose out of step with its fill's size, as a total or a change of rate would."""
        return any(each.is_unclear and not each.is_ruled_out for each in self._trends.values())

    @property
    def have_fallen(self) -> bool:
        return any(each.is_ruled_out for each in self._trends.values())

    def watch(self, fees: Fees, size: Decimal, price: Decimal | None) -> None:
        """For an amount that follows CumQty, and not LastQty."""
        self._traded = total = self._traded.plus(_Traded(size, size * abs(price or _ZERO)))
        # From the end, where the commission is.
        for place, fee in enumerate(reversed(fees)):
            if fee.basis is Basis.AMOUNT and fee.figure:
                trend, figure = self._trends.get(key := (place, fee.currency)), abs(fee.figure)
                self._trends[key] = (
                    trend.then(figure, total) if trend else _Trend(figure, total, total)
                )

    def added_by(self, fees: Fees, leg: object = None) -> Fees:
        """What these totals add to the last. Each leg of a spread has its own."""
        self.are_declared = True
        totals: dict[str, Decimal] = {}
        others = []
        for fee in fees:
            if fee.basis is Basis.AMOUNT and fee.figure:
                totals[fee.currency] = totals.get(fee.currency, _ZERO) + fee.figure
            else:
                others.append(fee)
        added = [Fee(x - self._totals.get((leg, c), _ZERO), currency=c) for c, x in totals.items()]
        self._totals |= {(leg, currency): total for currency, total in totals.items()}
        return (*others, *added)
