"""Adding up the orders of several sessions: which are copies, and the positions that they make."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from fixdesk.logs.flow import OrderFlow
from fixdesk.trading.contracts import Contracts
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position, Positions


def copies(flows: Sequence[OrderFlow], orders: Sequence[list[Order]]) -> set[Order]:
    """Orders that another session tells of as well, as a drop copy or a router's next hop does."""
    if len(flows) < 2:
        return set()
    strangers = {order.order_id for each in orders for order in each if not order.ours} - {""}
    alike: dict[tuple[object, ...], list[tuple[OrderFlow, Order]]] = defaultdict(list)
    for flow, each in zip(flows, orders, strict=True):
        for order in each:
            if order.order_id in strangers:
                alike[order.order_id, order.symbol, order.side].append((flow, order))
    found: set[Order] = set()
    for tellings in alike.values():
        if len(tellings) > 1:
            kept_flow, kept = max(tellings, key=lambda each: (each[1].filled, each[1].ours))
            found.update(
                it for flow, it in tellings if flow is not kept_flow and _is_same(kept, it)
            )
    return found


def _is_same(one: Order, other: Order) -> bool:
    if one.ours and other.ours:
        return False
    if (fills := _fills(one)) and (others := _fills(other)):
        return not fills.isdisjoint(others)
    return one.cl_ord_id == other.cl_ord_id and one.quantity == other.quantity


def _fills(order: Order) -> set[tuple[str, Decimal]]:
    return {(fill.exec_id, fill.quantity) for fill in order.fills.standing}


def positions_of(orders: Sequence[Order]) -> dict[str, Position]:
    """Across sessions, whose sequence numbers say nothing about each other, trades go by row."""
    positions = Positions(orders[0].contracts if orders else Contracts())
    fills = (fill for order in orders for fill in order.fills.held)
    for fill in sorted(fills, key=lambda each: each.origin.row):
        positions.add(fill)
    return positions.plus([f for order in orders for f in order.unreported_fills()]).by_name()
