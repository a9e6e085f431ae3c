"""A message, over whatever is on the screen."""

from textual.app import ComposeResult
from textual.binding import Binding

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message
from fixdesk.ui.keys.table import BY_ID, key_of
from fixdesk.ui.widgets.dialogs import Dialog
from fixdesk.ui.widgets.styles import Ink
from fixdesk.ui.wire.tree import MessageTree


class MessageDialog(Dialog[None]):
    BINDINGS = [
        Binding("escape,enter,q", "dismiss", priority=True),
        BY_ID["messages.copy"].binding("copy"),
    ]
    AUTO_FOCUS = "#fields"

    def __init__(self, message: Message, dictionary: Dictionary, lead: str = "") -> None:
        super().__init__()
        self._message, self._dictionary, self._lead = message, dictionary, lead
        self._tree = MessageTree()

    def compose(self) -> ComposeResult:
        title = self._dictionary.describe(tag.MSG_TYPE, self._message.type)
        fold, copy = key_of("fields.fold") + key_of("fields.unfold"), key_of("messages.copy")
        with self.box(title, f"↑↓ scroll   {fold} fold   {copy} copy   Esc close"):
            yield self._tree

    def on_mount(self) -> None:
        notes = [(self._lead, Ink.STRONG)] if self._lead else []
        self._tree.present(self._message, self._dictionary, notes)

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(f"{shown(self._message.fields)}|")
        self.query_one(".dialog").border_subtitle = "Copied, with secrets masked.   Esc close"
