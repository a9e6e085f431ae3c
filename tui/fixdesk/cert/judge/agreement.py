"""What any report must get right about its order, though no script spells it out."""

from collections.abc import Collection, Iterator
from decimal import Decimal

from fixdesk.cert.cases.case import Pattern
from fixdesk.cert.judge.results import Check, Outcome
from fixdesk.cert.judge.scope import BoundOrder, Scope
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import OrderType
from fixdesk.text import plain
from fixdesk.venue.decode.terms import UNPRICED, read_number

FILLS = ("1", "2", "F")

_EXEC_TYPES_OF_STATUS = {"0": ("0",), "1": FILLS, "2": FILLS, "4": ("4",), "M": ("4", "M")}
_BUY = "1"

_Rule = tuple[int, str, bool]


def is_fill(report: Message) -> bool:
    is_new = report.get(tag.EXEC_TRANS_TYPE, "0") == "0"
    return is_new and report.get(tag.EXEC_TYPE, report.get(tag.ORD_STATUS)) in FILLS


def is_adjustment(report: Message) -> bool:
    return report.get(tag.EXEC_TRANS_TYPE, "0") != "0" or report.get(tag.EXEC_TYPE) in ("G", "H")


def is_leg(report: Message) -> bool:
    return report.get(tag.MULTI_LEG_REPORTING_TYPE) == "2"


def kind_disagreements(pattern: Pattern, report: Message, scope: Scope) -> list[Check]:
    """A case that names only the status still means a plain report of that status."""
    if tag.EXEC_TRANS_TYPE in pattern.fields.keys() | pattern.where.keys():
        return []
    rules = [_one_of(report, tag.EXEC_TRANS_TYPE, ["0"], scope)]
    exec_types = _EXEC_TYPES_OF_STATUS.get(report.get(tag.ORD_STATUS))
    if exec_types and tag.ORD_STATUS in pattern.fields:
        rules.append(_one_of(report, tag.EXEC_TYPE, exec_types, scope))
    return _broken(rules, pattern, report, scope)


def disagreements(
    order: BoundOrder, pattern: Pattern, report: Message, scope: Scope
) -> list[Check]:
    is_elsewhere = tag.SYMBOL in report and not order.listing.is_in(report)
    if is_leg(report) or (is_elsewhere and tag.SYMBOL in pattern.fields):
        return []
    rules = [(tag.SYMBOL, order.listing.symbol, not is_elsewhere)]
    rules.append(_one_of(report, tag.SIDE, [order.side], scope))
    if not (order.was_adjusted or is_adjustment(report)):
        rules += [*_terms(order, report, scope), *_totals(order, report, scope)]
    checks = _broken(rules, pattern, report, scope)
    if report.get(tag.EXEC_TRANS_TYPE) == "1" or report.get(tag.EXEC_TYPE) == "H":
        checks += _broken(list(_trade_cancel(order, report)), Pattern({}), report, scope)
    return checks


def _terms(order: BoundOrder, report: Message, scope: Scope) -> Iterator[_Rule]:
    orders = scope.profile.venue.orders
    is_pending = report.get(tag.EXEC_TYPE) in ("E", "6")
    versions = [order.terms, order.old] if is_pending else [order.terms]
    quantities = [each.quantity for each in versions]
    yield _among(report, tag.ORDER_QTY, [*quantities, order.stated_quantity])
    if order.terms.type in (OrderType.LIMIT, OrderType.STOP_LIMIT):
        yield _among(report, tag.PRICE, [each.price for each in versions])
    if orders.iceberg and order.terms.show:
        yield _among(report, orders.iceberg.tag, [each.show for each in versions])
    if orders.qts and order.terms.qts:
        yield _among(report, orders.qts.tag, [each.qts for each in versions])


def _totals(order: BoundOrder, report: Message, scope: Scope) -> Iterator[_Rule]:
    quantity, limit = order.terms.quantity, order.terms.price
    limit = None if order.terms.type in UNPRICED else limit
    traded = (read_number(report, tag.LAST_QTY) or Decimal(0)) if is_fill(report) else Decimal(0)
    is_ack = report.get(tag.ORD_STATUS) == "0" and report.get(tag.EXEC_TYPE) not in ("E", "6")
    if quantity is None or not (traded or is_ack):
        return
    yield _among(report, tag.LEAVES_QTY, [quantity - order.filled - traded])
    # A venue that counts a replace from what remains may start its running total again.
    if order.stated_quantity == quantity:
        yield _among(report, tag.CUM_QTY, [order.filled + traded])
    if traded and limit is not None and (price := read_number(report, tag.LAST_PX)) is not None:
        sign, holds = ("<=", price <= limit) if order.side == _BUY else (">=", price >= limit)
        yield tag.LAST_PX, f"{sign} {plain(limit)}", holds


def _trade_cancel(order: BoundOrder, report: Message) -> Iterator[_Rule]:
    others = (record.message for record in order.chain.replies[order.session])
    trades = [each for each in others if each is not report and tag.LAST_QTY in each]
    is_known = any(each.get(tag.EXEC_ID) == report.get(tag.EXEC_REF_ID) for each in trades)
    yield tag.EXEC_REF_ID, "the ExecID of one of the order's fills", is_known
    size, most = read_number(report, tag.LAST_QTY), order.terms.quantity
    if most is not None:
        yield tag.LAST_QTY, f"at most {plain(most)}", size is not None and 0 <= size <= most


def _one_of(report: Message, number: int, codes: Collection[str], scope: Scope) -> _Rule:
    expected = " or ".join(scope.profile.dictionary.describe(number, code) for code in codes)
    return number, expected, report.get(number) in codes


def _among(report: Message, number: int, values: Collection[Decimal | None]) -> _Rule:
    known = list(dict.fromkeys(value for value in values if value is not None))
    return number, " or ".join(map(plain, known)), not known or read_number(report, number) in known


def _broken(rules: list[_Rule], pattern: Pattern, report: Message, scope: Scope) -> list[Check]:
    """Only faults are listed, so that a passing step reads like the venue's script."""
    dictionary = scope.profile.dictionary
    return [
        Check(dictionary.label(n), expected, dictionary.describe(n, report.get(n)), Outcome.FAIL, n)
        for n, expected, holds in rules
        if not holds and n in report and n not in pattern.fields
    ]
