"""New orders, lists, replaces and cancels from clients."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.gateway.instrument_blocks import BLOCK_TAGS
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.positions import give_a_position
from fixdesk.exchange.gateway.syntax import Fields, check_roles, read_parties, require
from fixdesk.exchange.gateway.terms import bare_terms, meaning
from fixdesk.exchange.ledger import Entry, duplicate
from fixdesk.exchange.matching.auction import check_withdrawal
from fixdesk.exchange.matching.checks import check_amend, check_live, check_new
from fixdesk.exchange.matching.events import Change, OrderEvent, Reason, Refusal
from fixdesk.exchange.matching.order import Arrangement, Firm, Order, OrderList, Terms
from fixdesk.fix import msgtype, tag
from fixdesk.fix.groups import flattened, nest
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal
from fixdesk.lines.commands import ListKind
from fixdesk.text import plain

_NO_CHANGE_BY_TEXT = {
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.TRANSACT_TIME, tag.TIME_IN_FORCE),
    *(tag.ORDER_QTY, tag.PRICE, tag.STOP_PX, *BLOCK_TAGS),
}
_AS_ONE_ORDER = {"AB": msgtype.NEW_ORDER, "AC": msgtype.REPLACE}
_NO_SYMBOL = "[N/A]"


class OrderEntry:
    def __init__(self, parts: Parts, log: Callable[[str], None]) -> None:
        self._venue, self._practice, self._syntax = parts.venue, parts.practice, parts.syntax
        self._market, self._ledger, self._blocks = parts.market, parts.ledger, parts.blocks
        self._reports, self._dictionary = parts.reports, parts.dictionary
        self._log = log

    def own_routes(self) -> dict[str, Callable[[Session, Message], None]]:
        """For a gateway that has more requests than the standard's."""
        return {}

    def is_sent_again(self, session: Session, message: Message) -> bool:
        """With PossResend (97), a request whose id is known is not acted on twice."""
        number = tag.LIST_ID if message.type == msgtype.NEW_LIST else tag.CL_ORD_ID
        if not message.flag(tag.POSS_RESEND) or message.type == msgtype.STATUS_REQUEST:
            return False
        name = message.get(number)
        if not self._ledger.has_seen(session.firm, number, name):
            return False
        self._log(f"{session.name}: {name} came again with 97=Y, and was not acted on.")
        entry = self._ledger.by_name.get((session.firm, name))
        if entry and self._practice.resent_orders == "status-report":
            self._reports.order_status(entry)
        return True

    def new_order(self, session: Session, message: Message) -> None:
        fields, parties = self._syntax.read_order(message), read_parties(message, self._venue)
        entry = self._enter(session, fields)
        entry.parties = parties
        try:
            check_roles(parties, self._venue)
            self._check(entry)
        except Refusal as refusal:
            self._market.reject(entry.order, refusal)
        else:
            is_held = (
                self._market.holds_orders and entry.order.terms.arrangement is Arrangement.BOOK
            )
            (self._market.hold if is_held else self._market.submit)(entry.order)

    def takes_by_hand(self, message_type: str) -> bool:
        """No book matches legs, so a multileg order comes in only for the operator to answer."""
        is_known = self._dictionary.layout(message_type) is not None
        return message_type in _AS_ONE_ORDER and is_known and self._market.holds_orders

    def multileg(self, session: Session, message: Message) -> None:
        """As one order for its own Symbol."""
        kind = _AS_ONE_ORDER[message.type]
        nodes = [
            replace(each, entries=[]) if each.tag == tag.NO_LEGS else each
            for each in nest(message, self._dictionary)
        ]
        fields = [(n, kind if n == tag.MSG_TYPE else value) for n, value in flattened(nodes)]
        fields += [(tag.SYMBOL, _NO_SYMBOL)] * (tag.SYMBOL not in message)
        (self.new_order if kind == msgtype.NEW_ORDER else self.replace)(session, Message(fields))

    def new_list(self, session: Session, message: Message) -> None:
        lists = self._venue.orders.lists
        assert lists is not None
        own, legs = self._syntax.read_list(message)
        shared = {number: own[number] for number in (tag.LIST_ID, lists.tag)}
        entries = [self._enter(session, leg | shared) for leg in legs]
        order_list = OrderList(ListKind.OCO, [entry.order for entry in entries])
        self._ledger.add_list(order_list)
        try:
            self._ledger.use_ids(session.firm, tag.LIST_ID, own[tag.LIST_ID])
            order_list.kind = meaning(lists.kinds, lists.tag, own)
            if len(entries) < 2:
                raise Refusal("a list needs two orders or more.")
            for entry in entries:
                self._check(entry)
        except Refusal as refusal:
            self._market.lists.reject(order_list, refusal)
        else:
            self._market.lists.submit(order_list)

    def cancel(self, session: Session, message: Message) -> None:
        request = self._read_change(message)
        try:
            entry = self._target(session.firm, message)
            check_withdrawal(self._market.book(entry.order.terms.symbol), entry.order)
        except Refusal as refusal:
            self._refuse(session, message, refusal)
        else:
            self._ledger.rename(entry, request[tag.CL_ORD_ID])
            entry.sub_id, entry.routing = session.answering, session.routing or entry.routing
            self._market.cancel(entry.order)

    def replace(self, session: Session, message: Message) -> None:
        """Fields that the request leaves out stay as they were."""
        request = self._read_change(message)
        request.pop(tag.LIST_ID, None)
        try:
            entry = self._target(session.firm, message)
            fields = self._syntax.priced(self._replaced(entry.fields, request), request)
            terms = self._new_terms(entry.order, fields)
            check_amend(self._market, entry.order, terms)
            check_withdrawal(self._market.book(terms.symbol), entry.order, terms)
            if self._practice.strict_terms and _changes_nothing(entry, fields, terms):
                raise Refusal("the request changes nothing.")
        except SessionReject as problem:
            self._refuse(session, message, Refusal(f"{problem}."))
        except Refusal as refusal:
            self._refuse(session, message, refusal)
        else:
            self._ledger.rename(entry, request[tag.CL_ORD_ID])
            self._market.emit(OrderEvent(Change.REPLACING, entry.order))
            entry.fields, entry.parties = fields, read_parties(message, self._venue)
            entry.sub_id, entry.routing = session.answering, session.routing or entry.routing
            if self._practice.new_order_id_on_replace:
                self._ledger.renumber(entry)
            self._market.amend(entry.order, terms)

    def _read_change(self, message: Message) -> Fields:
        request = self._syntax.read(message)
        require(request, [tag.CL_ORD_ID, *[tag.ORIG_CL_ORD_ID] * (tag.ORDER_ID not in request)])
        read_parties(message, self._venue)
        return request

    def _replaced(self, fields: Fields, request: Fields) -> Fields:
        fields, iceberg = fields | request, self._venue.orders.iceberg
        shows_nothing = iceberg and strict_decimal(fields.get(iceberg.tag, "")) == 0
        if iceberg and shows_nothing and self._practice.zero_show_ends_iceberg:
            del fields[iceberg.tag]
        return fields

    def _enter(self, session: Session, fields: Fields) -> Entry:
        order = Order(session.firm, bare_terms(fields))
        entry = self._ledger.enter(order, fields, session.answering)
        entry.routing = session.routing
        return entry

    def _named_by(self, firm: Firm, request: Message) -> Entry | None:
        if tag.ORIG_CL_ORD_ID in request:
            return self._ledger.by_name.get((firm, request.get(tag.ORIG_CL_ORD_ID)))
        entry = self._ledger.by_order_id.get(request.get(tag.ORDER_ID))
        return entry if entry and entry.order.firm == firm else None

    def _check(self, entry: Entry) -> None:
        firm = entry.order.firm
        if self._ledger.by_name[firm, entry.name] is not entry:
            raise duplicate(tag.CL_ORD_ID, entry.name)
        self._ledger.use_ids(firm, tag.CL_ORD_ID, entry.name)
        entry.order.terms = self._blocks.terms(entry.fields)
        check_new(self._market, entry.order.terms)
        if self._venue.orders.hedges:
            give_a_position(entry, self._ledger)
        if self._practice.refuses_reached_stops:
            self._market.stops.check_unreached(entry.order.terms)

    def _new_terms(self, order: Order, fields: Fields) -> Terms:
        if self._venue.orders.replace_quantity == "remaining":
            if (remaining := Decimal(fields[tag.ORDER_QTY])) <= 0:
                raise Refusal("the quantity that remains (38) must be above 0.")
            fields = fields | {tag.ORDER_QTY: plain(order.filled + remaining)}
        terms = self._blocks.terms(fields)
        is_market = self._market.takes_top_only(terms) and not terms.to_limit
        if is_market and (terms.stop is None or order.triggered):
            # What is left of a market order stays at the price that it rests at.
            return replace(terms, price=order.terms.price)
        return terms

    def _target(self, firm: Firm, request: Message) -> Entry:
        self._ledger.use_ids(firm, tag.CL_ORD_ID, request.get(tag.CL_ORD_ID))
        name, order_id = request.get(tag.ORIG_CL_ORD_ID), request.get(tag.ORDER_ID)
        if (entry := self._named_by(firm, request)) is None:
            what = f"ClOrdID {name}" if name else f"OrderID {order_id}"
            raise Refusal(f"no order has the {what}.", Reason.UNKNOWN_ORDER)
        check_live(entry.order)
        check_roles(read_parties(request, self._venue), self._venue)
        if name not in ("", entry.name):
            raise Refusal(f"OrigClOrdID (41) must be the last accepted, {entry.name}, not {name}.")
        needs_order_id = tag.ORDER_ID in self._venue.messages[request.type].required
        if needs_order_id and order_id != entry.order_id:
            raise Refusal(f"OrderID (37) must be the latest, {entry.order_id}, not {order_id}.")
        if self._practice.strict_terms:
            about = self._blocks.symbol_of(dict(request.fields)), request.get(tag.SIDE)
            if about != (entry.order.terms.symbol, entry.fields[tag.SIDE]):
                raise Refusal("the instrument and the side must be those of the order.")
        return entry

    def _refuse(self, session: Session, request: Message, refusal: Refusal) -> None:
        name = request.get(tag.ORIG_CL_ORD_ID) or request.get(tag.ORDER_ID)
        self._log(f"{session.firm.name}: refused to change or cancel {name}: {refusal}")
        entry = self._named_by(session.firm, request)
        self._reports.cancel_reject(session, request, entry, refusal)


def _changes_nothing(entry: Entry, fields: Fields, terms: Terms) -> bool:
    """Numbers count by value, so they are compared as terms."""
    others = fields.keys() - _NO_CHANGE_BY_TEXT
    return terms == entry.order.terms and all(fields[n] == entry.fields.get(n) for n in others)
