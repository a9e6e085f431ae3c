"""Finding the order that a message or a user means."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter
from typing import Protocol

from fixdesk.errors import InputError
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import FillRole, Ids, Report, ReportKind, RequestKind, Sent
from fixdesk.orders.fills import Fill
from fixdesk.orders.narration import Activity
from fixdesk.orders.order import Order
from fixdesk.text import did_you_mean

_number = attrgetter("number")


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
Records = list[Record]


class Archive(Protocol):
    """The finished orders of past days, which are not kept in memory."""

    def numbers(self, kind: KeyKind, key: str, *, only_newest: bool) -> list[int]:
        """Of the orders that went by this key."""

    def records(self, number: int) -> Records: ...

    def fills(self, symbol: str) -> Mapping[int, list[Fill]]:
        """Those that positions count under a symbol, by the number of their order."""


class OrderIndex:
    """`orders` are those in memory. One in the archive joins them when anything refers to it."""

    def __init__(
        self,
        contracts: Contracts,
        archive: Archive | None = None,
        count: int = 0,
        on_restored: Callable[[Records], None] | None = None,
    ) -> None:
        self.contracts = contracts
        self.orders: list[Order] = []
        self.names: dict[str, Order] = {}
        self.lists: dict[str, list[Order]] = defaultdict(list)
        self.count = count
        self._on_restored = on_restored
        self._by_client_id: dict[str, list[Order]] = {}
        self._by_venue_id: dict[str, list[Order]] = {}
        self._by_exec_id: dict[str, Order] = {}
        self._archive = archive
        self._looked_for: set[Key] = set()

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for order in self.orders:
            order.contracts = self.contracts

    def add(self, opening: Sent | Report) -> Order:
        self._recall(KeyKind.LIST_ID, opening.ids.list_id)
        self.count += 1
        self.orders.append(order := Order(self.count, opening, self.contracts))
        if order.list_id:
            self.lists[order.list_id].append(order)
        return order

    def give_name(self, order: Order, name: str) -> Order | None:
        """Returns the order that had the name before."""
        if earlier := self._newest(KeyKind.NAME, self.names, name):
            earlier.has_lost_its_name = True
        order.name, self.names[name] = name, order
        return earlier

    def link(self, order: Order, ids: Ids) -> None:
        for table, key in (
            (self._by_client_id, ids.cl_ord_id),
            (self._by_venue_id, ids.order_id),
            (self._by_venue_id, ids.chain_id),
        ):
            if key and order not in table.setdefault(key, []):
                insort(table[key], order, key=_number)

    def link_execution(self, order: Order, exec_id: str) -> None:
        if exec_id:
            self._by_exec_id[exec_id] = order

    def knows(self, cl_ord_id: str) -> bool:
        self._recall(KeyKind.CLIENT_ID, cl_ord_id)
        return cl_ord_id in self._by_client_id

    def find(self, reference: str) -> Order:
        """By name, by number on the blotter, or by any ClOrdID or OrderID of its chain."""
        if named := self._newest(KeyKind.NAME, self.names, reference):
            return named
        if reference.isascii() and reference.isdigit() and len(reference) < 10:
            self._recall(KeyKind.NUMBER, str(int(reference)))
            if numbered := self._in_memory(int(reference)):
                return numbered
        self._recall(KeyKind.CLIENT_ID, reference)
        self._recall(KeyKind.VENUE_ID, reference)
        found = self._by_client_id.get(reference) or self._by_venue_id.get(reference)
        if len(still_open := [order for order in found or () if order.is_open]) > 1:
            numbers = " and ".join(str(order.number) for order in still_open)
            raise InputError(f'"{reference}" is the id of orders {numbers}. Use the number of one.')
        if found:
            return _liveliest(found)
        hint = did_you_mean(
            reference, self.names, 'Use its number on the blotter, or the name given with "as".'
        )
        raise InputError(f'there is no order "{reference}".{hint}')

    def for_ids(self, ids: Ids, request: Sent | None = None) -> Order | None:
        """The order that an amend, a cancel or a refusal is about."""
        for key in (ids.orig_cl_ord_id, ids.cl_ord_id):
            if self.knows(key):
                found, by_venue_id = (
                    self._by_client_id[key],
                    self._by_venue_id.get(ids.order_id, []),
                )
                found = [each for each in found if each in by_venue_id] or found
                if request and len(found) > 1:
                    found = [each for each in found if _fits(each, request)] or found
                return _liveliest(found)
        self._recall(KeyKind.VENUE_ID, ids.order_id)
        by_venue_id = self._by_venue_id.get(ids.order_id, [])
        return _liveliest(by_venue_id) if by_venue_id else None

    def for_report(self, report: Report) -> Order | None:
        ids = report.ids
        for key in (ids.cl_ord_id, ids.orig_cl_ord_id):
            if not self.knows(key):
                continue
            named, by_venue_id = self._by_client_id[key], self._with_venue_ids(ids)
            found = [order for order in named if not _is_namesake(order, report, by_venue_id)]
            if report.kind is ReportKind.ENDED and (
                along := _ended_along(found, report, by_venue_id)
            ):
                return along
            if found:
                return found[0] if len(found) == 1 else _among_namesakes(found, report, by_venue_id)
        # Only now, since a venue that numbers its orders afresh each day has many with one id.
        self._recall(KeyKind.VENUE_ID, ids.chain_id)
        self._recall(KeyKind.VENUE_ID, ids.order_id)
        likely = [each for each in self._with_venue_ids(ids) if _could_continue(each, report)]
        if report.is_adjustment:
            traded = self._newest(KeyKind.EXEC_ID, self._by_exec_id, report.refers_to)
            return likely[-1] if likely and traded not in likely else traded
        if likely:
            return likely[-1]
        if ids.cl_ord_id or ids.order_id:
            return None
        traded = self._newest(KeyKind.EXEC_ID, self._by_exec_id, report.exec_id)
        return traded if traded and _could_continue(traded, report) else None

    def _with_venue_ids(self, ids: Ids) -> list[Order]:
        by_venue_id = self._by_venue_id
        return [*by_venue_id.get(ids.chain_id, ()), *by_venue_id.get(ids.order_id, ())]

    def held_in(self, symbol: str) -> Iterator[Fill]:
        """The fills that positions count under a symbol, the archive's too."""
        archived = self._archive.fills(symbol) if self._archive else {}
        in_memory = {o.number: o.fills.held for o in self.orders if symbol in o.symbols_held}
        for _, fills in sorted({**archived, **in_memory}.items()):
            yield from (fill for fill in fills if fill.symbol == symbol)

    def keys(self) -> dict[Order, list[Key]]:
        keys = {order: [(KeyKind.NUMBER, str(order.number))] for order in self.orders}
        for kind, shared in self._shared_keys().items():
            for key, orders in shared.items():
                for order in orders:
                    keys[order].append((kind, key))
        for kind, sole in self._sole_keys().items():
            for key, order in sole.items():
                keys[order].append((kind, key))
        return keys

    def restore(self, records: Records) -> None:
        shared, sole = self._shared_keys(), self._sole_keys()
        for record in records:
            record.order.contracts = self.contracts
            insort(self.orders, record.order, key=_number)
            for kind, key in record.keys:
                if kind in shared:
                    insort(shared[kind].setdefault(key, []), record.order, key=_number)
                elif kind in sole:
                    holders = (sole[kind].get(key, record.order), record.order)
                    sole[kind][key] = max(holders, key=_number)
        if self._on_restored:
            self._on_restored(records)

    def _shared_keys(self) -> dict[KeyKind, dict[str, list[Order]]]:
        return {
            KeyKind.CLIENT_ID: self._by_client_id,
            KeyKind.VENUE_ID: self._by_venue_id,
            KeyKind.LIST_ID: self.lists,
        }

    def _sole_keys(self) -> dict[KeyKind, dict[str, Order]]:
        return {KeyKind.NAME: self.names, KeyKind.EXEC_ID: self._by_exec_id}

    def _in_memory(self, number: int) -> Order | None:
        place = bisect_left(self.orders, number, key=_number)
        return next(
            (each for each in self.orders[place : place + 1] if each.number == number), None
        )

    def _newest(self, kind: KeyKind, table: dict[str, Order], key: str) -> Order | None:
        self._recall(kind, key, only_newest=True)
        return table.get(key)

    def _recall(self, kind: KeyKind, key: str, *, only_newest: bool = False) -> None:
        if self._archive and key and (kind, key) not in self._looked_for:
            for number in self._archive.numbers(kind, key, only_newest=only_newest):
                if not self._in_memory(number):
                    self.restore(self._archive.records(number))
            self._looked_for.add((kind, key))


def _liveliest(orders: list[Order]) -> Order:
    return max(orders, key=lambda order: (order.is_open, order.acknowledged, order.number))


def _fits(order: Order, message: Sent | Report) -> bool:
    if isinstance(message, Report) and message.role is FillRole.LEG:
        return True
    if message.contract.contradicts(order.contract):
        return False
    return not (message.side and order.side and message.side is not order.side)


def _is_in_its_account(order: Order, report: Report) -> bool:
    return len({order.terms.account, report.terms.account} - {None}) < 2


def _is_namesake(order: Order, report: Report, by_venue_id: list[Order]) -> bool:
    """A ClOrdID is unique only to one sender, and may start again each day or at each run."""
    ids, is_new = report.ids, report.kind is ReportKind.ACKNOWLEDGED
    if not ids.order_id or report.refers_to:
        return False
    if order in by_venue_id:
        # Some venues number the orders of each instrument from 1.
        return is_new and not order.ours and not _fits(order, report)
    if order.order_id and not _fits(order, report):
        return True
    if order.ours:
        return False
    if order.last_day < report.origin.day:
        return True
    if ids.orig_cl_ord_id or report.kind is ReportKind.REPLACED or report.role is FillRole.LEG:
        return False
    if not order.order_id:
        return is_new and not order.is_open
    if not _is_in_its_account(order, report) or (is_new and not order.is_open):
        return True
    if is_new:
        # A stop that fires may be acknowledged again, under another OrderID.
        return order.terms.stop is None
    # Some venues give every report an OrderID of its own.
    traded = report.last_quantity or 0 if report.kind is ReportKind.FILL else 0
    has_its_size = len({report.terms.quantity, order.terms.quantity} - {None}) < 2
    return not (has_its_size and report.cumulative in (None, order.filled + traded))


def _ended_along(named: list[Order], report: Report, by_venue_id: list[Order]) -> Order | None:
    """A mass cancel, or that of a list, may put its one ClOrdID on the report of each order."""
    if not named or any(each in by_venue_id or not each.order_id for each in named):
        return None
    return next((x for x in reversed(by_venue_id) if x.is_open and _fits(x, report)), None)


def _among_namesakes(orders: list[Order], report: Report, by_venue_id: list[Order]) -> Order:
    """Several orders went out under one ClOrdID. A duplicate's reject is for the later one."""
    orders = [each for each in orders if _fits(each, report)] or orders
    unanswered = [order for order in orders if order.unsettled(RequestKind.NEW)]
    if unanswered and report.kind in (ReportKind.DUPLICATE, ReportKind.REJECTED):
        return unanswered[-1]
    if known := [order for order in orders if order in by_venue_id]:
        latest = max(known, key=lambda each: (each.is_open, *_likeness(each, report), each.number))
        # A venue that was restarted may number its orders afresh.
        later = [each for each in unanswered if each.last_row > latest.last_row]
        later = [each for each in later if all(_likeness(each, report))]
        is_over = not (latest.is_open or report.origin.resent or report.refers_to)
        return later[-1] if later and is_over else latest
    if not unanswered:
        return _liveliest([each for each in orders if _is_in_its_account(each, report)] or orders)
    return max(unanswered, key=lambda order: _likeness(order, report))


def _likeness(order: Order, report: Report) -> tuple[bool, ...]:
    told, asked = report.terms, order.terms
    sizes_and_prices = (told.quantity == asked.quantity, told.price in (None, asked.price))
    return _is_in_its_account(order, report), *sizes_and_prices


def _could_continue(order: Order, report: Report) -> bool:
    """An OrderID may be unique only within one instrument and one day."""
    if not _fits(order, report):
        return False
    if order.is_open or report.refers_to or report.origin.resent:
        return True
    # So may an ExecID, and a repeat would not come under a new ClOrdID on another day.
    signs = (not report.ids.cl_ord_id, order.last_day == report.origin.day)
    return any(signs) if order.original_of(report) else all(signs)
