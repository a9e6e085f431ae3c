"""The screen of `fixdesk log`."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from textual.app import ComposeResult, SystemCommand
from textual.screen import Screen

from fixdesk.logs.browse.store import Store
from fixdesk.logs.read.dialects import Dialects
from fixdesk.ui.base_app import BaseApp
from fixdesk.ui.keys.table import KEYS, LOG_VIEWER, Key, bindings, labelled
from fixdesk.ui.widgets.key_help import KEY_WIDTH, Footer, help_of, key_command, key_rows, row
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import Style
from fixdesk.ui.wire.viewer import Viewer

_NEED_A_DESK = ("edit", "market_data")
_NONE_FOUND = (
    " No FIX message is in this log. One starts with 8=FIX.\n"
    " Open another log, or add --follow to wait for this one to grow."
)
_AWAITED = " No FIX message yet. Each shows here as soon as it is written."
_TERMS = (
    ("35=8  MsgType=Logon,Logout", "a value, by code or name"),
    ("35!=8  44>=10.5  58~margin", "not that value; a comparison; part of a value"),
    ("order:ID", "one order, through its amends and rejects"),
    ("since:14:30  until:2027-03-05", "in UTC"),
    ("invalid  garbled  resent", "messages with that mark"),
    ('margin  "no such order"', "any text"),
)


class LogApp(BaseApp[None]):
    TITLE = "fixdesk log"
    CSS_PATH = ["desk.tcss", "wire/wire.tcss"]
    AUTO_FOCUS = "#messages"
    BINDINGS = bindings(LOG_VIEWER)

    def __init__(
        self,
        store: Store,
        names: Sequence[str],
        dialects: Dialects,
        query: str,
        *,
        follow: bool,
    ) -> None:
        super().__init__()
        self._store, self._names = store, names
        self._heading, self._trouble = Notice(id="log-title"), Notice(id="log-trouble")
        self._status, self._footer = Notice(id="status"), Footer(id="footer")
        self.viewer = Viewer(store, dialects, self.say, query=query, following=follow)
        self.viewer.messages.with_no_messages = _AWAITED if follow else _NONE_FOUND

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._trouble, self.viewer, self._status, self._footer)

    def on_mount(self) -> None:
        self._heading.show(
            [(" fixdesk log  ", Style.STRONG), ("  ".join(self._names), Style.PLAIN)]
        )
        self.set_interval(0.1, self.tick)
        self.call_after_refresh(self.tick)

    def say(self, text: str, style: Style) -> None:
        self._status.show([(text, style)])

    def tick(self) -> None:
        if not (self.is_running and self._footer.is_attached):
            return
        self.viewer.tick()
        self._trouble.display = bool(trouble := self._store.trouble)
        self._trouble.show([(trouble, Style.WARNING)])
        in_fields = self.viewer.fields.has_focus
        keys = _keys("Fields" if in_fields else "Messages")
        pairs = [("Esc", "Back")] * in_fields + labelled(key for key in keys if key.in_footer)
        self._footer.show_pairs(pairs, labelled(key for key in KEYS[LOG_VIEWER] if key.in_footer))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("help", "command_palette") or len(self.screen_stack) == 1

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in _keys("Messages"):
            yield key_command(key, partial(self.run_action, key.action, self.viewer))
        yield from super().get_system_commands(screen)

    def action_help(self) -> None:
        cells = key_rows("Messages", _keys("Messages"))
        cells += row("Esc", "Back to the list; there, drop the filter", KEY_WIDTH)
        cells += key_rows(LOG_VIEWER, KEYS[LOG_VIEWER]) + key_rows("Fields", _keys("Fields"))
        cells.append(("\nFilter and search: all terms must match\n", Style.STRONG))
        for example, meaning in _TERMS:
            cells += row(example, meaning, 31)
        self.push_screen(help_of(cells))


def _keys(section: str) -> list[Key]:
    return [key for key in KEYS[section] if key.action not in _NEED_A_DESK]
