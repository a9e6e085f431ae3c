"""What one day's blotter hands to the next."""

from dataclasses import dataclass, field
from typing import TypeVar

from fixdesk.orders.drop_copy import DropCopy
from fixdesk.orders.inbox import Inbox
from fixdesk.orders.index import Records
from fixdesk.orders.local_lists import LocalLists
from fixdesk.orders.order import SentRequest
from fixdesk.orders.positions.doubts import Doubts
from fixdesk.orders.positions.holdings import Totals
from fixdesk.orders.protection import CanceledExits, VenueLists

# Of each thing that belongs to no order and that nothing ever ends, such as a raw message.
MOST_LOOSE_ENDS = 200

Key = TypeVar("Key")
Value = TypeVar("Value")


@dataclass
class Snapshot:
    totals: Totals
    doubts: Doubts
    archived: list[Records] = field(default_factory=list)
    orders_so_far: int = 0
    inbox: Inbox = field(default_factory=Inbox)
    drop_copy: DropCopy = field(default_factory=DropCopy)
    halted: bool = False
    local_lists: LocalLists = field(default_factory=LocalLists)
    venue_lists: VenueLists = field(default_factory=VenueLists)
    canceled_exits: CanceledExits = field(default_factory=CanceledExits)
    requests: list[SentRequest] = field(default_factory=list)
    about_strangers: dict[str, SentRequest] = field(default_factory=dict)
    refusals_seen: dict[tuple[object, ...], None] = field(default_factory=dict)
    names_to_give: dict[str, str] = field(default_factory=dict)


def latest(loose_ends: dict[Key, Value]) -> dict[Key, Value]:
    return dict(list(loose_ends.items())[-MOST_LOOSE_ENDS:])
