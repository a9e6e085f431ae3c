"""Finding many messages at once, where each follows the last in the same way."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import compress, count
from operator import ne

from fixdesk.logs.read.extent import DATA_LENGTHS, LINE_BREAK

TRAILER_SIZE = len(b"\x0110=000")

_PREFIX = rb"[^\r\n\x018]{0,256}+(?:8(?!=FIX)[^\r\n\x018]{0,96}+){0,32}+"
# What may follow a message on its line, with no chance of being fields or the start of another.
_ENDING = re.compile(rb"[^\r\n8=]{0,32}(?:\r?\n){1,2}")
_BEGINNING = b"8=FIX"
_FIRST_WINDOW = 1024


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
