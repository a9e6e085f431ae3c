"""Orders and reports in plain words."""

from decimal import Decimal
from enum import Enum, auto

from fixdesk.lines.commands import (
    DROP_COPY,
    ListKind,
    OrderType,
    SpecialType,
    Status,
    TimeInForce,
)
from fixdesk.orders.events import FillRole, Origin, Report, ReportKind, RequestKind, Sent, Terms
from fixdesk.orders.order import Order
from fixdesk.orders.order_row import OrderRow
from fixdesk.orders.value import value
from fixdesk.text import plain, trimmed

_WITH_NO_PRICE = (OrderType.MARKET, OrderType.STOP, SpecialType.MARKET_TO_LIMIT)
_USUAL_TYPES = frozenset(OrderType)


class Tone(Enum):
    QUIET = auto()
    PLAIN = auto()
    TRADE = auto()
    TROUBLE = auto()


@value
class Activity:
    """One line of the execution stream, and of an order's history."""

    origin: Origin
    order: Order | None
    what: str
    detail: str = ""
    tone: Tone = Tone.PLAIN
    cl_ord_id: str = ""
    order_id: str = ""
    exec_id: str = ""

    @property
    def is_copy(self) -> bool:
        return self.origin.session == DROP_COPY


def describe_terms(terms: Terms) -> str:
    """As in an order line, after the symbol."""
    words = []
    if terms.type == OrderType.MARKET:
        words.append("mkt")
    elif terms.type == SpecialType.MARKET_TO_LIMIT:
        words.append("mtl")
    elif terms.type in (SpecialType.THROUGH, SpecialType.STOP_THROUGH):
        words.append("mkt through" if terms.stop is None else "through")
    elif terms.type and terms.type not in _USUAL_TYPES:
        words.append(terms.type)
    if terms.stop is not None:
        words.append(f"stop {plain(terms.stop)}")
    if terms.price is not None and terms.type not in _WITH_NO_PRICE:
        words.append(f"@ {plain(terms.price)}")
    for keyword, size in (("qts", terms.qts), ("show", terms.show), ("min", terms.minimum)):
        if size:
            words.append(f"{keyword} {trimmed(size)}")
    if terms.time_in_force and terms.time_in_force != TimeInForce.DAY:
        words.append(terms.time_in_force)
        if terms.expires and terms.time_in_force == TimeInForce.GTD:
            words.append(terms.expires.isoformat())
    return " ".join(words)


def describe_order(order: OrderRow, terms: Terms | None = None) -> str:
    terms = terms or order.terms
    quantity = "?" if terms.quantity is None else trimmed(terms.quantity)
    return f"{order.side or '?'} {quantity} {order.symbol} {describe_terms(terms)}".rstrip()


def describe_progress(order: Order) -> str:
    return _progress(order.filled, order.leaves)


def describe_state(order: Order) -> str:
    progress = f", {describe_progress(order)}" if order.filled else ""
    return f"{order.label}: {describe_order(order)}: {order.status}{progress}"


def _progress(filled: Decimal, leaves: Decimal) -> str:
    return f"{trimmed(filled)} done, {trimmed(leaves)} left"


def _trade(quantity: Decimal | None, price: Decimal | None) -> str:
    size = "?" if quantity is None else trimmed(quantity)
    return f"{size} @ {'?' if price is None else plain(price)}"


def request_told(order: Order, sent: Sent) -> Activity:
    states_terms = sent.kind in (RequestKind.NEW, RequestKind.AMEND)
    detail = describe_order(order, sent.terms.over(order.terms)) if states_terms else ""
    return Activity(sent.origin, order, f"{sent.kind} sent", detail, Tone.QUIET, sent.ids.cl_ord_id)


def report_told(order: Order, report: Report, its_list: list[Order]) -> Activity:
    what, detail, tone = narrate(order, report)
    unasked_end = report.kind is ReportKind.ENDED and detail and order.list_kind == ListKind.OCO
    if unasked_end and any(each.filled for each in its_list if each is not order):
        detail = "the other order of its OCO filled"
    detail = ": ".join(part for part in (detail, report.text) if part)
    if report.remark and report.remark != report.text:
        detail += f" ({report.remark})"
    ids = (report.ids.cl_ord_id, report.ids.order_id, report.exec_id)
    return Activity(report.origin, order, what, detail, tone, *ids)


def narrate(order: Order, report: Report) -> tuple[str, str, Tone]:
    """What the report did, once the order has taken it."""
    if report.is_trade:
        return _narrate_trade(order, report)
    match report.kind:
        case ReportKind.ACKNOWLEDGED:
            what = "triggered" if _tells_of_a_trigger(order, report) else report.status
            return str(what or order.status), describe_order(order), Tone.PLAIN
        case ReportKind.REJECTED:
            return "rejected", "" if report.text else "the venue gave no reason", Tone.TROUBLE
        case ReportKind.PENDING:
            return f"pending {_awaited(order, report)}", "", Tone.QUIET
        case ReportKind.REPLACED:
            return "amended", describe_order(order), Tone.PLAIN
        case ReportKind.STATUS:
            detail = f"{order.status}, {describe_order(order)}, {describe_progress(order)}"
            return "status", detail, Tone.PLAIN
        case ReportKind.ENDED:
            asked = any(request.kind is RequestKind.CANCEL for request in order.requests)
            cause = "" if asked or report.text else "by the venue"
            return str(report.status or order.status), cause, Tone.PLAIN
    return str(report.status or order.status), describe_order(order), Tone.PLAIN


def _narrate_trade(order: Order, report: Report) -> tuple[str, str, Tone]:
    price, is_fill = report.last_price, report.kind is ReportKind.FILL
    if is_fill and not price:
        booked = (f for f in reversed(order.fills.standing) if f.origin.row == report.origin.row)
        price = next((fill.price for fill in booked), price)
    trade, is_leg = _trade(report.last_quantity, price), report.role is FillRole.LEG
    progress = _progress(order.filled, leaves := order.leaves)
    if is_fill and not (report.spares_order or is_leg):
        what = "filled" if not leaves or report.status is Status.FILLED else "partial fill"
        return what, f"{order.side or '?'} {order.symbol} {trade}, {progress}", Tone.TRADE
    symbol = order.contracts.name(report.contract)
    if is_fill and report.spares_order:
        now = f"{report.side} {symbol} {trade}"
        return "trade amended", f"it is now {now}, {progress}", Tone.TROUBLE
    if is_fill:
        return "leg fill", f"{report.side} {symbol} {trade}", Tone.TRADE
    if report.kind is ReportKind.CORRECTION:
        return "corrected", f"fill {report.refers_to} is now {trade}, {progress}", Tone.TROUBLE
    if is_leg:
        return "leg busted", f"{symbol} fill {report.refers_to} is void", Tone.TROUBLE
    return "trade busted", f"fill {report.refers_to} is void, {progress}", Tone.TROUBLE


def _tells_of_a_trigger(order: Order, report: Report) -> bool:
    if order.in_force is None or order.in_force.terms.stop is None:
        return False
    is_plain = report.terms.type in (OrderType.MARKET, OrderType.LIMIT, SpecialType.THROUGH)
    return is_plain and order.status is Status.WORKING


def _awaited(order: Order, report: Report) -> str:
    if report.status is Status.PENDING:
        return "new"
    request = order.request_pending_in(report)
    return request.kind if request else "cancel or amend"


def history_lines(order: Order, history: list[Activity]) -> list[str]:
    lines = [f"{order.label}: {describe_order(order)}: {order.status}, {describe_progress(order)}"]
    for activity in history:
        origin = activity.origin
        number = f"#{origin.rank[1]}" if origin.rank[1] else ""
        time = origin.at.strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]
        lines.append(f"{time} {number:>5}  {activity.what}  {activity.detail}".rstrip())
        ids = (
            ("ClOrdID", activity.cl_ord_id),
            ("OrderID", activity.order_id),
            ("ExecID", activity.exec_id),
        )
        if known := "  ".join(f"{name} {value}" for name, value in ids if value):
            lines.append(f"    {known}")
    return lines
