"""A session's logons, gaps, resends and disconnects, each with its reason."""

from collections import deque
from dataclasses import dataclass, replace
from datetime import datetime

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic
from fixdesk.orders.narration import Tone
from fixdesk.session.reasons import (
    SequenceMismatch,
    because,
    logon_mismatch,
    reason_in,
    refuses_logon,
    sequence_mismatch,
)
from fixdesk.session.sequence import span
from fixdesk.session.session_id import Side

MOMENTS_KEPT = 500
_JUMPS_KEPT = 8


@dataclass(frozen=True)
class Moment:
    at: datetime
    what: str
    why: str
    tone: Tone = Tone.PLAIN
    times: int = 1


@dataclass
class _Resending:
    outgoing: bool
    first: int
    last: int
    messages: int = 0


class Timeline:
    """`mismatch` stands from the refusal of a sequence number until the next Logon."""

    def __init__(self, venue: Side) -> None:
        self.moments: deque[Moment] = deque(maxlen=MOMENTS_KEPT)
        self.mismatch: SequenceMismatch | None = None
        self._venue = venue
        self._last_out = self._last_in = 0
        self._unanswered_logon: Message | None = None
        self._is_logging_out = False
        self._jumps: deque[range] = deque(maxlen=_JUMPS_KEPT)
        self._gap = range(0)
        self._resending: _Resending | None = None

    def add(self, at: datetime, what: str, why: str, tone: Tone = Tone.PLAIN) -> None:
        """The same thing again, such as a refused connection, is counted."""
        self._resending, times = None, 1
        if self.moments and (self.moments[-1].what, self.moments[-1].why) == (what, why):
            times += self.moments.pop().times
        self.moments.append(Moment(at, what, why, tone, times))

    def hear(self, traffic: Traffic) -> None:
        message = traffic.message
        if traffic.problem:
            self.add(traffic.at, "unusable", f"a message is {traffic.problem}", Tone.TROUBLE)
        elif message.flag(tag.POSS_DUP_FLAG) or message.flag(tag.GAP_FILL_FLAG):
            self._resent(traffic)
        elif traffic.outgoing:
            self._sent(message, traffic.at)
            self._last_out = message.seq
        else:
            if message.seq > self._last_in + 1:
                self._jumps.append(range(self._last_in + 1, message.seq))
            self._last_in = message.seq
            self._received(message, traffic.at)

    def _sent(self, message: Message, at: datetime) -> None:
        if message.type == msgtype.LOGON:
            self._unanswered_logon, self._is_logging_out, self.mismatch = message, False, None
            self.add(at, "logon sent", _logon_terms(message), Tone.QUIET)
        elif message.type == msgtype.LOGOUT:
            self._log_out(self._venue.peer, message, at, self._last_in)
        elif message.type == msgtype.RESEND_REQUEST:
            self._asked_for_a_resend(message, at)
        elif message.type == msgtype.REJECT:
            self.add(at, "we reject", _rejection(message), Tone.TROUBLE)
        elif message.type == msgtype.SEQUENCE_RESET:
            self.add(at, "renumbered", f"we go on from {message.get(tag.NEW_SEQ_NO)}")

    def _asked_for_a_resend(self, request: Message, at: datetime) -> None:
        first, wanted = request.integer(tag.BEGIN_SEQ_NO), _range(request)
        if jump := next((each for each in reversed(self._jumps) if first in each), None):
            self._jumps.remove(jump)
            self._gap = range(first, jump.stop)
            why = f"expected {first} but {jump.stop} came, so we asked for {wanted}"
            self.add(at, "gap", why, Tone.TROUBLE)
        else:
            self.add(at, "resend asked", f"we asked for {wanted}")

    def _log_out(self, who: Side, logout: Message, at: datetime, last_of_peer: int) -> None:
        self.mismatch = sequence_mismatch(who, logout, last_of_peer) or self.mismatch
        reason, is_reply = reason_in(logout), self._is_logging_out
        self._is_logging_out = not is_reply
        if is_reply:
            self.add(at, "logged out", f"{who} confirmed" + (f": {reason}" if reason else ""))
        elif who.is_us:
            self.add(at, "logout sent", reason, Tone.TROUBLE if reason else Tone.PLAIN)
        else:
            self.add(at, "venue logs out", reason)

    def _received(self, message: Message, at: datetime) -> None:
        if (logon := self._unanswered_logon) is not None:
            self.mismatch = logon_mismatch(self._venue, message, logon) or self.mismatch
        if message.type == msgtype.LOGON:
            self._unanswered_logon = self.mismatch = None
            self.add(at, "logged on", f"the venue's {_logon_terms(message)}", Tone.TRADE)
        elif logon is not None and refuses_logon(message):
            why = reason_in(message) or "the venue gave no reason"
            self.add(at, "logon refused", why, Tone.TROUBLE)
        elif message.type == msgtype.LOGOUT:
            self._log_out(self._venue, message, at, self._last_out)
        elif message.type == msgtype.REJECT:
            self.mismatch = sequence_mismatch(self._venue, message, self._last_out) or self.mismatch
            self.add(at, "venue rejects", _rejection(message), Tone.TROUBLE)
        elif message.type == msgtype.RESEND_REQUEST:
            self.add(at, "gap at venue", f"it asked for our {_range(message)}", Tone.TROUBLE)
        elif message.type == msgtype.SEQUENCE_RESET:
            self.add(at, "renumbered", f"the venue goes on from {message.get(tag.NEW_SEQ_NO)}")

    def _resent(self, traffic: Traffic) -> None:
        """A run of resent messages is one moment."""
        message, run = traffic.message, self._resending
        is_fill = message.type == msgtype.SEQUENCE_RESET
        last = max(message.integer(tag.NEW_SEQ_NO) - 1, message.seq) if is_fill else message.seq
        if not (run and run.outgoing == traffic.outgoing and run.last < message.seq):
            self.moments.append(Moment(traffic.at, "resend", ""))
            self._resending = run = _Resending(traffic.outgoing, message.seq, last)
        run.last, run.messages = last, run.messages + (not is_fill)
        skipped = run.last - run.first + 1 - run.messages
        parts = [f"{run.messages} sent again"] * bool(run.messages)
        parts += [f"{skipped} skipped by gap fill"] * bool(skipped)
        why = f"{'our' if run.outgoing else 'its'} {span(run.first, run.last)}: {', '.join(parts)}"
        what = "we resend" if run.outgoing else "venue resends"
        self.moments[-1] = replace(self.moments[-1], what=what, why=why)
        if not traffic.outgoing:
            self._last_in = max(self._last_in, last)
            if self._gap and last >= self._gap[-1]:
                why = f"{span(self._gap[0], self._gap[-1])} accounted for"
                self.add(traffic.at, "gap closed", why, Tone.TRADE)
                self._gap = range(0)


def _logon_terms(logon: Message) -> str:
    reset = ", with a reset (141=Y)" if logon.flag(tag.RESET_SEQ_NUM_FLAG) else ""
    return f"sequence number {logon.seq}, heartbeat {logon.get(tag.HEART_BT_INT, '?')} s{reset}"


def _range(request: Message) -> str:
    return span(request.integer(tag.BEGIN_SEQ_NO), request.integer(tag.END_SEQ_NO))


def _rejection(reject: Message) -> str:
    return f"message {reject.get(tag.REF_SEQ_NUM)}{because(reject)}"
