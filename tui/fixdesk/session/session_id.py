"""Which session a message belongs to, and what a finding calls its two sides."""

from collections.abc import Iterator
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.message import Message

_TAGS = (
    *(tag.BEGIN_STRING, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID),
    *(tag.SENDER_SUB_ID, tag.TARGET_SUB_ID),
)
_NAMES = ("BeginString", "SenderCompID", "TargetCompID")


class SessionId(NamedTuple):
    """As one side writes it in its headers."""

    begin_string: str
    sender: str
    target: str
    sender_sub: str = ""
    target_sub: str = ""

    @classmethod
    def of(cls, message: Message) -> "SessionId":
        return cls._make(message.pick(_TAGS))

    def reversed(self) -> "SessionId":
        """As the other side writes it."""
        version, sender, target, sender_sub, target_sub = self
        return SessionId(version, target, sender, target_sub, sender_sub)

    @property
    def address(self) -> tuple[str, str, str]:
        """The part that each message of the session must have."""
        return self.begin_string, self.sender, self.target

    @property
    def sub_ids(self) -> tuple[str, str]:
        return self.sender_sub, self.target_sub

    @property
    def comp_ids(self) -> str:
        return f"{self.sender}->{self.target}"

    @property
    def key(self) -> str:
        """Journals and their owners are stored under it, so it must not change.

        It has no sub ids: a trader who takes over a session goes on with its numbers and orders.
        """
        return f"{self.begin_string}:{self.comp_ids}"

    def name(self, *, with_sub_ids: bool = False) -> str:
        ends = ((self.sender, self.sender_sub), (self.target, self.target_sub))
        names = [(comp or "?") + (f":{sub}" if sub and with_sub_ids else "") for comp, sub in ends]
        return f"{self.begin_string} {'/'.join(names)}"

    def differences(self, message: Message) -> Iterator[tuple[str, int, str, str]]:
        """The name, tag, value seen and value expected, wherever a header is another session's."""
        for name, number, expected in zip(_NAMES, _TAGS, self, strict=False):
            if (seen := message.get(number)) != expected:
                yield name, number, seen, expected


class Side:
    """One end of a session. On the desk both have the `table` of the profile that sets it up."""

    def __init__(self, session_id: SessionId, name: str, table: str = "") -> None:
        self.id, self.name, self.table = session_id, name, table
        self.is_us = bool(table) and name == "we"
        self.whose = "our" if self.is_us else f"{name}'s"
        self.peer = self

    def __str__(self) -> str:
        return self.name


def venue_of(ours: SessionId, table: str = "session") -> Side:
    """The far end of one of the desk's sessions, whose peer is the desk."""
    return _joined(Side(ours.reversed(), "the venue", table), Side(ours, "we", table))


def sender_in_a_log(session_id: SessionId) -> Side:
    """Nobody knows whose log it is, so each side goes by its CompID."""
    _, sender, target, *_ = session_id
    peer = f"{target} (peer)" if sender == target and sender else target or "the receiver"
    return _joined(Side(session_id, sender or "the sender"), Side(session_id.reversed(), peer))


def _joined(one: Side, other: Side) -> Side:
    one.peer, other.peer = other, one
    return one
