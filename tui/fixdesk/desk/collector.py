"""A blotter is millions of objects that live on, and Python's collector would walk them often."""

import contextlib
import gc
from collections.abc import Iterator

_THRESHOLDS = (10_000, 10, 100)


@contextlib.contextmanager
def tuned() -> Iterator[None]:
    """For as long as a desk is open."""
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
    was_enabled = gc.isenabled()
    gc.collect(1)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()
