"""A widget that is drawn a line at a time, and again only where it has changed."""

from functools import cached_property

from rich.style import Style
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from fixdesk.ui.widgets.styles import cut

_CAPTION_MARGIN = 4


class Lines(Widget):
    _caption = ""

    def line(self, y: int, base: Style) -> Strip:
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
