"""Orders and trades, as the matching core holds them."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, StrEnum, auto

from fixdesk.lines.commands import ListKind, Side, TimeInForce

ZERO = Decimal(0)
DECIMAL_PLACES = 10


@dataclass(frozen=True)
class Firm:
    name: str
    is_client: bool = True


OPERATOR = Firm("operator", is_client=False)
TRADERS = Firm("background traders", is_client=False)


class State(Enum):
    PROPOSED = auto()
    PENDING = auto()
    SUSPENDED = auto()
    WORKING = auto()
    FILLED = auto()
    CANCELED = auto()
    EXPIRED = auto()
    REJECTED = auto()


class Arrangement(StrEnum):
    """How an order finds its other side. One of an off-book type has that type's name instead."""

    BOOK = auto()
    CROSS = auto()
    PROPOSED = auto()


class TradeKind(StrEnum):
    """A venue's own mechanisms add theirs."""

    BOOK = auto()
    CROSS = auto()


@dataclass(frozen=True)
class Trigger:
    """A stop watches the best price of a side, or else the last trade."""

    watches: Side | None = None
    if_touched: bool = False


@dataclass(frozen=True)
class Terms:
    """What an order asks for. With no price, it takes any price."""

    symbol: str
    side: Side
    quantity: Decimal
    price: Decimal | None = None
    stop: Decimal | None = None
    trigger_quantity: Decimal | None = None
    show: Decimal | None = None
    minimum: Decimal | None = None
    time_in_force: TimeInForce = TimeInForce.DAY
    last_day: date | None = None
    expire_time: datetime | None = None
    trigger: Trigger = Trigger()
    sweeps: bool = False
    to_limit: bool = False
    arrangement: str = Arrangement.BOOK
    counterparty: str = ""
    deferred: bool = False

    @property
    def may_rest(self) -> bool:
        immediate = self.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)
        return self.price is not None and not immediate

    def accepts(self, price: Decimal) -> bool:
        if self.price is None:
            return True
        return price <= self.price if self.side is Side.BUY else price >= self.price


@dataclass(eq=False)
class Order:
    firm: Firm
    terms: Terms
    state: State = State.PENDING
    filled: Decimal = ZERO
    filled_value: Decimal = ZERO
    slice_left: Decimal = ZERO
    triggered: bool = False
    order_list: "OrderList | None" = field(default=None, repr=False)

    @property
    def is_live(self) -> bool:
        return self.state in (State.PENDING, State.SUSPENDED, State.WORKING)

    @property
    def leaves(self) -> Decimal:
        return self.terms.quantity - self.filled if self.is_live else ZERO

    @property
    def shown(self) -> Decimal:
        return self.leaves if self.terms.show is None else min(self.slice_left, self.leaves)

    @property
    def average_price(self) -> Decimal:
        return round(self.filled_value / self.filled, DECIMAL_PLACES) if self.filled else ZERO

    @property
    def rivals(self) -> list["Order"]:
        """The orders that must not trade once this one has."""
        if self.order_list is None or self.order_list.kind is ListKind.OPO:
            return []
        linked = self.order_list.orders[self.order_list.kind is ListKind.BRACKET :]
        return [order for order in linked if order is not self] if self in linked else []


@dataclass(eq=False)
class OrderList:
    kind: ListKind
    orders: list[Order]

    def __post_init__(self) -> None:
        for order in self.orders:
            order.order_list = self


@dataclass(eq=False)
class Trade:
    """A busted trade has quantity 0.

    A spread's trade has `legs`, the near one first. An implied match is three trades of one
    order each, and the legs of a direct one have no order of their own. A leg's `ratio` is the
    lots that one lot of the spread buys, and is negative where it sells.
    """

    symbol: str
    quantity: Decimal
    price: Decimal
    orders: tuple[Order, ...]
    legs: tuple["Trade", ...] = ()
    implied_event: int = 0
    ratio: int = 1
    kind: str = TradeKind.BOOK
    spread: "Trade | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for leg in self.legs:
            leg.spread, leg.kind = self, self.kind


def opposite(side: Side) -> Side:
    return Side.SELL if side is Side.BUY else Side.BUY
