"""Holding the market that a case starts from against the one that the venue has set.

A script's prices and sizes are indicative, so another market will do where the case's steps come
out the same in it.
"""

import re
from dataclasses import dataclass
from decimal import Decimal

from fixdesk.cert.cases.case import QuoteTable
from fixdesk.cert.cases.expressions import UnknownValue, Value, evaluate, fill_in, with_stand_ins
from fixdesk.cert.run.market import SIDE_NAMES, Market, price_in
from fixdesk.fix import tag
from fixdesk.fix.values import lenient_decimal
from fixdesk.lines.commands import NewOrder, Side
from fixdesk.marketdata.book import Book
from fixdesk.profile.profile import Profile
from fixdesk.text import counted, plain, trimmed

_SIDES = {"bid": Side.BUY, "ask": Side.SELL}
# From here on, shares of the spread that are one in a hundred apart are a tick apart.
_WIDEST_SPREAD = 100


@dataclass(frozen=True)
class Need:
    """`is_met` is None where no feed shows it."""

    what: str
    is_met: bool | None
    fault: str = ""

    def __str__(self) -> str:
        return f"{self.what} ({self.fault})" if self.fault else self.what


def needs_of(market: Market, profile: Profile) -> list[Need]:
    needs = []
    for slot in market.case.slots:
        if quote := market.case.market.get(slot):
            needs.append(_book(market, slot, quote, profile))
            needs += _last_price(market, slot, quote)
        needs += _room_inside(market, slot)
    return needs


def _book(market: Market, slot: str, quote: QuoteTable, profile: Profile) -> Need:
    book, what = market.book(slot), f"{market.symbol(slot) or slot} {quote}"
    faults = []
    for name, word in SIDE_NAMES.items():
        wanted = price_in(getattr(quote, name))
        price, size = _best(book, name) if book else (market.figure(slot, name), None)
        if price is None:
            faults += [f"there is no {word}"] if book and wanted is not None else []
        elif wanted is None:
            faults += [f"the best {word} is {plain(price)}"] if book else []
        elif quote.exact and price != (agreed := _as_agreed(market, wanted)):
            faults.append(f"the {word} is at {plain(price)}, and only {plain(agreed)} will do")
        elif size is not None and not _size_serves(market, slot, name, size, profile):
            faults.append(f"the {word} is for {trimmed(size)}, and the case trades with it")
    if faults:
        return Need(what, False, "; ".join(faults))
    if not book:
        return Need(
            what, None, "its feed is stale" if market.has_feed(slot) else "no feed shows it"
        )
    tops = {word: _best(book, name) for name, word in SIDE_NAMES.items()}
    found = [f"{trimmed(size)} @ {plain(price)}" for price, size in tops.values() if size and price]
    is_scripts = all(
        tops[word][0] == price_in(getattr(quote, name)) for name, word in SIDE_NAMES.items()
    )
    return Need(what, True, "" if is_scripts else f"{' / '.join(found)} will do")


def _as_agreed(market: Market, price: Decimal) -> Decimal:
    """A price that is also one of the case's values follows it, when `--set` changes that."""
    names = [name for name, each in market.case.values.items() if lenient_decimal(each) == price]
    return (lenient_decimal(market.value(names[0])) if names else None) or price


def _best(book: Book, name: str) -> tuple[Decimal | None, Decimal | None]:
    levels = book.levels[_SIDES[name]]
    price = (max if name == "bid" else min)(levels, default=None)
    return price, None if price is None else levels[price]


def _size_serves(market: Market, slot: str, name: str, size: Decimal, profile: Profile) -> bool:
    """An order that is meant to trade at once must fill as far as it does in the script."""
    scripts = Decimal(getattr(market.case.market[slot], name).split()[0])
    for step in market.case.steps:
        if not (step.by_client and any(tag.LAST_QTY in each.fields for each in step.expect)):
            continue
        for line in (each for each in step.do if f"{{{slot}}}" in each):
            order = profile.language.parse(with_stand_ins(line))
            if not isinstance(order, NewOrder) or order.special or order.side is _SIDES[name]:
                continue
            leaves_a_rest = line.split()[1].isdigit() and order.quantity > scripts
            if not (
                size == scripts or (leaves_a_rest and (order.minimum or 0) <= size < order.quantity)
            ):
                return False
    return True


def _last_price(market: Market, slot: str, quote: QuoteTable) -> list[Need]:
    def lookup(path: tuple[str, ...]) -> Value:
        if (figure := market.figure(path[0], path[-1])) is None:
            raise UnknownValue(path)
        return figure

    if not quote.last_above:
        return []
    try:
        floor = Decimal(fill_in(quote.last_above, lookup))
    except (UnknownValue, ArithmeticError):
        return []
    book, what = market.book(slot), f"{market.symbol(slot)} last traded above {plain(floor)}"
    if not book:
        return [Need(what, None, "no feed shows it")]
    if not (trade := book.last_trade):
        return [Need(what, False, "it has not traded")]
    return [Need(what, trade.price > floor, f"it was at {plain(trade.price)}")]


def _room_inside(market: Market, slot: str) -> list[Need]:
    """Each price that the client places inside the spread must be there, and a price of its own."""
    lines = " ".join(line for step in market.case.steps if step.by_client for line in step.do)
    stated = re.findall(rf"inside\( *{slot} *, *(\d+) *\)", lines)
    shares = {int(each) for each in stated if 0 < int(each) < 100}
    bid, ask, tick = (market.figure(slot, name) for name in ("bid", "ask", "tick"))
    if not shares or bid is None or ask is None or not tick:
        return []
    if _has_room(shares, ticks := max(int((ask - bid) // tick), 0)):
        return []
    least = next(n for n in range(ticks + 1, _WIDEST_SPREAD + 1) if _has_room(shares, n))
    example = f"bid {plain(bid)}, offered {plain(bid + least * tick)}"
    what = f"{market.symbol(slot)} with a spread of {least} ticks, as in {example}"
    return [Need(what, False, f"too little room inside a spread of {counted(ticks, 'tick')}")]


def _has_room(shares: set[int], ticks: int) -> bool:
    figures = {"bid": Decimal(0), "ask": Decimal(ticks), "tick": Decimal(1)}
    prices = {evaluate(f"{{inside(X, {each})}}", lambda path: figures[path[1]]) for each in shares}
    return len(prices) == len(shares) and all(0 < Decimal(price) < ticks for price in prices)
