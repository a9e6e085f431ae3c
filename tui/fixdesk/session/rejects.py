"""Rejects of every kind, each with its cause."""

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.session.faults import Fault, Report
from fixdesk.session.reasons import gist, text_of
from fixdesk.session.session_id import Side

_KINDS = {
    msgtype.REJECT: (Fault.SESSION_REJECT, tag.SESSION_REJECT_REASON),
    msgtype.BUSINESS_REJECT: (Fault.BUSINESS_REJECT, tag.BUSINESS_REJECT_REASON),
    msgtype.EXECUTION_REPORT: (Fault.ORDER_REJECTED, tag.ORD_REJ_REASON),
    msgtype.CANCEL_REJECT: (Fault.CANCEL_REJECTED, tag.CXL_REJ_REASON),
    msgtype.MARKET_DATA_REJECT: (Fault.MARKET_DATA_REJECTED, tag.MD_REQ_REJ_REASON),
}
REJECT_TYPES = frozenset(_KINDS) - {msgtype.EXECUTION_REPORT}
# Those of the application, and the ExecType or OrdStatus that makes a report one of them.
REFUSAL_TYPES = REJECT_TYPES - {msgtype.REJECT}
REJECTED = "8"

_FIXES = {
    **dict.fromkeys(("0", "2", "3", "11"), "Check that both sides use the venue's dictionary"),
    **dict.fromkeys(
        ("13", "15", "16"), "A repeating group needs a dictionary that has all of its fields"
    ),
    "1": "Add the tag",
    "4": "Give the tag a value, or leave it out",
}


def cause_of(message: Message, dictionary: Dictionary) -> str:
    _, reason_tag = _KINDS.get(message.type, (None, 0))
    reason, text = message.get(reason_tag), text_of(message)
    refused_tag = message.integer(tag.REF_TAG_ID)
    causes = [
        dictionary.describe(reason_tag, reason) if reason else "",
        dictionary.label(refused_tag) if refused_tag else "",
        f'"{text}"' if text else "",
    ]
    return ", ".join(filter(None, causes)) or "no reason given"


def report_reject(
    who: Side, message: Message, row: int, dictionary: Dictionary, report: Report
) -> None:
    fault, reason_tag = _KINDS[message.type]
    reason, about = message.get(reason_tag), message.get(tag.REF_MSG_TYPE)
    fixes = [_FIXES.get(reason, "") if message.type == msgtype.REJECT else ""]
    if about == msgtype.EXECUTION_REPORT:
        fixes.append(f"Check whether {who} booked that report")
    what, cause = _subject(message, dictionary), cause_of(message, dictionary)
    found = fault(who=who, what=what, cause=cause, fix=". ".join(filter(None, fixes)))
    like = (who, reason, message.get(tag.REF_TAG_ID), about, gist(text_of(message)))
    report(found, row, like=like)


def _subject(message: Message, dictionary: Dictionary) -> str:
    if message.type == msgtype.EXECUTION_REPORT:
        return f"order {message.get(tag.CL_ORD_ID)}".strip()
    if message.type == msgtype.CANCEL_REJECT:
        change = "amend" if message.get(tag.CXL_REJ_RESPONSE_TO) == "2" else "cancel"
        return f"the {change} of {message.get(tag.ORIG_CL_ORD_ID) or 'an order'}"
    kind = dictionary.meaning(tag.MSG_TYPE, message.get(tag.REF_MSG_TYPE))
    references = (tag.REF_SEQ_NUM, tag.BUSINESS_REJECT_REF_ID, tag.MD_REQ_ID)
    reference = next(filter(None, map(message.get, references)), "")
    return f"{kind or 'message'} {reference}" if reference else kind or "a message"
