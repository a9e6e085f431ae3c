"""Things about the blotter that its user should know."""

from fixdesk.text import trimmed
from fixdesk.trading.commands import Status
from fixdesk.trading.events import FillRole, Origin, Report, ReportKind
from fixdesk.trading.order import Order
from fixdesk.trading.value import value


@value
class Finding:
    """An `alert` means that positions may be wrong, and stays on screen."""

    code: str
    message: str
    alert: bool = False
    origin: Origin | None = None


def repeated_trade(order: Order, report: Report, original: Report) -> Finding | None:
    # FIX's own recovery sends again what came above a gap; that is no news.
    if not report.is_trade or report.origin.rank == original.origin.rank:
        return None
    message = f"Order {order.label}: ExecID {report.exec_id} came again and counts once."
    pairs = (
        (report.last_quantity, original.last_quantity),
        (report.last_price, original.last_price),
    )
    differs = any(None not in pair and pair[0] != pair[1] for pair in pairs)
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


def missing_legs(order: Order, origin: Origin) -> Finding | None:
    """No status report tells of legs, so the loss of their reports would otherwise never show."""
    roles = [fill.role for fill in order.fills.standing]
    if roles.count(FillRole.LEG) >= 2 * roles.count(FillRole.STRATEGY):
        return None
    message = (
        f"Order {order.label}: the report of a leg is missing, and cannot be sent again. "
        "Check the positions with the venue."
    )
    return Finding("missing-leg", message, True, origin)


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
    elif (stated := order.stated_filled) and stated < fills.quantity:
        found.append(
            Finding(
                "quantity-mismatch",
                f"{name}: the fills add up to {trimmed(fills.quantity)}, but the venue's CumQty "
                f"(14) is {trimmed(stated)}. Check the position with the venue.",
                alert=True,
            )
        )
    if 0 < quantity < filled:
        sizes = f"{trimmed(filled)} filled of {trimmed(quantity)} ordered"
        found.append(Finding("overfill", f"{name}: {sizes}.", alert=True))
    asked = order.in_force.terms.quantity if order.in_force else None
    if asked and asked != quantity:
        sizes = f"we asked for {trimmed(asked)}, but the venue has {trimmed(quantity)}"
        found.append(Finding("quantity-changed", f"{name}: {sizes}."))
    return found
