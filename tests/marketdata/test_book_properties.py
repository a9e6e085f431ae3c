"""A model book is published in each way and to each depth, and must be rebuilt as it is."""

import itertools
import random
from collections import Counter
from typing import NamedTuple

import pytest

from fixdesk.lines.commands import Side
from fixdesk.profile.load import load_profile
from tests.support.feed import Market, request, snapshot, update

STEPS = 60
DEPTHS = (0, 1, 2, 5)


class Way(NamedTuple):
    """`names` are the tags that name an entry. With none, its price does."""

    names: tuple = ()
    by_order: bool = False
    moves: bool = False
    overlays: bool = False

    @property
    def is_numbered(self):
        return 290 in self.names or 1023 in self.names


WAYS = {
    "price": Way(),
    "278": Way((278,)),
    "278 that moves": Way((278,), moves=True),
    "280": Way((278, 280), moves=True),
    "290": Way((290,)),
    "290 that moves": Way((290,), moves=True),
    "290 overlaid": Way((290,), overlays=True),
    "1023": Way((1023,)),
    "1023 that moves": Way((1023,), moves=True),
    "1023 overlaid": Way((1023,), overlays=True),
    "278 and 290": Way((278, 290), moves=True),
    "278 and 1023": Way((278, 1023), moves=True),
    "280 and 290": Way((278, 280, 290), moves=True),
    "orders by 278": Way((278,), by_order=True),
    "orders by 280": Way((278, 280), by_order=True, moves=True),
    "orders by 290": Way((290,), by_order=True),
    "orders by 278 and 290": Way((278, 290), by_order=True),
    "orders by 278 and 1023": Way((278, 1023), by_order=True),
    "orders by 1023 and 290": Way((1023, 290), by_order=True),
}


class Row(NamedTuple):
    key: int
    price: int
    size: int


class Publisher:
    """`told` is each side as a client that follows the standard has it."""

    def __init__(self, way, depth, seed, *, deletes_hidden, deletes_first=True):
        self.way, self.depth, self.random = way, depth, random.Random(seed)
        self.deletes_hidden, self.deletes_first = deletes_hidden, deletes_first
        self.orders, self.told, self.ids = {0: [], 1: []}, {}, {}
        self.numbers = itertools.count(1)
        for _ in range(self.random.choice([0, 3, 20])):
            self.change_the_market()

    def change_the_market(self):
        side = self.random.randrange(2)
        orders, roll = self.orders[side], self.random.random()
        if orders and roll < 0.7:
            place = min(self.random.randrange(len(orders)), self.random.randrange(len(orders)))
            old = orders.pop(place)
            if roll < 0.15:
                orders.insert(place, old._replace(size=self.random.randint(1, 9)))
            if roll < 0.4:
                return
        price = 100 + self.random.randint(1, 9) * (1 if side else -1)
        orders.append(Row(next(self.numbers), price, self.random.randint(1, 9)))
        orders.sort(key=lambda order: order.price if side else -order.price)

    def levels(self, side):
        sizes = Counter()
        for order in self.orders[side]:
            sizes[order.price] += order.size
        return dict(list(sizes.items())[: self.depth or None])

    def rows(self, side):
        levels = self.levels(side)
        if self.way.by_order:
            return [order for order in self.orders[side] if order.price in levels]
        return [Row(price, price, size) for price, size in levels.items()]

    def names(self, side, place, *, renew=False, old_key=None):
        rows, names = self.told[side], self.way.names
        row, fields = rows[place], {}
        before = self.ids.pop((side, row.key if old_key is None else old_key), None)
        fresh = before is None or renew
        self.ids[side, row.key] = f"e{next(self.numbers)}" if fresh else before
        fields = {278: self.ids[side, row.key], 280: before if renew else None, 290: place + 1}
        fields[1023] = len({each.price for each in rows[: place + 1]})
        if 1023 in names:
            fields[290] = sum(each.price == row.price for each in rows[: place + 1])
        return " ".join(f"{tag}={fields[tag]}" for tag in names if fields[tag])

    def entry(self, action, side, place, **how):
        row = self.told[side][place]
        names = self.names(side, place, **how)
        return f"279={action} 269={side} 270={row.price} 271={row.size} {names}".strip()

    def snapshot(self):
        self.told, self.ids = {side: self.rows(side) for side in (0, 1)}, {}
        places = [(side, place) for side in (0, 1) for place in range(len(self.told[side]))]
        entries = [self.entry(0, *each).removeprefix("279=0 ") for each in places]
        self.random.shuffle(entries)
        return snapshot(*entries, head="55=A" + " 1021=3" * self.way.by_order)

    def delete(self, side, row):
        place = self.told[side].index(row)
        entry = self.entry(2, side, place)
        if self.way.names and self.random.random() < 0.5:
            kind = "" if 278 in self.way.names else f"269={side} "
            entry = f"279=2 {kind}{self.names(side, place)}"
        del self.told[side][place], self.ids[side, row.key]
        return entry

    def overlays(self, side):
        told, rows = self.told[side], self.rows(side)
        for place, row in enumerate(rows):
            if told[place : place + 1] != [row]:
                told[place : place + 1] = [row]
                yield self.entry(5, side, place)
        while len(told) > len(rows):
            yield f"279=2 269={side} {self.way.names[0]}={len(told)}"
            told.pop()

    def changes(self, side):
        told, rows = self.told[side], self.rows(side)
        keys, old_keys = [row.key for row in rows], [row.key for row in told]
        gone = [row for row in told if row.key not in keys]
        new = [row for row in rows if row.key not in old_keys]
        renew = 280 in self.way.names
        is_one_for_one = len(gone) == len(new) == 1
        if self.way.moves and is_one_for_one and told.index(gone[0]) == rows.index(new[0]):
            told[place := told.index(gone[0])] = new.pop()
            yield self.entry(1, side, place, renew=renew, old_key=gone.pop().key)
        if not self.deletes_hidden and len(self.levels(side)) == self.depth > 0:
            sign = 1 if side else -1
            gone = [row for row in gone if row.price * sign <= rows[-1].price * sign]
        if self.deletes_first:
            yield from (self.delete(side, row) for row in gone)
        for row in rows:
            if row in new:
                place = sum((x.price - row.price) * (1 if side else -1) <= 0 for x in told)
                told.insert(place, row)
                self.ids.pop((side, row.key), None)
                yield self.entry(0, side, place)
            elif row not in told:
                told[place := [each.key for each in told].index(row.key)] = row
                yield self.entry(1, side, place, renew=renew)
        if not self.deletes_first:
            yield from (self.delete(side, row) for row in gone)
        told[:] = rows

    def step(self):
        for _ in range(self.random.choice([1, 1, 1, 2, 4])):
            self.change_the_market()
        tell = self.overlays if self.way.overlays else self.changes
        return [*tell(0), *tell(1)]

    def is_rebuilt_in(self, book):
        return book.levels == {Side.BUY: self.levels(0), Side.SELL: self.levels(1)}


@pytest.fixture
def profile():
    return load_profile("fix44", practice=True)


@pytest.mark.parametrize("deletes_hidden", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_a_book_is_rebuilt_in_each_way_and_to_each_depth(way, deletes_hidden, profile):
    for depth, seed in itertools.product(DEPTHS, range(2)):
        venue = Publisher(WAYS[way], depth, seed, deletes_hidden=deletes_hidden)
        market = Market(request(depth), venue.snapshot(), profile=profile)
        book = market.books["A"]
        for step in range(STEPS):
            entries = venue.step()
            market.take(update(*entries))
            assert venue.is_rebuilt_in(book), (depth, seed, step, entries)
            # With no numbers and no deletes, only a snapshot can say whether a row moved up.
            if "pushed past" in book.reason and not (deletes_hidden or WAYS[way].is_numbered):
                market.take(request(depth), venue.snapshot())
            assert not book.mark, (depth, seed, step, entries, book.reason)


@pytest.mark.parametrize("way", WAYS)
def test_a_book_is_right_or_marked_however_its_entries_are_ordered_and_cut_up(way, profile):
    marked = steps = 0
    habits = itertools.product(DEPTHS, *[(False, True)] * 3)
    for seed, (depth, deletes_hidden, deletes_first, one_by_one) in enumerate(habits):
        if depth and not deletes_first and (WAYS[way].is_numbered or not deletes_hidden):
            continue  # A client would drop a row that the publisher still counts on.
        how = {"deletes_hidden": deletes_hidden, "deletes_first": deletes_first}
        venue = Publisher(WAYS[way], depth, seed, **how)
        market = Market(request(depth), venue.snapshot(), profile=profile)
        book = market.books["A"]
        for step in range(STEPS):
            entries = venue.step()
            market.take(*(map(update, entries) if one_by_one else [update(*entries)]))
            steps, marked = steps + 1, marked + bool(book.mark)
            if book.mark:
                market.take(request(depth), venue.snapshot())
            assert venue.is_rebuilt_in(book) and not book.mark, (depth, how, seed, step, entries)
    assert marked < steps / 25


@pytest.mark.parametrize("way", WAYS)
def test_a_lost_update_shows_in_the_next_rpt_seq(way, profile):
    for seed in range(4):
        venue = Publisher(WAYS[way], 0, seed, deletes_hidden=True)
        first = venue.snapshot().replace("35=W", "35=W 83=10")
        entries = [entry for _ in range(30) for entry in venue.step()]
        updates = [update(f"{entry} 83={number}") for number, entry in enumerate(entries, 11)]
        assert not Market(first, *updates, profile=profile).books["A"].mark
        del updates[venue.random.randrange(len(updates) - 1)]
        assert Market(first, *updates, profile=profile).books["A"].mark == "STALE"


NONSENSE = {
    279: "0 0 0 1 1 2 2 3 4 5 x",
    269: "0 0 0 1 1 2 7 J",
    270: "1 2 3 4 0 -1 x",
    271: "0 1 2 -1",
    278: "a b c",
    280: "a b c",
    290: "0 1 1 2 3 x",
    1023: "1 1 2 3",
    276: "K A",
    282: "P Q",
    83: "1 2 3 4",
    264: "0 1 2",
    1021: "1 2 3",
    273: "25:00:00 1 120000000",
    55: "A B",
    48: "1 2",
    200: "202703 202706",
    893: "Y N",
}


def test_no_nonsense_breaks_a_book_beyond_what_a_snapshot_mends(profile):
    def entry():
        tags = [tag for tag in used if tag in (279, 269, 270, 271) or dice.random() < 0.6]
        return " ".join(f"{tag}={dice.choice(NONSENSE[tag].split())}" for tag in tags)

    for seed in range(150):
        dice = random.Random(seed)
        used = [tag for tag in NONSENSE if dice.random() < (0.9 if 269 <= tag <= 279 else 0.3)]
        market = Market(request(dice.randrange(4)), profile=profile)
        for _ in range(30):
            entries = [entry() or "269=0" for _ in range(dice.randrange(4))]
            market.take(dice.choice([snapshot, update, update, update])(*entries))
        market.take(request(), snapshot("269=0 270=7 271=1"))
        if not {55, 48, 200} & set(used):
            assert market.state() == ("7x1 /", "")
