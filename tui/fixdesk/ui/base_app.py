"""What the desk, the start screen and the log viewer share: the user's theme and keys."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any, TypeVar

from textual import events
from textual.app import SystemCommand
from textual.screen import Screen

from fixdesk.errors import InputError
from fixdesk.ui.keys.keystrokes import OrderedKeysApp
from fixdesk.ui.keys.table import use_keymap
from fixdesk.ui.settings import Settings, load_settings, save_theme
from fixdesk.ui.themes import THEMES, textual_theme
from fixdesk.ui.widgets.styles import Style

Result = TypeVar("Result")

WIDE_COLUMNS = 120
# Textual cannot take a binding away, so it gets a key that no keyboard has.
_NO_KEY = "unbound"


class _MainScreen(Screen[object]):
    _was_shown = False

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        """The first time, each widget has only just been styled."""
        event.refresh_styles &= self._was_shown
        self._was_shown = True


class BaseApp(OrderedKeysApp[Result]):
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE_COLUMNS, "-wide")]

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or load_settings()
        # An empty NO_COLOR asks for nothing, but Textual would obey it.
        if os.environ.get("NO_COLOR") == "":
            del os.environ["NO_COLOR"]
        # Without its ANSI mode, Textual would answer NO_COLOR with shades of grey.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        has_few_colours = os.isatty(1) and self.console.color_system not in ("truecolor", "256")
        for name in THEMES:
            self.register_theme(textual_theme(name, sixteen=self.no_color or has_few_colours))
        self.theme = settings.theme
        use_keymap(settings.keymap)
        self._keymap_of_user = {
            id: ",".join("comma" if key == "," else key for key in keys) or _NO_KEY
            for id, keys in settings.keymap.items()
        }

    def get_default_screen(self) -> Screen[object]:
        """With its width's class from the start, which spares styling every widget again."""
        return _MainScreen(
            id="_default", classes="-narrow" if self.size.width < WIDE_COLUMNS else "-wide"
        )

    def on_load(self) -> None:
        self.set_keymap(self._keymap_of_user)

    def say(self, text: str, style: Style) -> None:
        """On the status line."""
        raise NotImplementedError

    def choose_theme(self, name: str) -> None:
        self.theme = name
        try:
            save_theme(name)
        except InputError as error:
            self.say(f"The theme is {name}, but only until you quit. {error}", Style.WARNING)
        else:
            unseen = " NO_COLOR is set, so it does not show." * self.no_color
            self.say(f"The theme is {name} from now on.{unseen}", Style.PLAIN)

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for name, scheme in THEMES.items():
            yield SystemCommand(f"theme {name}", scheme.summary, partial(self.choose_theme, name))
