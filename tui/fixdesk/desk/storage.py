"""A profile's folder: who holds it, and which journal in it is meant."""

import shutil
import time
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.venue.profile import Profile

PRACTICE_RUNS_KEPT = 5
JOURNAL = "journal.sqlite"


def _lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / "desk.lock", mode=0o600, thread_local=False)


def claim(profile: Profile) -> tuple[Path, BaseFileLock]:
    """The journal to write, and the lock that keeps every other desk away from it."""
    folder = profile.folder / f"run-{time.time_ns()}" if profile.practice else profile.folder
    try:
        paths.make_private(folder)
        lock = _lock(folder)
        # Long enough for `is_in_use` in another process to let go.
        lock.acquire(timeout=0.2)
    except Timeout:
        raise InputError(
            f"profile {profile.name} is already in use by another fixdesk. Close that one first."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot keep a journal there: {error.strerror}. Set FIXDESK_HOME to a "
            "folder that you can write to."
        ) from None
    for old_run in _practice_runs(profile)[:-PRACTICE_RUNS_KEPT]:
        if not is_in_use(old_run):
            shutil.rmtree(old_run, ignore_errors=True)
    return folder / JOURNAL, lock


def latest_journal(profile: Profile) -> Path | None:
    folders = _practice_runs(profile) if profile.practice else [profile.folder]
    return next((each / JOURNAL for each in reversed(folders) if (each / JOURNAL).exists()), None)


def is_in_use(folder: Path) -> bool:
    try:
        with _lock(folder).acquire(timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


def _practice_runs(profile: Profile) -> list[Path]:
    return sorted(profile.folder.glob("run-*"))
