"""SecurityDefinitionRequest (35=c): creating a strategy, and listing the instruments."""

from itertools import count
from math import gcd

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.instrument_blocks import STRATEGY
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.status import OTHER, UNKNOWN_SECURITY, business_reject
from fixdesk.exchange.gateway.syntax import Fields
from fixdesk.exchange.matching.events import Refusal
from fixdesk.exchange.matching.strategies import Leg
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message

LEG_COUNTS = range(2, 5)
MAX_RATIO = 9999

_CREATE, _LIST = "1", "2"
_AS_SENT, _REVISED, _EXISTS = "1", "2", "4"
# A leg's tag for each tag of an instrument block.
_LEG_BLOCK = {
    311: tag.SYMBOL,
    310: tag.SECURITY_TYPE,
    313: tag.MATURITY_MONTH_YEAR,
    314: tag.MATURITY_DAY,
    315: tag.PUT_OR_CALL,
    316: tag.STRIKE_PRICE,
}
_LEG_TAGS = (*_LEG_BLOCK, 317, tag.RATIO_QTY, tag.SIDE, 1194)
_BAD_LEGS = "Invalid Leg Information"


class Definitions:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._strategies = parts.market.strategies
        self._forgotten: set[str] = set()
        # A client that outlives one run must not meet an old symbol with other legs.
        self._numbers = count(parts.ledger.first_id)

    def forget(self) -> None:
        """They still trade, but a request for the same legs creates another."""
        self._forgotten.update(self._strategies.legs)

    def request(self, session: Session, message: Message) -> None:
        own, legs = self._parts.syntax.read_group(message, tag.NO_RELATED_SYM, _LEG_TAGS)
        if own.get(tag.SECURITY_REQUEST_TYPE) == _LIST:
            for number, symbol in enumerate(self._parts.blocks.tags, 1):
                self._define(session, message, symbol, _AS_SENT, str(number))
        elif (own.get(tag.SECURITY_REQUEST_TYPE), own.get(tag.SECURITY_TYPE)) != (
            _CREATE,
            STRATEGY,
        ):
            text = "Send 321=1 with 167=STR to create a strategy, or 321=2 for the list."
            business_reject(session, message, OTHER, text, tag.SECURITY_REQ_ID)
        elif not self._parts.market.is_open:
            business_reject(session, message, OTHER, "The market is closed.", tag.SECURITY_REQ_ID)
        else:
            try:
                self._define(session, message, *self._create(legs))
            except Refusal:
                business_reject(session, message, UNKNOWN_SECURITY, _BAD_LEGS, tag.SECURITY_REQ_ID)

    def _create(self, entries: list[Fields]) -> tuple[str, str]:
        """The strategy's symbol, and the response type."""
        asked = [self._leg(entry) for entry in entries]
        if len(asked) not in LEG_COUNTS or len({leg.symbol for leg in asked}) < len(asked):
            raise Refusal(_BAD_LEGS)
        divisor = gcd(*(leg.ratio for leg in asked))
        legs = tuple(Leg(leg.symbol, leg.ratio // divisor) for leg in asked)
        for symbol, known in self._strategies.legs.items():
            if set(known) == set(legs) and symbol not in self._forgotten:
                return symbol, _EXISTS
        blocks = self._parts.blocks
        root = blocks.tags[legs[0].symbol][tag.SYMBOL]
        names = (f"{root}_FLEX{number}" for number in self._numbers)
        tags = ({tag.SECURITY_TYPE: STRATEGY, tag.SYMBOL: name} for name in names)
        symbol = blocks.symbol_of(next(block for block in tags if not blocks.find(block)))
        self._strategies.define(self._parts.market.book(symbol), legs)
        return symbol, _AS_SENT if divisor == 1 else _REVISED

    def _leg(self, entry: Fields) -> Leg:
        block = {own: entry[number] for number, own in _LEG_BLOCK.items() if number in entry}
        ratio, sign = entry.get(tag.RATIO_QTY, ""), {"1": 1, "2": -1}.get(entry.get(tag.SIDE, ""))
        is_whole = ratio.isascii() and ratio.isdigit() and len(ratio) < 10
        if not (sign and is_whole and 0 < int(ratio) <= MAX_RATIO):
            raise Refusal(_BAD_LEGS)
        if block.get(tag.SECURITY_TYPE) == STRATEGY:
            raise Refusal(_BAD_LEGS)
        return Leg(self._parts.blocks.symbol_of(block), sign * int(ratio))

    def _define(
        self, session: Session, request: Message, symbol: str, answer: str, response_id: str = ""
    ) -> None:
        body = [
            (tag.SECURITY_REQ_ID, request.get(tag.SECURITY_REQ_ID)),
            (tag.SECURITY_RESPONSE_ID, response_id),
            (tag.SECURITY_RESPONSE_TYPE, answer),
            *self._parts.blocks.fields_of(symbol),
        ]
        if legs := self._strategies.legs.get(symbol):
            body.append((tag.NO_RELATED_SYM, str(len(legs))))
            body += [field for leg in legs for field in self._leg_fields(leg)]
        session.send(msgtype.SECURITY_DEFINITION, body)

    def _leg_fields(self, leg: Leg) -> list[Field]:
        tags = self._parts.blocks.tags[leg.symbol]
        return [
            *((number, tags.get(own, "")) for number, own in _LEG_BLOCK.items()),
            (tag.RATIO_QTY, str(abs(leg.ratio))),
            (tag.SIDE, "1" if leg.ratio > 0 else "2"),
        ]
