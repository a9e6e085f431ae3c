"""Splitting messages a block at a time, for the few values that a summary needs of each."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import itemgetter
from pathlib import Path
from zlib import adler32

from fixdesk.fix import tag
from fixdesk.fix.message import SOH, Message
from fixdesk.logs.reader import Coverage, LogEntry, entry_from, scan_batches
from fixdesk.logs.scanner import Found
from fixdesk.logs.secrets import Secrets, may_quote_a_secret
from fixdesk.logs.wire import ADLER_SUMS, tag_number

_HEADER = (
    *(tag.BEGIN_STRING, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.MSG_TYPE, tag.MSG_SEQ_NUM),
    *(tag.SENDING_TIME, tag.POSS_DUP_FLAG, tag.CL_ORD_ID, tag.EXEC_ID),
)
_NO_SIDES, _SECURITY_ID = 552, 48
_REQUEST = (
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID),
    *(tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.PRICE),
)
_REPORT = (
    tag.EXEC_ID,
    tag.TEXT,
    tag.LAST_QTY,
    tag.LAST_PX,
    tag.CUM_QTY,
    tag.LEAVES_QTY,
    tag.AVG_PX,
)
_BEYOND_THE_LANE = frozenset({tag.LIST_ID, tag.NO_ORDERS, _NO_SIDES, tag.ENCODED_TEXT})
_LAYOUTS_KEPT = 2000
_LONGEST_KEPT = 4096

_ALL_BUT_SEPARATORS = bytes(set(range(128)) - set(b"=\x01\n"))
_SOH_AS_EQUALS = bytes.maketrans(SOH, b"=")
# What the careful reader would undo, to see whether that mends a length or a checksum.
_ESCAPES = re.compile(rb'[\\&"]')
# The low byte of the Adler-32 of a whole message that has this checksum.
_ADLER_OF = {f"{n:03}": (1 + n + sum(b"10=%03d" % n)) & 255 for n in range(256)}
_FRAME_SIZE = len("8=|9=|10=000")
_WRONG_LENGTH, _WRONG_CHECKSUM = 1, 2

Pick = Callable[[Sequence[str]], tuple[str, ...]]


class Layout:
    """Picks values from the tags and values of any message that has these tags."""

    __slots__ = ("has_free_text", "header", "report", "request", "style", "suits_the_lane")

    def __init__(self, tags: Sequence[int], style: Sequence[int], chain_id: int) -> None:
        places = {tags[at]: 2 * at + 1 for at in reversed(range(len(tags)))}
        if tag.SYMBOL not in places:
            places[tag.SYMBOL] = places.get(_SECURITY_ID, -1)

        def pick(*numbers: int) -> Pick:
            # The last part is empty, and stands in for a tag that is absent.
            return itemgetter(*(places.get(number, -1) for number in numbers))

        self.header, self.style, self.request = pick(*_HEADER), pick(*style), pick(*_REQUEST)
        self.report = pick(*_REQUEST, chain_id, *_REPORT)
        self.suits_the_lane = _BEYOND_THE_LANE.isdisjoint(places)
        self.has_free_text = any(map(may_quote_a_secret, places))


class Layouts(dict[str, Layout | None]):
    """By a message's tags, joined with "=". None where they need the careful reader."""

    def __init__(self, style: Sequence[int], chain_id: int) -> None:
        self._style, self._chain_id = style, chain_id
        self._wanted = (*style, *_REQUEST, chain_id, *_REPORT)
        self._of_parsed = Layout(self._wanted, style, chain_id)

    def __missing__(self, tags: str) -> Layout | None:
        layout = None
        if tags.startswith("8=9=") and tags.endswith("=10="):
            try:
                numbers = list(map(tag_number, tags[:-1].split("=")))
                layout = Layout(numbers, self._style, self._chain_id)
            except KeyError:
                layout = None
        if len(self) == _LAYOUTS_KEPT:
            self.clear()
        if len(tags) < _LONGEST_KEPT:
            self[tags] = layout
        return layout

    def split(self, message: Message) -> tuple[Layout, list[str]] | None:
        """A parsed message as if it had been skimmed, if it suits the lane."""
        if any(number in message for number in _BEYOND_THE_LANE):
            return None
        parts = [""] * (2 * len(self._wanted) + 1)
        parts[1::2] = message.pick(self._wanted)
        return self._of_parsed, parts


# Its file, where it was found, its bytes less the last SOH, its layout, tags and values in turn
# and then "", and its flaws.
Skimmed = tuple[str, Found, bytes, Layout, list[str], int]


def skim_log(
    path: Path, coverage: Coverage, layouts: Layouts, secrets: Secrets
) -> Iterator[Skimmed | LogEntry]:
    batches = scan_batches(path, coverage)
    return chain.from_iterable(_skim(each, coverage.name, layouts, secrets) for each in batches)


def _skim(
    batch: Sequence[Found], source: str, layouts: Layouts, secrets: Secrets
) -> Iterator[Skimmed | LogEntry]:
    """A message that is not easy to split, or may hold a secret, is parsed with care."""
    raws = [each[0] if each[1] == SOH else each[0].replace(each[1], SOH) for each in batch]
    lines = _with_equals_only(raws) or [(_with_equals_only([raw]) or [""])[0] for raw in raws]
    for found, raw, line in zip(batch, raws, lines, strict=True):
        parts = line.split("=")
        layout = layouts["=".join(parts[::2])]
        if layout and not (layout.has_free_text and secrets.are_quoted_in(raw)):
            size, length = len(raw), parts[3]
            total = adler32(raw) if size <= ADLER_SUMS else 1 + sum(raw)
            has_length = length == str(size - len(parts[1]) - len(length) - _FRAME_SIZE)
            has_sum = _ADLER_OF.get(parts[-2]) == total & 255
            if has_length and has_sum:
                yield source, found, raw, layout, parts, 0
                continue
            if (flaws := _flaws(found, raw, parts, has_sum)) is not None:
                yield source, found, raw, layout, parts, flaws
                continue
        yield entry_from(found, source, secrets)


def entry_of(skimmed: Skimmed) -> LogEntry:
    """A skimmed message holds no secret."""
    return entry_from(skimmed[1], skimmed[0], Secrets())


def _with_equals_only(raws: Sequence[bytes]) -> list[str] | None:
    """Each with "=" after every tag and value, if all are ASCII with one "=" in each field."""
    block = b"\x01\n".join([*raws, b""])
    separators = block.translate(None, _ALL_BUT_SEPARATORS).replace(b"\n", b"", len(raws))
    if separators != b"=\x01" * (len(separators) // 2):
        return None
    return block.translate(_SOH_AS_EQUALS).decode().split("\n")[:-1]


def _flaws(found: Found, raw: bytes, parts: list[str], has_sum: bool) -> int | None:
    """None if there may be more to it than a wrong number."""
    length, checksum, is_oversized = parts[3], parts[-2], found[5]
    if not (length.isdigit() and len(length) < 10 and len(checksum) == 3) or is_oversized:
        return None
    if not checksum.isdigit() or _ESCAPES.search(raw):
        return None
    has_length = int(length) == len(raw) - len(parts[1]) - len(length) - _FRAME_SIZE
    return (0 if has_length else _WRONG_LENGTH) | (0 if has_sum else _WRONG_CHECKSUM)
