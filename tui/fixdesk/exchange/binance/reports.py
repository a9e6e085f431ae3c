"""Binance's answers about orders: no AvgPx, eight decimals, fees, and its own error codes."""

from decimal import Decimal

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.gateway.reports.executions import status_of
from fixdesk.exchange.gateway.reports.sending import sentence
from fixdesk.exchange.gateway.syntax import Fields
from fixdesk.exchange.ledger import Entry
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
from fixdesk.exchange.matching.order import Order, State, Trade
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.lines.commands import Side

CANCEL_RESTRICTIONS, ERROR_CODE = 25002, 25016
CL_LIST_ID, ORIG_CL_LIST_ID = 25014, 25015
UNKNOWN_ORDER = "Unknown order sent."
FEE_RATE = Decimal("0.001")

_CUM_QUOTE_QTY = 25017
_ECHOED = (40, 54, 55, 18, 44, 59, 111, 1100, 1101, 1102, 1107, 1109, 25001)
_EXEC_TYPES = {
    Change.ACCEPTED: "0",
    Change.SUSPENDED: "0",
    Change.TRADED: "F",
    Change.REPLACED: "5",
    Change.RESTATED: "5",
    Change.CANCELED: "4",
    Change.EXPIRED: "C",
    Change.REJECTED: "8",
}
_EXPIRED, _HELD, _OTHER = "C", "A", "99"
_ORDER_REJECTED, _CANCEL_REJECTED, _AMEND_REJECTED = "-2010", "-2011", "-2038"


class SpotReports:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._ledger = parts, parts.ledger

    def on_event(self, event: Event) -> None:
        match event:
            case OrderEvent(change, order) if order.firm.is_client and change in _EXEC_TYPES:
                self._report(self._ledger.entries[order], event)
            case ListEvent(stage, order_list) if stage is not ListStage.EXECUTING:
                if order_list.orders[0].firm.is_client:
                    self._list_status(event)
            case Restatement():
                # Binance has no such report, so an operator's bust takes the standard's form.
                self._parts.reports.on_event(event)

    def list_id(self, order: Order) -> str:
        return self._ledger.venue_list_ids[order.order_list][1:] if order.order_list else ""

    def refuse_change(self, session: Session, kind: str, request: Fields, refusal: Refusal) -> None:
        is_cancel = kind == msgtype.CANCEL_REJECT
        ids = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.LIST_ID, ORIG_CL_LIST_ID)
        body = [(number, request.get(number, "")) for number in (*ids, tag.SYMBOL)]
        body.append(
            (tag.CXL_REJ_RESPONSE_TO, "1") if is_cancel else (tag.ORDER_QTY, request[tag.ORDER_QTY])
        )
        body += _error(_CANCEL_REJECTED if is_cancel else _AMEND_REJECTED, str(refusal))
        session.send(kind, body)

    def mass_canceled(self, session: Session, request: Fields, count: int) -> None:
        body = [(number, request[number]) for number in (tag.CL_ORD_ID, tag.SYMBOL, 530)]
        if count:
            body += [(531, "1"), (533, str(count))]
        else:
            body += [(531, "0"), (532, _OTHER), *_error(_CANCEL_REJECTED, UNKNOWN_ORDER)]
        session.send(msgtype.MASS_CANCEL_REPORT, body)

    def _report(self, entry: Entry, event: OrderEvent) -> None:
        order, trade, kind = entry.order, event.trade, _EXEC_TYPES[event.change]
        status = _HELD if order.state is State.SUSPENDED else status_of(order)
        if event.change is Change.CANCELED and event.text and not event.reason:
            # Nobody asked for it: the rest of an IOC, say, or the other order of an OCO.
            kind = status = _EXPIRED
        body = [(tag.CL_ORD_ID, entry.name), (tag.ORIG_CL_ORD_ID, entry.former_name)]
        entry.former_name = ""
        if event.change is Change.REJECTED:
            text = "Duplicate order sent." if event.reason is Reason.DUPLICATE else event.text
            body += [(tag.ORD_REJ_REASON, _OTHER), *_error(_ORDER_REJECTED, text)]
        else:
            ledger = self._ledger
            exec_id = ledger.record_execution(entry, trade) if trade else ledger.new_exec_id()
            body += [(tag.EXEC_ID, exec_id), (tag.ORDER_ID, entry.order_id)]
            body += [(tag.LIST_ID, self.list_id(order)), (tag.LEAVES_QTY, _padded(order.leaves))]
        is_in_the_book = status in "01" and (order.terms.stop is None or order.triggered)
        body += [
            (tag.ORDER_QTY, _padded(order.terms.quantity)),
            *((number, entry.fields.get(number, "")) for number in _ECHOED),
            (tag.TRANSACT_TIME, self._parts.delivery.now()),
            (tag.EXEC_TYPE, kind),
            (tag.ORD_STATUS, status),
            (tag.CUM_QTY, _padded(order.filled)),
            (_CUM_QUOTE_QTY, _padded(order.filled_value)),
            (tag.LAST_QTY, _padded(trade.quantity if trade else Decimal(0))),
            (tag.WORKING_INDICATOR, "Y" * is_in_the_book),
            *(self._about(trade, order) if trade else ()),
        ]
        self._parts.delivery.report(order.firm, "", body, copied=True)

    def _about(self, trade: Trade, order: Order) -> list[Field]:
        """The fee is taken from the asset that is received."""
        quote = self._parts.venue.terms_of(trade.symbol).currency
        amount, asset = trade.quantity * trade.price, quote
        if order.terms.side is Side.BUY:
            amount, asset = trade.quantity, trade.symbol.removesuffix(quote)
        fee = [(136, "1"), (137, _padded(amount * FEE_RATE)), (138, asset), (139, "4")]
        return [
            (tag.LAST_PX, _padded(trade.price)),
            (tag.TRADE_ID, self._ledger.trade_id(trade)),
            (tag.AGGRESSOR_INDICATOR, "Y" if order is trade.orders[0] else "N"),
            *(fee if quote else ()),
        ]

    def _list_status(self, event: ListEvent) -> None:
        orders, is_rejected = event.order_list.orders, event.stage is ListStage.REJECTED
        entries = [self._ledger.entries[order] for order in orders]
        own = entries[0].fields
        body = [
            (tag.LIST_ID, "" if is_rejected else self.list_id(orders[0])),
            (CL_LIST_ID, own[CL_LIST_ID]),
            (ORIG_CL_LIST_ID, own[CL_LIST_ID]),
            (tag.CONTINGENCY_TYPE, own[tag.CONTINGENCY_TYPE]),
            (tag.LIST_STATUS_TYPE, "2" if is_rejected else "4"),
            (tag.LIST_ORDER_STATUS, "7" if is_rejected else "3"),
            (tag.TRANSACT_TIME, self._parts.delivery.now()),
            (tag.NO_ORDERS, str(len(entries))),
        ]
        for entry in entries:
            body += [(tag.CL_ORD_ID, entry.name), (tag.SYMBOL, entry.fields[tag.SYMBOL])]
            body += (
                _error(_ORDER_REJECTED, event.text)
                if is_rejected
                else [(tag.ORDER_ID, entry.order_id)]
            )
        self._parts.delivery.send(orders[0].firm, msgtype.LIST_STATUS, body)


def _error(code: str, text: str) -> list[Field]:
    return [(ERROR_CODE, code), (tag.TEXT, sentence(text))]


def _padded(number: Decimal) -> str:
    """To eight places, and more only where rounding would make the figure false."""
    return f"{number:.8f}" if number == round(number, 8) else f"{number.normalize():f}"
