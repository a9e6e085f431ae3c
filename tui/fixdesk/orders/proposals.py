"""Bundles and third-party trades, from proposal to approval. Their fills come as reports."""

import re
from dataclasses import dataclass, field, replace
from datetime import date

from fixdesk.errors import InputError
from fixdesk.lines.commands import ProposalKind
from fixdesk.orders.events import Ids, Origin, ProposalNews, ProposalState, ProposedLeg
from fixdesk.orders.narration import Activity, Tone
from fixdesk.text import did_you_mean, plain, trimmed

_NUMBERED = re.compile(r"[Pp]\d+")
_TITLES = {ProposalKind.BUNDLE: "bundle", ProposalKind.THIRD_PARTY: "third-party trade"}
_TONES = {ProposalState.APPROVED: Tone.TRADE, ProposalState.REFUSED: Tone.TROUBLE}


@dataclass(eq=False)
class Proposal:
    number: int
    kind: ProposalKind
    ours: bool
    reference: str
    origin: Origin
    legs: list[ProposedLeg] = field(default_factory=list)
    state: ProposalState = ProposalState.WAITING
    venue_id: str = ""
    name: str = ""
    text: str = ""
    last_row: int = 0

    @property
    def label(self) -> str:
        """What to type for this proposal."""
        return self.name if self.name and not _NUMBERED.fullmatch(self.name) else f"P{self.number}"

    @property
    def is_open(self) -> bool:
        return self.state in (ProposalState.WAITING, ProposalState.ACCEPTED)

    @property
    def awaits_us(self) -> bool:
        return self.state is ProposalState.WAITING and not self.ours


def describe_leg(leg: ProposedLeg) -> str:
    size = "?" if leg.quantity is None else trimmed(leg.quantity)
    price = "?" if leg.price is None else plain(leg.price)
    firm = f" with {leg.firm}" if leg.firm else ""
    return f"{leg.side or '?'} {size} {leg.symbol} @ {price}{firm}"


def describe_proposal(proposal: Proposal) -> str:
    whose = "our" if proposal.ours else "incoming"
    legs = " ; ".join(map(describe_leg, proposal.legs))
    return f"{proposal.label}: {whose} {_TITLES[proposal.kind]}, {legs}"


class Proposals:
    def __init__(self) -> None:
        self.all: list[Proposal] = []
        self._sent_in_row: dict[int, Proposal] = {}

    def find(self, reference: str) -> Proposal:
        """By label or by either of its ids. `last` is the newest that awaits our answer."""
        for each in self.all:
            if reference.upper() == f"P{each.number}":
                return each
        for each in reversed(self.all):
            ids = (each.name, each.venue_id, each.reference)
            is_last = reference.lower() == "last" and each.awaits_us
            if reference in ids or is_last:
                return each
        hint = did_you_mean(reference, [each.label for each in self.all], '"inbox" lists them.')
        raise InputError(f'there is no proposal "{reference}".{hint}')

    def sent_in(self, row: int) -> Proposal | None:
        return self._sent_in_row.get(row)

    def with_leg(self, ids: Ids, day: date) -> Proposal | None:
        for proposal in reversed(self.all):
            for leg in proposal.legs:
                by_venue_id = ids.order_id and ids.order_id == leg.order_id
                if (ids.cl_ord_id and ids.cl_ord_id == leg.cl_ord_id) or (
                    by_venue_id and proposal.origin.day == day
                ):
                    return proposal
        return None

    def take(self, news: ProposalNews, name: str = "") -> Activity | None:
        is_fresh = news.outgoing and news.state is ProposalState.WAITING
        known = None if is_fresh else self._about(news)
        proposal = known or self._add(news, is_fresh, name)
        before = (proposal.state, [leg.accepted for leg in proposal.legs])
        if not news.outgoing or not known:
            proposal.venue_id = news.venue_id or proposal.venue_id
        if news.outgoing:
            self._sent_in_row[news.origin.row] = proposal
        own_texts = {leg.text for leg in proposal.legs}
        reason = news.text or next(
            (x.text for x in news.legs if x.text not in {"", *own_texts}), ""
        )
        _merge(proposal.legs, news.legs)
        proposal.state = _next_state(proposal, news, reason)
        proposal.text = reason if known and reason else proposal.text
        if known and before == (proposal.state, [leg.accepted for leg in proposal.legs]):
            return None
        what = "sent" if is_fresh else "received" if not known else proposal.state
        if known and proposal.state is before[0]:
            what = "partly accepted"
        return _told(proposal, news.origin, what)

    def refuse(self, row: int, origin: Origin, reason: str) -> Activity | None:
        """The venue turned down what we sent in that row: a proposal, or an answer to one."""
        if not (proposal := self._sent_in_row.pop(row, None)):
            return None
        proposal.text = reason
        if proposal.ours and proposal.origin.row == row:
            proposal.state = ProposalState.REFUSED
            return _told(proposal, origin, "refused")
        if proposal.state in (ProposalState.ACCEPTED, ProposalState.DECLINED):
            proposal.state = ProposalState.WAITING
        return replace(_told(proposal, origin, "answer refused"), tone=Tone.TROUBLE)

    def note_trade(self, proposal: Proposal, origin: Origin) -> Activity | None:
        """A fill is proof of approval, even where no notice of it has come."""
        if proposal.state is ProposalState.APPROVED:
            return None
        proposal.state = ProposalState.APPROVED
        return _told(proposal, origin, "approved")

    def last_row_sent(self, proposal: Proposal) -> int:
        return max((row for row, each in self._sent_in_row.items() if each is proposal), default=0)

    def start_day(self, today: date) -> None:
        for proposal in self.all:
            if proposal.is_open and proposal.origin.day < today:
                proposal.state = ProposalState.LAPSED

    def _add(self, news: ProposalNews, ours: bool, name: str) -> Proposal:
        for earlier in self.all:
            earlier.name = "" if earlier.name == name else earlier.name
        number = len(self.all) + 1
        self.all.append(Proposal(number, news.kind, ours, news.reference, news.origin, name=name))
        return self.all[-1]

    def _about(self, news: ProposalNews) -> Proposal | None:
        """Ids last a day, and two initiators may pick the same reference."""
        for each in reversed(self.all):
            is_current = each.origin.day == news.origin.day or news.state != ProposalState.WAITING
            if news.venue_id and each.venue_id:
                if news.venue_id == each.venue_id and (is_current or news.origin.resent):
                    return each
            elif news.reference and news.reference == each.reference and is_current:
                return each
        return None


def _next_state(proposal: Proposal, news: ProposalNews, reason: str) -> ProposalState:
    if news.state is ProposalState.APPROVED:
        return news.state
    if not proposal.is_open or news.state is ProposalState.WAITING:
        return proposal.state
    # The venue ends a proposal in the same way at the close, but then nobody gives a reason.
    if news.state is ProposalState.REFUSED and not reason:
        return ProposalState.LAPSED
    return news.state


def _merge(legs: list[ProposedLeg], told: tuple[ProposedLeg, ...]) -> None:
    """A message may list only some legs, and each party knows a leg by an id of its own."""
    unclaimed = list(range(len(legs)))
    for leg in told:
        by_id = [at for at in unclaimed if leg.order_id and leg.order_id == legs[at].order_id]
        alike = [
            at for at in unclaimed if _terms(legs[at]) == _terms(leg) and _may_be(legs[at], leg)
        ]
        if not (found := by_id or alike):
            legs.append(leg)
            continue
        unclaimed.remove(at := found[0])
        old = legs[at]
        legs[at] = replace(
            old,
            cl_ord_id=leg.cl_ord_id or old.cl_ord_id,
            order_id=leg.order_id or old.order_id,
            accepted=leg.accepted or old.accepted,
            text=leg.text or old.text,
        )


def _terms(leg: ProposedLeg) -> tuple[object, ...]:
    return leg.symbol, leg.side, leg.quantity, leg.price, leg.firm


def _may_be(known: ProposedLeg, told: ProposedLeg) -> bool:
    return not (known.order_id and told.order_id)


def _told(proposal: Proposal, origin: Origin, what: str) -> Activity:
    proposal.last_row = origin.row
    detail = describe_proposal(proposal) + (f": {proposal.text}" if proposal.text else "")
    if proposal.awaits_us:
        detail += f'. Type accept {proposal.label}, or decline {proposal.label} "why"'
    tone = _TONES.get(proposal.state, Tone.PLAIN)
    return Activity(origin, None, f"proposal {what}", detail, tone)
