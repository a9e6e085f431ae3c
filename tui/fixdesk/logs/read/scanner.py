"""Walking through a log's bytes: messages, the text around them, and line numbers."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, count, repeat
from operator import ne
from typing import NamedTuple

from fixdesk.errors import InputError
from fixdesk.fix.message import SOH, decode
from fixdesk.logs.read.message_bounds import (
    DATA_LENGTHS,
    LINE_BREAK,
    START,
    delimiter_for,
    find_extent,
    repeated_prefix,
)

TRAILER_SIZE = len(b"\x0110=000")

_PREFIX = rb"[^\r\n\x018]{0,256}+(?:8(?!=FIX)[^\r\n\x018]{0,96}+){0,32}+"
# What may follow a message on its line, with no chance of being fields or the start of another.
_ENDING = re.compile(rb"[^\r\n8=]{0,32}(?:\r?\n){1,2}")
_BEGINNING = b"8=FIX"
_FIRST_WINDOW = 1024
MAX_LINE_BYTES = 16 * 1024 * 1024

_LONGEST_PREFIX = 4096
_LINES_NAMED = 10
_BROKEN_START = re.compile(rb"8(?:=[^\r\n]{0,22}(?=[\r\n])|(?=[\r\n]+[^\r\n]{0,256}?=FIX))")
_WORD = re.compile(rb"[^\s\x00\x1a]")
_FIELDS = re.compile(rb"(?<!\d)(?:35=\w{1,3}|10=\d{3})\W")

# A message's text, its delimiter, line, prefix and comment, and whether it was over the limit.
MessageText = tuple[bytes, bytes, int, bytes, str, bool]


@lru_cache(maxsize=4096)
def _size_stated_by(head: bytes) -> int:
    return len(head) + int(head.rpartition(b"=")[2]) + TRAILER_SIZE


class UsualLines:
    """`ending` is what stands between a message and the next one's prefix."""

    def __init__(self, delimiter: bytes, ending: bytes) -> None:
        self.delimiter, self.lines = delimiter, ending.count(b"\n")
        self.sets_prefix = bool(self.lines) and ending.startswith(delimiter)
        self._ending_size = len(ending)
        mark, first = re.escape(delimiter), re.escape(delimiter[:1])
        if self.lines:
            prefix, body, ahead = _PREFIX, rb"[^\n]{0,65000}", b""
        else:
            prefix, ahead = b"", rb"(?=%b8=FIX)" % mark
            body = rb"(?:[^%b\n]*+(?!%b10=)%b){0,9999}+[^%b\n]*+" % (first, mark, first, first)
        message = rb"(8=FIXT?\.\d\.\d%b9=\d{1,4})%b%b%b10=\d\d\d" % (mark, mark, body, mark)
        # Anything else takes all that is left, so that what is found has no holes.
        pattern = rb"%b(%b)(%b)%b|(?s:.+)" % (re.escape(ending), prefix, message, ahead)
        self._find_all = re.compile(pattern).findall
        self._doubt = re.compile(rb"%b(?:10|%b)=.*%b10=" % (mark, DATA_LENGTHS, mark))

    def runs(
        self, buffer: bytes, position: int
    ) -> Iterator[tuple[Sequence[bytes], Sequence[bytes], int]]:
        """Prefixes and messages from the end of a message on, and where the last of them ends.

        The window grows, so that little work is lost where the usual soon stops.
        """
        window = _FIRST_WINDOW
        while rows := self._find_all(buffer, position, self._limit(buffer, position + window)):
            prefixes, texts, heads = zip(*rows, strict=True)
            matched = len(texts) - (not texts[-1])
            clear = self._count_clear(texts[:matched], heads)
            if not clear:
                return
            prefixes, texts = prefixes[:clear], texts[:clear]
            position += clear * self._ending_size + len(b"".join(prefixes + texts))
            yield prefixes, texts, position
            if clear < matched:
                return
            window *= 8

    def _limit(self, buffer: bytes, least: int) -> int:
        """Never inside a line, which could then seem to end early."""
        if not self.lines:
            return least
        line_end = buffer.find(b"\n", least)
        return len(buffer) if line_end < 0 else line_end

    def _count_clear(self, texts: Sequence[bytes], heads: Sequence[bytes]) -> int:
        """How many come before the first that may hold another message, or end elsewhere."""
        clear = len(texts)
        if b"".join(texts).count(_BEGINNING) != clear:
            clear = next(at for at, text in enumerate(texts) if text.count(_BEGINNING) > 1)
        is_wrong = map(ne, map(len, texts[:clear]), map(_size_stated_by, heads))
        for at in compress(count(), is_wrong):
            if b"\r" in texts[at] or self._doubt.search(texts[at]):
                return at
        return clear


@lru_cache(maxsize=32)
def usual_lines(delimiter: bytes, ending: bytes) -> UsualLines | None:
    """For messages that each have a line, or else nothing between them but their last delimiter."""
    if LINE_BREAK.search(delimiter) or not (ending == delimiter or _ENDING.fullmatch(ending)):
        return None
    return UsualLines(delimiter, ending)


class Place(NamedTuple):
    """All that a scanner needs in order to start in the middle of a log."""

    offset: int = 0
    line: int = 1
    after_message: bool = False
    prefix: bytes = b""
    comment: str = ""


@dataclass
class Skipped:
    """Text that is neither a message, nor beside one on its line, nor blank, nor a `#` line."""

    lines: int = 0
    bytes: int = 0
    fragments: int = 0
    first_lines: list[int] = field(default_factory=list)


class Scanner:
    def __init__(self, name: str, place: Place | None = None) -> None:
        self.skipped = Skipped()
        self._name = name
        self._buffer = b""
        self._long_line = 0
        self._offset, self._line, self._after_message, self._prefix, self._comment = (
            place or Place()
        )

    @property
    def place(self) -> Place:
        """Just after all that has been given out."""
        return Place(self._offset, self._line, self._after_message, self._prefix, self._comment)

    def feed(self, chunk: bytes, *, final: bool = False) -> list[MessageText]:
        buffer, position = self._buffer + chunk, 0
        found: list[MessageText] = []
        while True:
            start = START.search(buffer, position)
            begin = start.start() if start else len(buffer)
            if begin - position > 48 and (mended := self._mend_start(buffer, position, begin)):
                buffer = mended
                continue
            if not start:
                position = self._pass_text(buffer, position, final)
                break
            gap = buffer[position:begin]
            prefix = gap[max(gap.rfind(b"\n"), gap.rfind(b"\r")) + 1 :]
            delimiter, length = start.groups()
            end = start.end() + int(length or 0) + TRAILER_SIZE
            text = buffer[begin:end]
            oversized, breaks = False, 0
            is_plain = (
                text[-TRAILER_SIZE:-3] == delimiter + b"10="
                and text[-3:].isdigit()
                and end <= len(buffer)
                and len(text) < 65536
                and 10 not in text
                and text.find(b"8=FIX", 5) < 0
            )
            if not is_plain:
                starts_its_line = prefix != gap or not self._after_message
                prefixes = (self._prefix, prefix) if starts_its_line else (self._prefix,)
                if not (extent := find_extent(buffer, start, prefixes, final)):
                    break
                text, end, oversized = extent
                delimiter = delimiter_for(delimiter).bytes
                breaks = buffer.count(b"\n", begin, end) or buffer.count(b"\r", begin, end)
            lead, follows_another = len(gap) - len(prefix), self._after_message
            if not self._after_message or (lead and gap.startswith(delimiter)):
                self._prefix = prefix[-_LONGEST_PREFIX:]
            if self._after_message and gap[:lead] in (b"\x01\n", b"\x01\r\n", b"|\n", b"\n"):
                self._line += 1
            elif lead:
                prefix = self._pass_lines(gap[:lead], prefix)
            elif self._after_message:
                prefix = prefix.removeprefix(delimiter)
            if len(prefix) > 48:
                prefix = self._pass_prefix(prefix)
            found.append((text, delimiter, self._line, prefix, self._comment, oversized))
            self._line += breaks
            self._after_message, self._long_line, position = True, 0, end
            if follows_another and (usual := usual_lines(delimiter, (gap[:lead] or gap)[:64])):
                position = self._take_usual_lines(buffer, position, usual, found)
        self._offset += position
        self._buffer = buffer[position:]
        return found

    def _take_usual_lines(
        self, buffer: bytes, position: int, usual: UsualLines, found: list[MessageText]
    ) -> int:
        """A short cut for as long as messages follow each other as the last two did."""
        delimiters, comments = repeat(usual.delimiter), repeat(self._comment)
        for prefixes, texts, end in usual.runs(buffer, position):
            lines = count(self._line + usual.lines, usual.lines)
            found += zip(texts, delimiters, lines, prefixes, comments, repeat(False), strict=False)
            position = end
            self._line += usual.lines * len(texts)
            if usual.sets_prefix:
                self._prefix = prefixes[-1]
        return position

    def _mend_start(self, buffer: bytes, position: int, limit: int) -> bytes | None:
        """Move a line break that fell inside `8=FIX.4.4|9=` to just after it."""
        for broken in _BROKEN_START.finditer(buffer, position, limit):
            line = max(buffer.rfind(b"\n", position, broken.start()) + 1, position)
            line_break = LINE_BREAK.match(buffer, broken.end())
            assert line_break
            for prefix in (self._prefix, buffer[line : broken.start()]):
                repeated = repeated_prefix(prefix).match(buffer, line_break.end())
                rest = repeated.end() if repeated else line_break.end()
                start = START.match(broken[0] + buffer[rest : rest + 48])
                if start and start.end() > len(broken[0]) and b"\n" not in start[1]:
                    after = rest + start.end() - len(broken[0])
                    moved = buffer[broken.end() : rest]
                    return buffer[: broken.start()] + start[0] + moved + buffer[after:]
        return None

    def _pass_text(self, buffer: bytes, position: int, final: bool) -> int:
        """Keeps back what may yet turn out to be a message's prefix, or its first bytes."""
        if final:
            self._pass_lines(buffer[position:] + b"\n", b"")
            return len(buffer)
        safe = len(buffer) - _LONGEST_PREFIX
        if safe <= position:
            return position
        end = (buffer.rfind(b"\n", position, safe) + 1) or (
            buffer.rfind(b"\r", position, safe - 1) + 1
        )
        if end:
            self._pass_lines(buffer[position:end], b"")
            self._long_line = 0
            return end
        if not self._long_line:
            self._skip(buffer[position:safe])
        else:
            self.skipped.bytes += safe - position
        self._long_line += safe - position
        self._after_message = True
        if self._long_line > MAX_LINE_BYTES:
            raise InputError(
                f"{self._name}:{self._line}: more than the limit of 16 MiB in one line with no "
                "FIX message. Check that this file is a log."
            )
        return safe

    def _pass_lines(self, text: bytes, prefix: bytes) -> bytes:
        """Returns the prefix of the message after these whole lines."""
        line = b""
        for line in text.splitlines():
            line = line.removeprefix(BOM_UTF8)
            if self._after_message:
                self._after_message = False
                if _FIELDS.search(line):
                    self._skip(line)
            elif line.startswith(b"#"):
                self._comment = decode(line[:_LONGEST_PREFIX]).strip()
            else:
                self._skip(line)
            self._line += 1
        # QuickFIX's screen log has the time and direction on a line of their own.
        if prefix.strip() == b"(" and line.startswith(b"<") and line.endswith(b">"):
            self._unskip(line)
            return line + prefix
        return prefix

    def _pass_prefix(self, prefix: bytes) -> bytes:
        if len(prefix) > _LONGEST_PREFIX or (SOH in prefix and _FIELDS.search(prefix)):
            self._skip(prefix)
            return b""
        return prefix

    def _skip(self, text: bytes) -> None:
        if _WORD.search(text):
            skipped = self.skipped
            skipped.lines += 1
            skipped.bytes += len(text)
            skipped.fragments += bool(_FIELDS.search(text))
            if len(skipped.first_lines) < _LINES_NAMED:
                skipped.first_lines.append(self._line)

    def _unskip(self, line: bytes) -> None:
        self.skipped.lines -= 1
        self.skipped.bytes -= len(line)
        if self.skipped.first_lines[-1:] == [self._line - 1]:
            self.skipped.first_lines.pop()
