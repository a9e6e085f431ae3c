"""What the matching core tells its listeners.

Orders change in place, so a listener reads what it needs at once, and never acts on the market.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto

from fixdesk.errors import InputError
from fixdesk.exchange.matching.order import Order, OrderList, Trade


class Reason(Enum):
    OTHER = auto()
    UNKNOWN_SYMBOL = auto()
    UNKNOWN_ORDER = auto()
    UNKNOWN_POSITION = auto()
    ODD_LOT = auto()
    CLOSED = auto()
    TOO_LARGE = auto()
    TOO_LATE = auto()
    DUPLICATE = auto()
    BY_OPERATOR = auto()
    DISCONNECTED = auto()
    NO_OPPOSITE_ORDER = auto()
    LAPSED = auto()
    BUY_STOP_REACHED = auto()
    SELL_STOP_REACHED = auto()
    NOT_FOR_AUCTION = auto()
    AMEND_IN_AUCTION = auto()
    CANCEL_IN_AUCTION = auto()


class Refusal(InputError):
    def __init__(self, text: str, reason: Reason = Reason.OTHER) -> None:
        super().__init__(text)
        self.reason = reason


class Change(Enum):
    RECEIVED = auto()
    SUSPENDED = auto()
    PARKED = auto()
    HELD = auto()
    ACCEPTED = auto()
    TRIGGERED = auto()
    TRADED = auto()
    REFILLED = auto()
    REPLACING = auto()
    REPLACED = auto()
    RESTATED = auto()
    CANCELING = auto()
    CANCELED = auto()
    EXPIRED = auto()
    REJECTED = auto()


@dataclass(frozen=True)
class OrderEvent:
    change: Change
    order: Order
    text: str = ""
    trade: Trade | None = None
    reason: Reason | None = None


@dataclass(frozen=True)
class Restatement:
    """One side of a bust or a correction. The trade already has its new figures."""

    order: Order
    trade: Trade
    old_quantity: Decimal
    old_prices: Mapping[Trade, Decimal]


@dataclass(frozen=True)
class TradeChange:
    """A bust or a correction as the whole market sees it. `trade` is never a leg."""

    trade: Trade
    old_quantity: Decimal
    old_prices: Mapping[Trade, Decimal]


@dataclass(frozen=True)
class LastPriceSet:
    symbol: str
    price: Decimal


class ListStage(Enum):
    RECEIVED = auto()
    EXECUTING = auto()
    REJECTED = auto()


@dataclass(frozen=True)
class ListEvent:
    stage: ListStage
    order_list: OrderList
    text: str = ""


class MechanismEvent:
    """Of a mechanism that only some venue has, and for that venue's own listeners."""


Event = OrderEvent | Restatement | ListEvent | Trade | TradeChange | LastPriceSet | MechanismEvent
Listener = Callable[[Event], None]
