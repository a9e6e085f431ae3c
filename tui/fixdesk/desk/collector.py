"""A blotter is millions of objects that live on, and Python's collector would walk them often.

The collector is the whole process's. A command runs its desk on the main thread, and may tune it.
The Python API runs each desk on a thread of its own, in a process that is not ours to tune.
"""

import contextlib
import gc
import threading
from collections.abc import Iterator

_THRESHOLDS = (10_000, 10, 100)


def _owns_the_process() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def tuned() -> Iterator[None]:
    """For as long as a desk is open."""
    if not _owns_the_process():
        yield
        return
    usual = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


@contextlib.contextmanager
def spared() -> Iterator[None]:
    """What is made inside is here to stay, and is not walked until the desk closes."""
    if not _owns_the_process():
        yield
        return
    was_enabled = gc.isenabled()
    gc.collect(1)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()
