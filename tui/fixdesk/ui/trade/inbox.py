"""Proposals with their legs, newest first."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from fixdesk.lines.commands import ProposalKind
from fixdesk.orders.events import ProposalState, ProposedLeg
from fixdesk.orders.proposals import Proposal, describe_leg
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.order_lines import proposal_line
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import SIDE_STYLES, Cells, Style
from fixdesk.ui.wire.tree import MessageDialog

_KINDS = {ProposalKind.BUNDLE: "bundle", ProposalKind.THIRD_PARTY: "third-party trade"}
_STYLES = dict.fromkeys(ProposalState, Style.QUIET) | {
    ProposalState.WAITING: Style.STRONG,
    ProposalState.ACCEPTED: Style.ACCENT,
    ProposalState.APPROVED: Style.GOOD,
    ProposalState.REFUSED: Style.BAD,
}


@dataclass(frozen=True)
class Row:
    proposal: Proposal
    leg: int | None = None


class Inbox(Rows[Row]):
    BINDINGS = bindings("Inbox")
    when_empty = (
        "No proposals. Other firms' show up here.\nTo make one, type: bundle, or thirdparty"
    )

    def __init__(self, controller: Controller) -> None:
        super().__init__("Inbox", "inbox")
        self._controller, self._desk = controller, controller.desk

    def state(self) -> Hashable:
        return self._desk.blotter.revision

    def build(self) -> Sequence[Row]:
        today = self._desk.today
        current = [p for p in self._desk.blotter.proposals if p.is_open or p.origin.day >= today]
        rows = [Row(p, leg) for p in reversed(current) for leg in (None, *range(len(p.legs)))]
        waiting = sum(proposal.awaits_us for proposal in current)
        self.caption(f"{waiting} to answer" if waiting else "")
        # A new proposal must not push another under the cursor.
        if self.has_focus and self.selected in rows:
            self.keep_cursor_on(rows.index(self.selected))
        return rows

    def go_to_first_waiting(self) -> None:
        self.show(self.build())
        self.cursor = next((at for at, row in enumerate(self.rows) if row.proposal.awaits_us), 0)
        self.call_after_refresh(lambda: self.go_to(self.cursor))

    def cells(self, row: Row, width: int) -> Cells:
        proposal = row.proposal
        if row.leg is not None:
            branch = "└" if row.leg == len(proposal.legs) - 1 else "├"
            return [(f" {branch} ", Style.QUIET), *self._leg(proposal, proposal.legs[row.leg])]
        whose = "our" if proposal.ours else "incoming"
        return [
            (f"{proposal.label} ", Style.STRONG if proposal.is_open else Style.QUIET),
            (f"{proposal.origin.at:%H:%M:%S} ", Style.QUIET),
            (f"{whose} {_KINDS[proposal.kind]}  ", Style.PLAIN),
            (proposal.state, Style.MINE if proposal.awaits_us else _STYLES[proposal.state]),
            (f"  {proposal.text}", Style.QUIET),
        ]

    def _leg(self, proposal: Proposal, leg: ProposedLeg) -> Cells:
        is_ours = bool(leg.firm) and leg.firm == self._desk.profile.settings.defaults.firm
        words = describe_leg(replace(leg, firm="") if is_ours else leg)
        notes = ["our leg" * is_ours, "accepted" * (leg.accepted and proposal.is_open)]
        notes.append("" if leg.text == proposal.text else leg.text)
        return [
            (words, SIDE_STYLES[leg.side] if proposal.is_open else Style.PLAIN),
            (f"  {', '.join(filter(None, notes))}", Style.QUIET),
        ]

    def _to_answer(self) -> Proposal | None:
        proposal = self.selected.proposal if self.selected else None
        if proposal and proposal.state is not ProposalState.WAITING:
            self._controller.warn(f"Proposal {proposal.label} is already {proposal.state}.")
            return None
        return proposal

    def action_accept(self) -> None:
        if proposal := self._to_answer():
            legs = " ; ".join(describe_leg(replace(leg, firm="")) for leg in proposal.legs)
            self._controller.offer(f"accept P{proposal.number} ")
            self._controller.say(f"Enter accepts {legs}. You can add an account or a capacity.")

    def action_decline(self) -> None:
        if proposal := self._to_answer():
            self._controller.offer(f"decline P{proposal.number} ")
            self._controller.say(
                "Type the reason, which the other firm will read, and press Enter."
            )

    def action_clone(self) -> None:
        if self.selected and self.selected.proposal.ours:
            self._controller.offer(proposal_line(self._desk, self.selected.proposal))
        elif self.selected:
            self._controller.warn("Only a proposal of your own can be cloned.")

    def action_open(self) -> None:
        proposal = self.selected.proposal if self.selected else None
        if proposal and (message := self._desk.message_at(proposal.origin.row)):
            self.app.push_screen(MessageDialog(message, self._desk.profile.dictionary))
