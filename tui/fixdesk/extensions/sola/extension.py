"""SOLA behind the extension interface."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime

from fixdesk.extensions.base import Completer, Extension
from fixdesk.extensions.sola import lines, messages
from fixdesk.extensions.sola.commands import (
    CPI,
    AnswerProposal,
    Cross,
    Interest,
    NewStrategy,
    ProposalKind,
    Propose,
)
from fixdesk.extensions.sola.decode import SolaReader
from fixdesk.extensions.sola.encode import SolaComposer
from fixdesk.extensions.sola.forms import forms_of
from fixdesk.extensions.sola.proposals import Proposals
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import ExtensionRequest, Side, SpecialType
from fixdesk.lines.forms import LineForm
from fixdesk.orders.events import Event, Origin, RequestKind, Sent
from fixdesk.orders.inbox import Inbox
from fixdesk.orders.requests import Draft
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import plain_words, read_side
from fixdesk.venue.model import Venue
from fixdesk.venue.profile import TradingProfile

_PROPOSALS = (messages.PROPOSAL, messages.PROPOSAL_ANSWER)
_ANSWERS = {messages.ACCEPT: "Accept", messages.DECLINE: "Decline"}


class Sola(Extension):
    verbs = lines.VERBS
    order_types = {CPI: "client price improvement"}
    auction_types = (CPI,)
    side_tags = (messages.PURPOSE,)
    leg_tags = messages.PROPOSAL_LEG
    request_kinds = {
        messages.INTEREST: RequestKind.INTEREST,
        messages.NEW_STRATEGY: RequestKind.STRATEGY,
    }

    @staticmethod
    def serves(venue: Venue) -> bool:
        special = venue.orders.special_types.keys() - {SpecialType.MARKET_TO_LIMIT}
        return bool(venue.orders.families or special)

    def __init__(self, profile: TradingProfile) -> None:
        self._profile, self._reader = profile, SolaReader(profile)
        self._offered: set[str] = set(profile.venue.orders.families)
        if self._offered & set(ProposalKind):
            self._offered |= {"inbox", "accept", "decline"}
        self._awaited_strategies: dict[str, tuple[str, Message]] = {}

    def offered_verbs(self) -> Collection[str]:
        return self._offered

    def forms(self) -> list[LineForm]:
        return forms_of(self._profile.venue)

    def next_words(
        self, verb: str, words: list[str], is_first: bool, offer: Completer
    ) -> Iterable[str]:
        return lines.next_words(verb, words, is_first, offer)

    def compose(
        self, request: ExtensionRequest, inbox: Inbox, next_id: Callable[[], str], now: datetime
    ) -> Draft | None:
        composer = SolaComposer(self._profile, next_id)
        match request:
            case Cross() if "cross" in self._offered:
                return composer.cross(request, now)
            case Interest() if "interest" in self._offered:
                return composer.interest(request)
            case NewStrategy() if "strategy" in self._offered:
                return composer.strategy(request)
            case Propose() if request.kind in self._offered:
                return composer.proposal(request)
            case AnswerProposal() if "accept" in self._offered:
                return composer.answer(request, _proposals(inbox).find(request.item))
        return None

    def new_inbox(self) -> Proposals:
        return Proposals()

    def sent(self, message: Message, plain: Sent) -> list[Event]:
        return self._reader.sent(message, plain)

    def received(self, message: Message, origin: Origin) -> Event | None:
        return self._reader.received(message, origin)

    def expect_instrument(self, name: str, request: Message) -> None:
        self._awaited_strategies[request.get(tag.SECURITY_REQ_ID)] = (name, request)

    def define_instrument(self, answer: Message) -> str:
        if answer.type != messages.STRATEGY_DEFINITION:
            return ""
        awaited = self._awaited_strategies.pop(answer.get(tag.SECURITY_REQ_ID), None)
        if not (awaited and (strategy := self._reader.created(*awaited, answer))):
            return ""
        self._profile.instruments.define(strategy)
        return strategy.symbol

    def split_for_checks(self, message: Message, inbox: Inbox) -> list[Message]:
        """Each leg of a proposal has an instrument of its own, listed in the answer or not."""
        if message.type not in _PROPOSALS:
            return [message]
        legs, ids = messages.proposal_legs(message), message.all(messages.PROPOSAL_ID)
        named = [each for each in _proposals(inbox).items if each.venue_id in ids]
        if not (named or messages.PROPOSAL_TYPE in message):
            return [message]
        if named and not (legs and all(tag.ORDER_QTY in leg and tag.PRICE in leg for leg in legs)):
            legs += [Message(leg.fields) for leg in named[-1].legs]
        return [groups.head_of(message, tag.NO_LEGS), *legs]

    def declines(self, message: Message) -> bool:
        is_answer = message.type == messages.PROPOSAL_ANSWER
        return is_answer and message.all(messages.ANSWER_TYPE) == [messages.DECLINE]

    def orders_in(self, message: Message) -> list[Message] | None:
        if message.type in _PROPOSALS:
            legs = messages.proposal_legs(message)
            return [Message(messages.as_an_order(leg)) for leg in legs] or None
        return [] if message.type in self.request_kinds and self.describe(message) else None

    def describe(self, message: Message) -> list[tuple[Side | None, str]]:
        symbol_in = self._profile.instruments.symbol_in
        if message.type == msgtype.NEW_CROSS and "cross" in self._offered:
            return [(None, "Cross: both sides trade with each other")]
        if message.type == messages.INTEREST and "interest" in self._offered:
            return [(None, f"Interest in {self._reader.interest_in(message)}")]
        if message.type == messages.NEW_STRATEGY and "strategy" in self._offered:
            legs = [
                (read_side(leg), f"{leg.get(tag.RATIO_QTY)} {symbol_in(leg)}")
                for leg in messages.strategy_legs(message)
            ]
            return [(None, "New strategy, with these ratios"), *legs]
        if not (kind := messages.PROPOSAL_KINDS.get(message.get(messages.PROPOSAL_TYPE))):
            return []
        verb = _ANSWERS.get(message.get(messages.ANSWER_TYPE), "Propose")
        shared = plain_words(self._profile, groups.head_of(message, tag.NO_LEGS).fields)
        return [(None, ", ".join([f"{verb} a {kind.noun}", *shared]))]


def _proposals(inbox: Inbox) -> Proposals:
    assert isinstance(inbox, Proposals), "the blotter was not given this extension's inbox"
    return inbox
