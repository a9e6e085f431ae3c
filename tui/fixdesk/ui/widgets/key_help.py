"""Keys as the user sees them: in the footer, in help and in the palette."""

from collections.abc import Callable, Iterable

from textual.app import SystemCommand
from textual.widget import Widget

from fixdesk import paths
from fixdesk.ui.keys.table import ANYWHERE, BY_ID, KEYS, PALETTE, Key, labelled
from fixdesk.ui.widgets.dialogs import TextDialog
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Cells, Style, fit, wrapped

_ALWAYS = [BY_ID["desk.help"], PALETTE, BY_ID["desk.quit"]]
KEY_WIDTH = 7
# What a dialog leaves of 80.
_COLUMNS = 74


def section_in_focus(focused: Widget | None, usual: str) -> str:
    """A pane's title starts with the name of its section of keys."""
    widgets = focused.ancestors_with_self if focused else []
    titles = (str(each.border_title).split(" ")[0] for each in widgets if isinstance(each, Widget))
    return next((title for title in titles if title in KEYS), usual)


class Footer(Notice):
    def list_keys(self, section: str, *, in_bar: bool) -> None:
        keys = [*KEYS[section], *(KEYS[ANYWHERE] if in_bar else ())]
        pairs = labelled(key for key in keys if key.in_footer)
        pairs += [] if in_bar else [("Esc", "Back")]
        self.show_pairs(pairs, labelled(_ALWAYS if in_bar else _ALWAYS[:1]))

    def show_pairs(self, pairs: list[tuple[str, str]], always: list[tuple[str, str]]) -> None:
        room = self.size.width - sum(map(_width, always))
        while pairs and sum(map(_width, pairs)) > room:
            pairs.pop()
        gap = " " * (room - sum(map(_width, pairs)))
        self.show([*_cells(pairs), (gap, Style.PLAIN), *_cells(always)])


def _width(pair: tuple[str, str]) -> int:
    return len(pair[0]) + len(pair[1]) + 3


def _cells(pairs: list[tuple[str, str]]) -> Cells:
    return [
        cell
        for key, label in pairs
        for cell in ((f" {key} ", Style.MINE), (f"{label} ", Style.QUIET))
    ]


def row(left: str, right: str, width: int) -> Cells:
    lead = fit(left, width) if len(left) < width else f"{left}\n{' ' * (width + 1)}"
    right = f"\n {' ' * width}".join(wrapped(right, _COLUMNS - width))
    return [(f" {lead}", Style.ACCENT), (f"{right}\n", Style.PLAIN)]


def key_rows(heading: str, keys: Iterable[Key]) -> Cells:
    cells = [(f"\n{heading}\n", Style.STRONG)]
    for key in keys:
        cells += row(key.shown if key.keys else "", key.help, KEY_WIDTH)
    return cells


def help_of(cells: Cells) -> TextDialog:
    (heading, style), *rest = cells
    how = f"Write it under [keys] in {paths.user_settings()}.\n"
    how += " The manual's reference/keys.md names each action."
    ending = [("\nTo change a key\n", Style.STRONG), (f" {how}", Style.PLAIN)]
    return TextDialog("Help", [(heading.lstrip(), style), *rest, *ending])


def escape(text: str) -> str:
    """The palette reads an entry's second line as markup."""
    return text.replace("[", r"\[")


def key_command(key: Key, run: Callable[[], object]) -> SystemCommand:
    return SystemCommand(key.help, escape(key.shown), run)
