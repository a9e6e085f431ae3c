"""Long work: a line on the terminal that says what it is doing, and stopping it cleanly."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from typing import Any, TypeVar

from fixdesk.text import printable

Result = TypeVar("Result")

QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2

_ERASE = "\r\x1b[K"
# The terminal then cuts a long line itself, so that erasing one row erases all of it.
_NO_WRAP, _WRAP = "\x1b[?7l", "\x1b[?7h"

_terminal = threading.RLock()
_is_shown = False


@contextlib.contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """`describe` is called on another thread, so it should only read attributes.

    While it gives no text, the terminal is left to the user.
    """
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
    while not done.wait(REDRAW_SECONDS):
        if not (doing := describe()):
            started = time.monotonic()
            _show("")
        elif (elapsed := time.monotonic() - started) >= QUIET_SECONDS:
            minutes, seconds = divmod(int(elapsed), 60)
            _show(f"[{minutes}:{seconds:02}] {printable(doing)}")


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


def run_interruptibly(work: Coroutine[Any, Any, Result]) -> Result:
    """Ctrl-C, SIGTERM and a dropped terminal all cancel the work, so that it can log out."""
    import asyncio

    async def guarded() -> Result:
        task = asyncio.current_task()
        assert task
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        return await work

    try:
        return asyncio.run(guarded())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
