"""The short lane: following the plain life of an order without events or a blotter.

Plain means one request at a time, each answered, and reports whose totals add up. The lane turns
down any other message, and then the order's whole life goes to the true fold (see `sifting`). So
an order may be left half changed here, and a rule that is too strict costs only time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import STRICT_NUMBER, strict_decimal
from fixdesk.logs.plain_order import FILLED, NOTHING, UNANSWERED, WORKING, Number, PlainOrder
from fixdesk.logs.skim import MAX_FLOOR, STYLE, Layout
from fixdesk.trading.commands import Status
from fixdesk.trading.events import Rank, Terms
from fixdesk.venue.model import Reports
from fixdesk.venue.profile import Profile
from fixdesk.venue.reports import ReportReader
from fixdesk.venue.terms import UNPRICED, TermsReader, read_side

_NEW, _AMEND, _CANCEL = msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL
_ACKNOWLEDGED, _FILL, _LAST_FILL, _REPLACED = "acknowledged", "fill", "last fill", "replaced"
_CANCELED, _EXPIRED, _PENDING_NEW, _PENDING = "canceled", "expired", "pending new", "pending"
# By ExecType and OrdStatus.
_STEPS = {
    ("0", "0"): _ACKNOWLEDGED,
    ("4", "4"): _CANCELED,
    ("C", "C"): _EXPIRED,
    ("A", "A"): _PENDING_NEW,
    **dict.fromkeys([("F", "1"), ("1", "1")], _FILL),
    **dict.fromkeys([("F", "2"), ("2", "2")], _LAST_FILL),
    **dict.fromkeys([("5", "0"), ("5", "1"), ("5", "5")], _REPLACED),
    **dict.fromkeys([("6", "6"), ("E", "E")], _PENDING),
}
# In a log of reports alone, the request that a new ClOrdID must have belonged to, by ExecType.
_IMPLIED = {**dict.fromkeys("0A12F", _NEW), "5": _AMEND, "E": _AMEND, "4": _CANCEL, "6": _CANCEL}
_STILL_WORKING = ("0", "1")
_USUAL_VALUES = {
    tag.EXEC_TRANS_TYPE: "0",
    tag.POSS_DUP_FLAG: "N",
    tag.POSS_RESEND: "N",
    tag.MULTI_LEG_REPORTING_TYPE: "1",
}
_SIDES = {code: side for code in "123456" if (side := read_side(Message([(tag.SIDE, code)])))}
_NO_IDS = frozenset({"", "NONE", "UNKNOWN", "N/A", "NA", "0"})
_NO_AVERAGE = frozenset({"", "0", "0.0", "0.00"})
_CACHED = 50_000
# Each fill is compared with all of its order's ids.
_MOST_IDS = 2000


@dataclass(frozen=True, slots=True)
class _Style:
    """`extras` are a stop, a shown size, a minimum and an expiry, which must never change."""

    step: str
    type: str | None
    time_in_force: str | None
    is_priced: bool
    extras: Terms | None


class _Styles(dict[tuple[str, ...], _Style]):
    """A KeyError for any that is not plain."""

    def __init__(self, profile: Profile) -> None:
        self._read = TermsReader(profile)

    def __missing__(self, values: tuple[str, ...]) -> _Style:
        message = Message(zip(STYLE, values, strict=True))
        step = message.type
        if step == msgtype.EXECUTION_REPORT:
            step = _STEPS[message.get(tag.EXEC_TYPE), message.get(tag.ORD_STATUS)]
        if any(message.get(number) not in ("", usual) for number, usual in _USUAL_VALUES.items()):
            raise KeyError(values)
        terms = self._read.terms(message)
        extras = replace(terms, type=None, time_in_force=None)
        if len(self) == _CACHED:
            self.clear()
        self[values] = _Style(
            step,
            terms.type,
            terms.time_in_force,
            terms.type not in UNPRICED,
            None if extras == Terms() else extras,
        )
        return self[values]


class _Numbers(dict[str, Number]):
    """A KeyError for any that FIX does not allow."""

    def __init__(self, *, signed: bool) -> None:
        self._signed = signed

    def __missing__(self, text: str) -> Number:
        value = strict_decimal(text)
        if value is None or (value.is_signed() and not self._signed):
            raise KeyError(text)
        if len(self) == _CACHED:
            self.clear()
        self[text] = number = Number(value)
        return number


_SIZES, _PRICES = _Numbers(signed=False), _Numbers(signed=True)

# ClOrdID, style, size and price, and whether the venue has said that it is pending.
_Request = tuple[str, _Style, str, str, bool]


def suits_the_lane(profile: Profile) -> bool:
    """Whether the venue's reports mean what plain FIX says."""
    orders = profile.venue.orders
    return (
        profile.venue.reports == Reports()
        and orders.replace_quantity == "total"
        and (orders.iceberg is None or orders.iceberg.tag == MAX_FLOOR)
        and not (orders.qts or orders.instrument_blocks or list(profile.instruments))
    )


class Lane:
    """`request` and `report` return the message's order, or else None or raise a KeyError."""

    def __init__(self, profile: Profile) -> None:
        self.orders: list[PlainOrder] = []
        self.by_cl_ord_id: dict[str, PlainOrder] = {}
        self.waiting: dict[PlainOrder, _Request] = {}
        self.has_seen_requests = False
        self._styles, self._reports = _Styles(profile), ReportReader(profile)
        self._strangers: set[str] = set()

    def request(self, layout: Layout, parts: Sequence[str], row: int) -> PlainOrder | None:
        self.has_seen_requests = True
        return self._ask(self._styles[layout.style(parts)], layout.request(parts), row)

    def _implied_request(self, layout: Layout, parts: Sequence[str], row: int) -> PlainOrder | None:
        """Follows an order that the log never shows being sent, as in a drop copy."""
        _, exec_type, *rest = layout.style(parts)
        kind, values = _IMPLIED[exec_type], layout.request(parts)
        if self.has_seen_requests or (kind == _NEW and values[1]):
            return None
        if order := self._ask(self._styles[kind, exec_type, *rest], values, row):
            order.ours = False
        return order

    def _ask(self, style: _Style, values: tuple[str, ...], row: int) -> PlainOrder | None:
        cl_ord_id, original, symbol, side, size, price = values
        if cl_ord_id in self.by_cl_ord_id or cl_ord_id in _NO_IDS:
            return None
        if style.step == _NEW and symbol and _SIZES[size].value:
            order = PlainOrder(row, cl_ord_id, symbol, side, _SIDES[side], _SIZES[size])
            order.extras = style.extras
            _take_terms(order, style, price)
            self.orders.append(order)
        elif style.step in (_AMEND, _CANCEL):
            order = self.by_cl_ord_id[original]
            if original != order.cl_ord_id or order.state is not WORKING or order in self.waiting:
                return None
            if style.step == _AMEND and (style.extras or order.extras):
                return None
            order.ids.append(cl_ord_id)
        else:
            return None
        self.by_cl_ord_id[cl_ord_id] = order
        self.waiting[order] = (cl_ord_id, style, size, price, False)
        return order

    def report(
        self, layout: Layout, parts: Sequence[str], row: int, rank: Rank
    ) -> PlainOrder | None:
        style = self._styles[layout.style(parts)]
        cl_ord_id, order_id, exec_id, side, size, price, text = layout.report(parts)
        traded, traded_at, total, leaves, average = layout.totals(parts)
        step = style.step
        order = self.by_cl_ord_id.get(cl_ord_id) or self._implied_request(layout, parts, row)
        if not order:
            return None
        state, cumulative, left = order.state, _SIZES[total], _SIZES[leaves].value
        stated_size = _SIZES[size] if size else None
        last_size = _SIZES[traded] if traded else NOTHING
        last_price = _PRICES[traded_at] if traded_at else NOTHING
        if (state is not WORKING and state is not UNANSWERED) or (side and side != order.side_code):
            return None
        if (
            average not in _NO_AVERAGE
            and average != traded_at
            and not STRICT_NUMBER.fullmatch(average)
        ):
            return None
        if style.extras and not _is_spelled_alike(style.extras, order.extras):
            return None
        if order_id != order.order_id or not order_id:
            if order_id.upper() in _NO_IDS:
                return None
            if not order.ours:
                # The fold may know a stranger by its OrderID alone.
                if order.order_id or order_id in self._strangers:
                    return None
                self._strangers.add(order_id)
            order.order_id = order_id
            order.ids.append(order_id)
        if text:
            order.text = text

        if step is _FILL or step is _LAST_FILL:
            if not (
                cl_ord_id == order.cl_ord_id
                and last_size.value
                and traded_at
                and cumulative.value == order.cumulative.value + last_size.value
                and (step is _FILL) == bool(left)
                and exec_id.upper() not in _NO_IDS
                and exec_id not in order.ids
                and len(order.ids) < _MOST_IDS
            ):
                return None
            if state is UNANSWERED:
                del self.waiting[order]
            order.cumulative, order.state = cumulative, WORKING if left else FILLED
            order.fills.append((rank, row, exec_id, last_size, last_price))
            order.ids.append(exec_id)
        elif cumulative.value != order.cumulative.value:
            return None
        elif step is _ACKNOWLEDGED and state is UNANSWERED:
            del self.waiting[order]
            order.state = WORKING
        elif step is _REPLACED:
            asked_id, asked, asked_size, asked_price, _ = self.waiting.pop(order)
            if asked.step != _AMEND or cl_ord_id != asked_id or not left:
                return None
            order.cl_ord_id, order.size = cl_ord_id, _SIZES[asked_size if order.ours else size]
            if order.ours:
                _take_terms(order, asked, asked_price)
        elif not order.ours and _adds_a_term(order, style, price):
            return None
        else:
            is_readable = not price or _PRICES[price]
            return order if is_readable and self._without_terms(order, step, cl_ord_id) else None

        _take_terms(order, style, price)
        quantity = order.size.value
        adds_up = cumulative.value + left == quantity
        return order if adds_up and (not stated_size or stated_size.value == quantity) else None

    def refusal(self, message: Message) -> PlainOrder | None:
        """An OrderCancelReject that leaves the order as it was."""
        cl_ord_id = message.get(tag.CL_ORD_ID)
        order = self.by_cl_ord_id.get(cl_ord_id)
        if not (order and (request := self.waiting.get(order))):
            return None
        if not (
            cl_ord_id == request[0] != order.cl_ord_id == message.get(tag.ORIG_CL_ORD_ID)
            and (order.state is FILLED or message.get(tag.ORD_STATUS) in _STILL_WORKING)
            and tag.LIST_ID not in message
            and (reason := self._reports.reason(message))
        ):
            return None
        del self.waiting[order]
        order.text = reason
        return order

    def _without_terms(self, order: PlainOrder, step: str, cl_ord_id: str) -> bool:
        """A report that ends the order, or says that a request is pending, changes no terms."""
        request = self.waiting.pop(order, None)
        asked_id, asked = (request[0], request[1].step) if request else ("", "")
        if cl_ord_id not in (order.cl_ord_id, asked_id):
            return False
        if step is _CANCELED:
            order.state = Status.CANCELED
            if not order.ours:
                order.cl_ord_id = cl_ord_id
            return asked != _AMEND
        if step is _EXPIRED:
            order.state = Status.EXPIRED
            return not request
        if not request or request[4]:
            return False
        self.waiting[order] = (*request[:4], True)
        return step is (_PENDING_NEW if asked == _NEW else _PENDING) and cl_ord_id == asked_id


def _is_spelled_alike(told: Terms, known: Terms | None) -> bool:
    """A stop is printed with the trailing zeros of its last mention."""
    return known is not None and told == known and str(told.stop) == str(known.stop)


def _adds_a_term(order: PlainOrder, style: _Style, price: str) -> bool:
    """For a stranger, even a report that changes no terms may supply a missing one."""
    return bool(
        (style.type and not order.type)
        or (style.time_in_force and not order.time_in_force)
        or (price and style.is_priced and not order.price)
    )


def _take_terms(order: PlainOrder, style: _Style, price: str) -> None:
    order.type = style.type or order.type
    order.time_in_force = style.time_in_force or order.time_in_force
    if price:
        number = _PRICES[price]
        if style.is_priced and (style.type or number.value):
            order.price = number
