"""A price ladder, from which orders are placed, moved and canceled."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from decimal import Decimal

from rich.style import Style as RichStyle
from textual import events
from textual.content import Content
from textual.message import Message
from textual.strip import Strip

from fixdesk.lines.commands import Amend, Cancel, Flatten, NewOrder, Side
from fixdesk.orders.order import Order
from fixdesk.text import counted, printable, trimmed
from fixdesk.ui.base_app import WIDE_COLUMNS
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings, key_of
from fixdesk.ui.trade.depth import VOLUME_WIDTH, Columns, Depth, fitting_step, learned_tick, zoomed
from fixdesk.ui.widgets.rows import Lines, cursor_style, strip_of
from fixdesk.ui.widgets.styles import Cells, Style, cut, fit, wrapped

_RIGHT_BUTTON = 3
_NARROWEST = Columns(mine=3, size=4, price=5)
_WARNING_ROWS = 3


class Ladder(Lines, can_focus=True):
    """The cursor is a price, and the rows hold still while in use: nothing shifts under a hand."""

    COMPONENT_CLASSES = {"pane--cursor"}
    BINDINGS = bindings("Book")
    ALLOW_SELECT = False

    @dataclass
    class Resized(Message):
        symbol: str
        direction: int

    @dataclass
    class Turn(Message):
        ladder: "Ladder"
        direction: int

    def __init__(self, controller: Controller, order_size: Callable[[str], Decimal]) -> None:
        super().__init__(classes="pane ladder")
        self._controller, self._desk, self._order_size = controller, controller.desk, order_size
        self.show_symbol("")

    def show_symbol(self, symbol: str) -> None:
        self.symbol = symbol
        self.border_title = Content(f"Book {printable(symbol)}".rstrip())
        self.cursor: Decimal | None = None
        self._centre: Decimal | None = None
        self._step: Decimal | None = None
        self._learned_tick: Decimal | None = None
        self._is_zoomed = False
        self._moving: list[Order] = []
        self._pressed: tuple[Decimal, bool] | None = None
        self._marked_by_mouse: Decimal | None = None
        self._drawn: Hashable = None
        self.depth = Depth(self._desk, symbol, self._moving, None)
        self.prices: list[Decimal] = []
        self._columns = self._needed = _NARROWEST
        self._notes: list[Cells] = []

    def tick(self) -> None:
        desk = self._desk
        state = (
            desk.source_of(self.symbol),
            desk.blotter.revision,
            self.size,
            self._order_size(self.symbol),
        )
        if self.display and (state, self.has_focus, self.app.theme) != self._drawn:
            self._drawn = state, self.has_focus, self.app.theme
            self.depth = Depth(desk, self.symbol, self._moving, self._learned_tick)
            in_use = self.has_focus or self.mouse_hover
            if not (desk.profile.instruments[self.symbol].tick or (in_use and self._learned_tick)):
                self._learned_tick = learned_tick(self._learned_tick, self.depth.accepted_prices())
                self.depth.tick = self._learned_tick
            if self._step is None or not (in_use or self._is_zoomed):
                self._fit_step()
            if self._centre is None or not (in_use or self.depth.market in self.prices[1:-1]):
                self._centre = self.depth.market
            marked = self.cursor
            self._lay_out()
            if self.has_focus and marked not in (None, self.cursor):
                # The pane has lost rows, and a key must still act at the price that was marked.
                self._centre = self.cursor = marked
                self._lay_out()

    @property
    def wanted_width(self) -> int:
        """It only grows while a symbol is in view, so that the pane does not twitch."""
        volume = VOLUME_WIDTH * (self.app.size.width >= WIDE_COLUMNS)
        return self._needed.width + volume + self.styles.gutter.width

    def _fit_step(self) -> None:
        depth = self.depth
        if depth.tick and (step := fitting_step(depth.tick, depth.quoted, depth.book)):
            self._step = step

    def _lay_out(self) -> None:
        rows, depth = self.size.height - 1, self.depth
        depth.step = self._step or depth.tick
        if self.has_focus and self.cursor is not None and depth.step != depth.tick:
            # The marked price keeps its row when the quote that gave it one has gone.
            depth.keep_a_row_for(self.cursor)
        self.prices = []
        if self._centre is not None and rows > 0:
            above = depth.walk(self._centre, rows // 2)
            self.prices = [*reversed(above), *depth.walk(self._centre, len(above) - rows)[1:]]
        self._notes = [[(words, Style.BAD)] for words in self._warning(rows)]
        phase = depth.phase_lines()
        if len(in_one := " · ".join(phase)) < self.size.width and phase:
            phase = [in_one]
        room = max(rows - len(self._notes) - 1, 0)
        self._notes += [[(f" {words}", Style.WARNING)] for words in phase[:room]]
        if rows > len(self._notes) + 1 and (position := depth.position_cells()):
            self._notes.append(position)
        del self.prices[rows - len(self._notes) :]
        if self.cursor not in self.prices:
            self.cursor = self._centre if self.has_focus else None
        depth.write_for(self.prices)
        self._needed = depth.needs(self.prices, self._needed)
        self._columns = self._needed.within(
            self.size.width, with_volume=bool(self._desk.source_of(self.symbol).name)
        )
        size = f"size {trimmed(self._order_size(self.symbol))}" * self.has_focus
        parts = [depth.book.mark, size] if depth.book.is_in_doubt else [size, self._source()]
        self.caption(" · ".join(filter(None, parts)))
        self.set_class(depth.book.is_in_doubt, "-stale")
        self.redraw()

    def _warning(self, rows: int) -> list[str]:
        book, room = self.depth.book, min(_WARNING_ROWS, max(rows - 1, 0) // 2)
        lines = wrapped(f"{book.mark}: {book.reason}", self.size.width) if book.is_in_doubt else []
        if len(lines) > room > 0:
            lines[room - 1] = cut(" ".join(lines[room - 1 :]), self.size.width)
        return lines[:room]

    def _source(self) -> str:
        feed, symbol = self._desk.source_of(self.symbol), self.symbol
        if refusal := feed.refusal:
            return printable(f"no feed: {refusal}")
        if symbol in self._desk.books:
            return f"{self._step_in_words()}{feed.name}"
        return "waiting for the feed" if feed.name and symbol else "no feed: own orders only"

    def _step_in_words(self) -> str:
        if self._step is None or self._step == self.depth.tick:
            return ""
        keys = f" {key_of('book.zoom_in')}/{key_of('book.zoom_out')}" * self.has_focus
        return f"by {trimmed(self._step)}{keys} · "

    def line(self, y: int, base: RichStyle) -> Strip:
        cells, (width, height) = Cells(), self.size
        if (above := height - len(self._notes)) <= y < height:
            cells = self._notes[y - above]
        elif not self.prices:
            hint = ("No prices yet.", "Place an order, or type:", "book SYMBOL")
            cells = [(hint[y], Style.QUIET)] if y < len(hint) else []
        elif y == 0:
            cells = self._heading()
        elif y <= len(self.prices):
            price = self.prices[y - 1]
            cells = self.depth.cells(price, self._columns)
            if price == self.cursor and self.has_focus:
                base += cursor_style(self)
        return strip_of(self, cells, width, base)

    def _heading(self) -> Cells:
        """An arrow says that some of my orders are out of view."""
        columns, mine = self._columns, self.depth.mine
        up = "▲" * any(price > self.prices[0] for price in mine)
        down = "▼" * any(price < self.prices[-1] for price in mine)
        own = "mine" if columns.mine > len("mine") else "me"
        names = (
            (down or own, columns.mine),
            ("bid", columns.size),
            ("price", columns.price + 1),
            ("ask", columns.size + 1),
            (up or own, columns.mine),
            ("vol", columns.volume),
        )
        return [
            (fit(name, width, right=True), Style.MINE if name in "▲▼" else Style.QUIET)
            for name, width in names
        ]

    def action_step(self, rows: int) -> None:
        if self.cursor is not None and self._centre is not None:
            self.cursor = self.depth.walk(self.cursor, rows)[-1]
            if self.cursor not in self.prices:
                self._centre = self.depth.walk(self._centre, rows)[-1]
            self._lay_out()

    def action_centre(self) -> None:
        self._centre = self.cursor = self.depth.market
        self._lay_out()

    def action_zoom(self, direction: int) -> None:
        if not (tick := self.depth.tick):
            self._controller.warn(
                f'No tick is known. Type "instrument {self.symbol} tick T" first.'
            )
            return
        self._step, self._is_zoomed = zoomed(tick, self._step or tick, direction), True
        self._centre = self._centre if self.cursor is None else self.cursor
        self._lay_out()

    def action_resize(self, direction: int) -> None:
        self.post_message(self.Resized(self.symbol, direction))

    def action_turn(self, direction: int) -> None:
        self.post_message(self.Turn(self, direction))

    def action_place(self, side: str) -> None:
        self._controller.press(*self._placing(Side(side)))

    def action_stop(self, side: str) -> None:
        self._controller.press(*self._placing_a_stop(Side(side)))

    def action_cancel(self) -> None:
        self._controller.press(*self._canceling())

    def action_flatten(self) -> None:
        if self.symbol:
            self._controller.press(Flatten(self.symbol))

    def action_move(self) -> None:
        self._controller.press(*self._picking_up_or_moving())

    def _placing(self, side: Side) -> list[NewOrder]:
        if self.cursor is None:
            return []
        price = Decimal(self.depth.written(self.cursor))
        return [NewOrder(side, self._order_size(self.symbol), self.symbol, price)]

    def _placing_a_stop(self, side: Side) -> list[NewOrder]:
        """One on the wrong side of the market would trade at once, at any price."""
        book, is_buy = self.depth.book, side is Side.BUY
        market = book.best_bid if is_buy else book.best_ask
        market = self.depth.last if market is None else market
        if self.cursor is None:
            return []
        if market is not None and (self.cursor <= market if is_buy else self.cursor >= market):
            where = f"{'above' if is_buy else 'below'} {self.depth.written(market)}"
            self._controller.warn(f"Not sent: a {side} stop belongs {where}.")
            return []
        return [replace(order, price=None, stop=order.price) for order in self._placing(side)]

    def _orders_here(self) -> list[Order]:
        orders = self.depth.orders_at(self.cursor)
        if not orders:
            self._controller.warn("You have no order at this price.")
        return orders

    def _canceling(self) -> list[Cancel]:
        return [Cancel(str(order.number)) for order in self._orders_here()]

    def _picking_up_or_moving(self) -> list[Amend]:
        moving = [*self._moving]
        self._moving.clear()
        self._drawn = None
        if moving and self.cursor is not None:
            price = Decimal(self.depth.written(self.cursor))
            return [
                _moved(each, price) for each in moving if each not in self.depth.orders_at(price)
            ]
        self._moving += self._orders_here()
        if self._moving:
            count = counted(len(self._moving), "order")
            press = f"press {key_of('book.move')}"
            self._controller.say(f"Moving {count}: mark the new price and {press}. Esc drops it.")
        return []

    def on_focus(self) -> None:
        self.tick()

    def on_blur(self) -> None:
        self._moving.clear()
        self._marked_by_mouse = None

    def _price_at(self, event: events.MouseEvent) -> Decimal | None:
        offset = event.get_content_offset(self)
        return self.prices[offset.y - 1] if offset and 0 < offset.y <= len(self.prices) else None

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if (price := self._price_at(event)) is not None:
            # A first click only marks the price, so that clicking into the pane sends nothing.
            self._pressed = price, price == self.cursor == self._marked_by_mouse
            self.cursor = self._marked_by_mouse = price
            self.refresh()

    def on_mouse_up(self, event: events.MouseUp) -> None:
        pressed, self._pressed = self._pressed, None
        price, offset = self._price_at(event), event.get_content_offset(self)
        if pressed is None or price is None or offset is None:
            return
        start, was_marked = pressed
        side, is_mine = self._columns.at(offset.x)
        if event.button == _RIGHT_BUTTON:
            self._controller.do(*self._canceling())
        elif self._moving or (price != start and is_mine):
            self._moving[:] = self._moving or self.depth.orders_at(start)
            self.cursor = price
            if self._moving:
                self._controller.do(*self._picking_up_or_moving())
        elif was_marked and price == start and side and not is_mine:
            self._marked_by_mouse = None
            self._controller.do(*(self._placing_a_stop if event.ctrl else self._placing)(side))

    def on_mouse_scroll_up(self) -> None:
        self._scroll(1)

    def on_mouse_scroll_down(self) -> None:
        self._scroll(-1)

    def _scroll(self, rows: int) -> None:
        if self._centre is not None:
            self._centre = self.depth.walk(self._centre, rows)[-1]
            self._lay_out()


def _moved(order: Order, price: Decimal) -> Amend:
    """A stop limit keeps the distance between its two prices."""
    terms, reference = order.terms, str(order.number)
    if terms.stop is None:
        return Amend(reference, price=price)
    limit = None if terms.price is None else terms.price + price - terms.stop
    return Amend(reference, price=limit, stop=price)
