"""The journal: every message and every word of the user's, in the order in which they came."""

import json
import os
import sqlite3
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.errors import InputError

FORMAT = 1

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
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


@dataclass
class SessionRecord:
    next_out: int = 1
    next_in: int = 1
    last_logon: float = 0


class JournalError(InputError):
    """The journal cannot be read or written."""


def damaged(path: Path, how: object) -> JournalError:
    return JournalError(
        f"{path}: the journal cannot be used, as it is damaged: {how}. Restore a copy, or move it "
        "aside with its -wal and -shm files and get orders and sequence numbers from the venue."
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
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
            raise damaged(self.path, error) from None
        raise JournalError(
            f"{self.path}: the journal cannot be used: {error}. Check the disk's free space "
            "and the file's permissions."
        ) from None


class Journal:
    def __init__(self, path: Path, *, read_only: bool = False, must_exist: bool = False) -> None:
        self.path, self._explained = path, _Explained(path)
        with self._explained:
            if not (read_only or must_exist or path.exists()):
                path.touch(mode=0o600)
            # SQLite would open it all the same, and leave read-only files of its own beside it.
            if not (read_only or (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK))):
                raise OSError("it is read-only")
            self._db = sqlite3.connect(
                f"{path.resolve().as_uri()}?mode={'ro' if read_only else 'rw'}",
                uri=True,
                timeout=10,
                isolation_level=None,
                check_same_thread=False,
            )
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                self._db.close()
                raise InputError(f"{path}: written by a newer fixdesk. Upgrade to open it.")
            self._is_blank = version == 0
            if self._is_blank and self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                self._db.close()
                raise damaged(path, "it holds another program's tables")
            if not read_only:
                self._prepare()

    def _prepare(self) -> None:
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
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
    def transaction(self) -> Iterator[None]:
        with self._explained, self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def append(self, session: str, kind: EntryKind, content: bytes, problem: str = "") -> int:
        return self.write(time.time_ns(), session, str(kind), content, problem)

    def write(self, *columns: int | str | bytes) -> int:
        """Those of an `Entry`, after its id."""
        with self._explained:
            cursor = self._db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?)", columns)
        return cursor.lastrowid or 0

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

    def entry(self, row: int) -> Entry | None:
        return next(iter(list(self.entries(row - 1, row))), None)

    def last_row(self) -> int:
        if self._is_blank:
            return 0
        with self._explained:
            return self._db.execute("SELECT max(id) FROM entries").fetchone()[0] or 0

    def session(self, identity: str) -> SessionRecord:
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
