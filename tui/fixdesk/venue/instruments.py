"""The user's names for instruments, and the tags that stand for each on the wire."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache

from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import lenient_decimal
from fixdesk.text import trimmed
from fixdesk.trading.commands import Side
from fixdesk.trading.contract import IDENTITY_TAGS, NO_LEGS, Contract
from fixdesk.trading.limits import Limits

SECURITY_ID, SECURITY_TYPE, PUT_OR_CALL, STRIKE, MATURITY_DAY = 48, 167, 201, 202, 205
EXERCISE_STYLE, CORPORATE_ACTION = 1194, 206
# Standard tags that tell one instrument from another, beside Symbol.
IDENTIFYING_TAGS = frozenset({22, SECURITY_ID, 65, 167, 200, 201, 202, 205, 206, 207, 461, 541})
_LEG_NAME = (600, 610, 612)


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
    limits: Limits = field(default_factory=Limits)

    @property
    def fields(self) -> dict[int, str]:
        return {tag.SYMBOL: self.symbol} | dict(self.tags)

    @property
    def contract(self) -> Contract:
        values = tuple(self.fields.get(number, "") for number in IDENTITY_TAGS)
        return _stated(values, self.symbol if self.tags else "", "")


@dataclass
class Acquaintance:
    """The contracts that were traded and never defined, and the names that they go by."""

    contracts: dict[str, Instrument] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)


class Instruments:
    """With `blocks`, a Symbol is only a root, and these tags tell its contracts apart."""

    def __init__(self) -> None:
        self.blocks: Mapping[str, Sequence[int]] = {}
        self._by_symbol: dict[str, Instrument] = {}
        self.met = Acquaintance()

    def __iter__(self) -> Iterator[Instrument]:
        return iter(self._by_symbol.values())

    def __getitem__(self, symbol: str) -> Instrument:
        """A symbol that nobody defined names an instrument by itself."""
        met = self.met.contracts.get(symbol)
        is_spelled_out = met and symbol != met.fields[tag.SYMBOL]
        return self._by_symbol.get(symbol) or (
            met if met and is_spelled_out else Instrument(symbol)
        )

    def as_met(self, symbol: str) -> Instrument:
        """With the tags that it had on the wire, even if it goes by its bare root."""
        met, own = self.met.contracts.get(symbol), self[symbol]
        return replace(own, tags=met.tags) if met and not own.tags else own

    def define(self, instrument: Instrument) -> None:
        self._by_symbol[instrument.symbol] = instrument

    def contract_in(self, message: Message) -> Contract:
        legs = _legs_in(message) if NO_LEGS in message else ""
        return _stated(message.pick(IDENTITY_TAGS), self._name_in(message), legs)

    def symbol_in(self, message: Message) -> str:
        """The user's name for the instrument that a message is about."""
        if name := self._name_in(message):
            return name
        if message.get(SECURITY_TYPE) not in self.blocks:
            return message.get(tag.SYMBOL) or message.get(SECURITY_ID)
        contract = _contract(message)
        return self.met.names.get(contract, contract)

    def _name_in(self, message: Message) -> str:
        matching = [
            instrument
            for instrument in self._by_symbol.values()
            if instrument.tags and _matches(instrument, message)
        ]
        if matching:
            return max(matching, key=lambda instrument: len(instrument.tags)).symbol
        if message.get(SECURITY_TYPE) not in self.blocks:
            return ""
        alike = [each for each in self if each.tags and _matches_loosely(each, message)]
        if len({_contract(Message(each.fields.items()), MATURITY_DAY) for each in alike}) == 1:
            return alike[0].symbol
        return ""

    def meet(self, message: Message, *, as_leg: bool = False) -> str:
        """As `symbol_in`, and it remembers a contract that nobody defined.

        The first one traded under a root goes by that root. Any other is spelled out, so that two
        expiries never net into one position.
        """
        name = self.symbol_in(message)
        if message.get(SECURITY_TYPE) not in self.blocks:
            return name
        if name in self.met.contracts or self[name].tags or not (root := message.get(tag.SYMBOL)):
            return name
        if not (as_leg or root in self.met.contracts or self[root].tags):
            self.met.names[name] = root
            name = root
        tags = [pair for pair in message.fields if pair[0] in {*IDENTIFYING_TAGS, tag.SYMBOL}]
        self.met.contracts[name] = replace(
            self[root], symbol=name, tags=tuple(dict(tags[::-1]).items())[::-1]
        )
        return name

    def names_only_root(self, message: Message) -> bool:
        if not self.blocks:
            return False
        block = self.blocks.get(message.get(SECURITY_TYPE), [SECURITY_TYPE])
        return not all(number in message for number in block)

    def rules_for(self, message: Message) -> Instrument:
        """Whose tick, multiplier and reference price hold: a contract's own, else its root's."""
        name = self.symbol_in(message)
        is_contract = self.blocks and name not in self._by_symbol
        return self[message.get(tag.SYMBOL) if is_contract else name]


@lru_cache(maxsize=4096)
def _stated(values: tuple[str, ...], name: str, legs: str) -> Contract:
    tags = zip(IDENTITY_TAGS, values, strict=True)
    return Contract(tuple(pair for pair in tags if pair[1]), name, legs)


def _legs_in(message: Message) -> str:
    legs = (" ".join(filter(None, leg.pick(_LEG_NAME))) for leg in message.entries(NO_LEGS))
    return "/".join(sorted(filter(None, legs)))


def _contract(message: Message, *also: int) -> str:
    """Such as FIB-202703, or ENI-202703-C-14."""
    strike = lenient_decimal(message.get(STRIKE)) if STRIKE in message else None
    right = {"0": "P", "1": "C"}.get(message.get(PUT_OR_CALL), message.get(PUT_OR_CALL))
    parts = [message.get(tag.SYMBOL), message.get(200), right, trimmed(strike) if strike else ""]
    return "-".join(filter(None, [*parts, *map(message.get, (CORPORATE_ACTION, *also))]))


def _matches_loosely(instrument: Instrument, message: Message) -> bool:
    """A report may leave out the day of expiry, and tags that name nothing."""
    naming = {tag.SYMBOL, *IDENTIFYING_TAGS} - {MATURITY_DAY}
    return all(
        _same(message.get(number), value)
        or (number == MATURITY_DAY and message.get(number).lstrip("0") == value.lstrip("0"))
        for number, value in instrument.fields.items()
        if number in naming or (number == MATURITY_DAY and number in message)
    )


def _matches(instrument: Instrument, message: Message) -> bool:
    return all(_same(message.get(number), value) for number, value in instrument.fields.items())


def _same(one: str, other: str) -> bool:
    if one == other:
        return True
    number = lenient_decimal(one) if "." in one + other else None
    return number is not None and number == lenient_decimal(other)
