"""Which Logons a venue takes, and what FIX asks of the header of every message."""

import re
from datetime import datetime

from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import SOH, Message, parse
from fixdesk.fix.values import read_timestamp
from fixdesk.lines.commands import DROP_COPY, MARKET_DATA, ORDERS
from fixdesk.session.signing import PRACTICE_KEY
from fixdesk.venue.model import Venue

_TIME = re.compile(r"(\d{8}-\d\d:\d\d:)(\d\d)(\.\d{1,12})?", re.ASCII)
_NEGATIVE_TAG = re.compile(rb"\x01(-\d{1,9})=")


def is_for_market_data(logon: Message, venue: Venue) -> bool:
    if not (venue.practice and venue.market_data.own_session):
        return False
    if sub_id := venue.market_data.header_tags.get(tag.TARGET_SUB_ID):
        return logon.get(tag.TARGET_SUB_ID) == sub_id
    if suffix := venue.connection.market_data_suffix:
        return logon.get(tag.SENDER_COMP_ID).endswith(suffix)
    return logon.get(tag.TARGET_COMP_ID) == venue.practice.market_data_target


def feed_address(venue: Venue) -> str:
    if venue.connection.market_data_suffix:
        return "a SenderCompID of its own"
    if sub_id := venue.market_data.header_tags.get(tag.TARGET_SUB_ID):
        return f"TargetSubID {sub_id}"
    return f"TargetCompID {venue.practice and venue.practice.market_data_target}"


def address_problem(logon: Message, venue: Venue, is_feed: bool) -> str:
    """Why this Logon is not meant for this venue, if it is not."""
    version, target = logon.get(tag.BEGIN_STRING), logon.get(tag.TARGET_COMP_ID)
    if version != venue.protocol.begin_string:
        return f"BeginString (8) must be {venue.protocol.begin_string}, not {version}"
    if not (target and logon.get(tag.SENDER_COMP_ID)):
        return "A Logon needs SenderCompID (49) and TargetCompID (56)"
    lengths = venue.practice.sender_length if venue.practice else None
    if lengths and not lengths[0] <= len(logon.get(tag.SENDER_COMP_ID)) <= lengths[1]:
        return f"SenderCompID (49) must have {lengths[0]} to {lengths[1]} characters"
    if not is_feed and venue.logon.target and not venue.logon.is_target(target):
        return f"TargetCompID (56) must be {venue.logon.target}, not {target}"
    return ""


def content_problem(logon: Message, venue: Venue, min_heartbeat: int) -> str:
    rules = venue.logon
    if not logon.seq:
        return "MsgSeqNum (34) is missing"
    if logon.flag(tag.RESET_SEQ_NUM_FLAG) and logon.seq != 1:
        return f"With ResetSeqNumFlag (141), MsgSeqNum (34) must be 1, not {logon.seq}"
    if logon.get(tag.ENCRYPT_METHOD) != "0":
        return "EncryptMethod (98) must be 0"
    may_be_zero = venue.practice and venue.practice.allows_no_heartbeat
    is_off = may_be_zero and logon.get(tag.HEART_BT_INT) == "0"
    if logon.integer(tag.HEART_BT_INT) < min_heartbeat and not is_off:
        return f"HeartBtInt (108) must be {min_heartbeat} or more"
    if rules.password_required and not logon.get(rules.password_tag):
        return f"A Logon needs a password in tag {rules.password_tag}; any will do in practice"
    if rules.sender_sub == "required-on-logon" and not logon.get(tag.SENDER_SUB_ID):
        return "A Logon needs SenderSubID (50); any will do in practice"
    stated, version = logon.get(tag.DEFAULT_APPL_VER_ID), venue.protocol.appl_ver_id
    if venue.protocol.begin_string.startswith("FIXT") and version and stated != version:
        return f"DefaultApplVerID (1137) must be {version}"
    return _disconnect_problem(logon, venue) or _signature_problem(logon, venue)


def _disconnect_problem(logon: Message, venue: Venue) -> str:
    if (rule := venue.logon.cancel_on_disconnect) is None:
        return ""
    if rule.tag in logon and logon.get(rule.tag) not in rule.values.values():
        return f"Tag {rule.tag} must be one of {', '.join(rule.values.values())}"
    window = logon.get(rule.window_tag, "0")
    if not (window.strip("0") == "" or 0 < logon.integer(rule.window_tag) <= rule.longest_window):
        return f"Tag {rule.window_tag} must be 0 to {rule.longest_window} milliseconds"
    return ""


def _signature_problem(logon: Message, venue: Venue) -> str:
    recipe = venue.logon.recipe_for(_role_of(logon, venue))
    if recipe is None or recipe.verify(logon, PRACTICE_KEY):
        return ""
    what = "is wrong" if logon.get(recipe.tag) else "is missing"
    return f"The signature in tag {recipe.tag} {what}. Sign with the practice exchange's key"


def _role_of(logon: Message, venue: Venue) -> str:
    sender, practice = logon.get(tag.SENDER_COMP_ID), venue.practice
    if is_for_market_data(logon, venue):
        return MARKET_DATA
    if practice and practice.drop_copy_prefix and sender.startswith(practice.drop_copy_prefix):
        return DROP_COPY
    return "second" if sender == venue.practice_client.second_sender else ORDERS


def resets_numbers(logon: Message, venue: Venue) -> bool:
    """At a venue that resets by default, a Logon numbered 1 does so unless it says 141=N."""
    if tag.RESET_SEQ_NUM_FLAG in logon:
        return logon.flag(tag.RESET_SEQ_NUM_FLAG)
    return venue.logon.reset and logon.seq == 1


def read_strictly(raw: bytes, *, any_length: bool = False) -> Message:
    """`parse` passes over a field with no tag number. Here it garbles, and a negative is kept."""
    message = parse(raw)
    if any_length:
        message.problems = tuple(x for x in message.problems if not x.startswith("BodyLength"))
    unread = raw.count(SOH) - len(message.fields) - sum(x.count("\x01") for x in message.values)
    if message.problems or not unread:
        return message
    negative = [(int(number), "?") for number in _NEGATIVE_TAG.findall(raw)]
    problems = ["a field has no tag number"] * (len(negative) != unread)
    return Message([*message.fields[:-1], *negative, message.fields[-1]], problems)


def read_time(text: str) -> datetime | None:
    """To the whole second, where a leap second counts as the one before it."""
    found = _TIME.fullmatch(text)
    return read_timestamp(found[1] + found[2].replace("60", "59")) if found else None


def why_garbled(message: Message) -> str:
    """Why the message is ignored without being counted, if it is."""
    if message.problems:
        return message.problems[0]
    return "" if message.fields[2][0] == tag.MSG_TYPE else "MsgType (35) is not its third field"


def was_first_sent_later(message: Message) -> bool:
    first = read_time(message.get(tag.ORIG_SENDING_TIME))
    sent = read_time(message.get(tag.SENDING_TIME))
    return bool(message.flag(tag.POSS_DUP_FLAG) and first and sent and first > sent)


def check_header(message: Message) -> None:
    """Times are not compared with the exchange's clock, which may be set to any hour."""
    if not (message.type.isascii() and message.type.isalnum()):
        text = "MsgType (35) must be letters or digits"
        raise SessionReject(SessionReject.WRONG_TYPE, tag.MSG_TYPE, text)
    for number in (tag.SENDER_COMP_ID, tag.TARGET_COMP_ID):
        required(message, number)
    _check_time(message, tag.SENDING_TIME)
    # A gap fill was never sent before, and engines differ on whether it says when.
    if message.flag(tag.POSS_DUP_FLAG) and message.type != msgtype.SEQUENCE_RESET:
        _check_time(message, tag.ORIG_SENDING_TIME)


def required(message: Message, number: int) -> str:
    if number not in message:
        raise SessionReject(SessionReject.MISSING_TAG, number, f"Required tag {number} is missing")
    if not message.get(number):
        raise SessionReject(SessionReject.EMPTY_VALUE, number, f"Tag {number} has no value")
    return message.get(number)


def _check_time(message: Message, number: int) -> None:
    if read_time(required(message, number)) is None:
        text = f"Tag {number} must be a time such as 20270605-14:30:00"
        raise SessionReject(SessionReject.WRONG_FORMAT, number, text)
