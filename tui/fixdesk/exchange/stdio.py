"""An operator's lines from standard input, and answers to standard output, in an event loop."""

import asyncio
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress

from fixdesk.lines.words import MAX_LINE_LENGTH

# A line that is cut to this length is still too long, and is refused as such.
_MAX_LINE_BYTES = 4 * (MAX_LINE_LENGTH + 1)


class Input:
    """Lines, until `stop` is called."""

    def __init__(self, *, stop_at_end: bool) -> None:
        self._lines: asyncio.Queue[str | None] = asyncio.Queue()
        self._room = threading.Semaphore(1)
        self._loop = asyncio.get_running_loop()
        # A thread, since an event loop cannot wait on a file or on /dev/null.
        threading.Thread(target=self._read, args=(stop_at_end,), daemon=True).start()

    def stop(self) -> None:
        self._lines.put_nowait(None)

    async def next_line(self) -> str | None:
        line = await self._lines.get()
        self._room.release()
        return line

    def _read(self, stop_at_end: bool) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            for raw in _raw_lines():
                self._room.acquire()
                line = raw.decode("utf-8-sig", "replace").rstrip("\r")
                self._loop.call_soon_threadsafe(self._lines.put_nowait, line)
            if stop_at_end:
                self._loop.call_soon_threadsafe(self.stop)


def _raw_lines() -> Iterator[bytes]:
    """Not through sys.stdin, whose lock a blocked thread would hold while Python exits."""
    if sys.stdin is None:
        return
    unfinished = b""
    with suppress(OSError, ValueError):
        while chunk := os.read(sys.stdin.fileno(), 65536):
            *lines, unfinished = (unfinished + chunk).split(b"\n")
            unfinished = unfinished[:_MAX_LINE_BYTES]
            yield from lines
    if unfinished:
        yield unfinished


def say(text: str) -> None:
    """A reader that has gone away, as `head` does, is no reason to stop trading."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
