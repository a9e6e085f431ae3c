"""Making the items of an iterator in a second process, while this one uses them."""

import contextlib
import fcntl
import os
import pickle
import signal
import threading
from collections.abc import Iterator
from typing import IO, NoReturn, TypeVar

from fixdesk.errors import FixdeskError

_PIPE_BYTES = 1024 * 1024

Item = TypeVar("Item")


def has_a_spare_core() -> bool:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (usable or 1) > 1


@contextlib.contextmanager
def made_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Items and errors come over, but no side effect. Where it cannot fork, they are made here."""
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb") as far_end:  # noqa: PTH123
        with contextlib.suppress(AttributeError, OSError):
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        if (child := _forked()) is None:
            yield items
            return
        if not child:
            pipe.close()
            _send(items, far_end)
        far_end.close()
        try:
            yield _received(pipe)
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _forked() -> int | None:
    """Not beside another thread, whose locks the child could never take."""
    try:
        return os.fork() if threading.active_count() == 1 else None
    except OSError:
        return None


def _send(items: Iterator[Item], pipe: IO[bytes]) -> NoReturn:
    try:
        # Whoever reads our output must not wait for a child that outlives a killed parent.
        os.closerange(1, 3)
        ending: Exception = StopIteration()
        try:
            for item in items:
                pickle.dump(item, pipe)
                pipe.flush()
        except Exception as error:
            ending = error
        pickle.dump(ending, pipe)
        pipe.flush()
    finally:
        os._exit(0)


def _received(pipe: IO[bytes]) -> Iterator[Item]:
    while True:
        try:
            item = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            raise FixdeskError(
                "the process that was reading the log has died. Free some memory and try again."
            ) from None
        if isinstance(item, StopIteration):
            return
        if isinstance(item, Exception):
            raise item
        yield item
