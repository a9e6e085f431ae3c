"""Judging what the venue sent: strictly in order for each order, freely between orders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby

from fixdesk.cert.cases.case import Case, Pattern, Step
from fixdesk.cert.judge.agreement import disagreements, is_fill, is_leg, kind_disagreements
from fixdesk.cert.judge.comparing import (
    compare_whole,
    failures,
    holds,
    is_of_kind,
    message_types,
    title_of,
    unmet,
)
from fixdesk.cert.judge.recording import Record, Recording, since
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import BoundOrder, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.venue.decode.terms import read_number

_FINAL_STATUSES = frozenset("248CM")


@dataclass
class Replies:
    """`missing` is the outcome of a reply that is not there: waiting, or timed out."""

    case: Case
    recording: Recording
    start: int
    end: int
    missing: Outcome

    def judge(self, step: Step, scope: Scope) -> list[Item]:
        items: list[Item] = []
        for any_order, patterns in groupby(step.expect, key=lambda pattern: pattern.any_order):
            if any_order:
                items += self._in_any_order(list(patterns), step, scope)
            else:
                items += [item for each in patterns for item in self._in_turn(each, step, scope)]
        return items

    def too_early(self, step: Step, scope: Scope) -> list[Item]:
        """Reports that moved an order on while the step still waited for the client."""
        pattern = next((each for each in step.expect if each.order == step.sent[0].order), None)
        record = (
            next(self._pending(pattern, step, scope), None) if pattern and pattern.order else None
        )
        return [_unexpected(record, "no report before the request", scope)] if record else []

    def fills_after_the_end(self, scope: Scope) -> list[Item]:
        return [
            _unexpected(record, f"no more fills of {name}", scope)
            for name, order in scope.orders.items()
            for record in order.chain.replies[order.session]
            if order.is_over and record not in scope.used and record.position < self.end
            if is_fill(record.message) and not is_leg(record.message)
        ]

    def _in_turn(self, pattern: Pattern, step: Step, scope: Scope) -> list[Item]:
        if pattern.absent:
            unwanted = list(self._pending(pattern, step, scope))[:1]
            return [_unexpected(record, "no such message", scope) for record in unwanted]
        items: list[Item] = []
        for record in self._pending(pattern, step, scope):
            takes_any = not (pattern.optional or items)
            if not (takes_any or _fits(pattern, record.message, scope)):
                break
            items.append(self._take(pattern, record, step, scope))
            if not pattern.repeat:
                break
        return items or [self._absent(pattern, scope)]

    def _in_any_order(self, patterns: Sequence[Pattern], step: Step, scope: Scope) -> list[Item]:
        """Each message, as it came, goes to the pattern that it fits best."""
        items: dict[int, Item] = {}
        while offers := [
            (
                record.position,
                failures(self._take(each, record, step, scope.copy()).checks),
                index,
                record,
            )
            for index, each in enumerate(patterns)
            if index not in items
            if (record := next(self._pending(each, step, scope), None))
            if not each.optional or _fits(each, record.message, scope)
        ]:
            *_, index, record = min(offers, key=lambda offer: offer[:3])
            items[index] = self._take(patterns[index], record, step, scope)
        return [items.get(n) or self._absent(each, scope) for n, each in enumerate(patterns)]

    def _absent(self, pattern: Pattern, scope: Scope) -> Item:
        outcome = Outcome.LEFT_OUT if pattern.optional else self.missing
        return Item(
            Source.RECEIVED, title_of(pattern, scope), unmet(pattern.fields, scope, outcome)
        )

    def _pending(self, pattern: Pattern, step: Step, scope: Scope) -> Iterator[Record]:
        """The messages, not yet used, that this pattern could be about."""
        for record in self._stream(pattern, step, scope):
            message = record.message
            if record in scope.used or record.position >= self.end:
                continue
            if _is_aside(message) and not _asks_for_aside(pattern, message, scope):
                continue
            refused = scope.request and scope.request.refusal is record
            if refused or holds(pattern.where, message, scope, self.case.slots):
                yield record

    def _stream(self, pattern: Pattern, step: Step, scope: Scope) -> list[Record]:
        request = scope.request
        if pattern.order and not pattern.resent:
            order = scope.orders.get(pattern.order)
            return _order_stream(order, pattern.session, scope) if order else []
        if step.sent and request and request.refusal and request.refusal not in scope.used:
            return [request.refusal]
        start, types = request.position if request else self.start, message_types(pattern)
        sources = (
            [self.recording.resent]
            if pattern.resent
            else [self.recording.received[t] for t in types]
        )
        order, session = scope.orders.get(pattern.order), pattern.session or step.session
        found = [
            record
            for source in sources
            for record in since(source, start, self.end)
            if record.message.type in types and scope.copy().bind_session(session, record.session)
            if not order or order.listing.is_in(record.message)
        ]
        return sorted(found, key=lambda record: record.position)

    def _take(self, pattern: Pattern, record: Record, step: Step, scope: Scope) -> Item:
        message, title = record.message, title_of(pattern, scope)
        scope.used.add(record)
        if pattern.session:
            scope.bind_session(pattern.session, record.session)
        if message.type not in message_types(pattern):
            return Item(Source.RECEIVED, title, [_wrong_type(pattern, message, scope)], record)
        checks = compare_whole(pattern, message, scope, self.case.slots)
        if message.type == msgtype.EXECUTION_REPORT:
            checks += kind_disagreements(pattern, message, scope)
        order = scope.orders.get(pattern.order)
        if order and record.session == order.session and not (pattern.resent or is_leg(message)):
            checks += disagreements(order, pattern, message, scope)
            scope.orders[pattern.order] = _after(order, message)
        if pattern.after:
            checks.append(_sequence(pattern.after, scope.labels.get(pattern.after), record))
        is_early = step.sent and scope.request and record.position < scope.request.position
        if is_early and not pattern.optional:
            checks.append(Check("sequence", "after the request", "before it", Outcome.FAIL))
        if pattern.label:
            scope.labels[pattern.label] = record
        return Item(Source.RECEIVED, title, checks, record)


def _order_stream(order: BoundOrder, session: str, scope: Scope) -> list[Record]:
    if not session:
        return order.chain.replies[order.session]
    fitting = (key for key in list(order.chain.replies) if scope.copy().bind_session(session, key))
    return order.chain.replies[next(fitting, "")]


def _fits(pattern: Pattern, message: Message, scope: Scope) -> bool:
    return is_of_kind(pattern, message, scope) and not kind_disagreements(pattern, message, scope)


def _is_aside(message: Message) -> bool:
    """Status reports and restatements come at any time, and are not the order's next step."""
    return message.get(tag.EXEC_TRANS_TYPE) == "3" or message.get(tag.EXEC_TYPE) in ("I", "D")


def _asks_for_aside(pattern: Pattern, message: Message, scope: Scope) -> bool:
    names_it = {tag.EXEC_TRANS_TYPE, tag.EXEC_TYPE} & pattern.fields.keys()
    return bool(names_it) and is_of_kind(pattern, message, scope)


def _after(order: BoundOrder, report: Message) -> BoundOrder:
    if report.type != msgtype.EXECUTION_REPORT or not order.listing.is_in(
        _with_symbol(order, report)
    ):
        return order
    traded = read_number(report, tag.LAST_QTY) if is_fill(report) else None
    return replace(
        order,
        filled=order.filled + (traded or Decimal(0)),
        was_adjusted=order.was_adjusted or report.get(tag.EXEC_TRANS_TYPE, "0") != "0",
        order_id=report.get(tag.ORDER_ID, order.order_id),
        is_over=report.get(tag.ORD_STATUS) in _FINAL_STATUSES and tag.EXEC_REF_ID not in report,
    )


def _with_symbol(order: BoundOrder, report: Message) -> Message:
    return report if tag.SYMBOL in report else Message(order.listing.fields.items())


def _sequence(label: str, earlier: Record | None, record: Record) -> Check:
    follows = earlier is not None and (
        earlier.rank < record.rank
        if earlier.session == record.session
        else earlier.position < record.position
    )
    came = "after it" if follows else "before it"
    return Check("sequence", f"after {label}", came, Outcome.PASS if follows else Outcome.FAIL)


def _wrong_type(pattern: Pattern, message: Message, scope: Scope) -> Check:
    dictionary = scope.profile.dictionary
    expected = " or ".join(dictionary.describe(tag.MSG_TYPE, t) for t in message_types(pattern))
    received = dictionary.describe(tag.MSG_TYPE, message.type)
    return Check(dictionary.label(tag.MSG_TYPE), expected, received, Outcome.FAIL, tag.MSG_TYPE)


def _unexpected(record: Record, expected: str, scope: Scope) -> Item:
    dictionary, message = scope.profile.dictionary, record.message
    number = tag.EXEC_TYPE if tag.EXEC_TYPE in message else tag.MSG_TYPE
    received = dictionary.describe(number, message.get(number))
    check = Check(dictionary.label(number), expected, received, Outcome.FAIL, number)
    return Item(Source.RECEIVED, "unexpected report", [check], record)
