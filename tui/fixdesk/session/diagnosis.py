"""What a session's messages show to be wrong with it.

`Diagnosis` follows a whole conversation, for the doctor and for a log. The engine, the blotter and
the Session tab each need only some of its rules, and call those.
"""

import re
from datetime import datetime
from typing import NamedTuple

from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.session.faults import Fault, Report
from fixdesk.session.reasons import (
    because,
    gist,
    has_another_reason,
    logon_mismatch,
    objections,
    reason_in,
    refuses_logon,
    sequence_mismatch,
)
from fixdesk.session.rejects import report_reject
from fixdesk.session.sequence import Numbering
from fixdesk.session.session_id import Side

_APPLICATION_VERSIONS = {"6": "fix44", "7": "fix50", "8": "fix50sp1", "9": "fix50sp2"}
_TROUBLE = re.compile(r"(?i)time[ d]*out|invalid|incorrect|error|problem|seq|missing")


def refusal(who: Side, reply: Message, logon: Message, now: datetime | None) -> list[Finding]:
    """Why `who` answered a Logon with something else. `now` is the desk's time, if it is there."""
    mismatch = logon_mismatch(who, reply, logon)
    numbers = [mismatch.finding] if mismatch else []
    if not refuses_logon(reply):
        fault = Fault.NOT_A_LOGON_FOR_A_CAUSE if numbers else Fault.NOT_A_LOGON
        what = f"35={reply.type}{because(reply)}"
        if reply.type == msgtype.RESEND_REQUEST:
            what = f"a ResendRequest, and expects {reply.get(tag.BEGIN_SEQ_NO, 'no number')}"
        return [fault(who=who, what=what), *numbers]
    causes = [*wrong_session(who, reply), *objections(who, reply, now)]
    if mismatch and mismatch.is_too_low:
        if logon.flag(tag.RESET_SEQ_NUM_FLAG):
            numbers.append(Fault.RESET_IGNORED(who=who, how="it expects a higher number"))
        if not has_another_reason(reply):
            return numbers + causes
    refused = Fault.LOGON_REFUSED_FOR_A_CAUSE if causes or numbers else Fault.LOGON_REFUSED
    return [refused(who=who, because=because(reply) or ", and gave no reason"), *causes, *numbers]


def logout_causes(who: Side, logout: Message, sent: int, now: datetime | None) -> list[Finding]:
    """Of a Logout in mid-session. `sent` is the last number of the peer's."""
    mismatch = sequence_mismatch(who, logout, sent)
    return ([mismatch.finding] if mismatch else []) + objections(who, logout, now)


def ignored_reset(who: Side, reply: Message) -> Finding | None:
    """Of the Logon that answers one with 141=Y."""
    how = f"its Logon has number {reply.seq}"
    return Fault.RESET_IGNORED(who=who, how=how) if reply.seq > 1 else None


def wrong_session(who: Side, message: Message) -> list[Finding]:
    found = []
    for name, number, seen, expected in who.id.differences(message):
        values = {"who": who, "name": name, "tag": number, "seen": seen, "expected": expected}
        if seen and number == tag.BEGIN_STRING:
            plain = "fix50sp2" if seen.startswith("FIXT") else seen.lower().replace(".", "")
            found.append(Fault.OTHER_VERSION(**values, example=f', such as venue = "{plain}"'))
        elif seen:
            key = "target" if number == tag.SENDER_COMP_ID else "sender"
            found.append(Fault.OTHER_COMP_ID(**values, key=key))
    return found


def comments_in_comp_ids(who: Side) -> list[Finding]:
    ids = (
        ("sender", tag.SENDER_COMP_ID, who.id.sender),
        ("target", tag.TARGET_COMP_ID, who.id.target),
    )
    return [
        Fault.COMMENT_IN_COMP_ID(
            who=who, key=key, tag=number, value=value, bare=value[: at.start()]
        )
        for key, number, value in ids
        if (at := re.search(r"\s+[#;]", value))
    ]


class Logon(NamedTuple):
    """`due` is the number that its sender's earlier messages led up to."""

    by: Side
    message: Message
    row: int
    due: int


class Diagnosis:
    """Takes both sides' messages in their order, and reports each finding with its rows.

    While `is_routine`, an application message with the number expected need only be counted.
    """

    def __init__(self, one: Side, dictionary: Dictionary, report: Report) -> None:
        self.numbering = {side: Numbering(side, report) for side in (one, one.peer)}
        self.logons = 0
        self.last_logout = ""
        self.waiting: Logon | None = None
        self.answered: Logon | None = None
        self.is_routine = True
        self._dictionary, self._report = dictionary, report
        self._initiator: Side | None = None
        self._logging_out: Side | None = None
        self._has_just_reset: Side | None = None
        self._other_answer: tuple[Message, int] | None = None
        self._unanswered: list[Logon] = []
        self._carried_on = False
        self._last_refusal: Message | None = None

    def take(self, who: Side, message: Message, row: int, now: datetime | None = None) -> None:
        """`now` is when a message of the venue's reached the desk."""
        numbering, kind = self.numbering[who], message.type
        due = numbering.expected
        if tag.MSG_SEQ_NUM in message:
            numbering.take(message, row)
        has_just_reset = self._has_just_reset is who
        if has_just_reset:
            self._has_just_reset = None
        asked = self.waiting if self.waiting and self.waiting.by is not who else None
        if kind == msgtype.LOGON:
            self._on_logon(Logon(who, message, row, due), asked)
        elif asked and refuses_logon(message):
            self._on_refusal(asked, message, row, now)
        elif asked and (kind == msgtype.RESEND_REQUEST or not (self._other_answer or self.logons)):
            # Once a session has been up, other messages may be of its earlier connection.
            self._take_other_answer(message, row)
        elif kind == msgtype.LOGOUT:
            self._on_logout(who, message, row, now)
        else:
            self._carry_on()
            if kind == msgtype.REJECT:
                report_reject(who, message, row, self._dictionary, self._report)
                self._tell(who, logout_causes(who, message, self._last_of(who.peer), now), row)
            elif kind == msgtype.RESEND_REQUEST:
                self._on_resend_request(who, message, row, has_just_reset)
        self.is_routine = not (self.waiting or self._has_just_reset)

    def take_application_reject(self, who: Side, message: Message, row: int) -> None:
        """After `take`, which has told of one that refused a Logon."""
        if message is not self._last_refusal:
            report_reject(who, message, row, self._dictionary, self._report)

    def finish(self, *, both_are_heard: bool = True) -> None:
        self._give_up_waiting()
        # A log of one side's messages has no answers, and its sender went on as if it had them.
        for logon in self._unanswered if both_are_heard or not self._carried_on else ():
            found = Fault.UNANSWERED(who=logon.by.peer, step_back=_step_back(logon))
            self._report(found, logon.row, like=logon.by)
        for numbering in self.numbering.values():
            numbering.finish()

    def _tell(self, who: Side, findings: list[Finding], row: int) -> None:
        for each in findings:
            self._report(each, row, like=(who, gist(each.message)))

    def _last_of(self, who: Side) -> int:
        return max(self.numbering[who].expected - 1, 0)

    def _on_logon(self, logon: Logon, asked: Logon | None) -> None:
        self._logging_out = None
        for found in comments_in_comp_ids(logon.by):
            self._report(found, logon.row, like=found.message)
        if asked:
            self.logons += 1
            self.answered = asked
            self._compare(asked, logon)
            self._stop_waiting()
        else:
            self._give_up_waiting()
            self.waiting, self.answered = logon, None
            self._initiator = self._initiator or logon.by

    def _compare(self, asked: Logon, reply: Logon) -> None:
        who, found = reply.by, []
        if asked.message.flag(tag.RESET_SEQ_NUM_FLAG):
            if ignored := ignored_reset(who, reply.message):
                found.append(ignored)
            else:
                self._has_just_reset = who
        # The desk knows which number it kept. In a log, a Logon with number 1 has kept none.
        elif reply.message.flag(tag.RESET_SEQ_NUM_FLAG) and (
            asked.message.seq > 1 or (who.table and reply.due > 1)
        ):
            found.append(Fault.RESET_UNASKED(who=who, sent=asked.message.seq))
        seen, expected = (each.message.get(tag.DEFAULT_APPL_VER_ID) for each in (reply, asked))
        if seen and expected and seen != expected:
            plain = _APPLICATION_VERSIONS.get(seen)
            field = {"name": "DefaultApplVerID", "tag": tag.DEFAULT_APPL_VER_ID, "seen": seen}
            example = f', such as venue = "{plain}"' if plain else ""
            found.append(Fault.OTHER_VERSION(who=who, **field, expected=expected, example=example))
        self._tell(who, found, reply.row)

    def _on_refusal(self, asked: Logon, reply: Message, row: int, now: datetime | None) -> None:
        who, self._last_refusal = asked.by.peer, reply
        self._stop_waiting()
        self._logging_out, self.last_logout = who, reason_in(reply) or self.last_logout
        found = refusal(who, reply, asked.message, now)
        if len(found) == 1 and found[0].code == Fault.LOGON_REFUSED.code and _step_back(asked):
            reason = because(reply).rstrip(". ") or ", and gave no reason"
            found = [Fault.LOGON_REFUSED(who=who, because=reason + _step_back(asked))]
        self._tell(who, found, row)

    def _take_other_answer(self, message: Message, row: int) -> None:
        """It stands for the answer to the Logon, unless the session goes on."""
        if not (self._other_answer and self._other_answer[0].type == msgtype.RESEND_REQUEST):
            self._other_answer = message, row

    def _on_logout(self, who: Side, logout: Message, row: int, now: datetime | None) -> None:
        reason = reason_in(logout)
        self.last_logout = reason or self.last_logout
        is_reply, self._logging_out = self._logging_out is who.peer, who
        found = logout_causes(who, logout, self._last_of(who.peer), now)
        is_news = _TROUBLE.search(reason) or not (is_reply or who is self._initiator)
        if reason and is_news and not any(each.code == Fault.TOO_LOW.code for each in found):
            found.insert(0, Fault.LOGOUT(who=who, reason=reason))
        self._tell(who, found, row)

    def _on_resend_request(self, who: Side, request: Message, row: int, after_reset: bool) -> None:
        first = request.integer(tag.BEGIN_SEQ_NO)
        # Just after a reset it has had the Logon, and can have missed only what followed that.
        if after_reset and not 1 < first <= self._last_of(who.peer):
            how = f"it asked for messages from {first}, just after the Logon with number 1"
            self._tell(who, [Fault.RESET_IGNORED(who=who, how=how)], row)
        else:
            self.numbering[who.peer].asked_again(request, row)

    def _carry_on(self) -> None:
        """Traffic after a Logon shows that it was accepted, even if a log lacks the reply."""
        if self.waiting:
            self._carried_on = True
            self._stop_waiting()

    def _stop_waiting(self) -> None:
        answer = self._other_answer
        if self.waiting and answer and answer[0].type == msgtype.RESEND_REQUEST:
            self.numbering[self.waiting.by].asked_again(*answer)
        self.waiting = self._other_answer = None

    def _give_up_waiting(self) -> None:
        if (logon := self.waiting) and self._other_answer:
            answer, row = self._other_answer
            self._tell(logon.by.peer, refusal(logon.by.peer, answer, logon.message, None), row)
        elif logon:
            self._unanswered.append(logon)
        self.waiting = self._other_answer = None


def _step_back(logon: Logon) -> str:
    seq = logon.message.seq
    if logon.message.flag(tag.RESET_SEQ_NUM_FLAG) or seq + 1 >= logon.due:
        return ""
    return f". That Logon has number {seq}, when {logon.due} was due"
