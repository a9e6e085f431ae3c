"""A session's logons, gaps, resends and disconnects, each with its reason."""

import re
from collections import deque
from dataclasses import dataclass, replace
from datetime import datetime

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic
from fixdesk.orders.narration import Tone
from fixdesk.text import counted

MOMENTS_KEPT = 500
_JUMPS_KEPT = 8
_EXPECTED = re.compile(r"expect\D{0,20}(\d{1,9})", re.IGNORECASE)


@dataclass(frozen=True)
class Moment:
    at: datetime
    what: str
    why: str
    tone: Tone = Tone.PLAIN
    times: int = 1


@dataclass(frozen=True)
class Standoff:
    """One side refused the other's sequence number as too low. `expected` is 0 if unsaid."""

    we_are_behind: bool
    expected: int
    received: int


@dataclass
class _Resending:
    outgoing: bool
    first: int
    last: int
    messages: int = 0


class Timeline:
    def __init__(self) -> None:
        self.moments: deque[Moment] = deque(maxlen=MOMENTS_KEPT)
        self.standoff: Standoff | None = None
        self._last_out = self._last_in = 0
        self._awaits_logon = False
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
        text = message.get(tag.TEXT)
        if message.type == msgtype.LOGON:
            self._awaits_logon, self.standoff = True, None
            self.add(at, "logon sent", _logon_terms(message), Tone.QUIET)
        elif message.type == msgtype.LOGOUT:
            self.add(at, "we log out", text or "no fault", Tone.TROUBLE if text else Tone.PLAIN)
            if "too low" in text:
                self.standoff = Standoff(False, _expected(text), self._last_in)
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

    def _received(self, message: Message, at: datetime) -> None:
        text = message.get(tag.TEXT) or message.get(tag.ENCODED_TEXT)
        if message.type == msgtype.LOGON:
            self._awaits_logon = False
            self.add(at, "logged on", f"the venue's {_logon_terms(message)}", Tone.TRADE)
        elif message.type in (msgtype.LOGOUT, msgtype.REJECT):
            if "too low" in text.lower():
                self.standoff = Standoff(True, _expected(text), self._last_out)
            if self._awaits_logon:
                self.add(at, "logon refused", text or "the venue gave no reason", Tone.TROUBLE)
            elif message.type == msgtype.REJECT:
                self.add(at, "venue rejects", _rejection(message), Tone.TROUBLE)
            else:
                self.add(at, "venue logs out", text or "it gave no reason")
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
        parts = [f"{counted(run.messages, 'message')} again"] * bool(run.messages)
        parts += [f"{skipped} skipped by gap fill"] * bool(skipped)
        why = f"{'our' if run.outgoing else 'its'} {_span(run.first, run.last)}: {', '.join(parts)}"
        what = "we resend" if run.outgoing else "venue resends"
        self.moments[-1] = replace(self.moments[-1], what=what, why=why)
        if not traffic.outgoing:
            self._last_in = max(self._last_in, last)
            if self._gap and last >= self._gap[-1]:
                why = f"{_span(self._gap[0], self._gap[-1])} accounted for"
                self.add(traffic.at, "gap closed", why, Tone.TRADE)
                self._gap = range(0)


def _expected(text: str) -> int:
    return int(found[1]) if (found := _EXPECTED.search(text)) else 0


def _logon_terms(logon: Message) -> str:
    reset = ", with a reset (141=Y)" if logon.flag(tag.RESET_SEQ_NUM_FLAG) else ""
    return f"number {logon.seq}, heartbeat {logon.get(tag.HEART_BT_INT, '?')} s{reset}"


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def _range(request: Message) -> str:
    first, last = request.integer(tag.BEGIN_SEQ_NO), request.integer(tag.END_SEQ_NO)
    return f"{first} onwards" if last in (0, 999999) else _span(first, last)


def _rejection(reject: Message) -> str:
    about = f", tag {reject.get(tag.REF_TAG_ID)}" if tag.REF_TAG_ID in reject else ""
    why = reject.get(tag.TEXT) or f"reason {reject.get(tag.SESSION_REJECT_REASON, 'not given')}"
    return f"message {reject.get(tag.REF_SEQ_NUM)}{about}: {why}"
