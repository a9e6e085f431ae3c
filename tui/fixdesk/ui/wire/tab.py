"""The Wire tab: the viewer over the desk's journal."""

from collections.abc import Callable
from datetime import UTC, datetime

from textual.app import ComposeResult

from fixdesk.desk.outbox import IdSource
from fixdesk.desk.signal import Listener
from fixdesk.engine.journal import Journal
from fixdesk.engine.protocol import SessionConfig
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import ORDERS, SECOND
from fixdesk.lines.words import MAX_LINE_LENGTH
from fixdesk.logs.browse.journal_store import JournalStore
from fixdesk.logs.browse.store import Kind
from fixdesk.logs.read.dialects import Dialects
from fixdesk.text import printable
from fixdesk.ui.controller import Controller
from fixdesk.ui.header import Tab
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.widgets.styles import Style
from fixdesk.ui.wire.viewer import Viewer


class WireTab(Tab):
    BINDINGS = bindings("Messages")
    placeholder = "type any line; Enter alone goes back to the messages"

    def __init__(self, controller: Controller) -> None:
        super().__init__(id="wire")
        self._controller, desk = controller, controller.desk
        self._journal = Journal(desk.journal, read_only=True)
        self._store = JournalStore(self._journal, desk.last_row, desk.profile.masker)
        self._ids = IdSource()
        self._shows_market_data = False
        self.viewer = Viewer(self._store, Dialects.of(desk.profile), controller.say, following=True)
        self.viewer.messages.names_sources = len(desk.links) > 1
        self.viewer.messages.with_no_messages = (
            ' No messages yet. They show from the first Logon on.\n If offline, type "logon".'
        )
        self._unsubscribe = desk.subscribe(Listener(self._hear))

    def compose(self) -> ComposeResult:
        yield self.viewer

    def on_mount(self) -> None:
        self.viewer.hide(Kind.MARKET_DATA, hidden=True)

    def on_unmount(self) -> None:
        self._unsubscribe()
        self._journal.close()

    def _hear(self, traffic: Traffic) -> None:
        if traffic.row:
            self._store.add(traffic)
        elif self._shows_market_data:
            self._store.add_market_data(traffic)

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
        self._controller.say(on if shown else "Market data is hidden.", Style.QUIET)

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
            session = controller.desk.link_of(entry.source).config
            line = raw_line(entry.message, session, self._ids.take)
        except InputError as error:
            controller.warn(str(error))
            return
        controller.bar.offer(line, selected=False)
        controller.say(
            "Edit it. Enter sends it, with pre-trade checks, and Esc drops it.", Style.QUIET
        )


_OF_ONE_SENDING = tag.SET_BY_SESSION | {tag.POSS_DUP_FLAG, tag.POSS_RESEND, tag.ORIG_SENDING_TIME}


def raw_line(message: Message, session: SessionConfig, new_id: Callable[[], str]) -> str:
    # In a status request the ClOrdID names the order that is asked about.
    fresh_ids = () if message.type == msgtype.STATUS_REQUEST else (tag.CL_ORD_ID,)
    fields = []
    for number, value in message.fields:
        if number in _OF_ONE_SENDING or (number, value) in session.header:
            continue
        if "|" in value or printable(value) != value:
            raise InputError(f'Tag {number} holds "|" or a control character, which no line can.')
        if number in fresh_ids or (number, message.type) == (tag.LIST_ID, msgtype.NEW_LIST):
            value = new_id()
        elif number == tag.TRANSACT_TIME:
            value = timestamp(datetime.now(UTC), "ms" if "." in value else "s")
        fields.append(f"{number}={value}")
    via = "" if session.name == ORDERS else f"via {session.name} "
    if len(line := f"raw {via}{'|'.join(fields)}") > MAX_LINE_LENGTH:
        raise InputError(f"This message is longer than a line's {MAX_LINE_LENGTH} characters.")
    return line
