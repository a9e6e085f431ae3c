"""Long work: a line on the terminal that says what it is doing, and stopping it cleanly."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from fixdesk.text import printable

if TYPE_CHECKING:
    from rich.console import Console

Result = TypeVar("Result")

QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2

_terminal = threading.RLock()
_drawn_on: Console | None = None


@contextlib.contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """`describe` is called on another thread, so it should only read attributes.

    While it gives no text, the terminal is left to the user.
    """
    if not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
        yield
        return
    from rich.console import Console

    console, done = Console(stderr=True, force_terminal=True), threading.Event()
    painter = threading.Thread(target=_paint, args=(console, describe, done), daemon=True)
    painter.start()
    try:
        yield
    finally:
        done.set()
        painter.join()
        _erase()


@contextlib.contextmanager
def progress_set_aside() -> Iterator[None]:
    """For printing anything else meanwhile."""
    with _terminal:
        _erase()
        yield


def _paint(console: Console, describe: Callable[[], str], done: threading.Event) -> None:
    started = time.monotonic()
    # If memory runs out, the work itself says so.
    with contextlib.suppress(MemoryError):
        while not done.wait(REDRAW_SECONDS):
            if not (doing := describe()):
                started = time.monotonic()
                _erase()
            elif (elapsed := time.monotonic() - started) >= QUIET_SECONDS:
                minutes, seconds = divmod(int(elapsed), 60)
                _draw(console, f"[{minutes}:{seconds:02}] {printable(doing)}")


def _draw(console: Console, text: str) -> None:
    """Not with rich's Live, whose hidden cursor would outlast Ctrl-Z or SIGTERM."""
    from rich.control import Control
    from rich.text import Text

    global _drawn_on
    # Shortened between words, so that no figure loses digits.
    line, *more = Text(text).wrap(console, max(console.width - 2, 1))
    with _terminal, contextlib.suppress(OSError), console:
        if not _is_a_background_job():
            _erase()
            console.print(line + ("…" if more else ""), end="", soft_wrap=True)
            # The cursor rests at the left, so that a pipe's reader prints over the line.
            console.control(Control.move_to_column(0))
            _drawn_on = console


def _erase() -> None:
    global _drawn_on
    with _terminal, contextlib.suppress(OSError):
        if _drawn_on and not _is_a_background_job():
            from rich.control import Control
            from rich.segment import ControlType

            _drawn_on.control(Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2)))
            _drawn_on = None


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
