"""A FIX message: its fields, its way to and from bytes, and its place in a session."""

import re
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from operator import itemgetter

from fixdesk.fix import msgtype, tag
from fixdesk.fix.values import whole_number

SOH = b"\x01"

Field = tuple[int, str]

_FRAME = re.compile(rb"8=[^\x01]+\x019=(\d{1,9})\x01")
_TRAILER_SIZE = len(b"10=000\x01")
_ALL_BUT_SEPARATORS = bytes(set(range(256)) - set(b"=\x01"))
_SOH_AS_EQUALS = bytes.maketrans(SOH, b"=")
_FRAME_SIZE = len(b"8=|9=|10=000|")
# Up to this many ASCII bytes, the low half of an Adler-32 is one more than their sum.
_ADLER_SUMS = 515
_CHECKSUMS = [f"{total:03}" for total in range(256)]
_LONGEST_PLAIN_MESSAGE = 4096
_LENGTHS = list(map(str, range(_LONGEST_PLAIN_MESSAGE)))
_SHAPES_KEPT = 1024
_MOST_TAGS_KEPT = 400

Picker = Callable[[Sequence[str]], tuple[str, ...]]
_GAPS_KEPT = 100


class Shape:
    """A message's tags in wire order. A session has few shapes, so each is worked out once."""

    __slots__ = ("is_framed", "pickers", "places", "separators", "seq_at", "tags", "type_at")

    def __init__(self, tags: tuple[int, ...]) -> None:
        self.tags = tags
        self.places = dict(zip(reversed(tags), reversed(range(len(tags))), strict=True))
        self.type_at = self.places.get(tag.MSG_TYPE, -1)
        self.seq_at = self.places.get(tag.MSG_SEQ_NUM, -1)
        self.is_framed = tags[:2] + tags[-1:] == (tag.BEGIN_STRING, tag.BODY_LENGTH, tag.CHECKSUM)
        self.separators = b"=\x01" * len(tags)
        self.pickers: dict[tuple[int, ...], Picker] = {}

    def picker(self, numbers: Iterable[int]) -> Picker:
        """What takes the first value of each of these tags from a message's `values`."""
        return picker_of([self.places.get(number, -1) for number in numbers])


def picker_of(places: Sequence[int]) -> Picker:
    if len(places) > 1:
        return itemgetter(*places)
    return lambda values: tuple(values[place] for place in places)


_new = object.__new__
_shared_shape = lru_cache(maxsize=_SHAPES_KEPT)(Shape)


class Message:
    """Repeated tags are all kept. `problems` says why the bytes were garbled, if they were.

    `values` has one for each tag of `shape`, and then "", which stands for any absent tag.
    """

    __slots__ = ("_fields", "problems", "seq", "shape", "type", "values")

    def __init__(self, fields: Iterable[Field], problems: Iterable[str] = ()) -> None:
        fields = tuple(fields)
        tags, values = zip(*fields, strict=True) if fields else ((), ())
        shape = _shared_shape(tags) if len(tags) <= _MOST_TAGS_KEPT else Shape(tags)
        self.shape, self.values, self.problems = shape, [*values, ""], tuple(problems)
        self._fields: tuple[Field, ...] | None = fields
        self.type, self.seq = self.get(tag.MSG_TYPE), self.integer(tag.MSG_SEQ_NUM)

    @staticmethod
    def of(shape: Shape, values: list[str]) -> "Message":
        message = _new(Message)
        message.shape, message.values, message.problems, message._fields = shape, values, (), None
        message.type, seq = values[shape.type_at], values[shape.seq_at]
        message.seq = whole_number(seq)
        return message

    def __reduce__(self) -> tuple[type["Message"], tuple[object, ...]]:
        return Message, (self.fields, self.problems)

    @property
    def fields(self) -> tuple[Field, ...]:
        if self._fields is None:
            self._fields = tuple(zip(self.shape.tags, self.values, strict=False))
        return self._fields

    def __contains__(self, number: int) -> bool:
        return number in self.shape.places

    def __repr__(self) -> str:
        return f"<Message 35={self.type} 34={self.seq}>"

    def get(self, number: int, default: str = "") -> str:
        place = self.shape.places.get(number)
        return default if place is None else self.values[place]

    def all(self, number: int) -> list[str]:
        shape = self.shape
        if number not in shape.places:
            return []
        if len(shape.places) == len(shape.tags):
            return [self.get(number)]
        return [value for each, value in self.fields if each == number]

    def integer(self, number: int) -> int:
        return whole_number(self.get(number))

    @property
    def text(self) -> str:
        return self.get(tag.TEXT) or self.get(tag.ENCODED_TEXT)

    def flag(self, number: int) -> bool:
        return self.values[self.shape.places.get(number, -1)] == "Y"

    def pick(self, numbers: tuple[int, ...]) -> tuple[str, ...]:
        """What `get` gives for each."""
        try:
            return self.shape.pickers[numbers](self.values)
        except KeyError:
            picker = self.shape.pickers[numbers] = self.shape.picker(numbers)
            return picker(self.values)

    def entries(self, count_tag: int) -> list["Message"]:
        """The entries of a repeating group, split at the tag that follows its count.

        No dictionary is needed, so the last entry also holds whatever follows the group.
        """
        if self.get(count_tag, "0") == "0":
            return []
        rest = self.fields[self.shape.places[count_tag] + 1 :]
        entries: list[list[Field]] = []
        for field in rest:
            if field[0] == rest[0][0]:
                entries.append([])
            entries[-1].append(field)
        return [Message(entry) for entry in entries]


@dataclass(slots=True, eq=False)
class Traffic:
    """A message as it crossed the wire, secrets masked. Market data has no journal row."""

    session: str
    outgoing: bool
    message: Message
    raw: bytes
    at: datetime
    row: int = 0
    problem: str = ""


def decode(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def split_fields(raw: bytes) -> list[tuple[int, bytes]]:
    """Tags and their bytes. A data field is read by its length, where that length fits."""
    fields: list[tuple[int, bytes]] = []
    pieces = raw.split(SOH)
    data_tag = data_length = position = 0
    while position < len(pieces):
        digits, equals, value = pieces[position].partition(b"=")
        position += 1
        if not (equals and digits.isdigit() and len(digits) < 10):
            continue
        number = int(digits)
        if number == data_tag and len(value) < data_length:
            end, size = position, len(value)
            while size < data_length and end < len(pieces) - 2:
                size += 1 + len(pieces[end])
                end += 1
            if size == data_length:
                value, position = SOH.join([value, *pieces[position:end]]), end
        data_tag = tag.DATA_AFTER_LENGTH.get(number, 0)
        if data_tag:
            data_length = int(value) if value.isdigit() and len(value) < 10 else 0
        fields.append((number, value))
    return fields


def parse(raw: bytes) -> Message:
    """Read whatever can be read. Never raises."""
    return parse_plain(raw) or Message(
        [(number, decode(value)) for number, value in split_fields(raw)], _framing_problems(raw)
    )


def parse_plain(raw: bytes) -> Message | None:
    """With no loop over the fields, for ASCII with one `=` in each field and no data field."""
    size = len(raw)
    if size > _LONGEST_PLAIN_MESSAGE or not raw.isascii():
        return None
    parts = raw.translate(_SOH_AS_EQUALS).decode().split("=")
    shape = _plain_shape("=".join(parts[::2]))
    if not shape or raw.translate(None, _ALL_BUT_SEPARATORS) != shape.separators:
        return None
    values = parts[1::2]
    total = (
        zlib.adler32(raw[:-_TRAILER_SIZE]) - 1 if size <= _ADLER_SUMS else sum(raw[:-_TRAILER_SIZE])
    )
    is_sound = (
        shape.is_framed
        and values[0]
        and values[1] == _LENGTHS[size - len(values[0]) - len(values[1]) - _FRAME_SIZE]
        and values[-1] == _CHECKSUMS[total & 255]
    )
    values.append("")
    message = Message.of(shape, values)
    if not is_sound:
        message.problems = tuple(_framing_problems(raw))
    return message


@lru_cache(maxsize=_SHAPES_KEPT)
def _plain_shape(text: str) -> Shape | None:
    """`text` has an `=` after each tag."""
    *tags, rest = text.split("=")
    if rest or not all(each.isdigit() and len(each) < 10 for each in tags):
        return None
    numbers = tuple(map(int, tags))
    return _shared_shape(numbers) if tag.DATA_AFTER_LENGTH.keys().isdisjoint(numbers) else None


def _framing_problems(raw: bytes) -> list[str]:
    start = _FRAME.match(raw)
    if not start:
        return ["it does not start with BeginString (8) and a numeric BodyLength (9)"]
    end = len(raw) - _TRAILER_SIZE
    if raw[end - 1 : end + 3] != b"\x0110=" or not raw.endswith(SOH):
        return ["it does not end with a CheckSum (10)"]
    problems = []
    if int(start[1]) != end - start.end():
        problems.append(f"BodyLength (9) is {int(start[1])}, but the body has {end - start.end()}")
    if (stated := decode(raw[end + 3 : -1])) != (expected := _checksum(raw[:end])):
        problems.append(f"CheckSum (10) is {stated}, but the bytes add up to {expected}")
    return problems


def _checksum(content: bytes) -> str:
    is_short = len(content) <= _ADLER_SUMS and content.isascii()
    return _CHECKSUMS[(zlib.adler32(content) - 1 if is_short else sum(content)) & 255]


def frame(begin_string: bytes, body: bytes) -> bytes:
    content = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return b"%b10=%b\x01" % (content, _checksum(content).encode())


def join_fields(fields: Sequence[tuple[int, bytes]], *, garbled: bool) -> bytes:
    """Undoes `split_fields`. A sound message gets the length and checksum of what it now holds."""
    joined = b"".join(b"%d=%b\x01" % pair for pair in (fields if garbled else fields[2:-1]))
    return joined if garbled else frame(fields[0][1], joined)


def encode(begin_string: str, fields: Iterable[Field]) -> bytes:
    """Frame fields that start with MsgType (35)."""
    body = "".join(f"{number}={value}\x01" for number, value in fields)
    return frame(begin_string.encode(), body.encode())


def is_sequence_reset(message: Message) -> bool:
    """In reset mode, as against a gap fill. Its own number means nothing."""
    return message.type == msgtype.SEQUENCE_RESET and not message.flag(tag.GAP_FILL_FLAG)


class Ranking:
    def __init__(self) -> None:
        self.resets = 0
        self._highest = 0
        self._gaps: deque[range] = deque(maxlen=_GAPS_KEPT)

    def rank(self, message: Message) -> tuple[int, int]:
        """A resend keeps its old place. Any other step back is a reset, and so the newest."""
        number = message.seq
        if number > self._highest:
            if number > self._highest + 1 and self._highest:
                self._gaps.append(range(self._highest + 1, number))
            self._highest = number
        elif is_sequence_reset(message) and message.integer(tag.NEW_SEQ_NO) > self._highest:
            return self.resets, self._highest
        elif not (message.flag(tag.POSS_DUP_FLAG) or self._fills_a_gap(message)):
            self.restart(number)
        return self.resets, number

    def restart(self, highest: int = 0) -> None:
        self.resets += 1
        self._highest = highest
        self._gaps.clear()

    def _fills_a_gap(self, message: Message) -> bool:
        """A careless venue resends without saying so."""
        return message.type != msgtype.LOGON and any(message.seq in gap for gap in self._gaps)
