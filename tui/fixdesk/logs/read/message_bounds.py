"""Where a message in a log ends, when its length may be wrong and its lines may be broken."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.framing import KEPT_OF_OVERSIZED, MAX_MESSAGE_BYTES
from fixdesk.fix.message import SOH

# Whatever stands between the first two fields is the delimiter.
START = re.compile(
    rb"8=FIXT?\.\d\.\d(?:SP\d)?"
    rb"(\x01|\\{1,4}(?:u0001|x01|0{0,2}1)|&#x?0*1;|%01|#001|_x0001_|[<\[{]?0x01[>\]}]?|<0*1>"
    rb"|<U\+0001>|[^=\d]{1,10}?)(?:9=(\d{0,9})|(?=35=))"
)
LINE_BREAK = re.compile(rb"\r\n|\r|\n")

_LONGEST_RESPELLED = 65536
_MOST_QUOTED = 8
_MOST_LINES = 4096
DATA_LENGTHS = b"|".join(b"%d" % number for number in tag.DATA_AFTER_LENGTH)
_QUOTING_FIELD = re.compile(
    rb"(?:%b)=[^\r\n]*" % b"|".join(b"%d" % n for n in (tag.TEXT, *tag.DATA_AFTER_LENGTH.values()))
)
_WRAPPING = re.compile(rb"[\r\n]+[ \t]*")
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_CLOSERS = {b"[": b"]", b"(": b")", b"<": b">", b'"': b'"', b"'": b"'"}


class Extent(NamedTuple):
    """`text` is the message with its lines joined; `end` is where it stops in the buffer."""

    text: bytes
    end: int
    oversized: bool = False


class Delimiter:
    def __init__(self, written: bytes) -> None:
        self.bytes = _WRAPPING.sub(b"", written) or written
        self.is_line_break = bool(_WRAPPING.match(self.bytes))
        escaped = re.escape(self.bytes)
        self.trailer = re.compile(rb"%b10=(?:\d{3}|[^\r\n]{0,3}?(?=%b))" % (escaped, escaped))
        self.data_length = re.compile(rb"%b(?:%b)=\d+%b" % (escaped, DATA_LENGTHS, escaped))


delimiter_for = lru_cache(maxsize=256)(Delimiter)


def find_extent(
    buffer: bytes, start: re.Match[bytes], prefixes: tuple[bytes, ...], final: bool
) -> Extent | None:
    """None when only more of the log can tell. `prefixes` may start its further lines."""
    delimiter, begin = delimiter_for(start[1]), start.start()
    limit = begin + MAX_MESSAGE_BYTES
    closed = final or len(buffer) >= limit
    following = START.search(buffer, start.end(), limit)
    certain_to = following.start() if following else limit
    trailer = delimiter.trailer.search(buffer, start.end(), certain_to)
    has_data = delimiter.data_length.search(buffer, begin, trailer.end() if trailer else certain_to)
    if trailer and not has_data:
        text = buffer[begin : trailer.end()]
        if delimiter.is_line_break or not LINE_BREAK.search(text):
            return Extent(text, trailer.end())
    if stated := _by_stated_length(buffer, start, delimiter):
        if has_data or _checksum_agrees(stated.text, delimiter):
            return stated
    elif not closed and (has_data or buffer.find(b"\n", begin) < 0):
        widest = (int(start[2] or 0) + 8) * len(delimiter.bytes)
        if len(buffer) < start.end() + widest:
            return None
    quoted, boundary = _quoted_starts(buffer, start, delimiter)
    region = buffer[begin : boundary or limit]
    best = None
    for joined, end_in_region in _joinings(region, prefixes):
        trailers = list(delimiter.trailer.finditer(joined))
        for each in _at_stated_length(joined, trailers, delimiter):
            return Extent(joined[: each.end()], begin + end_in_region(each.end()))
        if len(trailers) > len(quoted):
            end = trailers[len(quoted)].end()
            best = Extent(joined[:end], begin + end_in_region(end))
    if not (closed or boundary):
        return None
    return best or _cut_short(region[: quoted[0] - begin] if quoted else region, begin, delimiter)


def _by_stated_length(buffer: bytes, start: re.Match[bytes], delimiter: Delimiter) -> Extent | None:
    length, width = int(start[2] or 0), len(delimiter.bytes)
    if not 0 < length < MAX_MESSAGE_BYTES:
        return None
    body_end = start.end() + length
    if width > 1 and length < _LONGEST_RESPELLED:
        body = buffer[start.end() : start.end() + length * width].replace(delimiter.bytes, SOH)
        body_end += body.count(SOH, 0, length) * (width - 1)
    trailer = delimiter.trailer.match(buffer, body_end)
    return Extent(buffer[start.start() : trailer.end()], trailer.end()) if trailer else None


def _checksum_agrees(text: bytes, delimiter: Delimiter) -> bool:
    return b"%03d" % (sum(text.replace(delimiter.bytes, SOH)[:-6]) % 256) == text[-3:]


def _at_stated_length(
    text: bytes, trailers: list[re.Match[bytes]], delimiter: Delimiter
) -> Iterator[re.Match[bytes]]:
    start = START.match(text)
    if start and start[2] and start[1] == delimiter.bytes:
        position, size, spare = start.end(), 0, len(delimiter.bytes) - 1
        for trailer in trailers:
            passed = text[position : trailer.start()]
            position, size = trailer.start(), size + len(passed)
            size -= passed.count(delimiter.bytes) * spare
            if size == int(start[2]):
                yield trailer


def _quoted_starts(
    buffer: bytes, start: re.Match[bytes], delimiter: Delimiter
) -> tuple[list[int], int | None]:
    """Where messages with the same delimiter start inside this one, and where the next does."""
    quoted: list[int] = []
    for other in START.finditer(buffer, start.end(), start.start() + MAX_MESSAGE_BYTES):
        field = buffer.rfind(delimiter.bytes, start.start(), other.start()) + len(delimiter.bytes)
        if len(quoted) > _MOST_QUOTED or not _QUOTING_FIELD.fullmatch(buffer, field, other.start()):
            return quoted, other.start()
        if other[1] == delimiter.bytes:
            quoted.append(other.start())
    return quoted, None


def _joinings(
    region: bytes, prefixes: tuple[bytes, ...]
) -> Iterator[tuple[bytes, Callable[[int], int]]]:
    """The ways to read a line break: as part of a value, or as the log's own. Likeliest last."""
    breaks = list(islice(LINE_BREAK.finditer(region), _MOST_LINES))
    if not breaks:
        yield region, int
        return
    starts = [0, *(each.end() for each in breaks)]
    ends = [*(each.start() for each in breaks), len(region)]
    lines = list(zip(starts, ends, strict=True))
    yield _join(region, lines, b"\n")
    yield _join(region, lines, b"\r\n")
    for prefix, indent in product(dict.fromkeys(prefixes), (b"", rb"[ \t>]*")):
        skip = re.compile(repeated_prefix(prefix).pattern + indent).match
        closer = _CLOSERS.get(prefix[-1:], b"\\")
        bare = [
            (
                found.end() if begin and (found := skip(region, begin, end)) else begin,
                end - region.endswith(closer, begin, end),
            )
            for begin, end in lines
        ]
        yield _join(region, bare, b"")


def _join(
    region: bytes, lines: list[tuple[int, int]], glue: bytes
) -> tuple[bytes, Callable[[int], int]]:
    def end_in_region(offset: int) -> int:
        for begin, end in lines:
            if offset <= end - begin:
                return begin + offset
            offset -= end - begin + len(glue)
        return len(region)

    return glue.join(region[begin:end] for begin, end in lines), end_in_region


def repeated_prefix(prefix: bytes) -> re.Pattern[bytes]:
    """Matches the same prefix with other digits, or nothing."""
    return _prefix_pattern(prefix[-256:].translate(_DIGITS_AS_ZERO))


@lru_cache(maxsize=64)
def _prefix_pattern(shape: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"(?:%b)?" % re.sub(rb"0+", rb"\\d++", re.escape(shape)))


def _cut_short(region: bytes, begin: int, delimiter: Delimiter) -> Extent:
    if delimiter.is_line_break:
        fields = re.match(rb"(?:[ \t]*\d+=[^\r\n]*(?:\r\n|\r|\n)?)+", region)
        text = (fields[0] if fields else region).rstrip()
    else:
        text = LINE_BREAK.split(region, 1)[0]
    if len(text) >= MAX_MESSAGE_BYTES:
        return Extent(text[:KEPT_OF_OVERSIZED], begin + len(text), oversized=True)
    return Extent(text, begin + len(text))
