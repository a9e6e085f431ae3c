"""The blotter: newest first, a list as a tree, leg fills under their spread."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from rich.cells import cell_len

from fixdesk.lines.commands import SECOND, AskStatus, Cancel, Show, Status
from fixdesk.orders.events import RequestKind
from fixdesk.orders.narration import describe_terms
from fixdesk.orders.order import Order
from fixdesk.text import plain, rounded, trimmed
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.order_lines import order_line, sent_fields
from fixdesk.ui.trade.order_rows import OrderRows, Row
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import SIDE_STYLES, STATUS_STYLES, Cells, Style, fit, packed
from fixdesk.venue.decode.terms import plain_words

ONE_LINE_COLUMNS = 76
_STATUS_WIDTH = len("suspended")
_ESSENTIALS_WIDTH = 38
_BAR_WIDTH = 5


class Orders(Rows[Row]):
    BINDINGS = bindings("Orders")
    when_empty = "No orders today.\nType one below, or press F2."

    def __init__(self, controller: Controller) -> None:
        super().__init__("Orders", "orders")
        self._controller, self._blotter = controller, controller.desk.blotter
        self._made = OrderRows(self._blotter, lambda order: len(self._lines(order)))
        self._bookings: dict[tuple[Order, int], str] = {}

    def state(self) -> Hashable:
        return self._blotter.revision, self.scroll_offset.y, self.size.height

    def build(self) -> Sequence[Row]:
        selected = self.selected if self.has_focus else None
        today, top = self._controller.desk.today, self.scroll_offset.y
        view = slice(top, top + self.size.height)
        was_in_view = view.start <= self.cursor < view.stop
        self._made.catch_up(today)
        self._made.fit_those_in(view, today)
        working = self._blotter.working.count()
        self.caption(f"{working} open" if working else "")
        # A new order must not push another under the cursor.
        if selected and (cursor := self._made.position_of(selected)) is not None:
            if was_in_view:
                self.keep_cursor_on(cursor)
            self.cursor = cursor
        return self._made.rows

    def cells(self, row: Row, width: int) -> Cells:
        order = row.order
        if row.is_heading:
            return [(f"▾ {order.list_kind.upper() or 'LIST'}", Style.ACCENT)]
        is_last = order.list_id and self._blotter.lists[order.list_id][-1] is order
        branch, stem = ("└", " ") if is_last else ("├", "│") if order.list_id else ("", "")
        indent = (stem + " " * (self._made.label_width + 1), Style.QUIET)
        if fill := row.leg:
            price = "?" if fill.price is None else plain(fill.price)
            name = order.contracts.name(fill.contract)
            words = f"{fill.side} {trimmed(fill.quantity)} {name} @ {price}"
            return [indent, ("↳ ", Style.QUIET), (words, SIDE_STYLES[fill.side])]
        lines = self._lines(order)
        if row.line:
            return [indent, *(cell for line in lines[row.line : row.line + 1] for cell in line)]
        lead = f"{branch}{fit(order.label, self._made.label_width)} "
        return [(lead, Style.STRONG if order.is_open else Style.QUIET), *lines[0]]

    def _lines(self, order: Order) -> list[Cells]:
        """What follows the label. A figure with no room beside the status goes on a row below."""
        width = self.width or ONE_LINE_COLUMNS
        room = width - self._made.label_width - 1 - bool(order.list_id)
        is_wide, status = width >= ONE_LINE_COLUMNS, _status(order)
        beside = _ESSENTIALS_WIDTH if is_wide else room - len(status) - 1
        style = SIDE_STYLES[order.side] if order.is_open else Style.PLAIN
        head, rest = _essentials(order), list[str]()
        while len(head) > 1 and cell_len(" ".join(head)) > beside:
            rest.insert(0, head.pop())
        first = [(fit(" ".join(head), beside), style), (f" {status}", STATUS_STYLES[order.status])]
        more = [*([(words, style)] for words in rest), *self._more(order, is_wide)]
        if is_wide and not rest:
            first.append((" " * (_STATUS_WIDTH - len(status)), Style.PLAIN))
            return packed([first, *more], room)
        return [first, *(packed(more, room) if more else [])]

    def _more(self, order: Order, is_wide: bool) -> list[Cells]:
        terms, pieces = order.terms, list[Cells]()
        if terms.show or (order.filled and order.status is not Status.FILLED):
            done = min(int(_BAR_WIDTH * order.filled / (order.quantity or 1)), _BAR_WIDTH)
            bar = [("█" * done, Style.GOOD), ("░" * (_BAR_WIDTH - done), Style.QUIET)]
            pieces += [bar, [(f"{trimmed(order.filled)}/{trimmed(order.quantity)}", Style.PLAIN)]]
        limit = terms.price if terms.stop is not None else None
        extras = [describe_terms(replace(terms, type=None, price=limit, stop=None))]
        extras.append(f"via {SECOND}" if order.session == SECOND else "")
        extras.append(self._booking(order))
        average = order.fills.average_price
        if average is not None and (is_wide or pieces):
            extras.append(f"avg {rounded(average)}")
        extras.append("" if order.ours else "not sent from here")
        if order.status in (Status.REJECTED, Status.UNKNOWN):
            extras.append(order.doubt or order.text)
        told = enumerate(filter(None, extras))
        return [*pieces, *([(" " * bool(at) + words, Style.QUIET)] for at, words in told)]

    def _booking(self, order: Order) -> str:
        """Such as "with 0201 deferred". It is read once for each amend."""
        desk = self._controller.desk
        if not (order.in_force and desk.profile.venue.orders.words):
            return ""
        if (key := (order, order.in_force.origin.row)) not in self._bookings:
            self._bookings[key] = " ".join(plain_words(desk.profile, sent_fields(desk, order)))
        return self._bookings[key]

    def _chosen(self) -> Order | None:
        return self.selected.order if self.selected else None

    def action_open(self) -> None:
        if order := self._chosen():
            self._controller.do(Show(str(order.number)))

    def action_status(self) -> None:
        if order := self._chosen():
            self._controller.press(AskStatus(str(order.number)))

    def action_book(self) -> None:
        if order := self._chosen():
            self._controller.show_symbol(order.symbol)

    def action_cancel(self) -> None:
        if row := self.selected:
            members = self._blotter.lists[row.order.list_id] if row.is_heading else []
            orders = [each for each in reversed(members) if each.is_open] or [row.order]
            self._controller.press(*(Cancel(str(order.number)) for order in orders))

    def action_amend(self) -> None:
        if order := self._chosen():
            terms = order.terms
            figures = {
                "qty": terms.quantity,
                "show": terms.show,
                "stop": terms.stop,
                "price": terms.price,
            }
            words = [
                f"{word} {plain(figure)}" for word, figure in figures.items() if figure is not None
            ]
            self._controller.offer(f"amend {order.number} {' '.join(words)}")

    def action_clone(self) -> None:
        if row := self.selected:
            self._controller.offer(
                order_line(self._controller.desk, row.order, whole_list=row.is_heading)
            )


def _essentials(order: Order) -> list[str]:
    terms = order.terms
    price = terms.price if terms.stop is None else None
    priced = describe_terms(type(terms)(type=terms.type, price=price, stop=terms.stop))
    return [f"{order.side or '?'} {trimmed(order.quantity)}", order.symbol, *filter(None, [priced])]


def _status(order: Order) -> str:
    if order.is_open and (request := order.awaiting(RequestKind.CANCEL, RequestKind.AMEND)):
        return f"{request.kind}ing"
    return order.status
