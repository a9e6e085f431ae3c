"""Which of the venue's messages an expectation could be about, in the order in which they count."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import merge

from fixdesk.cert.cases.case import Case, Pattern, Step
from fixdesk.cert.judge.agreement import is_leg
from fixdesk.cert.judge.comparing import (
    holds,
    is_of_kind,
    message_types,
)
from fixdesk.cert.judge.recording import ANSWERS_TO_A_LOGON, Record, Recording, position_of, since
from fixdesk.cert.judge.scope import BoundOrder, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message

_ASIDES = {tag.EXEC_TRANS_TYPE: ("3",), tag.EXEC_TYPE: ("I", "D")}


@dataclass
class Streams:
    case: Case
    recording: Recording
    start: int
    end: int

    def in_lane(self, pattern: Pattern, step: Step, scope: Scope) -> Iterator[Record]:
        """A strategy's own reports keep their order and so do its legs', but either may lead."""
        order = scope.orders.get(pattern.order)
        wants_leg = self._wants_leg(pattern, order, scope) if order else None
        for record in self.pending(pattern, step, scope):
            report = record.message
            if order is None or report.type != msgtype.EXECUTION_REPORT:
                yield record
                continue
            is_elsewhere = tag.SYMBOL in report and not order.listing.is_in(report)
            if wants_leg:
                if is_leg(report) or is_elsewhere:
                    yield record
            elif not (is_leg(report) and is_elsewhere) or (
                # A recorded case lists the legs' reports without saying that they are legs.
                wants_leg is None
                and not pattern.repeat
                and tag.LAST_PX in pattern.fields
                and pattern.fields[tag.LAST_PX].is_exact
                and holds(pattern.fields, report, scope, self.case.slots)
            ):
                yield record

    def _wants_leg(self, pattern: Pattern, order: BoundOrder, scope: Scope) -> bool | None:
        """None if the pattern does not say."""
        fields = pattern.where | pattern.fields
        if kind := fields.get(tag.MULTI_LEG_REPORTING_TYPE):
            return any(term.operand == "2" and not term.sign for term in kind.terms)
        if symbol := fields.get(tag.SYMBOL):
            own = Message(order.listing.fields.items())
            return not holds({tag.SYMBOL: symbol}, own, scope, self.case.slots)
        return None

    def pending(self, pattern: Pattern, step: Step, scope: Scope) -> Iterator[Record]:
        """The messages, not yet used, that this pattern could be about."""
        for record in self._stream(pattern, step, scope):
            message = record.message
            if record in scope.used or record.position >= self.end:
                continue
            if _is_aside(message, pattern, scope):
                continue
            refused = scope.request and scope.request.refusal is record
            if refused or holds(pattern.where, message, scope, self.case.slots):
                yield record

    def _stream(self, pattern: Pattern, step: Step, scope: Scope) -> Iterable[Record]:
        request = scope.request
        refusal = request.refusal if request and step.sent else None
        if pattern.order and not pattern.resent:
            order = scope.orders.get(pattern.order)
            if refusal and not refusal.chains and refusal not in scope.used:
                return [refusal]
            return _order_stream(order, pattern.session, scope) if order else []
        if refusal and refusal not in scope.used:
            return [refusal]
        start, types = request.position if request else self.start, message_types(pattern)
        is_a_logon = step.sent and request and request.message.type == msgtype.LOGON
        if is_a_logon and request and ANSWERS_TO_A_LOGON.issuperset(types) and not pattern.absent:
            # A later Logout is no refusal of it, and a later Logon no acceptance.
            if request.reply is None and types == [msgtype.LOGOUT]:
                return []
            if request.reply and request.reply not in scope.used and not pattern.session:
                return [request.reply]
        if step.silence and request and request.previous:
            start = request.previous.position
        sources = (
            [self.recording.resent]
            if pattern.resent
            else [self.recording.received[t] for t in types]
        )
        order, session = scope.orders.get(pattern.order), pattern.session or step.session
        end = self._next_logon(request) if request and step.sent else self.end
        in_turn = merge(*(since(each, start, end) for each in sources), key=position_of)
        return (
            record
            for record in in_turn
            if record.message.type in types and scope.allows_session(session, record.session)
            if not order or order.listing.is_in(record.message)
            if record.answers is None
            or record.answers in scope.used
            or self.is_unjudged(record.answers)
        )

    def _next_logon(self, request: Record) -> int:
        """What answers a Logon or a Logout comes on its own connection, not on a later one."""
        if request.message.type not in (msgtype.LOGON, msgtype.LOGOUT):
            return self.end
        later = since(self.recording.sent[msgtype.LOGON], request.position + 1, self.end)
        return next((each.position for each in later if each.session == request.session), self.end)

    def is_unjudged(self, request: Record) -> bool:
        """Whether it may be that of a step that has an order line and no `sent`."""
        has_such_steps = any(s.by_client and s.do and not s.sent for s in self.case.steps)
        return has_such_steps and request.position >= self.start


def _order_stream(order: BoundOrder, session: str, scope: Scope) -> list[Record]:
    if not session:
        return order.chain.replies[order.session]
    fitting = (key for key in list(order.chain.replies) if scope.allows_session(session, key))
    return order.chain.replies[next(fitting, "")]


def _is_aside(message: Message, pattern: Pattern, scope: Scope) -> bool:
    """Status reports and restatements come at any time, and count only where they are asked for."""
    telling = {number for number, codes in _ASIDES.items() if message.get(number) in codes}
    if not telling:
        return False
    # FIX 4.2's status report repeats the ExecType of the order's last event.
    is_named = telling & (pattern.fields.keys() | pattern.where.keys())
    return not (is_named and is_of_kind(pattern, message, scope))
