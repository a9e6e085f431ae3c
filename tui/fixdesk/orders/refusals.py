"""Working out what a refusal refuses. Venues are loose about the ids that they quote."""

from fixdesk.orders.events import Refusal, Report, ReportKind, RequestKind
from fixdesk.orders.order import Order
from fixdesk.orders.requests import OpenRequests, SentRequest

_CHANGES = (RequestKind.AMEND, RequestKind.CANCEL)


def spares_the_order(order: Order, report: Report) -> bool:
    """Whether a Rejected report is about an amend, a cancel or a reused id."""
    if report.kind is ReportKind.DUPLICATE or report.ids.cl_ord_id not in ("", order.cl_ord_id):
        return True
    if not order.acknowledged or order.unsettled(RequestKind.NEW):
        return False
    return report.still_works or bool(order.awaiting(*_CHANGES, RequestKind.STATUS))


def as_refusal(order: Order | None, report: Report) -> Refusal:
    is_duplicate = report.kind is ReportKind.DUPLICATE
    text = report.text or ("duplicate order" if is_duplicate else "the venue gave no reason")
    names_the_order = order is not None and report.ids.cl_ord_id in ("", order.cl_ord_id)
    if names_the_order and not (is_duplicate or report.still_works):
        doubt = "the venue's reject may mean the order or our last request"
        return Refusal(report.origin, report.ids, text, doubt=doubt)
    return Refusal(report.origin, report.ids, text)


def refused_requests(
    requests: OpenRequests, order: Order | None, refusal: Refusal
) -> list[SentRequest]:
    found = requests.refused_by(refusal)
    if order is None:
        return found or ([] if refusal.message else requests.only_one_of(refusal.of_kind))
    if refusal.message or refusal.ids.cl_ord_id not in ("", order.cl_ord_id):
        return found
    # Some venues answer an amend or a cancel under the order's own id.
    changes = order.unsettled(*([refusal.of_kind] if refusal.of_kind else _CHANGES))
    is_second_order = any(request.order is not order for request in found)
    return found if is_second_order else changes[-1:] or found
