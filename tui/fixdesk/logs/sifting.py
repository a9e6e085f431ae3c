"""Keeping plain orders away from the true fold, which then reads the rest in the log's order.

An order stays out only if no other message could have touched it, so the fold gives the same for
the rest as it would have with everything.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import SOH, Field, Message, parse
from fixdesk.fix.ranking import Ranking
from fixdesk.logs.findings import PLACES_KEPT, Findings
from fixdesk.logs.flow import REQUEST_TYPES, UNSOLICITED, OrderFlow
from fixdesk.logs.lane import Lane
from fixdesk.logs.lane_index import NotPlain
from fixdesk.logs.plain_order import UNANSWERED, PlainOrder
from fixdesk.logs.shelf import BLOCK_SIZE, Shelf, Spool
from fixdesk.logs.skim import Skimmer
from fixdesk.logs.stamps import sending_time
from fixdesk.logs.styles import REJECTED, Style, Styles, chain_id_tag, style_tags, suits_the_lane
from fixdesk.trading.events import Rank, RequestKind

if TYPE_CHECKING:
    from fixdesk.venue.profile import Profile

PLAIN_REQUESTS = frozenset({msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL})

_NAMING = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.BUSINESS_REJECT_REF_ID)
_NAMING_A_FILL = (tag.EXEC_ID, tag.EXEC_REF_ID)
_REJECTS = (msgtype.REJECT, msgtype.BUSINESS_REJECT)
_RENUMBERING = (msgtype.LOGON, msgtype.SEQUENCE_RESET)
# How many reports the Interpreter remembers, for a reject of ours to refer to.
_REPORTS_RECALLED = 1000

# A message's bytes or fields, whether it was sent, its rank, its row and the time in seconds.
_Held = tuple[bytes | tuple[Field, ...], bool, Rank, int, int]


class Sieve:
    """What the sifted flows of one summary share. `venue` is the one that the user named."""

    def __init__(self, venue: "Profile | None", *, sifts: bool) -> None:
        self.venue = venue
        self.skimmer = Skimmer(style_tags(venue), chain_id_tag(venue))
        self.spool = Spool()
        self.is_usable = sifts and suits_the_lane(venue)


class _Ranking(Ranking):
    def is_newest(self, number: int) -> bool:
        return number > self._highest

    def move_to(self, number: int) -> Rank | None:
        """As `rank`, but only for a number above the highest."""
        highest = self._highest
        if number != highest + 1:
            if number <= highest:
                return None
            if highest:
                self._gaps.append(range(highest + 1, number))
        self._highest = number
        return self.resets, number


class SiftedFlow(OrderFlow):
    """Offers each message to the lane, and holds them all until `finish`."""

    def __init__(
        self,
        load_profile: Callable[[], "Profile"],
        session: str,
        client: str,
        venue: str,
        sieve: Sieve,
    ) -> None:
        super().__init__(load_profile, session, client, venue)
        self._styles = Styles(load_profile, sieve.venue)
        self._lane, self._skimmer = Lane(self._styles), sieve.skimmer
        self._naming = (*_NAMING, chain_id_tag(sieve.venue))
        self._incoming, self._outgoing = _Ranking(), _Ranking()
        self._shelf = Shelf(sieve.spool)
        self._owners: list[PlainOrder | None] = []
        self._given_up: list[PlainOrder] = []
        self._named: set[str] = set()
        self._named_fills: set[str] = set()
        self._rejected_at: dict[int, int] = {}
        self._needs_fold = self._may_have_sent_orders = False

    @property
    def _has_sent_orders(self) -> bool:
        return self._may_have_sent_orders or self._lane.has_requests

    def plain_style(self, values: tuple[str, ...]) -> Style | None:
        """For `take_skimmed`. None if messages of this style are for `take`."""
        try:
            style = self._styles[values]
        except KeyError:
            return None
        return None if style.step is REJECTED else style

    def take_skimmed(
        self, style: Style, raw: bytes, values: Sequence[str], number: int, row: int, second: int
    ) -> bool:
        """If not, the message is for `take`."""
        is_sent = style.is_request
        ranking = self._outgoing if is_sent else self._incoming
        if not (values and (rank := ranking.move_to(number))):
            return False
        try:
            if is_sent:
                self._owners.append(self._lane.request(style, values, row))
            else:
                self._owners.append(self._lane.report(style, values, row, rank))
        except KeyError:
            self._leave_to_the_fold(parse(raw + SOH), is_sent)
        loose = self._shelf.loose
        loose.append((raw, is_sent, rank, row, second))
        if len(loose) == BLOCK_SIZE:
            self._shelf.pack()
        return True

    def take(self, message: Message, is_sent: bool, row: int, at: datetime) -> None:
        ranking = self._outgoing if is_sent else self._incoming
        is_newest, rank = ranking.is_newest(message.seq), ranking.rank(message)
        try:
            if not is_newest:
                raise NotPlain
            self._owners.append(self._follow(message, is_sent, row, rank))
        except KeyError:
            self._leave_to_the_fold(message, is_sent)
        self._shelf.loose.append((message.fields, is_sent, rank, row, int(at.timestamp())))
        if len(self._shelf.loose) == BLOCK_SIZE:
            self._shelf.pack()

    def _follow(self, message: Message, is_sent: bool, row: int, rank: Rank) -> PlainOrder:
        if not (split := self._skimmer.style_and_values(message)):
            raise NotPlain
        if message.type == msgtype.CANCEL_REJECT:
            return self._lane.refusal(message, row, is_drop_copy=not self._has_sent_orders)
        style = self._styles[split[0]]
        values: Sequence[str] = split[1]
        if is_sent:
            return self._lane.request(style, values, row)
        if style.step is REJECTED:
            values = self._lane.rejection(message, values)
        return self._lane.report(style, values, row, rank)

    def _leave_to_the_fold(self, message: Message, is_sent: bool) -> None:
        """Notes which plain orders the message could touch."""
        kind, known = message.type, self._lane.index.newest
        names = message.all(tag.CL_ORD_ID)
        is_named = bool(names) and {"", "NONE"}.isdisjoint(names)
        is_known = is_named and all(name in known for name in names)
        if is_sent:
            may_answer_any = kind == msgtype.SEQUENCE_RESET
            self._may_have_sent_orders |= kind in REQUEST_TYPES
            if kind in _REJECTS:
                self._rejected_at[len(self._owners)] = message.integer(tag.REF_SEQ_NUM)
        else:
            # A refusal that names no order of ours may be taken for the answer to any request.
            may_answer_any = kind not in _RENUMBERING and not (
                (is_named and kind == msgtype.EXECUTION_REPORT)
                or (is_known and kind == msgtype.CANCEL_REJECT)
            )
            if not is_known:
                self._named_fills.update(*map(message.all, _NAMING_A_FILL))
        if may_answer_any:
            self._given_up += self._lane.take_the_waiting()
        self._named.update(*map(message.all, self._naming))
        self._needs_fold |= kind not in _RENUMBERING
        self._owners.append(None)

    def finish(self, findings: Findings, *, venue_is_heard: bool) -> None:
        index = self._lane.index
        index.give_up(self._touched())
        at_fault = self._at_fault([order for order in index.orders if not order.is_odd])
        # The fold words each finding and places the first of them. The rest need only be counted.
        for orders in at_fault.values():
            index.give_up(orders[:PLACES_KEPT])
        self.plain = [order for order in index.orders if not order.is_odd]
        if self._needs_fold or len(self.plain) < len(index.orders):
            self._fold_the_rest()
        super().finish(findings, venue_is_heard=venue_is_heard)
        for code, orders in at_fault.items():
            if code != UNSOLICITED or self.has_our_orders:
                findings.count_more(self.session, code, sum(not order.is_odd for order in orders))

    def _touched(self) -> Iterator[PlainOrder]:
        index, fills = self._lane.index, self._named_fills - {""}
        yield from self._given_up
        if named := self._named - {""}:
            yield from index.named(named)
        if fills:
            yield from (it for it in index.orders for fill in it.fills if fill[-1] in fills)
        if self._rejected_at:
            yield from self._rejected_by_us()

    def _rejected_by_us(self) -> Iterator[PlainOrder]:
        places: dict[int, int] = {}
        rejected = set(self._rejected_at.values())
        held: Iterator[_Held] = self._shelf.items([True] * len(self._owners))
        for place, (_, is_sent, (_, number), _, _) in enumerate(held):
            if not is_sent and number in rejected:
                places[number] = place
                yield from filter(None, [self._owners[place]])
            elif place in self._rejected_at:
                age = place - places.get(self._rejected_at[place], place)
                if age >= _REPORTS_RECALLED:
                    # Whether that report is still remembered depends on all the others.
                    yield from self._lane.index.orders
                    return

    def _at_fault(self, orders: list[PlainOrder]) -> dict[str, list[PlainOrder]]:
        """Concludes the orders, and returns those with a finding, by its code."""
        at_fault = defaultdict(list)
        for order in orders:
            order.conclude()
            for code in order.discrepancies():
                at_fault[code].append(order)
        if self._has_sent_orders:
            at_fault[UNSOLICITED] = [order for order in orders if not order.ours]
        return at_fault

    def _fold_the_rest(self) -> None:
        from fixdesk.logs.fold import SparseFold

        self.fold = fold = SparseFold(self._load_profile())
        plain_rows = [order.row for order in self.plain]
        held: Iterator[_Held] = self._shelf.items([not it or it.is_odd for it in self._owners])
        for content, is_sent, (resets, _), row, second in held:
            message = parse(content + SOH) if isinstance(content, bytes) else Message(content)
            at = sending_time(message.get(tag.SENDING_TIME)) or datetime.fromtimestamp(second, UTC)
            fold.expect(is_sent, resets, bisect(plain_rows, row))
            fold.take(message, is_sent, row, at)

    def _give_up(self) -> list[tuple[int, RequestKind, str]]:
        waiting = (order for order in self.plain if order.request or order.state is UNANSWERED)
        return [*super()._give_up(), *(each for order in waiting for each in order.unanswered())]
