"""Questions and read-outs that open over the desk."""

from collections.abc import Sequence
from typing import TypeVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Button, Static

from fixdesk.text import printable
from fixdesk.ui.ink import Cells, styled
from fixdesk.ui.keys import BY_ID

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer]):
    def box(self, title: str, hint: str = "") -> Vertical:
        box = Vertical(classes="dialog")
        box.border_title = Content(printable(title))
        box.border_subtitle = Content(hint)
        return box


class TextDialog(Dialog[None]):
    BINDINGS = [Binding("escape,enter,q", "dismiss"), BY_ID["desk.help"].binding("dismiss")]

    def __init__(self, title: str, cells: Cells) -> None:
        super().__init__()
        self._title, self._cells = title, cells

    def compose(self) -> ComposeResult:
        with self.box(self._title, "↑↓ scroll   Esc close"), VerticalScroll():
            yield Static(styled(self, self._cells))


class Question(Dialog[str]):
    """Each answer is a key and its words. The last is the safe one, which Enter and Esc give."""

    def __init__(
        self, title: str, cells: Cells, answers: Sequence[tuple[str, str]], classes: str = ""
    ) -> None:
        super().__init__(classes=classes)
        self._title, self._cells, self._answers = title, cells, dict(answers)

    def compose(self) -> ComposeResult:
        with self.box(self._title):
            with VerticalScroll(can_focus=False):
                yield Static(styled(self, self._cells))
            with Horizontal(classes="answers"):
                for key, words in self._answers.items():
                    yield Button(Content(f"[{key}] {words}"), name=key, compact=True)

    def on_mount(self) -> None:
        self.query(Button).last().focus()

    def on_key(self, event: events.Key) -> None:
        if event.key in (*self._answers, "escape"):
            event.stop()
            self._answer(event.key if event.key in self._answers else [*self._answers][-1])
        elif event.key in ("left", "right"):
            self.focus_previous() if event.key == "left" else self.focus_next()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self._answer(event.button.name or "")

    def _answer(self, key: str) -> None:
        if self.is_current:
            self.dismiss(key)
