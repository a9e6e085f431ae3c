"""Client price improvement (CPI): a matched pair is parked while others may better its price."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count

from fixdesk.exchange.gateway.parts import Parts
from fixdesk.exchange.matching.checks import check_inside_spread
from fixdesk.exchange.matching.events import Change, Event, MechanismEvent, OrderEvent, Refusal
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import Order, State, Terms
from fixdesk.exchange.sola.committed import CPI, DealKind, FirmIds, find_opposite
from fixdesk.fix import tag
from fixdesk.text import plain, trimmed

ADVERTISEMENT = "7"

_ID, _SIDE, _TRANS_TYPE, _SHARES = 2, 4, 5, 53
_CROSS, _NEW = "X", "N"


@dataclass(frozen=True)
class WindowOpened(MechanismEvent):
    """Others may improve on the price of these two parked orders."""

    orders: tuple[Order, Order]
    length: timedelta


@dataclass(frozen=True)
class Window:
    orders: tuple[Order, Order]
    ends: datetime

    def facing(self, terms: Terms) -> Order:
        return next(order for order in self.orders if order.terms.side is not terms.side)


class PriceImprovement:
    """An order that names a firm is one of a pair. One that names none improves on a pair."""

    def __init__(self, market: Market, firms: FirmIds, length: timedelta) -> None:
        self.length = length
        self.windows: dict[str, Window] = {}
        self._market = market
        self._firms = firms
        market.off_book[CPI] = self
        market.mechanisms.append(self)

    def check(self, terms: Terms) -> None:
        if terms.counterparty:
            self.check_pair(terms)
            return
        window = self.windows.get(terms.symbol)
        if not (window and window.facing(terms).is_live):
            raise Refusal("no CPI period is running, and the order names no opposite firm (337).")
        price = window.facing(terms).terms.price
        assert price is not None
        if terms.price == price or not terms.accepts(price):
            raise Refusal(f"the price must be better than the CPI price, {plain(price)}.")

    def check_pair(self, terms: Terms) -> None:
        check_inside_spread(self._market, terms)
        if terms.symbol in self.windows:
            raise Refusal("a CPI period is already running in this instrument.")

    def submit(self, order: Order) -> None:
        market = self._market
        if not order.terms.counterparty:
            facing = self.windows[order.terms.symbol].facing(order.terms)
            self._trade((order, facing), DealKind.CPI_IMPROVEMENT)
            if order.is_live:
                market.cancel(order, "Nothing more to improve on.")
            return
        waiting = find_opposite(self._firms, order, market.live_orders(order.terms.symbol))
        market.admit(order, State.PENDING, Change.PARKED)
        if waiting:
            market.emit(OrderEvent(Change.PARKED, waiting))
            self._open((waiting, order))

    def cross(self, one: Order, other: Order) -> None:
        for order in (one, other):
            self._market.admit(order, State.PENDING, Change.PARKED)
        self._open((one, other))

    def step(self) -> bool:
        """A period is over when its time is, or when both of its orders have ended."""
        now = self._market.clock() if self.windows else None
        for symbol, window in self.windows.items():
            live = [order for order in window.orders if order.is_live]
            if not live or (now and window.ends <= now):
                del self.windows[symbol]
                self._settle(window)
                return True
        return False

    def _open(self, orders: tuple[Order, Order]) -> None:
        self.windows[orders[0].terms.symbol] = Window(orders, self._market.clock() + self.length)
        self._market.emit(WindowOpened(orders, self.length))

    def _settle(self, window: Window) -> None:
        if all(order.is_live for order in window.orders):
            self._trade(window.orders, DealKind.CPI_CROSS)
        for order in window.orders:
            if order.is_live:
                self._market.cancel(order, "The CPI period ended with nothing left to trade with.")

    def _trade(self, orders: tuple[Order, Order], kind: DealKind) -> None:
        """At the first order's price."""
        price = orders[0].terms.price
        assert price is not None
        for order in orders:
            if order.state is State.PENDING:
                self._market.admit(order, State.WORKING, Change.ACCEPTED)
        self._market.trade_off_book(orders, price, kind)


class Notices:
    """The Advertisement (35=7) that announces each period."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._ids = count(parts.ledger.first_id)

    def on_event(self, event: Event) -> None:
        if not isinstance(event, WindowOpened):
            return
        delivery, terms = self._parts.delivery, event.orders[0].terms
        assert terms.price is not None
        start = delivery.moment()
        period = f"{start:%H:%M:%S} to {start + event.length:%H:%M:%S} UTC"
        body = [
            (_ID, str(next(self._ids))),
            (_TRANS_TYPE, _NEW),
            *self._parts.blocks.fields_of(terms.symbol),
            (_SIDE, _CROSS),
            (_SHARES, trimmed(terms.quantity)),
            (tag.PRICE, trimmed(terms.price)),
            (tag.TRANSACT_TIME, delivery.now()),
            (tag.TEXT, f"CPI period from {period}"),
        ]
        for session in delivery.trading_sessions:
            if session.is_online:
                session.send(ADVERTISEMENT, body)
