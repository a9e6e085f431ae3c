"""Which Logons a venue takes, and what FIX asks of the header of every message."""

from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import read_timestamp
from fixdesk.venue.model import Venue


def is_for_market_data(logon: Message, venue: Venue) -> bool:
    if not (venue.practice and venue.market_data.own_session):
        return False
    return logon.get(tag.TARGET_COMP_ID) == venue.practice.market_data_target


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
    if not is_feed and venue.logon.target not in ("", target):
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
    return ""


def resets_numbers(logon: Message, venue: Venue) -> bool:
    """At a venue that resets by default, a Logon numbered 1 does so unless it says 141=N."""
    if tag.RESET_SEQ_NUM_FLAG in logon:
        return logon.flag(tag.RESET_SEQ_NUM_FLAG)
    return venue.logon.reset and logon.seq == 1


def why_garbled(message: Message) -> str:
    """Why the message is ignored without being counted, if it is."""
    if message.problems:
        return message.problems[0]
    return "" if message.fields[2][0] == tag.MSG_TYPE else "MsgType (35) is not its third field"


def was_first_sent_later(message: Message) -> bool:
    first = read_timestamp(message.get(tag.ORIG_SENDING_TIME))
    sent = read_timestamp(message.get(tag.SENDING_TIME))
    return bool(message.flag(tag.POSS_DUP_FLAG) and first and sent and first > sent)


def check_header(message: Message) -> None:
    """Times are not compared with the exchange's clock, which may be set to any hour."""
    if not (message.type.isascii() and message.type.isalnum()):
        text = "MsgType (35) must be letters or digits"
        raise SessionReject(SessionReject.WRONG_TYPE, tag.MSG_TYPE, text)
    _check_time(message, tag.SENDING_TIME)
    # A gap fill was never sent before, and engines differ on whether it says when.
    if message.flag(tag.POSS_DUP_FLAG) and message.type != msgtype.SEQUENCE_RESET:
        _check_time(message, tag.ORIG_SENDING_TIME)


def _check_time(message: Message, number: int) -> None:
    if number not in message:
        raise SessionReject(SessionReject.MISSING_TAG, number, f"Required tag {number} is missing")
    if read_timestamp(message.get(number)) is None:
        text = f"Tag {number} must be a time such as 20270605-14:30:00"
        raise SessionReject(SessionReject.WRONG_FORMAT, number, text)
