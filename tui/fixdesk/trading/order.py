"""One order through its whole chain of amends, and what each report does to it."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from fixdesk.trading.commands import OrderType, Side, Status, TimeInForce
from fixdesk.trading.events import (
    FillRole,
    Origin,
    Rank,
    Refusal,
    Report,
    ReportKind,
    RequestKind,
    Resolved,
    Sent,
    Terms,
)
from fixdesk.trading.fills import Fill, Fills

ZERO = Decimal(0)

_ADJUSTMENTS = (ReportKind.BUST, ReportKind.CORRECTION)
_MAY_REOPEN = (*_ADJUSTMENTS, ReportKind.STATUS)
_OUTLIVES_THE_DAY = (TimeInForce.GTC, TimeInForce.GTD)


class _Execution(NamedTuple):
    trade_day: date | None
    cumulative: Decimal | None
    rank: Rank


class Outcome(Enum):
    WAITING = auto()
    ACCEPTED = auto()
    REFUSED = auto()
    UNANSWERED = auto()
    LOST = auto()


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
        return self.outcome in (Outcome.ACCEPTED, Outcome.REFUSED)

    def settle(self, outcome: Outcome, reason: str = "") -> None:
        self.outcome, self.reason = outcome, reason


@dataclass(eq=False)
class Order:
    number: int
    symbol: str
    side: Side | None
    terms: Terms
    cl_ord_id: str
    last_day: date
    last_row: int = 0
    order_id: str = ""
    name: str = ""
    list_id: str = ""
    list_kind: str = ""
    ours: bool = True
    text: str = ""
    doubt: str = ""
    sent_fields: tuple[tuple[int, str], ...] = ()
    requests: list[SentRequest] = field(default_factory=list)
    fills: Fills = field(default_factory=Fills)
    acknowledged: bool = False
    by_hand: bool = False
    is_strategy: bool = False
    stated_filled: Decimal | None = None
    _stated: Status = Status.PENDING
    _stated_leaves: Decimal | None = None
    _still_counted: Decimal = ZERO
    _rank: Rank = (-1, 0)
    _terms_rank: Rank = (-1, 0)
    _executions: dict[tuple[object, ...], list[_Execution]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name or str(self.number)

    @property
    def quantity(self) -> Decimal:
        return self.terms.quantity or ZERO

    @property
    def filled(self) -> Decimal:
        """The venue's running total counts too, since a fill's own report can be lost."""
        return max(self.fills.quantity, self.stated_filled or ZERO)

    @property
    def unreported(self) -> Decimal:
        return self.filled - self.fills.quantity

    @property
    def leaves(self) -> Decimal:
        if self.status.is_final:
            return ZERO
        return self._stated_leaves or max(self.quantity - self.filled, ZERO)

    @property
    def status(self) -> Status:
        if self._stated.is_final:
            return self._stated
        if 0 < self.quantity <= self.filled and not self._stated_leaves:
            return Status.FILLED
        if self.doubt:
            return Status.UNKNOWN
        if self._stated in (Status.WORKING, Status.PARTIAL):
            return Status.PARTIAL if self.filled else Status.WORKING
        return self._stated

    @property
    def is_open(self) -> bool:
        return not self.status.is_final

    def awaiting(self, *kinds: RequestKind) -> SentRequest | None:
        for request in reversed(self.requests):
            if request.outcome is Outcome.WAITING and request.kind in kinds:
                return request
        return None

    def unsettled(self, kind: RequestKind) -> list[SentRequest]:
        return [each for each in self.requests if each.kind is kind and not each.is_settled]

    def first_seen(self, report: Report) -> Rank | None:
        """Where a repeated report first stood. An ExecID on another day may be another trade."""
        trade = report.kind is ReportKind.FILL or report.kind in _ADJUSTMENTS
        identity: object = report.exec_id
        if report.exec_id in ("", "0"):
            if not trade:
                return None
            identity = report.origin.rank if report.cumulative is None else report.cumulative
        leg = (report.symbol, report.side) if report.role is FillRole.LEG else ()
        key = (report.kind, identity, report.role, *leg, None if trade else report.ids.cl_ord_id)
        earlier = self._executions.setdefault(key, [])
        for each in earlier:
            if each.trade_day == report.trade_day or each.cumulative == report.cumulative:
                return each.rank
        earlier.append(_Execution(report.trade_day, report.cumulative, report.origin.rank))
        return None

    def take_repeat(self, report: Report) -> None:
        """A repeat books nothing, but may be the first word that the order is finished."""
        newer = report.origin.rank >= self._rank and report.role is not FillRole.LEG
        outdated = self.fills.adjusted and report.kind is ReportKind.FILL
        refusal = report.kind in (ReportKind.REJECTED, ReportKind.DUPLICATE)
        if newer and report.status and report.status.is_final and not (outdated or refusal):
            self._finish(report.status)

    def take_report(self, report: Report) -> Fill | None:
        """Returns the fill that the report books, if any."""
        self.last_day = max(self.last_day, report.origin.day)
        self.is_strategy |= report.role is not FillRole.OUTRIGHT
        fill = self._book(report)
        if report.role is not FillRole.LEG:
            self._answer_requests(report)
            if report.origin.rank >= self._rank and not self._is_old_news(report):
                self._take_state(report)
        return fill

    def take_refusal(self, request: SentRequest | None, refusal: Refusal) -> None:
        self.text = refusal.text
        self.last_day = max(self.last_day, refusal.origin.day)
        if request:
            request.settle(Outcome.REFUSED, refusal.text)
        if request and request.kind is RequestKind.NEW:
            self._finish(Status.REJECTED)
        elif refusal.origin.rank < self._rank:
            return
        elif refusal.status in (Status.FILLED, Status.CANCELED, Status.EXPIRED):
            self._finish(refusal.status)
        elif refusal.order_unknown:
            self.doubt = "the venue says that it does not know this order"
        elif refusal.status and not refusal.status.is_final and self._stated is Status.PENDING:
            self._stated, self.doubt, self.acknowledged = refusal.status, "", True
        elif self.acknowledged and request and self.doubt == _no_answer_to(request):
            self.doubt = ""

    def give_up_on(self, request: SentRequest, reason: str) -> None:
        if request.kind is RequestKind.NEW and not self.acknowledged:
            self.doubt = reason
        elif request.kind in (RequestKind.AMEND, RequestKind.CANCEL) and not self.doubt:
            self.doubt = _no_answer_to(request)

    def never_arrived(self, request: SentRequest) -> None:
        """The venue missed an amend or a cancel, so its last word on the order stands."""
        if self.doubt == _no_answer_to(request):
            self.doubt = ""

    def take_resolution(self, resolved: Resolved) -> None:
        self._stated, self.doubt, self.by_hand = resolved.status, "", True
        self.last_day = resolved.origin.day
        if resolved.status is Status.FILLED:
            self.stated_filled = self.quantity

    def outlived_its_day(self, today: date) -> bool:
        last_day = self.last_day
        if self.terms.time_in_force in _OUTLIVES_THE_DAY:
            last_day = max(last_day, self.terms.expires or today)
        return last_day < today and self.is_open and not self.doubt

    def _finish(self, status: Status) -> None:
        if not self._stated.is_final or self.by_hand:
            self._stated, self.by_hand = status, False

    def _book(self, report: Report) -> Fill | None:
        if report.kind in _ADJUSTMENTS:
            before = self.fills.quantity
            self.fills.adjust(report)
            removed = before - self.fills.quantity
            if self.stated_filled is not None and report.origin.rank >= self._rank:
                # Some venues leave a busted trade in their running total.
                if report.cumulative == self.stated_filled + self._still_counted:
                    self._still_counted += removed
                self.stated_filled -= removed
        if report.kind is not ReportKind.FILL or not report.last_quantity:
            return None
        fill = Fill(
            report.exec_id,
            report.symbol if report.role is FillRole.LEG else self.symbol,
            report.side or self.side,
            report.last_quantity,
            report.last_price,
            report.role,
            report.origin,
            report.trade_day,
        )
        self.fills.book(fill)
        return fill

    def _answer_requests(self, report: Report) -> None:
        amends = self.unsettled(RequestKind.AMEND)
        named = [each for each in amends if each.sent.ids.cl_ord_id == report.ids.cl_ord_id]
        if report.kind is ReportKind.REPLACED and report.ids.cl_ord_id in ("", self.cl_ord_id):
            # Unless the venue changed the order itself, this answers the amend in flight.
            named = [each for each in amends[-1:] if _confirms(report, each.sent.terms)]
        for amend in named:
            if report.kind is ReportKind.REPLACED or _shows_amend(report, amend.sent.terms):
                self._accept_amend(amend, report.origin)
        for request in self.requests:
            if not request.is_settled and (outcome := _outcome(request, report)):
                request.settle(outcome, report.text)

    def _accept_amend(self, amend: SentRequest, origin: Origin) -> None:
        amend.settle(Outcome.ACCEPTED)
        if origin.rank >= self._terms_rank:
            self._terms_rank = origin.rank
            self.terms = amend.sent.terms.over(self.terms)
            if amend.sent.terms.type in (OrderType.MARKET, OrderType.LIMIT):
                self.terms = replace(self.terms, stop=None, qts=None)
            self.cl_ord_id = amend.sent.ids.cl_ord_id
            self.sent_fields = amend.sent.fields

    def _is_old_news(self, report: Report) -> bool:
        """A venue may replay, under a new number, a report that later ones have overtaken."""
        if report.kind in _MAY_REOPEN or report.cumulative is None:
            return False
        finishes = report.status is not None and report.status.is_final
        counted = report.cumulative - self._still_counted
        return counted < (self.stated_filled or 0) and not (
            finishes or self.by_hand or _moves(report)
        )

    def _take_state(self, report: Report) -> None:
        self._rank = report.origin.rank
        self.order_id = report.ids.order_id or self.order_id
        self.text = report.text or self.text
        if not self.ours and report.ids.cl_ord_id and not report.in_transition:
            self.cl_ord_id = report.ids.cl_ord_id
        if report.cumulative is not None:
            self.stated_filled = report.cumulative - self._still_counted
        self._stated_leaves = None if report.in_transition else report.leaves
        if not report.in_transition and report.kind not in (ReportKind.REJECTED, *_ADJUSTMENTS):
            self.terms = report.terms.over(self.terms)
            if report.terms.quantity is not None:
                self._terms_rank = report.origin.rank
        status = self._status_in(report)
        final_by_report = self._stated.is_final and self.acknowledged and not self.by_hand
        if report.kind in _MAY_REOPEN or not final_by_report or self._fills_it_late(status):
            self._stated = status
        self.doubt = "the venue does not know its state" if status is Status.UNKNOWN else ""
        self.by_hand = False
        self.acknowledged |= report.kind is not ReportKind.REJECTED

    def _fills_it_late(self, status: Status) -> bool:
        return status is Status.FILLED and self.filled >= self.quantity

    def _status_in(self, report: Report) -> Status:
        if report.done_for_day:
            lives_on = self.terms.time_in_force in _OUTLIVES_THE_DAY
            return Status.SUSPENDED if lives_on else Status.EXPIRED
        if report.kind in _ADJUSTMENTS:
            return self._status_after_adjustment(report)
        if report.status is Status.REJECTED and report.kind is ReportKind.STATUS:
            return Status.UNKNOWN if self.acknowledged and self.is_open else self._unless_final()
        if report.status:
            return report.status
        if self._stated in (Status.PENDING, Status.UNKNOWN) or self.by_hand:
            return Status.WORKING
        return self._stated

    def _unless_final(self) -> Status:
        return self._stated if self._stated.is_final else Status.REJECTED

    def _status_after_adjustment(self, report: Report) -> Status:
        """Its OrdStatus may describe the trade rather than the order, so the leaves decide."""
        if self._stated in (Status.CANCELED, Status.EXPIRED):
            return self._stated
        if report.leaves:
            return Status.WORKING
        if report.status:
            return report.status
        emptied = self._stated is Status.FILLED and self.filled < self.quantity
        return Status.UNKNOWN if emptied else self._stated


def _moves(report: Report) -> bool:
    """Venues often leave CumQty at 0 on these, so a low one does not make them old."""
    return report.kind in (ReportKind.REPLACED, ReportKind.PENDING) and not report.origin.resent


def _no_answer_to(request: SentRequest) -> str:
    return f"no answer came to {request.kind} {request.sent.ids.cl_ord_id}"


def _confirms(report: Report, asked: Terms) -> bool:
    pairs = ((report.terms.quantity, asked.quantity), (report.terms.price, asked.price))
    return all(told is None or wanted is None or told == wanted for told, wanted in pairs)


def _shows_amend(report: Report, asked: Terms) -> bool:
    """A report under the amend's id, with its terms, stands in for a lost confirmation."""
    if report.in_transition or report.terms.quantity is None or not _confirms(report, asked):
        return False
    if report.kind is ReportKind.FILL:
        return asked.price is None or report.terms.price is not None
    return report.kind in (ReportKind.ACKNOWLEDGED, ReportKind.STATUS)


def _outcome(request: SentRequest, report: Report) -> Outcome | None:
    if request.kind is RequestKind.STATUS:
        if report.kind is not ReportKind.STATUS and report.origin.resent:
            return None
        return Outcome.REFUSED if report.status is Status.REJECTED else Outcome.ACCEPTED
    if request.kind is RequestKind.NEW and report.status is not Status.PENDING:
        return Outcome.REFUSED if report.status is Status.REJECTED else Outcome.ACCEPTED
    if request.kind is RequestKind.CANCEL and report.status is Status.CANCELED:
        return None if report.kind in _ADJUSTMENTS else Outcome.ACCEPTED
    return None
