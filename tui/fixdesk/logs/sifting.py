"""Keeping plain orders away from the true fold, which then reads the rest in the log's order.

An order stays out only if no other message could have touched it, so the fold gives the same for
the rest as it would have with everything.
"""

import marshal
from bisect import bisect
from collections.abc import Iterator, Sequence
from datetime import datetime

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.ranking import Ranking
from fixdesk.logs.lane import Lane
from fixdesk.logs.orders import OrderFlow
from fixdesk.logs.plain_order import PlainOrder
from fixdesk.logs.skim import Layout
from fixdesk.logs.stamps import sending_time
from fixdesk.logs.wire import parse_plain
from fixdesk.trading.events import Rank, Report, Sent
from fixdesk.trading.index import OrderIndex
from fixdesk.trading.order import Order
from fixdesk.venue.inbound import Interpreter
from fixdesk.venue.profile import Profile

_NAMING = frozenset({tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.BUSINESS_REJECT_REF_ID})
_NAMING_A_FILL = _NAMING | {tag.EXEC_ID, tag.EXEC_REF_ID}
_REJECTS = (msgtype.REJECT, msgtype.BUSINESS_REJECT)
_ASKING_NOTHING = (msgtype.LOGON, msgtype.SEQUENCE_RESET, *_REJECTS)
# How many reports the Interpreter remembers, for a reject of ours to refer to.
_REPORTS_RECALLED = 1000

# A message packed, its order if the lane took it, whether it was sent, its rank, row and time.
_Held = tuple[bytes, PlainOrder | None, bool, Rank, int, datetime]


class _Ranking(Ranking):
    highest = 0

    def rank(self, message: Message) -> Rank:
        rank = super().rank(message)
        self.highest = self._highest
        return rank

    def move_to(self, number: int) -> None:
        """As `rank`, for a number above the highest."""
        if number > self.highest + 1 and self.highest:
            self._gaps.append(range(self.highest + 1, number))
        self.highest = self._highest = number


class _Ranked(Ranking):
    def rank(self, message: Message) -> Rank:
        return self.resets, message.seq


class _Rereader(Interpreter):
    """Is told the ranks, since it sees too few of the messages to work them out."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._incoming, self._outgoing = _Ranked(), _Ranked()

    def expect(self, is_sent: bool, rank: Rank) -> None:
        (self._outgoing if is_sent else self._incoming).resets = rank[0]


class _SparseIndex(OrderIndex):
    """Leaves a number free for each plain order."""

    def __init__(self, orders: list[Order], plain_rows: list[int]) -> None:
        super().__init__()
        self.orders, self._plain_rows = orders, plain_rows

    def add(self, opening: Sent | Report) -> Order:
        order = super().add(opening)
        order.number += bisect(self._plain_rows, opening.origin.row)
        return order


class SiftedFlow(OrderFlow):
    """Holds every message until `fold`."""

    def __init__(self, profile: Profile, session: str, client: str, venue: str) -> None:
        super().__init__(profile, session, client, venue)
        self._interpreter = self._rereader = _Rereader(profile)
        self._lane = Lane(profile)
        self._incoming, self._outgoing = _Ranking(), _Ranking()
        self._held: list[_Held] = []
        self._named: set[str] = set()
        self._order_ids: set[str] = set()
        self._rejected_at: dict[int, int] = {}

    def takes(
        self,
        raw: bytes,
        layout: Layout,
        parts: Sequence[str],
        is_sent: bool,
        number: int,
        row: int,
        at: datetime,
    ) -> bool:
        """If not, the message is for `sent` or `received`."""
        ranking = self._outgoing if is_sent else self._incoming
        if number <= ranking.highest or not layout.stands_alone:
            return False
        rank = (ranking.resets, number)
        try:
            if is_sent:
                order = self._lane.request(layout, parts, row)
            else:
                order = self._lane.report(layout, parts, row, rank)
        except KeyError:
            order = None
        if order:
            self._held.append((raw, order, is_sent, rank, row, at))
            ranking.move_to(number)
        return order is not None

    def sent(self, message: Message, row: int, at: datetime) -> None:
        self._lane.has_seen_requests |= message.type not in _ASKING_NOTHING
        if message.type in _REJECTS:
            self._rejected_at[len(self._held)] = message.integer(tag.REF_SEQ_NUM)
        if message.type == msgtype.SEQUENCE_RESET:
            self._give_up_the_waiting()
        self._hold(message, _NAMING, True, row, at)

    def received(self, message: Message, row: int, at: datetime) -> None:
        is_refusal = message.type == msgtype.CANCEL_REJECT and message.seq > self._incoming.highest
        if is_refusal and (order := self._lane.refusal(message)):
            rank = self._incoming.rank(message)
            self._held.append((_packed(message), order, False, rank, row, at))
            return
        names = message.all(tag.CL_ORD_ID)
        is_named = bool(names) and {"", "NONE"}.isdisjoint(names)
        is_known = is_named and all(name in self._lane.by_cl_ord_id for name in names)
        # A refusal that names no order of ours may be taken for the answer to any request.
        if not (
            (is_named and message.type == msgtype.EXECUTION_REPORT)
            or (is_known and message.type == msgtype.CANCEL_REJECT)
        ):
            self._give_up_the_waiting()
        self._hold(message, _NAMING if is_known else _NAMING_A_FILL, False, row, at)

    def _hold(
        self, message: Message, naming: frozenset[int], is_sent: bool, row: int, at: datetime
    ) -> None:
        rank = (self._outgoing if is_sent else self._incoming).rank(message)
        self._held.append((_packed(message), None, is_sent, rank, row, at))
        self._named.update(value for number, value in message.fields if number in naming)
        self._order_ids.update(message.all(tag.ORDER_ID))

    def _give_up_the_waiting(self) -> None:
        for order in self._lane.waiting:
            order.is_odd = True
        self._lane.waiting.clear()

    def sift(self, *, is_alone: bool) -> set[str]:
        """Marks the orders that need the fold. Returns the OrderIDs that the fold will see."""
        self._give_up_the_waiting()
        for order in self._rejected_by_us() if self._rejected_at else ():
            order.is_odd = True
        # Beside other orders, a stranger is a finding, or a copy of one of them.
        spares_strangers = is_alone and not self._lane.has_seen_requests
        for order in self._lane.orders:
            order.is_odd |= not (order.ours or spares_strangers)
            if order.is_odd or not self._named.isdisjoint(order.ids):
                order.is_odd = True
                self._order_ids.update(order.ids)
        return self._order_ids

    def _rejected_by_us(self) -> Iterator[PlainOrder]:
        places: dict[int, int] = {}
        rejected = set(self._rejected_at.values())
        for place, (_, order, is_sent, (_, number), _, _) in enumerate(self._held):
            if not is_sent and number in rejected:
                places[number] = place
                yield from [order] if order else []
            elif place in self._rejected_at:
                age = place - places.get(self._rejected_at[place], place)
                if age >= _REPORTS_RECALLED:
                    # Whether that report is still remembered depends on all the others.
                    yield from self._lane.orders
                    return

    def fold(self, copied: set[str]) -> None:
        """An order with one of these OrderIDs may have a copy in another session."""
        for order in self._lane.orders:
            order.is_odd |= order.order_id in copied
        self.plain = [order for order in self._lane.orders if not order.is_odd]
        self.blotter.index = _SparseIndex(self.blotter.orders, [each.row for each in self.plain])
        for held, plain, is_sent, rank, row, at in self._held:
            if plain and not plain.is_odd:
                continue
            message = _unpacked(held)
            at = sending_time(message.get(tag.SENDING_TIME)) or at
            self._rereader.expect(is_sent, rank)
            (super().sent if is_sent else super().received)(message, row, at)
        self._held.clear()


def _packed(message: Message) -> bytes:
    """A Message takes ten times the memory."""
    return marshal.dumps(message.fields)


def _unpacked(held: bytes) -> Message:
    """A skimmed message is held as it crossed the wire."""
    message = parse_plain(held) if held.startswith(b"8=FIX") else Message(marshal.loads(held))
    assert message
    return message


def fold_together(flows: Sequence[OrderFlow]) -> None:
    order_ids = {order.order_id for flow in flows for order in flow.blotter.orders}
    sifted = [flow for flow in flows if isinstance(flow, SiftedFlow)]
    order_ids.update(*(flow.sift(is_alone=len(flows) == 1) for flow in sifted))
    for flow in sifted:
        flow.fold(order_ids if len(flows) > 1 else set())
