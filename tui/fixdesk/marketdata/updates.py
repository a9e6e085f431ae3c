"""FIX snapshots and updates, applied to one book, which is right or says why it may not be."""

from collections import Counter, deque
from collections.abc import Iterable, Set
from datetime import datetime
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.values import TOLERATED_SKEW
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import IN_AUCTION, PRE_OPEN, Book
from fixdesk.marketdata.entries import (
    BY_ORDER,
    CHANGE,
    DELETE,
    DELETE_THRU,
    EMPTY_BOOK,
    FIRST_UPDATE_ID,
    LAST_UPDATE_ID,
    NEW,
    SIDES,
    TOP_OF_BOOK,
    TRADE,
    Entry,
    Tags,
    integer_in,
)
from fixdesk.marketdata.side import UNKNOWN_ENTRY, BookSide, Conventions, OutOfStep
from fixdesk.marketdata.volume import Volume
from fixdesk.orders.positions.position import Trade
from fixdesk.venue.model import MarketData

NO_SNAPSHOT = "no snapshot has come yet"
IN_PARTS = "the snapshot is still arriving"

# A guess that this many snapshots in a row have borne out is the feed's convention.
_CONFIRMATIONS = 3
_UPDATES_HELD = 10_000
_UNREADABLE = "the feed sent a price or size that cannot be read"

_OPENING_PRICE, _CLEARING_PRICE = "4", "Q"
_THEORETICAL = "5"
ABOUT_THE_PHASE = frozenset({_OPENING_PRICE, _CLEARING_PRICE, "b", "c"})

# By SecurityTradingStatus (326). Those from 100 on are B3's. Any other is news, and no phase.
_PHASES = {
    **dict.fromkeys(("3", "17"), ""),
    **dict.fromkeys(("1", "21"), PRE_OPEN),
    **dict.fromkeys(("22", "102", "110"), IN_AUCTION),
    **dict.fromkeys(("2", "105"), "halted"),
    **dict.fromkeys(("4", "18", "103"), "not trading"),
}
# B3's dictionaries give this one both as trading and as the closing call.
_OF_TWO_MEANINGS = "101"


class Terms(NamedTuple):
    """What a request asked for."""

    depth: int = 0
    by_order: bool = False
    sides: Set[Side] = frozenset(Side)


class _Update(NamedTuple):
    head: Tags
    entries: list[Entry]
    at: datetime


class BookKeeper:
    """`silence` is a reason for doubt that the next word from the feed removes."""

    def __init__(self, rules: MarketData) -> None:
        self.book = Book(stale=NO_SNAPSHOT)
        self._volume = Volume(self.book.volume)
        self.listed_depth = 0
        self.is_awaited = True
        self.silence = ""
        self._terms, self._stated_depth = Terms(), 0
        self._conventions = Conventions(
            rules.updates == "by-position", sets_levels=rules.update_ids
        )
        self._conventions.by_order = self._conventions.tells_of_every_order = (
            rules.updates == "by-order"
        )
        self._has_update_ids, self._update_id = rules.update_ids, 0
        self._sides = {side: BookSide(side, self._conventions, self._guess) for side in Side}
        self._lost = NO_SNAPSHOT
        self._guesses: list[str] = []
        self._confirmed: Counter[str] = Counter()
        self._parts: list[Entry] | None = None
        self._held: deque[_Update] = deque(maxlen=_UPDATES_HELD)
        self._number = self._snapshot_number = 0
        self._counted_ahead: set[int] = set()
        self._seemed_empty = self._refreshes_with_trades = False
        self._trade_id = ""
        self._sub_books: set[str] = set()

    def expect_snapshot(self, terms: Terms) -> None:
        self._terms, self.is_awaited, self._parts = terms, True, None
        self._conventions.by_order |= terms.by_order
        self._held.clear()
        self._counted_ahead.clear()
        self.book.phase, self.book.indicative = "", None

    def lose(self, reason: str) -> None:
        """Until the next snapshot."""
        self._lost = reason
        self._mark()

    def hush(self, reason: str) -> None:
        self.silence = reason
        self._mark()

    def has(self, entry: Entry) -> bool:
        return any(side.has(entry) for side in self._sides.values())

    def count(self, number: int) -> None:
        """Any message about the instrument may take a RptSeq."""
        if self._parts is not None or self.is_awaited:
            self._counted_ahead.add(number)
        elif number == self._number + 1 and self._number:
            self._number = number

    def take_snapshot(self, head: Tags, entries: list[Entry], at: datetime, is_last: bool) -> None:
        self.book.updated = at
        if not is_last:
            self._parts = self._parts or []
            self._parts += entries
            self.lose(IN_PARTS)
            return
        was_in_parts, entries, self._parts = (
            self._parts is not None,
            (self._parts or []) + entries,
            None,
        )
        is_answer, self.is_awaited, self.silence = self.is_awaited, False, ""
        number = max([integer_in(head, tag.RPT_SEQ), *[entry.number for entry in entries]])
        kinds = {entry.kind for entry in entries}
        for entry in entries if not kinds.isdisjoint(ABOUT_THE_PHASE) else ():
            follow_phase(self.book, entry)
        if TRADE in kinds:
            self.take_trades(entries, at)
            trades = [entry for entry in entries if entry.kind == TRADE]
            self._volume.take_snapshot(trades, is_answer=is_answer)
        if self._gives_the_depth(kinds, is_answer or was_in_parts):
            is_older = 0 < number < self._number and not (is_answer or was_in_parts or self._lost)
            self._refreshes_with_trades = TRADE in kinds and not is_answer
            self._replace_depth(head, entries)
            self._number = self._snapshot_number = number
            self._update_id = integer_in(head, LAST_UPDATE_ID)
            if is_older:
                self._lost = "a snapshot was older than the book"
            held = [*self._held]
            self._held.clear()
            for update in held if number or was_in_parts or self._has_update_ids else ():
                self.take_updates(*update)
        else:
            self.count(number)
        self._draw()

    def take_updates(self, head: Tags, entries: list[Entry], at: datetime) -> None:
        """The entries of one message."""
        if self._parts is not None or (self.is_awaited and self._is_numbered(head, entries)):
            self._held.append(_Update(head, entries, at))
        if self._parts is not None:
            return
        entries = self._after_the_book(entries) if self._has_update_ids else entries
        self._read_depth(head)
        self._note_sub_books(head, entries)
        before, of_message = self._number, integer_in(head, tag.RPT_SEQ)
        for entry in entries:
            number = entry.number or of_message
            if number and not self._is_news(number, before):
                continue
            self.book.updated, self.silence = max(at, self.book.updated or at), ""
            try:
                self._apply(entry, at)
            except OutOfStep as error:
                self._lost = self._lost or str(error)
        for side in self._sides.values():
            try:
                side.settle()
            except OutOfStep as error:
                self._lost = self._lost or str(error)
        self._draw()

    def _after_the_book(self, entries: list[Entry]) -> list[Entry]:
        """An entry with no update id has that of the one before it."""
        news, is_news = list[Entry](), True
        for entry in entries:
            if last := integer_in(entry.tags, LAST_UPDATE_ID):
                is_news = last > self._update_id or (
                    is_news and bool(news) and last == self._update_id
                )
                if integer_in(entry.tags, FIRST_UPDATE_ID) > self._update_id + 1:
                    self._lost = self._lost or "updates were missed, by the feed's update ids"
                self._update_id = max(last, self._update_id)
            if is_news or entry.kind == TRADE:
                news.append(entry)
        return news

    def _is_numbered(self, head: Tags, entries: list[Entry]) -> bool:
        if self._has_update_ids:
            return any(LAST_UPDATE_ID in entry.tags for entry in entries)
        return tag.RPT_SEQ in head or all(tag.RPT_SEQ in entry.tags for entry in entries)

    def _is_news(self, number: int, before_message: int) -> bool:
        if number <= self._snapshot_number == self._number and number != 1 < self._number:
            return False
        if number < self._number or number == self._snapshot_number:
            if self._number > 1:
                self._lost = self._lost or "the feed's RptSeq (83) went back"
            return False
        while self._number + 1 in self._counted_ahead and number > self._number + 1:
            self._number += 1
            self._counted_ahead.remove(self._number)
        if self._number and number > self._number + 1:
            self._guess("updates were missed, by the feed's RptSeq (83)")
        elif number == before_message:
            self._guess("the feed repeated a RptSeq (83)")
        self._number = number
        return True

    def _gives_the_depth(self, kinds: set[str], is_answer: bool) -> bool:
        """Trades and statistics may come as snapshots of their own, or be all that there is."""
        if not kinds or not kinds.isdisjoint({*SIDES, EMPTY_BOOK}):
            return True
        if not (is_answer or (TRADE in kinds and self._refreshes_with_trades)):
            return False
        is_empty = not any(side.rows for side in self._sides.values())
        if is_empty or (is_answer and self._seemed_empty):
            return True
        self._lost, self._seemed_empty = "a snapshot had no bids and no offers", True
        return False

    def _replace_depth(self, head: Tags, entries: list[Entry]) -> None:
        guessed = [] if self._lost not in ("", IN_PARTS) else self._guesses
        before = (dict(self.book.levels), dict(self.book.implied)) if guessed else None
        self._lost, self._guesses, self._seemed_empty = "", [], False
        quotes = [entry for entry in entries if entry.kind in SIDES]
        self._read_depth(head, *(entry.tags for entry in quotes[:1]))
        by_side = {side: [x for x in quotes if x.kind == kind] for kind, side in SIDES.items()}
        for side, own in by_side.items():
            if own or side in self._terms.sides:
                self._sides[side] = BookSide(side, self._conventions, self._guess)
                self._sides[side].fill(own)
        self._read_depth()
        self._conventions.by_owner = _are_by_owner(by_side.values())
        if not all(entry.is_readable for entry in quotes):
            self._lost = _UNREADABLE
        self._note_sub_books(head, quotes)
        if before:
            self._draw()
            is_borne_out = before == (self.book.levels, self.book.implied)
            for reason in guessed:
                self._confirmed[reason] = self._confirmed[reason] + 1 if is_borne_out else 0

    def _note_sub_books(self, head: Tags, entries: list[Entry]) -> None:
        if tag.MD_SUB_BOOK_TYPE in head:
            self._sub_books.add(head[tag.MD_SUB_BOOK_TYPE])
        for entry in entries:
            if tag.MD_SUB_BOOK_TYPE in entry.tags and entry.kind in SIDES:
                self._sub_books.add(entry.tags[tag.MD_SUB_BOOK_TYPE])
        if len(self._sub_books) > 1:
            self._lost = "the feed mixes several sub-books (1173)"

    def _read_depth(self, *sources: Tags) -> None:
        """The least depth that was asked for or stated, of those that the feed has kept to."""
        conventions = self._conventions
        for tags in sources:
            conventions.by_order |= tags.get(tag.MD_BOOK_TYPE) == BY_ORDER
            if tags.get(tag.MD_BOOK_TYPE) == TOP_OF_BOOK:
                self._stated_depth = 1
            elif tag.MARKET_DEPTH in tags:
                self._stated_depth = integer_in(tags, tag.MARKET_DEPTH)
        known = (self._terms.depth, self.listed_depth)
        depths = (self._stated_depth,) if self._stated_depth else known
        kept_to = [each for each in depths if each and each >= conventions.deepest]
        conventions.depth = min(kept_to) if kept_to else 0

    def _apply(self, entry: Entry, at: datetime) -> None:
        if entry.kind == TRADE or (not entry.kind and entry.id == self._trade_id != ""):
            self._follow_trade(entry, at)
        elif entry.kind in ABOUT_THE_PHASE:
            follow_phase(self.book, entry)
        elif entry.kind == EMPTY_BOOK:
            self._lost, self._guesses = "", []
            self._sides = {side: BookSide(side, self._conventions, self._guess) for side in Side}
        elif entry.kind in SIDES or not entry.kind:
            if not entry.is_readable:
                raise OutOfStep(_UNREADABLE)
            if tag.MARKET_DEPTH in entry.tags or tag.MD_BOOK_TYPE in entry.tags:
                self._read_depth(entry.tags)
            for side in self._sides_of(entry):
                side.apply(entry)

    def _sides_of(self, entry: Entry) -> list[BookSide]:
        if entry.kind:
            return [self._sides[SIDES[entry.kind]]]
        if entry.action == DELETE_THRU:
            return list(self._sides.values())
        sides = [side for side in self._sides.values() if side.has(entry)]
        if not sides and entry.action == DELETE and entry.id:
            self._guess(UNKNOWN_ENTRY)
        elif len(sides) != 1:
            raise OutOfStep("the feed sent an entry with no side")
        return sides

    def _follow_trade(self, entry: Entry, at: datetime) -> None:
        # An update that is held will be applied again, after the snapshot.
        if not self._held:
            self._volume.take_update(entry)
        last = self.book.last_trade
        is_the_last = entry.id == self._trade_id if entry.id and self._trade_id else None
        if entry.action == DELETE:
            if last and (entry.price == last.price if is_the_last is None else is_the_last):
                self.book.last_trade = None
        elif entry.price is not None and (entry.action != CHANGE or is_the_last is not False):
            time = entry.time(at) or at
            # A venue's clock that is a little off must not put its trade before our own fill.
            time = at if time > at - TOLERATED_SKEW else time
            if entry.action == NEW or not last or time >= last.at:
                self.book.last_trade = Trade(entry.price, time, entry.size)
                self._trade_id = entry.id

    def take_trades(self, entries: list[Entry], at: datetime) -> None:
        """Those of a snapshot, of which the newest counts."""
        dated = [(x.time(at), x) for x in entries if x.kind == TRADE and x.price is not None]
        if not dated:
            return
        time, entry = max(reversed(dated), key=lambda each: each[0] or at)
        assert entry.price is not None
        last = self.book.last_trade
        # Told again with no time, it is no newer than it was.
        if time or not last or (last.price, last.quantity) != (entry.price, entry.size):
            self.book.last_trade = Trade(entry.price, min(time or at, at), entry.size)
            self._trade_id = entry.id

    def _guess(self, reason: str) -> None:
        if self._confirmed[reason] < _CONFIRMATIONS and reason not in self._guesses:
            self._guesses.append(reason)

    def _draw(self) -> None:
        for name, side in self._sides.items():
            self.book.levels[name], self.book.implied[name] = side.sizes()
        self._mark()

    def _mark(self) -> None:
        bids, asks = self._sides.values()
        guess = self._guesses[0] if self._guesses else ""
        self.book.stale = self._lost or guess or bids.doubt or asks.doubt or self.silence


def _are_by_owner(sides: Iterable[list[Entry]]) -> bool:
    """Whether each row is another party's quote."""
    most = 0
    for entries in sides:
        if len({entry.owner for entry in entries if entry.owner}) < len(entries):
            return False
        most = max(most, len(entries))
    return most > 1


def take_status(book: Book, code: str) -> None:
    if code in _PHASES or code == _OF_TWO_MEANINGS:
        book.phase = _PHASES.get(code, "")
        if book.phase not in (PRE_OPEN, IN_AUCTION):
            book.indicative = None


def follow_phase(book: Book, entry: Entry) -> None:
    if entry.kind not in (_OPENING_PRICE, _CLEARING_PRICE):
        take_status(
            book,
            entry.tags.get(tag.SECURITY_TRADING_STATUS)
            or entry.tags.get(tag.TRADING_SESSION_SUB_ID, ""),
        )
    elif entry.action == DELETE or entry.price is None:
        book.indicative = None
    elif (
        entry.kind == _CLEARING_PRICE
        or _THEORETICAL in entry.tags.get(tag.OPEN_CLOSE_SETTL_FLAG, "").split()
    ):
        book.indicative = entry.price, entry.size
