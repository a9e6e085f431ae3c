"""Reading a venue's message for what is wrong with the session."""

import re
from datetime import datetime

from fixdesk.engine.protocol import SessionConfig
from fixdesk.errors import Finding
from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import TOLERATED_SKEW, read_timestamp
from fixdesk.session.faults import Fault

_SESSION_STATUS = 1409
_STATUSES = {
    "3": "the new password does not meet its rules",
    "5": "the username or password is wrong",
    "6": "the account is locked",
    "7": "logons are not allowed at this time",
    "8": "the password has expired",
    "9": "our MsgSeqNum is too low",
}
_REJECT_REASONS = {
    "1": "a required tag is missing",
    "5": "a value is out of range",
    "9": "a CompID is wrong",
    "10": "SendingTime is not accurate",
    "13": "a tag appears more than once",
    "18": "the application version is not supported",
}
_APPLICATION_VERSIONS = {"6": "fix44", "7": "fix50", "8": "fix50sp1", "9": "fix50sp2"}

_SEQUENCE = re.compile(r"(?i)seq|\b34\b|^too low, expecting")
_LOW = re.compile(r"(?i)too\s*(low|small)|(lower|less|smaller) than")
_HIGH = re.compile(r"(?i)too\s*(high|large|big)|(higher|greater) than")
_EXPECTED = re.compile(r"(?i)(?<!un)expect\D{0,30}(\d{1,9})")
_COMP_ID = re.compile(r"(?i)comp[ _]?id|unknown (session|sender|target)")
_VERSION = re.compile(r"(?i)begin[ _]?string|ApplVerID|(fix|protocol|application) version")
_TIME = re.compile(r"(?i)sending[ _]?time|clock")


def reason_in(message: Message) -> str:
    """The venue's own words in a Logout or Reject, or else what its codes mean."""
    reason = (
        message.get(tag.TEXT)
        or message.get(tag.ENCODED_TEXT)
        or _STATUSES.get(message.get(_SESSION_STATUS))
        or _REJECT_REASONS.get(message.get(tag.SESSION_REJECT_REASON), "it gave no reason")
    )
    about = message.get(tag.REF_TAG_ID)
    return f"{reason} (tag {about})" if about else reason


def refusal(reply: Message, logon: Message, config: SessionConfig, now: datetime) -> list[Finding]:
    """Why a Logout or Reject came in answer to our Logon."""
    causes = [*wrong_session(reply, config), *objections(reply, config, now)]
    if behind := our_numbers_behind(reply, logon.seq):
        if logon.flag(tag.RESET_SEQ_NUM_FLAG):
            behind.append(Fault.RESET_IGNORED(how="it still expects its old numbers"))
        return behind + causes
    causes += _our_numbers_ahead(reply, logon.seq)
    refused = Fault.LOGON_REFUSED_FOR_A_CAUSE if causes else Fault.LOGON_REFUSED
    return [refused(reason=reason_in(reply)), *causes]


def _expected_of_us(message: Message) -> int:
    reason = reason_in(message)
    found = _EXPECTED.search(reason) if _SEQUENCE.search(reason) or _LOW.search(reason) else None
    return int(found[1]) if found else message.integer(tag.NEXT_EXPECTED_MSG_SEQ_NUM)


def our_numbers_behind(message: Message, sent: int) -> list[Finding]:
    reason, expected = reason_in(message), _expected_of_us(message)
    says_so = _LOW.search(reason) and _SEQUENCE.search(reason)
    counts_so = expected > sent and (
        _SEQUENCE.search(reason) or tag.NEXT_EXPECTED_MSG_SEQ_NUM in message
    )
    # After a sound Logon, the next number is expected whatever else is wrong.
    if counts_so and not _SEQUENCE.search(reason) and expected == sent + 1:
        return []
    if not (says_so or counts_so):
        return []
    known = f", and it expects {expected}" if expected else ""
    return [Fault.WE_ARE_BEHIND(reason=reason, sent=sent, expected=known, number=expected or "N")]


def _our_numbers_ahead(message: Message, sent: int) -> list[Finding]:
    reason, expected = reason_in(message), _expected_of_us(message)
    if _SEQUENCE.search(reason) and (_HIGH.search(reason) or 0 < expected < sent):
        return [Fault.WE_ARE_AHEAD(sent=sent, number=expected or "N")]
    return []


def objections(message: Message, config: SessionConfig, now: datetime) -> list[Finding]:
    """What a Logout or Reject holds against our CompIDs, version or clock."""
    reason, code = reason_in(message), message.get(tag.SESSION_REJECT_REASON)
    seen = {each.code for each in wrong_session(message, config)}
    found = []
    if code == "9" or _COMP_ID.search(reason):
        found.append(Fault.COMP_ID_REFUSED(**config.facts))
    if code == "18" or _VERSION.search(reason):
        found.append(Fault.VERSION_REFUSED(**config.facts))
    skew = clock_skew(message, now)
    if not skew and (code == "10" or _TIME.search(reason)):
        found.append(Fault.TIME_REFUSED(ours=f"{now:%H:%M:%S}"))
    return [each for each in found if each.code not in seen] + skew


def wrong_session(message: Message, config: SessionConfig) -> list[Finding]:
    found = []
    if (seen := message.get(tag.BEGIN_STRING)) and seen != config.begin_string:
        plain = "fix50sp2" if seen.startswith("FIXT") else seen.lower().replace(".", "")
        found.append(_version("BeginString", tag.BEGIN_STRING, seen, config.begin_string, plain))
    for name, number, key, expected in (
        ("SenderCompID", tag.SENDER_COMP_ID, "target", config.target),
        ("TargetCompID", tag.TARGET_COMP_ID, "sender", config.sender),
    ):
        if (seen := message.get(number)) and seen != expected:
            values = {"name": name, "tag": number, "key": key, "seen": seen, "expected": expected}
            found.append(Fault.OTHER_COMP_ID(**values, table=config.table))
    return found


def other_application_version(logon: Message, config: SessionConfig) -> list[Finding]:
    seen, ours = logon.get(tag.DEFAULT_APPL_VER_ID), config.appl_ver_id
    if not (seen and ours) or seen == ours:
        return []
    plain = _APPLICATION_VERSIONS.get(seen, "")
    return [_version("DefaultApplVerID", tag.DEFAULT_APPL_VER_ID, seen, ours, plain)]


def _version(name: str, number: int, seen: str, expected: str, plain_venue: str) -> Finding:
    example = f', such as venue = "{plain_venue}"' if plain_venue else ""
    fix = f"Check the port, or name a venue of that version in the profile{example}"
    return Fault.OTHER_VERSION(name=name, tag=number, seen=seen, expected=expected, fix=fix)


def comments_in_comp_ids(config: SessionConfig) -> list[Finding]:
    ids = (
        ("sender", tag.SENDER_COMP_ID, config.sender),
        ("target", tag.TARGET_COMP_ID, config.target),
    )
    return [
        Fault.COMMENT_IN_COMP_ID(key=key, tag=number, value=value, bare=value[: comment.start()])
        for key, number, value in ids
        if (comment := re.search(r"\s+#", value))
    ]


def clock_skew(message: Message, now: datetime) -> list[Finding]:
    stamped = read_timestamp(message.get(tag.SENDING_TIME))
    if not stamped or abs(stamped - now) <= TOLERATED_SKEW or message.flag(tag.POSS_DUP_FLAG):
        return []
    seconds = round(abs(stamped - now.replace(microsecond=0)).total_seconds())
    half_hours = round(seconds / 1800)
    size = f"{seconds} s ({round(seconds / 60)} min)"
    fix = "Set this machine's clock by NTP, and if it is right tell the venue"
    if 2 <= half_hours <= 28 and abs(seconds - half_hours * 1800) < 60:
        size = f"{seconds} s ({half_hours / 2:g} h)"
        fix = "That looks like a time zone: check it at both ends, since tag 52 must be UTC"
    direction = "ahead of" if stamped > now else "behind"
    times = {"theirs": f"{stamped:%Y-%m-%d %H:%M:%S}", "ours": f"{now:%Y-%m-%d %H:%M:%S}"}
    return [Fault.CLOCK_SKEW(size=size, direction=direction, fix=fix, **times)]


def not_fix(opening: bytes, config: SessionConfig) -> list[Finding]:
    """What the first bytes from the port show, when they never made a message."""
    if not opening.strip():
        return []
    if opening.startswith(b"\x15\x03") and not config.tls:
        return [Fault.TLS_EXPECTED(**config.facts)]
    kinds = {b"HTTP/": "HTTP", b"SSH-": "SSH", b"8=FIX": "a FIX message that has no proper end"}
    known = (kind for start, kind in kinds.items() if opening.startswith(start))
    return [Fault.NOT_FIX(what=next(known, "something that is not FIX"), **config.facts)]
