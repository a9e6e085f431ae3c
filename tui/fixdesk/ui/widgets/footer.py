"""The bottom row: the keys of the pane in focus, as many as fit."""

from textual.widget import Widget

from fixdesk.ui.header import Notice
from fixdesk.ui.keys.table import ANYWHERE, BY_ID, KEYS, PALETTE, labelled
from fixdesk.ui.widgets.styles import Cells, Ink

_ALWAYS = [BY_ID["desk.help"], PALETTE, BY_ID["desk.quit"]]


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
        self.show([*_cells(pairs), (gap, Ink.PLAIN), *_cells(always)])


def _width(pair: tuple[str, str]) -> int:
    return len(pair[0]) + len(pair[1]) + 3


def _cells(pairs: list[tuple[str, str]]) -> Cells:
    return [
        cell for key, label in pairs for cell in ((f" {key} ", Ink.MINE), (f"{label} ", Ink.QUIET))
    ]
