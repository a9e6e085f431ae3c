"""Answers to status requests, for one order or for all that are working."""

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.syntax import Fields, require
from fixdesk.exchange.ledger import Entry
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message

OTHER, UNKNOWN_ID, UNKNOWN_SECURITY, UNSUPPORTED_TYPE = "0123"

_FILTER_TAGS = (tag.ACCOUNT, tag.SIDE, tag.SYMBOL)
_UNDISCLOSED_SIDE = "7"
_RESULT_OK, _RESULT_NO_ORDERS = "0", "2"


def business_reject(
    session: Session, message: Message, reason: str, text: str, id_tag: int = tag.CL_ORD_ID
) -> None:
    body = [
        (tag.REF_SEQ_NUM, str(message.seq)),
        (tag.REF_MSG_TYPE, message.type),
        (tag.BUSINESS_REJECT_REF_ID, message.get(id_tag)),
        (tag.BUSINESS_REJECT_REASON, reason),
        (tag.TEXT, text),
    ]
    session.send(msgtype.BUSINESS_REJECT, body)


class StatusRequests:
    def __init__(self, parts: Parts) -> None:
        self._venue, self._practice, self._syntax = parts.venue, parts.practice, parts.syntax
        self._ledger, self._reports = parts.ledger, parts.reports

    def one_order(self, session: Session, message: Message) -> None:
        request = self._syntax.read(message)
        if tag.ORDER_ID in request:
            entry = self._ledger.by_order_id.get(request[tag.ORDER_ID])
        else:
            require(request, [tag.CL_ORD_ID])
            entry = self._ledger.by_name.get((session.firm, request[tag.CL_ORD_ID]))
        request_id = (tag.ORD_STATUS_REQ_ID, message.get(tag.ORD_STATUS_REQ_ID))
        if entry and entry.order.firm == session.firm:
            self._reports.order_status(entry, [request_id])
        elif self._practice.refusals == "business-rejects":
            refusal = Refusal("no order has that id.", Reason.UNKNOWN_ORDER)
            self._reports.business_reject(session.firm, message.get(tag.CL_ORD_ID), refusal)
        elif self._practice.unknown_order_status == "business-reject":
            business_reject(session, message, UNKNOWN_ID, "Unknown order.")
        else:
            about = [(each, message.get(each)) for each in (tag.CL_ORD_ID, tag.SYMBOL, tag.SIDE)]
            self._reports.no_such_order(session, [*about, request_id], "Unknown order.")

    def all_orders(self, session: Session, message: Message) -> None:
        rules = self._venue.orders.mass_status
        assert rules is not None
        request = self._syntax.read(message)
        request_id = (rules.id_tag, message.get(rules.id_tag))
        entries = [
            entry
            for order, entry in self._ledger.entries.items()
            if order.firm == session.firm and order.is_live and _matches(entry, request)
        ]
        if rules.rejects_when_empty and not entries:
            refusal = Refusal("no order is working.", Reason.UNKNOWN_ORDER)
            self._reports.business_reject(session.firm, message.get(rules.id_tag), refusal)
        elif rules.done_type:
            self._answer_then_acknowledge(session, entries, request_id, rules.done_type)
        elif self._practice.counts_mass_status:
            self._answer_with_count(session, entries, request_id)
        else:
            for entry in entries:
                self._reports.order_status(entry, [request_id])

    def _answer_then_acknowledge(
        self, session: Session, entries: list[Entry], request_id: tuple[int, str], done_type: str
    ) -> None:
        for entry in entries:
            self._reports.order_status(entry, [request_id])
        for order_list in dict.fromkeys(entry.order.order_list for entry in entries):
            if order_list:
                self._reports.list_status(order_list)
        body = [request_id]
        if number := self._practice.mass_status_result_tag:
            body.append((number, _RESULT_OK if entries else _RESULT_NO_ORDERS))
        session.send(done_type, body)

    def _answer_with_count(
        self, session: Session, entries: list[Entry], request_id: tuple[int, str]
    ) -> None:
        counted = [request_id, (tag.TOT_NUM_REPORTS, str(len(entries)))]
        for entry in entries:
            is_last = "Y" if entry is entries[-1] else "N"
            self._reports.order_status(entry, [*counted, (tag.LAST_RPT_REQUESTED, is_last)])
        if not entries:
            about = [(tag.SYMBOL, "[N/A]"), (tag.SIDE, _UNDISCLOSED_SIDE)]
            about += [*counted, (tag.LAST_RPT_REQUESTED, "Y")]
            self._reports.no_such_order(session, about, "No working orders.")


def _matches(entry: Entry, request: Fields) -> bool:
    return all(entry.fields.get(each) == request[each] for each in _FILTER_TAGS if each in request)
