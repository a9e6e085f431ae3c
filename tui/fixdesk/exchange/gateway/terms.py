"""From a well-formed order to its terms, by the venue's rules. What fails here is rejected."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from fixdesk.exchange.gateway.syntax import Fields, read_date
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import Terms
from fixdesk.fix import tag
from fixdesk.fix.values import read_timestamp
from fixdesk.text import plain
from fixdesk.trading.commands import OrderType, Side, TimeInForce
from fixdesk.venue.model import Modifier, Venue
from fixdesk.venue.practice import Practice

Meaning = TypeVar("Meaning")

_SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL, "6": Side.SELL}


def bare_terms(fields: Fields) -> Terms:
    """Enough to report on an order that may yet be rejected."""
    side = _SIDES.get(fields[tag.SIDE], Side.BUY)
    return Terms(fields[tag.SYMBOL], side, Decimal(fields[tag.ORDER_QTY]))


def read_terms(fields: Fields, venue: Venue, practice: Practice) -> Terms:
    orders = venue.orders
    if fields[tag.SIDE] not in _SIDES:
        raise _not_simulated(tag.SIDE, fields[tag.SIDE])
    kind = meaning(orders.types, tag.ORD_TYPE, fields)
    lasting = TimeInForce.DAY
    if tag.TIME_IN_FORCE in fields:
        lasting = meaning(orders.time_in_force, tag.TIME_IN_FORCE, fields)
    expiry = fields if lasting is TimeInForce.GTD else {}
    terms = Terms(
        fields[tag.SYMBOL],
        _SIDES[fields[tag.SIDE]],
        Decimal(fields[tag.ORDER_QTY]),
        price=_number(fields, tag.PRICE),
        stop=_number(fields, tag.STOP_PX),
        trigger_quantity=_modifier("a quantity-triggered stop", orders.qts, fields, kind, lasting),
        show=_modifier("an iceberg", orders.iceberg, fields, kind, lasting),
        minimum=_number(fields, tag.MIN_QTY),
        time_in_force=lasting,
        last_day=read_date(expiry.get(tag.EXPIRE_DATE, "")),
        expire_time=read_timestamp(expiry.get(tag.EXPIRE_TIME, "")),
    )
    if expiry and not (terms.last_day or terms.expire_time):
        raise Refusal("a good-till-date order needs ExpireDate (432) or ExpireTime (126).")
    _check_instructions(fields, venue, practice)
    _check_size(terms, venue, practice)
    return terms


def meaning(values: Mapping[Meaning, str], number: int, fields: Fields) -> Meaning:
    for each, value in values.items():
        if value == fields[number]:
            return each
    raise _not_simulated(number, fields[number])


def _number(fields: Fields, number: int) -> Decimal | None:
    return Decimal(fields[number]) if number in fields else None


def _modifier(
    name: str, modifier: Modifier | None, fields: Fields, kind: OrderType, lasting: TimeInForce
) -> Decimal | None:
    if modifier is None:
        return None
    size = _number(fields, modifier.tag)
    flagged = modifier.exec_inst in fields.get(tag.EXEC_INST, "").split()
    if modifier.exec_inst and flagged != (size is not None):
        raise Refusal(f"{name} needs both 18={modifier.exec_inst} and tag {modifier.tag}.")
    if size is not None and kind not in modifier.types:
        raise Refusal(f"{name} must be a {' or '.join(modifier.types).replace('_', ' ')} order.")
    if size is not None and lasting not in modifier.time_in_force:
        raise Refusal(f"{name} must be a {' or '.join(modifier.time_in_force)} order.")
    return size


def _check_instructions(fields: Fields, venue: Venue, practice: Practice) -> None:
    """Where a venue gives ExecInst meanings of its own, none is quietly ignored."""
    if tag.EXEC_INST not in practice.listed_values:
        return
    simulated = [each.exec_inst for each in (venue.orders.iceberg, venue.orders.qts) if each]
    for value in fields.get(tag.EXEC_INST, "").split():
        if value not in simulated:
            raise _not_simulated(tag.EXEC_INST, value)


def _check_size(terms: Terms, venue: Venue, practice: Practice) -> None:
    for size in (terms.quantity, terms.show, terms.trigger_quantity, terms.minimum):
        if venue.orders.whole_quantities and size and size != size.to_integral_value():
            raise Refusal(f"quantity {plain(size)} is not a whole number.")
    if practice.max_quantity and terms.quantity > practice.max_quantity:
        raise Refusal(
            f"quantity {plain(terms.quantity)} is above the size limit of "
            f"{plain(practice.max_quantity)}.",
            Reason.TOO_LARGE,
        )


def _not_simulated(number: int, value: str) -> Refusal:
    return Refusal(f"the practice exchange does not simulate {number}={value}.")
