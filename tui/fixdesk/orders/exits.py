"""What becomes of a local list's exits when something else closes the position that they guard."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal

from fixdesk.errors import Finding
from fixdesk.lines.commands import ListKind, Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Origin
from fixdesk.orders.local_list import ZERO, LocalList
from fixdesk.orders.narration import Activity
from fixdesk.orders.positions import pnl_text
from fixdesk.text import trimmed

UNPROTECTED = "unprotected"
HeldIn = Callable[[Contract], Mapping[str, Decimal]]
_Place = tuple[str, str]


class Cover:
    """The positions behind some lists, taken just before an event that may move them."""

    def __init__(self, lists: Iterable[LocalList], held_in: HeldIn) -> None:
        self._held_in = held_in
        self._lists = [each for each in lists if each.orders and _is_held_as_traded(each)]
        self._positions = {each: _position(each, held_in) for each in self._lists}
        self._to_close = {each: _to_close(each) for each in self._lists}

    def follow(self, origin: Origin) -> Iterator[Activity]:
        """The newest list gives way first. A list's own trade takes nothing from another's."""
        traded = {_place_of(x) for x in self._lists if _to_close(x) != self._to_close[x]}
        moved = defaultdict[_Place, list[LocalList]](list)
        for held in reversed(self._lists):
            if _position(held, self._held_in) == self._positions[held]:
                continue
            if held.kind is ListKind.OCO:
                if (due := _at_stake(held)) and self._positions[held] / due >= 1:
                    held.passed_by = origin
            elif _place_of(held) not in traded and _gives_way(held):
                moved[_place_of(held)].append(held)
        for lists in moved.values():
            yield from self._cut(lists, origin)

    def _cut(self, lists: list[LocalList], origin: Origin) -> Iterator[Activity]:
        due = sum(map(_to_close, lists), ZERO)
        was, now = (
            min(max(position if due > 0 else -position, ZERO), abs(due))
            for position in (self._positions[lists[0]], _position(lists[0], self._held_in))
        )
        gone = was - now
        for held in lists:
            if gone > 0 and _to_close(held) * due > 0:
                held.closed_elsewhere += (part := min(gone, abs(_to_close(held))))
                gone -= part
                what = "exits reduced" if _to_close(held) else "exits ended"
                why = f"{trimmed(part)} {held.orders[0].symbol} of its position is no longer held"
                yield Activity(origin, held.orders[0], what, why)

    def reopened(self, origin: Origin) -> Iterator[Finding]:
        """After a bust or correction. Exits that have given way never come back."""
        for held in self._lists:
            sign = 1 if held.legs[0].asked.side is Side.BUY else -1
            now = _position(held, self._held_in)
            if held.closed_elsewhere and sign * now > max(sign * self._positions[held], ZERO):
                text = (
                    f"A bust or correction has left {held.orders[0].symbol} at "
                    f"{pnl_text.size(now)}, after the exits of {held.label} gave way to another "
                    "trade. They do not come back."
                )
                yield Finding(UNPROTECTED, text, True, origin)


def outliving(live: Iterable[LocalList], held_in: HeldIn) -> list[Finding]:
    """Orders that would close more than is held, and that the desk does not take back itself."""
    lists = [x for x in live if x.kind is not ListKind.OPO and _is_held_as_traded(x)]
    to_close = defaultdict[_Place, Decimal](Decimal)
    for held in lists:
        to_close[_place_of(held)] += _to_close(held)
    findings = []
    for held in filter(lambda each: each.passed_by, lists):
        own, position = _at_stake(held), _position(held, held_in)
        due = to_close[_place_of(held)] if held.entry else own
        exits = " ".join(x.label for leg in held.followers for x in leg.open_orders)
        if exits and due * own > 0 and position / due < 1:
            text = (
                f"The exits of {held.label} would {held.legs[1].asked.side} "
                f"{trimmed(abs(own))} {held.orders[0].symbol}, and the position is now "
                f'{pnl_text.size(position)}. They may open a new one: type "cancel {exits}".'
            )
            findings.append(Finding("exits-outlive", text, True, held.passed_by))
    return findings


def _gives_way(held: LocalList) -> bool:
    is_kept = not (held.ended or held.hedges or all(leg.is_over for leg in held.followers))
    return is_kept and bool(_to_close(held))


def _to_close(held: LocalList) -> Decimal:
    """What its entry has opened and nothing has closed. Short is below 0."""
    if not (held.entered and held.has_exits):
        return ZERO
    closed = held.closed_elsewhere + sum(leg.filled for leg in held.followers)
    left = max(held.entered - closed, ZERO)
    return left if held.legs[0].asked.side is Side.BUY else -left


def _at_stake(held: LocalList) -> Decimal:
    """Also the position that an OCO would close, if its orders are alike in contract and side."""
    if held.entry:
        return _to_close(held)
    if len({(leg.contract, leg.asked.side) for leg in held.legs}) > 1:
        return ZERO
    most = max(held.due(leg) - leg.filled for leg in held.legs)
    return max(most, ZERO) * (1 if held.legs[0].asked.side is Side.SELL else -1)


def _is_held_as_traded(held: LocalList) -> bool:
    """Not as a spread's legs, nor in a pair's other currency."""
    return held.orders[0].fills.held == held.orders[0].fills.standing


def _place_of(held: LocalList) -> _Place:
    return held.orders[0].symbol, held.orders[0].terms.account or ""


def _position(held: LocalList, held_in: HeldIn) -> Decimal:
    return held_in(held.orders[0].contract).get(_place_of(held)[1], ZERO)
