"""Judging what the client sent for a step, and binding the step's orders to it."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from fixdesk.cert.cases.case import Case, Pattern, Step
from fixdesk.cert.judge import conduct
from fixdesk.cert.judge.agreement import is_fill, is_leg
from fixdesk.cert.judge.comparing import (
    compare,
    compare_whole,
    failures,
    holds,
    message_types,
    title_of,
    unmet,
)
from fixdesk.cert.judge.recording import CHANGES, Record, parts_of
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import BoundOrder, Listing, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.venue.decode.terms import TermsReader, read_number


def is_about(step: Step, record: Record, scope: Scope, case: Case) -> bool:
    """Whether the message is a try at this step at all, rather than other business."""
    if record in scope.used:
        return False
    pattern = step.sent[0]
    is_about_an_order = bool(pattern.among) or pattern.order in scope.orders
    if is_about_an_order and not order_in(pattern, record, scope):
        return False
    trial = scope.trial()
    if not trial.bind_session(step.session, record.session):
        return False
    if is_about_an_order or not holds(pattern.where, record.message, trial, case.slots):
        return is_about_an_order
    symbols = [{tag.SYMBOL: p.fields[tag.SYMBOL]} for p in step.sent if tag.SYMBOL in p.fields]
    if tag.SYMBOL not in record.message:
        return True
    return not (symbols and failures(compare(symbols[0], record.message, trial, case.slots)))


def order_in(pattern: Pattern, record: Record, scope: Scope) -> BoundOrder | None:
    """Which of the step's orders a request is about. One that names no order is a wrong try."""
    request = record.message
    orders = [
        scope.orders[name] for name in pattern.among or [pattern.order] if name in scope.orders
    ]
    for order in orders:
        if order.chain in record.chains:
            # The last name that it was given knows most about it.
            return next(
                each for each in reversed(scope.orders.values()) if each.chain is order.chain
            )
    names_none = not (request.get(tag.ORIG_CL_ORD_ID) or request.get(tag.ORDER_ID))
    if record.chains or request.type not in CHANGES or not (names_none or record.refusal):
        return None
    return next((o for o in orders if tag.SYMBOL not in request or o.listing.is_in(request)), None)


def judge_request(step: Step, record: Record, scope: Scope, case: Case) -> list[Item]:
    """Against the step's own words, and then against the rules that hold for every request."""
    before = order_in(step.sent[0], record, scope)
    items = judge_shape(step, record, scope, case)
    checks = [check for item in items for check in item.checks]
    items[0].checks += conduct.as_checks(
        _faults(step, record, before, scope), checks, scope.profile
    )
    return items


def _faults(
    step: Step, record: Record, before: BoundOrder | None, scope: Scope
) -> Iterator[conduct.Fault]:
    """A step may ask for a wrong request: by a raw line that is to be rejected, or tag by tag."""
    if step.is_raw and any(map(_is_a_reject, step.expect)):
        return
    invalid = conduct.dialect_faults(step, record.message, scope.profile)
    yield from (fault for fault in invalid if fault[0] not in step.typed)
    found = [*conduct.reused_ids(record, scope)]
    if before and record.message.type in CHANGES:
        found += conduct.reference_faults(before, record, scope.profile)
    if before and record.message.type == msgtype.REPLACE:
        after = scope.orders[step.sent[0].order]
        before = replace(before, filled=_filled_before(before, record))
        found += conduct.amend_faults(step, before, after, scope.profile)
    stated = {number for number, each in step.sent[0].fields.items() if each.is_exact}
    yield from (fault for fault in found if fault[0] not in stated | step.typed)


def _is_a_reject(pattern: Pattern) -> bool:
    kinds = (pattern.fields.get(number) for number in (tag.EXEC_TYPE, tag.ORD_STATUS))
    rejects = {msgtype.REJECT, msgtype.BUSINESS_REJECT, msgtype.CANCEL_REJECT}
    says_rejected = any(term.operand == "8" for each in kinds if each for term in each.terms)
    return says_rejected or not rejects.isdisjoint(message_types(pattern))


def judge_shape(step: Step, record: Record, scope: Scope, case: Case) -> list[Item]:
    scope.bind_session(step.session, record.session)
    scope.request = record
    scope.used.add(record)
    whole, *inner = step.sent
    if whole.order and (order := order_in(whole, record, scope)):
        scope.orders[whole.order] = order
    items = [_judge_part(whole, record.message, record, 0, scope, case)]
    if step.silence:
        items[0].checks.append(conduct.silence(record))
    parts = list(enumerate(parts_of(record.message)))
    if inner and len(parts) != len(inner):
        items[0].checks.append(
            Check("orders in it", str(len(inner)), str(len(parts)), Outcome.FAIL)
        )
    if inner and record.message.type != msgtype.NEW_LIST:
        # A cross states its instrument, price and size once, and either side may come first.
        parts = [(n, Message([*part.fields, *record.message.fields])) for n, part in parts]
        parts = min(
            (parts, parts[::-1]),
            key=lambda way: sum(
                failures(item.checks)
                for item in _judge_parts(inner, way, record, scope.trial(), case)
            ),
        )
    return items + _judge_parts(inner, parts, record, scope, case)


def awaited_request(step: Step, scope: Scope, outcome: Outcome) -> list[Item]:
    return [
        Item(Source.SENT, _title(pattern, scope), unmet(pattern.fields, scope, outcome))
        for pattern in step.sent
    ]


def _title(pattern: Pattern, scope: Scope) -> str:
    return title_of(pattern, scope) if tag.MSG_TYPE in pattern.fields else f"{pattern.order}: order"


def _judge_parts(
    patterns: list[Pattern],
    parts: list[tuple[int, Message]],
    record: Record,
    scope: Scope,
    case: Case,
) -> list[Item]:
    return [
        _judge_part(pattern, part, record, index, scope, case)
        for pattern, (index, part) in zip(patterns, parts, strict=False)
    ]


def _judge_part(
    pattern: Pattern, message: Message, record: Record, index: int, scope: Scope, case: Case
) -> Item:
    if pattern.order in scope.orders or (pattern.order and index < len(record.chains)):
        scope.orders[pattern.order] = _bound(pattern.order, message, record, index, scope)
    checks = compare_whole(pattern, message, scope, case.slots)
    return Item(Source.SENT, _title(pattern, scope), checks, record)


def _bound(name: str, message: Message, record: Record, index: int, scope: Scope) -> BoundOrder:
    order, stated = scope.orders.get(name), read_number(message, tag.ORDER_QTY)
    filled = _filled_before(order, record) if order else Decimal(0)
    terms = TermsReader(scope.profile).terms(message, filled)
    if order is None:
        listing, side = Listing.of(message, scope.profile), message.get(tag.SIDE)
        chain = record.chains[index]
        return BoundOrder(chain, record.session, listing, side, message, terms, terms, stated)
    order = replace(order, sent=message, old=order.terms)
    if message.type != msgtype.REPLACE:
        return order
    return replace(
        order, terms=terms.over(order.terms), stated_quantity=stated or order.stated_quantity
    )


def _filled_before(order: BoundOrder, request: Record) -> Decimal:
    """What the client knew to be filled, which may be more or less than the case has seen."""
    reports = order.chain.replies[order.session]
    known = (each.message for each in reports if each.position < request.position)
    sizes = (read_number(m, tag.LAST_QTY) for m in known if is_fill(m) and not is_leg(m))
    return sum(filter(None, sizes), Decimal(0))
