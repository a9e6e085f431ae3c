"""A bracket, OCO or OPO that the desk holds: what each leg should have working, given the fills.

It remembers no plan. Each step follows from the orders as the journal has them, so a restart
repeats nothing, and a race is mended by the next step.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from fixdesk.lines.commands import (
    Amend,
    Cancel,
    ListKind,
    NewList,
    NewOrder,
    OrderType,
    Status,
    TimeInForce,
)
from fixdesk.orders.events import Origin, RequestKind, Sent
from fixdesk.orders.order import Order, Outcome, SentRequest

ZERO = Decimal(0)
_AT_ONCE = (TimeInForce.IOC, TimeInForce.FOK)
_RESTING = (Status.WORKING, Status.PARTIAL, Status.SUSPENDED)

Step = NewOrder | Amend | Cancel


@dataclass(eq=False)
class Leg:
    """One order of the line. A leg that has filled, or cannot be amended, goes on in a new order.

    `contract` is what its symbol and account stood for. `own_ids` are the ClOrdIDs of the
    desk's own requests. `have_worked` are the orders that the venue has at some time had working.
    """

    asked: NewOrder
    contract: str
    orders: list[Order] = field(default_factory=list)
    own_ids: set[str] = field(default_factory=set)
    have_worked: set[Order] = field(default_factory=set)
    is_dropped: bool = False
    entered_when_dropped: Decimal = ZERO
    refusal: str = ""

    @property
    def open_orders(self) -> list[Order]:
        return [order for order in self.orders if order.is_open]

    @property
    def as_moved(self) -> NewOrder:
        """At the prices to which the user has moved its last order."""
        asked = self.asked
        if not (self.orders and (last := (self.open_orders or self.orders)[-1].in_force)):
            return asked
        price = None if asked.price is None else last.terms.price
        stop = None if asked.stop is None else last.terms.stop
        return replace(
            asked,
            price=asked.price if price is None else price,
            stop=asked.stop if stop is None else stop,
        )

    @property
    def filled(self) -> Decimal:
        return sum((order.filled for order in self.orders), ZERO)

    @property
    def traded(self) -> Decimal:
        """A cancel reject may say that an order has filled before its fills are reported."""
        return self.filled + sum(
            max(order.quantity - order.filled, ZERO)
            for order in self.orders
            if order.status is Status.FILLED and not order.fills.adjusted
        )

    @property
    def leaves(self) -> Decimal:
        return sum((order.leaves for order in self.orders), ZERO)

    @property
    def sent(self) -> Decimal:
        """What went out is never sent again, unless the desk itself took it back."""
        return sum(
            (o.filled if self._took_back(o) else max(_size(o), o.filled) for o in self.orders), ZERO
        )

    @property
    def is_given_up(self) -> bool:
        """By the user."""
        cancels = (each for order in self.orders for each in _cancels(order))
        return self.is_dropped or any(not self._is_own(each) for each in cancels)

    @property
    def lost(self) -> Order | None:
        """An order that the venue ended, unasked."""
        for order in self.orders:
            is_spent = self.asked.time_in_force in _AT_ONCE and order.status is not Status.REJECTED
            was_asked = order.status is Status.CANCELED and _cancels(order)
            if not (order.is_open or order.status is Status.FILLED or is_spent or was_asked):
                return order
        return None

    @property
    def is_over(self) -> bool:
        """What it has working still shrinks, but it never grows."""
        return self.is_given_up or self.lost is not None

    def has_failed(self, order: Order, kind: RequestKind) -> bool:
        """Whether the venue refused or ignored such a request of the desk's."""
        return any(
            each.kind is kind and each.outcome not in (Outcome.WAITING, Outcome.ACCEPTED)
            for each in filter(self._is_own, order.requests)
        )

    def _is_own(self, request: SentRequest) -> bool:
        return request.sent.ids.cl_ord_id in self.own_ids

    def _took_back(self, order: Order) -> bool:
        return order.status is Status.CANCELED and any(map(self._is_own, _cancels(order)))


class LocalList:
    """`id` is the ClOrdID of its first order. `ended` says why the desk holds it no longer.

    `passed_by` is when something other than the list last moved the position that it opens,
    and `closed_elsewhere` is how much of that position has gone in that way, last at
    `gave_way_at`. Of that, the desk has begun to take `taken_off` off its orders.
    """

    def __init__(self, list_id: str, asked: NewList, contracts: list[str], origin: Origin) -> None:
        self.id, self.kind, self.via, self.origin = list_id, asked.kind, asked.via, origin
        self.legs = [Leg(*each) for each in zip(asked.orders, contracts, strict=True)]
        self.ended = ""
        self.passed_by: Origin | None = None
        self.closed_elsewhere = self.taken_off = ZERO
        self.gave_way_at: datetime | None = None
        self.hedges = False

    @property
    def entry(self) -> Leg | None:
        return None if self.kind is ListKind.OCO else self.legs[0]

    @property
    def entered(self) -> Decimal:
        return self.entry.filled if self.entry else ZERO

    @property
    def followers(self) -> list[Leg]:
        """Those whose size the desk keeps. A bracket's stop comes before its target."""
        if self.kind is ListKind.BRACKET:
            return self.legs[:0:-1]
        return self.legs[1:] if self.entry else self.legs

    @property
    def has_exits(self) -> bool:
        """A bracket, or an OPO whose later orders each undo the first."""
        first = self.legs[0]
        return self.kind is ListKind.BRACKET or all(
            self.entry
            and (leg.contract, leg.asked.quantity) == (first.contract, first.asked.quantity)
            and leg.asked.side is not first.asked.side
            for leg in self.followers
        )

    @property
    def orders(self) -> list[Order]:
        return [order for leg in self.legs for order in leg.orders]

    @property
    def label(self) -> str:
        return f"local {self.kind} {self.legs[0].orders[0].label}"

    @property
    def refused(self) -> Leg | None:
        """An OCO stands whole or not at all."""
        for leg in self.legs if self.kind is ListKind.OCO else ():
            if leg.refusal or (leg.orders and leg.orders[0].status is Status.REJECTED):
                return leg
        return None

    def behind(self, leg: Leg) -> list[Order]:
        """Its own orders, or until it has any, the entry that would set it off."""
        return leg.orders or (self.entry.orders if self.entry else [])

    def due(self, leg: Leg) -> Decimal:
        """How much the leg should trade in all, as things stand."""
        others = [each for each in self.followers if each is not leg]
        size = leg.asked.quantity
        if not (entry := self.entry):
            done = sum(Fraction(each.traded) / Fraction(each.asked.quantity) for each in others)
            if all(each.asked.quantity == size for each in others):
                left = size - sum(each.traded for each in others)
            else:
                left = _share(size, 1 - Fraction(done))
            return ZERO if self.refused else max(left, ZERO)
        if self.kind is ListKind.BRACKET:
            return max(entry.filled - self.closed_elsewhere - others[0].traded, ZERO)
        if size == entry.asked.quantity:
            return max(min(entry.filled, size) - self.closed_elsewhere, ZERO)
        whole = entry.orders[0].quantity or entry.asked.quantity
        return _share(size, min(Fraction(entry.filled) / Fraction(whole), Fraction(1)))

    def too_much(self, leg: Leg) -> Decimal:
        """What the leg has working beyond its due."""
        return max(leg.leaves - max(self.due(leg) - leg.filled, ZERO), ZERO)

    def unsent(self, leg: Leg) -> Decimal:
        is_called_off = not (self.entry or leg.orders) and any(x.is_over for x in self.legs)
        return ZERO if leg.is_over or is_called_off else max(self.due(leg) - leg.sent, ZERO)

    def cut_by_the_venue(self, leg: Leg) -> Decimal:
        """What is due, and neither works nor will be sent, since the venue has lowered a size."""
        cut = sum((_size(order) - order.quantity for order in leg.orders), ZERO)
        if not cut or leg.is_over:
            return ZERO
        return max(min(cut, self.due(leg) - leg.traded - leg.leaves - self.unsent(leg)), ZERO)

    def is_waiting(self, leg: Leg) -> bool:
        """Whether more of the leg may yet go out."""
        if self.ended or leg.is_over or leg is self.entry:
            return False
        return bool(self.unsent(leg) or (self.entry and self.entry.open_orders))

    @property
    def rivals_at_work(self) -> list[Leg]:
        """Two or more, of which only this desk keeps all from filling."""
        legs = [leg for leg in self.followers if leg.open_orders]
        return legs if len(legs) > 1 and self.kind is not ListKind.OPO else []

    @property
    def needs_the_desk(self) -> bool:
        if self.ended:
            return False
        has_work = any(self.is_waiting(leg) or self.too_much(leg) for leg in self.followers)
        return has_work or bool(self.rivals_at_work)

    def step(self, leg: Leg, *, may_amend: bool = True) -> Step | None:
        """The leg's next request. An order whose last request is in flight waits for the answer."""
        if self.ended:
            return None
        if too_much := self.too_much(leg):
            return _shrink(leg, too_much, may_amend)
        if not (more := self.unsent(leg)) or self._must_wait_to_grow(leg):
            return None
        for order in leg.open_orders[-1:]:
            if may_amend and _is_amendable(leg, order):
                return _resized(leg, order, _size(order) + more)
        return _next_order(leg, more)

    def still_calls_for(self, leg: Leg, step: Step, *, may_amend: bool) -> bool:
        """A step that has waited may fall short of what is due by now, but never go beyond it."""
        now = self.step(leg, may_amend=may_amend)
        if isinstance(step, NewOrder) and isinstance(now, NewOrder):
            same_prices = (now.price, now.stop) == (step.price, step.stop)
            return same_prices and step.quantity <= now.quantity
        if isinstance(step, Amend) and isinstance(now, Amend) and step.order == now.order:
            at_most = max(now.quantity or ZERO, leg.open_orders[-1].quantity)
            return (step.quantity or ZERO) <= at_most
        return step == now

    def _must_wait_to_grow(self, leg: Leg) -> bool:
        """An unknown order may have filled. An OCO's orders go out one at a time."""
        if any(order.status is Status.UNKNOWN for x in self.followers for order in x.orders):
            return True
        if self.entry:
            return any(map(_is_in_flight, leg.open_orders))
        earlier = self.legs[: self.legs.index(leg)]
        is_next = not any(self.unsent(each) for each in earlier)
        return not is_next or any(_is_in_flight(each) for each in self.orders if each.is_open)


def _shrink(leg: Leg, too_much: Decimal, may_amend: bool) -> Step | None:
    order = leg.open_orders[-1]
    if order.awaiting(RequestKind.CANCEL):
        return None
    if (leaves := order.leaves - too_much) > 0:
        if _is_in_flight(order):
            return None
        if not (asked := order.in_force) or not _asked_for(asked, order, leaves):
            if may_amend and _is_amendable(leg, order):
                return _resized(leg, order, order.filled + leaves)
        elif asked.kind is RequestKind.NEW:
            # The venue has enlarged it, and would do so with the next.
            return None
    return Cancel(str(order.number))


def _asked_for(sent: Sent, order: Order, leaves: Decimal) -> bool:
    if sent.remaining is not None:
        return sent.remaining == leaves
    return sent.terms.quantity == order.filled + leaves


def _size(order: Order) -> Decimal:
    """A size that the venue has cut is not topped up."""
    asked = order.in_force.terms.quantity if order.in_force else None
    return max(order.quantity, asked or ZERO)


def _cancels(order: Order) -> list[SentRequest]:
    return [
        each
        for each in order.requests
        if each.kind is RequestKind.CANCEL and each.outcome is not Outcome.REFUSED
    ]


def _is_in_flight(order: Order) -> bool:
    return bool(order.awaiting(RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL))


def _is_amendable(leg: Leg, order: Order) -> bool:
    is_fleeting = order.terms.type == OrderType.MARKET or leg.asked.time_in_force in _AT_ONCE
    has_failed = leg.has_failed(order, RequestKind.AMEND)
    return order.status in _RESTING and not (is_fleeting or has_failed)


def _resized(leg: Leg, order: Order, total: Decimal) -> Amend:
    show = total if order.terms.show and order.terms.show > total else None
    return Amend(str(order.number), quantity=total, show=show, force=leg.asked.force)


def _next_order(leg: Leg, quantity: Decimal) -> NewOrder:
    asked = leg.as_moved
    show, minimum = (each and min(each, quantity) for each in (asked.show, asked.minimum))
    return replace(asked, quantity=quantity, show=show, minimum=minimum)


def _share(size: Decimal, share: Fraction) -> Decimal:
    """Rounded down, to as many decimals as the size was written with."""
    unit = Decimal(1).scaleb(min(int(size.as_tuple().exponent), 0))
    return unit * math.floor(Fraction(size) * share / Fraction(unit))
