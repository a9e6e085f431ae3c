"""Messages to events: both what the venue said and what went out to it."""

from datetime import datetime, timedelta

from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message
from fixdesk.fix.ranking import Ranking
from fixdesk.fix.values import read_timestamp, strict_decimal
from fixdesk.trading.commands import Status
from fixdesk.trading.events import (
    Event,
    FillRole,
    Ids,
    NotResent,
    Origin,
    Refusal,
    Remark,
    Report,
    ReportKind,
    RequestKind,
    Sent,
)
from fixdesk.venue.profile import Profile
from fixdesk.venue.terms import TermsReader, read_date, read_number, read_side

TOLERATED_SKEW = timedelta(seconds=30)

_REQUESTS = {
    msgtype.NEW_ORDER: RequestKind.NEW,
    "AB": RequestKind.NEW,
    msgtype.REPLACE: RequestKind.AMEND,
    "AC": RequestKind.AMEND,
    msgtype.CANCEL: RequestKind.CANCEL,
    msgtype.STATUS_REQUEST: RequestKind.STATUS,
}
_STATUSES = dict.fromkeys("057D", Status.WORKING) | {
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
    "5": ReportKind.REPLACED,
    "8": ReportKind.REJECTED,
    "G": ReportKind.CORRECTION,
    "H": ReportKind.BUST,
}
_ROLES = {"2": FillRole.LEG, "3": FillRole.STRATEGY}
_PENDING_CANCEL_OR_REPLACE = ("6", "E")
_DONE_FOR_DAY = "3"
_DUPLICATE_ORDER = "6"
_UNKNOWN_ORDER = "1"
_LIST_REJECTED = "7"
_NUMBERS = (tag.LAST_QTY, tag.LAST_PX, tag.CUM_QTY, tag.LEAVES_QTY, tag.AVG_PX, tag.ORDER_QTY, 44)
_REASONS = (
    tag.ORD_REJ_REASON,
    tag.CXL_REJ_REASON,
    tag.SESSION_REJECT_REASON,
    tag.BUSINESS_REJECT_REASON,
)


class Interpreter:
    """Reads one session's messages, in the order in which they crossed the wire."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._read = TermsReader(profile)
        self._statuses = _STATUSES | profile.venue.reports.statuses
        self._incoming = Ranking()
        self._outgoing = Ranking()
        self._recent_reports: dict[int, Message] = {}
        self._skew_reported = False

    def sent(self, message: Message, row: int, at: datetime) -> list[Event]:
        origin = Origin(row, at, self._profile.venue.day.of(at), self._outgoing.rank(message))
        resets, _ = origin.rank
        if message.type == msgtype.SEQUENCE_RESET and message.flag(tag.GAP_FILL_FLAG):
            return [NotResent(origin, origin.rank, (resets, message.integer(tag.NEW_SEQ_NO)))]
        if message.type in (msgtype.REJECT, msgtype.BUSINESS_REJECT):
            return self._rejected_by_us(message, origin)
        if message.type in msgtype.ADMIN or message.flag(tag.POSS_DUP_FLAG):
            return []
        if message.type == msgtype.NEW_LIST and (orders := self._list_orders(message, origin)):
            return orders
        return [self._request(message, origin, _REQUESTS.get(message.type, RequestKind.OTHER))]

    def received(self, message: Message, row: int, at: datetime) -> list[Event]:
        resent = message.flag(tag.POSS_DUP_FLAG) or message.flag(tag.POSS_RESEND)
        day = self._profile.venue.day.of(at)
        origin = Origin(row, at, day, self._incoming.rank(message), resent)
        return [*self._meaning(message, origin), *self._clock_skew(message, origin)]

    def _request(self, message: Message, origin: Origin, kind: RequestKind, of: str = "") -> Sent:
        return Sent(
            origin,
            kind,
            self._read.ids(message),
            self._profile.instruments.symbol_in(message),
            read_side(message),
            self._read.terms(message),
            of,
            message.fields,
        )

    def _list_orders(self, message: Message, origin: Origin) -> list[Event]:
        lists = self._profile.venue.orders.lists
        kinds = {code: kind.value for kind, code in lists.kinds.items()} if lists else {}
        kind = kinds.get(message.get(lists.tag) if lists else "", "list")
        list_id = (tag.LIST_ID, message.get(tag.LIST_ID))
        return [
            self._request(Message([*entry.fields, list_id]), origin, RequestKind.NEW, kind)
            for entry in list_entries(message)
        ]

    def _rejected_by_us(self, reject: Message, origin: Origin) -> list[Event]:
        report = self._recent_reports.get(reject.integer(tag.REF_SEQ_NUM))
        if report is None:
            return []
        text = (
            f"The engine rejected an execution report ({self._reason(reject)}), so positions may "
            f"be wrong. Check this one with the venue: {shown(report.fields)}"
        )
        return [Remark(origin, text, "report-rejected", alert=True)]

    def _meaning(self, message: Message, origin: Origin) -> list[Event]:
        self._recent_reports.pop(message.seq, None)
        match message.type:
            case msgtype.EXECUTION_REPORT:
                self._recent_reports[message.seq] = message
                if len(self._recent_reports) > 1000:
                    del self._recent_reports[next(iter(self._recent_reports))]
                report = self._report(message, origin)
                return [report, *self._odd_numbers(message, report)]
            case msgtype.CANCEL_REJECT:
                return [self._cancel_reject(message, origin)]
            case msgtype.REJECT | msgtype.BUSINESS_REJECT:
                reference = message.get(tag.BUSINESS_REJECT_REF_ID)
                refused = (self._outgoing.resets, message.integer(tag.REF_SEQ_NUM))
                ids = Ids(reference, list_id=reference)
                return [Refusal(origin, ids, self._reason(message), refused)]
            case msgtype.LIST_STATUS if message.get(tag.LIST_ORDER_STATUS) == _LIST_REJECTED:
                text = message.get(tag.LIST_STATUS_TEXT) or self._reason(message)
                return [Refusal(origin, Ids(list_id=message.get(tag.LIST_ID)), text)]
            case msgtype.LOGOUT if text := message.get(tag.TEXT):
                return [Remark(origin, f"The venue logged out: {text}")]
            case kind if kind in msgtype.ADMIN or kind == msgtype.LIST_STATUS:
                return []
        name = self._profile.dictionary.describe(tag.MSG_TYPE, message.type)
        text = " ".join([*message.all(148), *message.all(tag.TEXT)])
        return [Remark(origin, f"Received {name}: {text}".rstrip(": "))]

    def _report(self, message: Message, origin: Origin) -> Report:
        kind = _kind_of(message)
        ord_status = message.get(tag.ORD_STATUS)
        stated = ord_status or ("" if kind is ReportKind.FILL else message.get(tag.EXEC_TYPE))
        is_adjustment = kind in (ReportKind.BUST, ReportKind.CORRECTION)
        in_transition = kind is ReportKind.PENDING or ord_status in _PENDING_CANCEL_OR_REPLACE
        status = self._statuses.get(ord_status if is_adjustment else stated)
        if kind is ReportKind.REJECTED:
            status = Status.REJECTED
        elif kind is ReportKind.ENDED and status is None:
            status = self._statuses.get(message.get(tag.EXEC_TYPE))
        exec_id = message.get(tag.EXEC_ID)
        transacted = read_timestamp(message.get(tag.TRANSACT_TIME))
        return Report(
            origin,
            kind,
            self._read.ids(message),
            status,
            in_transition,
            done_for_day=stated == _DONE_FOR_DAY,
            symbol=self._profile.instruments.symbol_in(message),
            side=read_side(message),
            terms=self._read.terms(message),
            exec_id=exec_id,
            refers_to=message.get(tag.EXEC_REF_ID, exec_id) if is_adjustment else "",
            trade_day=read_date(message.get(tag.TRADE_DATE))
            or (self._profile.venue.day.of(transacted) if transacted else origin.day),
            role=_ROLES.get(message.get(tag.MULTI_LEG_REPORTING_TYPE), FillRole.OUTRIGHT),
            last_quantity=read_number(message, tag.LAST_QTY),
            last_price=read_number(message, tag.LAST_PX),
            cumulative=read_number(message, tag.CUM_QTY),
            leaves=read_number(message, tag.LEAVES_QTY),
            text=self._reason(message, "") if status is Status.REJECTED else _text(message),
        )

    def _cancel_reject(self, message: Message, origin: Origin) -> Refusal:
        status = self._statuses.get(message.get(tag.ORD_STATUS))
        unknown = message.get(tag.CXL_REJ_REASON) == _UNKNOWN_ORDER and status in (
            None,
            Status.REJECTED,
        )
        return Refusal(
            origin, self._read.ids(message), self._reason(message), None, status, unknown
        )

    def _reason(self, message: Message, otherwise: str = "the venue gave no reason") -> str:
        dictionary = self._profile.dictionary
        reason = _text(message) or ", ".join(
            dictionary.meaning(number, message.get(number)) or f"{number}={message.get(number)}"
            for number in _REASONS
            if number in message
        )
        if number := message.integer(tag.REF_TAG_ID):
            return f"{reason or 'refused'}: {dictionary.label(number)}"
        return reason or otherwise

    def _odd_numbers(self, message: Message, report: Report) -> list[Remark]:
        odd = [
            f'{self._profile.dictionary.label(number)} is "{value}"'
            for number in _NUMBERS
            if (value := message.get(number)) and strict_decimal(value) is None
        ]
        unreadable = report.kind is ReportKind.FILL and (
            report.last_quantity is None or (report.last_quantity and report.last_price is None)
        )
        if not (odd or unreadable):
            return []
        problem = (
            ", ".join(odd) + ", which FIX does not allow" if odd else "a size or price is missing"
        )
        outcome = "Positions may be wrong" if unreadable else "It was booked all the same"
        text = f"In report {report.exec_id}, {problem}. {outcome}."
        return [Remark(report.origin, text, "malformed-number", alert=bool(unreadable))]

    def _clock_skew(self, message: Message, origin: Origin) -> list[Remark]:
        if message.type == msgtype.LOGON:
            self._skew_reported = False
        if self._skew_reported or origin.resent:
            return []
        stamped = read_timestamp(message.get(tag.SENDING_TIME))
        if stamped is None or abs(stamped - origin.at) <= TOLERATED_SKEW:
            return []
        self._skew_reported = True
        seconds = round((stamped - origin.at).total_seconds())
        direction = "ahead of" if seconds > 0 else "behind"
        text = f"The venue's clock is {abs(seconds)} s {direction} ours. Check this machine's time."
        return [Remark(origin, text, "clock-skew")]


def list_entries(message: Message) -> list[Message]:
    """Before FIX 4.2 a list has no group: each message is one of its orders."""
    return message.entries(tag.NO_ORDERS) if tag.NO_ORDERS in message else [message]


def _text(message: Message) -> str:
    return message.get(tag.TEXT) or message.get(tag.ENCODED_TEXT)


def _kind_of(message: Message) -> ReportKind:
    """ExecTransType outranks ExecType, and FIX 4.0 has only OrdStatus."""
    if kind := _BY_TRANSACTION_TYPE.get(message.get(tag.EXEC_TRANS_TYPE)):
        return kind
    exec_type = message.get(tag.EXEC_TYPE)
    if not exec_type and read_number(message, tag.LAST_QTY):
        return ReportKind.FILL
    kind = _BY_EXEC_TYPE.get(exec_type or message.get(tag.ORD_STATUS), ReportKind.ACKNOWLEDGED)
    if kind is ReportKind.REJECTED and message.get(tag.ORD_REJ_REASON) == _DUPLICATE_ORDER:
        return ReportKind.DUPLICATE
    if kind is ReportKind.FILL and not exec_type:
        return ReportKind.REPLACED if tag.ORIG_CL_ORD_ID in message else ReportKind.STATUS
    return kind
