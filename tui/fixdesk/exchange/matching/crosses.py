"""Crosses: one firm's buy and sell, which trade with each other at once."""

from fixdesk.exchange.matching.events import Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Order, Terms, TradeKind
from fixdesk.lines.commands import Side


def check_inside_spread(market: Market, terms: Terms) -> None:
    """The best bid and offer themselves count as inside, and an empty side sets no bound."""
    assert terms.price is not None
    bid, ask = (market.book(terms.symbol).best(side) for side in Side)
    if (bid is not None and terms.price < bid) or (ask is not None and terms.price > ask):
        raise Refusal("Cross order is outside bid/ask price spread")


def cross(market: Market, one: Order, other: Order) -> None:
    assert one.terms.price is not None
    with market.one_event():
        market.trade_off_book((one, other), one.terms.price, TradeKind.CROSS)
