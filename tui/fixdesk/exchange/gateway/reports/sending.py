"""Execution reports, cancel rejects and list statuses, in the venue's form."""

from collections.abc import Iterable

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.instrument_blocks import Blocks
from fixdesk.exchange.gateway.reports.executions import (
    TRANS_NEW,
    TRANS_STATUS,
    Delivery,
    Executions,
    status_of,
)
from fixdesk.exchange.gateway.reports.fills import Fills
from fixdesk.exchange.gateway.reports.restatements import Restatements
from fixdesk.exchange.gateway.syntax import read_parties
from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.checks import sets_best_price
from fixdesk.exchange.matching.events import (
    Change,
    Event,
    ListEvent,
    ListStage,
    OrderEvent,
    Reason,
    Refusal,
    Restatement,
)
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Firm, OrderList, Trade, TradeKind
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import Practice

NO_ORDER_ID = "NONE"

_REPLACED, _REJECTED = "5", "8"
_PENDING = {Change.CANCELING: "6", Change.REPLACING: "E"}
_EXEC_TYPES = {
    **_PENDING,
    Change.RECEIVED: "0",
    Change.SUSPENDED: "9",
    Change.PARKED: "A",
    Change.HELD: "A",
    Change.RESTATED: "D",
    Change.ACCEPTED: "0",
    Change.TRIGGERED: "0",
    Change.REFILLED: "D",
    Change.REPLACED: _REPLACED,
    Change.CANCELED: "4",
    Change.EXPIRED: "C",
    Change.REJECTED: _REJECTED,
}
_ORD_REJ_REASONS = {
    Reason.UNKNOWN_SYMBOL: "1",
    Reason.CLOSED: "2",
    Reason.TOO_LARGE: "3",
    Reason.UNKNOWN_ORDER: "5",
    Reason.DUPLICATE: "6",
}
_CXL_REJ_REASONS = {Reason.TOO_LATE: "0", Reason.UNKNOWN_ORDER: "1"}
_LIST_ORDER_STATUSES = {ListStage.RECEIVED: "2", ListStage.EXECUTING: "3", ListStage.REJECTED: "7"}
_LIST_ACK, _LIST_RESPONSE = "1", "2"


class Reports:
    def __init__(
        self,
        venue: Venue,
        practice: Practice,
        market: Market,
        ledger: Ledger,
        blocks: Blocks,
        delivery: Delivery,
    ) -> None:
        self._venue = venue
        self._practice = practice
        self._market = market
        self._ledger = ledger
        self._delivery = delivery
        self._fills = Fills(practice, ledger, blocks)
        self._executions = Executions(venue, practice, ledger, delivery)
        self._restatements = Restatements(venue, practice, ledger, self._fills, self._executions)

    def on_event(self, event: Event) -> None:
        match event:
            case OrderEvent(order=order) if order.firm.is_client:
                self._report_change(self._ledger.entries[order], event)
            case Restatement(order=order):
                self._restatements.report(self._ledger.entries[order], event)
            case ListEvent(order_list=order_list) if order_list.orders[0].firm.is_client:
                self._list_status(order_list, _LIST_ACK, event.stage, event.text)

    def order_status(self, entry: Entry, extra: Iterable[Field] = ()) -> None:
        status = status_of(entry.order)
        self._executions.send(entry, "0", self._status_kind(status), status, extra)

    def list_status(self, order_list: OrderList) -> None:
        self._list_status(order_list, _LIST_RESPONSE, ListStage.EXECUTING, "")

    def no_such_order(self, session: Session, about: Iterable[Field], text: str) -> None:
        """`about` holds at least the Symbol and Side that any report must have."""
        body = [
            *session.routing,
            (tag.ORDER_ID, NO_ORDER_ID),
            (tag.EXEC_ID, "0"),
            *self._status_kind(_REJECTED),
            (tag.ORD_STATUS, _REJECTED),
            (tag.ORD_REJ_REASON, _ORD_REJ_REASONS[Reason.UNKNOWN_ORDER]),
            *about,
            *((number, "0") for number in (tag.LEAVES_QTY, tag.CUM_QTY, tag.AVG_PX)),
            (tag.TEXT, text),
        ]
        session.send(msgtype.EXECUTION_REPORT, body)

    def cancel_reject(
        self, session: Session, request: Message, entry: Entry | None, refusal: Refusal
    ) -> None:
        if self._practice.refusals == "business-rejects":
            self.business_reject(session.firm, request.get(tag.CL_ORD_ID), refusal)
            return
        reason = self._own_code(refusal.reason) or _CXL_REJ_REASONS.get(refusal.reason, "2")
        body = [
            (tag.ORDER_ID, entry.order_id if entry else NO_ORDER_ID),
            (tag.CL_ORD_ID, request.get(tag.CL_ORD_ID)),
            (tag.ORIG_CL_ORD_ID, request.get(tag.ORIG_CL_ORD_ID, entry.name if entry else "")),
            (tag.ORD_STATUS, status_of(entry.order) if entry else _REJECTED),
            (tag.ACCOUNT, request.get(tag.ACCOUNT)),
            (tag.TRANSACT_TIME, self._delivery.now()),
            (tag.CXL_REJ_RESPONSE_TO, "1" if request.type == msgtype.CANCEL else "2"),
            (tag.CXL_REJ_REASON, reason if self._practice.cancel_reject_reasons else ""),
            (tag.TEXT, sentence(str(refusal))),
        ]
        if parties := read_parties(request, self._venue):
            body += [*parties, *((n, request.get(n)) for n in (tag.SYMBOL, tag.SIDE))]
        session.send(msgtype.CANCEL_REJECT, body)

    def business_reject(self, firm: Firm, request_id: str, refusal: Refusal) -> None:
        """It names the request only by its id, and has the venue's code in its text."""
        code = self._own_code(refusal.reason) or self._own_code(Reason.OTHER)
        body = [
            (tag.BUSINESS_REJECT_REF_ID, request_id),
            (tag.BUSINESS_REJECT_REASON, "0"),
            (tag.TEXT, ":".join(filter(None, (code, sentence(str(refusal)))))),
        ]
        self._delivery.send(firm, msgtype.BUSINESS_REJECT, body)

    def _own_code(self, reason: Reason) -> str:
        codes = self._practice.reject_codes.items()
        return next((code for name, code in codes if name == reason.name.lower()), "")

    def _report_change(self, entry: Entry, event: OrderEvent) -> None:
        if not self._is_reported(event.change):
            return
        if event.change is Change.REJECTED and self._practice.refusals == "business-rejects":
            refusal = Refusal(event.text, event.reason or Reason.OTHER)
            self.business_reject(entry.order.firm, entry.name, refusal)
            return
        entry.placings += event.change in (Change.REPLACED, Change.REFILLED)
        status, extra = self._status_after(event), self._remarks(entry, event)
        if event.trade:
            self._report_fill(entry, event.trade, status, extra)
        else:
            kind = self._executions.kind(TRANS_NEW, _EXEC_TYPES[event.change])
            self._executions.send(entry, self._ledger.new_exec_id(), kind, status, extra)
        if event.change not in _PENDING:
            entry.former_name = ""

    def _is_reported(self, change: Change) -> bool:
        practice = self._practice
        choices = dict.fromkeys(_PENDING, practice.pending_reports)
        choices[Change.REFILLED] = practice.secondary_order_ids
        choices[Change.TRIGGERED] = practice.acknowledges_triggers
        return choices.get(change, True)

    def _status_after(self, event: OrderEvent) -> str:
        practice, status = self._practice, _PENDING.get(event.change) or status_of(event.order)
        if event.reason is Reason.BY_OPERATOR:
            return practice.operator_cancel_status
        if event.change is not Change.REPLACED:
            return status
        if status == "0" and (self._executions.before_4_3 or practice.replaced_status):
            return _REPLACED
        return _REPLACED if practice.replaced_status_after_fills else status

    def _remarks(self, entry: Entry, event: OrderEvent) -> list[Field]:
        practice, extra = self._practice, [(tag.ORIG_CL_ORD_ID, entry.former_name)]
        if event.text:
            extra.append((tag.TEXT, sentence(event.text)))
        if event.change is Change.RESTATED or event.reason is Reason.DISCONNECTED:
            extra.append((tag.EXEC_RESTATEMENT_REASON, entry.restated_for))
        if event.reason and event.change is Change.REJECTED:
            code = self._own_code(event.reason) or _ORD_REJ_REASONS.get(event.reason, "0")
            extra.append((tag.ORD_REJ_REASON, code))
            extra += [(tag.ORDER_ID, NO_ORDER_ID)] * practice.rejects_without_order_id
        if practice.working_indicator and entry.order.terms.stop is not None:
            extra.append((tag.WORKING_INDICATOR, "Y" if entry.order.triggered else "N"))
        may_set_price = practice.price_setter_tags and event.change is Change.ACCEPTED
        if may_set_price and sets_best_price(self._market, entry.order.terms):
            extra += practice.price_setter_tags.items()
        return extra

    def _report_fill(self, entry: Entry, trade: Trade, status: str, extra: list[Field]) -> None:
        practice, executions = self._practice, self._executions
        kind = executions.kind(TRANS_NEW, "F" if practice.fill_exec_type == "F" else status)
        is_plain_cross = trade.kind is TradeKind.CROSS and not trade.legs
        shares_a_report = is_plain_cross and practice.cross_reports == "one-with-both-sides"
        for part, about in self._fills.parts(entry, trade, trade.quantity):
            if not shares_a_report:
                exec_id = self._ledger.record_execution(entry, part)
                executions.send(entry, exec_id, kind, status, [*extra, *about])
            elif entry.order is trade.orders[0]:
                other = self._ledger.entries[trade.orders[1]]
                exec_id = other.last_exec_ids[part] = self._ledger.record_execution(entry, part)
                executions.send(entry, exec_id, kind, status, about, sides=(entry, other))

    def _status_kind(self, status: str) -> list[Field]:
        return self._executions.kind(TRANS_STATUS, status if self._executions.before_4_3 else "I")

    def _list_status(self, order_list: OrderList, kind: str, stage: ListStage, text: str) -> None:
        lists = self._venue.orders.lists
        assert lists is not None
        entries = [self._ledger.entries[order] for order in order_list.orders]
        body = [
            *self._executions.list_ids(order_list),
            (tag.LIST_STATUS_TYPE, kind),
            (tag.NO_RPTS, "1"),
            (tag.LIST_ORDER_STATUS, _LIST_ORDER_STATUSES[stage]),
            (lists.tag, entries[0].fields[lists.tag]),
            (tag.RPT_SEQ, "1"),
            (tag.LIST_STATUS_TEXT, sentence(text)),
            (tag.TOT_NO_ORDERS, str(len(entries))),
            (tag.NO_ORDERS, str(len(entries))),
        ]
        for position, entry in enumerate(entries, 1):
            body += [(tag.LIST_SEQ_NO, str(position)), *self._executions.chain_id(entry)]
        self._delivery.send(order_list.orders[0].firm, msgtype.LIST_STATUS, body)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
