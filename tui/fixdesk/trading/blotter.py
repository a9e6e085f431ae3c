"""Orders, fills and positions: a fold over events."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from fixdesk.trading import crosses
from fixdesk.trading.commands import DROP_COPY, Status
from fixdesk.trading.drop_copy import DropCopy
from fixdesk.trading.events import (
    CROSS,
    Event,
    GaveUp,
    Granted,
    Halted,
    Ids,
    Missed,
    Named,
    NotResent,
    ProposalNews,
    Refusal,
    Remark,
    Report,
    ReportKind,
    RequestKind,
    Resolved,
    Sent,
)
from fixdesk.trading.findings import (
    Finding,
    discrepancies,
    missing_legs,
    repeated_trade,
    wrong_side,
)
from fixdesk.trading.holdings import Holdings
from fixdesk.trading.index import OrderIndex
from fixdesk.trading.narration import Happening, Tone, describe_order, report_told, request_told
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position
from fixdesk.trading.proposals import Proposal, Proposals
from fixdesk.trading.refusals import as_refusal, refused_requests, spares_the_order
from fixdesk.trading.requests import OpenRequests, Outcome, SentRequest


class Blotter:
    def __init__(self) -> None:
        self.index = OrderIndex()
        self.happenings: list[Happening] = []
        self.history: dict[Order, list[Happening]] = defaultdict(list)
        self.lists: dict[str, list[Order]] = defaultdict(list)
        self.requests_in_row: dict[int, list[SentRequest]] = defaultdict(list)
        self.inbox = Proposals()
        self.drop_copy = DropCopy()
        self.halted = False
        self.today: date | None = None
        self.revision = 0
        self._requests = OpenRequests()
        self._about_strangers: dict[str, SentRequest] = {}
        self._refusals_seen: set[tuple[object, ...]] = set()
        self._names_to_give: dict[str, str] = {}
        self._recorded: list[Finding] = []
        self._discrepancies: dict[Order, list[Finding]] = {}
        self._holdings = Holdings(self.index.orders)

    @property
    def orders(self) -> list[Order]:
        return self.index.orders

    @property
    def proposals(self) -> list[Proposal]:
        return self.inbox.all

    def open_orders(self) -> list[Order]:
        return [order for order in self.orders if order.is_open]

    def current_orders(self, today: date) -> list[Order]:
        """Today's, and all that may still work."""
        return [order for order in self.orders if order.last_day >= today or order.is_open]

    def waiting_requests(self) -> list[SentRequest]:
        return self._requests.waiting()

    def findings(self) -> list[Finding]:
        current = [each for found in self._discrepancies.values() for each in found]
        return self._recorded + current + self.drop_copy.findings()

    def positions(self) -> dict[str, Position]:
        return self._holdings.positions()

    def start_day(self, today: date) -> None:
        self.revision += 1
        self.today = today
        self.inbox.start_day(today)
        for order in self.orders:
            order.start_day(today)

    def apply(self, event: Event) -> None:
        self.revision += 1
        match event:
            case Report() if event.origin.session == DROP_COPY:
                self._tell(self.drop_copy.take(event, self.index.for_report(event)))
            case Report():
                self._on_report(event)
            case Sent():
                self._on_sent(event)
            case Refusal():
                if self._is_new_refusal(event.origin.session, event.origin.rank, event.ids):
                    self._on_refusal(event)
            case Granted():
                if self._requests.grant(event):
                    self._tell(Happening(event.origin, None, "accepted", event.text))
            case ProposalNews():
                self._tell(self.inbox.take(event, self._names_to_give.pop(event.reference, "")))
            case NotResent():
                self._on_not_resent(event)
            case GaveUp():
                self._on_gave_up(event)
            case Missed():
                self._on_missed(event)
            case Resolved():
                self._on_resolved(event)
            case Named():
                self._names_to_give[event.cl_ord_id] = event.name
            case Halted():
                self.halted = event.on
                self._tell(Happening(event.origin, None, "halted" if event.on else "unhalted"))
            case Remark() if event.code:
                self._record(Finding(event.code, event.text, event.alert, event.origin))
            case Remark():
                self._tell(Happening(event.origin, None, "note", event.text))

    def _on_sent(self, sent: Sent) -> None:
        is_repeat = sent.origin.resent and self.index.knows(sent.ids.cl_ord_id)
        if is_repeat and sent.kind is RequestKind.NEW:
            # No second order: the venue answers a possible resend with the first one's status.
            sent = replace(sent, kind=RequestKind.STATUS)
        if sent.remaining is not None and (amended := self.index.for_ids(sent.ids)):
            sent = replace(
                sent, terms=replace(sent.terms, quantity=amended.filled + sent.remaining)
            )
        request = SentRequest(sent)
        self.requests_in_row[sent.origin.row].append(request)
        self._requests.add(request)
        if sent.kind is RequestKind.NEW:
            self._attach(request, new := self._new_order(sent))
            if name := self._names_to_give.pop(sent.ids.cl_ord_id, ""):
                self.index.give_name(new, name)
        elif sent.about:
            self._tell(Happening(sent.origin, None, "request sent", sent.about, Tone.QUIET))
        elif sent.kind.follows_an_order:
            if order := self.index.for_ids(sent.ids):
                self._attach(request, order)
            elif sent.ids.cl_ord_id:
                self._about_strangers[sent.ids.cl_ord_id] = request

    def _attach(self, request: SentRequest, order: Order) -> None:
        request.order = order
        order.requests.append(request)
        self.index.link(order, Ids(request.sent.ids.cl_ord_id))
        self._tell(request_told(order, request.sent))

    def _new_order(self, opening: Sent | Report) -> Order:
        order = self.index.add(opening)
        if order.list_id:
            self.lists[order.list_id].append(order)
        return order

    def _on_report(self, report: Report) -> None:
        order = self.index.for_report(report)
        if report.second_hand and not crosses.is_worth_hearing(order, report):
            return
        if not (order := order or self._unsolicited_order(report)):
            return
        if order.list_kind == CROSS and report.kind is ReportKind.FILL and not report.spares_order:
            order.forget_second_hand()
            self._holdings.recount()
        order.last_row = report.origin.row
        if request := self._about_strangers.pop(report.ids.cl_ord_id, None):
            self._attach(request, order)
        if report.kind in (ReportKind.REJECTED, ReportKind.DUPLICATE):
            if not self._is_new_refusal(order, report.exec_id or report.origin.rank, report.ids):
                return
            if spares_the_order(order, report):
                self._on_refusing_report(order, report)
                return
        self.index.link(order, report.ids)
        original = order.original_of(report)
        order.take_report(report)
        if original:
            self._record(repeated_trade(order, report, original), order)
        else:
            self._tell(report_told(order, report, self.lists.get(order.list_id, [])))
            self._record(wrong_side(order, report), order)
        if report.is_trade:
            self.index.link_execution(order, report.exec_id)
        self._add_up(order)
        if order.status is Status.REJECTED:
            self._refuse_other_side(order, as_refusal(None, report))

    def _unsolicited_order(self, report: Report) -> Order | None:
        """An empty answer to a status request, or a refused request, is no order."""
        ids = report.ids
        if report.status is Status.REJECTED and self._requests.refused_by(as_refusal(None, report)):
            self._on_refusing_report(None, report)
            return None
        proposal = self.inbox.with_leg(ids, report.origin.day)
        if report.status is Status.REJECTED and (refused := self._refused_whole(report, proposal)):
            self._refuse_each(refused, as_refusal(None, report))
            return None
        is_empty = report.kind is ReportKind.STATUS and not (ids.cl_ord_id or ids.order_id)
        if is_empty or report.kind is ReportKind.DUPLICATE:
            return None
        order = self._new_order(report)
        self.index.link(order, Ids(ids.orig_cl_ord_id))
        if proposal:
            order.ours = True
            if report.kind is ReportKind.FILL:
                self._tell(self.inbox.note_trade(proposal, report.origin))
            return order
        message = f"The venue reports an order that we never sent: {describe_order(order)}."
        self._record(Finding("unsolicited-order", message, origin=report.origin), order)
        return order

    def _refused_whole(self, report: Report, proposal: Proposal | None) -> list[SentRequest]:
        """A proposal or a cross has no ClOrdID of its own for a reject to quote."""
        if proposal:
            return self.requests_in_row.get(self.inbox.last_row_sent(proposal), [])
        waiting = [] if report.ids.cl_ord_id else self._requests.only_one_of(RequestKind.NEW)
        return [each for each in waiting if each.sent.list_kind == CROSS]

    def _is_new_refusal(self, *identity: object) -> bool:
        """A resent one must not be taken for the answer to a later request."""
        is_new = identity not in self._refusals_seen
        self._refusals_seen.add(identity)
        return is_new

    def _on_refusing_report(self, order: Order | None, report: Report) -> None:
        if report.kind is ReportKind.DUPLICATE:
            message = (
                f"The venue refused a second message with ClOrdID {report.ids.cl_ord_id}. "
                "The first one with that id stands."
            )
            self._record(Finding("duplicate-order", message, origin=report.origin), order)
            if not self._requests.refused_by(as_refusal(order, report)):
                return
        self._on_refusal(as_refusal(order, report))

    def _on_refusal(self, refusal: Refusal) -> None:
        order = self.index.for_ids(refusal.ids)
        requests = refused_requests(self._requests, order, refusal)
        self._refuse_each(requests, refusal)
        if not requests:
            self._refuse(order, None, refusal)
        elif requests[0].kind is RequestKind.NEW and requests[0].order:
            self._refuse_other_side(requests[0].order, refusal)

    def _refuse_other_side(self, order: Order, refusal: Refusal) -> None:
        sides = crosses.unanswered_sides(order, self.lists.get(order.list_id, []))
        self._refuse_each(sides, refusal)

    def _refuse_each(self, requests: list[SentRequest], refusal: Refusal) -> None:
        for request in requests:
            request.settle(Outcome.REFUSED, refusal.text)
            if told := self.inbox.refuse(request.sent.origin.row, refusal.origin, refusal.text):
                self._tell(told)
            else:
                self._refuse(request.order, request, refusal)

    def _refuse(self, order: Order | None, request: SentRequest | None, refusal: Refusal) -> None:
        if order:
            order.take_refusal(request, refusal)
            self._add_up(order)
        kind = request.kind if request else RequestKind.OTHER
        what = "rejected" if kind is RequestKind.NEW else f"{kind} refused"
        cl_ord_id = request.sent.ids.cl_ord_id if request else refusal.ids.cl_ord_id
        self._tell(Happening(refusal.origin, order, what, refusal.text, Tone.TROUBLE, cl_ord_id))

    def _on_gave_up(self, event: GaveUp) -> None:
        for request in self.waiting_requests():
            origin = request.sent.origin
            if event.row in (None, origin.row) and event.session in (None, origin.session):
                request.settle(Outcome.UNANSWERED, event.reason)
                if (order := request.order) and order.is_open:
                    order.give_up_on(request)
                    detail = f"{request.kind}: {event.reason}"
                    self._tell(Happening(event.origin, order, "no answer", detail, Tone.TROUBLE))

    def _on_missed(self, event: Missed) -> None:
        for order in self.current_orders(event.origin.day):
            if order.session != event.session:
                continue
            self._record(missing_legs(order, event.origin), order)
            if order.is_open and order.may_have_missed(event.reason):
                self._tell(Happening(event.origin, order, "in doubt", event.reason, Tone.TROUBLE))

    def _on_not_resent(self, event: NotResent) -> None:
        for request in self._requests.unsettled():
            order = request.order
            origin = request.sent.origin
            skipped = (
                origin.session == event.origin.session and event.first <= origin.rank < event.end
            )
            if skipped and request.outcome is not Outcome.LOST:
                self._tell(
                    self.inbox.refuse(origin.row, event.origin, "it never reached the venue")
                )
            if not (order and skipped and order.is_open) or request.outcome is Outcome.LOST:
                continue
            request.settle(Outcome.LOST, "it never reached the venue, and was not sent again")
            order.give_up_on(request)
            advice = f"The order is {order.status}; send the {request.kind} again if needed."
            if request.kind is RequestKind.NEW:
                advice = f'Confirm that with "status {order.label}" before you place it again.'
            message = f"Order {order.label}: the {request.kind} never reached the venue. {advice}"
            self._record(Finding("not-delivered", message, True, event.origin), order)

    def _on_resolved(self, event: Resolved) -> None:
        if order := self.index.for_ids(event.ids):
            order.take_resolution(event)
            detail = f"{event.status}, on the user's word: {event.reason}".rstrip(": ")
            self._tell(Happening(event.origin, order, "resolved", detail))
            self._add_up(order)

    def _add_up(self, order: Order) -> None:
        self._holdings.follow(order)
        if found := discrepancies(order):
            self._discrepancies[order] = found
        else:
            self._discrepancies.pop(order, None)

    def _record(self, finding: Finding | None, order: Order | None = None) -> None:
        if finding and finding.origin:
            self._recorded.append(finding)
            self._tell(Happening(finding.origin, order, "warning", finding.message, Tone.TROUBLE))

    def _tell(self, happening: Happening | None) -> None:
        if happening is None:
            return
        self.happenings.append(happening)
        if order := happening.order:
            order.last_row = max(order.last_row, happening.origin.row)
            self.history[order].append(happening)
