"""What happened, in plain words, newest first."""

from collections import deque
from collections.abc import Hashable, Sequence

from fixdesk.orders.narration import Activity, Tone
from fixdesk.text import printable
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.widgets.dialogs import TextDialog
from fixdesk.ui.widgets.rows import Filtered, Rows
from fixdesk.ui.widgets.styles import Cells, Style, cut
from fixdesk.ui.wire.tree import MessageDialog

_STYLES = {
    Tone.QUIET: Style.QUIET,
    Tone.PLAIN: Style.PLAIN,
    Tone.TRADE: Style.GOOD,
    Tone.TROUBLE: Style.BAD,
}


def _words(activity: Activity) -> str:
    order = activity.order
    about = f"{order.label} {order.symbol}" if order else ""
    ids = f"{activity.cl_ord_id} {activity.order_id} {activity.exec_id}"
    return f"{about} {activity.what} {activity.detail} {ids}".lower()


class Stream(Rows[Activity]):
    BINDINGS = bindings("Executions")

    def __init__(self, controller: Controller) -> None:
        super().__init__("Executions", "stream")
        self.paused = False
        self._controller, self._all = controller, controller.desk.blotter.activities
        self._wanted: list[str] = []
        self._matching = deque[Activity]()
        self._read = self._paused_at = 0

    def state(self) -> Hashable:
        return len(self._all), self.paused, tuple(self._wanted)

    def only(self, words: str) -> None:
        self._wanted, self._matching, self._read = words.lower().split(), deque(), 0
        self.go_to(0)

    def build(self) -> Sequence[Activity]:
        end, today = (
            self._paused_at if self.paused else len(self._all),
            self._controller.desk.today,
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

    def cells(self, row: Activity, width: int) -> Cells:
        time = f"{row.origin.at:%H:%M:%S.%f}"[: 12 if width > 90 else 8]
        style, label = _STYLES[row.tone], row.order.label if row.order else ""
        return [
            (f"{time} ", Style.QUIET),
            (cut(label, 8).ljust(8 if width > 90 else 3), Style.STRONG),
            (f" {row.what:<14} ", style),
            (row.detail, Style.QUIET if style is Style.QUIET else Style.PLAIN),
        ]

    def on_blur(self) -> None:
        if self.screen.is_current and not self.paused:
            self.go_to(0)

    def action_pause(self) -> None:
        self.paused, self._paused_at = not self.paused, len(self._all)

    def action_filter(self) -> None:
        self.query_ancestor(Filtered).open_filter()

    def action_open(self) -> None:
        if not (activity := self.selected):
            return
        desk, lead = self._controller.desk, f"{activity.what}: {activity.detail}".rstrip(": ")
        if message := desk.message_at(activity.origin.row):
            self.app.push_screen(MessageDialog(message, desk.profile, printable(lead)))
        else:
            self.app.push_screen(
                TextDialog("A note of the desk's own", [(printable(lead), Style.PLAIN)])
            )


class Executions(Filtered):
    def __init__(self, controller: Controller) -> None:
        self.stream = Stream(controller)
        super().__init__(self.stream, self.stream.only, id="executions")

    def tick(self) -> None:
        self.stream.tick()
