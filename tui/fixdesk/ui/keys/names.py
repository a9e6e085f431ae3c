"""The names of keys: as a user writes them, and as the screen shows them."""

import re

from textual.keys import Keys

from fixdesk.errors import InputError
from fixdesk.text import did_you_mean

_NAMED = [key.value for key in Keys if re.fullmatch(r"[a-z][a-z0-9+]+", key.value)]
_KNOWN = [name for name in _NAMED if name != "return" and "escape" not in name] + ["escape"]
_ALIASES = {"esc": "escape", "return": "enter", "del": "delete", "pgup": "pageup"}
_ALIASES |= {"pgdn": "pagedown", " ": "space"}
# A terminal sends the same bytes for both.
_ARRIVES_AS = {"ctrl+i": "tab", "ctrl+m": "enter", "ctrl+h": "backspace", "ctrl+[": "escape"}
_SPELLINGS = {
    **{"escape": "Esc", "pageup": "PgUp", "pagedown": "PgDn", "delete": "Del"},
    **{"up": "↑", "down": "↓", "left": "←", "right": "→"},
}


def read_key(written: str) -> str:
    """The one name that a key has here: its character, or a name such as `ctrl+b`."""
    name = written if len(written) == 1 else written.lower().replace(" ", "")
    name = _ALIASES.get(name, name)
    if found := re.fullmatch(r"\^([a-z])", name):
        name = f"ctrl+{found[1]}"
    if found := re.fullmatch(r"shift\+([a-z])", name):
        name = found[1].upper()
    if name in _ARRIVES_AS:
        raise InputError(f'a terminal sends "{written}" as {_ARRIVES_AS[name]}. Pick another key.')
    if name in _KNOWN or (len(name) == 1 and name.isprintable()):
        return name
    listing = 'Write one character, or a name such as "f10", "ctrl+b" or "pageup".'
    # The nearest name to alt+b is no help, as no alt key is offered.
    hint = f" {listing}" if "alt+" in name else did_you_mean(name, _KNOWN, listing)
    raise InputError(f'"{written}" is not a key that can be bound.{hint}')


def is_typed(name: str) -> bool:
    return len(name) == 1 or name == "space"


def spelled(name: str, ctrl: str = "^") -> str:
    if len(name) == 1:
        return name
    *modifiers, key = name.split("+")
    lead = "".join(ctrl if each == "ctrl" else f"{each.title()}+" for each in modifiers)
    return lead + _SPELLINGS.get(key, key.title())
