"""Shares the event loop between keys, repaints and a flood of messages."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Callable, Iterator

# Between two ticks of the repaint timer.
FLOOD_MESSAGES = 50
# In a flood nobody can read each picture, and the time that it takes is better left to the keys.
FLOOD_RESTS = 2
KEY_FIRST_SECONDS = 0.04
# A key takes this many turns of the loop to get from Textual's input thread to the app.
_TURNS_OF_A_KEY = 4
_THREAD_TURN_SECONDS = 0.0005


class Pacing:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._heard = self._rests = 0
        self._is_flooded = False
        self._key_first_until = 0.0

    def hear_key(self) -> None:
        if self._is_flooded:
            self._key_first_until = self._clock() + KEY_FIRST_SECONDS

    def is_time_to_draw(self, heard: int) -> bool:
        """`heard` counts all messages so far. A key puts a picture off by one tick at most."""
        self._is_flooded, self._heard = heard - self._heard > FLOOD_MESSAGES, heard
        most_rests = FLOOD_RESTS + bool(self._seconds_for_the_key()) if self._is_flooded else 0
        self._rests = self._rests + 1 if self._rests < most_rests else 0
        return not self._rests

    async def give_way(self) -> None:
        for _ in range(_TURNS_OF_A_KEY if self._is_flooded else 0):
            await asyncio.sleep(0)
        await asyncio.sleep(self._seconds_for_the_key())

    def _seconds_for_the_key(self) -> float:
        return max(self._key_first_until - self._clock(), 0)


@contextlib.contextmanager
def short_thread_turns() -> Iterator[None]:
    """Textual reads and writes in threads, which would wait 5 ms for a busy loop at each step."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_THREAD_TURN_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)
