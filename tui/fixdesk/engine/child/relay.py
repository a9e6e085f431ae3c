"""Stands between the venue and QuickFIX, and journals each message before it passes."""

import contextlib
import secrets
import select
import socket
import time
import zlib

from fixdesk.engine import clock
from fixdesk.engine.child.envelope import (
    changed,
    envelope,
    garbling,
    heartbeat_in_place_of,
    misaddressing,
    renumbering,
    request_for_gap_fill,
    respelled,
)
from fixdesk.engine.child.handshake import Handshake
from fixdesk.engine.child.initiator import Initiator
from fixdesk.engine.child.recorder import Recorder
from fixdesk.engine.child.recovery import Recovery
from fixdesk.engine.protocol import (
    Cause,
    Finished,
    Instruction,
    LinkState,
    Parent,
    Progress,
    Renumber,
    Send,
    SessionConfig,
    Stop,
)
from fixdesk.engine.transport import Channel, Inflater
from fixdesk.fix import msgtype, tag
from fixdesk.fix.framing import Framer
from fixdesk.fix.message import Message, parse
from fixdesk.session.faults import Fault
from fixdesk.session.signing import NONCE_BYTES


class Relay:
    def __init__(
        self,
        config: SessionConfig,
        parent: Parent,
        recorder: Recorder,
        initiator: Initiator,
        venue: Channel,
        engine: socket.socket,
    ) -> None:
        self._config, self._parent, self._recorder = config, parent, recorder
        self._initiator, self._venue, self._engine = initiator, venue, engine
        self._venue_id = config.id.reversed()
        self._handshake = Handshake(config, time.monotonic())
        self._recovery = Recovery(
            config.begin_string,
            config.heartbeat,
            recorder.incoming,
            initiator.send,
            config.resend_chunk,
        )
        self._inflater = Inflater()
        self._from_venue, self._from_engine = Framer(config.max_message_mib * 2**20), Framer()
        self._resets_to_confirm: list[int] = []
        self._sources: list[Channel | socket.socket | int] = [venue, engine, parent.input]
        self._sends: dict[int, Send] = {}
        self._done: dict[int, int | None] = {}
        self._market_data: list[bytes] = []
        self._last_report: tuple[object, ...] = ()

    def run(self) -> None:
        """Ends by raising Finished."""
        try:
            while True:
                steady = self._report() is LinkState.LOGGED_ON and self._handshake.can_send
                ready, _, _ = select.select(self._sources, [], [], None if steady else 0.01)
                if self._engine in ready:
                    self._pass_out()
                if self._venue in ready:
                    self._pass_in()
                if self._parent.input in ready:
                    self._obey(self._parent.read())
                self._watch_the_clock(time.monotonic())
        except Finished:
            self._recorder.commit()
            self._report()
            raise

    def _report(self) -> LinkState:
        recorder, state = self._recorder, LinkState.CONNECTING
        if self._handshake.has_settled(time.monotonic()):
            state = LinkState.RECOVERING if recorder.incoming.has_gap else LinkState.LOGGED_ON
        standing = (recorder.row, str(state), recorder.next_out, recorder.incoming.expected)
        if self._market_data or self._done or standing != self._last_report:
            news = (tuple(self._market_data), self._done, recorder.take_committed())
            failure = (recorder.failure, recorder.numbers) if recorder.failure else ("", None)
            self._parent.tell(Progress(*standing, *news, self._venue.encryption, *failure))
            self._last_report, self._market_data, self._done = standing, [], {}
        return state

    def _pass_out(self) -> None:
        if not (chunk := _receive(self._engine)):
            silent = "the venue went silent, and did not answer a TestRequest"
            raise self._lost(silent if self._handshake.is_testing else "we closed the connection")
        if not (frames := self._from_engine.feed(chunk)):
            return
        frames = self._journal_outgoing([self._completed(raw) for raw in frames])
        try:
            self._venue.send(b"".join(frames))
        except TimeoutError:
            raise self._lost("the venue stopped reading") from None
        except OSError:
            # What the venue sent before it closed may still be read, and may say why.
            return

    def _completed(self, raw: bytes) -> bytes:
        """Adds to QuickFIX's own messages what it has no setting for."""
        if self._config.signing and not self._handshake.answered:
            (recipe, key), logon = self._config.signing, parse(raw)
            if logon.type == msgtype.LOGON:
                nonce = secrets.token_bytes(NONCE_BYTES)
                return changed(logon, recipe.sign(dict(logon.fields), key, time.time_ns(), nonce))
        if self._config.resend_chunk and b"\x0135=2\x01" in raw:
            request = parse(raw)
            if request.type == msgtype.RESEND_REQUEST and request.seq not in self._sends:
                last = self._recovery.end_of_chunk(request.integer(tag.BEGIN_SEQ_NO))
                return changed(request, {tag.END_SEQ_NO: str(last)})
        return raw

    def _journal_outgoing(self, frames: list[bytes]) -> list[bytes]:
        """Returns what may go out. An order that cannot be journalled has used up its number."""
        recorder, sends = self._recorder, [self._take_outgoing(raw) for raw in frames]
        rows = recorder.try_to_commit(durable=self._config.durable)
        if rows is None:
            recorder.take_back(len(frames))
            for place, send in enumerate(sends):
                if send and send.only_if_journalled:
                    frames[place] = heartbeat_in_place_of(parse(frames[place]), self._config)
                    self._done[send.ticket], sends[place] = None, None
                recorder.write_outgoing(frames[place], parse(frames[place]))
            rows = recorder.commit()
        pairs = zip(sends, rows[-len(frames) :], strict=True)
        self._done |= {send.ticket: row for send, row in pairs if send}
        return frames

    def _take_outgoing(self, raw: bytes) -> Send | None:
        message = parse(raw)
        self._recorder.write_outgoing(raw, message)
        self._handshake.sent(message)
        if message.type == msgtype.SEQUENCE_RESET and self._config.confirms_resets:
            self._resets_to_confirm.append(message.integer(tag.NEW_SEQ_NO))
        if message.type == msgtype.RESEND_REQUEST:
            first, last = message.integer(tag.BEGIN_SEQ_NO), message.integer(tag.END_SEQ_NO)
            self._recovery.was_asked(first, time.monotonic(), last)
        return None if message.flag(tag.POSS_DUP_FLAG) else self._sends.pop(message.seq, None)

    def _pass_in(self) -> None:
        if (chunk := self._venue.receive()) is None:
            return
        if not chunk:
            raise self._lost("the venue closed the connection")
        self._handshake.heard(chunk)
        try:
            chunk = self._inflater.feed(chunk)
        except zlib.error:
            raise self._lost("the venue's compressed stream is corrupt") from None
        passed: list[Message] = []
        ending, was_answered = None, self._handshake.answered
        for raw in self._from_venue.feed(chunk):
            try:
                passed += self._take_incoming(raw)
            except Finished as finished:
                ending = ending or finished
        if self._recorder.has_uncommitted:
            self._recorder.commit()
        if ending:
            raise ending
        if self._recorder.incoming.has_gap and not self._config.resends:
            # Before QuickFIX sees the gap, and asks for what the venue would refuse.
            missing = self._recorder.incoming.expected
            raise self._lost(f"message {missing} was lost, and this venue resends nothing")
        self._report()
        began_at_one = self._handshake.logon.seq == 1 and not self._handshake.has_logged_on
        shown = [self._as_shown(each, began_at_one) for each in passed]
        if passed and not was_answered:
            shown[1:1] = self._after_logon(passed[0])
        self._show_quickfix(b"".join(shown))

    def _as_shown(self, message: Message, began_at_one: bool) -> bytes:
        if not self._handshake.echoes_our_reset(message):
            return envelope(message, self._config, began_at_one)
        # QuickFIX would confirm this one too, and the two sides would reset for ever.
        heartbeat = parse(changed(message, {tag.MSG_TYPE: msgtype.HEARTBEAT}))
        return renumbering(1, self._config) + envelope(heartbeat, self._config)

    def _after_logon(self, reply: Message) -> list[bytes]:
        if self._config.next_expected and tag.NEXT_EXPECTED_MSG_SEQ_NUM in reply:
            self._recovery.expect_unasked()
        if first := self._handshake.missed_from(reply):
            return [request_for_gap_fill(first, self._handshake.logon.seq, self._config)]
        return []

    def _show_quickfix(self, frames: bytes) -> None:
        with contextlib.suppress(OSError):
            self._engine.sendall(frames)

    def _take_incoming(self, raw: bytes) -> list[Message]:
        """Journal one frame, and return it if QuickFIX is to see it."""
        message = parse(raw)
        if problem := garbling(message):
            self._take_garbled(raw, message.type, problem)
            return []
        if self._config.ignores_case:
            message = respelled(message, self._venue_id)
        stray = misaddressing(message, self._venue_id)
        if message.type in msgtype.MARKET_DATA and not stray:
            self._market_data.append(self._recorder.masker.mask(raw))
        else:
            if self._market_data:
                self._keep_behind_market_data(message)
            self._recorder.write_incoming(raw, stray)
        is_the_logon = message.type == msgtype.LOGON
        is_in_its_place = not (is_the_logon or self._handshake.answered)
        # A finding will quote it.
        if is_in_its_place or message.type in (msgtype.LOGOUT, msgtype.REJECT):
            message = parse(self._recorder.masker.mask(raw))
            message = message if stray else respelled(message, self._venue_id)
        # QuickFIX rejects a wrong CompID, and a rejected message counts. Asked for again, it
        # would end every later connection too.
        is_rejected = (
            self._handshake.answered
            and message.seq == self._recorder.incoming.expected
            and message.get(tag.BEGIN_STRING) == self._config.begin_string
            and message.type not in (msgtype.LOGON, msgtype.SEQUENCE_RESET)
        )
        if is_rejected if stray else (self._handshake.answered or is_the_logon):
            self._recorder.count_incoming(message)
        self._handshake.received(message, stray)
        return [self._without_a_false_request(message)]

    def _without_a_false_request(self, message: Message) -> Message:
        """Answered with another reset, a ResendRequest that confirms ours would come for ever."""
        if not (self._resets_to_confirm and message.type == msgtype.RESEND_REQUEST):
            return message
        first, last = message.integer(tag.BEGIN_SEQ_NO), message.integer(tag.END_SEQ_NO)
        if first != last or first not in self._resets_to_confirm:
            return message
        self._resets_to_confirm.remove(first)
        return parse(changed(message, {tag.MSG_TYPE: msgtype.HEARTBEAT}))

    def _keep_behind_market_data(self, message: Message) -> None:
        """The desk hears a report's rows before its market data, which is in no row.

        A session message, or one out of sequence, is judged by the numbers that came before it.
        A SecurityStatus may take its turn among a book's updates.
        """
        is_ordered = message.type in msgtype.ADMIN or message.type == msgtype.SECURITY_STATUS
        if is_ordered or message.seq != self._recorder.incoming.expected:
            if self._recorder.has_uncommitted:
                self._recorder.commit()
            self._report()

    def _take_garbled(self, raw: bytes, message_type: str, problem: str) -> None:
        self._recorder.write_garbled(raw, problem)
        if message_type in (msgtype.LOGON, msgtype.LOGOUT, msgtype.REJECT):
            self._handshake.received(parse(self._recorder.masker.mask(raw, garbled=True)), problem)
        self._recovery.after_garbling(time.monotonic())

    def _obey(self, instruction: Instruction | None) -> None:
        match instruction:
            case Send(ticket, fields, issued, _):
                is_fresh = clock.elapsed() - issued < clock.STALE_SECONDS
                if (
                    is_fresh
                    and self._handshake.can_send
                    and (number := self._initiator.send(fields))
                ):
                    self._sends[number] = instruction
                else:
                    self._done[ticket] = None
            case Renumber(ticket, next_out, next_in):
                if next_out:
                    self._initiator.set_next_out(next_out)
                    self._recorder.next_out = next_out
                if next_in:
                    self._show_quickfix(renumbering(next_in, self._config))
                    self._recorder.incoming.restart_at(next_in)
                self._recorder.commit()
                self._done[ticket] = self._recorder.row
            case Stop(log_out):
                self._stop(log_out)
            case None:
                self._sources.remove(self._parent.input)
                self._stop(log_out=True)

    def _stop(self, log_out: bool) -> None:
        if not (log_out and self._handshake.has_logged_on):
            raise Finished(Cause.STOPPED)
        if self._handshake.can_send:
            self._initiator.send([(tag.MSG_TYPE, msgtype.LOGOUT)])
        self._handshake.log_out(time.monotonic())

    def _watch_the_clock(self, now: float) -> None:
        self._handshake.watch(now, self._handshake.has_logged_on or self._initiator.logged_on)
        if self._handshake.can_send:
            self._recovery.watch(now)
        if self._recovery.is_hopeless(now):
            missing = self._recorder.incoming.expected
            raise self._handshake.ending(Fault.NOT_RESENT(missing=missing))

    def _lost(self, how: str) -> Finished:
        return self._handshake.ending(Fault.LINK_LOST(how=how))


def _receive(source: socket.socket) -> bytes:
    try:
        return source.recv(65536)
    except OSError:
        return b""
