"""Crosses, interest, strategies and proposals as messages."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from itertools import chain

from fixdesk.errors import InputError, StoppedError
from fixdesk.extensions.sola import messages
from fixdesk.extensions.sola.commands import (
    AnswerProposal,
    Cross,
    Interest,
    NewStrategy,
    ProposalKind,
    Propose,
)
from fixdesk.extensions.sola.messages import CLEARING_TEXT, PURPOSE
from fixdesk.extensions.sola.proposals import Proposal
from fixdesk.fix import msgtype, tag
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import (
    OrderType,
    PlainWords,
    TypedTags,
)
from fixdesk.orders.events import Terms
from fixdesk.orders.inbox import ItemLeg
from fixdesk.orders.requests import Draft
from fixdesk.venue.decode.terms import SIDE_CODES
from fixdesk.venue.encode.layout import Layout, rules_of
from fixdesk.venue.encode.terms import (
    check_whole,
    routing_fields,
    typed_fields,
    unsupported,
    write_words,
    written_price,
    written_size,
)
from fixdesk.venue.profile import TradingProfile

Values = dict[int, str]

_INITIATOR = 1117
_SPECULATOR, _STRATEGY, _AS_SPECIFIED = "S", "STR", "1"
_REFERENCE_LENGTH = 8
_STRATEGY_ORDER = (*messages.STRATEGY_LEG.values(), tag.RATIO_QTY, tag.SIDE, tag.EXERCISE_STYLE)
_LEG_IDENTITY = (
    *messages.PROPOSAL_LEG.values(),
    *(tag.LEG_QTY, tag.LEG_PRICE, tag.LEG_SIDE, tag.ORDER_ID, tag.PARTY_ID),
)
_LEG_BOOKING = (CLEARING_TEXT, tag.ACCOUNT_TYPE, tag.POSITION_EFFECT, PURPOSE)
_LEG_ORDER = (*_LEG_IDENTITY, *_LEG_BOOKING, messages.LEG_TEXT, 852, tag.CL_ORD_ID)
_SIDE_ORDER = (
    tag.SIDE,
    tag.CL_ORD_ID,
    tag.ACCOUNT,
    PURPOSE,
    tag.POSITION_EFFECT,
    tag.TEXT,
    tag.RULE_80A,
)

# All of it trades or none, and neither side comes first.
_USUAL_CROSS = {tag.CROSS_TYPE: "1", tag.CROSS_PRIORITIZATION: "0"}


class SolaComposer:
    def __init__(self, profile: TradingProfile, next_id: Callable[[], str]) -> None:
        self._profile, self._venue, self._next_id = profile, profile.venue, next_id
        self._routing = dict(routing_fields(profile))

    def cross(self, cross: Cross, now: datetime) -> Draft:
        check_whole(self._venue, Terms(cross.quantity))
        head = self._instrument(cross.symbol) | {tag.ORDER_QTY: written_size(cross.quantity)}
        head[tag.PRICE] = written_price(self._venue, cross.price)
        if cross.special:
            if cross.special not in self._venue.orders.special_types:
                raise unsupported(self._venue, f"{cross.special} crosses")
            head[tag.ORD_TYPE] = self._venue.orders.special_types[cross.special]
        shared = self._defaults() | self._said(cross.account, cross.words, cross.tags)
        sides = [
            {tag.SIDE: SIDE_CODES[side.side], tag.CL_ORD_ID: self._next_id()}
            | shared
            | self._said(side.account, side.words, side.tags)
            for side in cross.sides
        ]
        draft = self._in_the_venues_form(head, sides, now)
        named = zip(sides, cross.sides, strict=True)
        draft.names = {values[tag.CL_ORD_ID]: side.name for values, side in named if side.name}
        return draft

    def _in_the_venues_form(self, head: Values, sides: list[Values], now: datetime) -> Draft:
        """Its dictionary says what belongs to each side, and its file what is always sent."""
        rules = rules_of(self._venue, msgtype.NEW_CROSS)
        layout = self._profile.dictionary.layout(msgtype.NEW_CROSS)
        entry = layout.groups.get(tag.NO_SIDES) if layout else None
        order = [member.tag for member in entry] if entry else list(_SIDE_ORDER)
        head = rules.tags | head
        if rules.lists(tag.CROSS_ID) or tag.CROSS_ID in (layout or ()):
            head = self._standard_cross(now) | head
            order += [] if entry else [tag.ORDER_QTY]
        shared = {number: head.pop(number) for number in order if number in head}
        has_parties = tag.NO_PARTY_IDS in order and not any(tag.NO_PARTY_IDS in x for x in sides)
        parties = self._profile.default_parties if has_parties else []
        sides = [shared | dict(parties[:1]) | side for side in sides]
        draft = self._draft(msgtype.NEW_CROSS, head, tag.NO_SIDES, order, sides)
        fields = (parties if [pair] == parties[:1] else [pair] for pair in draft.fields)
        draft.fields = list(chain.from_iterable(fields))
        return draft

    def _standard_cross(self, now: datetime) -> Values:
        """What a NewOrderCross has had since FIX 4.3, and SOLA's lacks."""
        return {
            tag.CROSS_ID: self._next_id(),
            **_USUAL_CROSS,
            tag.TRANSACT_TIME: timestamp(now, self._profile.time_precision),
            tag.ORD_TYPE: self._venue.orders.types.get(OrderType.LIMIT, ""),
        }

    def interest(self, interest: Interest) -> Draft:
        check_whole(self._venue, Terms(interest.quantity))
        head = {tag.QUOTE_REQ_ID: self._next_id(), tag.NO_RELATED_SYM: "1"}
        head |= self._instrument(interest.symbol)
        head |= {tag.ORDER_QTY: written_size(interest.quantity)} if interest.quantity else {}
        return self._draft(
            messages.INTEREST, head | dict(typed_fields(self._profile, interest.tags))
        )

    def strategy(self, strategy: NewStrategy) -> Draft:
        taken = self._profile.instruments[strategy.name]
        if taken.tags and not taken.legs:
            raise InputError(f"{strategy.name} names another instrument. Pick another name.")
        head = {tag.SECURITY_REQ_ID: self._next_id(), tag.SECURITY_REQUEST_TYPE: _AS_SPECIFIED}
        head |= {tag.SECURITY_TYPE: _STRATEGY} | dict(typed_fields(self._profile, strategy.tags))
        leg_tags = messages.STRATEGY_LEG | {tag.EXERCISE_STYLE: tag.EXERCISE_STYLE}
        legs = [
            self._leg(leg.symbol, leg_tags)
            | {tag.RATIO_QTY: str(leg.ratio), tag.SIDE: SIDE_CODES[leg.side]}
            for leg in strategy.legs
        ]
        return self._draft(messages.NEW_STRATEGY, head, tag.NO_RELATED_SYM, _STRATEGY_ORDER, legs)

    def proposal(self, proposal: Propose) -> Draft:
        is_bundle = proposal.kind is ProposalKind.BUNDLE
        head = {messages.PROPOSAL_TYPE: messages.PROPOSAL_CODES[proposal.kind]}
        if not is_bundle:
            head[_INITIATOR] = self._firm("A third-party trade names its initiator")
        head[messages.PROPOSAL_REFERENCE] = self._next_id().replace("-", "")[-_REFERENCE_LENGTH:]
        legs = []
        for leg in proposal.legs:
            check_whole(self._venue, Terms(leg.quantity))
            values = self._leg(leg.symbol, messages.PROPOSAL_LEG) | {
                tag.LEG_QTY: written_size(leg.quantity),
                tag.LEG_PRICE: written_price(self._venue, leg.price),
                tag.LEG_SIDE: SIDE_CODES[leg.side],
                tag.PARTY_ID: dict(leg.words)["with"],
            }
            words = tuple(pair for pair in leg.words if pair[0] != "with")
            values |= self._own_booking() if is_bundle else {}
            legs.append(values | _in_a_leg(self._said(leg.account, words, leg.tags)))
        needed = (tag.ACCOUNT_TYPE, tag.POSITION_EFFECT) if is_bundle else ()
        draft = self._draft(messages.PROPOSAL, head, tag.NO_LEGS, _LEG_ORDER, legs, needed)
        if proposal.name_to_come:
            draft.names[dict(draft.fields).get(messages.PROPOSAL_REFERENCE, "")] = (
                proposal.name_to_come
            )
        return draft

    def answer(self, answer: AnswerProposal, proposal: Proposal) -> Draft:
        if proposal.ours and proposal.is_open and not self._legs_of_our_firm(proposal):
            raise StoppedError(f"proposal {proposal.label} is ours, so the other firms answer it.")
        if proposal.state != "waiting":
            raise StoppedError(f"proposal {proposal.label} is already {proposal.state}.")
        head = {
            messages.PROPOSAL_TYPE: messages.PROPOSAL_CODES[proposal.kind],
            messages.PROPOSAL_ID: proposal.venue_id,
            messages.ANSWER_TYPE: messages.ACCEPT if answer.accepts else messages.DECLINE,
            messages.PROPOSAL_REFERENCE: proposal.reference,
        }
        ours = self._legs_to_answer(proposal)
        if answer.accepts and not (ours and all(None not in (x.quantity, x.price) for x in ours)):
            raise StoppedError(
                f"proposal {proposal.label} lacks a leg's size or price, so no limit can check it."
            )
        said = _in_a_leg(self._said(answer.account, answer.words, answer.tags))
        legs = [
            {number: value for number, value in reversed(leg.fields) if number in _LEG_IDENTITY}
            | ({tag.ORDER_ID: leg.order_id} if leg.order_id else {})
            | (self._own_booking() if answer.accepts else {})
            | said
            for leg in ours
        ]
        needed = (tag.ACCOUNT_TYPE, tag.POSITION_EFFECT) if answer.accepts else ()
        return self._draft(messages.PROPOSAL_ANSWER, head, tag.NO_LEGS, _LEG_ORDER, legs, needed)

    def _legs_of_our_firm(self, proposal: Proposal) -> list[ItemLeg]:
        return [leg for leg in proposal.legs if leg.firm == self._profile.firm]

    def _legs_to_answer(self, proposal: Proposal) -> list[ItemLeg]:
        firms = sorted({leg.firm for leg in proposal.legs})
        if len(firms) < 2:
            return proposal.legs
        firm = self._firm(f"Proposal {proposal.label} has legs for {' and '.join(firms)}")
        if firm not in firms:
            raise StoppedError(f"proposal {proposal.label} has no leg for our firm, {firm}.")
        return self._legs_of_our_firm(proposal)

    def _firm(self, why: str) -> str:
        if not (firm := self._profile.firm):
            raise StoppedError(f'{why}. Add your own as firm = "ID" to the profile\'s [defaults].')
        return firm

    def _instrument(self, symbol: str) -> Values:
        fields = self._profile.instruments[symbol].fields
        return {number: value for number, value in fields.items() if number != tag.EXERCISE_STYLE}

    def _leg(self, symbol: str, leg_tags: Mapping[int, int]) -> Values:
        fields = self._profile.instruments[symbol].fields
        kind = fields.get(tag.SECURITY_TYPE, "")
        if kind == _STRATEGY:
            raise StoppedError(f"{symbol} is a strategy, and a leg is a future or an option.")
        needed = [tag.SECURITY_TYPE, *self._venue.orders.instrument_blocks.get(kind, []), 205]
        if missing := [number for number in needed if number not in fields]:
            label = self._profile.dictionary.label(missing[0])
            raise StoppedError(
                f"as a leg, {symbol} needs {label}. Add it: instrument {symbol} {missing[0]}=VALUE"
            )
        return {in_leg: fields[number] for number, in_leg in leg_tags.items() if number in fields}

    def _defaults(self) -> Values:
        account = self._profile.default_account
        return ({tag.ACCOUNT: account} if account else {}) | dict(self._profile.default_tags)

    def _own_booking(self) -> Values:
        defaults = {PURPOSE: _SPECULATOR} | _in_a_leg(self._defaults())
        booking = {number: value for number, value in defaults.items() if number in _LEG_BOOKING}
        return booking | {tag.CL_ORD_ID: self._next_id()}

    def _said(self, account: str, words: PlainWords, tags: TypedTags) -> Values:
        values = {tag.ACCOUNT: account} if account else {}
        return (
            values
            | write_words(self._profile, words, values)
            | dict(typed_fields(self._profile, tags))
        )

    def _draft(
        self,
        message_type: str,
        head: Values,
        count_tag: int = 0,
        order: Sequence[int] = (),
        entries: Sequence[Values] = (),
        needed: Sequence[int] = (),
    ) -> Draft:
        """A tag that the group has no place for goes before the group."""
        head = self._routing | head
        shared: Values = {}
        for number, value in (pair for entry in entries for pair in entry.items()):
            if number not in order and shared.setdefault(number, value) != value:
                label = self._profile.dictionary.label(number)
                raise InputError(f"this message has one {label}. Give each side or leg the same.")
        head = head | shared
        head = head | ({count_tag: str(len(entries))} if entries else {})
        draft, layout = Draft([(tag.MSG_TYPE, message_type)]), Layout(self._profile, message_type)
        draft.fields += [pair for pair in head.items() if pair[1]]
        for entry in entries or [{}]:
            draft.fields += [(number, entry[number]) for number in order if entry.get(number)]
            whole = entry | head
            present = {number: value for number, value in whole.items() if value}
            draft.warnings += layout.warnings(present, whole.keys() - present.keys(), needed)
        draft.warnings = list(dict.fromkeys(draft.warnings))
        return draft


def _in_a_leg(values: Values) -> Values:
    return {messages.IN_A_LEG.get(number, number): value for number, value in values.items()}
