"""Positions at average cost, for each contract and account."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal

from fixdesk.lines.commands import Side
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts, Group
from fixdesk.orders.events import Origin
from fixdesk.orders.fees import Fees, added_up, by_currency, charged
from fixdesk.orders.fills import Fill
from fixdesk.orders.positions.pnl import Mark, Pnl, Points, Pricing, PricingOf, in_money
from fixdesk.orders.value import value
from fixdesk.text import trimmed

_BUY = Side.BUY


@value
class Trade:
    price: Decimal
    at: datetime
    quantity: Decimal | None = None


@value
class Adjustment:
    """A position that was set by hand, as a change, so that a later bust still moves it.

    `unreported` is what only CumQty had told of by then, which the user's figure includes.
    """

    origin: Origin
    contract: Contract
    account: str
    unreported: Decimal
    change: Decimal
    price: Decimal | None


@dataclass
class Position:
    """`average_price` is None when flat, or when some of what is held has no known price.

    `realized` and `fees` are those of `day`, the last on which it traded. `fees_while_long` are
    those since it became long, or was set by hand, which was in `long_since_row`.
    """

    quantity: Decimal = Decimal(0)
    average_price: Decimal | None = None
    last_trade: Trade | None = None
    day: date | None = None
    realized: Decimal | None = Decimal(0)
    fees: Fees = ()
    earlier_days: Points | None = None
    multiplier: Decimal | None = None
    is_inverse: bool = False
    fees_while_long: Fees = ()
    long_since_row: int = field(default=0, compare=False)
    last_bought_in_row: int = field(default=0, compare=False)
    last_sold_in_row: int = field(default=0, compare=False)

    def add(self, side: Side, size: Decimal, price: Decimal | None) -> None:
        before, average = self.quantity, self.average_price
        if self.is_inverse and not price:
            price = None
        after = self.quantity = before + size if side is _BUY else before - size
        if before and size and before.is_signed() is (side is _BUY):
            if price is None or average is None or self.realized is None:
                self.realized = None
            else:
                closed = min(size, abs(before)).copy_sign(before)
                self.realized += closed * self._gain(average, price)
        if not after:
            self.average_price = None
        elif not before or before.is_signed() != after.is_signed():
            self.average_price = price
        elif (after < before) if after.is_signed() else (after > before):
            if price is None or average is None:
                self.average_price = None
            elif self.is_inverse:
                self.average_price = (
                    abs(after) * average * price / (abs(before) * price + size * average)
                )
            else:
                self.average_price = (abs(before) * average + size * price) / abs(after)

    def depends_on_the_time_of(self, fill: Fill) -> bool:
        """Whether its average cost does, for a fill that traded at any time since its `origin`."""
        is_buy = fill.side is _BUY
        opposed_in_row = self.last_sold_in_row if is_buy else self.last_bought_in_row
        ends_flat = self.quantity == (-fill.quantity if is_buy else fill.quantity)
        return opposed_in_row > fill.origin.row and not ends_flat

    def _gain(self, entry: Decimal, price: Decimal) -> Decimal:
        """Of one unit that is held long."""
        return (price - entry) / (price * entry) if self.is_inverse else price - entry

    def adjust(self, by_hand: Adjustment) -> None:
        """Only closing at a price realizes anything. What is left of a position keeps its cost."""
        if by_hand.unreported:
            self.add(_side_of(by_hand.unreported), abs(by_hand.unreported), None)
        self.fees_while_long, self.long_since_row = (), by_hand.origin.row
        before, change, price = self.quantity, by_hand.change, by_hand.price
        if price is not None and not before + change:
            self.add(_side_of(change), abs(change), price)
            return
        self.quantity += change
        is_what_is_left = before and 0 < self.quantity / before <= 1
        if price is not None or not is_what_is_left:
            self.average_price = (price or None) if self.is_inverse else price

    def start_day(self, day: date) -> None:
        if self.day is None:
            self.day = day
        elif day > self.day:
            self.earlier_days = self.made()
            self.day, self.realized, self.fees = day, Decimal(0), ()

    def made(self) -> Points:
        latest = Points(self.realized, self.fees)
        return self.earlier_days + latest if self.earlier_days else latest

    def open_points(self, mark: Mark | None) -> Decimal | None:
        if not self.quantity:
            return Decimal(0)
        if mark is None or self.average_price is None or (self.is_inverse and not mark.price):
            return None
        return self._gain(self.average_price, mark.price) * self.quantity


@value
class Holding:
    """One account's position in one contract. `doubt` says why it may be wrong, if it may.

    `pnl` covers the whole journal. `today` is the same object, unless it traded on earlier days.
    `paid_in_fees` is the part of `quantity` that the venue has kept, and `further_fees` says why it
    may have kept more.
    """

    symbol: str
    account: str
    quantity: Decimal
    average_price: Decimal | None
    doubt: str = ""
    contract: Contract = Contract()
    traded_today: bool = False
    mark: Mark | None = None
    pnl: Pnl | None = None
    today: Pnl | None = None
    paid_in_fees: Decimal = Decimal(0)
    further_fees: str = ""


class Positions:
    """It takes fills as positions count them (`Fills.held`), in the order of their trading."""

    def __init__(self, contracts: Contracts) -> None:
        self.contracts = contracts
        self._accounts: dict[Group, dict[str, Position]] = {}

    def add(self, fill: Fill) -> None:
        if fill.side is None:
            return
        position = self.held(fill.contract, fill.account)
        if position.day != fill.origin.day:
            position.start_day(fill.origin.day)
        if position.quantity <= 0:
            position.long_since_row = fill.origin.row
        position.add(fill.side, fill.quantity, fill.price)
        if fill.side is _BUY:
            position.last_bought_in_row = max(position.last_bought_in_row, fill.origin.row)
        else:
            position.last_sold_in_row = max(position.last_sold_in_row, fill.origin.row)
        if position.fees_while_long and position.quantity <= 0:
            position.fees_while_long = ()
        if fill.fees:
            fees = charged(fill.fees, fill.quantity, fill.price)
            position.fees = added_up(position.fees + fees)
            if position.quantity > 0:
                position.fees_while_long = added_up(position.fees_while_long + fees)
        if fill.multiplier:
            position.multiplier = fill.multiplier
        if fill.price is not None:
            # A fill that is resent in the morning is no fresh price.
            at = min(fill.origin.at, fill.transacted or fill.origin.at)
            position.last_trade = Trade(fill.price, at, fill.quantity)

    def adjust(self, by_hand: Adjustment) -> None:
        position = self.held(by_hand.contract, by_hand.account)
        position.start_day(by_hand.origin.day)
        position.adjust(by_hand)

    def last_traded(self) -> list[tuple[Contract, date]]:
        return [
            (group.contract, max(each.day or date.min for each in accounts.values()))
            for group, accounts in self._accounts.items()
        ]

    def held(self, contract: Contract, account: str) -> Position:
        """From now on it has a row."""
        accounts = self._accounts.setdefault(self.contracts.group(contract), {})
        if account not in accounts:
            accounts[account] = Position(is_inverse=self.contracts.is_inverse(contract))
        return accounts[account]

    def groups(self) -> list[Group]:
        return list(self._accounts)

    def start_again(self, group: Group, entries: Iterable[Fill | Adjustment]) -> None:
        self._accounts[group] = {}
        for entry in entries:
            if isinstance(entry, Fill):
                self.add(entry)
            else:
                self.adjust(entry)
        if not self._accounts[group]:
            del self._accounts[group]

    def plus(self, fills: list[Fill]) -> "Positions":
        """With these too, which traded at times unknown. It leaves this one as it is."""
        if not fills:
            return self
        both = Positions(self.contracts)
        both._accounts = dict(self._accounts)
        for group in {self.contracts.group(fill.contract) for fill in fills} & set(self._accounts):
            both._accounts[group] = {name: replace(p) for name, p in self._accounts[group].items()}
        for fill in fills:
            held = both.held(fill.contract, fill.account)
            last_trade = held.last_trade
            both.add(replace(fill, price=None) if held.depends_on_the_time_of(fill) else fill)
            held.last_trade = last_trade
        return both

    def of(self, contract: Contract) -> Position | None:
        """The net of all accounts."""
        accounts = self.accounts_in(contract)
        return _net(list(accounts.values())) if accounts else None

    def accounts_in(self, contract: Contract) -> Mapping[str, Position]:
        group = self.contracts.find(contract)
        return self._accounts.get(group, {}) if group else {}

    def by_name(self) -> dict[str, Position]:
        """The net of all accounts."""
        return {name: _net(list(self._accounts[g].values())) for name, g in self._named().items()}

    def holdings(
        self,
        doubts: Mapping[str, str] | None = None,
        pricing_of: PricingOf | None = None,
        today: date | None = None,
        fees_doubted_on: Mapping[str, date] | None = None,
    ) -> list[Holding]:
        """`doubts` are by the contract's name. With `pricing_of`, each has its profit and loss."""
        holdings = []
        for name, group in self._named().items():
            contract, doubt = group.contract, (doubts or {}).get(name, "")
            pricing = pricing_of(contract) if pricing_of else None
            doubted_on = (fees_doubted_on or {}).get(name)
            for account, held in sorted(self._accounts[group].items()):
                figures = (held.quantity, held.average_price, doubt)
                row = Holding(name, account, *figures, contract, held.day == today)
                row = _valued(row, held, pricing, today, doubted_on) if pricing else row
                if pricing_of and pricing and pricing.fee_coin and held.quantity > 0:
                    elsewhere = self._paid_elsewhere(held, account, pricing.fee_coin, pricing_of)
                    row = _less_its_fees(row, held.fees_while_long, pricing.fee_coin, elsewhere)
                holdings.append(row)
        return holdings

    def _paid_elsewhere(
        self, held: Position, account: str, coin: str, pricing_of: PricingOf
    ) -> Decimal:
        """At most, by pairs that have traded since. A pair of that coin pays out of its own."""
        paid = Decimal(0)
        for group, accounts in self._accounts.items():
            other = accounts.get(account, Position())
            if max(other.last_bought_in_row, other.last_sold_in_row) > held.long_since_row:
                fee = by_currency(other.made().fees, None, "").get(coin)
                if fee and coin not in ((its := pricing_of(group.contract)).fee_coin, its.currency):
                    paid += fee
        return paid

    def _named(self) -> dict[str, Group]:
        named: dict[str, Group] = {}
        for group in self._accounts:
            name = self.contracts.name_of(group)
            # A venue's own Symbol may read like the name of another contract.
            named[f"{name} ({len(named) + 1})" if name in named else name] = group
        return named


def _side_of(change: Decimal) -> Side:
    return Side.SELL if change.is_signed() else _BUY


def _valued(
    row: Holding, held: Position, pricing: Pricing, today: date | None, fees_doubted_on: date | None
) -> Holding:
    held = replace(held)
    if today:
        held.start_day(today)
    rest = (held.open_points(pricing.mark), pricing, held.multiplier)
    pnl = todays = in_money(held.made(), *rest, fees_doubted_on is not None)
    if held.earlier_days:
        todays = in_money(Points(held.realized, held.fees), *rest, fees_doubted_on == held.day)
    return replace(row, mark=pricing.mark, pnl=pnl, today=todays)


def _less_its_fees(row: Holding, fees: Fees, coin: str, elsewhere: Decimal) -> Holding:
    sums = by_currency(fees, None, coin)
    known = by_currency(tuple(each for each in fees if each.figure is not None), None, "")
    paid = min(max(known.get(coin) or Decimal(0), Decimal(0)), row.quantity)
    further = ["some fees are unknown, and may have come out of it"] * (sums.get(coin, 0) is None)
    if elsewhere > 0:
        further.append(f"fees on other pairs may have taken up to {trimmed(elsewhere)} {coin}")
    left = f"{'at most ' * bool(further)}{trimmed(row.quantity - paid)}"
    taken = [f"fees took {trimmed(paid)} {coin} of it, which leaves {left}"] * bool(paid)
    doubt = "; ".join(filter(None, (row.doubt, *taken, *further)))
    return replace(row, paid_in_fees=paid, further_fees="; ".join(further), doubt=doubt)


def fees_of(fill: Fill, pricing: Pricing) -> dict[str, Decimal | None]:
    """By currency, where "" is unknown. Empty if the venue reported none."""
    multiplier = pricing.multiplier_with(fill.multiplier)
    return by_currency(charged(fill.fees, fill.quantity, fill.price), multiplier, pricing.currency)


def _net(accounts: list[Position]) -> Position:
    """A long in one account and a short in another have no average in common."""
    if len(accounts) == 1:
        return accounts[0]
    net = Position(is_inverse=accounts[0].is_inverse)
    held = [each for each in accounts if each.quantity]
    is_one_way = len({each.quantity.is_signed() for each in held}) == 1
    for each in held:
        net.add(
            _side_of(each.quantity), abs(each.quantity), each.average_price if is_one_way else None
        )
    trades = [each.last_trade for each in accounts if each.last_trade]
    net.last_trade = max(trades, key=lambda trade: trade.at, default=None)
    return net
