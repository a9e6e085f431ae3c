"""Keys as rows of help, and as entries of the palette."""

from collections.abc import Callable, Iterable

from textual.app import SystemCommand

from fixdesk import paths
from fixdesk.ui.keys.table import Key
from fixdesk.ui.widgets.dialogs import TextDialog
from fixdesk.ui.widgets.styles import Cells, Ink, fit

KEY_WIDTH = 7
# What 80 columns leave for a key's help and its id.
_ROOM = 66


def row(left: str, right: str, width: int) -> Cells:
    lead = fit(left, width) if len(left) < width else f"{left}\n{' ' * (width + 1)}"
    return [(f" {lead}", Ink.ACCENT), (f"{right}\n", Ink.PLAIN)]


def key_rows(heading: str, keys: Iterable[Key]) -> Cells:
    cells = [(f"\n{heading}\n", Ink.STRONG)]
    for key in keys:
        lead, _ = row(key.shown if key.keys else "", "", KEY_WIDTH)
        gap = _ROOM - len(key.help) - len(key.id)
        space = " " * gap if gap > 0 else "\n" + " " * (KEY_WIDTH + 1 + _ROOM - len(key.id))
        cells += [lead, (key.help, Ink.PLAIN), (f"{space}{key.id}\n", Ink.QUIET)]
    return cells


def help_of(cells: Cells) -> TextDialog:
    (heading, ink), *rest = cells
    example = '[keys]\n book.buy = "B"'
    how = f"Write its id, as shown on the right, in {paths.user_settings()}:\n {example}"
    ending = [("\nTo change a key\n", Ink.STRONG), (f" {how}", Ink.PLAIN)]
    return TextDialog("Help", [(heading.lstrip(), ink), *rest, *ending])


def escape(text: str) -> str:
    """The palette reads an entry's second line as markup."""
    return text.replace("[", r"\[")


def key_command(key: Key, run: Callable[[], object]) -> SystemCommand:
    return SystemCommand(key.help, escape(key.shown), run)
