"""Every message of a log, in file order, with its secrets masked."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path

from fixdesk.engine.journal import Journal
from fixdesk.fix import tag
from fixdesk.fix.credentials import Credentials
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import SOH, Message, Shape, Traffic, parse_plain
from fixdesk.fix.secret_tags import LOGON_TYPES
from fixdesk.fix.values import sending_time
from fixdesk.logs.read.scanner import MessageText, Scanner, Skipped
from fixdesk.logs.read.source import Source, is_journal
from fixdesk.logs.read.stamps import logged_time
from fixdesk.logs.read.wire import restore
from fixdesk.text import counted

FOLLOW_INTERVAL = 0.1

_ROWS_AT_A_TIME = 500
_OVERSIZED = "it is longer than the limit of 1 MiB, so only its start was read"


@dataclass(slots=True, eq=False)
class LogEntry:
    """A message as a log has it, which may tell neither its time nor its direction.

    `comment` is the nearest earlier `#` line, with its `#`. In a journal, `line` is the row.
    """

    message: Message
    raw: bytes = field(repr=False)
    line: int
    comment: str = ""
    prefix: bytes = field(default=b"", repr=False)
    source: str = ""
    recoded: bool = False
    outgoing: bool | None = None
    is_journalled: bool = False
    faults: Sequence[str] = ()  # against the dictionary, once it is checked

    @classmethod
    def of(cls, traffic: Traffic, source: str) -> "LogEntry":
        message, stamp = traffic.message, f"{traffic.at:%Y%m%d-%H:%M:%S.%f}".encode()
        if traffic.problem:
            message = Message(message.fields, [traffic.problem.removeprefix("garbled: ")])
        return cls(
            message, traffic.raw, traffic.row, "", stamp, source, False, traffic.outgoing, True
        )

    @property
    def sent_at(self) -> datetime | None:
        return sending_time(self.message.get(tag.SENDING_TIME))

    @property
    def logged_at(self) -> datetime | None:
        """The line's own timestamp."""
        return logged_time(self.prefix, self.sent_at)

    @property
    def at(self) -> datetime | None:
        return self.logged_at or self.sent_at


@dataclass
class Coverage:
    """How much of one log was understood."""

    name: str = ""
    messages: int = 0
    skipped: Skipped = field(default_factory=Skipped)
    damage: str = ""
    progress: float = 0

    def shortfall(self) -> str:
        """Empty when every line was read."""
        skipped, parts = self.skipped, []
        if not self.messages:
            parts.append("found no FIX message (one starts like 8=FIX.4.4|9=)")
        if skipped.lines:
            more = " and more" if skipped.lines > len(skipped.first_lines) else ""
            parts.append(
                f"{counted(skipped.lines, 'line')} ({counted(skipped.bytes, 'byte')}) "
                f"not understood, at {', '.join(map(str, skipped.first_lines))}{more}"
            )
        if skipped.fragments:
            parts.append(f"{skipped.fragments} of them with FIX fields but no start of a message")
        if self.damage:
            parts.append(self.damage)
        return f"{self.name}: {'; '.join(parts)}." if parts else ""


def without_keys(entries: Iterable[LogEntry], credentials: Credentials) -> Iterator[LogEntry]:
    for entry in entries:
        raw, message = credentials.hidden(entry.raw, entry.message)
        yield entry if raw is entry.raw else replace(entry, raw=raw, message=message)


def entry_from(found: MessageText, source: str, masker: Masker) -> LogEntry:
    text, delimiter, line, prefix, comment, oversized = found
    raw = (text if delimiter == SOH else text.replace(delimiter, SOH)) + SOH
    message = parse_plain(raw)
    if message and not (
        message.problems
        or message.type in LOGON_TYPES
        or _has_any(message.shape, masker.tags)
        or masker.is_quoted_in(raw)
    ):
        return LogEntry(message, raw, line, comment, prefix, source)
    raw, message, recoded = restore(text, delimiter, prefix)
    if oversized:
        message = Message(message.fields, [_OVERSIZED])
    raw, message = masker.masked(raw, message)
    return LogEntry(message, raw, line, comment, prefix, source, recoded)


@lru_cache(maxsize=1024)
def _has_any(shape: Shape, tags: frozenset[int]) -> bool:
    return not tags.isdisjoint(shape.places)


def read_log(
    path: Path, coverage: Coverage | None = None, masker: Masker | None = None
) -> Iterator[LogEntry]:
    """`-` is standard input. `coverage` is filled in on the way."""
    coverage, masker = coverage or Coverage(), masker or Masker()
    return chain.from_iterable(_read_batches(path, coverage, masker))


def _read_journal(
    path: Path, coverage: Coverage, masker: Masker, follow: bool
) -> Iterator[list[LogEntry]]:
    coverage.name, row = str(path), 0
    with contextlib.closing(Journal(path, read_only=True)) as journal:
        last_row = journal.last_row()
        while row < last_row or follow:
            after, row = row, min(row + _ROWS_AT_A_TIME, last_row)
            batch = [LogEntry.of(each, str(path)) for each in journal.messages(masker, after, row)]
            coverage.messages += len(batch)
            coverage.progress = row / max(last_row, 1)
            if batch or row == after:
                yield batch
            if follow:
                last_row = journal.last_row()


def _read_batches(
    path: Path, coverage: Coverage, masker: Masker, *, follow: bool = False
) -> Iterator[list[LogEntry]]:
    if is_journal(path):
        yield from _read_journal(path, coverage, masker, follow)
        return
    for batch in scan_batches(path, coverage, follow=follow):
        yield [entry_from(found, coverage.name, masker) for found in batch]


def scan_batches(
    path: Path, coverage: Coverage, *, follow: bool = False
) -> Iterator[list[MessageText]]:
    """Neither parsed nor masked. When following, an empty batch means that nothing is new yet."""
    while True:
        with contextlib.closing(Source(path)) as source:
            scanner, replaced = Scanner(source.name), False
            coverage.name, coverage.skipped = source.name, scanner.skipped
            for chunk in source.chunks(follow=follow):
                if not chunk and follow and (replaced := source.was_replaced()):
                    break
                if (batch := scanner.feed(chunk)) or not chunk:
                    coverage.messages += len(batch)
                    coverage.progress = source.progress()
                    yield batch
            coverage.damage = source.damage
            batch = scanner.feed(b"", final=True)
            coverage.messages += len(batch)
            yield batch
        if not replaced:
            return


def follow_logs(
    logs: list[tuple[Path, Coverage]],
    masker: Masker,
    pause: Callable[[float], None] = time.sleep,
) -> Iterator[list[LogEntry]]:
    """Reads each log to its end, then whatever is added to any, through rotations."""
    readers = [_read_batches(path, coverage, masker, follow=True) for path, coverage in logs]
    while readers:
        for reader in list(readers):
            while batch := next(reader, None):
                yield batch
            if batch is None:
                readers.remove(reader)
        pause(FOLLOW_INTERVAL)
