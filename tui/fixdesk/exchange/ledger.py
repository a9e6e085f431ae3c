"""The ids by which clients and the operator know their orders, lists and fills."""

from dataclasses import dataclass, field
from itertools import count

from fixdesk.exchange.matching.events import Reason, Refusal
from fixdesk.exchange.matching.order import Firm, Order, OrderList, Trade
from fixdesk.fix import tag
from fixdesk.fix.message import Field


@dataclass(eq=False)
class Entry:
    """`name` is a client's latest ClOrdID, or what the operator called the order.

    `former_name` is set from a cancel or replace request until its answer.
    `fields` are the order's tags as the client last stated them.
    """

    order: Order
    order_ids: list[str]
    name: str = ""
    former_name: str = ""
    sub_id: str = ""
    fields: dict[int, str] = field(default_factory=dict)
    parties: list[Field] = field(default_factory=list)
    # The header tags that take a report back the way that its order came.
    routing: list[Field] = field(default_factory=list)
    restated_for: str = ""
    # Counts the times that the order has entered the book anew, by a replace or a refill.
    placings: int = 1
    last_exec_ids: dict[Trade, str] = field(default_factory=dict)

    @property
    def order_id(self) -> str:
        return self.order_ids[-1]


def duplicate(number: int, value: str) -> Refusal:
    name = {tag.LIST_ID: "ListID", tag.CL_ORD_ID: "ClOrdID"}.get(number, "id")
    return Refusal(f"duplicate {name} ({number}): {value} is already used.", Reason.DUPLICATE)


class Ledger:
    def __init__(self, first_id: int, exec_id_prefix: str = "E") -> None:
        self.first_id, self._exec_id_prefix = first_id, exec_id_prefix
        self.entries: dict[Order, Entry] = {}
        self.by_order_id: dict[str, Entry] = {}
        self.by_name: dict[tuple[Firm, str], Entry] = {}
        self.by_exec_id: dict[str, Trade] = {}
        self.venue_list_ids: dict[OrderList, str] = {}
        self._trade_ids: dict[Trade, int] = {}
        self._used_ids: set[tuple[Firm, int, str]] = set()
        self._order_ids = count(first_id)
        self._exec_ids = count(first_id)

    def add(self, order: Order) -> Entry:
        entry = self.entries[order] = Entry(order, [])
        self.renumber(entry)
        return entry

    def enter(self, order: Order, fields: dict[int, str], sub_id: str) -> Entry:
        """A client's order, which may yet be rejected."""
        entry = self.add(order)
        entry.name, entry.fields, entry.sub_id = fields[tag.CL_ORD_ID], fields, sub_id
        # A duplicate must not take the name from the order that has it.
        if entry.name:
            self.by_name.setdefault((order.firm, entry.name), entry)
        return entry

    def has_seen(self, firm: Firm, number: int, value: str) -> bool:
        return (firm, number, value) in self._used_ids

    def use_ids(self, firm: Firm, number: int, *values: str) -> None:
        """All of them, or none if one is used already."""
        for position, value in enumerate(values):
            if (firm, number, value) in self._used_ids or value in values[:position]:
                raise duplicate(number, value)
        self._used_ids.update((firm, number, value) for value in values)

    def add_list(self, order_list: OrderList) -> None:
        self.venue_list_ids[order_list] = f"L{next(self._order_ids)}"

    def renumber(self, entry: Entry) -> None:
        entry.order_ids.append(str(next(self._order_ids)))
        self.by_order_id[entry.order_id] = entry

    def rename(self, entry: Entry, name: str) -> None:
        entry.former_name, entry.name = entry.name, name
        self.by_name[entry.order.firm, name] = entry

    def new_exec_id(self) -> str:
        return f"{self._exec_id_prefix}{next(self._exec_ids)}"

    def trade_id(self, trade: Trade) -> str:
        return str(self._trade_ids.setdefault(trade, self.first_id + len(self._trade_ids)))

    def record_execution(self, entry: Entry, trade: Trade) -> str:
        exec_id = entry.last_exec_ids[trade] = self.new_exec_id()
        self.by_exec_id[exec_id] = trade
        return exec_id
