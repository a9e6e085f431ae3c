"""The desk's own blotter, fed from a log. It is slow to import, and many logs do without it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from fixdesk.fix.message import Message
from fixdesk.fix.ranking import Ranking
from fixdesk.logs.plain_order import LOG_ENDS
from fixdesk.trading.blotter import Blotter
from fixdesk.trading.events import GaveUp, Rank, RequestKind
from fixdesk.trading.findings import discrepancies
from fixdesk.venue.inbound import Bearings, Interpreter
from fixdesk.venue.profile import Profile


class Fold:
    def __init__(self, profile: Profile, bearings: Bearings | None = None) -> None:
        self.blotter = Blotter()
        self._interpreter = Interpreter(profile, bearings=bearings)

    def take(self, message: Message, is_sent: bool, row: int, at: datetime) -> None:
        read = self._interpreter.sent if is_sent else self._interpreter.received
        for event in read(message, row, at):
            self.blotter.apply(event)

    def give_up(self) -> list[tuple[int, RequestKind, str]]:
        """Returns the row, kind and ClOrdID of each request that is left in doubt."""
        waiting = self.blotter.waiting_requests()
        unanswered: list[tuple[int, RequestKind, str]] = [
            (each.sent.origin.row, each.kind, each.sent.ids.cl_ord_id)
            for each in waiting
            if each.kind is not RequestKind.OTHER and (not each.order or each.order.is_open)
        ]
        if waiting:
            # In no row, so that each order still points at its own last message.
            self.blotter.apply(GaveUp(replace(waiting[-1].sent.origin, row=0), LOG_ENDS))
        return unanswered

    def findings(self) -> Iterator[tuple[str, str, int]]:
        """Code, message and row."""
        for finding in self.blotter.findings():
            if finding.origin:
                yield finding.code, finding.message, finding.origin.row
        for order in self.blotter.orders:
            for finding in discrepancies(order):
                yield finding.code, finding.message, order.last_row


class _Told(Ranking):
    def rank(self, message: Message) -> Rank:
        return self.resets, message.seq


class SparseFold(Fold):
    """Sees too few of the messages to rank them, or to number their orders, without being told."""

    def __init__(self, profile: Profile) -> None:
        self._bearings = Bearings(_Told(), _Told())
        super().__init__(profile, self._bearings)

    def expect(self, is_sent: bool, resets: int, plain_orders_so_far: int) -> None:
        (self._bearings.outgoing if is_sent else self._bearings.incoming).resets = resets
        self.blotter.index.count = len(self.blotter.orders) + plain_orders_so_far
