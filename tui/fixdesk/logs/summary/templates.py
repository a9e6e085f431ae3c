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
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.interpreter import Interpreter, SessionState
from fixdesk.venue.decode.terms import TermsReader

_PLAIN_REQUESTS = frozenset({msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL})
REQUEST_TYPES = _PLAIN_REQUESTS | {
    msgtype.NEW_LIST,
    msgtype.NEW_CROSS,
    msgtype.STATUS_REQUEST,
    "AB",
    "AC",
}

_TEXTS = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.EXEC_ID, tag.TEXT)
_FIGURES = (tag.LAST_QTY, tag.LAST_PX, tag.CUM_QTY, tag.LEAVES_QTY)
_READ_EACH_TIME = frozenset(
    {
        *(*_TEXTS, *_FIGURES, tag.AVG_PX, tag.ORDER_QTY, tag.PRICE),
        *(tag.ACCOUNT, tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.STOP_PX),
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

    is_request: bool
    kind: RequestKind | ReportKind
    contract: Contract
    side: Side | None
    status: Status | None = None
    text: str = ""


Texts = tuple[str, ...]


class _Numbers(dict[str, Decimal | None]):
    """By their text, which is None when blank. One that FIX does not allow is not plain."""

    def __init__(self, *, signed: bool) -> None:
        self._signed = signed

    def __missing__(self, text: str) -> Decimal | None:
        if text and not (STRICT_NUMBER.fullmatch(text) and (self._signed or text[0] != "-")):
            raise NotPlain
        if len(self) == _KEPT:
            self.clear()
        number = self[text] = Decimal(text) if text else None
        return number


SIZES, PRICES = _Numbers(signed=False), _Numbers(signed=True)


class _Watched(Message):
    """Notes which values are read. No other can have had a part in the reading."""

    def __init__(self, message: Message) -> None:
        self.asked = {tag.MSG_TYPE}
        super().__init__(message.fields)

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

    def __init__(self, chain_id_tag: int, term_tags: list[int], shape: Shape) -> None:
        figures = [number for number in shape.tags if number in _READ_EACH_TIME]
        if len(set(figures)) < len(figures) or shape.places.keys() & tag.DATA_AFTER_LENGTH:
            raise NotPlain
        self.texts = shape.picker((*_TEXTS, chain_id_tag, *_FIGURES))
        self.terms, self.average = shape.picker(term_tags), shape.places.get(tag.AVG_PX, -1)
        self.tags: set[int] = set()
        self.tell = picker_of([])
        self.known: dict[tuple[object, ...], Template | None] = {}


class Templates:
    def __init__(self, profile: Profile) -> None:
        self._interpreter = Interpreter(profile, state=SessionState(skew_reported=True))
        chain_id_tag = profile.venue.reports.chain_id_tag or -1
        self._swaps_ids = profile.venue.reports.ids == "swapped"
        cost_tag = profile.venue.reports.cumulative_cost_tag or -1
        self._read_each_time = _READ_EACH_TIME | {chain_id_tag, cost_tag}
        self._is_inverse = profile.instruments.contracts.is_inverse
        self._may_be_a_forward = profile.instruments.may_be_a_forward
        TermsReader(profile).terms(watched := _Watched(Message([])))
        term_tags = [tag.ORDER_QTY, tag.PRICE]
        term_tags += watched.asked - {tag.MSG_TYPE, tag.MSG_SEQ_NUM, *term_tags}
        self._of_shape = lru_cache(maxsize=256)(partial(_OfShape, chain_id_tag, term_tags))

    def read(self, message: Message) -> tuple[Template, Texts, Texts]:
        """Its template, its own texts, and its terms as it spells them, OrderQty and Price first.

        The texts are ClOrdID, OrigClOrdID, OrderID, ExecID, Text, the venue's id for a chain of
        amends, LastQty, LastPx, CumQty and LeavesQty.
        """
        alike, values = self._of_shape(message.shape), message.values
        texts = alike.texts(values)
        PRICES[texts[7]], PRICES[values[alike.average]]
        blanks = not SIZES[texts[6]], not SIZES[texts[9]], not texts[4]
        try:
            template = alike.known[alike.tell(values), blanks]
        except KeyError:
            template = self._learn(alike, message)
            alike.known[alike.tell(values), blanks] = template
        if not template:
            raise NotPlain
        return template, texts, alike.terms(values)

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
        if self._swaps_ids or message.type not in (*_PLAIN_REQUESTS, msgtype.EXECUTION_REPORT):
            return None
        read = interpreter.sent if message.type in _PLAIN_REQUESTS else interpreter.received
        match read(message, 0, datetime.now(UTC)):
            case [Sent() as sent] if self._may_be_a_forward(sent.contract):
                return None  # It is one if an earlier order had its value date.
            case [Sent() as sent] if _is_plain_request(sent) and not self._is_inverse(
                sent.contract
            ):
                return Template(True, sent.kind, sent.contract, sent.side)
            case [Report() as it] if _is_plain_report(it) and not self._is_inverse(it.contract):
                text = "" if message.get(tag.TEXT) else it.text
                return Template(False, it.kind, it.contract, it.side, it.status, text)
        return None


def _is_first_and_single(it: Sent | Report) -> bool:
    return not (it.origin.resent or it.ids.list_id or it.contract.legs)


def _is_plain_request(it: Sent) -> bool:
    bare = Sent(
        it.origin,
        it.kind,
        it.ids,
        it.contract,
        it.side,
        it.terms,
        fields=it.fields,
        remaining=it.remaining,
    )
    may_be_an_amount = it.terms.currency == it.contract.likely_second_currency()
    return it == bare and _is_first_and_single(it) and not may_be_an_amount


def _is_plain_report(it: Report) -> bool:
    usual = (
        *("status", "contract", "side", "terms", "exec_id", "trade_day", "last_quantity"),
        *("last_price", "cumulative", "leaves", "average_price", "transacted", "text", "remark"),
        *("counts_remaining", "cumulative_cost"),
    )
    bare = replace(
        Report(it.origin, it.kind, it.ids, in_transition=it.kind is ReportKind.PENDING),
        **{name: getattr(it, name) for name in usual},
    )
    return (
        it == bare
        and it.status in _PLAIN_STATUSES.get(it.kind, ())
        and bool(it.last_quantity) == (it.kind is ReportKind.FILL)
        and _is_first_and_single(it)
    )
