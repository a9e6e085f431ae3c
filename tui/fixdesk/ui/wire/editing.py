"""A message that was sent, as a `raw` line to edit and send again."""

from collections.abc import Callable
from datetime import UTC, datetime

from fixdesk.engine.protocol import SessionConfig
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import timestamp
from fixdesk.lines.commands import ORDERS
from fixdesk.lines.words import MAX_LINE_LENGTH
from fixdesk.text import printable

_OF_ONE_SENDING = tag.SET_BY_SESSION | {tag.POSS_DUP_FLAG, tag.POSS_RESEND, tag.ORIG_SENDING_TIME}


def raw_line(message: Message, session: SessionConfig, new_id: Callable[[], str]) -> str:
    # In a status request the ClOrdID names the order that is asked about.
    fresh_ids = () if message.type == msgtype.STATUS_REQUEST else (tag.CL_ORD_ID,)
    fields = []
    for number, value in message.fields:
        if number in _OF_ONE_SENDING or (number, value) in session.header:
            continue
        if "|" in value or printable(value) != value:
            raise InputError(f'Tag {number} holds "|" or a control character, which no line can.')
        if number in fresh_ids or (number, message.type) == (tag.LIST_ID, msgtype.NEW_LIST):
            value = new_id()
        elif number == tag.TRANSACT_TIME:
            value = timestamp(datetime.now(UTC), milliseconds="." in value)
        fields.append(f"{number}={value}")
    via = "" if session.name == ORDERS else f"via {session.name} "
    if len(line := f"raw {via}{'|'.join(fields)}") > MAX_LINE_LENGTH:
        raise InputError(f"This message is longer than a line's {MAX_LINE_LENGTH} characters.")
    return line
