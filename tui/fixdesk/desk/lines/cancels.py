"""Order lines that cancel several orders: by name, by symbol and side, or all of them."""

from collections import Counter
from collections.abc import Awaitable, Callable, Sequence

from fixdesk.desk.desk import Desk, Receipt
from fixdesk.desk.halt import labels, tally
from fixdesk.desk.lines.cancel_scope import mass_cancel_for, taken_along
from fixdesk.desk.outbox import Queued
from fixdesk.desk.queries.requests import Asking
from fixdesk.errors import FixdeskError, RefusedError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import (
    ORDERS,
    Cancel,
    CancelAll,
    Raw,
    Request,
    Side,
    Status,
    TypedTags,
)
from fixdesk.orders.events import RequestKind
from fixdesk.orders.local_list import Leg, LocalList
from fixdesk.orders.order import Order, Outcome
from fixdesk.text import counted, did_you_mean
from fixdesk.venue.decode.interpreter import says
from fixdesk.venue.decode.reports import ReportReader
from fixdesk.venue.decode.terms import read_side


class CancelLines:
    """`send_all` sends requests together, and gives the error of each that failed."""

    def __init__(
        self,
        desk: Desk,
        send_all: Callable[[Sequence[Request]], Awaitable[list[FixdeskError | None]]],
        asking: Asking[Receipt],
        warn: Callable[[str], None],
    ) -> None:
        self._desk, self._find = desk, desk.blotter.index.find
        self._send_all, self._asking, self._warn = send_all, asking, warn

    async def cancel_several(self, cancels: Sequence[Cancel]) -> str:
        """A name that means nothing stops the whole line, and an order that has ended does not."""
        desk, names = self._desk, [cancel.order for cancel in cancels]
        for name in names:
            if not desk.outbox.will_name(name):
                self._find(name)
        held = {name for queued in desk.outbox.held for name in queued.names if name in names}
        dropped = desk.drop_held("it was canceled", lambda p: not held.isdisjoint(p.names))
        await desk.until(lambda: not any(map(desk.outbox.will_name, names)))
        named = list(dict.fromkeys(self._find(name) for name in names if name not in held))
        ended = ", ".join(f"{x.label} is already {x.status}" for x in named if not x.is_open)
        if not (orders := [order for order in named if order.is_open]) and not dropped:
            raise StoppedError(f"order {ended}.")
        if ended:
            self._warn(f"order {ended}")
        return await self.cancel_orders(orders, dropped, cancels[0].tags)

    async def cancel_all(self, command: CancelAll) -> str:
        desk, symbol, side = self._desk, command.symbol, command.side

        def is_meant(queued: Queued[Receipt]) -> bool:
            if side and (queued.outlasts_a_halt or side not in _sides_in(queued.fields)):
                return False
            on_the_wire = [desk.profile.instruments[x].fields[tag.SYMBOL] for x in queued.symbols]
            return (
                symbol in (*queued.symbols, *on_the_wire) if symbol else not queued.outlasts_a_halt
            )

        dropped = await desk.list_manager.drop_in(
            lambda held, leg: side in (None, leg.asked.side) and is_leg_under(held, leg, symbol)
        )
        dropped += desk.drop_held("all were canceled", is_meant)
        await desk.until(lambda: not desk.outbox.is_sending)
        working = desk.blotter.open_orders()
        orders = [order for order in working if is_under(order, symbol)]
        if request := mass_cancel_for(desk.profile, command):
            return await self._mass_cancel(request, orders, dropped)
        if working and not (orders or dropped):
            raise nothing_works_in(symbol, working)
        meant = dict.fromkeys(order for order in orders if is_picked(command, order))
        if bound := [x for x in meant if taken_along(desk.profile, desk.blotter, x, meant)]:
            self._warn(f"not canceled, as the rest of their list would go too: {labels(bound)}")
        return await self.cancel_orders([x for x in meant if x not in bound], dropped)

    async def _mass_cancel(self, request: Raw, orders: list[Order], dropped: int) -> str:
        """It also takes orders that we never heard of. Any that it leaves are canceled singly."""
        said = []
        try:
            await self._cancel_at_the_venue(request, orders)
        except RefusedError as refusal:
            if not orders:
                raise
            said = [str(refusal)]
        if not orders and (working := self._desk.blotter.open_orders()):
            self._warn(f"still working: {labels(working)}")
        await self.cancel_orders([order for order in orders if order.is_open], 0)
        return "\n".join([tally(orders, dropped), *said])

    async def _cancel_at_the_venue(self, request: Raw, known: list[Order]) -> None:
        desk = self._desk
        with desk.replies.overhearing(ORDERS) as heard:
            await self._asking.raw(request)
        for report in (x.message for x in heard if x.message.type == msgtype.MASS_CANCEL_REPORT):
            found_none = says(report, desk.profile.venue.reports.unknown_order)
            if report.get(tag.MASS_CANCEL_RESPONSE) == "0" and not found_none:
                reason = ReportReader(desk.profile).reason(report) or "it gave no reason"
                raise RefusedError(f"the venue refused the mass cancel: {reason}")
            own = sum(order.ours and order.status is not Status.FILLED for order in known)
            if (others := report.integer(tag.TOTAL_AFFECTED_ORDERS) - own) > 0:
                took = counted(others, "order")
                self._warn(f"the mass cancel took {took} that this desk did not place or had lost")

    async def cancel_orders(self, orders: list[Order], dropped: int, tags: TypedTags = ()) -> str:
        desk = self._desk
        # Children first: a parent that fills meanwhile would set its child free.
        orders.sort(key=lambda order: order.status is not Status.SUSPENDED)
        failed = await self._cancel_each(orders, tags)
        # The ClOrdID of each unanswered amend may need a try without the OrderID, and one with it.
        amends = max((len(order.unsettled(RequestKind.AMEND)) for order in failed), default=0)
        for is_due in (_has_newer_ids, *[_was_refused_for_its_id] * 2 * amends):
            if not failed:
                break
            # A cancel that overtook an acknowledgement or an amend has quoted the wrong ids.
            await self._desk.settle(min(desk.timeout, 1))
            again = [order for order in failed if order.is_open and is_due(order)]
            failed = {o: e for o, e in failed.items() if o not in again} | await self._cancel_each(
                again, tags
            )
        # An order that ended some other way needs no cancel, whatever became of ours.
        failed = {order: error for order, error in failed.items() if order.is_open}
        if failed:
            worst = max(failed.values(), key=lambda error: error.exit_code)
            raise type(worst)(f"not canceled: {labels(list(failed))}. {worst}")
        return tally(orders, dropped)

    async def _cancel_each(
        self, orders: list[Order], tags: TypedTags = ()
    ) -> dict[Order, FixdeskError]:
        errors = await self._send_all([Cancel(str(order.number), tags) for order in orders])
        pairs = zip(orders, errors, strict=True)
        return {order: error for order, error in pairs if error and order.is_open}


def is_under(order: Order, symbol: str) -> bool:
    """By the name of its contract, or by a Symbol (55) that several contracts may share."""
    contract = order.contract
    return symbol in ("", order.symbol, contract.symbol, dict(contract.tags).get(tag.SYMBOL))


def is_picked(command: CancelAll, order: Order) -> bool:
    """Of the orders under its symbol."""
    return command.side in (None, order.side) and (order.ours or not command.own)


def is_leg_under(held: LocalList, leg: Leg, symbol: str) -> bool:
    return symbol in ("", leg.asked.symbol) or any(
        is_under(each, symbol) for each in held.behind(leg)
    )


def nothing_works_in(symbol: str, working: list[Order]) -> StoppedError:
    counts = Counter(order.symbol for order in working)
    listed = ", ".join(f"{counted(count, 'order')} in {name}" for name, count in counts.items())
    return StoppedError(
        f'no order is working in "{symbol}", so none was canceled.{did_you_mean(symbol, counts)} '
        f"Still working: {listed}."
    )


def _sides_in(fields: Sequence[Field]) -> set[Side | None]:
    return {read_side(Message([pair])) for pair in fields if pair[0] == tag.SIDE}


def _was_refused_for_its_id(order: Order) -> bool:
    """Or so it may be, while there is another to try."""
    cancels = [each for each in order.requests if each.kind is RequestKind.CANCEL]
    return order.has_an_untried_id(RequestKind.CANCEL) and cancels[-1].outcome is Outcome.REFUSED


def _has_newer_ids(order: Order) -> bool:
    cancels = [each.sent.ids for each in order.requests if each.kind is RequestKind.CANCEL]
    current = (order.presumed().cl_ord_id, order.order_id)
    return bool(cancels) and (cancels[-1].orig_cl_ord_id, cancels[-1].order_id) != current
