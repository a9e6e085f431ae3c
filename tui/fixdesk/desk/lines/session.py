"""Order lines about a session: logging on and out, resends and sequence numbers."""

import time
from collections.abc import Callable

from fixdesk.desk.desk import Desk
from fixdesk.desk.sessions import cancel_on_disconnect_fields
from fixdesk.engine.child.recovery import resend_request
from fixdesk.errors import InputError, NoAnswerError
from fixdesk.lines.commands import (
    Resend,
    SessionAction,
    SetSequence,
)
from fixdesk.venue.encode.terms import unsupported


class SessionLines:
    def __init__(self, desk: Desk, warn: Callable[[str], None]) -> None:
        self._desk, self._sessions, self._warn = desk, desk.sessions, warn

    async def act(self, command: SessionAction) -> str:
        action, session, timeout = command.action, command.session, self._desk.timeout
        if action == "ping":
            started = time.monotonic()
            if not await self._sessions.ping(timeout, session):
                raise NoAnswerError(f"the TestRequest had no answer in {timeout:g} s.")
            return f"the venue answered in {(time.monotonic() - started) * 1000:.1f} ms"
        if action in ("logout", "disconnect"):
            await self._sessions.log_out(politely=action == "logout", session=session)
            line = f"logon {session}".strip()
            return f'offline until you type "{line}"'
        venue, is_real = self._desk.profile.venue, not self._desk.profile.practice
        if is_real and command.heartbeat and command.heartbeat < venue.logon.min_heartbeat:
            self._warn(f"{venue.title} refuses a heartbeat below {venue.logon.min_heartbeat} s")
        if command.keeps_numbers and venue.logon.reset_required:
            raise InputError(f'fixdesk cannot resume a session at {venue.title}. Type "logon".')
        tags = cancel_on_disconnect_fields(venue, command)
        await self._sessions.adjust(
            session,
            command.heartbeat,
            command.sender_sub,
            tags,
            keeps_numbers=command.keeps_numbers,
        )
        if command.first_number:
            await self._sessions.log_on_as(command.first_number, timeout, session)
        else:
            await self._sessions.log_on(timeout, reset=action == "logon reset", session=session)
        return f"{session} logged on: {self._standing(session)}".lstrip()

    async def resend(self, command: Resend) -> str:
        link = self._sessions.link_of(command.via)
        if not link.config.resends:
            raise unsupported(self._desk.profile.venue, "resends")
        first, last = command.first, command.last
        if most := link.config.resend_chunk:
            last = last or max(first, link.next_in - 1)
            if last >= first + most:
                last = first + most - 1
                self._warn(f"a request takes {most} messages at most. Ask again from {last + 1}")
        await link.send(resend_request(link.config.begin_string, first, last))
        await self._sessions.settle(min(self._desk.timeout, 2))
        return f"asked the venue to resend {first} to {last or 'the end'}"

    async def sequence(self, command: SetSequence) -> str:
        session = command.via
        if command.next_out or command.next_in:
            before = self._numbers(session)
            await self._sessions.renumber(command.next_out, command.next_in, session)
            text = f"Sequence numbers were set by hand, from {before} to {self._numbers(session)}."
            await self._desk.store.note_anyway("remark", text=text)
            if self._sessions.link_of(session).config.reset:
                self._warn("this profile resets both numbers at each logon (reset_on_logon)")
        return self._standing(session)

    def _standing(self, session: str) -> str:
        outlook = self._sessions.link_of(session).timetable.outlook()
        return f"{self._numbers(session)}; {outlook}" if outlook else self._numbers(session)

    def _numbers(self, session: str) -> str:
        link = self._sessions.link_of(session)
        return f"next out {link.next_out}, next in {link.next_in}"
