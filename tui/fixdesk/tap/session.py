"""One session as the tap sees it: its numbers, timings and orders, and what is wrong with it."""

from datetime import datetime

from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic
from fixdesk.fix.values import sending_time
from fixdesk.lines.commands import ORDERS
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.events import Event, GaveUp, Missed, Origin
from fixdesk.orders.narration import Tone
from fixdesk.profile.profile import Profile
from fixdesk.session.clocks import skew
from fixdesk.session.diagnosis import Diagnosis, wrong_session
from fixdesk.session.faults import Fault, Report
from fixdesk.session.latency import Latency
from fixdesk.session.rejects import REFUSAL_TYPES, REJECTED
from fixdesk.session.session_id import SessionId, Side, sender_in_a_log, venue_of
from fixdesk.session.timeline import Timeline
from fixdesk.venue.decode.continuity import Continuity
from fixdesk.venue.decode.interpreter import Interpreter

# The clocks are watched here, and an order may well be older than the tap.
_NO_NEWS = ("clock-skew", "reset-ignored", "unsolicited-order", "exits-outlive")


class TappedSession:
    """It lasts from one connection to the next. `id` is as the program writes it."""

    def __init__(self, session_id: SessionId, name: str, profile: Profile, report: Report) -> None:
        self.id, self.name, self.profile, self._report = session_id, name, profile, report
        self.client = sender_in_a_log(session_id)
        self.diagnosis = Diagnosis(self.client, profile.dictionary, report)
        self.timeline, self.latency = Timeline(venue_of(session_id)), Latency()
        self.blotter = Blotter(inbox=profile.extension.new_inbox())
        self.connections = self.heartbeat = 0
        self._interpreter = Interpreter(profile)
        self._continuity = Continuity(ORDERS, True, profile.venue)
        self._told: set[Finding] = set()
        self._told_at_revision = self._row = 0

    @property
    def next_numbers(self) -> tuple[int, int]:
        """The program's and the venue's, or 0 where none was seen."""
        ours, theirs = self.diagnosis.numbering.values()
        return ours.expected, theirs.expected

    def take(self, traffic: Traffic) -> None:
        message, row = traffic.message, traffic.row
        who, self._row = self.client if traffic.outgoing else self.client.peer, row
        self.timeline.hear(traffic)
        self.latency.hear(traffic)
        if traffic.problem:
            return
        self._check_header(who, traffic)
        self.diagnosis.take(who, message, row)
        if message.type == msgtype.LOGON:
            self.heartbeat = message.integer(tag.HEART_BT_INT)
        elif _is_refusal(message):
            self.diagnosis.take_application_reject(who, message, row)
        for event in self._events(traffic):
            self.blotter.apply(event)

    def _check_header(self, who: Side, traffic: Traffic) -> None:
        message, row, due = traffic.message, traffic.row, self.diagnosis.numbering[who].expected
        is_reset = message.type == msgtype.SEQUENCE_RESET or message.flag(tag.RESET_SEQ_NUM_FLAG)
        if 0 < due < message.seq and not is_reset:
            self._report(Fault.JUMP(who=who, due=due, seen=message.seq), row, like=who)
        if message.type == msgtype.LOGON or not due:
            for found in wrong_session(who, message):
                self._report(found, row, like=found.message)
            sent = sending_time(message.get(tag.SENDING_TIME))
            if sent and (wrong := skew(who.whose, sent - traffic.at, "this machine's")):
                self._report(wrong, row, like=who)

    def _events(self, traffic: Traffic) -> list[Event]:
        message, row, at = traffic.message, traffic.row, traffic.at
        if message.type in msgtype.MARKET_DATA:
            self._continuity.count(message)
            return []
        if traffic.outgoing:
            events = self._interpreter.sent(message, row, at)
            return events + self._continuity.sent(message, self._origin(at))
        events = self._interpreter.received(message, row, at)
        resets = self._interpreter.state.incoming.resets
        return events + self._continuity.received(message, self._origin(at), resets)

    def _origin(self, at: datetime) -> Origin:
        return Origin(self._row, at, self.profile.venue.day.of(at))

    def miss_messages(self, at: datetime) -> None:
        """The jump in the numbers that follows is the tap's own doing."""
        reason = "the tap has missed messages"
        self.blotter.apply(Missed(self._origin(at), ORDERS, reason))
        self.timeline.add(at, "not seen", reason, Tone.TROUBLE)
        for numbering in self.diagnosis.numbering.values():
            numbering.expected = 0

    def disconnect(self, at: datetime, why: str, tone: Tone) -> None:
        self.connections -= 1
        self.timeline.add(at, "disconnected", why, tone)
        if not self.connections:
            self.blotter.apply(GaveUp(self._origin(at), "the link closed before an answer came"))
            self.report_on_orders(is_final=True)

    def report_on_orders(self, *, is_final: bool = False) -> None:
        """An order that does not add up may yet do so, until its connection ends."""
        if self.blotter.revision == self._told_at_revision and not is_final:
            return
        self._told_at_revision = self.blotter.revision
        for finding in self.blotter.findings():
            if (finding.origin or is_final) and finding not in self._told:
                self._told.add(finding)
                if finding.code not in _NO_NEWS:
                    self._report(finding, self._row)


def _is_refusal(message: Message) -> bool:
    if message.type != msgtype.EXECUTION_REPORT:
        return message.type in REFUSAL_TYPES
    return (message.get(tag.EXEC_TYPE) or message.get(tag.ORD_STATUS)) == REJECTED
