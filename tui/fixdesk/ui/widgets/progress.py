"""Showing that work of unknown length goes on."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator

_FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
_FRAME_SECONDS = 0.25


@contextlib.contextmanager
def progress(show: Callable[[str], object], words: str) -> Iterator[None]:
    """Shows `words` at once. Work that takes long enough to notice gets a spinner and a clock."""
    loop, began = asyncio.get_running_loop(), time.monotonic()

    timer: asyncio.TimerHandle

    def turn() -> None:
        nonlocal timer
        seconds = time.monotonic() - began
        frame = _FRAMES[int(seconds / _FRAME_SECONDS) % len(_FRAMES)]
        show(f"{words}… {frame}" + (f" {int(seconds)} s" if seconds >= 1 else ""))
        timer = loop.call_later(_FRAME_SECONDS, turn)

    show(f"{words}…")
    timer = loop.call_later(_FRAME_SECONDS, turn)
    try:
        yield
    finally:
        timer.cancel()
