"""What QuickFIX is shown of an incoming message: the fields that the session layer needs.

The desk books from the journal's exact bytes. Given a whole body, QuickFIX would reject a fill for
a repeated tag or an undeclared group, and crash on a wrong data length.
"""

from collections.abc import Mapping

from fixdesk.engine.protocol import SessionConfig
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Field, Message, encode, is_sequence_reset
from fixdesk.session.session_id import SessionId

_ANY_TIME = "20000101-00:00:00"
_HEADER = (tag.MSG_TYPE, tag.MSG_SEQ_NUM, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID)
_SESSION_BODY = (
    tag.BEGIN_SEQ_NO,
    tag.END_SEQ_NO,
    tag.NEW_SEQ_NO,
    tag.ENCRYPT_METHOD,
    tag.HEART_BT_INT,
    tag.TEST_REQ_ID,
    tag.GAP_FILL_FLAG,
    tag.RESET_SEQ_NUM_FLAG,
)


def envelope(message: Message, config: SessionConfig, began_at_one: bool = False) -> bytes:
    fields = {number: value for number in _HEADER if (value := message.get(number))}
    # A missing or odd time would cost the session, and the desk reports a skew by itself.
    fields[tag.SENDING_TIME] = _ANY_TIME
    if is_sequence_reset(message):
        fields[tag.MSG_SEQ_NUM] = str(message.seq)
    if message.flag(tag.POSS_DUP_FLAG):
        fields |= {tag.POSS_DUP_FLAG: "Y", tag.ORIG_SENDING_TIME: _ANY_TIME}
    if message.type in msgtype.ADMIN:
        fields |= {number: value for number in _SESSION_BODY if (value := message.get(number))}
    if message.type == msgtype.REJECT:
        # QuickFIX counts a Reject even above a gap, and then never asks for the missing message.
        fields[tag.MSG_TYPE] = msgtype.HEARTBEAT
    if message.type == msgtype.LOGON:
        if config.appl_ver_id:
            fields[tag.DEFAULT_APPL_VER_ID] = config.appl_ver_id
        if began_at_one and not config.reset:
            # Or QuickFIX would start again, and use number 1 a second time.
            fields.pop(tag.RESET_SEQ_NUM_FLAG, None)
    return encode(message.get(tag.BEGIN_STRING), fields.items())


def renumbering(next_in: int, config: SessionConfig) -> bytes:
    """Sets the number due, in its turn: QuickFIX may still have earlier messages to read.

    A SequenceReset is taken whatever its own number, and with no NewSeqNo does nothing else.
    """
    body = [(tag.NEXT_EXPECTED_MSG_SEQ_NUM, str(next_in))]
    return _as_from_the_venue(msgtype.SEQUENCE_RESET, body, config)


def request_for_gap_fill(first: int, last: int, config: SessionConfig) -> bytes:
    """What tag 789 of a Logon stands for. QuickFIX answers a ResendRequest of any number."""
    body = [(tag.BEGIN_SEQ_NO, str(first)), (tag.END_SEQ_NO, str(last))]
    return _as_from_the_venue(msgtype.RESEND_REQUEST, body, config)


def _as_from_the_venue(message_type: str, body: list[Field], config: SessionConfig) -> bytes:
    header = zip(_HEADER, (message_type, "0", config.target, config.sender), strict=True)
    return encode(config.begin_string, [*header, (tag.SENDING_TIME, _ANY_TIME), *body])


def changed(message: Message, changes: Mapping[int, str]) -> bytes:
    """One of QuickFIX's own messages, which have no groups, with these values."""
    fields = dict(message.fields[2:-1]) | dict(changes)
    return encode(message.get(tag.BEGIN_STRING), fields.items())


def heartbeat_in_place_of(message: Message, config: SessionConfig) -> bytes:
    """Uses the number of a message that must not leave, so that the venue sees no gap."""
    fields = {number: message.get(number) for number in (*_HEADER, tag.SENDING_TIME)}
    fields |= {tag.MSG_TYPE: msgtype.HEARTBEAT, **dict(config.header)}
    return encode(config.begin_string, fields.items())


def garbling(message: Message) -> str:
    if message.problems:
        return "; ".join(message.problems)
    if message.type and message.shape.type_at != 2:
        return "MsgType (35) is not its third field"
    is_numbered = message.seq or (is_sequence_reset(message) and tag.MSG_SEQ_NUM in message)
    return "" if message.type and is_numbered else "it has no MsgType (35) or no MsgSeqNum (34)"


def respelled(message: Message, venue: SessionId) -> Message:
    """With the session's own CompIDs, where the message's differ from them only in letter case."""
    own = {tag.SENDER_COMP_ID: venue.sender, tag.TARGET_COMP_ID: venue.target}
    if all(message.get(number) == comp_id for number, comp_id in own.items()):
        return message
    return Message(
        (n, own[n] if n in own and own[n].lower() == value.lower() else value)
        for n, value in message.fields
    )


def misaddressing(message: Message, venue: SessionId) -> str:
    """Why the message belongs to another session than ours, if it does."""
    for name, number, seen, expected in venue.differences(message):
        return f'its {name} ({number}) is "{seen}", not "{expected}"'
    return ""
