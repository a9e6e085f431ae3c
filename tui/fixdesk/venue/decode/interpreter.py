"""Messages to events: both what the venue said and what went out to it."""

from collections import OrderedDict, deque
from dataclasses import dataclass, field, replace
from datetime import datetime
from fnmatch import fnmatchcase

from fixdesk.fix import msgtype, tag
from fixdesk.fix.lookup import in_words
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message, Ranking
from fixdesk.lines.commands import ORDERS, Status
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import (
    CROSS,
    Event,
    Ids,
    NotResent,
    Origin,
    Refusal,
    Remark,
    ReportKind,
    RequestKind,
    Sent,
)
from fixdesk.session.clocks import venue_skew
from fixdesk.session.diagnosis import ignored_reset
from fixdesk.session.session_id import SessionId, venue_of
from fixdesk.venue import groups
from fixdesk.venue.decode.reports import ReportReader
from fixdesk.venue.decode.terms import TermsReader, read_side
from fixdesk.venue.decode.trades import read_capture
from fixdesk.venue.orders import CancelAndNew
from fixdesk.venue.profile import TradingProfile

# How many reports back a reject of ours is still traced to its report.
REPORTS_RECALLED = 1000

_REQUESTS = {
    msgtype.NEW_ORDER: RequestKind.NEW,
    "AB": RequestKind.NEW,
    msgtype.REPLACE: RequestKind.AMEND,
    "AC": RequestKind.AMEND,
    msgtype.CANCEL: RequestKind.CANCEL,
    msgtype.STATUS_REQUEST: RequestKind.STATUS,
}
_REFUSED_REQUESTS = _REQUESTS | {msgtype.NEW_CROSS: RequestKind.NEW}
_ANSWERED_REQUESTS = {"1": RequestKind.CANCEL, "2": RequestKind.AMEND}
_UNKNOWN_ORDER = "1"
_LIST_REJECTED = "7"
_DENIED = "the venue says that it does not know this order"


@dataclass
class SessionState:
    """What an interpreter must know of a session's earlier messages."""

    incoming: Ranking = field(default_factory=Ranking)
    outgoing: Ranking = field(default_factory=Ranking)
    skew_reported: bool = False
    asked_for_reset: bool = False
    mass_status_id: str = ""
    # The OrderIDs that recent changes have named, where a report may echo one in tag 41.
    named_in_41: deque[str] = field(default_factory=lambda: deque(maxlen=REPORTS_RECALLED))


class Interpreter:
    """Reads one session's messages, in the order in which they crossed the wire."""

    def __init__(
        self,
        profile: TradingProfile,
        session: str = ORDERS,
        state: SessionState | None = None,
        contracts: Contracts | None = None,
    ) -> None:
        """`contracts` are the blotter's, if those are not the profile's."""
        self.state = state or SessionState()
        self._profile, self._session, self._contracts = profile, session, contracts
        self._extension = profile.extension
        self._read = TermsReader(profile)
        self._reports = ReportReader(profile)
        self._orders, self._rules = profile.venue.orders, profile.venue.reports
        reduction = self._orders.reduction
        self._requests = _REQUESTS | ({reduction.type: RequestKind.AMEND} if reduction else {})
        self._amend_reject = reduction.reject_type if reduction else msgtype.CANCEL_REJECT
        self._incoming, self._outgoing = self.state.incoming, self.state.outgoing
        self._recent_reports = OrderedDict[int, Message]()

    def sent(self, message: Message, row: int, at: datetime) -> list[Event]:
        day = self._profile.venue.day.of(at)
        resent = message.flag(tag.POSS_RESEND)
        origin = Origin(row, at, day, self._outgoing.rank(message), resent, self._session)
        resets, _ = origin.rank
        if message.type == msgtype.LOGON:
            self.state.asked_for_reset = message.flag(tag.RESET_SEQ_NUM_FLAG)
        if message.type == msgtype.SEQUENCE_RESET and message.flag(tag.GAP_FILL_FLAG):
            return [NotResent(origin, origin.rank, (resets, message.integer(tag.NEW_SEQ_NO)))]
        if message.type in msgtype.MESSAGE_REJECTS:
            return self._rejected_by_us(message, origin)
        if message.type in msgtype.ADMIN or message.flag(tag.POSS_DUP_FLAG):
            return []
        asking = self._profile.venue.orders.mass_status
        if asking and asking.rejects_when_empty and message.type == asking.type:
            self.state.mass_status_id = message.get(asking.id_tag)
        if message.type == msgtype.NEW_LIST and (orders := self._list_orders(message, origin)):
            return orders
        if message.type == msgtype.NEW_CROSS and (sides := self._cross_sides(message, origin)):
            return sides
        if (rule := self._orders.cancel_and_new) and message.type == rule.type:
            return self._cancel_and_new(message, origin, rule)
        if order_id := self._order_asked_about(message):
            return [Sent(origin, RequestKind.STATUS, Ids(order_id=order_id), fields=message.fields)]
        if self._orders.changes == "name-the-order-id" and tag.ORIG_CL_ORD_ID in message:
            self.state.named_in_41.append(message.get(tag.ORIG_CL_ORD_ID))
        kind = self._requests.get(message.type, RequestKind.OTHER)
        request = self._request(message, origin, kind)
        return self._extension.sent(message, request)

    def received(self, message: Message, row: int, at: datetime) -> list[Event]:
        resent = message.flag(tag.POSS_DUP_FLAG) or message.flag(tag.POSS_RESEND)
        day = self._profile.venue.day.of(at)
        origin = Origin(row, at, day, self._incoming.rank(message), resent, self._session)
        return [*self._meaning(message, origin), *self._clock_skew(message, origin)]

    def _request(self, message: Message, origin: Origin, kind: RequestKind, of: str = "") -> Sent:
        terms = self._read.terms(message)
        return Sent(
            origin,
            kind,
            self._read.ids(message),
            self._profile.instruments.contract_in(message, self._contracts),
            read_side(message),
            terms,
            of,
            message.fields,
            remaining=terms.quantity if self._read.states_remainder(message) else None,
        )

    def _cancel_and_new(self, message: Message, origin: Origin, rule: CancelAndNew) -> list[Event]:
        both = self._request(message, origin, RequestKind.NEW)
        old = replace(both.ids, cl_ord_id=message.get(rule.cancel_id_tag))
        cancel = Sent(origin, RequestKind.CANCEL, old, both.contract, both.side, fields=both.fields)
        guards = [each.tag for each in (rule.only_if_canceled, rule.only_if_unfilled) if each]
        of_the_cancel = {rule.cancel_id_tag, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, *guards}
        is_conditional = message.get(rule.only_if_canceled.tag) == rule.only_if_canceled.value
        new = replace(
            both,
            ids=Ids(both.ids.cl_ord_id),
            fields=tuple(pair for pair in both.fields if pair[0] not in of_the_cancel),
            remaining=None,
            replaces=old if is_conditional else None,
        )
        return [cancel, new]

    def _order_asked_about(self, message: Message) -> str:
        """The OrderID in a request for the status of all orders that is narrowed to one."""
        rule = self._orders.mass_status
        if not (rule and rule.one_order and message.type == rule.type):
            return ""
        is_for_one = message.get(rule.one_order.tag) == rule.one_order.value
        return message.get(rule.id_tag) if is_for_one else ""

    def _with_its_order_id(self, report: Message) -> Message:
        """A short report may repeat the ids of its request, where any other swaps them."""
        quoted = report.get(tag.ORIG_CL_ORD_ID)
        if not self.state.named_in_41 or tag.ORDER_ID in report:
            return report
        if quoted not in self.state.named_in_41:
            return report
        return Message([(tag.ORDER_ID, quoted), *report.fields])

    def _cross_sides(self, message: Message, origin: Origin) -> list[Event]:
        together = f"{CROSS}-{message.get(tag.CL_ORD_ID)}"
        sides = groups.cross_sides(message, self._extension.side_tags)
        requests = [self._request(side, origin, RequestKind.NEW, CROSS) for side in sides]
        auctions = self._extension.auction_types
        return [
            replace(
                each,
                ids=replace(each.ids, list_id=together),
                is_auctioned=each.terms.type in auctions,
            )
            for each in requests
        ]

    def _list_orders(self, message: Message, origin: Origin) -> list[Event]:
        lists, entries = self._orders.lists, groups.orders_in(self._profile, message)
        known = lists.kind_of(message.get(lists.tag), len(entries)) if lists else None
        kind, list_id = known.value if known else "list", (tag.LIST_ID, self._list_id(message))
        return [
            self._request(Message([*entry.fields, list_id]), origin, RequestKind.NEW, kind)
            for entry in entries
        ]

    def _list_id(self, message: Message) -> str:
        return message.get(self._orders.lists.id_tag if self._orders.lists else tag.LIST_ID)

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
                if len(self._recent_reports) > REPORTS_RECALLED:
                    self._recent_reports.popitem(last=False)
                if not (reports := self._reports.reports(self._with_its_order_id(message), origin)):
                    return []
                if reports[0].kind is ReportKind.REJECTED and self._leaves_it_open(message):
                    return [
                        self._refusal(message, Refusal(origin, reports[0].ids, reports[0].text))
                    ]
                return [*reports, *self._reports.odd_numbers(message, reports[0])]
            case msgtype.CANCEL_REJECT | self._amend_reject:
                return [self._refusal(message, self._cancel_reject(message, origin))]
            case msgtype.BUSINESS_REJECT if self._says_that_no_order_works(message):
                return [
                    Remark(origin, f"The venue lists no working order: {message.get(tag.TEXT)}")
                ]
            case msgtype.REJECT | msgtype.BUSINESS_REJECT:
                return [self._refusal(message, self._message_reject(message, origin))]
            case msgtype.LOGON:
                return self._ignored_reset(message, origin)
            case msgtype.LIST_STATUS if message.get(tag.LIST_ORDER_STATUS) == _LIST_REJECTED:
                text = message.get(tag.LIST_STATUS_TEXT) or self._reason(message)
                refusal = Refusal(origin, Ids(list_id=self._list_id(message)), text)
                return [self._refusal(message, refusal)]
            case msgtype.LOGOUT if text := message.get(tag.TEXT):
                if text in self._rules.routine_texts:
                    return []
                return [Remark(origin, f"The venue logged out: {text}")]
            case kind if kind in msgtype.ADMIN or kind == msgtype.LIST_STATUS:
                return []
        if event := self._extension.received(message, origin):
            return [event]
        if message.type == msgtype.TRADE_CAPTURE_REPORT and (
            report := read_capture(self._profile, message, origin)
        ):
            return [report]
        rule = self._profile.venue.orders.positions
        is_an_answer = rule and message.type in (rule.report_type, rule.ack_type)
        if is_an_answer and not message.flag(tag.UNSOLICITED_INDICATOR):
            return []
        mass_status = self._profile.venue.orders.mass_status
        if mass_status and message.type == mass_status.done_type and tag.TEXT not in message:
            return []
        return [Remark(origin, f"Received {in_words(message, self._profile.dictionary)}")]

    def _leaves_it_open(self, refusal: Message) -> bool:
        return says(refusal, self._rules.unknown_outcome)

    def _refusal(self, message: Message, refusal: Refusal) -> Refusal:
        return replace(refusal, is_inconclusive=True) if self._leaves_it_open(message) else refusal

    def _says_that_no_order_works(self, reject: Message) -> bool:
        return reject.get(tag.BUSINESS_REJECT_REF_ID) == self.state.mass_status_id != ""

    def _cancel_reject(self, message: Message, origin: Origin) -> Refusal:
        status = self._reports.status(message.get(tag.ORD_STATUS))
        is_unknown = message.get(tag.CXL_REJ_REASON) == _UNKNOWN_ORDER
        is_unknown |= says(message, self._rules.unknown_order)
        denied = is_unknown and status in (None, Status.REJECTED)
        return Refusal(
            origin,
            self._read.ids(message),
            self._reason(message),
            status=status,
            doubt=_DENIED if denied else "",
            of_kind=_ANSWERED_REQUESTS.get(message.get(tag.CXL_REJ_RESPONSE_TO)),
        )

    def _message_reject(self, message: Message, origin: Origin) -> Refusal:
        reference = message.get(tag.BUSINESS_REJECT_REF_ID) or message.get(tag.CL_ORD_ID)
        number, refused = message.integer(tag.REF_SEQ_NUM), message.get(tag.REF_MSG_TYPE)
        return Refusal(
            origin,
            Ids(reference, list_id=reference),
            self._reason(message),
            (self._outgoing.resets, number) if number else None,
            doubt=_DENIED if says(message, self._rules.unknown_order) else "",
            of_kind=_REFUSED_REQUESTS.get(refused) or self._extension.request_kinds.get(refused),
        )

    def _reason(self, message: Message) -> str:
        return self._reports.reason(message) or "the venue gave no reason"

    def _ignored_reset(self, logon: Message, origin: Origin) -> list[Event]:
        venue = venue_of(SessionId.of(logon).reversed())
        found = self.state.asked_for_reset and ignored_reset(venue, logon)
        return [Remark(origin, found.message, found.code)] if found else []

    def _clock_skew(self, message: Message, origin: Origin) -> list[Remark]:
        if message.type == msgtype.LOGON:
            self.state.skew_reported = False
        if self.state.skew_reported or origin.resent:
            return []
        if not (found := venue_skew(message, origin.at)):
            return []
        self.state.skew_reported = True
        return [Remark(origin, found.message, found.code)]


def says(message: Message, texts: list[str]) -> bool:
    """Each text is a whole field, as in 58=not_found. A * stands for any text."""
    return any(fnmatchcase(f"{n}={value}", text) for text in texts for n, value in message.fields)
