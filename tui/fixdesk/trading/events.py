"""What happened, in no venue's dialect. The blotter is a fold over these."""

from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, StrEnum, auto

from fixdesk.trading.commands import ORDERS, ProposalKind, Side, Status

# Where a message stands in its sender's own order: (resets so far, sequence number).
Rank = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Origin:
    row: int
    at: datetime
    day: date
    rank: Rank = (0, 0)
    resent: bool = False
    session: str = ORDERS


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
    INTEREST = "indication of interest"
    STRATEGY = "strategy request"
    OTHER = "message"

    @property
    def follows_an_order(self) -> bool:
        return self in (RequestKind.AMEND, RequestKind.CANCEL, RequestKind.STATUS)


CROSS = "cross"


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
    remaining: Decimal | None = None  # of an amend, where the venue is told that and not the total
    about: str = ""  # in plain words, for a request that is no order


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
    remark: str = ""  # what the venue's own codes add, in plain words
    counts_remaining: bool = False  # after an amend, the venue's sizes may count from there
    spares_order: bool = False  # a trade taken back or put anew, whose OrdStatus is the trade's
    names_only_root: bool = False  # `symbol` may stand for several contracts
    second_hand: bool = False  # read from the report for the other side of a cross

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
class Granted:
    """The venue accepted a request that is no order."""

    origin: Origin
    kind: RequestKind
    reference: str
    text: str


class ProposalState(StrEnum):
    WAITING = "waiting"
    ACCEPTED = "accepted"
    DECLINED = "declined"
    APPROVED = "approved"
    REFUSED = "refused"
    LAPSED = "lapsed"


@dataclass(frozen=True, slots=True)
class ProposedLeg:
    symbol: str
    side: Side | None
    quantity: Decimal | None
    price: Decimal | None
    firm: str = ""
    cl_ord_id: str = ""
    order_id: str = ""
    accepted: bool = False
    text: str = ""
    fields: tuple[tuple[int, str], ...] = ()


@dataclass(frozen=True, slots=True)
class ProposalNews:
    """A proposal or an answer to one, ours or the venue's. `reference` is the initiator's id."""

    origin: Origin
    outgoing: bool
    kind: ProposalKind
    state: ProposalState
    venue_id: str
    reference: str
    legs: tuple[ProposedLeg, ...]
    text: str = ""


@dataclass(frozen=True, slots=True)
class NotResent:
    """The venue asked for these messages of ours, and they were skipped as stale."""

    origin: Origin
    first: Rank
    end: Rank


@dataclass(frozen=True, slots=True)
class GaveUp:
    """No answer is awaited any longer: to one message, to those of one session, or to all."""

    origin: Origin
    reason: str
    row: int | None = None
    session: str | None = None


@dataclass(frozen=True, slots=True)
class Missed:
    """Reports of a session may be lost for good, so its open orders are in doubt."""

    origin: Origin
    session: str
    reason: str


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


Event = (
    Sent
    | Report
    | Refusal
    | Granted
    | ProposalNews
    | NotResent
    | GaveUp
    | Missed
    | Named
    | Resolved
    | Halted
    | Remark
)
