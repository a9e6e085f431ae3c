"""The ladders: as many as there is room for, or a spread with its legs beside it."""

from decimal import Decimal

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widget import Widget

from fixdesk.ui.completion import known_symbols
from fixdesk.ui.controller import Controller
from fixdesk.ui.trade.ladder import Ladder

_SIZES = [Decimal(digit).scaleb(power) + 0 for power in range(-8, 10) for digit in (1, 2, 5)]
_SIZES += [Decimal(size) for size in (3, 4, 25)]
_MOST_LADDERS, _MOST_LEGS = 4, 2
_LADDER_COLUMNS = 38


class Books(Horizontal):
    """`main` is the ladder that was last used. An empty one takes the next watched symbol."""

    def __init__(self, controller: Controller, symbol: str, id: str = "books") -> None:
        super().__init__(id=id, classes="books")
        self._controller, self._desk, self._first_symbol = controller, controller.desk, symbol
        self._ladders = [Ladder(controller, controller.order_size) for _ in range(_MOST_LADDERS)]
        self.main = self._ladders[0]
        self._watched = {*self._desk.watchlist}
        self._widened_to = self._legs = 0
        self._room = 1

    def compose(self) -> ComposeResult:
        yield from self._ladders

    def on_mount(self) -> None:
        self._put(self._first_symbol, self.main)

    @property
    def symbol(self) -> str:
        return self.main.symbol

    @property
    def is_spread(self) -> bool:
        return bool(self._legs)

    @property
    def in_view(self) -> list[Ladder]:
        first, *others = self._ladders[: max(self._room, self._legs + 1)]
        return [first, *(ladder for ladder in others if ladder.symbol)]

    def fit(self, columns: int) -> None:
        """Has as many ladders as that leaves room for."""
        widest = max(_LADDER_COLUMNS, *(ladder.wanted_width for ladder in self._ladders))
        self._room = max(columns // widest, 1)

    def show_symbol(self, symbol: str) -> None:
        if shown := next((each for each in self.in_view if each.symbol == symbol), None):
            self.main = shown
        else:
            self._put(symbol, self.main)

    def _put(self, symbol: str, ladder: Ladder) -> None:
        """A spread takes the first ladders, and so does whatever replaces it."""
        legs = [leg.symbol for leg in self._desk.profile.instruments[symbol].legs][:_MOST_LEGS]
        place = (
            0 if legs or ladder in self._ladders[: self._legs + 1] else self._ladders.index(ladder)
        )
        symbols = dict(enumerate([symbol, *legs], place))
        if not place:
            symbols = dict.fromkeys(range(self._legs + 1), "") | symbols
            self._legs = len(legs)
        for at, each in enumerate(self._ladders):
            if at in symbols or each.symbol in symbols.values():
                each.show_symbol(symbols.get(at, ""))
        for each_symbol in filter(None, symbols.values()):
            self._desk.watch(each_symbol)
        self.main = self._ladders[place]
        self._fill()

    def _fill(self) -> None:
        instruments, taken = self._desk.profile.instruments, {x.symbol for x in self._ladders}
        waiting = (x for x in self._desk.watchlist if x not in taken and not instruments[x].legs)
        for ladder in self._ladders[1 : self._room]:
            if not ladder.symbol and (symbol := next(waiting, "")):
                ladder.show_symbol(symbol)
        in_view = self.in_view
        for ladder in self._ladders:
            ladder.display = ladder in in_view
            ladder.set_class(ladder is self.main and len(in_view) > 1, "-main")
        self.set_class(self.is_spread, "-spread")

    def _let_go_of_the_unwatched(self) -> None:
        watched = {*self._desk.watchlist}
        gone, self._watched = self._watched - watched, watched
        for ladder in self._ladders[self._legs + 1 :]:
            if ladder.symbol in gone:
                ladder.show_symbol("")
                self.main = self._ladders[0] if ladder is self.main else self.main
        if self._ladders[0].symbol in gone and watched:
            self._put(self._desk.watchlist[0], self._ladders[0])

    def tick(self) -> None:
        self._let_go_of_the_unwatched()
        if not self.symbol and (known := known_symbols(self._desk)):
            self._put(known[0], self._ladders[0])
        if self.main not in self.in_view:
            self._put(self.symbol, self._ladders[0])
        self._fill()
        for ladder in (in_view := self.in_view):
            ladder.tick()
        most = self.parent.size.width * 3 // 5 if isinstance(self.parent, Widget) else 0
        width = min(self.main.wanted_width, most) if len(in_view) == 1 else 0
        if width != self._widened_to:
            self.styles.min_width = self._widened_to = width

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if isinstance(event.widget, Ladder):
            self.main = event.widget

    def on_ladder_resized(self, event: Ladder.Resized) -> None:
        now = self._controller.order_size(event.symbol)
        # A held key stays among everyday sizes, unless it started outside them.
        sizes = [size for size in _SIZES if (size >= 1 or now < 1) and (size <= 1000 or now > 1000)]
        beyond = [size for size in sizes if (size - now) * event.direction > 0]
        nearest = min if event.direction > 0 else max
        self._controller.sizes[event.symbol] = nearest(beyond, default=now)

    def on_ladder_turn(self, event: Ladder.Turn) -> None:
        """To the next symbol. If that is in view already, the focus goes there."""
        is_of_spread = event.ladder in self._ladders[: self._legs + 1]
        ladder = self._ladders[0] if is_of_spread else event.ladder
        if symbols := known_symbols(self._desk):
            index = symbols.index(ladder.symbol) if ladder.symbol in symbols else -event.direction
            symbol = symbols[(index + event.direction) % len(symbols)]
            if is_of_spread and self.is_spread:
                self._put(symbol, ladder)
            else:
                self.show_symbol(symbol)
            self.main.focus()
