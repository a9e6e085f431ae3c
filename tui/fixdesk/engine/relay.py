"""Stands between the venue and QuickFIX, and journals each message before it passes."""

import contextlib
import select
import socket
import time
from dataclasses import replace

from fixdesk.engine.envelope import envelope, garbling, misaddressing
from fixdesk.engine.initiator import Initiator
from fixdesk.engine.journal import EntryKind, Journal, SessionRecord
from fixdesk.engine.protocol import (
    Cause,
    Instruction,
    LinkState,
    Progress,
    Renumber,
    Send,
    SessionConfig,
    Stop,
)
from fixdesk.engine.sequence import IncomingSequence
from fixdesk.engine.wire import Finished, Parent
from fixdesk.fix import msgtype, tag
from fixdesk.fix.framing import Framer
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Message, parse

LOGON_SECONDS = 30
LOGOUT_SECONDS = 2
# A venue that missed messages of ours says so just after its Logon. An order sent before that
# would be lost in the gap fill.
SETTLE_SECONDS = 0.15
ASK_AGAIN_SECONDS = 0.5


class Relay:
    def __init__(
        self,
        config: SessionConfig,
        parent: Parent,
        journal: Journal,
        record: SessionRecord,
        initiator: Initiator,
        venue: socket.socket,
        engine: socket.socket,
    ) -> None:
        self._config, self._parent, self._journal = config, parent, journal
        self._initiator, self._venue, self._engine = initiator, venue, engine
        self._stored = journal.session(config.identity)
        self._record = record
        self._incoming = IncomingSequence(record.next_in)
        self._masker = Masker(
            [value for number, value in config.logon if number == config.password_tag],
            [config.password_tag] if config.password_tag not in (tag.PASSWORD, 96) else [],
        )
        self._masker.learn([(tag.MSG_TYPE, msgtype.LOGON), *config.logon])
        self._from_venue, self._from_engine = Framer(), Framer()
        self._sources: list[socket.socket | int] = [venue, engine, parent.input]
        self._started = time.monotonic()
        self._settles_at: float | None = None
        self._logout_deadline: float | None = None
        self._answered = False
        self._farewell = ""
        self._probe = ""
        self._gap_since: tuple[int, float] | None = None
        self._ask_at: float | None = None
        self._row = 0
        self._tickets: dict[int, int] = {}
        self._done: dict[int, int | None] = {}
        self._market_data: list[bytes] = []
        self._last_report: Progress | None = None

    def run(self) -> None:
        """Ends by raising Finished."""
        try:
            while True:
                steady = self._state is LinkState.LOGGED_ON and not self._logout_deadline
                ready, _, _ = select.select(self._sources, [], [], None if steady else 0.01)
                if self._engine in ready:
                    self._pass_out()
                if self._venue in ready:
                    self._pass_in()
                if self._parent.input in ready:
                    self._obey(self._parent.read())
                self._watch_the_clock(time.monotonic())
                self._report()
        except Finished:
            self._save_numbers()
            self._report()
            raise

    @property
    def _state(self) -> LinkState:
        if self._settles_at is None or time.monotonic() < self._settles_at:
            return LinkState.CONNECTING
        return LinkState.RECOVERING if self._incoming.has_gap else LinkState.LOGGED_ON

    def _report(self) -> None:
        progress = Progress(
            self._row,
            self._state,
            self._record.next_out,
            self._incoming.expected,
            tuple(self._market_data),
            self._done,
        )
        if progress != self._last_report:
            self._parent.tell(progress)
        self._market_data, self._done = [], {}
        self._last_report = replace(progress, market_data=(), done={})

    def _save_numbers(self) -> None:
        self._record.next_in = self._incoming.expected
        record = self._record
        if self._config.reset and not self._answered:
            # A reset that the venue has not accepted must not cost the old numbers.
            record = replace(self._stored, last_logon=record.last_logon)
        self._journal.save_session(self._config.identity, record)

    def _write(self, kind: EntryKind, raw: bytes, problem: str = "", garbled: bool = False) -> int:
        masked = self._masker.mask(raw, garbled=garbled)
        self._row = self._journal.append(self._config.name, kind, masked, problem)
        return self._row

    def _pass_out(self) -> None:
        if not (chunk := _receive(self._engine)):
            raise self._ending("the venue went silent, and did not answer a TestRequest")
        frames = self._from_engine.feed(chunk)
        with self._journal.transaction():
            for raw in frames:
                self._note_outgoing(parse(raw), self._write(EntryKind.OUT, raw))
            self._save_numbers()
        try:
            self._venue.sendall(b"".join(frames))
        except TimeoutError:
            raise self._ending("the venue stopped reading") from None
        except OSError:
            # What the venue sent before it closed may still be read, and may say why.
            return

    def _note_outgoing(self, message: Message, row: int) -> None:
        if not message.flag(tag.POSS_DUP_FLAG):
            self._record.next_out = message.seq + 1
            if ticket := self._tickets.pop(message.seq, None):
                self._done[ticket] = row
        if message.type == msgtype.LOGON:
            self._record.last_logon = time.time()
        elif message.type == msgtype.RESEND_REQUEST:
            self._ask_at = None
        elif message.type == msgtype.LOGOUT and not self._farewell:
            self._farewell = _our_farewell(message)

    def _pass_in(self) -> None:
        if not (chunk := _receive(self._venue)):
            raise self._ending("the venue closed the connection")
        passed: list[Message] = []
        row_before, ending = self._row, None
        with self._journal.transaction():
            for raw in self._from_venue.feed(chunk):
                try:
                    passed += self._take(raw)
                except Finished as finished:
                    ending = ending or finished
            if self._row != row_before:
                self._save_numbers()
        if ending:
            raise ending
        with contextlib.suppress(OSError):
            self._engine.sendall(b"".join(envelope(message, self._config) for message in passed))

    def _take(self, raw: bytes) -> list[Message]:
        """Journal one frame, and return it if QuickFIX is to see it."""
        message = parse(raw)
        if problem := garbling(message):
            self._write(EntryKind.IN, raw, f"garbled: {problem}", garbled=True)
            self._after_garbling()
            return []
        stray = misaddressing(message, self._config)
        if message.type in msgtype.MARKET_DATA and not stray:
            self._market_data.append(raw)
        else:
            self._write(EntryKind.IN, raw, stray and f"not for this session: {stray}")
        if message.type in (msgtype.LOGOUT, msgtype.REJECT):
            message = parse(self._masker.mask(raw))
        if not self._answered:
            self._expect_logon(message, stray)
        if not stray:
            self._incoming.see(message)
        if message.type == msgtype.LOGOUT:
            self._farewell = f"the venue logged out: {message.get(tag.TEXT, 'it gave no reason')}"
            if self._logout_deadline:
                raise self._ending("")
        return [message]

    def _expect_logon(self, message: Message, stray: str) -> None:
        if message.type in (msgtype.LOGOUT, msgtype.REJECT):
            reason = message.get(tag.TEXT, "it gave no reason")
            raise Finished(Cause.REFUSED, f"the venue refused the Logon: {reason}")
        if stray:
            raise Finished(
                Cause.REFUSED, f"the reply to our Logon does not fit the profile: {stray}"
            )
        if message.type != msgtype.LOGON:
            raise Finished(Cause.IGNORED, f"the venue answered our Logon with 35={message.type}")
        self._answered = True

    def _after_garbling(self) -> None:
        """Only a later message shows the gap, and the garbled one may have been the last."""
        if self._incoming.has_gap:
            self._ask_at = self._ask_at or time.monotonic() + ASK_AGAIN_SECONDS
        elif self._settles_at is not None:
            probe = f"after-{self._incoming.expected}"
            if probe != self._probe:
                self._probe = probe
                self._initiator.send(
                    [(tag.MSG_TYPE, msgtype.TEST_REQUEST), (tag.TEST_REQ_ID, probe)]
                )

    def _obey(self, instruction: Instruction | None) -> None:
        usable = self._settles_at is not None and not (self._logout_deadline or self._farewell)
        match instruction:
            case Send(ticket, fields):
                self._masker.learn(fields)
                if usable and (number := self._initiator.send(fields)):
                    self._tickets[number] = ticket
                else:
                    self._done[ticket] = None
            case Renumber(ticket, next_out, next_in):
                self._initiator.renumber(next_out, next_in)
                self._record.next_out = next_out or self._record.next_out
                if next_in:
                    self._incoming.restart_at(next_in)
                self._save_numbers()
                self._done[ticket] = self._row
            case Stop() | None:
                if instruction is None:
                    self._sources.remove(self._parent.input)
                if (instruction and not instruction.log_out) or self._settles_at is None:
                    raise Finished(Cause.STOPPED, "")
                if usable:
                    self._initiator.send([(tag.MSG_TYPE, msgtype.LOGOUT)])
                self._logout_deadline = self._logout_deadline or time.monotonic() + LOGOUT_SECONDS

    def _watch_the_clock(self, now: float) -> None:
        if self._settles_at is None:
            if self._answered and self._initiator.logged_on:
                self._settles_at = now + (SETTLE_SECONDS if self._record.next_out > 2 else 0)
            elif now > self._started + LOGON_SECONDS:
                raise Finished(Cause.IGNORED, f"no reply to our Logon in {LOGON_SECONDS} s")
        if self._logout_deadline and now > self._logout_deadline:
            raise self._ending("")
        self._watch_the_gap(now)

    def _watch_the_gap(self, now: float) -> None:
        expected = self._incoming.expected
        if not self._incoming.has_gap:
            self._gap_since = self._ask_at = None
        elif self._gap_since is None:
            # QuickFIX asks by itself, unless it was a ResendRequest that showed the gap.
            self._gap_since, self._ask_at = (expected, now), now + ASK_AGAIN_SECONDS
        elif self._gap_since[0] != expected:
            self._gap_since = (expected, now)
        elif now > self._gap_since[1] + max(2 * self._config.heartbeat, LOGON_SECONDS):
            raise self._ending(f"the venue did not resend message {expected}")
        elif self._ask_at and now > self._ask_at:
            self._ask_at = None
            all_after = "0" if self._config.begin_string >= "FIX.4.2" else "999999"
            range_ = [(tag.BEGIN_SEQ_NO, str(expected)), (tag.END_SEQ_NO, all_after)]
            self._initiator.send([(tag.MSG_TYPE, msgtype.RESEND_REQUEST), *range_])

    def _ending(self, otherwise: str) -> Finished:
        if self._logout_deadline:
            return Finished(Cause.STOPPED, "")
        if "too low" in self._farewell.lower() or (self._farewell and self._settles_at is None):
            return Finished(Cause.REFUSED, self._farewell)
        if not self._answered:
            return Finished(
                Cause.IGNORED,
                "the venue closed the connection without answering our Logon. Check the sender, "
                "the target and the FIX version, and whether the port expects TLS",
            )
        return Finished(Cause.DROPPED, self._farewell or otherwise)


def _receive(source: socket.socket) -> bytes:
    try:
        return source.recv(65536)
    except OSError:
        return b""


def _our_farewell(logout: Message) -> str:
    text = logout.get(tag.TEXT)
    if "too low" in text:
        return (
            f'the venue\'s numbers are behind ours ({text}). Use "seq in N" to expect its number, '
            'or "logon reset" to start both at 1, which loses any reports that were missed'
        )
    return text and f"we logged out: {text}"
