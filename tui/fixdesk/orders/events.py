"""What happened, in no venue's dialect. The blotter is a fold over these."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum, auto
from operator import attrgetter, is_
from typing import Any

from fixdesk.lines.commands import ORDERS, NewList, NewOrder, Side, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.fees import Fees, FeesFor
from fixdesk.orders.value import value

# Where a message stands in its sender's own order: (resets so far, sequence number).
SeqPosition = tuple[int, int]


@value
class Origin:
    row: int
    at: datetime
    day: date
    rank: SeqPosition = (0, 0)
    resent: bool = False
    session: str = ORDERS


@value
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
    currency: str | None = None

    def over(self, older: "Terms") -> "Terms":
        if self is older:
            return self
        newer = _in_order(self)
        both: list[Any] = [
            old if new is None else new for new, old in zip(newer, _in_order(older), strict=True)
        ]
        # Keeping this very object lets the next report with the same terms stop above.
        return self if all(map(is_, both, newer)) else Terms(*both)


_in_order = attrgetter(*(field.name for field in fields(Terms)))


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


CHANGES = (RequestKind.AMEND, RequestKind.CANCEL)
CROSS = "cross"
NO_CONTRACT = Contract()


@value
class Ids:
    cl_ord_id: str = ""
    orig_cl_ord_id: str = ""
    order_id: str = ""
    chain_id: str = ""
    list_id: str = ""


@value
class Sent:
    origin: Origin
    kind: RequestKind
    ids: Ids
    contract: Contract = NO_CONTRACT
    side: Side | None = None
    terms: Terms = Terms()
    list_kind: str = ""
    fields: tuple[tuple[int, str], ...] = ()
    remaining: Decimal | None = None  # of an amend, where the venue is told that and not the total
    about: str = ""  # in plain words, for a request that is no order
    replaces: Ids | None = None  # of a new order that is placed only once that one is canceled
    is_auctioned: bool = False  # of a side of a cross, which can then trade without the other


class ReportKind(StrEnum):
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


_ADJUSTMENTS = frozenset({ReportKind.BUST, ReportKind.CORRECTION})
_TRADES = _ADJUSTMENTS | {ReportKind.FILL}


class FillRole(StrEnum):
    OUTRIGHT = auto()
    LEG = auto()
    STRATEGY = auto()


@value
class FilledLeg:
    """What one unit of a spread's fill traded in one leg."""

    contract: Contract
    side: Side
    ratio: Decimal
    price: Decimal | None


@value
class Report:
    origin: Origin
    kind: ReportKind
    ids: Ids
    status: Status | None = None
    in_transition: bool = False
    done_for_day: bool = False
    contract: Contract = NO_CONTRACT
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
    second_hand: bool = False  # read from the report for the other side of a cross
    average_price: Decimal | None = None
    cumulative_cost: Decimal | None = None  # size times price, of all that `cumulative` counts
    transacted: datetime | None = None
    legs: tuple[FilledLeg, ...] = ()
    listed_in: str | None = None  # the ExecID of the message, where that has a fills group
    is_capture: bool = False  # read from a TradeCaptureReport, which tells of no order's state
    fees: Fees = ()  # of its trade; with no trade, of the whole order
    fees_for: FeesFor = "unstated"
    multiplier: Decimal | None = None
    forward: Contract | None = None  # the contract by its value date, for want of an order's word

    @property
    def is_adjustment(self) -> bool:
        return self.kind in _ADJUSTMENTS

    @property
    def is_trade(self) -> bool:
        return self.kind in _TRADES


@value
class Refusal:
    """The venue turned a message down. With `doubt`, the order's own state is now unknown."""

    origin: Origin
    ids: Ids
    text: str
    message: SeqPosition | None = None
    status: Status | None = None
    doubt: str = ""
    of_kind: RequestKind | None = None
    is_inconclusive: bool = False  # the venue does not know itself whether it acted on the message


@value
class Granted:
    """The venue accepted a request that is no order."""

    origin: Origin
    kind: RequestKind
    reference: str
    text: str


@dataclass(frozen=True)
class InboxUpdate:
    """An extension derives its own. `reference` is the id that the user's name was given to."""

    origin: Origin
    reference: str


@value
class NotResent:
    """The venue asked for these messages of ours, and they were skipped as stale."""

    origin: Origin
    first: SeqPosition
    end: SeqPosition


@value
class GaveUp:
    """No answer is awaited any longer: to one message, to those of one session, or to all."""

    origin: Origin
    reason: str
    row: int | None = None
    session: str | None = None


@value
class Missed:
    """Reports of a session may be lost for good, so its open orders are in doubt.

    With `before`, only reports below that rank may be. A routine loss is one that the venue plans
    for. A loss that is only `suspected` changes no status, since nothing could then restore it.
    """

    origin: Origin
    session: str
    reason: str
    before: SeqPosition | None = None
    is_routine: bool = False
    suspected: bool = False
    may_hide_busts: bool = True


@value
class Named:
    origin: Origin
    cl_ord_id: str
    name: str


@value
class Resolved:
    origin: Origin
    ids: Ids
    status: Status
    reason: str


@value
class FlattenNote:
    """A flatten is about to cancel these orders. With none, it is done."""

    origin: Origin
    scope: str
    orders: tuple[Ids, ...]


@value
class PositionSet:
    """`price` is the average, or for a quantity of 0 what it was closed at."""

    origin: Origin
    contract: Contract
    account: str
    quantity: Decimal
    price: Decimal | None
    reason: str
    by_the_user: bool = True


@value
class Compared:
    """One account's position in one contract, by our count and by the venue's."""

    contract: Contract
    account: str
    ours: Decimal
    venues: Decimal


@value
class PositionsCompared:
    origin: Origin
    rows: tuple[Compared, ...]


@value
class Halted:
    origin: Origin
    on: bool


@value
class ListHeld:
    """A local list, noted just before its first order, whose ClOrdID is its id.

    On an account that `hedges`, an opposite trade may open a position beside the list's.
    """

    origin: Origin
    list_id: str
    asked: NewList
    contracts: list[str]
    hedges: bool = False


@value
class ListRequest:
    """The desk is about to send this for one leg."""

    origin: Origin
    list_id: str
    leg: int
    cl_ord_id: str
    is_new: bool


@value
class LegChanged:
    """With nothing `asked`, it is dropped: by the user, or for the `refusal` of our own checks."""

    origin: Origin
    list_id: str
    leg: int
    asked: NewOrder | None
    refusal: str


@value
class ListEnded:
    origin: Origin
    list_id: str
    reason: str


ListNote = ListHeld | ListRequest | LegChanged | ListEnded


@value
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
    | InboxUpdate
    | NotResent
    | GaveUp
    | Missed
    | Named
    | Resolved
    | FlattenNote
    | PositionSet
    | PositionsCompared
    | Halted
    | ListNote
    | Remark
)
