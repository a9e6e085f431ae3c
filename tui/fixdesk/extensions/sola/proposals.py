"""Bundles and third-party trades, from proposal to approval. Their fills come as reports."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from fixdesk.errors import InputError
from fixdesk.extensions.sola.commands import ProposalKind
from fixdesk.orders.events import Ids, InboxUpdate, Origin
from fixdesk.orders.inbox import Inbox, InboxItem, ItemLeg, ItemState
from fixdesk.orders.narration import Activity, Tone
from fixdesk.text import did_you_mean, plain, trimmed

_NUMBERED = re.compile(r"[Pp]\d+")
_TONES = {ItemState.APPROVED: Tone.TRADE, ItemState.REFUSED: Tone.TROUBLE}


@dataclass(frozen=True)
class ProposalUpdate(InboxUpdate):
    """A proposal or an answer to one, ours or the venue's. `reference` is the initiator's id."""

    venue_id: str
    outgoing: bool
    kind: ProposalKind
    state: ItemState
    legs: tuple[ItemLeg, ...]
    text: str = ""


@dataclass(eq=False, kw_only=True)
class Proposal(InboxItem):
    JSON_KEY = "proposals"

    reference: str
    venue_id: str = ""
    name: str = ""

    @property
    def kind(self) -> ProposalKind:
        return ProposalKind(self.verb)

    @property
    def label(self) -> str:
        return self.name if self.name and not _NUMBERED.fullmatch(self.name) else self.handle

    def as_json(self) -> dict[str, Any]:
        legs = [
            {
                "symbol": leg.symbol,
                "side": leg.side or "",
                "quantity": "" if leg.quantity is None else trimmed(leg.quantity),
                "price": "" if leg.price is None else plain(leg.price),
                "firm": leg.firm,
                "accepted": leg.accepted,
            }
            for leg in self.legs
        ]
        return {
            "name": self.label,
            "id": self.venue_id,
            "reference": self.reference,
            "kind": self.kind,
            "ours": self.ours,
            "state": self.state,
            "legs": legs,
            "text": self.text,
        }


class Proposals(Inbox):
    noun = "proposal"
    when_empty = (
        "No proposals. Other firms' show up here.\nTo make one, type: bundle, or thirdparty"
    )

    def __init__(self) -> None:
        self.items: list[Proposal] = []
        self._sent_in_row: dict[int, Proposal] = {}

    def find(self, reference: str) -> Proposal:
        """By label or by either of its ids. `last` is the newest that awaits our answer."""
        for each in self.items:
            if reference.upper() == each.handle:
                return each
        for each in reversed(self.items):
            ids = (each.name, each.venue_id, each.reference)
            is_last = reference.lower() == "last" and each.awaits_us
            if reference in ids or is_last:
                return each
        hint = did_you_mean(reference, [each.label for each in self.items], '"inbox" lists them.')
        raise InputError(f'there is no proposal "{reference}".{hint}')

    def sent_in(self, row: int) -> Proposal | None:
        return self._sent_in_row.get(row)

    def with_leg(self, ids: Ids, day: date) -> Proposal | None:
        for proposal in reversed(self.items):
            for leg in proposal.legs:
                by_venue_id = ids.order_id and ids.order_id == leg.order_id
                if (ids.cl_ord_id and ids.cl_ord_id == leg.cl_ord_id) or (
                    by_venue_id and proposal.origin.day == day
                ):
                    return proposal
        return None

    def take(self, update: InboxUpdate, name: str) -> Activity | None:
        assert isinstance(update, ProposalUpdate)
        is_fresh = update.outgoing and update.state is ItemState.WAITING
        known = None if is_fresh else self._about(update)
        proposal = known or self._add(update, is_fresh, name)
        before = (proposal.state, [leg.accepted for leg in proposal.legs])
        if not update.outgoing or not known:
            proposal.venue_id = update.venue_id or proposal.venue_id
        if update.outgoing:
            self._sent_in_row[update.origin.row] = proposal
        own_texts = {leg.text for leg in proposal.legs}
        reason = update.text or next(
            (x.text for x in update.legs if x.text not in {"", *own_texts}), ""
        )
        _merge(proposal.legs, update.legs)
        proposal.state = _next_state(proposal, update, reason)
        proposal.text = reason if known and reason else proposal.text
        if known and before == (proposal.state, [leg.accepted for leg in proposal.legs]):
            return None
        what = "sent" if is_fresh else "received" if not known else proposal.state
        if known and proposal.state is before[0]:
            what = "partly accepted"
        return _told(proposal, update.origin, what)

    def refuse(self, row: int, origin: Origin, reason: str) -> Activity | None:
        if not (proposal := self._sent_in_row.pop(row, None)):
            return None
        proposal.text = reason
        if proposal.ours and proposal.origin.row == row:
            proposal.state = ItemState.REFUSED
            return _told(proposal, origin, "refused")
        if proposal.state in (ItemState.ACCEPTED, ItemState.DECLINED):
            proposal.state = ItemState.WAITING
        return replace(_told(proposal, origin, "answer refused"), tone=Tone.TROUBLE)

    def note_trade(self, proposal: InboxItem, origin: Origin) -> Activity | None:
        """A fill is proof of approval, even where no notice of it has come."""
        if proposal.state is ItemState.APPROVED:
            return None
        proposal.state = ItemState.APPROVED
        return _told(proposal, origin, "approved")

    def last_row_sent(self, proposal: InboxItem) -> int:
        return max((row for row, each in self._sent_in_row.items() if each is proposal), default=0)

    def start_day(self, today: date) -> None:
        for proposal in self.items:
            if proposal.is_open and proposal.origin.day < today:
                proposal.state = ItemState.LAPSED

    def _add(self, update: ProposalUpdate, ours: bool, name: str) -> Proposal:
        for earlier in self.items:
            earlier.name = "" if earlier.name == name else earlier.name
        kind, handle = update.kind, f"P{len(self.items) + 1}"
        self.items.append(
            Proposal(
                kind, kind.noun, handle, ours, update.origin, reference=update.reference, name=name
            )
        )
        return self.items[-1]

    def _about(self, update: ProposalUpdate) -> Proposal | None:
        """Ids last a day, and two initiators may pick the same reference."""
        for each in reversed(self.items):
            is_current = each.origin.day == update.origin.day or update.state != ItemState.WAITING
            if update.venue_id and each.venue_id:
                if update.venue_id == each.venue_id and (is_current or update.origin.resent):
                    return each
            elif update.reference and update.reference == each.reference and is_current:
                return each
        return None


def _next_state(proposal: Proposal, update: ProposalUpdate, reason: str) -> ItemState:
    if update.state is ItemState.APPROVED:
        return update.state
    if not proposal.is_open or update.state is ItemState.WAITING:
        return proposal.state
    # The venue ends a proposal in the same way at the close, but then nobody gives a reason.
    if update.state is ItemState.REFUSED and not reason:
        return ItemState.LAPSED
    return update.state


def _merge(legs: list[ItemLeg], told: tuple[ItemLeg, ...]) -> None:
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


def _terms(leg: ItemLeg) -> tuple[object, ...]:
    return leg.symbol, leg.side, leg.quantity, leg.price, leg.firm


def _may_be(known: ItemLeg, told: ItemLeg) -> bool:
    return not (known.order_id and told.order_id)


def _told(proposal: InboxItem, origin: Origin, what: str) -> Activity:
    proposal.last_row = origin.row
    detail = proposal.describe() + (f": {proposal.text}" if proposal.text else "")
    if proposal.awaits_us:
        detail += f'. Type accept {proposal.label}, or decline {proposal.label} "why"'
    tone = _TONES.get(proposal.state, Tone.PLAIN)
    return Activity(origin, None, f"proposal {what}", detail, tone)
