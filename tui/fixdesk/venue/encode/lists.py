"""What a list's line leaves unsaid: a bracket's exits, and the orders that the desk will hold."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from fixdesk.errors import InputError, NotOfferedError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import ListKind, NewList, NewOrder, OrderType, Side, TypedTags
from fixdesk.orders.requests import Draft
from fixdesk.text import plain
from fixdesk.venue.encode.composer import Composer
from fixdesk.venue.encode.layout import rules_of
from fixdesk.venue.encode.terms import typed_fields, write_words
from fixdesk.venue.profile import TradingProfile

ID_TO_COME = "later"
# The usual rate on spot markets. An exit that leaves room for it is taken to be sized on purpose.
_USUAL_FEE = Decimal("0.001")
_SET_BY_THE_DESK = frozenset({tag.CL_ORD_ID, tag.ORDER_QTY, tag.CASH_ORDER_QTY})
_PRICING = frozenset({tag.ORD_TYPE, tag.PRICE, tag.STOP_PX, tag.TIME_IN_FORCE})
# How an entry is worked, and whether it opens, says nothing of its exits.
_OF_THE_ENTRY_ALONE = frozenset({tag.EXEC_INST, tag.MIN_QTY, tag.SIDE, 77, 111, 210, 211, 1138})
_WORDS_OF_THE_ENTRY_ALONE = ("position", "trigger", "with", "publication", "post")

Asked = TypeVar("Asked", NewList, NewOrder)
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def compose_list(
    asked: NewList, profile: TradingProfile, next_id: Callable[[], str], now: datetime
) -> Draft:
    lists = profile.venue.orders.lists
    if not (asked.local or (lists and asked.kind in lists.kinds)):
        what = "brackets" if asked.kind is ListKind.BRACKET else f"{asked.kind.upper()} lists"
        raise NotOfferedError(
            f'{profile.venue.title} does not offer {what}. Write "{asked.kind} local …" for this '
            "desk to hold the link, which then works only while it is logged on."
        )
    if asked.kind is ListKind.BRACKET:
        require_exits_around(*asked.orders)
        asked = _with_exits_booked_alike(asked, profile)
    composer = Composer(profile, next_id, now)
    draft = _local(asked, profile, composer, now) if asked.local else composer.new_list(asked)
    if lists and not asked.local and asked.kind in lists.warnings:
        draft.warnings.append(lists.warnings[asked.kind])
    draft.warnings += _about_the_entrys_fee(asked, profile)
    if _looks_like_a_bracket(asked):
        text = (
            "the exits of this OPO are not linked: when one fills, the other stays live. To link "
            'them, use "bracket local"'
        )
        draft.warnings.append(text)
        remark = {"text": f"{text[0].upper()}{text[1:]}.", "code": "exits-not-linked"}
        draft.notes.append(("remark", remark))
    return draft


def require_exits_around(entry: NewOrder, target: NewOrder, stop: NewOrder) -> None:
    """An exit on the wrong side would close the position as it opens."""
    price = entry.price if entry.stop is None else entry.stop
    sign, above, below = (1, "above", "below") if entry.side is Side.BUY else (-1, "below", "above")
    for name, one, where, other_name, other in (
        ("target", target.price, above, "entry", price),
        ("stop", stop.stop, below, "entry", price),
        ("target", target.price, above, "stop", stop.stop),
    ):
        way = sign if where == above else -sign
        if one is not None and other is not None and (one - other) * way <= 0:
            raise InputError(
                f"the {name} of a {entry.side} goes {where} its {other_name}, and {plain(one)} is "
                f"not {where} {plain(other)}."
            )
    if stop.price is not None and stop.stop is not None and (stop.price - stop.stop) * sign > 0:
        raise InputError(f"the stop's limit is {above} its stop price, so it might never trade.")


def as_noted(asked: NewList | NewOrder) -> Any:
    return _adapter(type(asked)).dump_python(asked, mode="json", exclude_defaults=True)


def from_note(kind: type[Asked], noted: Any) -> Asked:
    asked: Asked = _adapter(kind).validate_python(noted)
    return asked


def contract_in(profile: TradingProfile, draft: Draft) -> str:
    """By its tags and account, since a name may be defined anew, and a default may change."""
    message = Message(draft.fields)
    tags = [*profile.instruments.contract_in(message).tags]
    tags += [(tag.ACCOUNT, account) for account in message.all(tag.ACCOUNT)]
    return " ".join(f"{number}={value}" for number, value in sorted(tags))


def _about_the_entrys_fee(asked: NewList, profile: TradingProfile) -> list[str]:
    entry, *others = asked.orders
    coin = profile.venue.terms_of(profile.instruments[entry.symbol].fields[tag.SYMBOL]).fee_coin
    sells_it_all = any(
        (x.symbol, x.side) == (entry.symbol, Side.SELL)
        and x.quantity > entry.quantity * (1 - _USUAL_FEE)
        for x in others
    )
    if not (coin and sells_it_all and entry.side is Side.BUY) or asked.kind is ListKind.OCO:
        return []
    return [
        f"if the entry's fee is taken in {coin}, an exit is refused unless the account has other "
        f"{coin}, and the position is then unprotected"
    ]


def _looks_like_a_bracket(asked: NewList) -> bool:
    first, *others = asked.orders
    exits = [x for x in others if x.symbol == first.symbol and x.side is not first.side]
    return asked.kind is ListKind.OPO and len(exits) > 1


def _with_exits_booked_alike(asked: NewList, profile: TradingProfile) -> NewList:
    entry, *exits = asked.orders
    orders, number = profile.venue.orders, profile.dictionary.number
    _refuse_tags(profile, entry, _SET_BY_THE_DESK | _PRICING, "a bracket's words set")
    modifiers = [each.tag for each in (orders.iceberg, orders.qts) if each]
    alone = _OF_THE_ENTRY_ALONE | _PRICING | {*modifiers, *orders.stop_tags, orders.stop_price_tag}
    tags = tuple(pair for pair in entry.tags if number(pair[0]) not in alone)
    words = tuple(
        pair
        for pair in entry.words
        if pair[0] not in _WORDS_OF_THE_ENTRY_ALONE
        and alone.isdisjoint(write_words(profile, (pair,)))
    )
    said = usual_fields(profile, entry.symbol) | write_words(profile, entry.words)
    said |= [pair for pair in typed_fields(profile, entry.tags) if pair[1]]
    effect = undoing(profile, said, reopens=says_close(profile, said))
    tags = (*(pair for pair in tags if str(number(pair[0])) not in dict(effect)), *effect)
    return replace(asked, orders=(entry, *(replace(x, tags=tags, words=words) for x in exits)))


def _position_effect(profile: TradingProfile) -> tuple[int, str, str]:
    """Its tag, and the codes to open and to close. A venue's word may have others than FIX's."""
    word = profile.venue.orders.words.get("position")
    if word and "close" in word.values:
        return word.tag, word.values.get("open", ""), word.values["close"]
    return tag.POSITION_EFFECT, "O", "C"


def says_close(profile: TradingProfile, order: Mapping[int, str]) -> bool:
    number, _, to_close = _position_effect(profile)
    return order.get(number) == to_close


def undoing(profile: TradingProfile, entry: Mapping[int, str], *, reopens: bool) -> TypedTags:
    """PositionEffect (77) for an order that undoes the entry, or a default would open another."""
    number, to_open, to_close = _position_effect(profile)
    is_used = entry.get(number) or "close" in profile.venue.orders.word_values.get("position", ())
    return ((str(number), to_open if reopens else to_close),) if is_used else ()


def usual_fields(profile: TradingProfile, symbol: str) -> dict[int, str]:
    """What a new order has where its line is silent."""
    fixed = rules_of(profile.venue, msgtype.NEW_ORDER).tags
    return fixed | dict(profile.default_tags) | profile.instruments[symbol].fields


def _refuse_tags(profile: TradingProfile, order: NewOrder, tags: frozenset[int], why: str) -> None:
    for number, _ in typed_fields(profile, order.tags):
        if number in tags:
            raise InputError(f"{why} {profile.dictionary.label(number)}. Remove the tag.")


def _local(asked: NewList, profile: TradingProfile, composer: Composer, now: datetime) -> Draft:
    """Its first order, with a note of the whole. It keeps today's default account."""
    account = profile.default_account
    orders = [
        replace(x, via=asked.via, at=None, account=x.account or account) for x in asked.orders
    ]
    if asked.kind is ListKind.OCO:
        # So that the others are there to be canceled, or else are refused in time.
        orders.sort(key=lambda order: order.type is OrderType.MARKET)
    for order in orders:
        _refuse_tags(profile, order, _SET_BY_THE_DESK, "in a local list, the desk sets")
        said = [*typed_fields(profile, order.tags), *write_words(profile, order.words).items()]
        if profile.masker.hide(said) != said:
            raise StoppedError(
                "a local list is kept in the journal, so its line cannot hold a secret. Put that "
                "tag in the profile's [defaults]."
            )
    first, *others = orders
    draft, later = composer.new_order(first), Composer(profile, lambda: ID_TO_COME, now)
    drafts = [draft, *map(later.new_order, others)]
    draft.held = [each.fields for each in drafts[1:]]
    draft.warnings = list(dict.fromkeys(warning for each in drafts for warning in each.warnings))
    note = {
        "list_id": dict(draft.fields)[tag.CL_ORD_ID],
        "asked": as_noted(replace(asked, orders=tuple(orders))),
        "contracts": [contract_in(profile, each) for each in drafts],
    }
    draft.notes.append(("list", note))
    return draft
