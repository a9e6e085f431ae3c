"""Net positions with their average price."""

from collections.abc import Hashable, Sequence

from fixdesk.text import rounded, trimmed
from fixdesk.trading.positions import Position
from fixdesk.ui.hands import Hands
from fixdesk.ui.ink import Cells, Ink, fit
from fixdesk.ui.keys import bindings
from fixdesk.ui.rows import Rows


class Positions(Rows[tuple[str, Position]]):
    BINDINGS = bindings("Positions")
    when_empty = "Flat. Fills show up here."

    def __init__(self, hands: Hands) -> None:
        super().__init__("Positions", "positions")
        self._hands = hands

    def state(self) -> Hashable:
        return self._hands.desk.blotter.revision

    def build(self) -> Sequence[tuple[str, Position]]:
        positions = self._hands.desk.blotter.positions().items()
        return sorted(positions, key=lambda each: (not each[1].quantity, each[0]))

    def cells(self, row: tuple[str, Position], width: int) -> Cells:
        symbol, position = row
        name = (fit(symbol, min(max(len(each) for each, _ in self.rows), width // 2)), Ink.PLAIN)
        if not position.quantity:
            return [name, (f" {'flat':>6}", Ink.QUIET)]
        is_long = position.quantity > 0
        size = f"{'+' * is_long}{trimmed(position.quantity)}"
        average = "unknown" if position.average_price is None else rounded(position.average_price)
        return [
            name,
            (f" {size:>6}", Ink.BUY if is_long else Ink.SELL),
            (f"  avg {average}", Ink.PLAIN),
        ]

    def action_open(self) -> None:
        if self.selected:
            self._hands.show_symbol(self.selected[0])
