"""Telling a key that was pressed on purpose from typing, a paste and a held key.

A terminal says neither when a key is let go nor what was pasted, so only the times can tell.
"""

import asyncio
import math
from collections import deque
from collections.abc import Container
from dataclasses import dataclass

from textual import events

# Longer than a keyboard waits before it repeats a key.
REPEAT_DELAY_SECONDS = 0.8
# Longer than it takes from one repeat to the next.
REPEAT_SECONDS = 0.15
# No finger is this quick: the keys were pasted, or a slow link let them through together.
BURST_SECONDS = 0.03
# Longer than it takes from one letter of a word to the next.
NEXT_LETTER_SECONDS = 0.3
TYPING_PAUSE_SECONDS = 1.0

# A line feed arrives as ctrl+j, and the SOH of a pasted message as ctrl+a.
_IN_TEXT = ("enter", "tab", "space", "backspace", "ctrl+j", "ctrl+a")
_ENDS_A_LINE = ("enter", "ctrl+j")


@dataclass
class Keystroke:
    key: str = ""
    character: str = ""
    at: float = -math.inf
    gap: float = math.inf
    is_same_again: bool = False
    follows_text: bool = False
    burst_began: float = -math.inf
    following: "Keystroke | None" = None

    def followed_by(self, event: events.Key) -> "Keystroke":
        character = (event.character or "") if event.is_printable else ""
        gap, is_same = event.time - self.at, event.key == self.key
        began = self.burst_began if gap < BURST_SECONDS else event.time
        self.following = Keystroke(
            event.key, character, event.time, gap, is_same, self.is_text, began
        )
        return self.following

    @property
    def is_text(self) -> bool:
        return bool(self.character) or self.key in _IN_TEXT

    async def next_within(self, seconds: float) -> "Keystroke | None":
        await asyncio.sleep(seconds)
        return self.following if self.following and self.following.gap < seconds else None

    async def starts_a_word(self, keys: Container[str], pause: float) -> bool:
        """Whether typing runs on to a character that is none of `keys`, as `size` does at z."""
        stroke: Keystroke | None = self
        while stroke and stroke.character:
            if stroke.key not in keys:
                return True
            stroke = await stroke.next_within(pause)
            if stroke and stroke.key == self.key:
                break
        return False

    async def is_held(self, delay: float = REPEAT_DELAY_SECONDS) -> bool:
        """After a longer `delay` or a stalled link, the repeat that follows gives a key away."""
        if not self.is_same_again:
            return False
        if self.gap < delay:
            return True
        following = await self.next_within(REPEAT_SECONDS)
        return following is not None and following.is_same_again


class StrayLine:
    """A line that is typed outside the command bar."""

    def __init__(self) -> None:
        self._strokes = deque[Keystroke](maxlen=80)

    def clear(self) -> None:
        self._strokes.clear()

    def completes(self, word: str, stroke: Keystroke) -> bool:
        """Takes the next key. True for the Enter after `word`, typed alone or after a pause."""
        if stroke.character:
            self._strokes.append(stroke)
            return False
        if stroke.key == "backspace" and self._strokes:
            self._strokes.pop()
            return False
        line = "".join(each.character for each in self._strokes).lower().rstrip()
        strokes = [*self._strokes][: len(line)]
        self.clear()
        if stroke.key not in _ENDS_A_LINE or not line.endswith(word):
            return False
        first, *others = strokes[-len(word) :]
        pause = max(TYPING_PAUSE_SECONDS, *(2 * each.gap for each in others))
        return line.lstrip() == word or first.gap > pause
