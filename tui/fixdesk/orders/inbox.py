"""Trades that wait for other firms to agree. Only a venue's extension knows of any."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any, ClassVar

from fixdesk.errors import InputError
from fixdesk.lines.commands import Side
from fixdesk.orders.events import Ids, InboxUpdate, Origin
from fixdesk.orders.narration import Activity
from fixdesk.text import plain, trimmed


class ItemState(StrEnum):
    WAITING = "waiting"
    ACCEPTED = "accepted"
    DECLINED = "declined"
    APPROVED = "approved"
    REFUSED = "refused"
    LAPSED = "lapsed"


@dataclass(frozen=True)
class ItemLeg:
    """`fields` are in an order's own tags."""

    symbol: str
    side: Side | None
    quantity: Decimal | None
    price: Decimal | None
    firm: str = ""
    cl_ord_id: str = ""
    order_id: str = ""
    accepted: bool = False
    text: str = ""
    fields: tuple[tuple[int, str], ...] = ()

    def describe(self) -> str:
        size = "?" if self.quantity is None else trimmed(self.quantity)
        price = "?" if self.price is None else plain(self.price)
        firm = f" with {self.firm}" if self.firm else ""
        return f"{self.side or '?'} {size} {self.symbol} @ {price}{firm}"


@dataclass(eq=False)
class InboxItem(ABC):
    """`verb` begins the line that makes one. `handle` names it for good, and a `label` may not."""

    JSON_KEY: ClassVar[str]

    verb: str
    title: str
    handle: str
    ours: bool
    origin: Origin
    legs: list[ItemLeg] = field(default_factory=list)
    state: ItemState = ItemState.WAITING
    text: str = ""
    last_row: int = 0

    @property
    @abstractmethod
    def label(self) -> str:
        """What to type for it."""

    @abstractmethod
    def as_json(self) -> dict[str, Any]: ...

    @property
    def is_open(self) -> bool:
        return self.state in (ItemState.WAITING, ItemState.ACCEPTED)

    @property
    def awaits_us(self) -> bool:
        return self.state is ItemState.WAITING and not self.ours

    def describe(self) -> str:
        whose = "our" if self.ours else "incoming"
        return f"{self.label}: {whose} {self.title}, {' ; '.join(x.describe() for x in self.legs)}"

    def describe_state(self) -> str:
        return f"{self.describe()}: {self.state}{f', {self.text}' if self.text else ''}"


class Inbox:
    """As it stands, one that stays empty. It is part of the blotter, and is pickled with it."""

    noun = "item"
    when_empty = ""
    items: Sequence[InboxItem] = ()

    def find(self, reference: str) -> InboxItem:
        raise InputError(f'there is no {self.noun} "{reference}".')

    def sent_in(self, row: int) -> InboxItem | None:
        """The item that our message in that row of the journal made or answered."""
        return None

    def last_row_sent(self, item: InboxItem) -> int:
        return 0

    def with_leg(self, ids: Ids, day: date) -> InboxItem | None:
        """An order with these ids is ours, though no order was sent."""
        return None

    def take(self, update: InboxUpdate, name: str) -> Activity | None:
        return None

    def refuse(self, row: int, origin: Origin, reason: str) -> Activity | None:
        """The venue turned down what we sent in that row. None if that was about no item."""
        return None

    def note_trade(self, item: InboxItem, origin: Origin) -> Activity | None:
        return None

    def start_day(self, today: date) -> None:
        return None
