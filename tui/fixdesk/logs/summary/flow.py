"""What one side of a session ordered, and what it was told."""

from bisect import bisect
from dataclasses import replace
from itertools import count
from operator import attrgetter

from fixdesk.fix import tag
from fixdesk.fix.message import Message, Ranking
from fixdesk.fix.values import sending_time
from fixdesk.logs.summary.findings import Findings
from fixdesk.logs.summary.tally import PlainOrder, Tally
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import GaveUp, Missed, RequestKind, SeqPosition
from fixdesk.orders.findings import discrepancies
from fixdesk.orders.order_row import OrderRow
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.interpreter import Interpreter, SessionState

# The session layer of a summary finds these by itself.
# A log does not say what was held when it began.
_LEFT_OUT = ("clock-skew", "reset-ignored", "exits-outlive")


class _RankedAlready(Ranking):
    """The blotter sees too few of the messages to tell a reset, so `resets` is set for each."""

    def rank(self, message: Message) -> SeqPosition:
        return self.resets, message.seq


class OrderFlow:
    """Offers each message to the tally. At the end, the blotter reads what the tally gave up."""

    def __init__(
        self, profile: Profile, contracts: Contracts, session: str, client: str, venue: str
    ) -> None:
        self.session, self.client, self._venue = session, client, venue
        contracts.inverse_symbols = profile.venue.inverse_symbols
        self.blotter = Blotter(contracts, inbox=profile.extension.new_inbox())
        self.orders: list[OrderRow] = []
        self._profile, self._tally = profile, Tally(profile, contracts)
        self.take = self._tally.take
        self._missed: dict[int, Missed] = {}
        self.goes_back_in_time = False

    @property
    def resets(self) -> int:
        return self._tally.incoming.resets

    def may_have_missed(self, missed: Missed) -> None:
        """After `take` of the message that shows it."""
        self._tally.give_up_the_doubtful()
        self._missed[missed.origin.row] = missed

    def finish(self, findings: Findings, *, venue_is_heard: bool) -> None:
        self._fold(plain := self._tally.finish())
        self._give_up(findings, venue_is_heard)
        folded = self.blotter.orders
        taken = {order.number for order in folded}
        for order, number in zip(plain, (n for n in count(1) if n not in taken), strict=False):
            order.number = number
        self.orders = sorted([*plain, *folded], key=attrgetter("number"))
        is_trader = any(order.ours for order in self.orders)
        left_out = _LEFT_OUT if is_trader else (*_LEFT_OUT, "unsolicited-order")
        for finding in self.blotter.findings():
            if finding.origin and finding.code not in left_out:
                findings.add(self.session, finding.code, finding.message, finding.origin.row)
        for each in folded:
            for finding in discrepancies(each):
                findings.add(self.session, finding.code, finding.message, each.last_row)

    def _fold(self, plain: list[PlainOrder]) -> None:
        """The plain orders take their numbers and declare their contracts in their turn."""
        blotter, state = self.blotter, SessionState(_RankedAlready(), _RankedAlready())
        interpreter = Interpreter(self._profile, state=state, contracts=blotter.contracts)
        openings = [order.opening_row for order in plain]
        undeclared = _first_in_each_contract(plain)
        for message, is_sent, row, resets, at in self._tally.left_over():
            while undeclared and undeclared[-1].first_row < row:
                undeclared.pop().declare_contract()
            blotter.index.count = len(blotter.orders) + bisect(openings, row)
            (state.outgoing if is_sent else state.incoming).resets = resets
            read = interpreter.sent if is_sent else interpreter.received
            for event in read(message, row, sending_time(message.get(tag.SENDING_TIME)) or at):
                blotter.apply(event)
            if missed := self._missed.get(row):
                blotter.apply(missed)
        while undeclared:
            undeclared.pop().declare_contract()

    def _give_up(self, findings: Findings, venue_is_heard: bool) -> None:
        advice = (
            "Ask the venue what became of it."
            if venue_is_heard
            else f"The log has nothing from {self._venue}; add its other half."
        )
        waiting = self.blotter.waiting_requests()
        for request in waiting:
            kind, row, order = request.kind, request.sent.origin.row, request.order
            if kind is not RequestKind.OTHER and (not order or order.is_open):
                seen, like = request.describe_wait(), (kind, request.is_pending)
                text = f"{seen[0].upper()}{seen[1:]}. {advice}"
                findings.add(self.session, "unanswered-order", text, row, like=like)
        if waiting:
            # In no row, so that each order still points at its own last message.
            origin = replace(waiting[-1].sent.origin, row=0)
            self.blotter.apply(GaveUp(origin, "the log ends with no answer"))


def _first_in_each_contract(orders: list[PlainOrder]) -> list[PlainOrder]:
    """By the row of their first reports, the latest first."""
    latest_first = sorted(orders, key=attrgetter("first_row"), reverse=True)
    firsts = {(each.stated, each.contract): each for each in latest_first}
    return sorted(firsts.values(), key=attrgetter("first_row"), reverse=True)
