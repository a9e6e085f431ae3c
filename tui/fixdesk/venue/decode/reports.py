"""Reading an ExecutionReport, in the style of any FIX version."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import read_timestamp, strict_decimal
from fixdesk.lines.commands import Status
from fixdesk.orders.events import FillRole, Origin, Remark, Report, ReportKind
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import (
    TermsReader,
    read_date,
    read_exec_id,
    read_number,
    read_side,
    read_size,
)
from fixdesk.venue.decode.trades import leg_entries, read_fees, read_legs, with_listed_fills
from fixdesk.venue.profile import TradingProfile

# Replaced (5) and the pending states are absent: they leave the status as it was.
_STATUSES = dict.fromkeys("07D", Status.WORKING) | {
    "1": Status.PARTIAL,
    "2": Status.FILLED,
    "4": Status.CANCELED,
    "8": Status.REJECTED,
    "9": Status.SUSPENDED,
    "A": Status.PENDING,
    "C": Status.EXPIRED,
}
_BY_TRANSACTION_TYPE = {"1": ReportKind.BUST, "2": ReportKind.CORRECTION, "3": ReportKind.STATUS}
_BY_EXEC_TYPE = {
    **dict.fromkeys("12F", ReportKind.FILL),
    **dict.fromkeys("34C", ReportKind.ENDED),
    **dict.fromkeys("6AE", ReportKind.PENDING),
    **dict.fromkeys("DI", ReportKind.STATUS),
    **dict.fromkeys("79BJKL", ReportKind.ACKNOWLEDGED),
    "5": ReportKind.REPLACED,
    "8": ReportKind.REJECTED,
    "G": ReportKind.CORRECTION,
    "H": ReportKind.BUST,
}
_ROLES = {"2": FillRole.LEG, "3": FillRole.STRATEGY}
_TRADED = ("1", "2")
_LIVE = ("0", "1", "5", "9")
_PENDING_CANCEL_OR_REPLACE = ("6", "E")
_PENDING_NEW = "A"
_DONE_FOR_DAY = "3"
_STOPPED = "7"
_CALCULATED = "B"
_PERCENTAGE_OR_YIELD = ("1", "9")
_DUPLICATE_ORDER = "6"
_LAST_STANDARD_REASON = 99
_SIZES = (tag.LAST_QTY, tag.CUM_QTY, tag.LEAVES_QTY, tag.ORDER_QTY)
_FIGURES = (*_SIZES, tag.LAST_PX, tag.AVG_PX, tag.PRICE)
_REASONS = (
    tag.ORD_REJ_REASON,
    tag.CXL_REJ_REASON,
    tag.MASS_CANCEL_REJECT_REASON,
    tag.MD_REQ_REJ_REASON,
    tag.SESSION_REJECT_REASON,
    tag.BUSINESS_REJECT_REASON,
)


class ReportReader:
    def __init__(self, profile: TradingProfile) -> None:
        self._profile = profile
        self._read = TermsReader(profile)
        self._rules, self._side_tags = profile.venue.reports, profile.extension.side_tags
        parked = {_PENDING_NEW: Status.SUSPENDED} if self._rules.parks_orders else {}
        self._statuses = _STATUSES | parked | self._rules.statuses

    def status(self, code: str) -> Status | None:
        return self._statuses.get(code)

    def reports(self, message: Message, origin: Origin) -> list[Report]:
        """One, unless the message lists its fills, tells of a cross, or only counts reports."""
        if message.get(tag.TOT_NUM_REPORTS) == "0" and not read_size(message, tag.ORDER_QTY):
            return []
        if tag.NO_FILLS in message:
            return with_listed_fills(self.report(message, origin), message)
        sides = groups.cross_sides(message, self._side_tags) if tag.NO_SIDES in message else []
        if not sides or not all(tag.CL_ORD_ID in entry for entry in message.entries(tag.NO_SIDES)):
            return [self.report(message, origin)]
        ids, head = message.all(tag.CL_ORD_ID), groups.head_of(message, tag.NO_SIDES)
        own_id = head.get(tag.CL_ORD_ID) or (ids[-1] if len(ids) > len(sides) else "")
        reports = [self.report(side, origin) for side in sides]
        if not own_id:
            return reports
        own = [each for each in reports if each.ids.cl_ord_id == own_id]
        return (own or [self.report(message, origin)]) + [
            replace(each, second_hand=True, ids=replace(each.ids, order_id=""))
            for each in reports
            if each not in own
        ]

    def report(self, message: Message, origin: Origin) -> Report:
        kind = self._kind_of(message)
        is_amended_trade = kind is ReportKind.FILL and self._is_amended_trade(message)
        spares_order = is_amended_trade or (
            kind is ReportKind.BUST and self._rules.trade_cancels == "spare-the-order"
        )
        code = "" if spares_order else _status_code(message, kind)
        status = self.status(code)
        role = _ROLES.get(message.get(tag.MULTI_LEG_REPORTING_TYPE), FillRole.OUTRIGHT)
        legs = leg_entries(message)
        if legs and tag.MULTI_LEG_REPORTING_TYPE not in message:
            role = FillRole.STRATEGY
        remarks = {n: words.get(message.get(n), "") for n, words in self._rules.remarks.items()}
        text = message.text or remarks.get(tag.ORD_STATUS, "")
        text = "" if text in self._rules.routine_texts else text
        is_adjustment = kind in (ReportKind.BUST, ReportKind.CORRECTION)
        exec_id = read_exec_id(message, tag.EXEC_ID)
        transacted = read_timestamp(message.get(tag.TRANSACT_TIME))
        # On any other report, a commission may be only the order's own term sent back.
        has_fees = kind in (ReportKind.FILL, ReportKind.CORRECTION)
        has_fees |= (message.get(tag.EXEC_TYPE) or code) == _CALCULATED
        cost_tag = self._rules.cumulative_cost_tag
        instruments = self._profile.instruments
        contract = instruments.contract_in(message)
        return Report(
            origin,
            kind,
            self._read.ids(message),
            status,
            in_transition=kind is ReportKind.PENDING or code in _PENDING_CANCEL_OR_REPLACE,
            done_for_day=code == _DONE_FOR_DAY,
            contract=contract,
            side=read_side(message),
            terms=self._read.terms(message),
            exec_id=exec_id,
            refers_to=(message.get(tag.EXEC_REF_ID) or exec_id) if is_adjustment else "",
            trade_day=read_date(message.get(tag.TRADE_DATE))
            or (self._profile.venue.day.of(transacted) if transacted else origin.day),
            role=role,
            last_quantity=read_size(message, tag.LAST_QTY),
            last_price=read_number(message, tag.LAST_PX),
            cumulative=read_size(message, tag.CUM_QTY),
            leaves=read_size(message, tag.LEAVES_QTY),
            text=self.reason(message) if status is Status.REJECTED else text,
            still_works=kind is ReportKind.REJECTED and message.get(tag.ORD_STATUS) in _LIVE,
            remark=", ".join(filter(None, remarks.values())),
            counts_remaining=self._profile.venue.orders.replace_quantity == "remaining",
            spares_order=spares_order,
            transacted=transacted or read_timestamp(message.get(tag.ORIG_SENDING_TIME)),
            average_price=read_number(message, tag.AVG_PX),
            cumulative_cost=read_size(message, cost_tag) if cost_tag else None,
            legs=read_legs(self._profile, message, legs) if role is FillRole.STRATEGY else (),
            fees=read_fees(message) if has_fees and self._rules.states_fees else (),
            fees_for=self._rules.fees_for,
            multiplier=_multiplier(message) if has_fees or tag.NO_FILLS in message else None,
            forward=instruments.forward_in(message, contract)
            if tag.SETTL_DATE in message
            else None,
        )

    def _is_amended_trade(self, message: Message) -> bool:
        mark = self._rules.amended_trade
        return mark is not None and message.get(mark.tag) == mark.value

    def _kind_of(self, message: Message) -> ReportKind:
        kind, code = _kind_of(message), message.get(tag.ORD_STATUS)
        echoes_own_status = code in self._rules.statuses and message.get(tag.EXEC_TYPE) == code
        is_adjustment = kind in (ReportKind.BUST, ReportKind.CORRECTION) and not echoes_own_status
        if is_adjustment or message.get(tag.EXEC_TRANS_TYPE) in _BY_TRANSACTION_TYPE:
            return kind
        if self._is_amended_trade(message):
            return ReportKind.FILL
        if kind is ReportKind.STATUS and self._rules.news_as_status:
            # Taken for a status, an answer that comes after its fill would undo that fill.
            told = None if code in _TRADED else _BY_EXEC_TYPE.get(code)
            return told or ReportKind.ACKNOWLEDGED
        if kind is ReportKind.PENDING and code == _PENDING_NEW and self._rules.parks_orders:
            return ReportKind.ACKNOWLEDGED
        has_traded = kind is ReportKind.FILL and read_size(message, tag.LAST_QTY)
        is_removed = self._rules.statuses.get(code) is Status.CANCELED and not has_traded
        return ReportKind.ENDED if is_removed and kind is not ReportKind.REJECTED else kind

    def reason(self, message: Message) -> str:
        """Why a message of any type says no."""
        dictionary = self._profile.dictionary
        reason = message.text or ", ".join(
            dictionary.meaning(number, message.get(number)) or f"{number}={message.get(number)}"
            for number in _REASONS
            if number in message
        )
        for number in _REASONS:
            # A venue's own code is what its staff ask for, and may say more than its text.
            code = message.get(number)
            if message.integer(number) > _LAST_STANDARD_REASON and dictionary.meaning(number, code):
                reason = ": ".join(filter(None, (dictionary.describe(number, code), message.text)))
        number = message.integer(tag.REF_TAG_ID)
        if number and dictionary.label(number).lower() not in reason.lower():
            return f"{reason.removesuffix('.') or 'refused'}: {dictionary.label(number)}"
        return reason

    def odd_numbers(self, message: Message, report: Report) -> list[Remark]:
        odd = [
            f'{self._profile.dictionary.label(number)} is "{value}"'
            for number, value in zip(_FIGURES, message.pick(_FIGURES), strict=True)
            if value and (strict_decimal(value) is None or (value[0] == "-" and number in _SIZES))
        ]
        is_priced = report.last_price is not None or (report.average_price and report.cumulative)
        unreadable = report.kind is ReportKind.FILL and (
            report.last_quantity is None or (report.last_quantity and not is_priced)
        )
        if not (odd or unreadable):
            return []
        problem = (
            ", ".join(odd) + ", which FIX does not allow" if odd else "a size or price is missing"
        )
        outcome = "Positions may be wrong" if unreadable else "It was booked all the same"
        name = f"report {report.exec_id}" if report.exec_id else f"message {message.seq}"
        text = f"In {name}, {problem}. {outcome}."
        return [Remark(report.origin, text, "malformed-number", alert=bool(unreadable))]


def _multiplier(message: Message) -> Decimal | None:
    """Where a price is a percentage of par or a yield, 231 does not turn it into money."""
    is_money = message.get(tag.PRICE_TYPE) not in _PERCENTAGE_OR_YIELD
    return read_size(message, tag.CONTRACT_MULTIPLIER) if is_money else None


def _kind_of(message: Message) -> ReportKind:
    """ExecTransType outranks ExecType, and FIX 4.0 has only OrdStatus."""
    if kind := _BY_TRANSACTION_TYPE.get(message.get(tag.EXEC_TRANS_TYPE)):
        return kind
    exec_type, ord_status = message.get(tag.EXEC_TYPE), message.get(tag.ORD_STATUS)
    says_traded = not exec_type or (exec_type not in _BY_EXEC_TYPE and ord_status in _TRADED)
    if says_traded and read_size(message, tag.LAST_QTY):
        return ReportKind.FILL
    if ord_status == _STOPPED and exec_type in _TRADED and read_size(message, tag.CUM_QTY) == 0:
        # FIX 4.2 states a guaranteed size and price as if they had traded.
        return ReportKind.ACKNOWLEDGED
    kind = _BY_EXEC_TYPE.get(exec_type or ord_status, ReportKind.ACKNOWLEDGED)
    if kind is ReportKind.REJECTED and message.get(tag.ORD_REJ_REASON) == _DUPLICATE_ORDER:
        return ReportKind.DUPLICATE
    if kind is ReportKind.FILL and not exec_type:
        return ReportKind.REPLACED if tag.ORIG_CL_ORD_ID in message else ReportKind.STATUS
    return kind


def _status_code(message: Message, kind: ReportKind) -> str:
    """OrdStatus, or ExecType where that says more: the two share their codes."""
    exec_type, ord_status = message.get(tag.EXEC_TYPE), message.get(tag.ORD_STATUS)
    if kind in (ReportKind.FILL, ReportKind.BUST, ReportKind.CORRECTION):
        return ord_status
    if kind is ReportKind.REJECTED:
        return "8"
    leaves_nothing = kind is ReportKind.ENDED and not read_size(message, tag.LEAVES_QTY)
    if leaves_nothing and ord_status not in ("2", "3", "4", "C") and exec_type in ("3", "4", "C"):
        return exec_type or ord_status
    return ord_status or exec_type
