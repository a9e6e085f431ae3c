"""Which of the venue's sequence numbers are safely in the journal."""

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message


class IncomingSequence:
    """`expected` never passes a gap, so the next logon asks again for whatever is missing."""

    def __init__(self, expected: int) -> None:
        self.expected = expected
        self._above_gap: dict[int, int] = {}

    @property
    def has_gap(self) -> bool:
        return bool(self._above_gap)

    def restart_at(self, expected: int) -> None:
        self.expected = expected
        self._above_gap.clear()

    def see(self, message: Message) -> None:
        following = message.seq + 1
        if message.type == msgtype.LOGON and message.flag(tag.RESET_SEQ_NUM_FLAG):
            self.restart_at(1)
        if message.type == msgtype.SEQUENCE_RESET:
            following = max(message.integer(tag.NEW_SEQ_NO), message.seq)
            if not message.flag(tag.GAP_FILL_FLAG):
                self._advance(max(message.integer(tag.NEW_SEQ_NO), self.expected))
                return
        if message.seq == self.expected:
            self._advance(following)
        elif message.seq > self.expected:
            self._above_gap[message.seq] = max(following, message.seq + 1)

    def _advance(self, following: int) -> None:
        while following > self.expected:
            if following > self.expected + 1:
                self._above_gap = {n: to for n, to in self._above_gap.items() if n >= following}
            self.expected = following
            following = self._above_gap.pop(following, following)
