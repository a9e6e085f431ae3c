"""Whether a session's messages can all be accounted for, from one connection to the next."""

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.trading.events import Event, GaveUp, Missed, Origin


class Continuity:
    """A reset voids whatever the venue had numbered and we had not read.

    The one exception is a session that resets as a matter of course, and that we left with a
    confirmed Logout: its venue must have another way to tell what happened since.
    """

    def __init__(self, session: str, resets_routinely: bool) -> None:
        self.breaks = 0
        self._session, self._resets_routinely = session, resets_routinely
        self._highest = 0
        self._is_leaving = self._has_parted = False

    def sent(self, message: Message, origin: Origin) -> list[Event]:
        if message.type == msgtype.LOGOUT:
            self._is_leaving = True
        if message.type != msgtype.LOGON:
            return []
        self._is_leaving = False
        # The engine of a desk that was killed can send after the next desk has started.
        return [GaveUp(origin, "the link closed before an answer came", session=self._session)]

    def count(self, message: Message) -> None:
        self._highest = max(self._highest, message.seq)

    def received(self, message: Message, origin: Origin) -> list[Event]:
        if message.type != msgtype.LOGON or message.flag(tag.POSS_DUP_FLAG):
            self.count(message)
            self._has_parted |= message.type == msgtype.LOGOUT and self._is_leaving
            return []
        was_reset = message.seq <= self._highest
        is_harmless = self._has_parted and self._resets_routinely
        self._highest, self._has_parted = message.seq, False
        self.breaks += was_reset
        if is_harmless or not was_reset:
            return []
        return [Missed(origin, self._session, "a sequence reset may have lost its reports")]

    def left_with_a_gap(self) -> None:
        self._has_parted = False

    def skipped(self, origin: Origin) -> Missed:
        self.breaks += 1
        return Missed(origin, self._session, 'messages that "seq in" skipped may be about it')
