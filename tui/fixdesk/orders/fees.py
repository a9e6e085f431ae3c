"""Commissions and other fees, as a venue states them and as money."""

from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum, auto
from typing import Literal

from fixdesk.fix.values import spelled_as
from fixdesk.orders.value import value


class Basis(StrEnum):
    """`POINTS` is a rate times size and price, which still lacks the contract's multiplier."""

    AMOUNT = auto()
    PER_UNIT = auto()
    RATE = auto()
    POINTS = auto()


# What an amount on a fill's report is for. A venue's file may say.
FeesFor = Literal["unstated", "the-fill", "the-order-so-far"]


@value
class Fee:
    """A rebate is below 0, and None is unknown. With no `currency`, it is in that of the price."""

    figure: Decimal | None
    basis: Basis = Basis.AMOUNT
    currency: str = ""


Fees = tuple[Fee, ...]
UNKNOWN_FEES: Fees = (Fee(None),)


def charged(fees: Fees, quantity: Decimal, price: Decimal | None) -> Fees:
    """On a trade of that size and price, so that they can be added to another trade's."""
    return tuple(_charged(fee, quantity, price) for fee in fees)


def _charged(fee: Fee, quantity: Decimal, price: Decimal | None) -> Fee:
    if fee.figure is None:
        return Fee(None, currency=fee.currency)
    if fee.basis is Basis.PER_UNIT:
        return Fee(fee.figure * quantity, Basis.AMOUNT, fee.currency)
    if fee.basis is Basis.RATE:
        points = None if price is None else fee.figure * quantity * abs(price)
        return Fee(points, Basis.POINTS, fee.currency)
    return fee


def without_amounts(fees: Fees) -> Fees:
    """Fees that are stated for several fills at once: an amount may count for only one of them."""
    return tuple(
        Fee(Decimal(0), f.basis, f.currency) if f.basis is Basis.AMOUNT else f for f in fees
    )


def with_unknown_amounts(fees: Fees) -> Fees:
    return tuple(Fee(None, f.basis, f.currency) if f.basis is Basis.AMOUNT else f for f in fees)


def added_up(fees: Iterable[Fee]) -> Fees:
    """Of fees that are `charged`."""
    sums: dict[tuple[Basis, str], Decimal | None] = {}
    for fee in fees:
        key = fee.basis, fee.currency
        sums[key] = plus(sums.get(key, Decimal(0)), fee.figure)
    return tuple(Fee(figure, *key) for key, figure in sums.items())


def by_currency(fees: Fees, multiplier: Decimal | None, currency: str) -> dict[str, Decimal | None]:
    """Of fees that are `charged`, in a contract with that multiplier and currency."""
    sums: dict[str, Decimal | None] = {}
    for fee in fees:
        amount, its_currency = fee.figure, spelled_as(fee.currency or currency, (currency, *sums))
        if amount is not None and fee.basis is Basis.POINTS:
            # A share of the value is an amount only in the currency of the price.
            amount = amount * multiplier if multiplier and currency in ("", its_currency) else None
        sums[its_currency] = plus(sums.get(its_currency, Decimal(0)), amount)
    return sums


def in_one_figure(sums: dict[str, Decimal | None], currency: str) -> Decimal | None:
    """None if no fee was reported, or if any is unknown or in another currency."""
    if len(sums) != 1 or (currency and currency not in sums):
        return None
    return next(iter(sums.values()))


def plus(one: Decimal | None, other: Decimal | None) -> Decimal | None:
    return None if one is None or other is None else one + other
