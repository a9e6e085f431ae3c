"""Telling a report that came again from a new one."""

from fixdesk.orders.events import FillRole, Report, ReportKind


class SeenReports:
    """The reports of one order."""

    def __init__(self) -> None:
        self._seen: dict[tuple[object, ...], tuple[Report, ...]] = {}

    def copy(self) -> "SeenReports":
        twin = SeenReports()
        twin._seen = self._seen.copy()
        return twin

    def add(self, report: Report) -> None:
        key = _key(report)
        self._seen[key] = (*self._seen.get(key, ()), report)

    def original_of(self, report: Report, *, adds_up: bool) -> Report | None:
        """`adds_up` says that the venue's running total has room for it as a further fill."""
        if not (namesakes := self._seen.get(_key(report))):
            return None
        # An ExecID may be used again, each day or sooner, but then the total has moved on.
        for earlier in namesakes:
            totals = {earlier.cumulative, report.cumulative} - {None}
            if len(totals) < 2 or earlier.origin.rank == report.origin.rank:
                return earlier
        if adds_up and report.listed_in is None:
            return None
        return next((each for each in namesakes if each.trade_day == report.trade_day), None)


def _key(report: Report) -> tuple[object, ...]:
    if report.is_trade:
        leg = (report.contract.spelled_out, report.side) if report.role is FillRole.LEG else ()
        nameless = report.origin.rank if report.cumulative is None else report.cumulative
        identity = (report.refers_to, nameless) if report.exec_id in ("", "0") else report.exec_id
        return (report.kind, identity, report.role, report.spares_order, *leg)
    if report.kind is ReportKind.STATUS or not report.exec_id:
        return (report.kind, report.origin.rank, report.ids, report.status)
    # Some venues give all of an order's other reports one ExecID.
    return (report.kind, report.exec_id, report.ids.cl_ord_id, report.status, report.terms)
