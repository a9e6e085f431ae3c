"""The order line that would send an order, a list, a cross or an item of the inbox again."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from fixdesk.desk.desk import Desk
from fixdesk.errors import FixdeskError
from fixdesk.fix import tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import (
    SECOND,
    ListKind,
    NewOrder,
    OrderType,
    Request,
    SpecialType,
    TimeInForce,
)
from fixdesk.lines.words import quote
from fixdesk.orders.events import CROSS, Ids, RequestKind, Terms
from fixdesk.orders.inbox import InboxItem
from fixdesk.orders.local_list import LocalList
from fixdesk.orders.local_lists import terms_of
from fixdesk.orders.narration import describe_terms
from fixdesk.orders.order import Order
from fixdesk.text import plain
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import plain_words
from fixdesk.venue.encode.layout import PARTY_TAGS, overlaid
from fixdesk.venue.encode.terms import write_words
from fixdesk.venue.orders import EXTENSION_TYPES

# Ids and times are new for each order, and the terms have words of their own.
_NEVER_TYPED = tag.SET_BY_SESSION | {
    *(tag.MSG_TYPE, tag.POSS_DUP_FLAG, tag.CL_ORD_ID, tag.TRANSACT_TIME, tag.LIST_ID),
    *(tag.LIST_SEQ_NO, tag.TOT_NO_ORDERS, tag.NO_ORDERS, tag.NO_SIDES, tag.NO_LEGS),
    *(tag.ORDER_QTY, tag.PRICE, tag.STOP_PX, tag.MIN_QTY, tag.EXPIRE_DATE, tag.EXPIRE_TIME),
}


def order_line(desk: Desk, order: Order, *, whole_list: bool) -> str:
    members = desk.blotter.lists.get(order.list_id, [order])
    if order.list_kind == CROSS:
        return _cross_line(desk, members)
    ids = Ids(order.cl_ord_id, order_id=order.order_id)
    if (item := desk.blotter.inbox.with_leg(ids, order.last_day)) and item.ours:
        return item_line(desk, item)
    if whole_list and (found := desk.blotter.local_lists.of(order)):
        return _local_line(desk, found[0])
    if whole_list and order.list_kind == ListKind.BRACKET:
        return _bracket_line("bracket", _single(desk, members[0]), *map(_asked_for, members[1:]))
    if whole_list:
        return f"{order.list_kind} {' ; '.join(_single(desk, each) for each in members)}"
    return _single(desk, order)


def _local_line(desk: Desk, held: LocalList) -> str:
    """An order that follows another is copied at the size that was typed."""
    first, *others = held.legs
    if held.kind is ListKind.BRACKET:
        exits = (_asked_for(x.orders[-1]) if x.orders else terms_of(x.asked) for x in others)
        return _bracket_line("bracket local", _single(desk, first.orders[0]), *exits)
    return f"{held.kind} local {' ; '.join(_as_typed(desk, leg.asked) for leg in held.legs)}"


def _bracket_line(verb: str, entry: str, target: Terms, stop: Terms) -> str:
    limit = "" if stop.price is None else f" limit {plain(stop.price)}"
    return f"{verb} {entry} target {_figure(target.price)} stop {_figure(stop.stop)}{limit}"


def _as_typed(desk: Desk, order: NewOrder) -> str:
    head = f"{order.side} {plain(order.quantity)} {quote(order.symbol)}"
    booked = [(tag.ACCOUNT, order.account), *write_words(desk.profile, order.words).items()]
    tags = [f"{name}={value and quote(value)}" for name, value in order.tags]
    words = plain_words(desk.profile, booked)
    return _joined([head, describe_terms(terms_of(order)), *words, *tags, _via(order.via)])


def item_line(desk: Desk, item: InboxItem) -> str:
    heads = [
        f"{leg.side} {_figure(leg.quantity)} {quote(leg.symbol)} @ {_figure(leg.price)} "
        f"with {quote(leg.firm)}"
        for leg in item.legs
    ]
    sent = [list(leg.fields) for leg in item.legs]
    message = desk.message_at(item.origin.row) or Message([])
    shared = plain_words(desk.profile, groups.head_of(message, tag.NO_LEGS).fields)
    heads[-1] = _joined([heads[-1], *shared, _via(item.origin.session)])
    return _with_parts(desk, f"{item.verb} ", heads, sent)


def _figure(number: Decimal | None) -> str:
    return "?" if number is None else plain(number)


def _contract(desk: Desk, order: Order) -> list[str]:
    """The symbol, then the tags that tell this contract from others that share it."""
    instruments, contract = desk.profile.instruments, order.stated if order.ours else order.contract
    usual = instruments[contract.symbol].fields
    own = instruments.of(contract).tags
    return [quote(contract.symbol), *(f"{n}={quote(v)}" for n, v in own if usual.get(n) != v)]


def _single(desk: Desk, order: Order) -> str:
    symbol, *tags = _contract(desk, order)
    head = f"{order.side} {plain(order.quantity)} {symbol}"
    head = _joined([head, describe_terms(_asked_for(order)), *tags, _via(order.session)])
    if not (sent := sent_fields(desk, order)):
        account = [(tag.ACCOUNT, order.terms.account or "")]
        return _joined([head, *plain_words(desk.profile, account)])
    return _with_parts(desk, "", [head], [sent])


def _cross_line(desk: Desk, sides: list[Order]) -> str:
    first, profile = sides[0], desk.profile
    rule = profile.venue.orders.words.get("publication")
    sent = [sent_fields(desk, side) for side in sides]
    shared = [pair for pair in sent[0] if rule and pair[0] == rule.tag]
    terms = first.in_force.terms if first.in_force else first.terms
    symbol, *tags = _contract(desk, first)
    head = f"cross {_figure(terms.quantity)} {symbol} @ {_figure(terms.price)}"
    kind = str(terms.type) * (terms.type in profile.language.order_types)
    head = _joined([head, kind, *plain_words(profile, shared), *tags, _via(first.session)])
    return _with_parts(desk, f"{head} ; ", [str(side.side) for side in sides], sent, shared)


def _with_parts(
    desk: Desk,
    lead: str,
    heads: list[str],
    sent: list[list[Field]],
    said_already: Sequence[Field] = (),
) -> str:
    """Whatever was sent that these words would not send must have been typed as a tag."""
    parts = [
        _joined([head, *plain_words(desk.profile, [p for p in fields if p not in said_already])])
        for head, fields in zip(heads, sent, strict=True)
    ]
    try:
        request = desk.profile.language.parse(lead + " ; ".join(parts), ".")
        assert isinstance(request, Request)
        composed = groups.orders_in(desk.profile, Message(desk.compose(request).fields))
    except FixdeskError:
        return lead + " ; ".join(parts)
    return lead + " ; ".join(
        _joined([part, *_typed_tags(desk, fields, list(again.fields))])
        for part, fields, again in zip(parts, sent, composed, strict=False)
    )


def _typed_tags(desk: Desk, sent: list[Field], composed: list[Field]) -> list[str]:
    orders, session = desk.profile.venue.orders, desk.link.config.header
    skipped = _NEVER_TYPED | {each.tag for each in (orders.iceberg, orders.qts) if each}
    before = Message(pair for pair in sent if pair[0] not in skipped and pair not in session)
    now = Message(pair for pair in composed if pair[0] not in skipped)
    differing = {number for number, _ in before.fields if before.all(number) != now.all(number)}
    differing |= PARTY_TAGS if differing & PARTY_TAGS else set()
    typed = [(n, value) for n, value in before.fields if n in differing and MASK not in value]
    left_out = [(n, "") for n, _ in now.fields if n not in before and n not in PARTY_TAGS]
    return [f"{number}={value and quote(value)}" for number, value in typed + left_out]


def sent_fields(desk: Desk, order: Order) -> list[Field]:
    """The order as first sent, with what an amend has changed. An amend omits some tags."""
    first = next((each.sent for each in order.requests if each.kind is RequestKind.NEW), None)
    if first is None or order.in_force in (None, first):
        return list(first.fields) if first else []
    words = {rule.tag for rule in desk.profile.venue.orders.words.values()}
    kept = (dict(first.fields).keys() | words | {tag.TIME_IN_FORCE}) - PARTY_TAGS
    return overlaid(list(first.fields), [pair for pair in order.sent_fields if pair[0] in kept])


def _asked_for(order: Order) -> Terms:
    """A venue may report a market or stop order as the limit order that it became."""
    terms = order.terms
    if order.in_force and (sent := order.in_force.terms).type:
        terms = replace(terms, type=sent.type, price=sent.price, stop=sent.stop)
    if terms.type not in (None, *OrderType, *SpecialType, *EXTENSION_TYPES):
        is_unpriced = terms.price is None and terms.stop is None
        terms = replace(terms, type=OrderType.MARKET if is_unpriced else None)
    return terms if terms.time_in_force in list(TimeInForce) else replace(terms, time_in_force=None)


def _via(session: str) -> str:
    return f"via {SECOND}" if session == SECOND else ""


def _joined(words: list[str]) -> str:
    return " ".join(filter(None, words))
