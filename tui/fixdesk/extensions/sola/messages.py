"""SOLA's message types and private tags, and its legs as messages of their own."""

from fixdesk.extensions.sola.commands import ProposalKind
from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.venue import groups

INTEREST, INTEREST_ACK = "R", "b"
NEW_STRATEGY, STRATEGY_DEFINITION = "c", "d"
PROPOSAL, PROPOSAL_ANSWER = "AE", "AR"

PROPOSAL_TYPE, PROPOSAL_ID, PROPOSAL_REFERENCE, ANSWER_TYPE = 16453, 571, 1041, 856
PURPOSE, CLEARING_TEXT = 8001, 577
LEG_TEXT, LEG_MATURITY_DAY = 9433, 16454
ACCEPT, DECLINE = "2", "3"
PROPOSAL_CODES = {ProposalKind.BUNDLE: "B", ProposalKind.THIRD_PARTY: "T"}
PROPOSAL_KINDS = {code: kind for kind, code in PROPOSAL_CODES.items()}

# The tags of an instrument, and those that stand for them in a leg, in the leg's order.
PROPOSAL_LEG = {
    number: (groups.LEG_INSTRUMENT | {tag.MATURITY_DAY: LEG_MATURITY_DAY})[number]
    for number in (55, 206, 167, 200, 205, 201, 202, 1194)
}
STRATEGY_LEG = {55: 311, 167: 310, 206: 317, 200: 313, 205: 314, 201: 315, 202: 316}
# An order's booking tags, and those that a proposal's leg has in their place.
IN_A_LEG = {tag.ACCOUNT: CLEARING_TEXT, tag.RULE_80A: tag.ACCOUNT_TYPE, tag.TEXT: LEG_TEXT}
_IN_AN_ORDER = {in_a_leg: number for number, in_a_leg in IN_A_LEG.items()}


def proposal_legs(message: Message) -> list[Message]:
    return groups.legs_of(message, PROPOSAL_LEG)


def strategy_legs(message: Message) -> list[Message]:
    return [groups.translated(entry, STRATEGY_LEG) for entry in message.entries(tag.NO_RELATED_SYM)]


def as_an_order(leg: Message) -> tuple[Field, ...]:
    return tuple((_IN_AN_ORDER.get(number, number), value) for number, value in leg.fields)
