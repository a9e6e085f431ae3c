"""Following plain orders by the venue's own running totals, far faster than the blotter can.

A plain order has ids of its own, one request at a time, and reports that come once, in order, and
add up. Any other order goes to the blotter with all of its messages. So a rule here that is too
strict costs only time, and an order that breaks one may be left half changed.
"""

from collections import deque
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from operator import itemgetter

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Shape
from fixdesk.lines.commands import Side, Status
from fixdesk.logs.summary.templates import PLAIN_REQUESTS, NotPlain, Template, Templates
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import FillRole, Origin, ReportKind, RequestKind, SeqPosition, Terms
from fixdesk.orders.fills import Fill, Fills
from fixdesk.profile.load import Profile
from fixdesk.venue.decode.interpreter import REPORTS_RECALLED
from fixdesk.venue.decode.terms import PLACEHOLDER_IDS, TermsReader

# A message's row, whether it was sent, its sender's resets so far, its time, and the message.
# While it is held, that is its shape and joined values, which take a tenth of the memory.
Kept = tuple[int, bool, int, datetime, Message]
_Held = tuple[int, bool, int, datetime, Shape, str | Message]

_SOH, _REPORTS = "\x01", (msgtype.EXECUTION_REPORT,)
_ZERO, _NO_FILLS = Decimal(0), Fills()
# Looking up an enum's member is slow.
_UNANSWERED, _WORKING, _FILLED = Status.PENDING, Status.WORKING, Status.FILLED
_NEW, _AMEND, _OUTRIGHT = RequestKind.NEW, RequestKind.AMEND, FillRole.OUTRIGHT
_PENDING, _REPLACED, _ENDED = ReportKind.PENDING, ReportKind.REPLACED, ReportKind.ENDED


class PlainOrder:
    """An `OrderRow`. `next_id` is the ClOrdID of an amend or cancel that is under way."""

    __slots__ = (
        *("account", "amend", "cl_ord_id", "contract", "contracts", "filled", "fills", "first_row"),
        *("held", "is_open", "last_row", "next_id", "number", "order_id", "ours", "rank"),
        *("side", "stated", "status", "terms", "text"),
    )
    name = doubt = ""

    def __init__(
        self, contracts: Contracts, contract: Contract, side: Side, terms: Terms, ours: bool
    ) -> None:
        self.contracts, self.side, self.terms, self.ours = contracts, side, terms, ours
        self.contract = self.stated = contract
        self.account = terms.account
        self.cl_ord_id = self.next_id = self.order_id = self.text = ""
        self.amend: Terms | None = None
        self.status, self.is_open = _UNANSWERED, True
        self.filled, self.fills = _ZERO, _NO_FILLS
        self.number = self.first_row = self.last_row = 0
        self.rank: SeqPosition | None = None
        self.held: list[_Held] = []

    @property
    def label(self) -> str:
        return str(self.number)

    @property
    def symbol(self) -> str:
        return self.contracts.name(self.contract)

    @property
    def quantity(self) -> Decimal:
        return self.terms.quantity or _ZERO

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
        self._templates, self._read = Templates(profile), TermsReader(profile)
        self._contracts, self._day = contracts, profile.venue.day
        self._by_client_id: dict[str, PlainOrder] = {}
        self._by_venue_id: dict[str, PlainOrder] = {}
        self._by_exec_id: dict[str, PlainOrder] = {}
        self._orders: list[PlainOrder] = []
        self._asked_about: list[PlainOrder] = []
        self._reported = deque[PlainOrder](maxlen=REPORTS_RECALLED)
        self._doubted_up_to = 0
        self._last_filled: dict[Contract, PlainOrder] = {}
        self._given_up: set[PlainOrder] = set()
        self._mentioned: set[str] = set()
        self._left_over: list[_Held] = []

    def take(
        self, message: Message, is_sent: bool, row: int, rank: SeqPosition, at: datetime
    ) -> None:
        shape, joined = message.shape, _SOH.join(message.values)
        try:
            if message.type not in (PLAIN_REQUESTS if is_sent else _REPORTS):
                raise NotPlain
            template, texts, (size, price, total, leaves) = self._templates.read(message)
            cl_ord_id, original, order_id, exec_id, text, chain_id = texts
            if (terms := self._read.terms(message)).currency:
                raise NotPlain
            if is_sent:
                order = self._take_request(template, cl_ord_id, original, terms)
            else:
                order = self._by_client_id.get(cl_ord_id) or self._stranger(
                    template, cl_ord_id, original, terms
                )
                if order_id != order.order_id or chain_id or not order_id:
                    self._take_venue_ids(order, order_id, chain_id)
                _claim(self._by_exec_id, exec_id, order)
                _check_identity(order, template, terms.account, row, rank)
                self._reported.append(order)
                if size:
                    self._last_filled[order.contract] = order
                    _book(order, exec_id, size, price, Origin(row, at, self._day.of(at), rank))
                _take_report(order, template, cl_ord_id, terms)
                _take_totals(order, template, total, leaves)
                order.text = text or template.text or order.text
        except NotPlain:
            self._give_up_near(message, is_sent)
            content = joined if joined.count(_SOH) == len(shape.tags) else message
            self._left_over.append((row, is_sent, rank[0], at, shape, content))
        else:
            order.last_row = row
            order.held.append((row, is_sent, rank[0], at, shape, joined))

    def give_up_the_doubtful(self) -> None:
        """Reports may be lost. The blotter must see the open orders, and what has traded."""
        self._given_up.update(self._last_filled.values())
        self._last_filled.clear()
        self._given_up.update(each for each in self._orders[self._doubted_up_to :] if each.is_open)
        self._doubted_up_to = len(self._orders)

    def finish(self, *, has_requests: bool) -> tuple[list[PlainOrder], Iterator[Kept]]:
        """The plain orders, and all other messages in their order.

        Beside orders of our own, one that we never sent is a finding, which the blotter words.
        """
        given_up = self._given_up
        for table in (self._by_client_id, self._by_venue_id, self._by_exec_id):
            given_up.update(map(table.__getitem__, self._mentioned & table.keys()))
        given_up.update(o for o in self._orders if o.is_waiting or (has_requests and not o.ours))
        held = sorted(chain(self._left_over, *(each.held for each in given_up)), key=itemgetter(0))
        return [order for order in self._orders if order not in given_up], map(_unpacked, held)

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

    def _open(self, template: Template, cl_ord_id: str, terms: Terms, ours: bool) -> PlainOrder:
        if not (template.side and terms.quantity):
            raise NotPlain
        order = PlainOrder(self._contracts, template.contract, template.side, terms, ours)
        order.cl_ord_id = _claim(self._by_client_id, cl_ord_id, order)
        self._orders.append(order)
        return order

    def _to_be_changed(self, cl_ord_id: str, original: str, ours: bool) -> PlainOrder:
        order = self._by_client_id.get(original)
        if not order or order.cl_ord_id != original or order.is_waiting or order.ours != ours:
            raise NotPlain
        order.next_id = _claim(self._by_client_id, cl_ord_id, order)
        return order

    def _take_request(
        self, template: Template, cl_ord_id: str, original: str, terms: Terms
    ) -> PlainOrder:
        if template.kind is _NEW:
            order = self._open(template, cl_ord_id, terms, ours=True)
        else:
            order = self._to_be_changed(cl_ord_id, original, ours=True)
        if template.kind is _AMEND:
            amend = order.amend = terms.over(order.terms)
            if amend.stop is not None or amend.qts or not terms.quantity:
                raise NotPlain
        self._asked_about.append(order)
        return order

    def _stranger(
        self, template: Template, cl_ord_id: str, original: str, terms: Terms
    ) -> PlainOrder:
        """For a report under an id that no request had, as in a drop copy."""
        if original:
            return self._to_be_changed(cl_ord_id, original, ours=False)
        return self._open(template, cl_ord_id, terms, ours=False)

    def _take_venue_ids(self, order: PlainOrder, *ids: str) -> None:
        """With no request to go by, only a steady OrderID shows that it is the same order."""
        order_id, chain_id = ("" if each.upper() in PLACEHOLDER_IDS else each for each in ids)
        if not order.ours and (not order_id or order.order_id not in ("", order_id)):
            raise NotPlain
        for venue_id in (order_id, chain_id):
            if venue_id and self._by_venue_id.setdefault(venue_id, order) is not order:
                raise NotPlain
        order.order_id = order_id or order.order_id


def _unpacked(held: _Held) -> Kept:
    row, is_sent, resets, at, shape, message = held
    if isinstance(message, str):
        message = Message(zip(shape.tags, message.split(_SOH), strict=False))
    return row, is_sent, resets, at, message


def _claim(table: dict[str, PlainOrder], key: str, order: PlainOrder) -> str:
    if not key or key in table or key.upper() in PLACEHOLDER_IDS:
        raise NotPlain
    table[key] = order
    return key


def _check_identity(
    order: PlainOrder, template: Template, account: str | None, row: int, rank: SeqPosition
) -> None:
    """Only the first report may say more of the contract and the account."""
    if order.rank is None:
        order.first_row, order.account = row, order.account or account
        order.contract = order.contract.completed_by(template.contract)
    elif rank <= order.rank:
        raise NotPlain
    if not (
        order.is_open
        and (template.contract is order.contract or _is_part(template.contract, order.contract))
        and (template.side is order.side or template.side is None)
        and (account == order.account or account is None)
    ):
        raise NotPlain
    order.rank = rank


@lru_cache(maxsize=4096)
def _is_part(told: Contract, known: Contract) -> bool:
    return set(told.tags) <= set(known.tags) and not told.contradicts(known)


def _book(
    order: PlainOrder, exec_id: str, size: Decimal, price: Decimal | None, at: Origin
) -> None:
    if order.fills is _NO_FILLS:
        order.fills = Fills()
    whose = (order.contract, order.account or "", order.side)
    order.fills.book(Fill(exec_id, *whose, size, price, _OUTRIGHT, at, None))
    order.filled = order.fills.quantity


def _take_report(order: PlainOrder, template: Template, cl_ord_id: str, told: Terms) -> None:
    """What a report does to an order's ClOrdID, terms and request."""
    kind, is_current = template.kind, cl_ord_id == order.cl_ord_id
    if kind is _PENDING or kind is _ENDED:
        if not (is_current or cl_ord_id == order.next_id):
            raise NotPlain
        if not order.ours:
            order.terms = order.terms.over(told)
        if kind is _ENDED and not order.ours:
            order.cl_ord_id, order.next_id = cl_ord_id, ""
        elif template.status is Status.CANCELED and not order.amend:
            order.next_id = ""
        return
    if kind is _REPLACED:
        if cl_ord_id != order.next_id or (order.ours and not order.amend):
            raise NotPlain
        order.terms = order.amend or order.terms
        order.cl_ord_id, order.next_id, order.amend = cl_ord_id, "", None
    elif not is_current:
        raise NotPlain
    if told is not order.terms:
        if order.amend or (order.ours and told.quantity not in (None, order.terms.quantity)):
            raise NotPlain
        order.terms = told.over(order.terms)


def _take_totals(
    order: PlainOrder, template: Template, total: Decimal | None, leaves: Decimal | None
) -> None:
    kind, status, left = template.kind, template.status, order.quantity - order.filled
    if total != order.filled or (status is _UNANSWERED and order.status is not _UNANSWERED):
        raise NotPlain
    if kind is not _PENDING and kind is not _ENDED:
        is_done = status is _FILLED
        if (leaves != left and leaves is not None) or (left != 0 if is_done else left <= 0):
            raise NotPlain
    if kind is _ENDED or status is _FILLED:
        order.status, order.is_open = status or _FILLED, False
    elif status is not _UNANSWERED:
        order.status = Status.PARTIAL if order.filled else _WORKING
