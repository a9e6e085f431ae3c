"""A pasted block of lines, shown before any of it runs."""

import contextlib

from textual.app import ComposeResult
from textual.widgets import Static, TextArea

from fixdesk.desk.desk import Desk
from fixdesk.desk.lines.templates import spelled_out
from fixdesk.desk.scripts.script import Line, read_script
from fixdesk.errors import InputError
from fixdesk.lines.parser import Language
from fixdesk.text import counted, printable
from fixdesk.ui.widgets.dialogs import YES, Question
from fixdesk.ui.widgets.styles import Style, styled


class PasteDialog(Question):
    """The block can be mended here. Templates are spelled out."""

    def __init__(self, text: str, desk: Desk) -> None:
        answers = [(YES, "Run them in order"), ("n", "Discard")]
        super().__init__("Pasted lines: nothing has been sent", [], answers, live=desk.profile.live)
        self._text = "\n".join(
            printable(_in_full(line.replace("\t", " ").replace("\x01", "|"), desk.profile.language))
            for line in text.strip().split("\n")
        )
        self._desk = desk
        self.lines: list[Line] = []

    def compose_body(self) -> ComposeResult:
        yield TextArea(self._text, show_line_numbers=True, compact=True)
        yield Static(id="verdict")

    def on_mount(self) -> None:
        self.query_one(".dialog").border_subtitle = "Tab edit   Esc discard"
        self._read()

    def on_descendant_focus(self) -> None:
        self.turn_strict()

    def on_text_area_changed(self) -> None:
        self._read()

    def _read(self) -> None:
        try:
            self.lines = read_script(self.query_one(TextArea).text, "line ", self._desk.profile)
            words = f"{counted(len(self.lines), 'line')} to run. It stops at the first that fails."
            verdict = (words, Style.QUIET)
        except InputError as error:
            self.lines, verdict = [], (str(error).split("\n")[0], Style.BAD)
        self.query_one("#verdict", Static).update(styled(self, [verdict]))

    def can_act(self) -> bool:
        area = self.query_one(TextArea)
        language = self._desk.profile.language
        whole = "\n".join(_in_full(line, language) for line in area.text.split("\n"))
        if whole != area.text:
            area.text = whole
            return False
        self._read()
        return bool(self.lines)


def _in_full(line: str, language: Language) -> str:
    """A `use` line that cannot be spelled out stays, and reading it says why."""
    with contextlib.suppress(InputError):
        return spelled_out(line, language)
    return line
