"""OCO, OPO and bracket lists."""

from typing import TYPE_CHECKING

from fixdesk.exchange.matching.events import (
    Change,
    Event,
    ListEvent,
    ListStage,
    OrderEvent,
    Refusal,
    Restatement,
)
from fixdesk.exchange.matching.order import Order, OrderList, State
from fixdesk.lines.commands import ListKind

if TYPE_CHECKING:
    from fixdesk.exchange.matching.market import Market


class Lists:
    def __init__(self, market: "Market") -> None:
        self._market = market
        self._ended_parents: list[OrderList] = []
        # Held, and not yet acknowledged as a list.
        self.unanswered: set[OrderList] = set()
        market.listeners.append(self._on_event)

    def submit(self, order_list: OrderList) -> None:
        market = self._market
        first, *others = order_list.orders
        if market.holds_orders and first.firm.is_client:
            self.unanswered.add(order_list)
            for order in order_list.orders:
                market.hold(order)
            return
        with market.one_event():
            market.admit(first, State.PENDING, Change.RECEIVED)
            market.emit(ListEvent(ListStage.RECEIVED, order_list))
            for order in others:
                if order_list.kind is not ListKind.OCO:
                    market.admit(order, State.SUSPENDED, Change.SUSPENDED)
                else:
                    market.admit(order, State.PENDING, Change.RECEIVED)
            for order in order_list.orders:
                if order.state is State.PENDING:
                    market.submit(order)

    def acknowledge(self, order_list: OrderList | None) -> None:
        """A held list. From then on, the orders that wait for its first are suspended."""
        if order_list is None or order_list not in self.unanswered:
            return
        self.unanswered.remove(order_list)
        self._market.emit(ListEvent(ListStage.RECEIVED, order_list))
        for order in order_list.orders[1:]:
            if order.is_live and order_list.kind is not ListKind.OCO:
                del self._market.held[order]
                self._market.admit(order, State.SUSPENDED, Change.SUSPENDED)

    def is_waiting(self, order: Order) -> bool:
        """For the first order of its list."""
        order_list = order.order_list
        if order_list is None or order_list not in self.unanswered:
            return order.state is State.SUSPENDED
        return order_list.kind is not ListKind.OCO and order is not order_list.orders[0]

    def reject(self, order_list: OrderList, refusal: Refusal) -> None:
        self.unanswered.discard(order_list)
        for order in order_list.orders:
            if order.is_live:
                self._market.reject(order, refusal)
        self._market.emit(ListEvent(ListStage.REJECTED, order_list, str(refusal)))

    def cancel_rivals(self, order: Order) -> None:
        """Called within a sweep, so that the sweep cannot reach a second order of an OCO."""
        for rival in order.rivals:
            if rival.state is State.PENDING:
                self._market.admit(rival, State.WORKING, Change.ACCEPTED)
            if rival.is_live:
                self._market.cancel(rival, "Another order of its OCO traded.")

    def step(self) -> bool:
        if not self._ended_parents:
            return False
        order_list = self._ended_parents.pop(0)
        self.acknowledge(order_list)
        children = [order for order in order_list.orders if order.state is State.SUSPENDED]
        if order_list.orders[0].state is not State.FILLED or not self._market.is_open:
            for child in children:
                self._market.cancel(child, "The first order of its OPO ended without placing it.")
        elif children:
            self._market.emit(ListEvent(ListStage.EXECUTING, order_list))
            for child in children:
                if child.is_live:
                    if self._market.holds_orders and child.firm.is_client:
                        self._market.held[child] = None
                    self._market.admit(child, State.PENDING, Change.RECEIVED)
                    self._market.submit(child)
        return True

    def _on_event(self, event: Event) -> None:
        if not isinstance(event, OrderEvent | Restatement) or event.order.is_live:
            return
        order_list = event.order.order_list
        if (
            order_list
            and order_list.kind is not ListKind.OCO
            and event.order is order_list.orders[0]
        ):
            self._ended_parents.append(order_list)
