"""The market's own time: the close, the open, and orders whose time runs out."""

from collections.abc import Callable
from datetime import datetime, timedelta

from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Terms
from fixdesk.lines.commands import TimeInForce


def close_market(market: Market) -> None:
    with market.one_event():
        market.is_open = False
        for wind_up in market.at_close:
            wind_up()
        for order in market.live_orders():
            terms = order.terms
            lasts = terms.time_in_force in (TimeInForce.GTC, TimeInForce.GTD)
            if not lasts or (terms.last_day and terms.last_day <= market.today):
                market.expire(order, "The market closed.")


def open_market(market: Market) -> None:
    with market.one_event():
        market.is_open = True


def expire_lapsed(market: Market) -> None:
    with market.one_event():
        for order in market.live_orders():
            if has_lapsed(market, order.terms):
                market.expire(order, "Its expiry has passed.")


def has_lapsed(market: Market, terms: Terms) -> bool:
    if terms.expire_time:
        return terms.expire_time <= market.clock()
    return terms.last_day is not None and terms.last_day < market.today


class MarketClock:
    """The operator can move it on. FIX timestamps do not follow it."""

    def __init__(self, real: Callable[[], datetime]) -> None:
        self._real = real
        self._lead = timedelta()

    def __call__(self) -> datetime:
        return self._real() + self._lead

    def advance(self, span: timedelta) -> None:
        self._lead += span
