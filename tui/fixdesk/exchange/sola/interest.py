"""Indications of interest (35=R), which the feed passes on."""

from dataclasses import dataclass
from decimal import Decimal

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.reports.sending import sentence
from fixdesk.exchange.matching.events import MechanismEvent, Reason, Refusal
from fixdesk.fix import tag
from fixdesk.fix.message import Message

QUOTE_REQUEST, QUOTE_ACKNOWLEDGEMENT = "R", "b"

_ACCEPTED, _REJECTED = "0", "5"
_REASONS = {Reason.UNKNOWN_SYMBOL: "1", Reason.CLOSED: "2"}
_BAD_QUANTITY = "3"


@dataclass(frozen=True)
class Interest(MechanismEvent):
    """Someone would like to see prices."""

    symbol: str
    quantity: Decimal


def take_interest(parts: Parts, session: Session, message: Message) -> None:
    fields = parts.syntax.read(message)
    quantity = Decimal(fields.get(tag.ORDER_QTY, 0))
    body = [(tag.QUOTE_REQ_ID, message.get(tag.QUOTE_REQ_ID))]
    try:
        symbol = parts.blocks.symbol_of(fields)
        if not parts.market.is_open:
            raise Refusal("the market is closed.", Reason.CLOSED)
        if quantity < 0 or quantity != quantity.to_integral_value():
            raise Refusal("the quantity must be a whole number.")
    except Refusal as refusal:
        reason = _REASONS.get(refusal.reason, _BAD_QUANTITY)
        body += [
            (tag.QUOTE_STATUS, _REJECTED),
            (tag.QUOTE_REJECT_REASON, reason),
            (tag.TEXT, sentence(str(refusal))),
        ]
        session.send(QUOTE_ACKNOWLEDGEMENT, body)
    else:
        session.send(QUOTE_ACKNOWLEDGEMENT, [*body, (tag.QUOTE_STATUS, _ACCEPTED)])
        parts.market.emit(Interest(symbol, quantity))
