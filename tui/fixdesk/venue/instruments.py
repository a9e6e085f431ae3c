"""The user's names for instruments, and the tags that stand for each on the wire."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from functools import cached_property, lru_cache

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import is_same_value, read_timestamp
from fixdesk.lines.commands import Side
from fixdesk.orders.contract import IDENTITY_TAGS, Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.limits import Limits
from fixdesk.venue.security_list import SecurityList

# Standard tags that tell one instrument from another, beside Symbol.
IDENTIFYING_TAGS = frozenset({22, tag.SECURITY_ID, 65, 167, 200, 201, 202, 205, 206, 207, 461, 541})
SERIES_TAGS = (tag.MATURITY_MONTH_YEAR, tag.MATURITY_DATE, tag.PUT_OR_CALL, tag.STRIKE_PRICE)
_SENT_TAGS = IDENTIFYING_TAGS | {tag.SYMBOL}
_LEG_NAME = (600, 610, 612)
_ON_ITS_VALUE_DATE = "6"
_LATEST_SPOT = timedelta(days=7)
# Holidays can put spot off for longer, so SettlType (63) "regular" is believed for two weeks.
_REGULAR, _LATEST_REGULAR = "0", timedelta(days=14)
_ORDERS = (msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.NEW_LIST)
_NO_LIMITS = Limits()


@dataclass(frozen=True)
class Leg:
    """`side` is what buying the spread does in this leg."""

    symbol: str
    side: Side
    ratio: Decimal = Decimal(1)


def calendar_legs(near: str, far: str) -> tuple[Leg, Leg]:
    return Leg(near, Side.SELL), Leg(far, Side.BUY)


@dataclass(frozen=True)
class Instrument:
    symbol: str
    tags: tuple[Field, ...] = ()
    tick: Decimal | None = None
    reference_price: Decimal | None = None
    multiplier: Decimal = Decimal(1)
    legs: tuple[Leg, ...] = ()
    size: Decimal | None = None
    limits: Limits = _NO_LIMITS
    currency: str = ""
    stands_for: Contract | None = None  # where the user has not defined it
    states_multiplier: bool = False  # so that 1 is the user's word

    @cached_property
    def fields(self) -> dict[int, str]:
        return {tag.SYMBOL: self.symbol} | dict(self.tags)

    @cached_property
    def contract(self) -> Contract:
        values = tuple(self.fields.get(number, "") for number in IDENTITY_TAGS)
        return self.stands_for or _stated(values, self.symbol if self.tags else "", "")


class Instruments:
    """With `blocks`, a Symbol is only a root, and these tags tell its contracts apart.

    A venue may have thousands `listed`, so each is defined only once a line or a message names it.
    """

    def __init__(self) -> None:
        self.blocks: Mapping[str, Sequence[int]] = {}
        self.contracts = Contracts()
        self.listed = SecurityList({})
        self._by_symbol: dict[str, Instrument] = {}
        self._the_users: dict[str, Instrument] = {}
        self._definitions: dict[tuple[str, tuple[str, ...]], str] = {}

    def __iter__(self) -> Iterator[Instrument]:
        return iter(self._by_symbol.values())

    def __getitem__(self, symbol: str) -> Instrument:
        """A symbol that nobody defined names an instrument by itself, or spells out a contract."""
        if defined := self._defined(symbol):
            return defined
        if not (contract := self.contracts.named(symbol)):
            return Instrument(symbol)
        return replace(self.to_trade(contract), symbol=symbol)

    def to_trade(self, contract: Contract) -> Instrument:
        """As a new order must state it."""
        instrument = self.of(contract)
        if tag.SETTL_DATE in contract.identity and tag.SETTL_TYPE in dict(contract.tags):
            # By now its tenor may mean another day.
            tags = dict(instrument.tags) | {tag.SETTL_TYPE: _ON_ITS_VALUE_DATE}
            return replace(instrument, tags=tuple(tags.items()))
        return instrument

    def of(self, contract: Contract) -> Instrument:
        """With the contract's own tags, and the tick, multiplier and limits of its symbol."""
        root = self._defined(contract.symbol) or Instrument(contract.symbol)
        tags = {n: value for n, value in contract.tags if n in _SENT_TAGS or n in contract.identity}
        is_root = contract.is_same(root.contract)
        return replace(
            root,
            tags=tuple((dict(root.tags) | tags).items()),
            reference_price=root.reference_price if is_root else None,
            stands_for=contract,
        )

    def define(self, instrument: Instrument) -> None:
        self._the_users[instrument.symbol] = instrument
        self._put(instrument)
        self._definitions.clear()

    def take_list(self, listed: SecurityList) -> None:
        """In place of any earlier one."""
        names, self.listed = list(self._by_symbol), listed
        self._by_symbol.clear()
        self._definitions.clear()
        for instrument in self._the_users.values():
            self._put(instrument)
        for name in names:
            self._defined(name)

    def _defined(self, name: str) -> Instrument | None:
        if name not in self._by_symbol and name in self.listed.by_name:
            self._put(Instrument(name))
        return self._by_symbol.get(name)

    def _put(self, instrument: Instrument) -> None:
        """The list supplies what the user has not said, unless they mean another by its name."""
        listed = self.listed.by_name.get(instrument.symbol)
        if listed and set(instrument.tags) <= {*listed.tags}:
            is_stated = instrument.states_multiplier or instrument.multiplier != 1
            multiplier = instrument.multiplier if is_stated else listed.multiplier
            tick = instrument.tick or listed.tick
            instrument = replace(instrument, tags=listed.tags, tick=tick, multiplier=multiplier)
        defined = self._by_symbol[instrument.symbol] = replace(instrument, stands_for=None)
        self.contracts.define(defined.contract)

    def _define_those_listed_in(self, message: Message) -> None:
        by_id = self.listed.under(tag.SECURITY_ID, message.get(tag.SECURITY_ID))
        for name in by_id or self.listed.under(tag.SYMBOL, message.get(tag.SYMBOL)):
            if by_id or all(
                is_same_value(message.get(n), v) for n, v in self.listed.by_name[name].tags
            ):
                self._defined(name)

    def go_on_with(self, contracts: Contracts) -> None:
        """Those of a checkpoint, whose profile may have had other instruments."""
        contracts.inverse_symbols, self.contracts = self.contracts.inverse_symbols, contracts
        contracts.forget_definitions()
        for instrument in self:
            contracts.define(instrument.contract)

    def definitions_under(self, wire_symbol: str, series: tuple[str, ...] = ()) -> str:
        """All that decides the name of a contract with this Symbol, for comparing.

        `series` has its values of `SERIES_TAGS`. A definition with another value cannot name it.
        """
        if (key := (wire_symbol, series)) not in self._definitions:
            own = (
                x
                for x in self._the_users.values()
                if is_same_value(x.fields[tag.SYMBOL], wire_symbol)
            )
            listed = self.listed.under(tag.SYMBOL, wire_symbol)
            defined = [(each.symbol, each.tags) for each in own]
            defined += [(name, self.listed.by_name[name].tags) for name in listed]
            stated = dict(zip(SERIES_TAGS, series, strict=False))
            self._definitions[key] = repr(
                [
                    (name, tags)
                    for name, tags in defined
                    if tags
                    and all(is_same_value(stated.get(n) or value, value) for n, value in tags)
                ]
            )
        return self._definitions[key]

    def contract_in(self, message: Message, traded: Contracts | None = None) -> Contract:
        """`traded` are those of a log, which are not the profile's own."""
        legs = _legs_in(message) if tag.NO_LEGS in message else ""
        contract = _stated(message.pick(IDENTITY_TAGS), self._name_in(message), legs)
        if tag.SETTL_DATE in message and message.type in _ORDERS:
            return self.forward_in(message, contract, traded or self.contracts) or contract
        return contract

    def forward_in(
        self, message: Message, contract: Contract, traded: Contracts | None = None
    ) -> Contract | None:
        """One that is stated by SettlDate alone: too late for spot, or that of one in `traded`."""
        if not self.may_be_a_forward(contract):
            return None
        tags = dict(contract.tags) | {tag.SETTL_TYPE: _ON_ITS_VALUE_DATE}
        forward = _stated(
            tuple(tags.get(n, "") for n in IDENTITY_TAGS), contract.name, contract.legs
        )
        sent = read_timestamp(message.get(tag.TRANSACT_TIME) or message.get(tag.SENDING_TIME))
        due = read_timestamp(f"{tags[tag.SETTL_DATE]}-00:00:00")
        latest = _LATEST_REGULAR if message.get(tag.SETTL_TYPE) == _REGULAR else _LATEST_SPOT
        is_later = sent and due and due - sent > latest
        return forward if is_later or (traded and traded.has_met(forward)) else None

    def may_be_a_forward(self, contract: Contract) -> bool:
        """A currency pair with a value date, of which nothing else says whether it is spot."""
        named, identity = self._by_symbol.get(contract.name), contract.identity
        is_dated = tag.SETTL_DATE in identity or (named and tag.SETTL_DATE in named.fields)
        is_told = is_dated or identity.get(tag.SECURITY_TYPE) == "FXSPOT"
        return tag.SETTL_DATE in dict(contract.tags) and not is_told and contract.is_currency_pair()

    def symbol_in(self, message: Message) -> str:
        """The user's name for the instrument that a message is about."""
        if name := self._name_in(message):
            return name
        if message.get(tag.SECURITY_TYPE) in self.blocks:
            return self.contract_in(message).spelled_out
        return message.get(tag.SYMBOL) or message.get(tag.SECURITY_ID)

    def meet(self, leg: Message) -> str:
        """As `symbol_in`, and the name can then be used in a line."""
        self.contracts.meet(self.contract_in(leg))
        return self.symbol_in(leg)

    def _name_in(self, message: Message) -> str:
        if self.listed.by_name:
            self._define_those_listed_in(message)
        matching = [
            instrument
            for instrument in self._by_symbol.values()
            if instrument.tags and _matches(instrument, message)
        ]
        if matching:
            return max(matching, key=lambda instrument: len(instrument.tags)).symbol
        if message.get(tag.SECURITY_TYPE) not in self.blocks:
            return ""
        alike = [each for each in self if each.tags and _matches_loosely(each, message)]
        if len({each.contract._replace(name="").key for each in alike}) == 1:
            return alike[0].symbol
        return ""


@lru_cache(maxsize=4096)
def _stated(values: tuple[str, ...], name: str, legs: str) -> Contract:
    tags = zip(IDENTITY_TAGS, values, strict=True)
    return Contract(tuple(pair for pair in tags if pair[1]), name, legs)


def _legs_in(message: Message) -> str:
    legs = (" ".join(filter(None, leg.pick(_LEG_NAME))) for leg in message.entries(tag.NO_LEGS))
    return "/".join(sorted(filter(None, legs)))


def _matches_loosely(instrument: Instrument, message: Message) -> bool:
    """A report may leave out the day of expiry, and tags that name nothing."""
    naming = {tag.SYMBOL, *IDENTIFYING_TAGS} - {tag.MATURITY_DAY}
    return all(
        is_same_value(message.get(number), value)
        or (number == tag.MATURITY_DAY and message.get(number).lstrip("0") == value.lstrip("0"))
        for number, value in instrument.fields.items()
        if number in naming or (number == tag.MATURITY_DAY and number in message)
    )


def _matches(instrument: Instrument, message: Message) -> bool:
    for number, value in instrument.fields.items():
        if not is_same_value(message.get(number), value):
            return False
    return True
