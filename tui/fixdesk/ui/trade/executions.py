"""What happened, in plain words, newest first."""

from collections import deque
from collections.abc import Hashable, Sequence

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.widgets import Input

from fixdesk.text import printable
from fixdesk.trading.narration import Happening, Tone
from fixdesk.ui.dialogs import TextDialog
from fixdesk.ui.hands import Hands
from fixdesk.ui.ink import Cells, Ink, cut
from fixdesk.ui.keys import bindings
from fixdesk.ui.rows import Rows
from fixdesk.ui.wire.dialogs import MessageDialog

_INKS = {Tone.QUIET: Ink.QUIET, Tone.PLAIN: Ink.PLAIN, Tone.TRADE: Ink.GOOD, Tone.TROUBLE: Ink.BAD}


def _words(happening: Happening) -> str:
    order = happening.order
    about = f"{order.label} {order.symbol}" if order else ""
    ids = f"{happening.cl_ord_id} {happening.order_id} {happening.exec_id}"
    return f"{about} {happening.what} {happening.detail} {ids}".lower()


class Stream(Rows[Happening]):
    BINDINGS = bindings("Executions")

    def __init__(self, hands: Hands) -> None:
        super().__init__("Executions", "stream")
        self.paused = False
        self._hands, self._all = hands, hands.desk.blotter.happenings
        self._wanted: list[str] = []
        self._matching = deque[Happening]()
        self._read = self._paused_at = 0

    def state(self) -> Hashable:
        return len(self._all), self.paused, tuple(self._wanted)

    def only(self, words: str) -> None:
        self._wanted, self._matching, self._read = words.lower().split(), deque(), 0
        self.go_to(0)

    def build(self) -> Sequence[Happening]:
        end, today = (
            self._paused_at if self.paused else len(self._all),
            self._hands.desk.ledger.today,
        )
        fresh = [
            each
            for each in self._all[self._read : end]
            if each.origin.day >= today and not each.is_copy
            if not self._wanted or all(word in _words(each) for word in self._wanted)
        ]
        if self.cursor and self._read:
            self.keep_cursor_on(self.cursor + len(fresh))
        self._read = end
        self._matching.extendleft(fresh)
        notes = [f"filter: {' '.join(self._wanted)}"] * bool(self._wanted)
        notes += [f"PAUSED, {len(self._all) - end} new"] * self.paused
        self.caption(printable(" · ".join(notes)))
        self.when_empty = (
            "Nothing matches the filter." if self._wanted else "Each report shows up here."
        )
        return self._matching

    def cells(self, row: Happening, width: int) -> Cells:
        time = f"{row.origin.at:%H:%M:%S.%f}"[: 12 if width > 90 else 8]
        ink, label = _INKS[row.tone], row.order.label if row.order else ""
        return [
            (f"{time} ", Ink.QUIET),
            (cut(label, 8).ljust(8 if width > 90 else 3), Ink.STRONG),
            (f" {row.what:<14} ", ink),
            (row.detail, Ink.QUIET if ink is Ink.QUIET else Ink.PLAIN),
        ]

    def on_blur(self) -> None:
        if self.screen.is_current and not self.paused:
            self.go_to(0)

    def action_pause(self) -> None:
        self.paused, self._paused_at = not self.paused, len(self._all)

    def action_filter(self) -> None:
        self.query_ancestor(Executions).open_filter()

    def action_open(self) -> None:
        if not (happening := self.selected):
            return
        desk, lead = self._hands.desk, f"{happening.what}: {happening.detail}".rstrip(": ")
        if message := desk.ledger.message_at(happening.origin.row):
            self.app.push_screen(MessageDialog(message, desk.profile.dictionary, printable(lead)))
        else:
            self.app.push_screen(
                TextDialog("A note of the desk's own", [(printable(lead), Ink.PLAIN)])
            )


class Executions(Vertical):
    BINDINGS = [Binding("escape", "drop_filter", show=False)]

    def __init__(self, hands: Hands) -> None:
        super().__init__(id="executions")
        self.stream = Stream(hands)
        self._filter = Input(placeholder="words to look for; Enter keeps, Esc drops", compact=True)
        self._filter.display = False

    def compose(self) -> ComposeResult:
        yield self.stream
        yield self._filter

    def tick(self) -> None:
        self.stream.tick()

    def open_filter(self) -> None:
        self._filter.display = True
        self._filter.focus()

    def on_input_changed(self, event: Input.Changed) -> None:
        self.stream.only(event.value)

    def on_input_submitted(self) -> None:
        self._filter.display = False
        self.stream.focus()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "drop_filter" or self._filter.has_focus or bool(self._filter.value)

    def action_drop_filter(self) -> None:
        self._filter.value = ""
        self.on_input_submitted()
