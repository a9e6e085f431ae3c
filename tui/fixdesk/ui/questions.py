"""What the desk asks before it does something that cannot be undone."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from fixdesk.desk.desk import Desk
from fixdesk.desk.lines.cancel_scope import further_reach
from fixdesk.desk.lines.cancels import is_under
from fixdesk.desk.outbox import session_of
from fixdesk.desk.pretrade.checks import CANCELS
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import (
    Amend,
    Cancel,
    CancelAll,
    CancelSeveral,
    Command,
    Flatten,
    InboxAnswer,
    ListKind,
    NewList,
    Raw,
    Request,
    SessionAction,
    Side,
)
from fixdesk.orders.narration import describe_order, describe_terms
from fixdesk.orders.order import Order
from fixdesk.orders.positions import pnl_text
from fixdesk.orders.requests import Draft
from fixdesk.profile.profile import Profile
from fixdesk.text import counted, plain
from fixdesk.ui.widgets.dialogs import YES, Question
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.styles import (
    SIDE_STYLES,
    STATUS_STYLES,
    Cells,
    Style,
    styled,
    wrapped_fields,
)
from fixdesk.venue import groups
from fixdesk.venue.decode.terms import TermsReader, plain_words, read_side

CANCEL_THEM, LEAVE_THEM = "c", "l"
_FIELD_COLUMNS = 74
_REFRESH_SECONDS = 0.1
_ORDERS_LISTED = 8
_LISTS_TOLD = 3
_THEN = {
    ListKind.BRACKET: "As it fills, these follow, and each shrinks as the other trades:",
    ListKind.OPO: "As it fills, there follows:",
    ListKind.OCO: "And beside it, each shrinking as another trades:",
}
_WHILE_LOGGED_ON = "This desk sends them without asking again, and only while it is logged on.\n"


class OrderQuestion(Question):
    """Worded from the finished message, so that it shows what typed tags made of the order."""

    def __init__(self, desk: Desk, draft: Draft, request: Request) -> None:
        profile, message = desk.profile, Message(draft.fields)
        orders = groups.orders_in(profile, message)
        cells: Cells = [(f"{profile.dictionary.describe(35, message.type)}\n", Style.QUIET)]
        cells += _heading(profile, message)
        amended = desk.blotter.index.find(request.order) if isinstance(request, Amend) else None
        for order in orders:
            cells += _order(profile, order, amended)
        if isinstance(request, NewList) and draft.held:
            cells.append((f"{_THEN[request.kind]}\n", Style.ACCENT))
            orders += (held := [Message(fields) for fields in draft.held])
            cells += [cell for order in held for cell in _order(profile, order, None)]
            cells.append((_WHILE_LOGGED_ON, Style.WARNING))
        if amended:
            cells.append((f"in place of {amended.label}: {describe_order(amended)}\n", Style.PLAIN))
        cells += [(f"{warning}\n", Style.WARNING) for warning in draft.warnings]
        link = desk.link_of(session_of(request, desk.blotter))
        sender = "" if link is desk.link else f" as {link.config.sender}"
        title = f"LIVE: send this to {link.config.target}{sender}?"
        super().__init__(title, cells, [(YES, "Send it"), ("n", "Do not send")], live=True)
        self._desk, self._draft, self._words = desk, draft, Notice()
        self._symbols = dict.fromkeys(map(profile.instruments.symbol_in, orders or [message]))

    def compose_body(self) -> ComposeResult:
        fields = wrapped_fields(self._desk.profile.masker.shown(self._draft.fields), _FIELD_COLUMNS)
        with VerticalScroll(can_focus=False):
            yield self._words
            yield Static(styled(self, [(fields, Style.QUIET)]))

    def on_mount(self) -> None:
        self._show_words()
        self.set_interval(_REFRESH_SECONDS, self._show_words)

    def _show_words(self) -> None:
        """A book can go stale while the question is open."""
        books = self._desk.books
        marks = [
            (f"The book of {symbol} is {book.mark}: {book.reason}\n", Style.BAD)
            for symbol in self._symbols
            if (book := books.get(symbol)) and book.mark
        ]
        self._words.show([*self._cells, *marks])

    def can_act(self) -> bool:
        body = self.query_one(VerticalScroll)
        if body.scroll_offset.y + body.size.height >= self._words.size.height - 1:
            return True
        body.scroll_page_down(animate=False)
        self.show_keys("There was more to read. Nothing is sent yet.")
        return False


def _heading(profile: Profile, message: Message) -> Cells:
    """What the sides or legs add up to."""
    cells: Cells = []
    for side, words in profile.extension.describe(message):
        cells += (
            [_side(side), (f"{words}\n", Style.STRONG)] if cells else [(f"{words}\n", Style.ACCENT)]
        )
    return cells


def _order(profile: Profile, order: Message, amended: Order | None) -> Cells:
    reader = TermsReader(profile)
    terms = reader.terms(order)
    if not (read_side(order) or terms.quantity):
        return []
    size = "?" if terms.quantity is None else plain(terms.quantity)
    if terms.quantity is None and tag.CASH_ORDER_QTY in order:
        size = f"{order.get(tag.CASH_ORDER_QTY)} worth of"
    name, identity = _contract(profile, order)
    words = f"{size} {name} {describe_terms(terms)}"
    if tag.PARTY_ID in order and tag.NO_PARTY_IDS not in order:
        words += f", firm {order.get(tag.PARTY_ID)}"
    if reader.states_remainder(order):
        words += f", so that {size} remain"
    booking = plain_words(profile, order.fields, usual_too=True)
    if tag.ACCOUNT not in order:
        account = amended.terms.account if amended else ""
        booking.insert(0, f"account {account}" if account else "no account named")
    booking += [f"currency {currency}" for currency in order.all(tag.CURRENCY)]
    return [
        *(
            _side(read_side(order)),
            (words, Style.STRONG),
            (f"{', '.join(['', *booking])}\n", Style.PLAIN),
        ),
        (identity and f"  {identity}\n", Style.PLAIN),
    ]


def _contract(profile: Profile, order: Message) -> tuple[str, str]:
    """Its name, and its identity tags unless they say no more than that."""
    contract, name = profile.instruments.contract_in(order), profile.instruments.symbol_in(order)
    if not contract.name and name == contract.symbol:
        name = contract.spelled_out
    if contract.tags == ((tag.SYMBOL, name),):
        return name, ""
    known = profile.dictionary
    return name, ", ".join(f"{known.name(n) or n} {known.describe(n, v)}" for n, v in contract.tags)


def _side(side: Side | None) -> tuple[str, Style]:
    return f"{(side or '').upper()} ", SIDE_STYLES[side]


def _listed(orders: Sequence[Order]) -> Cells:
    cells: Cells = []
    for order in orders[:_ORDERS_LISTED]:
        account = f", account {order.terms.account}" if order.terms.account else ""
        cells.append((f"{order.label}  {describe_order(order)}{account}  ", Style.PLAIN))
        cells.append((f"{order.status}\n", STATUS_STYLES[order.status]))
    if len(orders) > _ORDERS_LISTED:
        cells.append((f"and {len(orders) - _ORDERS_LISTED} more\n", Style.QUIET))
    return cells


def before_a_typeable_key(desk: Desk, commands: Sequence[Command]) -> Question | None:
    """On a live profile, for what a pane's key would do with no other question."""
    find = desk.blotter.index.find
    commands = [y for x in commands for y in (x.cancels if isinstance(x, CancelSeveral) else [x])]
    orders = [find(each.order).latest for each in commands if isinstance(each, Cancel)]
    orders += [
        x for each in commands if isinstance(each, Flatten) for x in _only_canceled(desk, each)
    ]
    if orders:
        orders = _worth_asking_about(desk, orders)
        title = f"LIVE: cancel {counted(len(orders), 'order')}?"
        answers = [(YES, "Send the cancel"), ("n", "Do not send")]
        return Question(title, _listed(orders), answers, live=True)
    match commands:
        case [SessionAction("logon" | "logout" as action, session)]:
            words = "Log on" if action == "logon" else "Log out"
            config = desk.link_of(session).config if session else desk.link.config
            cells = [(f"{config.sender}→{config.target} at {config.address}", Style.PLAIN)]
            title = f"LIVE: {words.lower()}: {config.name}?"
            return Question(title, cells, [(YES, words), ("n", "Do not")], live=True)
    return None


def _worth_asking_about(desk: Desk, orders: list[Order]) -> list[Order]:
    """Raises the refusal that would follow a yes."""
    cancels = {order: Cancel(str(order.number)) for order in orders}
    if not (working := [order for order in orders if order.is_open]):
        desk.preview(cancels[orders[0]])
    if not any(desk.link_of(session_of(x, desk.blotter)).is_up for x in cancels.values()):
        desk.require_link_for(cancels[orders[0]])
    return working or orders


def _only_canceled(desk: Desk, flatten: Flatten) -> list[Order]:
    """Where something is held, the question about the closing order covers the cancels."""
    held = (x for x in desk.blotter.holdings() if x.quantity and x.symbol == flatten.symbol)
    if any(flatten.account in ("", each.account) for each in held):
        return []
    orders = (order for order in desk.blotter.open_orders() if is_under(order, flatten.symbol))
    return [x for x in orders if not flatten.account or x.terms.account in (None, flatten.account)]


def before_an_offered_line(desk: Desk, command: Command) -> Question | None:
    """One letter on a pane starts these lines, and the desk asks only about what adds risk."""
    if not (desk.profile.live and isinstance(command, Raw | InboxAnswer)):
        return None
    message = Message((draft := desk.preview(command)).fields)
    if message.type in CANCELS or desk.profile.extension.declines(message):
        return OrderQuestion(desk, draft, command)
    return None


def before_a_wider_cancel(desk: Desk, command: Command) -> Question | None:
    if not (desk.profile.live and (wider := further_reach(desk.profile, desk.blotter, command))):
        return None
    cells: Cells = [(f"{each[0].upper()}{each[1:]}.\n", Style.WARNING) for each in wider]
    if isinstance(command, CancelAll):
        known = [x for x in desk.blotter.open_orders() if is_under(x, command.symbol)]
        cells += [(f"This desk knows of {counted(len(known), 'order')}.\n", Style.QUIET)]
        cells += _listed(known)
    answers = [(YES, "Cancel them all"), ("n", "Do not send")]
    return Question("LIVE: cancel other orders too?", cells, answers, live=True)


class QuitQuestion(Question):
    """Orders fill and lists move on while it is open, so it follows them."""

    def __init__(self, desk: Desk) -> None:
        answers = [
            (CANCEL_THEM, "Cancel them and quit"),
            (LEAVE_THEM, "Leave them and quit"),
            ("s", "Stay"),
        ]
        super().__init__(*_left_by_quitting(desk), answers, live=desk.profile.live)
        self._desk, self._words = desk, Notice()

    def compose_body(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            yield self._words

    def on_mount(self) -> None:
        self._show_words()
        self.set_interval(_REFRESH_SECONDS, self._show_words)

    def _show_words(self) -> None:
        title, cells = _left_by_quitting(self._desk)
        if title != self._title:
            self._title = self.query_one(".dialog").border_title = title
        self._words.show(cells)


def before_quitting(desk: Desk) -> Question | None:
    lists = desk.blotter.local_lists.needing_the_desk()
    has_cause = desk.blotter.open_orders() or desk.messages_held or lists
    return QuitQuestion(desk) if has_cause else None


def positions_held(desk: Desk) -> list[str]:
    held = (each for each in desk.blotter.holdings() if each.quantity)
    return [f"{pnl_text.named(each)} {pnl_text.size(each.quantity)}" for each in held]


def _left_by_quitting(desk: Desk) -> tuple[str, Cells]:
    """A title, and the worst first, since the rest may have to be scrolled to."""
    orders, held = desk.blotter.open_orders(), desk.messages_held
    lists = desk.blotter.local_lists.left_unprotected()
    alerts = desk.blotter.standing_list_alerts()
    bare = [f"{each.message}\n" for each in (*alerts, *lists)]
    if len(bare) > _LISTS_TOLD:
        bare[_LISTS_TOLD:] = [f"{len(bare) - _LISTS_TOLD} more like these.\n"]
    cells: Cells = [(words, Style.BAD) for words in bare]
    if orders and desk.blotter.halted:
        words = "Trading is halted, but the venue has not confirmed that these are canceled.\n"
        cells.insert(0, (words, Style.BAD))
    if positions := positions_held(desk):
        if len(positions) > _ORDERS_LISTED:
            positions[_ORDERS_LISTED:] = [f"and {len(positions) - _ORDERS_LISTED} more"]
        cells.append((f"Held either way: {', '.join(positions)}.", Style.WARNING))
        cells.append((" Canceling leaves no stop or target.\n" if orders else "\n", Style.WARNING))
    cells += _listed(orders)
    if held:
        cells.append((f"Quitting drops {counted(held, 'held message')}.\n", Style.WARNING))
    if orders:
        return f"Quit with {counted(len(orders), 'order')} still working?", cells
    if lists:
        return "Quit with exits that have not gone out?", cells
    return "Quit?", [*cells, ("No order is working.\n", Style.PLAIN)]
