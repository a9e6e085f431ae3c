"""The FIX acceptor, and the connections on which clients log on."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import date
from time import monotonic
from typing import Protocol

from fixdesk.exchange.acceptor import logon as logon_rules
from fixdesk.exchange.acceptor.conforming import Conformer
from fixdesk.exchange.acceptor.conversation import Conversation, too_low
from fixdesk.exchange.acceptor.logon import read_strictly, why_garbled
from fixdesk.exchange.acceptor.session import Session
from fixdesk.exchange.acceptor.tcp import MAX_UNREAD_BYTES, TcpConnection, TcpServer
from fixdesk.exchange.faults import Faults
from fixdesk.exchange.matching.market import Clock
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.framing import Framer
from fixdesk.fix.message import Field, Message, parse
from fixdesk.venue.model import Venue

LOGON_SECONDS = 30
_TLS_HELLO = b"\x16\x03"
LISTEN_AFTER_CUT_SECONDS = 1

# Gets whether the bytes came from the client, and the bytes.
Tap = Callable[[bool, bytes], None]
# Awaited before a client's message is tapped or acted on. Its later messages wait behind it.
Admit = Callable[[Message], Awaitable[None]]


class Application(Protocol):
    def log(self, text: str) -> None: ...

    def admit(self, session: Session, logon: Message) -> str:
        """Why a well-formed Logon is refused, if it is."""

    def check(self, session: Session, message: Message) -> None:
        """Raises SessionReject."""

    def receive(self, session: Session, message: Message) -> None: ...

    def reworded(
        self, kind: str, body: list[Field], request: Message | None
    ) -> tuple[str, list[Field]] | None:
        """A message of the exchange's in the venue's own words, or None if it has no such one."""

    def session_ended(self, session: Session) -> None: ...

    def publish(self) -> None:
        """All the input at hand has been dealt with."""


class Acceptor(TcpServer["Connection"]):
    def __init__(
        self,
        venue: Venue,
        dictionary: Dictionary,
        clock: Clock,
        min_heartbeat: int,
        app: Application,
        faults: Faults,
        tap: Tap | None,
        before_input: Admit | None,
        converse: Callable[..., Conversation],
    ) -> None:
        super().__init__(lambda: Connection(self))
        self.venue = venue
        self.app = app
        self.converse = converse
        self._conformer = Conformer(app.reworded, dictionary)
        self.tap: Tap = tap or (lambda _from_client, _raw: None)
        self.before_input = before_input
        self.sessions: dict[str, Session] = {}
        self.feed_sessions: dict[str, Session] = {}
        self._faults = faults
        self._clock = clock
        self._min_heartbeat = min_heartbeat

    def keep_alive(self, now: float) -> None:
        for connection in list(self.connections):
            connection.keep_alive(now)

    def admit(self, connection: "Connection", logon: Message) -> tuple[Session, str]:
        """The session that answers a Logon, and why it refuses, if it does."""
        client, target = logon.get(tag.SENDER_COMP_ID), logon.get(tag.TARGET_COMP_ID)
        is_feed = logon_rules.is_for_market_data(logon, self.venue)
        sessions = self.feed_sessions if is_feed else self.sessions
        protocol = self.venue.protocol
        session = Session(client, protocol, self._clock, self._faults, self._conformer, is_feed)
        problem = logon_rules.address_problem(logon, self.venue, is_feed)
        if not problem and client in sessions and sessions[client].is_online:
            problem = f"{client} is already logged on. Use another SenderCompID (49)"
        # Such a refusal comes from a throwaway session, and leaves the real one's numbers alone.
        if not problem:
            session = sessions.setdefault(client, session)
            problem = logon_rules.content_problem(logon, self.venue, self._min_heartbeat)
            problem = problem or self.app.admit(session, logon)
        if not problem:
            today = self.venue.day.of(self._clock())
            # A client that goes on counting is let in, since this clock may be set to any day.
            opens_a_day = logon.seq == 1 and date.min < session.day_of_logon < today
            session.day_of_logon = today
            if logon_rules.resets_numbers(logon, self.venue) or (
                opens_a_day and self.venue.logon.daily_reset
            ):
                session.reset()
        if not problem and logon.seq < session.next_in:
            problem = too_low(session, logon)
        is_its_own = is_feed or self.venue.logon.is_target(target)
        session.attach(
            connection, logon, target if is_its_own else self.venue.logon.target or target
        )
        return session, problem


class Connection(TcpConnection):
    def __init__(self, acceptor: Acceptor) -> None:
        super().__init__(acceptor)
        self._acceptor = acceptor
        self._app = acceptor.app
        self._framer = Framer()
        self._conversation: Conversation | None = None
        self._last_sent = self._last_received = monotonic()
        self._held: list[bytes] | None = None
        self._is_cut = False
        self._backlog: deque[bytes] = deque()
        self._draining: asyncio.Task[None] | None = None
        self._input_ended = False

    @property
    def is_open(self) -> bool:
        return not (self._is_cut or self._transport.is_closing())

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._draining:
            self._draining.cancel()
        self._hang_up("disconnected")

    def data_received(self, data: bytes) -> None:
        if not self._conversation and data.startswith(_TLS_HELLO):
            # Or the client would wait out its timeout, and learn nothing.
            self._transport.write(b"This port takes FIX in clear text, and no TLS.\r\n")
            self._transport.close()
            return
        frames = self._framer.feed(data)
        if admit := self._acceptor.before_input:
            self._backlog += frames
            self._draining = self._draining or asyncio.create_task(self._drain(admit))
        else:
            self._take(frames)

    def eof_received(self) -> bool:
        """The connection stays open for as long as messages wait to be admitted."""
        self._input_ended = True
        return bool(self._draining)

    async def _drain(self, admit: Admit) -> None:
        try:
            while self._backlog:
                await admit(parse(self._backlog[0]))
                self._take([self._backlog.popleft()])
        finally:
            self._draining = None
            if self._input_ended or self._backlog:
                self._transport.close()

    def _take(self, frames: list[bytes]) -> None:
        practice = self._acceptor.venue.practice
        any_length = bool(practice and practice.ignores_body_length)
        for raw in frames:
            if not self._transport.is_closing():
                self._acceptor.tap(True, raw)
                self._receive(read_strictly(raw, any_length=any_length))
        self._app.publish()

    def write(self, raw: bytes) -> None:
        if self.unwritten > MAX_UNREAD_BYTES:
            self.abort()
        elif self.is_open:
            self._last_sent = monotonic()
            if self._held is None:
                self._transport.write(raw)
                self._acceptor.tap(False, raw)
            else:
                self._held.append(raw)

    def hold(self, seconds: float) -> None:
        """Keep back all that is written, in its order."""
        if self._held is None:
            self._held = []
            asyncio.get_running_loop().call_later(seconds, self._release)

    def cut(self) -> None:
        """Fall silent with no Logout. Requests that are already on their way still count."""
        self._release()
        self._is_cut = True
        with suppress(OSError):
            self._transport.write_eof()
        asyncio.get_running_loop().call_later(LISTEN_AFTER_CUT_SECONDS, self.abort)

    def keep_alive(self, now: float) -> None:
        if self._conversation:
            self._conversation.keep_alive(now - self._last_sent, now - self._last_received)
        elif now - self._last_received > LOGON_SECONDS:
            self.abort()

    def say_goodbye(self) -> None:
        self._release()
        if self._conversation:
            self._conversation.log_out("The practice exchange is shutting down")
        else:
            self._transport.close()

    def abort(self) -> None:
        self._transport.abort()
        self._hang_up("disconnected")

    def _release(self) -> None:
        held, self._held = self._held or [], None
        for raw in held:
            self.write(raw)

    def _receive(self, message: Message) -> None:
        if garbling := why_garbled(message):
            self._app.log(f"Ignored garbled input: {garbling}.")
            return
        self._last_received = monotonic()
        if self._conversation:
            self._conversation.receive(message)
        elif message.type == msgtype.LOGON:
            self._log_on(message)
        else:
            self._app.log("Closed a connection whose first message was not a Logon.")
            self._transport.close()

    def _log_on(self, logon: Message) -> None:
        session, problem = self._acceptor.admit(self, logon)
        if problem:
            self._app.log(f"Refused a Logon from {session.name}: {problem}.")
            session.send(msgtype.LOGOUT, [(tag.TEXT, problem)])
            self._transport.close()
            return
        self._app.log(f"{session.name} logged on.")
        self._conversation = self._acceptor.converse(
            session, logon, self._app.check, self._app.receive, self._hang_up
        )
        self._conversation.start()

    def _hang_up(self, what_happened: str) -> None:
        self._release()
        self._transport.close()
        if self._conversation:
            self._conversation.is_over = True
            session, self._conversation = self._conversation.session, None
            self._app.log(f"{session.name} {what_happened}.")
            self._app.session_ended(session)
