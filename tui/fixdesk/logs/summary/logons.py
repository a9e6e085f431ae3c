"""Logons and Logouts: which were answered, which refused, and why."""

import re
from typing import NamedTuple

from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.logs.summary.findings import Report
from fixdesk.logs.summary.rejects import gist

_TOO_LOW = re.compile(r"seq.{0,40}(too low|lower than|less than)|too low.{0,20}seq", re.IGNORECASE)
_NUMBERS = re.compile(r"expect\D{0,20}(\d+)\D{1,30}(\d+)", re.IGNORECASE)
_TROUBLE = re.compile(r"time[ d]*out|invalid|incorrect|error|problem|seq|missing", re.IGNORECASE)


class Attempt(NamedTuple):
    sender: str
    target: str
    message: Message
    row: int
    number_due: int


class Logons:
    def __init__(self, report: Report) -> None:
        self.completed = 0
        self.initiator = ""
        self.last_logout = ""
        self.waiting: Attempt | None = None
        self._report = report
        self._logging_out = ""
        self._unanswered: list[Attempt] = []
        self._carried_on = False

    def logon(self, attempt: Attempt) -> Attempt | None:
        """Returns the Logon that this one answers."""
        self._logging_out = ""
        asked = self.waiting
        if asked and asked.sender != attempt.sender:
            self.waiting = None
            self.completed += 1
            self._check_reset(asked, attempt)
            return asked
        self._unanswered += [asked] if asked else []
        self.waiting, self.initiator = attempt, self.initiator or attempt.sender
        return None

    def carried_on(self) -> None:
        """Traffic after a Logon shows that it was accepted, even if the log lacks the reply."""
        self.waiting, self._carried_on = None, True

    def logout(self, sender: str, target: str, message: Message, row: int) -> None:
        text = (message.get(tag.TEXT) or message.get(tag.ENCODED_TEXT))[:300]
        self.last_logout = text or self.last_logout
        asked = self.waiting
        is_reply, self._logging_out = self._logging_out == target, sender
        refuses = asked is not None and asked.sender == target
        if refuses:
            self.waiting = None
        if _TOO_LOW.search(text):
            numbers = _NUMBERS.search(text)
            wanted = numbers[1] if numbers else f"the one that {sender} expects"
            self._report(
                "sequence-too-low",
                f'{target} is behind: {sender} logged out with "{text}". Set the next number of '
                f"{target} to {wanted}, or reset both sides, which gives up any missed messages.",
                row,
                like=(target, "told"),
            )
        elif asked and refuses:
            reason = f'"{text}"' if text else "it gave no reason"
            refusal = f"{sender} refused the Logon of {target}: {reason}.{_step_back(asked)}"
            self._report("logon-refused", refusal, row, like=gist(text))
        elif text and (_TROUBLE.search(text) or not (is_reply or sender == self.initiator)):
            self._report("logout", f'{sender} logged out: "{text}".', row, like=gist(text))

    def finish(self, *, both_are_heard: bool) -> None:
        if self._carried_on and not both_are_heard:
            return
        for asked in filter(None, [*self._unanswered, self.waiting]):
            version = asked.message.get(tag.BEGIN_STRING)
            self._report(
                "no-logon-reply",
                f"{asked.target} did not answer the Logon of {asked.sender}. Check both CompIDs, "
                f"the version ({version}), the port, TLS and the session hours.{_step_back(asked)}",
                asked.row,
                like=asked.sender,
            )

    def _check_reset(self, asked: Attempt, reply: Attempt) -> None:
        for one, other in ((asked, reply), (reply, asked)):
            if one.message.flag(tag.RESET_SEQ_NUM_FLAG) and other.message.seq > 1:
                self._report(
                    "reset-ignored",
                    f"{one.sender} asked for a reset (141=Y), but {other.sender} did not reset: "
                    f"its Logon has number {other.message.seq}. Agree on when both sides reset.",
                    reply.row,
                    like=other.sender,
                )


def _step_back(attempt: Attempt) -> str:
    message = attempt.message
    if message.flag(tag.RESET_SEQ_NUM_FLAG) or message.seq + 1 >= attempt.number_due:
        return ""
    return f" Its number {message.seq} may be too low: {attempt.number_due} was due."
