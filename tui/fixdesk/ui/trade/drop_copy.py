"""What the drop copy session tells, apart from the desk's own orders."""

from collections.abc import Hashable, Sequence

from fixdesk.lines.commands import DROP_COPY, SessionAction
from fixdesk.orders.narration import Activity
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import DROP_COPY_PANE, bindings, key_of
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style
from fixdesk.ui.wire.tree import MessageDialog


class DropCopyPane(Rows[Activity]):
    BINDINGS = bindings(DROP_COPY_PANE)

    def __init__(self, controller: Controller) -> None:
        super().__init__(DROP_COPY_PANE, "drop-copy")
        self._controller, self._desk = controller, controller.desk
        self._link = controller.desk.links[DROP_COPY]
        self._copies = controller.desk.blotter.drop_copy.activities

    def state(self) -> Hashable:
        return len(self._copies), self._link.state, self._link.is_trying

    def build(self) -> Sequence[Activity]:
        self.caption(f"{self._link.state} · moves no position")
        key = key_of("drop_copy.switch")
        self.when_empty = (
            "Any order of the firm's shows up here. Send one to try."
            if self._link.is_trying
            else f'To log on, press {key} here or type "logon {DROP_COPY}".'
        )
        today = self._desk.today
        rows = [each for each in reversed(self._copies) if each.origin.day >= today]
        if self.cursor:
            self.cursor += len(rows) - len(self.rows)
        return rows

    def cells(self, row: Activity, width: int) -> Cells:
        """Whose order it is ends the line, and goes first here so that no cut can hide it."""
        what, _, whose = row.detail.rpartition(" [")
        time = f"{row.origin.at:%H:%M:%S} "
        return [
            (time, Style.QUIET),
            (f"{whose.removesuffix(']')}  ", Style.STRONG),
            (what, Style.PLAIN),
        ]

    def action_switch(self) -> None:
        self._controller.press(
            SessionAction("logout" if self._link.is_trying else "logon", DROP_COPY)
        )

    def action_open(self) -> None:
        if self.selected and (message := self._desk.message_at(self.selected.origin.row)):
            self.app.push_screen(MessageDialog(message, self._desk.profile))
