"""What a Logout or Reject says is wrong, however it is worded."""

import re
from dataclasses import dataclass
from datetime import datetime

from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.session.clocks import venue_skew
from fixdesk.session.faults import Fault
from fixdesk.session.session_id import Side

_SEQ_NUM_TOO_LOW = "9"
_STATUSES = {
    "3": "the new password does not meet its rules",
    "5": "the username or password is wrong",
    "6": "the account is locked",
    "7": "logons are not allowed at this time",
    "8": "the password has expired",
    _SEQ_NUM_TOO_LOW: "SessionStatus (1409) is MsgSeqNum too low",
    "10": "NextExpectedMsgSeqNum (789) is too high",
}
_REJECT_REASONS = {
    "1": "a required tag is missing",
    "5": "a value is out of range",
    "9": "a CompID is wrong",
    "10": "SendingTime is not accurate",
    "13": "a tag appears more than once",
    "18": "the application version is not supported",
}
_LONGEST_TEXT = 300

_SEQ = r"(?:(?<![a-z])(?:msg_?)?seq|tag ?34\b|\(34\)|\b34=|^(?=too low, expecting))"
_SEQUENCE = re.compile(_SEQ, re.IGNORECASE)
_OTHER_NUMBER = re.compile(r"(?i)(new|begin|end)_?seq_?no|NextExpectedMsgSeqNum\W.{0,12}(too|is)")
_LOW, _HIGH = (
    re.compile(rf"{_SEQ}.{{0,60}}(?:{words})|(?:{words}).{{0,20}}{_SEQ}", re.IGNORECASE)
    for words in (
        r"too[ _]*(?:low|small)|(?:lower|less|smaller) than",
        r"too[ _]*(?:high|large|big)|(?:higher|greater|larger) than",
    )
)
_EXPECTED = re.compile(r"(?i)(?<!un)expect(?:\(34\)|\D){0,30}(\d{1,9})")
_RECEIVED = re.compile(r"(?i)\b(?:received|got|actual|found)\W{0,3}(\d{1,9})")
_WRONG = (
    r"(?:invalid|incorrect|wrong|bad|unknown|unrecogni[sz]ed|unsupported|unexpected|illegal|missing"
    r"|problem|mismatch|error|not\b)(?!\W+(?:password|user))"
)
_COMPLAINT = re.compile(_WRONG, re.IGNORECASE)
_COMP_ID, _VERSION = (
    re.compile(rf"{_WRONG}\W+(\w+\W+)?\w*(?:{it})|(?:{it})\S*\W+(\S+\s+){{0,3}}{_WRONG}", re.I)
    for it in (r"comp[ _]?id", r"begin[ _]?string|ApplVerID|(?:fix|protocol|application) version")
)
_UNKNOWN_SESSION = re.compile(r"(?i)unknown (session|sender|target)")
_TIME = re.compile(r"(?i)sending[ _]?time|(?<![a-z'])clock")
_WORD_WITH_DIGITS = re.compile(r"[\w.-]*\d[\w.-]*")


def text_of(message: Message) -> str:
    """As much as is worth searching."""
    return message.text[:_LONGEST_TEXT]


def gist(text: str) -> str:
    """Without its ids and numbers, so that like texts compare equal."""
    return _WORD_WITH_DIGITS.sub("", text)


def reason_in(message: Message) -> str:
    """The sender's own words, or else what its codes mean. Empty if it has neither."""
    code = message.get(tag.SESSION_REJECT_REASON)
    reason = (
        message.text
        or _STATUSES.get(message.get(tag.SESSION_STATUS))
        or _REJECT_REASONS.get(code, code and f"SessionRejectReason (373) is {code}")
    )
    about = message.get(tag.REF_TAG_ID)
    return f"{reason} (tag {about})".lstrip() if about else reason


def because(message: Message) -> str:
    """The reason, to end a sentence with."""
    return f": {reason}" if (reason := reason_in(message)) else ""


@dataclass(frozen=True)
class SequenceMismatch:
    """`by` did not take the number that its peer `sent`. Either number is 0 if it is not known."""

    by: Side
    is_too_low: bool
    expected: int
    sent: int
    reason: str = ""

    @property
    def finding(self) -> Finding:
        if self.is_too_low and self.by.is_us:
            fault = Fault.VENUE_IS_BEHIND
        elif self.expected:
            fault = Fault.TOO_LOW if self.is_too_low else Fault.TOO_HIGH
        else:
            fault = Fault.TOO_LOW_UNNAMED if self.is_too_low else Fault.TOO_HIGH_UNNAMED
        return fault(
            who=self.by,
            sent=self.sent or "?",
            following=self.sent + 1 if self.sent else "N",
            expected=self.expected or f"a {'higher' if self.is_too_low else 'lower'} one",
            number=self.expected,
            reason=f" ({self.reason})" if self.reason else "",
        )


def sequence_mismatch(who: Side, message: Message, sent: int) -> SequenceMismatch | None:
    """In a Logout or Reject, or in a ResendRequest that stands in place of a Logon.

    `sent` is the last number of the peer's.
    """
    if message.type == msgtype.RESEND_REQUEST:
        first = message.integer(tag.BEGIN_SEQ_NO)
        is_other = first not in (0, sent, sent + 1)
        return SequenceMismatch(who, first > sent, first, sent) if is_other else None
    text = text_of(message)
    if message.get(tag.REF_TAG_ID, "34") != "34" or _OTHER_NUMBER.search(text):
        text = ""
    is_about_it = bool(_SEQUENCE.search(text))
    named = _number(_EXPECTED, text) if is_about_it else 0
    received = _number(_RECEIVED, text) if is_about_it else 0
    expected = named or message.integer(tag.NEXT_EXPECTED_MSG_SEQ_NUM)
    sent = received or message.integer(tag.REF_SEQ_NUM) or sent
    complains = is_about_it and _COMPLAINT.search(text)
    if named and received and named != received:
        is_too_low = named > received
    elif (
        message.get(tag.SESSION_STATUS) == _SEQ_NUM_TOO_LOW
        or _LOW.search(text)
        or (sent and expected > sent + (not complains))
    ):
        is_too_low = True
    elif _HIGH.search(text) or (complains and 0 < expected < sent):
        is_too_low = False
    else:
        return None
    return SequenceMismatch(who, is_too_low, expected, sent, reason_in(message))


def refuses_logon(reply: Message) -> bool:
    """Of a message that stands in place of the answer to a Logon."""
    if reply.type == msgtype.BUSINESS_REJECT:
        return reply.get(tag.REF_MSG_TYPE) == msgtype.LOGON
    return reply.type in (msgtype.LOGOUT, msgtype.REJECT)


def has_another_reason(message: Message) -> bool:
    """Than a sequence number. Some venues put NextExpectedMsgSeqNum (789) on every Logout."""
    is_too_low = message.get(tag.SESSION_STATUS) == _SEQ_NUM_TOO_LOW
    return bool(reason_in(message)) and not (is_too_low or _SEQUENCE.search(text_of(message)))


def logon_mismatch(who: Side, reply: Message, logon: Message) -> SequenceMismatch | None:
    """In a message that stands in place of the answer to `logon`."""
    if not (refuses_logon(reply) or reply.type == msgtype.RESEND_REQUEST):
        return None
    # A venue that refuses the password has not come to the reset, so its numbers say nothing.
    if logon.flag(tag.RESET_SEQ_NUM_FLAG) and has_another_reason(reply):
        return None
    return sequence_mismatch(who, reply, logon.seq)


def _number(pattern: re.Pattern[str], text: str) -> int:
    return int(found[1]) if (found := pattern.search(text)) else 0


def objections(who: Side, message: Message, now: datetime | None = None) -> list[Finding]:
    """What a Logout or Reject holds against the peer's CompIDs, version or clock."""
    text, code = text_of(message), message.get(tag.SESSION_REJECT_REASON)
    shown = {number for _, number, seen, _ in who.id.differences(message) if seen}
    found = []
    names_comp_id = code == "9" or _COMP_ID.search(text) or _UNKNOWN_SESSION.search(text)
    if names_comp_id and shown <= {tag.BEGIN_STRING}:
        found.append(Fault.COMP_ID_REFUSED(who=who))
    if (code == "18" or _VERSION.search(text)) and tag.BEGIN_STRING not in shown:
        found.append(Fault.VERSION_REFUSED(who=who))
    if now and (skew := venue_skew(message, now)):
        found.append(skew)
    elif code == "10" or _TIME.search(text):
        ours = f", and our clock said {now:%H:%M:%S} UTC" if now else ""
        found.append(Fault.TIME_REFUSED(who=who, ours=ours))
    return found
