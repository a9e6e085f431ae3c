"""The mechanisms that only some venues have, each with its requests and its operator's lines."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.operator.lines import Verb
from fixdesk.exchange.sola.approvals import OperatorApprovals, describe_proposal
from fixdesk.exchange.sola.committed import CPI, Committed, FirmIds
from fixdesk.exchange.sola.crosses import CrossEntry
from fixdesk.exchange.sola.deals import OperatorDeals
from fixdesk.exchange.sola.definitions import Definitions
from fixdesk.exchange.sola.improvement import Notices, PriceImprovement
from fixdesk.exchange.sola.interest import QUOTE_REQUEST, take_interest
from fixdesk.exchange.sola.proposal_entry import ProposalEntry
from fixdesk.exchange.sola.proposal_reports import ANSWER, PROPOSAL, ProposalReports
from fixdesk.exchange.sola.proposals import Proposals
from fixdesk.exchange.sola.publication import Publication
from fixdesk.fix import msgtype
from fixdesk.fix.message import Message
from fixdesk.lines.commands import SpecialType
from fixdesk.lines.words import Words

Handler = Callable[[Session, Message], None]


class Mechanisms:
    """The venue's `[orders]` table says which of them it has."""

    def __init__(self, parts: Parts, log: Callable[[str], None]) -> None:
        self.routes: dict[str, Handler] = {}
        self.verbs: list[Verb] = []
        self._parts = parts
        families = parts.venue.orders.families
        improvement = self._add_special_types()
        if "cross" in families:
            self.routes[msgtype.NEW_CROSS] = CrossEntry(parts, improvement).request
        if "interest" in families:
            self.routes[QUOTE_REQUEST] = partial(take_interest, parts)
        if "strategy" in families and parts.blocks.in_use:
            self._add_strategies()
        proposals = Proposals(parts.market, parts.ledger.first_id)
        approvals = OperatorApprovals(parts, proposals, Publication(parts.market))
        if families:
            self.verbs += approvals.verbs
        if {"bundle", "thirdparty"} & set(families) and parts.blocks.in_use:
            entry = ProposalEntry(parts, proposals)
            self.routes |= {PROPOSAL: entry.propose, ANSWER: entry.answer}
            self.verbs += approvals.proposal_verbs
            proposals.listeners.append(ProposalReports(parts).on_change)
            proposals.listeners.append(lambda proposal: log(describe_proposal(proposal)))

    def _add_special_types(self) -> PriceImprovement | None:
        parts, types = self._parts, self._parts.venue.orders.special_types
        improvement = None
        if CPI in types:
            length = timedelta(seconds=parts.practice.price_improvement_seconds)
            improvement = PriceImprovement(parts.market, FirmIds.of(parts.practice), length)
            parts.market.listeners.append(Notices(parts).on_event)
        if improvement or SpecialType.COMMITTED in types:
            Committed(parts.market, FirmIds.of(parts.practice))
            self.verbs += OperatorDeals(parts, improvement).verbs
        return improvement

    def _add_strategies(self) -> None:
        definitions = Definitions(self._parts)

        def forget(words: Words) -> str:
            words.choice('"strategies"', ["strategies"])
            words.finish()
            definitions.forget()
            return "The next request for any legs creates a new strategy."

        self.routes[msgtype.SECURITY_DEFINITION_REQUEST] = definitions.request
        self.verbs.append(Verb("forget strategies", "Let the same legs be created again", forget))
