"""Messages that hold several orders or legs, and each of those as a message of its own."""

from collections.abc import Collection, Mapping

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.venue.profile import TradingProfile

# The tags of an instrument, and those that stand for them in a leg.
LEG_INSTRUMENT = {55: 600, 206: 613, 167: 609, 200: 610, 201: 1358, 202: 612, 1194: 1194}

_LEG_TERMS = {tag.ORDER_QTY: tag.LEG_QTY, tag.PRICE: tag.LEG_PRICE, tag.SIDE: tag.LEG_SIDE}
_OF_ONE_SIDE = frozenset({tag.SIDE, tag.CL_ORD_ID, tag.ACCOUNT, 77, tag.TEXT, 47})


def orders_in(profile: TradingProfile, message: Message) -> list[Message]:
    """The orders of a list, the sides of a cross, or what the extension finds; else the message.

    Before FIX 4.2 a list has no group: each message is one of its orders.
    """
    if (orders := profile.extension.orders_in(message)) is not None:
        return orders
    if message.type == msgtype.NEW_CROSS:
        return cross_sides(message, profile.extension.side_tags) or [message]
    return message.entries(tag.NO_ORDERS) if tag.NO_ORDERS in message else [message]


def head_of(message: Message, count_tag: int) -> Message:
    """What stands before the group."""
    numbers = [number for number, _ in message.fields]
    return Message(message.fields[: numbers.index(count_tag)]) if count_tag in message else message


def cross_sides(message: Message, private_tags: Collection[int]) -> list[Message]:
    """Each side's own tags come first, so they win over those that the sides share."""
    entries = message.entries(tag.NO_SIDES)
    if not entries:
        return []
    own = _OF_ONE_SIDE.union(private_tags)
    trailing = [pair for pair in entries[-1].fields if pair[0] not in own]
    shared = [*head_of(message, tag.NO_SIDES).fields, *trailing]
    return [Message([*entry.fields, *shared]) for entry in entries]


def legs_of(message: Message, private_tags: Mapping[int, int]) -> list[Message]:
    leg_tags = {**LEG_INSTRUMENT, **private_tags, **_LEG_TERMS}
    return [translated(entry, leg_tags) for entry in message.entries(tag.NO_LEGS)]


def translated(leg: Message, leg_tags: Mapping[int, int]) -> Message:
    plain = [(number, leg.get(in_leg)) for number, in_leg in leg_tags.items() if in_leg in leg]
    return Message([*plain, *(pair for pair in leg.fields if pair[0] not in leg_tags)])
