"""The pre-trade limits, one small rule each."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, NamedTuple

from pydantic import Field

from fixdesk.lines.commands import Side
from fixdesk.orders.value import value
from fixdesk.text import plain, trimmed
from fixdesk.tomlfile import Table

LIVE_THROUGH_PERCENT = Decimal(10)
# A spread trades around 0, where a share of its price is next to nothing.
SPREAD_TICKS = 10

Positive = Annotated[Decimal, Field(gt=0, lt=10**20, decimal_places=20)]
Depth = Sequence[tuple[Decimal, Decimal]]


class Limits(Table):
    max_quantity: Positive | None = None
    max_value: Positive | None = None
    max_position: Positive | None = None
    messages_per_second: Annotated[int, Field(gt=0)] | None = None
    static_band_percent: Positive | None = None
    dynamic_band_percent: Positive | None = None
    through_band_percent: Positive | None = None


class Price(NamedTuple):
    name: str
    figure: Decimal


@value
class Market:
    """A contract's fresh prices, and the user's own. Depth is price and size, best first."""

    bids: Depth = ()
    asks: Depth = ()
    last: Decimal | None = None
    reference: Decimal | None = None

    def facing(self, side: Side, quantity: Decimal = Decimal(0)) -> Price | None:
        """Where an order of this side would trade, or the last of this quantity of it."""
        is_buy = side is Side.BUY
        opposite, beside = (self.asks, self.bids) if is_buy else (self.bids, self.asks)
        for place, (price, size) in enumerate(opposite, 1):
            quantity -= size
            if quantity <= 0 or not size or place == len(opposite):
                return Price("ask" if is_buy else "bid", price)
        guesses = [Price("bid" if is_buy else "ask", price) for price, _ in beside[:1]]
        if self.last is not None:
            guesses.append(Price("last trade", self.last))
        elif self.reference is not None:
            guesses.append(Price("reference price", self.reference))
        return max(guesses, key=lambda each: _signed(side, each.figure), default=None)


@value
class Exposure:
    """One order as the venue will read it, and what is known of its market.

    `prices` has every price. Of those, `limit_prices` bound what a side trades at, and `stop` is
    one that a rising market triggers for a buy, and a falling one for a sell. With
    `is_sized_in_cash`, the quantities are amounts of the currency that the price is in. `rate`
    turns that currency into the one of `max_value`.
    """

    symbol: str
    sides: tuple[Side, ...]
    quantities: tuple[Decimal, ...]
    prices: tuple[Decimal, ...]
    limit_prices: tuple[tuple[Side, Decimal], ...]
    market: Market
    limits: Limits
    at_market: bool = False
    stop: Decimal | None = None
    is_stop_new: bool = True
    cash_amounts: tuple[Decimal, ...] = ()
    is_sized_in_cash: bool = False
    is_spread: bool = False
    tick: Decimal | None = None
    multiplier: Decimal = Decimal(1)
    is_inverse: bool = False
    rate: Decimal = Decimal(1)


def with_live_defaults(limits: Limits) -> Limits:
    """A profile that sets a wider band of any kind has widened this one too."""
    bands = (LIVE_THROUGH_PERCENT, limits.static_band_percent, limits.dynamic_band_percent)
    percent = limits.through_band_percent or max(filter(None, bands))
    return limits.model_copy(update={"through_band_percent": percent})


def breaches(order: Exposure) -> list[str]:
    """Each limit that the order breaks, with both figures."""
    outside = [breach for band in _bands(order) for breach in _band(order, *band)]
    return [*_quantity(order), *_value(order), *_tick(order), *(outside or _through(order))]


def blind_spots(order: Exposure) -> list[str]:
    """The checks that are on but have nothing to measure from."""
    if not order.prices:
        return []
    spots = [
        f"{name} was not checked: {order.symbol} has no {centre_name} to measure from"
        for name, _, centre_name, centre in _bands(order)
        if centre is None
    ]
    if percent := order.limits.through_band_percent:
        facing = order.market.facing(order.sides[0])
        if facing is None:
            spots.append(
                f"{order.symbol} has no fresh price and no reference_price, so nothing checks "
                "this order's price, and it is valued at that price"
            )
        elif not _reach(order, facing.figure, percent):
            spots.append(f"{order.symbol} is at 0 and has no tick, so nothing checks this price")
    return spots


def _signed(side: Side, price: Decimal) -> Decimal:
    """Larger is keener to trade."""
    return price if side is Side.BUY else -price


def _could_trade_at(order: Exposure) -> list[Decimal]:
    """Its own prices, and the market's wherever no limit price keeps it from that."""
    prices = list(order.prices)
    for side in order.sides:
        bounds = [price for each, price in order.limit_prices if each is side]
        quantity = Decimal(0) if bounds or order.is_sized_in_cash else _largest(order.quantities)
        if not (facing := order.market.facing(side, quantity)):
            continue
        if not bounds or any(_signed(side, each - facing.figure) >= 0 for each in bounds):
            prices.append(facing.figure)
    return prices


def _largest(figures: Sequence[Decimal]) -> Decimal:
    return max(map(abs, figures), default=Decimal(0))


def _quantity(order: Exposure) -> Iterator[str]:
    if (limit := order.limits.max_quantity) is None:
        return
    rates = [abs(each) for each in _could_trade_at(order) if each] if order.is_sized_in_cash else []
    for quantity in order.quantities:
        if abs(quantity) > limit:
            yield f"quantity {trimmed(quantity)} is above max_quantity {trimmed(limit)}"
        elif rates and abs(quantity) > limit * min(rates):
            yield (
                f"quantity {trimmed(quantity)} / {plain(min(rates))}, in the pair's first "
                f"currency, is above max_quantity {trimmed(limit)}"
            )


def _value(order: Exposure) -> Iterator[str]:
    if (limit := order.limits.max_value) is None:
        return
    for amount in order.cash_amounts:
        if abs(amount) * order.rate > limit:
            yield f"value {trimmed(amount * order.rate)} is above max_value {trimmed(limit)}"
    if not order.quantities:
        return
    factors = [_largest(order.quantities)]
    if not (order.is_sized_in_cash or order.is_inverse):
        if (order.at_market or not order.prices) and not order.market.facing(order.sides[0]):
            yield (
                f"max_value {trimmed(limit)} cannot be checked, as {order.symbol} has no fresh "
                "price and no reference_price. Give the order a limit price, or set reference_price"
            )
            return
        factors.append(_largest(_could_trade_at(order)))
    factors += [each for each in (order.multiplier, order.rate) if each != 1]
    if (worth := math.prod(factors, start=Decimal(1))) > limit:
        working = f" ({' x '.join(map(trimmed, factors))})" if len(factors) > 1 else ""
        yield f"value {trimmed(worth)}{working} is above max_value {trimmed(limit)}"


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


def _bands(order: Exposure) -> Iterator[tuple[str, Decimal, str, Decimal | None]]:
    if percent := order.limits.static_band_percent:
        yield "static_band_percent", percent, "reference price", order.market.reference
    if percent := order.limits.dynamic_band_percent:
        yield "dynamic_band_percent", percent, "last trade", order.market.last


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


def _through(order: Exposure) -> Iterator[str]:
    """A price far on the passive side is no danger, and passes."""
    if not (percent := order.limits.through_band_percent):
        return
    # The edge of a band that the profile set is inside that band.
    edge_passes = percent in (order.limits.static_band_percent, order.limits.dynamic_band_percent)

    def breach(name: str, price: Decimal, towards: Side, centre: Price) -> Iterator[str]:
        reach = _reach(order, centre.figure, percent)
        distance = _signed(towards, price - centre.figure)
        if reach and (distance > reach or (distance == reach and not edge_passes)):
            yield (
                f"{name} {plain(price)} is {trimmed(distance)} through the {centre.name} "
                f"{plain(centre.figure)}, and through_band_percent {trimmed(percent)} ends at "
                f"{trimmed(centre.figure + _signed(towards, reach))}"
            )

    stops = [] if order.stop is None else [Price("stop price", order.stop)]
    for side, price in order.limit_prices:
        # A stop limit meets the market at its stop price, unless that is passed already.
        if centres := [*filter(None, [order.market.facing(side)]), *stops]:
            keenest = max((_signed(side, each.figure), each) for each in centres)[1]
            yield from breach("price", price, side, keenest)
    for side in order.sides:
        if stops and order.is_stop_new and (facing := order.market.facing(side)):
            yield from breach(*stops[0], Side.SELL if side is Side.BUY else Side.BUY, facing)


def _reach(order: Exposure, centre: Decimal, percent: Decimal) -> Decimal:
    if order.tick and (order.is_spread or centre <= 0):
        least = order.tick * SPREAD_TICKS * percent / LIVE_THROUGH_PERCENT
        return max(abs(centre) * percent / 100, least)
    return abs(centre) * percent / 100
