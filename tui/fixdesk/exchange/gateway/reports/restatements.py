"""The reports of a bust or a correction."""

from fixdesk.exchange.gateway.reports.executions import (
    CANCELED,
    FILLED,
    NEW,
    PARTLY_FILLED,
    TRANS_CANCEL,
    TRANS_CORRECT,
    TRANS_NEW,
    Executions,
    status_of,
)
from fixdesk.exchange.gateway.reports.fills import Fills
from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.events import Restatement
from fixdesk.exchange.matching.order import DECIMAL_PLACES, ZERO
from fixdesk.fix import tag
from fixdesk.text import trimmed
from fixdesk.venue.model import Venue
from fixdesk.venue.practice import Practice

_CANCELED_FOR_AN_AMEND = "1"


class Restatements:
    def __init__(
        self, venue: Venue, practice: Practice, ledger: Ledger, fills: Fills, executions: Executions
    ) -> None:
        self._rules = venue.reports
        self._ended_status = practice.ended_status_on_bust
        self._ledger = ledger
        self._fills = fills
        self._executions = executions

    def report(self, entry: Entry, event: Restatement) -> None:
        if self._rules.trade_cancels == "restate-the-order":
            self._restate_order(entry, event)
            return
        self._cancel_fill(entry, event)
        if event.trade.quantity:
            self._enter_amended_fill(entry, event)

    def _restate_order(self, entry: Entry, event: Restatement) -> None:
        trade, status, executions = event.trade, status_of(entry.order), self._executions
        if executions.before_4_3:
            exec_type = FILLED if status == FILLED else PARTLY_FILLED
        else:
            exec_type = "G" if trade.quantity else "H"
        if not (trade.quantity or entry.order.is_live):
            status = self._ended_status or status
        kind = executions.kind(TRANS_CORRECT if trade.quantity else TRANS_CANCEL, exec_type)
        for part, about in self._fills.parts(entry, trade, trade.quantity or event.old_quantity):
            extra = [(tag.EXEC_REF_ID, entry.last_exec_ids[part]), *about]
            executions.send(entry, self._ledger.record_execution(entry, part), kind, status, extra)

    def _cancel_fill(self, entry: Entry, event: Restatement) -> None:
        """A strategy's legs come first. The totals are those without the fill."""
        order, trade, executions = entry.order, event.trade, self._executions
        filled = order.filled - trade.quantity
        value = order.filled_value - trade.quantity * trade.price
        average = round(value / filled, DECIMAL_PLACES) if filled else ZERO
        shared = [(tag.CUM_QTY, trimmed(filled)), (tag.AVG_PX, trimmed(average))]
        if trade.quantity and (mark := self._rules.amended_trade):
            shared.append((mark.tag, _CANCELED_FOR_AN_AMEND))
        whole, *legs = self._fills.parts(entry, trade, event.old_quantity, event.old_prices)
        kind = executions.kind(TRANS_CANCEL, CANCELED)
        for part, about in (*legs, whole):
            extra = [(tag.EXEC_REF_ID, entry.last_exec_ids[part]), *about, *shared]
            exec_id = self._ledger.record_execution(entry, part)
            executions.send(entry, exec_id, kind, CANCELED, extra)

    def _enter_amended_fill(self, entry: Entry, event: Restatement) -> None:
        mark, kind = self._rules.amended_trade, self._executions.kind(TRANS_NEW, NEW)
        marks = [(mark.tag, mark.value)] if mark else []
        for part, about in self._fills.parts(entry, event.trade, event.trade.quantity):
            exec_id = self._ledger.record_execution(entry, part)
            self._executions.send(entry, exec_id, kind, NEW, [*about, *marks])
