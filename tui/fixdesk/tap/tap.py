"""From the relay's copies to masked messages, sessions and findings."""

import asyncio
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from fixdesk.address import Address
from fixdesk.desk.signal import Signal
from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.framing import Framer
from fixdesk.fix.message import Message, Traffic, decode, parse
from fixdesk.logs.check import Checker
from fixdesk.logs.read.dialects import Dialects
from fixdesk.orders.narration import Tone
from fixdesk.session.faults import Fault
from fixdesk.session.session_id import SessionId
from fixdesk.tap.relay import Event, Kind
from fixdesk.tap.session import TappedSession
from fixdesk.tap.supervisor import RelayProcess

_READING_SECONDS = 0.01
_KINDS_OF_FINDING_KEPT = 500
_LONGEST_JUNK = 80
_TLS_RECORD = b"\x16\x03"
_WHO = {True: "the program", False: "the venue"}


class Notice(NamedTuple):
    """What became of a connection or, with a `code`, a finding."""

    at: datetime
    about: str
    text: str
    code: str = ""
    times: int = 1


@dataclass
class Connection:
    name: str
    encryption: str = ""
    session: TappedSession | None = None
    is_accepted: bool = False
    awaits_logon: bool = False
    has_logout: bool = False
    framers: dict[bool, Framer] = field(default_factory=lambda: {True: Framer(), False: Framer()})
    has_spoken: set[bool] = field(default_factory=set)
    # By direction. What follows a loss may be the end of a password, with no tag to mask it by.
    is_adrift: set[bool] = field(default_factory=set)
    is_encrypted_by_client: bool = False

    @property
    def label(self) -> str:
        return self.session.name if self.session else self.name


class Tap:
    """`findings` has the latest of each kind, the newest last."""

    def __init__(self, address: Address, venue: Address, dialects: Dialects) -> None:
        self.address, self.venue, self.dialects = address, venue, dialects
        self.connections: dict[int, Connection] = {}
        self.sessions: dict[SessionId, TappedSession] = {}
        self.findings: dict[Hashable, Notice] = {}
        self.messages = self.notices = 0
        self.signal = Signal()
        self.on_message: list[Callable[[Traffic], object]] = []
        self.on_notice: list[Callable[[Notice], object]] = []
        self._masker, self._at = dialects.masker(), datetime.now(UTC)
        self._credentials = dialects.credentials()
        self._checker, self._rest_due = Checker(dialects), 0.0
        self._is_reading = False

    @property
    def seconds_behind(self) -> float:
        """How long ago the message that is being read was passed on."""
        return (datetime.now(UTC) - self._at).total_seconds() if self._is_reading else 0

    async def follow(self, relay: RelayProcess) -> None:
        """Until the relay has stopped."""
        while (batch := await relay.next_batch()) is not None:
            self._is_reading = True
            for event in batch:
                await self._take(event)
            self._is_reading = False
            for session in self.sessions.values():
                session.report_on_orders()
            self.signal.fire()
        for number in list(self.connections):
            self._close(number, "closed, as the tap has stopped")

    async def _take(self, event: Event) -> None:
        kind, number, from_client, seconds, detail = event
        self._at = datetime.fromtimestamp(seconds, UTC)
        if kind == Kind.ACCEPTED:
            self.connections[number] = Connection(f"connection {number}")
            self.note(f"connection {number}", f"opened by {detail}")
        elif not (connection := self.connections.get(number)):
            return
        elif kind == Kind.BYTES:
            await self._read(connection, from_client, detail)
        elif kind == Kind.JOINED:
            connection.encryption = detail
            self.note(connection.name, f"joined to {self.venue}, {detail or 'not encrypted'}")
        elif kind == Kind.UNSEEN:
            self._miss(connection, from_client, detail)
        elif kind == Kind.FAILED:
            self.report(self.connections.pop(number).name, detail, like=detail.message)
        else:
            how = f"closed by {_WHO[from_client]}" + (f" ({detail})" if detail else "")
            self._close(number, how, by_itself=True)

    async def _read(self, connection: Connection, from_client: bool, chunk: bytes) -> None:
        if not connection.has_spoken and from_client and chunk.startswith(_TLS_RECORD):
            connection.is_encrypted_by_client = True
            text = "The program speaks TLS, so nothing can be read. Turn that off, and add --tls."
            self.report(connection.name, Finding("tls-unreadable", text))
        connection.has_spoken.add(from_client)
        if connection.is_encrypted_by_client:
            return
        for frame in connection.framers[from_client].feed(chunk):
            self._hear_safely(connection, from_client, frame)
            if time.monotonic() > self._rest_due:
                await asyncio.sleep(0.001)
                self._rest_due = time.monotonic() + _READING_SECONDS

    def _hear_safely(self, connection: Connection, from_client: bool, frame: bytes) -> None:
        """A fault of ours in reading one message must not end the tap, and the session with it."""
        try:
            self._hear(connection, from_client, frame)
        except Exception as error:
            text = f"A message could not be followed ({type(error).__name__}), but was passed on."
            self.report(connection.label, Finding("not-understood", text))
            if connection.session:
                connection.session.miss_messages(self._at)

    def _hear(self, connection: Connection, from_client: bool, frame: bytes) -> None:
        if from_client in connection.is_adrift:
            if not frame.startswith(b"8=FIX"):
                return
            connection.is_adrift.remove(from_client)
        raw, message = self._masked(frame)
        if not connection.session and tag.SENDER_COMP_ID in message and not message.problems:
            connection.session = self._session_of(message, from_client)
        self.messages += 1
        problem = f"garbled: {'; '.join(message.problems)}" if message.problems else ""
        traffic = Traffic(
            connection.label, from_client, message, raw, self._at, self.messages, problem
        )
        for hear in self.on_message:
            hear(traffic)
        if problem:
            text = f"A message from {_WHO[from_client]} is {problem}. It was passed on as it came."
            self.report(connection.label, Finding("garbled-message", text), like=from_client)
        elif message.type == msgtype.LOGON:
            connection.awaits_logon, connection.is_accepted = from_client, not from_client
            connection.has_logout = False
        elif message.type == msgtype.LOGOUT:
            connection.has_logout = True
        if connection.session:
            connection.session.take(traffic)
        if from_client and not problem:
            self._check(traffic)

    def _check(self, traffic: Traffic) -> None:
        """Only what the user can mend. The Wire tab marks the venue's messages too."""
        message = traffic.message
        for fault in self._checker.faults(message):
            kind = self.dialects.dictionary_for(message).describe(tag.MSG_TYPE, message.type)
            text = f"In {kind} {message.seq} from the program, {fault.text}."
            like = message.type, fault.tag, fault.reason
            self.report(traffic.session, Finding("invalid-message", text), like=like)

    def _masked(self, frame: bytes) -> tuple[bytes, Message]:
        message = parse(frame)
        if message.fields:
            return self._credentials.hidden(*self._masker.masked(frame, message))
        # Only enough to tell what it is, since nobody knows where its secrets stand.
        start = self._masker.text(decode(frame).strip().partition("\n")[0].strip())[:_LONGEST_JUNK]
        return start.encode(), Message([(tag.TEXT, start)], ["it is not FIX"])

    def _session_of(self, first: Message, from_client: bool) -> TappedSession:
        stated = SessionId.of(first)
        key = stated if from_client else stated.reversed()
        if key not in self.sessions:
            has_namesake = any(each.address == key.address for each in self.sessions)
            name, profile = key.name(with_sub_ids=has_namesake), self.dialects.profile_for(first)
            self.sessions[key] = TappedSession(key, name, profile, partial(self.report, name))
        self.sessions[key].connections += 1
        return self.sessions[key]

    def _miss(self, connection: Connection, from_client: bool, size: int) -> None:
        connection.framers[from_client] = Framer()
        connection.is_adrift.add(from_client)
        text = (
            f"{size:,} bytes from {_WHO[from_client]} were passed on unseen, as they came faster "
            "than they could be read. The log, the orders and any verdict lack them."
        )
        self.report(connection.label, Finding("not-seen", text))
        if connection.session:
            connection.session.miss_messages(self._at)

    def _close(self, number: int, how: str, *, by_itself: bool = False) -> None:
        connection = self.connections.pop(number)
        for from_client, framer in connection.framers.items():
            if (rest := framer.unfinished).strip():
                self._hear_safely(connection, from_client, rest)
        self.note(connection.name, how)
        is_lost = by_itself and not connection.has_logout
        if is_lost and connection.awaits_logon:
            fix = "Check both CompIDs, the version, the port, --tls and the venue's hours"
            if "certificate" in how or "unknown ca" in how:
                fix = "Give the client certificate that the venue knows in --cert-file"
            text = f"The connection was {how}, with no answer to the Logon. {fix}."
            self.report(connection.label, Finding(Fault.HUNG_UP.code, text))
        elif is_lost and connection.is_accepted:
            found = Fault.LINK_LOST(how=f"the connection was {how}, with no Logout")
            self.report(connection.label, found, like=how)
        if connection.session:
            connection.session.disconnect(self._at, how, Tone.TROUBLE if is_lost else Tone.PLAIN)

    def note(self, about: str, text: str) -> None:
        self._announce(Notice(self._at, about, text))

    def report(self, about: str, finding: Finding, /, *_rows: int, like: Hashable = "") -> None:
        earlier = self.findings.pop(key := (about, finding.code, like), None)
        times = earlier.times + 1 if earlier else 1
        self.findings[key] = notice = Notice(self._at, about, finding.message, finding.code, times)
        if len(self.findings) > _KINDS_OF_FINDING_KEPT:
            del self.findings[next(iter(self.findings))]
        self._announce(notice)

    def _announce(self, notice: Notice) -> None:
        self.notices += 1
        for hear in self.on_notice:
            hear(notice)
