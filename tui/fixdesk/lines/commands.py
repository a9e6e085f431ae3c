"""What an order line asks for."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from typing import Literal

# Tags as the user typed them: a number or a name, and a value ("" leaves the tag out).
TypedTags = tuple[tuple[str, str], ...]
# Plain words that a venue's file turns into tags, such as ("capacity", "house").
PlainWords = tuple[tuple[str, str], ...]

# The sessions of a profile.
ORDERS = "orders"
SECOND = "second"
DROP_COPY = "drop_copy"
MARKET_DATA = "market_data"


class ScreenWord(StrEnum):
    """What the command bar takes besides order lines. The screen can have no other verb."""

    HELP = auto()
    TICKET = auto()
    TRADE = auto()
    CERTIFY = auto()
    WIRE = auto()
    SESSION = auto()
    QUIT = auto()
    BOOK = auto()
    SIZE = auto()
    ALERTS = auto()
    RECORD = auto()
    THEME = auto()
    VENUE = auto()
    USE = auto()
    TEMPLATE = auto()
    DICT = auto()
    MESSAGE = auto()
    START = auto()
    SET = auto()
    RETRY = auto()
    SKIP = auto()
    PARK = auto()
    EXTEND = auto()
    CLEANUP = auto()
    CONFIRM = auto()
    REPORT = auto()
    GROUP = auto()
    CONTROLS = auto()


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


class OrderType(StrEnum):
    MARKET = "market"
    LIMIT = "limit"
    STOP = "stop"
    STOP_LIMIT = "stop_limit"


class SpecialType(StrEnum):
    """Order types that few venues have. An extension may add more, as `order_types`."""

    THROUGH = "through"
    STOP_THROUGH = "stop_through"
    COMMITTED = "committed"
    MARKET_TO_LIMIT = "market_to_limit"


class CancelOn(StrEnum):
    """Which ways of leaving make a venue cancel the session's day orders."""

    NEVER = "never"
    DISCONNECT = "disconnect"
    LOGOUT = "logout"
    BOTH = "both"


class TimeInForce(StrEnum):
    DAY = "day"
    GTC = "gtc"
    IOC = "ioc"
    FOK = "fok"
    GTD = "gtd"


class Quote(StrEnum):
    BID = "bid"
    ASK = "ask"
    LAST = "last"


class ListKind(StrEnum):
    OCO = "oco"
    OPO = "opo"
    BRACKET = "bracket"


class Status(StrEnum):
    PENDING = "pending"
    SUSPENDED = "suspended"
    WORKING = "working"
    PARTIAL = "partial"
    FILLED = "filled"
    CANCELED = "canceled"
    REJECTED = "rejected"
    EXPIRED = "expired"
    UNKNOWN = "unknown"

    @property
    def is_final(self) -> bool:
        return self in _FINAL


_FINAL = frozenset({Status.FILLED, Status.CANCELED, Status.REJECTED, Status.EXPIRED})


@dataclass(frozen=True)
class NewOrder:
    """With `at`, it has no `price` until the desk has read one from the market.

    One that `closes` goes only while it is the exact opposite of the position, less the `rest`
    that later orders will close.
    """

    side: Side
    quantity: Decimal
    symbol: str
    price: Decimal | None = None
    stop: Decimal | None = None
    qts: Decimal | None = None
    show: Decimal | None = None
    minimum: Decimal | None = None
    time_in_force: TimeInForce | None = None
    expires: date | None = None
    account: str = ""
    name: str = ""
    tags: TypedTags = ()
    force: bool = False
    special: str | None = None
    words: PlainWords = ()
    via: str = ORDERS
    at: Quote | None = None
    closes: bool = False
    rest: Decimal = Decimal(0)

    @property
    def awaits_price(self) -> bool:
        return bool(self.at) and self.price is None and self.stop is None

    @property
    def type(self) -> OrderType:
        if self.stop is None:
            return OrderType.MARKET if self.price is None and not self.at else OrderType.LIMIT
        return OrderType.STOP if self.price is None else OrderType.STOP_LIMIT


@dataclass(frozen=True)
class NewList:
    """A bracket's orders are its entry, target and stop. A `local` list is held by the desk."""

    kind: ListKind
    orders: tuple[NewOrder, ...]
    local: bool = False

    @property
    def force(self) -> bool:
        return any(order.force for order in self.orders)

    @property
    def via(self) -> str:
        return next((order.via for order in self.orders if order.via != ORDERS), ORDERS)


@dataclass(frozen=True, kw_only=True)
class ExtensionRequest:
    """What the line of a venue's extension asks for. Only that extension can compose it."""

    force: bool = False
    via: str = ORDERS

    @property
    def feature(self) -> str:
        """What a venue that lacks it does not offer, such as "crosses"."""
        raise NotImplementedError

    @property
    def parts(self) -> tuple[object, ...]:
        """Whatever may have a `symbol`, a `name` or `tags`: the request, its sides or its legs."""
        return (self,)

    @property
    def symbols(self) -> tuple[str, ...]:
        """Those that it would trade, by the user's names."""
        return ()

    @property
    def name_to_come(self) -> str:
        """A name that means nothing until the venue has answered."""
        return ""

    @property
    def defines(self) -> str:
        """The name of the instrument that the venue's answer defines."""
        return ""


@dataclass(frozen=True)
class InboxAnswer(ExtensionRequest):
    """It goes on the session that its item came by."""

    item: str


@dataclass(frozen=True)
class ShowInbox:
    everything: bool = False


@dataclass(frozen=True)
class Amend:
    """`ticks` moves every price of the order. `has_minus` is for a typed price below 0."""

    order: str
    quantity: Decimal | None = None
    leaves: Decimal | None = None
    price: Decimal | None = None
    stop: Decimal | None = None
    qts: Decimal | None = None
    show: Decimal | None = None
    time_in_force: TimeInForce | None = None
    expires: date | None = None
    tags: TypedTags = ()
    force: bool = False
    words: PlainWords = ()
    ticks: int = 0
    has_minus: bool = False
    at: Quote | None = None
    special: str | None = None

    @property
    def awaits_price(self) -> bool:
        return bool(self.at) and self.price is None


@dataclass(frozen=True)
class Cancel:
    order: str
    tags: TypedTags = ()


@dataclass(frozen=True)
class CancelSeveral:
    cancels: tuple[Cancel, ...]


@dataclass(frozen=True)
class CancelAll:
    """With `own`, it spares orders that were placed elsewhere."""

    symbol: str = ""
    side: Side | None = None
    own: bool = False


@dataclass(frozen=True)
class Watch:
    symbols: tuple[str, ...]
    on: bool = True


@dataclass(frozen=True)
class Unlink:
    order: str


@dataclass(frozen=True)
class Halt:
    on: bool


@dataclass(frozen=True)
class Raw:
    tags: TypedTags
    force: bool = False
    via: str = ORDERS


@dataclass(frozen=True)
class AskStatus:
    order: str | None  # None asks about all
    via: str = ORDERS


@dataclass(frozen=True)
class AskPositions:
    """One of the messages of `positions venue`. `kind` is its PosReqType."""

    kind: str
    account: str = ""
    force: bool = False
    via: str = ORDERS


@dataclass(frozen=True)
class ShowPositions:
    of_the_venue: bool = False


@dataclass(frozen=True)
class SetPosition:
    """With no `account`, it is the only one that holds the contract."""

    symbol: str
    quantity: Decimal
    price: Decimal | None = None
    account: str | None = None
    reason: str = ""


@dataclass(frozen=True)
class Flatten:
    """With no `symbol` or `account`, all of them. The rest is for the closing orders."""

    symbol: str = ""
    account: str = ""
    tags: TypedTags = ()
    force: bool = False
    words: PlainWords = ()
    via: str = ORDERS


@dataclass(frozen=True)
class Show:
    order: str


@dataclass(frozen=True)
class Resolve:
    order: str
    status: Status
    reason: str


@dataclass(frozen=True)
class WaitFor:
    order: str
    status: Status


@dataclass(frozen=True)
class Pause:
    seconds: float


@dataclass(frozen=True)
class DefineInstrument:
    symbol: str
    tags: TypedTags = ()
    tick: Decimal | None = None
    reference: Decimal | None = None
    multiplier: Decimal | None = None


@dataclass(frozen=True)
class ListInstruments:
    """`text` narrows what is shown. With no `via`, it goes on the session that has the list."""

    text: str = ""
    via: str = ""


@dataclass(frozen=True)
class SessionAction:
    """With no `session`, it is about the whole profile."""

    action: Literal["logon", "logon reset", "logout", "disconnect", "ping"]
    session: str = ""
    heartbeat: int | None = None
    sender_sub: str | None = None
    cancel_on: CancelOn | None = None
    cancel_after: float = 0
    keeps_numbers: bool = False
    first_number: int | None = None


@dataclass(frozen=True)
class Resend:
    first: int
    last: int  # 0 means all that follow
    via: str = ORDERS


@dataclass(frozen=True)
class SetSequence:
    """With neither number, only shows them."""

    next_out: int | None = None
    next_in: int | None = None
    via: str = ORDERS


@dataclass(frozen=True)
class ExportLog:
    path: str


# What needs no venue.
Paperwork = DefineInstrument | Resolve | SetPosition | Unlink | ExportLog
Request = NewOrder | NewList | Amend | Cancel | Raw | AskStatus | AskPositions | ExtensionRequest
Command = (
    Request
    | CancelSeveral
    | CancelAll
    | Watch
    | Paperwork
    | Halt
    | Show
    | ShowInbox
    | ShowPositions
    | Flatten
    | WaitFor
    | Pause
    | ListInstruments
    | SessionAction
    | Resend
    | SetSequence
)
