"""Messages put by until the end of a log, when only a few of them will be wanted again."""

import marshal
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import IO, Any

from fixdesk.errors import InputError

BLOCK_SIZE = 512
IN_MEMORY_BYTES = 64 * 1024 * 1024


class Spool:
    """Blocks of bytes. Past a limit they go to a private temporary file that has no name."""

    def __init__(self) -> None:
        self._size = 0
        self._file: IO[bytes] | None = None

    def keep(self, block: bytes) -> bytes | range:
        self._size += len(block)
        if self._size <= IN_MEMORY_BYTES:
            return block
        import tempfile

        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            start = self._file.seek(0, 2)
            self._file.write(block)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot keep the messages of so large a log: {error.strerror}. "
                "Free some space, or set TMPDIR."
            ) from None
        return range(start, start + len(block))

    def fetch(self, kept: bytes | range) -> bytes:
        if isinstance(kept, bytes):
            return kept
        assert self._file
        self._file.seek(kept.start)
        return self._file.read(len(kept))

    def close(self) -> None:
        if self._file:
            self._file.close()


class Shelf:
    """Add to `loose` whatever `marshal` can write, and `pack` it when it has `BLOCK_SIZE` items."""

    def __init__(self, spool: Spool) -> None:
        self.loose: list[Any] = []
        self._spool = spool
        self._blocks: list[bytes | range] = []

    def pack(self) -> None:
        # Version 2 does not look for objects that occur twice, and so takes half the time.
        self._blocks.append(self._spool.keep(marshal.dumps(self.loose, 2)))
        self.loose.clear()

    def items(self, wanted: Sequence[bool]) -> Iterator[Any]:
        """`wanted` says so of each item, in the order in which they came."""
        for count, kept in enumerate(self._blocks):
            if any(chosen := wanted[count * BLOCK_SIZE : (count + 1) * BLOCK_SIZE]):
                yield from compress(marshal.loads(self._spool.fetch(kept)), chosen)
        yield from compress(self.loose, wanted[len(self._blocks) * BLOCK_SIZE :])
