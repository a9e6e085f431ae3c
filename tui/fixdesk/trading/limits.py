"""The pre-trade limits, one small rule each."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from fixdesk.text import plain, trimmed
from fixdesk.tomlfile import Table
from fixdesk.trading.value import value

Positive = Annotated[Decimal, Field(gt=0, lt=10**20, decimal_places=20)]


class Limits(Table):
    max_quantity: Positive | None = None
    max_value: Positive | None = None
    messages_per_second: Annotated[int, Field(gt=0)] | None = None
    static_band_percent: Positive | None = None
    dynamic_band_percent: Positive | None = None


@value
class Exposure:
    """One order as the venue will read it, and what is known of its market."""

    symbol: str
    quantities: tuple[Decimal, ...]
    prices: tuple[Decimal, ...]
    at_market: bool
    cash_amounts: tuple[Decimal, ...] = ()
    tick: Decimal | None = None
    multiplier: Decimal = Decimal(1)
    reference_price: Decimal | None = None
    last_price: Decimal | None = None


def breaches(order: Exposure, limits: Limits) -> list[str]:
    """Each limit that the order breaks, with both figures."""
    return [
        *_quantity(order, limits.max_quantity),
        *_value(order, limits.max_value),
        *_tick(order),
        *(breach for band in _bands(order, limits) for breach in _band(order, *band)),
    ]


def blind_spots(order: Exposure, limits: Limits) -> list[str]:
    """The bands that are set but have nothing to measure from."""
    return [
        f"{name} was not checked: {order.symbol} has no {centre_name} yet"
        for name, _, centre_name, centre in _bands(order, limits)
        if centre is None and order.prices
    ]


def _quantity(order: Exposure, limit: Decimal | None) -> Iterator[str]:
    for quantity in order.quantities:
        if limit is not None and abs(quantity) > limit:
            yield f"quantity {trimmed(quantity)} is above max_quantity {trimmed(limit)}"


def _value(order: Exposure, limit: Decimal | None) -> Iterator[str]:
    if limit is None:
        return
    for amount in order.cash_amounts:
        if abs(amount) > limit:
            yield f"value {trimmed(amount)} is above max_value {trimmed(limit)}"
    if not order.quantities:
        return
    prices = list(order.prices)
    if order.at_market or not prices:
        market = order.reference_price if order.last_price is None else order.last_price
        if market is None:
            yield (
                f"max_value {trimmed(limit)} cannot be checked, as {order.symbol} has no last "
                "trade and no reference_price. Give the order a limit price, or set reference_price"
            )
            return
        prices.append(market)
    quantity, price = max(map(abs, order.quantities)), max(map(abs, prices))
    if (worth := quantity * price * order.multiplier) > limit:
        factors = [quantity, price, *([order.multiplier] if order.multiplier != 1 else [])]
        working = " x ".join(map(trimmed, factors))
        yield f"value {trimmed(worth)} ({working}) is above max_value {trimmed(limit)}"


def _tick(order: Exposure) -> Iterator[str]:
    for price in order.prices:
        if order.tick and not _is_multiple(price, order.tick):
            below = order.tick * (Fraction(price) // Fraction(order.tick))
            yield (
                f"price {plain(price)} is not a multiple of the tick {plain(order.tick)}; "
                f"the nearest are {plain(below)} and {plain(below + order.tick)}"
            )


def _is_multiple(price: Decimal, tick: Decimal) -> bool:
    """In whole numbers, since Decimal's own remainder gives up past 28 digits."""
    (top, bottom), (tick_top, tick_bottom) = price.as_integer_ratio(), tick.as_integer_ratio()
    return top * tick_bottom % (bottom * tick_top) == 0


def _bands(order: Exposure, limits: Limits) -> Iterator[tuple[str, Decimal, str, Decimal | None]]:
    if percent := limits.static_band_percent:
        yield "static_band_percent", percent, "reference price", order.reference_price
    if percent := limits.dynamic_band_percent:
        yield "dynamic_band_percent", percent, "last trade", order.last_price


def _band(
    order: Exposure, name: str, percent: Decimal, centre_name: str, centre: Decimal | None
) -> Iterator[str]:
    if centre is None:
        return
    reach = abs(centre) * percent / 100
    for price in order.prices:
        if abs(price - centre) > reach:
            yield (
                f"price {plain(price)} is outside {name} {trimmed(percent)}, which allows "
                f"{trimmed(centre - reach)} to {trimmed(centre + reach)} "
                f"around the {centre_name} {plain(centre)}"
            )
