"""What one side of a session ordered, and what it was told."""

from dataclasses import replace
from datetime import datetime

from fixdesk.fix import msgtype
from fixdesk.fix.message import Message
from fixdesk.logs.findings import Findings
from fixdesk.trading.blotter import Blotter
from fixdesk.trading.events import GaveUp, RequestKind
from fixdesk.trading.findings import discrepancies
from fixdesk.venue.inbound import Interpreter
from fixdesk.venue.profile import Profile

REQUEST_TYPES = frozenset(
    {
        *(msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.CANCEL, msgtype.REPLACE),
        *(msgtype.STATUS_REQUEST, "AB", "AC"),
    }
)
REPORT_TYPES = frozenset({msgtype.EXECUTION_REPORT, msgtype.CANCEL_REJECT, msgtype.LIST_STATUS})

# The session layer of a summary finds these by itself.
_LEFT_OUT = ("clock-skew", "reset-ignored")


class OrderFlow:
    """The desk's own blotter, fed from a log."""

    def __init__(self, profile: Profile, session: str, client: str, venue: str) -> None:
        self.session, self.client, self._venue = session, client, venue
        self.blotter = Blotter()
        self._interpreter = Interpreter(profile)

    def take(self, message: Message, is_sent: bool, row: int, at: datetime) -> None:
        read = self._interpreter.sent if is_sent else self._interpreter.received
        for event in read(message, row, at):
            self.blotter.apply(event)

    def finish(self, findings: Findings, *, venue_is_heard: bool) -> None:
        self._give_up(findings, venue_is_heard)
        orders = self.blotter.orders
        has_requests = any(order.ours for order in orders)
        left_out = _LEFT_OUT if has_requests else (*_LEFT_OUT, "unsolicited-order")
        for finding in self.blotter.findings():
            if finding.origin and finding.code not in left_out:
                findings.add(self.session, finding.code, finding.message, finding.origin.row)
        for order in orders:
            for finding in discrepancies(order):
                findings.add(self.session, finding.code, finding.message, order.last_row)

    def _give_up(self, findings: Findings, venue_is_heard: bool) -> None:
        advice = (
            "Ask the venue what became of it."
            if venue_is_heard
            else f"The log has nothing from {self._venue}; add its other half."
        )
        waiting = self.blotter.waiting_requests()
        for request in waiting:
            kind, sent, order = request.kind, request.sent, request.order
            if kind is not RequestKind.OTHER and (not order or order.is_open):
                text = f"No answer came to {kind!s} {sent.ids.cl_ord_id}. {advice}"
                findings.add(self.session, "unanswered-order", text, sent.origin.row, like=kind)
        if waiting:
            # In no row, so that each order still points at its own last message.
            origin = replace(waiting[-1].sent.origin, row=0)
            self.blotter.apply(GaveUp(origin, "the log ends with no answer"))
