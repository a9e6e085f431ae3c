"""Which plain order a message means. Where `trading.index` would have to weigh it up, none."""

from collections.abc import Iterable, Sequence
from sys import intern

from fixdesk.logs.plain_order import UNANSWERED, WORKING, PlainOrder
from fixdesk.logs.styles import ACKNOWLEDGED, REJECTED, Style
from fixdesk.trading.commands import Side

SIDES = dict.fromkeys("13", Side.BUY) | dict.fromkeys("2456", Side.SELL)
PLACEHOLDER_WORDS = frozenset({"NONE", "UNKNOWN", "N/A", "NA"})

_NO_CLIENT_ID = ("", "NONE")
_NO_VENUE_ID = PLACEHOLDER_WORDS | {"", "0"}
# Each new id is compared with all of its order's.
_MOST_IDS = 2000


class NotPlain(KeyError):
    """The lane turns the message down."""


class LaneIndex:
    """`newest` and `namesakes` go by ClOrdID; the latter has only ids that several orders used."""

    def __init__(self) -> None:
        self.orders: list[PlainOrder] = []
        self.newest: dict[str, PlainOrder] = {}
        self.namesakes: dict[str, list[PlainOrder]] = {}
        self._by_venue_id: dict[str, PlainOrder] = {}
        self._shared_venue_ids: set[str] = set()
        self._former_venue_ids: dict[PlainOrder, list[str]] = {}

    def add(self, row: int, cl_ord_id: str, symbol: str, side: str, ours: bool) -> PlainOrder:
        if not symbol:
            raise NotPlain
        order = PlainOrder(row, cl_ord_id, intern(symbol), SIDES[side], ours)
        self.link(order, cl_ord_id)
        self.orders.append(order)
        return order

    def link(self, order: PlainOrder, cl_ord_id: str) -> None:
        if cl_ord_id in _NO_CLIENT_ID or len(order.ids) == _MOST_IDS:
            raise NotPlain
        earlier = self.newest.setdefault(cl_ord_id, order)
        if earlier is not order:
            is_settled = earlier.state is not UNANSWERED and (
                earlier.ours or earlier.state is not WORKING
            )
            if not is_settled or earlier.row > order.row or earlier.ours != order.ours:
                raise NotPlain
            self.namesakes.setdefault(cl_ord_id, [earlier]).append(order)
            self.newest[cl_ord_id] = order
        order.ids += (cl_ord_id,)

    def for_request(self, original: str, order_id: str) -> PlainOrder:
        """The order that an amend, a cancel or a refusal is about."""
        order = self.newest[original]
        if original in self.namesakes:
            if order_id in self._by_venue_id:
                return self._holder(original, order_id)
            is_done = order.quantity and order.filled >= order.quantity
            if order.state is not WORKING or is_done:
                raise NotPlain
        return order

    def for_report(self, style: Style, values: Sequence[str], row: int) -> PlainOrder:
        """For a report whose ids are news, or shared. It may tell of an order not seen before."""
        cl_ord_id, original, order_id = values[:3]
        order = self.newest.get(cl_ord_id)
        if order_id.upper() in _NO_VENUE_ID:
            order_id = ""
        is_known = order_id in self._by_venue_id
        if order is None:
            order = self._under_a_new_id(values, order_id, row)
        elif not (order.ours or is_known) and order_id:
            # Only an acknowledgement after the last order's end is sure to start another.
            if style.step is not ACKNOWLEDGED or original:
                raise NotPlain
            order = self.add(row, cl_ord_id, values[3], values[4], False)
        elif cl_ord_id in self.namesakes:
            if is_known and style.step is not REJECTED:
                order = self._holder(cl_ord_id, order_id)
            elif order.state is not UNANSWERED or not order.ours:
                raise NotPlain
        elif not order.ours and order_id and order_id != order.order_id:
            raise NotPlain
        if order_id and order_id != order.order_id:
            self._link_venue_id(order, order_id)
            if order.order_id:
                self._former_venue_ids.setdefault(order, []).append(order.order_id)
            order.order_id = order_id
        return order

    def take_chain_id(self, order: PlainOrder, cl_ord_id: str, chain_id: str) -> None:
        """Some venues name an order through all its amends in a tag of their own."""
        if cl_ord_id in self.namesakes or (order.last_row != order.row and not order.ours):
            raise NotPlain
        if chain_id != order.chain_id:
            holder = self._by_venue_id.get(chain_id, order)
            if (
                order.chain_id
                or chain_id.upper() in _NO_VENUE_ID
                or (holder is not order and not order.ours)
            ):
                raise NotPlain
            self._link_venue_id(order, chain_id)
            order.chain_id = chain_id

    def named(self, names: set[str]) -> list[PlainOrder]:
        """The orders with any of these as an id of any kind."""
        former = self._former_venue_ids
        return [
            order
            for order in self.orders
            if order.order_id in names
            or order.chain_id in names
            or not names.isdisjoint(order.ids)
            or (former and not names.isdisjoint(former.get(order, ())))
        ]

    def give_up(self, orders: Iterable[PlainOrder]) -> None:
        """These go to the fold, and so must any that could be taken for one of them."""
        waiting = list(orders)
        while waiting:
            order = waiting.pop()
            order.is_odd = True
            for cl_ord_id in order.ids:
                waiting += self.namesakes.pop(cl_ord_id, ())

    def _under_a_new_id(self, values: Sequence[str], order_id: str, row: int) -> PlainOrder:
        cl_ord_id, original, _, symbol, side = values[:5]
        if order := self.newest.get(original):
            if order.ours or order_id not in ("", order.order_id):
                raise NotPlain
            if original in self.namesakes and order is not self._holder(original, order_id):
                raise NotPlain
        elif order_id in self._by_venue_id:
            raise NotPlain
        elif original in _NO_CLIENT_ID or original == cl_ord_id:
            return self.add(row, cl_ord_id, symbol, side, False)
        else:
            order = self.add(row, original, symbol, side, False)
            order.cl_ord_id = cl_ord_id
        self.link(order, cl_ord_id)
        return order

    def _holder(self, cl_ord_id: str, order_id: str) -> PlainOrder:
        order = self._by_venue_id[order_id]
        if cl_ord_id not in order.ids or order_id in self._shared_venue_ids:
            raise NotPlain
        return order

    def _link_venue_id(self, order: PlainOrder, venue_id: str) -> None:
        if self._by_venue_id.setdefault(venue_id, order) is not order:
            self._shared_venue_ids.add(venue_id)
