"""Rejects of every kind, each with its cause."""

import re
from typing import TYPE_CHECKING

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.logs.summary.findings import Report

if TYPE_CHECKING:
    from fixdesk.fix.dictionary import Dictionary

_KINDS = {
    msgtype.REJECT: ("session-reject", tag.SESSION_REJECT_REASON),
    msgtype.BUSINESS_REJECT: ("business-reject", tag.BUSINESS_REJECT_REASON),
    msgtype.EXECUTION_REPORT: ("order-rejected", tag.ORD_REJ_REASON),
    msgtype.CANCEL_REJECT: ("cancel-rejected", tag.CXL_REJ_REASON),
    msgtype.MARKET_DATA_REJECT: ("market-data-rejected", tag.MD_REQ_REJ_REASON),
}
REJECT_TYPES = frozenset(_KINDS) - {msgtype.EXECUTION_REPORT}

_DICTIONARY = "The two sides' dictionaries differ; load the venue's."
_ADVICE = {
    **dict.fromkeys(("0", "2", "3", "11"), _DICTIONARY),
    **dict.fromkeys(
        ("13", "15", "16"), "A repeating group needs a dictionary that has all of its fields."
    ),
    "1": "Add the tag.",
    "4": "Give the tag a value, or leave it out.",
    "9": "Check SenderCompID (49) and TargetCompID (56).",
    "10": "Set both clocks by NTP, and send UTC in tag 52.",
}
_BAD_SENDING_TIME = "10"
_WORD_WITH_DIGITS = re.compile(r"[\w.-]*\d[\w.-]*")


def gist(text: str) -> str:
    """Without its ids and numbers, so that like texts compare equal."""
    return _WORD_WITH_DIGITS.sub("", text[:200])


def cause_of(message: Message, dictionary: "Dictionary") -> str:
    _, reason_tag = _KINDS.get(message.type, ("", 0))
    reason, text = message.get(reason_tag), message.get(tag.TEXT) or message.get(tag.ENCODED_TEXT)
    refused_tag = message.integer(tag.REF_TAG_ID)
    causes = [
        dictionary.describe(reason_tag, reason) if reason else "",
        dictionary.label(refused_tag) if refused_tag else "",
        f'"{text[:300]}"' if text else "",
    ]
    return ", ".join(filter(None, causes)) or "no reason given"


def report_reject(
    message: Message, row: int, sender: str, dictionary: "Dictionary", report: Report
) -> None:
    code, reason_tag = _KINDS[message.type]
    reason, text = message.get(reason_tag), message.get(tag.TEXT) or message.get(tag.ENCODED_TEXT)
    refused_tag, cause = message.integer(tag.REF_TAG_ID), cause_of(message, dictionary)
    advice = _ADVICE.get(reason, "") if message.type == msgtype.REJECT else ""
    if message.get(tag.REF_MSG_TYPE) == msgtype.EXECUTION_REPORT:
        advice += f" {sender} may not have booked that report."
    if message.type == msgtype.REJECT and reason == _BAD_SENDING_TIME:
        code = "clock-skew"
    report(
        code,
        f"{sender} rejected {_subject(message, dictionary)}: {cause}. {advice.strip()}".strip(),
        row,
        like=(sender, reason, refused_tag, message.get(tag.REF_MSG_TYPE), gist(text)),
    )


def _subject(message: Message, dictionary: "Dictionary") -> str:
    if message.type == msgtype.EXECUTION_REPORT:
        return f"order {message.get(tag.CL_ORD_ID)}".strip()
    if message.type == msgtype.CANCEL_REJECT:
        change = "amend" if message.get(tag.CXL_REJ_RESPONSE_TO) == "2" else "cancel"
        return f"the {change} of {message.get(tag.ORIG_CL_ORD_ID) or 'an order'}"
    kind = dictionary.meaning(tag.MSG_TYPE, message.get(tag.REF_MSG_TYPE)) or "message"
    references = (tag.REF_SEQ_NUM, tag.BUSINESS_REJECT_REF_ID, tag.MD_REQ_ID)
    return f"{kind} {next(filter(None, map(message.get, references)), '')}".strip()
