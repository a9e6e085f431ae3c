"""An order's fills, with their busts and corrections, and what they do to positions."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal, localcontext

from fixdesk.lines.commands import Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import FilledLeg, FillRole, Origin, Report, ReportKind
from fixdesk.orders.fees import Fee, Fees, FeesFor, charged, with_unknown_amounts, without_amounts
from fixdesk.orders.running_fees import RunningFees
from fixdesk.orders.value import value

_OPPOSITE = {Side.BUY: Side.SELL, Side.SELL: Side.BUY, None: None}
_CENT, _PART_OF_AN_OUNCE = Decimal("0.01"), Decimal("0.000001")
_CLOSE_ENOUGH = Decimal("0.001")


@value
class Fill:
    """`report_id` is the ExecID of a report that listed its fills under ids of their own."""

    exec_id: str
    contract: Contract
    account: str
    side: Side | None
    quantity: Decimal
    price: Decimal | None
    role: FillRole
    origin: Origin
    trade_day: date | None
    legs: tuple[FilledLeg, ...] = ()
    in_second_currency: bool = False
    report_id: str = ""
    transacted: datetime | None = None
    fees: Fees = ()
    multiplier: Decimal | None = None

    @property
    def symbol(self) -> str:
        return self.contract.symbol


@value
class _Restatement:
    """An order's fees, with how many fills and adjustments it had, and what they came to."""

    fees: Fees
    booked: int
    adjustments: int
    quantity: Decimal


class Fills:
    """`standing` are as the venue reports them, and `held` as positions count them.

    Each list only grows at its end. When anything in it changes, it is a new list. `voided` has a
    fill of size 0 for each that was busted, so that a position that busts have emptied still shows.
    """

    def __init__(self, is_inverse: bool = False) -> None:
        self.is_inverse = is_inverse
        self.standing: list[Fill] = []
        self.held: list[Fill] = []
        self.quantity = self._priced = self._cost = Decimal(0)
        self.orphans: list[Report] = []
        self.has_leg_reports = self._legs_have_fees = False
        self.legs: dict[Contract, None] = {}
        self.voided: list[Fill] = []
        self._booked: list[Fill] = []
        self._adjustments: list[Report] = []
        self._restated: _Restatement | None = None
        self.running_fees: RunningFees | None = None
        self._stated_quantity = self._stated_cost = Decimal(0)

    def copy(self) -> "Fills":
        twin = Fills()
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    @property
    def adjusted(self) -> bool:
        return bool(self._adjustments)

    @property
    def fees_may_be_totals(self) -> bool:
        """Unless a report has since stated those of the whole order."""
        is_restated = self._restated and self._restated.booked == len(self._booked)
        return bool(self.running_fees and self.running_fees.are_unclear and not is_restated)

    @property
    def average_price(self) -> Decimal | None:
        if self.is_inverse:
            own = (fill for fill in self.standing if fill.role is not FillRole.LEG)
            return average_of(((x.quantity, x.price) for x in own if x.price), is_inverse=True)
        if self._stated_quantity > self.quantity and not self.adjusted:
            return self._stated_cost / self._stated_quantity
        return self._cost / self._priced if self._priced else None

    def state_cost(self, quantity: Decimal, cost: Decimal) -> None:
        """The venue's own running totals, which also count fills whose reports were lost."""
        if quantity > self._stated_quantity and not self.is_inverse:
            self._stated_quantity, self._stated_cost = quantity, cost

    def price_of_further(self, size: Decimal) -> Decimal | None:
        """The average of what has filled beyond these fills, if the venue's totals tell it."""
        adds_up = self._priced + size == self.quantity + size == self._stated_quantity
        cost = self._stated_cost - self._cost
        return cost / size if adds_up and cost > 0 and not self.adjusted else None

    def is_rough_for(self, size: Decimal) -> bool:
        """Whether `price_of_further` is off, as a small rest bears all the rounding of AvgPx."""
        if not size < self.quantity < self._stated_quantity:
            return False
        places = int((self._stated_cost / self._stated_quantity).as_tuple().exponent)
        error = min(Decimal(1).scaleb(places), _CENT) * self._stated_quantity / 2
        return error > (self._stated_cost - self._cost) * _CLOSE_ENOUGH

    def as_held(self, fill: Fill) -> Sequence[Fill]:
        """A spread is held as its legs where the venue tells them, and else as itself.

        Its fees stay under its own name, unless the legs' reports have them.
        """
        if fill.role is FillRole.STRATEGY and self.has_leg_reports:
            return () if self._legs_have_fees else _only_its_fees(fill)
        if fill.legs:
            return [*(_leg_of(fill, leg) for leg in fill.legs), *_only_its_fees(fill)]
        return _in_first_currency(fill) if fill.in_second_currency else (fill,)

    def was_changed(self, exec_id: str) -> bool:
        """Whether a bust or a correction of this fill has come ahead of it."""
        return bool(self.orphans) and any(each.refers_to == exec_id for each in self.orphans)

    def book(self, fill: Fill, fees_for: FeesFor = "unstated") -> None:
        were_in_doubt = self._fees_are_in_doubt()
        if (fill.fees or self.running_fees) and fees_for != "the-fill":
            fill = self._with_its_own_fees(fill, fees_for)
        self._booked.append(fill)
        is_first_leg = fill.role is FillRole.LEG and not self.has_leg_reports
        self.has_leg_reports |= is_first_leg
        if fill.fees and fill.role is FillRole.LEG and not self._legs_have_fees:
            is_first_leg = self._legs_have_fees = True
        ids = (fill.exec_id, fill.report_id)
        was_adjusted = any(each.refers_to in ids for each in self._adjustments)
        is_in_doubt = self._fees_are_in_doubt()
        if is_first_leg or was_adjusted or is_in_doubt != were_in_doubt:
            self._work_out_again()
        else:
            self._count(_with_unknown_fees(fill) if is_in_doubt else fill)

    def _with_its_own_fees(self, fill: Fill, fees_for: FeesFor) -> Fill:
        running = self.running_fees = self.running_fees or RunningFees()
        leg = fill.contract if fill.role is FillRole.LEG else None
        if fees_for == "the-order-so-far":
            return replace(fill, fees=running.added_by(fill.fees, leg))
        if not leg:
            running.watch(fill.fees, fill.quantity, fill.price)
        return fill

    def _fees_are_in_doubt(self) -> bool:
        """Nothing says whether a running total still counts a fill that was busted."""
        if not (running := self.running_fees):
            return False
        return running.are_suspected or (running.are_declared and self.adjusted)

    def adjust(self, report: Report) -> None:
        """A bust or a correction. One whose fill has not come yet is kept until it does."""
        self._adjustments.append(report)
        self._work_out_again()

    def restate_fees(self, fees: Fees) -> None:
        """Those of the whole order take the place of what its fills so far had."""
        so_far = (len(self._booked), len(self._adjustments), self.quantity)
        self._restated = _Restatement(fees, *so_far)
        self._legs_have_fees &= not self.quantity
        if self.running_fees and self.running_fees.are_declared:
            self.running_fees.added_by(fees)
        self._work_out_again()

    def complete(self, contract: Contract, account: str) -> None:
        """A later report has said what the earlier ones left out."""
        self._booked = [
            replace(
                fill,
                contract=fill.contract if fill.role is FillRole.LEG else contract,
                account=fill.account or account,
            )
            for fill in self._booked
        ]
        self._work_out_again()

    def _work_out_again(self) -> None:
        current: list[Fill | None] = list(self._booked)
        known_as = [{fill.exec_id} for fill in self._booked]
        self.orphans = []
        for report in self._adjustments:
            if not (named := self._named_by(report, known_as)):
                self.orphans.append(report)
            for index in named:
                known_as[index].add(report.exec_id)
                # A correction of a whole report leaves one fill in place of those that it listed.
                current[index] = _adjusted(current[index], report) if index == named[0] else None
        busted = (fill for fill, now in zip(self._booked, current, strict=True) if not now)
        self.voided = [
            replace(each, quantity=Decimal(0), price=None, fees=())
            for fill in busted
            for each in self.as_held(fill)
        ]
        self.standing, self.held, self.legs = [], [], {}
        self.quantity = self._priced = self._cost = Decimal(0)
        if self._fees_are_in_doubt():
            current = [fill and _with_unknown_fees(fill) for fill in current]
        for fill in self._with_restated_fees(current):
            self._count(fill)

    def _with_restated_fees(self, current: list[Fill | None]) -> list[Fill]:
        """What is left of an amount is unknown, once the fills that it was for have changed."""
        if not (restated := self._restated):
            return list(filter(None, current))
        covered, fees = list(filter(None, current[: restated.booked])), restated.fees
        quantity = sum(fill.quantity for fill in covered if fill.role is not FillRole.LEG)
        corrected = {x.exec_id for x in self._adjustments[restated.adjustments :] if x.fees}
        if any(fill.exec_id in corrected for fill in covered):
            fees = tuple(Fee(None, currency=each.currency) for each in fees)
        elif quantity != restated.quantity:
            fees = with_unknown_amounts(fees)
        return [*_sharing(covered, fees), *filter(None, current[restated.booked :])]

    def _named_by(self, report: Report, known_as: list[set[str]]) -> list[int]:
        booked, reference = self._booked, report.refers_to
        if named := [index for index, ids in enumerate(known_as) if reference in ids]:
            return [max(named, key=lambda each: (_likeness(booked[each], report), each))]
        return [i for i, fill in enumerate(booked) if reference and fill.report_id == reference]

    def _count(self, fill: Fill) -> None:
        self.standing.append(fill)
        self.held += (held := self.as_held(fill))
        if fill.role is not FillRole.OUTRIGHT:
            self.legs |= {each.contract: None for each in held if each.role is FillRole.LEG}
        if fill.role is not FillRole.LEG:
            self.quantity += fill.quantity
            if fill.price is not None:
                self._priced += fill.quantity
                self._cost += fill.quantity * fill.price


def average_of(trades: Iterable[tuple[Decimal, Decimal]], *, is_inverse: bool) -> Decimal | None:
    """Of sizes at prices. That of an inverse contract is harmonic."""
    size = worth = Decimal(0)
    with localcontext() as context:
        # Or the average of a single price would not be that price.
        context.prec *= 2
        for quantity, price in trades:
            size += quantity
            worth += quantity / price if is_inverse else quantity * price
        if not size or (is_inverse and not worth):
            return None
        average = size / worth if is_inverse else worth / size
    return +average


def _leg_of(fill: Fill, leg: FilledLeg) -> Fill:
    return replace(
        fill,
        contract=leg.contract,
        side=leg.side,
        quantity=fill.quantity * leg.ratio,
        price=leg.price,
        role=FillRole.LEG,
        legs=(),
        fees=(),
        multiplier=None,
    )


def _with_unknown_fees(fill: Fill) -> Fill:
    return replace(fill, fees=with_unknown_amounts(fill.fees))


def _only_its_fees(fill: Fill) -> Sequence[Fill]:
    if not fill.fees:
        return ()
    fees = charged(fill.fees, fill.quantity, fill.price)
    return (replace(fill, quantity=Decimal(0), price=None, legs=(), fees=fees),)


def _sharing(fills: list[Fill], fees: Fees) -> list[Fill]:
    """An amount for the whole order goes with its last fill."""
    own = [fill for fill in fills if fill.role is not FillRole.LEG] or fills
    shares = {id(fill): fees if fill is own[-1] else without_amounts(fees) for fill in own}
    return [replace(fill, fees=shares.get(id(fill), ())) for fill in fills]


def _in_first_currency(fill: Fill) -> Sequence[Fill]:
    """To sell 1250 USD of EUR/USD at 1.25 is to buy 1000 EUR."""
    if not fill.price:
        return ()
    size = fill.quantity / fill.price
    is_metal = fill.symbol.startswith("X")
    size = round(size / (unit := _PART_OF_AN_OUNCE if is_metal else _CENT)) * unit
    return (replace(fill, side=_OPPOSITE[fill.side], quantity=size, in_second_currency=False),)


def _likeness(fill: Fill, report: Report) -> tuple[bool, ...]:
    """Legs, other days, and the trade put in a busted one's place can reuse an ExecID."""
    return (
        not fill.contract.contradicts(report.contract),
        fill.side == report.side,
        fill.trade_day == report.trade_day,
        fill.role == report.role,
        fill.origin.rank < report.origin.rank,
        (fill.quantity, fill.price) == (report.last_quantity, report.last_price),
    )


def _adjusted(fill: Fill | None, report: Report) -> Fill | None:
    if fill is None or report.kind is ReportKind.BUST or report.last_quantity == 0:
        return None
    price = fill.price if report.last_price is None else report.last_price
    unpriced = tuple(replace(leg, price=None) for leg in fill.legs)
    return replace(
        fill,
        exec_id=report.exec_id or fill.exec_id,
        account=report.terms.account or fill.account,
        quantity=fill.quantity if report.last_quantity is None else report.last_quantity,
        price=price,
        legs=report.legs or (fill.legs if price == fill.price else unpriced),
        fees=report.fees or fill.fees,
    )
