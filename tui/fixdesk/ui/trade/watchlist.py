"""The watched symbols, each with its bid, ask, last trade and my position."""

import contextlib
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import NamedTuple

from rich.cells import cell_len

from fixdesk import paths
from fixdesk.desk.desk import Desk
from fixdesk.errors import FixdeskError
from fixdesk.lines.commands import Watch
from fixdesk.marketdata.book import Book
from fixdesk.text import trimmed
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.trade.depth import held_cells
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, wrapped

_HEADINGS = ("bid", "ask", "last", "pos")
_NARROWEST_SYMBOL, _WIDEST_GAP = 6, 4
_USUAL_ROWS = 4


class Row(NamedTuple):
    """A symbol that is too long for its column has rows of its own, above its figures."""

    symbol: str
    text: str
    has_figures: bool


class Watchlist(Rows[Row]):
    BINDINGS = bindings("Watchlist")
    when_empty = "To add markets, type:\nwatch SYMBOL SYMBOL…"
    has_heading = True

    def __init__(self, controller: Controller, id: str) -> None:
        super().__init__("Watchlist", id)
        self._controller, self._desk = controller, controller.desk
        self._figures: dict[str, Cells] = {}
        self._needed = [len(heading) for heading in _HEADINGS]
        self._widths, self._symbol_width = self._needed, _NARROWEST_SYMBOL
        self._too_narrow_for_zeros = 0

    def state(self) -> Hashable:
        desk = self._desk
        return desk.source_of(""), desk.blotter.revision, tuple(desk.watchlist)

    def build(self) -> Sequence[Row]:
        symbols, blotter = [*self._desk.watchlist], self._desk.blotter
        positions, doubts = blotter.positions(), blotter.doubts()
        self._figures = {symbol: self._prices(symbol) for symbol in symbols}
        for symbol, figures in self._figures.items():
            held = positions[symbol].quantity if symbol in positions else Decimal(0)
            (text, style), (mark, _) = held_cells(held, is_in_doubt=symbol in doubts)
            figures.append((text + mark, Style.BAD) if mark else (text * bool(held), style))
            # They only grow, so that the columns do not twitch.
            self._needed = [max(n, len(x)) for n, (x, _) in zip(self._needed, figures, strict=True)]
        room = self.width - sum(self._needed) - len(_HEADINGS)
        if room < _NARROWEST_SYMBOL and self.width > self._too_narrow_for_zeros:
            self._too_narrow_for_zeros, self._needed = self.width, list(map(len, _HEADINGS))
            return self.build()
        fitting = (length for length in map(cell_len, symbols) if length <= room)
        self._symbol_width = max([_NARROWEST_SYMBOL, *fitting])
        gap = min(max(room - self._symbol_width, 0) // len(_HEADINGS), _WIDEST_GAP)
        self._widths = [needed + 1 + gap for needed in self._needed]
        rows = [row for symbol in symbols for row in self._rows_of(symbol)]
        self.set_class(len(rows) > _USUAL_ROWS, "-long")
        if (chosen := self.selected) and self.has_focus and chosen.symbol in symbols:
            own = [at for at, row in enumerate(rows) if row.symbol == chosen.symbol]
            self.keep_cursor_on(self.cursor if self.cursor in own else own[0])
        return rows

    def _rows_of(self, symbol: str) -> list[Row]:
        if cell_len(symbol) <= self._symbol_width:
            return [Row(symbol, symbol, True)]
        above = [Row(symbol, text, False) for text in wrapped(symbol, self.width)]
        return [*above, Row(symbol, " └", True)]

    def _prices(self, symbol: str) -> Cells:
        """A marked book shows its mark in place of prices that may be wrong."""
        book = self._desk.books.get(symbol) or Book()
        has_room = self.width > self._too_narrow_for_zeros
        tick = self._desk.profile.instruments[symbol].tick if has_room else None
        last = _written(self._desk.last_price(symbol), tick)
        if book.mark:
            return [(book.mark, Style.BAD), ("", Style.PLAIN), (last, Style.QUIET)]
        bid, ask = _written(book.best_bid, tick), _written(book.best_ask, tick)
        return [(bid, Style.BUY), (ask, Style.SELL), (last, Style.PLAIN)]

    def heading(self) -> Cells:
        return self._row("symbol", Style.QUIET, [(name, Style.QUIET) for name in _HEADINGS])

    def cells(self, row: Row, width: int) -> Cells:
        if not row.has_figures:
            return [(row.text, Style.STRONG)]
        cells = self._row(row.text, Style.STRONG, self._figures[row.symbol])
        if refusal := self._desk.source_of(row.symbol).refusal:
            cells[1:-1] = [(fit(f" {refusal}", sum(self._widths[:-1])), Style.BAD)]
        return cells

    def _row(self, name: str, style: Style, figures: Cells) -> Cells:
        columns = zip(figures, self._widths, strict=True)
        return [(fit(name, self._symbol_width), style), *((x.rjust(n), y) for (x, y), n in columns)]

    def action_open(self) -> None:
        if self.selected:
            self._controller.show_symbol(self.selected.symbol)
            self.call_later(self.app.run_action, "pane('book')")

    def action_add(self) -> None:
        self._controller.offer("watch ")

    def action_remove(self) -> None:
        if self.selected:
            self._controller.press(Watch((self.selected.symbol,), on=False))


def _written(price: Decimal | None, tick: Decimal | None) -> str:
    """With as many decimals as the tick has, so that a column's points line up."""
    if price is None:
        return "-"
    padded = f"{price:.{max(-int(tick.as_tuple().exponent), 0)}f}" if tick else ""
    return padded if padded and Decimal(padded) == price else trimmed(price)


class SavedWatchlist:
    """The symbols that were added to the profile's own, kept for the next start."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._path = desk, desk.profile.folder / "watchlist"
        self._of_the_profile = {*desk.watchlist}
        with contextlib.suppress(OSError):
            for symbol in filter(None, self._path.read_text("utf-8", "replace").splitlines()):
                with contextlib.suppress(FixdeskError):
                    desk.add_to_watchlist(symbol)
        self._saved = self.added

    @property
    def added(self) -> list[str]:
        return [each for each in self._desk.watchlist if each not in self._of_the_profile]

    def save(self) -> None:
        if (added := self.added) != self._saved:
            self._saved = added
            with contextlib.suppress(OSError):
                paths.replace_file(self._path, "".join(f"{each}\n" for each in added))
