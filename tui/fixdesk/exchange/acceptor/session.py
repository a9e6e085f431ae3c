"""What outlasts a connection: a client's sequence numbers and the messages sent to it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from fixdesk.exchange.acceptor.conforming import Conformer
from fixdesk.exchange.faults import (
    CUT,
    DELAY,
    DELAY_SECONDS,
    DROP,
    GARBLE,
    REPEAT,
    SKIP_SEQ,
    SKIPPED_NUMBERS,
    WRONG_QTY,
    Faults,
    is_fill,
    with_wrong_checksum,
    with_wrong_quantity,
)
from fixdesk.exchange.matching.market import Clock
from fixdesk.exchange.matching.order import Firm
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, encode
from fixdesk.fix.values import timestamp
from fixdesk.venue import model

_NEVER_RESENT = (
    msgtype.ADMIN | msgtype.MARKET_DATA | {msgtype.MARKET_DATA_REJECT, msgtype.SECURITY_LIST}
)
# OnBehalfOf and DeliverTo change places in an answer.
_WAY_BACK = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}


class Link(Protocol):
    @property
    def is_open(self) -> bool: ...

    def write(self, raw: bytes) -> None: ...

    def hold(self, seconds: float) -> None: ...

    def cut(self) -> None: ...

    def abort(self) -> None: ...


class SessionReject(Exception):
    """A message that is answered with a Reject (35=3). `code` is its SessionRejectReason."""

    MISSING_TAG = "1"
    UNLISTED_TAG = "2"
    EMPTY_VALUE = "4"
    WRONG_VALUE = "5"
    WRONG_FORMAT = "6"
    WRONG_COMP_ID = "9"
    WRONG_TIME = "10"
    WRONG_TYPE = "11"
    REPEATED_TAG = "13"

    def __init__(self, code: str, number: int, text: str) -> None:
        super().__init__(text)
        self.code = code
        self.number = number


@dataclass(frozen=True)
class _Sent:
    type: str
    body: list[Field]
    time: str


class Session:
    def __init__(
        self,
        client: str,
        protocol: model.Protocol,
        clock: Clock,
        faults: Faults,
        conformer: Conformer,
        is_feed: bool,
    ) -> None:
        self.firm = Firm(client)
        self.is_feed = is_feed
        self.link: Link | None = None
        # The SenderSubID of the request in hand, at a venue that sends it back.
        self.answering = ""
        self.next_in = self.next_out = 1
        self.day_of_logon = date.min
        # The last one that was accepted.
        self.logon: Message | None = None
        self.has_logged_out = False
        # Reports for an absent client take their numbers at once, so that it must ask for them.
        self.numbers_while_away = False
        self.request: Message | None = None
        self.appl_ver_id = protocol.appl_ver_id * protocol.begin_string.startswith("FIXT")
        self._protocol = protocol
        self._conformer = conformer
        self._clock = clock
        self._faults = faults
        # The first number that a fault kept from the client, until it asks for a resend.
        self._gap: int | None = None
        self._address: list[Field] = []
        self._sent: dict[int, _Sent] = {}
        self._undelivered: list[tuple[str, list[Field]]] = []

    @property
    def is_online(self) -> bool:
        return self.link is not None and self.link.is_open

    @property
    def name(self) -> str:
        return f"{self.firm.name}'s market data session" if self.is_feed else self.firm.name

    @property
    def has_unseen_gap(self) -> bool:
        """A lost message shows only when another follows it."""
        return self._gap == self.next_out - 1

    @property
    def routing(self) -> list[Field]:
        """What takes an answer back the way that the request in hand came."""
        request = self.request
        return [(back, request.get(n)) for n, back in _WAY_BACK.items() if request and n in request]

    def attach(self, link: Link, logon: Message, own_comp_id: str) -> None:
        if self.link:
            self.link.abort()
        self.link = link
        address = [
            (tag.SENDER_COMP_ID, own_comp_id),
            (tag.TARGET_COMP_ID, self.firm.name),
            (tag.SENDER_SUB_ID, logon.get(tag.TARGET_SUB_ID)),
            (tag.TARGET_SUB_ID, logon.get(tag.SENDER_SUB_ID)),
        ]
        self._address = self._conformer.header(address)

    def header(self) -> list[Field]:
        """Of the next message."""
        number, time = (tag.MSG_SEQ_NUM, str(self.next_out)), (tag.SENDING_TIME, self._now())
        return [number, *self._address, time]

    def reset(self) -> None:
        self.next_in = self.next_out = 1
        self._sent.clear()
        self._gap = None

    def send(
        self, message_type: str, body: Iterable[Field] = (), *, as_written: bool = False
    ) -> None:
        """Fields with no value are left out. A report for an absent client waits."""
        body = list(body)
        if as_written:
            self._send(message_type, body)
            return
        if message_type != msgtype.EXECUTION_REPORT:
            body[:0] = [(tag.TARGET_SUB_ID, self.answering), *self.routing]
        if fitted := self._conformer.conform(message_type, body, self.request):
            self._send(*fitted)

    def _send(self, message_type: str, body: list[Field]) -> None:
        fault = None
        if message_type == msgtype.EXECUTION_REPORT:
            body, fault = self._misbehave(body)
        worth_keeping = message_type not in _NEVER_RESENT
        if not (self.is_online or (worth_keeping and self.numbers_while_away)):
            if worth_keeping:
                self._undelivered.append((message_type, body))
            return
        now, seq = self._now(), self.next_out
        self.next_out += 1
        if worth_keeping:
            self._sent[seq] = _Sent(message_type, body, now)
        raw = self._encode(message_type, seq, [(tag.SENDING_TIME, now), *body])
        if fault != DROP:
            self._write(with_wrong_checksum(raw) if fault == GARBLE else raw)
        if fault == REPEAT:
            self._repeat(seq, self._sent[seq])

    def _misbehave(self, body: list[Field]) -> tuple[list[Field], str | None]:
        """Do what a fault does before its report is numbered."""
        if is_fill(body) and self._faults.strike([WRONG_QTY], self.name):
            # Alone, or the client would meet the wrong figure only in a resend.
            return with_wrong_quantity(body), None
        if not (self.link and self.is_online):
            return body, None
        # A cut waits while a gap is open: a Logon that resets the numbers would bury the gap.
        possible = [DROP, REPEAT, DELAY, GARBLE, SKIP_SEQ, *([] if self._gap else [CUT])]
        fault = self._faults.strike(possible, self.name)
        if fault in (DROP, GARBLE, SKIP_SEQ):
            self._gap = self._gap or self.next_out
        if fault == SKIP_SEQ:
            self.next_out += SKIPPED_NUMBERS
        elif fault == DELAY:
            self.link.hold(DELAY_SECONDS)
        elif fault == CUT:
            self.link.cut()
        return body, fault

    def reject(self, message: Message, problem: SessionReject) -> None:
        body = [
            (tag.REF_SEQ_NUM, str(message.seq)),
            (tag.REF_TAG_ID, str(problem.number)),
            (tag.REF_MSG_TYPE, message.type),
            (tag.SESSION_REJECT_REASON, problem.code),
            (tag.TEXT, str(problem)),
        ]
        self.send(msgtype.REJECT, body)

    def deliver_waiting(self) -> None:
        waiting, self._undelivered = self._undelivered, []
        for message_type, body in waiting:
            self._send(message_type, body)

    def forget_waiting(self) -> None:
        self._undelivered.clear()

    def resend(self, first: int, last: int) -> None:
        """`last` is 0 for all that follow."""
        end = min(last + 1, self.next_out) if last else self.next_out
        position = first
        if self._gap and first <= self._gap < end:
            self._gap = None
        for seq in [seq for seq in self._sent if first <= seq < end]:
            self._fill_gap(position, seq)
            self._repeat(seq, self._sent[seq])
            position = seq + 1
        self._fill_gap(position, end)

    def _fill_gap(self, first: int, end: int) -> None:
        if first < end:
            body = [(tag.GAP_FILL_FLAG, "Y"), (tag.NEW_SEQ_NO, str(end))]
            self._repeat(first, _Sent(msgtype.SEQUENCE_RESET, body, self._now()))

    def _repeat(self, seq: int, sent: _Sent) -> None:
        header = [
            (tag.POSS_DUP_FLAG, "Y"),
            (tag.SENDING_TIME, self._now()),
            (tag.ORIG_SENDING_TIME, sent.time),
        ]
        self._write(self._encode(sent.type, seq, header + sent.body))

    def _encode(self, message_type: str, seq: int, rest: list[Field]) -> bytes:
        stated = {number for number, value in rest if value}
        address = [each for each in self._address if each[0] not in stated]
        fields = [(tag.MSG_TYPE, message_type), (tag.MSG_SEQ_NUM, str(seq)), *address, *rest]
        return encode(self._protocol.begin_string, [each for each in fields if each[1]])

    def _now(self) -> str:
        return timestamp(self._clock(), "ms" if self._protocol.milliseconds else "s")

    def _write(self, raw: bytes) -> None:
        if self.link:
            self.link.write(raw)
