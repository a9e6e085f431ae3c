"""Messages by number, as the viewer reads them from log files or from the journal."""

import re
from enum import IntEnum
from typing import Protocol

from fixdesk.logs.read.reader import LogEntry


class Kind(IntEnum):
    """What can be told of a message without parsing it."""

    OTHER = 0
    HEARTBEAT = 1
    REJECT = 2
    MARKET_DATA = 3


_TYPE = re.compile(rb"35=([0139jYWX8])")
_KINDS = {
    **dict.fromkeys((b"0", b"1"), Kind.HEARTBEAT),
    **dict.fromkeys((b"3", b"9", b"j", b"Y"), Kind.REJECT),
}


def kind_of(text: bytes, delimiter: bytes) -> Kind:
    found = _TYPE.match(text, text.find(delimiter + b"35=") + len(delimiter))
    if not found or not text.startswith(delimiter, found.end()):
        return Kind.OTHER
    if found[1] == b"8" and (delimiter + b"39=8" in text or delimiter + b"150=8" in text):
        return Kind.REJECT
    return _KINDS.get(found[1], Kind.OTHER)


class Store(Protocol):
    """It only grows, so a message keeps its number. `kinds` has a `Kind` for each message."""

    kinds: bytearray

    def __getitem__(self, number: int) -> LogEntry: ...

    @property
    def progress(self) -> float:
        """From 0 to 1, of what there is to read for now."""

    @property
    def trouble(self) -> str:
        """What could not be read, or nothing."""

    def advance(self) -> bool:
        """A few milliseconds of reading. False when there is no more for now."""

    def place_of(self, number: int) -> str:
        """Where the user can find the message again."""
