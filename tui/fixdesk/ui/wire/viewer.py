"""The viewer: a list of messages, the marked one's fields, and the keys that work on them."""

import asyncio
from collections.abc import Callable
from itertools import chain

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import Input

from fixdesk.errors import InputError
from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message, decode
from fixdesk.logs.browse.headline import marks, type_name
from fixdesk.logs.browse.reject_links import FARTHEST, RejectLinks
from fixdesk.logs.browse.store import Kind, Store
from fixdesk.logs.browse.view import MESSAGES_AT_A_TIME, Query, View, query_text
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import LogEntry
from fixdesk.session.rejects import cause_of
from fixdesk.text import printable
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.widgets.form import Field
from fixdesk.ui.widgets.styles import Cells, Style
from fixdesk.ui.wire.compare import CompareDialog
from fixdesk.ui.wire.messages import MessageList
from fixdesk.ui.wire.tree import MessageTree

_EXAMPLES = "35=8  Side=Buy  44>10  58~margin  since:14:30  or any text"


class Viewer(Vertical):
    BINDINGS = [*bindings("Messages"), Binding("escape", "back", show=False)]

    def __init__(
        self,
        store: Store,
        dialects: Dialects,
        say: Callable[[str, Style], None],
        *,
        query: str = "",
        following: bool = False,
    ) -> None:
        super().__init__(id="viewer")
        self.messages = MessageList(store, dialects, Query(query, dialects), following=following)
        self.fields = MessageTree()
        self._store, self._dialects, self._say = store, dialects, say
        self._filter = Field.text("Filter", placeholder=_EXAMPLES)
        self._search = Field.text("Search", placeholder=_EXAMPLES)
        self._searched: Query | None = None
        self._before_the_order = ""
        self._presented: tuple[int | None, int | None] | None = None
        self._is_reading = False

    def compose(self) -> ComposeResult:
        yield Horizontal(self.messages, self.fields)
        for prompt in (self._filter, self._search):
            prompt.display = False
            yield prompt

    @property
    def entry(self) -> LogEntry | None:
        number = self.messages.selected
        return None if number is None else self._store[number]

    def tick(self) -> None:
        if not self._is_reading and self.messages.read_on():
            self._is_reading = True
            self.run_worker(self._read_the_rest())
        self.messages.tick()
        self._present()

    async def _read_the_rest(self) -> None:
        try:
            while self.messages.read_on():
                await asyncio.sleep(0.002)
        finally:
            self._is_reading = False

    def _present(self) -> None:
        if not self.fields.display:
            return
        number, links = self.messages.selected, self.messages.links
        state = number, None if number is None else links.reject_of(number)
        if state == self._presented:
            self.fields.tick()
        elif number is None:
            self.fields.clear()
        else:
            message = self._store[number].message
            dictionary = self._dialects.dictionary_for(message)
            notes, marked_tag = notes_on(number, self._store, links, dictionary)
            faults = self.messages.checker.faults(message)
            notes += [(f"Invalid: {each.text}.", Style.WARNING) for each in faults]
            marked_tag = marked_tag or next((x.tag for x in faults if x.tag in message), 0)
            self.fields.present(message, dictionary, notes, marked_tag)
        self._presented = state

    def on_descendant_focus(self) -> None:
        if self.fields.has_focus:
            self.messages.following = False

    def show_list(self) -> None:
        self._filter.display = self._search.display = False
        self.remove_class("-open")
        self.messages.focus()

    def hide(self, kind: Kind, hidden: bool) -> None:
        view = self.messages.view
        kinds = view.hidden | {kind} if hidden else view.hidden - {kind}
        self.messages.change_view(View(self._store, view.query, kinds))

    def _filter_by(self, text: str) -> None:
        query = Query(text, self._dialects)
        self.messages.change_view(View(self._store, query, self.messages.view.hidden))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """With nothing to back out of, Esc is left to the screen."""
        return (
            action != "back" or not self.messages.has_focus or bool(self.messages.view.query.text)
        )

    def action_back(self) -> None:
        if self.messages.has_focus:
            self._filter_by(self._before_the_order)
            self._before_the_order = ""
        self._say("", Style.PLAIN)
        self.show_list()

    def on_message_list_opened(self) -> None:
        self.action_open_message()

    def action_open_message(self) -> None:
        if self.entry:
            self.messages.following = False
            self.add_class("-open")
            self._present()
            self.fields.focus()
            self.call_after_refresh(self.fields.go_to_the_marked_tag)

    def action_step(self, rows: int) -> None:
        self.messages.action_move_cursor(rows)
        self._present()

    def action_follow(self) -> None:
        messages = self.messages
        if messages.following or not messages.is_live:
            messages.following = False
            if not messages.is_live:
                self._say("To follow a growing file, open it with --follow.", Style.QUIET)
        else:
            messages.go_to(len(messages.rows))

    def action_heartbeats(self) -> None:
        self.hide(Kind.HEARTBEAT, Kind.HEARTBEAT not in self.messages.view.hidden)

    def action_filter(self) -> None:
        self._ask(self._filter, self.messages.view.query.text)

    def action_search(self) -> None:
        self._ask(self._search, self._searched.text if self._searched else "")

    def _ask(self, prompt: Field, text: str) -> None:
        assert isinstance(prompt.control, Input)
        prompt.display, prompt.control.value = True, printable(text)
        # At once, or the first letters typed would be taken as keys.
        self.screen.set_focus(prompt.control)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        is_search = event.input is self._search.control
        try:
            if is_search:
                self._searched = Query(event.value, self._dialects) if event.value.strip() else None
            else:
                self._filter_by(event.value)
                self._before_the_order = ""
        except InputError as error:
            self._say(str(error), Style.BAD)
            return
        self._say("", Style.PLAIN)
        self.show_list()
        if is_search and self._searched:
            self.action_next_match(1)

    def action_next_match(self, direction: int) -> None:
        if self._searched:
            self.run_worker(self._find(self._searched, direction), group="search", exclusive=True)
        else:
            self.action_search()

    async def _find(self, query: Query, direction: int) -> None:
        messages = self.messages
        view, start, total = messages.view, messages.cursor, len(messages.view.numbers)
        ahead, behind = range(start + 1, total), range(min(start + 1, total))
        if direction < 0:
            ahead, behind = range(start - 1, -1, -1), range(total - 1, start - 1, -1)
        messages.following = False
        for count, position in enumerate(chain(ahead, behind) if total else (), 1):
            if query.accepts(self._store[view.numbers[position]]):
                messages.go_to(position)
                around = "" if position in ahead else ", going round"
                after, before = key_of("messages.next_match"), key_of("messages.previous_match")
                keys = f"{after} is the next, {before} the one before"
                self._say(f"Found {query.text}{around}. {keys}.", Style.QUIET)
                return
            if not count % MESSAGES_AT_A_TIME:
                self._say(f"Searching, {count / total:.0%}. Any move stops it.", Style.QUIET)
                await asyncio.sleep(0.001)
                if messages.view is not view or messages.cursor != start:
                    self._say("", Style.PLAIN)
                    return
        self._say(f"No message in the list has {query.text}.", Style.WARNING)

    def action_order(self) -> None:
        query, number = self.messages.view.query, self.messages.selected
        if query.order:
            self.show_list()
            self._filter_by(self._before_the_order)
            self._before_the_order = ""
        elif number is not None and (wanted := self._order_id(number)):
            self.show_list()
            self.messages.following = False
            self._before_the_order = query.text
            self._filter_by(query_text(order=wanted))
        else:
            self._say("This message is about no order.", Style.WARNING)

    def _order_id(self, number: int) -> str:
        for each in (number, self.messages.links.named_by(number)):
            if each is not None:
                for found in map(self._store[each].message.get, (tag.CL_ORD_ID, tag.ORDER_ID)):
                    if found not in ("", "NONE"):
                        return found
        return ""

    def action_reject(self) -> None:
        if (number := self.messages.selected) is None:
            return
        links, view = self.messages.links, self.messages.view
        if (other := links.named_by(number)) is None and (other := links.reject_of(number)) is None:
            lost = f"What it rejects is not among the {FARTHEST:,} messages before it."
            none = "This is no reject, and none names it."
            self._say(lost if links.is_reject(number) else none, Style.WARNING)
            return
        if (position := view.position_of(other)) is not None:
            self.messages.go_to(position)
        else:
            hidden = view.hidden - {self._store.kinds[other]}
            self.messages.change_view(View(self._store, Query("", self._dialects), hidden), other)
            self._say("The filter hid that message, so it is dropped.", Style.QUIET)
        self.action_open_message()

    def action_compare(self) -> None:
        first, second = self.messages.compared, self.messages.selected
        self.messages.compared = second if first is None else None
        if first is None or second is None or first == second:
            marked = self.messages.compared is not None
            todo = f"Go to another message and press {key_of('messages.compare')} again."
            self._say(f"Marked ◆. {todo}" * marked, Style.QUIET)
            return
        self._say("", Style.PLAIN)
        messages = [self._store[number].message for number in sorted((first, second))]
        dictionary = self._dialects.dictionary_for(messages[0])
        sides = [(f"{type_name(each, dictionary)} {each.seq}", each) for each in messages]
        self.app.push_screen(CompareDialog(sides, dictionary))

    def action_copy(self, with_soh: bool) -> None:
        if entry := self.entry:
            raw, _ = self._dialects.credentials().hidden(entry.raw, entry.message)
            pieces = map(printable, decode(raw).split("\x01"))
            self.app.copy_to_clipboard(("\x01" if with_soh else "|").join(pieces))
            between = "SOH" if with_soh else "|"
            self._say(f"Copied, with {between} between fields and secrets masked.", Style.PLAIN)


def notes_on(
    number: int, store: Store, links: RejectLinks, dictionary: Dictionary
) -> tuple[Cells, int]:
    """The notes, and the tag that a reject of this message names."""
    entry = store[number]
    message, marked_tag = entry.message, 0
    when = f"{entry.at:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC, " if entry.at else ""
    notes = [(when + store.place_of(number), Style.QUIET)]
    if "resent" in marks(message):
        first = message.get(tag.ORIG_SENDING_TIME)
        since = f", first sent {first}" if first else ""
        notes.append((f"Resent{since}. It may have been seen before.", Style.WARNING))
    press = f"Press {key_of('messages.reject')} to see it."
    if links.is_reject(number):
        cause = cause_of(message, dictionary)
        if (named := links.named_by(number)) is None:
            notes.append((f"Rejects a message that is not here: {cause}.", Style.BAD))
        else:
            subject = _called(store[named].message, dictionary)
            notes.append((f"Rejects {subject}: {cause}. {press}", Style.BAD))
    if (found := links.reject_of(number)) is not None:
        reject = store[found].message
        marked_tag, cause = reject.integer(tag.REF_TAG_ID), cause_of(reject, dictionary)
        by = _called(reject, dictionary)
        notes.append((f"Rejected by {by}: {cause}. {press}", Style.BAD))
    return notes, marked_tag


def _called(message: Message, dictionary: Dictionary) -> str:
    return f"{type_name(message, dictionary)} {message.get(tag.MSG_SEQ_NUM)}".strip()
