"""What tables and JSON show of an order, whether a blotter or a log's tally followed it."""

from decimal import Decimal
from typing import Protocol

from fixdesk.lines.commands import Side, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import Terms
from fixdesk.orders.fills import Fill


class FillRows(Protocol):
    """Each means what it does on `Fills`."""

    @property
    def standing(self) -> list[Fill]: ...
    @property
    def held(self) -> list[Fill]: ...
    @property
    def adjusted(self) -> bool: ...
    @property
    def average_price(self) -> Decimal | None: ...


class OrderRow(Protocol):
    """Each means what it does on `Order`."""

    name: str
    number: int
    ours: bool
    last_row: int
    contracts: Contracts

    @property
    def label(self) -> str: ...
    @property
    def cl_ord_id(self) -> str: ...
    @property
    def order_id(self) -> str: ...
    @property
    def symbol(self) -> str: ...
    @property
    def contract(self) -> Contract: ...
    @property
    def side(self) -> Side | None: ...
    @property
    def terms(self) -> Terms: ...
    @property
    def status(self) -> Status: ...
    @property
    def is_open(self) -> bool: ...
    @property
    def doubt(self) -> str: ...
    @property
    def quantity(self) -> Decimal: ...
    @property
    def filled(self) -> Decimal: ...
    @property
    def leaves(self) -> Decimal: ...
    @property
    def fills(self) -> FillRows: ...
    @property
    def text(self) -> str: ...
