"""A basket: a spreadsheet's rows of orders, each turned into the order line that it stands for."""

import copy
import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from fixdesk.errors import InputError
from fixdesk.lines.commands import Quote
from fixdesk.lines.numbers import (
    Notation,
    decimal_mark_in,
    has_two_readings,
    point_or_thousands,
    read_number,
    trades_in_fractions,
)
from fixdesk.lines.split_numbers import PRICES, SIZES, Record, SplitNumbers
from fixdesk.lines.words import MAX_LINE_LENGTH, quote
from fixdesk.text import did_you_mean, plain

MAX_ROWS = 10_000
MOST_LINES_ABOVE_THE_HEADER = 100
MOST_FAULTS_TOLD = 20


def _spellings(**words: str) -> dict[str, str]:
    return {each: word for word, others in words.items() for each in (word, *others.split())}


_SEPARATORS = ",;\t|:~^"
_NEEDED = ("side", "quantity", "symbol")
_COLUMNS = _spellings(
    side="54",
    quantity="qty orderqty 38",
    symbol="55",
    price="limitprice 44",
    stop="stopprice stoppx 99",
    type="ordertype ordtype 40",
    tif="timeinforce 59",
    account="1",
    name="",
    show="",
    min="minqty 110",
    notes="note comment comments remark remarks",
)
_SIDES = _spellings(buy="b 1", sell="s 2")
_TYPES = _spellings(market="mkt 1", limit="lmt 2", stop="stp stopmarket 3", stoplimit="stplmt 4")
_LIVES = _spellings(
    day="0",
    gtc="goodtillcancel goodtillcanceled goodtillcancelled 1",
    ioc="immediateorcancel 3",
    fok="fillorkill 4",
)
# Whether each type has a price, and a stop.
_PRICES_OF = {
    "market": (False, False),
    "limit": (True, False),
    "stop": (False, True),
    "stoplimit": (True, True),
}
_SPACED_THOUSANDS = re.compile(r"[-−]?[1-9]\d{0,2}(?:[\s'’]\d{3})+(?:[.,]\d+)?")
_IN_32NDS = re.compile(r"\d{1,3}['’][0-3]\d{2}")
_SHORTENED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_FAILED_FORMULA = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")


class Row(NamedTuple):
    """`line` has a point for its decimal mark, and none for thousands."""

    place: str
    line: str


class _Header(NamedTuple):
    number: int
    separator: str
    titles: list[str]


def read_basket(
    text: str,
    source: str,
    decimal_mark: str,
    tag_number: Callable[[str], int],
    known: Collection[tuple[str, str]] = (),
) -> list[Row] | None:
    """None if no line is a basket's header. `tag_number` raises for a name that is no tag.

    `known` has the profile's account and symbols, each after the name of its column.
    """
    lines = re.split(r"\r\n?|\n", text)
    if not (header := _find_header(lines)):
        return None
    try:
        columns = _columns(header.titles, tag_number)
    except InputError as error:
        raise InputError(f"{source}{header.number}: {error}") from None
    for number, above in enumerate(lines[: header.number - 1], 1):
        cells = _split(above, header.separator)
        if len(cells) > 2 and {"buy", "sell"} & set(map(_key, cells)) and above[0] != "#":
            raise InputError(f"{source}{number}: this order stands above the header. Move it down.")
    records = list(_records(lines, header, source))
    reader = _RowReader(columns, header.separator, decimal_mark, [x.cells for x in records])
    splits = SplitNumbers(columns, records, known, reader.is_an_order)
    rows, faults = [], []
    for record in records:
        try:
            if header.separator == "," and (doubt := splits.doubt(record)):
                raise InputError(doubt)
            rows.append(Row(record.place, reader.line(record.place, record.cells)))
        except InputError as error:
            faults.append(f"{record.place}: {error}")
    if faults:
        raise InputError(listed(faults))
    if not rows:
        raise InputError(f"{source}{header.number}: no order stands below this header.")
    return rows


def listed(faults: Sequence[str]) -> str:
    more = len(faults) - MOST_FAULTS_TOLD
    return "\n".join([*faults[:MOST_FAULTS_TOLD], *([f"and {more} more."] if more > 0 else [])])


def _key(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.lower()) if text[:1] != "-" else text


def _cell(text: str) -> str:
    """`="007"` is how a spreadsheet is made to keep leading zeros."""
    return re.sub(r'^="(.*)"$', r"\1", text.replace("\u200b", "").replace("\ufeff", "").strip())


def _split(line: str, separator: str) -> list[str]:
    cells = csv.reader([line[:MAX_LINE_LENGTH]], delimiter=separator, skipinitialspace=True)
    return list(map(_cell, next(cells, [])))


def _find_header(lines: list[str]) -> _Header | None:
    for number, line in enumerate(lines[:MOST_LINES_ABOVE_THE_HEADER], 1):
        for separator in "" if line.lstrip().startswith("#") else _SEPARATORS:
            titles = _split(line, separator)
            if {_COLUMNS.get(_key(title)) for title in titles}.issuperset(_NEEDED):
                return _Header(number, separator, titles)
    return None


def _columns(titles: list[str], tag_number: Callable[[str], int]) -> list[str]:
    """A word of ours, a tag's number, or "" for a column with no title."""
    columns = []
    for title in titles:
        column = _COLUMNS.get(_key(title), "")
        if column in columns and column not in ("", "notes"):
            raise InputError(f'two columns give the {column}. Remove "{title}".')
        try:
            columns.append(column or (title and str(tag_number(_key(title)))))
        except InputError:
            known = dict.fromkeys(_COLUMNS.values())
            hint = did_you_mean(title, known, f"Remove it, or use a tag or: {', '.join(known)}.")
            raise InputError(f'"{title}" is no column of a basket, and no tag.{hint}') from None
    if {"price", "stop", "type"}.isdisjoint(columns):
        for title in titles:
            if re.search("(?<!strike)(px|price)", _key(title)):
                raise InputError(
                    f'"{title}" is not the limit price, so each row would be a market order. '
                    'Call it "price", or add the column "type".'
                )
    return columns


def _records(lines: list[str], header: _Header, source: str) -> Iterator[Record]:
    below = (f"{line}\n" for line in lines[header.number :])
    reader = csv.reader(below, delimiter=header.separator, skipinitialspace=True)
    first, count = header.number + 1, 0
    try:
        for raw in reader:
            text = "\n".join(lines[first - 1 : header.number + reader.line_num])
            place, first = f"{source}{first}", header.number + reader.line_num + 1
            cells = list(map(_cell, raw))
            if not any(cells) or cells == header.titles or re.match(r"#(\s|$)", cells[0]):
                continue
            if (count := count + 1) > MAX_ROWS:
                raise InputError(f"{place}: a basket has at most {MAX_ROWS:,} orders. Split it.")
            yield Record(place, cells, text)
    except csv.Error as error:
        raise InputError(f"{source}{first}: this row cannot be read: {error}.") from None


class _RowReader:
    def __init__(
        self, columns: list[str], separator: str, decimal_mark: str, rows: list[list[str]]
    ) -> None:
        self._columns, self._separator, self._decimal_mark = columns, separator, decimal_mark
        self._notation = Notation(decimal_mark)
        self._names: dict[str, str] = {}
        self._marks_shown = {
            decimal_mark_in(cell)
            for cells in rows
            for column, cell in zip(columns, cells, strict=False)
            if column in (*SIZES, *PRICES) and not has_two_readings(cell)
        } - {""}

    def is_an_order(self, cells: list[str]) -> bool:
        apart = copy.copy(self)
        apart._notation, apart._names = Notation(self._decimal_mark), {}
        try:
            return bool(apart.line("", cells))
        except InputError:
            return False

    def line(self, place: str, cells: list[str]) -> str:
        self._notation.place = place
        self._check_shape(cells)
        given = [pair for pair in zip(self._columns, cells, strict=False) if pair[1]]
        row = dict(given)
        if missing := [column for column in _NEEDED if column not in row]:
            raise InputError(f"the {missing[0]} is missing. Fill it in, or remove the row.")
        words = [_choice("side", row["side"], _SIDES), self._size("quantity", row)]
        words += [quote(row["symbol"]), *self._prices(row)]
        words += [f"{x} {self._size(x, row)}" for x in ("show", "min") if x in row]
        if life := row.get("tif"):
            until = re.fullmatch(r"(?i)gtd\s+(\S+)", life)
            words.append(f"gtd {quote(until[1])}" if until else _choice("tif", life, _LIVES))
        words += [f"account {quote(row['account'])}"] if "account" in row else []
        words += [f"{column}={quote(cell)}" for column, cell in given if column.isdigit()]
        if name := row.get("name"):
            if (first := self._names.setdefault(name, place)) != place:
                raise InputError(f'{first} has the name "{name}" too. Rename one.')
            words.append(f"as {quote(name)}")
        return " ".join(words)

    def _check_shape(self, cells: list[str]) -> None:
        columns = self._columns + [""] * (len(cells) - len(self._columns))
        for column, cell in zip(columns, cells, strict=False):
            if cell and not column:
                raise InputError("a cell is in a column with no title. Name it, or clear it.")
            if column == "notes":
                continue
            if _FAILED_FORMULA.fullmatch(cell):
                raise InputError(f"a formula has failed with {cell}. Mend it.")
            if column not in (*SIZES, *PRICES) and _SHORTENED_ID.fullmatch(cell):
                raise InputError(
                    f"the spreadsheet has cut a long number to {cell}. Format its column as text."
                )
            if "\n" in cell:
                raise InputError("a cell runs over two lines. Close its quote, or join them.")

    def _prices(self, row: dict[str, str]) -> list[str]:
        price, stop = row.get("price", ""), row.get("stop", "")
        kind = _choice("type", row["type"], _TYPES) if "type" in row else ""
        if price.lower() in ("mkt", "market"):
            price, kind = "", kind or ("stop" if stop else "market")
        if kind and _PRICES_OF[kind] != (bool(price), bool(stop)):
            has = ["a" if each else "no" for each in _PRICES_OF[kind]]
            name = kind.replace("stoplimit", "stop limit")
            raise InputError(f"a {name} order has {has[0]} price and {has[1]} stop. Mend the row.")
        if not (kind or price or stop) and {"price", "stop", "type"} & set(self._columns):
            raise InputError(
                'the price is missing. For a market order, write "mkt" as its price or its type.'
            )
        words = []
        for column, keyword, cell in (("stop", "stop", stop), ("price", "@", price)):
            if column == "price" and cell.lower() in list(Quote):
                words += [keyword, cell]
            elif cell:
                if not (number := self._number(column, cell)) and not kind:
                    raise InputError(
                        f"the {column} is 0. Clear the cell, or give the order's type."
                    )
                words += [keyword, plain(number)]
        return words or ["mkt"]

    def _size(self, column: str, row: dict[str, str]) -> str:
        cell = row[column]
        if trades_in_fractions(row["symbol"]) and has_two_readings(cell) and not self._decimal_mark:
            (usual, *others) = self._marks_shown or {"."}
            if usual in cell and not others:
                return plain(read_number(cell, usual))
        digits, suffix = (cell[:-1], cell[-1]) if re.search(r"\d[kKmM]$", cell) else (cell, "")
        return plain(self._number(column, digits)) + suffix

    def _number(self, column: str, cell: str) -> Decimal:
        if column in PRICES and _IN_32NDS.fullmatch(cell):
            raise InputError(
                f'the {column} "{cell}" could be in 32nds, or have a mark for thousands. '
                "Write it in decimals, with no such mark."
            )
        if _SPACED_THOUSANDS.fullmatch(cell):
            cell = re.sub(r"[\s'’]", "", cell)
        try:
            if has_two_readings(cell) and not self._decimal_mark:
                if column in PRICES and "," in cell and self._marks_shown == {","}:
                    return read_number(cell, ",")
                if column in SIZES and self._separator == "," and self._marks_shown == {"."}:
                    return read_number(cell, ".")
                # Where commas do not separate the cells, a point may well mark thousands.
                is_in_doubt = column in SIZES or self._separator != ","
                if "." in cell and is_in_doubt and "." not in self._marks_shown:
                    raise point_or_thousands(cell)
            return self._notation.read(cell)
        except InputError as error:
            raise InputError(f"the {column}: {error}") from None


def _choice(column: str, cell: str, spellings: dict[str, str]) -> str:
    if word := spellings.get(_key(cell)):
        return word
    words = [*dict.fromkeys(spellings.values()), *["gtd 2027-06-05"] * (column == "tif")]
    listing = ", ".join(words).replace("stoplimit", "stop limit")
    raise InputError(f'"{cell[:40]}" is not a {column}. Use one of: {listing}.')
