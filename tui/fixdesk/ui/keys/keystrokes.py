"""Telling a key that was pressed on purpose from typing, a paste and a held key.

A terminal says neither when a key is let go nor what was pasted, so only the times can tell.
"""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Collection, Container
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from textual import events
from textual.app import App
from textual.message_pump import MessagePump
from textual.widget import Widget
from textual.worker import WorkType

# Longer than a keyboard waits before it repeats a key.
REPEAT_DELAY_SECONDS = 0.8
# Longer than it takes from one repeat to the next.
REPEAT_SECONDS = 0.15
# No finger is this quick: the keys were pasted, or a slow link let them through together.
BURST_SECONDS = 0.03
# Longer than it takes from one letter of a word to the next.
NEXT_LETTER_SECONDS = 0.3
# The same for someone who hunts for each key.
SLOWEST_LETTER_SECONDS = 2.5
TYPING_PAUSE_SECONDS = 1.0

# A line feed arrives as ctrl+j, and the SOH of a pasted message as ctrl+a.
_IN_TEXT = ("enter", "tab", "space", "backspace", "ctrl+j", "ctrl+a")
_TAKE_IT_BACK = ("escape", "tab", "delete", "f1", "ctrl+c", "ctrl+q")
_ENDS_A_LINE = ("enter", "ctrl+j")
Result = TypeVar("Result")
# Only a widget that was removed meanwhile takes this long.
_GIVE_UP_SECONDS = 1


@dataclass
class Keystroke:
    key: str = ""
    character: str = ""
    at: float = -math.inf
    gap: float = math.inf
    is_same_again: bool = False
    follows_text: bool = False
    burst_began: float = -math.inf
    precedes_a_paste: bool = False
    following: "Keystroke | None" = None
    _is_followed: asyncio.Event = field(default_factory=asyncio.Event)

    def followed_by(self, event: events.Key) -> "Keystroke":
        character = (event.character or "") if event.is_printable else ""
        gap, is_same = event.time - self.at, event.key == self.key
        began = self.burst_began if gap < BURST_SECONDS else event.time
        self.following = Keystroke(
            event.key, character, event.time, gap, is_same, self.is_text, began
        )
        self._is_followed.set()
        return self.following

    @property
    def is_text(self) -> bool:
        return bool(self.character) or self.key in _IN_TEXT

    async def next_within(self, seconds: float) -> "Keystroke | None":
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._is_followed.wait()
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

    async def is_meant(self, keys: Container[str], verbs: Collection[str]) -> bool:
        """For a letter that may begin a line, however slowly that is typed.

        Enter says that it is meant, and so does silence, or any of `keys` that is no letter.
        Letters that spell the start of a verb, as "si" does, never do.
        """
        stroke, typed = self, self.character.lower()
        while following := await stroke.next_within(SLOWEST_LETTER_SECONDS):
            if following.key == "enter":
                return stroke is self
            if following.key not in keys or following.key in _TAKE_IT_BACK:
                return False
            if following.key == self.key or not following.character.isalpha():
                break
            stroke, typed = following, typed + following.character.lower()
            if any(verb.startswith(typed) for verb in verbs):
                return False
        return not stroke.precedes_a_paste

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


class OrderedKeysApp(App[Result]):
    """Over a slow link, keys arrive in bursts. Textual would insert a burst's letters at once and
    run its Enter, Tab or Backspace later, which can send another order than the one typed."""

    def __init__(self, *, ansi_color: bool | None = None) -> None:
        super().__init__(ansi_color=ansi_color)
        self._waiting_keys: deque[events.Event] = deque()
        self._current_key: events.Event | None = None
        # The key that is being dealt with, and the last that has arrived.
        self.keystroke = self._newest = Keystroke()

    def intercepts(self, stroke: Keystroke) -> bool:
        """Whether the key is kept from the widgets and the bindings."""
        return False

    def has_no_use_for(self, stroke: Keystroke) -> bool:
        """A character that is no key of the pane in focus is part of some text."""
        return bool(stroke.character) and stroke.key not in self.screen.active_bindings

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            if not self.screen_stack:
                return  # The app is closing.
            if isinstance(event, events.Key) and event is not self._current_key:
                self._newest = self._newest.followed_by(event)
            self._newest.precedes_a_paste |= isinstance(event, events.Paste)
            if self._current_key not in (None, event):
                self._waiting_keys.append(event)
                return
            self._current_key = event
            # Not yet a coroutine, which a key that quits would leave unawaited.
            work: WorkType[None] = partial(self._pass_on_the_next, self.focused or self.screen)
            self.run_worker(work)
            if isinstance(event, events.Key):
                self.keystroke = self.keystroke.following or self._newest
                if self.intercepts(self.keystroke):
                    return
        await super().on_event(event)

    async def _pass_on_the_next(self, target: Widget) -> None:
        await _drained(self)
        # Once for the key as it bubbles up, and once for what its handlers post.
        for node in 2 * target.ancestors_with_self:
            await _drained(node)
        self._current_key = self._waiting_keys.popleft() if self._waiting_keys else None
        if self._current_key:
            self.post_message(self._current_key)


async def _drained(node: MessagePump) -> None:
    reached = asyncio.Event()
    if node.call_later(reached.set):
        try:
            async with asyncio.timeout(_GIVE_UP_SECONDS):
                await reached.wait()
        except TimeoutError:
            return
