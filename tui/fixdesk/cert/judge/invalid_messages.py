"""What is wrong with a message of the venue's, and whether it is the one that a step calls for."""

import re
from datetime import timedelta

from fixdesk.cert.cases.case import Pattern
from fixdesk.cert.judge.comparing import holds, message_types
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import is_sequence_reset
from fixdesk.fix.validation import violations
from fixdesk.fix.values import read_timestamp
from fixdesk.profile.profile import Profile

# What engines usually allow a SendingTime to be off by.
CLOCK_TOLERANCE = timedelta(minutes=2)
_PIECE_WITH_NO_TAG = re.compile(rb"\x01[^=\x01]+\x01")


def faults_of(record: Record, profile: Profile) -> set[str]:
    """What the standard has against a message of the venue's. The names are those of `Fault`."""
    message = record.message
    if record.problem and (problem := "".join(message.problems[:1])):
        kinds = {"BodyLength": "body-length", "CheckSum": "checksum"}
        return {kinds.get(problem.split()[0], "garbled")}
    if tag.BODY_LENGTH in message and message.shape.type_at != 2:
        return {"type-not-third"}
    sent, first_sent = (
        read_timestamp(message.get(n)) for n in (tag.SENDING_TIME, tag.ORIG_SENDING_TIME)
    )
    before = record.previous and read_timestamp(record.previous.sending_time)
    is_numbered, is_again = not is_sequence_reset(message), message.flag(tag.POSS_DUP_FLAG)
    version = profile.venue.protocol.begin_string
    found = {
        "too-high": is_numbered and message.seq > record.due,
        "too-low": is_numbered and message.seq < record.due,
        "begin-string": message.get(tag.BEGIN_STRING, version) != version,
        record.occasion: record.occasion,
        "sending-time": sent and before and before - sent > CLOCK_TOLERANCE,
        "no-orig-time": is_again and tag.ORIG_SENDING_TIME not in message,
        "orig-time": is_again and sent and first_sent and first_sent > sent,
        "stray-soh": _PIECE_WITH_NO_TAG.search(record.raw),
    }
    if message.type == msgtype.SEQUENCE_RESET:
        new = message.integer(tag.NEW_SEQ_NO)
        found["lowers"] = new <= message.seq if is_numbered else new < record.due
        found["stands-still"] = not is_numbered and new == record.due
    standard = (
        x for x in violations(message, profile.dictionary) if x.tag < tag.FIRST_USER_DEFINED
    )
    invalid = {each.reason.name for each in standard}
    return {name for name, is_so in found.items() if is_so} | {
        name.lower().replace("_", "-") for name in invalid
    }


def is_given(pattern: Pattern, record: Record, scope: Scope) -> bool:
    if record.outgoing or record.message.type not in message_types(pattern):
        return False
    if not holds(pattern.fields, record.message, scope, {}):
        return False
    if pattern.fault == "any":
        return True
    faults = faults_of(record, scope.profile)
    return pattern.fault in faults if pattern.fault else not faults
