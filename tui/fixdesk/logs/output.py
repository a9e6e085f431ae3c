"""Writing messages out: on one line for people and scripts, or as a masked copy of a log."""

import contextlib
import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.credentials import Credentials
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Message
from fixdesk.logs.filters import tag_named
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry, read_log, without_keys
from fixdesk.text import csv_cell, printable

if TYPE_CHECKING:
    from fixdesk.fix.dictionary import Dictionary

_SHOWN_IN_HEADING = tag.FRAMING | {tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.MSG_SEQ_NUM}
_USUAL_COLUMNS = (
    "SendingTime,SenderCompID,TargetCompID,MsgSeqNum,MsgType,ClOrdID,OrigClOrdID,OrderID,ExecID,"
    "Account,Symbol,Side,OrderQty,Price,ExecType,OrdStatus,LastQty,LastPx,Text"
)


def json_line(entry: LogEntry) -> str:
    message = entry.message
    problems = [*message.problems, *entry.faults]
    return json.dumps({"type": message.type, "fields": message.fields, "problems": problems})


def raw_line(entry: LogEntry) -> str:
    return printable("".join([f"{number}={value}|" for number, value in entry.message.fields]))


def named_line(entry: LogEntry, dictionary: "Dictionary", ours: str, *, with_source: bool) -> str:
    message, at = entry.message, entry.at
    sender, target = message.get(tag.SENDER_COMP_ID), message.get(tag.TARGET_COMP_ID)
    heading = [
        f"{entry.source}:{entry.line}" if with_source else f"{entry.line:>5}",
        at.strftime("%Y-%m-%d %H:%M:%S.%f")[:-3] if at else "",
        ("out" if sender == ours else "in " if target == ours else "   ") if ours else "",
        f"{sender} > {target}" if sender or target else "",
        f"#{message.get(tag.MSG_SEQ_NUM)}" if tag.MSG_SEQ_NUM in message else "",
        dictionary.meaning(tag.MSG_TYPE, message.type),
        "[resent]" if message.flag(tag.POSS_DUP_FLAG) or message.flag(tag.POSS_RESEND) else "",
        _named_fields(message, dictionary),
        f"[garbled: {'; '.join(message.problems)}]" if message.problems else "",
        f"[invalid: {'; '.join(entry.faults)}]" if entry.faults else "",
    ]
    return printable("  ".join(filter(None, heading)))


def _named_fields(message: Message, dictionary: "Dictionary") -> str:
    parts = []
    for number, value in message.fields:
        if number not in _SHOWN_IN_HEADING:
            named = number != tag.MSG_TYPE and dictionary.meanings(number)
            meaning = dictionary.meaning(number, value) if named else ""
            text = f"{dictionary.name(number)} {number}={value}".lstrip()
            parts.append(f"{text} ({meaning})" if meaning else text)
    return " | ".join(parts)


class CsvTable:
    """`columns` are tags or their names, with commas between them. They are also the heading."""

    def __init__(self, columns: str | None, dialects: Dialects) -> None:
        names = [name.strip() for name in (columns or _USUAL_COLUMNS).split(",") if name.strip()]
        if not names:
            raise InputError("--columns needs tags or their names, such as 52,35,ClOrdID.")
        self._numbers = [tag_named(name, dialects) for name in names]
        self.heading = _csv_line(names)

    def line(self, entry: LogEntry) -> str:
        return _csv_line("|".join(entry.message.all(number)) for number in self._numbers)


def _csv_line(cells: Iterable[str]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="").writerow(map(csv_cell, cells))
    return line.getvalue()


def exported_line(entry: LogEntry) -> bytes:
    """Only the time and the message: a log's other text may hold anything, passwords too."""
    at = entry.logged_at
    stamp = at.strftime("%Y-%m-%dT%H:%M:%S.%fZ ") if at else ""
    return stamp.encode() + entry.raw + b"\n"


class Export:
    def __init__(self, path: Path, sources: Iterable[Path]) -> None:
        self.path, self.count = path, 0
        if str(path) == "-":
            raise InputError("--export needs the name of a file. For a pipe, use --raw.")
        for source in sources:
            with contextlib.suppress(OSError):
                read = os.fstat(0) if str(source) == "-" else source.stat()
                if os.path.samestat(path.stat(), read):
                    raise InputError(f"{path} is the log itself. Export to another name.")

    def passing(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """Writes each entry on its way. The file appears only when all are written."""
        try:
            is_a_device = self.path.exists() and not self.path.is_file()
            with self.path.open("wb") if is_a_device else paths.replacing(self.path) as file:
                for entry in entries:
                    file.write(exported_line(entry))
                    self.count += 1
                    yield entry
        except OSError as error:
            raise InputError(f"{self.path}: cannot write it: {error.strerror}.") from None


def export_journal(journal: Path, path: Path, masker: Masker, credentials: Credentials) -> int:
    """For a typed line, which no shell has completed: it replaces only an earlier export."""
    with contextlib.suppress(OSError):
        if path.exists() and not (path.is_file() and _is_an_export(path)):
            raise InputError(f"{path} exists, and is no earlier export. Choose another name.")
    entries = without_keys(read_log(journal, masker=masker), credentials)
    return sum(1 for _ in Export(path, [journal]).passing(entries))


def _is_an_export(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.match(rb"[\d-]{10}T[\d:.]{15}Z 8=|\Z", file.read(64)))
