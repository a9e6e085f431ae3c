"""The Trade tab's layout."""

from textual.app import ComposeResult
from textual.containers import Container, Horizontal, Vertical
from textual.widget import Widget

from fixdesk.lines.commands import DROP_COPY
from fixdesk.ui.completion import has_inbox, known_symbols
from fixdesk.ui.controller import Controller
from fixdesk.ui.header import Tab
from fixdesk.ui.trade.books import Books
from fixdesk.ui.trade.drop_copy import DropCopyPane
from fixdesk.ui.trade.executions import Executions
from fixdesk.ui.trade.inbox import Inbox
from fixdesk.ui.trade.orders import Orders
from fixdesk.ui.trade.positions import Positions
from fixdesk.ui.trade.ticket import Ticket
from fixdesk.ui.trade.watchlist import SavedWatchlist, Watchlist
from fixdesk.ui.widgets.rows import Filtered

# What a spread's three ladders need to leave the orders room beside them.
SIDE_BY_SIDE_COLUMNS = 135
# With this much room, the watchlist, the inbox and the drop copy stay in view, and several ladders.
ROOMY_COLUMNS, ROOMY_ROWS = 120, 39
_LACKING = {
    "inbox": "This venue has nothing for other firms to accept, so there is no inbox.",
    DROP_COPY: f"This profile has no drop copy. Add a table [sessions.{DROP_COPY}] to it.",
}


class TradeTab(Tab):
    def __init__(self, controller: Controller) -> None:
        super().__init__(id="trade")
        self._saved_watchlist = SavedWatchlist(controller.desk)
        symbol = next(iter(known_symbols(controller.desk)), "")
        self.placeholder = f"type an order, such as: buy 1 {symbol or 'XYZ'} mkt"
        self.books = Books(controller, symbol)
        self.ticket = Ticket(controller, symbol)
        self.orders, self.positions = Orders(controller), Positions(controller)
        self.executions = Executions(controller)
        # One stands under the ticket. With less room, the other takes the place of the executions.
        self._watchlists = [Watchlist(controller, id) for id in ("watch-beside", "watch-below")]
        self.set_class(bool(self._saved_watchlist.added), "-watching")
        self._controller = controller
        self.venue_panes: dict[str, Inbox | DropCopyPane] = {}
        if has_inbox(controller.desk):
            self.venue_panes["inbox"] = Inbox(controller)
        if DROP_COPY in controller.desk.links:
            self.venue_panes[DROP_COPY] = DropCopyPane(controller)
        orders = Filtered(self.orders, self.orders.only, id="order-table")
        self._market = Container(
            self.books, Container(orders, self.positions, id="mine"), id="market"
        )
        row = [Horizontal(*self.venue_panes.values(), id="venue-panes")] if self.venue_panes else []
        # A class restyles all that lies within, and most of this tab's widgets are the ticket's.
        self._panes = Vertical(self._market, *row, self.executions, self._watchlists[1])

    def compose(self) -> ComposeResult:
        yield Vertical(self.ticket, self._watchlists[0], id="side")
        yield self._panes

    def tick(self) -> None:
        is_roomy, width = self._is_roomy, self._market.size.width
        self.set_class(is_roomy, "-roomy")
        self.books.fit(width if is_roomy else 0)
        is_crowded = is_roomy or width < SIDE_BY_SIDE_COLUMNS
        self.set_class(is_crowded and len(self.books.in_view) > 1, "-stacked")
        self.ticket.follow(self.books.symbol)
        for pane in (self.books, self.ticket, self.orders, self.positions, self.executions):
            pane.tick()
        if self.watchlist.display:
            self.watchlist.tick()
        self._saved_watchlist.save()
        for venue_pane in self.venue_panes.values():
            venue_pane.tick()

    def on_unmount(self) -> None:
        self._saved_watchlist.save()

    @property
    def _is_roomy(self) -> bool:
        """By the terminal, so that a long message in the status line moves no pane."""
        columns, rows = self.app.size
        return columns >= ROOMY_COLUMNS and rows >= ROOMY_ROWS

    @property
    def watchlist(self) -> Watchlist:
        return self._watchlists[not self._is_roomy]

    def show_watchlist(self) -> None:
        self.add_class("-watching")

    def show_symbol(self, symbol: str) -> None:
        self._panes.remove_class("-orders")
        self.books.show_symbol(symbol)

    def toggle_ticket(self) -> bool:
        """Whether it is now open. On a wide screen it is always in view, and this only focuses."""
        opening = not self.ticket.has_focus_within
        self._panes.remove_class("-orders")
        self._open_venue_pane(None)
        self.set_class(opening, "-ticket")
        if opening:
            self.ticket.focus_first()
        return opening

    def close_ticket(self) -> None:
        """And whatever else has opened in another pane's place."""
        self.remove_class("-ticket")
        self._panes.remove_class("-orders")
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
        if name in ("watchlist", "executions"):
            self.set_class(name == "watchlist", "-watching")
        self._panes.set_class(name == "orders", "-orders")
        panes: dict[str, Widget] = {
            "watchlist": self.watchlist,
            **self.venue_panes,
            "book": self.books.main,
            "orders": self.orders,
            "executions": self.executions.stream,
        }
        panes[name].focus()
