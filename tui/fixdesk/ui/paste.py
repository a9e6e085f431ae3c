"""A pasted block of lines, shown before any of it runs."""

import contextlib

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Button, Static, TextArea

from fixdesk.desk.script import Line, read_script
from fixdesk.desk.templates import spelled_out
from fixdesk.errors import InputError
from fixdesk.text import counted, printable
from fixdesk.ui.dialogs import Dialog
from fixdesk.ui.ink import Ink, styled
from fixdesk.venue.profile import Profile


class PasteDialog(Dialog[list[Line]]):
    """The block can be mended here. Templates are spelled out."""

    BINDINGS = [
        Binding("escape", "dismiss([])", "Discard", priority=True),
        Binding("ctrl+s", "run", "Run", priority=True),
    ]

    def __init__(self, text: str, profile: Profile) -> None:
        super().__init__()
        self._text = "\n".join(
            printable(_in_full(line.replace("\t", " ").replace("\x01", "|")))
            for line in text.strip().split("\n")
        )
        self._profile = profile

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
            lines = read_script(self.query_one(TextArea).text, "line ", self._profile)
        except InputError as error:
            verdict.update(styled(self, [(str(error).split("\n")[0], Ink.BAD)]))
            return []
        words = f"{counted(len(lines), 'line')} to run. It stops at the first that fails."
        verdict.update(styled(self, [(words, Ink.QUIET)]))
        return lines

    def action_run(self) -> None:
        area = self.query_one(TextArea)
        if (whole := "\n".join(map(_in_full, area.text.split("\n")))) != area.text:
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


def _in_full(line: str) -> str:
    """A `use` line that cannot be spelled out stays, and reading it says why."""
    with contextlib.suppress(InputError):
        return spelled_out(line)
    return line
