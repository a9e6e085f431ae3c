"""Bundles and third-party trades: several deals that trade together once every firm accepts."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import count

from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Firm, Order, State
from fixdesk.exchange.sola.committed import DealKind


class Stage(Enum):
    OPEN = auto()
    APPROVED = auto()
    DECLINED = auto()
    LAPSED = auto()


@dataclass(eq=False)
class Leg:
    """One firm's side of a deal."""

    order: Order
    firm_id: str
    accepted: bool = False


@dataclass(eq=False)
class Proposal:
    is_bundle: bool
    initiator: Firm
    reference: str
    deals: list[tuple[Leg, Leg]]
    id: str = ""
    stage: Stage = Stage.OPEN
    reason: str = ""

    @property
    def legs(self) -> list[Leg]:
        return [leg for deal in self.deals for leg in deal]


class Proposals:
    def __init__(self, market: Market, first_id: int) -> None:
        self.by_id: dict[str, Proposal] = {}
        # They hear of a proposal at each change, and of its approval before its fills.
        self.listeners: list[Callable[[Proposal], None]] = []
        self._market = market
        self._ids = count(first_id)
        market.at_close.append(self._lapse)

    @property
    def open(self) -> list[Proposal]:
        return [each for each in self.by_id.values() if each.stage is Stage.OPEN]

    def find_open(self, proposal_id: str) -> Proposal:
        if (proposal := self.by_id.get(proposal_id)) is None:
            text = f'no proposal has the TradeReportID (571) "{proposal_id}".'
            raise Refusal(text, Reason.UNKNOWN_ORDER)
        if proposal.stage is not Stage.OPEN:
            raise Refusal(f"too late: the proposal is {proposal.stage.name.lower()}.")
        return proposal

    def propose(self, proposal: Proposal) -> None:
        proposal.id = f"{next(self._ids):08}"
        proposal.reference = proposal.reference or proposal.id
        self.by_id[proposal.id] = proposal
        self._tell(proposal)

    def accept(self, proposal: Proposal, legs: list[Leg]) -> None:
        for leg in legs:
            leg.accepted = True
        if all(leg.accepted for leg in proposal.legs):
            proposal.stage = Stage.APPROVED
        self._tell(proposal)
        if proposal.stage is Stage.APPROVED:
            with self._market.one_event():
                for one, other in proposal.deals:
                    price = one.order.terms.price
                    assert price is not None
                    self._market.trade_off_book((one.order, other.order), price, DealKind.PROPOSED)

    def decline(self, proposal: Proposal, reason: str) -> None:
        self._end(proposal, Stage.DECLINED, reason)

    def _lapse(self) -> None:
        for proposal in self.open:
            self._end(proposal, Stage.LAPSED, "The market closed")

    def _end(self, proposal: Proposal, stage: Stage, reason: str) -> None:
        proposal.stage, proposal.reason = stage, reason
        for leg in proposal.legs:
            leg.order.state = State.CANCELED
        self._tell(proposal)

    def _tell(self, proposal: Proposal) -> None:
        for listener in self.listeners:
            listener(proposal)
