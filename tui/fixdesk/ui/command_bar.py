"""The command bar, and the status line above it."""

import contextlib
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.suggester import Suggester
from textual.widgets import Input, Static
from textual.widgets.input import Selection

from fixdesk import paths
from fixdesk.desk.lines.cancel_scope import further_reach, mass_cancel_for
from fixdesk.errors import FixdeskError
from fixdesk.fix.masking import Masker
from fixdesk.lines.commands import Request
from fixdesk.lines.templates import blank_names, blanks_in
from fixdesk.lines.words import MAX_LINE_LENGTH, Words
from fixdesk.text import printable
from fixdesk.ui.completion import completions, last_word
from fixdesk.ui.controller import Controller, ScreenVerb
from fixdesk.ui.keys.keystrokes import REPEAT_SECONDS
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Cells, Style, wrapped_fields


class _Completer(Suggester):
    def __init__(self, complete: Callable[[str], list[str]]) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self._complete = complete

    async def get_suggestion(self, value: str) -> str | None:
        stem, found = last_word(value), self._complete(value)
        if not stem or len(found) != 1 or not found[0].lower().startswith(stem.lower()):
            return None  # A suggestion can only add to the line, and not open a quote.
        return value + printable(found[0][len(stem) :])


LINES_REMEMBERED = 500


class History:
    """A line with a secret in it is not kept."""

    def __init__(self, path: Path, masker: Masker) -> None:
        self._path, self._masker = path, masker
        self.lines: list[str] = []
        with contextlib.suppress(OSError):
            stored = path.read_text("utf-8", "replace").splitlines()[-LINES_REMEMBERED:]
            self.lines = [line for line in stored if masker.typed(line) == line]

    def add(self, line: str) -> None:
        if self._masker.typed(line) != line or self.lines[-1:] == [line]:
            return
        self.lines = [*self.lines, line][-LINES_REMEMBERED:]
        # Losing the history is no reason to hold up an order.
        with contextlib.suppress(OSError, UnicodeError):
            paths.replace_file(self._path, "".join(f"{each}\n" for each in self.lines))


class LineInput(Input):
    BINDINGS = bindings("Command bar")

    def __init__(self, bar: "CommandBar") -> None:
        super().__init__(
            id="line",
            compact=True,
            select_on_focus=False,
            max_length=MAX_LINE_LENGTH + 1,
            suggester=_Completer(bar.complete),
        )
        self.cursor_blink = False
        self._bar = bar
        self._steps_back = 0
        self._unsent = ""

    def put(self, line: str, *, selected: bool = False) -> None:
        """Typing replaces a selected line; an arrow key starts editing it."""
        self.value = line
        self.cursor_position = len(line)
        if selected:
            self.select_all()

    def select_a_blank(self) -> bool:
        """The next one, if the line has any, so that typing fills it."""
        blanks = blanks_in(self.value)
        ahead = [each for each in blanks if each.start() >= self.cursor_position]
        if blanks:
            self.selection = Selection(*(ahead or blanks)[0].span())
        return bool(blanks)

    def take(self) -> str:
        line, self.value, self._steps_back = self.value, "", 0
        return line

    def action_recall(self, direction: int) -> None:
        lines = self._bar.history.lines
        if not self._steps_back:
            self._unsent = self.value
        self._steps_back = max(min(self._steps_back - direction, len(lines)), 0)
        self.put(lines[-self._steps_back] if self._steps_back else self._unsent)

    def action_complete(self) -> None:
        if not self._bar.verb_of(self.value) and self.select_a_blank():
            return
        if not self.value or not self.selection.is_empty:
            self.screen.focus_next()
        elif found := self._bar.complete(self.value):
            stem = last_word(self.value)
            letters = takewhile(lambda each: len(set(each)) == 1, zip(*found, strict=False))
            word = "".join(each[0] for each in letters)
            if len(word) >= len(stem):
                ending = " " if len(found) == 1 and not word.endswith("=") else ""
                self.put(self.value.removesuffix(stem) + printable(word) + ending)
            self._bar.show_hint([("  ".join(found[:30]), Style.ACCENT)] if len(found) > 1 else [])

    def _on_paste(self, event: events.Paste) -> None:
        event.prevent_default()
        event.stop()
        text = event.text.strip("\r\n")
        if "\n" in text or "\r" in text:
            self._bar.controller.paste(text)
        else:
            self.replace(printable(text.replace("\x01", "|").replace("\t", " ")), *self.selection)


class CommandBar(Vertical):
    def __init__(
        self,
        history: Path,
        masker: Masker,
        controller: Callable[[], Controller],
        on_empty_line: Callable[[], None],
    ) -> None:
        super().__init__(id="command-bar")
        self.history, self._masker = History(history, masker), masker
        self._controller, self._on_empty_line = controller, on_empty_line
        self.input = LineInput(self)
        self._status = Notice(id="status")
        self._said: Cells = []
        self._placed = ""
        self._hinted = ""

    @property
    def controller(self) -> Controller:
        return self._controller()

    def compose(self) -> ComposeResult:
        yield self._status
        yield Horizontal(Static("❯", id="prompt"), self.input)

    def complete(self, line: str) -> list[str]:
        return completions(line, self.controller.desk, self.controller.verbs)

    def say(self, text: str, style: Style) -> None:
        self._said = [(text, style)]
        self._show([])

    def say_unless_hinting(self, text: str, style: Style) -> None:
        """A spinner must not wipe the preview of the line that is being typed."""
        self._said = [(text, style)]
        if not (self._hinted and self._hinted == self.input.value):
            self._show([])

    def show_hint(self, cells: Cells) -> None:
        self._hinted = self.input.value if cells else ""
        self._show(cells)

    def _show(self, hint: Cells) -> None:
        self._status.set_class(bool(hint), "-hinting")
        self._status.show(hint or self._said)

    def offer(self, line: str, *, selected: bool) -> None:
        self._placed = line
        self.input.put(printable(line), selected=selected)
        self.input.focus()

    def propose(self, line: str) -> None:
        """As if the user had typed it, so with its preview."""
        self._placed = ""
        self.input.put(printable(line))
        self.input.select_a_blank()
        self.input.focus()

    def withdraw(self) -> bool:
        """Take back an offered line, unless the user has made it their own. True if now empty."""
        if self.input.value == self._placed:
            self.input.value = ""
        return not self.input.value

    def drop_typing(self) -> None:
        if self.input.has_focus:
            self.input.take()

    def give_back(self, line: str) -> None:
        if not self.input.value and self.input.has_focus and self._masker.typed(line) == line:
            self._placed = line
            self.input.put(line, selected=True)
            if not self.verb_of(line):
                self.input.select_a_blank()

    async def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        # A case offers line after line, and a refused one comes back, for a held Enter to send.
        is_untyped = self.input.value in ("", self._placed)
        if is_untyped and await self.controller.app.keystroke.is_held(REPEAT_SECONDS):
            return
        if self.input.value == f"{self._placed.rstrip()}halt":
            # Typed in haste, onto the end of a line that a key had put here.
            self.input.value = "halt"
        if line := self.input.take().strip():
            self.history.add(line)
            self.controller.run(line)
        else:
            self._on_empty_line()

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        if self.input.value != self._hinted or not self._hinted:
            self.show_hint([] if self.input.value == self._placed else self._hint(self.input.value))

    def verb_of(self, line: str) -> ScreenVerb | None:
        return self.controller.verbs.get(_first_word(line))

    def _hint(self, line: str) -> Cells:
        """The outgoing FIX once the line is whole, and its usage until then."""
        if screen_verb := self.verb_of(line):
            return _meaning(screen_verb, line)
        if (verb := self.controller.desk.profile.language.verbs.get(_first_word(line))) is None:
            return []
        if names := blank_names(line):
            key = key_of("bar.complete")
            return [(f"Fill in {', '.join(names)}. {key} goes to the next blank.", Style.ACCENT)]
        usage: Cells = [(verb.usage, Style.QUIET)]
        try:
            command = self.controller.parse(line)
        except FixdeskError:
            return usage
        desk = self.controller.desk
        wider = further_reach(desk.profile, desk.blotter, command) if command else []
        request = (command and mass_cancel_for(desk.profile, command)) or command
        if not isinstance(request, Request):
            return [(printable(each), Style.WARNING) for each in wider] or usage
        try:
            draft = desk.preview(request)
        except FixdeskError as error:
            return [(str(error), Style.WARNING)]
        draft.warnings += wider
        fields = wrapped_fields(self._masker.shown(draft.fields), self._status.size.width)
        warnings = self._masker.typed("".join(f"{printable(each)}\n" for each in draft.warnings))
        return [(warnings, Style.WARNING), (fields, Style.QUIET)]


def _first_word(line: str) -> str:
    return next(iter(line.lower().split()), "")


def _meaning(verb: ScreenVerb, line: str) -> Cells:
    if verb.stands_for:
        with contextlib.suppress(FixdeskError):
            words = Words(line)
            words.take("the command")
            return [(verb.stands_for(words), Style.STRONG)]
    return [(verb.usage, Style.QUIET)]
