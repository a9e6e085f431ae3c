"""What a request or report says beside its ids, terms and figures, for the tally.

Many messages differ only in those. The desk's interpreter reads the first of them, and that reading
serves for the rest, so the tally knows no venue's codes.
"""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Shape, picker_of
from fixdesk.fix.values import STRICT_NUMBER
from fixdesk.lines.commands import Side, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Report, ReportKind, RequestKind, Sent
from fixdesk.profile.load import Profile
from fixdesk.venue.decode.interpreter import Bearings, Interpreter

PLAIN_REQUESTS = frozenset({msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL})

_TEXTS = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.EXEC_ID, tag.TEXT)
_FIGURES = (
    *(tag.LAST_QTY, tag.LAST_PX, tag.CUM_QTY, tag.LEAVES_QTY),
    *(tag.AVG_PX, tag.ORDER_QTY, tag.PRICE),
)
_READ_EACH_TIME = frozenset(
    {
        *(*_TEXTS, *_FIGURES, tag.ACCOUNT, tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.STOP_PX),
        *(tag.MIN_QTY, tag.EXPIRE_DATE, tag.EXPIRE_TIME),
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


# ClOrdID, OrigClOrdID, OrderID, ExecID, Text and the venue's id for a chain of amends.
Texts = tuple[str, ...]
# LastQty, LastPx, CumQty and LeavesQty.
Figures = tuple[Decimal | None, ...]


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

    def __init__(self, chain_id_tag: int, shape: Shape) -> None:
        figures = [number for number in shape.tags if number in _READ_EACH_TIME]
        if len(set(figures)) < len(figures) or shape.places.keys() & tag.DATA_AFTER_LENGTH:
            raise NotPlain
        self.texts, self.figures = shape.picker((*_TEXTS, chain_id_tag)), shape.picker(_FIGURES)
        self.tags: set[int] = set()
        self.tell = picker_of([])
        self.known: dict[tuple[object, ...], Template | None] = {}


class Templates:
    def __init__(self, profile: Profile) -> None:
        self._interpreter = Interpreter(profile, bearings=Bearings(skew_reported=True))
        chain_id_tag = profile.venue.reports.chain_id_tag or -1
        self._read_each_time = _READ_EACH_TIME | {chain_id_tag}
        self._of_shape = lru_cache(maxsize=256)(partial(_OfShape, chain_id_tag))

    def read(self, message: Message) -> tuple[Template, Texts, Figures]:
        alike, values = self._of_shape(message.shape), message.values
        texts, figures = alike.texts(values), _read_figures(*alike.figures(values))
        blanks = (not figures[0], not figures[3], not texts[4])
        try:
            template = alike.known[alike.tell(values), blanks]
        except KeyError:
            template = self._learn(alike, message)
            alike.known[alike.tell(values), blanks] = template
        if not template:
            raise NotPlain
        return template, texts, figures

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


def _is_first_and_single(it: Sent | Report) -> bool:
    return not (it.origin.resent or it.ids.list_id or it.contract.legs)


def _is_plain_request(it: Sent) -> bool:
    bare = Sent(it.origin, it.kind, it.ids, it.contract, it.side, it.terms, fields=it.fields)
    return it == bare and _is_first_and_single(it)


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
        and _is_first_and_single(it)
    )


def _read_figures(
    last: str, at: str, total: str, leaves: str, average: str, quantity: str, limit: str
) -> Figures:
    """The last three need only be numbers, or the desk would have a finding."""
    size, price = _size(last), _price(at)
    if size and not price:
        raise NotPlain
    _price(average), _size(quantity), _price(limit)
    return size, price, _size(total), _size(leaves)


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
