"""The book of one symbol, or of a spread with its legs beside it."""

from decimal import Decimal

from textual.app import ComposeResult
from textual.containers import Horizontal

from fixdesk.ui.completion import known_symbols
from fixdesk.ui.hands import Hands
from fixdesk.ui.trade.ladder import Ladder

_SIZES = [Decimal(size) for size in (1, 2, 3, 4, 5, 10, 20, 25, 50, 100, 200, 500, 1000)]


class Books(Horizontal):
    def __init__(self, hands: Hands, symbol: str, id: str = "books") -> None:
        super().__init__(id=id, classes="books")
        self.order_size = Decimal(1)
        self._hands, self._first_symbol = hands, symbol
        self._ladders = [Ladder(hands, lambda: self.order_size) for _ in range(3)]
        self.main = self._ladders[0]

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
        desk = self._hands.desk
        symbols = [symbol, *(leg.symbol for leg in desk.profile.instruments[symbol].legs), "", ""]
        for ladder, each in zip(self._ladders, symbols, strict=False):
            ladder.show_symbol(each)
            ladder.display = bool(each) or ladder is self.main
            if each:
                desk.watch(each)
        self.set_class(self.is_spread, "-spread")

    def tick(self) -> None:
        if not self.symbol and (known := known_symbols(self._hands.desk)):
            self._lay_out(known[0])
        for ladder in self._ladders:
            ladder.tick()

    def on_ladder_resized(self, event: Ladder.Resized) -> None:
        larger = [size for size in _SIZES if size > self.order_size]
        smaller = [size for size in reversed(_SIZES) if size < self.order_size]
        self.order_size = next(iter(larger if event.direction > 0 else smaller), self.order_size)

    def on_ladder_turn(self, event: Ladder.Turn) -> None:
        if symbols := known_symbols(self._hands.desk):
            index = symbols.index(self.symbol) if self.symbol in symbols else -event.direction
            self._lay_out(symbols[(index + event.direction) % len(symbols)])
            self.main.focus()
