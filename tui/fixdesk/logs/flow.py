"""What one side of a session ordered, and what it was told."""

from collections.abc import Callable
from datetime import datetime
from operator import itemgetter
from typing import TYPE_CHECKING, TypeAlias

from fixdesk.fix import msgtype
from fixdesk.fix.message import Message
from fixdesk.logs.findings import Findings
from fixdesk.logs.plain_order import PlainOrder
from fixdesk.trading.events import RequestKind

if TYPE_CHECKING:
    from fixdesk.logs.fold import Fold
    from fixdesk.trading.order import Order
    from fixdesk.venue.profile import Profile

AnyOrder: TypeAlias = "Order | PlainOrder"

REQUEST_TYPES = frozenset(
    {
        *(msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.CANCEL, msgtype.REPLACE),
        *(msgtype.STATUS_REQUEST, "AB", "AC"),
    }
)
REPORT_TYPES = frozenset({msgtype.EXECUTION_REPORT, msgtype.CANCEL_REJECT, msgtype.LIST_STATUS})
UNSOLICITED = "unsolicited-order"

# The session layer of a summary finds these by itself.
_LEFT_OUT = ("clock-skew", "reset-ignored")


class OrderFlow:
    """Every message goes through the fold. `plain` is for the orders that a subclass spares it."""

    def __init__(
        self, load_profile: Callable[[], "Profile"], session: str, client: str, venue: str
    ) -> None:
        self.session, self.client, self._venue = session, client, venue
        self.fold: Fold | None = None
        self.plain: list[PlainOrder] = []
        self._load_profile = load_profile

    @property
    def folded(self) -> list["Order"]:
        return self.fold.blotter.orders if self.fold else []

    @property
    def has_our_orders(self) -> bool:
        return any(order.ours for orders in (self.plain, self.folded) for order in orders)

    def numbered_orders(self) -> list[AnyOrder]:
        """The plain ones take the numbers that the blotter left free."""
        orders: list[AnyOrder] = []
        taken = 0
        for count, folded in enumerate(self.folded, 1):
            orders += self.plain[taken : folded.number - count]
            orders.append(folded)
            taken = folded.number - count
        orders += self.plain[taken:]
        for number, order in enumerate(orders, 1):
            order.number = number
        return orders

    def take(self, message: Message, is_sent: bool, row: int, at: datetime) -> None:
        if not self.fold:
            from fixdesk.logs.fold import Fold

            self.fold = Fold(self._load_profile())
        self.fold.take(message, is_sent, row, at)

    def finish(self, findings: Findings, *, venue_is_heard: bool) -> None:
        advice = (
            "Ask the venue what became of it."
            if venue_is_heard
            else f"The log has nothing from {self._venue}; add its other half."
        )
        for row, kind, cl_ord_id in sorted(self._give_up(), key=itemgetter(0)):
            text = f"No answer came to {kind!s} {cl_ord_id}. {advice}"
            findings.add(self.session, "unanswered-order", text, row, like=kind)
        left_out = _LEFT_OUT if self.has_our_orders else (*_LEFT_OUT, UNSOLICITED)
        for code, message, row in self.fold.findings() if self.fold else ():
            if code not in left_out:
                findings.add(self.session, code, message, row)

    def _give_up(self) -> list[tuple[int, RequestKind, str]]:
        return self.fold.give_up() if self.fold else []
