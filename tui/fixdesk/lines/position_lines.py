"""The lines about positions: `positions` and `flatten`."""

from decimal import Decimal

from fixdesk.lines.commands import Flatten, SetPosition, ShowPositions
from fixdesk.lines.options import BOOKING_WORDS, order_options, read_options
from fixdesk.lines.words import Words

FLATTEN_OPTIONS = order_options("account", "force", "via", *BOOKING_WORDS)


def read_flatten(words: Words) -> Flatten:
    symbol = "" if words.accept("all") else words.take('the symbol, or "all",')
    return Flatten(symbol, **read_options(words, FLATTEN_OPTIONS))


def read_positions(words: Words) -> ShowPositions | SetPosition:
    if not words:
        return ShowPositions()
    action = words.choice('a word that follows "positions"', ("venue", "set", "clear"))
    if action == "venue":
        return ShowPositions(of_the_venue=True)
    symbol = words.take("the symbol")
    quantity = words.number("the quantity, below 0 if short,") if action == "set" else Decimal(0)
    price = account = None
    while words.peek():
        if words.accept("@"):
            price = words.number("the price")
        elif words.accept("account"):
            account = "" if words.accept("none") else words.take("the account")
        else:
            raise words.error_ahead('only "@ PRICE", "account ID" and a reason in quotes fit here.')
    reason = words.take("the reason") if words else ""
    return SetPosition(symbol, quantity, price, account, reason)
