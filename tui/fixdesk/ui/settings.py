"""The user's `settings.toml`: the theme, and keys that each do one thing wherever pressed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from textual.binding import Binding
from textual.keys import Keys
from textual.widgets import Input

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import KeyPath, Table, TomlFile, editing
from fixdesk.ui.keys.table import (
    ANYWHERE,
    BY_ID,
    CONFIRM,
    FORM,
    KEYS,
    LOG_VIEWER,
    MESSAGE_FORM,
    NOT_ON_THE_DESK,
    START,
    TAP,
    VENUE_PANES,
    Keymap,
)
from fixdesk.ui.themes import read_theme


@dataclass(frozen=True)
class Settings:
    theme: str = "dark"
    keymap: Keymap = field(default_factory=dict)


_ON_THE_DESK = [name for name in KEYS if name not in NOT_ON_THE_DESK]
# Each row's sections are all listening at once.
_TOGETHER = [
    *((ANYWHERE, VENUE_PANES, name) for name in _ON_THE_DESK),
    *(("Certify", name) for name in ("Command bar", "Cases", "Checks", "Book")),
    (LOG_VIEWER, "Messages", "Fields"),
    (TAP, "Messages", "Fields"),
    (START, FORM),
    (MESSAGE_FORM,),
]
_WHILE_TYPING = {
    **dict.fromkeys((ANYWHERE, VENUE_PANES, "Certify", "Command bar"), "the command bar"),
    **{"Ticket": "the ticket", FORM: "the form", MESSAGE_FORM: "the form"},
}
_EDITING = {each.key for each in Binding.make_bindings(Input.BINDINGS)}
_FIXED = {
    **{"escape": "goes back", "ctrl+c": "copies"},
    **dict.fromkeys(("tab", "shift+tab"), "moves the focus"),
}
_IN_LISTS = ("up", "down", "pageup", "pagedown", "home", "end")
_NO_LISTS = ("Book", "Command bar", "Ticket", FORM)
# The other ctrl keys edit a line, or are characters that a pasted text may hold.
_CAN_CONFIRM = re.compile(r"((ctrl|shift)\+)*f\d+|ctrl\+[bgnoprsty]")
_SPARE_TO_CONFIRM = ("f12", "f10", "f11", "ctrl+g", *(f"shift+f{n}" for n in range(12, 0, -1)))
_NAMED = [key.value for key in Keys if re.fullmatch(r"[a-z][a-z0-9+]+", key.value)]
_KNOWN = [name for name in _NAMED if name != "return" and "escape" not in name] + ["escape"]
_ALIASES = {"esc": "escape", "return": "enter", "del": "delete", "pgup": "pageup"}
_ALIASES |= {"pgdn": "pagedown", " ": "space"}
# A terminal sends the same bytes for both.
_ARRIVES_AS = {"ctrl+i": "tab", "ctrl+m": "enter", "ctrl+h": "backspace", "ctrl+[": "escape"}


class _Written(Table):
    theme: str = Settings.theme
    keys: dict[str, Any] = {}


def load_settings() -> Settings:
    if not (path := paths.user_settings()).exists():
        return Settings()
    file = TomlFile(path)
    written = file.read(_Written)
    try:
        theme = read_theme(written.theme)
    except InputError as error:
        raise file.error(("theme",), str(error)) from None
    return Settings(theme, read_keymap(file, written.keys))


def save_theme(name: str) -> None:
    with editing(paths.user_settings()) as document:
        document["theme"] = name


def read_keymap(file: TomlFile, table: Mapping[str, object]) -> Keymap:
    """`table` is the file's [keys]."""
    keymap: dict[str, tuple[str, ...]] = {}
    places: dict[str, KeyPath] = {}
    for path, written in _entries(table, ("keys",)):
        id = ".".join(map(str, path[1:]))
        try:
            if id in keymap:
                raise InputError(f"{id} is bound twice. Keep one line.")
            keymap[id], places[id] = _keys_of(id, written), path
        except InputError as error:
            raise file.error(path, str(error)) from None
    keymap |= _given_way(keymap)
    if CONFIRM.id in keymap:
        for key in keymap[CONFIRM.id]:
            if other := _other_use(key, keymap):
                raise file.error(
                    places[CONFIRM.id],
                    f'"{key}" is {other}, and the key that confirms may do nothing else. '
                    "Pick another key.",
                )
    for id in reversed(places):
        if clash := _clash(id, keymap):
            raise file.error(places[id], clash)
    if CONFIRM.id not in keymap and _other_use(CONFIRM.usual, keymap):
        spare = [key for key in _SPARE_TO_CONFIRM if not _other_use(key, keymap)]
        keymap[CONFIRM.id] = tuple(spare[:1])
    return keymap


def _given_way(keymap: Keymap) -> Keymap:
    """What is left of the usual keys, for each newer action that the user has taken one from."""
    left: dict[str, tuple[str, ...]] = {}
    for sections in _TOGETHER:
        listening = [CONFIRM, *(key for section in sections for key in KEYS[section])]
        taken = {name for key in listening for name in keymap.get(key.id, ())}
        for key in listening:
            if key.gives_way and key.id not in keymap and taken & {*key.defaults}:
                left[key.id] = tuple(x for x in left.get(key.id, key.defaults) if x not in taken)
    return left


def _other_use(key: str, keymap: Keymap) -> str:
    """Going to the drop copy is harmless enough to share a key with confirming."""
    others = (each for each in BY_ID.values() if each.id not in (CONFIRM.id, "desk.drop_copy"))
    return next((each.id for each in others if key in keymap.get(each.id, each.defaults)), "")


def _entries(table: Mapping[str, object], above: KeyPath) -> Iterator[tuple[KeyPath, object]]:
    """TOML reads `book.buy` as a table in a table, and `"book.buy"` as one name."""
    for name, value in table.items():
        if isinstance(value, dict) and len(above) == 1:
            yield from _entries(value, (*above, name))
        else:
            yield (*above, name), value


def _keys_of(id: str, written: object) -> tuple[str, ...]:
    if id not in BY_ID:
        hint = did_you_mean(id, BY_ID, "The manual's reference/keys.md lists them.")
        raise InputError(f'there is no action "{id}".{hint}')
    names = written if isinstance(written, list) else [written]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{id} takes a key in quotes, such as "f10", a list, or [] for none.')
    keys = tuple(dict.fromkeys(read_key(str(name)) for name in names))
    if id == CONFIRM.id and not (keys and all(map(_CAN_CONFIRM.fullmatch, keys))):
        raise InputError(
            f'{id} needs a key that no typing or paste can press, such as "f12" or "ctrl+g".'
        )
    for key in keys:
        if key not in BY_ID[id].defaults and (reason := _why_taken(id, key)):
            raise InputError(f'{id} cannot have "{key}", which {reason}')
    return keys


def _why_taken(id: str, key: str) -> str:
    instead = 'Pick a function key or a ctrl key, such as "f10" or "ctrl+g".'
    if key in _FIXED:
        return f"{_FIXED[key]} everywhere. Pick another key."
    for section in (name for name, keys in KEYS.items() if any(each.id == id for each in keys)):
        if (field := _WHILE_TYPING.get(section)) and is_typed(key):
            return f"could then not be typed in {field}. {instead}"
        if field and key in _EDITING:
            return f"edits the text in {field}. {instead}"
        if key in _IN_LISTS and section not in _NO_LISTS:
            return "moves the cursor of a list. Pick another key."
    return "opens the marked row. Pick another key." if (key, id[:6]) == ("enter", "start.") else ""


def _clash(id: str, keymap: Keymap) -> str:
    """Where two actions share a key as a rule, the pane in focus has it."""
    for sections in _TOGETHER:
        listening = {key.id: key for section in sections for key in KEYS[section]}
        if not (own := listening.pop(id, None)):
            continue
        for other in listening.values():
            for key in set(keymap[id]) & set(keymap.get(other.id, other.defaults)):
                if not (key in own.defaults and key in other.defaults):
                    return (
                        f'"{key}" would be both {id} and {other.id}. Pick another key, or free '
                        f"this one with: {other.id} = []"
                    )
    return ""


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
