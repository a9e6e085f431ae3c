"""The journal: every message and every word of the user's, in the order in which they came."""

import json
import os
import sqlite3
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.errors import InputError
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Traffic, parse

FORMAT = 1
# Our own writers hold the lock for milliseconds, and a cancel waits as long as this.
LOCK_SECONDS = 3

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_LOCKED = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
_SCHEMA = (
    """CREATE TABLE entries (
        id INTEGER PRIMARY KEY,
        at_ns INTEGER NOT NULL,
        session TEXT NOT NULL,
        kind TEXT NOT NULL,
        content BLOB NOT NULL,
        problem TEXT NOT NULL
    )""",
    """CREATE TABLE sessions (
        identity TEXT PRIMARY KEY,
        next_out INTEGER NOT NULL,
        next_in INTEGER NOT NULL,
        last_logon REAL NOT NULL
    )""",
    f"PRAGMA user_version = {FORMAT}",
)


class EntryKind(StrEnum):
    IN = "in"
    OUT = "out"
    NOTE = "note"


class Entry(NamedTuple):
    """A message with a `problem` is evidence only, and is never booked."""

    id: int
    at_ns: int
    session: str
    kind: str
    content: bytes
    problem: str

    @property
    def at(self) -> datetime:
        return datetime.fromtimestamp(self.at_ns / 1e9, UTC)

    def traffic(self, masker: Masker) -> Traffic:
        """Not for a note. An earlier release, or an earlier profile, may have masked less."""
        raw, message = masker.masked(self.content, parse(self.content))
        outgoing = self.kind == EntryKind.OUT
        return Traffic(self.session, outgoing, message, raw, self.at, self.id, self.problem)


@dataclass
class SessionRecord:
    next_out: int = 1
    next_in: int = 1
    last_logon: float = 0


class JournalError(InputError):
    """The journal cannot be read or written."""


class UnwritableError(JournalError):
    """The disk, the permissions or a lock are at fault, and what the journal holds is sound."""


def damaged(path: Path, how: object) -> JournalError:
    return JournalError(
        f"{path}: the journal cannot be used, as it is damaged: {how}. Restore a copy, or move it "
        "aside with the files named after it, and get orders and sequence numbers from the venue."
    )


@dataclass
class _Explained:
    """Inside it, an error of SQLite or of the disk becomes a JournalError."""

    path: Path

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if error is None or not isinstance(error, sqlite3.Error | OSError):
            return
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in _DAMAGE:
            raise damaged(self.path, error) from None
        if code in _LOCKED:
            raise UnwritableError(
                f"{self.path}: the journal cannot be used: another program holds its lock. Close "
                "whatever has it open, such as an SQLite browser or a backup."
            ) from None
        raise UnwritableError(
            f"{self.path}: the journal cannot be used: {error}. Check the disk's free space "
            "and the file's permissions."
        ) from None


class Journal:
    def __init__(self, path: Path, *, read_only: bool = False, must_exist: bool = False) -> None:
        self.path, self._explained = path, _Explained(path)
        self.is_snapshot = self._is_durable = False
        if read_only:
            self.open_to_read()
            return
        with self._explained:
            if not (must_exist or path.exists()):
                path.touch(mode=0o600)
            # SQLite would open it all the same, and leave read-only files of its own beside it.
            if not self._is_writable():
                raise OSError("it is read-only")
        self._open("mode=rw", self._prepare)

    def open_to_read(self) -> None:
        """Sharing a journal takes a -shm file. With no room for one, it is read as it stands."""
        with self._explained:
            can_share = self._is_writable() or Path(f"{self.path}-shm").exists()
            log = Path(f"{self.path}-wal")
            has_a_log = log.exists() and log.stat().st_size > 0
        self.is_snapshot = False
        if can_share:
            with suppress(UnwritableError):
                self._open("mode=ro")
                self.is_snapshot = self._is_blank
                return
        self.is_snapshot = True
        self._open("mode=ro&vfs=unix-none" if has_a_log else "mode=ro&immutable=1")

    def _is_writable(self) -> bool:
        return bool(self.path.stat().st_mode & stat.S_IWUSR) and os.access(self.path, os.W_OK)

    def _open(self, options: str, prepare: Callable[[], None] = lambda: None) -> None:
        with self._explained, ExitStack() as on_failure:
            self._db = sqlite3.connect(
                f"{self.path.resolve().as_uri()}?{options}",
                uri=True,
                timeout=LOCK_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
            on_failure.callback(self._db.close)
            if self.is_snapshot:
                # SQLite then keeps in memory what it would keep in the -shm file.
                self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(f"{self.path}: written by a newer fixdesk. Upgrade to open it.")
            self._is_blank = version == 0
            if self._is_blank and self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise damaged(self.path, "it holds another program's tables")
            prepare()
            on_failure.pop_all()

    def _prepare(self) -> None:
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        # On macOS a plain fsync stops at the drive's cache.
        self._db.execute("PRAGMA fullfsync = ON")
        if self._is_blank:
            with self.transaction():
                for statement in _SCHEMA:
                    self._db.execute(statement)
            self._is_blank = False

    def verify(self) -> None:
        with self._explained:
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise damaged(self.path, verdict.splitlines()[-1])

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self, *, durable: bool = False) -> Iterator[None]:
        """A durable one is on the disk itself when it ends, with all that came before it."""
        with self._explained:
            if durable != self._is_durable:
                self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._is_durable = durable
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                yield

    def append(self, session: str, kind: EntryKind, content: bytes, problem: str = "") -> int:
        return self.write(time.time_ns(), session, str(kind), content, problem)

    def write(self, *columns: int | str | bytes) -> int:
        """Those of an `Entry`, after its id."""
        with self._explained:
            cursor = self._db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?)", columns)
        return cursor.lastrowid or 0

    def overwrite(self, entries: Iterable[Entry]) -> None:
        with self._explained:
            self._db.executemany("REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?)", entries)

    def note(self, session: str, content: dict[str, Any]) -> int:
        return self.append(session, EntryKind.NOTE, json.dumps(content).encode())

    def entries(self, after: int, through: int | None = None) -> Iterator[Entry]:
        if self._is_blank:
            return
        with self._explained:
            rows = self._db.execute(
                "SELECT * FROM entries WHERE id > ? AND id <= ? ORDER BY id",
                (after, 2**62 if through is None else through),
            )
            yield from map(Entry._make, rows)

    def messages(
        self, masker: Masker, after: int = 0, through: int | None = None
    ) -> Iterator[Traffic]:
        for entry in self.entries(after, through):
            if entry.kind != EntryKind.NOTE:
                yield entry.traffic(masker)

    def entry(self, row: int) -> Entry | None:
        return next(iter(list(self.entries(row - 1, row))), None)

    def last_row(self) -> int:
        if self._is_blank:
            return 0
        with self._explained:
            return self._db.execute("SELECT max(id) FROM entries").fetchone()[0] or 0

    def session(self, identity: str) -> SessionRecord:
        if self._is_blank:
            return SessionRecord()
        with self._explained:
            row = self._db.execute(
                "SELECT next_out, next_in, last_logon FROM sessions WHERE identity = ?", (identity,)
            ).fetchone()
        return SessionRecord(*row or ())

    def save_session(self, identity: str, record: SessionRecord) -> None:
        with self._explained:
            self._db.execute(
                "INSERT INTO sessions VALUES (?1, ?2, ?3, ?4) "
                "ON CONFLICT DO UPDATE SET next_out = ?2, next_in = ?3, last_logon = ?4",
                (identity, record.next_out, record.next_in, record.last_logon),
            )
