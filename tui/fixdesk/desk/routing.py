"""What a request is about: its session, and the symbols that it would trade."""

from fixdesk.fix.message import Message
from fixdesk.lines.commands import (
    Amend,
    AskStatus,
    Cancel,
    ExtensionRequest,
    InboxAnswer,
    NewList,
    NewOrder,
    Request,
)
from fixdesk.orders.blotter import Blotter
from fixdesk.profile.load import Profile


def session_of(request: Request, blotter: Blotter) -> str:
    """A change or an answer goes the way that its order or item came."""
    if isinstance(request, InboxAnswer):
        return blotter.inbox.find(request.item).origin.session
    if isinstance(request, Amend | Cancel):
        return blotter.index.find(request.order).session
    if isinstance(request, AskStatus) and request.order:
        return blotter.index.find(request.order).session
    return request.via


def symbols_of(request: Request, message: Message, profile: Profile) -> tuple[str, ...]:
    if isinstance(request, NewList):
        return tuple(order.symbol for order in request.orders)
    if isinstance(request, ExtensionRequest) and request.symbols:
        return request.symbols
    if isinstance(request, NewOrder):
        return (request.symbol,)
    return (profile.instruments.symbol_in(message),)


def is_forced(request: Request) -> bool:
    return not isinstance(request, Cancel | AskStatus) and request.force
