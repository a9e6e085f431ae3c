"""The sessions in a log, and what each message means for the one that it belongs to."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from fixdesk.errors import Finding, InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import sending_time
from fixdesk.lines.commands import ORDERS
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.read.stamps import logged_time
from fixdesk.logs.summary.findings import Findings
from fixdesk.logs.summary.flow import OrderFlow
from fixdesk.logs.summary.templates import REQUEST_TYPES
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import Missed, Origin
from fixdesk.session.clocks import Clocks
from fixdesk.session.diagnosis import Diagnosis, wrong_session
from fixdesk.session.rejects import REFUSAL_TYPES, REJECT_TYPES, REJECTED
from fixdesk.session.sequence import Numbering
from fixdesk.session.session_id import SessionId, Side, sender_in_a_log
from fixdesk.venue.decode.continuity import Continuity
from fixdesk.venue.model import Venue

MAX_SESSIONS = 10_000

_FOR_ANY_FLOW = frozenset(
    {msgtype.LOGON, msgtype.SEQUENCE_RESET, msgtype.REJECT, msgtype.BUSINESS_REJECT}
)
_BUSINESS = REQUEST_TYPES | msgtype.REPORTS | REJECT_TYPES | _FOR_ANY_FLOW
# What tells a message from another with its number, whether it is a resend, and what it reports.
_HEADER = (
    *(tag.MSG_SEQ_NUM, tag.SENDING_TIME, tag.CL_ORD_ID, tag.EXEC_ID),
    *(tag.POSS_DUP_FLAG, tag.EXEC_TYPE, tag.ORD_STATUS, tag.LAST_QTY, tag.LAST_PX),
)
_INBOUND = re.compile(rb"\b(?:in|incoming|inbound|recv|rcvd?|received|rx)\b", re.IGNORECASE)
_OUTBOUND = re.compile(rb"\b(?:out|outgoing|outbound|send|sending|sent|tx)\b", re.IGNORECASE)
_SESSION_LEVEL = msgtype.ADMIN - {msgtype.HEARTBEAT, msgtype.TEST_REQUEST}
_ABOUT_CONTINUITY = _SESSION_LEVEL - {msgtype.REJECT}
# An engine that is stuck can send these again under one number.
_RETRIED = (msgtype.LOGON, msgtype.RESEND_REQUEST, msgtype.SEQUENCE_RESET)
_ABOUT_ORDER = re.compile(r"sequence-|resend-|bad-gap|reset-|no-logon|logon-|logout")
_REMEMBERED = 50_000
_FILL_TYPES = ("1", "2", "F")
_MOST_SIBLINGS = 200
_TO_THE_MINUTE = len("20270305-14:30")
_TO_TEN_SECONDS = len("20270305-14:30:0")
_CLOCKS_MAY_DIFFER = timedelta(seconds=5)
_NO_TIME = datetime(1970, 1, 2, tzinfo=UTC)

# A message's file, and a hash of its LastQty and LastPx, or None if it was cut short.
_Sighting = tuple[str, int | None]


class Party:
    """One side of a session. `sub_ids` are those of its last Logon, or else its peer's."""

    def __init__(self, session: "Session", side: Side, numbering: Numbering, venue: Venue) -> None:
        self.session, self.side, self.numbering = session, side, numbering
        self.comp_id, self.name = side.id.sender, side.name
        self.peer = self
        self.sub_ids = side.id.sub_ids
        self.logon_number = 0
        self.owes_logon = self.has_left = False
        self._retried: dict[int, tuple[str, int, int]] = {}
        self.messages = 0
        self.stamp = self.minute = ""
        self.flow: OrderFlow | None = None
        self.recent: dict[int, _Sighting] = {}
        self.continuity = Continuity(ORDERS, True, venue)
        self.skipped: list[Missed] = []

    def forget_the_oldest(self) -> None:
        self.recent = dict(islice(self.recent.items(), _REMEMBERED, None))

    def is_same_sending(self, entry: LogEntry, is_alike: bool) -> bool:
        """Of a message that can be retried. Further down one file, it may be a retry if SendingTime
        is too coarse to tell."""
        message = entry.message
        stamp, slot = message.get(tag.SENDING_TIME), message.seq % _REMEMBERED
        source, line, count = self._retried.get(slot, ("", 0, 0))
        is_later = source == entry.source and entry.line > line
        is_twin = message.type == msgtype.LOGON and count + 1 == self.messages
        if is_alike and stamp and ("." in stamp or is_twin or not is_later):
            return True
        self._retried[slot] = (entry.source, entry.line, self.messages)
        return False

    def likeness(self, sub_ids: tuple[str, str], seq: int) -> tuple[int, ...]:
        """How well a message fits this sender. Some venues vary the sub ids within a session."""
        matches = sum(a == b for a, b in zip(sub_ids, self.sub_ids, strict=True))
        is_open = not (self.has_left and self.peer.has_left)
        return matches == 2 and all(sub_ids), is_open, matches, seq == self.numbering.expected

    def may_go_on_with(self, logon: Message) -> bool:
        """Whether a Logon with other sub ids is this session's all the same."""
        if not (self.logon_number or self.peer.logon_number):
            return True
        names_the_trader = self.session.profile.venue.logon.sender_sub == "required-on-logon"
        return names_the_trader or logon.seq == self.numbering.expected > self.logon_number + 1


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
        side = sender_in_a_log(SessionId.of(first.message))
        self.id, self.name = side.id, side.id.name()
        self.profile = dialects.profile_for(first.message)
        orders = self.profile.venue.orders
        self._requests = REQUEST_TYPES | orders.own_amend_types
        self._reports = msgtype.REPORTS | {x.reject_type for x in [orders.reduction] if x}
        self._business = _BUSINESS | self._requests | self._reports
        self.diagnosis = Diagnosis(side, self.profile.dictionary, self.report)
        self.one, self.other = (
            Party(self, each, numbering, self.profile.venue)
            for each, numbering in self.diagnosis.numbering.items()
        )
        self.one.peer, self.other.peer = self.other, self.one
        if first.is_journalled:
            # Market data takes numbers too, and is not journalled.
            (self.other if first.outgoing else self.one).numbering.is_partial = True
        self._findings, self._clocks = findings, Clocks(self.report)
        self._contracts, self._whole = contracts, whole
        self._first = self._last = first
        self._interleaved = True
        self._at = first.at or _NO_TIME

    def report(self, finding: Finding, /, *rows: int, like: Hashable = "") -> None:
        if self._whole or not _ABOUT_ORDER.match(finding.code):
            self._findings.add(self.name, finding.code, finding.message, *rows, like=like)

    def name_by_sub_ids(self) -> None:
        """Once another session with its CompIDs has turned up."""
        old, self.name = self.name, self._id_of(self.one).name(with_sub_ids=True)
        self._findings.rename(old, self.name)
        for flow in filter(None, (self.one.flow, self.other.flow)):
            flow.session = self.name

    def _id_of(self, party: Party) -> SessionId:
        sender_sub, target_sub = party.sub_ids
        return party.side.id._replace(sender_sub=sender_sub, target_sub=target_sub)

    def sender_among_namesakes(self, entry: LogEntry) -> Party:
        """When both sides have one CompID, only the log's own words or the numbers tell."""
        if entry.is_journalled:
            return self.one if entry.outgoing == self._first.outgoing else self.other
        for direction in (_INBOUND, _OUTBOUND):
            if direction.search(entry.prefix):
                return self.one if direction.search(self._first.prefix) else self.other
        if waiting := self.diagnosis.waiting:
            return self.other if waiting.by is self.one.side else self.one
        is_due = self.other.numbering.expected == entry.message.seq != self.one.numbering.expected
        return self.other if is_due else self.one

    def take(self, party: Party, entry: LogEntry, row: int) -> None:
        """The checks of the session layer, and then the message's business. A copy counts once."""
        message, self._last = entry.message, entry
        is_cut = False
        if message.problems:
            (text, like), is_cut = _garbling(entry), _is_cut_short(entry)
            self.report(Finding("garbled-message", text), row, like=like)
            if entry.is_journalled:
                return
        kind, seq, header = message.type, message.seq, message.pick(_HEADER)
        number, stamp, cl_ord_id, exec_id, resent, exec_type, status, size, price = header
        party.messages += 1
        first = None
        if number:
            identity = hash((kind, number, stamp, cl_ord_id, exec_id))
            first = party.recent.get(identity)
            this = entry.source, None if is_cut else hash((size, price))
            if (first or kind in _RETRIED) and self._is_copy(party, entry, row, bool(first)):
                if first and kind == msgtype.EXECUTION_REPORT and not is_cut:
                    self._on_copied_report(party, message, row, first, this)
                return
            party.recent[identity] = this
            if len(party.recent) > 2 * _REMEMBERED:
                party.forget_the_oldest()
        if resent == "Y":
            party.minute = stamp[:_TO_THE_MINUTE]
        elif stamp[:_TO_THE_MINUTE] != party.minute or stamp < party.peer.stamp:
            self._check_clock(party, stamp, entry.prefix, row)
        numbering = party.numbering
        earlier_stamp, party.stamp = party.stamp, stamp
        if (
            seq == numbering.expected > 0
            and kind not in _SESSION_LEVEL
            and self.diagnosis.is_routine
        ):
            numbering.expected += 1
        else:
            is_out_of_turn = seq != numbering.expected and resent != "Y" and not first
            self.diagnosis.take(party.side, message, row)
            if is_out_of_turn and numbering.expected == seq + 1:
                self._check_order_in_time(party, stamp, earlier_stamp, row)
            if kind == msgtype.LOGON:
                self._on_logon(party, entry, row)
            party.has_left |= kind == msgtype.LOGOUT
        if kind in self._business:
            self._on_business(party, kind, exec_type or status, entry, row)
        if kind not in _ABOUT_CONTINUITY:
            party.continuity.count(message)
        elif self._whole:
            self._check_continuity(party, message, row, is_later=stamp > earlier_stamp)

    def _check_order_in_time(self, party: Party, stamp: str, previous: str, row: int) -> None:
        """Where its numbers go on from another place. A copy may be too far back to be known."""
        flow, sent, before = party.peer.flow, sending_time(stamp), sending_time(previous)
        if flow and sent and before and before - sent > _CLOCKS_MAY_DIFFER:
            flow.goes_back_in_time = True
            text = (
                f"The messages of {party.name} go back from {previous} to {stamp}, so trades may "
                "count twice or in the wrong order. If logs were joined, name each file by itself."
            )
            self.report(Finding("out-of-order", text), row, like=party.name)

    def _check_continuity(self, party: Party, message: Message, row: int, is_later: bool) -> None:
        """As on the desk, but here nobody can ask the venue what was lost."""
        flow, day = party.peer.flow, self.profile.venue.day.of(self._at)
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

    def _is_copy(self, party: Party, entry: LogEntry, row: int, is_alike: bool) -> bool:
        message = entry.message
        if message.type in _RETRIED:
            if not party.is_same_sending(entry, is_alike):
                return False
        elif message.flag(tag.POSS_DUP_FLAG):
            return False
        elif message.seq >= party.numbering.expected and "." not in message.get(tag.SENDING_TIME):
            # After a reset, a SendingTime in whole seconds does not prove it to be the same.
            return message.type in self._requests
        text = f"Message {message.seq} of {party.name} is in the log again, and counts once."
        self.report(Finding("repeated-message", text), row)
        return True

    def _on_copied_report(
        self, party: Party, report: Message, row: int, first: _Sighting, this: _Sighting
    ) -> None:
        """The blotter sees it only if it has news, since its ids may be another order's by now."""
        if first[1] != this[1] and party.peer.flow:
            party.peer.flow.take(report, False, row, self._at)
        elif first == this and report.get(tag.EXEC_TYPE) in _FILL_TYPES and tag.EXEC_ID in report:
            text = f"ExecID {report.get(tag.EXEC_ID)} came again and counts once."
            self.report(Finding("duplicate-execution", text), row)

    def _check_clock(self, party: Party, stamp: str, prefix: bytes, row: int) -> None:
        """Once a minute, and whenever the sender seems well behind its peer."""
        peer, minute = party.peer, stamp[:_TO_THE_MINUTE]
        if minute == party.minute and stamp[:_TO_TEN_SECONDS] >= peer.stamp[:_TO_TEN_SECONDS]:
            return
        party.minute = minute
        if not (sent := sending_time(stamp)):
            return
        self._at = sent
        if self._sample_clock(party, sent, prefix, row) or stamp >= peer.stamp:
            return
        # A side that first speaks long after the other has probably had its half pasted on.
        self._interleaved &= party.messages > 1 or peer.messages == 1
        if self._interleaved and (earlier := sending_time(peer.stamp)):
            self._clocks.compare(party.side, sent - earlier, row)

    def _sample_clock(self, party: Party, sent: datetime, prefix: bytes, row: int) -> bool:
        """False when the line's prefix has no time to go by."""
        if logged := logged_time(prefix, sent):
            self._clocks.sample(party.side, sent - logged, row)
        return bool(logged)

    def _on_logon(self, party: Party, entry: LogEntry, row: int) -> None:
        message, peer = entry.message, party.peer
        party.sub_ids, party.logon_number = SessionId.of(message).sub_ids, message.seq
        if not party.owes_logon:
            peer.sub_ids, peer.owes_logon = party.sub_ids[::-1], True
        party.owes_logon = party.has_left = peer.has_left = False
        if not (asked := self.diagnosis.answered):
            self._clocks.logged_on()
        elif (sent := entry.sent_at) and not self._sample_clock(party, sent, entry.prefix, row):
            asked_at = sending_time(asked.message.get(tag.SENDING_TIME))
            self._clocks.compare(party.side, sent - (asked_at or sent), row)

    def _on_business(
        self, party: Party, kind: str, outcome: str, entry: LogEntry, row: int
    ) -> None:
        message, peer = entry.message, party.peer
        if kind in REFUSAL_TYPES or (kind == msgtype.EXECUTION_REPORT and outcome == REJECTED):
            self.diagnosis.take_application_reject(party.side, message, row)
        if message.problems and _is_cut_short(entry):
            return
        at = self._at
        if kind in self._requests:
            (party.flow or self._new_flow(party)).take(message, True, row, at)
        elif kind == msgtype.TRADE_CAPTURE_REPORT and party.flow:
            return  # The client's own report of a trade, which the venue has yet to confirm.
        elif kind in self._reports:
            (peer.flow or self._new_flow(peer)).take(message, False, row, at)
        elif kind in _FOR_ANY_FLOW:
            if party.flow:
                party.flow.take(message, True, row, at)
            if peer.flow:
                peer.flow.take(message, False, row, at)

    def _new_flow(self, client: Party) -> OrderFlow:
        client.flow = OrderFlow(
            self.profile, self._contracts, self.name, client.comp_id, client.peer.name
        )
        return client.flow

    def finish(self) -> None:
        self.diagnosis.finish(both_are_heard=bool(self.one.messages and self.other.messages))
        self._clocks.finish()
        for party in (self.one, self.other):
            for missed in party.skipped if party.peer.flow else ():
                text = f"With a SequenceReset, {missed.reason}. Check orders and positions with it."
                self.report(Finding("reports-lost", text), missed.origin.row, like=party.name)

    def as_json(self, ours: str) -> dict[str, Any]:
        """The sender is our side: the one named, else the one that orders, else the first."""
        one, other = self.one, self.other
        swapped = other.comp_id == ours if ours else other.flow and not one.flow
        us = other if swapped else one
        times = [each.isoformat() if each else "" for each in (self._first.at, self._last.at)]
        return {
            "name": self.name,
            "version": self.id.begin_string,
            "sender": us.comp_id,
            "target": us.peer.comp_id,
            "sender_sub": us.sub_ids[0],
            "target_sub": us.sub_ids[1],
            "messages": one.messages + other.messages,
            "sent": us.messages,
            "received": us.peer.messages,
            "next_out": us.numbering.expected or None,
            "next_in": us.peer.numbering.expected or None,
            "logons": self.diagnosis.logons,
            "last_logout": self.diagnosis.last_logout,
            "first": times[0],
            "last": times[1],
        }


class Sessions:
    """Sessions with the same CompIDs are told apart by the sub ids of their Logons.

    `senders` has the parties that may have sent a message, by its tags 8, 49 and 56.
    """

    def __init__(
        self, dialects: Dialects, contracts: Contracts, findings: Findings, ours: str, whole: bool
    ) -> None:
        self.senders: dict[tuple[str, ...], list[Party]] = {}
        self.strangers: set[str] = set()
        self._all: list[Session] = []
        self._dialects, self._spellings = dialects, {ours.lower(): ours}
        self._shared, self._ours = (dialects, contracts, findings, whole), ours

    def __iter__(self) -> Iterator[Session]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def sender_of(self, entry: LogEntry) -> Party | None:
        """None for a session that is not wanted."""
        message, stated = entry.message, SessionId.of(entry.message)
        if self._dialects.profile_for(message).venue.logon.ignores_case:
            stated = self._as_first_spelled(stated)
        if not (parties := self.senders.get(stated.address)):
            return self._open(stated, entry)
        if stated.sender == stated.target and stated.sender:
            return parties[0].session.sender_among_namesakes(entry)
        if message.type == msgtype.LOGON:
            parties = (
                [each for each in parties if each.sub_ids == stated.sub_ids and each.owes_logon]
                or [each for each in parties if each.owes_logon]
                or [each for each in parties if each.sub_ids == stated.sub_ids]
                or [each for each in parties if each.may_go_on_with(message)]
            )
        if not parties:
            return self._open(stated, entry)
        return max(reversed(parties), key=lambda each: each.likeness(stated.sub_ids, message.seq))

    def _as_first_spelled(self, stated: SessionId) -> SessionId:
        first = self._spellings.setdefault
        sender, target = (first(each.lower(), each) for each in (stated.sender, stated.target))
        return stated._replace(sender=sender, target=target)

    def _open(self, stated: SessionId, entry: LogEntry) -> Party | None:
        if self._ours and self._ours not in (stated.sender, stated.target):
            if len(self.strangers) < MAX_SESSIONS:
                self.strangers.add(stated.sender)
            return None
        siblings = self.senders.setdefault(stated.address, [])
        if len(self._all) == MAX_SESSIONS or len(siblings) == _MOST_SIBLINGS:
            limit = f"{MAX_SESSIONS} sessions"
            if len(siblings) == _MOST_SIBLINGS:
                limit = f"{_MOST_SIBLINGS} sessions with the same CompIDs"
            raise InputError(
                f"{entry.source}:{entry.line}: more than the limit of {limit} in a summary. "
                "Choose some with --as or --where."
            )
        self._all.append(session := Session(entry, *self._shared))
        siblings.append(session.one)
        if stated.sender or stated.target:
            self.senders.setdefault(stated.reversed().address, []).append(session.other)
        if stated.sender != stated.target and len(siblings) > 1:
            session.name = stated.name(with_sub_ids=True)
            if len(siblings) == 2:
                siblings[0].session.name_by_sub_ids()
        return session.one

    def check_version(self, session: Session) -> None:
        """An answer in another version looks like a session of its own."""
        if not (asked := session.diagnosis.waiting) or session.other.messages:
            return
        due = asked.by.peer
        for version in (*(f"FIX.4.{minor}" for minor in range(5)), "FIXT.1.1"):
            for party in self.senders.get((version, due.id.sender, due.id.target), ()):
                if party.session is not session and party.messages and not party.peer.messages:
                    answer = Message([(tag.BEGIN_STRING, version)])
                    session.report(wrong_session(due, answer)[0], asked.row)


def _garbling(entry: LogEntry) -> tuple[str, Hashable]:
    """What to say of a garbled message, and what makes another like it."""
    problems, cut = entry.message.problems, _is_cut_short(entry)
    outcome = (
        "It is cut short, so it was not booked"
        if cut
        else "It was read all the same; editing a log has this effect too"
    )
    if entry.is_journalled:
        outcome = "The desk did not book it"
    like = (cut, *(problem[:12] for problem in problems))
    return f"In a message, {'; '.join(problems)}. {outcome}.", like


def _is_cut_short(entry: LogEntry) -> bool:
    """Its last value may be only part of a number, so it is not booked."""
    message = entry.message
    return tag.CHECKSUM not in message and len(entry.raw) < message.integer(tag.BODY_LENGTH) + 14
