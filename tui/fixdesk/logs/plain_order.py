"""An order whose life held no surprise, as a summary shows it."""

from decimal import Decimal
from functools import lru_cache
from json.encoder import encode_basestring_ascii as quoted

from fixdesk.text import plain, trimmed
from fixdesk.trading.commands import Side, Status
from fixdesk.trading.events import Rank, Terms
from fixdesk.trading.narration import describe_terms
from fixdesk.trading.order import ZERO


class Number:
    """A value from the log with its spellings, which many orders share."""

    __slots__ = ("plain", "trimmed", "value")

    def __init__(self, value: Decimal) -> None:
        self.value, self.plain, self.trimmed = value, plain(value), trimmed(value)


NOTHING = Number(ZERO)
# Looking up an enum's member is slow.
UNANSWERED, WORKING, FILLED = Status.PENDING, Status.WORKING, Status.FILLED

# Rank, row, ExecID, size and price.
PlainFill = tuple[Rank, int, str, Number, Number]


def _terms(kind: str | None, price: Number | None, time_in_force: str | None) -> Terms:
    return Terms(type=kind, price=price.value if price else None, time_in_force=time_in_force)


@lru_cache(maxsize=50_000)
def _terms_text(kind: str | None, price: Number | None, time_in_force: str | None) -> str:
    return describe_terms(_terms(kind, price, time_in_force))


class PlainFills(list[PlainFill]):
    __slots__ = ()

    @property
    def average_price(self) -> Decimal | None:
        cost = quantity = ZERO
        for _, _, _, size, price in self:
            cost += size.value * price.value
            quantity += size.value
        return cost / quantity if self else None


class PlainOrder:
    """Holds only what a summary prints."""

    __slots__ = (
        *("cl_ord_id", "cumulative", "fills", "ids", "is_odd", "number", "order_id", "price"),
        *("extras", "ours"),
        *("row", "side", "side_code", "size", "state", "symbol", "text", "time_in_force", "type"),
    )

    def __init__(
        self, row: int, cl_ord_id: str, symbol: str, side_code: str, side: Side, size: Number
    ) -> None:
        self.row, self.cl_ord_id, self.symbol = row, cl_ord_id, symbol
        self.side_code, self.side, self.size = side_code, side, size
        self.ids = [cl_ord_id]
        self.fills = PlainFills()
        self.cumulative = NOTHING
        self.state = UNANSWERED
        self.order_id = self.text = ""
        self.type: str | None = None
        self.time_in_force: str | None = None
        self.extras: Terms | None = None
        self.price: Number | None = None
        self.number = 0
        self.is_odd = False
        self.ours = True

    @property
    def is_open(self) -> bool:
        return self.state is WORKING

    @property
    def status(self) -> Status:
        return Status.PARTIAL if self.fills and self.is_open else self.state

    @property
    def filled(self) -> Decimal:
        return self.cumulative.value

    @property
    def leaves(self) -> Decimal:
        return self.size.value - self.filled if self.is_open else ZERO

    @property
    def description(self) -> str:
        """As `describe_order` would write it."""
        terms = _terms_text(self.type, self.price, self.time_in_force)
        if self.extras:
            terms = describe_terms(
                _terms(self.type, self.price, self.time_in_force).over(self.extras)
            )
        return f"{self.side} {self.size.trimmed} {self.symbol} {terms}".rstrip()

    def json_text(self, session: str) -> str:
        """As `order_json` and `json.dumps` would write it."""
        fills, average = "", "0"
        if self.fills:
            average = trimmed(self.fills.average_price or ZERO)
            fills = ", ".join(
                [
                    f'{{"exec_id": {quoted(exec_id)}, "quantity": "{size.trimmed}", '
                    f'"price": "{price.plain}"}}'
                    for _, _, exec_id, size, price in self.fills
                ]
            )
        status, leaves = (self.status, trimmed(self.leaves)) if self.is_open else (self.state, "0")
        return (
            f'{{"name": "", "number": {self.number}, "cl_ord_id": {quoted(self.cl_ord_id)}, '
            f'"order_id": {quoted(self.order_id)}, "symbol": {quoted(self.symbol)}, '
            f'"side": {quoted(self.side)}, "status": {quoted(status)}, '
            f'"quantity": "{self.size.trimmed}", '
            f'"price": "{self.price.plain if self.price else ""}", '
            f'"filled": "{self.cumulative.trimmed}", "leaves": "{leaves}", '
            f'"avg_price": "{average}", "fills": [{fills}], "text": {quoted(self.text)}, '
            f'"session": {quoted(session)}}}'
        )
