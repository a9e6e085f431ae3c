"""The two sides of a cross are two orders, which a venue may answer in one message."""

from fixdesk.lines.commands import SpecialType
from fixdesk.orders.events import CROSS, Report, ReportKind, RequestKind
from fixdesk.orders.order import Order, SentRequest


def unanswered_sides(order: Order, its_list: list[Order]) -> list[SentRequest]:
    """The sides that fall with this one when it is rejected."""
    if order.list_kind != CROSS:
        return []
    others = [each for each in its_list if each is not order and not each.acknowledged]
    return [request for each in others for request in each.unsettled(RequestKind.NEW)]


def is_worth_hearing(order: Order | None, report: Report) -> bool:
    """For what one side's report says about the other, whose own report may yet come."""
    if order is None or order.list_kind != CROSS:
        return False
    if report.kind is ReportKind.BUST:
        return any(fill.exec_id == report.refers_to for fill in order.fills.standing)
    if report.kind is not ReportKind.FILL:
        return not order.acknowledged
    # In an auction for price improvement, one side can trade without the other.
    stands_alone = order.in_force is not None and order.in_force.terms.type == SpecialType.CPI
    return not (stands_alone or order.filled or order.fills.adjusted)
