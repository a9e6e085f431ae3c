"""The lines that were typed into the command bar, kept across restarts."""

import contextlib
from pathlib import Path

from fixdesk.fix.masking import MASK, mask_typed

LINES_REMEMBERED = 500


class History:
    """A line with a secret in it is not kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.lines: list[str] = []
        with contextlib.suppress(OSError):
            self.lines = path.read_text("utf-8", "replace").splitlines()[-LINES_REMEMBERED:]

    def add(self, line: str) -> None:
        if MASK in mask_typed(line) or self.lines[-1:] == [line]:
            return
        self.lines = [*self.lines, line][-LINES_REMEMBERED:]
        # Losing the history is no reason to hold up an order.
        with contextlib.suppress(OSError, UnicodeError):
            self._path.touch(mode=0o600)
            self._path.write_text("".join(f"{each}\n" for each in self.lines), "utf-8")
