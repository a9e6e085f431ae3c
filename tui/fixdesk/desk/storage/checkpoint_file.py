"""A cache beside the journal: a replay's state at some rows, and the orders that had ended."""

import contextlib
import itertools
import pickle
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.desk.storage.replay import ReplayState
from fixdesk.engine.journal import JournalError
from fixdesk.orders.fills import Fill
from fixdesk.orders.index import KeyKind, Records

RECORDS_ON_A_PAGE = 32
UNUSABLE = (sqlite3.Error, OSError, zlib.error, LookupError)

# Pages are numbered in the order of writing, and a checkpoint stands on those up to its own.
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS checkpoints (
        page INTEGER PRIMARY KEY, row INTEGER, last_day TEXT, stamp TEXT, state BLOB
    );
    CREATE TABLE IF NOT EXISTS pages (page INTEGER PRIMARY KEY, archived BLOB);
    CREATE TABLE IF NOT EXISTS keys (
        key BLOB, number INTEGER, page INTEGER, PRIMARY KEY (key, number, page)
    ) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS fills (symbol TEXT, page INTEGER, fills BLOB, UNIQUE (symbol, page));
"""


class Checkpoint(NamedTuple):
    page: int
    row: int
    stamp: str


class CheckpointFile:
    """An `Archive`, once a checkpoint is loaded or saved. Other methods raise `UNUSABLE`."""

    def __init__(self, path: Path, *, may_write: bool) -> None:
        self._path, self._may_write, self._page = path, may_write, 0
        self._fills: dict[str, dict[int, list[Fill]]] = {}

    @cached_property
    def _db(self) -> sqlite3.Connection:
        if self._may_write:
            self._path.touch(mode=0o600)
        uri = f"{self._path.resolve().as_uri()}?mode={'rw' if self._may_write else 'ro'}"
        db = sqlite3.connect(uri, uri=True, timeout=10, check_same_thread=False)
        if self._may_write:
            db.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_SCHEMA}")
        return db

    def close(self) -> None:
        """It opens again if it is asked, since a blotter may be read after its desk has closed."""
        if db := vars(self).pop("_db", None):
            db.close()

    def newest_before(self, day: date) -> Checkpoint | None:
        query = "SELECT page, row, stamp FROM checkpoints WHERE last_day < ? ORDER BY page DESC"
        found = self._db.execute(query, (day.isoformat(),)).fetchall()
        return Checkpoint(*found[0]) if found else None

    def load(self, checkpoint: Checkpoint) -> ReplayState:
        query = "SELECT state FROM checkpoints WHERE page = ?"
        state: ReplayState = _unpacked(self._db.execute(query, (checkpoint.page,)).fetchall()[0][0])
        self._page = checkpoint.page
        return state

    def save(self, state: ReplayState, closed: list[Records], stamp: str) -> None:
        """After the checkpoint in use, and in place of all others."""
        with self._db as db:
            self._drop_what_follows()
            db.execute("DELETE FROM checkpoints WHERE page < ?", (self._page,))
            page, archived = self._page + 1, iter(closed)
            while some := list(itertools.islice(archived, RECORDS_ON_A_PAGE)):
                self._write_page(page, some)
                page += 1
            fills = [(symbol, page, _packed(each)) for symbol, each in _fills_in(closed).items()]
            db.executemany("INSERT INTO fills VALUES (?, ?, ?)", fills)
            checkpoint = (page, state.row, state.last_day.isoformat(), stamp, _packed(state))
            db.execute("INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?)", checkpoint)
        self._page, self._fills = page, {}

    def _drop_what_follows(self) -> None:
        if self._db.execute("DELETE FROM checkpoints WHERE page > ?", (self._page,)).rowcount:
            for table in ("pages", "keys", "fills"):
                self._db.execute(f"DELETE FROM {table} WHERE page > ?", (self._page,))

    def _write_page(self, page: int, archived: list[Records]) -> None:
        self._db.execute("INSERT INTO pages VALUES (?, ?)", (page, _packed(archived)))
        keys = [
            (_spelled(kind, key), record.order.number, page)
            for records in archived
            for record in records
            for kind, key in record.keys
        ]
        self._db.executemany("INSERT INTO keys VALUES (?, ?, ?)", keys)

    def numbers(self, kind: KeyKind, key: str, *, only_newest: bool) -> list[int]:
        query = "SELECT number FROM keys WHERE key = ? AND page <= ? ORDER BY number DESC LIMIT ?"
        with self._relied_on():
            found = self._db.execute(query, (_spelled(kind, key), self._page, only_newest or -1))
            return [number for (number,) in found]

    def records(self, number: int) -> Records:
        query = (
            "SELECT archived FROM pages WHERE page = "
            "(SELECT max(page) FROM keys WHERE key = ? AND page <= ?)"
        )
        with self._relied_on():
            found = self._db.execute(query, (_spelled(KeyKind.NUMBER, str(number)), self._page))
            archived: list[Records] = _unpacked(found.fetchall()[0][0])
            return {record.order.number: each for each in archived for record in each}[number]

    def fills(self, symbol: str) -> Mapping[int, list[Fill]]:
        if symbol not in self._fills:
            query = "SELECT fills FROM fills WHERE symbol = ? AND page <= ? ORDER BY page"
            fills: dict[int, list[Fill]] = {}
            with self._relied_on():
                for (content,) in self._db.execute(query, (symbol, self._page)):
                    fills |= _unpacked(content)
            self._fills[symbol] = fills
        return self._fills[symbol]

    @contextlib.contextmanager
    def _relied_on(self) -> Iterator[None]:
        """To go on without an order that is in here could book one of its fills twice."""
        try:
            yield
        except UNUSABLE as error:
            discard(self._path)
            raise JournalError(
                f"{self._path}: cannot be read ({error}). Start fixdesk again, and it is made "
                "anew from the journal."
            ) from None


def discard(path: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        with contextlib.suppress(OSError):
            path.with_name(path.name + ending).unlink()


def _fills_in(archived: list[Records]) -> dict[str, dict[int, list[Fill]]]:
    """An order whose fills were busted is listed with none, to outweigh an earlier page."""
    by_symbol: dict[str, dict[int, list[Fill]]] = defaultdict(dict)
    for order in (record.order for records in archived for record in records):
        for symbol in order.symbols_held:
            by_symbol[symbol][order.number] = order.fills.held
    return by_symbol


def _spelled(kind: KeyKind, key: str) -> bytes:
    return (kind + key).encode(errors="surrogatepass")


def _packed(content: object) -> bytes:
    return zlib.compress(pickle.dumps(content, pickle.HIGHEST_PROTOCOL), 1)


def _unpacked(content: bytes) -> Any:
    return pickle.loads(zlib.decompress(content))
