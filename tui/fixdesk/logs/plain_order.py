"""An order whose life held no surprise, as a summary shows it."""

from decimal import Decimal
from json.encoder import encode_basestring_ascii as quoted

from fixdesk.text import plain, trimmed
from fixdesk.trading.commands import Side, Status
from fixdesk.trading.events import Rank, Terms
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
    """Answers as an Order does, for all that a summary prints."""

    __slots__ = (
        *("cl_ord_id", "cumulative", "fills", "ids", "is_odd", "number", "order_id", "price"),
        "extras",
        *("row", "side", "side_code", "size", "state", "symbol", "text", "time_in_force", "type"),
    )
    doubt = ""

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

    @property
    def label(self) -> str:
        return str(self.number)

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
    def terms(self) -> Terms:
        price = self.price.value if self.price else None
        terms = Terms(self.size.value, self.type, price, time_in_force=self.time_in_force)
        return terms.over(self.extras) if self.extras else terms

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
