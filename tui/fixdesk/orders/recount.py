"""Totals, at a venue whose sizes start again with each amend.

There OrderQty is what was left open, and CumQty may or may not count what traded before the amend
or was busted since. LeavesQty is the one size with a single reading, so it picks among the others.
"""

from dataclasses import replace
from decimal import Decimal

from fixdesk.orders.events import Report, ReportKind

ZERO = Decimal(0)


class Recount:
    def __init__(self) -> None:
        self._is_plain = True
        self._filled_at_amend = ZERO
        self._busted = self._busted_since_amend = ZERO
        self._last_offset = ZERO

    def note_bust(self, size: Decimal) -> None:
        """A trade put in a busted one's place has a negative size."""
        self._is_plain = False
        self._busted += size
        self._busted_since_amend += size

    def in_totals(self, report: Report, filled: Decimal, was_open: Decimal, amends: bool) -> Report:
        """`filled` and `was_open` are the order's before this report."""
        traded = report.last_quantity or ZERO if report.kind is ReportKind.FILL else ZERO
        leaves, quantity = report.leaves, report.terms.quantity
        amends |= report.kind is ReportKind.REPLACED
        if leaves is None and amends and quantity is not None:
            leaves = max(quantity - traded, ZERO)
        elif leaves is None and not self._is_plain:
            leaves = max(was_open - traded, ZERO)
        # Less open than the reports explain may mean a fill whose report was lost.
        unexplained = was_open - traded - leaves if leaves is not None and not amends else ZERO
        if not traded and (not leaves or report.cumulative == filled - self._last_offset):
            unexplained = ZERO
        total = self._total(report.cumulative, filled + traded, max(unexplained, ZERO))
        if amends:
            self._is_plain, self._busted_since_amend = False, ZERO
            self._filled_at_amend = total - traded
            quantity = None if leaves is None else total + leaves
        elif not self._is_plain:
            quantity = None
        elif quantity and leaves and (report.kind is ReportKind.STATUS or not filled):
            # It may have been amended before we first heard of it.
            quantity = max(quantity, total + leaves) if total > traded else quantity
        if self._is_plain and report.cumulative is None:
            return report
        terms = replace(report.terms, quantity=quantity)
        stated = report.cumulative if self._is_plain else total
        return replace(report, terms=terms, cumulative=stated, leaves=leaves)

    def _total(self, stated: Decimal | None, booked: Decimal, unexplained: Decimal) -> Decimal:
        if stated is None:
            return booked
        restarted = self._filled_at_amend
        offsets = {ZERO, -self._busted, restarted, restarted - self._busted_since_amend}
        for likely in (booked + unexplained, booked):
            if likely - stated in offsets:
                self._last_offset = likely - stated
                return likely
        if self._last_offset in offsets and stated + self._last_offset > booked and stated:
            return stated + self._last_offset
        return booked
