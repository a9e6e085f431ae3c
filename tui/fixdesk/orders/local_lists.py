"""The lists that the desk holds, folded from the journal, and what there is to say of them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from fixdesk.errors import Finding
from fixdesk.lines.commands import ListKind, NewOrder, Status
from fixdesk.orders.events import (
    ListEnded,
    ListHeld,
    ListNote,
    ListRequest,
    Origin,
    RequestKind,
    Sent,
    Terms,
)
from fixdesk.orders.exits import UNPROTECTED, HeldIn
from fixdesk.orders.local_list import ZERO, Leg, LocalList
from fixdesk.orders.narration import Activity, Tone, describe_terms
from fixdesk.orders.order import Order
from fixdesk.text import trimmed

HALTED, BUSTED, LAPSED = "trading was halted", "a trade was busted", "its day ended"
UNLINKED = "it was unlinked"
_MOST_UNSENT = 200


@dataclass
class LocalLists:
    """`live` are those with an open order or something to send, and `due` those with a step.

    A note comes before its message. One whose message never left is never acted on.
    """

    live: dict[LocalList, None] = field(default_factory=dict)
    due: dict[LocalList, None] = field(default_factory=dict)
    _by_id: dict[str, LocalList] = field(default_factory=dict)
    _of_order: dict[Order, tuple[LocalList, Leg]] = field(default_factory=dict)
    _by_name: dict[str, tuple[LocalList, Leg]] = field(default_factory=dict)
    _to_come: dict[str, tuple[LocalList, Leg]] = field(default_factory=dict)
    _findings: dict[LocalList, list[Finding]] = field(default_factory=dict)
    _exited: dict[LocalList, Decimal] = field(default_factory=dict)
    _standing: dict[LocalList, None] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self._by_id)

    def of(self, order: Order) -> tuple[LocalList, Leg] | None:
        return self._of_order.get(order)

    def named(self, name: str) -> tuple[LocalList, Leg] | None:
        """The leg of that name, unless a later order has taken it."""
        return self._by_name.get(name)

    def is_to_come(self, name: str) -> bool:
        return bool((found := self.named(name)) and not found[1].orders)

    def left_unprotected(self) -> list[Finding]:
        return list(map(_left_unprotected, self.needing_the_desk()))

    def needing_the_desk(self) -> list[LocalList]:
        return [each for each in self.live if each.needs_the_desk]

    def not_settled(self) -> list[LocalList]:
        """Those that are held, and those that ended with an alert."""
        return list({**self.live, **self._findings})

    def findings(self) -> list[Finding]:
        return [finding for found in self._findings.values() for finding in found]

    def standing_findings(self) -> list[Finding]:
        """Those of lists that still work, or whose contract has been held ever since."""
        return [finding for held in self._standing for finding in self._findings[held]]

    def follow_the_positions(self, held_in: HeldIn) -> None:
        """Once the position has gone, a later one is none of that list's."""
        for held in [each for each in self._standing if each not in self.live]:
            _keep(self._standing, held, any(held_in(held.orders[0].contract).values()))

    def exits_rejected_from(self, row: int) -> list[Order]:
        lost = (leg.lost for held in self._findings for leg in held.followers)
        return [x for x in lost if x and x.status is Status.REJECTED and x.last_row >= row]

    def note_other_trade(
        self, symbols: Collection[str], origin: Origin, order: Order | None = None
    ) -> None:
        """A position has moved by an order that is in no bracket, or by the user's word.

        It counts before an entry has filled too, since that fill may only be late.
        """
        own = found[0] if order and (found := self.of(order)) else None
        for held in self.live:
            if held is not own and held.entry and held.orders[0].symbol in symbols:
                held.passed_by = origin

    def with_closed_elsewhere(self) -> list[LocalList]:
        """Those that are live, and those whose exits have given way to another trade."""
        return [x for x in self._by_id.values() if x in self.live or x.closed_elsewhere]

    def orders_carried_over(self) -> list[Order]:
        return [order for each in self.live | self._standing for order in each.orders]

    def carried_over(self) -> "LocalLists":
        kept = self.live | self._standing
        to_come = [x for x in self._to_come.items() if x[1][0] in kept or not x[1][0].orders]
        return LocalLists(
            dict(self.live),
            dict(self.due),
            {each.id: each for each in kept},
            {order: found for order, found in self._of_order.items() if found[0] in kept},
            {name: found for name, found in self._by_name.items() if found[0] in kept},
            dict(to_come[-_MOST_UNSENT:]),
            {each: found for each, found in self._findings.items() if each in kept},
            {each: size for each, size in self._exited.items() if each in kept},
            dict(self._standing),
        )

    def take(self, event: ListNote) -> list[Activity]:
        if isinstance(event, ListHeld):
            new = LocalList(event.list_id, event.asked, event.contracts, event.origin)
            new.hedges = event.hedges
            self._to_come[event.list_id] = new, new.legs[0]
            return []
        if not (held := self._by_id.get(event.list_id)):
            return []
        if isinstance(event, ListEnded):
            return self._end(held, event.reason, event.origin)
        leg = held.legs[event.leg]
        if isinstance(event, ListRequest):
            leg.own_ids.add(event.cl_ord_id)
            held.taken_off = held.closed_elsewhere
            if event.is_new:
                self._to_come[event.cl_ord_id] = held, leg
            return []
        leg.asked, leg.refusal = event.asked or leg.asked, event.refusal
        leg.is_dropped = event.asked is None
        leg.entered_when_dropped = held.entered
        what = "dropped" if leg.is_dropped else "amended"
        told = Activity(event.origin, held.orders[0], f"held order {what}", describe_leg(leg.asked))
        return [*[told] * (not leg.orders), *self._review(held, event.origin)]

    def end_all(self, reason: str, origin: Origin) -> list[Activity]:
        """Also those at rest, which a late fill would wake, and one that is just on its way."""
        for leaving, _ in self._to_come.values():
            leaving.ended = leaving.ended or ("" if leaving.orders else reason)
        held = [each for each in self._by_id.values() if not each.ended]
        return [told for each in held for told in self._end(each, reason, origin)]

    def listed(self, sent: Sent) -> Sent:
        """A new order of a list, marked like one of a venue's own list."""
        if not (found := self._to_come.get(sent.ids.cl_ord_id)):
            return sent
        ids = replace(sent.ids, list_id=f"local {found[0].id}")
        return replace(sent, ids=ids, list_kind=f"local {found[0].kind}")

    def take_order(self, order: Order) -> None:
        if not (found := self._to_come.pop(order.cl_ord_id, None)):
            self._by_name.pop(order.name, None)
            return
        held, leg = self._of_order[order] = found
        leg.orders.append(order)
        if held.id not in self._by_id:
            self._by_id[held.id] = held
            self._by_name |= {x.asked.name: (held, x) for x in held.legs if x.asked.name}

    def follow(self, changed: list[Order], origin: Origin) -> list[Activity]:
        lists = dict.fromkeys(found[0] for order in changed if (found := self.of(order)))
        return [told for held in lists for told in self._review(held, origin)]

    def _end(self, held: LocalList, reason: str, origin: Origin) -> list[Activity]:
        was_needed, held.ended = held.needs_the_desk, reason
        told = Activity(origin, held.orders[0], f"{held.kind} ended", reason)
        return [*[told] * was_needed, *self._review(held, origin)]

    def _review(self, held: LocalList, origin: Origin) -> list[Activity]:
        exited = sum((leg.filled for leg in held.followers), Decimal(0))
        if exited < self._exited.get(held, 0) and held not in self.live:
            # Hours may have passed, and the user may have traded since.
            held.ended = held.ended or BUSTED
        self._exited[held] = exited
        for leg in held.followers:
            leg.have_worked |= {
                x for x in leg.orders if x.status in (Status.WORKING, Status.PARTIAL)
            }
        is_live = held.needs_the_desk or any(order.is_open for order in held.orders)
        _keep(self.live, held, is_live and not held.ended)
        _keep(self.due, held, any(held.step(leg) for leg in held.followers))
        before = {each.message: each for each in self._findings.pop(held, ())}
        found = [
            before.get(text) or Finding(code, text, True, origin) for code, text in _alerts(held)
        ]
        if found:
            self._findings[held] = found
        fresh = [each.message for each in found if each.message not in before]
        _keep(self._standing, held, bool(found and (fresh or held in self._standing)))
        return [Activity(origin, held.orders[0], "warning", text, Tone.TROUBLE) for text in fresh]


def _keep(lists: dict[LocalList, None], held: LocalList, is_among_them: bool) -> None:
    if is_among_them:
        lists[held] = None
    else:
        lists.pop(held, None)


def _alerts(held: LocalList) -> Iterator[tuple[str, str]]:
    if held.ended == UNLINKED:
        return
    title = held.label[0].upper() + held.label[1:]
    if excess := _excess(held):
        yield "list-excess", f"{title} has traded too much: {excess}. Check the position."
    if held.ended in (HALTED, BUSTED, LAPSED) and (bare := _without_exits(held)):
        yield UNPROTECTED, f"{title} has ended, as {held.ended}: {bare}."
    if (entry := held.entry) and all(leg.is_dropped for leg in held.followers):
        since = entry.filled - max(leg.entered_when_dropped for leg in held.followers)
        if since > 0:
            size = f"{trimmed(since)} {entry.orders[0].symbol}"
            yield UNPROTECTED, f"{title} traded {size} after its exits were dropped."
    for leg in () if held.ended else held.followers:
        name, is_needed = _role(held, leg), held.due(leg) > leg.filled
        for order in leg.open_orders:
            if held.too_much(leg) and _cannot_shrink(held, leg, order):
                size = trimmed(held.too_much(leg))
                text = f"{title}: order {order.label} may trade {size} too much, and still works."
                yield "list-oversize", text
            elif order.status is Status.UNKNOWN and is_needed:
                text = f"{title}: its {name}, order {order.label}, is unknown, so it may not work."
                yield UNPROTECTED, f"{text} Nothing more goes out until that is settled."
            elif order.status is Status.SUSPENDED and order in leg.have_worked and is_needed:
                # Some venues call a stop suspended from the start, until it is triggered.
                text = f"{title}: the venue has suspended its {name}, order {order.label}."
                yield UNPROTECTED, text
        if cut := held.cut_by_the_venue(leg):
            size = f"{trimmed(cut)} {leg.orders[0].symbol}"
            text = f"{title}: the venue has lowered the size of its {name}"
            yield UNPROTECTED, f"{text}. That leaves {size} without it."
        if (lost := leg.lost) and is_needed and not (leg.is_given_up or _is_void(held)):
            why = f" ({lost.text})" if lost.text else ""
            size = f"{trimmed(held.due(leg) - leg.filled)} {lost.symbol}"
            text = f"{title}: its {name}, order {lost.label}, is {lost.status}{why}"
            yield UNPROTECTED, f"{text}, and is not sent again. That leaves {size} without it."


def _is_void(held: LocalList) -> bool:
    """An OCO that was refused, or that has run out its day, has left nothing open."""
    has_expired = all(order.status is Status.EXPIRED for order in held.orders)
    return bool(held.refused) or (has_expired and not held.entry)


def _cannot_shrink(held: LocalList, leg: Leg, order: Order) -> bool:
    is_awaited = order.awaiting(RequestKind.NEW, RequestKind.AMEND, RequestKind.CANCEL)
    is_stuck = not (is_awaited or held.step(leg))
    return leg.has_failed(order, RequestKind.CANCEL) or (is_stuck and order is leg.open_orders[-1])


def _excess(held: LocalList) -> str:
    legs, entry = held.followers, held.entry
    traded = [leg for leg in reversed(legs) if leg.filled]
    fills = " and ".join(f"{trimmed(x.filled)} by order {x.orders[-1].label}" for x in traded)
    if not entry:
        share = sum(Fraction(leg.filled) / Fraction(leg.asked.quantity) for leg in legs)
        return f"{fills}, where one should have canceled the other" if share > 1 else ""
    if held.kind is ListKind.BRACKET:
        over = sum(leg.filled for leg in legs) - max(entry.filled - held.closed_elsewhere, ZERO)
    else:
        over = max(leg.filled - held.due(leg) for leg in legs)
    entered = f"the {trimmed(entry.filled)} of its entry"
    if held.closed_elsewhere:
        entered += f", less {trimmed(held.closed_elsewhere)} closed in another way"
    return f"{fills}, which is {trimmed(over)} more than is due for {entered}" if over > 0 else ""


def _role(held: LocalList, leg: Leg) -> str:
    if held.kind is ListKind.BRACKET:
        return "target" if leg is held.legs[1] else "stop"
    return f"{leg.asked.side}"


def describe_leg(asked: NewOrder) -> str:
    return (
        f"{asked.side} {trimmed(asked.quantity)} {asked.symbol} {describe_terms(terms_of(asked))}"
    )


def terms_of(asked: NewOrder) -> Terms:
    prices = (asked.special or asked.type, asked.price, asked.stop, asked.show, asked.qts)
    return Terms(asked.quantity, *prices, asked.minimum, asked.time_in_force, asked.expires)


def _in_brief(held: LocalList, leg: Leg) -> str:
    if held.kind is not ListKind.BRACKET:
        return describe_leg(leg.asked)
    terms = describe_terms(replace(terms_of(leg.asked), time_in_force=None))
    return terms.replace("@", "target" if leg is held.legs[1] else "limit")


def describe_hold(held: LocalList) -> str:
    """What depends on the desk, in a few words, or nothing."""
    if waiting := [_in_brief(held, leg) for leg in held.legs if held.is_waiting(leg)]:
        return f"held by this desk: {', '.join(waiting)}"
    return "linked by this desk" if held.needs_the_desk else ""


def _without_exits(held: LocalList) -> str:
    """What the entry has traded, and a list that has ended will not close."""
    left = max(
        (held.due(x) - x.filled for x in held.followers if not x.is_dropped), default=Decimal(0)
    )
    if not (held.entry and left > 0):
        return ""
    if held.kind is ListKind.BRACKET:
        return f"no exit covers {trimmed(left)} {held.orders[0].symbol}"
    return f"order {held.orders[0].label} has traded, and what it was to place has not"


def _left_unprotected(held: LocalList) -> Finding:
    """What goes undone while no desk is logged on."""
    gaps, entry = [], held.entry
    for leg in held.legs:
        if leg is not entry and (size := held.unsent(leg)):
            gaps.append(f"{_in_brief(held, leg)} has not gone out for {trimmed(size)}")
        elif leg is not entry and (size := held.too_much(leg)):
            gaps.append(f"order {leg.open_orders[-1].label} may trade {trimmed(size)} too much")
    waiting = [_in_brief(held, leg) for leg in held.legs if held.is_waiting(leg)]
    if entry and entry.open_orders and waiting:
        order = entry.orders[0]
        rest = f"{trimmed(order.leaves)} {order.symbol}"
        gaps.append(f"if order {order.label} fills its {rest}, no {' or '.join(waiting)} goes out")
    if rivals := held.rivals_at_work:
        labels = " and ".join(x.open_orders[-1].label for x in held.legs if x in rivals)
        gaps.append(f"orders {labels} keep working, and nothing cancels one when another fills")
    text = f"{held.label} is left unprotected until a desk logs on again: {'; '.join(gaps)}."
    return Finding(UNPROTECTED, text[0].upper() + text[1:])
