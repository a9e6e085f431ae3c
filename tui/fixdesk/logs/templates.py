"""What a request or report says beside its ids, terms and figures, for the tally.

Many messages differ only in those. The desk's interpreter reads the first of them, and that reading
serves for the rest, so the tally knows no venue's codes.
"""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Shape, picker_of
from fixdesk.fix.values import STRICT_NUMBER
from fixdesk.trading.commands import Side, Status
from fixdesk.trading.contract import Contract
from fixdesk.trading.events import Report, ReportKind, RequestKind, Sent
from fixdesk.venue.inbound import Bearings, Interpreter
from fixdesk.venue.profile import Profile

PLAIN_REQUESTS = frozenset({msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL})

_FIGURES = (
    *(tag.EXEC_ID, tag.TEXT, tag.LAST_QTY, tag.LAST_PX, tag.CUM_QTY, tag.LEAVES_QTY),
    *(tag.AVG_PX, tag.ORDER_QTY, tag.PRICE),
)
_READ_EACH_TIME = frozenset(
    {
        *(*_FIGURES, tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.ACCOUNT, tag.ORD_TYPE),
        *(tag.TIME_IN_FORCE, tag.STOP_PX, tag.MIN_QTY, tag.EXPIRE_DATE, tag.EXPIRE_TIME),
        *(tag.MSG_SEQ_NUM, tag.SENDING_TIME, tag.TRANSACT_TIME),
    }
)
_LIVE = (Status.WORKING, Status.PARTIAL)
_PLAIN_STATUSES = {
    ReportKind.ACKNOWLEDGED: _LIVE,
    ReportKind.FILL: (*_LIVE, Status.FILLED),
    ReportKind.REPLACED: (*_LIVE, None),
    ReportKind.PENDING: (Status.PENDING, None),
    ReportKind.ENDED: (Status.CANCELED, Status.EXPIRED),
}
_KEPT = 50_000


class NotPlain(Exception):
    """The message is for the blotter."""


class Template(NamedTuple):
    """`text` is what the venue's codes say, where the message has no Text."""

    kind: RequestKind | ReportKind
    contract: Contract
    side: Side | None
    status: Status | None = None
    text: str = ""


Figure = Decimal | None


class _Watched(Message):
    """Notes which values are read. No other can have had a part in the reading."""

    def __init__(self, message: Message) -> None:
        super().__init__(message.fields)
        self.asked = {tag.MSG_TYPE}

    def get(self, number: int, default: str = "") -> str:
        self.asked.add(number)
        return super().get(number, default)

    def flag(self, number: int) -> bool:
        return self.get(number) == "Y"

    def all(self, number: int) -> list[str]:
        self.asked.add(number)
        return super().all(number)

    def pick(self, numbers: tuple[int, ...]) -> tuple[str, ...]:
        self.asked.update(numbers)
        return super().pick(numbers)

    def entries(self, count_tag: int) -> list[Message]:
        self.asked.update(self.shape.tags if count_tag in self else ())
        return super().entries(count_tag)


class _OfShape:
    """The templates of one shape, by the values of the tags that `tell` them apart."""

    def __init__(self, shape: Shape) -> None:
        figures = [number for number in shape.tags if number in _READ_EACH_TIME]
        if len(set(figures)) < len(figures) or shape.places.keys() & tag.DATA_AFTER_LENGTH:
            raise NotPlain
        self.figures = shape.picker(_FIGURES)
        self.tags: set[int] = set()
        self.tell = picker_of([])
        self.known: dict[tuple[object, ...], Template | None] = {}


class Templates:
    def __init__(self, profile: Profile) -> None:
        self._interpreter = Interpreter(profile, bearings=Bearings(skew_reported=True))
        self._read_each_time = _READ_EACH_TIME | {profile.venue.reports.chain_id_tag}
        self._of_shape = lru_cache(maxsize=256)(_OfShape)

    def read(self, message: Message) -> tuple[Template, str, str, Figure, Figure, Figure, Figure]:
        """Its template, ExecID, Text, LastQty, LastPx, CumQty and LeavesQty."""
        alike, values = self._of_shape(message.shape), message.values
        exec_id, text, last, at, total, left, average, quantity, limit = alike.figures(values)
        size, price, leaves = _size(last), _price(at), _size(left)
        filled, _, _, _ = _size(total), _size(quantity), _price(limit), _price(average)
        if size and not price:
            raise NotPlain
        try:
            template = alike.known[alike.tell(values), not size, not leaves, not text]
        except KeyError:
            template = self._learn(alike, message)
            alike.known[alike.tell(values), not size, not leaves, not text] = template
        if not template:
            raise NotPlain
        return template, exec_id, text, size, price, filled, leaves

    def _learn(self, alike: _OfShape, message: Message) -> Template | None:
        template = self._template_of(watched := _Watched(message))
        tags = alike.tags | (watched.asked.intersection(message.shape.tags) - self._read_each_time)
        if tags != alike.tags or len(alike.known) == _KEPT:
            places = [place for place, number in enumerate(message.shape.tags) if number in tags]
            alike.tags, alike.tell, alike.known = tags, picker_of(places), {}
        return template

    def _template_of(self, message: Message) -> Template | None:
        """None unless it is one event, with nothing in it that the tally would overlook."""
        interpreter = self._interpreter
        read = interpreter.sent if message.type in PLAIN_REQUESTS else interpreter.received
        match read(message, 0, datetime.now(UTC)):
            case [Sent() as sent] if _is_plain_request(sent):
                return Template(sent.kind, sent.contract, sent.side)
            case [Report() as it] if _is_plain_report(it):
                text = "" if message.get(tag.TEXT) else it.text
                return Template(it.kind, it.contract, it.side, it.status, text)
        return None


def _is_plain_request(it: Sent) -> bool:
    bare = Sent(it.origin, it.kind, it.ids, it.contract, it.side, it.terms, fields=it.fields)
    return it == bare and not (it.origin.resent or it.ids.list_id or it.contract.legs)


def _is_plain_report(it: Report) -> bool:
    usual = (
        *("status", "contract", "side", "terms", "exec_id", "trade_day", "last_quantity"),
        *("last_price", "cumulative", "leaves", "average_price", "transacted", "text", "remark"),
    )
    bare = replace(
        Report(it.origin, it.kind, it.ids, in_transition=it.kind is ReportKind.PENDING),
        # Such a venue's sizes count from an order's last amend.
        counts_remaining=it.counts_remaining and it.kind is not ReportKind.REPLACED,
        **{name: getattr(it, name) for name in usual},
    )
    return (
        it == bare
        and it.status in _PLAIN_STATUSES.get(it.kind, ())
        and bool(it.last_quantity) == (it.kind is ReportKind.FILL)
        and not (it.origin.resent or it.ids.list_id or it.contract.legs)
    )


@lru_cache(maxsize=_KEPT)
def _price(text: str) -> Decimal | None:
    if text and not STRICT_NUMBER.fullmatch(text):
        raise NotPlain
    return Decimal(text) if text else None


@lru_cache(maxsize=_KEPT)
def _size(text: str) -> Decimal | None:
    if text.startswith("-"):
        raise NotPlain
    return _price(text)
