"""Saving an instrument into a user's file."""

from pathlib import Path

import tomlkit

from fixdesk.text import plain
from fixdesk.tomlfile import editing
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
    with editing(path) as document:
        instruments = document.setdefault("instruments", tomlkit.table(is_super_table=True))
        if instrument.symbol in instruments:
            # Its limits and its size stay.
            instruments[instrument.symbol].update(table)
        else:
            if instrument.multiplier == 1:
                del table["multiplier"]
            instruments[instrument.symbol] = table


def _written(leg: Leg) -> str:
    symbol = tomlkit.string(leg.symbol).as_string()
    return f'{{ symbol = {symbol}, side = "{leg.side.value}", ratio = {plain(leg.ratio)} }}'
