"""Whether an order sets a new best price."""

from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Arrangement, Terms, opposite
from fixdesk.lines.commands import Side


def sets_best_price(market: Market, terms: Terms) -> bool:
    """Asked on entry: it will rest without trading, ahead of all on its side."""
    if terms.arrangement is not Arrangement.BOOK or terms.stop is not None or not terms.may_rest:
        return False
    assert terms.price is not None
    facing = market.best_price(terms.symbol, opposite(terms.side))
    if facing is not None and terms.accepts(facing):
        return False
    best = market.book(terms.symbol).best(terms.side)
    return best is None or (terms.price > best if terms.side is Side.BUY else terms.price < best)
