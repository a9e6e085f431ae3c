"""How far a connection has come, from Logon to Logout, and so why it ended."""

import re
from datetime import UTC, datetime

from fixdesk.engine.protocol import Cause, Finished, SessionConfig
from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.session import diagnosis
from fixdesk.session.faults import Fault

LOGON_SECONDS = 30
LOGOUT_SECONDS = 2
# A venue that missed messages of ours says so just after its Logon. An order sent before that
# would be lost in the gap fill.
SETTLE_SECONDS = 0.15

_QUICKFIX_TOO_LOW = re.compile(r"too low, expecting (\d+) but received (\d+)")


class Handshake:
    def __init__(self, config: SessionConfig, now: float) -> None:
        self.answered = False
        self.logon = Message([])
        self._config, self._started = config, now
        self._last_sent = 0
        self._opening = b""
        self._settles_at: float | None = None
        self._logout_deadline: float | None = None
        self._farewell: list[Finding] = []
        self._we_are_behind = False

    @property
    def has_logged_on(self) -> bool:
        return self._settles_at is not None

    @property
    def can_send(self) -> bool:
        return self.has_logged_on and not (self._logout_deadline or self._farewell)

    def has_settled(self, now: float) -> bool:
        return self._settles_at is not None and now >= self._settles_at

    def sent(self, message: Message) -> None:
        self._last_sent = message.seq
        if message.type == msgtype.LOGON:
            self.logon = message
        elif message.type == msgtype.LOGOUT and not self._farewell:
            self._farewell = _our_farewell(message)

    def heard(self, chunk: bytes) -> None:
        self._opening = self._opening or chunk[:16]

    def received(self, message: Message, fault: str = "") -> None:
        """`fault` says why the message cannot be used. A reason for refusing is still read."""
        if not self.answered:
            self._expect_logon(message, fault)
        if message.type == msgtype.LOGOUT:
            if self._logout_deadline:
                raise self.ending(Fault.LOGGED_OUT(reason=diagnosis.reason_in(message)))
            self._farewell = self._farewell or self._their_farewell(message)

    def log_out(self, now: float) -> None:
        self._logout_deadline = self._logout_deadline or now + LOGOUT_SECONDS

    def watch(self, now: float, engine_logged_on: bool) -> None:
        if self._settles_at is None:
            if self.answered and engine_logged_on:
                self._settles_at = now + (SETTLE_SECONDS if self.logon.seq > 1 else 0)
            elif now > self._started + LOGON_SECONDS:
                raise self._unanswered(Fault.SILENT(seconds=LOGON_SECONDS, **self._config.facts))
        if self._logout_deadline and now > self._logout_deadline:
            raise Finished(Cause.STOPPED)

    def ending(self, otherwise: Finding) -> Finished:
        if self._logout_deadline:
            return Finished(Cause.STOPPED)
        if self._we_are_behind or (self._farewell and not self.has_logged_on):
            return Finished(Cause.REFUSED, *self._farewell)
        if not self.answered:
            return self._unanswered(Fault.HUNG_UP(**self._config.facts))
        return Finished(Cause.DROPPED, *self._farewell or [otherwise])

    def _unanswered(self, otherwise: Finding) -> Finished:
        found = diagnosis.not_fix(self._opening, self._config) or [otherwise]
        return Finished(Cause.IGNORED, *found, *diagnosis.comments_in_comp_ids(self._config))

    def _expect_logon(self, message: Message, fault: str) -> None:
        config = self._config
        if message.type in (msgtype.LOGOUT, msgtype.REJECT):
            found = diagnosis.refusal(message, self.logon, config, datetime.now(UTC))
            raise Finished(Cause.REFUSED, *found, *diagnosis.comments_in_comp_ids(config))
        if fault:
            found = diagnosis.wrong_session(message, config) or [Fault.GARBLED_REPLY(problem=fault)]
            raise Finished(Cause.REFUSED, *found, *diagnosis.comments_in_comp_ids(config))
        if message.type != msgtype.LOGON:
            raise Finished(Cause.IGNORED, Fault.NOT_A_LOGON(type=message.type))
        self.answered = True

    def _their_farewell(self, logout: Message) -> list[Finding]:
        behind = diagnosis.our_numbers_behind(logout, self._last_sent)
        self._we_are_behind = bool(behind)
        objections = diagnosis.objections(logout, self._config, datetime.now(UTC))
        return (behind or [Fault.LOGGED_OUT(reason=diagnosis.reason_in(logout))]) + objections


def _our_farewell(logout: Message) -> list[Finding]:
    text = logout.get(tag.TEXT)
    if numbers := _QUICKFIX_TOO_LOW.search(text):
        expected, seen = map(int, numbers.groups())
        return [Fault.VENUE_IS_BEHIND(expected=expected, seen=seen, following=seen + 1)]
    return [Fault.WE_LOGGED_OUT(reason=text)] if text else []
