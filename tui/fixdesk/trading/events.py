"""What happened, in no venue's dialect. The blotter is a fold over these."""

from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, StrEnum, auto

from fixdesk.trading.commands import Side, Status

# Where a message stands in its sender's own order: (resets so far, sequence number).
Rank = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Origin:
    row: int
    at: datetime
    day: date
    rank: Rank = (0, 0)
    resent: bool = False


@dataclass(frozen=True, slots=True)
class Terms:
    """None means that the message did not say."""

    quantity: Decimal | None = None
    type: str | None = None
    price: Decimal | None = None
    stop: Decimal | None = None
    show: Decimal | None = None
    qts: Decimal | None = None
    minimum: Decimal | None = None
    time_in_force: str | None = None
    expires: date | None = None
    account: str | None = None

    def over(self, older: "Terms") -> "Terms":
        stated = {name: value for name in _TERMS if (value := getattr(self, name)) is not None}
        return replace(older, **stated)


_TERMS = [field.name for field in fields(Terms)]


class RequestKind(StrEnum):
    NEW = "order"
    AMEND = "amend"
    CANCEL = "cancel"
    STATUS = "status request"
    OTHER = "message"


@dataclass(frozen=True, slots=True)
class Ids:
    cl_ord_id: str = ""
    orig_cl_ord_id: str = ""
    order_id: str = ""
    chain_id: str = ""
    list_id: str = ""


@dataclass(frozen=True, slots=True)
class Sent:
    origin: Origin
    kind: RequestKind
    ids: Ids
    symbol: str = ""
    side: Side | None = None
    terms: Terms = Terms()
    list_kind: str = ""
    fields: tuple[tuple[int, str], ...] = ()


class ReportKind(Enum):
    ACKNOWLEDGED = auto()
    PENDING = auto()
    FILL = auto()
    BUST = auto()
    CORRECTION = auto()
    REPLACED = auto()
    ENDED = auto()
    REJECTED = auto()
    DUPLICATE = auto()
    STATUS = auto()


class FillRole(Enum):
    OUTRIGHT = auto()
    LEG = auto()
    STRATEGY = auto()


@dataclass(frozen=True, slots=True)
class Report:
    origin: Origin
    kind: ReportKind
    ids: Ids
    status: Status | None = None
    in_transition: bool = False
    done_for_day: bool = False
    symbol: str = ""
    side: Side | None = None
    terms: Terms = Terms()
    exec_id: str = ""
    refers_to: str = ""
    trade_day: date | None = None
    role: FillRole = FillRole.OUTRIGHT
    last_quantity: Decimal | None = None
    last_price: Decimal | None = None
    cumulative: Decimal | None = None
    leaves: Decimal | None = None
    text: str = ""
    still_works: bool = False  # a Rejected report whose OrdStatus says that the order lives

    @property
    def is_adjustment(self) -> bool:
        return self.kind in (ReportKind.BUST, ReportKind.CORRECTION)

    @property
    def is_trade(self) -> bool:
        return self.kind is ReportKind.FILL or self.is_adjustment


@dataclass(frozen=True, slots=True)
class Refusal:
    """The venue turned a message down. With `doubt`, the order's own state is now unknown."""

    origin: Origin
    ids: Ids
    text: str
    message: Rank | None = None
    status: Status | None = None
    doubt: str = ""
    of_kind: RequestKind | None = None


@dataclass(frozen=True, slots=True)
class NotResent:
    """The venue asked for these messages of ours, and they were skipped as stale."""

    origin: Origin
    first: Rank
    end: Rank


@dataclass(frozen=True, slots=True)
class GaveUp:
    """No answer is awaited any longer, to one message or to all."""

    origin: Origin
    reason: str
    row: int | None = None


@dataclass(frozen=True, slots=True)
class Named:
    origin: Origin
    cl_ord_id: str
    name: str


@dataclass(frozen=True, slots=True)
class Resolved:
    origin: Origin
    ids: Ids
    status: Status
    reason: str


@dataclass(frozen=True, slots=True)
class Halted:
    origin: Origin
    on: bool


@dataclass(frozen=True, slots=True)
class Remark:
    """Something to tell the user. With a `code` it is a finding; an `alert` stays on screen."""

    origin: Origin
    text: str
    code: str = ""
    alert: bool = False


Event = Sent | Report | Refusal | NotResent | GaveUp | Named | Resolved | Halted | Remark
