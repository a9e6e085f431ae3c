"""`fixdesk log` with no screen: messages are chosen, anonymized, checked, copied and printed."""

import sys
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from fixdesk.cli.output import say
from fixdesk.cli.progress import progress
from fixdesk.logs.output import CsvTable, Export, json_line, named_line, raw_line
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.selection import Logs
from fixdesk.text import counted, printable

if TYPE_CHECKING:
    from fixdesk.logs.check import Checker

Line = Callable[[LogEntry], str]

_TAGS_NAMED = 12


class Listing:
    """What only some options need is imported late, so that a small log prints at once."""

    def __init__(
        self,
        logs: Logs,
        dialects: Dialects,
        ours: str,
        out: Path | None,
        *,
        checks: bool,
        anonymizes: bool,
    ) -> None:
        self.export = Export(out, logs.paths) if out else None
        self.checker: Checker | None = None
        self._logs, self._dialects, self._ours = logs, dialects, ours
        self._anonymized: Callable[[LogEntry], LogEntry] | None = None
        if checks:
            from fixdesk.logs import check

            self.checker = check.Checker(dialects)
        if anonymizes:
            from fixdesk.logs.anonymize import Anonymizer

            anonymizer = Anonymizer(dialects)
            logs.read_first(anonymizer.learn)
            self._anonymized, self._ours = anonymizer.anonymized, anonymizer.alias_of(ours)

    def line_format(
        self, *, raw: bool, as_json: bool, as_csv: bool, columns: str | None
    ) -> Line | None:
        """None unless the user chose one. That of a table prints its heading."""
        if as_csv:
            table = CsvTable(columns, self._dialects)
            print(table.heading)
            return table.line
        return json_line if as_json else raw_line if raw else None

    def _named(self, entry: LogEntry) -> str:
        dictionary = self._dialects.dictionary_for(entry.message)
        return named_line(entry, dictionary, self._ours, with_source=len(self._logs.paths) > 1)

    def _passing(self, entries: Iterable[LogEntry], *, summary: bool = False) -> Iterable[LogEntry]:
        if self._anonymized:
            entries = map(self._anonymized, entries)
        if self.checker:
            entries = self.checker.passing(entries, garbled_too=not summary)
        return self.export.passing(entries) if self.export else entries

    def summarize(self, *, whole: bool, as_json: bool) -> None:
        from fixdesk.cli.printing.summary import print_summary
        from fixdesk.logs.summary.summarizer import Summarizer

        summarizer = Summarizer(self._dialects, self._ours, whole=whole)
        entries = self._passing(self._logs.in_time_order(), summary=True)
        faults = self.checker.groups if self.checker else list
        print_summary(summarizer, entries, self._logs, faults, as_json=as_json)

    def follow(self, line: Line | None) -> None:
        for batch in self._logs.followed():
            entries = self._passing(batch)
            if self.checker and not line:
                entries = (each for each in entries if each.faults or each.message.problems)
            _print_lines(entries, line or self._named)

    def print(self, line: Line | None) -> None:
        entries = self._passing(self._logs.file_by_file())
        if not line and (self.export or self.checker):
            with progress(self._logs.describe_progress):
                deque(entries, maxlen=0)
        elif not _print_lines(entries, line or self._named) and (read := self._logs.messages):
            say(f"No match among {counted(read, 'message')}.", aside=True)
        if self.checker:
            self._logs.require_messages(self.checker.messages)
            say(self._verdict(self.checker), aside=bool(line))

    def _verdict(self, checker: "Checker") -> str:
        from fixdesk.cli.printing.summary import finding_lines

        checked = counted(checker.messages, "message")
        lines = [f"{checked}, {checker.faulty or 'none'} with faults.\n"]
        lines += finding_lines(checker.groups(), with_source=len(self._logs.paths) > 1)
        if unknown := sorted(checker.passed_over, key=lambda each: (len(each), each)):
            more = " and more" if len(unknown) > _TAGS_NAMED else ""
            named = printable(", ".join(unknown[:_TAGS_NAMED]))
            lines.append(
                f"Not checked, as the two sides may have agreed on them: {named}{more}. "
                "Add the venue's --dictionary."
            )
        return "".join(lines).rstrip()


def _print_lines(entries: Iterable[LogEntry], line: Line) -> int:
    count = 0
    for entry in entries:
        sys.stdout.write(f"{line(entry)}\n")
        count += 1
    sys.stdout.flush()
    return count
