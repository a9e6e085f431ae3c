"""Putting one side's messages back in the order in which they were first sent."""

from fixdesk.fix import tag
from fixdesk.fix.message import Message


class Ranking:
    def __init__(self) -> None:
        self.resets = 0
        self._highest = 0

    def rank(self, message: Message) -> tuple[int, int]:
        """A resend keeps its old place. Any other step back is a reset, and so the newest."""
        if not message.flag(tag.POSS_DUP_FLAG):
            self.resets += message.seq <= self._highest
            self._highest = message.seq
        return self.resets, message.seq
