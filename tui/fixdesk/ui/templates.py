"""Templates on the screen. Using one only puts its line in the command bar, to be read first."""

import contextlib
from collections.abc import Sequence
from functools import partial

from textual.app import ComposeResult
from textual.binding import Binding

from fixdesk.desk.lines.templates import Templates, check_savable
from fixdesk.errors import InputError
from fixdesk.fix.masking import Masker
from fixdesk.lines.commands import ScreenWord
from fixdesk.lines.templates import blank_names
from fixdesk.lines.words import Words, quote
from fixdesk.text import printable
from fixdesk.ui.controller import Controller, ScreenVerb
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.dialogs import YES, Dialog, Question
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit

_ACTIONS = ("save", "list", "delete")


def saved_lines(masker: Masker) -> dict[str, str]:
    """For hints, which a broken file must not spoil: using a template says what is wrong."""
    with contextlib.suppress(InputError):
        return {name: masker.typed(line) for name, line in Templates().lines.items()}
    return {}


class TemplateVerbs:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._masker = controller, controller.desk.profile.masker
        self._language = controller.desk.profile.language

    def table(self) -> dict[ScreenWord, ScreenVerb]:
        return {
            ScreenWord.USE: ScreenVerb(
                "use TEMPLATE [VALUE…]",
                "Put a template's line in the command bar",
                self._use,
                partial(_after_use, self._masker),
                lambda words: Templates().spell_out(words, self._language),
            ),
            ScreenWord.TEMPLATE: ScreenVerb(
                "template save NAME LINE|list|delete NAME",
                "Keep an order line; {qty} leaves a blank",
                self._manage,
                partial(_after_template, self._masker),
            ),
        }

    async def _use(self, words: Words) -> str | None:
        if not words:
            return await self._list()
        self._controller.bar.propose(Templates().spell_out(words, self._language))
        return None

    async def _manage(self, words: Words) -> str | None:
        action = words.choice("what to do", _ACTIONS) if words else "list"
        if action == "list":
            words.finish()
            return await self._list()
        name = words.take("the template's name")
        if action == "delete":
            words.finish()
            return f"Deleted {name}, which was: {self._masker.typed(Templates().delete(name))}"
        if not words:
            raise words.error_ahead("the order line is missing, such as: buy {qty} XYZ @ {price}")
        return await self._save(name, words.rest_as_typed())

    async def _save(self, name: str, line: str) -> str:
        check_savable(name, line, self._language, self._masker)
        if (old := saved_lines(self._masker).get(name, line)) != line:
            cells = [(f"Now: {old}\n", Style.PLAIN), (f"New: {line}", Style.STRONG)]
            question = Question(f"Replace {name}?", cells, [(YES, "Replace it"), ("n", "Keep it")])
            if await self._controller.ask(question) != YES:
                return f"{name} is as it was."
        Templates().save(name, line, self._language)
        usage = " ".join(["use", name, *(each.upper() for each in blank_names(line))])
        return f"Saved, and nothing was sent. To call it up, type: {usage}"

    async def _list(self) -> str | None:
        lines = {name: self._masker.typed(line) for name, line in Templates().lines.items()}
        match await self._controller.app.push_screen_wait(TemplateList(lines)):
            case ("use", name):
                self._controller.run(f"use {quote(name)}")
            case ("delete", name):
                self._controller.bar.propose(f"template delete {quote(name)}")
        return None


def _after_use(masker: Masker, before: Sequence[str]) -> list[str]:
    if not before:
        return list(saved_lines(masker))
    given = [word.partition("=")[0] for word in before[1:]]
    names = blank_names(saved_lines(masker).get(before[0], ""))
    unnamed = [name for name in names if name not in given]
    return [f"{name}=" for name in unnamed[sum("=" not in word for word in before[1:]) :]]


def _after_template(masker: Masker, before: Sequence[str]) -> list[str]:
    if not before:
        return list(_ACTIONS)
    return list(saved_lines(masker)) if [word.lower() for word in before] == ["delete"] else []


class _Lines(Rows[tuple[str, str]]):
    def cells(self, row: tuple[str, str], width: int) -> Cells:
        widest = max(len(name) for name, _ in self.rows)
        return [(fit(row[0], widest + 2), Style.ACCENT), (printable(row[1]), Style.PLAIN)]


class TemplateList(Dialog[tuple[str, str] | None]):
    BINDINGS = [
        Binding("escape,q", "dismiss(None)"),
        Binding("enter", "choose('use')"),
        Binding("x,delete", "choose('delete')"),
    ]
    AUTO_FOCUS = "#templates"

    def __init__(self, lines: dict[str, str]) -> None:
        super().__init__()
        self._lines, self._list = lines, _Lines("", "templates")
        self._list.when_empty = (
            f"No templates yet. Press {key_of('ticket.save_template')} in the ticket, or type:\n"
            "template save NAME buy {qty} XYZ @ {price}"
        )

    def compose(self) -> ComposeResult:
        keys = "Enter to the command bar   x delete   " * bool(self._lines)
        with self.box("Templates", f"{keys}Esc close"):
            yield self._list

    def on_mount(self) -> None:
        self._list.show(list(self._lines.items()))

    def action_choose(self, action: str) -> None:
        if self.is_current:
            self.dismiss((action, self._list.selected[0]) if self._list.selected else None)
