"""One session in a log: its two sides, and what each message means for them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.logs.clocks import Clocks
from fixdesk.logs.dialects import Dialects
from fixdesk.logs.findings import Findings
from fixdesk.logs.lane import suits_the_lane
from fixdesk.logs.logons import Attempt, Logons
from fixdesk.logs.orders import REPORT_TYPES, REQUEST_TYPES, OrderFlow
from fixdesk.logs.reader import LogEntry, entry_from
from fixdesk.logs.rejects import REJECT_TYPES, report_reject
from fixdesk.logs.scanner import Found
from fixdesk.logs.secrets import Secrets
from fixdesk.logs.sequence import Numbering, Report
from fixdesk.logs.sifting import SiftedFlow
from fixdesk.logs.skim import Layout
from fixdesk.logs.stamps import sending_time

_QUIET = frozenset({msgtype.HEARTBEAT, msgtype.TEST_REQUEST, *msgtype.MARKET_DATA})
_PLAIN_REQUESTS = frozenset({msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL})
SKIMMED_TYPES = _QUIET | _PLAIN_REQUESTS | {msgtype.EXECUTION_REPORT}
_FOR_ANY_FLOW = frozenset(
    {msgtype.LOGON, msgtype.SEQUENCE_RESET, msgtype.REJECT, msgtype.BUSINESS_REJECT}
)
_INBOUND = re.compile(rb"\b(?:in|incoming|inbound|recv|rcvd?|received|rx)\b", re.IGNORECASE)
_OUTBOUND = re.compile(rb"\b(?:out|outgoing|outbound|send|sending|sent|tx)\b", re.IGNORECASE)
_RENUMBERING = (msgtype.LOGON, msgtype.SEQUENCE_RESET)
_REMEMBERED = 50_000
_REJECTED = "8"
_TO_THE_MINUTE = len("20270305-14:30")
_TO_TEN_SECONDS = len("20270305-14:30:0")
_NO_TIME = datetime(1970, 1, 2, tzinfo=UTC)


class Party:
    def __init__(self, comp_id: str, name: str, report: Report) -> None:
        self.comp_id, self.name = comp_id, name
        self.peer = self
        self.numbering = Numbering(name, report)
        self.messages = 0
        self.stamp = ""
        self.flow: OrderFlow | None = None
        self.recent: dict[str, int] = {}


class Session:
    """`whole` is false when a filter has taken messages out, so that gaps mean nothing."""

    def __init__(
        self, first: LogEntry, dialects: Dialects, findings: Findings, whole: bool, sifts: bool
    ) -> None:
        message = first.message
        sender, target = message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)
        self.version = message.get(tag.BEGIN_STRING)
        self.name = f"{self.version} {sender or '?'}/{target or '?'}"
        self.report: Report = partial(findings.add, self.name)
        about_order: Report = self.report if whole else _ignore
        peer_name = f"{target} (peer)" if sender == target and sender else target
        self.one = Party(sender, sender or "the sender", about_order)
        self.other = Party(target, peer_name or "the receiver", about_order)
        self.one.peer, self.other.peer = self.other, self.one
        self.logons = Logons(about_order)
        self._clocks = Clocks(self.report)
        self._dialects, self._sifts = dialects, sifts
        self._first = first
        self._last: LogEntry | Found = first
        self._interleaved = True
        self._at = first.at or _NO_TIME

    def sender_among_namesakes(self, entry: LogEntry) -> Party:
        """When both sides have one CompID, only the log's own words or the numbers tell."""
        for direction in (_INBOUND, _OUTBOUND):
            if direction.search(entry.prefix):
                return self.one if direction.search(self._first.prefix) else self.other
        if waiting := self.logons.waiting:
            return self.other if waiting.sender == self.one.name else self.one
        is_due = self.other.numbering.expected == entry.message.seq != self.one.numbering.expected
        return self.other if is_due else self.one

    def take(self, party: Party, entry: LogEntry, row: int) -> None:
        if self._admit(party, entry, row) and (kind := entry.message.type) not in _QUIET:
            self._on_business(party, kind, entry, row)

    def take_skimmed(
        self,
        party: Party,
        found: Found,
        raw: bytes,
        layout: Layout,
        parts: Sequence[str],
        header: tuple[str, ...],
        row: int,
    ) -> None:
        """As `take`, for a sound message of `SKIMMED_TYPES`. It is parsed only if it is news."""
        _, _, _, kind, number, stamp, cl_ord_id, exec_id = header
        numbering, recent, peer = party.numbering, party.recent, party.peer
        seq, identity = numbering.expected, hash((kind, stamp, cl_ord_id, exec_id))
        if (
            number == str(seq)
            and stamp[:_TO_THE_MINUTE] == party.stamp[:_TO_THE_MINUTE]
            and (stamp >= peer.stamp or stamp[:_TO_TEN_SECONDS] >= peer.stamp[:_TO_TEN_SECONDS])
            and recent.get(number) != identity
            and len(recent) <= _REMEMBERED
            and not self.logons.waiting
        ):
            self._last, party.stamp, recent[number] = found, stamp, identity
            party.messages += 1
            numbering.expected = seq + 1
        elif self._admit(party, entry := self._entry(found), row):
            seq = entry.message.seq
        else:
            return
        if kind in _QUIET:
            return
        is_sent = kind in _PLAIN_REQUESTS
        flow = party.flow if is_sent else peer.flow
        if not (
            isinstance(flow, SiftedFlow)
            and flow.takes(raw, layout, parts, is_sent, seq, row, self._at)
        ):
            self._on_business(party, kind, self._entry(found), row)

    def _entry(self, skimmed: Found) -> LogEntry:
        """A skimmed message holds no secret."""
        return entry_from(skimmed, self._first.source, Secrets())

    def _admit(self, party: Party, entry: LogEntry, row: int) -> bool:
        """The checks of the session layer. False for a copy, which counts once."""
        message, self._last = entry.message, entry
        get = message.get
        kind, number, stamp = get(tag.MSG_TYPE), get(tag.MSG_SEQ_NUM), get(tag.SENDING_TIME)
        party.messages += 1
        if number and kind != msgtype.LOGON:
            identity = hash((kind, stamp, get(tag.CL_ORD_ID), get(tag.EXEC_ID)))
            if party.recent.get(number) == identity and self._is_copy(party, entry, row):
                return False
            if len(party.recent) > _REMEMBERED:
                party.recent.clear()
            party.recent[number] = identity
        if stamp[:_TO_THE_MINUTE] != party.stamp[:_TO_THE_MINUTE] or (
            stamp[:_TO_TEN_SECONDS] < party.peer.stamp[:_TO_TEN_SECONDS]
        ):
            self._check_clock(party, entry, row)
        party.stamp = stamp
        numbering = party.numbering
        due = numbering.expected
        if number == str(due) and kind not in _RENUMBERING:
            numbering.expected += 1
        elif number:
            numbering.take(message, row)
        if kind == msgtype.LOGON:
            self._on_logon(Attempt(party.name, party.peer.name, message, row, due), entry)
        elif kind == msgtype.LOGOUT:
            self.logons.logout(party.name, party.peer.name, message, row)
        elif self.logons.waiting:
            self.logons.carried_on()
        return True

    def _is_copy(self, party: Party, entry: LogEntry, row: int) -> bool:
        message = entry.message
        if message.flag(tag.POSS_DUP_FLAG) or message.seq >= party.numbering.expected:
            return message.type in REQUEST_TYPES and not message.flag(tag.POSS_DUP_FLAG)
        if message.type in (msgtype.RESEND_REQUEST, msgtype.SEQUENCE_RESET):
            return False
        text = f"Message {message.seq} of {party.name} is in the log again, and counts once."
        self.report("repeated-message", text, row)
        if message.type == msgtype.EXECUTION_REPORT and party.peer.flow:
            party.peer.flow.received(message, row, self._at)
        return True

    def _check_clock(self, party: Party, entry: LogEntry, row: int) -> None:
        peer = party.peer
        if entry.message.flag(tag.POSS_DUP_FLAG) or not entry.sent_at:
            return
        self._at = entry.sent_at
        sampled = self._clocks.sample(entry, row, party.name, peer.name)
        if sampled or entry.message.get(tag.SENDING_TIME) >= peer.stamp:
            return
        # A side that first speaks long after the other has probably had its half pasted on.
        self._interleaved &= party.messages > 1 or peer.messages == 1
        if self._interleaved:
            self._clocks.compare(entry, row, party.name, peer.name, sending_time(peer.stamp))

    def _on_logon(self, attempt: Attempt, entry: LogEntry) -> None:
        sender, target, message, row, _ = attempt
        for number in (tag.SENDER_COMP_ID, tag.TARGET_COMP_ID):
            if re.search(r"\s[#;]", comp_id := message.get(number)):
                text = (
                    f'Tag {number} is "{comp_id}": a comment in the settings file became part of '
                    "it. Move the comment to a line of its own."
                )
                self.report("comp-id-mismatch", text, row, like=comp_id)
        if asked := self.logons.logon(attempt):
            if not self._clocks.sample(entry, row, sender, target):
                asked_at = sending_time(asked.message.get(tag.SENDING_TIME))
                self._clocks.compare(entry, row, sender, target, asked_at)
        else:
            self._clocks.logged_on()

    def _on_business(self, party: Party, kind: str, entry: LogEntry, row: int) -> None:
        message, peer = entry.message, party.peer
        if kind == msgtype.RESEND_REQUEST:
            peer.numbering.asked_again(message, row)
        elif kind in REJECT_TYPES or (
            kind == msgtype.EXECUTION_REPORT
            and (message.get(tag.EXEC_TYPE) or message.get(tag.ORD_STATUS)) == _REJECTED
        ):
            dictionary = self._dialects.dictionary_for(message)
            report_reject(message, row, party.name, dictionary, self.report)
        if message.problems and is_cut_short(entry):
            return
        at = entry.sent_at or self._at
        if kind in REQUEST_TYPES:
            (party.flow or self._new_flow(party, message)).sent(message, row, at)
        elif kind in REPORT_TYPES:
            (peer.flow or self._new_flow(peer, message)).received(message, row, at)
        elif kind in _FOR_ANY_FLOW:
            if party.flow:
                party.flow.sent(message, row, at)
            if peer.flow:
                peer.flow.received(message, row, at)

    def _new_flow(self, client: Party, message: Message) -> OrderFlow:
        profile = self._dialects.profile_for(message)
        flow_type = SiftedFlow if self._sifts and suits_the_lane(profile) else OrderFlow
        client.flow = flow_type(profile, self.name, client.comp_id, client.peer.name)
        return client.flow

    def finish(self) -> None:
        self.logons.finish(both_are_heard=bool(self.one.messages and self.other.messages))
        self._clocks.finish()
        for party in (self.one, self.other):
            party.numbering.finish()

    def as_json(self, ours: str) -> dict[str, Any]:
        """The sender is our side: the one named, else the one that orders, else the first."""
        one, other = self.one, self.other
        swapped = other.comp_id == ours if ours else other.flow and not one.flow
        us = other if swapped else one
        last = self._last if isinstance(self._last, LogEntry) else self._entry(self._last)
        times = [each.isoformat() if each else "" for each in (self._first.at, last.at)]
        return {
            "name": self.name,
            "version": self.version,
            "sender": us.comp_id,
            "target": us.peer.comp_id,
            "messages": one.messages + other.messages,
            "sent": us.messages,
            "received": us.peer.messages,
            "next_out": us.numbering.expected or None,
            "next_in": us.peer.numbering.expected or None,
            "logons": self.logons.completed,
            "last_logout": self.logons.last_logout,
            "first": times[0],
            "last": times[1],
        }


def is_cut_short(entry: LogEntry) -> bool:
    """Its last value may be only part of a number, so it is not booked."""
    message = entry.message
    return tag.CHECKSUM not in message and len(entry.raw) < message.integer(tag.BODY_LENGTH) + 14


def _ignore(code: str, message: str, *rows: int, like: object = "") -> None:
    return None
