"""One HSVF message, and the way to and from its frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from fixdesk.hsvf import values
from fixdesk.hsvf.framing import ETX, STX
from fixdesk.hsvf.instruments import read_key, write_key
from fixdesk.hsvf.layouts import Column, Layout, layouts
from fixdesk.hsvf.values import Value

# It repeats the number of the message before it.
HEARTBEAT = "V"

_HEADER_WIDTH = 32

Row = dict[str, Value]


@dataclass(frozen=True)
class HsvfMessage:
    """`problem` says why it could not be read. A type with no layout has no fields, and none.

    `levels` are those of a depth message, and `legs` those of a strategy's key.
    """

    sequence: int
    type: str
    time: str = ""
    fields: Row = field(default_factory=dict)
    levels: tuple[Row, ...] = ()
    legs: tuple[Row, ...] = ()
    instrument: dict[int, str] = field(default_factory=dict)
    problem: str = ""

    @property
    def family(self) -> str:
        """The type without its instrument's suffix: "C" for C, CF and CS."""
        return self.type[0] if self.instrument and self.type[1:] in ("F", "S") else self.type


def decode(raw: bytes) -> HsvfMessage:
    """With or without STX and ETX. Never raises."""
    text = raw.removeprefix(STX).removesuffix(ETX).decode("latin-1")
    number, kind, time = text[:10], text[10:12].rstrip(), text[12:_HEADER_WIDTH]
    if len(text) < _HEADER_WIDTH or not (number.isascii() and number.isdigit()):
        return HsvfMessage(0, "", problem="it has no header with a number, a type and a time")
    if (layout := layouts().get(kind)) is None:
        return HsvfMessage(int(number), kind, time)
    try:
        fields, rows = _read_body(layout, text[_HEADER_WIDTH:])
        instrument = read_key(fields)
    except ValueError as error:
        return HsvfMessage(int(number), kind, time, problem=str(error))
    levels, legs = (rows, ()) if "level_count" in fields else ((), rows)
    return HsvfMessage(int(number), kind, time, fields, levels, legs, instrument)


def encode(
    sequence: int,
    kind: str,
    moment: datetime,
    fields: Mapping[str, Value],
    instrument: Mapping[int, str] | None = None,
    rows: Sequence[Mapping[str, Value]] = (),
) -> bytes:
    """`rows` are the levels or legs. A field that is left out is blank, or 0 if it is a size."""
    layout = layouts()[kind]
    key = write_key(instrument) if instrument else {}
    own = {**key, **fields, layout.count: Decimal(len(rows))}
    body = _write_row(layout.columns, own) + "".join(_write_row(layout.repeat, row) for row in rows)
    return STX + f"{sequence:010}{kind:<2}{moment:%Y%m%d%H%M%S%f}{body}".encode("ascii") + ETX


def _read_body(layout: Layout, body: str) -> tuple[Row, tuple[Row, ...]]:
    fixed, step = _width(layout.columns), _width(layout.repeat)
    fields = _read_row(layout.columns, body) if len(body) >= fixed else {}
    expected = fixed + step * int(fields.get(layout.count) or 0)
    if len(body) != expected:
        raise ValueError(f"its body has {len(body)} bytes, and its layout {expected}")
    starts = range(fixed, expected, step or 1)
    return fields, tuple(_read_row(layout.repeat, body[start:]) for start in starts)


def _width(columns: Sequence[Column]) -> int:
    return sum(column.width for column in columns)


def _read_row(columns: Sequence[Column], text: str) -> Row:
    row: Row = {}
    for column in columns:
        try:
            row[column.name] = values.read(column, text[: column.width])
        except ValueError as error:
            raise ValueError(f"{column.name}: {error}") from None
        text = text[column.width :]
    return row


def _write_row(columns: Sequence[Column], row: Mapping[str, Value]) -> str:
    return "".join(values.write(column, row.get(column.name, "")) for column in columns)
