"""A FIX message as its fields in wire order, and the way to and from bytes."""

import re
import zlib
from collections.abc import Iterable
from functools import lru_cache
from itertools import repeat

from fixdesk.fix import tag

SOH = b"\x01"

Field = tuple[int, str]

_FRAME = re.compile(rb"8=[^\x01]+\x019=(\d{1,9})\x01")
_TRAILER_SIZE = len(b"10=000\x01")
_ALL_BUT_SEPARATORS = bytes(set(range(256)) - set(b"=\x01"))
_LONGEST_PLAIN_MESSAGE = 4096


class Message:
    """Repeated tags are all kept. `problems` says why the bytes were garbled, if they were."""

    __slots__ = ("_first", "fields", "problems", "seq", "type")

    def __init__(self, fields: Iterable[Field], problems: Iterable[str] = ()) -> None:
        self.fields = tuple(fields)
        self.problems = tuple(problems)
        self._first = dict(reversed(self.fields))
        self.type = self._first.get(tag.MSG_TYPE, "")
        self.seq = self.integer(tag.MSG_SEQ_NUM) if tag.MSG_SEQ_NUM in self._first else 0

    def __contains__(self, number: int) -> bool:
        return number in self._first

    def __repr__(self) -> str:
        return f"<Message 35={self.type} 34={self.seq}>"

    def get(self, number: int, default: str = "") -> str:
        return self._first.get(number, default)

    def all(self, number: int) -> list[str]:
        if number not in self._first:
            return []
        if len(self._first) == len(self.fields):
            return [self._first[number]]
        return [value for each, value in self.fields if each == number]

    def integer(self, number: int) -> int:
        """A count or a sequence number; 0 when absent or unreadable."""
        value = self._first.get(number, "")
        return int(value) if value.isascii() and value.isdigit() and len(value) < 19 else 0

    def flag(self, number: int) -> bool:
        return self._first.get(number) == "Y"

    def pick(self, numbers: Iterable[int]) -> tuple[str, ...]:
        """What `get` gives for each."""
        return tuple(map(self._first.get, numbers, repeat("")))

    def entries(self, count_tag: int) -> list["Message"]:
        """The entries of a repeating group, split at the tag that follows its count.

        No dictionary is needed, so the last entry also holds whatever follows the group.
        """
        if self._first.get(count_tag, "0") == "0":
            return []
        numbers = [number for number, _ in self.fields]
        rest = self.fields[numbers.index(count_tag) + 1 :]
        entries: list[list[Field]] = []
        for field in rest:
            if field[0] == rest[0][0]:
                entries.append([])
            entries[-1].append(field)
        return [Message(entry) for entry in entries]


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
    fields = _plain_fields(raw) or [(number, decode(value)) for number, value in split_fields(raw)]
    return Message(fields, _framing_problems(raw))


def _plain_fields(raw: bytes) -> Iterable[Field] | None:
    """With no loop over the fields, for ASCII with one `=` in each field and no data field."""
    if len(raw) > _LONGEST_PLAIN_MESSAGE or not raw.isascii():
        return None
    separators = raw.translate(None, _ALL_BUT_SEPARATORS)
    if separators != b"=\x01" * (len(separators) // 2):
        return None
    pieces = raw.decode().replace("\x01", "=").split("=")
    numbers = _tag_numbers("=".join(pieces[:-1:2]))
    return zip(numbers, pieces[1::2], strict=True) if numbers else None


@lru_cache(maxsize=256)
def _tag_numbers(shape: str) -> tuple[int, ...]:
    tags = shape.split("=")
    if not all(each.isdigit() and len(each) < 10 for each in tags):
        return ()
    numbers = tuple(map(int, tags))
    return numbers if tag.DATA_AFTER_LENGTH.keys().isdisjoint(numbers) else ()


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
    if raw[end + 3 : -1] != (expected := _checksum(raw[:end])):
        stated = decode(raw[end + 3 : -1])
        problems.append(f"CheckSum (10) is {stated}, but the bytes add up to {expected.decode()}")
    return problems


def _checksum(content: bytes) -> bytes:
    # The low half of Adler-32 is one more than the sum of the bytes, until that reaches 65,521.
    is_short = len(content) <= 515 and content.isascii()
    return b"%03d" % ((zlib.adler32(content) - 1 if is_short else sum(content)) % 256)


def frame(begin_string: bytes, body: bytes) -> bytes:
    content = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return b"%b10=%b\x01" % (content, _checksum(content))


def encode(begin_string: str, fields: Iterable[Field]) -> bytes:
    """Frame fields that start with MsgType (35)."""
    body = "".join(f"{number}={value}\x01" for number, value in fields)
    return frame(begin_string.encode(), body.encode())
