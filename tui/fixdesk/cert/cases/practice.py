"""What a case asks of the venue and its practice exchange, and whether that can be done."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from fixdesk.cert.cases.case import Pattern, Step
from fixdesk.desk.scripts.precheck import Precheck
from fixdesk.errors import FixdeskError, InputError, NotOfferedError
from fixdesk.fix import msgtype, tag
from fixdesk.lines.commands import Command
from fixdesk.lines.session_lines import SESSIONS
from fixdesk.lines.words import LineError
from fixdesk.orders.blotter import Blotter
from fixdesk.profile.load import Profile

if TYPE_CHECKING:
    from fixdesk.exchange.exchange import Exchange

_UNDONE_BY = {
    "hold": "hold off",
    "ignore": "ignore none",
    "password": "password restore",
    "persistence": "persistence auto",
}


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

    def check(self, line: str) -> None:
        """Only its form: what it names does not exist until the case runs."""
        try:
            if self._exchange:
                self._exchange.operator.run(line)
        except LineError as error:
            raise InputError(f"the practice exchange cannot run this: {error.reason}") from None
        except InputError:
            pass

    def leaving_requests_to(self, steps: Sequence[Step]) -> list[str]:
        """The line that keeps the exchange from refusing requests which venue steps answer."""
        if not any(verb_of(line) == "raw" for x in steps if not x.by_client for line in x.do):
            return []
        asked = [x for x in steps if msgtype.BUSINESS_REJECT not in _types(x.expect)]
        types = {kind for step in asked for kind in (*_types(step.sent[:1]), *step.raw_types)}
        lacking = sorted(kind for kind in types - msgtype.ADMIN if not self.answers(kind))
        return [f"ignore {' '.join(lacking)}"] if lacking else []


class ClientLines:
    """One case's, in turn. Only what no market, limit or value could change counts against one."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    @cached_property
    def _precheck(self) -> Precheck:
        return Precheck(self._profile, Blotter(), dict.fromkeys(SESSIONS, True), [])

    def check(self, command: Command) -> None:
        try:
            self._precheck.check(command)
        except NotOfferedError as error:
            raise InputError(str(error)) from None
        except FixdeskError:
            pass


def undoing(lines: Iterable[str]) -> list[str]:
    """So that the next case finds an exchange that answers by itself."""
    verbs = set(map(verb_of, lines))
    return [line for verb, line in _UNDONE_BY.items() if verb in verbs]


def _types(patterns: Sequence[Pattern]) -> list[str]:
    conditions = (each.fields.get(tag.MSG_TYPE) for each in patterns)
    return [term.operand for each in conditions if each for term in each.terms if not term.sign]
