"""Questions and read-outs that open over the desk."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Button, Static, TextArea

from fixdesk.desk.script import Line
from fixdesk.errors import InputError
from fixdesk.text import counted, printable
from fixdesk.ui.ink import Cells, Ink, styled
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


class PasteDialog(Dialog[list[Line]]):
    """Shows a pasted block, which can be mended before it runs. Templates are spelled out."""

    BINDINGS = [
        Binding("escape", "dismiss([])", "Discard", priority=True),
        Binding("ctrl+s", "run", "Run", priority=True),
    ]

    def __init__(
        self, text: str, read: Callable[[str], list[Line]], in_full: Callable[[str], str]
    ) -> None:
        super().__init__()
        self._text = "\n".join(
            printable(in_full(line.replace("\t", " ").replace("\x01", "|")))
            for line in text.strip().split("\n")
        )
        self._read, self._in_full = read, in_full

    def compose(self) -> ComposeResult:
        with self.box("Pasted lines: nothing has been sent", "Tab edit   Esc discard"):
            yield TextArea(self._text, show_line_numbers=True, compact=True)
            yield Static(id="verdict")
            with Horizontal(classes="answers"):
                yield Button(Content("[y] Run them in order"), id="run", compact=True)
                yield Button(Content("[n] Discard"), id="discard", compact=True)

    def on_mount(self) -> None:
        self.query_one("#discard").focus()
        self._lines()

    def on_text_area_changed(self) -> None:
        self._lines()

    def _lines(self) -> list[Line]:
        verdict = self.query_one("#verdict", Static)
        try:
            lines = self._read(self.query_one(TextArea).text)
        except InputError as error:
            verdict.update(styled(self, [(str(error).split("\n")[0], Ink.BAD)]))
            return []
        words = f"{counted(len(lines), 'line')} to run. It stops at the first that fails."
        verdict.update(styled(self, [(words, Ink.QUIET)]))
        return lines

    def action_run(self) -> None:
        area = self.query_one(TextArea)
        if (whole := "\n".join(map(self._in_full, area.text.split("\n")))) != area.text:
            area.text = whole
        elif (lines := self._lines()) and self.is_current:
            self.dismiss(lines)

    def on_key(self, event: events.Key) -> None:
        if not isinstance(self.focused, TextArea) and event.key in ("y", "n"):
            self.query_one("#run" if event.key == "y" else "#discard", Button).press()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "run":
            self.action_run()
        elif self.is_current:
            self.dismiss([])
