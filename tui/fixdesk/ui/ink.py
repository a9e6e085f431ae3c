"""Styled text. All of it is built here from plain strings, so none is read as markup."""

from collections.abc import Iterable, Mapping
from enum import Enum
from functools import lru_cache

from rich.cells import cell_len, set_cell_size
from rich.style import Style
from rich.text import Text
from textual.widget import Widget

from fixdesk.text import printable
from fixdesk.trading.commands import Side, Status


class Ink(Enum):
    PLAIN = "plain"
    QUIET = "quiet"
    STRONG = "strong"
    BUY = "buy"
    SELL = "sell"
    GOOD = "good"
    BAD = "bad"
    WARNING = "warning"
    ACCENT = "accent"
    MINE = "mine"


Cells = list[tuple[str, Ink]]

SIDE_INKS = {Side.BUY: Ink.BUY, Side.SELL: Ink.SELL, None: Ink.PLAIN}
STATUS_INKS = dict.fromkeys(Status, Ink.QUIET) | {
    Status.WORKING: Ink.STRONG,
    Status.PARTIAL: Ink.ACCENT,
    Status.FILLED: Ink.GOOD,
    Status.REJECTED: Ink.BAD,
    Status.UNKNOWN: Ink.BAD,
    Status.PENDING: Ink.WARNING,
    Status.SUSPENDED: Ink.WARNING,
}


def styles_of(widget: Widget) -> Mapping[Ink, Style]:
    colours = widget.app.theme_variables
    names = ("text-primary", "text-success", "text-error", "text-warning")
    return _styles(*(colours.get(name, "") for name in names))


@lru_cache(maxsize=8)
def _styles(*colours: str) -> Mapping[Ink, Style]:
    blue, green, red, amber = (
        Style(color=colour[:7] if colour.startswith("#") else fallback)
        for colour, fallback in zip(colours, ("blue", "green", "red", "yellow"), strict=True)
    )
    bold = Style(bold=True)
    return {
        Ink.PLAIN: Style(),
        Ink.QUIET: Style(dim=True),
        Ink.STRONG: bold,
        Ink.BUY: blue,
        Ink.SELL: red,
        Ink.GOOD: green,
        Ink.BAD: red + bold,
        Ink.WARNING: amber,
        Ink.ACCENT: blue + bold,
        Ink.MINE: amber + bold,
    }


def styled(widget: Widget, cells: Iterable[tuple[str, Ink]]) -> Text:
    """Text that may wrap, and keeps its line breaks."""
    styles, text = styles_of(widget), Text()
    for words, ink in cells:
        text.append("\n".join(map(printable, words.split("\n"))), styles[ink])
    return text


def fit(text: str, width: int, *, right: bool = False) -> str:
    """Exactly `width` cells. A cut is always marked, so no figure can pass for a shorter one."""
    text = printable(text)
    spare = width - cell_len(text)
    if spare < 0:
        return set_cell_size(text, width - 1) + "…" if width > 0 else ""
    return " " * spare + text if right else text + " " * spare


def wrapped_fields(fields: str, width: int) -> str:
    """Broken between fields, so that `38=5` is never read as `8=5`."""
    lines = [""]
    for field in fields.split("|"):
        if lines[-1] and cell_len(lines[-1] + field) >= width:
            lines.append("")
        lines[-1] += f"{field}|"
    return "\n".join(lines).removesuffix("|")
