"""A practice market for a venue that has only its dictionary.

What a real profile would give, such as an account or an instrument's exchange, is made up.
"""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.layouts import Layout
from fixdesk.fix.validation import expected_form, stand_in, wrong_value
from fixdesk.venue.security_list import INSTRUMENT_TAGS

_INSTRUMENTS = {"XYZ": 100, "ABC": 25}
# A power of ten, since some venues can state a tick only as a number of decimals.
_TICK = Decimal("0.01")
_OF_AN_INSTRUMENT = INSTRUMENT_TAGS - {tag.SYMBOL}
_REQUESTS = (msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL, "AN")
_NOT_ECHOED = {
    *(tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.EXEC_ID, tag.LIST_ID, tag.TEXT),
    *(tag.TRANSACT_TIME, tag.EXEC_TYPE, tag.ORD_STATUS, tag.LAST_QTY, tag.LAST_PX),
    *(tag.LEAVES_QTY, tag.CUM_QTY, tag.AVG_PX),
    *tag.DATA_AFTER_LENGTH,
    *tag.DATA_AFTER_LENGTH.values(),
}
_EXECUTING_FIRM = "1"
_ANY = "any-value-will-do"


def practice_for(inherited: Mapping[str, Any], dictionary: Dictionary) -> dict[str, Any]:
    """The `[practice]` table, which the venue's own file can then change."""

    def layout(kind: str) -> Layout:
        return dictionary.layout(kind) or Layout()

    order, report = layout(msgtype.NEW_ORDER), layout(msgtype.EXECUTION_REPORT)
    required = {number for kind in _REQUESTS for number in layout(kind).required}
    practice = {key: each for key, each in inherited.items() if key != "listed_values"}
    practice["instruments"] = {
        name: {"tick": _TICK, "price": price, "tags": _tags(name, n, required, dictionary)}
        for n, (name, price) in enumerate(_INSTRUMENTS.items(), 1)
    }
    practice["fill_exec_type"] = "F" if "F" in dictionary.codes(tag.EXEC_TYPE) else "1/2"
    if order and report:
        plain = (each.tag for each in order if each.entry is None and each.tag in report)
        secret = dictionary.secret_tags()
        practice["echoed_tags"] = [n for n in plain if n not in _NOT_ECHOED and n not in secret]
    if tag.ACCOUNT in required:
        practice["account"] = stand_in(tag.ACCOUNT, dictionary)
    if tag.NO_PARTY_IDS in required:
        roles = dictionary.codes(tag.PARTY_ROLE) or {_EXECUTING_FIRM}
        role = _EXECUTING_FIRM if _EXECUTING_FIRM in roles else min(roles)
        practice["parties"] = {role: stand_in(tag.PARTY_ID, dictionary)}
    update = layout(msgtype.MARKET_DATA_UPDATE).groups.get(tag.NO_MD_ENTRIES) or Layout()
    if tag.MD_ENTRY_ID in update.required:
        practice["book_updates"] = "by-id"
    elif tag.MD_ENTRY_PX not in update:
        practice["book_updates"] = "snapshots"
    return practice


def logon_tags_for(dictionary: Dictionary, given: Collection[int]) -> dict[str, str]:
    """What else its Logon requires. Such a value may be masked, so it is like no other."""
    layout = dictionary.layout(msgtype.LOGON) if dictionary.is_the_venues_own else None

    def value(number: int) -> str:
        if layout and number in layout.groups:
            return "0"
        return stand_in(number, dictionary) if wrong_value(number, _ANY, dictionary) else _ANY

    return {str(n): value(n) for n in (layout.required if layout else ()) if n not in given}


def _tags(name: str, place: int, required: set[int], dictionary: Dictionary) -> dict[str, str]:
    order = dictionary.layout(msgtype.NEW_ORDER) or Layout()
    has_no_symbol = tag.SECURITY_ID in order and tag.SYMBOL not in order
    required = required | {tag.SECURITY_ID} if has_no_symbol else required
    tags = {number: stand_in(number, dictionary) for number in sorted(required & _OF_AN_INSTRUMENT)}
    for number in (tag.SYMBOL, tag.SECURITY_ID):
        if expected_form(number, dictionary) and (number == tag.SYMBOL or number in tags):
            tags[number] = str(place)
        elif number in tags:
            tags[number] = name
    if has_no_symbol:
        tags[tag.SYMBOL] = ""
    return {str(number): value for number, value in tags.items()}
