"""Requests to messages, in a venue's dialect."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field
from fixdesk.fix.values import timestamp
from fixdesk.text import plain, trimmed
from fixdesk.trading.commands import (
    Amend,
    Cancel,
    NewList,
    NewOrder,
    OrderType,
    Raw,
    Side,
    TimeInForce,
    TypedTags,
)
from fixdesk.trading.events import Terms
from fixdesk.trading.numbers import read_number
from fixdesk.trading.order import Order
from fixdesk.venue.instruments import IDENTIFYING_TAGS
from fixdesk.venue.model import MessageRules, Modifier
from fixdesk.venue.profile import Profile
from fixdesk.venue.terms import SIDE_CODES

_PARTY_TAGS = frozenset(
    {tag.NO_PARTY_IDS, tag.PARTY_ID, tag.PARTY_ID_SOURCE, tag.PARTY_ROLE, 802, 523, 803}
)
_NOT_CARRIED_OVER = (tag.FRAMING | tag.HEADER) - {tag.SENDER_SUB_ID, 115, 116, 128, 129} | {
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.TRANSACT_TIME, tag.LIST_ID),
    *(tag.LIST_SEQ_NO, tag.TOT_NO_ORDERS, tag.TEXT, tag.ORDER_QTY, tag.PRICE, tag.STOP_PX),
    *(tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.EXPIRE_DATE, tag.MIN_QTY),
}
_SESSION_LINES = {msgtype.LOGON: "logon", msgtype.LOGOUT: "logout", msgtype.SEQUENCE_RESET: "seq"}


@dataclass
class Draft:
    """A message that is ready for the gate. `fields` starts with MsgType."""

    fields: list[Field]
    warnings: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)


class Composer:
    def __init__(self, profile: Profile, next_id: Callable[[], str], now: datetime) -> None:
        self._profile = profile
        self._venue = profile.venue
        self._next_id = next_id
        self._now = timestamp(now, profile.venue.protocol.milliseconds)

    def new_order(self, order: NewOrder) -> Draft:
        defaults = self._profile.settings.defaults
        terms = Terms(
            *(order.quantity, order.type, order.price, order.stop, order.show, order.qts),
            *(order.minimum, order.time_in_force, order.expires),
        )
        own = {tag.CL_ORD_ID: self._next_id(), tag.ACCOUNT: order.account or defaults.account}
        own |= self._instrument(order.symbol, order.side) | self._terms(terms)
        self._require_support(msgtype.NEW_ORDER, order)
        standing = [*self._profile.numbered(defaults.tags), *self._parties()]
        if order.account:
            standing.append((tag.ACCOUNT, order.account))
        draft = self._finish(msgtype.NEW_ORDER, own, standing, order.tags, order.symbol)
        if order.name:
            draft.names[dict(draft.fields).get(tag.CL_ORD_ID, "")] = order.name
        return draft

    def new_list(self, orders: NewList) -> Draft:
        lists = self._venue.orders.lists
        if not lists or orders.kind not in lists.kinds:
            raise self._unsupported(f"{orders.kind.upper()} lists")
        count = str(len(orders.orders))
        own = {tag.LIST_ID: self._next_id(), lists.tag: lists.kinds[orders.kind]}
        own |= self._rules(msgtype.NEW_LIST).tags | {tag.TOT_NO_ORDERS: count, tag.NO_ORDERS: count}
        draft = Draft([(tag.MSG_TYPE, msgtype.NEW_LIST), *own.items()])
        for position, order in enumerate(orders.orders, 1):
            leg = self.new_order(order)
            first, *rest = leg.fields[1:]
            draft.fields += [first, (tag.LIST_SEQ_NO, str(position)), *rest]
            draft.warnings += leg.warnings
            draft.names |= leg.names
        return draft

    def amend(self, order: Order, amend: Amend) -> Draft:
        quantity = amend.quantity if amend.leaves is None else order.filled + amend.leaves
        changes = Terms(quantity, None, amend.price, amend.stop, amend.show, amend.qts)
        changes = replace(changes, time_in_force=amend.time_in_force, expires=amend.expires)
        terms = changes.over(order.terms)
        if amend.price is not None or amend.stop is not None:
            terms = replace(terms, type=_type_with_prices(order, amend))
        self._check_amend(order, terms)
        own = self._reference(order) | self._terms(terms) | self._carried(order, {tag.SIDE})
        own[tag.EXEC_INST] = dict(order.sent_fields).get(tag.EXEC_INST, own.get(tag.EXEC_INST, ""))
        self._require_support(msgtype.REPLACE, amend)
        modifiers = (self._venue.orders.iceberg, self._venue.orders.qts)
        skipped = _NOT_CARRIED_OVER | own.keys() | {each.tag for each in modifiers if each}
        earlier = order.sent_fields or self._default_fields()
        carried = [pair for pair in earlier if pair[0] not in skipped - _PARTY_TAGS]
        standing = self._tolerated(msgtype.REPLACE, carried)
        return self._finish(msgtype.REPLACE, own, standing, amend.tags, order.symbol)

    def cancel(self, order: Order, cancel: Cancel) -> Draft:
        own = self._reference(order) | {tag.ORDER_QTY: trimmed(order.quantity)}
        own |= self._carried(order, {tag.SIDE})
        standing = self._identifying(msgtype.CANCEL, order)
        return self._finish(msgtype.CANCEL, own, standing, cancel.tags, order.symbol)

    def status(self, order: Order) -> Draft:
        own = self._reference(order, msgtype.STATUS_REQUEST) | self._carried(order, {tag.SIDE})
        standing = self._identifying(msgtype.STATUS_REQUEST, order)
        return self._finish(msgtype.STATUS_REQUEST, own, standing, (), order.symbol)

    def mass_status(self) -> Draft:
        rule = self._venue.orders.mass_status
        if rule is None:
            raise self._unsupported("a status request for all orders")
        return self._finish(rule.type, {rule.id_tag: self._next_id()}, [], (), "")

    def raw(self, raw: Raw) -> Draft:
        fields = [(self._profile.dictionary.number(name), value) for name, value in raw.tags]
        fields = [(n, value) for n, value in fields if value and n not in tag.SET_BY_SESSION]
        types = [value for number, value in fields if number == tag.MSG_TYPE]
        if len(types) != 1:
            raise InputError("a raw message needs one MsgType (35), as in: raw 35=R|131=Q1")
        if line := _SESSION_LINES.get(types[0]):
            raise StoppedError(f'35={types[0]} would derail the session. Use the "{line}" line.')
        if any(number in (tag.POSS_DUP_FLAG, tag.ORIG_SENDING_TIME) for number, _ in fields):
            raise StoppedError("only the session marks a message as resent. Remove 43 and 122.")
        body = [pair for pair in fields if pair[0] != tag.MSG_TYPE]
        return Draft([(tag.MSG_TYPE, types[0]), *body])

    def typed(self, tags: TypedTags) -> list[Field]:
        dictionary, fields = self._profile.dictionary, []
        for name, value in tags:
            number = dictionary.number(name)
            if number in tag.SET_BY_SESSION | {tag.MSG_TYPE, tag.POSS_DUP_FLAG}:
                raise InputError(f"{dictionary.label(number)} is set by the session. Remove it.")
            if value and dictionary.is_decimal(number):
                try:
                    value = plain(read_number(value, self._profile.decimal_mark))
                except InputError as error:
                    raise InputError(f"{dictionary.label(number)}: {error}") from None
            fields.append((number, value))
        return fields

    def _rules(self, message_type: str) -> MessageRules:
        return self._venue.messages.get(message_type, MessageRules())

    def _unsupported(self, feature: str) -> StoppedError:
        return StoppedError(f"{self._venue.title} does not offer {feature}.")

    def _instrument(self, symbol: str, side: Side | None) -> dict[int, str]:
        fields = self._profile.instruments[symbol].fields
        return fields | {tag.SIDE: SIDE_CODES[side] if side else "", tag.TRANSACT_TIME: self._now}

    def _reference(self, order: Order, message_type: str = msgtype.CANCEL) -> dict[int, str]:
        if message_type == msgtype.STATUS_REQUEST:
            own = {tag.CL_ORD_ID: order.cl_ord_id}
        else:
            own = {tag.CL_ORD_ID: self._next_id(), tag.ORIG_CL_ORD_ID: order.cl_ord_id or "NONE"}
        needs_order_id = tag.ORDER_ID in self._rules(message_type).required
        own[tag.ORDER_ID] = order.order_id or ("NONE" if needs_order_id else "")
        account = dict(order.sent_fields).get(tag.ACCOUNT) or order.terms.account
        own[tag.ACCOUNT] = account or (
            "" if order.ours else self._profile.settings.defaults.account
        )
        instrument = self._instrument(order.symbol, order.side)
        return own | instrument | self._carried(order, instrument.keys() - {tag.TRANSACT_TIME})

    def _carried(self, order: Order, numbers: Iterable[int]) -> dict[int, str]:
        sent = dict(order.sent_fields)
        return {number: sent[number] for number in numbers if number in sent}

    def _identifying(self, message_type: str, order: Order) -> list[Field]:
        """What the order was sent with that the venue needs again to find it."""
        rules = self._rules(message_type)
        wanted = IDENTIFYING_TAGS | _PARTY_TAGS | (tag.HEADER - _NOT_CARRIED_OVER)
        if self._venue.orders.refuses_unlisted_tags:
            wanted |= set(rules.required) - _NOT_CARRIED_OVER
        earlier = order.sent_fields or self._default_fields()
        return self._tolerated(message_type, [pair for pair in earlier if pair[0] in wanted])

    def _tolerated(self, message_type: str, fields: list[Field]) -> list[Field]:
        return [pair for pair in fields if not self._is_unlisted(message_type, pair[0])]

    def _is_unlisted(self, message_type: str, number: int) -> bool:
        strict = self._venue.orders.refuses_unlisted_tags and number not in tag.HEADER
        return strict and not self._rules(message_type).lists(number)

    def _default_fields(self) -> tuple[Field, ...]:
        return (*self._profile.numbered(self._profile.settings.defaults.tags), *self._parties())

    def _parties(self) -> list[Field]:
        parties = self._profile.settings.defaults.parties
        fields = [(tag.NO_PARTY_IDS, str(len(parties)))] if parties else []
        for party in parties:
            fields += [(tag.PARTY_ID, party.id), (tag.PARTY_ID_SOURCE, party.source)]
            fields.append((tag.PARTY_ROLE, str(party.role)))
        return fields

    def _terms(self, terms: Terms) -> dict[int, str]:
        orders = self._venue.orders
        self._check_whole(terms)
        fields = {
            tag.ORDER_QTY: _written(terms.quantity),
            tag.ORD_TYPE: self._code(tag.ORD_TYPE, terms.type, orders.types.items()),
            tag.PRICE: "" if terms.type in ("market", "stop") else _written(terms.price),
            tag.STOP_PX: "" if terms.type in ("market", "limit") else _written(terms.stop),
            tag.TIME_IN_FORCE: self._code(
                tag.TIME_IN_FORCE, terms.time_in_force, orders.time_in_force.items()
            ),
            tag.MIN_QTY: _written(terms.minimum),
        }
        if terms.expires and terms.time_in_force == TimeInForce.GTD:
            end_of_day = "-23:59:59" if orders.expire_tag == tag.EXPIRE_TIME else ""
            fields[orders.expire_tag] = f"{terms.expires:%Y%m%d}{end_of_day}"
        instructions = []
        for what, modifier, size in (
            ("iceberg orders", orders.iceberg, terms.show),
            ("quantity-triggered stops", orders.qts, terms.qts),
        ):
            if size is not None:
                modifier = self._usable(what, modifier, terms)
                fields[modifier.tag] = plain(size)
                instructions.append(modifier.exec_inst)
        return fields | {tag.EXEC_INST: " ".join(filter(None, instructions))}

    def _code(self, number: int, name: str | None, codes: Iterable[tuple[str, str]]) -> str:
        """`name` is one of ours, or how an order sent with typed tags was read back."""
        meanings = self._profile.dictionary.meanings(number)
        known = {meaning: code for code, meaning in meanings.items()} | dict(codes)
        if name is None or name in known:
            return known.get(name or "", "")
        if name.startswith(f"{number}="):
            return name.partition("=")[2]
        raise self._unsupported(f"{name.replace('_', ' ')} orders")

    def _usable(self, what: str, modifier: Modifier | None, terms: Terms) -> Modifier:
        if modifier is None:
            raise self._unsupported(what)
        if terms.type not in modifier.types:
            allowed = " or ".join(modifier.types).replace("_", " ")
        elif (terms.time_in_force or TimeInForce.DAY) not in modifier.time_in_force:
            allowed = " or ".join(modifier.time_in_force)
        else:
            return modifier
        raise StoppedError(f"at {self._venue.title}, {what} must be {allowed} orders.")

    def _check_whole(self, terms: Terms) -> None:
        for size in (terms.quantity, terms.show, terms.qts, terms.minimum):
            if self._venue.orders.whole_quantities and size and size != size.to_integral_value():
                raise StoppedError(f"{self._venue.title} takes whole quantities, not {size}.")

    def _require_support(self, message_type: str, request: NewOrder | Amend) -> None:
        """What the user spelled out is sent or refused, never dropped."""
        rules = self._rules(message_type)
        asked = {tag.STOP_PX: request.stop, tag.TIME_IN_FORCE: request.time_in_force}
        if isinstance(request, NewOrder):
            asked[tag.MIN_QTY] = request.minimum
        for number, value in asked.items():
            if value is not None and not rules.lists(number):
                raise self._unsupported(f"{self._profile.dictionary.label(number)} on this message")

    def _check_amend(self, order: Order, terms: Terms) -> None:
        if terms.quantity is not None and terms.quantity < order.filled:
            raise StoppedError(
                f"qty is the new total, and {trimmed(terms.quantity)} is below the "
                f'{trimmed(order.filled)} already filled. To say what should remain, use "leaves".'
            )
        if terms.type != order.terms.type and not self._rules(msgtype.REPLACE).lists(tag.ORD_TYPE):
            raise self._unsupported("a change of order type. Cancel it and place another")
        iceberg = self._venue.orders.iceberg
        needs_instruction = terms.show and not order.terms.show and iceberg and iceberg.exec_inst
        if needs_instruction and not self._rules(msgtype.REPLACE).lists(tag.EXEC_INST):
            raise self._unsupported("turning an order into an iceberg")

    def _finish(
        self,
        message_type: str,
        own: dict[int, str],
        standing: list[Field],
        tags: TypedTags,
        symbol: str,
    ) -> Draft:
        """Our own fields where the venue lists them, then the profile's, then the typed ones."""
        rules, typed = self._rules(message_type), self.typed(tags)
        instrument = self._profile.instruments[symbol].fields if symbol else {}
        fields = [
            (number, value)
            for number, value in (own | rules.tags).items()
            if rules.lists(number) or (number in instrument and number != tag.SYMBOL)
        ]
        fields = _overlaid(_overlaid(fields, standing), typed)
        fields = [(number, value) for number, value in fields if value]
        draft = Draft([(tag.MSG_TYPE, message_type), *fields])
        label, title = self._profile.dictionary.label, self._venue.title
        for number in rules.required:
            if number in dict(fields):
                continue
            if number not in dict([*typed, *standing]):
                fix = f"Add {number}=VALUE to the line, or to tags in the profile's [defaults]."
                if number == tag.NO_PARTY_IDS:
                    fix = 'Add parties = [{ id = "ID", role = ROLE }] to the profile\'s [defaults].'
                if number == tag.ACCOUNT:
                    fix = 'Add "account ID" to the line, or account to the profile\'s [defaults].'
                raise StoppedError(f"{title} needs {label(number)}. {fix}")
            draft.warnings.append(f"{label(number)} was left out, though {title} requires it")
        draft.warnings += [
            f"{title} does not list {label(number)} for this message, and may refuse it"
            for number in dict(fields)
            if self._is_unlisted(message_type, number)
        ]
        return draft


def _written(number: Decimal | None) -> str:
    return "" if number is None else plain(number)


def _type_with_prices(order: Order, amend: Amend) -> OrderType | str | None:
    if order.terms.type not in list(OrderType):
        return order.terms.type
    limited = amend.price is not None or order.terms.type in ("limit", "stop_limit")
    if amend.stop is not None or order.terms.type in ("stop", "stop_limit"):
        return OrderType.STOP_LIMIT if limited else OrderType.STOP
    return OrderType.LIMIT


def _overlaid(fields: list[Field], changes: list[Field]) -> list[Field]:
    """A change takes its tag's place; a new or repeated tag follows in the order given."""
    if any(number == tag.NO_PARTY_IDS for number, _ in changes):
        fields = [pair for pair in fields if pair[0] not in _PARTY_TAGS]
    result = list(fields)
    places = {number: index for index, (number, _) in reversed(list(enumerate(fields)))}
    for number, value in changes:
        if number in places:
            result[places[number]] = (number, value)
        else:
            result.append((number, value))
    return result
