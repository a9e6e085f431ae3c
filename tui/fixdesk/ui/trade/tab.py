"""The Trade tab's layout."""

from textual.app import ComposeResult
from textual.containers import Container, Vertical

from fixdesk.ui.completion import known_symbols
from fixdesk.ui.hands import Hands
from fixdesk.ui.tab import Tab
from fixdesk.ui.trade.books import Books
from fixdesk.ui.trade.executions import Executions
from fixdesk.ui.trade.orders import Orders
from fixdesk.ui.trade.positions import Positions
from fixdesk.ui.trade.ticket import Ticket

# What a spread's three ladders need to leave the orders room beside them.
SIDE_BY_SIDE_COLUMNS = 135


class TradeTab(Tab):
    def __init__(self, hands: Hands) -> None:
        super().__init__(id="trade")
        symbol = next(iter(known_symbols(hands.desk)), "")
        self.placeholder = f"type an order, such as: buy 1 {symbol or 'XYZ'} mkt"
        self.books = Books(hands, symbol)
        self.ticket = Ticket(hands, symbol)
        self.orders, self.positions = Orders(hands), Positions(hands)
        self.executions = Executions(hands)
        self._market = Container(
            self.books, Container(self.orders, self.positions, id="mine"), id="market"
        )

    def compose(self) -> ComposeResult:
        yield self.ticket
        yield Vertical(self._market, self.executions)

    def tick(self) -> None:
        is_crowded = self.books.is_spread and self._market.size.width < SIDE_BY_SIDE_COLUMNS
        self._market.set_class(is_crowded, "-stacked")
        self.ticket.follow(self.books.symbol)
        for pane in (self.books, self.ticket, self.orders, self.positions, self.executions):
            pane.tick()

    def show_symbol(self, symbol: str) -> None:
        self.books.show_symbol(symbol)

    def toggle_ticket(self) -> bool:
        """Whether it is now open. On a wide screen it is always in view, and this only focuses."""
        opening = not self.ticket.has_focus_within
        self.set_class(opening, "-ticket")
        if opening:
            self.ticket.focus_first()
        return opening

    def close_ticket(self) -> None:
        self.remove_class("-ticket")

    def focus_pane(self, name: str) -> None:
        self.close_ticket()
        panes = {
            "book": self.books.main,
            "orders": self.orders,
            "executions": self.executions.stream,
        }
        panes[name].focus()
