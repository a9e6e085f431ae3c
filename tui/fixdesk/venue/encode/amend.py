"""The terms that an amend asks for, and the amends that are refused for what they say."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import tag
from fixdesk.lines.commands import (
    Amend,
    OrderType,
    SpecialType,
)
from fixdesk.lines.numbers import SIGNS
from fixdesk.lines.options import signed_price
from fixdesk.lines.words import quote
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Terms
from fixdesk.orders.order import Order
from fixdesk.text import plain, trimmed
from fixdesk.venue.decode.terms import UNPRICED
from fixdesk.venue.encode.layout import rules_of
from fixdesk.venue.encode.terms import (
    typed_fields,
    unsupported,
)
from fixdesk.venue.instrument_rules import is_spread, rules_for
from fixdesk.venue.model import Venue
from fixdesk.venue.profile import TradingProfile


def amended_terms(profile: TradingProfile, order: Order, amend: Amend) -> Terms:
    """All of the order's terms, with the quantity as the venue counts it."""
    _refuse_two_readings(profile, order, amend)
    amend = _moved(profile, order, amend) if amend.ticks else amend
    quantity = amend.quantity if amend.leaves is None else order.filled + amend.leaves
    counts_remaining = profile.venue.orders.replace_quantity == "remaining"
    if counts_remaining and quantity is None:
        # After a bust, what is open is less than the total without its fills.
        quantity = order.filled + order.leaves
    changes = Terms(quantity, None, amend.price, amend.stop, amend.show, amend.qts)
    changes = replace(changes, time_in_force=amend.time_in_force, expires=amend.expires)
    terms = changes.over(order.terms)
    if amend.price is not None or amend.stop is not None:
        terms = replace(terms, type=_type_with_prices(order, amend))
    if amend.special:
        terms = replace(terms, type=amend.special, price=None, stop=None, qts=None)
    if amend.qts is None and terms.type in (OrderType.MARKET, OrderType.LIMIT):
        # A stop that has fired may be reported as the order that it became.
        terms = replace(terms, qts=None)
    _check_amend(profile, order, terms)
    if counts_remaining:
        terms = replace(terms, quantity=_remainder(order, terms))
    return terms


def only_lowers(order: Order, amend: Amend, terms: Terms) -> bool:
    is_alike = replace(terms, quantity=order.terms.quantity) == order.terms
    is_lower = order.filled < (terms.quantity or 0) < order.quantity
    return is_alike and is_lower and not (amend.tags or amend.words)


def size_to_place_anew(venue: Venue, order: Order, amend: Amend, terms: Terms) -> Decimal:
    """Where an amend is a cancel and a new order, which starts with nothing filled."""
    if order.list_id:
        raise StoppedError(
            f"at {venue.title} this amend cancels order {order.label} first, which would end its "
            "list. Cancel the list and place it again."
        )
    if order.may_lack_fills and order.filled and amend.leaves is None:
        raise StoppedError(
            f"order {order.label} may have fills that we missed, and this amend places what "
            'remains as a new order. Say how much with "leaves".'
        )
    return _remainder(order, terms)


def _refuse_two_readings(profile: TradingProfile, order: Order, amend: Amend) -> None:
    """A sign may mean a step from where the order stands."""
    terms, dictionary = order.terms, profile.dictionary
    for name, value in amend.tags:
        number = dictionary.number(name)
        if number in (tag.PRICE, tag.STOP_PX) and value.startswith("+"):
            raise InputError(signed_price(value, f"{name}={value[1:]}"))
        if number == tag.ORDER_QTY and value.startswith(SIGNS):
            raise InputError(
                f'"{value}" could be a change or the new quantity. Give that with no sign.'
            )
    if amend.has_minus and not _trades_below_zero(profile, order):
        for number, price in ((tag.PRICE, amend.price), (tag.STOP_PX, amend.stop)):
            if price is not None and price.is_signed():
                raise InputError(signed_price(plain(price), f"{number}={plain(price)}"))
    if terms.type == OrderType.STOP and amend.price is not None and amend.stop is None:
        typed, stop = plain(amend.price), plain(terms.stop or Decimal(0))
        raise InputError(
            f'order {order.label} is a stop with no limit price. To move it, type "stop '
            f'{typed}". To give it a limit, type "stop {stop} price {typed}".'
        )


def _moved(profile: TradingProfile, order: Order, amend: Amend) -> Amend:
    """A stop limit keeps the distance between its two prices."""
    terms = order.terms
    price = None if terms.type in UNPRICED else terms.price
    stop = None if terms.type in (OrderType.MARKET, OrderType.LIMIT) else terms.stop
    if price is None and stop is None:
        raise StoppedError(f"order {order.label} has no price to move.")
    if {tag.PRICE, tag.STOP_PX} & dict(typed_fields(profile, amend.tags)).keys():
        raise InputError('give a new price, or "up" or "down", not both.')
    tick = required_tick(profile, order.stated, order.symbol)
    price, stop = (each if each is None else each + amend.ticks * tick for each in (price, stop))
    lowest = min(each for each in (price, stop) if each is not None)
    if lowest <= 0 and not _trades_below_zero(profile, order):
        raise StoppedError(f"that would take order {order.label} to {plain(lowest)}.")
    return replace(amend, price=price, stop=stop)


def required_tick(profile: TradingProfile, contract: Contract, name: str) -> Decimal:
    if not (tick := rules_for(profile, contract).tick):
        raise StoppedError(
            f"the tick of {name} is not known. Give the new price, or define it: "
            f"instrument {quote(contract.symbol)} tick 0.01"
        )
    return tick


def _trades_below_zero(profile: TradingProfile, order: Order) -> bool:
    rules = rules_for(profile, order.stated)
    if order.is_strategy or rules.legs or is_spread(order.stated):
        return True
    prices = (order.terms.price, order.terms.stop, rules.reference_price)
    return any(price is not None and price <= 0 for price in prices)


def _check_amend(profile: TradingProfile, order: Order, terms: Terms) -> None:
    if terms.quantity is not None and terms.quantity < order.filled:
        raise StoppedError(
            f"qty is the new total, and {trimmed(terms.quantity)} is below the "
            f'{trimmed(order.filled)} already filled. To say what should remain, use "leaves".'
        )
    rules = rules_of(profile.venue, profile.venue.orders.amend_type)
    if terms.type != order.terms.type and not rules.lists(tag.ORD_TYPE):
        raise unsupported(profile.venue, "a change of order type. Cancel it and place another")
    iceberg = profile.venue.orders.iceberg
    needs_instruction = terms.show and not order.terms.show and iceberg and iceberg.exec_inst
    if needs_instruction and not rules.lists(tag.EXEC_INST):
        raise unsupported(profile.venue, "turning an order into an iceberg")


def _remainder(order: Order, terms: Terms) -> Decimal:
    remainder = (terms.quantity or 0) - order.filled
    if remainder <= 0:
        raise StoppedError(
            f"qty is the new total, and with {trimmed(order.filled)} filled nothing would remain. "
            f'Use "cancel {order.label}", or "leaves" to say what should remain.'
        )
    return remainder


def _type_with_prices(order: Order, amend: Amend) -> OrderType | str | None:
    if amend.price is not None and order.terms.type in (
        SpecialType.THROUGH,
        SpecialType.STOP_THROUGH,
        SpecialType.MARKET_TO_LIMIT,
    ):
        is_stop = amend.stop is not None or order.terms.type == SpecialType.STOP_THROUGH
        return OrderType.STOP_LIMIT if is_stop else OrderType.LIMIT
    if order.terms.type not in list(OrderType):
        return order.terms.type
    limited = amend.price is not None or order.terms.type in ("limit", "stop_limit")
    if amend.stop is not None or order.terms.type in ("stop", "stop_limit"):
        return OrderType.STOP_LIMIT if limited else OrderType.STOP
    return OrderType.LIMIT
