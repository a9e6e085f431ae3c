"""Any request as a message, given the blotter that it refers to."""

from collections.abc import Callable, Sequence
from datetime import datetime

from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import tag
from fixdesk.fix.groups import with_groups_in_order
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import (
    ORDERS,
    Amend,
    AskPositions,
    AskStatus,
    Cancel,
    NewList,
    NewOrder,
    Raw,
    Request,
)
from fixdesk.lines.numbers import Notation
from fixdesk.lines.parser import LineReader
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.order import Order
from fixdesk.orders.requests import Draft
from fixdesk.venue.dictionary_rules import MAY_REJECT, violations_at
from fixdesk.venue.encode.composer import Composer
from fixdesk.venue.encode.lists import compose_list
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
    """Its warnings name what the venue would reject by its dictionary."""
    draft = _draft(request, profile, blotter, next_id, now)
    if not isinstance(request, Raw):
        draft.fields = _laid_out(draft.fields, profile)
    draft.held = [_laid_out(fields, profile) for fields in draft.held]
    session = getattr(request, "via", ORDERS)
    for fields in (draft.fields, *draft.held):
        draft.warnings += objections(fields, profile, session, draft.warnings)
    return draft


def _laid_out(fields: list[Field], profile: TradingProfile) -> list[Field]:
    """The engine knows the standard's header tags, and sends a venue's own where they stand."""
    dictionary = profile.dictionary
    first, *rest = with_groups_in_order(fields, dictionary)
    if own := dictionary.header.tags - tag.HEADER:
        rest.sort(key=lambda pair: pair[0] not in own)
    return [first, *rest]


def objections(
    fields: list[Field], profile: TradingProfile, session: str, said: Sequence[str] = ()
) -> list[str]:
    """What the dictionary has against a message, about tags that nothing `said` names yet."""
    dictionary = profile.dictionary_of(session)
    fields = sorted(fields, key=lambda pair: pair[0] not in tag.HEADER)
    if not (found := violations_at(profile.venue, dictionary, Message(fields))):
        return []
    if (hidden := profile.masker.hide(fields)) != fields:
        found = violations_at(profile.venue, dictionary, Message(hidden))
    added = profile.header_of(session)
    return [
        MAY_REJECT + each.text
        for each in found
        if each.tag not in added.keys() - dict(fields).keys()
        if not any(dictionary.label(each.tag) in warning for warning in said)
    ]


def _draft(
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
            return compose_list(request, profile, next_id, now)
        case Amend():
            return composer.amend(changeable(blotter, request.order).presumed(), request)
        case Cancel():
            return composer.cancel(changeable(blotter, request.order).presumed(), request)
        case Raw():
            return composer.raw(request)
        case AskPositions():
            return composer.positions(request)
        case AskStatus(reference):
            if reference is None:
                return composer.mass_status()
            return composer.status(blotter.index.find(reference))
    if draft := profile.extension.compose(request, blotter.inbox, next_id, now):
        return draft
    raise unsupported(profile.venue, request.feature)


def changeable(blotter: Blotter, reference: str) -> Order:
    order = blotter.index.find(reference).latest
    if not order.is_open:
        raise StoppedError(f"order {order.label} is already {order.status}.")
    return order
