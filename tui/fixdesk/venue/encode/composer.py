"""Requests to messages, in a venue's dialect."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import cast

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.fix.groups import flattened, in_order, nest
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import (
    DROP_COPY,
    MARKET_DATA,
    Amend,
    AskPositions,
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
from fixdesk.lines.templates import FRESH_ID, NOW
from fixdesk.orders.events import Terms
from fixdesk.orders.order import Order
from fixdesk.orders.requests import Draft
from fixdesk.text import did_you_mean
from fixdesk.venue.decode.terms import SIDE_CODES, read_side
from fixdesk.venue.encode.amend import amended_terms, only_lowers, size_to_place_anew
from fixdesk.venue.encode.layout import Layout, overlaid, rules_of
from fixdesk.venue.encode.original import Original
from fixdesk.venue.encode.terms import (
    SUB_IDS,
    require_its_time_in_force,
    routing_fields,
    typed_fields,
    unsupported,
    with_instructions_settled,
    without_rivals,
    write_terms,
    write_words,
    written_size,
)
from fixdesk.venue.encode.triggers import (
    in_linked_form,
    require_opposite_triggers,
    trigger_instructions,
)
from fixdesk.venue.profile import TradingProfile

# The last five: crosses, multileg orders and quotes.
_ORDER_TYPES = (msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.REPLACE, "s", "AB", "AC", "S", "i")
_SESSION_LINES = {msgtype.LOGON: "logon", msgtype.LOGOUT: "logout", msgtype.SEQUENCE_RESET: "seq"}
_TERMS = (tag.ORD_TYPE, tag.PRICE, tag.STOP_PX, tag.TIME_IN_FORCE)


def _raw_code(dictionary: Dictionary, number: int, value: str, force: bool) -> str:
    try:
        return code_for(dictionary, number, value)
    except InputError:
        if force:
            return value
        raise


def _require_its_price(request: NewOrder | Amend) -> None:
    if request.awaits_price:
        raise StoppedError(f'"@ {request.at}" needs a market to read. Give the price as a number.')


class Composer:
    def __init__(self, profile: TradingProfile, next_id: Callable[[], str], now: datetime) -> None:
        self._profile = profile
        self._venue = profile.venue
        self._next_id, self._day = next_id, profile.venue.day.of(now)
        self._now = timestamp(now, profile.time_precision)

    def new_order(self, order: NewOrder) -> Draft:
        _require_its_price(order)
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
        unlisted = self._unlisted_terms(msgtype.NEW_ORDER, order)
        standing = self._defaults(own, None if order.special else order.type)
        said = {n: v for n, v in own.items() if n != tag.ORD_TYPE and n not in instrument}
        spoken = {n: own[n] for n in unlisted} | write_words(self._profile, order.words, said)
        standing = without_rivals(self._venue, order.words, standing)
        draft = self._finish(msgtype.NEW_ORDER, own, standing, order.tags, instrument, spoken)
        message = Message(draft.fields)
        if (side := read_side(message)) not in (None, order.side):
            raise InputError(
                f'the line says "{order.side}", and its Side (54) says {side}. Remove one of them.'
            )
        if not order.force:
            self._require_one_size(message)
            require_its_time_in_force(self._profile, message)
            draft.warnings += self._about_its_number(dict(draft.fields).get(tag.SYMBOL, ""))
        if order.special == SpecialType.COMMITTED:
            self._require_other_firm(order, draft)
        if order.name:
            draft.names[dict(draft.fields).get(tag.CL_ORD_ID, "")] = order.name
        return draft

    def _require_one_size(self, order: Message) -> None:
        has_both = tag.ORDER_QTY in order and tag.CASH_ORDER_QTY in order
        if has_both and self._venue.orders.size_or_amount:
            raise StoppedError(
                f"at {self._venue.title}, an order has a size or an amount (152), not both. Add "
                '"38=" to leave the size out.'
            )

    def _about_its_number(self, symbol: str) -> list[str]:
        if not self._venue.orders.numeric_symbols or symbol.isdecimal():
            return []
        title, listed = self._venue.title, self._profile.instruments.listed.by_name
        if not listed:
            return [f'{title} needs the number of {symbol}, which is in its list: "instruments"']
        hint = did_you_mean(symbol, listed, 'Type "instruments" to fetch the list again.')
        raise StoppedError(f'{title} lists no instrument "{symbol}".{hint}')

    def _defaults(self, own: dict[int, str], order_type: OrderType | None) -> list[Field]:
        """An account or parties go only where the venue takes them. Tags were asked for."""
        profile, layout = self._profile, Layout(self._profile, msgtype.NEW_ORDER)
        account = layout.tolerated([(tag.ACCOUNT, profile.default_account)])
        usual = [*account, *self._stop_fields(own)]
        if lasting := self._venue.orders.usual_time_in_force(order_type):
            usual.append((tag.TIME_IN_FORCE, self._venue.orders.time_in_force[lasting]))
        return overlaid(usual, [*profile.default_tags, *layout.tolerated(profile.default_parties)])

    def new_list(self, orders: NewList) -> Draft:
        lists = self._venue.orders.lists
        assert lists is not None
        count = str(len(orders.orders))
        by_triggers = lists.links == "by-trigger-instructions"
        orders = in_linked_form(orders, self._venue) if by_triggers else orders
        own = {lists.id_tag: self._next_id(), lists.tag: lists.kinds[orders.kind]}
        own |= rules_of(self._venue, msgtype.NEW_LIST).tags
        own |= dict.fromkeys([*[tag.TOT_NO_ORDERS] * (not by_triggers), tag.NO_ORDERS], count)
        draft = Draft([(tag.MSG_TYPE, msgtype.NEW_LIST), *own.items()])
        legs = [self.new_order(order) for order in orders.orders]
        if by_triggers:
            require_opposite_triggers(orders, legs, self._venue)
        header, *others = ({n: v for n, v in leg.fields[1:] if n in tag.HEADER} for leg in legs)
        for number, value in (pair for other in others for pair in other.items()):
            if header.setdefault(number, value) != value:
                label = self._profile.dictionary.label(number)
                raise InputError(f"a list has one {label}. Give each of its orders the same.")
        draft.fields[1:1] = header.items()
        for position, leg in enumerate(legs, 1):
            first, *rest = (pair for pair in leg.fields if pair[0] not in tag.HEADER)
            if by_triggers:
                rest += trigger_instructions(orders, position - 1, lists)
            else:
                rest.insert(0, (tag.LIST_SEQ_NO, str(position)))
            draft.fields += self._list_entry([first, *rest])
            draft.warnings += leg.warnings
            draft.names |= leg.names
        return draft

    def _list_entry(self, fields: list[Field]) -> list[Field]:
        dictionary = self._profile.dictionary
        layout = dictionary.layout(msgtype.NEW_LIST)
        if not (entry := layout and layout.group(tag.NO_ORDERS)):
            return fields
        nodes = nest(Message([(tag.MSG_TYPE, msgtype.NEW_ORDER), *fields]), dictionary)[1:]
        return list(flattened(in_order(nodes, entry)))

    def amend(self, order: Order, amend: Amend) -> Draft:
        _require_its_price(amend)
        terms, original = amended_terms(self._profile, order, amend), Original(self._profile, order)
        orders, kind = self._venue.orders, self._venue.orders.amend_type
        if orders.reduction and only_lowers(order, amend, terms):
            size = {tag.ORDER_QTY: written_size(terms.quantity)}
            return self._about(order, orders.reduction.type, size, ())
        own = self._reference(order, original, kind) | write_terms(self._profile, terms)
        own |= self._placed_anew(order, amend, terms)
        own |= original.carried({tag.SIDE})
        if terms.time_in_force == TimeInForce.GTD and not amend.expires:
            own |= original.carried({self._venue.orders.expire_tag})
        is_restated = amend.time_in_force == order.terms.time_in_force
        changes = replace(amend, time_in_force=None) if is_restated else amend
        unlisted = self._unlisted_terms(kind, changes) | self._sent_unlisted(original, terms)
        carried = original.for_amend(amend, own)
        own |= dict.fromkeys(original.taken_off(amend), "")
        if not own[orders.stop_price_tag]:
            of_a_stop = [*orders.stop_tags, orders.stop_direction and orders.stop_direction.tag]
            carried = [pair for pair in carried if pair[0] not in of_a_stop]
        standing = Layout(self._profile, kind).tolerated(overlaid(self._stop_fields(own), carried))
        said = {number: own.get(number, "") for number in self._set_by(amend)}
        spoken = {n: own[n] for n in unlisted} | write_words(self._profile, amend.words, said)
        standing = without_rivals(self._venue, amend.words, standing)
        draft = self._finish(kind, own, standing, amend.tags, original.instrument(kind), spoken)
        side = read_side(Message(draft.fields))
        # On a test profile, this is how to see a venue refuse it.
        if self._profile.live and order.side and side not in (None, order.side):
            raise InputError(
                f"order {order.label} is a {order.side}, and this Side (54) says {side}. "
                "Cancel it and place another."
            )
        return draft

    def _placed_anew(self, order: Order, amend: Amend, terms: Terms) -> dict[int, str]:
        """What differs where an amend is a cancel and a new order."""
        if not (rule := self._venue.orders.cancel_and_new):
            return {}
        own = {tag.ORDER_QTY: written_size(size_to_place_anew(self._venue, order, amend, terms))}
        own[rule.cancel_id_tag] = self._next_id()
        own[rule.only_if_canceled.tag] = rule.only_if_canceled.value
        if guard := rule.only_if_unfilled:
            # A fill that is on its way would otherwise be ordered a second time.
            own[guard.tag] = "" if order.filled or amend.leaves else guard.value
        lasting = self._venue.orders.time_in_force_by_type.get(cast(OrderType, terms.type))
        if lasting is not None and (terms.time_in_force not in lasting):
            own[tag.TIME_IN_FORCE] = self._venue.orders.time_in_force[lasting[0]] if lasting else ""
        return own

    def cancel(self, order: Order, cancel: Cancel) -> Draft:
        total = order.terms.quantity if self._venue.orders.replace_quantity == "total" else None
        size = {tag.ORDER_QTY: written_size(total)}
        return self._about(order, msgtype.CANCEL, size, cancel.tags)

    def status(self, order: Order) -> Draft:
        rules = self._venue.messages.get(msgtype.STATUS_REQUEST)
        if not rules or not (order.cl_ord_id or rules.lists(tag.ORDER_ID)):
            if not (rule := self._venue.orders.mass_status):
                raise unsupported(self._venue, "status requests")
            if rule.one_order and order.order_id:
                own = {rule.id_tag: order.order_id, rule.one_order.tag: rule.one_order.value}
                return self._finish(rule.type, own, routing_fields(self._profile), (), {})
            if (narrowing := rule.by_cl_ord_id) and order.cl_ord_id:
                own = {rule.id_tag: order.cl_ord_id, narrowing.tag: narrowing.value}
                own[tag.SYMBOL] = self._profile.instruments[order.symbol].fields[tag.SYMBOL]
                return self._finish(rule.type, own, routing_fields(self._profile), (), {})
            return self.mass_status()
        needs_id = tag.ORD_STATUS_REQ_ID in self._required(msgtype.STATUS_REQUEST)
        own = {tag.ORD_STATUS_REQ_ID: self._next_id()} if needs_id else {}
        return self._about(order, msgtype.STATUS_REQUEST, own, ())

    def _required(self, message_type: str) -> tuple[int, ...]:
        layout = self._profile.dictionary.layout(message_type)
        return layout.required if layout else ()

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

    def positions(self, request: AskPositions) -> Draft:
        if (rule := self._venue.orders.positions) is None:
            raise unsupported(self._venue, "a request for positions")
        own = {tag.POS_REQ_ID + rule.tag_offset: self._next_id()}
        own |= {tag.POS_REQ_TYPE + rule.tag_offset: request.kind, tag.ACCOUNT: request.account}
        own |= {tag.CLEARING_BUSINESS_DATE: f"{self._day:%Y%m%d}", tag.TRANSACT_TIME: self._now}
        parties = Layout(self._profile, rule.type).tolerated(self._profile.default_parties)
        return self._finish(rule.type, own, routing_fields(self._profile) + parties, (), {})

    def raw(self, raw: Raw) -> Draft:
        dictionary = self._profile.dictionary_of(raw.via)
        fields = [(dictionary.number(name), self._filled(value)) for name, value in raw.tags]
        fields = [(n, value) for n, value in fields if value and n not in tag.SET_BY_SESSION]
        fields = [(n, _raw_code(dictionary, n, value, raw.force)) for n, value in fields]
        types = [value for number, value in fields if number == tag.MSG_TYPE]
        if len(types) != 1:
            raise InputError("a raw message needs one MsgType (35), as in: raw 35=R|131=Q1")
        if line := _SESSION_LINES.get(types[0]):
            raise StoppedError(f'35={types[0]} would derail the session. Use the "{line}" line.')
        if any(number in (tag.POSS_DUP_FLAG, tag.ORIG_SENDING_TIME) for number, _ in fields):
            raise StoppedError("only the session marks a message as resent. Remove 43 and 122.")
        may_trade = types[0] in _ORDER_TYPES or tag.ORDER_QTY in dict(fields)
        if may_trade and raw.via in (MARKET_DATA, DROP_COPY) and not raw.force:
            raise StoppedError(
                f'orders on "{raw.via}" are not followed, so no limit or halt would count this '
                'one. Use the order session, or add "force" on a test profile.'
            )
        body = [pair for pair in fields if pair[0] != tag.MSG_TYPE]
        return Draft([(tag.MSG_TYPE, types[0]), *body])

    def _filled(self, value: str) -> str:
        return self._next_id() if value == FRESH_ID else self._now if value == NOW else value

    def _set_by(self, amend: Amend) -> list[int]:
        """Beside its size and prices. A word may change any other term that the order has."""
        orders = self._venue.orders
        modifiers = ((orders.iceberg, amend.show), (orders.qts, amend.qts))
        lasting = [tag.TIME_IN_FORCE, orders.expire_tag] if amend.time_in_force else []
        return [tag.EXEC_INST, *lasting, *(rule.tag for rule, size in modifiers if rule and size)]

    def _stop_fields(self, own: dict[int, str]) -> list[Field]:
        orders = self._venue.orders
        fields = list(orders.stop_tags.items())
        if way := orders.stop_direction:
            fields.append((way.tag, way.buy if own[tag.SIDE] == SIDE_CODES[Side.BUY] else way.sell))
        return fields if own[orders.stop_price_tag] else []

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

    def _about(
        self, order: Order, message_type: str, more: dict[int, str], tags: TypedTags
    ) -> Draft:
        """A request that only names the order."""
        original = Original(self._profile, order)
        own = self._reference(order, original, message_type) | more | original.carried({tag.SIDE})
        own |= original.carried(each for each in _TERMS if each in self._required(message_type))
        standing, instrument = original.identifying(message_type), original.instrument(message_type)
        return self._finish(message_type, own, standing, tags, instrument)

    def _reference(self, order: Order, original: Original, message_type: str) -> dict[int, str]:
        if message_type == msgtype.STATUS_REQUEST:
            own = {tag.CL_ORD_ID: order.cl_ord_id}
        elif self._venue.orders.changes == "name-the-order-id":
            own = {tag.CL_ORD_ID: order.cl_ord_id, tag.ORIG_CL_ORD_ID: order.order_id}
        else:
            own = {tag.CL_ORD_ID: self._next_id(), tag.ORIG_CL_ORD_ID: order.cl_ord_id or "NONE"}
        needs_order_id = tag.ORDER_ID in rules_of(self._venue, message_type).required
        if needs_order_id:
            own[tag.ORDER_ID] = order.order_id or "NONE"
        else:
            own[tag.ORDER_ID] = "" if order.may_have_another_order_id else order.order_id
        account = dict(original.fields).get(tag.ACCOUNT) or order.terms.account
        own[tag.ACCOUNT] = account or ("" if order.ours else self._profile.default_account)
        own |= self._profile.instruments[order.stated.symbol].fields
        return own | self._side_and_time(order.side) | original.instrument(message_type)

    def _without_masks(
        self, message_type: str, fields: list[Field], tags: TypedTags
    ) -> list[Field]:
        """A secret that was typed in an earlier run is lost. A cancel must go all the same."""
        lost = {n for n, value in fields if value.startswith(MASK) and not value.strip("*")}
        if message_type == self._venue.orders.amend_type and (
            needed := lost - dict(typed_fields(self._profile, tags)).keys()
        ):
            raise StoppedError(
                f"{self._profile.dictionary.label(min(needed))} was sent with this order, and as a "
                f"secret it is not kept. Add it to the amend: {min(needed)}=VALUE"
            )
        return [(number, "" if number in lost else value) for number, value in fields]

    def _sent_unlisted(self, original: Original, terms: Terms) -> set[int]:
        """An amend that left these out might take them off the order."""
        if not self._venue.orders.sends_unlisted_terms:
            return set()
        sent = original.carried(write_terms(self._profile, terms))
        return {n for n in sent if not rules_of(self._venue, msgtype.NEW_ORDER).lists(n)}

    def _unlisted_terms(self, message_type: str, request: NewOrder | Amend) -> set[int]:
        """What the user spelled out is sent or refused, never dropped."""
        rules = rules_of(self._venue, message_type)
        asked: dict[int, object] = {
            self._venue.orders.stop_price_tag: request.stop,
            tag.TIME_IN_FORCE: request.time_in_force,
        }
        asked |= {tag.PRICE: request.price, self._venue.orders.expire_tag: request.expires}
        if isinstance(request, NewOrder):
            asked[tag.MIN_QTY] = request.minimum
        elif request.quantity or request.leaves:
            asked[tag.ORDER_QTY] = True
        elif request.ticks:
            asked[tag.PRICE] = True
        if (
            request.time_in_force is TimeInForce.FOK
            and self._venue.orders.fill_or_kill != "time-in-force"
        ):
            asked[tag.MIN_QTY] = request.time_in_force
        orders = self._venue.orders
        modifiers = ((orders.iceberg, request.show), (orders.qts, request.qts))
        asked |= {rule.tag: size for rule, size in modifiers if rule and size is not None}
        unlisted = [n for n, value in asked.items() if value is not None and not rules.lists(n)]
        if unlisted and not orders.sends_unlisted_terms:
            label = self._profile.dictionary.label(unlisted[0])
            raise unsupported(self._venue, f"{label} on this message")
        return set(unlisted)

    def _finish(
        self,
        message_type: str,
        own: dict[int, str],
        standing: list[Field],
        tags: TypedTags,
        instrument: dict[int, str],
        spoken: dict[int, str] | None = None,
    ) -> Draft:
        layout, asked_for = Layout(self._profile, message_type), instrument.keys() - {tag.SYMBOL}
        if message_type != msgtype.NEW_ORDER:
            asked_for &= dict(layout.tolerated(list(instrument.items()))).keys()
        if self._venue.orders.instrument_blocks:
            # Only a leg states its style.
            asked_for.discard(tag.EXERCISE_STYLE)
        own, asked_for = own | (spoken or {}), asked_for | set(spoken or ())
        if message_type == msgtype.NEW_ORDER:
            asked_for.add(tag.ACCOUNT)
        else:
            kept = dict(self._without_masks(message_type, list(own.items()), tags))
            standing = self._without_masks(message_type, standing, tags)
            standing += [(number, "") for number in own if own[number] != kept[number]]
            own = kept
        draft = layout.draft(own, asked_for, standing, typed_fields(self._profile, tags))
        draft.fields = with_instructions_settled(self._profile, draft.fields, tags)
        return draft
