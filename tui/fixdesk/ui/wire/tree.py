"""One message as a tree: names, meanings and nested groups."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.binding import Binding
from textual.content import Content

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.groups import Node, nest
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message
from fixdesk.profile.profile import Profile
from fixdesk.text import printable
from fixdesk.ui.keys.table import BY_ID, bindings, key_of
from fixdesk.ui.widgets.dialogs import Dialog
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, wrapped

_TAG_WIDTH = 6

# The places of a field and of the groups and entries around it.
Path = tuple[int, ...]


@dataclass(frozen=True)
class Line:
    cells: Cells
    path: Path = ()
    collapses: bool = False
    is_marked: bool = False


class MessageTree(Rows[Line]):
    BINDINGS = bindings("Fields")
    when_empty = " Mark a message in the list to see its fields here."

    def __init__(self) -> None:
        super().__init__("Fields", "fields")
        self._message: Message | None = None
        self._nested: list[Node] = []
        self._notes: Cells = []
        self._marked_tag = 0
        self._collapsed: set[Path] = set()

    def present(
        self, message: Message, dictionary: Dictionary, notes: Cells, marked_tag: int = 0
    ) -> None:
        """Each note is a paragraph above the fields. `marked_tag` is the one a reject names."""
        if self._message is None or message.fields != self._message.fields:
            self._nested, self._collapsed = nest(message, dictionary), set()
            self.go_to(0)
        self._message, self._dictionary, self._marked_tag = message, dictionary, marked_tag
        self._notes = notes + [(f"Garbled: {problem}", Style.BAD) for problem in message.problems]
        if marked_tag and marked_tag not in message:
            self._notes.append(
                (f"{dictionary.label(marked_tag)} is not in this message.", Style.BAD)
            )
        name = dictionary.describe(tag.MSG_TYPE, message.type)
        self.border_title = Content(printable(f"Fields of {name}" if name else "Fields"))
        self.tick()

    def clear(self) -> None:
        self._message, self._nested, self._notes = None, [], []
        self.border_title = "Fields"
        self.tick()

    def go_to_the_marked_tag(self) -> None:
        self.tick()
        self.go_to(next((at for at, line in enumerate(self.rows) if line.is_marked), 0))

    def on_resize(self) -> None:
        self.tick()

    def state(self) -> Hashable:
        fields = self._message and self._message.fields
        return fields, tuple(self._notes), self._marked_tag, frozenset(self._collapsed)

    def build(self) -> Sequence[Line]:
        notes = [
            Line([(f" {piece}", style)])
            for text, style in self._notes
            for piece in wrapped(text, (self.width or 70) - 2)
        ]
        return [*notes, *self._lines(self._nested, (), "")]

    def cells(self, row: Line, width: int) -> Cells:
        return row.cells

    def _lines(self, nodes: list[Node], above: Path, indent: str) -> Iterator[Line]:
        for place, node in enumerate(nodes):
            path = (*above, place)
            yield from self._field(node, path, indent)
            for count, entry in enumerate([] if path in self._collapsed else node.entries, 1):
                yield from self._entry(entry, (*path, count), f"{indent}  ", len(node.entries))

    def _entry(self, nodes: list[Node], path: Path, indent: str, total: int) -> Iterator[Line]:
        is_collapsed = path in self._collapsed
        heading = f"{'':{_TAG_WIDTH}} {indent}{'▸' if is_collapsed else '▾'} {path[-1]} of {total}"
        inside = " ".join(f"{node.tag}={node.value}" for node in nodes) if is_collapsed else ""
        yield Line([(f"{heading}  ", Style.QUIET), (inside, Style.PLAIN)], path, collapses=True)
        if not is_collapsed:
            yield from self._lines(nodes, path, f"{indent}  ")

    def _field(self, node: Node, path: Path, indent: str) -> Iterator[Line]:
        is_marked, is_quiet = node.tag == self._marked_tag, node.tag in tag.HEADER | tag.FRAMING
        arrow = ("▸ " if path in self._collapsed else "▾ ") if node.entries else ""
        width = self.width or 70
        name_width = max(22 if width < 70 else 28, len(indent) + 12)
        name = fit(f"{indent}{arrow}{self._dictionary.name(node.tag) or '(unknown)'}", name_width)
        name_style = Style.BAD if is_marked else Style.QUIET if is_quiet else Style.PLAIN
        lead = [(f"{node.tag:>{_TAG_WIDTH}} ", Style.QUIET), (f"{name} ", name_style)]
        margin = [(" " * (_TAG_WIDTH + name_width + 2), Style.PLAIN)]
        room = width - len(margin[0][0]) - 1
        value_style = Style.PLAIN if is_quiet else Style.STRONG
        rows = [[(piece, value_style)] for piece in wrapped(node.value, room)]
        for text, style in self._remarks(node):
            if sum(cell_len(words) for words, _ in rows[-1]) + len(text) + 2 <= room:
                rows[-1].append((f"  {text}", style))
            else:
                rows += [[(piece, style)] for piece in wrapped(text, room)]
        for count, cells in enumerate(rows):
            yield Line([*(margin if count else lead), *cells], path, bool(node.entries), is_marked)

    def _remarks(self, node: Node) -> Cells:
        meaning = self._dictionary.meaning(node.tag, node.value)
        if node.tag == tag.REF_TAG_ID and node.value.isdecimal() and len(node.value) < 10:
            meaning = self._dictionary.name(int(node.value))
        elif node.tag == tag.REF_MSG_TYPE:
            meaning = self._dictionary.meaning(tag.MSG_TYPE, node.value)
        remarks = [
            ("" if meaning in ("Yes", "No") else meaning, Style.ACCENT),
            ("a group, by guess" if node.guessed else "", Style.QUIET),
            (f"but {len(node.entries)} found" if node.miscounted else "", Style.BAD),
            ("◂ rejected" if node.tag == self._marked_tag else "", Style.BAD),
        ]
        return [remark for remark in remarks if remark[0]]

    def action_open(self) -> None:
        if (line := self.selected) and line.collapses:
            self._collapsed ^= {line.path}
            self.tick()

    def action_expand(self) -> None:
        if line := self.selected:
            self._collapsed.discard(line.path)
            self.tick()

    def action_collapse(self) -> None:
        """The group or entry under the cursor, else the one around it."""
        if not (line := self.selected):
            return
        path = line.path if line.collapses and line.path not in self._collapsed else line.path[:-1]
        if path:
            self._collapsed.add(path)
            self.tick()
            self.go_to(next(at for at, each in enumerate(self.rows) if each.path == path))


class MessageDialog(Dialog[None]):
    BINDINGS = [
        Binding("escape,enter,q", "dismiss", priority=True),
        BY_ID["messages.copy"].binding("copy"),
    ]
    AUTO_FOCUS = "#fields"

    def __init__(self, message: Message, profile: Profile, lead: str = "") -> None:
        super().__init__()
        self._message, self._dictionary, self._lead = message, profile.dictionary, lead
        self._credentials = profile.credentials()
        self._tree = MessageTree()

    def compose(self) -> ComposeResult:
        title = self._dictionary.describe(tag.MSG_TYPE, self._message.type)
        collapse, copy = key_of("fields.fold") + key_of("fields.unfold"), key_of("messages.copy")
        with self.box(title, f"↑↓ scroll   {collapse} collapse   {copy} copy   Esc close"):
            yield self._tree

    def on_mount(self) -> None:
        notes = [(self._lead, Style.STRONG)] if self._lead else []
        self._tree.present(self._message, self._dictionary, notes)

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(self._credentials.hidden_in(f"{shown(self._message.fields)}|"))
        self.query_one(".dialog").border_subtitle = "Copied, with secrets masked.   Esc close"
