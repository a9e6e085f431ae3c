"""Folding a journal from a checkpoint, so that past days cost nothing at start-up.

Today's rows are always folded. So a checkpoint is of use only on a day after its last row's.
"""

import contextlib
import hashlib
from bisect import bisect_left
from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path

from fixdesk.desk.storage.checkpoint_file import UNUSABLE, CheckpointFile, discard
from fixdesk.desk.storage.replay import Replay, ReplayState, resets_routinely
from fixdesk.engine.journal import Journal, JournalError
from fixdesk.orders.index import Records
from fixdesk.profile.profile import Profile

FILE_NAME = "checkpoint.sqlite"
LEAST_ROWS_WORTH_SAVING = 1000
ROWS_AT_A_TIME = 20_000


class Checkpoints:
    def __init__(
        self, profile: Profile, journal: Journal, replay: Replay, *, may_write: bool
    ) -> None:
        self._profile, self._journal, self._replay = profile, journal, replay
        self._path = journal.path.with_name(FILE_NAME)
        self._may_write = may_write and not profile.practice
        self._file = CheckpointFile(self._path, may_write=self._may_write)
        self._saved_row = 0
        self._reading = repr(
            (
                profile.venue,
                (profile.settings.session.sender, profile.settings.session.target),
                sorted(profile.masker.tags),
                [resets_routinely(profile, name) for name in replay.continuity],
            )
        )

    def close(self) -> None:
        self._file.close()

    def catch_up(self, on_progress: Callable[[int, int], object] | None = None) -> None:
        replay, today = self._replay, self._replay.today
        if not self._resume(today) and self._may_write:
            self._journal.verify()
        first, last = replay.row, self._journal.last_row()
        end_of_past = first + bisect_left(range(first + 1, last + 1), today, key=self._day_of)
        for stop in sorted({*range(first + ROWS_AT_A_TIME, last, ROWS_AT_A_TIME), end_of_past}):
            replay.catch_up(stop)
            if replay.last_day < today:
                self._archive_what_has_ended()
            if on_progress and last - first > ROWS_AT_A_TIME:
                on_progress(stop - first, last - first)
        replay.catch_up()

    def _archive_what_has_ended(self) -> None:
        if saved := self._save():
            (state, closed), outdated = saved, self._replay.blotter
            self._replay.resume(state, self._file)
            outdated.release(closed)

    def leave_one_for_tomorrow(self) -> None:
        with contextlib.suppress(JournalError):
            self._save()

    def _day_of(self, row: int) -> date:
        entry = self._journal.entry(row)
        at = datetime.fromtimestamp(entry.at_ns / 1e9, UTC) if entry else datetime.now(UTC)
        return self._profile.venue.day.of(at)

    def _resume(self, today: date) -> bool:
        if not self._path.exists():
            return False
        # Unpickling can fail in any way, and the journal has all that the checkpoint has.
        with contextlib.suppress(Exception):
            checkpoint = self._file.newest_before(today)
            if checkpoint and checkpoint.stamp == self._stamp(checkpoint.row):
                state, now = self._file.load(checkpoint), self._profile.instruments
                if all(now.definitions_under(*each[:2]) == each[2] for each in state.read_with):
                    self._replay.resume(state, self._file)
                    self._saved_row = checkpoint.row
                    return True
        self.close()
        self._file = CheckpointFile(self._path, may_write=self._may_write)
        if self._may_write:
            discard(self._path)
        return False

    def _save(self) -> tuple[ReplayState, list[Records]] | None:
        replay = self._replay
        is_worth_it = replay.row - self._saved_row >= LEAST_ROWS_WORTH_SAVING
        if not (self._may_write and is_worth_it and replay.mirrors_the_journal):
            return None
        state, closed = replay.close_the_day()
        try:
            self._file.save(state, closed, self._stamp(replay.row))
        except UNUSABLE:
            # The next start is slower, and that is all.
            self._may_write = False
            return None
        self._saved_row = replay.row
        return state, closed

    def _stamp(self, row: int) -> str:
        """Differs with another journal, another reading of it, or another install of fixdesk.

        So a file from someone else, which could run code when it is unpickled, is never loaded.
        """
        journal = (self._journal.path.stat().st_ino, self._journal.entry(row))
        return hashlib.sha256(repr((journal, self._reading, self._install)).encode()).hexdigest()

    @cached_property
    def _install(self) -> tuple[int, str]:
        package, code = Path(__file__).parents[2], hashlib.sha256()
        for path in sorted(package.rglob("*.py")):
            code.update(path.read_bytes())
        return package.stat().st_ino, code.hexdigest()
