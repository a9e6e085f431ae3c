"""What outlasts a connection: a client's sequence numbers and the messages sent to it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from fixdesk.exchange.matching.market import Clock
from fixdesk.exchange.matching.order import Firm
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, encode
from fixdesk.fix.values import timestamp

_NEVER_RESENT = msgtype.ADMIN | msgtype.MARKET_DATA | {msgtype.MARKET_DATA_REJECT}


class Link(Protocol):
    @property
    def is_open(self) -> bool: ...

    def write(self, raw: bytes) -> None: ...


class SessionReject(Exception):
    """A message that is answered with a Reject (35=3). `code` is its SessionRejectReason."""

    MISSING_TAG = "1"
    UNLISTED_TAG = "2"
    EMPTY_VALUE = "4"
    WRONG_VALUE = "5"
    WRONG_FORMAT = "6"
    WRONG_COMP_ID = "9"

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
    def __init__(self, client: str, begin_string: str, clock: Clock) -> None:
        self.firm = Firm(client)
        self.link: Link | None = None
        self.next_in = self.next_out = 1
        self._begin_string = begin_string
        self._clock = clock
        self._address: list[Field] = []
        self._sent: dict[int, _Sent] = {}
        self._undelivered: list[tuple[str, list[Field]]] = []

    @property
    def is_online(self) -> bool:
        return self.link is not None and self.link.is_open

    def attach(self, link: Link, logon: Message, own_comp_id: str) -> None:
        self.link = link
        self._address = [
            (tag.SENDER_COMP_ID, own_comp_id),
            (tag.TARGET_COMP_ID, self.firm.name),
            (tag.SENDER_SUB_ID, logon.get(tag.TARGET_SUB_ID)),
            (tag.TARGET_SUB_ID, logon.get(tag.SENDER_SUB_ID)),
        ]

    def reset(self) -> None:
        self.next_in = self.next_out = 1
        self._sent.clear()

    def send(self, message_type: str, body: Iterable[Field] = ()) -> None:
        """Fields with no value are left out. A report for an absent client waits, unnumbered."""
        body = list(body)
        worth_keeping = message_type not in _NEVER_RESENT
        if not self.is_online:
            if worth_keeping:
                self._undelivered.append((message_type, body))
            return
        now, seq = timestamp(self._clock()), self.next_out
        self.next_out += 1
        if worth_keeping:
            self._sent[seq] = _Sent(message_type, body, now)
        self._write(message_type, seq, [(tag.SENDING_TIME, now), *body])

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
            self.send(message_type, body)

    def resend(self, first: int, last: int) -> None:
        """`last` is 0 for all that follow."""
        end = min(last + 1, self.next_out) if last else self.next_out
        position = first
        for seq in [seq for seq in self._sent if first <= seq < end]:
            self._fill_gap(position, seq)
            self._repeat(seq, self._sent[seq])
            position = seq + 1
        self._fill_gap(position, end)

    def _fill_gap(self, first: int, end: int) -> None:
        if first < end:
            body = [(tag.GAP_FILL_FLAG, "Y"), (tag.NEW_SEQ_NO, str(end))]
            self._repeat(first, _Sent(msgtype.SEQUENCE_RESET, body, timestamp(self._clock())))

    def _repeat(self, seq: int, sent: _Sent) -> None:
        header = [
            (tag.POSS_DUP_FLAG, "Y"),
            (tag.SENDING_TIME, timestamp(self._clock())),
            (tag.ORIG_SENDING_TIME, sent.time),
        ]
        self._write(sent.type, seq, header + sent.body)

    def _write(self, message_type: str, seq: int, rest: list[Field]) -> None:
        fields = [(tag.MSG_TYPE, message_type), (tag.MSG_SEQ_NUM, str(seq)), *self._address, *rest]
        if self.link:
            self.link.write(encode(self._begin_string, [each for each in fields if each[1]]))
