"""Saving an instrument into a user's file, and keeping a venue's list between runs."""

from collections.abc import Mapping
from pathlib import Path

import tomlkit
from pydantic import TypeAdapter, ValidationError

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.profile.settings import SessionSettings
from fixdesk.text import plain
from fixdesk.tomlfile import editing
from fixdesk.venue.instruments import Instrument, Leg
from fixdesk.venue.security_list import Listed

_LIST_FILE = "security-list.json"
_KeptList = tuple[tuple[str, str, str], dict[str, Listed]]


def save_instrument(path: Path, instrument: Instrument) -> None:
    """Rewrite one `[instruments.X]` table, leaving the rest of the file as its user wrote it."""
    table = tomlkit.table()
    numbers = {"tick": instrument.tick, "reference_price": instrument.reference_price}
    if instrument.states_multiplier or instrument.multiplier != 1:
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
            instruments[instrument.symbol] = table


def _written(leg: Leg) -> str:
    symbol = tomlkit.string(leg.symbol).as_string()
    return f'{{ symbol = {symbol}, side = "{leg.side.value}", ratio = {plain(leg.ratio)} }}'


def save_security_list(
    folder: Path, session: SessionSettings, listed: Mapping[str, Listed]
) -> None:
    path = folder / _LIST_FILE
    content = TypeAdapter(_KeptList).dump_json((_whose(session), dict(listed)))
    try:
        paths.replace_file(path, content.decode())
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}.") from None


def saved_security_list(folder: Path, session: SessionSettings) -> dict[str, Listed]:
    """Only that session's own: at another broker, the same number is another instrument."""
    try:
        content = (folder / _LIST_FILE).read_bytes()
        whose, listed = TypeAdapter(_KeptList).validate_json(content)
    except (OSError, ValidationError):
        return {}
    return listed if whose == _whose(session) else {}


def _whose(session: SessionSettings) -> tuple[str, str, str]:
    return session.host, session.sender, session.target
