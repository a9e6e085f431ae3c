"""What a cancel takes beyond the orders that its line names, so that this is known beforehand."""

import contextlib
from collections.abc import Collection

from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.lines.commands import Cancel, CancelAll, CancelSeveral, Command, ListKind, Raw, Status
from fixdesk.lines.templates import FRESH_ID
from fixdesk.lines.words import quote
from fixdesk.orders.blotter import Blotter
from fixdesk.orders.narration import describe_order
from fixdesk.orders.order import Order
from fixdesk.profile.profile import Profile
from fixdesk.venue.encode.layout import rules_of


def further_reach(profile: Profile, blotter: Blotter, command: Command) -> list[str]:
    """A warning, unless the line cancels no more than it says."""
    if not isinstance(command, Cancel | CancelSeveral):
        return mass_cancel_warnings(profile, command)
    named = []
    for cancel in command.cancels if isinstance(command, CancelSeveral) else [command]:
        with contextlib.suppress(InputError):
            named.append(blotter.index.find(cancel.order).latest)
    return list_warnings(profile, blotter, named)


def mass_cancel_for(profile: Profile, command: Command) -> Raw | None:
    """Only for a line that asks for every order in a symbol, since it can spare none."""
    if not (profile.venue.orders.mass_cancel and isinstance(command, CancelAll)):
        return None
    if not command.symbol or command.side or command.own:
        return None
    fields = {tag.MSG_TYPE: msgtype.MASS_CANCEL, tag.CL_ORD_ID: FRESH_ID}
    fields |= profile.instruments[command.symbol].fields
    fields |= rules_of(profile.venue, msgtype.MASS_CANCEL).tags
    return Raw(tuple((str(number), value) for number, value in fields.items()))


def mass_cancel_warnings(profile: Profile, command: Command) -> list[str]:
    if not (isinstance(command, CancelAll) and mass_cancel_for(profile, command)):
        return []
    return [
        f"a mass cancel takes all of the account's orders in {command.symbol}, other sessions' "
        f'too. "cancel all own {quote(command.symbol)}" spares those'
    ]


def list_warnings(profile: Profile, blotter: Blotter, named: Collection[Order]) -> list[str]:
    others = dict.fromkeys(x for each in named for x in taken_along(profile, blotter, each, named))
    if not others:
        return []
    which = " and ".join(map(describe_order, others))
    return [f"{profile.venue.title} cancels a list as a whole, so this also cancels {which}"]


def taken_along(
    profile: Profile, blotter: Blotter, order: Order, meant: Collection[Order]
) -> list[Order]:
    """The rest of its list, which the venue would cancel with it. An entry stands for its exits."""
    lists = profile.venue.orders.lists
    if not (lists and lists.canceled_whole and order.is_open) or blotter.local_lists.of(order):
        return []
    entry, *exits = members = blotter.lists.get(order.list_id, [order])
    holds_them = entry.list_kind in (ListKind.OPO, ListKind.BRACKET) or any(
        each.status is Status.SUSPENDED for each in exits
    )
    if holds_them and entry.is_open and entry in meant:
        return []
    return [each for each in members if each.is_open and each not in meant]
