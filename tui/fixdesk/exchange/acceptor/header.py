"""What FIX asks of the header of every message."""

from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import read_timestamp


def garbling(message: Message) -> str:
    """Why the message is ignored without being counted, if it is."""
    if message.problems:
        return message.problems[0]
    return "" if message.fields[2][0] == tag.MSG_TYPE else "MsgType (35) is not its third field"


def was_first_sent_later(message: Message) -> bool:
    first = read_timestamp(message.get(tag.ORIG_SENDING_TIME))
    sent = read_timestamp(message.get(tag.SENDING_TIME))
    return bool(message.flag(tag.POSS_DUP_FLAG) and first and sent and first > sent)


def check(message: Message) -> None:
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
