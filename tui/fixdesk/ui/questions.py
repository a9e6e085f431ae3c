"""What the desk asks before it does something that cannot be undone."""

from fixdesk.desk.desk import Desk
from fixdesk.desk.routing import session_of
from fixdesk.fix import tag
from fixdesk.fix.masking import shown
from fixdesk.fix.message import Message
from fixdesk.text import counted
from fixdesk.trading.commands import Request
from fixdesk.trading.narration import describe_order, describe_terms
from fixdesk.ui.dialogs import Question
from fixdesk.ui.ink import SIDE_INKS, STATUS_INKS, Cells, Ink
from fixdesk.ui.trade.plain_words import as_an_order, plain_words
from fixdesk.venue import groups
from fixdesk.venue.inbound import list_entries
from fixdesk.venue.outbound import Draft
from fixdesk.venue.profile import Profile
from fixdesk.venue.terms import TermsReader, read_side

SEND, CANCEL_THEM, LEAVE_THEM = "y", "c", "l"
_ORDERS_LISTED = 8
_PROPOSALS = {
    groups.PROPOSAL_CODES["bundle"]: "a bundle",
    groups.PROPOSAL_CODES["thirdparty"]: "a third-party trade",
}
_ANSWERS = {groups.ACCEPT: "Accept", groups.DECLINE: "Decline"}


def confirm_live(desk: Desk, draft: Draft, request: Request) -> Question:
    """Worded from the finished message, so that it shows what typed tags made of the order."""
    profile, message = desk.profile, Message(draft.fields)
    cells: Cells = [(f"{profile.dictionary.describe(35, message.type)}\n", Ink.QUIET)]
    cells += _family(profile, message)
    for order in list_entries(message):
        cells += _order(profile, order)
    cells += [(f"{warning}\n", Ink.WARNING) for warning in draft.warnings]
    cells.append((f"\n{shown(draft.fields)}", Ink.QUIET))
    link = desk.connection.link_of(session_of(request, desk.blotter))
    sender = "" if link is desk.link else f" as {link.config.sender}"
    title = f"LIVE: send this to {link.config.target}{sender}?"
    return Question(title, cells, [(SEND, "Send it"), ("n", "Do not send")], classes="-live")


def _family(profile: Profile, message: Message) -> Cells:
    """What the sides or legs add up to."""
    families = profile.venue.orders.families
    if message.type == groups.NEW_CROSS and "cross" in families:
        return [("Cross: both sides trade with each other\n", Ink.ACCENT)]
    if message.type == groups.INTEREST and "interest" in families:
        size = f" for {message.get(tag.ORDER_QTY)}" if tag.ORDER_QTY in message else ""
        return [(f"Interest in {profile.instruments.symbol_in(message)}{size}\n", Ink.STRONG)]
    if message.type == groups.NEW_STRATEGY and "strategy" in families:
        cells: Cells = [("New strategy, with these ratios\n", Ink.ACCENT)]
        for leg in groups.strategy_legs(message):
            words = f"{leg.get(groups.LEG_RATIO)} {profile.instruments.symbol_in(leg)}\n"
            cells += [_side(leg), (words, Ink.STRONG)]
        return cells
    if not (kind := _PROPOSALS.get(message.get(groups.PROPOSAL_TYPE))):
        return []
    verb = _ANSWERS.get(message.get(groups.ANSWER_TYPE), "Propose")
    shared = plain_words(profile, groups.head_of(message, groups.NO_LEGS).fields)
    return [(f"{', '.join([f'{verb} {kind}', *shared])}\n", Ink.ACCENT)]


def _order(profile: Profile, order: Message) -> Cells:
    reader = TermsReader(profile)
    terms = reader.terms(order)
    if order.type in (groups.INTEREST, groups.NEW_STRATEGY) and profile.venue.orders.families:
        return []
    if not (read_side(order) or terms.quantity):
        return []
    words = f"{terms.quantity} {profile.instruments.symbol_in(order)} {describe_terms(terms)}"
    if tag.PARTY_ID in order and tag.NO_PARTY_IDS not in order:
        words += f", firm {order.get(tag.PARTY_ID)}"
    if reader.states_remainder(order):
        words += f", so that {terms.quantity} remain"
    booking = plain_words(profile, as_an_order(order.fields), usual_too=True)
    return [_side(order), (words, Ink.STRONG), (f"{', '.join(['', *booking])}\n", Ink.PLAIN)]


def _side(order: Message) -> tuple[str, Ink]:
    side = read_side(order)
    return f"{(side or '').upper()} ", SIDE_INKS[side]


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
