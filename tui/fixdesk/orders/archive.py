"""Where a blotter finds the finished orders of past days, which it does not keep in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from fixdesk.orders.fills import Fill
from fixdesk.orders.narration import Activity
from fixdesk.orders.order import Order


class KeyKind(StrEnum):
    NUMBER = "#"
    NAME = "n"
    CLIENT_ID = "c"
    VENUE_ID = "v"
    EXEC_ID = "e"
    LIST_ID = "l"


Key = tuple[KeyKind, str]


@dataclass(slots=True)
class Record:
    order: Order
    keys: list[Key]
    history: list[Activity]


# One order, or all the orders of a list, since those are put away and brought back together.
Dossier = list[Record]


class Archive(Protocol):
    def numbers(self, kind: KeyKind, key: str, *, only_newest: bool) -> list[int]:
        """Of the orders that went by this key."""

    def dossier(self, number: int) -> Dossier: ...

    def fills(self, symbol: str) -> Mapping[int, list[Fill]]:
        """Those that positions count under a symbol, by the number of their order."""
