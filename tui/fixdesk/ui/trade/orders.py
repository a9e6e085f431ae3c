"""The blotter: newest first, a list as a tree, leg fills under their spread."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from rich.cells import cell_len

from fixdesk.text import plain, rounded, trimmed
from fixdesk.trading.commands import SECOND, AskStatus, Cancel, Show, Status
from fixdesk.trading.events import RequestKind
from fixdesk.trading.narration import describe_terms
from fixdesk.trading.order import Order
from fixdesk.ui.hands import Hands
from fixdesk.ui.ink import SIDE_INKS, STATUS_INKS, Cells, Ink, fit
from fixdesk.ui.keys import bindings
from fixdesk.ui.rows import Rows
from fixdesk.ui.trade.cloning import order_line, sent_fields
from fixdesk.ui.trade.order_rows import OrderRows, Row
from fixdesk.ui.trade.plain_words import plain_words

ONE_LINE_COLUMNS = 76
_STATUS_WIDTH = len("suspended")
_BAR_WIDTH = 5


class Orders(Rows[Row]):
    BINDINGS = bindings("Orders")
    when_empty = "No orders today.\nType one below, or press F2."

    def __init__(self, hands: Hands) -> None:
        super().__init__("Orders", "orders")
        self._hands, self._blotter = hands, hands.desk.blotter
        self._made = OrderRows(self._blotter, self._needs_second_row)
        self._is_narrow: bool | None = None
        self._bookings: dict[tuple[Order, int], str] = {}

    def state(self) -> Hashable:
        return self._blotter.revision

    def build(self) -> Sequence[Row]:
        if (is_narrow := self.width < ONE_LINE_COLUMNS) != self._is_narrow:
            self._is_narrow = is_narrow
            self._made.make_all_again()
        selected = self.selected if self.has_focus else None
        self._made.catch_up(self._hands.desk.ledger.today)
        working = self._blotter.working.count()
        self.caption(f"{working} open" if working else "")
        # A new order must not push another under the cursor.
        if selected and (cursor := self._made.position_of(selected)) is not None:
            self.keep_cursor_on(cursor)
        return self._made.rows

    def _needs_second_row(self, order: Order) -> bool:
        return bool(self._is_narrow and self._more(order))

    def cells(self, row: Row, width: int) -> Cells:
        order = row.order
        if row.is_heading:
            return [(f"▾ {order.list_kind.upper() or 'LIST'}", Ink.ACCENT)]
        is_last = order.list_id and self._blotter.lists[order.list_id][-1] is order
        branch, stem = ("└", " ") if is_last else ("├", "│") if order.list_id else ("", "")
        indent = (stem + " " * (self._made.label_width + 1), Ink.QUIET)
        if fill := row.leg:
            price = "?" if fill.price is None else plain(fill.price)
            words = f"{fill.side} {trimmed(fill.quantity)} {fill.symbol} @ {price}"
            return [indent, ("↳ ", Ink.QUIET), (words, SIDE_INKS[fill.side])]
        if row.is_more:
            return [indent, *self._more(order)]
        lead = f"{branch}{fit(order.label, self._made.label_width)} "
        room = width - cell_len(lead) - _STATUS_WIDTH - 1
        status = _status(order)
        is_wide = width >= ONE_LINE_COLUMNS
        room = min(room, 38) if is_wide else room + _STATUS_WIDTH - len(status)
        return [
            (lead, Ink.STRONG if order.is_open else Ink.QUIET),
            (fit(_essentials(order), room), SIDE_INKS[order.side] if order.is_open else Ink.PLAIN),
            (f" {status:<{_STATUS_WIDTH + 1 if is_wide else 0}}", STATUS_INKS[order.status]),
            *(self._more(order) if is_wide else []),
        ]

    def _more(self, order: Order) -> Cells:
        terms, cells = order.terms, Cells()
        if terms.show or (order.filled and order.status is not Status.FILLED):
            done = min(int(_BAR_WIDTH * order.filled / (order.quantity or 1)), _BAR_WIDTH)
            cells += [("█" * done, Ink.GOOD), ("░" * (_BAR_WIDTH - done), Ink.QUIET)]
            cells += [(f" {trimmed(order.filled)}/{trimmed(order.quantity)} ", Ink.PLAIN)]
        limit = terms.price if terms.stop is not None else None
        extras = [describe_terms(replace(terms, type=None, price=limit, stop=None))]
        extras.append(f"via {SECOND}" if order.session == SECOND else "")
        extras.append(self._booking(order))
        average = order.fills.average_price
        if average is not None and (self.width >= ONE_LINE_COLUMNS or cells):
            extras.append(f"avg {rounded(average)}")
        extras.append("" if order.ours else "not sent from here")
        if order.status in (Status.REJECTED, Status.UNKNOWN):
            extras.append(order.doubt or order.text)
        words = "  ".join(filter(None, extras))
        return [*cells, (words, Ink.QUIET)] if words else cells

    def _booking(self, order: Order) -> str:
        """Such as "with 0201 deferred". It is read once for each amend."""
        desk = self._hands.desk
        if not (order.in_force and desk.profile.venue.orders.words):
            return ""
        if (key := (order, order.in_force.origin.row)) not in self._bookings:
            self._bookings[key] = " ".join(plain_words(desk.profile, sent_fields(desk, order)))
        return self._bookings[key]

    def _chosen(self) -> Order | None:
        return self.selected.order if self.selected else None

    def action_open(self) -> None:
        if order := self._chosen():
            self._hands.do(Show(str(order.number)))

    def action_status(self) -> None:
        if order := self._chosen():
            self._hands.do(AskStatus(str(order.number)))

    def action_book(self) -> None:
        if order := self._chosen():
            self._hands.show_symbol(order.symbol)

    def action_cancel(self) -> None:
        if row := self.selected:
            members = self._blotter.lists[row.order.list_id] if row.is_heading else []
            for order in [each for each in reversed(members) if each.is_open] or [row.order]:
                self._hands.do(Cancel(str(order.number)))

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
            self._hands.offer(f"amend {order.number} {' '.join(words)}")

    def action_clone(self) -> None:
        if row := self.selected:
            self._hands.offer(order_line(self._hands.desk, row.order, whole_list=row.is_heading))


def _essentials(order: Order) -> str:
    terms = order.terms
    price = terms.price if terms.stop is None else None
    priced = describe_terms(type(terms)(type=terms.type, price=price, stop=terms.stop))
    return f"{order.side or '?'} {trimmed(order.quantity)} {order.symbol} {priced}"


def _status(order: Order) -> str:
    if order.is_open and (request := order.awaiting(RequestKind.CANCEL, RequestKind.AMEND)):
        return f"{request.kind}ing"
    return order.status
