"""A proposal's tags, and the TradeCaptureReport (35=AE) that tells each client where it stands."""

from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.syntax import Fields
from fixdesk.exchange.matching.order import Firm
from fixdesk.exchange.sola.committed import FirmIds
from fixdesk.exchange.sola.proposals import Leg, Proposal, Stage
from fixdesk.fix import tag
from fixdesk.fix.message import Field

PROPOSAL, ANSWER = "AE", "AR"
KIND, BUNDLE, THIRD_PARTY = 16453, "B", "T"
PROPOSAL_ID, REFERENCE, INITIATOR, PUBLICATION, LEG_TEXT = 571, 1041, 1117, 1390, 9433
LIMIT, DEFERRED = "2", "2"

# A leg's tags, in their order, with those that stand for them in an order.
TERMS = {tag.LEG_QTY: tag.ORDER_QTY, tag.LEG_PRICE: tag.PRICE, 624: tag.SIDE}
IDENTITY = {600: 55, 613: 206, 609: 167, 610: 200, 16454: 205, 1358: 201, 612: 202, **TERMS}
_BOOKING = {577: tag.ACCOUNT, 581: 47, 77: 77, 8001: 8001}
LEG_TAGS = (*IDENTITY, 1194, tag.ORDER_ID, tag.PARTY_ID, *_BOOKING, LEG_TEXT, 852, tag.CL_ORD_ID)

_EXEC_TYPES = {Stage.OPEN: "0", Stage.APPROVED: "F", Stage.DECLINED: "4", Stage.LAPSED: "4"}
_WAITING, _ACCEPTED = "0", "2"


def order_fields(own: Fields, leg: Fields) -> Fields:
    fields = {number: leg[in_leg] for in_leg, number in IDENTITY.items() if in_leg in leg}
    fields |= {PUBLICATION: own[PUBLICATION]} if PUBLICATION in own else {}
    return {tag.ORD_TYPE: LIMIT, **fields, **booking_fields(leg)}


def booking_fields(leg: Fields) -> Fields:
    fields = {number: leg[in_leg] for in_leg, number in _BOOKING.items() if in_leg in leg}
    return fields | {tag.CL_ORD_ID: leg.get(tag.CL_ORD_ID, "")}


class ProposalReports:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts

    def on_change(self, proposal: Proposal) -> None:
        for firm in dict.fromkeys(leg.order.firm for leg in proposal.legs):
            if firm.is_client:
                self._parts.delivery.send(firm, PROPOSAL, self._body(proposal, firm))

    def _body(self, proposal: Proposal, firm: Firm) -> list[Field]:
        firms = FirmIds.of(self._parts.practice)
        initiator = firms.client if proposal.initiator.is_client else firms.own
        # The initiator of a bundle sees its legs as it sent them: with the other side's firm.
        as_sent = proposal.is_bundle and proposal.initiator == firm
        views = [
            (leg, other if as_sent else leg)
            for deal in proposal.deals
            for leg, other in (deal, deal[::-1])
            if leg.order.firm == firm
        ]
        is_deferred = any(leg.order.terms.deferred for leg in proposal.legs)
        return [
            (KIND, BUNDLE if proposal.is_bundle else THIRD_PARTY),
            (PROPOSAL_ID, proposal.id),
            (tag.EXEC_TYPE, _EXEC_TYPES[proposal.stage]),
            (INITIATOR, "" if proposal.is_bundle else initiator),
            (REFERENCE, proposal.reference),
            (tag.TRANSACT_TIME, self._parts.delivery.now()),
            (PUBLICATION, DEFERRED if is_deferred else ""),
            (tag.TEXT, proposal.reason),
            (tag.NO_LEGS, str(len(views))),
            *(field for view in views for field in self._leg(proposal, *view)),
        ]

    def _leg(self, proposal: Proposal, leg: Leg, answering: Leg) -> list[Field]:
        entry = self._parts.ledger.entries[leg.order]
        is_declined = proposal.stage is Stage.DECLINED and not answering.accepted
        return [
            *((in_leg, entry.fields.get(number, "")) for in_leg, number in IDENTITY.items()),
            (tag.ORDER_ID, entry.order_id),
            (tag.PARTY_ID, answering.firm_id),
            *((in_leg, entry.fields.get(number, "")) for in_leg, number in _BOOKING.items()),
            (LEG_TEXT, proposal.reason if is_declined else ""),
            (tag.ORD_STATUS, _ACCEPTED if answering.accepted else _WAITING),
            (tag.CL_ORD_ID, entry.name),
        ]
