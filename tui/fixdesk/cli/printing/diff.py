"""What `fixdesk log --diff` prints."""

import contextlib
import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from fixdesk.cli.progress import progress
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.logs.browse.headline import type_name
from fixdesk.logs.diff.pairing import FIRST, SECOND, Diff, Lone, Pair, compared
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.logs.selection import Logs
from fixdesk.text import counted, printable


def print_diff(sides: Sequence[Logs], dialects: Dialects, *, as_json: bool) -> bool:
    """Whether the logs differ."""
    entries: list[Iterable[LogEntry]] = [each.in_time_order() for each in sides]
    if has_a_journal := any(each.has_a_journal for each in sides):
        entries = [filter(_is_journalled, each) for each in entries]
    with contextlib.ExitStack() as cleanup:
        with progress(lambda: f"Read {sum(each.messages for each in sides):,} messages"):
            diff = cleanup.enter_context(compared(*entries))
        for logs, count in zip(sides, diff.messages, strict=True):
            logs.require_messages(count)
        names = [", ".join(each.name for each in logs.coverage) for logs in sides]
        if as_json:
            sys.stdout.writelines(_json_pieces(diff))
        else:
            lines = _report(diff, names, dialects, has_a_journal)
            sys.stdout.writelines(f"{printable(line)}\n" for line in lines)
        sys.stdout.flush()
        return not diff.is_empty


def _is_journalled(entry: LogEntry) -> bool:
    return entry.message.type not in msgtype.MARKET_DATA


def _json_pieces(diff: Diff) -> Iterator[str]:
    offset = diff.clock_offset
    head = {
        "paired": diff.paired,
        "clock_offset_ms": None if offset is None else round(offset / timedelta(milliseconds=1), 3),
    }
    yield json.dumps(head)[:-1]
    lists = {
        "only_first": map(_lone_json, diff.only_in(FIRST)),
        "only_second": map(_lone_json, diff.only_in(SECOND)),
        "different": map(_pair_json, diff.different()),
        "resent": (
            _lone_json(lone) | {"original_in": name}
            for log, name in ((FIRST, "first"), (SECOND, "second"))
            for lone in diff.resent(log)
        ),
    }
    for name, items in lists.items():
        yield f', "{name}": ['
        yield from (", " * bool(count) + json.dumps(item) for count, item in enumerate(items))
        yield "]"
    yield "}\n"


def _identity(message: Message) -> dict[str, Any]:
    return {"sender": message.get(tag.SENDER_COMP_ID), "seq": message.seq, "type": message.type}


def _lone_json(lone: Lone) -> dict[str, Any]:
    return _identity(lone.message)


def _pair_json(pair: Pair) -> dict[str, Any]:
    return _identity(pair.first.message) | {"tags": pair.differences}


def _report(
    diff: Diff, names: Sequence[str], dialects: Dialects, has_a_journal: bool
) -> Iterator[str]:
    first, second = diff.messages
    yield (
        f"{names[FIRST]} has {counted(first, 'message')}, and {names[SECOND]} has {second}. "
        f"Both have {diff.paired}."
    )
    if has_a_journal:
        yield "Market data is left out, since a journal has none."
    yield _clocks(diff.clock_offset, names) if diff.paired else "Are they logs of one session?"
    for log in (FIRST, SECOND):
        for count, stretch in enumerate(_stretches(diff.only_in(log), dialects)):
            yield from () if count else ("", f"Only in {names[log]}")
            yield f"  {stretch.describe(names[1 - log])}"
    has_resends = False
    for log in (FIRST, SECOND):
        for stretch in _stretches(diff.resent(log), dialects):
            yield from () if has_resends else ("", "Lost, and then resent")
            yield f"  {stretch.describe(names[1 - log])}"
            has_resends = True
    for count, pair in enumerate(diff.different()):
        yield from () if count else ("", "Different")
        yield from _pair_lines(pair, dialects)
    if diff.is_empty:
        yield from ("", "No other differences.") if has_resends else ["No differences."]


def _clocks(offset: timedelta | None, names: Sequence[str]) -> str:
    if offset is None:
        return "The clocks cannot be compared: that takes timestamps on the lines of both logs."
    if abs(seconds := round(offset.total_seconds(), 3)) == 0:
        return "Their clocks agree."
    size = f"{abs(seconds):.3f} s" + (f" ({abs(seconds) / 3600:.2f} h)" * (abs(seconds) > 1000))
    direction = "ahead of" if seconds > 0 else "behind"
    return f"The clock of {names[SECOND]} is {size} {direction} that of {names[FIRST]}."


@dataclass
class _Stretch:
    """Messages of one sender, whose numbers follow each other."""

    first: Lone
    last: Lone
    types: Counter[str] = field(default_factory=Counter)

    def goes_on_with(self, lone: Lone) -> bool:
        return (lone.message.seq - 1, lone.why) == (self.last.message.seq, self.last.why)

    def describe(self, other: str) -> str:
        first, last = self.first, self.last
        numbers, lines = f"{first.message.seq}", f"line {first.line}"
        if last is not first:
            numbers, lines = f"{numbers}-{last.message.seq}", f"lines {first.line}-{last.line}"
        types = ", ".join(f"{n} {name}" if n > 1 else name for name, n in self.types.items())
        why = f": {other} {first.why}" if first.why else ""
        return f"{first.message.get(tag.SENDER_COMP_ID, '?')} {numbers}, {types}, {lines}{why}"


def _stretches(lone_ones: Iterable[Lone], dialects: Dialects) -> Iterator[_Stretch]:
    by_sender: dict[tuple[str, ...], _Stretch] = {}
    for lone in lone_ones:
        message = lone.message
        sender = message.pick((tag.SENDER_COMP_ID, tag.TARGET_COMP_ID))
        if sender in by_sender and not by_sender[sender].goes_on_with(lone):
            yield by_sender.pop(sender)
        stretch = by_sender.setdefault(sender, _Stretch(lone, lone))
        stretch.last = lone
        resent = "resent " * message.flag(tag.POSS_DUP_FLAG)
        stretch.types[resent + type_name(message, dialects.dictionary_for(message))] += 1
    yield from by_sender.values()


def _pair_lines(pair: Pair, dialects: Dialects) -> Iterator[str]:
    message = pair.first.message
    dictionary = dialects.dictionary_for(message)
    yield (
        f"  {message.get(tag.SENDER_COMP_ID, '?')} {message.seq}, "
        f"{type_name(message, dictionary)}, lines {pair.first.line} and {pair.second.line}"
    )
    for number, values in pair.differences.items():
        one, other = ("absent" if each is None else f'"{each}"' for each in values)
        yield f"      {dictionary.label(number)}: {one} against {other}"
