"""Things about the blotter that its user should know."""

from decimal import Decimal

from fixdesk.errors import Finding
from fixdesk.fix import tag
from fixdesk.fix.values import is_minor_unit
from fixdesk.lines.commands import ListKind, Status
from fixdesk.orders.events import FillRole, Missed, Origin, Report, ReportKind, RequestKind
from fixdesk.orders.order import Order
from fixdesk.orders.order_state import ZERO
from fixdesk.text import trimmed

_MOST_LISTED = 10


def repeated_trade(order: Order, report: Report, original: Report) -> Finding | None:
    # FIX's own recovery sends again what came above a gap; that is no news.
    if not report.is_trade or report.origin.rank == original.origin.rank:
        return None
    what = f"ExecID {report.exec_id}" if report.exec_id else "a fill"
    message = f"Order {order.label}: {what} came again and counts once."
    pairs = (
        (report.last_quantity, original.last_quantity),
        (report.last_price, original.last_price),
    )
    differs = any(None not in pair and pair[0] != pair[1] for pair in pairs)
    if report.listed_in is not None and not differs:
        return None
    if differs:
        message += " Its size or price was different, so check the position with the venue."
    return Finding("duplicate-execution", message, differs, report.origin)


def wrong_side(order: Order, report: Report) -> Finding | None:
    if report.role is not FillRole.OUTRIGHT or report.kind is not ReportKind.FILL:
        return None
    if not order.side:
        message = f"Order {order.label}: a fill is neither a buy nor a sell, so no position moved."
    elif report.side and report.side is not order.side:
        message = f"Order {order.label} is a {order.side}, but its fill is a {report.side}."
    else:
        return None
    return Finding("side-mismatch", message, True, report.origin)


def wrong_contract(order: Order, report: Report) -> Finding | None:
    is_own_fill = report.kind is ReportKind.FILL and report.role is not FillRole.LEG
    if not (is_own_fill and report.contract.has_other_terms(order.contract)):
        return None
    message = (
        f"Order {order.label} is in {order.contract.spelled_out}, but its fill names "
        f"{report.contract.spelled_out}. It is booked as ordered; check it with the venue."
    )
    return Finding("contract-mismatch", message, True, report.origin)


def changed_under_a_setting(order: Order, report: Report) -> Finding:
    message = (
        f"Order {order.label}: a late report has changed a trade from before {order.symbol} was "
        "set by hand. If your figure allowed for that, set it again."
    )
    return Finding("position-set-earlier", message, True, report.origin)


def unclear_currency(order: Order, report: Report) -> Finding | None:
    currency = report.terms.currency or order.terms.currency
    if not (currency and report.kind is ReportKind.FILL and order.fills.standing):
        return None
    ordered, told = order.contract.identity.get(tag.CURRENCY, ""), report.terms.currency or ""
    if is_minor_unit(told, ordered) or is_minor_unit(ordered, told):
        message = (
            f"Order {order.label} is in {ordered}, but its fill has Currency (15) {told}. If "
            f"its price is in {told}, the profit is off by a factor of 100."
        )
        return Finding("currency-unclear", message, True, report.origin)
    asked = order.in_force.terms.currency if order.in_force else None
    second = order.contract.likely_second_currency()
    if second not in (currency, asked) or order.fills.standing[-1].in_second_currency:
        return None
    which = "Fills" if currency == second else "Orders"
    message = (
        f"{which} in {order.symbol} have Currency (15) {second}. Their sizes are booked in the "
        f"pair's first currency. If the venue means them in {second}, the position is wrong."
    )
    return Finding("currency-unclear", message, True, report.origin)


def cumulative_fees(order: Order, report: Report) -> Finding:
    message = (
        f"Order {order.label}: its fees rise with CumQty, and not with each fill's size, so their "
        'sum is unknown. In the venue\'s file, set [reports] fees_for = "the-order-so-far" if they '
        'are running totals, or else "the-fill".'
    )
    return Finding("fees-unclear", message, origin=report.origin)


def stray_capture(report: Report) -> Finding:
    """A TradeCaptureReport that no order of ours accounts for."""
    about = f" in {report.contract.spelled_out}" if report.contract.symbol else ""
    if report.is_adjustment:
        what = f'changed trade "{report.refers_to}"{about}, which we never saw'
        code = "unknown-execution"
    else:
        what = f'reports a trade{about}, "{report.exec_id}", that is no fill of a known order'
        code = "unbooked-trade"
    message = f"The venue {what} (35=AE). No position moved; check it with the venue."
    return Finding(code, message, True, report.origin)


def lost_reports(event: Missed, open_orders: list[Order], has_fills: bool) -> Finding | None:
    """For what no order's status can show."""
    start = f"{event.reason[0].upper()}{event.reason[1:]}"
    if event.suspected and open_orders:
        message = f"{start}, and the venue cannot be asked. Check {listed(open_orders)} with it."
    elif has_fills and not (event.is_routine or event.suspected):
        advice = "check today's fills with the venue"
        message = f"{start}. A bust or correction may be among them: {advice}."
    else:
        return None
    return Finding("reports-lost", message, True, event.origin)


def nothing_in_its_place(old: Order, new: Order, origin: Origin) -> Finding:
    message = (
        f"Order {old.label} is gone: the venue canceled it for an amend, and then rejected the "
        f"order that was to take its place: {new.text or 'it gave no reason'}"
    )
    return Finding("amend-left-no-order", message, origin=origin)


def lost_exits(members: list[Order], changed: Order, was: Status, origin: Origin) -> Finding | None:
    """Of a list that the venue holds, once one of its orders has had a report."""
    entry, *others = members
    exits = [x for x in others if x.symbol == entry.symbol and x.side is not entry.side]
    left = entry.filled - sum(each.filled for each in exits)
    if entry.list_kind not in (ListKind.OPO, ListKind.BRACKET) or not exits or left <= 0:
        return None
    rejected = [each for each in exits if each.status is Status.REJECTED]
    if not rejected and any(each.is_open for each in exits):
        return None
    if changed is not entry and not rejected:
        # A mass cancel is no request of an order's, so a cancel counts only in place of a release.
        is_unreleased = was in (Status.SUSPENDED, Status.PENDING) and entry.status is Status.FILLED
        is_lost = is_unreleased or (changed.status is Status.EXPIRED and not was.is_final)
        if not is_lost or any(x.kind is RequestKind.CANCEL for y in members for x in y.requests):
            return None
    lost = max(rejected or exits, key=lambda each: bool(each.text))
    why = f" ({lost.text})" if lost.text else ""
    message = (
        f"Order {entry.label} has traded, and its exit, order {lost.label}, is {lost.status}{why}. "
        f"That leaves {trimmed(left)} {entry.symbol} without it. Place another, or flatten."
    )
    return Finding("unprotected", message, True, origin)


def filled_meanwhile(new: Order, size: Decimal, origin: Origin) -> Finding:
    message = (
        f"Order {new.label} took the place of one that filled another {trimmed(size)} while the "
        "amend was on its way. Together they can trade that much more than was meant."
    )
    return Finding("quantity-changed", message, True, origin)


def unconfirmed_halt(open_orders: list[Order]) -> Finding:
    message = f"Halted, but the venue has not confirmed the end of {listed(open_orders)}."
    return Finding("halt-unconfirmed", message, alert=True)


def listed(orders: list[Order]) -> str:
    labels = ", ".join(order.label for order in orders[:_MOST_LISTED])
    more = f" and {len(orders) - _MOST_LISTED} more" if len(orders) > _MOST_LISTED else ""
    return f"order{'s' * (len(orders) > 1)} {labels}{more}"


def missing_legs(order: Order, origin: Origin) -> Finding | None:
    """No status report tells of legs, so the loss of their reports would otherwise never show."""
    roles = [fill.role for fill in order.fills.standing if not fill.legs]
    if roles.count(FillRole.LEG) >= 2 * roles.count(FillRole.STRATEGY) or _has_one_leg(order):
        return None
    message = (
        f"Order {order.label}: the report of a leg is missing, and cannot be sent again. "
        "Check the positions with the venue."
    )
    return Finding("missing-leg", message, True, origin)


def _has_one_leg(order: Order) -> bool:
    fills = order.fills
    return bool(fills.has_leg_reports and fills.quantity) and len(fills.legs) == 1


def discrepancies(order: Order) -> list[Finding]:
    """Where the order does not add up now. A late report can make these go away."""
    found: list[Finding] = []
    fills, filled, quantity = order.fills, order.filled, order.quantity
    name = f"Order {order.label}"
    for report in fills.orphans:
        found.append(
            Finding(
                "unknown-execution",
                f'{name}: the venue changed fill "{report.refers_to}", which we never saw. '
                "Check the position with the venue.",
                alert=True,
            )
        )
    if _has_one_leg(order):
        message = f"{name}: only one leg of the spread has been reported. Check the positions."
        found.append(Finding("missing-leg", message, alert=True))
    short = filled < quantity and order.status is Status.FILLED
    if filled > fills.quantity or (short and not fills.adjusted):
        who = "you resolved it as" if order.by_hand else "the venue says"
        total = trimmed(filled if order.unreported else quantity)
        found.append(
            Finding(
                "missing-fill",
                f"{name}: {who} {total} filled, but the fill reports add up to "
                f"{trimmed(fills.quantity)}. The position counts {trimmed(filled)}; check it with "
                "the venue.",
                alert=not order.by_hand,
            )
        )
    elif order.is_overstated:
        found.append(
            Finding(
                "quantity-mismatch",
                f"{name}: the fills add up to {trimmed(fills.quantity)}, but the venue's CumQty "
                f"(14) is {trimmed(order.stated_filled or ZERO)}. Check the position with the "
                "venue.",
                alert=True,
            )
        )
    captured = sum(order.captured.values(), ZERO) if order.captured else ZERO
    if captured > filled and not (fills.adjusted or order.is_strategy):
        text = (
            f"{name}: trade capture reports (35=AE) add up to {trimmed(captured)}, but its "
            f"execution reports to {trimmed(filled)}, which the position counts. Check it with the "
            "venue."
        )
        found.append(Finding("unbooked-trade", text, alert=True))
    if 0 < quantity < filled:
        sizes = f"{trimmed(filled)} filled of {trimmed(quantity)} ordered"
        found.append(Finding("overfill", f"{name}: {sizes}.", alert=True))
    asked = order.in_force.terms.quantity if order.in_force else None
    if asked and asked != quantity:
        sizes = f"we asked for {trimmed(asked)}, but the venue has {trimmed(quantity)}"
        found.append(Finding("quantity-changed", f"{name}: {sizes}."))
    return found
