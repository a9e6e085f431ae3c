"""The user's names for instruments, and the tags that stand for each on the wire."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.fix.values import lenient_decimal
from fixdesk.text import plain
from fixdesk.tomlfile import FORMAT, read_text
from fixdesk.trading.commands import Side

SECURITY_ID = 48
# Standard tags that tell one instrument from another, beside Symbol.
IDENTIFYING_TAGS = frozenset({22, SECURITY_ID, 65, 167, 200, 201, 202, 205, 206, 207, 461, 541})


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

    @property
    def fields(self) -> dict[int, str]:
        return {tag.SYMBOL: self.symbol} | dict(self.tags)


class Instruments:
    def __init__(self) -> None:
        self._by_symbol: dict[str, Instrument] = {}

    def __iter__(self) -> Iterator[Instrument]:
        return iter(self._by_symbol.values())

    def __getitem__(self, symbol: str) -> Instrument:
        """A symbol that nobody defined names an instrument by itself."""
        return self._by_symbol.get(symbol) or Instrument(symbol)

    def define(self, instrument: Instrument) -> None:
        self._by_symbol[instrument.symbol] = instrument

    def symbol_in(self, message: Message) -> str:
        """The user's name for the instrument that a message is about."""
        matching = [
            instrument
            for instrument in self._by_symbol.values()
            if instrument.tags and _matches(instrument, message)
        ]
        if matching:
            return max(matching, key=lambda instrument: len(instrument.tags)).symbol
        return message.get(tag.SYMBOL) or message.get(SECURITY_ID)


def _matches(instrument: Instrument, message: Message) -> bool:
    return all(_same(message.get(number), value) for number, value in instrument.fields.items())


def _same(one: str, other: str) -> bool:
    if one == other:
        return True
    number = lenient_decimal(one) if "." in one + other else None
    return number is not None and number == lenient_decimal(other)


def save_instrument(path: Path, instrument: Instrument) -> None:
    """Rewrite one `[instruments.X]` table, leaving the rest of the file as its user wrote it."""
    table = tomlkit.table()
    numbers = {"tick": instrument.tick, "reference_price": instrument.reference_price}
    if instrument.multiplier != 1:
        numbers["multiplier"] = instrument.multiplier
    for key, number in numbers.items():
        if number is not None:
            table[key] = tomlkit.value(plain(number))
    if instrument.tags:
        tags = tomlkit.inline_table()
        tags.update({str(number): value for number, value in instrument.tags})
        table["tags"] = tags
    if instrument.legs:
        table["legs"] = tomlkit.value(f"[{', '.join(map(_written, instrument.legs))}]")
    try:
        document = tomlkit.parse(read_text(path) if path.exists() else f"format = {FORMAT}\n")
        instruments = document.setdefault("instruments", tomlkit.table(is_super_table=True))
        instruments[instrument.symbol] = table
        _replace_file(path.resolve(), tomlkit.dumps(document))
    except (OSError, TOMLKitError, ValueError) as error:
        raise InputError(f"{path}: cannot save the instrument there: {error}") from None


def _written(leg: Leg) -> str:
    symbol = tomlkit.string(leg.symbol).as_string()
    return f'{{ symbol = {symbol}, side = "{leg.side.value}", ratio = {plain(leg.ratio)} }}'


def _replace_file(path: Path, text: str) -> None:
    paths.make_private(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.touch(mode=path.stat().st_mode & 0o777 if path.exists() else 0o600)
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)
