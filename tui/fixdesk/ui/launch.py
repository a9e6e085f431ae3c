"""Running the screen around an open desk, or a tap."""

import asyncio
import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from fixdesk.desk.desk import Desk
from fixdesk.ui.app import DeskApp
from fixdesk.ui.certify.guide import CertifyRequest
from fixdesk.ui.pacing import Pacing, short_thread_turns
from fixdesk.ui.settings import Settings

if TYPE_CHECKING:
    from fixdesk.tap.certification import TappedProgram
    from fixdesk.tap.tap import Tap

__all__ = ["CertifyRequest", "run_desk", "run_tap_screen"]


class _Terminal:
    """Where Textual draws. If one write fails, its writer dies and the whole desk soon blocks."""

    def __init__(self, stream: TextIO, on_lost: Callable[[], object]) -> None:
        self._stream, self._on_lost = stream, on_lost

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        self._attempt(partial(self._stream.write, text))

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except OSError:
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._on_lost()


@contextlib.contextmanager
def _watching_the_terminal(on_lost: Callable[[], object]) -> Iterator[None]:
    stream = sys.__stderr__
    assert stream
    vars(sys)["__stderr__"] = _Terminal(stream, on_lost)
    try:
        yield
    finally:
        vars(sys)["__stderr__"] = stream


async def run_desk(
    desk: Desk, request: CertifyRequest | None, settings: Settings, pacing: Pacing
) -> int:
    app, loop = DeskApp(desk, request, settings, pacing), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        loop.add_signal_handler(number, app.exit)
    with _watching_the_terminal(partial(loop.call_soon_threadsafe, app.exit)), short_thread_turns():
        await app.run_async()
    return app.return_code or 0


async def run_tap_screen(
    tap: "Tap", program: "TappedProgram | None", transcript: Sequence[str], end: asyncio.Task[bool]
) -> bool:
    """Whether it ended as it should: by the user's wish, or with `end`."""
    from fixdesk.ui.tap.app import TapApp

    app, loop = TapApp(tap, program, transcript), asyncio.get_running_loop()
    end.add_done_callback(lambda _: app.exit())
    with _watching_the_terminal(partial(loop.call_soon_threadsafe, app.exit)), short_thread_turns():
        await app.run_async()
    return not app.return_code
