"""An order as the venue tells it: its messages, applied, in the order in which it sent them."""

import copy
from collections.abc import Callable
from dataclasses import replace
from decimal import Context, Decimal

from fixdesk.lines.commands import OrderType, Side, Status, TimeInForce
from fixdesk.orders.events import (
    FillRole,
    Refusal,
    Report,
    ReportKind,
    RequestKind,
    Sent,
)
from fixdesk.orders.fills import Fill, Fills
from fixdesk.orders.recount import Recount
from fixdesk.orders.value import value
from fixdesk.text import trimmed

ZERO, _CENT = Decimal(0), Decimal("0.01")
_ROUNDED_DIGITS = 10
OUTLIVES_THE_DAY = (TimeInForce.GTC, TimeInForce.GTD)


@value
class Update:
    """A message of the venue's, and the request that it confirms or refuses."""

    said: Report | Refusal
    about: Sent | None = None
    renames: bool = False  # the venue has amended the order under a ClOrdID of its own


class OrderState:
    def __init__(self, opening: Sent | Report, is_inverse: bool) -> None:
        self.ours = isinstance(opening, Sent)
        forward = opening.forward if isinstance(opening, Report) else None
        self.contract = self.stated = forward or opening.contract
        self._knows_only_a_leg = isinstance(opening, Report) and opening.role is FillRole.LEG
        self._account = opening.terms.account or ""
        self._value_traded = ZERO, ZERO
        self.side: Side | None = opening.side
        self.terms = opening.terms
        self.cl_ord_id = opening.ids.cl_ord_id
        self.in_force = opening if isinstance(opening, Sent) else None
        self.order_id = self.text = self.doubt = ""
        self.status = Status.PENDING
        self.acknowledged = self.is_strategy = False
        self.fills = Fills(is_inverse)
        self.seen = SeenReports()
        self.cumulative: Decimal | None = None
        self.leaves: Decimal | None = None
        self._busted_but_counted = ZERO
        self._earlier_ids = set[str]()
        self._recount = Recount()
        self._was_filled = self.denies_its_fills = False

    def fork(self) -> "OrderState":
        twin = copy.copy(self)
        twin.fills, twin.seen = self.fills.copy(), self.seen.copy()
        twin._recount, twin._earlier_ids = copy.copy(self._recount), set(self._earlier_ids)
        return twin

    @property
    def filled(self) -> Decimal:
        """The venue's running total counts too, since a fill's own report can be lost."""
        booked, stated = self.fills.quantity, self.cumulative
        return stated if stated and stated > booked else booked

    @property
    def _open_quantity(self) -> Decimal:
        return self.leaves or max((self.terms.quantity or ZERO) - self.filled, ZERO)

    def take(self, update: Update) -> None:
        if isinstance(update.said, Refusal):
            self._take_refusal(update.said, update.about)
        elif self.original_of(update.said):
            self._take_repeat(update.said)
        else:
            self.seen.add(update.said)
            self._take_report(update.said, update.about)
            if update.renames:
                self._rename(update.said.ids.cl_ord_id)

    def original_of(self, report: Report) -> Report | None:
        return self.seen.original_of(report, self._adds_up)

    def _adds_up(self, report: Report) -> bool:
        """Whether it is the next fill by the venue's totals, or one that they already count."""
        size, total = report.last_quantity, report.cumulative
        if not (report.kind is ReportKind.FILL and size and total) or report.role is FillRole.LEG:
            return False
        booked = self.fills.quantity + size
        return booked == total - self._busted_but_counted or max(booked, total) <= self.filled

    def sized_in_second_currency(self, report: Report | None = None) -> bool:
        """Only where we asked for that: a venue may name the price's currency in any report."""
        currency = (report and report.terms.currency) or self.terms.currency
        if not currency or (self.in_force and self.in_force.terms.currency != currency):
            return False
        return currency == self.contract.second_currency() and self.contract.is_currency_pair()

    def _take_refusal(self, refusal: Refusal, refused: Sent | None) -> None:
        self.text = refusal.text
        if self.status.is_final:
            return
        if refused and refused.kind is RequestKind.NEW:
            self.status = Status.REJECTED
        elif refusal.doubt:
            self.doubt = refusal.doubt
        elif refusal.status and refusal.status is not Status.REJECTED:
            if refusal.status.is_final or self.status is Status.PENDING:
                self.status = refusal.status
            self.acknowledged, self.doubt = True, ""

    def _take_repeat(self, report: Report) -> None:
        """A repeat books nothing, but may be the first word of a higher total or of the end."""
        if report.role is FillRole.LEG or self.fills.adjusted or self.status.is_final:
            return
        if report.cumulative and report.cumulative > self.filled and not report.counts_remaining:
            self.cumulative, self.leaves = report.cumulative, None
        if report.status and report.status.is_final:
            self.status = report.status

    def _take_report(self, report: Report, amend: Sent | None) -> None:
        self._take_identity(report)
        self.is_strategy |= report.role is not FillRole.OUTRIGHT
        if report.spares_order:
            self._take_trade_change(report)
            return
        is_new_amend = bool(amend and self.in_force and amend.origin.row > self.in_force.origin.row)
        if report.counts_remaining and report.role is not FillRole.LEG:
            report = self._recount.in_totals(report, self.filled, self._open_quantity, is_new_amend)
        overtaken = report.kind is ReportKind.FILL and self.fills.was_changed(report.exec_id)
        self._book(report)
        if report.role is FillRole.LEG or overtaken:
            return
        if amend and is_new_amend:
            self.take_amend(amend)
        total = None if report.cumulative is None else report.cumulative - self._busted_but_counted
        # A venue that tells its fills in status reports may send those out of order.
        is_status = report.kind is ReportKind.STATUS and report.listed_in is None
        may_go_down = report.is_adjustment or is_status
        # Elsewhere a CumQty of 0 is too often a venue's way of not saying.
        is_emptied = total == 0 and report.status in (Status.WORKING, Status.CANCELED)
        if is_status and is_emptied and self.status is Status.FILLED:
            self.denies_its_fills = True
        elif total:
            self.denies_its_fills = False
        is_behind = total is not None and total < (self.cumulative or 0) and not may_go_down
        if total is not None and not is_behind:
            self.cumulative = total
        if is_behind and _is_old_news(report):
            return
        self._take_terms(report)
        self.leaves = report.leaves if self._leaves_add_up(report, total) else None
        self._take_status(report)
        self.text = report.text or self.text

    def _take_identity(self, report: Report) -> None:
        """A report that leaves tags out is still about the order's contract and account."""
        contract, account = self.contract, self._account
        if self._knows_only_a_leg and report.role is not FillRole.LEG:
            self.contract = self.stated = report.contract
            self.side, self._knows_only_a_leg = report.side, False
        elif report.role is not FillRole.LEG and not report.is_capture:
            self.contract = contract.completed_by(report.contract)
        self.side, self._account = self.side or report.side, report.terms.account or account
        if self.fills.standing and (self.contract is not contract or self._account != account):
            self.fills.complete(self.contract, self._account)

    def _take_trade_change(self, report: Report) -> None:
        """What was open stays open, unless the report names another size above 0."""
        is_known = self.ours or self.acknowledged
        filled, was_open = self.fills.quantity, self._open_quantity if is_known else ZERO
        self._book(replace(report, cumulative=None))
        if report.role is FillRole.LEG:
            return
        self._recount.note_bust(filled - self.fills.quantity)
        self.text, self.acknowledged = report.text or self.text, True
        self._was_filled |= self.status is Status.FILLED or not was_open
        reopens = report.leaves and report.is_adjustment and self.status is Status.FILLED
        if reopens or not (self.status.is_final or self._was_filled):
            self.leaves, self.status = report.leaves or was_open, Status.WORKING
            self._was_filled = False
        elif self._was_filled:
            # Nothing works any longer, and an order that lost a fill is not a filled one.
            lost_a_fill = report.is_adjustment and self.filled < (self.terms.quantity or 0)
            self.leaves, self.status = None, Status.CANCELED if lost_a_fill else Status.FILLED

    def _book(self, report: Report) -> None:
        if report.is_adjustment:
            before = self.fills.quantity
            if report.kind is ReportKind.CORRECTION:
                report, self._value_traded = self._with_price_by_totals(report), (ZERO, ZERO)
            self.fills.adjust(report)
            removed = before - self.fills.quantity
            if self.cumulative is not None:
                if report.cumulative == self.cumulative + self._busted_but_counted:
                    self._busted_but_counted += removed
                self.cumulative -= removed
        elif report.kind is ReportKind.FILL and (size := report.last_quantity):
            total = max(self.filled, report.cumulative or ZERO)
            # A list of fills may repeat one that came in a report of its own, under another id.
            if report.listed_in is None or not total or self.fills.quantity + size <= total:
                self.fills.book(self._fill_in(report, size), report.fees_for)
            if report.cumulative is None and self.cumulative is not None:
                self.cumulative = self.filled
        elif report.fees and report.kind is not ReportKind.FILL:
            self.fills.restate_fees(report.fees)
        if report.cumulative_cost and report.cumulative:
            self.fills.state_cost(report.cumulative, report.cumulative_cost)
        is_of_its_fills = not (report.is_adjustment or report.role is FillRole.LEG)
        if report.cumulative and report.average_price and is_of_its_fills:
            self._value_traded = (
                report.cumulative,
                self._worth(report.cumulative, report.average_price),
            )
            # Where sizes start again with each amend, AvgPx may too.
            if report.cumulative > self.fills.quantity and not report.counts_remaining:
                self.fills.state_cost(*self._value_traded)

    def _worth(self, size: Decimal, price: Decimal) -> Decimal:
        return size / price if price and self.fills.is_inverse else size * price

    def _fill_in(self, report: Report, size: Decimal) -> Fill:
        is_leg = report.role is FillRole.LEG
        return Fill(
            report.exec_id,
            report.contract if is_leg else self.contract,
            self._account,
            report.side or self.side,
            size,
            report.last_price
            if report.last_price or is_leg
            else self._price_by_totals(report, size),
            report.role,
            report.origin,
            report.trade_day,
            report.legs,
            not is_leg and self.sized_in_second_currency(report),
            report.listed_in or "",
            report.transacted,
            report.fees,
            report.multiplier,
        )

    def _price_by_totals(self, report: Report, size: Decimal) -> Decimal | None:
        """With no LastPx, a fill's price is what it adds to AvgPx times CumQty."""
        total, average = report.cumulative, report.average_price
        if not (total and average) or (report.last_price == 0 and self.is_strategy):
            return report.last_price
        if total == size:
            return average
        before, worth = self._value_traded
        if before + size != total and self.fills.quantity + size == total:
            booked = self.fills.average_price
            if booked is not None and all(f.price is not None for f in self.fills.standing):
                before, worth = self.fills.quantity, self._worth(self.fills.quantity, booked)
        if before + size != total:
            return report.last_price
        added = self._worth(total, average) - worth
        if self.fills.is_inverse and added <= 0:
            return report.last_price
        price = size / added if self.fills.is_inverse else added / size
        return _without_noise(price, average, (total + before) / size)

    def _with_price_by_totals(self, correction: Report) -> Report:
        """With no LastPx, its fill has a new price if AvgPx has moved, and not by size alone."""
        total, average = correction.cumulative, correction.average_price
        may_mislead = self.is_strategy or correction.counts_remaining
        if correction.last_price or may_mislead or not (total and average):
            return correction
        at_its_old_price, after = replace(correction, last_price=None), self.fills.copy()
        after.adjust(at_its_old_price)
        exec_id = correction.exec_id or correction.refers_to
        fill = next((each for each in after.standing if each.exec_id == exec_id), None)
        is_priced = all(each.price for each in after.standing)
        if not (fill and fill.price and is_priced and after.quantity == total):
            return correction
        was, kept = self.fills.average_price or ZERO, after.average_price or ZERO
        rounding = min(Decimal(1).scaleb(int(average.as_tuple().exponent)), _CENT)
        if min(abs(average - was), abs(average - kept)) < rounding:
            return at_its_old_price
        size, moved = fill.quantity, self._worth(total, average) - self._worth(total, kept)
        if (worth := self._worth(size, fill.price) + moved) <= 0:
            return correction
        price = size / worth if self.fills.is_inverse else worth / size
        return replace(correction, last_price=_without_noise(price, average, total / size))

    def take_amend(self, amend: Sent) -> None:
        self.in_force = amend
        self.terms = amend.terms.over(self.terms)
        if amend.terms.type in (OrderType.MARKET, OrderType.LIMIT):
            self.terms = replace(self.terms, stop=None, qts=None)
        self._earlier_ids.add(amend.ids.orig_cl_ord_id)
        self._rename(amend.ids.cl_ord_id)

    def _rename(self, cl_ord_id: str) -> None:
        if cl_ord_id and cl_ord_id != self.cl_ord_id:
            self._earlier_ids.add(self.cl_ord_id)
            self.cl_ord_id = cl_ord_id

    def _is_from_before_an_amend(self, report: Report) -> bool:
        may_be_stale = report.kind in (ReportKind.ACKNOWLEDGED, ReportKind.FILL)
        if report.kind is ReportKind.REPLACED:
            may_be_stale = report.ids.orig_cl_ord_id not in ("", report.ids.cl_ord_id)
        cl_ord_id = report.ids.cl_ord_id
        return (
            may_be_stale
            and cl_ord_id in self._earlier_ids
            and cl_ord_id not in ("", self.cl_ord_id)
        )

    def _take_terms(self, report: Report) -> None:
        if self._is_from_before_an_amend(report):
            self.order_id = self.order_id or report.ids.order_id
            return
        self.order_id = report.ids.order_id or self.order_id
        ends = report.kind in (ReportKind.ENDED, ReportKind.REJECTED)
        if not (ends or report.in_transition or report.is_adjustment):
            self.terms = report.terms.over(self.terms)
        elif not self.ours:
            self.terms = self.terms.over(report.terms)
        if not (self.ours or report.in_transition):
            self._rename(report.ids.cl_ord_id)

    def _leaves_add_up(self, report: Report, total: Decimal | None) -> bool:
        if report.is_adjustment:
            return True
        if report.in_transition or self._is_from_before_an_amend(report):
            return False
        if total is not None and total < self.filled:
            return False
        quantity = self.terms.quantity
        # Without a quantity of its own, a report's leaves may tell of an amend that we missed.
        may_know_better = report.terms.quantity is None and total is not None
        return may_know_better or not quantity or self.filled + (report.leaves or 0) <= quantity

    def _take_status(self, report: Report) -> None:
        status = self._status_in(report)
        if not (self.status.is_final and self.acknowledged) or self._overturns(report, status):
            self.status = status
        self.doubt = "the venue does not know its state" if status is Status.UNKNOWN else ""
        self.acknowledged |= status is not Status.REJECTED

    def _overturns(self, report: Report, status: Status) -> bool:
        """Whether the report outweighs an earlier one that ended the order."""
        if report.is_adjustment or report.kind is ReportKind.STATUS:
            return True
        is_complete = self.filled >= (self.terms.quantity or 0)
        if report.kind is ReportKind.REPLACED and self.status is Status.FILLED:
            return bool(self.leaves) and not is_complete
        return status is Status.FILLED and is_complete

    def _status_in(self, report: Report) -> Status:
        if report.done_for_day:
            if self.status.is_final:
                return self.status
            lives_on = self.terms.time_in_force in OUTLIVES_THE_DAY
            return Status.SUSPENDED if lives_on else Status.EXPIRED
        if report.is_adjustment:
            return self._status_after_adjustment(report)
        if report.status is Status.REJECTED and report.kind is ReportKind.STATUS:
            if self.status.is_final:
                return self.status
            return Status.UNKNOWN if self.acknowledged else Status.REJECTED
        if report.status is Status.PENDING and (self.status is Status.WORKING or self.filled):
            return Status.WORKING
        if report.status:
            return report.status
        wakes = self.status is Status.SUSPENDED and report.kind is ReportKind.FILL
        if wakes or self.status in (Status.PENDING, Status.UNKNOWN):
            return Status.WORKING
        return self.status

    def _status_after_adjustment(self, report: Report) -> Status:
        """Its OrdStatus may describe the trade rather than the order, so the leaves decide."""
        if self.status in (Status.CANCELED, Status.EXPIRED):
            return self.status
        if report.leaves:
            return Status.WORKING
        if report.leaves is None and self.status in (Status.WORKING, Status.PARTIAL):
            return self.status
        if report.status:
            return report.status
        emptied = self.status is Status.FILLED and self.filled < (self.terms.quantity or 0)
        return Status.UNKNOWN if emptied else self.status


def _without_noise(price: Decimal, average: Decimal, leverage: Decimal) -> Decimal:
    """An AvgPx of many digits was rounded, so the shortest price that fits it is the likeliest.

    `leverage` is how many times that rounding can show in the price.
    """
    _, digits, exponent = average.normalize().as_tuple()
    if len(digits) >= _ROUNDED_DIGITS:
        error = leverage.scaleb(int(exponent)) / 2
        shorter = (Context(prec=count).plus(price) for count in range(1, len(digits) + 1))
        price = next((each for each in shorter if abs(each - price) <= error), price)
    if len(price.normalize().as_tuple().digits) > 2 * _ROUNDED_DIGITS:
        price = Context(prec=_ROUNDED_DIGITS).plus(price)
    return Decimal(trimmed(price))


def _is_old_news(report: Report) -> bool:
    """For a report whose CumQty is behind: a replay, unless it is of a kind that often says 0."""
    if report.status and report.status.is_final:
        return False
    return report.origin.resent or report.kind not in (ReportKind.REPLACED, ReportKind.PENDING)


class SeenReports:
    """Tells a report that came again from a new one."""

    def __init__(self) -> None:
        self._seen: dict[tuple[object, ...], tuple[Report, ...]] = {}

    def copy(self) -> "SeenReports":
        twin = SeenReports()
        twin._seen = self._seen.copy()
        return twin

    def add(self, report: Report) -> None:
        key = _key(report)
        self._seen[key] = (*self._seen.get(key, ()), report)

    def original_of(self, report: Report, adds_up: Callable[[Report], bool]) -> Report | None:
        """`adds_up` says that the venue's running total has room for it as a further fill."""
        if not (namesakes := self._seen.get(_key(report))):
            return None
        # An ExecID may be used again, each day or sooner, but then the total has moved on.
        for earlier in namesakes:
            totals = {earlier.cumulative, report.cumulative} - {None}
            if len(totals) < 2 or earlier.origin.rank == report.origin.rank:
                return earlier
        if report.listed_in is None and adds_up(report):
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
