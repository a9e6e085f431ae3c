"""The group of entries (268) in a snapshot or an update, read into what a book needs of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message, Picker, Shape, picker_of
from fixdesk.fix.values import TOLERATED_SKEW, lenient_decimal, read_timestamp, whole_number
from fixdesk.lines.commands import Side
from fixdesk.orders.contract import IDENTITY_TAGS

FIRST_UPDATE_ID, LAST_UPDATE_ID = 25043, 25044

SIDES = {"0": Side.BUY, "1": Side.SELL}
TRADE, EMPTY_BOOK = "2", "J"
NEW, CHANGE, DELETE, DELETE_THRU, DELETE_FROM, OVERLAY = "012345"
TOP_OF_BOOK, BY_PRICE, BY_ORDER = "123"
IMPLIED = "K"

Tags = dict[int, str]

_LAYOUTS_KEPT, _ENTRIES_KEPT = 256, 4096

# In an entry, Currency is only that of its price or size.
_IDENTITY = frozenset(IDENTITY_TAGS) - {tag.CURRENCY}
_OPENERS = frozenset({tag.MD_UPDATE_ACTION, tag.MD_ENTRY_TYPE})
_SUBSTANCE = _OPENERS | {tag.MD_ENTRY_ID, tag.MD_ENTRY_PX}
# No group within an entry has any of these, so one that comes again belongs to the next entry.
_READ = frozenset(
    {*_SUBSTANCE, *_IDENTITY, tag.MD_ENTRY_SIZE, tag.ORDER_ID, tag.MARKET_DEPTH, tag.TRANSACT_TIME}
    | {
        tag.RPT_SEQ,
        tag.MD_ENTRY_DATE,
        tag.MD_ENTRY_TIME,
        tag.MD_MKT,
        tag.QUOTE_CONDITION,
        tag.MD_ENTRY_REF_ID,
        tag.MD_ENTRY_ORIGINATOR,
        tag.MD_ENTRY_POSITION_NO,
        tag.MD_BOOK_TYPE,
        tag.MD_PRICE_LEVEL,
    }
    | {
        tag.MD_SUB_BOOK_TYPE,
        FIRST_UPDATE_ID,
        LAST_UPDATE_ID,
        tag.OPEN_CLOSE_SETTL_FLAG,
        tag.SECURITY_TRADING_STATUS,
        tag.TRADING_SESSION_SUB_ID,
    }
)
# B3 writes hhmmssSSS as a number, so the hour may have one digit.
_TIME = re.compile(r"(\d\d):(\d\d):(\d\d).*|(\d\d?)(\d\d)(\d\d)\d{3}|(\d\d)(\d\d)(\d\d)", re.ASCII)


@dataclass(slots=True)
class Entry:
    """What it leaves out is None, 0 or empty. `owner` is the exchange or the market maker.

    One that `is_plain` is a direct size at a price, and says nothing of the feed's habits.
    Messages that repeat an entry share it, so nothing may change one.
    """

    tags: Tags
    action: str
    kind: str
    price: Decimal | None
    size: Decimal | None
    id: str
    ref_id: str
    position: int
    level: int
    owner: str
    implied: bool | None
    number: int
    instrument: tuple[Field, ...]
    is_readable: bool
    is_plain: bool

    def time(self, arrival: datetime) -> datetime | None:
        """Its own, if it has one. A time with no date is the latest that has passed."""
        day, clock = self.tags.get(tag.MD_ENTRY_DATE, ""), self.tags.get(tag.MD_ENTRY_TIME, "")
        if whole := read_timestamp(day) or read_timestamp(clock):
            return whole
        if not (found := _TIME.fullmatch(clock)):
            transacted = read_timestamp(self.tags.get(tag.TRANSACT_TIME, ""))
            return transacted or read_timestamp(f"{day}-00:00:00")
        clock = ":".join(part.zfill(2) for part in found.groups() if part)
        if dated := read_timestamp(f"{day}-{clock}"):
            return dated
        today = read_timestamp(f"{arrival.astimezone(UTC):%Y%m%d}-{clock}")
        return today - timedelta(days=1) if today and today > arrival + TOLERATED_SKEW else today


def read_entries(message: Message) -> tuple[Tags, list[Entry], bool]:
    """What stands before the group, its entries, and whether they are as many as it says."""
    shape, values = message.shape, message.values
    if message.get(tag.NO_MD_ENTRIES, "0") == "0" and _SUBSTANCE.isdisjoint(shape.places):
        end = shape.places.get(tag.NO_MD_ENTRIES, len(shape.tags))
        return dict(message.fields[:end]), [], True
    count = message.integer(tag.NO_MD_ENTRIES)
    head, groups = _layout(shape, count)
    entries = [_entry(numbers, pick(values)) for numbers, pick in groups]
    return dict(zip(head, values, strict=False)), entries, len(groups) == count > 0


@lru_cache(maxsize=_LAYOUTS_KEPT)
def _layout(
    shape: Shape, count: int
) -> tuple[tuple[int, ...], list[tuple[tuple[int, ...], Picker]]]:
    """The tags before the group, and each entry's tags with what takes their values."""
    start = shape.places.get(tag.NO_MD_ENTRIES, len(shape.tags))
    body = [(n, at) for at, n in enumerate(shape.tags) if at > start and n in _READ]
    groups = _split(body, body[0][0] if body and body[0][0] not in _OPENERS else 0)
    if len(groups) != count:
        groups = _split(body, 0)
    return shape.tags[:start], [(tuple(each), picker_of([*each.values()])) for each in groups]


def instrument_in(tags: Tags) -> tuple[Field, ...]:
    return tuple([field for field in tags.items() if field[0] in _IDENTITY])


def integer_in(tags: Tags, number: int) -> int:
    return whole_number(tags.get(number, ""))


def _split(places: Sequence[tuple[int, int]], opener: int) -> list[dict[int, int]]:
    """Entries need not all start with one tag."""
    groups: list[dict[int, int]] = [{}]
    for number, place in places:
        if number in groups[-1] or (number == opener and groups[-1]):
            groups.append({})
        groups[-1][number] = place
    # The last may be only what follows the group.
    return groups[:-1] if _SUBSTANCE.isdisjoint(groups[-1]) else groups


@lru_cache(maxsize=_ENTRIES_KEPT)
def _entry(numbers: tuple[int, ...], values: tuple[str, ...]) -> Entry:
    """Most of a snapshot is as it was in the one before."""
    tags = dict(zip(numbers, values, strict=True))
    get = tags.get
    price, size = (get(tag.MD_ENTRY_PX, ""), get(tag.MD_ENTRY_SIZE, ""))
    read_price, read_size = lenient_decimal(price), lenient_decimal(size)
    level = integer_in(tags, tag.MD_PRICE_LEVEL) if tag.MD_PRICE_LEVEL in tags else 0
    implied = IMPLIED in tags[tag.QUOTE_CONDITION].split() if tag.QUOTE_CONDITION in tags else None
    is_size_readable = not size if read_size is None else read_size >= 0
    position = integer_in(tags, tag.MD_ENTRY_POSITION_NO) if tag.MD_ENTRY_POSITION_NO in tags else 0
    return Entry(
        tags,
        get(tag.MD_UPDATE_ACTION, NEW),
        get(tag.MD_ENTRY_TYPE, ""),
        read_price,
        read_size,
        # Beside a position, an OrderID may be unique only to its firm.
        get(tag.MD_ENTRY_ID) or ("" if position else get(tag.ORDER_ID, "")),
        get(tag.MD_ENTRY_REF_ID, ""),
        position,
        level,
        get(tag.MD_MKT, "") + get(tag.MD_ENTRY_ORIGINATOR, ""),
        implied,
        integer_in(tags, tag.RPT_SEQ),
        instrument_in(tags),
        is_size_readable and not (price and read_price is None),
        bool(read_size) and read_price is not None and not (implied or (level and position)),
    )
