"""Finding the order that a message or a user means."""

from fixdesk.errors import InputError
from fixdesk.text import did_you_mean
from fixdesk.trading.events import Ids, Report, ReportKind, RequestKind, Sent
from fixdesk.trading.order import Order


class OrderIndex:
    def __init__(self) -> None:
        self.orders: list[Order] = []
        self.names: dict[str, Order] = {}
        self._by_client_id: dict[str, list[Order]] = {}
        self._by_venue_id: dict[str, list[Order]] = {}
        self._by_exec_id: dict[str, Order] = {}

    def add(self, opening: Sent | Report) -> Order:
        self.orders.append(order := Order(len(self.orders) + 1, opening))
        return order

    def give_name(self, order: Order, name: str) -> None:
        if earlier := self.names.get(name):
            earlier.has_lost_its_name = True
        order.name, self.names[name] = name, order

    def link(self, order: Order, ids: Ids) -> None:
        for table, key in (
            (self._by_client_id, ids.cl_ord_id),
            (self._by_venue_id, ids.order_id),
            (self._by_venue_id, ids.chain_id),
        ):
            if key and order not in table.setdefault(key, []):
                table[key].append(order)

    def link_execution(self, order: Order, exec_id: str) -> None:
        if exec_id:
            self._by_exec_id[exec_id] = order

    def knows(self, cl_ord_id: str) -> bool:
        return cl_ord_id in self._by_client_id

    def find(self, reference: str) -> Order:
        """By name, by number on the blotter, or by any ClOrdID or OrderID of its chain."""
        if reference in self.names:
            return self.names[reference]
        is_number = reference.isascii() and reference.isdigit() and len(reference) < 10
        if is_number and 0 < int(reference) <= len(self.orders):
            return self.orders[int(reference) - 1]
        found = self._by_client_id.get(reference) or self._by_venue_id.get(reference)
        if found:
            return _liveliest(found)
        hint = did_you_mean(
            reference, self.names, 'Use its number on the blotter, or the name given with "as".'
        )
        raise InputError(f'there is no order "{reference}".{hint}')

    def for_ids(self, ids: Ids) -> Order | None:
        """The order that an amend, a cancel or a refusal is about."""
        by_venue_id = self._by_venue_id.get(ids.order_id, [])
        for key in (ids.orig_cl_ord_id, ids.cl_ord_id):
            if found := self._by_client_id.get(key):
                return _liveliest([each for each in found if each in by_venue_id] or found)
        return _liveliest(by_venue_id) if by_venue_id else None

    def for_report(self, report: Report) -> Order | None:
        ids = report.ids
        by_venue_id: list[Order] = [
            *self._by_venue_id.get(ids.chain_id, ()),
            *self._by_venue_id.get(ids.order_id, ()),
        ]
        for key in (ids.cl_ord_id, ids.orig_cl_ord_id):
            named = self._by_client_id.get(key, [])
            found = [order for order in named if not _is_reused_id(order, report, by_venue_id)]
            if found:
                return found[0] if len(found) == 1 else _among_namesakes(found, report, by_venue_id)
        for order in reversed(by_venue_id):
            if _could_continue(order, report):
                return order
        if report.is_adjustment:
            return self._by_exec_id.get(report.refers_to)
        nameless = not (ids.cl_ord_id or ids.order_id)
        traded = self._by_exec_id.get(report.exec_id) if nameless else None
        return traded if traded and _could_continue(traded, report) else None


def _liveliest(orders: list[Order]) -> Order:
    return max(orders, key=lambda order: (order.is_open, order.acknowledged, order.number))


def _is_reused_id(order: Order, report: Report, by_venue_id: list[Order]) -> bool:
    """Another program's ClOrdIDs may start again, each day or at each run."""
    if order.ours or order in by_venue_id or not report.ids.order_id or report.refers_to:
        return False
    fresh_start = report.kind is ReportKind.ACKNOWLEDGED and not report.ids.orig_cl_ord_id
    return (fresh_start and not order.is_open) or order.last_day < report.origin.day


def _among_namesakes(orders: list[Order], report: Report, by_venue_id: list[Order]) -> Order:
    """Several orders went out under one ClOrdID. A duplicate's reject is for the later one."""
    unanswered = [order for order in orders if order.unsettled(RequestKind.NEW)]
    if unanswered and report.kind in (ReportKind.DUPLICATE, ReportKind.REJECTED):
        return unanswered[-1]
    known = [order for order in orders if order in by_venue_id]
    return known[0] if known else unanswered[0] if unanswered else _liveliest(orders)


def _could_continue(order: Order, report: Report) -> bool:
    """An OrderID may be unique only within one instrument and one day."""
    symbol = "" if report.names_only_root else report.symbol
    pairs = ((symbol, order.symbol), (report.side, order.side))
    if any(told and known and told != known for told, known in pairs):
        return False
    if order.is_open or report.refers_to or report.origin.resent or order.original_of(report):
        return True
    return not report.ids.cl_ord_id and order.last_day == report.origin.day
