"""The rows of one side of a book, the best first, to be found by id, price or place."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import SortedSizes

_ZERO, _AT_ANY_PRICE = Decimal(0), Decimal("-Infinity")

Sizes = dict[Decimal, Decimal]


@dataclass(slots=True, eq=False)
class Row:
    """A price level or one order, as the feed prefers. With no price or size 0 it is not shown."""

    price: Decimal | None
    size: Decimal | None
    implied: bool = False
    id: str = ""
    owner: str = ""


class Rows:
    """Direct and implied rows stand in one list, and each kind has price levels of its own."""

    def __init__(self, side: Side) -> None:
        self.all: list[Row] = []
        self.by_id: dict[str, Row] = {}
        self._is_bid = side is Side.BUY
        self._by_price: dict[tuple[Decimal | None, bool], list[Row]] = {}
        self._sizes: dict[bool, SortedSizes] = {False: SortedSizes(), True: SortedSizes()}

    def __len__(self) -> int:
        return len(self.all)

    def rank(self, price: Decimal | None) -> Decimal:
        """Lower is better."""
        if price is None:
            return _AT_ANY_PRICE
        return price.copy_negate() if self._is_bid else price

    def at_price(self, price: Decimal | None, implied: bool) -> list[Row]:
        return self._by_price.get((price, implied), [])

    def places_for(self, price: Decimal | None) -> range:
        """Where a row of that price can go."""
        rank, key = self.rank(price), self._rank_of
        return range(
            bisect_left(self.all, rank, key=key), bisect_right(self.all, rank, key=key) + 1
        )

    def start_of(self, level: int, implied: bool, *, by_order: bool = True) -> int | None:
        """The place of that level's first row. The level after the last starts at the end."""
        count, price = 0, None
        for place, row in enumerate(self.all):
            if row.implied == implied and (not (count and by_order) or row.price != price):
                count, price = count + 1, row.price
                if count == level:
                    return place
        return len(self.all) if level == count + 1 else None

    def beyond(self, depth: int) -> list[Row]:
        starts = {kind: self.start_of(depth + 1, kind) for kind in self._sizes if self._sizes[kind]}
        return [
            row
            for kind, start in starts.items()
            if start is not None
            for row in self.all[start:]
            if row.implied == kind
        ]

    def level_count(self) -> int:
        return max(map(len, self._sizes.values()))

    def shares_a_price(self) -> bool:
        return len(self._by_price) < len(self.all)

    def is_in_order(self) -> bool:
        ranks = (self._rank_of(row) for row in self.all if row.size != 0)
        return all(better <= worse for better, worse in pairwise(ranks))

    def sizes(self, implied: bool, depth: int) -> Sizes:
        sizes = self._sizes[implied]
        if not depth or len(sizes) <= depth:
            return sizes
        best = sizes.ascending[: -depth - 1 : -1] if self._is_bid else sizes.ascending[:depth]
        return {price: sizes[price] for price in best}

    def insert(self, place: int, row: Row) -> None:
        self.all.insert(place, row)
        if row.id:
            self.by_id[row.id] = row
        at_price = self._by_price.setdefault((row.price, row.implied), [])
        at_price.append(row)
        if len(at_price) == 1 and row.size and row.price is not None:
            self._sizes[row.implied].put(row.price, row.size)
        else:
            self._add_up(row.price, row.implied)

    def remove(self, row: Row) -> int:
        """Returns the place that it had."""
        try:
            # Rows are nearly always in order, and a book by order has thousands.
            place = self.all.index(
                row, bisect_left(self.all, self._rank_of(row), key=self._rank_of)
            )
        except ValueError:
            place = self.all.index(row)
        del self.all[place]
        if self.by_id.get(row.id) is row:
            del self.by_id[row.id]
        self._by_price[row.price, row.implied].remove(row)
        self._add_up(row.price, row.implied)
        return place

    def remove_all(self, rows: Iterable[Row]) -> None:
        for row in list(rows):
            self.remove(row)

    def _rank_of(self, row: Row) -> Decimal:
        return self.rank(row.price)

    def _add_up(self, price: Decimal | None, implied: bool) -> None:
        if not (rows := self._by_price[price, implied]):
            del self._by_price[price, implied]
        if price is None:
            return
        if shown := [row.size or _ZERO for row in rows if row.size != 0]:
            self._sizes[implied].put(price, sum(shown[1:], shown[0]))
        else:
            self._sizes[implied].drop(price)
