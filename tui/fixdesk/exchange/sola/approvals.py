"""The operator's lines for proposals, and for trades that wait for acceptance."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.matching.checks import check_terms
from fixdesk.exchange.matching.order import (
    OPERATOR,
    Arrangement,
    Firm,
    Order,
    State,
    Terms,
    opposite,
)
from fixdesk.exchange.operator.lines import Verb
from fixdesk.exchange.operator.narration import describe_terms
from fixdesk.exchange.sola import proposal_reports as wire
from fixdesk.exchange.sola.committed import FirmIds
from fixdesk.exchange.sola.proposal_entry import MAX_LEGS
from fixdesk.exchange.sola.proposals import Leg, Proposal, Proposals
from fixdesk.exchange.sola.publication import Publication
from fixdesk.fix import tag
from fixdesk.lines.commands import Side
from fixdesk.lines.words import Words
from fixdesk.text import counted, trimmed

_PROPOSE = "propose bundle|thirdparty SIDE QTY SYMBOL @ PRICE [; ...] [deferred] [to SENDER]"


class OperatorApprovals:
    def __init__(self, parts: Parts, proposals: Proposals, publication: Publication) -> None:
        self._parts = parts
        self._market = parts.market
        self._proposals = proposals
        self._publication = publication
        self.verbs = [
            Verb(
                "manual SYMBOL on|off", "Hold trades outside the book for acceptance", self._manual
            ),
            Verb("accept ID [FIRM]|EXECID|all", "Accept a proposal or a held trade", self._accept),
        ]
        self.proposal_verbs = [
            Verb(_PROPOSE, "Offer a client these sides", self._propose),
            Verb("decline ID [REASON]", "Turn a proposal down, or withdraw it", self._decline),
            Verb("proposals", "List the open proposals", self._list),
        ]

    def _manual(self, words: Words) -> str:
        symbol = self._market.named(words.take("the symbol")).symbol
        on = words.choice("on or off", ("on", "off")) == "on"
        words.finish()
        symbols = self._publication.manual_symbols
        (symbols.add if on else symbols.discard)(symbol)
        when = "now" if on else "no longer"
        return f"Trades outside the book of {symbol} {when} wait for acceptance."

    def _accept(self, words: Words) -> str:
        if words.accept("all"):
            words.finish()
            return self._accept_all()
        name = words.take("a TradeReportID or an ExecID")
        if trade := self._parts.ledger.by_exec_id.get(name):
            words.finish()
            self._publication.accept(trade.spread or trade)
            return "The trade is accepted."
        firm_id = words.take("the firm") if words else ""
        words.finish()
        proposal = self._proposals.find_open(name)
        if not (legs := self._legs_to_accept(proposal, firm_id)):
            raise InputError(f"no leg of proposal {name} waits for {firm_id or 'another firm'}.")
        self._proposals.accept(proposal, legs)
        return describe_proposal(proposal)

    def _accept_all(self) -> str:
        proposals = [each for each in self._proposals.open if self._legs_to_accept(each, "")]
        for proposal in proposals:
            self._proposals.accept(proposal, self._legs_to_accept(proposal, ""))
        trades = self._publication.unaccepted
        for trade in trades:
            self._publication.accept(trade)
        return (
            f"Accepted {counted(len(proposals), 'proposal')} and {counted(len(trades), 'trade')}."
        )

    def _legs_to_accept(self, proposal: Proposal, firm_id: str) -> list[Leg]:
        others = (leg for leg in proposal.legs if leg.firm_id != self._parts.practice.client_firm)
        return [leg for leg in others if not leg.accepted and firm_id in ("", leg.firm_id)]

    def _decline(self, words: Words) -> str:
        proposal = self._proposals.find_open(words.take("the TradeReportID"))
        self._proposals.decline(proposal, words.rest()[:50] or "Declined")
        return describe_proposal(proposal)

    def _list(self, words: Words) -> str:
        words.finish()
        return "\n".join(map(describe_proposal, self._proposals.open)) or "No open proposals."

    def _propose(self, words: Words) -> str:
        is_bundle = words.choice("a kind of proposal", ("bundle", "thirdparty")) == "bundle"
        sides = [self._read_side(words)]
        while words.accept(";"):
            sides.append(self._read_side(words))
        deferred = words.accept("deferred")
        client = self._client(words.take("the SenderCompID") if words.accept("to") else "")
        words.finish()
        if len(sides) > MAX_LEGS or any(self._parts.blocks.is_strategy(s.symbol) for s in sides):
            raise InputError(f"a proposal has 1 to {MAX_LEGS} legs, each a future or an option.")
        for terms in sides:
            check_terms(self._market, terms)
        deals = [self._deal(client, replace(terms, deferred=deferred)) for terms in sides]
        proposal = Proposal(is_bundle, OPERATOR, "", deals)
        self._proposals.propose(proposal)
        return describe_proposal(proposal)

    def _read_side(self, words: Words) -> Terms:
        side, quantity = Side(words.choice("a side", Side)), Decimal(words.whole("the quantity"))
        symbol = self._market.named(words.take("the symbol")).symbol
        words.choice('"@" and a price', ["@"])
        price = words.positive("the price")
        return Terms(symbol, side, quantity, price, arrangement=Arrangement.PROPOSED)

    def _client(self, name: str) -> Firm:
        """With no name, the first to have logged on of those that still are."""
        sessions = self._parts.delivery.trading_sessions
        for session in sorted(sessions, key=lambda each: not each.is_online):
            if name in ("", session.firm.name):
                return session.firm
        raise InputError(
            f"{name} has not logged on yet." if name else "no client has logged on yet."
        )

    def _deal(self, client: Firm, terms: Terms) -> tuple[Leg, Leg]:
        assert terms.price is not None
        order, firms = Order(client, terms, State.PROPOSED), FirmIds.of(self._parts.practice)
        self._parts.ledger.add(order).fields = self._parts.blocks.tags[terms.symbol] | {
            tag.SIDE: "1" if terms.side is Side.BUY else "2",
            tag.ORDER_QTY: trimmed(terms.quantity),
            tag.PRICE: trimmed(terms.price),
            tag.ORD_TYPE: wire.LIMIT,
            **({wire.PUBLICATION: wire.DEFERRED} if terms.deferred else {}),
        }
        other = Order(OPERATOR, replace(terms, side=opposite(terms.side)), State.PROPOSED)
        return Leg(order, firms.client), Leg(other, firms.own, accepted=True)


def describe_proposal(proposal: Proposal) -> str:
    kind = "bundle" if proposal.is_bundle else "third-party"
    legs = [
        f"{leg.firm_id} {describe_terms(leg.order.terms)}{' (accepted)' * leg.accepted}"
        for leg in proposal.legs
    ]
    return f"Proposal {proposal.id}, {kind}, {proposal.stage.name.lower()}: {'; '.join(legs)}"
