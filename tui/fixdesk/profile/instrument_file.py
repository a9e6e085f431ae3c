"""Saving an instrument into a user's file."""

import os
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.text import plain
from fixdesk.tomlfile import FORMAT, TomlFile
from fixdesk.venue.instruments import Instrument, Leg


def save_instrument(path: Path, instrument: Instrument) -> None:
    """Rewrite one `[instruments.X]` table, leaving the rest of the file as its user wrote it."""
    table = tomlkit.table()
    numbers = {"tick": instrument.tick, "reference_price": instrument.reference_price}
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
        document = tomlkit.parse(TomlFile(path).text if path.exists() else f"format = {FORMAT}\n")
        instruments = document.setdefault("instruments", tomlkit.table(is_super_table=True))
        if instrument.symbol in instruments:
            # Its limits and its size stay.
            instruments[instrument.symbol].update(table)
        else:
            if instrument.multiplier == 1:
                del table["multiplier"]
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
