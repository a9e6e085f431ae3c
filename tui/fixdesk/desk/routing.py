"""What a request is about: its session, and the symbols that it would trade."""

from fixdesk.fix.message import Message
from fixdesk.lines.commands import (
    Amend,
    AnswerProposal,
    AskStatus,
    Cancel,
    Cross,
    NewList,
    NewOrder,
    Propose,
    Request,
)
from fixdesk.orders.blotter import Blotter
from fixdesk.profile.load import Profile


def session_of(request: Request, blotter: Blotter) -> str:
    """A change or an answer goes the way that its order or proposal came."""
    if isinstance(request, AnswerProposal):
        return blotter.inbox.find(request.proposal).origin.session
    if isinstance(request, Amend | Cancel):
        return blotter.index.find(request.order).session
    if isinstance(request, AskStatus) and request.order:
        return blotter.index.find(request.order).session
    return request.via


def symbols_of(request: Request, message: Message, profile: Profile) -> tuple[str, ...]:
    if isinstance(request, NewList):
        return tuple(order.symbol for order in request.orders)
    if isinstance(request, Propose):
        return tuple(leg.symbol for leg in request.legs)
    if isinstance(request, NewOrder | Cross):
        return (request.symbol,)
    return (profile.instruments.symbol_in(message),)


def is_forced(request: Request) -> bool:
    return not isinstance(request, Cancel | AskStatus) and request.force
