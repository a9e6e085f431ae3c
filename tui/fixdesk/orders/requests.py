"""Requests as drafted and as they await an answer, and which of them an answer is about.

Venues are loose about the ids that they quote.
"""

from bisect import insort
from dataclasses import dataclass, field
from typing import Any

from fixdesk.fix.message import Field
from fixdesk.orders.events import CHANGES, CROSS, Granted, Refusal, Report, ReportKind, RequestKind
from fixdesk.orders.order import Order, Outcome, SentRequest


@dataclass
class Draft:
    """A message that is ready for the pre-trade checks. `fields` starts with MsgType.

    `notes` go into the journal just before it, and `held` are the messages that it may set off.
    """

    fields: list[Field]
    warnings: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    notes: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    held: list[list[Field]] = field(default_factory=list)


class OpenRequests:
    def __init__(self) -> None:
        self._requests: list[SentRequest] = []

    def add(self, request: SentRequest) -> None:
        self._requests.append(request)

    def restore(self, requests: list[SentRequest]) -> None:
        for request in requests:
            if not request.is_settled:
                insort(self._requests, request, key=lambda each: each.sent.origin.row)

    def unsettled(self) -> list[SentRequest]:
        self._requests = [request for request in self._requests if not request.is_settled]
        return self._requests

    def waiting(self) -> list[SentRequest]:
        return [each for each in self.unsettled() if each.outcome is Outcome.WAITING]

    def refused_by(self, refusal: Refusal) -> list[SentRequest]:
        """Several only when a whole list is refused."""
        ids, session = refusal.ids, refusal.origin.session
        unsettled = [each for each in self.unsettled() if each.sent.origin.session == session]
        by_id = [r for r in unsettled if ids.cl_ord_id and r.sent.ids.cl_ord_id == ids.cl_ord_id]
        by_number = [r for r in unsettled if r.sent.origin.rank == refusal.message]
        by_list = [r for r in unsettled if ids.list_id and r.sent.ids.list_id == ids.list_id]
        by_both = [request for request in by_id if request in by_number]
        return by_both or by_id[-1:] or by_number or by_list

    def grant(self, granted: Granted) -> bool:
        """Whether it answers a request that was open."""
        alike = [each for each in self.unsettled() if each.kind is granted.kind]
        named = [each for each in alike if each.sent.ids.cl_ord_id == granted.reference]
        answered = named if granted.reference else self.only_one_of(granted.kind)
        for request in answered:
            request.settle(Outcome.ACCEPTED, granted.text)
        return bool(answered)

    def only_one_of(self, kind: RequestKind | None) -> list[SentRequest]:
        waiting = [request for request in self.waiting() if request.kind is kind]
        return waiting if len({request.sent.origin.row for request in waiting}) == 1 else []


def spares_the_order(order: Order, report: Report) -> bool:
    """Whether a Rejected report is about an amend, a cancel or a reused id."""
    if report.kind is ReportKind.DUPLICATE or report.ids.cl_ord_id not in ("", order.cl_ord_id):
        return True
    if not order.acknowledged or order.unsettled(RequestKind.NEW):
        return False
    return report.still_works or bool(order.awaiting(*CHANGES, RequestKind.STATUS))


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
    changes = order.unsettled(*([refusal.of_kind] if refusal.of_kind else CHANGES))
    is_second_order = any(request.order is not order for request in found)
    return found if is_second_order else changes[-1:] or found


def unanswered_sides(order: Order, its_list: list[Order]) -> list[SentRequest]:
    """The sides of a cross that fall with this one when it is rejected."""
    if order.list_kind != CROSS:
        return []
    others = [each for each in its_list if each is not order and not each.acknowledged]
    return [request for each in others for request in each.unsettled(RequestKind.NEW)]


def unplaced_replacements(refused: list[SentRequest]) -> list[SentRequest]:
    """The new orders that were to follow these cancels. The venue need not answer those."""
    cancels = (each for each in refused if each.kind is RequestKind.CANCEL)
    return [
        request
        for cancel in cancels
        if cancel.order and (new := cancel.order.replaced_by)
        for request in new.unsettled(RequestKind.NEW)
        if request.sent.origin.row == cancel.sent.origin.row
    ]


def is_worth_hearing(order: Order | None, report: Report) -> bool:
    """For what the report of a cross's side says of the other, whose own may yet come."""
    if order is None or order.list_kind != CROSS:
        return False
    if report.kind is ReportKind.BUST:
        return any(fill.exec_id == report.refers_to for fill in order.fills.standing)
    if report.kind is not ReportKind.FILL:
        return not order.acknowledged
    stands_alone = order.in_force is not None and order.in_force.is_auctioned
    return not (stands_alone or order.filled or order.fills.adjusted)
