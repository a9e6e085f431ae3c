"""A book in pre-open: orders rest without trading, and meet at one price when it opens."""

from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from fixdesk.exchange.matching.book import Book
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import ZERO, Order, Terms, Trade
from fixdesk.lines.commands import Side

if TYPE_CHECKING:
    from fixdesk.exchange.matching.market import Market


class Indication(NamedTuple):
    price: Decimal
    quantity: Decimal


def indication(book: Book) -> Indication | None:
    """The price that trades most, then leaves least over, then is nearest the last trade."""
    bids, offers = ([order for _, order in book.orders(side)] for side in Side)
    bid, ask = book.best(Side.BUY), book.best(Side.SELL)
    if bid is None or ask is None or bid < ask:
        return None
    last = book.last_trade.price if book.last_trade else ask

    def size(orders: list[Order], price: Decimal) -> Decimal:
        return sum((order.leaves for order in orders if order.terms.accepts(price)), ZERO)

    def rank(price: Decimal) -> tuple[Decimal, ...]:
        demand, supply = size(bids, price), size(offers, price)
        return -min(demand, supply), abs(demand - supply), abs(price - last), price

    limits = {price for side in Side for price, _ in book.levels(side) if ask <= price <= bid}
    quantity, *_, price = min(map(rank, limits))
    return Indication(price, -quantity)


def open_book(market: "Market", book: Book) -> Indication | None:
    """The opening match, if there is one. Hidden size trades in its order's place."""
    opening = indication(book)
    with market.one_event():
        while due := indication(book):
            _match_at(market, book, due.price)
        book.is_pre_open = False
    return opening


def _match_at(market: "Market", book: Book, price: Decimal) -> None:
    buys, sells = (
        [order for _, order in book.orders(side) if order.terms.accepts(price)][::-1]
        for side in Side
    )
    while buys and sells:
        if quantity := min(buys[-1].leaves, sells[-1].leaves):
            legs = market.strategies.leg_trades(book.symbol, quantity, price)
            market.trade(Trade(book.symbol, quantity, price, (buys[-1], sells[-1]), legs))
        for queue in (buys, sells):
            if not queue[-1].is_live:
                queue.pop()


def check_entry(book: Book, terms: Terms) -> None:
    if book.is_pre_open and (terms.minimum or (terms.stop is None and not terms.may_rest)):
        raise Refusal(
            f"{book.symbol} is in pre-open, and takes only orders that can rest at a limit.",
            Reason.NOT_FOR_AUCTION,
        )


def check_withdrawal(book: Book, order: Order, terms: Terms | None = None) -> None:
    """An order that would trade in the opening match can only grow, or get a better price.

    With no `terms`, the request is a cancel.
    """
    if not _would_trade(book, order):
        return
    why = "the order takes part in the opening price, so it cannot be"
    if terms is None:
        raise Refusal(f"{why} canceled.", Reason.CANCEL_IN_AUCTION)
    assert order.terms.price is not None
    is_worse = terms.stop != order.terms.stop or not terms.accepts(order.terms.price)
    if is_worse or terms.quantity < order.terms.quantity:
        raise Refusal(f"{why} made smaller or given a worse price.", Reason.AMEND_IN_AUCTION)


def _would_trade(book: Book, order: Order) -> bool:
    if not (book.is_pre_open and (due := indication(book))):
        return False
    ahead = ZERO
    for _, each in book.orders(order.terms.side):
        if each is order:
            return ahead < due.quantity
        ahead += each.leaves
    return False
