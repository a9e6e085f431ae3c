"""Writing to a file or a pipe that may be slow, full or gone, without ever waiting for it."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from fixdesk.errors import InputError
from fixdesk.text import counted

MOST_BYTES_WAITING = 32 * 1024 * 1024
PARTING_SECONDS = 2
_AT_A_TIME = 65536


class BackgroundWriter:
    """What cannot be written is dropped. A `#` line says so in its place, once it can be."""

    def __init__(self, descriptor: int | Callable[[], int]) -> None:
        self.trouble = ""
        self.lost = 0
        self._waiting: list[bytes] = []
        self._size = self._untold = self._written = 0
        self._is_closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, args=(descriptor,), daemon=True)
        self._thread.start()

    @classmethod
    def appending_to(cls, path: Path) -> "BackgroundWriter":
        def opened() -> int:
            return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)

        try:
            # A named pipe opens only once it has a reader.
            return cls(opened if path.is_fifo() else opened())
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}.") from None

    def write(self, line: bytes) -> None:
        with self._changed:
            if self._size > MOST_BYTES_WAITING:
                self._lose(1, "it is too slow")
                return
            self._waiting.append(line)
            self._size += len(line)
            self._changed.notify()

    def _lose(self, lines: int, why: str) -> None:
        self.lost, self._untold, self.trouble = self.lost + lines, self._untold + lines, why

    def close(self) -> None:
        """Waits for as long as the writing gets anywhere."""
        with self._changed:
            self._is_closing = True
            self._changed.notify()
        written = -1
        while self._thread.is_alive() and written != (written := self._written):
            self._thread.join(PARTING_SECONDS)
        if self._thread.is_alive():
            self._lose(max(len(self._waiting), 1), "it is too slow")

    def _run(self, descriptor: int | Callable[[], int]) -> None:
        try:
            file = descriptor if isinstance(descriptor, int) else descriptor()
        except OSError:
            file = -1
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closing)
                lines, self._waiting, self._size = self._waiting, [], 0
                untold, self._untold = self._untold, 0
            if not lines:
                return
            self._put(file, b"".join(lines), untold)

    def _put(self, file: int, content: bytes, untold: int) -> None:
        # The last line that was written may have been cut short.
        note = f"\n# {counted(untold, 'line')} near here could not be written\n" * bool(untold)
        rest = memoryview(note.encode() + content)
        try:
            while rest:
                rest = rest[os.write(file, rest[:_AT_A_TIME]) :]
                self._written += 1
        except OSError as error:
            with self._changed:
                self._untold += untold * (len(rest) > len(content))
                unwritten = content[-len(rest) :].count(b"\n")
                self._lose(unwritten, error.strerror or "it is closed")
