"""From a well-formed order to its terms, by the venue's rules. What fails here is rejected."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import TypeVar

from fixdesk.exchange.gateway.syntax import Fields, order_types, read_date
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import Arrangement, Terms, Trigger
from fixdesk.fix import tag
from fixdesk.fix.values import read_timestamp
from fixdesk.lines.commands import OrderType, Side, SpecialType, TimeInForce
from fixdesk.text import plain
from fixdesk.venue.model import Venue
from fixdesk.venue.orders import OFF_BOOK_TYPES, Modifier
from fixdesk.venue.practice import Practice

Meaning = TypeVar("Meaning")

_SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL, "6": Side.SELL}
# As defined, and opposite.
_SIDES_OF_LEGS = {"B": Side.BUY, "C": Side.SELL}
TRIGGERS = {
    "last": Trigger(),
    "bid": Trigger(Side.BUY),
    "ask": Trigger(Side.SELL),
    "touched": Trigger(if_touched=True),
    "bid-touched": Trigger(Side.BUY, if_touched=True),
    "ask-touched": Trigger(Side.SELL, if_touched=True),
}


def bare_terms(fields: Fields) -> Terms:
    """Enough to report on an order that may yet be rejected."""
    side = _SIDES.get(fields[tag.SIDE], Side.BUY)
    return Terms(
        fields[tag.SYMBOL] or fields[tag.SECURITY_ID], side, Decimal(fields[tag.ORDER_QTY])
    )


def read_terms(fields: Fields, venue: Venue, practice: Practice) -> Terms:
    orders = venue.orders
    sides = _SIDES | _SIDES_OF_LEGS if tag.NO_LEGS in fields else _SIDES
    if fields[tag.SIDE] not in sides:
        raise _not_simulated(tag.SIDE, fields[tag.SIDE])
    order_type = fields[tag.ORD_TYPE]
    if (kind := order_types(venue).get(order_type)) is None:
        raise _not_simulated(tag.ORD_TYPE, order_type)
    special = {value: each for each, value in orders.special_types.items()}.get(order_type)
    lasting = orders.usual_time_in_force(kind) or TimeInForce.DAY
    if tag.TIME_IN_FORCE in fields:
        lasting = meaning(orders.time_in_force, tag.TIME_IN_FORCE, fields)
    expiry = fields if lasting is TimeInForce.GTD else {}
    terms = Terms(
        fields[tag.SYMBOL],
        sides[fields[tag.SIDE]],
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
    said = {name: _word(name, fields, venue) for name in orders.words}
    terms = with_words(terms, special, said.items())
    if expiry and not (terms.last_day or terms.expire_time):
        raise Refusal("a good-till-date order needs ExpireDate (432) or ExpireTime (126).")
    _check_instructions(fields, venue, practice)
    _check_size(terms, venue, practice)
    if practice.strict_terms:
        _check_combinations(terms)
    return terms


def with_words(terms: Terms, special: str | None, words: Iterable[tuple[str, str]]) -> Terms:
    """`words` are those of an order line, such as ("trigger", "bid")."""
    said = dict(words)
    return replace(
        terms,
        trigger=TRIGGERS.get(said.get("trigger", ""), Trigger()),
        sweeps=special in (SpecialType.THROUGH, SpecialType.STOP_THROUGH),
        to_limit=special == SpecialType.MARKET_TO_LIMIT,
        arrangement=str(special) if special in OFF_BOOK_TYPES else Arrangement.BOOK,
        counterparty=said.get("with", ""),
        deferred=said.get("publication") == "deferred",
    )


def _word(name: str, fields: Fields, venue: Venue) -> str:
    """What an order says in the venue's tag for that word. A value with no meaning says nothing."""
    rule = venue.orders.words.get(name)
    if rule is None or rule.tag not in fields:
        return ""
    meanings = {value: each for each, value in rule.values.items()}
    return meanings.get(fields[rule.tag], "") if meanings else fields[rule.tag]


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


def _check_combinations(terms: Terms) -> None:
    is_immediate = terms.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)
    if terms.show and terms.show >= terms.quantity:
        raise Refusal("the disclosed quantity must be below the order's quantity.")
    if terms.stop is not None and is_immediate:
        raise Refusal("a stop order cannot be immediate or cancel.")
    if terms.arrangement is not Arrangement.BOOK and (is_immediate or terms.show or terms.minimum):
        raise Refusal("an order outside the book cannot have IOC, a minimum or a disclosed size.")


def _not_simulated(number: int, value: str) -> Refusal:
    return Refusal(f"the practice exchange does not simulate {number}={value}.")
