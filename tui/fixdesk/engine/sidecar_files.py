"""Small files beside a journal, for what must be kept even when the journal cannot be written.

The halt and the sequence numbers are empty files that say all in their names, since a full disk
still takes those. If the journal's folder takes nothing, they go under the temporary folder.
"""

import contextlib
import hashlib
import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fixdesk import paths
from fixdesk.engine.journal import SessionRecord

_HALT = "halted"


class SidecarFiles:
    """Each method that writes raises OSError if it cannot."""

    def __init__(self, journal: Path) -> None:
        self._name, self._home = journal.name, journal.parent
        self._spares = Path(os.environ.get("TMPDIR") or "/tmp", f"fixdesk-{os.getuid()}")
        self._spare = self._spares / _digest(str(self._home.resolve()))
        self._halts = [str(folder / _HALT) for folder in (self._home, self._spare)]

    @property
    def halted(self) -> bool:
        # Asked for each order, so the common answer takes two system calls and no more.
        return any(os.access(path, os.F_OK) for path in self._halts) and bool(self.find(_HALT))

    def halt(self) -> None:
        folder = os.open(self.put(_HALT, _touch).parent, os.O_RDONLY)
        with contextlib.suppress(OSError):
            os.fsync(folder)
        os.close(folder)

    def unhalt(self) -> None:
        self._remove(_HALT)

    @property
    def has_numbers(self) -> bool:
        return bool(self.find(f"{self._name}-numbers-*"))

    def numbers(self, identity: str) -> SessionRecord | None:
        found = self.find(f"{self._numbers_of(identity)}-*-*-*")
        return SessionRecord(*map(int, found[-1].name.split("-")[-3:])) if found else None

    def keep_numbers(self, identity: str, record: SessionRecord) -> None:
        stem = self._numbers_of(identity)
        name = f"{stem}-{record.next_out}-{record.next_in}-{math.ceil(record.last_logon)}"
        earlier = self.find(f"{stem}-*")

        def write(path: Path) -> None:
            beside = [each for each in earlier if each.parent == path.parent]
            beside[-1].replace(path) if beside else _touch(path)

        self.put(name, write)

    def forget_numbers(self, identity: str) -> None:
        self._remove(f"{self._numbers_of(identity)}-*")

    def backlog(self) -> str:
        found = self.find(f"{self._name}-backlog")
        return found[-1].read_text(encoding="utf-8") if found else ""

    def keep_backlog(self, text: str) -> None:
        self.put(f"{self._name}-backlog", partial(paths.replace_file, text=text))

    def forget_backlog(self) -> None:
        self._remove(f"{self._name}-backlog")

    def find(self, pattern: str) -> list[Path]:
        """The newest is last."""
        folders = [self._home, self._spare] if self._owns_the_spares() else [self._home]
        made = {}
        for path in (path for folder in folders for path in folder.glob(pattern)):
            with contextlib.suppress(FileNotFoundError):
                made[path] = path.stat().st_ctime_ns
        return sorted(made, key=made.__getitem__)

    def put(self, name: str, write: Callable[[Path], object]) -> Path:
        try:
            paths.make_private(self._home)
            write(path := self._home / name)
        except OSError:
            paths.make_private(self._spares)
            if not self._owns_the_spares():
                raise
            paths.make_private(self._spare)
            write(path := self._spare / name)
        return path

    def _remove(self, pattern: str) -> None:
        for path in self.find(pattern):
            path.unlink(missing_ok=True)

    def _owns_the_spares(self) -> bool:
        try:
            return self._spares.lstat().st_uid == os.getuid()
        except OSError:
            return False

    def _numbers_of(self, identity: str) -> str:
        return f"{self._name}-numbers-{_digest(identity)}"


def _touch(path: Path) -> None:
    path.touch(mode=0o600)


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]
