"""What each account holds of each contract, and what it has made."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from rich.cells import cell_len

from fixdesk.lines.commands import Flatten, ShowPositions
from fixdesk.lines.words import quote
from fixdesk.orders.positions import pnl_text
from fixdesk.orders.positions.pnl import Pnl
from fixdesk.orders.positions.position import Holding
from fixdesk.text import plain, trimmed
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, packed, wrapped

MARKS_A_SECOND = 2
_INDENT = "  "


class Row(NamedTuple):
    """`account` is set where the contract has several. A total has no `symbol`."""

    symbol: str
    account: str | None
    cells: Cells


class _Line(NamedTuple):
    """A crowded pane leaves out the `figures` that would need another row.

    Rather than lose the open profit, it leaves out the `average`, which the ladder has too.
    """

    symbol: str
    account: str | None
    pieces: list[Cells]
    figures: Sequence[Cells] = ()
    average: Sequence[Cells] = ()


class Positions(Rows[Row]):
    BINDINGS = bindings("Positions")
    when_empty = "Flat. Fills show up here."

    def __init__(self, controller: Controller) -> None:
        super().__init__("Positions", "positions")
        self._controller, self._desk = controller, controller.desk
        self._ever_held: set[str] = set()

    def state(self) -> Hashable:
        beat = int(time.monotonic() * MARKS_A_SECOND) if self._ever_held and self._desk.books else 0
        return self._desk.blotter.revision, beat, self.has_focus and self.cursor + 1, self._room

    def build(self) -> Sequence[Row]:
        holdings = self._desk.blotter.holdings(self._desk.pricing_of)
        for symbol in {each.symbol for each in holdings if each.quantity} - self._ever_held:
            self._ever_held.add(symbol)
            self._desk.watch(symbol)
        lines = list(self._lines(holdings))
        rows = whole = self._rows(lines, lambda _: True)
        if len(whole) > self._room:
            chosen_key = self.selected[:2] if self.selected and self.has_focus else None
            rows = self._rows(lines, lambda line: line[:2] == chosen_key)
            briefest = self._rows(lines, lambda _: False)
            totals_fit = sum(not row.symbol for row in briefest) * 2 <= self._room
            is_flat = not any(each.quantity for each in holdings)
            if len(briefest) > self._room and (totals_fit or is_flat):
                # The totals would be out of view, and they may take half the pane.
                rows.sort(key=lambda row: bool(row.symbol))
        doubted = len({each.symbol for each in holdings if each.doubt})
        notes = [f"{doubted} in doubt"] * bool(doubted) + ["choose one for more"] * (rows != whole)
        if not notes and any(each.pnl and each.pnl.multiplier_assumed for each in holdings):
            notes = [f"{pnl_text.TIMES_ONE}: multiplier assumed"]
        self.caption(" · ".join(notes))
        # A key must act on the position that the user chose, wherever its row has moved to.
        keys = [row[:2] for row in rows]
        if (chosen := self.selected) and chosen[:2] not in keys[self.cursor : self.cursor + 1]:
            same = [at for at, key in enumerate(keys) if key == chosen[:2]]
            same += [at for at, key in enumerate(keys) if key[0] == chosen.symbol]
            if same and self.has_focus:
                self.keep_cursor_on(same[0])
        return rows

    @property
    def _room(self) -> int:
        """The rows that it has, or can grow to."""
        height, most = self.styles.height, self.styles.max_height
        if height and height.is_auto and most and most.cells:
            return most.cells - self.styles.gutter.height
        return self.size.height

    def _rows(self, lines: list[_Line], is_shown_whole: Callable[[_Line], bool]) -> list[Row]:
        rows, width = [], self.width - len(_INDENT)
        for line in lines:
            parts = packed([*line.pieces, *line.average, *line.figures], width)
            if not is_shown_whole(line):
                height = len(packed(line.pieces, width))
                if len(packed([*line.pieces, *line.average, *line.figures[:1]], width)) > height:
                    parts = packed([*line.pieces, *line.figures], width)
                parts = parts[:height]
            for at, cells in enumerate(parts):
                rows.append(Row(*line[:2], [(_INDENT * bool(at), Style.PLAIN), *cells]))
        return rows

    def _lines(self, holdings: list[Holding]) -> Iterator[_Line]:
        """Each contract's net if it has several holdings, those, and why they are in doubt."""
        by_symbol = defaultdict[str, list[Holding]](list)
        for holding in sorted(holdings, key=lambda x: (not x.doubt, not x.quantity, x.symbol)):
            by_symbol[holding.symbol].append(holding)
        names_accounts, now = len({each.account for each in holdings}) > 1, datetime.now(UTC)
        width = min(max(map(cell_len, by_symbol), default=0), self.width // 2)
        for symbol, accounts in by_symbol.items():
            name, doubt = (
                [(fit(symbol, max(width, cell_len(symbol))), Style.PLAIN)],
                accounts[0].doubt,
            )
            if has_several := len(accounts) > 1:
                net = sum((each.quantity for each in accounts), Decimal(0))
                # First, since a short pane may show only one of these rows.
                yield _Line(symbol, None, [name, _size(net, doubt), [(" net", Style.STRONG)]])
            for each in accounts:
                account = [[(f" {each.account or 'no account'}", Style.ACCENT)]] * names_accounts
                pieces = [name, _size(each.quantity, doubt), *account]
                figures = list(_figures(each, now))
                average = [[(f" avg {pnl_text.average(each)}", Style.PLAIN)]] * bool(each.quantity)
                yield _Line(symbol, each.account if has_several else None, pieces, figures, average)
            if doubt:
                words = wrapped(f"? {doubt}", self.width - len(_INDENT))
                yield _Line(symbol, None, [[(each, Style.BAD)] for each in words])
        spans_days = any(each.today is not each.pnl for each in holdings)
        for total, is_in_doubt in pnl_text.totals_of(holdings, today=True):
            name = [(f"total {total.currency}", Style.STRONG), ("?" * is_in_doubt, Style.BAD)]
            made = _profit("today" if spans_days else "realized", total.realized, total)
            still_open = _profit("open", total.unrealized, total)
            yield _Line("", None, [name, still_open, made, *_fees(total)])

    def cells(self, row: Row, width: int) -> Cells:
        return row.cells

    def action_open(self) -> None:
        if self.selected and self.selected.symbol:
            self._controller.show_symbol(self.selected.symbol)

    def action_flatten(self) -> None:
        if not (row := self.selected) or not row.symbol:
            self._controller.warn('Choose a position first, or type "flatten all".')
        elif row.account == "":
            self._controller.offer(f"flatten {quote(row.symbol)}")
        else:
            self._controller.press(Flatten(row.symbol, row.account or ""))

    def action_compare(self) -> None:
        self._controller.press(ShowPositions(of_the_venue=True))

    def action_set(self) -> None:
        row, line = self.selected, "positions set "
        for each in self._desk.blotter.holdings():
            if row and each.symbol == row.symbol and row.account in (None, each.account):
                line = f"positions set {quote(each.symbol)} "
                if row.account is not None:
                    line += f"{plain(each.quantity)} account {quote(row.account or 'none')}"
        self._controller.offer(line)


def _figures(holding: Holding, now: datetime) -> Iterator[Cells]:
    """The most wanted first, since a narrow pane puts the rest on a second row."""
    pnl, today, mark = holding.pnl, holding.today, holding.mark
    assert pnl and today
    if holding.quantity:
        yield _profit("open", pnl.unrealized, pnl)
    if today is not pnl:
        yield _profit("today", today.realized, pnl)
    realized = _profit("realized", pnl.realized, None if pnl.in_points else pnl)
    yield [*realized, (f" {pnl.unit}".rstrip(), Style.QUIET)]
    if holding.quantity and mark:
        age = f" {pnl_text.age(mark, now)}"
        yield [(" mark ", Style.QUIET), (trimmed(mark.price), Style.PLAIN), (age, Style.QUIET)]
    yield from _fees(today)


def _size(quantity: Decimal, doubt: str) -> Cells:
    return [(f"{pnl_text.size(quantity):>6}", _by_sign(quantity)), ("?" * bool(doubt), Style.BAD)]


def _profit(label: str, figure: Decimal | None, of: Pnl | None = None) -> Cells:
    text = pnl_text.profit(figure) + (pnl_text.qualifier(figure, of) if of else "")
    return [(f" {label} ", Style.QUIET), (text, _by_sign(figure))]


def _fees(pnl: Pnl) -> list[Cells]:
    return [[(" fees ", Style.QUIET), (text, Style.PLAIN)]] if (text := pnl_text.fees(pnl)) else []


def _by_sign(figure: Decimal | None) -> Style:
    if not figure:
        return Style.QUIET
    return Style.BUY if figure > 0 else Style.SELL
