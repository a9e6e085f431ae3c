"""Orders, fills and positions: a fold over events."""

from collections import defaultdict
from datetime import date

from fixdesk.trading.commands import ListKind, Status
from fixdesk.trading.events import (
    Event,
    GaveUp,
    Halted,
    Ids,
    Named,
    NotResent,
    Origin,
    Rank,
    Refusal,
    Remark,
    Report,
    ReportKind,
    RequestKind,
    Resolved,
    Sent,
)
from fixdesk.trading.fills import Fill
from fixdesk.trading.findings import Finding, discrepancies
from fixdesk.trading.index import OrderIndex
from fixdesk.trading.narration import Happening, Tone, describe_order, narrate
from fixdesk.trading.order import Order, Outcome, SentRequest
from fixdesk.trading.positions import Position, add_fill

_TRADES = (ReportKind.FILL, ReportKind.BUST, ReportKind.CORRECTION)


class Blotter:
    def __init__(self) -> None:
        self.index = OrderIndex()
        self.happenings: list[Happening] = []
        self.history: dict[Order, list[Happening]] = defaultdict(list)
        self.lists: dict[str, list[Order]] = defaultdict(list)
        self.requests_in_row: dict[int, list[SentRequest]] = defaultdict(list)
        self.halted = False
        self.revision = 0
        self._unsettled: list[SentRequest] = []
        self._names_to_give: dict[str, str] = {}
        self._recorded: list[Finding] = []
        self._discrepancies: dict[Order, list[Finding]] = {}
        self._positions: dict[str, Position] | None = {}

    @property
    def orders(self) -> list[Order]:
        return self.index.orders

    def open_orders(self) -> list[Order]:
        return [order for order in self.orders if order.is_open]

    def current_orders(self, today: date) -> list[Order]:
        """Today's, and all that may still work."""
        return [order for order in self.orders if order.last_day >= today or order.is_open]

    def waiting_requests(self) -> list[SentRequest]:
        return [each for each in self._still_unsettled() if each.outcome is Outcome.WAITING]

    def findings(self) -> list[Finding]:
        return [
            *self._recorded,
            *(each for found in self._discrepancies.values() for each in found),
        ]

    def positions(self) -> dict[str, Position]:
        if self._positions is None:
            self._positions = {}
            fills = [fill for order in self.orders for fill in order.fills.standing]
            for fill in sorted(fills, key=lambda each: each.origin.rank):
                add_fill(self._positions, fill)
            for order in self.orders:
                if (
                    order.side
                    and not order.is_strategy
                    and (order.unreported or order.fills.adjusted)
                ):
                    position = self._positions.setdefault(order.symbol, Position())
                    position.add(order.side, order.unreported, None)
        return self._positions

    def start_day(self, today: date) -> None:
        for order in self.orders:
            if order.outlived_its_day(today):
                order.doubt = "its trading day ended with no word from the venue"
                self.revision += 1

    def apply(self, event: Event) -> None:
        self.revision += 1
        match event:
            case Report():
                self._on_report(event)
            case Sent():
                self._on_sent(event)
            case Refusal():
                self._on_refusal(event)
            case NotResent():
                self._on_not_resent(event)
            case GaveUp():
                self._on_gave_up(event)
            case Resolved():
                self._on_resolved(event)
            case Named():
                self._names_to_give[event.cl_ord_id] = event.name
            case Halted():
                self.halted = event.on
                self._tell(Happening(event.origin, None, "halted" if event.on else "unhalted"))
            case Remark() if event.code:
                self._find(event.origin, None, event.code, event.text, alert=event.alert)
            case Remark():
                self._tell(Happening(event.origin, None, "note", event.text))

    def _on_sent(self, sent: Sent) -> None:
        order = None
        if sent.kind is RequestKind.NEW:
            order = self._new_order(sent)
            order.sent_fields, order.list_kind = sent.fields, sent.list_kind
            if name := self._names_to_give.pop(sent.ids.cl_ord_id, ""):
                order.name, self.index.names[name] = name, order
        elif sent.kind is not RequestKind.OTHER:
            order = self.index.for_ids(sent.ids)
        request = SentRequest(sent, order)
        self.requests_in_row[sent.origin.row].append(request)
        self._unsettled.append(request)
        if order:
            order.requests.append(request)
            self.index.link(order, Ids(sent.ids.cl_ord_id))
            states_terms = sent.kind in (RequestKind.NEW, RequestKind.AMEND)
            detail = describe_order(order, sent.terms.over(order.terms)) if states_terms else ""
            what = f"{sent.kind} sent"
            self._tell(Happening(sent.origin, order, what, detail, Tone.QUIET, sent.ids.cl_ord_id))

    def _new_order(self, event: Sent | Report) -> Order:
        order = Order(
            len(self.orders) + 1,
            event.symbol,
            event.side,
            event.terms,
            event.ids.cl_ord_id,
            event.origin.day,
            list_id=event.ids.list_id,
            ours=isinstance(event, Sent),
        )
        self.index.add(order)
        if order.list_id:
            self.lists[order.list_id].append(order)
        return order

    def _on_report(self, report: Report) -> None:
        order = self.index.for_report(report)
        if order is None:
            if not self._reports_an_order(report):
                return
            order = self._new_order(report)
            self.index.link(order, Ids(report.ids.orig_cl_ord_id))
            message = f"The venue reports an order that we never sent: {describe_order(order)}."
            self._find(report.origin, order, "unsolicited-order", message)
        if report.kind is not ReportKind.DUPLICATE:
            self.index.link(order, report.ids)
        order.last_row = report.origin.row
        had_unreported = order.unreported
        fill = None
        if first_seen := order.first_seen(report):
            self._on_repeat(order, report, first_seen)
        elif not self._refuses_a_request(order, report):
            fill = order.take_report(report)
            self._tell_report(order, report)
        if report.kind in _TRADES:
            self.index.link_execution(order, report.exec_id)
            self._check_side(order, report)
        self._update_positions(order, fill, bool(had_unreported))

    def _reports_an_order(self, report: Report) -> bool:
        """An empty answer to a status request, or a refused request, is no order."""
        is_refusal = report.kind in (ReportKind.REJECTED, ReportKind.DUPLICATE)
        if is_refusal or report.status is Status.REJECTED:
            refusal = Refusal(report.origin, report.ids, report.text or "rejected")
            if self._refused_requests(refusal):
                self._on_refusal(refusal)
                return False
        ids = report.ids
        if report.kind is ReportKind.STATUS and not (ids.cl_ord_id or ids.order_id):
            return False
        if report.refers_to:
            message = f'The venue changed fill "{report.refers_to}", of an order that we never saw.'
            self._find(report.origin, None, "unknown-execution", message)
        return True

    def _on_repeat(self, order: Order, report: Report, first_seen: Rank) -> None:
        order.take_repeat(report)
        # FIX's own recovery sends again what came above a gap; that is no news.
        if report.kind in _TRADES and report.origin.rank != first_seen:
            message = f"Order {order.label}: ExecID {report.exec_id} came again and counts once."
            self._find(report.origin, order, "duplicate-execution", message)

    def _refuses_a_request(self, order: Order, report: Report) -> bool:
        """A reject that is about an amend, a cancel or a reused id leaves the order as it was."""
        if report.kind not in (ReportKind.REJECTED, ReportKind.DUPLICATE):
            return False
        text = report.text or ("duplicate order" if report.kind is ReportKind.DUPLICATE else "")
        refusal = Refusal(report.origin, report.ids, text or "the venue gave no reason")
        requests = [each for each in self._refused_requests(refusal) if each.order is order]
        if report.kind is ReportKind.DUPLICATE:
            message = (
                f"The venue refused a second message with ClOrdID {report.ids.cl_ord_id}. "
                "The first one with that id stands."
            )
            self._find(report.origin, order, "duplicate-order", message)
        elif not requests or requests[-1].kind in (RequestKind.NEW, RequestKind.STATUS):
            about_the_order = report.ids.cl_ord_id in ("", order.cl_ord_id) or not order.ours
            return not about_the_order
        for request in requests[-1:]:
            self._refuse(order, request, refusal)
        return True

    def _tell_report(self, order: Order, report: Report) -> None:
        what, detail, tone = narrate(order, report)
        if report.kind is ReportKind.ENDED and detail and order.list_kind == ListKind.OCO:
            others = [each for each in self.lists[order.list_id] if each is not order]
            if any(each.filled for each in others):
                detail = "the other order of its OCO filled"
        detail = ": ".join(part for part in (detail, report.text) if part)
        ids = (report.ids.cl_ord_id, report.ids.order_id, report.exec_id)
        self._tell(Happening(report.origin, order, what, detail, tone, *ids))

    def _check_side(self, order: Order, report: Report) -> None:
        if order.is_strategy or report.kind is not ReportKind.FILL:
            return
        if not (report.side or order.side):
            message = (
                f"Order {order.label}: a fill is neither a buy nor a sell, so no position moved."
            )
        elif report.side and order.side and report.side is not order.side:
            message = f"Order {order.label} is a {order.side}, but its fill is a {report.side}."
        else:
            return
        self._find(report.origin, order, "side-mismatch", message, alert=True)

    def _update_positions(self, order: Order, fill: Fill | None, had_unreported: bool) -> None:
        late = (
            fill is not None and not order.fills.adjusted and order.fills.standing[-1] is not fill
        )
        if had_unreported or order.unreported or order.fills.adjusted or late:
            self._positions = None
        elif fill and self._positions is not None:
            add_fill(self._positions, fill)
        if found := discrepancies(order):
            self._discrepancies[order] = found
        else:
            self._discrepancies.pop(order, None)

    def _still_unsettled(self) -> list[SentRequest]:
        self._unsettled = [request for request in self._unsettled if not request.is_settled]
        return self._unsettled

    def _refused_requests(self, refusal: Refusal) -> list[SentRequest]:
        unsettled = self._still_unsettled()
        ids = refusal.ids
        by_id = [r for r in unsettled if ids.cl_ord_id and r.sent.ids.cl_ord_id == ids.cl_ord_id]
        by_number = [r for r in unsettled if r.sent.origin.rank == refusal.message]
        by_list = [r for r in unsettled if ids.list_id and r.sent.ids.list_id == ids.list_id]
        if by_id and by_number:
            return [request for request in by_id if request in by_number] or by_id[-1:]
        return by_number or by_id[-1:] or ([] if self.index.knows(ids.cl_ord_id) else by_list)

    def _on_refusal(self, refusal: Refusal) -> None:
        requests = self._refused_requests(refusal)
        order = None if refusal.message else self.index.for_ids(refusal.ids)
        if order and not any(request.kind is not RequestKind.NEW for request in requests):
            changes = order.unsettled(RequestKind.AMEND) + order.unsettled(RequestKind.CANCEL)
            # Some venues answer an amend or a cancel under the order's own id.
            if refusal.ids.cl_ord_id in ("", order.cl_ord_id) and changes:
                requests = [max(changes, key=lambda request: request.sent.origin.row)]
        for request in requests:
            self._refuse(request.order, request, refusal)
        if not requests:
            self._refuse(order, None, refusal)

    def _refuse(self, order: Order | None, request: SentRequest | None, refusal: Refusal) -> None:
        if order:
            order.take_refusal(request, refusal)
            self._update_positions(order, None, had_unreported=False)
        elif request:
            request.settle(Outcome.REFUSED, refusal.text)
        kind = request.kind if request else RequestKind.OTHER
        what = "rejected" if kind is RequestKind.NEW else f"{kind} refused"
        cl_ord_id = request.sent.ids.cl_ord_id if request else refusal.ids.cl_ord_id
        self._tell(Happening(refusal.origin, order, what, refusal.text, Tone.TROUBLE, cl_ord_id))

    def _on_gave_up(self, event: GaveUp) -> None:
        for request in self.waiting_requests():
            if event.row in (None, request.sent.origin.row):
                request.settle(Outcome.UNANSWERED, event.reason)
                if (order := request.order) and order.is_open:
                    order.give_up_on(request, event.reason)
                    detail = f"{request.kind}: {event.reason}"
                    self._tell(Happening(event.origin, order, "no answer", detail, Tone.TROUBLE))

    def _on_not_resent(self, event: NotResent) -> None:
        for request in self._still_unsettled():
            order = request.order
            skipped = event.first <= request.sent.origin.rank < event.end
            if not (order and skipped) or request.outcome is Outcome.LOST:
                continue
            reason = "it never reached the venue, and was not sent again"
            request.settle(Outcome.LOST, reason)
            if request.kind is RequestKind.NEW:
                order.give_up_on(request, reason)
                advice = f'Confirm that with "status {order.label}" before you place it again.'
            else:
                order.never_arrived(request)
                advice = f"The order is {order.status}; send the {request.kind} again if needed."
            message = f"Order {order.label}: the {request.kind} never reached the venue. {advice}"
            self._find(event.origin, order, "not-delivered", message, alert=True)

    def _on_resolved(self, event: Resolved) -> None:
        if not (order := self.index.for_ids(event.ids)):
            return
        order.take_resolution(event)
        detail = f"{event.status}, on the user's word: {event.reason}".rstrip(": ")
        self._tell(Happening(event.origin, order, "resolved", detail))
        self._update_positions(order, None, had_unreported=False)

    def _find(
        self, origin: Origin, order: Order | None, code: str, message: str, *, alert: bool = False
    ) -> None:
        self._recorded.append(Finding(code, message, alert, origin))
        self._tell(Happening(origin, order, "warning", message, Tone.TROUBLE))

    def _tell(self, happening: Happening) -> None:
        self.happenings.append(happening)
        if happening.order:
            happening.order.last_row = happening.origin.row
            self.history[happening.order].append(happening)
