"""The orders in a log, by the same fold as the desk's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from operator import itemgetter
from typing import cast

from fixdesk.fix import msgtype
from fixdesk.fix.message import Message
from fixdesk.logs.plain_order import PlainOrder
from fixdesk.logs.sequence import Report
from fixdesk.trading.blotter import Blotter
from fixdesk.trading.commands import Side
from fixdesk.trading.events import Event, FillRole, GaveUp, RequestKind
from fixdesk.trading.findings import discrepancies
from fixdesk.trading.order import Order
from fixdesk.trading.positions import Position
from fixdesk.venue.inbound import Interpreter
from fixdesk.venue.profile import Profile

REQUEST_TYPES = frozenset(
    {
        *(msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.CANCEL, msgtype.REPLACE),
        *(msgtype.STATUS_REQUEST, "AB", "AC"),
    }
)
REPORT_TYPES = frozenset({msgtype.EXECUTION_REPORT, msgtype.CANCEL_REJECT, msgtype.LIST_STATUS})


class OrderFlow:
    """What one side of a session ordered, and what it was told."""

    def __init__(self, profile: Profile, session: str, client: str, venue: str) -> None:
        self.session, self.client, self._venue = session, client, venue
        self.blotter = Blotter()
        self.plain: list[PlainOrder] = []
        self._interpreter = Interpreter(profile)

    def numbered_orders(self) -> list[Order]:
        """The plain ones take the numbers that the blotter left free."""
        folded = {order.number: order for order in self.blotter.orders}
        plain, orders = iter(self.plain), []
        for number in range(1, len(folded) + len(self.plain) + 1):
            order = folded.get(number) or cast(Order, next(plain))
            order.number = number
            orders.append(order)
        return orders

    def sent(self, message: Message, row: int, at: datetime) -> None:
        self._apply(self._interpreter.sent(message, row, at))

    def received(self, message: Message, row: int, at: datetime) -> None:
        self._apply(self._interpreter.received(message, row, at))

    def _apply(self, events: list[Event]) -> None:
        for event in events:
            self.blotter.apply(event)

    def finish(self, report: Report, *, venue_is_heard: bool) -> None:
        blotter = self.blotter
        waiting = blotter.waiting_requests()
        advice = (
            "Ask the venue what became of it."
            if venue_is_heard
            else f"The log has nothing from {self._venue}; add its other half."
        )
        for request in waiting:
            if request.kind is not RequestKind.OTHER and (
                not request.order or request.order.is_open
            ):
                sent = request.sent
                text = f"No answer came to {request.kind} {sent.ids.cl_ord_id}. {advice}"
                report("unanswered-order", text, sent.origin.row, like=request.kind)
        if waiting:
            blotter.apply(GaveUp(waiting[-1].sent.origin, "the log ends with no answer"))
        left_out = {"clock-skew", "reset-ignored"}
        if not any(order.ours for orders in (self.plain, blotter.orders) for order in orders):
            left_out.add("unsolicited-order")
        for finding in blotter.findings():
            if finding.origin and finding.code not in left_out:
                report(finding.code, finding.message, finding.origin.row)
        for order in blotter.orders:
            for finding in discrepancies(order):
                report(finding.code, finding.message, order.last_row)


def copies(flows: Iterable[OrderFlow]) -> set[Order]:
    """Orders that another session tells of as well, as a drop copy or a router's next hop does."""
    alike: dict[tuple[object, ...], list[tuple[OrderFlow, Order]]] = defaultdict(list)
    for flow in flows:
        for order in flow.blotter.orders:
            if order.order_id:
                alike[order.order_id, order.symbol, order.side].append((flow, order))
    found: set[Order] = set()
    for tellings in alike.values():
        kept_flow, kept = max(tellings, key=lambda each: (each[1].filled, each[1].ours))
        found.update(
            order for flow, order in tellings if flow is not kept_flow and _is_same(kept, order)
        )
    return found


def _is_same(one: Order, other: Order) -> bool:
    if one.ours and other.ours:
        return False
    fills = [{(f.exec_id, f.quantity) for f in each.fills.standing} for each in (one, other)]
    if all(fills):
        return bool(fills[0] & fills[1])
    return one.cl_ord_id == other.cl_ord_id and one.quantity == other.quantity


def positions_of(orders: Sequence[Order | PlainOrder], *, by_rank: bool) -> dict[str, Position]:
    """Across sessions, whose sequence numbers say nothing about each other, trades go by row."""
    trades: list[tuple[object, str, Side, Decimal, Decimal | None]] = []
    folded = []
    for order in orders:
        if isinstance(order, PlainOrder):
            for rank, row, _, size, at in order.fills:
                place = rank if by_rank else row
                trades.append((place, order.symbol, order.side, size.value, at.value))
            continue
        folded.append(order)
        for fill in order.fills.standing:
            if fill.side and fill.role is not FillRole.STRATEGY:
                place = fill.origin.rank if by_rank else fill.origin.row
                trades.append((place, fill.symbol, fill.side, fill.quantity, fill.price))
    positions: dict[str, Position] = defaultdict(Position)
    for _, symbol, side, quantity, price in sorted(trades, key=itemgetter(0)):
        positions[symbol].add(side, quantity, price)
    for order in folded:
        if order.side and not order.is_strategy and (order.unreported or order.fills.adjusted):
            positions[order.symbol].add(order.side, order.unreported, None)
    return dict(positions)
