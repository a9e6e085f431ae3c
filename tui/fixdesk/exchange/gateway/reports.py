"""Execution reports, cancel rejects and list statuses, in the venue's form."""

from collections.abc import Iterable, Mapping

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.fills import Fills
from fixdesk.exchange.gateway.parties import read_parties
from fixdesk.exchange.ledger import Entry, Ledger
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
from fixdesk.exchange.matching.market import Clock
from fixdesk.exchange.matching.order import Order, OrderList, State
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import timestamp
from fixdesk.text import trimmed
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import Practice

NO_ORDER_ID = "NONE"
NO_RPTS, RPT_SEQ, SECONDARY_ORDER_ID = 82, 83, 198

_PARTLY_FILLED, _FILLED, _REPLACED, _REJECTED = "1", "2", "5", "8"
_STATUSES = {
    State.PENDING: "A",
    State.SUSPENDED: "9",
    State.WORKING: "0",
    State.FILLED: _FILLED,
    State.CANCELED: "4",
    State.EXPIRED: "C",
    State.REJECTED: _REJECTED,
}
_PENDING = {Change.CANCELING: "6", Change.REPLACING: "E"}
_EXEC_TYPES = {
    **_PENDING,
    Change.RECEIVED: "0",
    Change.SUSPENDED: "9",
    Change.ACCEPTED: "0",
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
_TRANS_NEW, _TRANS_CANCEL, _TRANS_CORRECT, _TRANS_STATUS = "0", "1", "2", "3"
_LIST_ACK, _LIST_RESPONSE = "1", "2"


class Reports:
    def __init__(
        self,
        venue: Venue,
        practice: Practice,
        ledger: Ledger,
        sessions: Mapping[str, Session],
        clock: Clock,
    ) -> None:
        self._venue = venue
        self._practice = practice
        self._ledger = ledger
        self._sessions = sessions
        self._clock = clock
        self._fills = Fills(practice, ledger)
        # FIX 4.3 folded ExecTransType into ExecType, and dropped the status Replaced.
        self._before_4_3 = venue.protocol.begin_string < "FIX.4.3"

    def on_event(self, event: Event) -> None:
        match event:
            case OrderEvent(order=order) if order.firm.is_client:
                self._report_change(self._ledger.entries[order], event)
            case Restatement(order=order):
                self._report_restatement(self._ledger.entries[order], event)
            case ListEvent(order_list=order_list) if order_list.orders[0].firm.is_client:
                self._list_status(order_list, _LIST_ACK, event.stage, event.text)

    def order_status(self, entry: Entry, extra: Iterable[Field] = ()) -> None:
        status = _status(entry.order)
        self._send(entry, "0", self._status_kind(status), status, extra)

    def list_status(self, order_list: OrderList) -> None:
        self._list_status(order_list, _LIST_RESPONSE, ListStage.EXECUTING, "")

    def no_such_order(self, session: Session, about: Iterable[Field], text: str) -> None:
        """`about` holds at least the Symbol and Side that any report must have."""
        body = [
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
        body = [
            (tag.ORDER_ID, entry.order_id if entry else NO_ORDER_ID),
            (tag.CL_ORD_ID, request.get(tag.CL_ORD_ID)),
            (tag.ORIG_CL_ORD_ID, request.get(tag.ORIG_CL_ORD_ID)),
            (tag.ORD_STATUS, _status(entry.order) if entry else _REJECTED),
            (tag.ACCOUNT, request.get(tag.ACCOUNT)),
            (tag.TRANSACT_TIME, timestamp(self._clock())),
            (tag.CXL_REJ_RESPONSE_TO, "1" if request.type == msgtype.CANCEL else "2"),
            (tag.CXL_REJ_REASON, _CXL_REJ_REASONS.get(refusal.reason, "2")),
            (tag.TEXT, sentence(str(refusal))),
        ]
        if parties := read_parties(request, self._venue):
            body += [*parties, *((n, request.get(n)) for n in (tag.SYMBOL, tag.SIDE))]
        session.send(msgtype.CANCEL_REJECT, body)

    def _report_change(self, entry: Entry, event: OrderEvent) -> None:
        if event.change in _PENDING and not self._practice.pending_reports:
            return
        if event.change is Change.REFILLED and not self._practice.secondary_order_ids:
            return
        entry.placings += event.change in (Change.REPLACED, Change.REFILLED)
        status = _PENDING.get(event.change) or _status(entry.order)
        has_replaced_status = self._before_4_3 or self._practice.replaced_status
        if event.change is Change.REPLACED and status == "0" and has_replaced_status:
            status = _REPLACED
        extra = [(tag.ORIG_CL_ORD_ID, entry.former_name), (tag.TEXT, sentence(event.text))]
        if event.reason:
            extra.append((tag.ORD_REJ_REASON, _ORD_REJ_REASONS.get(event.reason, "0")))
        if trade := event.trade:
            kind = self._kind(_TRANS_NEW, "F" if self._practice.fill_exec_type == "F" else status)
            for part, about in self._fills.parts(entry, trade, trade.quantity):
                exec_id = self._ledger.record_execution(entry, part)
                self._send(entry, exec_id, kind, status, [*extra, *about])
        else:
            kind = self._kind(_TRANS_NEW, _EXEC_TYPES[event.change])
            self._send(entry, self._ledger.new_exec_id(), kind, status, extra)
        if event.change not in _PENDING:
            entry.former_name = ""

    def _report_restatement(self, entry: Entry, event: Restatement) -> None:
        trade, status = event.trade, _status(entry.order)
        if self._before_4_3:
            exec_type = _FILLED if status == _FILLED else _PARTLY_FILLED
        else:
            exec_type = "G" if trade.quantity else "H"
        kind = self._kind(_TRANS_CORRECT if trade.quantity else _TRANS_CANCEL, exec_type)
        for part, about in self._fills.parts(entry, trade, trade.quantity or event.old_quantity):
            extra = [(tag.EXEC_REF_ID, entry.last_exec_ids[part]), *about]
            self._send(entry, self._ledger.record_execution(entry, part), kind, status, extra)

    def _kind(self, trans_type: str, exec_type: str) -> list[Field]:
        trans_type = trans_type if self._before_4_3 else ""
        return [(tag.EXEC_TRANS_TYPE, trans_type), (tag.EXEC_TYPE, exec_type)]

    def _status_kind(self, status: str) -> list[Field]:
        return self._kind(_TRANS_STATUS, status if self._before_4_3 else "I")

    def _send(
        self, entry: Entry, exec_id: str, kind: list[Field], status: str, extra: Iterable[Field]
    ) -> None:
        """A field of `extra` takes the place of the order's own."""
        order, practice, added = entry.order, self._practice, dict(extra)
        echoed = dict.fromkeys([tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, *practice.echoed_tags])
        terms = [(number, added.pop(number, entry.fields.get(number, ""))) for number in echoed]
        secondary_id = f"{entry.order_id}{entry.placings:05}"
        body = [
            (tag.ORDER_ID, entry.order_id),
            (SECONDARY_ORDER_ID, secondary_id if practice.secondary_order_ids else ""),
            (tag.CL_ORD_ID, entry.name),
            *entry.parties,
            (tag.EXEC_ID, exec_id),
            *kind,
            (tag.ORD_STATUS, status),
            *terms,
            (tag.LEAVES_QTY, trimmed(order.leaves)),
            (tag.CUM_QTY, trimmed(order.filled)),
            (tag.AVG_PX, "0" if practice.zero_average_price else trimmed(order.average_price)),
            (tag.TRANSACT_TIME, timestamp(self._clock())),
            *added.items(),
            *self._chain_id(entry),
            *(self._list_ids(order.order_list) if order.order_list else ()),
        ]
        self._sessions[order.firm.name].send(msgtype.EXECUTION_REPORT, body)

    def _list_status(self, order_list: OrderList, kind: str, stage: ListStage, text: str) -> None:
        lists = self._venue.orders.lists
        assert lists is not None
        entries = [self._ledger.entries[order] for order in order_list.orders]
        body = [
            *self._list_ids(order_list),
            (tag.LIST_STATUS_TYPE, kind),
            (NO_RPTS, "1"),
            (tag.LIST_ORDER_STATUS, _LIST_ORDER_STATUSES[stage]),
            (lists.tag, entries[0].fields[lists.tag]),
            (RPT_SEQ, "1"),
            (tag.LIST_STATUS_TEXT, sentence(text)),
            (tag.TOT_NO_ORDERS, str(len(entries))),
            (tag.NO_ORDERS, str(len(entries))),
        ]
        for position, entry in enumerate(entries, 1):
            body += [(tag.LIST_SEQ_NO, str(position)), *self._chain_id(entry)]
        self._sessions[order_list.orders[0].firm.name].send(msgtype.LIST_STATUS, body)

    def _chain_id(self, entry: Entry) -> list[Field]:
        number = self._venue.reports.chain_id_tag
        return [(number, entry.order_ids[0])] if number else []

    def _list_ids(self, order_list: OrderList) -> list[Field]:
        ids = [(tag.LIST_ID, self._ledger.entries[order_list.orders[0]].fields[tag.LIST_ID])]
        if number := self._practice.list_id_tag:
            ids.append((number, self._ledger.venue_list_ids[order_list]))
        return ids


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _status(order: Order) -> str:
    partly_filled = order.state is State.WORKING and order.filled
    return _PARTLY_FILLED if partly_filled else _STATUSES[order.state]
