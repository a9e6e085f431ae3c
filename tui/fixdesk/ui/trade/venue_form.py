"""The form for one of a venue's own messages, with its sides or legs."""

from textual.containers import Vertical
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Label

from fixdesk.desk.desk import Desk
from fixdesk.lines.commands import Side
from fixdesk.lines.forms import LineForm
from fixdesk.ui.trade.entries import Entries
from fixdesk.ui.widgets.form import Choice


class Part(Vertical):
    def __init__(self, entries: Entries) -> None:
        self.heading, self.entries = Label(classes="heading"), entries
        super().__init__(self.heading, entries)

    def focus_first(self) -> None:
        first = next(iter(self.entries.fields.values()))
        self.screen.set_focus(first.control, scroll_visible=False)


class VenueForm(Vertical):
    """A form that has one symbol takes it from the ticket's own field."""

    class Resized(Message):
        """A leg has come or gone, and has its place on screen."""

    def __init__(self, desk: Desk, line_form: LineForm, symbol: str) -> None:
        self._desk, self.line_form = desk, line_form
        self.has_symbol = any(spec.kind == "symbol" for spec in line_form.fields)
        self._own = Entries(desk, [spec for spec in line_form.fields if spec.kind != "symbol"])
        self.parts: list[Part] = []
        for _ in range(line_form.parts[0]):
            self._new_part("" if self.parts else symbol)
        super().__init__(self._own, *self.parts)
        self.set_class(line_form.parts == (2, 2), "-two-sides")

    @property
    def can_grow(self) -> bool:
        return len(self.parts) < self.line_form.parts[1]

    @property
    def can_shrink(self) -> bool:
        return len(self.parts) > self.line_form.parts[0]

    def _new_part(self, symbol: str) -> Part:
        part = Part(Entries(self._desk, self.line_form.part_fields))
        fields = part.entries.fields
        if "side" in fields and isinstance(side := fields["side"].control, Choice):
            side.value = list(Side)[len(self.parts) % 2]
        for key, value in (("symbol", symbol), ("ratio", "1")):
            if key in fields:
                fields[key].start_with(value)
        self.parts.append(part)
        return part

    def on_mount(self) -> None:
        self._number_parts()

    def _number_parts(self) -> None:
        for number, part in enumerate(self.parts, 1):
            part.heading.update(f"{self.line_form.part_name} {number}")

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    async def add_part(self) -> None:
        await self.remove_children([each for each in self.children if not each.display])
        await self.mount(part := self._new_part(""))
        self._number_parts()
        part.focus_first()

    def remove_part(self, focused: Widget | None) -> None:
        """The one with the focus, or else the last."""
        around = focused.ancestors if focused else []
        part = next((each for each in self.parts if each in around), self.parts[-1])
        place = self.parts.index(part)
        self.parts.remove(part)
        self.parts[min(place, len(self.parts) - 1)].focus_first()
        # Only hidden for now: the key that removed it is still on its way up through it.
        part.display = False
        self._number_parts()

    def line(self, symbol: str, via: str) -> str:
        values = self._own.values() | {"symbol": symbol}
        parts = [
            part.entries.values(f" of {self.line_form.part_name.lower()} {number}")
            for number, part in enumerate(self.parts, 1)
        ]
        return self.line_form.line(values, parts, via)
