"""The exchange as a faulty peer: any header and trailer, silence, and a link that just ends."""

import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from itertools import count
from time import monotonic
from typing import Any

from fixdesk.errors import InputError
from fixdesk.exchange.acceptor.conversation import Conversation
from fixdesk.exchange.acceptor.logon import why_garbled
from fixdesk.exchange.acceptor.tcp import until
from fixdesk.exchange.operator.lines import Verb
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, parse
from fixdesk.fix.values import sending_time, timestamp
from fixdesk.lines.words import Words
from fixdesk.session.sequence import STILL_CONNECTED, number_after

PING_SECONDS = 5
# How long a client may keep the connection after its Logout was answered, and was not.
PARTING_SECONDS = 5
UNANSWERED_PARTING_SECONDS = 12

_OFFSET = re.compile(r"[+-]\d{1,9}")
_TIMES = (tag.SENDING_TIME, tag.ORIG_SENDING_TIME)

# A tag and its value as typed. A piece with no tag number has None.
Piece = tuple[int | None, str]


class FaultyPeer:
    def __init__(self) -> None:
        self.is_silent = self.lingers = False
        self.logon_answer: list[Piece] | None = None
        self._conversations: list[_Conversation] = []
        self._waiting: Callable[[], Awaitable[str]] | None = None
        self._pings = count(1)
        self.verbs = [
            Verb("forge [logon] 35=0|34=+2|...", "Send a faulty message", self._forge),
            Verb("ping [after TIME]", "Send a TestRequest, and wait for its answer", self._ping),
            Verb("disconnect", "Drop the client with no Logout", self._disconnect),
            Verb("silence on|off", "Send no Heartbeat, and answer no Logout", self._silence),
            Verb("linger on|off", "Leave it to a client that logs out to hang up", self._linger),
        ]

    def converse(self, *arguments: Any) -> Conversation:
        """Takes what a `Conversation` does."""
        conversation = _Conversation(self, *arguments)
        self._conversations = [*(x for x in self._conversations if not x.is_over), conversation]
        return conversation

    async def outcome(self) -> str:
        """Of the line just run, if it has to wait for the client."""
        waiting, self._waiting = self._waiting, None
        return await waiting() if waiting else ""

    def _client(self) -> "_Conversation":
        """The first to have logged on of those that still are."""
        for each in self._conversations:
            if not (each.is_over or each.session.is_feed):
                return each
        raise InputError("no client is logged on.")

    def _forge(self, words: Words) -> str:
        is_for_logon, text = words.accept("logon"), words.rest_as_typed()
        pieces = [_piece(each) for each in text.strip("|").split("|")]
        if [number for number, _ in pieces].count(tag.MSG_TYPE) != 1:
            raise words.error("a message has one MsgType, as in: forge 35=0|34=+2")
        if is_for_logon:
            self.logon_answer = pieces
            return "That will answer the next Logon."
        client = self._client()
        client.forge(pieces)
        return f"Sent it to {client.session.name}."

    def _ping(self, words: Words) -> str:
        seconds = words.duration() if words.accept("after") else 0
        words.finish()
        self._waiting = partial(self._round_trip, self._client(), seconds)
        return ""

    async def _round_trip(self, client: "_Conversation", seconds: float) -> str:
        """A TestRequest that a gap fill may have passed over is sent again."""
        await until(lambda: client.is_over, seconds)
        asked, deadline = set[str](), monotonic() + PING_SECONDS

        def has_news(resends: int) -> bool:
            return client.is_over or client.last_answer in asked or client.resends > resends

        while client.last_answer not in asked:
            if client.is_over:
                raise InputError(f"{client.session.name} has disconnected.")
            if not client.leaves_by:
                if monotonic() > deadline:
                    raise InputError(f"{client.session.name} did not answer a TestRequest.")
                asked.add(name := f"probe-{next(self._pings)}")
                client.session.send(msgtype.TEST_REQUEST, [(tag.TEST_REQ_ID, name)])
            await until(partial(has_news, client.resends), 1)
        return f"{client.session.name} answered."

    def _disconnect(self, words: Words) -> str:
        words.finish()
        session = self._client().session
        assert session.link
        session.link.abort()
        return f"Dropped {session.name}."

    def _silence(self, words: Words) -> str:
        self.is_silent = _is_on(words)
        return f"The exchange {'keeps silent' if self.is_silent else 'sends Heartbeats again'}."

    def _linger(self, words: Words) -> str:
        self.lingers = _is_on(words)
        return f"After a Logout, the {'client' if self.lingers else 'exchange'} hangs up."


def _is_on(words: Words) -> bool:
    is_on = words.choice("on or off", ("on", "off")) == "on"
    words.finish()
    return is_on


def _piece(text: str) -> Piece:
    found = re.fullmatch(r"(\d{1,9})=(.*)", text, re.ASCII)
    return (int(found[1]), found[2]) if found else (None, text)


class _Conversation(Conversation):
    def __init__(self, peer: FaultyPeer, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._peer = peer
        self.last_answer, self.resends = "", 0
        self.leaves_by: float | None = None

    def _answer_logon(self, body: list[Field]) -> None:
        pieces, self._peer.logon_answer = self._peer.logon_answer, None
        if pieces is None:
            super()._answer_logon(body)
            return
        if (tag.MSG_TYPE, msgtype.LOGON) in pieces:
            typed = {number for number, _ in pieces}
            pieces += [each for each in body if each[1] and each[0] not in typed]
        self.forge(pieces)

    def receive(self, message: Message) -> None:
        # Even beyond a gap, which a client under test may never fill.
        if message.type == msgtype.HEARTBEAT:
            self.last_answer = message.get(tag.TEST_REQ_ID, self.last_answer)
        super().receive(message)

    def keep_alive(self, since_sent: float, since_received: float) -> None:
        if self.leaves_by and monotonic() > self.leaves_by:
            # So that the client's own log shows that it had not hung up.
            self.session.send(msgtype.TEST_REQUEST, [(tag.TEST_REQ_ID, STILL_CONNECTED)])
            self._hang_up("logged out, and did not disconnect")
        elif not (self.leaves_by or self._peer.is_silent):
            super().keep_alive(since_sent, since_received)

    def _dispatch(self, message: Message) -> None:
        peer = self._peer
        if message.type == msgtype.LOGOUT and not self._logout_sent:
            if peer.is_silent or peer.lingers:
                self._leave_it_to_the_client()
                return
        elif message.type == msgtype.RESEND_REQUEST:
            self.resends += 1
        elif message.type == msgtype.TEST_REQUEST and peer.is_silent:
            # The answer need not be the next message.
            self.session.send(msgtype.HEARTBEAT)
        super()._dispatch(message)

    def _leave_it_to_the_client(self) -> None:
        self.session.has_logged_out, is_silent = True, self._peer.is_silent
        if not is_silent:
            self.log_out()
        seconds = UNANSWERED_PARTING_SECONDS if is_silent else PARTING_SECONDS
        self.leaves_by = self.leaves_by or monotonic() + seconds

    def forge(self, pieces: list[Piece]) -> None:
        """In the order typed. The rest of the header follows MsgType."""
        session, usual = self.session, dict(self.session.header())
        typed = dict(pieces)
        texts = []
        for number, value in pieces:
            if number not in tag.FRAMING - {tag.MSG_TYPE}:
                texts.append(value if number is None else f"{number}={self._value(number, value)}")
            if number == tag.MSG_TYPE:
                texts += [f"{n}={each}" for n, each in usual.items() if each and n not in typed]
        body = "".join(f"{text}\x01" for text in texts).encode()
        version = typed.get(tag.BEGIN_STRING, self._logon.get(tag.BEGIN_STRING))
        length = _shifted(typed.get(tag.BODY_LENGTH, "+0"), len(body))
        raw = f"8={version}\x019={length}\x01".encode() + body
        checksum = typed.get(tag.CHECKSUM, "+0")
        if _OFFSET.fullmatch(checksum):
            checksum = f"{(sum(raw) + int(checksum)) % 256:03}"
        message = parse(raw := raw + f"10={checksum}\x01".encode())
        if not why_garbled(message):
            session.next_out = number_after(message, session.next_out)
            self._logout_sent |= message.type == msgtype.LOGOUT
        assert session.link
        session.link.write(raw)

    def _value(self, number: int, value: str) -> str:
        session = self.session
        if number in (tag.MSG_SEQ_NUM, tag.NEW_SEQ_NO):
            return _shifted(value, session.next_out)
        if number in (tag.BEGIN_SEQ_NO, tag.REF_SEQ_NUM):
            return _shifted(value, session.next_in, least=1)
        now = sending_time(dict(session.header())[tag.SENDING_TIME])
        if number in _TIMES and now and _OFFSET.fullmatch(value):
            with suppress(OverflowError):
                return timestamp(now + timedelta(seconds=int(value)), "s")
        return value


def _shifted(value: str, right: int, least: int = 0) -> str:
    return str(max(right + int(value), least)) if _OFFSET.fullmatch(value) else value
