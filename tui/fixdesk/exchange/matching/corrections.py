"""Busts and corrections. They restate the clients' sides of a trade, and start no new one."""

from decimal import Decimal

from fixdesk.exchange.matching.checks import check_digits
from fixdesk.exchange.matching.events import Refusal, Restatement
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, State, Trade
from fixdesk.text import trimmed


def bust(market: Market, trade: Trade) -> None:
    correct(market, trade, ZERO, trade.price)


def correct(market: Market, trade: Trade, quantity: Decimal, price: Decimal) -> None:
    """A working order gets back what is taken off. A filled one does not return to the book.

    A spread's trade and those of its legs change together.
    """
    if not trade.quantity:
        raise Refusal("that trade is already busted.")
    check_digits("quantity", quantity)
    check_digits("price", price)
    whole = trade.spread or trade
    if whole.legs and price != trade.price:
        raise Refusal(
            "the prices of a spread and its legs must agree. Correct the qty, or bust it."
        )
    parts = (whole, *whole.legs)
    sides = [(part, order) for part in parts for order in part.orders if order.firm.is_client]
    old_quantity, old_prices = trade.quantity, {part: part.price for part in parts}
    for _, order in sides:
        if quantity > (room := order.terms.quantity - order.filled + old_quantity):
            raise Refusal(f"that would overfill the order. Use qty {trimmed(room)} or less.")
    trade.price = price
    for part in parts:
        part.quantity = quantity
    with market.one_event():
        for part, order in sides:
            order.filled += quantity - old_quantity
            order.filled_value += quantity * part.price - old_quantity * old_prices[part]
            if order.state is State.FILLED:
                order.state = State.CANCELED
            market.retire_if_filled(order)
            market.emit(Restatement(order, part, old_quantity))
