"""Lists in which each order says what releases or cancels it: group 25010."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.errors import StoppedError
from fixdesk.fix.message import Field
from fixdesk.lines.commands import ListKind, NewList, NewOrder, OrderType, Side
from fixdesk.lines.options import POST_ONLY
from fixdesk.orders.requests import Draft
from fixdesk.venue.model import Venue
from fixdesk.venue.orders import Lists

INSTRUCTIONS, EVENT, INDEX, ACTION = 25010, 25011, 25012, 25013
ACTIVATED, PARTLY_FILLED, FILLED = "123"
RELEASE, CANCEL = "12"


def in_linked_form(asked: NewList, venue: Venue) -> NewList:
    """The lower order of a pair comes first, and a pair's limit order is post-only."""
    if rule := _broken_rule(asked):
        raise StoppedError(
            f'at {venue.title}, {rule}. Or write "{asked.kind} local …" for this desk to hold the '
            "link, which then works only while it is logged on."
        )
    pair = sorted(map(_as_one_of_a_pair, _pair_of(asked)), key=_level)
    return replace(asked, orders=(*asked.orders[: len(asked.orders) - len(pair)], *pair))


def require_opposite_triggers(asked: NewList, orders: list[Draft], venue: Venue) -> None:
    """A pair of stops has the market between them."""
    if not (rule := venue.orders.stop_direction) or asked.kind is not ListKind.OCO:
        return
    ways = [dict(each.fields).get(rule.tag) for each in orders]
    if all(ways) and ways != [rule.sell, rule.buy]:
        raise StoppedError(
            f"at {venue.title}, the lower of an OCO's two stops has {rule.tag}={rule.sell}, and "
            f"the higher {rule.tag}={rule.buy}. Add that tag to the take-profit."
        )


def trigger_instructions(asked: NewList, index: int, lists: Lists) -> list[Field]:
    """For one order of a list that is `in_linked_form`."""
    instructions, last = [], len(asked.orders) - 1
    if asked.kind is not ListKind.OCO and index:
        instructions.append((FILLED, "0", lists.release_actions.get(asked.kind, RELEASE)))
    if _pair_of(asked) and index >= last - 1:
        other = last - 1 if index == last else last
        event = PARTLY_FILLED if asked.orders[other].stop is None else ACTIVATED
        instructions.append((event, str(other), CANCEL))
    entries = [x for each in instructions for x in zip((EVENT, INDEX, ACTION), each, strict=True)]
    return [(INSTRUCTIONS, str(len(instructions))), *entries] if entries else []


def _pair_of(asked: NewList) -> tuple[NewOrder, ...]:
    return () if asked.kind is ListKind.OPO else asked.orders[-2:]


def _broken_rule(asked: NewList) -> str:
    first, pair = asked.orders[0], _pair_of(asked)
    if asked.kind is not ListKind.BRACKET and len(asked.orders) != 2:
        return f"an {asked.kind.upper()} has two orders"
    if len({order.symbol for order in asked.orders}) > 1:
        return "the orders of a list have one symbol"
    if asked.kind is not ListKind.OCO and first.type is not OrderType.LIMIT:
        return "the order that releases the others is a limit order"
    if len({(order.side, order.quantity) for order in pair}) > 1:
        return "the orders of an OCO have one side and one quantity"
    if pair and (all(x.stop is None for x in pair) or OrderType.MARKET in (x.type for x in pair)):
        return "an OCO is a stop with a limit order, or with another stop"
    for limit, stop in (pair, pair[::-1]) if pair else ():
        is_below, is_buy = _level(limit) < _level(stop), limit.side is Side.BUY
        if limit.stop is None and is_below != is_buy:
            where = "below" if is_buy else "above"
            return f"the limit order of a {limit.side} OCO is {where} its stop"
    return ""


def _level(order: NewOrder) -> Decimal:
    return order.stop or order.price or Decimal(0)


def _as_one_of_a_pair(order: NewOrder) -> NewOrder:
    if order.stop is not None or POST_ONLY in dict(order.words):
        return order
    return replace(order, words=(*order.words, (POST_ONLY, "")))
