"""One order through its whole chain of amends: the venue's word, our requests and our doubts."""

import bisect
from dataclasses import replace
from datetime import date
from decimal import Decimal

from fixdesk.trading.commands import Side, Status
from fixdesk.trading.events import FillRole, Refusal, Report, RequestKind, Resolved, Sent, Terms
from fixdesk.trading.fills import Fills
from fixdesk.trading.requests import Outcome, SentRequest, confirmed_amend
from fixdesk.trading.standing import OUTLIVES_THE_DAY, ZERO, Standing, Word

__all__ = ["ZERO", "Order", "Outcome", "SentRequest"]


class Order:
    def __init__(self, number: int, opening: Sent | Report) -> None:
        self.number = number
        self.name = ""
        self.has_lost_its_name = False
        self.ours = isinstance(opening, Sent)
        self.session = opening.origin.session
        self.list_id = opening.ids.list_id
        self.list_kind = opening.list_kind if isinstance(opening, Sent) else ""
        self.last_day = opening.origin.day
        self.last_row = opening.origin.row
        self.reports_heard = 0
        self.requests: list[SentRequest] = []
        self._opening = opening
        self._words: list[Word] = []
        self._standing = Standing(opening)
        self._checkpoint: tuple[int, Standing] | None = None
        self._unanswered: list[SentRequest] = []
        self._day_ended = False
        self._missed = ""
        self._resolution: Status | None = None

    def __repr__(self) -> str:
        return f"<Order {self.label} {self.status}>"

    @property
    def label(self) -> str:
        """What to type for this order."""
        return str(self.number) if self.has_lost_its_name or not self.name else self.name

    @property
    def symbol(self) -> str:
        return self._standing.symbol

    @property
    def side(self) -> Side | None:
        return self._standing.side

    @property
    def terms(self) -> Terms:
        return self._standing.terms

    @property
    def cl_ord_id(self) -> str:
        return self._standing.cl_ord_id

    @property
    def order_id(self) -> str:
        return self._standing.order_id

    @property
    def text(self) -> str:
        return self._standing.text

    @property
    def fills(self) -> Fills:
        return self._standing.fills

    @property
    def acknowledged(self) -> bool:
        return self._standing.acknowledged

    @property
    def is_strategy(self) -> bool:
        return self._standing.is_strategy

    @property
    def in_force(self) -> Sent | None:
        """The order as we sent it, or the last amend that the venue accepted."""
        return self._standing.in_force

    @property
    def sent_fields(self) -> tuple[tuple[int, str], ...]:
        return self.in_force.fields if self.in_force else ()

    @property
    def by_hand(self) -> bool:
        return self._resolution is not None and not self._standing.status.is_final

    @property
    def quantity(self) -> Decimal:
        return self.terms.quantity or ZERO

    @property
    def stated_filled(self) -> Decimal | None:
        if self._resolution is Status.FILLED and self.by_hand:
            return self.quantity
        return self._standing.cumulative

    @property
    def filled(self) -> Decimal:
        if self._resolution is None:
            return self._standing.filled
        return max(self.fills.quantity, self.stated_filled or ZERO)

    @property
    def unreported(self) -> Decimal:
        return self.filled - self.fills.quantity

    @property
    def leaves(self) -> Decimal:
        if self.status.is_final:
            return ZERO
        return self._standing.leaves or max(self.quantity - self.filled, ZERO)

    @property
    def doubt(self) -> str:
        """Why the status is unknown, if it is."""
        if self._missed:
            return self._missed
        for request in self._unanswered:
            if request.leaves_doubt and request.kind is RequestKind.NEW:
                return request.reason
            if request.leaves_doubt:
                return f"no answer came to {request.kind} {request.sent.ids.cl_ord_id}"
        if self._day_ended:
            return "its trading day ended with no word from the venue"
        return "" if self._resolution else self._standing.doubt

    @property
    def status(self) -> Status:
        if self._missed:
            # Even if a cancel reject says that it has ended, nothing says how much of it filled.
            return Status.UNKNOWN
        stated = self._resolution if self._resolution and self.by_hand else self._standing.status
        if stated.is_final:
            return stated
        if 0 < self.quantity <= self.filled and not self._standing.leaves:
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
        for request in reversed(self.requests):
            if request.outcome is Outcome.WAITING and request.kind in kinds:
                return request
        return None

    def unsettled(self, *kinds: RequestKind) -> list[SentRequest]:
        return [each for each in self.requests if each.kind in kinds and not each.is_settled]

    def original_of(self, report: Report) -> Report | None:
        """The report that this one repeats, if it repeats one."""
        return self._standing.seen.original_of(report)

    def take_report(self, report: Report) -> None:
        if report.origin.session != self.session and self._words:
            # Sequence numbers of two sessions say nothing about which message is the newer.
            newest = self._words[-1].said.origin.rank
            report = replace(report, origin=replace(report.origin, rank=newest))
        if original := self.original_of(report):
            if report.origin.rank < original.origin.rank:
                self._hear(Word(report, self._amend_confirmed_by(original)))
            elif report.status != original.status:
                self._hear(Word(report))
            return
        self.last_day = max(self.last_day, report.origin.day)
        if report.role is FillRole.LEG:
            self._hear(Word(report))
            return
        if amend := confirmed_amend(self.requests, report, self.cl_ord_id):
            amend.settle(Outcome.ACCEPTED)
        for request in self.requests:
            request.take_answer(report)
        if self._hear(Word(report, amend.sent if amend else None)):
            self._start_afresh()
            self.reports_heard += 1
            if not (report.in_transition or report.spares_order):
                self._missed = ""

    def take_refusal(self, request: SentRequest | None, refusal: Refusal) -> None:
        is_newest = self._hear(Word(refusal, request.sent if request else None))
        tells_the_status = refusal.status not in (None, Status.REJECTED)
        if tells_the_status:
            self.last_day = max(self.last_day, refusal.origin.day)
        if is_newest and tells_the_status:
            self._start_afresh()
        elif is_newest and refusal.doubt:
            self._resolution = None

    def give_up_on(self, request: SentRequest) -> None:
        changes_it = request.kind in (RequestKind.AMEND, RequestKind.CANCEL)
        if changes_it or (request.kind is RequestKind.NEW and not self.acknowledged):
            self._unanswered.append(request)

    @property
    def may_lack_fills(self) -> bool:
        return bool(self._missed)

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
        own = [word for word in self._words if not getattr(word.said, "second_hand", False)]
        if len(own) < len(self._words):
            self._words, self._checkpoint = own, None
            self._standing = self._standing_before(len(own)).fork()

    def _start_afresh(self) -> None:
        self._unanswered, self._day_ended, self._resolution = [], False, None

    def _amend_confirmed_by(self, report: Report) -> Sent | None:
        return next((word.about for word in self._words if word.said is report), None)

    def _hear(self, word: Word) -> bool:
        """Whether the word is the newest. A late one takes its place, and the rest is redone."""
        rank = word.said.origin.rank
        if not self._words or rank >= self._words[-1].said.origin.rank:
            self._words.append(word)
            self._standing.take(word)
            return True
        place = bisect.bisect(self._words, rank, key=lambda each: each.said.origin.rank)
        self._words.insert(place, word)
        self._standing = self._standing_before(place).fork()
        for each in self._words[place:]:
            self._standing.take(each)
        return False

    def _standing_before(self, place: int) -> Standing:
        """Kept, since a resend brings one late word after another."""
        if not self._checkpoint or self._checkpoint[0] > place:
            self._checkpoint = (0, Standing(self._opening))
        reached, standing = self._checkpoint
        for each in self._words[reached:place]:
            standing.take(each)
        self._checkpoint = (place, standing)
        return standing
