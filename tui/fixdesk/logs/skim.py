"""Splitting messages a block at a time, for the few values that a summary needs of each."""

import re
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple
from zlib import adler32

from fixdesk.fix import tag
from fixdesk.fix.message import SOH, Message
from fixdesk.logs.reader import LogEntry, entry_from
from fixdesk.logs.scanner import Found
from fixdesk.logs.secrets import Secrets, may_quote_a_secret
from fixdesk.logs.wire import ADLER_SUMS, tag_number

# What tells a message from another with its number.
IDENTIFYING = (tag.MSG_TYPE, tag.MSG_SEQ_NUM, tag.SENDING_TIME, tag.CL_ORD_ID, tag.EXEC_ID)

_ADDRESS = (tag.BEGIN_STRING, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.POSS_DUP_FLAG)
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
# The size of a message that has this BodyLength, less that of its BeginString.
_SIZE_FOR = {f"{n}": n + len(f"{n}") + _FRAME_SIZE for n in range(1000)}
_WRONG_LENGTH, _WRONG_CHECKSUM = 1, 2

# Plain data, so that a forked process can make it. In order: its file; where it was found; its
# bytes less the last SOH; whether it has free text; its flaws; its `Sort` as one text; its type,
# number and time; the hash of what is `IDENTIFYING`; and its values, or none beyond the lane.
Skimmed = tuple[str, Found, bytes, bool, int, str, str, int, str, int, tuple[str, ...]]


class Sort(NamedTuple):
    """What many messages have in common, so that it is weighed once for all of them."""

    version: str
    sender: str
    target: str
    is_resent: bool
    style: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Sort":
        version, sender, target, resent, *style = text.split("=")
        return cls(version, sender, target, resent == "Y", tuple(style))


class _Layout:
    """Picks values from the tags and values of any message that has these tags."""

    __slots__ = ("has_free_text", "identifying", "sort", "values")

    def __init__(self, tags: Sequence[int], style: Sequence[int], values: Sequence[int]) -> None:
        places = {tags[at]: 2 * at + 1 for at in reversed(range(len(tags)))}
        if tag.SYMBOL not in places:
            places[tag.SYMBOL] = places.get(_SECURITY_ID, -1)

        def pick(*numbers: int) -> Callable[[Sequence[str]], tuple[str, ...]]:
            # The last part is empty, and stands in for a tag that is absent.
            return itemgetter(*(places.get(number, -1) for number in numbers))

        self.identifying, self.sort = pick(*IDENTIFYING), pick(*_ADDRESS, *style)
        self.values = pick(*values) if _BEYOND_THE_LANE.isdisjoint(places) else lambda _: ()
        self.has_free_text = any(map(may_quote_a_secret, places))


class Skimmer:
    """`style` and `chain_id` are the tags that `styles` names."""

    def __init__(self, style: Sequence[int], chain_id: int) -> None:
        self._style, self._values = style, (*_REQUEST, chain_id, *_REPORT)
        self._layouts: dict[str, _Layout | None] = {}

    def skim(self, batch: Sequence[Found], source: str) -> Iterator[Skimmed | Found]:
        """A message that is not easy to split, or has a secret's tag, stays as it was found."""
        raws = [each[0] if each[1] == SOH else each[0].replace(each[1], SOH) for each in batch]
        lines = _with_equals_only(raws) or [(_with_equals_only([raw]) or [""])[0] for raw in raws]
        for found, raw, line in zip(batch, raws, lines, strict=True):
            parts = line.split("=")
            tags = "=".join(parts[::2])
            if not (layout := self._layouts.get(tags) or self._new_layout(tags)):
                yield found
                continue
            size = len(raw)
            total = adler32(raw) if size <= ADLER_SUMS else 1 + sum(raw)
            has_sum = _ADLER_OF.get(parts[-2]) == total & 255
            is_sound = has_sum and _SIZE_FOR.get(parts[3]) == size - len(parts[1])
            if (flaws := 0 if is_sound else _flaws(found, raw, parts, has_sum)) is None:
                yield found
                continue
            kind, number, stamp, _, _ = identifying = layout.identifying(parts)
            seq = int(number) if number.isdigit() and len(number) < 19 else 0
            yield (
                source, found, raw, layout.has_free_text, flaws, "=".join(layout.sort(parts)),
                kind, seq, stamp, hash(identifying), layout.values(parts),
            )  # fmt: skip

    def _new_layout(self, tags: str) -> _Layout | None:
        """None where these tags, joined with "=", need the careful reader."""
        if tags in self._layouts or not (tags.startswith("8=9=") and tags.endswith("=10=")):
            return None
        try:
            numbers = list(map(tag_number, tags[:-1].split("=")))
            layout = _Layout(numbers, self._style, self._values)
        except KeyError:
            layout = None
        if len(self._layouts) == _LAYOUTS_KEPT:
            self._layouts.clear()
        if len(tags) < _LONGEST_KEPT:
            self._layouts[tags] = layout
        return layout

    def style_and_values(self, message: Message) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
        """Those of a parsed message, if it suits the lane."""
        if any(number in message for number in _BEYOND_THE_LANE):
            return None
        return message.pick(self._style), message.pick(self._values)


def entry_of(skimmed: Skimmed) -> LogEntry:
    """For one that holds no secret."""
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
