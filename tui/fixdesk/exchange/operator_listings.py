"""The operator's `instrument` line."""

from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.exchange.matching.checks import check_digits
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.traders import Traders
from fixdesk.text import plain
from fixdesk.trading.words import Words

USAGE = "instrument SYMBOL tick T [reference P] [legs NEAR FAR]"


def list_instrument(market: Market, traders: Traders, words: Words) -> str:
    """A leg that is not listed yet gets the spread's tick."""
    symbol = words.take("the symbol")
    numbers, legs = _options(words)
    known = market.books.get(symbol)
    tick = numbers.get("tick") or (known.tick if known else None)
    if tick is None:
        raise InputError(f"the tick is missing. Try: instrument {symbol} tick 0.25")
    if legs:
        market.implieds.check_legs(symbol, *legs)
    with market.one_event():
        book = market.list_symbol(symbol, tick)
        if legs:
            near, far = (market.books.get(leg) or market.list_symbol(leg, tick) for leg in legs)
            market.implieds.link(book, near, far)
        traders.introduce(book, numbers.get("reference"))
    as_spread = f" as {legs[1]} minus {legs[0]}" if legs else ""
    return f"{symbol} is listed{as_spread}, with a tick of {plain(tick)}."


def _options(words: Words) -> tuple[dict[str, Decimal], tuple[str, str] | None]:
    """A desk's own `instrument` line is taken too: its tags and multiplier mean nothing here."""
    numbers: dict[str, Decimal] = {}
    legs = None
    while words:
        if words.tag():
            continue
        option = words.choice("an option", ("tick", "reference", "legs", "multiplier"))
        if option in numbers or (option == "legs" and legs):
            raise words.error(f'"{option}" is given twice. Remove one.')
        if option == "legs":
            legs = words.take("the near leg"), words.take("the far leg")
        else:
            read = words.number if option == "reference" else words.positive
            numbers[option] = read(f"the {option}")
            check_digits(option, numbers[option])
    return numbers, legs
