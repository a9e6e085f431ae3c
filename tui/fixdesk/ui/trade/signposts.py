"""Beside the tabs: the way to the inbox and the drop copy, and what waits there."""

from textual.containers import Horizontal

from fixdesk.desk.desk import Desk
from fixdesk.lines.commands import DROP_COPY
from fixdesk.ui.completion import takes_proposals
from fixdesk.ui.header import Notice
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.styles import Ink


class Signpost(Notice):
    def point(self, words: str) -> None:
        self.show([(f"{key_of(f'desk.{self.name}')} {words}", Ink.PLAIN)])

    def on_click(self) -> None:
        self.call_later(self.app.run_action, f"pane('{self.name}')")


class Signposts(Horizontal):
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._inbox, self._drop_copy = Signpost(name="inbox"), Signpost(name=DROP_COPY)
        self._inbox.display = takes_proposals(desk)
        self._drop_copy.display = DROP_COPY in desk.connection.links
        super().__init__(self._inbox, self._drop_copy)

    def tick(self) -> None:
        waiting = sum(proposal.awaits_us for proposal in self._desk.blotter.proposals)
        self._inbox.point(f"Inbox: {waiting} waiting" if waiting else "Inbox")
        self._inbox.set_class(bool(waiting), "-calling")
        self._drop_copy.point("Drop copy")
