"""The limit on a position, which counts what would be held if every order on one side filled."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from fixdesk.lines.commands import ListKind, Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.value import value
from fixdesk.text import trimmed

_ZERO = Decimal(0)


@value
class Commitment:
    """What one order may yet trade in one contract. `leads` is for the first order of a list."""

    contract: Contract
    account: str
    side: Side
    quantity: Decimal
    list_id: str = ""
    list_kind: str = ""
    leads: bool = False


def position_breaches(
    name: str,
    limit: Decimal,
    held: Mapping[str, Decimal],
    before: Sequence[Commitment],
    after: Sequence[Commitment],
    first: Side,
) -> Iterator[str]:
    """For one contract, whose orders would change from `before` to `after`.

    The limit holds for each account, and for their net. An order with no account may be in any.
    Where both sides would pass it, the side that is told of is `first`.
    """
    for side in dict.fromkeys([first, *Side]):
        for account in dict.fromkeys(each.account for each in after):
            was, will_be = (_at_most(_of(account, each), side) for each in (before, after))
            own = _towards(side, held.get(account, _ZERO) if account else sum(held.values(), _ZERO))
            if will_be <= was or own + will_be <= 0:
                continue
            net = _towards(side, sum(held.values(), _ZERO))
            reach = [(net, _at_most(after, side), ""), (own, will_be, f" in {account}")]
            for position, orders, where in reach:
                if position + orders > limit:
                    working = orders - (will_be - was)
                    yield (
                        f"{name} could reach {trimmed(_towards(side, position + orders))}{where}, "
                        f"past max_position {trimmed(limit)}: it is "
                        f"{trimmed(_towards(side, position))}, with {trimmed(working)} to {side} "
                        f"in working orders and {trimmed(will_be - was)} more in this"
                    )
                    return


def _towards(side: Side, quantity: Decimal) -> Decimal:
    return quantity if side is Side.BUY else -quantity


def _of(account: str, orders: Sequence[Commitment]) -> Sequence[Commitment]:
    return [each for each in orders if each.account in ("", account)] if account else orders


def _at_most(orders: Sequence[Commitment], side: Side) -> Decimal:
    """One order of an OCO trades. One that a list's first order places undoes that one first."""
    total, lists = _ZERO, dict[str, list[Commitment]]()
    for each in orders:
        if each.list_id:
            lists.setdefault(each.list_id, []).append(each)
        elif each.side is side:
            total += each.quantity
    for members in lists.values():
        sizes, kind = [each.quantity for each in members if each.side is side], members[0].list_kind
        opening = sum((x.quantity for x in members if x.leads and x.side is not side), _ZERO)
        if kind == ListKind.OCO:
            total += max(sizes, default=_ZERO)
        elif kind in list(ListKind):
            total += max(sum(sizes, _ZERO) - opening, _ZERO)
        else:
            total += sum(sizes, _ZERO)
    return total
