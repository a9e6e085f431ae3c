"""One-row fields, for forms that must fit 24 rows."""

import math
import re
from collections.abc import Sequence

from textual import events
from textual.binding import Binding
from textual.containers import Horizontal
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Label

from fixdesk.ui.keys.keystrokes import TYPING_PAUSE_SECONDS
from fixdesk.ui.widgets.styles import Cells, Style, styled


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
        self.value = self._before_typing = self.options[0]
        self._typed, self._typed_at = "", -math.inf

    def choose(self, value: str) -> None:
        self.value = value
        self.refresh()
        self.post_message(self.Changed())

    def action_turn(self, direction: int) -> None:
        self._typed = ""
        self.choose(self.options[(self.options.index(self.value) + direction) % len(self.options)])

    def on_click(self) -> None:
        self.action_turn(1)

    def on_key(self, event: events.Key) -> None:
        """Text that names no option leaves the choice as it was before the text began."""
        if not (event.is_printable and event.character):
            return
        if not self._typed or event.time - self._typed_at > TYPING_PAUSE_SECONDS:
            if event.key == "space":
                return
            self._typed, self._before_typing = "", self.value
        event.stop()
        self._typed, self._typed_at = self._typed + event.character.lower(), event.time
        self.choose(self._named() or self._before_typing)

    def _named(self) -> str | None:
        """A first letter picks the next option with it. A word may be shortened, as `mkt` is."""
        word, at = self._typed.rstrip().replace(" ", "_"), self.options.index(self.value)
        if word in self.options:
            return word
        if {*word} <= {option[:1] for option in self.options}:
            word, at = word[-1], at + (not self._typed.endswith(" "))
        letters = re.compile(".*".join(map(re.escape, word)))
        return next(filter(letters.match, self.options[at:] + self.options[:at]), None)

    def take_stray_text(self) -> str:
        """What was last typed here, if it names no option."""
        stray = self._typed if self._typed and not self._named() else ""
        self._typed = ""
        return stray

    def on_blur(self) -> None:
        self._typed = ""

    def render(self) -> Content:
        names = {option: option.replace("_", " ") for option in self.options}
        if sum(len(name) + 2 for name in names.values()) > self.size.width:
            return styled(
                self, [("‹", Style.QUIET), (names[self.value], Style.ACCENT), ("›", Style.QUIET)]
            )
        cells: Cells = [
            (f"[{name}]", Style.ACCENT) if option == self.value else (f" {name} ", Style.QUIET)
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
