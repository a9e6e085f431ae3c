"""The user's `settings.toml`: the theme, and keys."""

from dataclasses import dataclass, field
from typing import Any

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.tomlfile import Table, TomlFile, editing
from fixdesk.ui.keys.keymap import read_keymap
from fixdesk.ui.keys.table import Keymap
from fixdesk.ui.themes import read_theme


@dataclass(frozen=True)
class Settings:
    theme: str = "dark"
    keymap: Keymap = field(default_factory=dict)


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
