"""A profile's folder: who holds it, and which journal is meant."""

import fcntl
import hashlib
import os
import shutil
import time
from pathlib import Path

from fixdesk import paths
from fixdesk.desk.storage.ownership import Owner
from fixdesk.errors import Finding, InputError
from fixdesk.profile.profile import Profile

PRACTICE_RUNS_KEPT = 5
JOURNAL = "journal.sqlite"
# Long enough for `is_in_use` in another process to let go.
_LOCK_SECONDS = 0.2


class Lock:
    """It needs no write, so that orders can be canceled from a disk that takes none."""

    def __init__(self, folder: Path, seconds: float) -> None:
        """Raises BlockingIOError if another desk holds the folder."""
        self._file = os.fdopen(os.open(folder / "desk.lock", os.O_CREAT | os.O_RDONLY, 0o600))
        deadline = time.monotonic() + seconds
        while True:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            except OSError as error:
                if not isinstance(error, BlockingIOError) or time.monotonic() >= deadline:
                    self.release()
                    raise
            time.sleep(0.02)

    def release(self) -> None:
        self._file.close()


def claim(profile: Profile) -> tuple[Path, Lock]:
    """The journal to write, and the lock that keeps every other desk away from it."""
    run = profile.folder / f"run-{time.time_ns()}" / JOURNAL
    journal = run if profile.practice else journal_of(profile)
    try:
        paths.make_private(journal.parent)
        lock = Lock(journal.parent, _LOCK_SECONDS)
    except BlockingIOError:
        raise InputError(
            f"profile {profile.name} is already in use by another fixdesk. Close that one first."
        ) from None
    except OSError as error:
        raise InputError(
            f"{journal.parent}: cannot keep a journal there: {error.strerror}. Set FIXDESK_HOME to "
            "a folder that you can write to."
        ) from None
    if not profile.practice:
        Owner.of(profile).record(journal)
    for old_run in _practice_runs(profile)[:-PRACTICE_RUNS_KEPT]:
        if not is_in_use(old_run):
            shutil.rmtree(old_run, ignore_errors=True)
    return journal, lock


def journal_of(profile: Profile) -> Path:
    """That of the profile's session and environment, which may not exist yet."""
    owner, first = Owner.of(profile), profile.folder / JOURNAL
    digest = hashlib.sha256(owner.session.encode()).hexdigest()[:10]
    further = profile.folder / f"{owner.environment}-{digest}" / JOURNAL
    for journal in (further, first):
        if owner.owns(journal):
            return journal
    if further.parent.exists():
        return further
    is_usable = owner.may_take(first)
    if is_usable and owner.has_used(first):
        return first
    return next(filter(owner.owns, _other_journals(profile)), first if is_usable else further)


def latest_journal(profile: Profile) -> Path | None:
    runs = [each / JOURNAL for each in reversed(_practice_runs(profile))]
    return next(filter(Path.exists, runs if profile.practice else [journal_of(profile)]), None)


def left_behind(profile: Profile) -> list[Finding]:
    """For a profile with no history: where that of its session may be."""
    journals = [] if profile.practice else _other_journals(profile)
    owner, own = Owner.of(profile), journal_of(profile)
    return [
        Finding(
            "journal-elsewhere",
            f"{journal} holds session {owner.session} of a profile that was renamed or deleted, "
            "perhaps with a halt or working orders. If that was this profile, close it and move "
            f"the files of that folder to {own.parent}.",
            alert=True,
        )
        for journal in journals
        if journal != own and owner.may_have_left(journal)
    ]


def is_in_use(folder: Path) -> bool:
    try:
        Lock(folder, 0).release()
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _other_journals(profile: Profile) -> list[Path]:
    folders = [each for each in paths.user_data().glob("profile-*") if each != profile.folder]
    found = (path for each in folders for path in (each / JOURNAL, *each.glob(f"*/{JOURNAL}")))
    return sorted(filter(Path.exists, found))


def _practice_runs(profile: Profile) -> list[Path]:
    return sorted(profile.folder.glob("run-*"))
