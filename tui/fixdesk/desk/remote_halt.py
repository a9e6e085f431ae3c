"""Halting a desk that another process has open, and learning the outcome.

The asker leaves a named pipe beside the journal, and the desk writes one line of JSON into it.
That takes no room on the disk, and only the folder's owner can do it.
"""

import asyncio
import contextlib
import json
import math
import os
import select
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.desk.halt import LOOK_SECONDS
from fixdesk.desk.storage import location
from fixdesk.engine.sidecar_files import SidecarFiles
from fixdesk.errors import FixdeskError, LinkError, NoAnswerError, RefusedError, StoppedError

# For a desk that is busy, on top of the time that the venue is given.
GRACE_SECONDS = 3

_PIPE = "halted-reply"
_ERRORS = {each.code: each for each in (RefusedError, StoppedError, LinkError, NoAnswerError)}


class Reply(NamedTuple):
    """`code` is the error's, or empty. `document` is the statement, as JSON."""

    text: str
    code: str
    document: dict[str, Any]

    @property
    def error(self) -> FixdeskError | None:
        return _ERRORS.get(self.code, StoppedError)(self.text) if self.code else None


def ask_for_a_halt(journal: Path, seconds: float) -> Reply | None:
    """None if the desk closes without an answer. Raises TimeoutError or another OSError."""
    name = f"{_PIPE}-{os.getpid()}-{math.ceil(seconds * 1000)}"
    deadline, received = time.monotonic() + seconds + GRACE_SECONDS, b""
    with contextlib.ExitStack() as cleanup:
        draft = SidecarFiles(journal).put(f".{name}", lambda path: os.mkfifo(path, 0o600))
        # Open for writing too, or it would read as ended until the desk has opened it.
        cleanup.callback(os.close, pipe := os.open(draft, os.O_RDWR))
        cleanup.callback(draft.rename(draft.with_name(name)).unlink, missing_ok=True)
        while not received.endswith(b"\n"):
            is_open = location.is_in_use(journal.parent)
            if select.select([pipe], [], [], LOOK_SECONDS)[0]:
                received += os.read(pipe, 65536)
            elif not is_open:
                return None
            elif time.monotonic() > deadline:
                raise TimeoutError
    return Reply(*json.loads(received))


async def answer_askers(
    files: SidecarFiles, halt: Callable[[float], Awaitable[Reply]], closing: asyncio.Event
) -> None:
    """Returns after `closing`, once those who have asked by then have their answers."""

    async def answer(pipe: int, seconds: float) -> None:
        with os.fdopen(pipe, "wb", buffering=0) as file, contextlib.suppress(OSError):
            line = json.dumps(await halt(seconds)).encode() + b"\n"
            closed = asyncio.Event()
            transport, _ = await asyncio.get_running_loop().connect_write_pipe(
                lambda: _UntilClosed(closed), file
            )
            transport.write(line)
            transport.close()
            await closed.wait()

    async with asyncio.TaskGroup() as answers:
        while not closing.is_set():
            await asyncio.sleep(LOOK_SECONDS)
            for path in files.find(f"{_PIPE}-*-*") if files.halted else ():
                with contextlib.suppress(OSError, ValueError):
                    try:
                        seconds = int(path.name.split("-")[-1]) / 1000
                        # This fails if the asker has gone.
                        pipe = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
                    finally:
                        path.unlink()
                    answers.create_task(answer(pipe, seconds))


class _UntilClosed(asyncio.BaseProtocol):
    def __init__(self, closed: asyncio.Event) -> None:
        self._closed = closed

    def connection_lost(self, _error: Exception | None) -> None:
        self._closed.set()
