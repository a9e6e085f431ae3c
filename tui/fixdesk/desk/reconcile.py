"""Asking the venue about orders whose reports may have been lost."""

import contextlib
from collections.abc import Awaitable, Callable

from fixdesk.desk.connection import Connection
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError
from fixdesk.fix import msgtype
from fixdesk.lines.commands import AskStatus
from fixdesk.orders.order import Order
from fixdesk.profile.load import Profile

ANSWER_SECONDS = 5
MOST_FINISHED_ORDERS = 50


class Reconciliation:
    """One session's. Nothing waits for it, and only the venue's reports change an order."""

    def __init__(
        self,
        profile: Profile,
        connection: Connection,
        session: str,
        ask: Callable[[AskStatus], Awaitable[object]],
    ) -> None:
        self._venue, self._connection = profile.venue, connection
        self._session, self._ask = session, ask
        self._link, self._ledger = connection.links[session], connection.ledger
        self._continuity = self._ledger.continuity[session]
        self._covered, self._gap_fills_covered = self._occasion(), self._continuity.gap_fills

    def _occasion(self) -> tuple[object, ...]:
        return (self._link.connections, self._continuity.breaks, self._ledger.blotter.today)

    @property
    def is_due(self) -> bool:
        return self._link.state is LinkState.LOGGED_ON and self._occasion() != self._covered

    async def run(self) -> None:
        while await self._connection.signal.until(lambda: self.is_due):
            occasion, unknown = self._occasion(), self._ledger.blotter.working.unknown()
            orders = [order for order in unknown if order.session == self._session]
            with contextlib.suppress(FixdeskError):
                await self._ask_about(orders)
                await self._ask_after_busts()
            self._covered = occasion
            self._connection.signal.fire()

    async def _ask_about(self, orders: list[Order]) -> None:
        heard_before = {order: order.reports_heard for order in orders}
        if orders and self._may_ask_for_all():
            with contextlib.suppress(FixdeskError):
                await self._ask(AskStatus(None, self._session))
            await self._connection.ping(ANSWER_SECONDS, self._session)
        if msgtype.STATUS_REQUEST not in self._venue.messages:
            return
        # The answer for all orders leaves out those that have ended.
        for order in orders:
            if self._link.is_up and order.is_open and order.reports_heard == heard_before[order]:
                with contextlib.suppress(FixdeskError):
                    await self._ask(AskStatus(str(order.number)))

    async def _ask_after_busts(self) -> None:
        """A gap fill over a bust shows only in the order's CumQty."""
        covered, self._gap_fills_covered = self._gap_fills_covered, self._continuity.gap_fills
        if covered == self._gap_fills_covered or msgtype.STATUS_REQUEST not in self._venue.messages:
            return
        today = self._ledger.blotter.current_orders(self._ledger.today)
        traded = [each for each in today if each.filled and not each.is_open]
        for order in [each for each in traded if each.session == self._session][
            -MOST_FINISHED_ORDERS:
        ]:
            await self._ask(AskStatus(str(order.number)))

    def _may_ask_for_all(self) -> bool:
        """Where the venue rations these, the greater half is left to the user."""
        rule = self._venue.orders.mass_status
        if rule is None or rule.per_day is None:
            return rule is not None
        used = self._ledger.sent_on[self._session, self._ledger.today, rule.type]
        return used < rule.per_day // 2
