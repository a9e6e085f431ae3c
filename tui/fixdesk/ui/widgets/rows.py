"""Panes that are drawn a line at a time, and again only where they have changed."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style as RichStyle
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget
from textual.widgets import Input

from fixdesk.text import printable
from fixdesk.ui.widgets.styles import Cells, Style, cut, fit, styles_of

Row = TypeVar("Row")
_CAPTION_MARGIN = 4


class Lines(Widget):
    _caption = ""

    def line(self, y: int, base: RichStyle) -> Strip:
        raise NotImplementedError

    @cached_property
    def _painted(self) -> dict[int, Strip]:
        return {}

    def render_line(self, y: int) -> Strip:
        self._painted[y] = strip = self.line(y, self.rich_style)
        return strip

    def redraw(self) -> None:
        (width, height), base = self.size, self.rich_style
        changed = [y for y in range(height) if self._painted.get(y) != self.line(y, base)]
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def caption(self, text: str) -> None:
        """On the bottom edge."""
        text = cut(text, self.size.width - _CAPTION_MARGIN) if self.size.width else text
        if text != self._caption:
            self._caption, self.border_subtitle = text, Content(text)


def strip_of(widget: Widget, cells: Cells, width: int, base: RichStyle) -> Strip:
    styles = styles_of(widget)
    strip = Strip([Segment(printable(text), base + styles[style]) for text, style in cells])
    if strip.cell_length > width > 0:
        kept = cell_len(cut(strip.text, width)) - 1
        strip = Strip.join([strip.crop(0, kept), Strip([Segment("…", base)])])
    return strip.adjust_cell_length(width, base)


def cursor_style(widget: Widget) -> RichStyle:
    """Reversed where there is no colour to show it with."""
    if widget.app.no_color:
        return RichStyle(reverse=True)
    return RichStyle(bgcolor=widget.get_component_rich_style("pane--cursor").bgcolor)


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
    has_heading = False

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
        return [(str(row), Style.PLAIN)]

    def heading(self) -> Cells:
        """With `has_heading`: a row that stays on top."""
        return []

    def click_heading(self, x: int) -> None:
        pass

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
        self.hold(len(rows) + self.has_heading)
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
            Region(0, self.cursor, 1, 1 + self.has_heading),
            animate=False,
            immediate=True,
            force=True,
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
        if (offset := event.get_content_offset(self)) is None:
            return
        if offset.y < self.has_heading:
            self.click_heading(offset.x)
        else:
            self.go_to(self.scroll_offset.y + offset.y - self.has_heading)
            if event.chain == 2:
                self.action_open()

    def line(self, y: int, base: RichStyle) -> Strip:
        index = self.scroll_offset.y + y - self.has_heading
        if not self.rows:
            hint = self.when_empty.split("\n")
            cells = [(fit(hint[y], self.width), Style.QUIET)] if y < len(hint) else []
        elif y < self.has_heading:
            cells = self.heading()
        elif index < len(self.rows):
            cells = self.cells(self.rows[index], self.width)
            if index == self.cursor and (self.has_focus or self.always_shows_cursor):
                base += cursor_style(self)
        else:
            cells = []
        return strip_of(self, cells, self.width, base)


class Filtered(Vertical):
    """A pane, and under it a field for the words that `only` is to narrow it to."""

    BINDINGS = [Binding("escape", "drop_filter", show=False)]

    def __init__(self, pane: Widget, only: Callable[[str], None], id: str) -> None:
        super().__init__(id=id)
        self._pane, self._only = pane, only
        self._filter = Input(placeholder="words to look for; Enter keeps, Esc drops", compact=True)
        self._filter.display = False

    def compose(self) -> ComposeResult:
        yield self._pane
        yield self._filter

    def open_filter(self) -> None:
        self._filter.display = True
        self._filter.focus()

    def on_input_changed(self, event: Input.Changed) -> None:
        self._only(event.value)

    def on_input_submitted(self) -> None:
        self._filter.display = False
        self._pane.focus()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "drop_filter" or self._filter.has_focus or bool(self._filter.value)

    def action_drop_filter(self) -> None:
        self._filter.value = ""
        self.on_input_submitted()
