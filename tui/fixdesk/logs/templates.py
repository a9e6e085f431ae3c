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
from fixdesk.fix.message import Message, Picker, Shape, picker_of
from fixdesk.fix.values import STRICT_NUMBER
from fixdesk.trading.commands import Side, Status
from fixdesk.trading.contract import Contract
from fixdesk.trading.events import Report, ReportKind, RequestKind, Sent
from fixdesk.venue.inbound import Interpreter
from fixdesk.venue.profile import Profile

PLAIN_REQUESTS = frozenset({msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL})

_FIGURES = (
    *(tag.EXEC_ID, tag.TEXT, tag.LAST_QTY, tag.LAST_PX, tag.CUM_QTY, tag.LEAVES_QTY),
    *(tag.AVG_PX, tag.ORDER_QTY, tag.PRICE),
)
_READ_EACH_TIME = frozenset(
    {
        *(*_FIGURES, tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID),
        *(tag.ACCOUNT, tag.ORD_TYPE, tag.TIME_IN_FORCE, tag.STOP_PX),
    }
)
# They change with each message, and mean nothing for a plain order: the header, times, secondary
# ids, amounts and the day's totals.
_PASSED_OVER = frozenset(
    {*tag.SET_BY_SESSION, tag.TRANSACT_TIME, 369, 198, 526, 527, 880, 1003, 12, 381, 424, 425, 426}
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


class Templates:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._varying = _READ_EACH_TIME | _PASSED_OVER | {profile.venue.reports.chain_id_tag}
        self._pickers = lru_cache(maxsize=1024)(self._pickers_for)
        self._known: dict[tuple[object, ...], Template | None] = {}

    def read(self, message: Message) -> tuple[Template, str, str, Figure, Figure, Figure, Figure]:
        """Its template, ExecID, Text, LastQty, LastPx, CumQty and LeavesQty."""
        shape, values = message.shape, message.values
        figures, rest = self._pickers(shape)
        exec_id, text, last, at, total, left, average, quantity, limit = figures(values)
        size, price, leaves = _size(last), _price(at), _size(left)
        filled, _, _, _ = _size(total), _size(quantity), _price(limit), _price(average)
        if size and not price:
            raise NotPlain
        key = (shape, rest(values), not size, not leaves, not text)
        try:
            template = self._known[key]
        except KeyError:
            if len(self._known) == _KEPT:
                self._known.clear()
            template = self._known[key] = self._template_of(message)
        if not template:
            raise NotPlain
        return template, exec_id, text, size, price, filled, leaves

    def _pickers_for(self, shape: Shape) -> tuple[Picker, Picker]:
        if not shape.places.keys().isdisjoint(tag.DATA_AFTER_LENGTH):
            raise NotPlain
        rest = [place for place, number in enumerate(shape.tags) if number not in self._varying]
        return shape.picker(_FIGURES), picker_of(rest)

    def _template_of(self, message: Message) -> Template | None:
        """None unless it is one event, with nothing in it that the tally would overlook."""
        interpreter, at = Interpreter(self._profile), datetime.now(UTC)
        unstamped = Message(pair for pair in message.fields if pair[0] != tag.SENDING_TIME)
        read = interpreter.sent if message.type in PLAIN_REQUESTS else interpreter.received
        match read(unstamped, 0, at):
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
