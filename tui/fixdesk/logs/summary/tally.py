"""Following plain orders by the venue's own running totals, far faster than the blotter can.

A plain order has ids of its own, one request at a time, and reports that come once, in order, and
add up. Any other order goes to the blotter with all of its messages. So a rule here that is too
strict costs only time, and an order that breaks one may be left half changed.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import Any

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Ranking
from fixdesk.lines.commands import Status
from fixdesk.logs.summary.templates import (
    PRICES,
    REQUEST_TYPES,
    SIZES,
    NotPlain,
    Template,
    Templates,
    Texts,
)
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import FillRole, Origin, ReportKind, RequestKind, SeqPosition, Terms
from fixdesk.orders.fills import Fill
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.interpreter import REPORTS_RECALLED
from fixdesk.venue.decode.terms import PLACEHOLDER_IDS, TermsReader

_SOH, _ZERO = "\x01", Decimal(0)
# Looking up an enum's member is slow.
_UNANSWERED, _WORKING, _PARTIAL = Status.PENDING, Status.WORKING, Status.PARTIAL
_FILLED, _CANCELED, _OUTRIGHT = Status.FILLED, Status.CANCELED, FillRole.OUTRIGHT
_NEW, _AMEND = RequestKind.NEW, RequestKind.AMEND
_PENDING, _REPLACED, _ENDED = ReportKind.PENDING, ReportKind.REPLACED, ReportKind.ENDED
_HELD_OF_A_MESSAGE = 7


class PlainFills(list[Fill]):
    """A `FillRows`. None is a leg, lacks a price or was ever changed."""

    __slots__ = ()
    adjusted = False

    @property
    def standing(self) -> list[Fill]:
        return self

    held = standing

    @property
    def average_price(self) -> Decimal | None:
        cost = quantity = _ZERO
        for fill in self:
            cost += fill.quantity * (fill.price or _ZERO)
            quantity += fill.quantity
        return cost / quantity if self else None


_NO_FILLS = PlainFills()


class PlainOrder:
    """An `OrderRow`. `next_id` is the ClOrdID of an amend or cancel that is under way.

    `spelled` are its terms as a message last spelled them, so the next need not be read again.
    `recounted_from` is what had filled at its last amend, at a venue that may count from there.
    """

    __slots__ = (
        *("account", "amend", "cl_ord_id", "contract", "contracts", "filled", "fills", "first_row"),
        *(
            "is_open",
            "last_row",
            "next_id",
            "number",
            "opening_row",
            "order_id",
            "ours",
            "quantity",
        ),
        *("rank", "recounted_from", "side", "spelled", "stated", "status", "terms", "text"),
    )
    name = doubt = ""

    def __init__(
        self, contracts: Contracts, template: Template, terms: Terms, ours: bool, row: int
    ) -> None:
        if not (template.side and terms.quantity):
            raise NotPlain
        self.contracts, self.side, self.ours = contracts, template.side, ours
        self.contract = self.stated = template.contract
        self.terms, self.quantity, self.account = terms, terms.quantity, terms.account
        self.cl_ord_id = self.next_id = self.order_id = self.text = ""
        self.spelled: Texts = ()
        self.amend: tuple[Terms, Texts] | None = None
        self.status, self.is_open = _UNANSWERED, True
        self.filled, self.fills = _ZERO, _NO_FILLS
        self.recounted_from: Decimal | None = None
        self.opening_row = row
        self.number = self.first_row = self.last_row = 0
        self.rank: SeqPosition | None = None

    @property
    def label(self) -> str:
        return str(self.number)

    @property
    def symbol(self) -> str:
        return self.contracts.name(self.contract)

    @property
    def leaves(self) -> Decimal:
        return self.quantity - self.filled if self.is_open else _ZERO

    @property
    def is_waiting(self) -> bool:
        return self.status is _UNANSWERED or bool(self.next_id)

    def declare_contract(self) -> None:
        self.contracts.meet(self.contract)
        if self.ours:
            self.contracts.equate(self.stated, self.contract)


class Tally:
    def __init__(self, profile: Profile, contracts: Contracts) -> None:
        self.incoming, self._outgoing = Ranking(), Ranking()
        self._templates, self._read = Templates(profile), TermsReader(profile)
        self._contracts, self._days = contracts, profile.venue.day
        self._counts_from_zero = profile.venue.reports.zero_is_an_order_id
        self._counts_remaining = profile.venue.orders.replace_quantity == "remaining"
        self._at, self._day = datetime.min, date.min
        self._by_client_id: dict[str, PlainOrder] = {}
        self._by_venue_id: dict[str, PlainOrder] = {}
        self._by_exec_id: dict[str, PlainOrder] = {}
        self._orders: list[PlainOrder] = []
        self._asked_about: list[PlainOrder] = []
        self._reported = deque[PlainOrder](maxlen=REPORTS_RECALLED)
        self._doubted_up_to = 0
        self._last_filled: dict[Contract, PlainOrder] = {}
        self._given_up: set[PlainOrder | None] = {None}
        self._mentioned: set[str] = set()
        self._has_requests = False
        # Every message, should the blotter need it. One flat list of joined values takes a tenth
        # of the memory that the messages would.
        self._held: list[Any] = []

    def take(self, message: Message, is_sent: bool, row: int, at: datetime) -> None:
        """`at` is the time, should the message have none."""
        rank = (self._outgoing if is_sent else self.incoming).rank(message)
        shape, content = message.shape, _SOH.join(message.values)
        try:
            template, texts, spelled = self._templates.read(message)
            if template.is_request is not is_sent:
                raise NotPlain
            if is_sent:
                self._has_requests = True
                order = self._take_request(message, template, texts, spelled, row)
            else:
                order = self._take_report(message, template, texts, spelled, row, rank, at)
        except NotPlain:
            self._has_requests |= is_sent and message.type in REQUEST_TYPES
            self._give_up_near(message, is_sent)
            is_whole = content.count(_SOH) == len(shape.tags)
            self._held += (None, row, is_sent, rank[0], at, shape, content if is_whole else message)
        else:
            order.last_row = row
            self._held += (order, row, is_sent, rank[0], at, shape, content)

    def give_up_the_doubtful(self) -> None:
        """Reports may be lost. The blotter must see the open orders, and what has traded."""
        self._given_up.update(self._last_filled.values())
        self._last_filled.clear()
        self._given_up.update(each for each in self._orders[self._doubted_up_to :] if each.is_open)
        self._doubted_up_to = len(self._orders)

    def finish(self) -> list[PlainOrder]:
        """Beside orders of our own, one that we never sent is a finding for the blotter to word."""
        given_up, has_requests = self._given_up, self._has_requests
        for table in (self._by_client_id, self._by_venue_id, self._by_exec_id):
            given_up.update(map(table.__getitem__, self._mentioned & table.keys()))
            table.clear()
        given_up.update(o for o in self._orders if o.is_waiting or (has_requests and not o.ours))
        return [order for order in self._orders if order not in given_up]

    def left_over(self) -> Iterator[tuple[Message, bool, int, int, datetime]]:
        """After `finish`: each message of no plain order, as given, and its sender's resets."""
        held, self._held = self._held, []
        is_wanted = map(self._given_up.__contains__, held[::_HELD_OF_A_MESSAGE])
        for start in compress(range(0, len(held), _HELD_OF_A_MESSAGE), is_wanted):
            _, row, is_sent, resets, at, shape, message = held[start : start + _HELD_OF_A_MESSAGE]
            if isinstance(message, str):
                message = Message.of(shape, message.split(_SOH))
            yield message, is_sent, row, resets, at

    def _give_up_near(self, message: Message, is_sent: bool) -> None:
        """A message touches an order through an id, or as the answer to any waiting request."""
        self._mentioned.update(message.values[2:-2])
        kind = message.type
        if kind == msgtype.EXECUTION_REPORT:
            names_its_order = bool(self._read.ids(message).cl_ord_id)
        elif kind == msgtype.CANCEL_REJECT:
            names_its_order = message.get(tag.ORIG_CL_ORD_ID) in self._by_client_id
        else:
            names_its_order = kind == msgtype.LOGON or (is_sent and kind != msgtype.SEQUENCE_RESET)
        if not names_its_order:
            self._given_up.update(order for order in self._asked_about if order.is_waiting)
            self._asked_about.clear()
        if is_sent and kind in (msgtype.REJECT, msgtype.BUSINESS_REJECT):
            # It refers to a report by number alone.
            self._given_up.update(self._reported)
            self._reported.clear()

    def _terms(self, message: Message, spelled: Texts) -> Terms:
        """Its OrderQty and Price must be numbers as FIX writes them, or the desk has a finding."""
        SIZES[spelled[0]], PRICES[spelled[1]]
        return self._read.terms(message)

    def _open(
        self, message: Message, template: Template, cl_ord_id: str, spelled: Texts, row: int
    ) -> PlainOrder:
        terms = self._terms(message, spelled)
        order = PlainOrder(self._contracts, template, terms, template.is_request, row)
        order.cl_ord_id, order.spelled = _claim(self._by_client_id, cl_ord_id, order), spelled
        self._orders.append(order)
        return order

    def _to_be_changed(self, cl_ord_id: str, original: str, ours: bool) -> PlainOrder:
        order = self._by_client_id.get(original)
        if not order or order.cl_ord_id != original or order.is_waiting or order.ours != ours:
            raise NotPlain
        order.next_id = _claim(self._by_client_id, cl_ord_id, order)
        return order

    def _take_request(
        self, message: Message, template: Template, texts: Texts, spelled: Texts, row: int
    ) -> PlainOrder:
        if template.kind is _NEW:
            order = self._open(message, template, texts[0], spelled, row)
        else:
            order = self._to_be_changed(texts[0], texts[1], ours=True)
        if template.kind is _AMEND:
            terms = self._terms(message, spelled)
            if not terms.quantity or terms.account not in (None, order.account):
                raise NotPlain
            if self._counts_remaining and order.filled:
                terms = self._read.terms(message, order.filled)
            if (terms := terms.over(order.terms)).stop is not None or terms.qts:
                raise NotPlain
            order.amend = terms, spelled
        self._asked_about.append(order)
        return order

    def _take_report(
        self,
        message: Message,
        template: Template,
        texts: Texts,
        spelled: Texts,
        row: int,
        rank: SeqPosition,
        at: datetime,
    ) -> PlainOrder:
        cl_ord_id, original, order_id, exec_id, text, chain_id, last, price, total, leaves = texts
        _, kind, contract, side, status, venues_text = template
        # As in a drop copy, a report may come under an id that no request had.
        order = self._by_client_id.get(cl_ord_id) or (
            self._to_be_changed(cl_ord_id, original, ours=False)
            if original
            else self._open(message, template, cl_ord_id, spelled, row)
        )
        if order_id != order.order_id or chain_id or not order_id:
            self._take_venue_ids(order, kind is _REPLACED, order_id, chain_id)
        _claim(self._by_exec_id, exec_id, order)
        self._reported.append(order)
        is_first = order.rank is None
        if order.rank is None:
            order.first_row, order.contract = row, order.contract.completed_by(contract)
        elif rank <= order.rank:
            raise NotPlain
        order.rank = rank
        if not (
            order.is_open
            and (contract is order.contract or _is_part(contract, order.contract))
            and (side is order.side or side is None)
        ):
            raise NotPlain
        states_terms = kind is not _PENDING and kind is not _ENDED
        if not states_terms:
            _take_interim_or_end(order, template, cl_ord_id)
        elif kind is _REPLACED:
            self._take_replacement(order, cl_ord_id, SIZES[leaves])
        elif cl_ord_id != order.cl_ord_id:
            raise NotPlain
        if spelled != order.spelled:
            _take_terms(order, self._terms(message, spelled), is_first, states_terms)
            order.spelled = spelled if states_terms else order.spelled
        if size := SIZES[last]:
            self._book(order, exec_id, size, PRICES[price], row, at)
        _check_totals(order, status, SIZES[total], SIZES[leaves], states_terms)
        if kind is _ENDED or status is _FILLED:
            order.status, order.is_open, order.spelled = status or _FILLED, False, ()
        elif status is not _UNANSWERED:
            order.status = _PARTIAL if order.filled else _WORKING
        order.text = text or venues_text or order.text
        return order

    def _take_venue_ids(self, order: PlainOrder, is_replaced: bool, *ids: str) -> None:
        """With no request to go by, an OrderID may change only with an amend."""
        if self._counts_from_zero and ids[0] == "0":
            raise NotPlain
        order_id, chain_id = ["" if each.upper() in PLACEHOLDER_IDS else each for each in ids]
        is_steady = is_replaced or order.order_id in ("", order_id)
        if not (order.ours or (order_id and is_steady)):
            raise NotPlain
        for venue_id in (order_id, chain_id):
            if venue_id and self._by_venue_id.setdefault(venue_id, order) is not order:
                raise NotPlain
        order.order_id = order_id or order.order_id

    def _take_replacement(self, order: PlainOrder, cl_ord_id: str, leaves: Decimal | None) -> None:
        if cl_ord_id != order.next_id or (order.ours and not order.amend):
            raise NotPlain
        order.terms, order.spelled = order.amend or (order.terms, ())
        order.cl_ord_id, order.next_id, order.amend = cl_ord_id, "", None
        if self._counts_remaining:
            if leaves is None:
                raise NotPlain
            order.recounted_from = order.filled
            if not order.ours:
                order.terms = replace(order.terms, quantity=order.filled + leaves)
        order.quantity = order.terms.quantity or _ZERO

    def _book(
        self,
        order: PlainOrder,
        exec_id: str,
        size: Decimal,
        price: Decimal | None,
        row: int,
        at: datetime,
    ) -> None:
        if not (price and order.rank):
            raise NotPlain
        currency = order.terms.currency
        if currency and currency == order.contract.likely_second_currency():
            raise NotPlain  # Its size may be an amount of that currency.
        if at is not self._at:
            self._at, self._day = at, self._days.of(at)
        if not order.fills:
            order.fills = PlainFills()
        contract, origin = order.contract, Origin(row, at, self._day, order.rank)
        account, side = order.account or "", order.side
        order.fills.append(
            Fill(exec_id, contract, account, side, size, price, _OUTRIGHT, origin, None)
        )
        order.filled += size
        self._last_filled[contract] = order


def _claim(table: dict[str, PlainOrder], key: str, order: PlainOrder) -> str:
    if not key or key in table or key.upper() in PLACEHOLDER_IDS:
        raise NotPlain
    table[key] = order
    return key


@lru_cache(maxsize=4096)
def _is_part(told: Contract, known: Contract) -> bool:
    return set(told.tags) <= set(known.tags) and not told.contradicts(known)


def _take_interim_or_end(order: PlainOrder, template: Template, cl_ord_id: str) -> None:
    if cl_ord_id != order.cl_ord_id and cl_ord_id != order.next_id:
        raise NotPlain
    if template.kind is _ENDED and not order.ours:
        order.cl_ord_id, order.next_id = cl_ord_id, ""
    elif template.status is _CANCELED and not order.amend:
        order.next_id = ""


def _take_terms(order: PlainOrder, told: Terms, is_first: bool, states_terms: bool) -> None:
    """Only the first report may name the account."""
    if is_first:
        order.account = order.account or told.account
    if told.account not in (None, order.account):
        raise NotPlain
    if not states_terms:
        order.terms = order.terms if order.ours else order.terms.over(told)
        return
    if order.recounted_from is not None and told.quantity != order.quantity:
        told = replace(told, quantity=None)
    if order.amend or (order.ours and told.quantity not in (None, order.quantity)):
        raise NotPlain
    order.terms = told.over(order.terms)
    order.quantity = told.quantity or order.quantity


def _check_totals(
    order: PlainOrder,
    status: Status | None,
    total: Decimal | None,
    leaves: Decimal | None,
    states_terms: bool,
) -> None:
    filled, recounted_from = order.filled, order.recounted_from
    if total != filled and (recounted_from is None or total != filled - recounted_from):
        raise NotPlain
    if status is _UNANSWERED and order.status is not _UNANSWERED:
        raise NotPlain
    left = order.quantity - filled
    if states_terms:
        if (leaves != left and leaves is not None) or (left if status is _FILLED else left <= 0):
            raise NotPlain
    elif recounted_from is not None and leaves and leaves != left:
        raise NotPlain
