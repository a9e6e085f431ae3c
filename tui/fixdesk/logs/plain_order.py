"""An order that the lane followed, as a summary shows it."""

from decimal import Decimal
from json.encoder import encode_basestring_ascii as quoted

from fixdesk.logs.numbers import TRIMMED, ZERO
from fixdesk.logs.styles import AMEND, Style
from fixdesk.text import trimmed
from fixdesk.trading.commands import OrderType, Side, Status, TimeInForce
from fixdesk.trading.events import Rank, RequestKind, Terms

LOG_ENDS = "the log ends with no answer"

# Looking up an enum's member is slow.
UNANSWERED, WORKING, FILLED = Status.PENDING, Status.WORKING, Status.FILLED
_LIMIT, _MARKET, _DAY = OrderType.LIMIT.value, OrderType.MARKET.value, TimeInForce.DAY.value

# Rank, row, symbol, side, size, price and ExecID.
PlainFill = tuple[Rank, int, str, Side, Decimal, Decimal | None, str]
# An amend or a cancel with no answer yet: its row, ClOrdID, style, size and price.
Request = tuple[int, str, Style, Decimal | None, Decimal | None]


class PlainOrder:
    """`state` is the venue's word, and `left`, `total` its LeavesQty and CumQty.

    `booked` is what the fills add up to. `status` and `leaves` hold only after `conclude`.
    """

    __slots__ = (
        *("asked", "booked", "chain_id", "cl_ord_id", "extras", "filled", "fills", "ids", "is_odd"),
        *("last_row", "leaves", "left", "number", "order_id", "ours", "price", "quantity"),
        *("request", "row", "side", "state", "status", "symbol", "text", "time_in_force"),
        *("total", "type"),
    )
    number: int
    status: Status
    leaves: Decimal

    def __init__(self, row: int, cl_ord_id: str, symbol: str, side: Side, ours: bool) -> None:
        self.row = self.last_row = row
        self.cl_ord_id, self.symbol, self.side, self.ours = cl_ord_id, symbol, side, ours
        self.ids: tuple[str, ...] = ()
        self.order_id = self.chain_id = self.text = ""
        self.state = UNANSWERED
        self.quantity = self.asked = self.booked = self.filled = ZERO
        self.total: Decimal | None = None
        self.left: Decimal | None = None
        self.price: Decimal | None = None
        self.type: str | None = None
        self.time_in_force: str | None = None
        self.extras: Terms | None = None
        self.request: Request | None = None
        self.fills: list[PlainFill] = []
        self.is_odd = False

    def conclude(self) -> None:
        """As `Order` would have it once the log has ended."""
        status, self.leaves = self.state, ZERO
        if status is WORKING or status is UNANSWERED:
            if ZERO < self.quantity <= self.filled and not self.left:
                status = FILLED
            else:
                self.leaves = self.left or max(self.quantity - self.filled, ZERO)
                if self.doubt:
                    status = Status.UNKNOWN
                elif self.filled and status is WORKING:
                    status = Status.PARTIAL
        self.status = status

    @property
    def doubt(self) -> str:
        if self.ours and self.last_row == self.row:
            return LOG_ENDS
        if self.request:
            return f"no answer came to {_kind(self.request)} {self.request[1]}"
        return ""

    def unanswered(self) -> list[tuple[int, RequestKind, str]]:
        """The row, kind and ClOrdID of each request that still waits."""
        found = []
        if self.ours and self.state is UNANSWERED:
            found.append((self.row, RequestKind.NEW, self.cl_ord_id))
        if request := self.request:
            found.append((request[0], _kind(request), request[1]))
        return found if found and not self.status.is_final else []

    def discrepancies(self) -> list[str]:
        """The codes of what `trading.findings.discrepancies` would find."""
        codes, filled, quantity = [], self.filled, self.quantity
        if filled > self.booked or (filled < quantity and self.status is FILLED):
            codes.append("missing-fill")
        elif self.total and self.total < self.booked:
            codes.append("quantity-mismatch")
        if filled > quantity > ZERO:
            codes.append("overfill")
        if self.asked != quantity and self.asked:
            codes.append("quantity-changed")
        return codes

    def average_price(self) -> Decimal | None:
        if len(self.fills) < 2:
            return self.fills[0][5] if self.fills else None
        cost = ZERO
        for _, _, _, _, size, price, _ in self.fills:
            cost += size * (price or ZERO)
        return cost / self.booked

    def description(self) -> str:
        """As `describe_order` would write it."""
        kind, price, life = self.type, self.price, self.time_in_force
        size = TRIMMED[self.quantity] if self.quantity else "?"
        words = f"{self.side!s} {size} {self.symbol}"
        if self.extras or kind not in (_LIMIT, None, _MARKET):
            # Imported late, as it brings most of the blotter with it.
            from fixdesk.trading.narration import describe_terms

            terms = Terms(type=kind, price=price, time_in_force=life)
            return f"{words} {describe_terms(terms.over(self.extras or terms))}".rstrip()
        if kind == _MARKET:
            words += " mkt"
        elif price is not None:
            words = f"{words} @ {price:f}"
        return (f"{words} {life}" if life and life != _DAY else words).rstrip()

    def json_text(self, session: str) -> str:
        """As `order_json` and `json.dumps` would write it. `session` is JSON already."""
        fills, average = "", "0"
        if self.fills:
            price = self.average_price() or ZERO
            average = TRIMMED[price] if len(self.fills) == 1 else trimmed(price)
            fills = ", ".join(
                [
                    f'{{"exec_id": {quoted(exec_id)}, "quantity": "{TRIMMED[size]}", '
                    f'"price": "{at:f}"}}'
                    for _, _, _, _, size, at, exec_id in self.fills
                ]
            )
        return (
            f'{{"name": "", "number": {self.number}, "cl_ord_id": {quoted(self.cl_ord_id)}, '
            f'"order_id": {quoted(self.order_id)}, "symbol": {quoted(self.symbol)}, '
            f'"side": {quoted(self.side)}, "status": {quoted(self.status)}, '
            f'"quantity": "{TRIMMED[self.quantity]}", '
            f'"price": "{"" if self.price is None else format(self.price, "f")}", '
            f'"filled": "{TRIMMED[self.filled]}", "leaves": "{TRIMMED[self.leaves]}", '
            f'"avg_price": "{average}", "fills": [{fills}], "text": {quoted(self.text)}, '
            f'"session": {session}}}'
        )


def _kind(request: Request) -> RequestKind:
    return RequestKind.AMEND if request[2].step is AMEND else RequestKind.CANCEL
