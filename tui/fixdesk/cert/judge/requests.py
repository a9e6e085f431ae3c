"""Judging what the client sent for a step, and binding the step's orders to it."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.cert.cases.case import Case, Pattern, Step
from fixdesk.cert.judge.comparing import compare, compare_whole, holds, title_of, unmet
from fixdesk.cert.judge.recording import Record, parts_of
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import BoundOrder, Listing, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.venue.decode.terms import TermsReader, read_number


def is_about(step: Step, record: Record, scope: Scope, case: Case) -> bool:
    """Whether the message is a try at this step at all, rather than other business."""
    order = scope.orders.get(step.sent[0].order)
    if record in scope.used or (order and order.chain not in record.chains):
        return False
    trial = scope.copy()
    if not trial.bind_session(step.session, record.session):
        return False
    if order or not holds(step.sent[0].where, record.message, trial, case.slots):
        return bool(order)
    symbols = [{tag.SYMBOL: p.fields[tag.SYMBOL]} for p in step.sent if tag.SYMBOL in p.fields]
    checks = compare(symbols[0], record.message, trial, case.slots) if symbols else []
    return not any(check.outcome.is_failure for check in checks)


def judge_request(step: Step, record: Record, scope: Scope, case: Case) -> list[Item]:
    scope.bind_session(step.session, record.session)
    scope.request = record
    scope.used.add(record)
    whole, *inner = step.sent
    items = [_judge_part(whole, record.message, record, 0, scope, case)]
    parts = parts_of(record.message)
    if inner and len(parts) != len(inner):
        items[0].checks.append(
            Check("orders in it", str(len(inner)), str(len(parts)), Outcome.FAIL)
        )
    for index, (pattern, part) in enumerate(zip(inner, parts, strict=False)):
        # A cross states its instrument, price and size once, ahead of its sides.
        shared = () if record.message.type == msgtype.NEW_LIST else record.message.fields
        items.append(
            _judge_part(pattern, Message([*part.fields, *shared]), record, index, scope, case)
        )
    return items


def awaited_request(step: Step, scope: Scope, outcome: Outcome) -> list[Item]:
    return [
        Item(Source.SENT, _title(pattern, scope), unmet(pattern.fields, scope, outcome))
        for pattern in step.sent
    ]


def _title(pattern: Pattern, scope: Scope) -> str:
    return title_of(pattern, scope) if tag.MSG_TYPE in pattern.fields else f"{pattern.order}: order"


def _judge_part(
    pattern: Pattern, message: Message, record: Record, index: int, scope: Scope, case: Case
) -> Item:
    if pattern.order and index < len(record.chains):
        scope.orders[pattern.order] = _bound(pattern.order, message, record, index, scope)
    checks = compare_whole(pattern, message, scope, case.slots)
    return Item(Source.SENT, _title(pattern, scope), checks, record)


def _bound(name: str, message: Message, record: Record, index: int, scope: Scope) -> BoundOrder:
    order, stated = scope.orders.get(name), read_number(message, tag.ORDER_QTY)
    terms = TermsReader(scope.profile).terms(message, order.filled if order else Decimal(0))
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
