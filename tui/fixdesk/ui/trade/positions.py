"""What each account holds of each contract, and at what average price."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import NamedTuple

from rich.cells import cell_len

from fixdesk.orders.positions import Holding
from fixdesk.text import rounded, trimmed
from fixdesk.ui.controller import Controller
from fixdesk.ui.keys.table import bindings
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit, packed, wrapped

_INDENT = "  "


class Row(NamedTuple):
    symbol: str
    cells: Cells


class Positions(Rows[Row]):
    BINDINGS = bindings("Positions")
    when_empty = "Flat. Fills show up here."

    def __init__(self, controller: Controller) -> None:
        super().__init__("Positions", "positions")
        self._controller = controller

    def state(self) -> Hashable:
        return self._controller.desk.blotter.revision

    def build(self) -> Sequence[Row]:
        holdings = self._controller.desk.blotter.holdings()
        by_symbol = defaultdict[str, list[Holding]](list)
        for holding in sorted(holdings, key=lambda x: (not x.doubt, not x.quantity, x.symbol)):
            by_symbol[holding.symbol].append(holding)
        doubted = sum(bool(accounts[0].doubt) for accounts in by_symbol.values())
        self.caption(f"{doubted} in doubt" if doubted else "")
        names_accounts = len({holding.account for holding in holdings}) > 1
        width = min(max(map(cell_len, by_symbol), default=0), self.width // 2)
        return [
            Row(symbol, [(_INDENT * bool(at), Style.PLAIN), *cells])
            for symbol, accounts in by_symbol.items()
            for pieces in self._lines(accounts, width, names_accounts)
            for at, cells in enumerate(packed(pieces, self.width - len(_INDENT)))
        ]

    def _lines(self, accounts: list[Holding], width: int, named: bool) -> list[list[Cells]]:
        """One contract's net if it has several holdings, those, and why they are in doubt."""
        symbol, doubt = accounts[0].symbol, accounts[0].doubt
        name = [(fit(symbol, max(width, cell_len(symbol))), Style.PLAIN)]
        lines = [
            [
                *(name, _size(each.quantity, doubt)),
                *([[(f" {each.account or 'no account'}", Style.ACCENT)]] if named else []),
                *([[(f" avg {_average(each)}", Style.PLAIN)]] if each.quantity else []),
            ]
            for each in accounts
        ]
        if len(accounts) > 1:
            net = sum((each.quantity for each in accounts), Decimal(0))
            # First, since a short pane may show only one of these rows.
            lines.insert(0, [name, _size(net, doubt), [(" net", Style.STRONG)]])
        if doubt:
            lines.append([[(words, Style.BAD)] for words in wrapped(f"? {doubt}", self.width - 2)])
        return lines

    def cells(self, row: Row, width: int) -> Cells:
        return row.cells

    def action_open(self) -> None:
        if self.selected:
            self._controller.show_symbol(self.selected.symbol)


def _size(quantity: Decimal, doubt: str) -> Cells:
    size = f"{'+' * (quantity > 0)}{trimmed(quantity)}" if quantity else "flat"
    style = Style.BUY if quantity > 0 else Style.SELL if quantity else Style.QUIET
    return [(f"{size:>6}", style), ("?" * bool(doubt), Style.BAD)]


def _average(holding: Holding) -> str:
    return "unknown" if holding.average_price is None else rounded(holding.average_price)
