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
# A key goes first until it is drawn, or for this long.
KEY_FIRST_SECONDS = 0.1
# On a busy machine a flood comes in lumps, with ticks between them that hear nothing.
FLOOD_LASTS_SECONDS = 1.0
# Once nothing has happened for this long, only clocks and ages are left to draw.
STILL_AFTER_SECONDS = 2.0
STILL_RESTS = 4
# A key takes this many turns of the loop to get from Textual's input thread to the app.
_TURNS_OF_A_KEY = 4
_THREAD_TURN_SECONDS = 0.0005


class Pacing:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._heard = self._rests = 0
        self._flooded_until = self._key_first_until = 0.0
        self._drawn = asyncio.Event()
        self._standing: object = None
        self._still_from = clock() + STILL_AFTER_SECONDS

    @property
    def _is_flooded(self) -> bool:
        return self._clock() < self._flooded_until

    def hear_the_user(self) -> None:
        self._still_from = self._clock() + STILL_AFTER_SECONDS

    def hear_key(self) -> None:
        if self._is_flooded:
            self._key_first_until = self._clock() + KEY_FIRST_SECONDS
            self._drawn.clear()

    def hear_picture(self) -> None:
        self._key_first_until = 0.0
        self._drawn.set()

    def is_time_to_draw(self, heard: int, standing: object = None) -> bool:
        """`heard` counts all messages so far, and `standing` differs after any other change.

        A key puts a picture off by one tick at most.
        """
        if (heard, standing) != (self._heard, self._standing):
            self._still_from = self._clock() + STILL_AFTER_SECONDS
        if heard - self._heard > FLOOD_MESSAGES:
            self._flooded_until = self._clock() + FLOOD_LASTS_SECONDS
        self._heard, self._standing = heard, standing
        most_rests = STILL_RESTS if self._clock() > self._still_from else 0
        if self._is_flooded:
            most_rests = FLOOD_RESTS + bool(self._seconds_for_the_key())
        self._rests = self._rests + 1 if self._rests < most_rests else 0
        return not self._rests

    async def give_way(self) -> None:
        for _ in range(1 + _TURNS_OF_A_KEY * self._is_flooded):
            await asyncio.sleep(0)
        if seconds := self._seconds_for_the_key():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._drawn.wait()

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
