"""Messages that hold several orders, and each of those as a message of its own."""

from collections.abc import Mapping

from fixdesk.fix import tag
from fixdesk.fix.message import Message

INTEREST, INTEREST_ACK = "R", "b"
NEW_STRATEGY, STRATEGY_DEFINITION = "c", "d"
NEW_CROSS = "s"
PROPOSAL, PROPOSAL_ANSWER = "AE", "AR"

QUOTE_REQ_ID, SECURITY_REQ_ID = 131, 320
NO_SIDES, NO_LEGS = 552, 555
PROPOSAL_TYPE, PROPOSAL_ID, PROPOSAL_REFERENCE, ANSWER_TYPE = 16453, 571, 1041, 856
LEG_QTY, LEG_PRICE, LEG_SIDE, LEG_TEXT, LEG_RATIO = 687, 566, 624, 9433, 319
ACCEPT, DECLINE = "2", "3"
PROPOSAL_CODES = {"bundle": "B", "thirdparty": "T"}

# The tags of an instrument, and those that stand for them in a leg, in the leg's order.
PROPOSAL_LEG = {55: 600, 206: 613, 167: 609, 200: 610, 205: 16454, 201: 1358, 202: 612, 1194: 1194}
STRATEGY_LEG = {55: 311, 167: 310, 206: 317, 200: 313, 205: 314, 201: 315, 202: 316}

SIDE_ORDER = (tag.SIDE, tag.CL_ORD_ID, tag.ACCOUNT, 8001, 77, tag.TEXT, 47)

_LEG_TERMS = {tag.ORDER_QTY: LEG_QTY, tag.PRICE: LEG_PRICE, tag.SIDE: LEG_SIDE}


def head_of(message: Message, count_tag: int) -> Message:
    """What stands before the group."""
    numbers = [number for number, _ in message.fields]
    return Message(message.fields[: numbers.index(count_tag)]) if count_tag in message else message


def cross_sides(message: Message) -> list[Message]:
    """Each side's own tags come first, so they win over those that the sides share."""
    entries = message.entries(NO_SIDES)
    if not entries:
        return []
    trailing = [pair for pair in entries[-1].fields if pair[0] not in SIDE_ORDER]
    shared = [*head_of(message, NO_SIDES).fields, *trailing]
    return [Message([*entry.fields, *shared]) for entry in entries]


def proposal_legs(message: Message) -> list[Message]:
    return [_translated(entry, PROPOSAL_LEG | _LEG_TERMS) for entry in message.entries(NO_LEGS)]


def strategy_legs(message: Message) -> list[Message]:
    return [_translated(entry, STRATEGY_LEG) for entry in message.entries(tag.NO_RELATED_SYM)]


def _translated(leg: Message, leg_tags: Mapping[int, int]) -> Message:
    plain = [(number, leg.get(in_leg)) for number, in_leg in leg_tags.items() if in_leg in leg]
    return Message([*plain, *(pair for pair in leg.fields if pair[0] not in leg_tags)])
