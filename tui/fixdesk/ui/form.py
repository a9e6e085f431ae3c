"""One-row fields, for forms that must fit 24 rows."""

from collections.abc import Sequence

from textual import events
from textual.binding import Binding
from textual.containers import Horizontal
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Label

from fixdesk.ui.ink import Cells, Ink, styled


class Choice(Widget, can_focus=True):
    BINDINGS = [
        Binding("right,space", "turn(1)", show=False),
        Binding("left", "turn(-1)", show=False),
    ]

    class Changed(Message):
        pass

    def __init__(self, options: Sequence[str]) -> None:
        super().__init__()
        self.options = [str(option) for option in options]
        self.value = self.options[0]

    def choose(self, value: str) -> None:
        self.value = value
        self.refresh()
        self.post_message(self.Changed())

    def action_turn(self, direction: int) -> None:
        self.choose(self.options[(self.options.index(self.value) + direction) % len(self.options)])

    def on_click(self) -> None:
        self.action_turn(1)

    def on_key(self, event: events.Key) -> None:
        """A letter picks the next option that starts with it."""
        after = self.options.index(self.value) + 1
        for option in self.options[after:] + self.options[:after]:
            if event.character and option.startswith(event.character.lower()):
                self.choose(option)
                return

    def render(self) -> Content:
        names = {option: option.replace("_", " ") for option in self.options}
        if sum(len(name) + 2 for name in names.values()) > self.size.width:
            return styled(
                self, [("‹", Ink.QUIET), (names[self.value], Ink.ACCENT), ("›", Ink.QUIET)]
            )
        cells: Cells = [
            (f"[{name}]", Ink.ACCENT) if option == self.value else (f" {name} ", Ink.QUIET)
            for option, name in names.items()
        ]
        return styled(self, cells)


class Field(Horizontal):
    def __init__(self, label: str, control: Choice | Input) -> None:
        self._caption = Label(Content(label))
        super().__init__(self._caption, control)
        self.label, self.control = label, control

    def on_descendant_focus(self) -> None:
        self._caption.add_class("-current")

    def on_descendant_blur(self) -> None:
        self._caption.remove_class("-current")

    @classmethod
    def text(cls, label: str, value: str = "", placeholder: str = "") -> "Field":
        control = Input(value, placeholder, compact=True, max_length=200)
        control.cursor_blink = False
        return cls(label, control)

    @classmethod
    def choice(cls, label: str, options: Sequence[str]) -> "Field":
        return cls(label, Choice(options))

    def start_with(self, value: str) -> None:
        """For a text field that is not on screen yet."""
        assert isinstance(self.control, Input)
        self.control.set_reactive(Input.value, value)

    @property
    def value(self) -> str:
        """A field that is not offered has none."""
        return self.control.value.strip() if self.display else ""
