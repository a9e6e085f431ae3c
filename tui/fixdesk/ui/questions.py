"""What the desk asks before it does something that cannot be undone."""

from fixdesk.desk.desk import Desk
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message
from fixdesk.text import counted
from fixdesk.trading.narration import describe_order, describe_terms
from fixdesk.ui.dialogs import Question
from fixdesk.ui.ink import SIDE_INKS, STATUS_INKS, Cells, Ink
from fixdesk.venue.inbound import list_entries
from fixdesk.venue.outbound import Draft
from fixdesk.venue.terms import TermsReader, read_side

SEND, CANCEL_THEM, LEAVE_THEM = "y", "c", "l"
_ORDERS_LISTED = 8


def confirm_live(desk: Desk, draft: Draft) -> Question:
    """Worded from the finished message, so that it shows what typed tags made of the order."""
    profile, message = desk.profile, Message(draft.fields)
    cells: Cells = [(f"{profile.dictionary.describe(35, message.type)}\n", Ink.QUIET)]
    for order in list_entries(message):
        terms, side = TermsReader(profile).terms(order), read_side(order)
        if side or terms.quantity:
            symbol = profile.instruments.symbol_in(order)
            account = f", account {terms.account}" if terms.account else ""
            cells.append((f"{(side or '').upper()} ", SIDE_INKS[side]))
            cells.append(
                (f"{terms.quantity} {symbol} {describe_terms(terms)}{account}\n", Ink.STRONG)
            )
    cells += [(f"{warning}\n", Ink.WARNING) for warning in draft.warnings]
    cells.append((f"\n{shown(draft.fields)}", Ink.QUIET))
    title = f"LIVE: send this to {profile.settings.session.target}?"
    return Question(title, cells, [(SEND, "Send it"), ("n", "Do not send")], classes="-live")


def before_quitting(desk: Desk) -> Question | None:
    orders, held = desk.blotter.open_orders(), len(desk.outbox.held)
    if not (orders or held):
        return None
    cells: Cells = []
    for order in orders[:_ORDERS_LISTED]:
        cells.append((f"{order.label}  {describe_order(order)}  ", Ink.PLAIN))
        cells.append((f"{order.status}\n", STATUS_INKS[order.status]))
    if len(orders) > _ORDERS_LISTED:
        cells.append((f"and {len(orders) - _ORDERS_LISTED} more\n", Ink.QUIET))
    if held:
        cells.append((f"Quitting drops {counted(held, 'held message')}.\n", Ink.WARNING))
    answers = [
        (CANCEL_THEM, "Cancel them and quit"),
        (LEAVE_THEM, "Leave them and quit"),
        ("s", "Stay"),
    ]
    return Question(f"Quit with {counted(len(orders), 'order')} still working?", cells, answers)
