"""The desk's side of the journal: it books what is written there, and adds the desk's notes."""

import asyncio
import contextlib
import gc
import json
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from fixdesk.desk.signal import Listeners, Signal
from fixdesk.desk.storage.checkpoints import Checkpoints
from fixdesk.desk.storage.replay import Replay
from fixdesk.engine.backlog import JournalWithBacklog, only_cancels
from fixdesk.engine.journal import EntryKind, Journal, JournalError, SessionRecord, UnwritableError
from fixdesk.engine.protocol import JOURNAL_FAILED, Progress
from fixdesk.errors import StoppedError
from fixdesk.lines.commands import ORDERS
from fixdesk.profile.profile import Profile

BURST_ROWS = 100
BACKLOG_SECONDS = 1

Result = TypeVar("Result")
_GC_THRESHOLDS = (10_000, 10, 100)


class Store:
    def __init__(
        self,
        profile: Profile,
        journal: Path,
        signal: Signal,
        listeners: Listeners,
        on_reading: Callable[[int, int], object] | None = None,
    ) -> None:
        self._signal = signal
        self._writer: Journal | None = None
        unwritable = ""
        try:
            self._writer = Journal(journal)
        except UnwritableError as error:
            unwritable = str(error)
        self.journal = JournalWithBacklog(journal)
        self.sidecar_files = self.journal.sidecar_files
        self._write_back()
        self._writing_thread = ThreadPoolExecutor(1)
        self.replay = Replay(profile, self.journal, listeners.message)
        self.replay.mirrors_the_journal = not self.failure
        self._checkpoints = Checkpoints(profile, self.journal, self.replay, may_write=True)
        with _spared_from_gc():
            self._checkpoints.catch_up(on_reading)
        self.first_row = self.replay.row + 1
        if failure := unwritable or self.failure:
            self.journal.fail(failure)
            self._raise_the_alert()

    def close(self) -> None:
        """Once no engine runs."""
        self._writing_thread.shutdown()
        self._write_back()
        self._checkpoints.leave_one_for_tomorrow()
        self._checkpoints.close()
        self.journal.close()
        if self._writer:
            self._writer.close()

    @property
    def failure(self) -> str:
        """Why the journal cannot be written. Entries are then held, and only cancels go out."""
        return self.journal.failure

    def require_writable(self) -> None:
        if self.failure:
            raise StoppedError(f"nothing was sent: {only_cancels(self.failure)}")

    async def note(self, kind: str, **content: Any) -> None:
        """Journal something that is not a message, and fold it."""
        if not await self._write_note({"note": kind, **content}):
            raise StoppedError(f"nothing was done: {only_cancels(self.failure)}")

    async def note_anyway(self, kind: str, **content: Any) -> None:
        """Like `note`, for what must reach the blotter even when the journal has failed."""
        if not await self._write_note(note := {"note": kind, **content}):
            self._hold_note(note)

    async def _write_note(self, note: dict[str, Any]) -> bool:
        if self.failure or not self._writer:
            return False
        try:
            row = await self._write(partial(self._writer.note, ORDERS, note))
        except JournalError as error:
            self._on_journal_failure(str(error))
            return False
        self.journal.hold_what_others_wrote()
        self.replay.catch_up(None if self.failure else row)
        self._signal.fire()
        return True

    def _hold_note(self, note: dict[str, Any]) -> None:
        content = json.dumps(note).encode()
        self.journal.hold((0, time.time_ns(), ORDERS, str(EntryKind.NOTE), content, ""))
        self.replay.catch_up()
        self._signal.fire()

    async def _write(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._writing_thread, work)

    def _on_journal_failure(self, reason: str) -> None:
        if not self.failure:
            self.journal.fail(reason)
            self._raise_the_alert()

    def _raise_the_alert(self) -> None:
        self.replay.mirrors_the_journal = False
        text = f"At {datetime.now(UTC):%H:%M:%S} UTC, {only_cancels(self.failure)}"
        self._hold_note({"note": "remark", "text": text, "code": JOURNAL_FAILED, "alert": True})

    async def keep_the_backlog_aside(self) -> None:
        """So that `fixdesk orders` sees it, and a crash does not lose it."""
        saved = 0

        def has_grown() -> bool:
            return bool(self.failure) and self.replay.row != saved

        while await self._signal.until(has_grown):
            saved = self.replay.row
            self.journal.save_aside()
            await asyncio.sleep(BACKLOG_SECONDS)

    def _write_back(self) -> None:
        """While no engine runs."""
        if not self.failure:
            return
        try:
            with contextlib.closing(self._new_writer()) as writer:
                self.journal.write_back(writer)
        except JournalError:
            self.journal.save_aside(is_final=True)

    def _new_writer(self) -> Journal:
        """Also opens the desk's own, if it has none, since the journal can be shared again."""
        reader = self.journal
        if was_a_snapshot := reader.is_snapshot:
            reader.close()
        try:
            self._writer = self._writer or Journal(reader.path, must_exist=True)
            return Journal(reader.path, must_exist=True)
        finally:
            if was_a_snapshot:
                reader.open_to_read()

    def can_write_again(self) -> bool:
        try:
            with contextlib.closing(self._new_writer()) as writer:
                writer.note(ORDERS, {"note": "remark", "text": "The journal can be written again."})
        except JournalError:
            return False
        return True

    def book(self, identity: str, progress: Progress) -> dict[int, int]:
        """What a session's engine has written. Returns the rows that get other numbers here."""
        moved = {}
        if progress.numbers:
            self._on_journal_failure(progress.journal_failure)
            self.journal.numbers[identity] = progress.numbers
        if self.failure:
            moved = {each[0]: self.journal.hold(each) for each in progress.written}
            self.replay.catch_up()
        elif len(progress.written) < BURST_ROWS:
            self.replay.catch_up(progress.row, progress.written)
        else:
            with _spared_from_gc():
                self.replay.catch_up(progress.row, progress.written)
        return moved

    def catch_up(self, *, engines_run: bool) -> None:
        """An engine that has ended may have written more than it reported."""
        self.journal.hold_what_others_wrote()
        if not engines_run:
            self._write_back()
        self.replay.catch_up()

    async def save_numbers(self, identity: str, record: SessionRecord) -> None:
        try:
            if self._writer and not self.failure:
                await self._write(partial(self._writer.save_session, identity, record))
        except JournalError as error:
            self._on_journal_failure(str(error))
        with contextlib.suppress(OSError):
            if self.failure:
                self.journal.numbers[identity] = record
            if self.failure or self.sidecar_files.numbers(identity):
                self.sidecar_files.keep_numbers(identity, record)


def _owns_the_process() -> bool:
    """The Python API runs each desk on a thread, in a process that is not ours to tune."""
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def gc_tuned() -> Iterator[None]:
    """While a desk is open: a blotter is millions of objects that live on."""
    if not _owns_the_process():
        yield
        return
    usual = gc.get_threshold()
    gc.set_threshold(*_GC_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


@contextlib.contextmanager
def _spared_from_gc() -> Iterator[None]:
    """What is made inside is here to stay, and is not walked until the desk closes."""
    if not _owns_the_process():
        yield
        return
    was_enabled = gc.isenabled()
    gc.collect(1)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()
