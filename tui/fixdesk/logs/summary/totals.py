"""Adding up the orders of several sessions: which are copies, and the positions that they make."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from operator import attrgetter

from fixdesk.logs.summary.flow import OrderFlow
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.order import Order
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions.position import Positions


def copies(flows: Sequence[OrderFlow]) -> dict[OrderRow, OrderRow]:
    """Orders that another session tells of as well, as a drop copy or a router's next hop does.

    Each is given with the telling that counts: one that knows of a bust, else the most filled.
    """
    if len(flows) < 2:
        return {}
    strangers = {order.order_id for flow in flows for order in flow.orders if not order.ours} - {""}
    alike: dict[tuple[object, ...], list[tuple[OrderFlow, OrderRow]]] = defaultdict(list)
    for flow in flows:
        for order in flow.orders:
            if order.order_id in strangers:
                alike[order.order_id, order.side].append((flow, order))
    found: dict[OrderRow, OrderRow] = {}
    for tellings in alike.values():
        tellings.sort(key=lambda each: _weight(each[1]), reverse=True)
        kept: list[tuple[OrderFlow, OrderRow]] = []
        for flow, order in tellings:
            same = (it for other, it in kept if other is not flow and _is_same(it, order))
            if original := next(same, None):
                found[order] = original
            else:
                kept.append((flow, order))
    return found


def _weight(order: OrderRow) -> tuple[bool, Decimal, bool]:
    return order.fills.adjusted, order.filled, order.ours


def _is_same(one: OrderRow, other: OrderRow) -> bool:
    if (one.ours and other.ours) or one.contract.contradicts(other.contract):
        return False
    if (fills := _fills(one)) and (others := _fills(other)):
        if not fills.isdisjoint(others):
            return True
        # A drop copy may number the executions by itself.
        is_alike = one.cl_ord_id and not _trades(one).isdisjoint(_trades(other))
        if not (is_alike or one.fills.adjusted or other.fills.adjusted):
            return False
    return one.cl_ord_id == other.cl_ord_id and one.quantity == other.quantity


def _fills(order: OrderRow) -> set[tuple[str, Decimal]]:
    return {(fill.exec_id, fill.quantity) for fill in order.fills.standing}


def _trades(order: OrderRow) -> set[tuple[object, ...]]:
    return {(fill.origin.day, fill.quantity, fill.price) for fill in order.fills.standing}


def positions_of(flows: Sequence[OrderFlow], contracts: Contracts) -> Positions:
    """Within a session, trades go by sequence number. Across sessions they go by row."""
    in_order = attrgetter("origin.rank", "origin.row")
    traded = [
        sorted((fill for order in flow.orders for fill in order.fills.held), key=in_order)
        for flow in flows
    ]
    positions = Positions(contracts)
    for fill in heapq.merge(*traded, key=attrgetter("origin.row")):
        positions.add(fill)
    folded = (order for flow in flows for order in flow.orders if isinstance(order, Order))
    return positions.plus([fill for order in folded for fill in order.unreported_fills()])
