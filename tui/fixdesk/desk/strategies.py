"""Giving a strategy its user's name, the moment that the venue lists it."""

from collections.abc import Callable

from fixdesk.fix.message import Message, Traffic
from fixdesk.profile.load import Profile
from fixdesk.venue import groups
from fixdesk.venue.decode.family_events import FamilyReader
from fixdesk.venue.instruments import Instrument


class AwaitedStrategies:
    def __init__(self, profile: Profile, on_defined: Callable[[Instrument], None]) -> None:
        self._profile, self._on_defined = profile, on_defined
        self._awaited: dict[str, tuple[str, Message]] = {}

    def expect(self, name: str, request: Message) -> None:
        self._awaited[request.get(groups.SECURITY_REQ_ID)] = (name, request)

    def watch(self, traffic: Traffic) -> None:
        answer = traffic.message
        if answer.type != groups.STRATEGY_DEFINITION or traffic.outgoing or traffic.problem:
            return
        awaited = self._awaited.pop(answer.get(groups.SECURITY_REQ_ID), None)
        if awaited and (strategy := FamilyReader(self._profile).created(*awaited, answer)):
            self._profile.instruments.define(strategy)
            self._on_defined(strategy)
