"""Crosses, interest, strategies and proposals as messages."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import tag
from fixdesk.lines.commands import (
    AnswerProposal,
    Cross,
    FamilyRequest,
    Interest,
    NewStrategy,
    PlainWords,
    ProposalKind,
    Propose,
    TypedTags,
)
from fixdesk.orders.events import ProposedLeg, Terms
from fixdesk.orders.proposals import Proposal, Proposals
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import SIDE_CODES
from fixdesk.venue.encode.composer import Composer
from fixdesk.venue.encode.layout import ACCOUNT_TYPE, RULE_80A, Draft, Layout
from fixdesk.venue.encode.terms import (
    check_whole,
    unsupported,
    write_words,
    written_price,
    written_size,
)
from fixdesk.venue.families import TITLES
from fixdesk.venue.instruments import EXERCISE_STYLE, SECURITY_TYPE
from fixdesk.venue.profile import TradingProfile

Values = dict[int, str]

_OPEN_CLOSE, _PURPOSE, _CLEARING_TEXT, _INITIATOR, _REQUEST_TYPE = 77, 8001, 577, 1117, 321
_SPECULATOR, _STRATEGY, _AS_SPECIFIED = "S", "STR", "1"
_REFERENCE_LENGTH = 8
_STRATEGY_ORDER = (*groups.STRATEGY_LEG.values(), groups.LEG_RATIO, tag.SIDE, EXERCISE_STYLE)
_LEG_IDENTITY = (
    *groups.PROPOSAL_LEG.values(),
    *(groups.LEG_QTY, groups.LEG_PRICE, groups.LEG_SIDE, tag.ORDER_ID, tag.PARTY_ID),
)
_LEG_BOOKING = (_CLEARING_TEXT, ACCOUNT_TYPE, _OPEN_CLOSE, _PURPOSE)
_LEG_ORDER = (*_LEG_IDENTITY, *_LEG_BOOKING, groups.LEG_TEXT, 852, tag.CL_ORD_ID)
# An order's tags, and those that a leg has in their place.
_IN_A_LEG = {tag.ACCOUNT: _CLEARING_TEXT, RULE_80A: ACCOUNT_TYPE, tag.TEXT: groups.LEG_TEXT}


class FamilyComposer:
    def __init__(self, profile: TradingProfile, next_id: Callable[[], str], now: datetime) -> None:
        self._profile, self._venue, self._next_id = profile, profile.venue, next_id
        composer = Composer(profile, next_id, now)
        self._typed, self._routing = composer.typed, dict(composer.routing())

    def compose(self, request: FamilyRequest, proposals: Proposals) -> Draft:
        match request:
            case Cross():
                return self._cross(request)
            case Interest():
                return self._interest(request)
            case NewStrategy():
                return self._strategy(request)
            case Propose():
                return self._proposal(request)
        if not set(ProposalKind) & set(self._venue.orders.families):
            raise unsupported(self._venue, "proposals")
        return self._answer(request, proposals.find(request.proposal))

    def _cross(self, cross: Cross) -> Draft:
        self._require("cross")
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
        draft = self._draft(groups.NEW_CROSS, head, groups.NO_SIDES, groups.SIDE_ORDER, sides)
        named = zip(sides, cross.sides, strict=True)
        draft.names = {values[tag.CL_ORD_ID]: side.name for values, side in named if side.name}
        return draft

    def _interest(self, interest: Interest) -> Draft:
        self._require("interest")
        check_whole(self._venue, Terms(interest.quantity))
        head = {groups.QUOTE_REQ_ID: self._next_id(), tag.NO_RELATED_SYM: "1"}
        head |= self._instrument(interest.symbol)
        head |= {tag.ORDER_QTY: written_size(interest.quantity)} if interest.quantity else {}
        return self._draft(groups.INTEREST, head | dict(self._typed(interest.tags)))

    def _strategy(self, strategy: NewStrategy) -> Draft:
        self._require("strategy")
        taken = self._profile.instruments[strategy.name]
        if taken.tags and not taken.legs:
            raise InputError(f"{strategy.name} names another instrument. Pick another name.")
        head = {groups.SECURITY_REQ_ID: self._next_id(), _REQUEST_TYPE: _AS_SPECIFIED}
        head |= {SECURITY_TYPE: _STRATEGY} | dict(self._typed(strategy.tags))
        leg_tags = groups.STRATEGY_LEG | {EXERCISE_STYLE: EXERCISE_STYLE}
        legs = [
            self._leg(leg.symbol, leg_tags)
            | {groups.LEG_RATIO: str(leg.ratio), tag.SIDE: SIDE_CODES[leg.side]}
            for leg in strategy.legs
        ]
        return self._draft(groups.NEW_STRATEGY, head, tag.NO_RELATED_SYM, _STRATEGY_ORDER, legs)

    def _proposal(self, proposal: Propose) -> Draft:
        self._require(proposal.kind)
        is_bundle = proposal.kind is ProposalKind.BUNDLE
        head = {groups.PROPOSAL_TYPE: groups.PROPOSAL_CODES[proposal.kind]}
        if not is_bundle:
            head[_INITIATOR] = self._firm("A third-party trade names its initiator")
        head[groups.PROPOSAL_REFERENCE] = self._next_id().replace("-", "")[-_REFERENCE_LENGTH:]
        legs = []
        for leg in proposal.legs:
            check_whole(self._venue, Terms(leg.quantity))
            values = self._leg(leg.symbol, groups.PROPOSAL_LEG) | {
                groups.LEG_QTY: written_size(leg.quantity),
                groups.LEG_PRICE: written_price(self._venue, leg.price),
                groups.LEG_SIDE: SIDE_CODES[leg.side],
                tag.PARTY_ID: dict(leg.words)["with"],
            }
            words = tuple(pair for pair in leg.words if pair[0] != "with")
            values |= self._own_booking() if is_bundle else {}
            legs.append(values | _in_a_leg(self._said(leg.account, words, leg.tags)))
        needed = (ACCOUNT_TYPE, _OPEN_CLOSE) if is_bundle else ()
        draft = self._draft(groups.PROPOSAL, head, groups.NO_LEGS, _LEG_ORDER, legs, needed)
        if proposal.name:
            draft.names[dict(draft.fields).get(groups.PROPOSAL_REFERENCE, "")] = proposal.name
        return draft

    def _answer(self, answer: AnswerProposal, proposal: Proposal) -> Draft:
        if proposal.ours and proposal.is_open and not self._legs_of_our_firm(proposal):
            raise StoppedError(f"proposal {proposal.label} is ours, so the other firms answer it.")
        if proposal.state != "waiting":
            raise StoppedError(f"proposal {proposal.label} is already {proposal.state}.")
        head = {
            groups.PROPOSAL_TYPE: groups.PROPOSAL_CODES[proposal.kind],
            groups.PROPOSAL_ID: proposal.venue_id,
            groups.ANSWER_TYPE: groups.ACCEPT if answer.accepts else groups.DECLINE,
            groups.PROPOSAL_REFERENCE: proposal.reference,
        }
        said = _in_a_leg(self._said(answer.account, answer.words, answer.tags))
        legs = [
            {number: value for number, value in reversed(leg.fields) if number in _LEG_IDENTITY}
            | ({tag.ORDER_ID: leg.order_id} if leg.order_id else {})
            | (self._own_booking() if answer.accepts else {})
            | said
            for leg in self._legs_to_answer(proposal)
        ]
        needed = (ACCOUNT_TYPE, _OPEN_CLOSE) if answer.accepts else ()
        return self._draft(groups.PROPOSAL_ANSWER, head, groups.NO_LEGS, _LEG_ORDER, legs, needed)

    def _legs_of_our_firm(self, proposal: Proposal) -> list[ProposedLeg]:
        return [leg for leg in proposal.legs if leg.firm == self._profile.firm]

    def _legs_to_answer(self, proposal: Proposal) -> list[ProposedLeg]:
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

    def _require(self, family: str) -> None:
        if family not in self._venue.orders.families:
            raise unsupported(self._venue, TITLES[family])

    def _instrument(self, symbol: str) -> Values:
        fields = self._profile.instruments[symbol].fields
        return {number: value for number, value in fields.items() if number != EXERCISE_STYLE}

    def _leg(self, symbol: str, leg_tags: Mapping[int, int]) -> Values:
        fields = self._profile.instruments[symbol].fields
        kind = fields.get(SECURITY_TYPE, "")
        if kind == _STRATEGY:
            raise StoppedError(f"{symbol} is a strategy, and a leg is a future or an option.")
        needed = [SECURITY_TYPE, *self._venue.orders.instrument_blocks.get(kind, []), 205]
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
        defaults = {_PURPOSE: _SPECULATOR} | _in_a_leg(self._defaults())
        booking = {number: value for number, value in defaults.items() if number in _LEG_BOOKING}
        return booking | {tag.CL_ORD_ID: self._next_id()}

    def _said(self, account: str, words: PlainWords, tags: TypedTags) -> Values:
        values = {tag.ACCOUNT: account} if account else {}
        return values | write_words(self._venue, words) | dict(self._typed(tags))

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
        for entry in entries:
            head = head | {number: value for number, value in entry.items() if number not in order}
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
    return {_IN_A_LEG.get(number, number): value for number, value in values.items()}
