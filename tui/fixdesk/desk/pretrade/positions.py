"""The pre-trade checks that look at positions: max_position, and that a close only closes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from fixdesk.errors import StoppedError
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import RequestKind
from fixdesk.orders.limits import Exposure
from fixdesk.orders.order import Order
from fixdesk.orders.position_limit import Commitment, position_breaches
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.positions import POSITION_ID
from fixdesk.venue.decode.terms import read_side, read_size
from fixdesk.venue.instrument_rules import rules_for, unnamed

_OPPOSITE = {Side.BUY: Side.SELL, Side.SELL: Side.BUY}
_THIS_LIST = "\x01"


class PositionMoved(StoppedError):
    """What a closing order was sized by no longer holds."""


class Outlook(NamedTuple):
    """Orders that count against the limit, and any that may have made room by the order's turn."""

    working: "Sequence[Order] | Planned"
    may_have_filled: "Sequence[Order] | Planned" = ()


class Piece(NamedTuple):
    """One order of a message, and the order that it amends."""

    message: Message
    exposure: Exposure
    amended: Order | None


class PositionLimit:
    """Where `outlook` gives None, what will be held is anybody's guess, and every order passes."""

    def __init__(
        self, profile: Profile, blotter: Blotter, outlook: Callable[[], Outlook | None] | None
    ) -> None:
        self._profile, self._blotter = profile, blotter
        self._outlook = outlook or (lambda: Outlook(blotter.open_orders()))

    @property
    def is_set(self) -> bool:
        own = (each.limits.max_position for each in self._profile.instruments)
        return bool(self._profile.limits.max_position or any(own))

    def breaches(self, whole: Message, pieces: Sequence[Piece], kind: str = "") -> Iterator[str]:
        """`kind` is that of a list whose message does not say."""
        if not (outlook := self._outlook()):
            return
        wanted = list(self._in_legs(self._wanted(whole, pieces, kind)))
        amended = [piece.amended for piece in pieces]
        contracts = dict.fromkeys(each.contract for each in wanted)

        @cache
        def matters(other: Contract) -> bool:
            is_a_spread = bool(self._profile.instruments[other.symbol].legs)
            return is_a_spread or any(self._is_same(each, other) for each in contracts)

        def counted(orders: Sequence[Order] | Planned, but: Sequence[object]) -> list[Commitment]:
            if isinstance(orders, Planned):
                return orders.near(contracts)
            return self.of_orders(x for x in orders if matters(x.contract) and x not in but)

        others = counted(outlook.working, amended)
        before = others + self.of_orders(filter(None, amended))
        filled = counted(outlook.may_have_filled, ())
        for contract in contracts:
            if not (limit := rules_for(self._profile, contract).limits.max_position):
                continue
            held = self._blotter.held_by_account(self._blotter.contracts.meant_by(contract))
            sides = {each.side for each in wanted}
            for each in self._in(contract, filled):
                if each.side not in sides:
                    sign = 1 if each.side is Side.BUY else -1
                    held[each.account] = held.get(each.account, 0) + sign * each.quantity
            change = (self._in(contract, before), self._in(contract, others + wanted))
            first = next(each.side for each in wanted if each.contract == contract)
            yield from position_breaches(contract.spelled_out, limit, held, *change, first)

    def _in(self, contract: Contract, orders: list[Commitment]) -> list[Commitment]:
        same = {x for x in {each.contract for each in orders} if self._is_same(contract, x)}
        return [each for each in orders if each.contract in same]

    def _is_same(self, contract: Contract, other: Contract) -> bool:
        contracts = self._blotter.contracts
        group = contracts.find(contracts.meant_by(contract))
        if group and (its_group := contracts.find(contracts.meant_by(other))):
            return its_group is group
        return unnamed(other).is_same(unnamed(contract))

    def keys_of(self, contract: Contract) -> list[object]:
        """Two contracts that are the same have one of these in common."""
        contracts, identity = self._blotter.contracts, contract.identity
        others = (identity.get(tag.SECURITY_ID), contracts.find(contracts.meant_by(contract)))
        return [identity.get(tag.SYMBOL), *filter(None, others)]

    def _wanted(self, whole: Message, pieces: Sequence[Piece], kind: str) -> Iterator[Commitment]:
        lists = self._profile.venue.orders.lists
        if lists:
            kind = lists.kind_of(whole.get(lists.tag), whole.integer(tag.NO_ORDERS)) or kind
        sized = [each for each in pieces if each.exposure.quantities or each.exposure.cash_amounts]
        for place, (message, exposure, amended) in enumerate(sized):
            contract = self._profile.instruments.contract_in(message)
            like = Commitment(
                contract, message.get(tag.ACCOUNT), Side.BUY, _size_of(exposure, amended)
            )
            if amended:
                like = self._as_part_of(amended, like.side, like.quantity)
            elif kind:
                like = replace(like, list_id=_THIS_LIST, list_kind=kind, leads=not place)
            yield from (replace(like, side=side) for side in exposure.sides)

    def _as_part_of(self, order: Order, side: Side, quantity: Decimal) -> Commitment:
        leads = self._blotter.lists.get(order.list_id, [None])[0] is order
        in_list = (order.list_id, order.list_kind, leads)
        return Commitment(order.contract, order.terms.account or "", side, quantity, *in_list)

    def of_orders(self, orders: Iterable[Order]) -> list[Commitment]:
        """An amend that is under way may be taken, and may be refused."""
        found = []
        for order in orders:
            amends = (each.sent.terms.quantity for each in order.unsettled(RequestKind.AMEND))
            size = max([order.leaves, *(each - order.filled for each in amends if each)])
            sides = [order.side] if order.side else list(Side)
            if _is_in_cash(order.contract, order.terms.currency or ""):
                size /= abs(order.terms.price or order.terms.stop or Decimal(1))
                sides = [_OPPOSITE[side] for side in sides]
            found += [self._as_part_of(order, side, size) for side in sides]
        return list(self._in_legs(found))

    def _in_legs(self, orders: Iterable[Commitment]) -> Iterator[Commitment]:
        """A spread's fills may be held under its own name, or under those of its legs."""
        instruments = self._profile.instruments
        for each in orders:
            yield each
            for leg in instruments[each.contract.symbol].legs:
                side = leg.side if each.side is Side.BUY else _OPPOSITE[leg.side]
                contract = instruments[leg.symbol].contract
                yield replace(
                    each, contract=contract, side=side, quantity=each.quantity * leg.ratio
                )


class Planned:
    """The orders before a basket's row, added up where the limit treats them alike.

    It is only for the check ahead. In its turn, each order is checked against the blotter itself.
    """

    def __init__(self, limit: PositionLimit, orders: Iterable[Order]) -> None:
        self._limit = limit
        self._sizes = defaultdict[Commitment, Decimal](Decimal)
        self._in_lists: list[Commitment] = []
        self._by_key = defaultdict[object, dict[Commitment, None]](dict)
        for order in orders:
            self.add(order)

    def add(self, order: Order) -> None:
        for each in self._limit.of_orders([order]):
            if each.list_id:
                self._in_lists.append(each)
                continue
            self._sizes[like := replace(each, quantity=Decimal(0))] += each.quantity
            for key in self._limit.keys_of(each.contract):
                self._by_key[key][like] = None

    def near(self, contracts: Iterable[Contract]) -> list[Commitment]:
        """All that are in these contracts, and perhaps a few more."""
        keys = (key for each in contracts for key in self._limit.keys_of(each))
        found = dict.fromkeys(like for key in keys for like in self._by_key.get(key, ()))
        return [*(replace(x, quantity=self._sizes[x]) for x in found), *self._in_lists]


def _is_in_cash(contract: Contract, currency: str) -> bool:
    is_second = bool(currency) and currency.upper() == contract.second_currency()
    return is_second and contract.is_currency_pair()


def _size_of(order: Exposure, amended: Order | None) -> Decimal:
    """What it can still trade, in the units of the position."""
    size = max(map(abs, order.quantities), default=Decimal(0)) - (amended.filled if amended else 0)
    if order.quantities and not order.is_sized_in_cash:
        return max(size, Decimal(0))
    facing = order.market.facing(order.sides[0])
    prices = [abs(each) for each in (*order.prices, facing.figure if facing else None) if each]
    if not prices and order.limits.max_position:
        raise StoppedError(
            f"max_position cannot be checked, as the size is an amount of money and {order.symbol} "
            "has no fresh price. Give the order a limit price, or set reference_price"
        )
    cash = size if order.quantities else max(order.cash_amounts) / order.multiplier
    return cash / min(prices, default=Decimal(1))


def require_the_opposite(
    profile: Profile, blotter: Blotter, message: Message, rest: Decimal
) -> None:
    """Of what the message's own account holds in the message's own contract, less `rest`."""
    contract, account = profile.instruments.contract_in(message), message.get(tag.ACCOUNT)
    name, held = blotter.contracts.name(contract), blotter.held_by_account(contract).get(account, 0)
    size = (read_size(message, tag.ORDER_QTY) or 0) + rest
    if _is_in_cash(contract, message.get(tag.CURRENCY)):
        raise StoppedError(f"Currency (15) would size this order in {contract.second_currency()}.")
    if profile.venue.orders.hedges and POSITION_ID in message:
        return  # It is sized by that one position, of which the venue has just told.
    if held != (size if read_side(message) is Side.SELL else -size):
        raise PositionMoved(f"the order is not the opposite of what is held in {name}.")


def require_a_close(profile: Profile, blotter: Blotter, message: Message, rest: Decimal) -> None:
    """As it leaves, when nothing else may still move the position."""
    require_the_opposite(profile, blotter, message, rest)
    name = blotter.contracts.name(profile.instruments.contract_in(message))
    account = message.get(tag.ACCOUNT)
    for order in blotter.open_orders():
        if order.symbol == name and (order.terms.account or "") in ("", account):
            raise PositionMoved(f"order {order.label} is {order.status} in {name}.")
    if why := blotter.contradictions().get(name):
        raise PositionMoved(f"{why}.")
