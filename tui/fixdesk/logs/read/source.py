"""The bytes of a log, unpacked and in an encoding that keeps ASCII as it is."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import stat
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from fixdesk.errors import InputError
from fixdesk.text import detect

CHUNK_BYTES = 64 * 1024
MAX_PACKING_RATIO = 400
RATIO_APPLIES_ABOVE = 32 * 1024 * 1024
MAX_UNPACKED_BYTES = 16 * 1024**3

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP = b"PK\x03\x04"
_SQLITE = b"SQLite format 3\0"
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR"}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ENCODINGS = ["utf_8", "latin_1", "utf_16", "utf_32"]
_ESCAPED_EQUALS = rb"\u003d"


def is_journal(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if str(path) != "-" and path.is_file():
            with path.open("rb") as file:
                return file.read(len(_SQLITE)) == _SQLITE
    return False


class _Counted(io.RawIOBase):
    """Counts what is read, and gives back the bytes that were read to tell the format."""

    def __init__(self, file: IO[bytes], head: bytes) -> None:
        self.count = 0
        self._file, self._head = file, head

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        size = CHUNK_BYTES if size < 0 else size
        chunk, self._head = self._head[:size], self._head[size:]
        chunk = chunk or self._file.read(size)
        self.count += len(chunk)
        return chunk


class Source:
    """`verbatim` means that offsets in the chunks are offsets in a file that can be read again."""

    def __init__(self, path: Path) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self.damage = ""
        try:
            if str(path) == "-":
                self.file: IO[bytes] = io.FileIO(sys.stdin.fileno(), closefd=False)
            else:
                self.file = io.FileIO(path)
            self.is_file = stat.S_ISREG(os.fstat(self.file.fileno()).st_mode)
        except (OSError, ValueError) as error:
            raise self._unreadable(error) from None
        self._path = path
        self.verbatim = self.is_file and str(path) != "-"

    def close(self) -> None:
        self.file.close()

    def progress(self) -> float:
        """From 0 to 1; 0 for a pipe, whose size nobody knows."""
        size = os.fstat(self.file.fileno()).st_size if self.is_file else 0
        return min(self.file.tell() / size, 1) if size else 0

    def was_replaced(self) -> bool:
        """Truncated, or rotated so that its name now means another file."""
        if not self.is_file or str(self._path) == "-":
            return False
        with contextlib.suppress(OSError):
            now = self._path.stat()
            same = os.path.samestat(now, os.fstat(self.file.fileno()))
            return not same or now.st_size < self.file.tell()
        return False

    def was_truncated(self) -> bool:
        return self.is_file and os.fstat(self.file.fileno()).st_size < self.file.tell()

    def chunks(self, *, follow: bool = False) -> Iterator[bytes]:
        """When following a file, an empty chunk says that there is nothing new yet."""
        try:
            yield from self._unescaped(self._recoded(self._unpacked(follow and self.is_file)))
        except OSError as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: Exception) -> InputError:
        reason = getattr(error, "strerror", None) or error
        return InputError(
            f"{self.name}: cannot read it: {reason}. Name a log file, or - for input."
        )

    def _unpacked(self, follow: bool) -> Iterator[bytes]:
        head = b""
        while len(head) < 8 and ((more := self.file.read(CHUNK_BYTES)) or follow):
            head += more
            if not more:
                yield b""
        for magic, kind in _UNSUPPORTED.items():
            if head.startswith(magic):
                raise InputError(f"{self.name}: packed with {kind}. Unpack it first.")
        if head.startswith(_ZIP):
            yield from self._limited(self._zip_members(), self.file.tell)
            return
        for magic, unpacker in _UNPACKERS.items():
            if head.startswith(magic):
                packed = _Counted(self.file, head)
                yield from self._limited(_pieces(unpacker(packed)), lambda: packed.count)  # noqa: B023
                return
        yield head
        while (chunk := self.file.read(CHUNK_BYTES)) or follow:
            yield chunk

    def _zip_members(self) -> Iterator[bytes]:
        if not self.is_file:
            raise InputError(f"{self.name}: a zip file cannot come through a pipe. Name the file.")
        try:
            with zipfile.ZipFile(self.file) as archive:
                for member in archive.infolist():
                    yield from _pieces(archive.open(member))
                    yield b"\n"
        except RuntimeError:
            raise InputError(f"{self.name}: encrypted or oddly packed. Unzip it first.") from None

    def _limited(self, chunks: Iterator[bytes], packed_size: Callable[[], int]) -> Iterator[bytes]:
        self.verbatim = False
        size = 0
        try:
            for chunk in chunks:
                size += len(chunk)
                swollen = size > max(RATIO_APPLIES_ABOVE, MAX_PACKING_RATIO * packed_size())
                if swollen or size > MAX_UNPACKED_BYTES:
                    limit = f"{MAX_PACKING_RATIO} times its size" if swollen else "16 GiB"
                    raise InputError(
                        f"{self.name}: unpacks to more than the limit of {limit}. "
                        "If it really is a log, unpack it first."
                    )
                yield chunk
        except _DAMAGE as error:
            if not size:
                raise InputError(
                    f"{self.name}: cannot unpack it: {error}. Copy it again."
                ) from None
            self.damage = "the packed file is cut short or damaged, so its end is missing"

    def _recoded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for head in chunks:
            if head:
                break
            yield b""
        else:
            return
        if head.startswith(_SQLITE):
            raise InputError(
                f"{self.name}: a journal cannot be packed or piped. Name its own file, or copy its "
                "messages out with --export."
            )
        # Bytes stay as they are where they can: a checksum, and a data field's length, count them.
        match = detect(head[: len(head) // 4 * 4], _ENCODINGS)
        is_wide = match and match.encoding.startswith(("utf_16", "utf_32"))
        if not (match and is_wide and (match.bom or "FIX" in str(match))):
            yield head
            yield from chunks
            return
        self.verbatim = False
        decoder = codecs.getincrementaldecoder(match.encoding)("replace")
        yield decoder.decode(head).encode()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()

    def _unescaped(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Gson, a common writer of JSON logs, escapes every equals sign."""
        for held in chunks:
            if b"8%bFIX" % _ESCAPED_EQUALS in held:
                break
            yield held
            if held and self.verbatim:
                yield from chunks
        else:
            return
        self.verbatim = False
        chunk: bytes | None = b""
        while chunk is not None:
            held = (held + chunk).replace(_ESCAPED_EQUALS, b"=")
            escape = held.find(b"\\", max(len(held) - len(_ESCAPED_EQUALS) + 1, 0))
            ready, held = (held, b"") if escape < 0 else (held[:escape], held[escape:])
            yield ready
            chunk = next(chunks, None)
        yield held


def _pieces(unpacking: Any) -> Iterator[bytes]:
    with unpacking:
        while chunk := unpacking.read1(CHUNK_BYTES):
            yield chunk
