"""The dictionary on the screen: looking things up, and a form for any of its messages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Input

from fixdesk.desk.desk import Desk
from fixdesk.errors import FixdeskError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary, code_for
from fixdesk.fix.groups import Node, flattened, nest
from fixdesk.fix.layouts import Layout, Member
from fixdesk.fix.lookup import look_up, message_type
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message
from fixdesk.fix.validation import expected_form
from fixdesk.lines.commands import DROP_COPY, MARKET_DATA, ORDERS, Raw, ScreenWord
from fixdesk.lines.message_form import Entry, MessageForm, Slot
from fixdesk.lines.templates import FRESH_ID, NOW, blanks_in
from fixdesk.lines.words import Words
from fixdesk.profile.profile import Profile
from fixdesk.text import printable
from fixdesk.ui.controller import Controller, ScreenVerb
from fixdesk.ui.keys.keystrokes import REPEAT_SECONDS, OrderedKeysApp
from fixdesk.ui.keys.table import KEYS, MESSAGE_FORM, bindings, key_of, labelled
from fixdesk.ui.widgets.dialogs import Dialog, TextDialog
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, wrapped_fields
from fixdesk.venue.dictionary_rules import MAY_REJECT
from fixdesk.venue.encode.layout import Layout as RequestLayout
from fixdesk.venue.encode.layout import overlaid, rules_of
from fixdesk.venue.encode.terms import ROUTING

_SESSIONS_OWN = (msgtype.LOGON, msgtype.LOGOUT, msgtype.SEQUENCE_RESET)
_ORDERS = (msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.REPLACE, msgtype.NEW_CROSS, "AB", "AC")
_NAME_COLUMNS = 34
_FILLED_AS_IT_LEAVES = {FRESH_ID: "a fresh id", NOW: "the time of sending"}

Outcome = tuple[Literal["send", "save"], str] | None


class DictionaryVerbs:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._desk = controller, controller.desk
        self._forms: dict[tuple[str, str], MessageForm] = {}

    def table(self) -> dict[ScreenWord, ScreenVerb]:
        return {
            ScreenWord.DICT: ScreenVerb(
                "dict [TERM]", "Look up a tag, a value or a message", self._look_up, self._terms
            ),
            ScreenWord.MESSAGE: ScreenVerb(
                "message [TYPE] [via SESSION]",
                "A form for any message of the dictionary",
                self._message,
                self._after_message,
            ),
        }

    def _terms(self, before: Sequence[str]) -> list[str]:
        dictionary = self._desk.profile.dictionary
        fields = map(dictionary.name, sorted(dictionary.defined_tags))
        return [] if before else [*_sendable(dictionary).values(), *fields]

    def _after_message(self, before: Sequence[str]) -> list[str]:
        if not before:
            return list(_sendable(self._desk.profile.dictionary).values())
        return list(self._desk.links) if before[-1].lower() == "via" else ["via"][len(before) - 1 :]

    async def _look_up(self, words: Words) -> str | None:
        term = words.rest_as_typed() if words else ""
        lines = list(look_up(term.strip('"'), self._desk.profile.dictionary).lines())
        if len(lines) == 1:
            return lines[0]
        text = "\n".join(map(printable, lines))
        self._controller.app.push_screen(TextDialog(term or "Messages", [(text, Style.PLAIN)]))
        return None

    async def _message(self, words: Words) -> None:
        """A form keeps its values for as long as the desk is open."""
        name = words.take("the message") if words and words.peek() != "via" else ""
        session = words.choice("a session", self._desk.links) if words.accept("via") else ORDERS
        words.finish()
        app, dictionary = self._controller.app, self._desk.profile.dictionary_of(session)
        if not (name := name or await app.push_screen_wait(MessageList(dictionary))):
            return
        kind = message_type(name, dictionary)
        if (form := self._forms.get((session, kind))) is None:
            form = self._forms[session, kind] = new_form(self._desk.profile, kind, session)
        match await app.push_screen_wait(MessageFormDialog(self._desk, form, session)):
            case ("send", line):
                self._controller.bar.offer(line, selected=False)
                self._controller.say("Enter sends it.", Style.ACCENT)
            case ("save", line):
                self._controller.bar.propose(f"template save {{name}} {line}")


def new_form(profile: Profile, kind: str, session: str = ORDERS) -> MessageForm:
    """A stock dictionary lacks what the venue's file adds to a message."""
    dictionary = profile.dictionary_of(session)
    rules, layout = rules_of(profile.venue, kind), dictionary.layout(kind) or Layout()
    listed = [*rules.required, *rules.tags, *rules.optional * (not layout)]
    more = (Member(n, n in rules.required) for n in listed if n in layout or n not in layout.tags)
    layout = Layout([*layout, *more])
    return MessageForm(kind, layout, dictionary, _usual(profile, kind, layout, session))


def _usual(profile: Profile, kind: str, layout: Layout, session: str) -> list[Node]:
    """What the venue's file and the profile would put on such a message, were it a line."""
    # A list's orders are written as single ones are.
    like = msgtype.NEW_ORDER if kind == msgtype.NEW_LIST else kind
    fields = list((rules_of(profile.venue, like).tags | rules_of(profile.venue, kind).tags).items())
    firm = [(tag.ACCOUNT, profile.default_account), *profile.default_parties]
    if kind == msgtype.MASS_STATUS_REQUEST:
        firm = []  # They would narrow the question.
    elif like in profile.venue.messages:
        firm = RequestLayout(profile, like).tolerated(firm)
    asked = [pair for pair in profile.default_tags if kind in _ORDERS or pair[0] in ROUTING]
    if session in (MARKET_DATA, DROP_COPY):
        firm = asked = []  # The defaults are those of orders, and would misroute it.
    fields = overlaid(overlaid(fields, [pair for pair in firm if pair[1]]), asked)
    return [
        node
        for node in nest(Message([(tag.MSG_TYPE, kind), *fields]), profile.dictionary_of(session))[
            1:
        ]
        if node.tag in layout.tags or node.tag in ROUTING or kind == msgtype.NEW_ORDER
        # The line that the form writes is shown, and may be saved.
        if profile.masker.tags.isdisjoint(dict(flattened([node])))
    ]


def _sendable(dictionary: Dictionary) -> dict[str, str]:
    kinds = (kind for kind in dictionary.message_types() if kind not in _SESSIONS_OWN)
    return {kind: dictionary.meaning(tag.MSG_TYPE, kind) for kind in kinds}


def _entry_box(placeholder: str = "") -> Input:
    box = Input(placeholder=placeholder, compact=True, max_length=500)
    box.cursor_blink = False
    return box


class _Types(Rows[tuple[str, str]], can_focus=False):
    always_shows_cursor = True
    when_empty = "No message has such a name."

    def cells(self, row: tuple[str, str], width: int) -> Cells:
        return [(fit(row[0], 5), Style.ACCENT), (row[1], Style.PLAIN)]


class MessageList(Dialog[str]):
    BINDINGS = [
        Binding("escape", "dismiss('')"),
        Binding("down", "step(1)"),
        Binding("up", "step(-1)"),
        Binding("pagedown", "step(10)"),
        Binding("pageup", "step(-10)"),
    ]
    AUTO_FOCUS = "Input"

    def __init__(self, dictionary: Dictionary) -> None:
        super().__init__()
        self._all, self._list = list(_sendable(dictionary).items()), _Types("", "slots")

    def compose(self) -> ComposeResult:
        with self.box("Which message?", "↑↓ choose   Enter open its form   Esc close"):
            yield _entry_box("part of a name, or a MsgType")
            yield self._list

    def on_mount(self) -> None:
        self._list.show(self._all)

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        wanted = event.value.strip()
        rows = [row for row in self._all if wanted == row[0] or wanted.lower() in row[1].lower()]
        self._list.show(sorted(rows, key=lambda row: row[0] != wanted))
        self._list.go_to(0)

    async def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        if not await _is_held(self) and self._list.selected and self.is_current:
            self.dismiss(self._list.selected[0])

    def action_step(self, rows: int) -> None:
        self._list.action_move_cursor(rows)


async def _is_held(dialog: Dialog[str] | Dialog[Outcome]) -> bool:
    """The Enter that opened a dialog must not also answer it."""
    assert isinstance(dialog.app, OrderedKeysApp)
    return await dialog.app.keystroke.is_held(REPEAT_SECONDS)


@dataclass(eq=False)
class _Setting:
    """A row that is no field of the dictionary."""

    name: str
    value: str
    hint: str


_Row = Slot | Entry | _Setting


class _Slots(Rows[_Row], can_focus=False):
    always_shows_cursor = True

    def __init__(self, desk: Desk, dictionary: Dictionary) -> None:
        super().__init__("", "slots")
        self._masker, self._dictionary = desk.profile.masker, dictionary

    def cells(self, row: _Row, width: int) -> Cells:
        if isinstance(row, _Setting):
            name = fit(f"{'':8}{row.name}", _NAME_COLUMNS + 8)
            return [(name, Style.QUIET), (self._masker.typed(row.value), Style.STRONG)]
        if isinstance(row, Entry):
            number = row.group.entries.index(row) + 1
            return [(f"{'':8}{'  ' * (row.group.depth + 1)}entry {number}", Style.ACCENT)]
        name = fit(f"{'  ' * row.depth}{self._dictionary.name(row.tag)}", _NAME_COLUMNS)
        cells = [("*" if row.required else " ", Style.WARNING), (f"{row.tag:>5}  ", Style.QUIET)]
        cells.append((name, Style.PLAIN if row.required or row.value else Style.QUIET))
        if row.layout:
            return [*cells, (f"group of {len(row.entries)}", Style.QUIET)]
        if row.value and row.tag in self._masker.tags:
            return [*cells, (MASK, Style.STRONG)]
        meaning = _FILLED_AS_IT_LEAVES.get(row.value) or self._meaning(row)
        return [*cells, (row.value, Style.STRONG), (f"  {meaning}", Style.QUIET)]

    def _meaning(self, slot: Slot) -> str:
        try:
            return self._dictionary.meaning(
                slot.tag, code_for(self._dictionary, slot.tag, slot.value)
            )
        except FixdeskError:
            return ""

    def on_click(self, event: events.Click) -> None:
        self.call_later(self.query_ancestor(MessageFormDialog).action_step, 0)


class MessageFormDialog(Dialog[Outcome]):
    """One box edits the row with the cursor, since a message may have hundreds of fields."""

    BINDINGS = [
        Binding("escape", "leave"),
        Binding("tab", "step(1)", priority=True),
        Binding("shift+tab", "step(-1)", priority=True),
        Binding("pagedown", "step(10)"),
        Binding("pageup", "step(-10)"),
        Binding("down", "step(1)"),
        Binding("up", "step(-1)"),
        *bindings(MESSAGE_FORM, priority=True),
    ]
    AUTO_FOCUS = "Input"

    def __init__(self, desk: Desk, form: MessageForm, session: str) -> None:
        super().__init__()
        self._desk, self._form, self._dictionary = desk, form, form.dictionary
        self._session = _Setting("Session", session, f"One of: {', '.join(desk.links)}")
        self._others = _Setting("Other tags", form.others, "Any more, as in 9001=A|57=DESK")
        self._list, self._box = _Slots(desk, form.dictionary), _entry_box()
        self._hint, self._preview = Notice(id="slot-hint"), Notice(id="slot-preview")
        self._is_finding, self._shows_all = False, True

    def compose(self) -> ComposeResult:
        keys = labelled(key for key in KEYS[MESSAGE_FORM] if key.in_footer)
        keys = [("Enter", "to the bar"), *keys, ("Esc", "close")]
        hint = "   ".join(f"{key} {words.lower()}" for key, words in keys)
        with self.box(self._dictionary.describe(tag.MSG_TYPE, self._form.type), hint):
            yield from (self._list, self._box, self._hint, self._preview)

    def on_mount(self) -> None:
        self._lay_out(None)
        slots = (row for row in self._list.rows if isinstance(row, Slot) and not row.layout)
        empty = [slot for slot in slots if not slot.value]
        self._lay_out(min(empty, key=lambda slot: not slot.required, default=None))
        self.call_after_refresh(self._show_preview)

    def _lay_out(self, cursor: _Row | None) -> None:
        rows: list[_Row] = [self._session] * (len(self._desk.links) > 1)
        rows += [*self._form.rows(every=self._shows_all), self._others]
        self._list.show(rows)
        self._list.keep_cursor_on(rows.index(cursor) if cursor in rows else 0)
        self._edit_the_row()

    def action_step(self, rows: int) -> None:
        if self._is_finding and rows:
            self._find(self._list.cursor + rows, 1 if rows > 0 else -1)
            return
        self._list.action_move_cursor(rows)
        if isinstance(self._list.selected, Entry):
            self._list.action_move_cursor(-1 if rows < 0 else 1)
        self._edit_the_row()

    def _edit_the_row(self) -> None:
        row, box, self._is_finding = self._list.selected, self._box, False
        slot = row if isinstance(row, Slot) else None
        box.password = bool(slot and slot.tag in self._desk.profile.masker.tags)
        box.placeholder = self._dictionary.name(slot.tag) if slot and not slot.layout else ""
        with box.prevent(Input.Changed):
            box.value = row.value if isinstance(row, Slot | _Setting) else ""
        box.select_all()
        self._hint.show([(self._hint_for(row), Style.QUIET)])

    def _hint_for(self, row: _Row | None) -> str:
        add, remove = key_of("message.add_entry"), key_of("message.remove_entry")
        if not isinstance(row, Slot):
            return row.hint if isinstance(row, _Setting) else ""
        if row.layout:
            return f"{add} adds an entry to this group."
        known, codes = self._dictionary, self._dictionary.codes(row.tag)
        values = [f"{c}={name}" for c, name in known.meanings(row.tag).items() if c in codes]
        form = expected_form(row.tag, known) or "any text"
        words = "  ".join(values) or f"Takes {form}, {FRESH_ID}, {NOW}, or a {{blank}}."
        entries = f"{add} adds an entry, and {remove} removes this one.\n" * bool(row.within)
        return entries + printable(words)

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        row = self._list.selected
        if self._is_finding:
            self._find(0, 1)
        elif isinstance(row, _Setting) or (isinstance(row, Slot) and not row.layout):
            row.value = event.value
            self._form.others = self._others.value
            self._list.redraw()
            self._show_preview()

    async def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        if self._is_finding:
            self._edit_the_row()
        elif not await _is_held(self):
            self.action_finish("send")

    def action_find(self) -> None:
        self._shows_all = True
        self._lay_out(self._list.selected)
        with self._box.prevent(Input.Changed):
            self._box.value, self._box.placeholder = "", "a tag, or part of a name"
        self._is_finding, self._box.password = True, False
        self._hint.show([("Find: ↓ goes to the next, and Enter stays there.", Style.ACCENT)])

    def _find(self, start: int, step: int) -> None:
        rows, wanted = self._list.rows, self._box.value.strip().lower()
        places = [(start + step * offset) % len(rows) for offset in range(len(rows))]
        slots = [(place, row) for place in places if isinstance(row := rows[place], Slot)]
        names = {place: self._dictionary.name(slot.tag).lower() for place, slot in slots}
        exact = [place for place, slot in slots if wanted in (str(slot.tag), names[place])]
        if found := exact or [place for place, name in names.items() if wanted in name]:
            self._list.go_to(found[0])

    def action_toggle_optional(self) -> None:
        self._shows_all = not self._shows_all
        self._lay_out(self._list.selected)

    def action_add_entry(self) -> None:
        if isinstance(row := self._list.selected, Slot) and (row.layout or row.within):
            group = row.within.group if row.within and not row.layout else row
            self._lay_out(self._form.add_entry(group).slots[0])
            self._show_preview()

    def action_remove_entry(self) -> None:
        if isinstance(row := self._list.selected, Slot) and (entry := row.within):
            entry.group.entries.remove(entry)
            self._lay_out(entry.group)
            self._show_preview()

    def _line(self) -> str:
        session = self._session.value.strip().lower() or ORDERS
        self._desk.link_of(session)
        return self._form.line(session)

    def _show_preview(self) -> None:
        profile, width = self._desk.profile, self._preview.size.width or 70
        try:
            line = self._line()
            request = profile.language.parse(line)
            assert isinstance(request, Raw)
            draft = None if blanks_in(line) else self._desk.preview(request)
        except FixdeskError as error:
            self._preview.show([(printable(profile.masker.typed(str(error))), Style.WARNING)])
            return
        text = profile.masker.shown(draft.fields) if draft else profile.masker.typed(line)
        warnings = printable("; ".join(draft.warnings if draft else ()))
        warnings = warnings.replace(f"; {MAY_REJECT}", "; ") + "\n" * bool(warnings)
        self._preview.show([(warnings, Style.WARNING), (wrapped_fields(text, width), Style.PLAIN)])

    def action_finish(self, action: Literal["send", "save"]) -> None:
        try:
            line = self._line()
        except FixdeskError:
            return  # The preview says why.
        if self.is_current:
            self.dismiss((action, line))

    def action_leave(self) -> None:
        if self._is_finding:
            self._edit_the_row()
        else:
            self.dismiss(None)
