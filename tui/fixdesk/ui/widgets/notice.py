"""Text that changes often: a notice, and the progress of work of unknown length."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator

from textual.content import Content
from textual.widgets import Static

from fixdesk.ui.widgets.styles import Cells, styled

_FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
_FRAME_SECONDS = 0.25


class Notice(Static):
    """Text that is drawn again only when it changes."""

    _shown: tuple[Cells, str] = ([], "")

    def show(self, cells: Cells) -> None:
        if (cells, self.app.theme) != self._shown:
            self._shown = cells, self.app.theme
            content = styled(self, cells)
            self.update(content, layout=not self._has_room_for(content))

    def _has_room_for(self, content: Content) -> bool:
        """Exactly, so that the screen need not be laid out again."""
        width, height = self.styles.width, self.styles.height
        if not self.size or (width and width.is_auto):
            return False
        is_fixed = height is not None and not height.is_auto
        return (
            is_fixed
            or content.get_height(self.styles.get_rules(), self.size.width) == self.size.height
        )


@contextlib.contextmanager
def progress(show: Callable[[str], object], words: str) -> Iterator[None]:
    """Shows `words` at once. Work that takes long enough to notice gets a spinner and a clock."""
    loop, began = asyncio.get_running_loop(), time.monotonic()

    timer: asyncio.TimerHandle

    def turn() -> None:
        nonlocal timer
        seconds = time.monotonic() - began
        frame = _FRAMES[int(seconds / _FRAME_SECONDS) % len(_FRAMES)]
        show(f"{words}… {frame}" + (f" {int(seconds)} s" if seconds >= 1 else ""))
        timer = loop.call_later(_FRAME_SECONDS, turn)

    show(f"{words}…")
    timer = loop.call_later(_FRAME_SECONDS, turn)
    try:
        yield
    finally:
        timer.cancel()
