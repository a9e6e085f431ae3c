"""The firm's orders as a drop copy tells them. They are kept apart, and move no position."""

from dataclasses import replace

from fixdesk.errors import Finding
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import Report
from fixdesk.orders.index import OrderIndex, Record
from fixdesk.orders.narration import Activity, Tone, report_told
from fixdesk.orders.order import Order
from fixdesk.orders.order_state import OUTLIVES_THE_DAY
from fixdesk.text import trimmed


class DropCopy:
    def __init__(self) -> None:
        self.activities: list[Activity] = []
        self._index = OrderIndex(Contracts())
        self._originals: dict[Order, Order] = {}
        self._maybe_ahead: dict[Order, Order] = {}

    @property
    def orders(self) -> list[Order]:
        return self._index.orders

    def original_of(self, copy: Order) -> Order | None:
        """The order on our own blotter, if it is ours and not a colleague's."""
        return self._originals.get(copy)

    def take(self, report: Report, original: Order | None) -> Activity | None:
        if report.second_hand or report.is_capture:
            return None
        copy = self._index.for_report(report) or self._index.add(report)
        self._index.link(copy, report.ids)
        if report.is_trade:
            self._index.link_execution(copy, report.exec_id)
        if original:
            self._originals[copy] = original
        if copy in self._originals:
            self._maybe_ahead[copy] = self._originals[copy]
        is_repeat = copy.take_report(report)
        copy.declare_contracts()
        if is_repeat:
            return None
        told = report_told(copy, report, [])
        ours = self.original_of(copy)
        whose = (
            f"our order {ours.label}" if ours else f"not ours, {copy.order_id or copy.cl_ord_id}"
        )
        detail = f"{told.what}: {told.detail}".rstrip(": ") + f" [{whose}]"
        told = replace(told, order=None, what="drop copy", detail=detail, tone=Tone.QUIET)
        self.activities.append(told)
        return told

    def findings(self) -> list[Finding]:
        return [
            Finding(
                "drop-copy-ahead",
                f"Order {ours.label}: the drop copy has {trimmed(copy.filled)} filled, and its own "
                f"session {trimmed(ours.filled)}. Log that session on to get the missing reports.",
            )
            for copy, ours in self._ahead().items()
        ]

    def _ahead(self) -> dict[Order, Order]:
        """Where the copy knows of more trades than the order's own session has told."""
        self._maybe_ahead = {
            copy: ours
            for copy, ours in self._maybe_ahead.items()
            if copy.filled > ours.filled and not ours.fills.adjusted
        }
        return self._maybe_ahead

    def originals(self) -> set[Order]:
        return set(self._originals.values())

    def carried_over(self) -> "DropCopy":
        """With only the copies that may matter on a later day."""
        later, ahead = DropCopy(), self._ahead()
        later._index.contracts = self._index.contracts
        later._index.count, later._maybe_ahead = self._index.count, dict(ahead)
        for copy, keys in self._index.keys().items():
            if copy in ahead or (copy.is_open and copy.terms.time_in_force in OUTLIVES_THE_DAY):
                later._index.restore([Record(copy, keys, [])])
                if copy in self._originals:
                    later._originals[copy] = self._originals[copy]
        return later
