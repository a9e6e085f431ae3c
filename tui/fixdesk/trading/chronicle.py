"""What a blotter has to tell: its stream of happenings, each order's history, and its findings."""

from collections import defaultdict
from collections.abc import Iterable

from fixdesk.trading.contract import Contract
from fixdesk.trading.findings import Finding, discrepancies
from fixdesk.trading.narration import Happening, Tone
from fixdesk.trading.order import Order

# A set of orders that keeps the order in which they joined it.
Changes = dict[Order, None]


class Chronicle:
    def __init__(self) -> None:
        self.happenings: list[Happening] = []
        self.history: dict[Order, list[Happening]] = defaultdict(list)
        self.discrepancies: dict[Order, list[Finding]] = {}
        self.alerted: dict[Contract, Finding] = {}
        self._recorded: list[Finding] = []
        self._recorded_alerts: list[Finding] = []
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

    def tell(self, happening: Happening | None) -> None:
        if happening is None:
            return
        self.happenings.append(happening)
        if order := happening.order:
            order.last_row = max(order.last_row, happening.origin.row)
            self.history[order].append(happening)
            self.note_change(order)

    def record(
        self, finding: Finding | None, order: Order | None = None, about: Iterable[Contract] = ()
    ) -> None:
        """An alert casts doubt on the positions that it is `about`, or on those of its order."""
        if finding and finding.origin:
            self._recorded.append(finding)
            if finding.alert:
                self._recorded_alerts.append(finding)
                self.alerted |= dict.fromkeys(order.contracts_held if order else about, finding)
            self.tell(Happening(finding.origin, order, "warning", finding.message, Tone.TROUBLE))

    def check(self, order: Order) -> None:
        self.note_change(order)
        if found := discrepancies(order):
            self.discrepancies[order] = found
        else:
            self.discrepancies.pop(order, None)
