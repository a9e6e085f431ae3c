"""What becomes of a local list's exits when something else closes the position that they guard."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal

from fixdesk.errors import Finding
from fixdesk.lines.commands import ListKind, Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Origin
from fixdesk.orders.local_list import ZERO, LocalList
from fixdesk.orders.narration import Activity
from fixdesk.orders.order import Order
from fixdesk.orders.positions import pnl_text
from fixdesk.text import trimmed

UNPROTECTED, EXITS_OUTLIVE = "unprotected", "exits-outlive"
HeldIn = Callable[[Contract], Mapping[str, Decimal]]
_Place = tuple[str, str]


class Cover:
    """The positions behind some lists, oldest first, taken just before an event that may move them.

    `placed_at` is for a fill: when its order was placed.
    """

    def __init__(
        self, lists: Iterable[LocalList], held_in: HeldIn, placed_at: datetime | None = None
    ) -> None:
        self._held_in, self._placed_at = held_in, placed_at
        self._lists = [each for each in lists if each.orders and _has_a_position(each)]
        self._positions = {each: _position(each, held_in) for each in self._lists}
        self._to_close = {each: _to_close(each) for each in self._lists}

    def follow(
        self, origin: Origin, live: Container[LocalList], disputed: Callable[[], Container[str]]
    ) -> Iterator[Activity | Finding]:
        """Lists with no stop give way first, and then the newest.

        A list's own trade takes nothing from another's, and nor does a `disputed` position.
        """
        traded = {_place_of(x) for x in self._lists if _to_close(x) != self._to_close[x]}
        moved = defaultdict[_Place, list[LocalList]](list)
        for held in filter(_has_a_position, reversed(self._lists)):
            if _position(held, self._held_in) == self._positions[held]:
                continue
            if held.kind is ListKind.OCO:
                if (due := _at_stake(held)) and self._positions[held] / due >= 1:
                    held.passed_by = origin
            elif held.orders[0].fills.legs:
                # Legs are reported one by one, so they are no ground for taking a stop away.
                held.passed_by = origin
            elif _place_of(held) not in traded:
                moved[_place_of(held)].append(held)
        for (symbol, _), lists in moved.items():
            lists.sort(key=_has_a_stop)
            kept = [each for each in lists if each in live and _gives_way(each)]
            due = sum(map(_to_close, kept), ZERO)
            was, now = self._positions[lists[0]], _position(lists[0], self._held_in)
            covered = [min(max(x if due > 0 else -x, ZERO), abs(due)) for x in (was, now)]
            if (gone := covered[0] - covered[1]) > 0 and symbol not in disputed():
                yield from _cut([x for x in kept if _to_close(x) * due > 0], gone, origin)
            sign = 1 if now > was else -1
            if (back := sign * now - max(sign * was, sign * due, ZERO)) > 0:
                shrunk = [x for x in reversed(lists) if x.closed_elsewhere and _sign(x) == sign]
                yield from self._regain(shrunk, back, origin, live)

    def _regain(
        self, lists: list[LocalList], back: Decimal, origin: Origin, live: Container[LocalList]
    ) -> Iterator[Activity | Finding]:
        """Reports may come out of turn, so exits keep what the desk has not yet taken off them.

        The rest never comes back. That is news, unless the user has placed an order for it since.
        """
        for held in lists:
            if held in live and (part := min(back, held.closed_elsewhere - held.taken_off)):
                held.closed_elsewhere -= part
                back -= part
                why = f"{trimmed(part)} {held.orders[0].symbol} of its position is held again"
                yield Activity(origin, held.orders[0], "exits kept", why)
        for held in lists:
            is_wanted = not all(leg.is_given_up for leg in held.followers)
            if back and held.closed_elsewhere and is_wanted:
                gave_way_at, held.gave_way_at = held.gave_way_at, None
                if not self._placed_at or (gave_way_at and self._placed_at <= gave_way_at):
                    back -= min(back, held.closed_elsewhere)
                    text = (
                        f"{held.orders[0].symbol} is back at "
                        f"{pnl_text.size(_position(held, self._held_in))}, after the exits of "
                        f"{held.label} shrank or ended with its position. They do not come back."
                    )
                    yield Finding(UNPROTECTED, text, True, origin)


def _cut(lists: list[LocalList], gone: Decimal, origin: Origin) -> Iterator[Activity]:
    for held in lists:
        if part := min(gone, abs(_to_close(held))):
            held.closed_elsewhere += part
            held.gave_way_at = origin.at
            gone -= part
            what = "exits reduced" if _to_close(held) else "exits ended"
            why = f"{trimmed(part)} {held.orders[0].symbol} of its position is no longer held"
            yield Activity(origin, held.orders[0], what, why)


def outliving(live: Iterable[LocalList], held_in: HeldIn) -> list[Finding]:
    """Orders that would close more than is held, and that the desk does not take back itself."""
    lists = [x for x in live if _has_a_position(x) and (x.has_exits or not x.entry)]
    of_all, of_brackets = (defaultdict[_Place, Decimal](Decimal) for _ in range(2))
    for held in lists:
        of_all[_place_of(held)] += _to_close(held)
        of_brackets[_place_of(held)] += _to_close(held) * (held.kind is ListKind.BRACKET)
    findings = []
    for held in filter(lambda each: each.passed_by, lists):
        own, position = _at_stake(held), _position(held, held_in)
        to_close = of_brackets if held.kind is ListKind.BRACKET else of_all
        due = to_close[_place_of(held)] if held.entry else own
        exits = [order for leg in held.followers for order in leg.open_orders]
        if exits and due * own > 0 and position / due < 1:
            findings.append(outlived(held.label, exits, own, position, held.passed_by))
    return findings


def outlived(
    label: str, exits: list[Order], to_close: Decimal, position: Decimal, origin: Origin | None
) -> Finding:
    text = (
        f"The exits of {label} would {exits[0].side} {trimmed(abs(to_close))} {exits[0].symbol}, "
        f"and the position is now {pnl_text.size(position)}. They may open a new one: type "
        f'"cancel {" ".join(each.label for each in exits)}".'
    )
    return Finding(EXITS_OUTLIVE, text, True, origin)


def _gives_way(held: LocalList) -> bool:
    is_kept = not (held.ended or held.hedges or all(leg.is_over for leg in held.followers))
    return is_kept and bool(_to_close(held))


def _to_close(held: LocalList) -> Decimal:
    """What its entry has opened and nothing has closed. Short is below 0."""
    if not (held.entered and held.has_exits):
        return ZERO
    closed = held.closed_elsewhere + sum(leg.filled for leg in held.followers)
    return _sign(held) * max(held.entered - closed, ZERO)


def _sign(held: LocalList) -> int:
    return 1 if held.legs[0].asked.side is Side.BUY else -1


def _has_a_stop(held: LocalList) -> bool:
    return any(leg.asked.stop is not None and not leg.is_over for leg in held.followers)


def _at_stake(held: LocalList) -> Decimal:
    """Also the position that an OCO would close, if its orders are alike in contract and side."""
    if held.entry:
        return _to_close(held)
    if len({(leg.contract, leg.asked.side) for leg in held.legs}) > 1:
        return ZERO
    most = max(held.due(leg) - leg.filled for leg in held.legs)
    return max(most, ZERO) * -_sign(held)


def _has_a_position(held: LocalList) -> bool:
    """One that counts as its orders do, which one in a pair's other currency does not."""
    fills = held.orders[0].fills
    return fills.held == fills.standing or bool(held.entry and fills.legs)


def _place_of(held: LocalList) -> _Place:
    return held.orders[0].symbol, held.orders[0].terms.account or ""


def _position(held: LocalList, held_in: HeldIn) -> Decimal:
    """Of a spread that is held as its legs, as many as the leg with the least makes up."""
    first, account = held.orders[0], _place_of(held)[1]
    if not first.fills.legs:
        return held_in(first.contract).get(account, ZERO)
    legs = defaultdict[Contract, Decimal](Decimal)
    for fill in first.fills.held:
        legs[fill.contract] += fill.quantity if fill.side is Side.BUY else -fill.quantity
    spreads = (held_in(c).get(account, ZERO) * first.filled / x for c, x in legs.items() if x)
    return _sign(held) * min(spreads, default=ZERO)
