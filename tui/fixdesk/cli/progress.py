"""One line on standard error that says what long work is doing. Only on a terminal."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

from fixdesk.text import printable

QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2

_ERASE = "\r\x1b[K"
# The terminal then cuts a long line itself, so that erasing one row erases all of it.
_NO_WRAP, _WRAP = "\x1b[?7l", "\x1b[?7h"

_terminal = threading.RLock()
_is_shown = False


@contextlib.contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """`describe` is called on another thread, so it should only read attributes."""
    if not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
        yield
        return
    done = threading.Event()
    painter = threading.Thread(target=_paint, args=(describe, done), daemon=True)
    painter.start()
    try:
        yield
    finally:
        done.set()
        painter.join()
        _show("")


@contextlib.contextmanager
def progress_set_aside() -> Iterator[None]:
    """For printing anything else meanwhile."""
    with _terminal:
        _show("")
        yield


def _paint(describe: Callable[[], str], done: threading.Event) -> None:
    started = time.monotonic()
    done.wait(QUIET_SECONDS)
    while not done.is_set():
        minutes, seconds = divmod(int(time.monotonic() - started), 60)
        _show(f"[{minutes}:{seconds:02}] {printable(describe())}")
        done.wait(REDRAW_SECONDS)


def _show(text: str) -> None:
    global _is_shown
    with _terminal, contextlib.suppress(OSError):
        if (text or _is_shown) and not _is_a_background_job():
            _is_shown = bool(text)
            # The cursor rests at the left, so that a pipe's reader prints over the line.
            sys.stderr.write(f"{_ERASE}{_NO_WRAP}{text}{_WRAP}\r" if text else _ERASE)
            sys.stderr.flush()


def _is_a_background_job() -> bool:
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) != os.getpgrp()
    except OSError:
        return False
