"""The blotter: a table to filter and sort, with a list as a tree, leg fills under their spread."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from rich.cells import cell_len

from fixdesk.lines.commands import SECOND, AskStatus, Cancel, CancelSeveral, Show, Status
from fixdesk.orders.events import RequestKind
from fixdesk.orders.local_lists import describe_hold
from fixdesk.orders.narration import describe_terms
from fixdesk.orders.order import Order
from fixdesk.text import plain, printable, rounded, trimmed
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.order_lines import order_line, sent_fields
from fixdesk.ui.trade.order_columns import Columns, essentials
from fixdesk.ui.trade.order_rows import SORT_KEYS, OrderRows, Row, Selection
from fixdesk.ui.widgets.rows import Filtered, Rows
from fixdesk.ui.widgets.styles import SIDE_STYLES, STATUS_STYLES, Cells, Style, fit, packed
from fixdesk.venue.decode.terms import plain_words

ONE_LINE_COLUMNS = 76
_BAR_WIDTH = 5
_FEWEST_ROWS_WITH_A_HEADING = 4


class Orders(Rows[Row]):
    BINDINGS = bindings("Orders")

    def __init__(self, controller: Controller) -> None:
        super().__init__("Orders", "orders")
        self._controller, self._blotter = controller, controller.desk.blotter
        self._made = OrderRows(self._blotter, lambda order: len(self._lines(order)))
        self._columns, self._widths = Columns(), dict[str, int]()
        self._marked: dict[Order, None] = {}
        self._to_cancel: set[Order] = set()
        self._bookings: dict[tuple[Order, int], str] = {}

    def state(self) -> Hashable:
        chosen = self._chosen() if self.has_focus else None
        view = self.scroll_offset.y, self.size.height
        return self._blotter.revision, view, self._made.selection, chosen, len(self._marked)

    def build(self) -> Sequence[Row]:
        selected = self.selected if self.has_focus else None
        self.has_heading = self.size.height >= _FEWEST_ROWS_WITH_A_HEADING
        today, top = self._controller.desk.today, self.scroll_offset.y
        view = slice(top, top + self.size.height - self.has_heading)
        was_in_view = view.start <= self.cursor < view.stop
        self._made.keep(selected.order if selected else None)
        self._made.catch_up(today)
        self._columns.make_room_for({row.order for row in self._made.rows[view]})
        self._widths = self._columns.within(self._room)
        self._made.fit_those_in(view, today)
        # One that ends by itself keeps its mark, or a cancel meant for it would take another.
        gone = {order for order in self._to_cancel if order.status is Status.CANCELED}
        self._marked = {order: None for order in self._marked if order not in gone}
        self._say_what_is_shown()
        # A new order must not push another under the cursor.
        if selected and (cursor := self._made.position_of(selected)) is not None:
            if was_in_view:
                self.keep_cursor_on(cursor)
            self.cursor = cursor
        return self._made.rows

    @property
    def _room(self) -> int:
        return (self.width or ONE_LINE_COLUMNS) - self._lead_width

    @property
    def _lead_width(self) -> int:
        return self._made.label_width + 1 + bool(self._blotter.lists or self._marked)

    def _say_what_is_shown(self) -> None:
        selection, working = self._made.selection, self._blotter.working.count()
        notes = [f"{len(self._marked)} marked"] * bool(self._marked)
        notes += ["working only"] * selection.working_only
        notes += [f"filter: {' '.join(selection.words)}"] * bool(selection.words)
        notes += [f"by {selection.sorted_by}"] * (
            selection.sorted_by not in ("time", *self._widths)
        )
        self.caption(printable(" · ".join([f"{working} open"] * bool(working) + notes)))
        if selection.words or selection.working_only:
            self.when_empty = "No order matches." if selection.words else "No order is working."
        else:
            self.when_empty = f"No orders today.\nType one below, or press {key_of('desk.ticket')}."

    def heading(self) -> Cells:
        selection, cells = self._made.selection, [(fit("#", self._lead_width), Style.QUIET)]
        if not self._widths:
            return [*cells, (fit("order", self._room - len("status")) + "status", Style.QUIET)]
        for name, width in self._widths.items():
            is_sorted = name == selection.sorted_by
            # Time runs from the newest, and all else from the least.
            arrow = "↓" if selection.is_reversed != (name == "time") else "↑"
            text = f"{name}{arrow * is_sorted}".rjust(width * (name == "qty")).ljust(width + 1)
            cells.append((text, Style.ACCENT if is_sorted else Style.QUIET))
        return [*cells[:-1], (cells[-1][0].rstrip(), cells[-1][1])]

    def click_heading(self, x: int) -> None:
        x -= self._lead_width
        for name, width in self._widths.items():
            if 0 <= x <= width:
                now = self._made.selection
                is_reversed = name == now.sorted_by and not now.is_reversed
                self._select(replace(now, sorted_by=name, is_reversed=is_reversed))
            x -= width + 1

    def cells(self, row: Row, width: int) -> Cells:
        order = row.order
        if row.is_heading:
            return self._heading(order, width)
        is_last = order.list_id and self._blotter.lists[order.list_id][-1] is order
        branch, stem = ("└", " ") if is_last else ("├", "│") if order.list_id else ("", "")
        indent = (stem.ljust(self._lead_width), Style.QUIET)
        if fill := row.leg:
            price = "?" if fill.price is None else plain(fill.price)
            name = order.contracts.name(fill.contract)
            words = f"{fill.side} {trimmed(fill.quantity)} {name} @ {price}"
            return [indent, ("↳ ", Style.QUIET), (words, SIDE_STYLES[fill.side])]
        lines = self._lines(order)
        if row.line:
            return [indent, *(cell for line in lines[row.line : row.line + 1] for cell in line)]
        is_marked = order in self._marked
        lead = ("*" if is_marked else branch).ljust(self._lead_width - self._made.label_width - 1)
        style = Style.MINE if is_marked else Style.STRONG if order.is_open else Style.QUIET
        return [(f"{lead}{fit(order.label, self._made.label_width)} ", style), *lines[0]]

    def _heading(self, order: Order, width: int) -> Cells:
        """A local list is marked while it depends on this desk. No price is cut to fit."""
        title, found = (
            f"▾ {order.list_kind.upper() or 'LIST'} ",
            self._blotter.local_lists.of(order),
        )
        if not (found and (hold := describe_hold(found[0]))):
            is_ended = found and found[0].ended
            return [(title, Style.ACCENT), ("link ended" if is_ended else "", Style.QUIET)]
        marks = [f"◆ {words}" for words in (hold, hold.partition(":")[0], hold.split()[0])]
        mark = next((each for each in marks if cell_len(title + each) <= width), marks[-1])
        return [(title, Style.ACCENT), (mark, Style.WARNING)]

    def _lines(self, order: Order) -> list[Cells]:
        """What follows the label. A figure with no room beside the status goes on a row below."""
        room, widths, status = self._room, self._widths, _status(order)
        style = SIDE_STYLES[order.side] if order.is_open else Style.PLAIN
        side, size, symbol, price = values = essentials(order)
        columns = dict(zip(widths, values, strict=False))
        more = self._more(order, self.width >= ONE_LINE_COLUMNS)
        if widths and all(
            cell_len(x) <= widths[n] for n, x in [*columns.items(), ("status", status)]
        ):
            head = " ".join(
                fit(x, widths[name], right=name == "qty") for name, x in columns.items()
            )
            first = [(head, style), (f" {status:<{widths['status']}}", STATUS_STYLES[order.status])]
            further = {"time": self._time(order), "account": order.terms.account or ""}
            first += [
                (f" {fit(x, widths[n])}", Style.QUIET) for n, x in further.items() if n in widths
            ]
            return packed([first, *more], room)
        beside, parts = room - len(status) - 1, [f"{side} {size}", symbol, *filter(None, [price])]
        while len(parts) > 1 and cell_len(" ".join(parts)) > beside:
            more.insert(0, [(parts.pop(), style)])
        if "time" in widths:
            more.append([(f" {self._time(order)} {order.terms.account or ''}", Style.QUIET)])
        first = [(fit(" ".join(parts), beside), style), (f" {status}", STATUS_STYLES[order.status])]
        return [first, *(packed(more, room) if more else [])]

    def _time(self, order: Order) -> str:
        """When it was sent or first heard of, in UTC. For an earlier day's order, the date."""
        at = order.opened_at
        return f"{at:%H:%M:%S}" if at.date() >= datetime.now(UTC).date() else f"{at:%b %d}"

    def _more(self, order: Order, is_wide: bool) -> list[Cells]:
        terms, pieces = order.terms, list[Cells]()
        if terms.show or (order.filled and order.status is not Status.FILLED):
            done = min(int(_BAR_WIDTH * order.filled / (order.quantity or 1)), _BAR_WIDTH)
            bar = [("█" * done, Style.GOOD), ("░" * (_BAR_WIDTH - done), Style.QUIET)]
            pieces += [[*bar, (f" {trimmed(order.filled)}/{trimmed(order.quantity)}", Style.PLAIN)]]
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

    def _select(self, selection: Selection) -> None:
        """No mark may outlast it, since its order could be out of sight."""
        self._marked.clear()
        self._made.select(selection)
        self.go_to(0)
        self.tick()

    def only(self, words: str) -> None:
        self._select(replace(self._made.selection, words=tuple(words.lower().split())))

    def action_filter(self) -> None:
        self.query_ancestor(Filtered).open_filter()

    def action_working_only(self) -> None:
        now = self._made.selection
        self._select(replace(now, working_only=not now.working_only))

    def action_sort(self) -> None:
        now, names = self._made.selection, [*SORT_KEYS]
        following = names[(names.index(now.sorted_by) + 1) % len(names)]
        self._select(replace(now, sorted_by=following, is_reversed=False))

    def action_reverse(self) -> None:
        now = self._made.selection
        self._select(replace(now, is_reversed=not now.is_reversed))

    def _open_in(self, row: Row) -> list[Order]:
        members = self._blotter.lists[row.order.list_id] if row.is_heading else [row.order]
        return [order for order in members if order.is_open]

    def _toggle_marks(self, orders: list[Order]) -> None:
        if all(order in self._marked for order in orders):
            self._marked = {order: None for order in self._marked if order not in orders}
        else:
            self._marked |= dict.fromkeys(orders)

    def action_mark(self) -> None:
        if row := self.selected:
            self._toggle_marks(orders := self._open_in(row))
            rows = enumerate(self._made.rows.islice(self.cursor), self.cursor)
            later = (at for at, each in rows if each.order not in (row.order, *orders))
            self.go_to(next(later, self.cursor))
            self.tick()

    def action_mark_all(self) -> None:
        selection = self._made.selection
        self._toggle_marks([x for x in self._blotter.open_orders() if selection.admits(x)])
        self.tick()

    def on_blur(self) -> None:
        if self.screen.is_current and self.app.app_focus:
            self._marked.clear()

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
            orders = [*self._marked] or self._open_in(row) or [row.order]
            self._marked = {order: None for order in self._marked if order.is_open}
            self._to_cancel = {*self._marked}
            cancels = tuple(Cancel(str(order.number)) for order in reversed(orders))
            self._controller.press(CancelSeveral(cancels) if len(cancels) > 1 else cancels[0])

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


def _status(order: Order) -> str:
    if order.is_open and (request := order.awaiting(RequestKind.CANCEL, RequestKind.AMEND)):
        return f"{request.kind}ing"
    return order.status
