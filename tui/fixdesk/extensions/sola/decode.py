"""Reading the messages of interest, strategies and proposals, in both directions."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.extensions.sola import messages
from fixdesk.extensions.sola.commands import CPI
from fixdesk.extensions.sola.proposals import ProposalUpdate
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side
from fixdesk.orders.events import (
    Event,
    Granted,
    Ids,
    Origin,
    Refusal,
    Remark,
    RequestKind,
    Sent,
)
from fixdesk.orders.inbox import ItemLeg, ItemState
from fixdesk.text import trimmed
from fixdesk.venue.decode.terms import read_number, read_side, read_size
from fixdesk.venue.instruments import Instrument, Leg
from fixdesk.venue.profile import TradingProfile

_INTEREST_ACCEPTED, _LEG_IN_THE_BOOK, _NOTICE = "0", "2", "7"
_CREATED = {"1": "created", "2": "created with revised legs", "4": "listed already"}
_STATES = {
    "F": ItemState.APPROVED,
    **dict.fromkeys("48", ItemState.REFUSED),
    "C": ItemState.LAPSED,
}


class SolaReader:
    def __init__(self, profile: TradingProfile) -> None:
        self._profile, self._families = profile, profile.venue.orders.families

    def sent(self, message: Message, plain: Sent) -> list[Event]:
        """`plain` is the message as one that awaits no particular answer."""
        kind = message.type
        if kind == messages.INTEREST and "interest" in self._families:
            about = f"interest in {self.interest_in(message)}"
            ids = Ids(message.get(tag.QUOTE_REQ_ID))
            return [replace(plain, kind=RequestKind.INTEREST, ids=ids, about=about)]
        if kind == messages.NEW_STRATEGY and "strategy" in self._families and self.legs(message):
            about = f"strategy of {describe_legs(self.legs(message))}"
            ids = Ids(message.get(tag.SECURITY_REQ_ID))
            return [replace(plain, kind=RequestKind.STRATEGY, ids=ids, about=about)]
        if news := self._proposal(message, plain.origin, outgoing=True):
            return [replace(plain, ids=Ids(news.reference)), news]
        return [plain]

    def received(self, message: Message, origin: Origin) -> Event | None:
        if message.type == messages.INTEREST_ACK and "interest" in self._families:
            return self._interest_answer(message, origin)
        if message.type == messages.STRATEGY_DEFINITION and "strategy" in self._families:
            return self._strategy_answer(message, origin)
        if message.type == _NOTICE and CPI in self._profile.venue.orders.special_types:
            symbol = self._profile.instruments.symbol_in(message)
            about = f"A price improvement period has begun{f' in {symbol}' if symbol else ''}"
            return Remark(origin, f"{about}: {message.get(tag.TEXT)}".rstrip(": "))
        return self._proposal(message, origin, outgoing=False)

    def interest_in(self, message: Message) -> str:
        size = f" for {message.get(tag.ORDER_QTY)}" if tag.ORDER_QTY in message else ""
        return f"{self._profile.instruments.symbol_in(message)}{size}"

    def legs(self, message: Message) -> tuple[Leg, ...]:
        return tuple(
            Leg(
                self._profile.instruments.meet(leg),
                read_side(leg) or Side.BUY,
                read_size(leg, tag.RATIO_QTY) or Decimal(1),
            )
            for leg in messages.strategy_legs(message)
        )

    def created(self, name: str, request: Message, answer: Message) -> Instrument | None:
        """The strategy that the answer lists, if any. The venue's legs are the true ones."""
        if answer.get(tag.SECURITY_RESPONSE_TYPE) not in _CREATED or tag.SYMBOL not in answer:
            return None
        legs = self.legs(answer) or self.legs(request)
        known = [self._profile.instruments[leg.symbol] for leg in legs]
        ticks = [each.tick for each in known if each.tick]
        return Instrument(
            name,
            ((tag.SYMBOL, answer.get(tag.SYMBOL)), (tag.SECURITY_TYPE, "STR")),
            tick=min(ticks) if ticks and len(ticks) == len(legs) else None,
            multiplier=max((each.multiplier for each in known), default=Decimal(1)),
            legs=legs,
        )

    def _interest_answer(self, message: Message, origin: Origin) -> Event:
        reference, kind = message.get(tag.QUOTE_REQ_ID), RequestKind.INTEREST
        if message.get(tag.QUOTE_STATUS, _INTEREST_ACCEPTED) == _INTEREST_ACCEPTED:
            return Granted(origin, kind, reference, "the interest is published")
        code = (
            f"error {message.get(tag.QUOTE_REJECT_REASON)}"
            if tag.QUOTE_REJECT_REASON in message
            else ""
        )
        reason = message.get(tag.TEXT) or code or "the venue gave no reason"
        return Refusal(origin, Ids(reference), reason, of_kind=kind)

    def _strategy_answer(self, message: Message, origin: Origin) -> Event:
        reference, kind = message.get(tag.SECURITY_REQ_ID), RequestKind.STRATEGY
        if not (outcome := _CREATED.get(message.get(tag.SECURITY_RESPONSE_TYPE))):
            reason = message.get(tag.TEXT) or "the venue gave no reason"
            return Refusal(origin, Ids(reference), reason, of_kind=kind)
        text = (
            f"strategy {message.get(tag.SYMBOL)} is {outcome}: {describe_legs(self.legs(message))}"
        )
        return Granted(origin, kind, reference, text.rstrip(": "))

    def _proposal(self, message: Message, origin: Origin, outgoing: bool) -> ProposalUpdate | None:
        kind = messages.PROPOSAL_KINDS.get(message.get(messages.PROPOSAL_TYPE))
        is_answer = message.type == messages.PROPOSAL_ANSWER and outgoing
        if not (
            kind and kind in self._families and (message.type == messages.PROPOSAL or is_answer)
        ):
            return None
        state = _STATES.get(message.get(tag.EXEC_TYPE), ItemState.WAITING)
        if is_answer:
            accepts = message.get(messages.ANSWER_TYPE) == messages.ACCEPT
            state = ItemState.ACCEPTED if accepts else ItemState.DECLINED
        text = message.get(tag.TEXT)
        sounds_lapsed = any(word in text.lower() for word in ("lapse", "expire", "close"))
        is_a_firms_reason = text in message.all(messages.LEG_TEXT)
        if state is ItemState.REFUSED and sounds_lapsed and not is_a_firms_reason:
            state = ItemState.LAPSED
        ids = message.get(messages.PROPOSAL_REFERENCE), message.get(messages.PROPOSAL_ID)
        legs = tuple(map(self._proposed_leg, messages.proposal_legs(message)))
        return ProposalUpdate(origin, *ids, outgoing, kind, state, legs, text)

    def _proposed_leg(self, leg: Message) -> ItemLeg:
        return ItemLeg(
            self._profile.instruments.meet(leg),
            read_side(leg),
            read_size(leg, tag.ORDER_QTY),
            read_number(leg, tag.PRICE),
            firm=leg.get(tag.PARTY_ID),
            cl_ord_id=leg.get(tag.CL_ORD_ID),
            order_id=leg.get(tag.ORDER_ID),
            accepted=leg.get(tag.ORD_STATUS) == _LEG_IN_THE_BOOK,
            text=leg.get(messages.LEG_TEXT),
            fields=messages.as_an_order(leg),
        )


def describe_legs(legs: tuple[Leg, ...]) -> str:
    return " ; ".join(f"{leg.side} {trimmed(leg.ratio)} {leg.symbol}" for leg in legs)
