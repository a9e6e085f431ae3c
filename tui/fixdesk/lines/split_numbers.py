"""Where commas separate a basket's cells, a bare `99,5` or `1,200` falls into two of them.

In a row that is no longer than the header, only the cell that it has pushed into a column such as
`account` or `name` can give it away.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

SIZES, PRICES = ("quantity", "show", "min"), ("price", "stop")

_ONE_NUMBER = re.compile(r"[-−+]?((\d+|\d{1,3}([.\s'’]\d{3})+),\d+|\d{1,3},\d{3}\.\d+)[kKmM]?")
# Such as 1234,567.5 and 21,340. or 1,5E-05, and with a unit or words: 99,5€ or 1,200 for Bob.
_LOOSELY_ONE_NUMBER = re.compile(
    r"[-−+]?(\d+|[1-9]\d{0,2}([.\s'’]\d{3})+),(\d{3}\.\d+|\d+)"
    r"([eE][-+]\d+|\s*[^\w\s]+|\s+[^\d\s].*|(EUR|USD|GBP|CHF|BRL)\b.*)?"
)
_DIGITS_OF_A_LONG_ID, _MORE_DIGITS_THAN_DECIMALS = 5, 7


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
        self._is_ragged = any(len(each.cells) < len(columns) for each in records)
        sure = (each for each in records if not any(self._pairs(each)))
        self._sure = {pair for each in sure for pair in enumerate(each.cells)}
        self._sure_lengths = {(at, len(cell)) for at, cell in self._sure if cell.isdecimal()}
        self._follows = defaultdict[tuple[int, str], set[str]](set)
        for record in records:
            for at, (before, cell) in enumerate(pairwise(record.cells), 1):
                self._follows[at, cell].add(before)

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
        for at, (column, following) in enumerate(pairwise([*self._columns, ""][: len(cells)])):
            number = f"{cells[at]},{cells[at + 1]}"
            if column not in (*SIZES, *PRICES) or number not in record.text:
                continue
            # A price of 150.25 or a symbol such as 700 HK is at home after a size.
            takes_any_text = following not in (*SIZES, *PRICES, "symbol")
            is_loosely_one = takes_any_text and _LOOSELY_ONE_NUMBER.fullmatch(number)
            if is_loosely_one or _ONE_NUMBER.fullmatch(number):
                yield at, number

    def _stands_alone(self, cells: list[str], at: int) -> bool:
        """Whether something vouches for the first cell after the figures."""
        columns, own = self._columns, at + 1
        while own < len(cells) - 1 and columns[own] in ("quantity", "price"):
            own += 1
        column, cell = columns[own], cells[own]
        if (column, cell) in self._known:
            return True
        if self._is_ragged or not cell.isdecimal() or not column:
            return False
        if column == "stop":
            # A stop lies near its limit, but so does 95 near the 99 of 99,95.
            limit = Decimal(cells[own - 1]) if cells[own - 1].isdecimal() else 0
            is_near = abs(limit - Decimal(cell)) * 10 <= limit
            return is_near and (len(cell) > 2 or (own, cell) in self._sure)
        if column in ("tif", "type"):
            return cells[columns.index("side")].isdecimal()
        if column == "account" and len(cell) >= _MORE_DIGITS_THAN_DECIMALS:
            # Only a coin's small price or size has so many decimals.
            follows_a_large_number = own == at + 1 and len(cells[at].lstrip("-−+")) > 1
            if follows_a_large_number or (own, len(cell)) in self._sure_lengths:
                return True
        recurs = len(self._follows[own, cell]) > 1
        return column in ("account", "symbol") and (
            (own, cell) in self._sure or (recurs and _is_a_long_id(cell))
        )


def _is_a_long_id(digits: str) -> bool:
    """Round decimals recur too, and so do a bond's 32nds: 1,25000 and 110,53125."""
    is_round = digits.endswith(("00", "25", "50", "75"))
    return len(digits) >= _DIGITS_OF_A_LONG_ID and not is_round
