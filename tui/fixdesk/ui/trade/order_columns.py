"""The columns of the Orders pane: how wide each is, and which there is room for."""

from collections.abc import Iterable

from rich.cells import cell_len

from fixdesk.orders.narration import describe_terms
from fixdesk.orders.order import Order
from fixdesk.text import trimmed

_ESSENTIAL = ("side", "qty", "symbol", "price")
# A longer value breaks its own row, and widens no other.
_WIDEST = {"side": 4, "qty": 12, "symbol": 22, "price": 20, "account": 14}
_STATUS_WIDTH, _USUAL_STATUS_WIDTH = len("suspended"), len("working")
_TIME_WIDTH = len("00:00:00")


def essentials(order: Order) -> list[str]:
    terms = order.terms
    price = terms.price if terms.stop is None else None
    priced = describe_terms(type(terms)(type=terms.type, price=price, stop=terms.stop))
    return [order.side or "?", trimmed(order.quantity), order.symbol, priced]


class Columns:
    """They only grow, so that the table does not twitch as it scrolls."""

    def __init__(self) -> None:
        self._widths = {name: len(name) for name in _WIDEST} | {"qty": len("qty↑")}

    def make_room_for(self, orders: Iterable[Order]) -> None:
        for order in orders:
            values = (*essentials(order), order.terms.account or "")
            for name, value in zip(_WIDEST, values, strict=True):
                if self._widths[name] < cell_len(value) <= _WIDEST[name]:
                    self._widths[name] = cell_len(value)

    def within(self, room: int) -> dict[str, int]:
        """Each one's width, with a space between two. Empty where the essential do not fit."""
        widths = {name: self._widths[name] for name in _ESSENTIAL}
        room -= sum(widths.values()) + len(widths)
        if room < _USUAL_STATUS_WIDTH:
            return {}
        widths["status"] = min(room, _STATUS_WIDTH)
        room -= widths["status"]
        for name, width in (("time", _TIME_WIDTH), ("account", self._widths["account"])):
            if (room := room - width - 1) >= 0:
                widths[name] = width
        return widths
