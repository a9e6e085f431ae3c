"""Reading the messages of interest, strategies and proposals, in both directions."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import ProposalKind, Side
from fixdesk.orders.events import (
    Event,
    Granted,
    Ids,
    Origin,
    ProposalNews,
    ProposalState,
    ProposedLeg,
    Refusal,
    Remark,
    RequestKind,
    Sent,
)
from fixdesk.text import trimmed
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import read_number, read_side, read_size
from fixdesk.venue.instruments import SECURITY_TYPE, Instrument, Leg
from fixdesk.venue.profile import TradingProfile

_ACK_STATUS, _ACK_REJECT_REASON, _RESPONSE_TYPE = 297, 300, 323
_INTEREST_ACCEPTED, _LEG_IN_THE_BOOK, _NOTICE = "0", "2", "7"
_CREATED = {"1": "created", "2": "created with revised legs", "4": "listed already"}
_KINDS = {code: ProposalKind(kind) for kind, code in groups.PROPOSAL_CODES.items()}
_STATES = {
    "F": ProposalState.APPROVED,
    **dict.fromkeys("48", ProposalState.REFUSED),
    "C": ProposalState.LAPSED,
}


class FamilyReader:
    def __init__(self, profile: TradingProfile) -> None:
        self._profile, self._families = profile, profile.venue.orders.families

    def sent(self, message: Message, plain: Sent) -> list[Event]:
        """`plain` is the message as one that awaits no particular answer."""
        kind = message.type
        if kind == groups.INTEREST and "interest" in self._families:
            size = f" for {message.get(tag.ORDER_QTY)}" if tag.ORDER_QTY in message else ""
            about = f"interest in {self._profile.instruments.symbol_in(message)}{size}"
            ids = Ids(message.get(groups.QUOTE_REQ_ID))
            return [replace(plain, kind=RequestKind.INTEREST, ids=ids, about=about)]
        if kind == groups.NEW_STRATEGY and "strategy" in self._families and self.legs(message):
            about = f"strategy of {describe_legs(self.legs(message))}"
            ids = Ids(message.get(groups.SECURITY_REQ_ID))
            return [replace(plain, kind=RequestKind.STRATEGY, ids=ids, about=about)]
        if news := self._proposal(message, plain.origin, outgoing=True):
            return [replace(plain, ids=Ids(news.reference)), news]
        return [plain]

    def received(self, message: Message, origin: Origin) -> Event | None:
        if message.type == groups.INTEREST_ACK and "interest" in self._families:
            return self._interest_answer(message, origin)
        if message.type == groups.STRATEGY_DEFINITION and "strategy" in self._families:
            return self._strategy_answer(message, origin)
        if message.type == _NOTICE and "cpi" in self._profile.venue.orders.special_types:
            symbol = self._profile.instruments.symbol_in(message)
            about = f"A price improvement period has begun{f' in {symbol}' if symbol else ''}"
            return Remark(origin, f"{about}: {message.get(tag.TEXT)}".rstrip(": "))
        return self._proposal(message, origin, outgoing=False)

    def legs(self, message: Message) -> tuple[Leg, ...]:
        return tuple(
            Leg(
                self._profile.instruments.meet(leg),
                read_side(leg) or Side.BUY,
                read_size(leg, groups.LEG_RATIO) or Decimal(1),
            )
            for leg in groups.strategy_legs(message)
        )

    def created(self, name: str, request: Message, answer: Message) -> Instrument | None:
        """The strategy that the answer lists, if any. The venue's legs are the true ones."""
        if answer.get(_RESPONSE_TYPE) not in _CREATED or tag.SYMBOL not in answer:
            return None
        legs = self.legs(answer) or self.legs(request)
        known = [self._profile.instruments[leg.symbol] for leg in legs]
        ticks = [each.tick for each in known if each.tick]
        return Instrument(
            name,
            ((tag.SYMBOL, answer.get(tag.SYMBOL)), (SECURITY_TYPE, "STR")),
            tick=min(ticks) if ticks and len(ticks) == len(legs) else None,
            multiplier=max((each.multiplier for each in known), default=Decimal(1)),
            legs=legs,
        )

    def _interest_answer(self, message: Message, origin: Origin) -> Event:
        reference, kind = message.get(groups.QUOTE_REQ_ID), RequestKind.INTEREST
        if message.get(_ACK_STATUS, _INTEREST_ACCEPTED) == _INTEREST_ACCEPTED:
            return Granted(origin, kind, reference, "the interest is published")
        code = f"error {message.get(_ACK_REJECT_REASON)}" if _ACK_REJECT_REASON in message else ""
        reason = message.get(tag.TEXT) or code or "the venue gave no reason"
        return Refusal(origin, Ids(reference), reason, of_kind=kind)

    def _strategy_answer(self, message: Message, origin: Origin) -> Event:
        reference, kind = message.get(groups.SECURITY_REQ_ID), RequestKind.STRATEGY
        if not (outcome := _CREATED.get(message.get(_RESPONSE_TYPE))):
            reason = message.get(tag.TEXT) or "the venue gave no reason"
            return Refusal(origin, Ids(reference), reason, of_kind=kind)
        text = (
            f"strategy {message.get(tag.SYMBOL)} is {outcome}: {describe_legs(self.legs(message))}"
        )
        return Granted(origin, kind, reference, text.rstrip(": "))

    def _proposal(self, message: Message, origin: Origin, outgoing: bool) -> ProposalNews | None:
        kind = _KINDS.get(message.get(groups.PROPOSAL_TYPE))
        is_answer = message.type == groups.PROPOSAL_ANSWER and outgoing
        if not (kind and kind in self._families and (message.type == groups.PROPOSAL or is_answer)):
            return None
        state = _STATES.get(message.get(tag.EXEC_TYPE), ProposalState.WAITING)
        if is_answer:
            accepts = message.get(groups.ANSWER_TYPE) == groups.ACCEPT
            state = ProposalState.ACCEPTED if accepts else ProposalState.DECLINED
        text = message.get(tag.TEXT)
        sounds_lapsed = any(word in text.lower() for word in ("lapse", "expire", "close"))
        is_a_firms_reason = text in message.all(groups.LEG_TEXT)
        if state is ProposalState.REFUSED and sounds_lapsed and not is_a_firms_reason:
            state = ProposalState.LAPSED
        ids = message.get(groups.PROPOSAL_ID), message.get(groups.PROPOSAL_REFERENCE)
        legs = tuple(map(self._proposed_leg, groups.proposal_legs(message)))
        return ProposalNews(origin, outgoing, kind, state, *ids, legs, text)

    def _proposed_leg(self, leg: Message) -> ProposedLeg:
        return ProposedLeg(
            self._profile.instruments.meet(leg),
            read_side(leg),
            read_size(leg, tag.ORDER_QTY),
            read_number(leg, tag.PRICE),
            firm=leg.get(tag.PARTY_ID),
            cl_ord_id=leg.get(tag.CL_ORD_ID),
            order_id=leg.get(tag.ORDER_ID),
            accepted=leg.get(tag.ORD_STATUS) == _LEG_IN_THE_BOOK,
            text=leg.get(groups.LEG_TEXT),
            fields=leg.fields,
        )


def describe_legs(legs: tuple[Leg, ...]) -> str:
    return " ; ".join(f"{leg.side} {trimmed(leg.ratio)} {leg.symbol}" for leg in legs)
