"""The Wire tab: the viewer over the desk's journal."""

from textual.app import ComposeResult

from fixdesk.desk.ids import IdSource
from fixdesk.engine.journal import Journal
from fixdesk.errors import InputError
from fixdesk.fix import msgtype
from fixdesk.fix.message import Traffic
from fixdesk.lines.commands import ORDERS, SECOND
from fixdesk.logs.browse.journal_store import JournalTape
from fixdesk.logs.browse.store import Kind
from fixdesk.logs.read.dialects import Dialects
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.widgets.styles import Ink
from fixdesk.ui.widgets.tab import Tab
from fixdesk.ui.wire.editing import raw_line
from fixdesk.ui.wire.viewer import Viewer


class WireTab(Tab):
    BINDINGS = bindings("Messages")
    placeholder = "type any line; Enter alone goes back to the messages"

    def __init__(self, controller: Controller) -> None:
        super().__init__(id="wire")
        self._controller, desk = controller, controller.desk
        self._journal = Journal(desk.link.config.journal, read_only=True)
        self._tape = JournalTape(self._journal, desk.ledger.row, desk.profile.masker)
        self._ids = IdSource()
        self._shows_market_data = False
        self.viewer = Viewer(self._tape, Dialects.of(desk.profile), controller.say, following=True)
        self.viewer.messages.names_sources = len(desk.connection.links) > 1
        self.viewer.messages.with_no_messages = (
            ' No messages yet. They show from the first Logon on.\n If offline, type "logon".'
        )
        desk.ledger.listeners.append(self._hear)

    def compose(self) -> ComposeResult:
        yield self.viewer

    def on_mount(self) -> None:
        self.viewer.hide(Kind.MARKET_DATA, hidden=True)

    def on_unmount(self) -> None:
        self._controller.desk.ledger.listeners.remove(self._hear)
        self._journal.close()

    def _hear(self, traffic: Traffic) -> None:
        if traffic.row:
            self._tape.add(traffic.row, traffic.raw, traffic.problem)
        elif self._shows_market_data:
            self._tape.add_market_data(traffic.session, traffic.raw, traffic.at)

    def tick(self) -> None:
        self.viewer.tick()

    def on_entering(self) -> None:
        self.viewer.show_list()

    def on_empty_line(self) -> None:
        self.viewer.show_list()

    def action_market_data(self) -> None:
        self._shows_market_data = shown = not self._shows_market_data
        self.viewer.hide(Kind.MARKET_DATA, not shown)
        on = "Market data shows from now on. The journal does not keep it."
        self._controller.say(on if shown else "Market data is hidden.", Ink.QUIET)

    def action_edit(self) -> None:
        controller, entry = self._controller, self.viewer.entry
        try:
            if not (entry and entry.outgoing):
                raise InputError("Only a message that we sent can be edited and sent again.")
            if entry.message.type in msgtype.ADMIN:
                tab = key_of("tab.session")
                raise InputError(f"The session sends this kind itself. {tab} has the keys for it.")
            if entry.source not in (ORDERS, SECOND):
                raise InputError(f"No line can send on the {entry.source} session.")
            session = controller.desk.connection.link_of(entry.source).config
            line = raw_line(entry.message, session, self._ids.take)
        except InputError as error:
            controller.warn(str(error))
            return
        controller.bar.offer(line, selected=False)
        controller.say("Edit it. Enter sends it through the gate, and Esc drops it.", Ink.QUIET)
