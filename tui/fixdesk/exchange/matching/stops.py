"""Stop orders, plain, if-touched and quantity-triggered, while they wait."""

from decimal import Decimal
from typing import TYPE_CHECKING

from fixdesk.exchange.matching.events import (
    Change,
    Event,
    LastPriceSet,
    OrderEvent,
    Reason,
    Refusal,
)
from fixdesk.exchange.matching.order import Order, Terms, Trade, TradeKind, opposite
from fixdesk.lines.commands import Side
from fixdesk.text import trimmed

if TYPE_CHECKING:
    from fixdesk.exchange.matching.market import Market


class Stops:
    def __init__(self, market: "Market") -> None:
        self._market = market
        self._waiting: dict[Order, None] = {}
        self._last_prices: dict[str, Decimal] = {}
        market.listeners.append(self._on_event)

    def add(self, order: Order) -> None:
        self._waiting[order] = None

    def discard(self, order: Order) -> None:
        self._waiting.pop(order, None)

    def forget_last_trade(self, symbol: str) -> None:
        self._last_prices.pop(symbol, None)

    def check_unreached(self, terms: Terms) -> None:
        last = self._last_prices.get(terms.symbol)
        if terms.stop is not None and last is not None and _fires_on_price(terms, last):
            is_buy = terms.side is Side.BUY
            raise Refusal(
                f"a {terms.side} stop must be {'above' if is_buy else 'below'} the last trade, "
                f"{trimmed(last)}.",
                Reason.BUY_STOP_REACHED if is_buy else Reason.SELL_STOP_REACHED,
            )

    def step(self) -> bool:
        order = next(filter(self._is_due, self._waiting), None)
        if order is None or not self._market.is_open:
            return False
        self.discard(order)
        order.triggered = True
        self._market.emit(OrderEvent(Change.TRIGGERED, order))
        self._market.execute(order)
        return True

    def _on_event(self, event: Event) -> None:
        if not isinstance(event, Trade | LastPriceSet):
            return
        if isinstance(event, Trade) and event.kind is not TradeKind.BOOK:
            return
        self._last_prices[event.symbol] = event.price
        # Each price of a sweep counts, not only the one that it ends on.
        for order in self._waiting:
            watches = order.terms.symbol == event.symbol and not order.terms.trigger.watches
            if watches and _fires_on_price(order.terms, event.price):
                order.triggered = True

    def _is_due(self, order: Order) -> bool:
        terms, last = order.terms, self._last_prices.get(order.terms.symbol)
        if terms.trigger.watches:
            last = self._market.book(terms.symbol).best(terms.trigger.watches)
        if order.triggered or last is None:
            return order.triggered
        return _fires_on_price(terms, last) or (last == terms.stop and self._is_thin(terms))

    def _is_thin(self, terms: Terms) -> bool:
        """The best opposite price is past the stop, or at it with no more than the trigger."""
        assert terms.trigger_quantity is not None
        return any(
            _is_past_stop(terms, price) or (price == terms.stop and size <= terms.trigger_quantity)
            for price, size in self._market.book(terms.symbol).levels(opposite(terms.side), 1)
        )


def _fires_on_price(terms: Terms, price: Decimal) -> bool:
    return _is_past_stop(terms, price) or (price == terms.stop and terms.trigger_quantity is None)


def _is_past_stop(terms: Terms, price: Decimal) -> bool:
    assert terms.stop is not None
    fires_on_a_rise = (terms.side is Side.BUY) != terms.trigger.if_touched
    return price > terms.stop if fires_on_a_rise else price < terms.stop
