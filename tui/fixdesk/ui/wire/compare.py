"""Two messages side by side."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import zip_longest

from textual.app import ComposeResult
from textual.binding import Binding

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.groups import Node, nest
from fixdesk.fix.message import Message
from fixdesk.text import counted
from fixdesk.ui.widgets.dialogs import Dialog
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, wrapped

# The tags and entry numbers down to a field, and which repeat of the field it is.
_Key = tuple[int, ...]


def _flattened(nodes: list[Node], above: _Key = ()) -> Iterator[tuple[_Key, str]]:
    repeats: dict[int, int] = {}
    for node in nodes:
        repeats[node.tag] = repeats.get(node.tag, 0) + 1
        yield (*above, node.tag, repeats[node.tag]), node.value
        for count, entry in enumerate(node.entries, 1):
            yield from _flattened(entry, (*above, node.tag, count))


def _merged(left: Sequence[_Key], right: Sequence[_Key]) -> list[_Key]:
    """A field that only the right has goes after the one that it follows there."""
    following: dict[_Key, list[_Key]] = {key: [] for key in [(), *left]}
    last: _Key = ()
    for key in right:
        if key in following:
            last = key
        else:
            following[last].append(key)
    return [each for key, extra in following.items() for each in (key, *extra) if each]


class _Comparison(Rows[Cells]):
    def __init__(self, sides: Sequence[tuple[str, Message]], dictionary: Dictionary) -> None:
        super().__init__("", "comparison")
        self.shows_all = False
        self._names, self._dictionary = [name for name, _ in sides], dictionary
        left, right = (dict(_flattened(nest(each, dictionary))) for _, each in sides)
        self._pairs = {key: (left.get(key), right.get(key)) for key in _merged([*left], [*right])}
        self.differences = sum(one != other for one, other in self._pairs.values())

    def on_resize(self) -> None:
        self.tick()

    def state(self) -> Hashable:
        return self.shows_all

    def cells(self, row: Cells, width: int) -> Cells:
        return row

    def build(self) -> Sequence[Cells]:
        rows = list(self._rows("", self._names, Style.ACCENT))
        for key, (left, right) in self._pairs.items():
            if left != right or self.shows_all:
                number, entries = key[-2], "".join(f"[{count}]" for count in key[1:-2:2])
                name = f"{number:>5} {self._dictionary.name(number)}{entries}"
                values = [
                    "(absent)" if each is None else self._dictionary.describe(number, each)
                    for each in (left, right)
                ]
                style = (
                    Style.QUIET
                    if left == right
                    else Style.PLAIN
                    if number in tag.SET_BY_SESSION
                    else Style.MINE
                )
                rows += self._rows(f"{' ' if left == right else '≠'}{name}", values, style)
        return rows

    def _rows(self, name: str, values: Sequence[str], style: Style) -> Iterator[Cells]:
        column = max(((self.width or 76) - 26) // 2, 10)
        pieces = (wrapped(value, column - 1) for value in values)
        for label, left, right in zip_longest([name], *pieces, fillvalue=""):
            name_style = Style.QUIET if style is Style.QUIET else Style.PLAIN
            yield [(f"{fit(label, 25)} ", name_style), (fit(left, column), style), (right, style)]


class CompareDialog(Dialog[None]):
    BINDINGS = [Binding("escape,enter,q", "dismiss"), Binding("a", "all")]
    AUTO_FOCUS = "#comparison"

    def __init__(self, sides: Sequence[tuple[str, Message]], dictionary: Dictionary) -> None:
        super().__init__()
        self._table = _Comparison(sides, dictionary)

    def compose(self) -> ComposeResult:
        title = f"Compared: {counted(self._table.differences, 'difference')}"
        with self.box(title, "↑↓ scroll   a all fields   Esc close"):
            yield self._table

    def on_mount(self) -> None:
        self._table.tick()

    def action_all(self) -> None:
        self._table.shows_all = not self._table.shows_all
        self._table.tick()
