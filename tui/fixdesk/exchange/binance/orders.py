"""Binance's requests: its stops and lists, its two ways to amend, and its mass cancel."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from fixdesk.exchange.acceptor.session import Session, SessionReject
from fixdesk.exchange.binance.reports import (
    CANCEL_RESTRICTIONS,
    CL_LIST_ID,
    ORIG_CL_LIST_ID,
    UNKNOWN_ORDER,
    SpotReports,
)
from fixdesk.exchange.binance.session import INVALID_SYMBOL
from fixdesk.exchange.gateway.orders import OrderEntry
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.syntax import Fields, require
from fixdesk.exchange.ledger import Entry
from fixdesk.exchange.matching.checks import check_amend
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import Firm, Order, OrderList, Trigger, opposite
from fixdesk.fix import msgtype, tag
from fixdesk.fix.groups import Node, flattened, nest
from fixdesk.fix.message import Message
from fixdesk.fix.values import strict_decimal
from fixdesk.lines.commands import ListKind, Side, TimeInForce

_TRIGGER_TAGS = (1100, 1101, 1102, 1107, 1109)
_INSTRUCTIONS = 25010
_MODE, _CANCEL_ID, _PLACE_ANYWAY = 25033, 25034, "2"
_OF_THE_CANCEL = (tag.ORIG_CL_ORD_ID, tag.ORDER_ID, CANCEL_RESTRICTIONS)
_NOT_SIMULATED = (152, 211, 835, 836, 1094, 25009, 25032, 25046)
_LIMITS, _STOPS, _POST_ONLY = "24", "34", "6"
_OCO = "1"
_UNFILLED, _PARTLY_FILLED = "12"


class SpotOrderEntry(OrderEntry):
    def __init__(self, parts: Parts, reports: SpotReports, log: Callable[[str], None]) -> None:
        super().__init__(parts, log)
        self._dictionary, self._spot = parts.dictionary, reports

    def own_routes(self) -> dict[str, Callable[[Session, Message], None]]:
        return {"XAK": self.lower, "XCN": self.cancel_and_place, "q": self.mass_cancel}

    def new_order(self, session: Session, message: Message) -> None:
        self._place(session, self._order_in(self._syntax.read(message)))

    def new_list(self, session: Session, message: Message) -> None:
        nodes = nest(message, self._dictionary)
        own = self._syntax.read(Message((node.tag, node.value) for node in nodes))
        legs = next(node.entries for node in nodes if node.tag == tag.NO_ORDERS)
        if len(legs) not in (2, 3) or message.integer(tag.NO_ORDERS) != len(legs):
            text = "A list has two orders or three, each starting with tag 11"
            raise SessionReject(SessionReject.WRONG_VALUE, tag.NO_ORDERS, text)
        orders = [self._order_in(self._syntax.read(_as_an_order(leg))) | own for leg in legs]
        entries = [self._enter(session, fields) for fields in orders]
        kind = ListKind.BRACKET if len(legs) == 3 else ListKind.OPO
        kind = ListKind.OCO if own[tag.CONTINGENCY_TYPE] == _OCO else kind
        order_list = OrderList(kind, [entry.order for entry in entries])
        self._ledger.add_list(order_list)
        try:
            for entry in entries:
                self._check(entry)
            _check_links(order_list, entries, legs)
        except Refusal as refusal:
            self._market.lists.reject(order_list, refusal)
        else:
            self._market.lists.submit(order_list)

    def cancel(self, session: Session, message: Message) -> None:
        self._cancel(session, self._syntax.read(message))

    def lower(self, session: Session, message: Message) -> None:
        request = self._syntax.read(message)
        try:
            entry = self._open_order(session.firm, request)
            order, quantity = entry.order, Decimal(request[tag.ORDER_QTY])
            if not order.filled < quantity < order.terms.quantity:
                raise Refusal("The new quantity must be lower, and above what has filled.")
            show = order.terms.show and min(order.terms.show, quantity)
            check_amend(self._market, order, replace(order.terms, quantity=quantity, show=show))
        except Refusal as refusal:
            self._spot.refuse_change(session, "XAR", request, refusal)
            return
        self._ledger.rename(entry, request[tag.CL_ORD_ID])
        for each in (order, *(rival for rival in order.rivals if rival.is_live)):
            show = each.terms.show and min(each.terms.show, quantity)
            self._market.amend(each, replace(each.terms, quantity=quantity, show=show))

    def cancel_and_place(self, session: Session, message: Message) -> None:
        request = self._syntax.read(message)
        new = self._order_in({n: x for n, x in request.items() if n not in _OF_THE_CANCEL})
        cancel_id = request.get(_CANCEL_ID, f"cancel-{message.seq}")
        is_canceled = self._cancel(session, request | {tag.CL_ORD_ID: cancel_id})
        if is_canceled or request[_MODE] == _PLACE_ANYWAY:
            self._place(session, new)
        else:
            self._market.reject(self._enter(session, new).order, Refusal("The cancel failed."))

    def mass_cancel(self, session: Session, message: Message) -> None:
        """Of the whole account, which here is every client."""
        request = self._syntax.read(message)
        self._require_listed(request)
        orders = [x for x in self._market.live_orders(request[tag.SYMBOL]) if x.firm.is_client]
        self._cancel_together(orders)
        self._spot.mass_canceled(session, request, len(orders))

    def _place(self, session: Session, fields: Fields) -> None:
        entry = self._enter(session, fields)
        try:
            self._check(entry)
        except Refusal as refusal:
            self._market.reject(entry.order, refusal)
        else:
            (self._market.hold if self._market.holds_orders else self._market.submit)(entry.order)

    def _cancel(self, session: Session, request: Fields) -> bool:
        try:
            entry = self._open_order(session.firm, request)
            asked = request.get(CANCEL_RESTRICTIONS)
            if asked and asked != (_PARTLY_FILLED if entry.order.filled else _UNFILLED):
                raise Refusal("Order was not canceled due to cancel restrictions.")
        except Refusal as refusal:
            self._log(f"{session.name}: refused to cancel: {refusal}")
            self._spot.refuse_change(session, msgtype.CANCEL_REJECT, request, refusal)
            return False
        self._ledger.rename(entry, request[tag.CL_ORD_ID])
        order = entry.order
        self._cancel_together([order, *(order.order_list.orders if order.order_list else ())])
        return True

    def _cancel_together(self, orders: list[Order]) -> None:
        with self._market.one_event():
            for order in orders:
                if order.is_live:
                    self._market.cancel(order)

    def _open_order(self, firm: Firm, request: Fields) -> Entry:
        """Each id that the request gives must be that order's."""
        self._require_listed(request)
        ids = (tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.LIST_ID, ORIG_CL_LIST_ID)
        if not (given := {number: request[number] for number in ids if number in request}):
            require(request, [tag.ORIG_CL_ORD_ID])
        for order in self._market.live_orders(request[tag.SYMBOL]):
            if order.firm == firm:
                entry = self._ledger.entries[order]
                own = (entry.name, entry.order_id, self._spot.list_id(order))
                its_ids = dict(zip(ids, (*own, entry.fields.get(CL_LIST_ID)), strict=True))
                if given.items() <= its_ids.items():
                    return entry
        raise Refusal(UNKNOWN_ORDER, Reason.UNKNOWN_ORDER)

    def _require_listed(self, fields: Fields) -> None:
        if fields[tag.SYMBOL] not in self._market.books:
            raise SessionReject(SessionReject.WRONG_VALUE, tag.SYMBOL, INVALID_SYMBOL)

    def _order_in(self, fields: Fields) -> Fields:
        """Its type decides which tags it must have, and it may have none of the others."""
        self._require_listed(fields)
        for number in fields.keys() & _NOT_SIMULATED:
            text = f"The practice exchange does not simulate tag {number}"
            raise SessionReject(SessionReject.WRONG_VALUE, number, text)
        is_limit, is_stop = (fields[tag.ORD_TYPE] in each for each in (_LIMITS, _STOPS))
        needs = dict.fromkeys(_TRIGGER_TAGS, is_stop) | {tag.ORDER_QTY: True, tag.PRICE: is_limit}
        needs[tag.TIME_IN_FORCE] = is_limit and tag.EXEC_INST not in fields
        require(fields, (number for number, is_needed in needs.items() if is_needed))
        for number in fields:
            if not needs.get(number, True):
                text = f"A tag '{number}' was sent when not required."
                raise SessionReject(SessionReject.UNLISTED_TAG, number, text)
        if is_stop and strict_decimal(fields[tag.TRIGGER_PRICE]) is None:
            text = f"Tag {tag.TRIGGER_PRICE} must be a number such as 100.25"
            raise SessionReject(SessionReject.WRONG_FORMAT, tag.TRIGGER_PRICE, text)
        return fields | ({tag.STOP_PX: fields[tag.TRIGGER_PRICE]} if is_stop else {})

    def _check(self, entry: Entry) -> None:
        super()._check(entry)
        order, fields, market = entry.order, entry.fields, self._market
        terms = order.terms
        if terms.stop is not None:
            is_touched = (fields[tag.TRIGGER_PRICE_DIRECTION] == "U") != (terms.side is Side.BUY)
            terms = replace(terms, trigger=Trigger(if_touched=is_touched))
        if tag.TIME_IN_FORCE not in fields:
            terms = replace(terms, time_in_force=TimeInForce.GTC)
        order.terms = terms
        its_list = order.order_list
        if its_list and its_list.kind is not ListKind.OCO and order is not its_list.orders[0]:
            return  # It meets the market only once it is released.
        try:
            market.stops.check_unreached(terms)
        except Refusal:
            raise Refusal("Order would trigger immediately.") from None
        facing = market.best_price(terms.symbol, opposite(terms.side))
        if fields.get(tag.EXEC_INST) == _POST_ONLY and facing and terms.accepts(facing):
            raise Refusal("Order would immediately match and take.")


def _as_an_order(leg: list[Node]) -> Message:
    own = flattened(node for node in leg if node.tag != _INSTRUCTIONS)
    return Message([(tag.MSG_TYPE, msgtype.NEW_ORDER), *own])


def _check_links(order_list: OrderList, entries: list[Entry], legs: list[list[Node]]) -> None:
    """Each order's instructions must be those of Binance's table for such a list."""
    orders, kind = order_list.orders, order_list.kind
    first, pair = orders[0].terms, [] if kind is ListKind.OPO else orders[-2:]
    if kind is not ListKind.OCO and (first.price is None or first.stop is not None):
        raise Refusal("The working order of a list must be a limit order.")
    if pair:
        low, high = (each.terms for each in pair)
        if low.stop is None and high.stop is None:
            raise Refusal("At least one OCO order must be contingent.")
        if (low.side, low.quantity) != (high.side, high.quantity):
            raise Refusal("The orders of an OCO must have one side and one quantity.")
        if (low.stop or low.price or 0) >= (high.stop or high.price or 0):
            raise Refusal("The lower order of an OCO must come first.")
    for place, (entry, leg) in enumerate(zip(entries, legs, strict=True)):
        groups = (node.entries for node in leg if node.tag == _INSTRUCTIONS)
        stated = ["".join(node.value for node in each) for each in next(groups, [])]
        # The table itself has both 1 and 2 for what a bracket's fill does to its exits.
        stated = ["301" if x == "302" and kind is ListKind.BRACKET else x for x in stated]
        wanted = ["301"] * (kind is not ListKind.OCO and place > 0)
        for rival in entry.order.rivals:
            wanted.append(f"{'2' if rival.terms.stop is None else '1'}{orders.index(rival)}2")
            if entry.order.terms.stop is None and tag.EXEC_INST not in entry.fields:
                raise Refusal("The limit order of an OCO must be post-only.")
        if stated != wanted:
            raise Refusal(f"Order {place} of the list has the wrong trigger instructions (25010).")
