"""Putting one side's messages back in the order in which they were first sent."""

from collections import deque

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message

_GAPS_KEPT = 100


class Ranking:
    def __init__(self) -> None:
        self.resets = 0
        self._highest = 0
        self._gaps: deque[range] = deque(maxlen=_GAPS_KEPT)

    def rank(self, message: Message) -> tuple[int, int]:
        """A resend keeps its old place. Any other step back is a reset, and so the newest."""
        number = message.seq
        if number > self._highest:
            if number > self._highest + 1 and self._highest:
                self._gaps.append(range(self._highest + 1, number))
            self._highest = number
        elif not (message.flag(tag.POSS_DUP_FLAG) or self._fills_a_gap(message)):
            self.resets += 1
            self._highest = number
            self._gaps.clear()
        return self.resets, number

    def _fills_a_gap(self, message: Message) -> bool:
        """A careless venue resends without saying so."""
        return message.type != msgtype.LOGON and any(message.seq in gap for gap in self._gaps)
