"""One session in a log: its two sides, and what each message means for them."""

import re
from collections.abc import Hashable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import sending_time
from fixdesk.lines.commands import ORDERS
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.summary.clocks import Clocks
from fixdesk.logs.summary.findings import Findings, Report
from fixdesk.logs.summary.flow import REPORT_TYPES, REQUEST_TYPES, OrderFlow
from fixdesk.logs.summary.logons import Attempt, Logons
from fixdesk.logs.summary.rejects import REJECT_TYPES, report_reject
from fixdesk.logs.summary.sequence import Numbering
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import Missed, Origin
from fixdesk.venue.decode.continuity import Continuity
from fixdesk.venue.decode.trades import TRADE_CAPTURE
from fixdesk.venue.model import Venue

_FOR_ANY_FLOW = frozenset(
    {msgtype.LOGON, msgtype.SEQUENCE_RESET, msgtype.REJECT, msgtype.BUSINESS_REJECT}
)
_BUSINESS = REQUEST_TYPES | REPORT_TYPES | REJECT_TYPES | _FOR_ANY_FLOW | {msgtype.RESEND_REQUEST}
# What tells a message from another with its number, and then whether it is a resend.
_HEADER = (
    *(tag.MSG_SEQ_NUM, tag.SENDING_TIME, tag.CL_ORD_ID, tag.EXEC_ID),
    tag.POSS_DUP_FLAG,
)
_INBOUND = re.compile(rb"\b(?:in|incoming|inbound|recv|rcvd?|received|rx)\b", re.IGNORECASE)
_OUTBOUND = re.compile(rb"\b(?:out|outgoing|outbound|send|sending|sent|tx)\b", re.IGNORECASE)
_RENUMBERING = (msgtype.LOGON, msgtype.SEQUENCE_RESET)
_ABOUT_CONTINUITY = frozenset({*_RENUMBERING, msgtype.LOGOUT, msgtype.RESEND_REQUEST})
_REMEMBERED = 50_000
_REJECTED = "8"
_TO_THE_MINUTE = len("20270305-14:30")
_TO_TEN_SECONDS = len("20270305-14:30:0")
_NO_TIME = datetime(1970, 1, 2, tzinfo=UTC)


class Party:
    def __init__(self, comp_id: str, name: str, report: Report, venue: Venue) -> None:
        self.comp_id, self.name = comp_id, name
        self.peer = self
        self.numbering = Numbering(name, report)
        self.messages = 0
        self.stamp = self.minute = ""
        self.flow: OrderFlow | None = None
        self.recent: dict[int, int] = {}
        self.continuity = Continuity(ORDERS, True, venue)
        self.skipped: list[Missed] = []


class Session:
    """`whole` is false when a filter has taken messages out, so that gaps mean nothing."""

    def __init__(
        self,
        first: LogEntry,
        dialects: Dialects,
        contracts: Contracts,
        findings: Findings,
        whole: bool,
    ) -> None:
        message = first.message
        sender, target = message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)
        self.version = message.get(tag.BEGIN_STRING)
        self.name = f"{self.version} {sender or '?'}/{target or '?'}"
        self.report: Report = partial(findings.add, self.name)
        about_order: Report = self.report if whole else _ignore
        peer_name = f"{target} (peer)" if sender == target and sender else target
        self._profile = dialects.profile_for(message)
        venue = self._profile.venue
        self.one = Party(sender, sender or "the sender", about_order, venue)
        self.other = Party(target, peer_name or "the receiver", about_order, venue)
        self.one.peer, self.other.peer = self.other, self.one
        self.logons = Logons(about_order)
        self._clocks = Clocks(self.report)
        self._contracts, self._whole = contracts, whole
        self._first = self._last = first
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
        """The checks of the session layer, and then the message's business. A copy counts once."""
        message, self._last = entry.message, entry
        if message.problems:
            text, like = _garbling(entry)
            self.report("garbled-message", text, row, like=like)
        kind, seq = message.type, message.seq
        number, stamp, cl_ord_id, exec_id, resent = message.pick(_HEADER)
        party.messages += 1
        if number and kind != msgtype.LOGON:
            identity, slot = hash((kind, number, stamp, cl_ord_id, exec_id)), seq % _REMEMBERED
            if party.recent.get(slot) == identity and self._is_copy(party, entry, row):
                return
            party.recent[slot] = identity
        if resent == "Y":
            party.minute = stamp[:_TO_THE_MINUTE]
        elif stamp[:_TO_THE_MINUTE] != party.minute or stamp < party.peer.stamp:
            self._check_clock(party, stamp, entry.prefix, row)
        numbering = party.numbering
        due = numbering.expected
        earlier_stamp, party.stamp = party.stamp, stamp
        if seq == due > 0 and kind not in _RENUMBERING:
            numbering.expected += 1
        elif number:
            numbering.take(message, row)
        if kind == msgtype.LOGON:
            self._on_logon(Attempt(party.name, party.peer.name, message, row, due), entry)
        elif kind == msgtype.LOGOUT:
            self.logons.logout(party.name, party.peer.name, message, row)
        elif self.logons.waiting:
            self.logons.carried_on()
        if kind in _BUSINESS:
            self._on_business(party, kind, entry, row)
        if kind not in _ABOUT_CONTINUITY:
            party.continuity.count(message)
        elif self._whole:
            self._check_continuity(party, message, row, is_later=stamp > earlier_stamp)

    def _check_continuity(self, party: Party, message: Message, row: int, is_later: bool) -> None:
        """As on the desk, but here nobody can ask the venue what was lost."""
        flow, day = party.peer.flow, self._profile.venue.day.of(self._at)
        origin = Origin(row, self._at, day)
        party.peer.continuity.sent(message, origin)
        for event in party.continuity.received(message, origin, flow.resets if flow else 0):
            if not isinstance(event, Missed):
                continue
            if message.type == msgtype.SEQUENCE_RESET:
                party.skipped.append(event := replace(event, is_routine=True, suspected=False))
            elif not is_later:
                continue  # A log that is pasted twice has the same Logon again.
            if flow:
                flow.may_have_missed(event)

    def _is_copy(self, party: Party, entry: LogEntry, row: int) -> bool:
        message = entry.message
        if message.flag(tag.POSS_DUP_FLAG) or message.seq >= party.numbering.expected:
            return message.type in REQUEST_TYPES and not message.flag(tag.POSS_DUP_FLAG)
        if message.type in (msgtype.RESEND_REQUEST, msgtype.SEQUENCE_RESET):
            return False
        text = f"Message {message.seq} of {party.name} is in the log again, and counts once."
        self.report("repeated-message", text, row)
        if message.type == msgtype.EXECUTION_REPORT and party.peer.flow:
            party.peer.flow.take(message, False, row, self._at)
        return True

    def _check_clock(self, party: Party, stamp: str, prefix: bytes, row: int) -> None:
        """Once a minute, and whenever the sender seems well behind its peer."""
        peer, minute = party.peer, stamp[:_TO_THE_MINUTE]
        if minute == party.minute and stamp[:_TO_TEN_SECONDS] >= peer.stamp[:_TO_TEN_SECONDS]:
            return
        party.minute = minute
        if not (sent := sending_time(stamp)):
            return
        self._at = sent
        if self._clocks.sample(sent, prefix, row, party.name, peer.name) or stamp >= peer.stamp:
            return
        # A side that first speaks long after the other has probably had its half pasted on.
        self._interleaved &= party.messages > 1 or peer.messages == 1
        if self._interleaved:
            self._clocks.compare(sent, row, party.name, peer.name, sending_time(peer.stamp))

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
            sent = entry.sent_at
            if sent and not self._clocks.sample(sent, entry.prefix, row, sender, target):
                asked_at = sending_time(asked.message.get(tag.SENDING_TIME))
                self._clocks.compare(sent, row, sender, target, asked_at)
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
            report_reject(message, row, party.name, self._profile.dictionary, self.report)
        if message.problems and _is_cut_short(entry):
            return
        at = self._at
        if kind in REQUEST_TYPES:
            (party.flow or self._new_flow(party)).take(message, True, row, at)
        elif kind == TRADE_CAPTURE and party.flow:
            return  # The client's own report of a trade, which the venue has yet to confirm.
        elif kind in REPORT_TYPES:
            (peer.flow or self._new_flow(peer)).take(message, False, row, at)
        elif kind in _FOR_ANY_FLOW:
            if party.flow:
                party.flow.take(message, True, row, at)
            if peer.flow:
                peer.flow.take(message, False, row, at)

    def _new_flow(self, client: Party) -> OrderFlow:
        client.flow = OrderFlow(
            self._profile, self._contracts, self.name, client.comp_id, client.peer.name
        )
        return client.flow

    def finish(self) -> None:
        self.logons.finish(both_are_heard=bool(self.one.messages and self.other.messages))
        self._clocks.finish()
        for party in (self.one, self.other):
            party.numbering.finish()
            for missed in party.skipped if party.peer.flow else ():
                text = f"With a SequenceReset, {missed.reason}. Check orders and positions with it."
                self.report("reports-lost", text, missed.origin.row, like=party.name)

    def as_json(self, ours: str) -> dict[str, Any]:
        """The sender is our side: the one named, else the one that orders, else the first."""
        one, other = self.one, self.other
        swapped = other.comp_id == ours if ours else other.flow and not one.flow
        us = other if swapped else one
        times = [each.isoformat() if each else "" for each in (self._first.at, self._last.at)]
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


def _garbling(entry: LogEntry) -> tuple[str, Hashable]:
    """What to say of a garbled message, and what makes another like it."""
    problems, cut = entry.message.problems, _is_cut_short(entry)
    outcome = (
        "It is cut short, so it was not booked"
        if cut
        else "It was read all the same; editing a log has this effect too"
    )
    like = (cut, *(problem[:12] for problem in problems))
    return f"In a message, {'; '.join(problems)}. {outcome}.", like


def _is_cut_short(entry: LogEntry) -> bool:
    """Its last value may be only part of a number, so it is not booked."""
    message = entry.message
    return tag.CHECKSUM not in message and len(entry.raw) < message.integer(tag.BODY_LENGTH) + 14


def _ignore(code: str, message: str, *rows: int, like: Hashable = "") -> None:
    return None
