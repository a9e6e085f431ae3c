"""Busts and corrections. They restate the clients' sides of a trade, and start no new one."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.exchange.matching.checks import check_digits
from fixdesk.exchange.matching.events import Refusal, Restatement, TradeChange
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import ZERO, State, Trade
from fixdesk.text import trimmed


def bust(market: Market, trade: Trade) -> None:
    correct(market, trade, ZERO, trade.price)


def correct(market: Market, trade: Trade, quantity: Decimal, price: Decimal) -> None:
    """A working order gets back what is taken off. A filled one does not return to the book.

    Where corrections spare orders, what remains of each stays as it is. A spread's trade and
    those of its legs change together.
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
    if quantity and abs(trade.ratio) != 1:
        raise Refusal("that leg trades in a ratio. Correct the strategy's own fill.")
    parts = (whole, *whole.legs)
    sides = [(part, order) for part in parts for order in part.orders if order.firm.is_client]
    old_quantity, old_prices = whole.quantity, {part: part.price for part in parts}
    spares = market.rules.corrections_spare_orders
    for _, order in sides:
        room = order.terms.quantity - order.filled + old_quantity
        if quantity > room and not spares:
            raise Refusal(f"that would overfill the order. Use qty {trimmed(room)} or less.")
    trade.price = price
    for part in parts:
        part.quantity = quantity * abs(part.ratio)
    with market.one_event():
        for part, order in sides:
            order.filled += quantity - old_quantity
            order.filled_value += quantity * part.price - old_quantity * old_prices[part]
            if spares:
                total = order.terms.quantity + quantity - old_quantity
                order.terms = replace(order.terms, quantity=total)
            else:
                if order.state is State.FILLED:
                    order.state = State.CANCELED
                market.retire_if_filled(order)
            market.emit(Restatement(order, part, old_quantity, old_prices))
        market.emit(TradeChange(whole, old_quantity, old_prices))
