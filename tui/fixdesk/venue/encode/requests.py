"""Any request as a message, given the blotter that it refers to."""

from collections.abc import Callable
from datetime import datetime

from fixdesk.errors import InputError, StoppedError
from fixdesk.lines.commands import Amend, AskStatus, Cancel, NewList, NewOrder, Raw, Request
from fixdesk.lines.numbers import Notation
from fixdesk.lines.parser import LineReader
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.order import Order
from fixdesk.orders.requests import Draft
from fixdesk.venue.encode.composer import Composer
from fixdesk.venue.encode.terms import unsupported
from fixdesk.venue.profile import TradingProfile


def line_reader(profile: TradingProfile) -> LineReader:
    """For one line or one script of this profile's user."""

    def is_decimal(name: str) -> bool:
        try:
            return profile.dictionary.is_decimal(profile.dictionary.number(name))
        except InputError:
            return False

    return LineReader(profile.language, Notation(profile.decimal_mark, is_decimal))


def compose(
    request: Request,
    profile: TradingProfile,
    blotter: Blotter,
    next_id: Callable[[], str],
    now: datetime,
) -> Draft:
    composer = Composer(profile, next_id, now)
    match request:
        case NewOrder():
            return composer.new_order(request)
        case NewList():
            return composer.new_list(request)
        case Amend():
            return composer.amend(changeable(blotter, request.order), request)
        case Cancel():
            return composer.cancel(changeable(blotter, request.order), request)
        case Raw():
            return composer.raw(request)
        case AskStatus(reference):
            if reference is None:
                return composer.mass_status()
            return composer.status(blotter.index.find(reference))
    if draft := profile.extension.compose(request, blotter.inbox, next_id, now):
        return draft
    raise unsupported(profile.venue, request.feature)


def changeable(blotter: Blotter, reference: str) -> Order:
    order = blotter.index.find(reference)
    if not order.is_open:
        raise StoppedError(f"order {order.label} is already {order.status}.")
    return order
