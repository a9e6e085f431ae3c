"""Things about the blotter that its user should know."""

from dataclasses import dataclass

from fixdesk.text import trimmed
from fixdesk.trading.commands import Status
from fixdesk.trading.events import Origin
from fixdesk.trading.order import Order


@dataclass(frozen=True, slots=True)
class Finding:
    """An `alert` means that positions may be wrong, and stays on screen."""

    code: str
    message: str
    alert: bool = False
    origin: Origin | None = None


def discrepancies(order: Order) -> list[Finding]:
    """Where the order does not add up now. A late report can make these go away."""
    found = []
    name, booked = f"Order {order.label}", trimmed(order.fills.quantity)
    for report in order.fills.orphans:
        found.append(
            Finding(
                "unknown-execution",
                f'{name}: the venue changed fill "{report.refers_to}", which we never saw. '
                "Check the position with the venue.",
                alert=True,
            )
        )
    short = order.status is Status.FILLED and order.filled < order.quantity
    if order.unreported or (short and not order.fills.adjusted):
        who = "you resolved it as" if order.by_hand else "the venue says"
        total = trimmed(order.filled if order.unreported else order.quantity)
        found.append(
            Finding(
                "missing-fill",
                f"{name}: {who} {total} filled, but the fill reports add up to {booked}. "
                f"The position counts {trimmed(order.filled)}; check it with the venue.",
                alert=not order.by_hand,
            )
        )
    elif order.stated_filled and order.stated_filled < order.fills.quantity:
        found.append(
            Finding(
                "quantity-mismatch",
                f"{name}: the fills add up to {booked}, but the venue's CumQty (14) is "
                f"{trimmed(order.stated_filled)}. Check the position with the venue.",
                alert=True,
            )
        )
    if 0 < order.quantity < order.filled:
        sizes = f"{trimmed(order.filled)} filled of {trimmed(order.quantity)} ordered"
        found.append(Finding("overfill", f"{name}: {sizes}.", alert=True))
    return found
