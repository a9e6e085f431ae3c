"""The order line that would send an order, a list, a cross or a proposal again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from fixdesk.desk.desk import Desk
from fixdesk.errors import FixdeskError
from fixdesk.fix import tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import SECOND, OrderType, Request, SpecialType, TimeInForce
from fixdesk.lines.parser import parse_line
from fixdesk.lines.words import quote
from fixdesk.orders.events import CROSS, Ids, RequestKind, Terms
from fixdesk.orders.narration import describe_terms
from fixdesk.orders.order import Order
from fixdesk.orders.proposals import Proposal
from fixdesk.profile.load import Profile
from fixdesk.text import plain
from fixdesk.venue import groups
from fixdesk.venue.decode.interpreter import list_entries
from fixdesk.venue.encode.layout import ACCOUNT_TYPE, PARTY_TAGS, RULE_80A, overlaid

# Ids and times are new for each order, and the terms have words of their own.
_NEVER_TYPED = tag.SET_BY_SESSION | {
    *(tag.MSG_TYPE, tag.POSS_DUP_FLAG, tag.CL_ORD_ID, tag.TRANSACT_TIME, tag.LIST_ID),
    *(tag.LIST_SEQ_NO, tag.TOT_NO_ORDERS, tag.NO_ORDERS, groups.NO_SIDES, groups.NO_LEGS),
    *(tag.ORDER_QTY, tag.PRICE, tag.STOP_PX, tag.MIN_QTY, tag.EXPIRE_DATE, tag.EXPIRE_TIME),
}
_STAND_ALONE = ("position", "purpose", "publication")
_CLEARING_TEXT = 577
_IN_AN_ORDER = {_CLEARING_TEXT: tag.ACCOUNT, ACCOUNT_TYPE: RULE_80A, groups.LEG_TEXT: tag.TEXT}


def order_line(desk: Desk, order: Order, *, whole_list: bool) -> str:
    members = desk.blotter.lists.get(order.list_id, [order])
    if order.list_kind == CROSS:
        return _cross_line(desk, members)
    ids = Ids(order.cl_ord_id, order_id=order.order_id)
    if (proposal := desk.blotter.inbox.with_leg(ids, order.last_day)) and proposal.ours:
        return proposal_line(desk, proposal)
    if whole_list:
        return f"{order.list_kind} {' ; '.join(_single(desk, each) for each in members)}"
    return _single(desk, order)


def proposal_line(desk: Desk, proposal: Proposal) -> str:
    heads = [
        f"{leg.side} {_figure(leg.quantity)} {quote(leg.symbol)} @ {_figure(leg.price)} "
        f"with {quote(leg.firm)}"
        for leg in proposal.legs
    ]
    sent = [as_an_order(leg.fields) for leg in proposal.legs]
    message = desk.message_at(proposal.origin.row) or Message([])
    shared = plain_words(desk.profile, groups.head_of(message, groups.NO_LEGS).fields)
    heads[-1] = _joined([heads[-1], *shared, _via(proposal.origin.session)])
    return _with_parts(desk, f"{proposal.kind} ", heads, sent)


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
    cpi = "cpi" * (terms.type == SpecialType.CPI)
    head = _joined([head, cpi, *plain_words(profile, shared), *tags, _via(first.session)])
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
        request = parse_line(lead + " ; ".join(parts), ".")
        assert isinstance(request, Request)
        composed = list_entries(Message(desk.compose(request).fields))
    except FixdeskError:
        return lead + " ; ".join(parts)
    return lead + " ; ".join(
        _joined([part, *_typed_tags(desk, fields, as_an_order(again.fields))])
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
    if terms.type not in (None, *OrderType, *SpecialType):
        is_unpriced = terms.price is None and terms.stop is None
        terms = replace(terms, type=OrderType.MARKET if is_unpriced else None)
    return terms if terms.time_in_force in list(TimeInForce) else replace(terms, time_in_force=None)


def _via(session: str) -> str:
    return f"via {SECOND}" if session == SECOND else ""


def _joined(words: list[str]) -> str:
    return " ".join(filter(None, words))


def as_an_order(fields: Iterable[Field]) -> list[Field]:
    """A proposal's leg has tags of its own for the account, the capacity and the text."""
    fields = list(fields)
    is_leg = tag.PARTY_ID in dict(fields) and tag.NO_PARTY_IDS not in dict(fields)
    return [(_IN_AN_ORDER.get(n, n), value) for n, value in fields] if is_leg else fields


def plain_words(profile: Profile, fields: Iterable[Field], *, usual_too: bool = False) -> list[str]:
    """Without `usual_too`, only those in which the order departs from the profile's defaults."""
    message, orders, defaults = Message(fields), profile.venue.orders, profile.settings.defaults
    usual = {tag.ACCOUNT: defaults.account} | orders.stop_tags
    usual = {} if usual_too else usual | dict(profile.numbered(defaults.tags))
    account = message.get(tag.ACCOUNT)
    words = [f"account {quote(account)}"] if account not in ("", usual.get(tag.ACCOUNT)) else []
    for name, rule in orders.words.items():
        code = message.get(rule.tag)
        named = (value for value, its_code in rule.values.items() if its_code == code)
        value = next(named, "") if rule.values else code
        if value and code != usual.get(rule.tag):
            words.append(value if name in _STAND_ALONE else f"{name} {quote(value)}")
    return words
