"""What the market refuses from anyone, whatever the venue, and how an order meets the book."""

from decimal import Decimal

from fixdesk.exchange.matching.auction import check_entry
from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.expiry import has_lapsed
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import (
    DECIMAL_PLACES,
    Arrangement,
    Order,
    Terms,
    opposite,
)
from fixdesk.lines.commands import Side
from fixdesk.text import plain, trimmed

# Within these bounds, sums and remainders are exact at Decimal's default precision.
WHOLE_DIGITS = 12
# Each slice is a trade of its own, and one order must not keep the market busy for minutes.
MAX_SLICES = 10_000


def check_new(market: Market, terms: Terms) -> None:
    check_terms(market, terms)
    check_entry(market.book(terms.symbol), terms)
    if off_book := market.off_book.get(terms.arrangement):
        off_book.check(terms)
    takes_top = market.takes_top_only(terms) and terms.stop is None
    if takes_top and market.best_price(terms.symbol, opposite(terms.side)) is None:
        text = "a market order needs a limit order on the other side of the book."
        raise Refusal(text, Reason.NO_OPPOSITE_ORDER)


def check_terms(market: Market, terms: Terms) -> None:
    tick = market.book(terms.symbol).tick
    if not market.is_open:
        raise Refusal("the market is closed.", Reason.CLOSED)
    _check_sizes(terms)
    if (lot := market.book(terms.symbol).lot) and terms.quantity % lot:
        text = f"quantity {plain(terms.quantity)} is not a multiple of {plain(lot)}."
        raise Refusal(text, Reason.ODD_LOT)
    for what, price in (("price", terms.price), ("stop price", terms.stop)):
        if price is None:
            continue
        check_digits(what, price)
        if tick and price % tick:
            raise Refusal(f"{what} {plain(price)} is not a multiple of the tick, {plain(tick)}.")
    if has_lapsed(market, terms):
        text = f"the order's expiry has passed: the trading day is {market.today}."
        raise Refusal(text, Reason.LAPSED)


def check_amend(market: Market, order: Order, terms: Terms) -> None:
    check_live(order)
    if (terms.symbol, terms.side) != (order.terms.symbol, order.terms.side):
        raise Refusal("an amend cannot change the symbol or the side.")
    if {terms.arrangement, order.terms.arrangement} != {Arrangement.BOOK}:
        raise Refusal("only an order in the book can be amended. Cancel it, and send another.")
    if terms.quantity < order.filled:
        raise Refusal(
            f"quantity {plain(terms.quantity)} is below the {trimmed(order.filled)} already filled."
        )
    check_new(market, terms)


def check_live(order: Order) -> None:
    if not order.is_live:
        raise Refusal(f"too late: the order is {order.state.name.lower()}.", Reason.TOO_LATE)


def check_digits(what: str, number: Decimal) -> None:
    if abs(number) >= 10**WHOLE_DIGITS or number != round(number, DECIMAL_PLACES):
        raise Refusal(
            f"{what} {plain(number)} has more than {WHOLE_DIGITS} digits before the point "
            f"or {DECIMAL_PLACES} after it."
        )


def _check_sizes(terms: Terms) -> None:
    sizes = {
        "quantity": terms.quantity,
        "shown size": terms.show,
        "minimum quantity": terms.minimum,
        "trigger quantity": terms.trigger_quantity,
    }
    for what, size in sizes.items():
        if size is None:
            continue
        check_digits(what, size)
        if size <= 0:
            raise Refusal(f"the {what} must be above 0.")
    for what in ("shown size", "minimum quantity"):
        if (size := sizes[what]) and size > terms.quantity:
            raise Refusal(f"{what} {plain(size)} is above the quantity, {plain(terms.quantity)}.")
    if terms.show and terms.quantity > terms.show * MAX_SLICES:
        raise Refusal(f"an iceberg may have {MAX_SLICES} slices at most. Show more.")
    if terms.trigger_quantity and terms.stop is None:
        raise Refusal("a trigger quantity needs a stop price.")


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


def check_inside_spread(market: Market, terms: Terms) -> None:
    """The best bid and offer themselves count as inside, and an empty side sets no bound."""
    assert terms.price is not None
    bid, ask = (market.book(terms.symbol).best(side) for side in Side)
    if (bid is not None and terms.price < bid) or (ask is not None and terms.price > ask):
        raise Refusal("Cross order is outside bid/ask price spread")
