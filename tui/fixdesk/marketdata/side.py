"""One side of a book under a feed's updates: which row an entry names, and what depth drops."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import cast

from fixdesk.fix import tag
from fixdesk.lines.commands import Side
from fixdesk.marketdata.entries import (
    CHANGE,
    DELETE,
    DELETE_FROM,
    DELETE_THRU,
    NEW,
    OVERLAY,
    Entry,
)
from fixdesk.marketdata.rows import Row, Rows, Sizes

UNKNOWN_ENTRY = "the feed named an entry that the book does not have"

_NO_SUCH_ROW = "the feed named a row that the book does not have"
_OTHER_PRICE = "a row's price is not what the feed says"
_PAST_THE_DEPTH = "the feed goes deeper than was asked"
_PAST_THE_SNAPSHOT = "the market has moved past the depth of the snapshot"
_DROPPED_KEPT = 100


class OutOfStep(Exception):
    """The entry cannot be applied."""


@dataclass
class Conventions:
    """What a feed has shown of its ways. `depth` is in price levels, and 0 has no limit.

    One that `sets_levels` tells of every price, however shallow the snapshot that was asked for.
    One that `tells_of_every_order` includes those that are only received, or never come to rest.
    """

    deletes_from_top: bool
    sets_levels: bool = False
    tells_of_every_order: bool = False
    depth: int = 0
    deepest: int = 0
    by_order: bool = False
    by_owner: bool = False
    counts_within_level: bool = False
    follows_hidden_rows: bool = False
    has_unseen_rows: bool = False


def _rests(entry: Entry, known: Row | None) -> bool:
    return tag.MD_ENTRY_ID in entry.tags and (known is not None or entry.action == NEW)


class BookSide:
    """`guess` hears of each entry that was applied in the likeliest way, which may be wrong."""

    def __init__(self, side: Side, conventions: Conventions, guess: Callable[[str], None]) -> None:
        self._side = side
        self._snapshot: list[Entry] = []
        self._plain_sizes: Sizes | None = None
        self._conventions, self._guess = conventions, guess
        self._written: list[Row] = []
        self._pushers: list[Row] = []
        self._last_in_snapshot: Decimal | None = None
        self._has_removed = self._is_short = self._is_unsorted = False

    def fill(self, entries: list[Entry]) -> None:
        """From a snapshot, whose entries may come in any order."""
        conventions, self._snapshot = self._conventions, entries
        sizes = {each.price: each.size for each in entries if each.is_plain}
        if len(sizes) == len(entries):
            self._plain_sizes, levels = cast(Sizes, sizes), len(sizes)
        else:
            conventions.counts_within_level |= any(
                0 < each.position < each.level for each in entries
            )
            conventions.by_order |= self.rows.shares_a_price()
            levels = self.rows.level_count()
        conventions.deepest = max(conventions.deepest, levels)
        if conventions.depth and levels == conventions.depth:
            plain, worst = self._plain_sizes, min if self._side is Side.BUY else max
            self._last_in_snapshot = worst(plain) if plain else self.rows.all[-1].price

    @cached_property
    def rows(self) -> Rows:
        """Made when first needed, since the next snapshot may come before any update."""
        rows, entries, self._plain_sizes = Rows(self._side), self._snapshot, None
        for entry in sorted(entries, key=lambda each: (rows.rank(each.price), each.position)):
            if entry.size != 0:
                rows.insert(len(rows), self._row(entry, None))
        return rows

    @cached_property
    def _shared_ids(self) -> set[str]:
        counts = Counter(entry.id for entry in self._snapshot if entry.id)
        return {each for each, count in counts.items() if count > 1}

    @cached_property
    def _dropped(self) -> deque[Row]:
        return deque(maxlen=_DROPPED_KEPT)

    def sizes(self) -> tuple[Sizes, Sizes]:
        """Direct and implied, to the depth."""
        depth, plain = self._conventions.depth, self._plain_sizes
        if plain is not None and not 0 < depth < len(plain):
            return plain, {}
        return self.rows.sizes(False, depth), self.rows.sizes(True, depth)

    def has(self, entry: Entry) -> bool:
        names = {entry.id, entry.ref_id} - {""}
        return not names.isdisjoint(self.rows.by_id) or any(r.id in names for r in self._dropped)

    def apply(self, entry: Entry) -> None:
        self._conventions.counts_within_level |= 0 < entry.position < entry.level
        named = self.rows.by_id.get(entry.ref_id) or self.rows.by_id.get(self._id(entry))
        if entry.action in (DELETE_THRU, DELETE_FROM):
            self._delete_range(entry)
        elif entry.action not in (NEW, CHANGE, DELETE, OVERLAY):
            raise OutOfStep("the feed sent an unknown MDUpdateAction (279)")
        elif self._conventions.sets_levels and self._conventions.depth != 1:
            self._set_level(entry)
        elif self._conventions.tells_of_every_order and not _rests(entry, named):
            return
        elif named:
            self._apply_to(named, entry)
        elif entry.action == NEW:
            self._add(entry)
        elif entry.position or entry.level:
            self._apply_at_place(entry)
        else:
            self._apply_by_price(entry)

    def settle(self) -> None:
        """Depth and order hold again only at the end of a message."""
        written, self._written = self._written, []
        has_removed, self._has_removed = self._has_removed, False
        if not (written or has_removed):
            return
        rows, conventions = self.rows, self._conventions
        if self._is_unsorted:
            is_doubled = rows.shares_a_price() and not (conventions.by_order or rows.by_id)
            self._is_unsorted = is_doubled or not rows.is_in_order()
        if not conventions.depth or conventions.follows_hidden_rows or self._is_unsorted:
            return
        # The venue may have meant the row that we dropped to stay, and to move up now.
        may_lack = self._is_short or any(row in rows.all for row in self._pushers)
        self._is_short = may_lack and rows.level_count() < conventions.depth
        beyond = rows.beyond(conventions.depth)
        self._pushers = written if beyond else []
        if not any(row in beyond for row in written):
            self._drop(beyond)
        elif has_removed or self._dropped:
            conventions.follows_hidden_rows = not has_removed
            raise OutOfStep(_PAST_THE_DEPTH)
        else:
            conventions.follows_hidden_rows = True

    @property
    def doubt(self) -> str:
        """Later updates may settle it."""
        if self._is_unsorted:
            return "the feed's rows are out of order"
        if self._is_short:
            return "a row that was pushed past the depth may be missing"
        conventions = self._conventions
        is_cut_off = (
            conventions.sets_levels and conventions.depth > 1 and self._last_in_snapshot is not None
        )
        if is_cut_off and 2 * len(self.rows) < conventions.depth:
            return _PAST_THE_SNAPSHOT
        if conventions.has_unseen_rows and self._last_in_snapshot is not None:
            rank, shown = self.rows.rank, self.rows.sizes(False, self._conventions.depth)
            known = sum(rank(price) <= rank(self._last_in_snapshot) for price in shown)
            if known < self._conventions.depth:
                return _PAST_THE_SNAPSHOT
        return ""

    def _id(self, entry: Entry) -> str:
        """One that several entries of the snapshot had names none of them."""
        return "" if entry.id in self._shared_ids else entry.id

    def _row(self, entry: Entry, old: Row | None) -> Row:
        """What a change leaves out stays."""
        if not old:
            return Row(entry.price, entry.size, bool(entry.implied), self._id(entry), entry.owner)
        return Row(
            old.price if entry.price is None or entry.size == 0 else entry.price,
            old.size if entry.size is None else entry.size,
            old.implied if entry.implied is None else entry.implied,
            self._id(entry) or old.id,
            entry.owner or old.owner,
        )

    def _set_level(self, entry: Entry) -> None:
        """Past the snapshot's last price there are levels that we never heard of, so it is cut."""
        rows, last = self.rows, self._last_in_snapshot
        if entry.price is None:
            raise OutOfStep("the feed sent an entry with no price")
        if last is not None and rows.rank(entry.price) > rows.rank(last):
            return
        rows.remove_all(rows.at_price(entry.price, False))
        if entry.action != DELETE and entry.size != 0:
            rows.insert(rows.places_for(entry.price)[-1], self._row(entry, None))

    def _apply_to(self, old: Row, entry: Entry) -> None:
        if entry.action == NEW and entry.position and not entry.ref_id:
            self._guess("the feed added a row under the id of another")
        place = self.rows.remove(old)
        if entry.action == DELETE or entry.size == 0:
            self._has_removed = True
            return
        row = self._row(entry, old)
        if twin := self.rows.by_id.get(row.id):
            self.rows.remove(twin)
            self._guess("the feed gave an entry the id of another")
        places = self.rows.places_for(row.price)
        stated = self._place(entry, row.implied) if entry.position else None
        kept = place if row.price == old.price else None
        self._write(next((p for p in (stated, kept) if p is not None and p in places), None), row)

    def _add(self, entry: Entry) -> None:
        row = self._row(entry, None)
        if entry.position or (entry.level and not row.id):
            self._insert_at_place(entry, row)
            return
        if not row.id:
            if row.price is None:
                raise OutOfStep("the feed sent an entry with no price")
            if self.rows.by_id and self._conventions.depth != 1:
                self._guess("the feed sent an entry with no id among those that have one")
            self._remove(self._unnamed(entry))
        if row.size != 0:
            self._write(None, row)
        if entry.level and (depth := self._conventions.depth):
            self._drop(self.rows.beyond(depth))

    def _insert_at_place(self, entry: Entry, row: Row) -> None:
        rows, conventions = self.rows, self._conventions
        place, twins = self._place(entry, row.implied), rows.at_price(row.price, row.implied)
        is_one_of_many = bool(twins and row.price is not None and not row.id)
        # Behind a row of its price it is one more order. Ahead, it may be meant to replace it.
        if is_one_of_many and entry.position and rows.all.index(twins[0]) < (place or 0):
            conventions.by_order = True
        counts_rows = not (entry.level or conventions.by_order or row.id)
        if (
            conventions.depth
            and (number := entry.level or entry.position * counts_rows) > conventions.depth
        ):
            conventions.deepest = max(conventions.deepest, number)
            raise OutOfStep(_PAST_THE_DEPTH)
        if place is None or place > len(rows):
            raise OutOfStep(_NO_SUCH_ROW)
        self._write(self._checked(place, entry, row), row)
        if is_one_of_many and not conventions.by_order:
            if conventions.depth == 1:
                self._drop([each for each in twins if each is not row])
            else:
                self._is_unsorted = True
        if conventions.depth:
            self._drop(
                rows.all[conventions.depth :] if counts_rows else rows.beyond(conventions.depth)
            )

    def _checked(self, place: int, entry: Entry, row: Row) -> int | None:
        """None leaves the place to the price."""
        places = self.rows.places_for(row.price)
        if row.price is None or place in places:
            return place
        # Rows of the other kind may stand between two levels.
        between = self.rows.all[min(place, places[-1]) : max(place, places[0])]
        is_wrong = entry.position or any(each.implied == row.implied for each in between)
        if is_wrong and not (self._conventions.depth == 1 and place == 0):
            raise OutOfStep(_OTHER_PRICE)
        return None

    def _apply_at_place(self, entry: Entry) -> None:
        rows, depth = self.rows, self._conventions.depth
        place = self._place(entry, bool(entry.implied))
        is_emptied = entry.action == OVERLAY and entry.price is None and not entry.size
        is_delete = entry.action == DELETE or is_emptied
        if place is None or place >= len(rows):
            is_hidden = depth and max(entry.level, entry.position) > depth
            if is_emptied or (is_delete and (is_hidden or self._forget_dropped(entry))):
                return
            if is_delete or entry.price is None:
                raise OutOfStep(_NO_SUCH_ROW)
            self._insert_at_place(entry, self._row(entry, None))
            return
        old = rows.all[place]
        is_one_row = entry.position or not self._conventions.by_order
        named = [old] if is_one_row else rows.at_price(old.price, old.implied)
        if len(named) > 1:
            self._guess("the feed named a level that holds several orders")
        if is_delete:
            if entry.price and entry.price != old.price:
                self._guess(_OTHER_PRICE)
                named = rows.at_price(entry.price, bool(entry.implied))[:1] or named
            self._remove(named)
            return
        row = self._row(entry, None if entry.action == OVERLAY and entry.price else old)
        rows.remove_all(named)
        self._write(min(place, len(rows)), row)
        self._is_unsorted |= row.price != old.price

    def _apply_by_price(self, entry: Entry) -> None:
        has_id = self._id(entry) or entry.ref_id
        # Before FIX 5.0 a snapshot need not give the ids that its updates use.
        named = [row for row in self._unnamed(entry) if not (has_id and row.id)]
        if len(named) > 1 and (has_id or entry.action != DELETE):
            self._guess("the feed named a price that holds several orders")
        if entry.action == DELETE or entry.size == 0:
            self._remove(named)
            if not (named or self._forget_dropped(entry) or self._is_hidden(entry)):
                self._guess(UNKNOWN_ENTRY)
            return
        row = self._row(entry, named[0] if named else None)
        if row.price is None:
            raise OutOfStep(UNKNOWN_ENTRY if has_id else "the feed sent a change with no price")
        is_top = self._conventions.depth == 1 and not has_id
        if not (named or is_top or entry.action == OVERLAY or self._is_hidden(entry)):
            self._guess(UNKNOWN_ENTRY)
        self.rows.remove_all(named)
        self._write(None, row)

    def _unnamed(self, entry: Entry) -> list[Row]:
        """The rows that an entry with no id and no place can mean."""
        if self._conventions.by_owner and entry.owner:
            return [row for row in self.rows.all if row.owner == entry.owner]
        if entry.price is None and self._conventions.depth == 1:
            return [row for row in self.rows.all if row.implied == bool(entry.implied)]
        rows = self.rows.at_price(entry.price, bool(entry.implied))
        return [row for row in rows if not entry.owner or row.owner in ("", entry.owner)]

    def _place(self, entry: Entry, implied: bool) -> int | None:
        if not entry.level:
            return entry.position - 1
        if entry.position and not self._conventions.counts_within_level:
            return entry.position - 1
        # While levels are being overwritten one by one, two of them may have one price.
        by_order = self._conventions.by_order or bool(entry.position)
        start = self.rows.start_of(entry.level, implied, by_order=by_order)
        return None if start is None else start + max(entry.position - 1, 0)

    def _delete_range(self, entry: Entry) -> None:
        rows, number = self.rows, entry.level or entry.position
        if entry.action == DELETE_THRU and number <= 1:
            self._remove(rows.all)
        elif not number:
            raise OutOfStep("the feed deleted rows from no position")
        else:
            end = rows.start_of(number + 1, bool(entry.implied)) if entry.level else number
            self._remove(rows.all[:end])
            if entry.action == DELETE_FROM and not self._conventions.deletes_from_top:
                self._guess("venues differ on which rows Delete From (279=4) means")
        self._pushers = []

    def _write(self, place: int | None, row: Row) -> None:
        rows = self.rows
        if self._conventions.depth == 1 and not (self._conventions.by_owner or row.price is None):
            # The top of the book is whatever was quoted last.
            others = [r for r in rows.all if r.implied == row.implied and r.price != row.price]
            self._drop(others)
            place = None if others else place
        rows.insert(rows.places_for(row.price)[-1] if place is None else place, row)
        self._written.append(row)

    def _remove(self, rows: list[Row]) -> None:
        self._has_removed |= bool(rows)
        self.rows.remove_all(rows)

    def _drop(self, rows: list[Row]) -> None:
        """The venue need not delete a row that leaves the depth."""
        self._dropped.extend(rows)
        self.rows.remove_all(rows)

    def _forget_dropped(self, entry: Entry) -> bool:
        """Whether the entry deletes a row that was dropped already."""
        name = entry.ref_id or self._id(entry)
        found = [r for r in self._dropped if (r.id == name if name else r.price == entry.price)]
        for row in found:
            self._dropped.remove(row)
        if found and self._conventions.depth > 1 and not (entry.position or entry.level):
            self._pushers = []
            self._conventions.follows_hidden_rows |= not self._dropped
        return bool(found)

    def _is_hidden(self, entry: Entry) -> bool:
        """Whether it is about a row that the snapshot's depth left out."""
        rank, last = self.rows.rank, self._last_in_snapshot
        if last is None or self._conventions.depth == 1 or rank(entry.price) <= rank(last):
            return False
        self._conventions.has_unseen_rows = True
        return True
