"""Where commas separate a basket's cells, a bare `99,5` or `1,200` falls into two of them.

In a row that is no longer than the header, only the cell that it has pushed into a column such as
`account` or `name` can give it away.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

SIZES, PRICES = ("quantity", "show", "min"), ("price", "stop")

_ONE_NUMBER = re.compile(r"[-−+]?(\d+|\d{1,3}(\.\d{3})+),\d+[kKmM]?|[-−+]?\d{1,3},\d{3}\.\d+")
_THOUSANDS = re.compile(r"\d{1,3},\d{3}")
# An exchange rate has up to five decimals.
_LONGER_THAN_A_FRACTION = 6
_PAIR, _DIGITS_OF_A_RATE = re.compile(r"[A-Z]{3}/?[A-Z]{3}"), 6


class Record(NamedTuple):
    """`text` is the row as the file has it, with its quotes and spaces."""

    place: str
    cells: list[str]
    text: str


class SplitNumbers:
    """`known` are columns, each with a value that the profile has for it."""

    def __init__(
        self,
        columns: list[str],
        records: Sequence[Record],
        known: Collection[tuple[str, str]],
        is_an_order: Callable[[list[str]], bool],
    ) -> None:
        self._columns, self._known, self._is_an_order = columns, known, is_an_order
        self._rows = len(records)
        self._is_ragged = any(len(each.cells) < len(columns) for each in records)
        self._values = Counter(pair for each in records for pair in enumerate(each.cells))
        self._lengths = Counter[tuple[int, int]]()
        self._sure_lengths: set[tuple[int, int]] = set()
        for record in records:
            lengths = [(at, len(cell)) for at, cell in enumerate(record.cells) if cell.isdecimal()]
            self._lengths.update(lengths)
            if len(record.cells) == len(columns) and not any(self._pairs(record)):
                self._sure_lengths.update(lengths)

    def doubt(self, record: Record) -> str:
        """Why the row cannot be taken as it stands, if it cannot."""
        cells = record.cells
        for at, number in self._pairs(record):
            fix = f"If {number} is one number, put it in double quotes."
            if len(cells) > len(self._columns):
                return f"this row has more cells than the header. {fix}"
            joined = [*cells[:at], "1", *cells[at + 2 :]]
            if not self._stands_alone(cells, at) and self._is_an_order(joined):
                return (
                    f"the {self._columns[at]} could be {cells[at]} or {number}. {fix} If it is "
                    "two cells, put a space after the comma, or save the file with semicolons."
                )
        return ""

    def _pairs(self, record: Record) -> Iterator[tuple[int, str]]:
        cells = record.cells
        for at, column in enumerate(self._columns[: len(cells) - 1]):
            number = f"{cells[at]},{cells[at + 1]}"
            is_figure = column in (*SIZES, *PRICES)
            if is_figure and _ONE_NUMBER.fullmatch(number) and number in record.text:
                yield at, number

    def _stands_alone(self, cells: list[str], at: int) -> bool:
        """Whether the first cell after the figures is at home in its column."""
        columns, figure, own = self._columns, cells[at], at + 1
        while own < len(cells) - 1 and columns[own] in ("quantity", "price"):
            own += 1
        column, cell = columns[own], cells[own]
        if (column, cell) in self._known:
            return True
        if self._is_ragged or not cell.isdecimal() or not column:
            return False
        has_its_like = (own, len(cell)) in self._sure_lengths
        if column == "stop":
            # A stop lies near its limit, but so does 95 near the 99 of 99,95.
            limit = Decimal(cells[own - 1]) if cells[own - 1].isdecimal() else 0
            return (has_its_like or len(cell) > 2) and abs(limit - Decimal(cell)) * 10 <= limit
        if has_its_like:
            return True
        if column in ("tif", "type"):
            return cells[columns.index("side")].isdecimal()
        follows_a_price = columns[at] in PRICES and own == at + 1
        is_a_pair = _PAIR.fullmatch(cells[columns.index("symbol")])
        is_short = len(figure + cell) <= _DIGITS_OF_A_RATE
        if follows_a_price and (_is_in_halves(cell) or (is_a_pair and is_short)):
            return False
        is_a_rate = follows_a_price and figure in ("0", "1")
        if len(cell) >= _LONGER_THAN_A_FRACTION or is_a_rate:
            return len(cell) >= _LONGER_THAN_A_FRACTION and figure != "0"
        if column not in ("account", "symbol"):
            return len(cell) > 3 and self._lengths[own, len(cell)] == self._rows > 1
        if len(cell) != 3:
            return len(cell) > 3
        if columns[at] in SIZES:
            is_thousands = _THOUSANDS.fullmatch(f"{figure},{cells[at + 1]}")
            return not is_thousands or (own > at + 1 and self._values[own, cell] > 1)
        # Eighths and round thousands recur too: 99,125 and 21,500.
        recurs = self._values[own, cell] > 1 or self._lengths[own, 3] == self._rows > 1
        return recurs and len(figure) > 1 and int(cell) % 125 != 0


def _is_in_halves(decimals: str) -> bool:
    """As a bond's sixteenths and 32nds are: 110,0625 and 110,53125."""
    return decimals.endswith("5") and Decimal(f"0.{decimals}") * 256 % 1 == 0
