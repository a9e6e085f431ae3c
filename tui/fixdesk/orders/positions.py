"""Positions at average cost, for each contract and account."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from fixdesk.lines.commands import Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts, Group
from fixdesk.orders.fills import Fill
from fixdesk.orders.value import value

_BUY = Side.BUY


@value
class Trade:
    price: Decimal
    at: datetime
    quantity: Decimal | None = None


@dataclass
class Position:
    """`average_price` is None when flat, or when some of what is held has no known price."""

    quantity: Decimal = Decimal(0)
    average_price: Decimal | None = None
    last_trade: Trade | None = None

    def add(self, side: Side, size: Decimal, price: Decimal | None) -> None:
        before, average = self.quantity, self.average_price
        after = self.quantity = before + size if side is _BUY else before - size
        if not after:
            self.average_price = None
        elif not before or before.is_signed() != after.is_signed():
            self.average_price = price
        elif (after < before) if after.is_signed() else (after > before):
            if price is None or average is None:
                self.average_price = None
            else:
                self.average_price = (abs(before) * average + size * price) / abs(after)


@value
class Holding:
    """One account's position in one contract. `doubt` says why it may be wrong, if it may."""

    symbol: str
    account: str
    quantity: Decimal
    average_price: Decimal | None
    doubt: str = ""


class Positions:
    """It takes fills as positions count them (`Fills.held`), in the order of their trading."""

    def __init__(self, contracts: Contracts) -> None:
        self.contracts = contracts
        self._accounts: dict[Group, dict[str, Position]] = {}

    def add(self, fill: Fill) -> None:
        if fill.side is None:
            return
        accounts = self._accounts.setdefault(self.contracts.group(fill.contract), {})
        position = accounts.get(fill.account) or accounts.setdefault(fill.account, Position())
        position.add(fill.side, fill.quantity, fill.price)
        if fill.price is not None:
            # A fill that is resent in the morning is no fresh price.
            at = min(fill.origin.at, fill.transacted or fill.origin.at)
            position.last_trade = Trade(fill.price, at, fill.quantity)

    def groups(self) -> list[Group]:
        return list(self._accounts)

    def start_again(self, group: Group, fills: Iterable[Fill]) -> None:
        self._accounts[group] = {}
        for fill in fills:
            self.add(fill)
        if not self._accounts[group]:
            del self._accounts[group]

    def plus(self, fills: list[Fill]) -> "Positions":
        """With these too, which leaves this one as it is."""
        if not fills:
            return self
        both = Positions(self.contracts)
        both._accounts = dict(self._accounts)
        for group in {self.contracts.group(fill.contract) for fill in fills} & set(self._accounts):
            both._accounts[group] = {name: replace(p) for name, p in self._accounts[group].items()}
        for fill in fills:
            both.add(fill)
        return both

    def of(self, contract: Contract) -> Position | None:
        """The net of all accounts."""
        group = self.contracts.find(contract)
        return _net(list(self._accounts[group].values())) if group in self._accounts else None

    def by_name(self) -> dict[str, Position]:
        """The net of all accounts."""
        return {name: _net(list(accounts.values())) for name, accounts in self._named().items()}

    def holdings(self, doubts: Mapping[str, str] | None = None) -> list[Holding]:
        """`doubts` are by the contract's name."""
        return [
            Holding(name, account, held.quantity, held.average_price, (doubts or {}).get(name, ""))
            for name, accounts in self._named().items()
            for account, held in sorted(accounts.items())
        ]

    def _named(self) -> dict[str, dict[str, Position]]:
        named: dict[str, dict[str, Position]] = {}
        for group, accounts in self._accounts.items():
            name = self.contracts.name_of(group)
            # A venue's own Symbol may read like the name of another contract.
            named[f"{name} ({len(named) + 1})" if name in named else name] = accounts
        return named


def _net(accounts: list[Position]) -> Position:
    """A long in one account and a short in another have no average in common."""
    if len(accounts) == 1:
        return accounts[0]
    net, held = Position(), [each for each in accounts if each.quantity]
    is_one_way = len({each.quantity.is_signed() for each in held}) == 1
    for each in held:
        side = Side.SELL if each.quantity.is_signed() else _BUY
        net.add(side, abs(each.quantity), each.average_price if is_one_way else None)
    trades = [each.last_trade for each in accounts if each.last_trade]
    net.last_trade = max(trades, key=lambda trade: trade.at, default=None)
    return net
