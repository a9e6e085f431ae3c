"""How far a connection has come, from Logon to Logout, and so why it ended."""

import time
from datetime import UTC, datetime

from fixdesk.engine.protocol import Cause, Finished, SessionConfig
from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.session import diagnosis
from fixdesk.session.faults import Fault
from fixdesk.session.reasons import because, refuses_logon, sequence_mismatch

LOGOUT_SECONDS = 2
# A venue that missed messages of ours says so just after its Logon. An order sent before that
# would be lost in the gap fill.
SETTLE_SECONDS = 0.15
ECHO_SECONDS = 2


class Handshake:
    def __init__(self, config: SessionConfig, now: float) -> None:
        self.answered = self.is_testing = False
        self.logon = Message([])
        self._config, self._started = config, now
        self._venue = config.venue
        self._last_sent = 0
        self._opening = b""
        self._settles_at: float | None = None
        self._logout_deadline: float | None = None
        self._echo_deadline = 0.0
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
            self._echo_deadline = time.monotonic() + ECHO_SECONDS if self.answered else 0
        elif message.type == msgtype.TEST_REQUEST:
            self.is_testing = True
        elif message.type == msgtype.LOGOUT and not self._farewell:
            self._farewell = self._our_farewell(message)

    def echoes_our_reset(self, message: Message) -> bool:
        """A venue may take the Logon that confirms its reset for a request, and confirm that."""
        is_reset = message.type == msgtype.LOGON and message.flag(tag.RESET_SEQ_NUM_FLAG)
        return is_reset and time.monotonic() < self._echo_deadline

    def heard(self, chunk: bytes) -> None:
        self._opening, self.is_testing = self._opening or chunk[:16], False

    def received(self, message: Message, fault: str = "") -> None:
        """`fault` says why the message cannot be used. A reason for refusing is still read."""
        if not self.answered:
            self._expect_logon(message, fault)
        if message.type == msgtype.LOGOUT:
            if self._logout_deadline:
                raise self.ending(Fault.LOGGED_OUT(who=self._venue, because=because(message)))
            self._farewell = self._farewell or self._their_farewell(message)

    def log_out(self, now: float) -> None:
        self._logout_deadline = self._logout_deadline or now + LOGOUT_SECONDS

    def watch(self, now: float, engine_logged_on: bool) -> None:
        if self._settles_at is None:
            if self.answered and engine_logged_on:
                self._settles_at = now + (SETTLE_SECONDS if self.logon.seq > 1 else 0)
            elif now > self._started + (seconds := self._config.logon_seconds):
                raise self._unanswered(Fault.SILENT(seconds=seconds, **self._config.facts))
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
        return self._failed(Cause.IGNORED, [_not_fix(self._opening, self._config) or otherwise])

    def _failed(self, cause: Cause, found: list[Finding]) -> Finished:
        return Finished(cause, *found, *diagnosis.comments_in_comp_ids(self._venue.peer))

    def _expect_logon(self, message: Message, fault: str) -> None:
        is_refusal = refuses_logon(message)
        if fault and not is_refusal:
            found = diagnosis.wrong_session(self._venue, message)
            raise self._failed(Cause.REFUSED, found or [Fault.GARBLED_REPLY(problem=fault)])
        if message.type != msgtype.LOGON:
            found = diagnosis.refusal(self._venue, message, self.logon, datetime.now(UTC))
            if fix := self._known_fix(message):
                known = Fault.KNOWN_REFUSAL(who=self._venue, because=because(message), fix=fix)
                found = [known, *(each for each in found if each.code != known.code)]
            has_a_cause = is_refusal or len(found) > 1
            raise self._failed(Cause.REFUSED if has_a_cause else Cause.IGNORED, found)
        self.answered = True

    def _known_fix(self, refusal: Message) -> str:
        said = "|".join(f"{number}={value}" for number, value in refusal.fields).lower()
        fixes = (fix for text, fix in self._config.refusals if text.lower() in said)
        return next(fixes, "").rstrip(". ")

    def missed_from(self, reply: Message) -> int:
        """The first of our messages that the venue's Logon says it lacks (789), or 0."""
        expected, ours = reply.integer(tag.NEXT_EXPECTED_MSG_SEQ_NUM), self.logon.seq
        if not self._config.next_expected:
            # Some venues state the number of our Logon itself, which they have just read.
            return expected if expected < ours else 0
        if expected > ours + 1:
            found = Fault.TOO_LOW(
                who=self._venue, sent=ours, expected=expected, number=expected, reason=""
            )
            raise Finished(Cause.REFUSED, found)
        return expected if expected <= ours else 0

    def _their_farewell(self, logout: Message) -> list[Finding]:
        found = diagnosis.logout_causes(self._venue, logout, self._last_sent, datetime.now(UTC))
        self._we_are_behind = any(each.code == Fault.TOO_LOW.code for each in found)
        if self._we_are_behind:
            return found
        return [Fault.LOGGED_OUT(who=self._venue, because=because(logout)), *found]

    def _our_farewell(self, logout: Message) -> list[Finding]:
        if mismatch := sequence_mismatch(self._venue.peer, logout, 0):
            return [mismatch.finding]
        reason = because(logout)
        return [Fault.LOGGED_OUT(who=self._venue.peer, because=reason)] if reason else []


def _not_fix(opening: bytes, config: SessionConfig) -> Finding | None:
    """What the first bytes from the port show, when they never made a message."""
    if not opening.strip():
        return None
    if opening.startswith(b"\x15\x03") and not config.tls:
        return Fault.TLS_EXPECTED(**config.facts)
    kinds = {b"HTTP/": "HTTP", b"SSH-": "SSH", b"8=FIX": "a FIX message that has no proper end"}
    known = (kind for start, kind in kinds.items() if opening.startswith(start))
    return Fault.NOT_FIX(what=next(known, "something that is not FIX"), **config.facts)
