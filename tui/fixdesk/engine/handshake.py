"""How far a connection has come, from Logon to Logout, and so why it ended."""

import re

from fixdesk.engine.protocol import Cause
from fixdesk.engine.wire import Finished
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message

LOGON_SECONDS = 30
LOGOUT_SECONDS = 2
# A venue that missed messages of ours says so just after its Logon. An order sent before that
# would be lost in the gap fill.
SETTLE_SECONDS = 0.15

_OURS_ARE_BEHIND = "Our numbers are behind"
_OR_RESET = 'or "logon reset" to start both at 1, which loses any reports that were missed'


class Handshake:
    def __init__(self, now: float) -> None:
        self.answered = False
        self.logon_number = 0
        self._started = now
        self._settles_at: float | None = None
        self._logout_deadline: float | None = None
        self._farewell = ""

    @property
    def has_logged_on(self) -> bool:
        return self._settles_at is not None

    @property
    def can_send(self) -> bool:
        return self.has_logged_on and not (self._logout_deadline or self._farewell)

    def has_settled(self, now: float) -> bool:
        return self._settles_at is not None and now >= self._settles_at

    def sent(self, message: Message) -> None:
        if message.type == msgtype.LOGON:
            self.logon_number = message.seq
        elif message.type == msgtype.LOGOUT and not self._farewell:
            self._farewell = _our_farewell(message)

    def received(self, message: Message, fault: str = "") -> None:
        """`fault` says why the message cannot be used. A reason for refusing is still read."""
        if not self.answered:
            self._expect_logon(message, fault)
        if message.type == msgtype.LOGOUT:
            self._farewell = f"the venue logged out: {_reason(message)}"
            if self._logout_deadline:
                raise self.ending("")

    def log_out(self, now: float) -> None:
        self._logout_deadline = self._logout_deadline or now + LOGOUT_SECONDS

    def watch(self, now: float, engine_logged_on: bool) -> None:
        if self._settles_at is None:
            if self.answered and engine_logged_on:
                self._settles_at = now + (SETTLE_SECONDS if self.logon_number > 1 else 0)
            elif now > self._started + LOGON_SECONDS:
                raise Finished(Cause.IGNORED, f"no reply to our Logon in {LOGON_SECONDS} s")
        if self._logout_deadline and now > self._logout_deadline:
            raise self.ending("")

    def ending(self, otherwise: str) -> Finished:
        if self._logout_deadline:
            return Finished(Cause.STOPPED, "")
        if _OURS_ARE_BEHIND in self._farewell or (self._farewell and not self.has_logged_on):
            return Finished(Cause.REFUSED, self._farewell)
        if not self.answered:
            return Finished(
                Cause.IGNORED,
                "the venue closed the connection without answering our Logon. Check the sender, "
                "the target and the FIX version, and whether the port expects TLS",
            )
        return Finished(Cause.DROPPED, self._farewell or otherwise)

    def _expect_logon(self, message: Message, fault: str) -> None:
        if message.type in (msgtype.LOGOUT, msgtype.REJECT):
            raise Finished(Cause.REFUSED, f"the venue refused the Logon: {_reason(message)}")
        if fault:
            raise Finished(Cause.REFUSED, f"the reply to our Logon cannot be used: {fault}")
        if message.type != msgtype.LOGON:
            raise Finished(Cause.IGNORED, f"the venue answered our Logon with 35={message.type}")
        self.answered = True


def _reason(message: Message) -> str:
    text = message.get(tag.TEXT) or message.get(tag.ENCODED_TEXT)
    if "too low" not in text.lower():
        return text or "it gave no reason"
    expected = re.search(r"(?i)expect\D{0,20}(\d{1,9})", text)
    number = expected[1] if expected else "N"
    return f'{text}. {_OURS_ARE_BEHIND}. Use "seq out {number}" to go on from there, {_OR_RESET}'


def _our_farewell(logout: Message) -> str:
    text = logout.get(tag.TEXT)
    if "too low" in text:
        advice = f'Use "seq in N" to expect its next number, {_OR_RESET}'
        return f"the venue's numbers are behind ours ({text}). {advice}"
    return text and f"we logged out: {text}"
