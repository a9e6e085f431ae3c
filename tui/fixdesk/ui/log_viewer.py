"""The screen of `fixdesk log`."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.binding import Binding

from fixdesk.logs.dialects import Dialects
from fixdesk.logs.file_tape import FileTape
from fixdesk.ui.dialogs import TextDialog
from fixdesk.ui.footer import Footer
from fixdesk.ui.header import Notice
from fixdesk.ui.ink import Cells, Ink, fit
from fixdesk.ui.key_order import OrderedKeysApp
from fixdesk.ui.keys import KEYS, Key
from fixdesk.ui.wire.viewer import Viewer

_NEED_A_DESK = ("edit", "market_data")
_QUIT = Key("q", "quit", "Quit", "Quit")
_BACK = Key("escape", "back", "Back", "Back to the list; there, drop the filter")
_TERMS = (
    ("35=8  MsgType=Logon,Logout", "a value, by code or name"),
    ("35!=8  44>=10.5  58~margin", "not that value; a comparison; part of a value"),
    ("order:ID", "one order, through its amends and rejects"),
    ("since:14:30  until:2027-03-05", "in UTC"),
    ('margin  "no such order"', "any text"),
)


class LogApp(OrderedKeysApp):
    TITLE = "fixdesk log"
    CSS_PATH = ["desk.tcss", "wire/wire.tcss"]
    AUTO_FOCUS = "#messages"
    ENABLE_COMMAND_PALETTE = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]
    BINDINGS = [Binding("q,ctrl+c", "quit"), Binding("f1,question_mark", "help")]

    def __init__(
        self, tape: FileTape, names: Sequence[str], dialects: Dialects, query: str, *, follow: bool
    ) -> None:
        super().__init__()
        self._tape, self._names = tape, names
        self._heading, self._trouble = Notice(id="log-title"), Notice(id="log-trouble")
        self._status, self._footer = Notice(id="status"), Footer(id="footer")
        self.viewer = Viewer(tape, dialects, self._say, query=query, following=follow)

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._trouble, self.viewer, self._status, self._footer)

    def on_mount(self) -> None:
        self._heading.show([(" fixdesk log  ", Ink.STRONG), ("  ".join(self._names), Ink.PLAIN)])
        self.set_interval(0.1, self.tick)
        self.call_after_refresh(self.tick)

    def _say(self, text: str, ink: Ink) -> None:
        self._status.show([(text, ink)])

    def tick(self) -> None:
        if not (self.is_running and self._footer.is_attached):
            return
        self.viewer.tick()
        self._trouble.display = bool(trouble := self._tape.trouble)
        self._trouble.show([(trouble, Ink.WARNING)])
        keys = [_BACK, *_keys("Fields")] if self.viewer.fields.has_focus else _keys("Messages")
        pairs = [(key.shown, key.label) for key in keys if key.in_footer]
        self._footer.show_pairs(pairs, [("F1", "Help"), ("q", "Quit")])

    def action_help(self) -> None:
        if len(self.screen_stack) > 1:
            return
        cells: Cells = []
        for heading, rows, width in (
            ("Messages", _rows([*_keys("Messages"), _BACK, _QUIT]), 7),
            ("\nFields", _rows(_keys("Fields")), 7),
            ("\nFilter and search: all terms must match", _TERMS, 31),
        ):
            cells.append((f"{heading}\n", Ink.STRONG))
            for left, right in rows:
                cells += [(f" {fit(left, width)}", Ink.ACCENT), (f"{right}\n", Ink.PLAIN)]
        self.push_screen(TextDialog("Help", cells))


def _keys(section: str) -> list[Key]:
    return [key for key in KEYS[section] if key.action not in _NEED_A_DESK]


def _rows(keys: Sequence[Key]) -> list[tuple[str, str]]:
    return [(key.shown, key.help) for key in keys]
