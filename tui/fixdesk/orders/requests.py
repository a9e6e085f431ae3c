"""What we asked of the venue, and which of its messages answers which request."""

from bisect import insort
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from fixdesk.lines.commands import Status
from fixdesk.orders.events import Granted, Refusal, Report, ReportKind, RequestKind, Sent

if TYPE_CHECKING:
    from fixdesk.orders.order import Order


class Outcome(Enum):
    WAITING = auto()
    ACCEPTED = auto()
    REFUSED = auto()
    UNANSWERED = auto()
    LOST = auto()


_SETTLED = (Outcome.ACCEPTED, Outcome.REFUSED)


@dataclass(eq=False)
class SentRequest:
    sent: Sent
    order: "Order | None" = None
    outcome: Outcome = Outcome.WAITING
    reason: str = ""

    @property
    def kind(self) -> RequestKind:
        return self.sent.kind

    @property
    def is_settled(self) -> bool:
        """An unanswered request is not settled: its answer may still come."""
        return self.outcome in _SETTLED

    @property
    def leaves_doubt(self) -> bool:
        """If the venue missed an amend or a cancel, its last word on the order stands."""
        if self.outcome is Outcome.LOST:
            return self.kind is RequestKind.NEW
        return self.outcome is Outcome.UNANSWERED

    def settle(self, outcome: Outcome, reason: str = "") -> None:
        self.outcome, self.reason = outcome, reason

    def take_answer(self, report: Report) -> None:
        """An amend is settled by `confirmed_amend`."""
        if self.is_settled:
            return
        if self.kind is RequestKind.CANCEL:
            answers = report.status is Status.CANCELED and not report.is_adjustment
        elif self.kind is RequestKind.STATUS:
            answers = report.kind is ReportKind.STATUS or not report.origin.resent
        else:
            begun = report.status is not Status.PENDING or report.kind is ReportKind.FILL
            answers = self.kind is RequestKind.NEW and begun
        if answers:
            refused = report.status is Status.REJECTED
            self.settle(Outcome.REFUSED if refused else Outcome.ACCEPTED, report.text)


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


def confirmed_amend(
    requests: list[SentRequest], report: Report, current_id: str
) -> SentRequest | None:
    """The amend that the report shows to be in force."""
    amends = [r for r in requests if r.kind is RequestKind.AMEND and r.outcome != Outcome.REFUSED]
    if not amends:
        return None
    named = [each for each in amends if each.sent.ids.cl_ord_id == report.ids.cl_ord_id]
    if report.kind is not ReportKind.REPLACED:
        return named[-1] if named and _shows_amend(report, named[-1].sent) else None
    if report.ids.cl_ord_id in ("", current_id):
        # Unless the venue changed the order itself, this answers the amend in flight.
        in_flight = [each for each in amends if not each.is_settled][-1:]
        named += [each for each in in_flight if _agrees(report, each.sent)]
    return named[-1] if named else None


def _agrees(report: Report, amend: Sent) -> bool:
    told, asked = report.terms, amend.terms
    quantity = amend.remaining if told.quantity == amend.remaining else asked.quantity
    pairs = ((told.quantity, quantity), (told.price, asked.price), (told.stop, asked.stop))
    return all(said is None or wanted is None or said == wanted for said, wanted in pairs)


def _shows_amend(report: Report, amend: Sent) -> bool:
    """A report under the amend's id, with its terms, stands in for a confirmation."""
    if report.in_transition or report.spares_order or not _agrees(report, amend):
        return False
    if report.kind is ReportKind.FILL:
        # A fill that raced the amend may carry its id too.
        has_price = amend.terms.price is None or report.terms.price is not None
        return report.terms.quantity is not None and has_price
    is_news = report.kind in (ReportKind.ACKNOWLEDGED, ReportKind.STATUS)
    return is_news and report.status is not Status.REJECTED
