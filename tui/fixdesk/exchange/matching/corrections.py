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
    """A working order gets back what is taken off. A filled one does not return to the book."""
    if not trade.quantity:
        raise Refusal("that trade is already busted.")
    check_digits("quantity", quantity)
    check_digits("price", price)
    orders = [order for order in trade.orders if order.firm.is_client]
    for order in orders:
        if quantity > (room := order.terms.quantity - order.filled + trade.quantity):
            raise Refusal(f"that would overfill the order. Use qty {trimmed(room)} or less.")
    old_quantity, old_price = trade.quantity, trade.price
    trade.quantity, trade.price = quantity, price
    with market.one_event():
        for order in orders:
            order.filled += quantity - old_quantity
            order.filled_value += quantity * price - old_quantity * old_price
            if order.state is State.FILLED:
                order.state = State.CANCELED
            market.retire_if_filled(order)
            market.emit(Restatement(order, trade, old_quantity))
