"""What a case asks of the venue and its practice exchange, and whether that can be done."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from fixdesk.cert.cases.case import Pattern, Step
from fixdesk.cert.cases.expressions import STAND_IN
from fixdesk.desk.scripts.precheck import Precheck, parts_of
from fixdesk.desk.sessions import no_such_session
from fixdesk.errors import FixdeskError, InputError, NotOfferedError
from fixdesk.fix import msgtype, tag
from fixdesk.lines.commands import (
    Command,
    DefineInstrument,
    ExtensionRequest,
    NewList,
    NewOrder,
    Raw,
    SessionAction,
)
from fixdesk.lines.words import LineError
from fixdesk.orders.blotter import Blotter
from fixdesk.profile.profile import Profile
from fixdesk.text import did_you_mean

if TYPE_CHECKING:
    from fixdesk.exchange.exchange import Exchange

_UNDONE_BY = {
    "hold": "hold off",
    "ignore": "ignore none",
    "password": "password restore",
    "persistence": "persistence auto",
}
_ABOUT_AN_ORDER, _ABOUT_ANYTHING = ("fill", "restate", "amend", "cancel"), ("accept", "reject")


def verb_of(line: str) -> str:
    return "".join(line.lower().split()[:1])


class Rehearsal:
    """An exchange with no clients, on which lines are tried."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    @cached_property
    def _exchange(self) -> "Exchange | None":
        # Few cases need it, and it is slow to import.
        from fixdesk.exchange.exchange import Exchange, Options

        profile = self._profile
        options = Options(still=True, venue=profile.venue, dictionary=profile.dictionary)
        return Exchange(profile.settings.venue, options) if profile.venue.practice else None

    def answers(self, message_type: str) -> bool:
        if self._exchange:
            return self._exchange.answers(message_type)
        return message_type in self._profile.venue.messages

    def check(self, line: str, *, with_symbols: bool) -> None:
        """Its form, and perhaps its instruments. A client's orders do not exist until it runs."""
        from fixdesk.exchange.matching.events import Reason, Refusal

        try:
            if self._exchange:
                self._exchange.operator.run(line)
        except LineError as error:
            raise InputError(f"the practice exchange cannot run this: {error.reason}") from None
        except InputError as error:
            is_of_a_symbol = verb_of(line) == "instrument" and STAND_IN not in line
            is_of_a_symbol |= isinstance(error, Refusal) and error.reason is Reason.UNKNOWN_SYMBOL
            if with_symbols and is_of_a_symbol and STAND_IN not in str(error):
                raise InputError(f"the practice exchange cannot run this: {error}") from None

    def leaving_requests_to(self, steps: Sequence[Step]) -> list[str]:
        """The line that keeps the exchange from refusing requests which venue steps answer."""
        if not any(verb_of(line) == "raw" for x in steps if not x.by_client for line in x.do):
            return []
        asked = [x for x in steps if msgtype.BUSINESS_REJECT not in _types(x.expect)]
        types = {kind for step in asked for kind in (*_types(step.sent[:1]), *step.raw_types)}
        lacking = sorted(kind for kind in types - msgtype.ADMIN if not self.answers(kind))
        return [f"ignore {' '.join(lacking)}"] if lacking else []


class ClientLines:
    """One case's, in turn. Only what no market, limit or value could change counts against one.

    `untold` are names of orders that no line tells of, such as those that a person places.
    """

    def __init__(self, profile: Profile, sessions: Collection[str]) -> None:
        self._profile, self._sessions = profile, sessions
        self.untold: set[str] = set()
        self.names: set[str] = set()
        self._knows_the_instruments = True

    @cached_property
    def _precheck(self) -> Precheck:
        sessions = dict.fromkeys(self._sessions, True)
        precheck = Precheck(
            self._profile, Blotter(), sessions, [], is_held=self.untold.__contains__
        )
        precheck.applies_limits = False
        return precheck

    def check(self, command: Command, *, is_exact: bool) -> None:
        """One that is not exact has stand-ins for its expressions."""
        if (via := getattr(command, "via", "")) and via not in self._sessions:
            raise no_such_session(via)
        names = {getattr(part, "name", "") for part in parts_of(command)}
        self.names |= names
        if isinstance(command, SessionAction):
            # A case may count on being logged on again between its steps.
            command = replace(command, action="logon")
        try:
            self._precheck.check(command)
        except FixdeskError as error:
            self.untold |= names
            if _is_certain(error, command, is_exact and self._knows_the_instruments):
                fix = "" if ". " in str(error) else " Change the line, or remove it."
                raise InputError(f"{error}{fix}") from None
            self._knows_the_instruments &= not isinstance(command, DefineInstrument)


def _is_certain(error: FixdeskError, command: Command, is_exact: bool) -> bool:
    if isinstance(error, NotOfferedError):
        return True
    if STAND_IN in str(error):
        return False
    if isinstance(command, NewList | ExtensionRequest):
        # Their parts are compared with each other, and all stand-ins are alike.
        return is_exact
    # What stops any other line may be an instrument's rule, or the state of an order.
    is_whole = isinstance(command, Raw) or (is_exact and isinstance(command, NewOrder))
    return is_whole or isinstance(error, InputError)


def check_order_named(line: str, clients: Collection[str], earlier: Iterable[str]) -> None:
    """The exchange knows a client's order by its ids, and by name only the operator's own."""
    verb, name = (*line.split(), "", "")[:2]
    if verb.lower() not in (*_ABOUT_AN_ORDER, *_ABOUT_ANYTHING) or "{" in name:
        return
    if any(re.search(rf"(?i:\bas +|\b(11|ClOrdID)=){re.escape(name)}\b", x) for x in earlier):
        return
    if name in clients:
        raise InputError(f'the exchange does not know the name "{name}". Write {{{name}}}.')
    if verb.lower() in _ABOUT_AN_ORDER and name.isalpha() and name.lower() not in ("next", "all"):
        hint = did_you_mean(name, clients, "Name a client's in braces, as in {A}.")
        raise InputError(f'no earlier line places an order "{name}".{hint}')


def undoing(lines: Iterable[str]) -> list[str]:
    """So that the next case finds an exchange that answers by itself."""
    verbs = set(map(verb_of, lines))
    return [line for verb, line in _UNDONE_BY.items() if verb in verbs]


def _types(patterns: Sequence[Pattern]) -> list[str]:
    conditions = (each.fields.get(tag.MSG_TYPE) for each in patterns)
    return [term.operand for each in conditions if each for term in each.terms if not term.sign]
