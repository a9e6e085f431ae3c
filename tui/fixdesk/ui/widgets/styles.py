"""Styled text. All of it is built here from plain strings, so none is read as markup."""

import re
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import lru_cache
from textwrap import wrap

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.color import Color as RichColor
from rich.style import Style as RichStyle
from textual.app import App
from textual.color import Color
from textual.content import Content
from textual.widget import Widget

from fixdesk.lines.commands import Side, Status
from fixdesk.text import printable


class Style(Enum):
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
    LIVE = "live"


Cells = list[tuple[str, Style]]

SIDE_STYLES = {Side.BUY: Style.BUY, Side.SELL: Style.SELL, None: Style.PLAIN}
STATUS_STYLES = dict.fromkeys(Status, Style.QUIET) | {
    Status.WORKING: Style.STRONG,
    Status.PARTIAL: Style.ACCENT,
    Status.FILLED: Style.GOOD,
    Status.REJECTED: Style.BAD,
    Status.UNKNOWN: Style.BAD,
    Status.PENDING: Style.WARNING,
    Status.SUSPENDED: Style.WARNING,
}


_COLOURS = {style: style.value for style in Style} | {
    Style.MINE: "warning",
    Style.PLAIN: "",
    Style.STRONG: "",
}
_BOLD = (Style.STRONG, Style.BAD, Style.ACCENT, Style.MINE, Style.LIVE)
# The class of a widget whose own colours must hold, such as the header of a live profile.
BANNER = "-banner"
LONGEST_VALUE = 4000
_LAST_FIGURE = re.compile(r"[≈+-]*\d[\d.,/+]*$")


def styles_of(widget: Widget) -> Mapping[Style, RichStyle]:
    """For rows that are drawn a line at a time."""
    return _styles(widget.app, widget.app.theme)


@lru_cache(maxsize=4)
def _styles(app: App[object], theme: str) -> Mapping[Style, RichStyle]:
    colours = app.available_themes[theme].variables

    def colour(name: str) -> RichColor | None:
        return Color.parse(colours[f"desk-{name}"]).rich_color if name else None

    styles = {
        style: RichStyle(color=colour(name), bold=style in _BOLD or None)
        for style, name in _COLOURS.items()
    }
    if app.no_color:
        styles[Style.QUIET] += RichStyle(dim=True)
    # Reversed, so that it stays a badge under the cursor, and where there is no colour.
    styles[Style.LIVE] += RichStyle(bgcolor=colour("on-live"), reverse=True)
    return styles


def styled(widget: Widget, cells: Iterable[tuple[str, Style]]) -> Content:
    """Text that may wrap, keeps its line breaks, and follows a change of theme."""
    parts = []
    for words, style in cells:
        colour = _COLOURS[style] and not widget.has_class(BANNER) and f"$desk-{_COLOURS[style]}"
        dim = "dim" if style is Style.QUIET and widget.app.no_color else ""
        written = " ".join(filter(None, [colour or "", "bold" * (style in _BOLD), dim]))
        parts.append(("\n".join(map(printable, words.split("\n"))), written))
    return Content.assemble(*parts)


def cut(text: str, width: int) -> str:
    """At most `width` cells. A figure goes whole, as its first digits could pass for another."""
    if cell_len(text) <= width:
        return text
    return _LAST_FIGURE.sub("", set_cell_size(text, width - 1)) + "…" if width > 0 else ""


def fit(text: str, width: int, *, right: bool = False) -> str:
    """Exactly `width` cells."""
    text = cut(printable(text), width)
    spare = width - cell_len(text)
    return " " * spare + text if right else text + " " * spare


def wrapped(text: str, width: int) -> list[str]:
    if len(text) > LONGEST_VALUE:
        text = f"{text[:LONGEST_VALUE]}… and {len(text) - LONGEST_VALUE} more characters"
    text, width = printable(text), max(width, 8)
    if cell_len(text) <= width:
        return [text]
    lines = wrap(text, width, break_on_hyphens=False)
    return [piece for line in lines for piece in chop_cells(line, width)] or [""]


def packed(pieces: Iterable[Cells], width: int) -> list[Cells]:
    """Pieces side by side, each whole on its row."""
    rows, room = [Cells()], width
    for piece in pieces:
        length = sum(cell_len(text) for text, _ in piece)
        if rows[-1] and length > room:
            rows.append([])
            room = width
        rows[-1] += [*piece, (" ", Style.PLAIN)] if length < room else piece
        room -= length + 1
    return rows


def wrapped_fields(fields: str, width: int) -> str:
    """Broken between fields, so that `38=5` is never read as `8=5`."""
    lines = [""]
    for field in fields.split("|"):
        if lines[-1] and cell_len(lines[-1] + field) >= width:
            lines.append("")
        lines[-1] += f"{field}|"
    return "\n".join(lines).removesuffix("|")
