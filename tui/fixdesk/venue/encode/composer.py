"""Requests to messages, in a venue's dialect."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import code_for
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import (
    Amend,
    Cancel,
    NewList,
    NewOrder,
    OrderType,
    Raw,
    Side,
    SpecialType,
    TimeInForce,
    TypedTags,
)
from fixdesk.lines.numbers import SIGNS
from fixdesk.lines.options import signed_price
from fixdesk.lines.words import quote
from fixdesk.orders.events import RequestKind, Terms
from fixdesk.orders.order import Order
from fixdesk.orders.requests import Draft
from fixdesk.text import plain, trimmed
from fixdesk.venue.decode.terms import SIDE_CODES, UNPRICED, read_side
from fixdesk.venue.encode.layout import PARTY_TAGS, Layout, overlaid, rules_of
from fixdesk.venue.encode.terms import (
    ROUTING,
    SUB_IDS,
    routing_fields,
    typed_fields,
    unsupported,
    write_terms,
    write_words,
    written_size,
)
from fixdesk.venue.instrument_rules import is_spread, rules_for
from fixdesk.venue.instruments import EXERCISE_STYLE, IDENTIFYING_TAGS
from fixdesk.venue.profile import TradingProfile

_NOT_CARRIED_OVER = (tag.FRAMING | tag.HEADER) - ROUTING | {
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.TRANSACT_TIME, tag.LIST_ID),
    *(tag.LIST_SEQ_NO, tag.TOT_NO_ORDERS, tag.TEXT, tag.ORDER_QTY, tag.PRICE, tag.STOP_PX),
    *(tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.EXPIRE_DATE, tag.MIN_QTY),
}
_SESSION_LINES = {msgtype.LOGON: "logon", msgtype.LOGOUT: "logout", msgtype.SEQUENCE_RESET: "seq"}


class Composer:
    def __init__(self, profile: TradingProfile, next_id: Callable[[], str], now: datetime) -> None:
        self._profile = profile
        self._venue = profile.venue
        self._next_id = next_id
        self._now = timestamp(now, profile.venue.protocol.milliseconds)

    def new_order(self, order: NewOrder) -> Draft:
        terms = Terms(
            *(
                order.quantity,
                order.special or order.type,
                order.price,
                order.stop,
                order.show,
                order.qts,
            ),
            *(order.minimum, order.time_in_force, order.expires),
        )
        own = {tag.CL_ORD_ID: self._next_id(), tag.ACCOUNT: order.account}
        instrument = self._profile.instruments[order.symbol].fields
        own |= instrument | self._side_and_time(order.side) | write_terms(self._profile, terms)
        self._require_support(msgtype.NEW_ORDER, order)
        account = (tag.ACCOUNT, self._profile.default_account)
        standing = overlaid([account, *self._stop_fields(own)], list(self._default_fields()))
        spoken = write_words(self._venue, order.words)
        draft = self._finish(msgtype.NEW_ORDER, own, standing, order.tags, instrument, spoken)
        if (side := read_side(Message(draft.fields))) not in (None, order.side):
            raise InputError(
                f'the line says "{order.side}", and its Side (54) says {side}. Remove one of them.'
            )
        if order.special is SpecialType.COMMITTED:
            self._require_other_firm(order, draft)
        if order.name:
            draft.names[dict(draft.fields).get(tag.CL_ORD_ID, "")] = order.name
        return draft

    def new_list(self, orders: NewList) -> Draft:
        lists = self._venue.orders.lists
        if not lists or orders.kind not in lists.kinds:
            raise unsupported(self._venue, f"{orders.kind.upper()} lists")
        count = str(len(orders.orders))
        own = {tag.LIST_ID: self._next_id(), lists.tag: lists.kinds[orders.kind]}
        own |= rules_of(self._venue, msgtype.NEW_LIST).tags | {
            tag.TOT_NO_ORDERS: count,
            tag.NO_ORDERS: count,
        }
        draft = Draft([(tag.MSG_TYPE, msgtype.NEW_LIST), *own.items()])
        legs = [self.new_order(order) for order in orders.orders]
        header, *others = ({n: v for n, v in leg.fields[1:] if n in tag.HEADER} for leg in legs)
        for number, value in (pair for other in others for pair in other.items()):
            if header.setdefault(number, value) != value:
                label = self._profile.dictionary.label(number)
                raise InputError(f"a list has one {label}. Give each of its orders the same.")
        draft.fields[1:1] = header.items()
        for position, leg in enumerate(legs, 1):
            first, *rest = (pair for pair in leg.fields if pair[0] not in tag.HEADER)
            draft.fields += [first, (tag.LIST_SEQ_NO, str(position)), *rest]
            draft.warnings += leg.warnings
            draft.names |= leg.names
        return draft

    def amend(self, order: Order, amend: Amend) -> Draft:
        self._refuse_two_readings(order, amend)
        amend = self._moved(order, amend) if amend.ticks else amend
        quantity = amend.quantity if amend.leaves is None else order.filled + amend.leaves
        counts_remaining = self._venue.orders.replace_quantity == "remaining"
        if counts_remaining and quantity is None:
            # After a bust, what is open is less than the total without its fills.
            quantity = order.filled + order.leaves
        changes = Terms(quantity, None, amend.price, amend.stop, amend.show, amend.qts)
        changes = replace(changes, time_in_force=amend.time_in_force, expires=amend.expires)
        terms = changes.over(order.terms)
        if amend.price is not None or amend.stop is not None:
            terms = replace(terms, type=_type_with_prices(order, amend))
        if amend.qts is None and terms.type in (OrderType.MARKET, OrderType.LIMIT):
            # A stop that has fired may be reported as the order that it became.
            terms = replace(terms, qts=None)
        self._check_amend(order, terms)
        if counts_remaining:
            terms = replace(terms, quantity=_remainder(order, terms))
        own = self._reference(order, msgtype.REPLACE) | write_terms(self._profile, terms)
        own |= self._carried(order, {tag.SIDE})
        if terms.time_in_force == TimeInForce.GTD and not amend.expires:
            own |= self._carried(order, {self._venue.orders.expire_tag})
        self._require_support(msgtype.REPLACE, amend)
        modifiers = (self._venue.orders.iceberg, self._venue.orders.qts)
        skipped = _NOT_CARRIED_OVER | own.keys() | {each.tag for each in modifiers if each}
        skipped = skipped - {tag.EXEC_INST} | ({tag.EXPIRE_TIME} if amend.time_in_force else set())
        earlier = self._earlier_fields(order)
        carried = [pair for pair in earlier if pair[0] not in skipped]
        carried += [
            pair for pair in self._profile.default_tags if pair[0] == tag.TEXT and pair in earlier
        ]
        if order.list_id:
            # What a list's orders remember of it has no header.
            carried = overlaid(routing_fields(self._profile), carried)
        taken_off = dict.fromkeys(self._taken_off(order, amend), "")
        own |= taken_off
        carried += [*self._left_out(order), *taken_off.items()]
        if not own[tag.STOP_PX]:
            carried = [pair for pair in carried if pair[0] not in self._venue.orders.stop_tags]
        standing = Layout(self._profile, msgtype.REPLACE).tolerated(carried)
        standing = overlaid(self._stop_fields(own), standing) if own[tag.STOP_PX] else standing
        spoken = write_words(self._venue, amend.words)
        instrument = self._instrument_of(order, msgtype.REPLACE)
        draft = self._finish(msgtype.REPLACE, own, standing, amend.tags, instrument, spoken)
        side = read_side(Message(draft.fields))
        # On a test profile, this is how to see a venue refuse it.
        if self._profile.live and order.side and side not in (None, order.side):
            raise InputError(
                f"order {order.label} is a {order.side}, and this Side (54) says {side}. "
                "Cancel it and place another."
            )
        return draft

    def cancel(self, order: Order, cancel: Cancel) -> Draft:
        total = order.terms.quantity if self._venue.orders.replace_quantity == "total" else None
        own = self._reference(order, msgtype.CANCEL) | {tag.ORDER_QTY: written_size(total)}
        own |= self._carried(order, {tag.SIDE})
        standing = self._identifying(msgtype.CANCEL, order)
        instrument = self._instrument_of(order, msgtype.CANCEL)
        return self._finish(msgtype.CANCEL, own, standing, cancel.tags, instrument)

    def status(self, order: Order) -> Draft:
        if msgtype.STATUS_REQUEST not in self._venue.messages and self._venue.orders.mass_status:
            return self.mass_status()
        own = self._reference(order, msgtype.STATUS_REQUEST) | self._carried(order, {tag.SIDE})
        standing = self._identifying(msgtype.STATUS_REQUEST, order)
        instrument = self._instrument_of(order, msgtype.STATUS_REQUEST)
        return self._finish(msgtype.STATUS_REQUEST, own, standing, (), instrument)

    def mass_status(self) -> Draft:
        rule = self._venue.orders.mass_status
        if rule is None:
            raise unsupported(self._venue, "a status request for all orders")
        # In this message's body, a default would narrow the question.
        header = [
            x
            for x in routing_fields(self._profile)
            if not (rule.refuses_sub_ids and x[0] in SUB_IDS)
        ]
        return self._finish(rule.type, {rule.id_tag: self._next_id()}, header, (), {})

    def raw(self, raw: Raw) -> Draft:
        dictionary = self._profile.dictionary
        fields = [(dictionary.number(name), value) for name, value in raw.tags]
        fields = [(n, value) for n, value in fields if value and n not in tag.SET_BY_SESSION]
        fields = [(n, self._raw_code(n, value, raw.force)) for n, value in fields]
        types = [value for number, value in fields if number == tag.MSG_TYPE]
        if len(types) != 1:
            raise InputError("a raw message needs one MsgType (35), as in: raw 35=R|131=Q1")
        if line := _SESSION_LINES.get(types[0]):
            raise StoppedError(f'35={types[0]} would derail the session. Use the "{line}" line.')
        if any(number in (tag.POSS_DUP_FLAG, tag.ORIG_SENDING_TIME) for number, _ in fields):
            raise StoppedError("only the session marks a message as resent. Remove 43 and 122.")
        body = [pair for pair in fields if pair[0] != tag.MSG_TYPE]
        return Draft([(tag.MSG_TYPE, types[0]), *body])

    def _raw_code(self, number: int, value: str, force: bool) -> str:
        try:
            return code_for(self._profile.dictionary, number, value)
        except InputError:
            if force:
                return value
            raise

    def _refuse_two_readings(self, order: Order, amend: Amend) -> None:
        """A sign may mean a step from where the order stands."""
        terms, dictionary = order.terms, self._profile.dictionary
        for name, value in amend.tags:
            number = dictionary.number(name)
            if number in (tag.PRICE, tag.STOP_PX) and value.startswith("+"):
                raise InputError(signed_price(value, f"{name}={value[1:]}"))
            if number == tag.ORDER_QTY and value.startswith(SIGNS):
                raise InputError(
                    f'"{value}" could be a change or the new quantity. Give that with no sign.'
                )
        if amend.has_minus and not self._trades_below_zero(order):
            for number, price in ((tag.PRICE, amend.price), (tag.STOP_PX, amend.stop)):
                if price is not None and price.is_signed():
                    raise InputError(signed_price(plain(price), f"{number}={plain(price)}"))
        if terms.type == OrderType.STOP and amend.price is not None and amend.stop is None:
            typed, stop = plain(amend.price), plain(terms.stop or Decimal(0))
            raise InputError(
                f'order {order.label} is a stop with no limit price. To move it, type "stop '
                f'{typed}". To give it a limit, type "stop {stop} price {typed}".'
            )

    def _moved(self, order: Order, amend: Amend) -> Amend:
        """A stop limit keeps the distance between its two prices."""
        terms = order.terms
        price = None if terms.type in UNPRICED else terms.price
        stop = None if terms.type in (OrderType.MARKET, OrderType.LIMIT) else terms.stop
        if price is None and stop is None:
            raise StoppedError(f"order {order.label} has no price to move.")
        if {tag.PRICE, tag.STOP_PX} & dict(typed_fields(self._profile, amend.tags)).keys():
            raise InputError('give a new price, or "up" or "down", not both.')
        if not (tick := rules_for(self._profile, order.stated).tick):
            raise StoppedError(
                f"the tick of {order.symbol} is not known. Give the new price, or define it: "
                f"instrument {quote(order.stated.symbol)} tick 0.01"
            )
        price, stop = (
            each if each is None else each + amend.ticks * tick for each in (price, stop)
        )
        lowest = min(each for each in (price, stop) if each is not None)
        if lowest <= 0 and not self._trades_below_zero(order):
            raise StoppedError(f"that would take order {order.label} to {plain(lowest)}.")
        return replace(amend, price=price, stop=stop)

    def _trades_below_zero(self, order: Order) -> bool:
        rules = rules_for(self._profile, order.stated)
        if order.is_strategy or rules.legs or is_spread(order.stated):
            return True
        prices = (order.terms.price, order.terms.stop, rules.reference_price)
        return any(price is not None and price <= 0 for price in prices)

    def _stop_fields(self, own: dict[int, str]) -> list[Field]:
        return list(self._venue.orders.stop_tags.items()) if own[tag.STOP_PX] else []

    def _require_other_firm(self, order: NewOrder, draft: Draft) -> None:
        word = self._venue.orders.words.get("with")
        if word is None or word.tag in dict(draft.fields):
            return
        if not (order.force or word.tag in dict(typed_fields(self._profile, order.tags))):
            raise StoppedError('a committed order names the other firm. Add "with FIRM".')
        label = self._profile.dictionary.label(word.tag)
        draft.warnings.append(f"{label} was left out, though a committed order requires it")

    def _side_and_time(self, side: Side | None) -> dict[int, str]:
        return {tag.SIDE: SIDE_CODES[side] if side else "", tag.TRANSACT_TIME: self._now}

    def _instrument_of(self, order: Order, message_type: str) -> dict[int, str]:
        """As we sent it. For another's order, what its reports say and this request may carry."""
        defined = self._profile.instruments[order.stated.symbol].fields
        if sent := dict(self._sent_fields(order)):
            return {number: sent.get(number, "") for number in defined}
        layout = Layout(self._profile, message_type)
        reported = self._profile.instruments.of(order.contract).fields
        return {n: value for n, value in reported.items() if n in defined or layout.may_carry(n)}

    def _reference(self, order: Order, message_type: str) -> dict[int, str]:
        if message_type == msgtype.STATUS_REQUEST:
            own = {tag.CL_ORD_ID: order.cl_ord_id}
        else:
            own = {tag.CL_ORD_ID: self._next_id(), tag.ORIG_CL_ORD_ID: order.cl_ord_id or "NONE"}
        needs_order_id = tag.ORDER_ID in rules_of(self._venue, message_type).required
        own[tag.ORDER_ID] = order.order_id or ("NONE" if needs_order_id else "")
        account = dict(self._sent_fields(order)).get(tag.ACCOUNT) or order.terms.account
        own[tag.ACCOUNT] = account or ("" if order.ours else self._profile.default_account)
        own |= self._profile.instruments[order.stated.symbol].fields
        return own | self._side_and_time(order.side) | self._instrument_of(order, message_type)

    def _left_out(self, order: Order) -> list[Field]:
        """What we put on an order unasked, and this one went without. Each has no value."""
        if not order.sent_fields:
            return []
        usual = (
            rules_of(self._venue, msgtype.NEW_ORDER).tags
            | self._profile.instruments[order.stated.symbol].fields
        )
        sent = dict(self._earlier_fields(order))
        return [(number, "") for number in usual if number not in sent]

    def _taken_off(self, order: Order, amend: Amend) -> set[int]:
        """Terms that an earlier amend left out, as by `59=`, and this one does not ask for."""
        orders, terms = self._venue.orders, {tag.ACCOUNT}
        if not amend.time_in_force:
            terms |= {tag.TIME_IN_FORCE, orders.expire_tag, tag.MIN_QTY}
        for modifier, size in ((orders.iceberg, amend.show), (orders.qts, amend.qts)):
            if modifier and size is None:
                terms.add(modifier.tag)
        once = {number for each in order.requests for number, _ in each.sent.fields}
        latest = dict(self._sent_fields(order))
        return (terms & once) - latest.keys() if latest else set()

    def _carried(self, order: Order, numbers: Iterable[int]) -> dict[int, str]:
        sent = dict(self._sent_fields(order))
        return {number: sent[number] for number in numbers if number in sent}

    def _identifying(self, message_type: str, order: Order) -> list[Field]:
        """What the venue needs again to find the order, and the defaults that fit this request."""
        rules, layout = rules_of(self._venue, message_type), Layout(self._profile, message_type)
        unfit = (_NOT_CARRIED_OVER - {tag.TEXT}) | IDENTIFYING_TAGS | PARTY_TAGS
        unfit |= {tag.ACCOUNT, tag.SYMBOL, tag.SIDE}
        defaults = [
            x for x in self._profile.default_tags if x[0] not in unfit and layout.may_carry(x[0])
        ]
        wanted = IDENTIFYING_TAGS | PARTY_TAGS | ROUTING
        wanted |= {n for n, _ in order.stated.tags if n not in wanted and layout.may_carry(n)}
        wanted |= {*rules.required, *rules.optional, *dict(defaults)} - unfit - {tag.TEXT}
        earlier = [pair for pair in self._earlier_fields(order) if pair[0] in wanted]
        left_out = [pair for pair in self._left_out(order) if pair[0] not in rules.tags]
        return layout.tolerated(overlaid(defaults, earlier) + left_out)

    def _earlier_fields(self, order: Order) -> list[Field]:
        return self._sent_fields(order) or list(self._default_fields())

    def _sent_fields(self, order: Order) -> list[Field]:
        """The order or its last amend, with what only the order itself could carry."""
        latest = self._unmasked(order, order.sent_fields)
        first = next((each.sent for each in order.requests if each.kind is RequestKind.NEW), None)
        if first is None or first is order.in_force:
            return latest
        opening = self._unmasked(order, first.fields)
        known = dict([*Layout(self._profile, msgtype.REPLACE).tolerated(opening), *latest])
        return [*latest, *(pair for pair in opening if pair[0] not in known)]

    def _unmasked(self, order: Order, journalled: Sequence[Field]) -> list[Field]:
        """The journal keeps no secret, so one that is masked comes from memory or the profile."""
        account = (tag.ACCOUNT, self._profile.default_account)
        usual = [
            account,
            *self._profile.instruments[order.stated.symbol].tags,
            *self._default_fields(),
        ]
        return self._profile.masker.restored(journalled, usual)

    def _without_masks(
        self, message_type: str, fields: list[Field], tags: TypedTags
    ) -> list[Field]:
        """A secret that was typed in an earlier run is lost. A cancel must go all the same."""
        lost = {n for n, value in fields if value.startswith(MASK) and not value.strip("*")}
        if message_type == msgtype.REPLACE and (
            needed := lost - dict(typed_fields(self._profile, tags)).keys()
        ):
            raise StoppedError(
                f"{self._profile.dictionary.label(min(needed))} was sent with this order, and as a "
                f"secret it is not kept. Add it to the amend: {min(needed)}=VALUE"
            )
        return [(number, "" if number in lost else value) for number, value in fields]

    def _default_fields(self) -> tuple[Field, ...]:
        return (*self._profile.default_tags, *self._profile.default_parties)

    def _require_support(self, message_type: str, request: NewOrder | Amend) -> None:
        """What the user spelled out is sent or refused, never dropped."""
        rules = rules_of(self._venue, message_type)
        asked = {tag.STOP_PX: request.stop, tag.TIME_IN_FORCE: request.time_in_force}
        if isinstance(request, NewOrder):
            asked[tag.MIN_QTY] = request.minimum
        if (
            request.time_in_force is TimeInForce.FOK
            and self._venue.orders.fill_or_kill != "time-in-force"
        ):
            asked[tag.MIN_QTY] = request.time_in_force
        for number, value in asked.items():
            if value is not None and not rules.lists(number):
                raise unsupported(
                    self._venue, f"{self._profile.dictionary.label(number)} on this message"
                )

    def _check_amend(self, order: Order, terms: Terms) -> None:
        if terms.quantity is not None and terms.quantity < order.filled:
            raise StoppedError(
                f"qty is the new total, and {trimmed(terms.quantity)} is below the "
                f'{trimmed(order.filled)} already filled. To say what should remain, use "leaves".'
            )
        if terms.type != order.terms.type and not rules_of(self._venue, msgtype.REPLACE).lists(
            tag.ORD_TYPE
        ):
            raise unsupported(self._venue, "a change of order type. Cancel it and place another")
        iceberg = self._venue.orders.iceberg
        needs_instruction = terms.show and not order.terms.show and iceberg and iceberg.exec_inst
        if needs_instruction and not rules_of(self._venue, msgtype.REPLACE).lists(tag.EXEC_INST):
            raise unsupported(self._venue, "turning an order into an iceberg")

    def _finish(
        self,
        message_type: str,
        own: dict[int, str],
        standing: list[Field],
        tags: TypedTags,
        instrument: dict[int, str],
        spoken: dict[int, str] | None = None,
    ) -> Draft:
        asked_for = instrument.keys() - {tag.SYMBOL}
        if self._venue.orders.instrument_blocks:
            # Only a leg states its style.
            asked_for.discard(EXERCISE_STYLE)
        own, asked_for = own | (spoken or {}), asked_for | set(spoken or ())
        if message_type == msgtype.NEW_ORDER:
            asked_for.add(tag.ACCOUNT)
        else:
            kept = dict(self._without_masks(message_type, list(own.items()), tags))
            standing = self._without_masks(message_type, standing, tags)
            standing += [(number, "") for number in own if own[number] != kept[number]]
            own = kept
        return Layout(self._profile, message_type).draft(
            own, asked_for, standing, typed_fields(self._profile, tags)
        )


def _remainder(order: Order, terms: Terms) -> Decimal:
    remainder = (terms.quantity or 0) - order.filled
    if remainder <= 0:
        raise StoppedError(
            f"qty is the new total, and with {trimmed(order.filled)} filled nothing would remain. "
            f'Use "cancel {order.label}", or "leaves" to say what should remain.'
        )
    return remainder


def _type_with_prices(order: Order, amend: Amend) -> OrderType | str | None:
    if amend.price is not None and order.terms.type in (
        SpecialType.THROUGH,
        SpecialType.STOP_THROUGH,
    ):
        is_stop = amend.stop is not None or order.terms.type == SpecialType.STOP_THROUGH
        return OrderType.STOP_LIMIT if is_stop else OrderType.LIMIT
    if order.terms.type not in list(OrderType):
        return order.terms.type
    limited = amend.price is not None or order.terms.type in ("limit", "stop_limit")
    if amend.stop is not None or order.terms.type in ("stop", "stop_limit"):
        return OrderType.STOP_LIMIT if limited else OrderType.STOP
    return OrderType.LIMIT
