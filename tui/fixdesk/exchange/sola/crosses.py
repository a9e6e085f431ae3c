"""NewOrderCross (35=s)."""

from dataclasses import replace

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.gateway.executions import side_tags
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.syntax import require
from fixdesk.exchange.gateway.terms import bare_terms
from fixdesk.exchange.ledger import Entry
from fixdesk.exchange.matching.checks import check_inside_spread, check_terms
from fixdesk.exchange.matching.events import Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Arrangement, Order, State, TradeKind
from fixdesk.exchange.sola.improvement import PriceImprovement
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import OrderType


class CrossEntry:
    def __init__(self, parts: Parts, improvement: PriceImprovement | None) -> None:
        self._parts = parts
        self._market = parts.market
        self._improvement = improvement
        self._limit = parts.venue.orders.types.get(OrderType.LIMIT, "2")

    def request(self, session: Session, message: Message) -> None:
        """A refusal is one report, which names the first side."""
        one, other = self._enter(session, message)
        try:
            self._check(one, other)
        except Refusal as refusal:
            other.order.state = State.REJECTED
            self._market.reject(one.order, refusal)
            return
        if self._improvement and one.order.terms.arrangement is Arrangement.CPI:
            self._improvement.cross(one.order, other.order)
        else:
            cross(self._market, one.order, other.order)

    def _enter(self, session: Session, message: Message) -> list[Entry]:
        own, sides = self._parts.syntax.read_group(
            message, tag.NO_SIDES, side_tags(self._parts.venue)
        )
        if len(sides) != 2:
            raise SessionReject(SessionReject.WRONG_VALUE, tag.NO_SIDES, "A cross has two sides")
        orders = [{tag.ORD_TYPE: self._limit} | own | side for side in sides]
        for fields in orders:
            require(fields, (tag.CL_ORD_ID, tag.SYMBOL, tag.ORDER_QTY, tag.PRICE))
        ledger = self._parts.ledger
        return [
            ledger.enter(Order(session.firm, bare_terms(fields)), fields, session.answering)
            for fields in orders
        ]

    def _check(self, one: Entry, other: Entry) -> None:
        self._parts.ledger.use_ids(one.order.firm, tag.CL_ORD_ID, one.name, other.name)
        for entry in (one, other):
            terms = self._parts.blocks.terms(entry.fields)
            if entry.fields[tag.ORD_TYPE] == self._limit:
                terms = replace(terms, arrangement=Arrangement.CROSS)
            elif terms.arrangement is not Arrangement.CPI:
                raise Refusal("a cross has no OrdType (40), unless it is for price improvement.")
            entry.order.terms = terms
        if one.order.terms.side is other.order.terms.side:
            raise Refusal("a cross needs one buy and one sell.")
        check_terms(self._market, terms)
        if self._improvement and terms.arrangement is Arrangement.CPI:
            self._improvement.check_pair(terms)
        else:
            check_inside_spread(self._market, terms)


def cross(market: Market, one: Order, other: Order) -> None:
    assert one.terms.price is not None
    with market.one_event():
        market.trade_off_book((one, other), one.terms.price, TradeKind.CROSS)
