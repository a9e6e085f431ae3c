"""Sessions, orders, positions and findings of one or more logs."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fixdesk.logs.read.reader import Coverage
from fixdesk.logs.summary.findings import Group
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.positions import Holding, Position
from fixdesk.orders.statement import holding_json, order_json
from fixdesk.text import trimmed

_ORDERS_AT_A_TIME = 2000


@dataclass
class Summary:
    """`orders` has a session's name and its orders, for each side that sent or was told of any."""

    messages: int
    sessions: list[dict[str, Any]]
    orders: list[tuple[str, list[OrderRow]]]
    positions: dict[str, Position]
    holdings: list[Holding]
    findings: list[Group]
    coverage: Sequence[Coverage]

    @property
    def filtered_out(self) -> int:
        return sum(each.messages for each in self.coverage) - self.messages

    def json_pieces(self) -> Iterator[str]:
        """The orders are nearly all of it, and are written a few at a time."""
        head = {
            "messages": self.messages,
            "filtered_out": self.filtered_out,
            "sessions": self.sessions,
        }
        yield f'{json.dumps(head)[:-1]}, "orders": ['
        comma = ""
        for session, orders in self.orders:
            for start in range(0, len(orders), _ORDERS_AT_A_TIME):
                yield comma + _orders_json(orders[start : start + _ORDERS_AT_A_TIME], session)
                comma = ", "
        tail = {
            "positions": {name: trimmed(each.quantity) for name, each in self.positions.items()},
            "holdings": list(map(holding_json, self.holdings)),
            "findings": [self._finding_json(group) for group in self.findings],
            "not_understood": {
                "lines": sum(each.skipped.lines for each in self.coverage),
                "bytes": sum(each.skipped.bytes for each in self.coverage),
            },
        }
        yield f"], {json.dumps(tail)[1:]}"

    def _finding_json(self, group: Group) -> dict[str, Any]:
        files = {"files": [spot.source for spot in group.spots]} if len(self.coverage) > 1 else {}
        return {
            "code": group.code,
            "message": group.message,
            "session": group.session,
            "count": group.count,
            "lines": [spot.line for spot in group.spots],
            **files,
        }


def _orders_json(orders: list[OrderRow], session: str) -> str:
    return json.dumps([order_json(order) | {"session": session} for order in orders])[1:-1]
