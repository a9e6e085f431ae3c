"""Proposals (35=AE) and answers to them (35=AR) from clients."""

from dataclasses import replace

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.reports.sending import sentence
from fixdesk.exchange.gateway.status import OTHER, UNKNOWN_ID, UNKNOWN_SECURITY, business_reject
from fixdesk.exchange.gateway.syntax import Fields, require
from fixdesk.exchange.ledger import Entry
from fixdesk.exchange.matching.checks import check_terms
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import OPERATOR, Arrangement, Order, State, Terms, opposite
from fixdesk.exchange.sola import proposal_reports as wire
from fixdesk.exchange.sola.proposals import Leg, Proposal, Proposals
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side

MAX_LEGS = 4

_ANSWER_TYPE, _ACCEPT, _DECLINE = 856, "2", "3"
_BOOKING_NEEDS = (tag.CL_ORD_ID, 581, 77)
_REASONS = {Reason.UNKNOWN_ORDER: UNKNOWN_ID, Reason.UNKNOWN_SYMBOL: UNKNOWN_SECURITY}


class ProposalEntry:
    def __init__(self, parts: Parts, proposals: Proposals) -> None:
        self._parts = parts
        self._ledger = parts.ledger
        self._proposals = proposals

    def propose(self, session: Session, message: Message) -> None:
        own, legs = self._parts.syntax.read_group(message, tag.NO_LEGS, wire.LEG_TAGS)
        require(own, (wire.KIND, wire.REFERENCE))
        is_bundle = own[wire.KIND] == wire.BUNDLE
        require(own, () if is_bundle else (wire.INITIATOR,))
        for leg in legs:
            require(leg, (*wire.TERMS, tag.PARTY_ID, *(_BOOKING_NEEDS if is_bundle else ())))
        try:
            self._propose(session, own, legs, is_bundle)
        except Refusal as refusal:
            _refuse(session, message, refusal)

    def answer(self, session: Session, message: Message) -> None:
        own, legs = self._parts.syntax.read_group(message, tag.NO_LEGS, wire.LEG_TAGS)
        require(own, (wire.PROPOSAL_ID, _ANSWER_TYPE))
        accepts = own[_ANSWER_TYPE] == _ACCEPT
        require(own, (tag.NO_LEGS,) if accepts else ())
        for leg in legs:
            require(leg, (tag.ORDER_ID, *(_BOOKING_NEEDS if accepts else (wire.LEG_TEXT,))))
        try:
            proposal = self._proposals.find_open(own[wire.PROPOSAL_ID])
            waiting = self._waiting_for(session, proposal, own)
            if accepts:
                self._accept(session, proposal, waiting, legs)
            elif own[_ANSWER_TYPE] == _DECLINE:
                self._proposals.decline(proposal, legs[0][wire.LEG_TEXT] if legs else "")
            else:
                raise Refusal("TradeReportType (856) must be 2 to accept or 3 to decline.")
        except Refusal as refusal:
            _refuse(session, message, refusal)

    def _propose(
        self, session: Session, own: Fields, entries: list[Fields], is_bundle: bool
    ) -> None:
        if own[wire.KIND] not in (wire.BUNDLE, wire.THIRD_PARTY):
            raise Refusal("the proposal type (16453) must be B or T.")
        if not 1 <= len(entries) <= MAX_LEGS:
            raise Refusal(f"a proposal has 1 to {MAX_LEGS} legs.")
        stated = [wire.order_fields(own, entry) for entry in entries]
        legs = [
            Leg(Order(session.firm, self._terms(fields), State.PROPOSED), entry[tag.PARTY_ID])
            for fields, entry in zip(stated, entries, strict=True)
        ]
        deals = list(map(self._with_other_side, legs)) if is_bundle else _paired(legs)
        names = [fields[tag.CL_ORD_ID] for fields in stated if fields[tag.CL_ORD_ID]]
        self._ledger.use_ids(session.firm, wire.REFERENCE, own[wire.REFERENCE])
        self._ledger.use_ids(session.firm, tag.CL_ORD_ID, *names)
        for leg, fields in zip(legs, stated, strict=True):
            self._ledger.enter(leg.order, fields, session.answering)
        self._proposals.propose(Proposal(is_bundle, session.firm, own[wire.REFERENCE], deals))

    def _terms(self, fields: Fields) -> Terms:
        terms = replace(self._parts.blocks.terms(fields), arrangement=Arrangement.PROPOSED)
        if self._parts.blocks.is_strategy(terms.symbol):
            raise Refusal("a leg must be a future or an option.")
        check_terms(self._parts.market, terms)
        return terms

    def _with_other_side(self, leg: Leg) -> tuple[Leg, Leg]:
        """A bundle's leg is the initiator's own side, and names the firm on the other."""
        client, terms = self._parts.practice.client_firm, leg.order.terms
        if leg.firm_id == client:
            raise Refusal(f"a bundle's leg must name another firm (448) than your own, {client}.")
        other = Order(OPERATOR, replace(terms, side=opposite(terms.side)), State.PROPOSED)
        return Leg(leg.order, client, accepted=True), Leg(other, leg.firm_id)

    def _waiting_for(self, session: Session, proposal: Proposal, own: Fields) -> dict[str, Leg]:
        """By their OrderIDs."""
        kind = wire.BUNDLE if proposal.is_bundle else wire.THIRD_PARTY
        if (own.get(wire.KIND), own.get(wire.REFERENCE)) != (kind, proposal.reference):
            raise Refusal(f"that proposal has 16453={kind} and 1041={proposal.reference}.")
        waiting = {
            self._ledger.entries[leg.order].order_id: leg
            for leg in proposal.legs
            if leg.order.firm == session.firm
            and leg.firm_id == self._parts.practice.client_firm
            and not leg.accepted
        }
        if not waiting:
            raise Refusal("no leg of that proposal waits for your answer.")
        return waiting

    def _accept(
        self, session: Session, proposal: Proposal, waiting: dict[str, Leg], entries: list[Fields]
    ) -> None:
        answers = {entry[tag.ORDER_ID]: entry for entry in entries}
        if not answers or not answers.keys() <= waiting.keys():
            raise Refusal(f"the legs that wait for you have the OrderIDs {', '.join(waiting)}.")
        for order_id, answer in answers.items():
            self._check_same_terms(self._ledger.by_order_id[order_id], answer)
        names = (answer[tag.CL_ORD_ID] for answer in answers.values())
        self._ledger.use_ids(session.firm, tag.CL_ORD_ID, *names)
        for order_id, answer in answers.items():
            entry = self._ledger.by_order_id[order_id]
            entry.fields |= wire.booking_fields(answer)
            entry.name, entry.sub_id = answer[tag.CL_ORD_ID], session.answering
            self._ledger.by_name[session.firm, entry.name] = entry
        self._proposals.accept(proposal, [waiting[order_id] for order_id in answers])

    def _check_same_terms(self, entry: Entry, answer: Fields) -> None:
        stated = {own: answer[number] for number, own in wire.IDENTITY.items() if number in answer}
        if self._terms(entry.fields | stated) != entry.order.terms:
            raise Refusal(f"leg {entry.order_id} must be accepted on the terms proposed.")


def _paired(legs: list[Leg]) -> list[tuple[Leg, Leg]]:
    sells = [leg for leg in legs if leg.order.terms.side is Side.SELL]
    deals = []
    for buy in (leg for leg in legs if leg.order.terms.side is Side.BUY):
        wanted = replace(buy.order.terms, side=Side.SELL)
        if sell := next((leg for leg in sells if leg.order.terms == wanted), None):
            sells.remove(sell)
            deals.append((buy, sell))
    if 2 * len(deals) != len(legs):
        raise Refusal("each buy needs a sell of the same instrument, quantity and price.")
    return deals


def _refuse(session: Session, message: Message, refusal: Refusal) -> None:
    reason = _REASONS.get(refusal.reason, OTHER)
    business_reject(session, message, reason, sentence(str(refusal)), wire.REFERENCE)
