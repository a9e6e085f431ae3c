"""Questions and read-outs that open over the desk."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.geometry import Region
from textual.message import Message
from textual.screen import ModalScreen
from textual.strip import Strip
from textual.widgets import Static

from fixdesk.text import printable
from fixdesk.ui.keys.keystrokes import BURST_SECONDS, NEXT_LETTER_SECONDS, Keystroke, OrderedKeysApp
from fixdesk.ui.keys.table import BY_ID, CONFIRM, spelled
from fixdesk.ui.widgets.styles import Cells, Style, styled

Answer = TypeVar("Answer")

YES = "y"
_SCROLLS = {"up": -1, "down": 1, "pageup": -10, "pagedown": 10}


class Dialog(ModalScreen[Answer]):
    def box(self, title: str, hint: str = "") -> Vertical:
        box = Vertical(classes="dialog")
        box.border_title = Content(printable(title))
        box.border_subtitle = Content(hint)
        return box


class TextDialog(Dialog[None]):
    BINDINGS = [Binding("escape,enter,q", "dismiss"), BY_ID["desk.help"].binding("dismiss")]
    AUTO_FOCUS = "VerticalScroll"

    def __init__(self, title: str, cells: Cells) -> None:
        super().__init__()
        self._title, self._cells = title, cells

    def compose(self) -> ComposeResult:
        with self.box(self._title, "↑↓ scroll   Esc close"), VerticalScroll():
            yield Static(styled(self, self._cells))


class _Button(Static):
    """It takes no focus, so no key can press it."""

    @dataclass
    class Clicked(Message):
        key: str
        at: float

    def on_click(self, event: events.Click) -> None:
        # The second half of a double click was aimed at what stood here before.
        if event.chain == 1:
            self.post_message(self.Clicked(self.name or "", event.time))


class _Hint(Static):
    drawn_at = math.inf

    def render_lines(self, crop: Region) -> list[Strip]:
        self.drawn_at = min(self.drawn_at, time.monotonic())
        return super().render_lines(crop)


class Question(Dialog[str]):
    """Each answer is a letter and its words. The last is the safe one, which Esc gives.

    A strict question takes nothing that can be typed or pasted, not even for no, since the rest of
    the text would land behind it. It takes the confirm key, Esc and clicks, and a letter only marks
    one of several answers. Any question turns strict once text is typed into it.
    """

    AUTO_FOCUS = ""

    def __init__(
        self, title: str, cells: Cells, answers: Sequence[tuple[str, str]], *, live: bool = False
    ) -> None:
        super().__init__(classes="-live" if live else "")
        self._title, self._cells, self._answers = title, cells, dict(answers)
        *self._acting, self._safe = self._answers
        self._marked, self._is_strict = self._safe, live
        self._hint = _Hint()

    def compose(self) -> ComposeResult:
        with self.box(self._title):
            yield from self.compose_body()
            with Horizontal(classes="answers"):
                yield from (_Button(name=key) for key in self._answers)
            yield self._hint

    def compose_body(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            yield Static(styled(self, self._cells))

    def can_act(self) -> bool:
        """Asked just before any answer but the safe one is given."""
        return True

    def on_mount(self) -> None:
        self.show_keys()

    def on_screen_resume(self) -> None:
        """Another dialog may have covered it until now."""
        self._hint.drawn_at = max(self._hint.drawn_at, time.monotonic())

    def show_keys(self, note: str = "") -> None:
        confirm = spelled(CONFIRM.keys[0], "Ctrl+") if CONFIRM.keys else "Click"
        keys = {key: key for key in self._answers}
        if self._is_strict:
            keys[self._safe] = "Esc"
            if len(self._acting) == 1:
                keys[self._acting[0]] = confirm
            else:
                note = f"{note} Mark one with its letter, then press {confirm}.".lstrip()
        for button in self.query(_Button):
            key = button.name or ""
            is_marked = key == self._marked and keys[key] == key
            button.update(
                Content(f"{'▸' if is_marked else ' '}[{keys[key]}] {self._answers[key]} ")
            )
            button.set_class(is_marked, "-marked")
        self._hint.update(styled(self, [(note, Style.WARNING)]))

    def turn_strict(self, note: str = "") -> None:
        self._is_strict = True
        self.show_keys(note)

    def on_key(self, event: events.Key) -> None:
        assert isinstance(self.app, OrderedKeysApp)
        stroke = self.app.keystroke
        if stroke.key == "escape":
            self._answer(self._safe)
        elif stroke.key in CONFIRM.keys:
            self.run_worker(self._confirm(stroke))
        elif self.focused or stroke.key == "tab":
            return
        elif stroke.key in ("left", "right"):
            keys = [*self._answers]
            step = 1 if stroke.key == "right" else -1
            self._marked = keys[(keys.index(self._marked) + step) % len(keys)]
            self.show_keys()
        elif stroke.key in _SCROLLS:
            for body in self.query(VerticalScroll):
                body.scroll_relative(y=_SCROLLS[stroke.key], animate=False)
        elif stroke.is_text:
            self._take_text(stroke)
        else:
            return
        event.stop()

    def _take_text(self, stroke: Keystroke) -> None:
        key = self._marked if stroke.key == "enter" else stroke.key
        if not self._is_strict and key in self._answers and stroke.at > self._hint.drawn_at:
            self.run_worker(self._answer_unless_a_word_follows(key, stroke))
        elif self._is_strict and len(self._acting) > 1 and stroke.key in self._acting:
            self._marked = key
            self.show_keys()
        else:
            self.turn_strict("Typing does not answer this.")

    async def _answer_unless_a_word_follows(self, key: str, stroke: Keystroke) -> None:
        following = await stroke.next_within(NEXT_LETTER_SECONDS)
        if self._is_strict or (following and following.is_text):
            self.turn_strict("Typing does not answer this.")
        else:
            self._answer(key)

    async def _confirm(self, stroke: Keystroke) -> None:
        key = self._acting[0] if len(self._acting) == 1 else self._marked
        if stroke.at < self._hint.drawn_at or stroke.gap < BURST_SECONDS or await stroke.is_held():
            self.turn_strict("That came too soon, or was held. Wait a second, and press it again.")
        elif key == self._safe:
            self.turn_strict()
        else:
            self._answer(key)

    @on(_Button.Clicked)
    def _take_click(self, click: _Button.Clicked) -> None:
        if click.at > self._hint.drawn_at:
            self._answer(click.key)

    def _answer(self, key: str) -> None:
        if self.is_active and (key == self._safe or self.can_act()):
            self.dismiss(key)
