"""The lines that were typed into the command bar, kept across restarts."""

import contextlib
from pathlib import Path

from fixdesk.fix.masking import Masker

LINES_REMEMBERED = 500


class History:
    """A line with a secret in it is not kept."""

    def __init__(self, path: Path, masker: Masker) -> None:
        self._path, self._masker = path, masker
        self.lines: list[str] = []
        with contextlib.suppress(OSError):
            stored = path.read_text("utf-8", "replace").splitlines()[-LINES_REMEMBERED:]
            self.lines = [line for line in stored if masker.typed(line) == line]

    def add(self, line: str) -> None:
        if self._masker.typed(line) != line or self.lines[-1:] == [line]:
            return
        self.lines = [*self.lines, line][-LINES_REMEMBERED:]
        # Losing the history is no reason to hold up an order.
        with contextlib.suppress(OSError, UnicodeError):
            self._path.touch(mode=0o600)
            self._path.write_text("".join(f"{each}\n" for each in self.lines), "utf-8")
