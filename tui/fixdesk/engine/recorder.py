"""The child's side of the journal: masked messages, and the numbers that go with them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fixdesk.engine.journal import EntryKind, Journal, SessionRecord
from fixdesk.engine.protocol import SessionConfig
from fixdesk.engine.sequence import IncomingSequence
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message


class Recorder:
    def __init__(self, config: SessionConfig) -> None:
        self._config = config
        self._journal = Journal(config.journal, must_exist=True)
        stored = self._journal.session(config.identity)
        start = SessionRecord() if config.reset else stored
        # A reset that the venue has not accepted must not cost the old numbers.
        self._before_reset = stored if config.reset else None
        if config.reset_by_schedule:
            self._before_reset = start
        self._last_logon = stored.last_logon
        self.next_out = start.next_out
        self.incoming = IncomingSequence(start.next_in)
        self.row = 0
        self._uncommitted: list[tuple[Any, ...]] = []
        self._committed: list[tuple[Any, ...]] = []
        self.masker = config.masker

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._uncommitted = []
        with self._journal.transaction():
            yield
        self._committed += self._uncommitted

    def take_committed(self) -> list[tuple[Any, ...]]:
        """Each is the columns of an `Entry`."""
        committed, self._committed = self._committed, []
        return committed

    def write_outgoing(self, raw: bytes, message: Message) -> None:
        self._write(EntryKind.OUT, self.masker.mask(raw), "")
        if not message.flag(tag.POSS_DUP_FLAG):
            self.next_out = message.seq + 1
        if message.type == msgtype.LOGON:
            self._last_logon = time.time()

    def write_incoming(self, raw: bytes, stray: str) -> None:
        self._write(EntryKind.IN, self.masker.mask(raw), stray and f"not for this session: {stray}")

    def write_garbled(self, raw: bytes, problem: str) -> None:
        self._write(EntryKind.IN, self.masker.mask(raw, garbled=True), f"garbled: {problem}")

    def count_incoming(self, message: Message) -> None:
        self._before_reset = None
        self.incoming.see(message)
        if message.type == msgtype.LOGOUT and self.incoming.has_gap:
            self.row = self._journal.note(self._config.name, {"note": "left-with-a-gap"})

    def save_numbers(self) -> None:
        record = self._before_reset or SessionRecord(self.next_out, self.incoming.expected)
        record.last_logon = self._last_logon
        self._journal.save_session(self._config.identity, record)

    def _write(self, kind: EntryKind, content: bytes, problem: str) -> None:
        columns = (time.time_ns(), self._config.name, str(kind), content, problem)
        self.row = self._journal.write(*columns)
        self._uncommitted.append((self.row, *columns))
