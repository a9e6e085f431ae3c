"""The operator's `instrument` line."""

from dataclasses import dataclass, field
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.exchange.gateway.instrument_blocks import BLOCK_TAGS, Blocks
from fixdesk.exchange.matching.checks import check_digits
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.traders import Traders
from fixdesk.lines.words import Words
from fixdesk.text import plain

USAGE = "instrument SYMBOL [TAG=VALUE...] tick T [reference P] [legs NEAR FAR]"

_TAG_NUMBERS = {
    key: number for number, name in BLOCK_TAGS.items() for key in (str(number), name.lower())
}


@dataclass
class _Listing:
    tags: dict[int, str] = field(default_factory=dict)
    numbers: dict[str, Decimal] = field(default_factory=dict)
    legs: tuple[str, ...] = ()


def list_instrument(market: Market, traders: Traders, blocks: Blocks | None, words: Words) -> str:
    """A leg that is not listed yet gets the spread's tick, where a symbol alone names it."""
    name = words.take("the symbol")
    listing = _read(words)
    known = market.aliases.get(name) or market.books.get(name)
    if blocks and blocks.in_use:
        legs = [market.named(leg).symbol for leg in listing.legs]
        is_named = listing.tags.keys() & set(BLOCK_TAGS)
        known = blocks.adopt(name, listing.tags) if is_named or not known else known
        if legs and (not blocks.is_strategy(known.symbol) or any(map(blocks.is_strategy, legs))):
            raise InputError("only a strategy (167=STR) has legs, and they are not strategies.")
    else:
        legs = list(listing.legs)
    symbol = known.symbol if known else name
    tick = listing.numbers.get("tick") or (known.tick if known else None)
    if tick is None:
        raise InputError(f"the tick is missing. Try: instrument {name} tick 0.25")
    if legs:
        market.implieds.check_legs(symbol, *legs)
    with market.one_event():
        book = market.list_symbol(symbol, tick)
        if legs:
            near, far = (market.books.get(leg) or market.list_symbol(leg, tick) for leg in legs)
            market.implieds.link(book, near, far)
        traders.introduce(book, listing.numbers.get("reference"))
    as_spread = f" as {legs[1]} minus {legs[0]}" if legs else ""
    return f"{name} is listed{as_spread}, with a tick of {plain(tick)}."


def _read(words: Words) -> _Listing:
    """A desk's own `instrument` line is taken too: its multiplier means nothing here."""
    listing = _Listing()
    while words:
        if typed := words.tag():
            name, value = typed
            if number := _TAG_NUMBERS.get(name.lower()):
                listing.tags[number] = value
            continue
        option = words.choice("an option", ("tick", "reference", "legs", "multiplier"))
        if option in listing.numbers or (option == "legs" and listing.legs):
            raise words.error(f'"{option}" is given twice. Remove one.')
        if option == "legs":
            listing.legs = words.take("the near leg"), words.take("the far leg")
        else:
            read = words.number if option == "reference" else words.positive
            listing.numbers[option] = read(f"the {option}")
            check_digits(option, listing.numbers[option])
    return listing
