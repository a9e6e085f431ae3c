"""NewOrderCross (35=s)."""

from dataclasses import replace

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.reports.executions import side_tags
from fixdesk.exchange.gateway.syntax import require
from fixdesk.exchange.gateway.terms import bare_terms
from fixdesk.exchange.ledger import Entry
from fixdesk.exchange.matching.checks import check_inside_spread, check_terms
from fixdesk.exchange.matching.events import Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Arrangement, Order, State, TradeKind
from fixdesk.exchange.sola.committed import CPI
from fixdesk.exchange.sola.improvement import PriceImprovement
from fixdesk.fix import tag
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Message
from fixdesk.lines.commands import OrderType


class CrossEntry:
    def __init__(self, parts: Parts, improvement: PriceImprovement | None) -> None:
        self._parts = parts
        self._market = parts.market
        self._improvement = improvement
        self._limit = parts.venue.orders.types.get(OrderType.LIMIT, "2")

    def request(self, session: Session, message: Message) -> None:
        """Where one report covers both sides, a refusal names only the first."""
        one, other = self._enter(session, message)
        try:
            self._check(one, other)
        except Refusal as refusal:
            other.order.state = State.REJECTED
            self._market.reject(one.order, refusal)
            if self._parts.practice.cross_reports == "each-side":
                self._market.reject(other.order, refusal)
            return
        if self._improvement and one.order.terms.arrangement == CPI:
            self._improvement.cross(one.order, other.order)
        elif self._market.holds_orders:
            self._market.hold_cross(one.order, other.order)
        else:
            cross(self._market, one.order, other.order)

    def _enter(self, session: Session, message: Message) -> list[Entry]:
        layout = self._parts.dictionary.layout(message.type) or Layout()
        entry = layout.groups.get(tag.NO_SIDES) or Layout()
        members = [*side_tags(self._parts.venue), *entry.tags]
        own, sides = self._parts.syntax.read_group(message, tag.NO_SIDES, members)
        if len(sides) != 2:
            raise SessionReject(SessionReject.WRONG_VALUE, tag.NO_SIDES, "A cross has two sides")
        orders = [{tag.ORD_TYPE: self._limit} | own | side for side in sides]
        for fields in orders:
            if tag.SECURITY_ID in fields:
                fields.setdefault(tag.SYMBOL, "")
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
            elif terms.arrangement != CPI:
                raise Refusal("a cross has no OrdType (40), unless it is for price improvement.")
            entry.order.terms = terms
        if one.order.terms.side is other.order.terms.side:
            raise Refusal("a cross needs one buy and one sell.")
        if one.order.terms.quantity != other.order.terms.quantity:
            raise Refusal("the two sides of a cross need the same quantity.")
        check_terms(self._market, terms)
        if self._improvement and terms.arrangement == CPI:
            self._improvement.check_pair(terms)
        else:
            check_inside_spread(self._market, terms)


def cross(market: Market, one: Order, other: Order) -> None:
    assert one.terms.price is not None
    with market.one_event():
        market.trade_off_book((one, other), one.terms.price, TradeKind.CROSS)
