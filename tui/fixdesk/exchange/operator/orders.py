"""The operator's order lines, which trade as another firm."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.errors import InputError
from fixdesk.exchange.gateway.terms import TRIGGERS, with_words
from fixdesk.exchange.ledger import Entry, Ledger
from fixdesk.exchange.matching.checks import check_amend, check_live, check_new
from fixdesk.exchange.matching.events import Reason
from fixdesk.exchange.matching.market import Market
from fixdesk.exchange.matching.order import OPERATOR, Arrangement, Order, OrderList, Terms
from fixdesk.exchange.operator.narration import describe_entry
from fixdesk.exchange.traders import Traders
from fixdesk.lines.commands import Amend, NewList, NewOrder, TimeInForce
from fixdesk.lines.words import LineError
from fixdesk.text import counted


class OperatorOrders:
    def __init__(self, market: Market, ledger: Ledger, traders: Traders) -> None:
        self._market = market
        self._ledger = ledger
        self._traders = traders

    def place(self, command: NewOrder | NewList) -> str:
        lines = command.orders if isinstance(command, NewList) else (command,)
        orders = [Order(OPERATOR, _terms(self._market, line)) for line in lines]
        for order in orders:
            check_new(self._market, order.terms)
            if len(orders) > 1 and order.terms.arrangement is not Arrangement.BOOK:
                raise InputError("a list holds only orders for the book.")
        entries = [self._ledger.add(order) for order in orders]
        for entry, line in zip(entries, lines, strict=True):
            if line.name:
                self._ledger.rename(entry, line.name)
        with self._market.one_event():
            notes = self._take_over(orders)
            if isinstance(command, NewList):
                self._market.lists.submit(OrderList(command.kind, orders))
            else:
                self._market.submit(orders[0])
        return "\n".join([*notes, *map(describe_entry, entries)])

    def amend(self, command: Amend) -> str:
        _require_a_number(command)
        entry = self._find(command.order)
        order = entry.order
        if order.firm != OPERATOR:
            raise InputError(f"order {command.order} is a client's. You can only cancel it.")
        terms = _amended(order, command, self._market.book(order.terms.symbol).tick)
        check_amend(self._market, order, terms)
        with self._market.one_event():
            notes = self._take_over([order])
            self._market.amend(order, terms)
        return "\n".join([*notes, describe_entry(entry)])

    def cancel(self, name_or_id: str) -> str:
        entry = self._find(name_or_id)
        check_live(entry.order)
        self._market.cancel(entry.order, "Canceled by the exchange.", Reason.BY_OPERATOR)
        return describe_entry(entry)

    def cancel_all(self, symbol: str) -> str:
        orders = [order for order in self._market.live_orders(symbol) if order.firm == OPERATOR]
        with self._market.one_event():
            for order in orders:
                self._market.cancel(order)
        return f"Canceled {counted(len(orders), 'order')} of the operator."

    def cancel_clients(self, symbol: str) -> None:
        for order in self._market.live_orders(symbol):
            if order.firm.is_client:
                self._market.cancel(order, "Canceled by the exchange.", Reason.BY_OPERATOR)

    def _take_over(self, orders: list[Order]) -> list[str]:
        family = self._market.implieds.family
        in_books = [order for order in orders if order.terms.arrangement is Arrangement.BOOK]
        symbols = [symbol for order in in_books for symbol in family(order.terms.symbol)]
        return [
            f'The background traders left {symbol}; "traders on" brings them back.'
            for symbol in dict.fromkeys(symbols)
            if self._traders.stand_down(symbol)
        ]

    def _find(self, name_or_id: str) -> Entry:
        ledger = self._ledger
        entry = ledger.by_name.get((OPERATOR, name_or_id)) or ledger.by_order_id.get(name_or_id)
        if entry is None:
            raise InputError(f'no order has the name or OrderID "{name_or_id}". Try "orders".')
        return entry


def _require_a_number(line: NewOrder | Amend) -> None:
    if line.at:
        raise LineError(f'the operator gives a price as a number, not as "{line.at}".', 1)


def _terms(market: Market, line: NewOrder) -> Terms:
    _require_a_number(line)
    terms = Terms(
        market.named(line.symbol).symbol,
        line.side,
        line.quantity,
        price=line.price,
        stop=line.stop,
        trigger_quantity=line.qts,
        show=line.show,
        minimum=line.minimum,
        time_in_force=line.time_in_force or TimeInForce.DAY,
        last_day=line.expires,
    )
    if (trigger := dict(line.words).get("trigger", "last")) not in TRIGGERS:
        raise InputError(f'"{trigger}" is no trigger. Use one of: {", ".join(TRIGGERS)}.')
    terms = with_words(terms, line.special, line.words)
    if terms.arrangement is not Arrangement.BOOK:
        if terms.arrangement not in market.off_book:
            raise InputError(f"this venue has no {line.special} orders.")
        if terms.price is None or terms.stop is not None:
            raise InputError(f"a {line.special} order is a plain limit order: give only @ PRICE.")
    return terms


def _amended(order: Order, line: Amend, tick: Decimal | None) -> Terms:
    terms = order.terms
    if line.special:
        terms = replace(terms, price=None, stop=None, to_limit=True)
    if line.ticks:
        if not tick:
            raise InputError(f"{terms.symbol} has no tick. Give the new price itself.")
        price, stop = (x if x is None else x + line.ticks * tick for x in (terms.price, terms.stop))
        terms = replace(terms, price=price, stop=stop)
    if line.time_in_force:
        terms = replace(terms, time_in_force=line.time_in_force, last_day=line.expires)
    return replace(
        terms,
        quantity=order.filled + line.leaves if line.leaves else line.quantity or terms.quantity,
        price=terms.price if line.price is None else line.price,
        stop=terms.stop if line.stop is None else line.stop,
        trigger_quantity=line.qts or terms.trigger_quantity,
        show=line.show or terms.show,
    )
