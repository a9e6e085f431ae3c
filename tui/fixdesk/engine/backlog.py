"""Reading on past the end of a journal that cannot be written, and writing the rest later."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

from fixdesk.engine.journal import Entry, Journal, SessionRecord, damaged
from fixdesk.engine.sidecar_files import SidecarFiles


class JournalWithBacklog(Journal):
    """A reader. From a `failure` on, entries are held here, under the rows that they will get.

    An engine whose own writes still succeed gives its entries other rows meanwhile. They are held
    too, and `write_back` puts all in the order in which they were read.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, read_only=True)
        self.sidecar_files = SidecarFiles(path)
        self.failure = ""
        self.numbers: dict[str, SessionRecord] = {}
        self._last_written = 0
        self._held: list[Entry] = []
        self._row_of: dict[tuple[Any, ...], int] = {}
        self._load()

    def fail(self, reason: str) -> None:
        if not self.failure:
            self._last_written = super().last_row()
        self.failure = reason

    def hold(self, written: Sequence[Any]) -> int:
        """Takes the columns of an `Entry`, with a row below 1 if it has none. Returns its row."""
        row, columns = int(written[0]), tuple(written[1:])
        if 0 < row <= self._last_written:
            return row
        if columns not in self._row_of:
            self._row_of[columns] = self.last_row() + 1
            self._held.append(Entry(self._row_of[columns], *columns))
        return self._row_of[columns]

    def hold_what_others_wrote(self) -> None:
        if self.failure:
            for entry in list(super().entries(self._last_written)):
                self.hold(entry)

    def entries(self, after: int, through: int | None = None) -> Iterator[Entry]:
        if not self.failure:
            yield from super().entries(after, through)
            return
        written, last = self._last_written, self.last_row() if through is None else through
        if after < written:
            yield from super().entries(after, min(last, written))
        yield from self._held[max(after - written, 0) : max(last - written, 0)]

    def last_row(self) -> int:
        return self._last_written + len(self._held) if self.failure else super().last_row()

    def session(self, identity: str) -> SessionRecord:
        held, kept = self.numbers.get(identity), self.sidecar_files.numbers(identity)
        if held and kept:
            # An engine that was killed may have sent a message that it did not report.
            return replace(held, next_out=kept.next_out)
        return replace(held or kept or super().session(identity))

    def save_aside(self, *, is_final: bool = False) -> None:
        """Where there is room. It is final while no engine runs."""
        rows = [(*each[:4], each.content.decode("latin-1"), each.problem) for each in self._held]
        numbers = {identity: astuple(self.session(identity)) for identity in self.numbers}
        with contextlib.suppress(OSError):
            saved = {"failure": self.failure, "rows": rows, "numbers": numbers}
            self.sidecar_files.keep_backlog(json.dumps(saved))
            for identity in numbers if is_final else ():
                self.numbers[identity] = self.session(identity)
                self.sidecar_files.forget_numbers(identity)

    def write_back(self, writer: Journal) -> None:
        """While no engine runs. Raises JournalError, and keeps the backlog, if it cannot."""
        numbers = {identity: self.session(identity) for identity in self.numbers}
        with writer.transaction(durable=True):
            for entry in list(writer.entries(self._last_written)):
                self.hold(entry)
            writer.overwrite(self._held)
            for identity, record in numbers.items():
                writer.save_session(identity, record)
        with contextlib.suppress(OSError):
            self.sidecar_files.forget_backlog()
            for identity in numbers:
                self.sidecar_files.forget_numbers(identity)
        self.failure, self.numbers, self._held, self._row_of = "", {}, [], {}

    def _load(self) -> None:
        try:
            if not (text := self.sidecar_files.backlog()):
                return
            saved = json.loads(text)
            first = saved["rows"][0][0]
            if first > self.last_row() + 1:
                return  # It follows a journal that has since been moved aside.
            self.failure, self._last_written = saved["failure"], first - 1
            for _, at_ns, session, kind, content, problem in saved["rows"]:
                self.hold((0, at_ns, session, kind, content.encode("latin-1"), problem))
            for identity, numbers in saved["numbers"].items():
                # Numbers in a file of their own are newer: their desk ended before it could save.
                if not self.sidecar_files.numbers(identity):
                    self.numbers[identity] = SessionRecord(*numbers)
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise damaged(self.path, f"its -backlog file cannot be read ({error})") from None
        self.hold_what_others_wrote()


def only_cancels(failure: str) -> str:
    return f"{failure} Only cancels go out until that is mended and you log on again."
