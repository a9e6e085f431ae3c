"""A pane of rows with a cursor, which draws only the rows in view."""

from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from fixdesk.text import printable
from fixdesk.ui.widgets.lines import Lines
from fixdesk.ui.widgets.styles import Cells, Ink, cut, fit, styles_of

Row = TypeVar("Row")


def strip_of(widget: Widget, cells: Cells, width: int, base: Style) -> Strip:
    styles = styles_of(widget)
    strip = Strip([Segment(printable(text), base + styles[ink]) for text, ink in cells])
    if strip.cell_length > width > 0:
        kept = cell_len(cut(strip.text, width)) - 1
        strip = Strip.join([strip.crop(0, kept), Strip([Segment("…", base)])])
    return strip.adjust_cell_length(width, base)


def cursor_style(widget: Widget) -> Style:
    """Reversed where there is no colour to show it with."""
    if widget.app.no_color:
        return Style(reverse=True)
    return Style(bgcolor=widget.get_component_rich_style("pane--cursor").bgcolor)


class Rows(Lines, ScrollView, Generic[Row], can_focus=True):
    """A subclass says what its rows are, and how one looks."""

    COMPONENT_CLASSES = {"pane--cursor"}
    BINDINGS = [
        Binding("up", "move_cursor(-1)", show=False),
        Binding("down", "move_cursor(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", "move_cursor(-1000000000)", show=False),
        Binding("end", "move_cursor(1000000000)", show=False),
    ]
    when_empty = ""
    always_shows_cursor = False

    def __init__(self, title: str, id: str) -> None:
        super().__init__(id=id, classes="pane")
        self.border_title = title
        self.rows: Sequence[Row] = ()
        self.cursor = 0
        self._drawn: Hashable = None

    def state(self) -> Hashable:
        """Changes whenever the rows must be drawn again."""
        return None

    def build(self) -> Sequence[Row]:
        return self.rows

    def cells(self, row: Row, width: int) -> Cells:
        return [(str(row), Ink.PLAIN)]

    def action_open(self) -> None:
        """What Enter and a double click do."""

    @property
    def selected(self) -> Row | None:
        return self.rows[self.cursor] if self.cursor < len(self.rows) else None

    @property
    def width(self) -> int:
        return self.scrollable_content_region.width

    def tick(self) -> None:
        if (state := (self.state(), self.width, self.app.theme)) != self._drawn:
            self._drawn = state
            self.show(self.build())

    def show(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.cursor = max(min(self.cursor, len(rows) - 1), 0)
        self.hold(len(rows))
        self.redraw()

    def hold(self, count: int) -> None:
        """Laying the screen out again is slow, and a pane that already scrolls needs none."""
        size = Size(0, count)
        if self.show_vertical_scrollbar and count > self.virtual_size.height > self.size.height:
            self.set_reactive(Widget.virtual_size, size)
            self.vertical_scrollbar.window_virtual_size = count
        else:
            self.virtual_size = size

    def go_to(self, index: int) -> None:
        self.cursor = max(min(index, len(self.rows) - 1), 0)
        self.scroll_to_region(
            Region(0, self.cursor, 1, 1), animate=False, immediate=True, force=True
        )
        self.refresh()

    def keep_cursor_on(self, index: int) -> None:
        """While building: its row has moved, and the view follows once it has its new size."""
        if index != self.cursor:
            self.cursor = index
            self.call_after_refresh(lambda: self.go_to(self.cursor))

    def action_move_cursor(self, rows: int) -> None:
        self.go_to(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.go_to(self.cursor + pages * max(self.size.height - 1, 1))

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None:
            self.go_to(self.scroll_offset.y + offset.y)
            if event.chain == 2:
                self.action_open()

    def line(self, y: int, base: Style) -> Strip:
        index = self.scroll_offset.y + y
        if not self.rows:
            hint = self.when_empty.split("\n")
            cells = [(fit(hint[y], self.width), Ink.QUIET)] if y < len(hint) else []
        elif index < len(self.rows):
            cells = self.cells(self.rows[index], self.width)
            if index == self.cursor and (self.has_focus or self.always_shows_cursor):
                base += cursor_style(self)
        else:
            cells = []
        return strip_of(self, cells, self.width, base)
