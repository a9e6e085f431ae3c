"""The Trade tab's layout."""

from textual.app import ComposeResult
from textual.containers import Container, Horizontal, Vertical
from textual.widget import Widget

from fixdesk.lines.commands import DROP_COPY
from fixdesk.ui.completion import has_inbox, known_symbols
from fixdesk.ui.controller import Controller
from fixdesk.ui.header import Tab
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.trade.books import Books
from fixdesk.ui.trade.drop_copy import DropCopyPane
from fixdesk.ui.trade.executions import Executions
from fixdesk.ui.trade.inbox import Inbox
from fixdesk.ui.trade.orders import Orders
from fixdesk.ui.trade.positions import Positions
from fixdesk.ui.trade.ticket import Ticket

# What a spread's three ladders need to leave the orders room beside them.
SIDE_BY_SIDE_COLUMNS = 135
# With this much room, the inbox and the drop copy stay in view.
ROOMY_COLUMNS, ROOMY_ROWS = 120, 34
_LACKING = {
    "inbox": "This venue has nothing for other firms to accept, so there is no inbox.",
    DROP_COPY: f"This profile has no drop copy. Add a table [sessions.{DROP_COPY}] to it.",
}


class TradeTab(Tab):
    def __init__(self, controller: Controller) -> None:
        super().__init__(id="trade")
        symbol = next(iter(known_symbols(controller.desk)), "")
        self.placeholder = f"type an order, such as: buy 1 {symbol or 'XYZ'} mkt"
        self.books = Books(controller, symbol)
        self.ticket = Ticket(controller, symbol)
        self.orders, self.positions = Orders(controller), Positions(controller)
        self.orders.when_empty = (
            f"No orders today.\nType one below, or press {key_of('desk.ticket')}."
        )
        self.executions = Executions(controller)
        self._controller = controller
        self.venue_panes: dict[str, Inbox | DropCopyPane] = {}
        if has_inbox(controller.desk):
            self.venue_panes["inbox"] = Inbox(controller)
        if DROP_COPY in controller.desk.links:
            self.venue_panes[DROP_COPY] = DropCopyPane(controller)
        self._market = Container(
            self.books, Container(self.orders, self.positions, id="mine"), id="market"
        )

    def compose(self) -> ComposeResult:
        yield self.ticket
        row = [Horizontal(*self.venue_panes.values(), id="venue-panes")] if self.venue_panes else []
        yield Vertical(self._market, *row, self.executions)

    def tick(self) -> None:
        is_crowded = self.books.is_spread and self._market.size.width < SIDE_BY_SIDE_COLUMNS
        self._market.set_class(is_crowded, "-stacked")
        self.ticket.follow(self.books.symbol)
        for pane in (self.books, self.ticket, self.orders, self.positions, self.executions):
            pane.tick()
        is_roomy = self.size.width >= ROOMY_COLUMNS and self.size.height >= ROOMY_ROWS
        self.set_class(is_roomy, "-roomy")
        for venue_pane in self.venue_panes.values():
            venue_pane.tick()

    def show_symbol(self, symbol: str) -> None:
        self.books.show_symbol(symbol)

    def toggle_ticket(self) -> bool:
        """Whether it is now open. On a wide screen it is always in view, and this only focuses."""
        opening = not self.ticket.has_focus_within
        self._open_venue_pane(None)
        self.set_class(opening, "-ticket")
        if opening:
            self.ticket.focus_first()
        return opening

    def close_ticket(self) -> None:
        """And whatever else has opened in another pane's place."""
        self.remove_class("-ticket")
        self._open_venue_pane(None)

    def _open_venue_pane(self, opened: Widget | None) -> None:
        self.set_class(opened is not None, "-venue-pane")
        for pane in self.venue_panes.values():
            pane.set_class(pane is opened, "-opened")

    def focus_pane(self, name: str) -> None:
        if name in _LACKING and name not in self.venue_panes:
            self._controller.warn(_LACKING[name])
            return
        self.close_ticket()
        self._open_venue_pane(opened := self.venue_panes.get(name))
        if isinstance(opened, Inbox):
            opened.go_to_first_waiting()
        panes: dict[str, Widget] = {
            **self.venue_panes,
            "book": self.books.main,
            "orders": self.orders,
            "executions": self.executions.stream,
        }
        panes[name].focus()
