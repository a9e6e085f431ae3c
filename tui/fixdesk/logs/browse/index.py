"""Random access to the messages of a huge or growing log, in bounded memory."""

import os
import queue
import tempfile
import threading
from array import array
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import IO

from fixdesk.errors import InputError
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import SOH
from fixdesk.logs.browse.store import kind_of
from fixdesk.logs.read.reader import Coverage, LogEntry, entry_from
from fixdesk.logs.read.scanner import MessageText, Place, Scanner
from fixdesk.logs.read.source import CHUNK_BYTES, Source

CHUNKS_IN_A_BATCH = 16

_BLOCKS_CACHED = 16


class LogIndex:
    """Keeps one place for each block of messages, and scans a block again when it is wanted.

    Nothing happens between calls of `advance`, so to cancel is to stop calling it. One thread may
    advance while another reads. What cannot be read twice (a pipe, a packed or UTF-16 file) is
    copied to a private temporary file that has no name.
    """

    def __init__(self, path: Path, *, follow: bool = False, masker: Masker | None = None) -> None:
        self._source = Source(path)
        self._scanner = Scanner(self._source.name)
        self.coverage = Coverage(self._source.name, skipped=self._scanner.skipped)
        self.finished = False
        self.kinds = bytearray()
        self._closed = threading.Event()
        self._chunks = self._source.chunks(follow=follow)
        if not self._source.is_file:
            self._chunks = _without_waiting(self._chunks, self._closed)
        self._copy: IO[bytes] | None = None
        self._masker = masker or Masker()
        self._places: list[Place] = []
        self._firsts = array("Q")
        self._blocks: OrderedDict[int, list[MessageText]] = OrderedDict()
        self._reading = threading.Lock()

    def __len__(self) -> int:
        """The messages indexed so far."""
        return self.coverage.messages

    def __getitem__(self, number: int) -> LogEntry:
        if not 0 <= number < len(self):
            raise IndexError(number)
        block = bisect_right(self._firsts, number) - 1
        within = number - self._firsts[block]
        with self._reading:
            found = self._block(block, within)[within]
        return entry_from(found, self._source.name, self._masker)

    def close(self) -> None:
        self._closed.set()
        self._source.close()
        if self._copy:
            self._copy.close()

    @property
    def progress(self) -> float:
        return 1 if self.finished else self._source.progress()

    @property
    def stale(self) -> bool:
        """The file was truncated or rotated: open a new index to follow it further."""
        return self._source.was_replaced()

    @property
    def truncated(self) -> bool:
        return self._source.was_truncated()

    def advance(self, chunks: int = CHUNKS_IN_A_BATCH) -> bool:
        """Index up to so many pieces of 64 KiB. False when there is no more for now."""
        for _ in range(0 if self.finished else chunks):
            chunk = next(self._chunks, None)
            if chunk == b"":
                return False
            self._take(chunk or b"", final=chunk is None)
            if chunk is None:
                self.finished, self.coverage.damage = True, self._source.damage
                break
        return not self.finished

    def _take(self, chunk: bytes, *, final: bool) -> None:
        if not self._source.verbatim:
            self._keep_copy(chunk)
        place = self._scanner.place
        found = self._scanner.feed(chunk, final=final)
        if not found:
            return
        if not self._places or place.offset - self._places[-1].offset >= CHUNK_BYTES // 2:
            self._places.append(place)
            self._firsts.append(len(self))
        self._learn_secrets(found)
        self.kinds.extend([kind_of(each[0], each[1]) for each in found])
        self.coverage.messages += len(found)

    def _learn_secrets(self, found: list[MessageText]) -> None:
        """A message that quotes one may be shown without the message that held it."""
        raws = [each[0].replace(each[1], SOH) + SOH for each in found]
        if self._masker.may_hide(b"".join(raws)):
            for each in compress(found, map(self._masker.may_hide, raws)):
                entry_from(each, "", self._masker)

    def _keep_copy(self, chunk: bytes) -> None:
        try:
            self._copy = self._copy or tempfile.TemporaryFile()  # noqa: SIM115
            self._copy.write(chunk)
            self._copy.flush()
        except OSError as error:
            raise InputError(
                f"{self._source.name}: cannot keep a copy to browse: {error.strerror}. "
                "Free some space, or set TMPDIR."
            ) from None

    def _block(self, block: int, needed: int) -> list[MessageText]:
        found = self._blocks.pop(block, [])
        if needed >= len(found):
            found = self._scan_again(block)
        if needed >= len(found):
            raise InputError(f"{self._source.name} changed while it was open. Open it again.")
        self._blocks[block] = found
        if len(self._blocks) > _BLOCKS_CACHED:
            self._blocks.popitem(last=False)
        return found

    def _scan_again(self, block: int) -> list[MessageText]:
        end = self._firsts[block + 1] if block + 1 < len(self._firsts) else len(self)
        place = self._places[block]
        found: list[MessageText] = []
        scanner, offset = Scanner(self._source.name, place), place.offset
        descriptor = (self._copy or self._source.file).fileno()
        while len(found) < end - self._firsts[block]:
            chunk = os.pread(descriptor, CHUNK_BYTES, offset)
            offset += len(chunk)
            found += scanner.feed(chunk, final=not chunk)
            if not chunk:
                break
        return found


def _without_waiting(chunks: Iterator[bytes], closed: threading.Event) -> Iterator[bytes]:
    """A silent pipe gives an empty chunk, as a file that has not grown does."""
    arrived: queue.Queue[bytes | InputError | None] = queue.Queue(CHUNKS_IN_A_BATCH)

    def hand_over(item: bytes | InputError | None) -> bool:
        while not closed.is_set():
            try:
                arrived.put(item, timeout=0.2)
            except queue.Full:
                continue
            return True
        return False

    def pump() -> None:
        try:
            if all(map(hand_over, chunks)):
                hand_over(None)
        except InputError as error:
            hand_over(error)
        except ValueError:
            if not closed.is_set():
                raise

    threading.Thread(target=pump, daemon=True).start()
    while True:
        try:
            item = arrived.get(timeout=0.005)
        except queue.Empty:
            item = b""
        if isinstance(item, InputError):
            raise item
        if item is None:
            return
        yield item
