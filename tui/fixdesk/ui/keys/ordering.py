"""An app that deals with each key to the end before it looks at the next."""

import asyncio
from collections import deque
from typing import TypeVar

from textual import events
from textual.app import App
from textual.message_pump import MessagePump
from textual.widget import Widget

from fixdesk.ui.keys.keystrokes import Keystroke

Result = TypeVar("Result")

# Only a widget that was removed meanwhile takes this long.
_GIVE_UP_SECONDS = 1


class OrderedKeysApp(App[Result]):
    """Over a slow link, keys arrive in bursts. Textual would insert a burst's letters at once and
    run its Enter, Tab or Backspace later, which can send another order than the one typed."""

    def __init__(self, *, ansi_color: bool | None = None) -> None:
        super().__init__(ansi_color=ansi_color)
        self._keys_in_line: deque[events.Event] = deque()
        self._key_in_hand: events.Event | None = None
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
            if isinstance(event, events.Key) and event is not self._key_in_hand:
                self._newest = self._newest.followed_by(event)
            if self._key_in_hand not in (None, event):
                self._keys_in_line.append(event)
                return
            self._key_in_hand = event
            self.run_worker(self._pass_on_the_next(self.focused or self.screen))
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
        self._key_in_hand = self._keys_in_line.popleft() if self._keys_in_line else None
        if self._key_in_hand:
            self.post_message(self._key_in_hand)


async def _drained(node: MessagePump) -> None:
    reached = asyncio.Event()
    if node.call_later(reached.set):
        try:
            await asyncio.wait_for(reached.wait(), _GIVE_UP_SECONDS)
        except TimeoutError:
            return
