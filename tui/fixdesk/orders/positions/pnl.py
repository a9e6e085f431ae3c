"""Profit and loss: what trades have made in price points, and what that is in money."""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import MAX_PREC, Context, Decimal

from fixdesk.fix.values import spelled_as
from fixdesk.orders.contract import Contract
from fixdesk.orders.fees import Basis, Fee, Fees, added_up, by_currency, in_one_figure, plus
from fixdesk.orders.value import value

# An average such as 1/3 is cut off after 28 digits, and that must not show in a profit.
_SMALLEST_AMOUNT, _ANY_SIZE = Decimal("1e-12"), Context(prec=MAX_PREC)


@value
class Mark:
    price: Decimal
    at: datetime


@value
class Pricing:
    """What turns a contract's points into money. An empty `currency` is unknown.

    With no `multiplier`, a point is 1, unless the contract `needs_multiplier`. That is only
    assumed, unless it `is_priced_by_the_unit`. A fee in `fee_coin` comes out of what is held.
    """

    multiplier: Decimal | None = None
    currency: str = ""
    mark: Mark | None = None
    needs_multiplier: bool = False
    fee_coin: str = ""
    is_priced_by_the_unit: bool = False

    def multiplier_with(self, reported: Decimal | None) -> Decimal | None:
        return self.multiplier or reported or (None if self.needs_multiplier else Decimal(1))

    def assumes_one_with(self, reported: Decimal | None) -> bool:
        is_told = self.needs_multiplier or self.is_priced_by_the_unit
        return not (self.multiplier or reported or is_told)


PricingOf = Callable[[Contract], Pricing]


@value
class Points:
    """What some trades made, as size times price, and the fees charged on them."""

    realized: Decimal | None = Decimal(0)
    fees: Fees = ()

    def __add__(self, other: "Points") -> "Points":
        return Points(plus(self.realized, other.realized), added_up(self.fees + other.fees))


@value
class Pnl:
    """In `currency`, or else `in_points`, and before fees. None is unknown.

    With `multiplier_assumed`, a figure other than 0 is right only if the multiplier is 1.
    With `fees_in_doubt`, the fees are right only if the venue sent no running totals.
    """

    realized: Decimal | None
    unrealized: Decimal | None
    fees_by_currency: dict[str, Decimal | None]
    currency: str
    in_points: bool = False
    multiplier_assumed: bool = False
    fees_in_doubt: bool = False

    @property
    def unit(self) -> str:
        return "pts" if self.in_points else self.currency

    @property
    def fees(self) -> Decimal | None:
        return in_one_figure(self.fees_by_currency, self.currency)

    @property
    def has_other_fees(self) -> bool:
        """Whether any is in a currency that is not known to be its own."""
        return bool(self.fees_by_currency.keys() - {self.currency})


def in_money(
    made: Points,
    still_open: Decimal | None,
    pricing: Pricing,
    reported: Decimal | None,
    fees_in_doubt: bool = False,
) -> Pnl:
    """In points, where the multiplier is unknown. `reported` is the one that a fill had."""
    multiplier, currency = pricing.multiplier_with(reported), pricing.currency
    factor = multiplier or 1
    realized, unrealized = (
        None if each is None else (each * factor).quantize(_SMALLEST_AMOUNT, context=_ANY_SIZE)
        for each in (made.realized, still_open)
    )
    fees = by_currency(made.fees, multiplier, currency)
    depends_on_it = bool(realized or unrealized) or any(x.basis is Basis.POINTS for x in made.fees)
    is_assumed = depends_on_it and pricing.assumes_one_with(reported)
    fees_in_doubt &= any(fees.values())
    return Pnl(realized, unrealized, fees, currency, multiplier is None, is_assumed, fees_in_doubt)


def totals(rows: Iterable[Pnl]) -> list[Pnl]:
    """One for each currency. Two unknown currencies may differ, so those are in no total."""
    sums: dict[str, Pnl] = {}
    for row in rows:
        if not row.currency:
            continue
        currency = spelled_as(row.currency, sums)
        total = sums.get(currency) or Pnl(Decimal(0), Decimal(0), {}, currency)
        both = (*total.fees_by_currency.items(), *row.fees_by_currency.items())
        fees = by_currency(tuple(Fee(fee, currency=its) for its, fee in both), None, currency)
        realized, unrealized = (
            None if each and row.in_points else each for each in (row.realized, row.unrealized)
        )
        made = plus(total.realized, realized), plus(total.unrealized, unrealized)
        is_assumed = total.multiplier_assumed or row.multiplier_assumed
        in_doubt = total.fees_in_doubt or row.fees_in_doubt
        sums[currency] = Pnl(*made, fees, currency, False, is_assumed, in_doubt)
    return [sums[currency] for currency in sorted(sums)]
