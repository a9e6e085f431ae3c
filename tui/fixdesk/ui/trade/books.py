"""The book of one symbol, or of a spread with its legs beside it."""

from decimal import Decimal

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widget import Widget

from fixdesk.ui.completion import known_symbols
from fixdesk.ui.controller import Controller
from fixdesk.ui.trade.ladder import Ladder

_SIZES = [Decimal(digit).scaleb(power) + 0 for power in range(-8, 10) for digit in (1, 2, 5)]
_SIZES += [Decimal(size) for size in (3, 4, 25)]


class Books(Horizontal):
    def __init__(self, controller: Controller, symbol: str, id: str = "books") -> None:
        super().__init__(id=id, classes="books")
        self._controller, self._first_symbol = controller, symbol
        self._ladders = [Ladder(controller, controller.order_size) for _ in range(3)]
        self.main = self._ladders[0]
        self._widened_to = 0

    def compose(self) -> ComposeResult:
        yield from self._ladders

    def on_mount(self) -> None:
        self._lay_out(self._first_symbol)

    @property
    def symbol(self) -> str:
        return self.main.symbol

    @property
    def is_spread(self) -> bool:
        return bool(self._ladders[1].symbol)

    def show_symbol(self, symbol: str) -> None:
        """A leg of the spread in view is in view already."""
        if symbol not in (ladder.symbol for ladder in self._ladders):
            self._lay_out(symbol)

    def _lay_out(self, symbol: str) -> None:
        desk = self._controller.desk
        symbols = [symbol, *(leg.symbol for leg in desk.profile.instruments[symbol].legs), "", ""]
        for ladder, each in zip(self._ladders, symbols, strict=False):
            ladder.show_symbol(each)
            ladder.display = bool(each) or ladder is self.main
            if each:
                desk.watch(each)
        self.set_class(self.is_spread, "-spread")

    def tick(self) -> None:
        if not self.symbol and (known := known_symbols(self._controller.desk)):
            self._lay_out(known[0])
        for ladder in self._ladders:
            ladder.tick()
        most = self.parent.size.width * 3 // 5 if isinstance(self.parent, Widget) else 0
        if (
            width := 0 if self.is_spread else min(self.main.wanted_width, most)
        ) != self._widened_to:
            self.styles.min_width = self._widened_to = width

    def on_ladder_resized(self, event: Ladder.Resized) -> None:
        now = self._controller.order_size(event.symbol)
        # A held key stays among everyday sizes, unless it started outside them.
        sizes = [size for size in _SIZES if (size >= 1 or now < 1) and (size <= 1000 or now > 1000)]
        beyond = [size for size in sizes if (size - now) * event.direction > 0]
        nearest = min if event.direction > 0 else max
        self._controller.sizes[event.symbol] = nearest(beyond, default=now)

    def on_ladder_turn(self, event: Ladder.Turn) -> None:
        if symbols := known_symbols(self._controller.desk):
            index = symbols.index(self.symbol) if self.symbol in symbols else -event.direction
            self._lay_out(symbols[(index + event.direction) % len(symbols)])
            self.main.focus()
