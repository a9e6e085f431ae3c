"""Adding up the orders of several sessions: which are copies, and the positions that they make."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from operator import itemgetter

from fixdesk.logs.flow import AnyOrder, OrderFlow
from fixdesk.logs.plain_order import PlainFill, PlainOrder
from fixdesk.trading.commands import Side
from fixdesk.trading.events import FillRole
from fixdesk.trading.positions import Position


def copies(flows: Sequence[OrderFlow], orders: Sequence[list[AnyOrder]]) -> set[AnyOrder]:
    """Orders that another session tells of as well, as a drop copy or a router's next hop does."""
    if len(flows) < 2:
        return set()
    strangers = {order.order_id for each in orders for order in each if not order.ours} - {""}
    alike: dict[tuple[object, ...], list[tuple[OrderFlow, AnyOrder]]] = defaultdict(list)
    for flow, each in zip(flows, orders, strict=True):
        for order in each:
            if order.order_id in strangers:
                alike[order.order_id, order.symbol, order.side].append((flow, order))
    found: set[AnyOrder] = set()
    for tellings in alike.values():
        if len(tellings) > 1:
            kept_flow, kept = max(tellings, key=lambda each: (each[1].filled, each[1].ours))
            found.update(
                it for flow, it in tellings if flow is not kept_flow and _is_same(kept, it)
            )
    return found


def _is_same(one: AnyOrder, other: AnyOrder) -> bool:
    if one.ours and other.ours:
        return False
    if (fills := _fills(one)) and (others := _fills(other)):
        return not fills.isdisjoint(others)
    return one.cl_ord_id == other.cl_ord_id and one.quantity == other.quantity


def _fills(order: AnyOrder) -> set[tuple[str, Decimal]]:
    if isinstance(order, PlainOrder):
        return {(exec_id, size) for _, _, _, _, size, _, exec_id in order.fills}
    return {(fill.exec_id, fill.quantity) for fill in order.fills.standing}


def positions_of(orders: Iterable[AnyOrder], *, by_rank: bool) -> dict[str, Position]:
    """Across sessions, whose sequence numbers say nothing about each other, trades go by row."""
    trades: list[PlainFill] = []
    unreported: list[tuple[str, Side, Decimal]] = []
    for order in orders:
        if isinstance(order, PlainOrder):
            trades += order.fills
            if order.filled != order.booked:
                unreported.append((order.symbol, order.side, order.filled - order.booked))
            continue
        trades += [
            (f.origin.rank, f.origin.row, f.symbol, f.side, f.quantity, f.price, f.exec_id)
            for f in order.fills.standing
            if f.side and f.role is not FillRole.STRATEGY
        ]
        if order.side and not order.is_strategy and (order.unreported or order.fills.adjusted):
            unreported.append((order.symbol, order.side, order.unreported))
    trades.sort(key=itemgetter(0 if by_rank else 1))
    positions: dict[str, Position] = defaultdict(Position)
    for _, _, symbol, side, size, price, _ in trades:
        positions[symbol].add(side, size, price)
    for symbol, side, size in unreported:
        positions[symbol].add(side, size, None)
    return dict(positions)
