"""The child's side of the journal: masked messages, and the numbers that go with them."""

import contextlib
import json
import time
from dataclasses import replace
from typing import Any

from fixdesk.engine.journal import (
    EntryKind,
    Journal,
    JournalError,
    SessionRecord,
    UnwritableError,
)
from fixdesk.engine.protocol import SessionConfig
from fixdesk.engine.sidecar_files import SidecarFiles
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.session.sequence import IncomingSequence


class Recorder:
    """After a `failure` it writes no more. The desk then holds the entries, with rows below 0."""

    def __init__(self, config: SessionConfig) -> None:
        self._config, self.masker = config, config.masker
        self._sidecar_files = SidecarFiles(config.journal)
        self.failure = config.journal_failure
        self.row = self._unwritten_row = 0
        self._uncommitted: list[tuple[Any, ...]] = []
        self._committed: list[tuple[Any, ...]] = []
        self._journal = self._open()
        self._kept = self._sidecar_files.numbers(config.identity)
        stored = config.numbers or self._kept or self._journal.session(config.identity)
        if self._kept and not config.numbers:
            # A desk read further than it could write, and a reset would lose that for good.
            self._note_a_gap()
        start = SessionRecord() if config.reset or config.new_day else stored
        # A reset that the venue has not accepted must not cost the old numbers.
        self._before_reset = stored if config.reset else None
        if config.reset_by_schedule or config.new_day:
            self._before_reset = start
        self._last_logon = stored.last_logon
        self._first_unwritten = (self._kept or stored).next_in
        self.next_out = start.next_out
        self.incoming = IncomingSequence(start.next_in)

    def _open(self) -> Journal:
        if not self.failure:
            try:
                return Journal(self._config.journal, must_exist=True)
            except UnwritableError as error:
                self.failure = str(error)
        return Journal(self._config.journal, read_only=True)

    @property
    def numbers(self) -> SessionRecord:
        record = self._before_reset or SessionRecord(self.next_out, self.incoming.expected)
        return SessionRecord(record.next_out, record.next_in, self._last_logon)

    @property
    def has_uncommitted(self) -> bool:
        return bool(self._uncommitted)

    def commit(self, *, durable: bool = False) -> list[int]:
        """The entries and the numbers as one, or else past the journal. Returns their rows."""
        rows = self.try_to_commit(durable=durable)
        if rows is not None:
            return rows
        # Should this desk end first, the next one asks again for all that it could not write.
        next_in = min(self._first_unwritten, self.numbers.next_in)
        with contextlib.suppress(OSError):
            record = replace(self.numbers, next_in=next_in)
            self._sidecar_files.keep_numbers(self._config.identity, record)
        first = self._unwritten_row - 1
        self._unwritten_row -= len(self._uncommitted)
        return self._hand_over(list(range(first, self._unwritten_row - 1, -1)))

    def try_to_commit(self, *, durable: bool) -> list[int] | None:
        if self.failure:
            return None
        numbers = self.numbers
        try:
            with self._journal.transaction(durable=durable):
                rows = [self._journal.write(*columns) for columns in self._uncommitted]
                self._journal.save_session(self._config.identity, numbers)
        except JournalError as error:
            self.failure = str(error)
            return None
        self._first_unwritten = numbers.next_in
        if self._kept:
            with contextlib.suppress(OSError):
                self._sidecar_files.forget_numbers(self._config.identity)
                self._kept = None
        return self._hand_over(rows)

    def _hand_over(self, rows: list[int]) -> list[int]:
        self._committed += [(row, *each) for row, each in zip(rows, self._uncommitted, strict=True)]
        self._uncommitted, self.row = [], rows[-1] if rows else self.row
        return rows

    def take_back(self, count: int) -> None:
        del self._uncommitted[-count:]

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
        if message.type == msgtype.LOGON and message.seq == 1:
            self._first_unwritten = 1
        if message.type == msgtype.LOGOUT and self.incoming.has_gap:
            self._note_a_gap()

    def _note_a_gap(self) -> None:
        self._write(EntryKind.NOTE, json.dumps({"note": "left-with-a-gap"}).encode(), "")

    def _write(self, kind: EntryKind, content: bytes, problem: str) -> None:
        self._uncommitted.append((time.time_ns(), self._config.name, str(kind), content, problem))
