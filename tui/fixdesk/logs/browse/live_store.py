"""Messages that are heard as they pass, as a store. Only the latest are kept."""

from dataclasses import replace
from functools import lru_cache

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import SOH, Message, Traffic, parse
from fixdesk.logs.browse.store import Kind, kind_of
from fixdesk.logs.read.reader import LogEntry

MOST_BYTES_KEPT = 50_000_000
_UNPARSED = Message([])


class LiveStore:
    progress = 1.0
    trouble = ""

    def __init__(self) -> None:
        self.kinds = bytearray()
        self._kept: dict[int, Traffic] = {}
        self._oldest = self._size = 0
        self._entry = lru_cache(maxsize=512)(self._load)

    def add(self, traffic: Traffic) -> None:
        """A sound message is parsed again when it is wanted, which takes far less memory."""
        message = traffic.message if traffic.problem else _UNPARSED
        self._kept[len(self.kinds)] = replace(traffic, message=message)
        self._size += len(traffic.raw)
        if traffic.problem:
            self.kinds.append(Kind.OTHER)
        elif traffic.message.type in msgtype.MARKET_DATA:
            self.kinds.append(Kind.MARKET_DATA)
        else:
            self.kinds.append(kind_of(traffic.raw, SOH))
        while self._size > MOST_BYTES_KEPT:
            self._size -= len(self._kept.pop(self._oldest).raw)
            self._oldest += 1

    def advance(self) -> bool:
        return False

    def __getitem__(self, number: int) -> LogEntry:
        return self._entry(number)

    def _load(self, number: int) -> LogEntry:
        if not (kept := self._kept.get(number)):
            return LogEntry(Message([(tag.TEXT, "No longer kept.")]), b"", 0)
        whole = kept if kept.problem else replace(kept, message=parse(kept.raw))
        return LogEntry.of(whole, kept.session)

    def place_of(self, number: int) -> str:
        return self[number].source
