"""What a blotter has to tell: its stream of activities, each order's history, and its findings."""

from collections import defaultdict
from collections.abc import Iterable

from fixdesk.errors import Finding
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Origin
from fixdesk.orders.findings import discrepancies
from fixdesk.orders.narration import Activity, Tone
from fixdesk.orders.order import Order

# A set of orders that keeps the order in which they joined it.
Changes = dict[Order, None]


class History:
    def __init__(self) -> None:
        self.activities: list[Activity] = []
        self.history: dict[Order, list[Activity]] = defaultdict(list)
        self.discrepancies: dict[Order, list[Finding]] = {}
        self.alerted: dict[Contract, Finding] = {}
        self._recorded: list[Finding] = []
        self._recorded_alerts: list[Finding] = []
        self._in_doubt_by: list[tuple[Finding, list[Contract]]] = []
        self._watchers: list[Changes] = []

    def watch(self) -> Changes:
        """From now on each order that changes is put in here, for the caller to take out."""
        self._watchers.append({})
        return self._watchers[-1]

    def note_change(self, order: Order) -> None:
        for changes in self._watchers:
            changes[order] = None

    def findings(self, *, only_alerts: bool = False) -> list[Finding]:
        current = [each for found in self.discrepancies.values() for each in found]
        if only_alerts:
            return self._recorded_alerts + [each for each in current if each.alert]
        return self._recorded + current

    def tell(self, activity: Activity | None) -> None:
        if activity is None:
            return
        self.activities.append(activity)
        if order := activity.order:
            order.last_row = max(order.last_row, activity.origin.row)
            self.history[order].append(activity)
            self.note_change(order)

    def record(
        self, finding: Finding | None, order: Order | None = None, about: Iterable[Contract] = ()
    ) -> None:
        """An alert casts doubt on the positions that it is `about`, or on those of its order."""
        if finding and isinstance(finding.origin, Origin):
            self._recorded.append(finding)
            if finding.alert:
                self._recorded_alerts.append(finding)
                contracts = list(order.contracts_held if order else about)
                self._in_doubt_by.append((finding, contracts))
                self.alerted |= dict.fromkeys(contracts, finding)
            self.tell(Activity(finding.origin, order, "warning", finding.message, Tone.TROUBLE))

    def withdraw(self, alert: Finding) -> None:
        """One that a later message has disproved. The order's history keeps it."""
        self._recorded.remove(alert)
        self._recorded_alerts.remove(alert)
        self._in_doubt_by = [each for each in self._in_doubt_by if each[0] is not alert]
        self.alerted = {c: finding for finding, about in self._in_doubt_by for c in about}

    def check(self, order: Order) -> None:
        self.note_change(order)
        if found := discrepancies(order):
            self.discrepancies[order] = found
        else:
            self.discrepancies.pop(order, None)
