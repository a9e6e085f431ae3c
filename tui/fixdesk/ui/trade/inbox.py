"""The inbox's items with their legs, newest first."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from fixdesk.orders.inbox import InboxItem, ItemLeg, ItemState
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.order_lines import item_line
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import SIDE_STYLES, Cells, Style
from fixdesk.ui.wire.tree import MessageDialog

_STYLES = dict.fromkeys(ItemState, Style.QUIET) | {
    ItemState.WAITING: Style.STRONG,
    ItemState.ACCEPTED: Style.ACCENT,
    ItemState.APPROVED: Style.GOOD,
    ItemState.REFUSED: Style.BAD,
}


@dataclass(frozen=True)
class Row:
    item: InboxItem
    leg: int | None = None


class Inbox(Rows[Row]):
    BINDINGS = bindings("Inbox")

    def __init__(self, controller: Controller) -> None:
        super().__init__("Inbox", "inbox")
        self._controller, self._desk = controller, controller.desk
        inbox = self._desk.blotter.inbox
        self._noun, self.when_empty = inbox.noun, inbox.when_empty

    def state(self) -> Hashable:
        return self._desk.blotter.revision

    def build(self) -> Sequence[Row]:
        today = self._desk.today
        current = [p for p in self._desk.blotter.inbox.items if p.is_open or p.origin.day >= today]
        rows = [Row(p, leg) for p in reversed(current) for leg in (None, *range(len(p.legs)))]
        waiting = sum(item.awaits_us for item in current)
        self.caption(f"{waiting} to answer" if waiting else "")
        # A new item must not push another under the cursor.
        if self.has_focus and self.selected in rows:
            self.keep_cursor_on(rows.index(self.selected))
        return rows

    def go_to_first_waiting(self) -> None:
        self.show(self.build())
        self.cursor = next((at for at, row in enumerate(self.rows) if row.item.awaits_us), 0)
        self.call_after_refresh(lambda: self.go_to(self.cursor))

    def cells(self, row: Row, width: int) -> Cells:
        item = row.item
        if row.leg is not None:
            branch = "└" if row.leg == len(item.legs) - 1 else "├"
            return [(f" {branch} ", Style.QUIET), *self._leg(item, item.legs[row.leg])]
        whose = "our" if item.ours else "incoming"
        return [
            (f"{item.label} ", Style.STRONG if item.is_open else Style.QUIET),
            (f"{item.origin.at:%H:%M:%S} ", Style.QUIET),
            (f"{whose} {item.title}  ", Style.PLAIN),
            (item.state, Style.MINE if item.awaits_us else _STYLES[item.state]),
            (f"  {item.text}", Style.QUIET),
        ]

    def _leg(self, item: InboxItem, leg: ItemLeg) -> Cells:
        is_ours = bool(leg.firm) and leg.firm == self._desk.profile.settings.defaults.firm
        words = (replace(leg, firm="") if is_ours else leg).describe()
        notes = ["our leg" * is_ours, "accepted" * (leg.accepted and item.is_open)]
        notes.append("" if leg.text == item.text else leg.text)
        return [
            (words, SIDE_STYLES[leg.side] if item.is_open else Style.PLAIN),
            (f"  {', '.join(filter(None, notes))}", Style.QUIET),
        ]

    def _to_answer(self) -> InboxItem | None:
        item = self.selected.item if self.selected else None
        if item and item.state is not ItemState.WAITING:
            self._controller.warn(f"{self._noun.title()} {item.label} is already {item.state}.")
            return None
        return item

    def action_accept(self) -> None:
        if item := self._to_answer():
            legs = " ; ".join(replace(leg, firm="").describe() for leg in item.legs)
            self._controller.offer(f"accept {item.handle} ")
            self._controller.say(f"Enter accepts {legs}. You can add an account or a capacity.")

    def action_decline(self) -> None:
        if item := self._to_answer():
            self._controller.offer(f"decline {item.handle} ")
            self._controller.say(
                "Type the reason, which the other firm will read, and press Enter."
            )

    def action_clone(self) -> None:
        if self.selected and self.selected.item.ours:
            self._controller.offer(item_line(self._desk, self.selected.item))
        elif self.selected:
            self._controller.warn(f"Only a {self._noun} of your own can be cloned.")

    def action_open(self) -> None:
        item = self.selected.item if self.selected else None
        if item and (message := self._desk.message_at(item.origin.row)):
            self.app.push_screen(MessageDialog(message, self._desk.profile))
