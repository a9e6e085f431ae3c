"""One order through its whole chain of amends: the venue's word, our requests and our doubts."""

import bisect
from copy import copy
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, auto
from itertools import takewhile

from fixdesk.lines.commands import Side, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import (
    CHANGES,
    FillRole,
    Refusal,
    Report,
    ReportKind,
    RequestKind,
    Resolved,
    Sent,
    SeqPosition,
    Terms,
)
from fixdesk.orders.fees import UNKNOWN_FEES
from fixdesk.orders.fills import Fill, Fills
from fixdesk.orders.order_state import OUTLIVES_THE_DAY, ZERO, OrderState, Update
from fixdesk.orders.possible_ids import PossibleIds


class Outcome(Enum):
    WAITING = auto()
    ACCEPTED = auto()
    REFUSED = auto()
    UNANSWERED = auto()
    LOST = auto()


_SETTLED = (Outcome.ACCEPTED, Outcome.REFUSED)
_PENDING_REPORTS = {
    RequestKind.NEW: "Pending New",
    RequestKind.AMEND: "Pending Replace",
    RequestKind.CANCEL: "Pending Cancel",
}


@dataclass(eq=False)
class SentRequest:
    sent: Sent
    order: "Order | None" = None
    outcome: Outcome = Outcome.WAITING
    reason: str = ""
    is_pending: bool = False  # the venue has said that it has it, and has yet to decide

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

    @property
    def answer_so_far(self) -> str:
        """Such as "only Pending New". Empty if the venue has said nothing of it."""
        return f"only {_PENDING_REPORTS[self.kind]}" if self.is_pending else ""

    def describe_wait(self) -> str:
        answer = self.answer_so_far or "no answer"
        return f"{answer} came to {self.kind} {self.sent.ids.cl_ord_id}"

    def settle(self, outcome: Outcome, reason: str = "") -> None:
        self.outcome, self.reason = outcome, reason

    def take_answer(self, report: Report) -> None:
        """An amend is settled by its order."""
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


class Order:
    may_have_another_order_id = False  # only as `presumed`

    def __init__(self, number: int, opening: Sent | Report, contracts: Contracts) -> None:
        self.number = number
        self.contracts = contracts
        self.name = ""
        self.has_lost_its_name = False
        self.ours = isinstance(opening, Sent)
        self.session = opening.origin.session
        self.list_id = opening.ids.list_id
        self.list_kind = opening.list_kind if isinstance(opening, Sent) else ""
        self.last_day = opening.origin.day
        self.last_row = opening.origin.row
        self.reports_heard = 0
        # Where an amend is a cancel and a new order.
        self.replaces: Order | None = None
        self.replaced_by: Order | None = None
        self.requests: list[SentRequest] = []
        self._unsettled: list[SentRequest] = []
        self._by_id: dict[str, list[SentRequest]] = {}
        self.symbols_held: set[str] = set()
        self.captured: dict[str, Decimal] = {}  # sizes in TradeCaptureReports, by the trade's id
        self._met: Contract | None = None
        self._legs_met: tuple[Contract, ...] = ()
        self._opening = opening
        self._updates: list[Update] = []
        self._state = OrderState(opening, contracts.is_inverse(opening.contract))
        self._checkpoint: tuple[int, OrderState] | None = None
        self._unanswered: list[SentRequest] = []
        self._day_ended = False
        self._missed = ""
        self._resolution: Status | None = None

    def __repr__(self) -> str:
        return f"<Order {self.label} {self.status}>"

    def __getstate__(self) -> dict[str, object]:
        """All orders share their contracts, which an index hands back to one that it restores."""
        state = {name: each for name, each in vars(self).items() if name != "contracts"}
        # Orders are put away one by one, so none may drag another along.
        return state | {"replaces": None, "replaced_by": None}

    @property
    def label(self) -> str:
        """What to type for this order."""
        return str(self.number) if self.has_lost_its_name or not self.name else self.name

    @property
    def latest(self) -> "Order":
        """Itself, or the order that amends have put in its place."""
        order = self
        while order.replaced_by:
            order = order.replaced_by
        return order

    @property
    def opened_at(self) -> datetime:
        """When it was sent, or else first heard of."""
        return self._opening.origin.at

    @property
    def symbol(self) -> str:
        """The name of its contract, as in the positions."""
        return self.contracts.name(self._state.contract)

    @property
    def contract(self) -> Contract:
        """With all that the order and its reports have said of it."""
        return self._state.contract

    @property
    def contracts_held(self) -> set[Contract]:
        """Its own, and those of its legs."""
        return {self.contract, *self.fills.legs}

    @property
    def stated(self) -> Contract:
        """The contract as the order, or else its first report, has it."""
        return self._state.stated

    @property
    def side(self) -> Side | None:
        return self._state.side

    @property
    def terms(self) -> Terms:
        return self._state.terms

    @property
    def cl_ord_id(self) -> str:
        return self._state.cl_ord_id

    def presumed(self) -> "Order":
        """As the next amend or cancel takes it to stand, since an unanswered amend may be in force.

        A request that quotes such an amend must also repeat its terms, or it would undo them.
        """
        possible = self._possible_ids()
        if not (amends := possible.amends.get(possible.next_to_try())):
            return self
        presumed = copy(self)
        presumed.contracts, presumed._state = self.contracts, self._state.fork()
        for amend in amends:
            presumed._state.take_amend(amend)
        presumed._doubt_the_order_id(since=amends[0].origin.row)
        return presumed

    def _doubt_the_order_id(self, since: int) -> None:
        """Some venues change it with each amend, and may name the new one when they refuse."""
        refusals = [
            each
            for each in self._updates
            if isinstance(each.said, Refusal) and each.said.origin.row > since
        ]
        tried = (each.about.ids for each in refusals if each.about)
        was_left_out = any(x.orig_cl_ord_id == self.cl_ord_id and not x.order_id for x in tried)
        self.may_have_another_order_id = not was_left_out
        for each in refusals:
            self._state.order_id = each.said.ids.order_id or self.order_id

    def has_an_untried_id(self, kind: RequestKind) -> bool:
        return self._possible_ids().is_worth_another_try(kind)

    def _possible_ids(self) -> PossibleIds:
        amends = self.unsettled(RequestKind.AMEND)
        return PossibleIds(
            self.cl_ord_id,
            (each.sent for each in amends if each.outcome is Outcome.UNANSWERED),
            (each.sent for each in self.requests if each.outcome is Outcome.REFUSED),
        )

    @property
    def order_id(self) -> str:
        return self._state.order_id

    @property
    def text(self) -> str:
        return self._state.text

    @property
    def fills(self) -> Fills:
        return self._state.fills

    @property
    def acknowledged(self) -> bool:
        return self._state.acknowledged

    @property
    def is_strategy(self) -> bool:
        return self._state.is_strategy

    @property
    def in_force(self) -> Sent | None:
        """The order as we sent it, or the last amend that the venue accepted."""
        return self._state.in_force

    @property
    def sent_fields(self) -> tuple[tuple[int, str], ...]:
        return self.in_force.fields if self.in_force else ()

    @property
    def by_hand(self) -> bool:
        return self._resolution is not None and not self._state.status.is_final

    @property
    def quantity(self) -> Decimal:
        return self.terms.quantity or ZERO

    @property
    def stated_filled(self) -> Decimal | None:
        if self._resolution is Status.FILLED and self.by_hand:
            return self.quantity
        return self._state.cumulative

    @property
    def is_overstated(self) -> bool:
        """Whether its fills add up to more than the venue's CumQty."""
        stated = self.stated_filled or ZERO
        return bool(stated or self._state.denies_its_fills) and stated < self.fills.quantity

    @property
    def filled(self) -> Decimal:
        if self._resolution is None:
            return self._state.filled
        return max(self.fills.quantity, self.stated_filled or ZERO)

    @property
    def unreported(self) -> Decimal:
        return self.filled - self.fills.quantity

    def unreported_fills(self) -> list[Fill]:
        """What positions must count beyond `fills.held`. It has no known fee."""
        fills, size = self.fills, self.unreported
        if not size:
            return fills.voided
        own = (fill for fill in reversed(fills.standing) if fill.role is not FillRole.LEG)
        role = FillRole.STRATEGY if self.is_strategy else FillRole.OUTRIGHT
        like = next(own, None) or self._fill_like_the_order(role)
        held = fills.as_held(replace(like, quantity=size, fees=()))
        price = (
            None if self.is_strategy or like.in_second_currency else fills.price_of_further(size)
        )
        return [replace(fill, price=price, fees=UNKNOWN_FEES) for fill in held]

    def _fill_like_the_order(self, role: FillRole) -> Fill:
        terms, origin = self.terms, self._opening.origin
        trade = (self.side, ZERO, terms.price, role, origin, None)
        fill = Fill("", self.contract, terms.account or "", *trade)
        return replace(fill, in_second_currency=self._state.sized_in_second_currency())

    def declare_contracts(self) -> None:
        """Not before the venue has taken the order, or a mistyped tag would split a position."""
        if self._met is not self.contract and (self.acknowledged or self.filled):
            self.contracts.meet(self.contract)
            if self._met is not None:
                self.contracts.leave(self._met)
            self._met = self.contract
            if self.ours:
                self.contracts.equate(self.stated, self.contract)
            self.symbols_held.add(self.contract.symbol)
        for leg in self.fills.legs:
            if leg not in self._legs_met:
                self._legs_met += (leg,)
                self.contracts.meet(leg)
                self.symbols_held.add(leg.symbol)

    @property
    def leaves(self) -> Decimal:
        if self.status.is_final:
            return ZERO
        return self._state.leaves or max(self.quantity - self.filled, ZERO)

    @property
    def doubt(self) -> str:
        """Why the status is unknown, if it is."""
        if self._missed:
            return self._missed
        for request in self._unanswered:
            if request.leaves_doubt and request.kind is RequestKind.NEW:
                return request.reason
            if request.leaves_doubt:
                return request.describe_wait()
        if self._day_ended:
            return "its trading day ended with no word from the venue"
        return "" if self._resolution else self._state.doubt

    @property
    def status(self) -> Status:
        if self._missed:
            # Even if a cancel reject says that it has ended, nothing says how much of it filled.
            return Status.UNKNOWN
        stated = self._resolution if self._resolution and self.by_hand else self._state.status
        if stated.is_final:
            return stated
        if 0 < self.quantity <= self.filled and not self._state.leaves:
            return Status.FILLED
        if self.doubt:
            return Status.UNKNOWN
        if stated in (Status.WORKING, Status.PARTIAL):
            return Status.PARTIAL if self.filled else Status.WORKING
        return stated

    @property
    def is_open(self) -> bool:
        return not self.status.is_final

    def is_current(self, today: date) -> bool:
        """Today's, or one that may still work."""
        return self.last_day >= today or self.is_open

    def awaiting(self, *kinds: RequestKind) -> SentRequest | None:
        for request in reversed(self._unsettled):
            if request.outcome is Outcome.WAITING and request.kind in kinds:
                return request
        return None

    def unsettled(self, *kinds: RequestKind) -> list[SentRequest]:
        return [each for each in self._unsettled if each.kind in kinds and not each.is_settled]

    def take_request(self, request: SentRequest) -> None:
        request.order = self
        self.requests.append(request)
        self._unsettled = [*(each for each in self._unsettled if not each.is_settled), request]
        self._by_id.setdefault(request.sent.ids.cl_ord_id, []).append(request)

    def original_of(self, report: Report) -> Report | None:
        """The report that this one repeats, if it repeats one."""
        return self._state.original_of(report)

    def take_report(self, report: Report) -> Report | None:
        """Returns the report that this one repeats, if it repeats one."""
        if report.origin.session != self.session and self._updates:
            # Sequence numbers of two sessions say nothing about which message is the newer.
            newest = self._updates[-1].said.origin.rank
            report = replace(report, origin=replace(report.origin, rank=newest))
        if not (original := self._state.original_of(report)):
            self._take_new_report(report)
        elif report.origin.rank < original.origin.rank:
            self._take(Update(report, self._amend_confirmed_by(original)))
        elif (report.status, report.cumulative) != (original.status, original.cumulative):
            self._take(Update(report))
        return original

    def _take_new_report(self, report: Report) -> None:
        self.last_day = max(self.last_day, report.origin.day)
        if report.role is FillRole.LEG:
            self._take(Update(report))
            return
        if amend := self._amend_shown_by(report):
            amend.settle(Outcome.ACCEPTED)
            self._accept_those_behind(amend)
        if self._unsettled:
            for request in self._unsettled:
                request.take_answer(report)
            self._unsettled = [each for each in self._unsettled if not each.is_settled]
            if pending := self.request_pending_in(report):
                pending.is_pending = True
        if self._take(Update(report, amend.sent if amend else None, self._is_renamed_by(report))):
            self._start_afresh()
            self.reports_heard += 1
            if not (report.in_transition or report.spares_order):
                self._missed = ""

    def request_pending_in(self, report: Report) -> SentRequest | None:
        """The request that the report calls pending. Some venues quote the order's own id."""
        if report.status is Status.PENDING:
            return next(iter(self.unsettled(RequestKind.NEW)), None)
        if not report.in_transition:
            return None
        changes = self.unsettled(*CHANGES)
        named = [each for each in changes if each.sent.ids.cl_ord_id == report.ids.cl_ord_id]
        is_loose = report.kind is ReportKind.PENDING and report.ids.cl_ord_id in (
            "",
            self.cl_ord_id,
        )
        return next(reversed(named or changes * is_loose), None)

    def _accept_those_behind(self, amend: SentRequest) -> None:
        """The venue knew the id that this amend quoted, so it had taken the unanswered ones."""
        quoted = amend.sent.ids.orig_cl_ord_id
        for each in reversed(self.unsettled(RequestKind.AMEND)):
            if each.outcome is Outcome.UNANSWERED and each.sent.ids.cl_ord_id == quoted:
                each.settle(Outcome.ACCEPTED)
                quoted = each.sent.ids.orig_cl_ord_id

    def _is_renamed_by(self, report: Report) -> bool:
        ids = report.ids
        if ids.cl_ord_id in ("", self.cl_ord_id, ids.order_id) or report.in_transition:
            return False
        is_restated = report.kind is ReportKind.STATUS and ids.orig_cl_ord_id == self.cl_ord_id
        is_ours = ids.cl_ord_id in self._by_id
        return (report.kind is ReportKind.REPLACED or is_restated) and not is_ours

    def _amend_shown_by(self, report: Report) -> SentRequest | None:
        """The amend that the report shows to be in force."""
        ids = report.ids
        named = [
            each
            for each in self._by_id.get(
                ids.orig_cl_ord_id if _confirms_a_cancel(report) else ids.cl_ord_id, ()
            )
            if each.sent.kind is RequestKind.AMEND and each.outcome is not Outcome.REFUSED
        ]
        if report.kind is not ReportKind.REPLACED:
            return named[-1] if named and _shows_amend(report, named[-1].sent) else None
        if report.ids.cl_ord_id in ("", self.cl_ord_id):
            # Unless the venue changed the order itself, this answers the amend in flight.
            in_flight = self.unsettled(RequestKind.AMEND)[-1:]
            named += [each for each in in_flight if _agrees(report, each.sent)]
        return named[-1] if named else None

    def take_refusal(self, request: SentRequest | None, refusal: Refusal) -> None:
        is_newest = self._take(Update(refusal, request.sent if request else None))
        tells_the_status = refusal.status not in (None, Status.REJECTED)
        if tells_the_status:
            self.last_day = max(self.last_day, refusal.origin.day)
        if is_newest and tells_the_status:
            self._start_afresh()
        elif is_newest and refusal.doubt:
            self._resolution = None

    def give_up_on(self, request: SentRequest) -> None:
        changes_it = request.kind in CHANGES
        if changes_it or (request.kind is RequestKind.NEW and not self.acknowledged):
            self._unanswered.append(request)

    @property
    def may_lack_fills(self) -> bool:
        return bool(self._missed)

    def was_reported_from(self, rank: SeqPosition) -> bool:
        """Whether a report of that rank or later has given its whole state."""
        newer = takewhile(lambda update: update.said.origin.rank >= rank, reversed(self._updates))
        return any(
            isinstance(said := update.said, Report)
            and said.cumulative is not None
            and said.role is not FillRole.LEG
            and not (said.in_transition or said.spares_order)
            for update in newer
        )

    def may_have_missed(self, reason: str) -> bool:
        """Whether that is news. Only the venue's next full report, or the user, ends the doubt."""
        is_news, self._missed = not self._missed, reason
        return is_news

    def take_resolution(self, resolved: Resolved) -> None:
        self._start_afresh()
        self._missed = ""
        self._resolution, self.last_day = resolved.status, resolved.origin.day

    def start_day(self, today: date) -> None:
        last_day = self.last_day
        if self.terms.time_in_force in OUTLIVES_THE_DAY:
            last_day = max(last_day, self.terms.expires or today)
        self._day_ended = last_day < today and self.is_open

    def forget_second_hand(self) -> None:
        """The order's own report takes the place of what the other side's said about it."""
        own = [update for update in self._updates if not getattr(update.said, "second_hand", False)]
        if len(own) < len(self._updates):
            self._updates, self._checkpoint = own, None
            self._state = self._state_before(len(own)).fork()

    def _start_afresh(self) -> None:
        self._unanswered, self._day_ended, self._resolution = [], False, None

    def _amend_confirmed_by(self, report: Report) -> Sent | None:
        return next((update.about for update in self._updates if update.said is report), None)

    def _take(self, update: Update) -> bool:
        """Whether the update is the newest. A late one takes its place, and the rest is redone."""
        rank = update.said.origin.rank
        if not self._updates or rank >= self._updates[-1].said.origin.rank:
            self._updates.append(update)
            self._state.take(update)
            return True
        place = bisect.bisect(self._updates, rank, key=lambda each: each.said.origin.rank)
        self._updates.insert(place, update)
        self._state = self._state_before(place).fork()
        for each in self._updates[place:]:
            self._state.take(each)
        return False

    def _state_before(self, place: int) -> OrderState:
        """Kept, since a resend brings one late report after another."""
        if not self._checkpoint or self._checkpoint[0] > place:
            self._checkpoint = (0, OrderState(self._opening, self.fills.is_inverse))
        reached, state = self._checkpoint
        for each in self._updates[reached:place]:
            state.take(each)
        self._checkpoint = (place, state)
        return state


def _agrees(report: Report, amend: Sent) -> bool:
    told, asked = report.terms, amend.terms
    quantity = amend.remaining if told.quantity == amend.remaining else asked.quantity
    pairs = ((told.quantity, quantity), (told.price, asked.price), (told.stop, asked.stop))
    return all(said is None or wanted is None or said == wanted for said, wanted in pairs)


def _confirms_a_cancel(report: Report) -> bool:
    """Its OrigClOrdID is then the id that was in force."""
    return report.kind is ReportKind.ENDED and report.status is Status.CANCELED


def _shows_amend(report: Report, amend: Sent) -> bool:
    """A report under the amend's id, with its terms, stands in for a confirmation."""
    if report.in_transition or report.spares_order or not _agrees(report, amend):
        return False
    if report.kind is ReportKind.FILL:
        # A fill that raced the amend may carry its id too.
        has_price = amend.terms.price is None or report.terms.price is not None
        return report.terms.quantity is not None and has_price
    is_news = report.kind in (ReportKind.ACKNOWLEDGED, ReportKind.STATUS)
    return _confirms_a_cancel(report) or (is_news and report.status is not Status.REJECTED)
