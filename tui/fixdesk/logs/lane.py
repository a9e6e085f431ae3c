"""The short lane: following the plain life of an order without events or a blotter.

Plain means reports that come in order and only once, at most one amend or cancel in flight, and no
bust, list or leg. For such a life, this is `trading.standing` in brief. The lane turns down any
other message with a KeyError, and then the order's whole life goes to the true fold (see
`sifting`). So an order may be left half changed here, and too strict a rule costs only time.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.logs.lane_index import PLACEHOLDER_WORDS, SIDES, LaneIndex, NotPlain
from fixdesk.logs.numbers import PRICES, SIZES, ZERO, is_number
from fixdesk.logs.plain_order import FILLED, UNANSWERED, WORKING, PlainOrder
from fixdesk.logs.styles import (
    ACKNOWLEDGED,
    AMEND,
    CANCEL,
    ENDED,
    FILL,
    NEW,
    PENDING,
    REJECTED,
    REPLACED,
    Style,
    Styles,
)
from fixdesk.trading.commands import OrderType, Status
from fixdesk.trading.events import Rank

_CANCELED, _REJECTED = Status.CANCELED, Status.REJECTED
_UNKNOWN_ORDER, _DUPLICATE_ORDER = "1", "6"


class Lane:
    """`request`, `report` and `refusal` return the message's order."""

    def __init__(self, styles: Styles) -> None:
        self.index, self.styles = LaneIndex(), styles
        self._reports_seen: set[int] = set()
        self.has_requests = False
        self._asked_about: list[PlainOrder] = []

    def request(self, style: Style, values: Sequence[str], row: int) -> PlainOrder:
        cl_ord_id, original, order_id, symbol, side, size_text, price_text = values[:7]
        size, price = SIZES[size_text], PRICES[price_text]
        if style.step is NEW:
            order = self.index.add(row, cl_ord_id, symbol, side, True)
            _take_terms(order, style, size, price)
            order.asked = order.quantity
        else:
            order = self.index.for_request(original, order_id)
            if order.request or not order.ours:
                raise NotPlain
            if cl_ord_id not in order.ids:
                self.index.link(order, cl_ord_id)
            elif style.step is AMEND:
                raise NotPlain
            order.request = (row, cl_ord_id, style, size, price)
        self._asked_about.append(order)
        self.has_requests = True
        return order

    def report(self, style: Style, values: Sequence[str], row: int, rank: Rank) -> PlainOrder:
        (
            cl_ord_id, _, order_id, _, side, size_text, price_text, chain_id,
            exec_id, text, traded, traded_at, total_text, left_text, average,
        ) = values  # fmt: skip
        index, step = self.index, style.step
        order = index.newest.get(cl_ord_id)
        if order is None or order_id != order.order_id or cl_ord_id in index.namesakes:
            order = index.for_report(style, values, row)
        if chain_id and (chain_id != order.chain_id or cl_ord_id in index.namesakes):
            index.take_chain_id(order, cl_ord_id, chain_id)
        size, price = SIZES[size_text], PRICES[price_text]
        total, left = SIZES[total_text], SIZES[left_text]
        last_size, last_price = SIZES[traded], PRICES[traded_at]
        if average not in ("0", traded_at, "") and not is_number(average):
            raise NotPlain

        if step is FILL:
            identity = hash((order.row, exec_id))
            is_named = len(exec_id) > 7 or exec_id.upper() not in PLACEHOLDER_WORDS
            if not (last_size and traded_at and is_named and cl_ord_id == order.cl_ord_id):
                raise NotPlain
            if side and SIDES[side] is not order.side:
                raise NotPlain
            order.fills.append(
                (rank, row, order.symbol, order.side, last_size, last_price, exec_id)
            )
            order.booked = booked = order.booked + last_size if order.booked else last_size
            if booked > order.filled:
                order.filled = booked
            if total is None and order.total is not None:
                order.total = order.filled
        else:
            identity = hash((order.row, exec_id, cl_ord_id, step))
            if last_size and style.trades_if_sized:
                raise NotPlain
            if step is not ACKNOWLEDGED:
                _take_step(order, style, cl_ord_id)
            elif cl_ord_id != order.cl_ord_id:
                raise NotPlain
        state = order.state
        if identity in self._reports_seen or state is _REJECTED:
            raise NotPlain
        self._reports_seen.add(identity)
        order.last_row = row

        if total is not None:
            if total >= (order.total or ZERO):
                order.total = total
                if total >= order.filled:
                    order.filled = total
            elif step is FILL or step is ACKNOWLEDGED:
                raise NotPlain
        if style.sets_terms:
            _take_terms(order, style, size, price)
        elif not order.ours:
            _take_missing_terms(order, style, size, price)
        filled, quantity = order.filled, order.quantity
        if left and (
            style.in_transition
            or (total is not None and total < filled)
            or (filled + left > quantity > ZERO and (size or total is None))
        ):
            left = None
        order.left = left
        if state is UNANSWERED or state is WORKING:
            order.state = style.status or WORKING
        elif style.status is FILLED and filled >= quantity:
            order.state = FILLED
        if text:
            order.text = text
        return order

    def rejection(self, message: Message, values: Sequence[str]) -> list[str]:
        """A report that rejects an order, with its reason for its text."""
        if message.get(tag.ORD_REJ_REASON) == _DUPLICATE_ORDER:
            raise NotPlain
        return [*values[:9], self.styles.reason(message), *values[10:]]

    def refusal(self, message: Message, row: int, *, is_drop_copy: bool) -> PlainOrder:
        """An OrderCancelReject. In a drop copy there is no request that it could answer."""
        cl_ord_id = message.get(tag.CL_ORD_ID)
        order = self.index.for_request(message.get(tag.ORIG_CL_ORD_ID), message.get(tag.ORDER_ID))
        status = self.styles.statuses[message.get(tag.ORD_STATUS)]
        is_named = order.request and order.request[1] == cl_ord_id != order.cl_ord_id
        is_its_own = is_drop_copy or (is_named and self.index.newest[cl_ord_id] is order)
        if not is_its_own or order.state is UNANSWERED:
            raise NotPlain
        if order.state is WORKING:
            if status in (None, _REJECTED):
                if message.get(tag.CXL_REJ_REASON) == _UNKNOWN_ORDER:
                    raise NotPlain
            elif status and status.is_final:
                order.state = status
        order.request, order.last_row = None, row
        order.text = self.styles.reason(message) or "the venue gave no reason"
        return order

    def take_the_waiting(self) -> list[PlainOrder]:
        """The orders with a request that waits for its answer, each only once."""
        asked_about, self._asked_about = self._asked_about, []
        return [order for order in asked_about if order.request or order.state is UNANSWERED]


def _take_step(order: PlainOrder, style: Style, cl_ord_id: str) -> None:
    """What a report does to an order's ClOrdID and requests, unless it is a fill or an ack."""
    step, request = style.step, order.request
    if step is ENDED:
        if request and request[2].step is CANCEL and style.status is _CANCELED:
            order.request = None
        if not order.ours:
            order.cl_ord_id = cl_ord_id
    elif step is REPLACED:
        if cl_ord_id != order.ids[-1] or order.state not in (WORKING, UNANSWERED):
            raise NotPlain
        if order.ours:
            if not (request and request[1] == cl_ord_id and request[2].step is AMEND):
                raise NotPlain
            _take_amend(order, *request[2:])
        order.cl_ord_id, order.request = cl_ord_id, None
    elif step is REJECTED or (step is PENDING and style.status):
        is_first_answer = order.state is UNANSWERED and cl_ord_id == order.cl_ord_id
        if not is_first_answer:
            raise NotPlain


def _take_amend(
    order: PlainOrder, style: Style, size: Decimal | None, price: Decimal | None
) -> None:
    _take_terms(order, style, size, price)
    order.asked = size or ZERO
    if order.extras and style.type in (OrderType.MARKET, OrderType.LIMIT):
        order.extras = replace(order.extras, stop=None, qts=None)


def _take_terms(
    order: PlainOrder, style: Style, size: Decimal | None, price: Decimal | None
) -> None:
    if size:
        order.quantity = size
    if style.type:
        order.type = style.type
    if style.time_in_force:
        order.time_in_force = style.time_in_force
    if price is not None and style.is_priced and (style.type or price):
        order.price = price
    if style.extras:
        order.extras = style.extras.over(order.extras or style.extras)


def _take_missing_terms(
    order: PlainOrder, style: Style, size: Decimal | None, price: Decimal | None
) -> None:
    """For another program's order, even a report that changes no terms may supply one."""
    order.quantity = order.quantity or size or ZERO
    order.type = order.type or style.type
    order.time_in_force = order.time_in_force or style.time_in_force
    if order.price is None and style.is_priced and (style.type or price):
        order.price = price
    if style.extras:
        order.extras = (order.extras or style.extras).over(style.extras)
