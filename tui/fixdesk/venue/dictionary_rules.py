"""What a venue's dictionary decides: what the desk fills in, and what the venue would reject."""

import re
from collections.abc import Mapping
from typing import Any

from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.groups import with_groups_in_order
from fixdesk.fix.layouts import Layout
from fixdesk.fix.message import Field, Message
from fixdesk.fix.validation import Reason, Violation, sole_values, violations
from fixdesk.venue.model import MessageRules, Venue

MAY_REJECT = "the venue may reject this: "
_ALL_ORDERS = "7"
# The desk may send these unasked, so only to a venue that has them.
_STATUS_REQUESTS = (msgtype.STATUS_REQUEST, msgtype.MASS_STATUS_REQUEST, msgtype.POSITIONS_REQUEST)
_REQUESTS = (msgtype.NEW_ORDER, msgtype.REPLACE, msgtype.CANCEL, *_STATUS_REQUESTS)
# With a gap in the dictionary here, an order would not be what its line says.
_SAID_BY_THE_LINE = (tag.CL_ORD_ID, tag.SIDE, tag.ORDER_QTY, tag.ORD_TYPE)
_NAMES_OF_CODES = {
    "types": (
        tag.ORD_TYPE,
        {
            **{"market": "market", "limit": "limit", "stoplimit": "stop_limit"},
            **dict.fromkeys(("stop", "stoploss", "stopmarket"), "stop"),
        },
    ),
    "time_in_force": (
        tag.TIME_IN_FORCE,
        {
            **{name: name for name in ("day", "gtc", "ioc", "fok", "gtd")},
            **{"immediateorcancel": "ioc", "fillorkill": "fok"},
            **dict.fromkeys(("goodtillcancel", "goodtilcancel", "goodtillcanceled"), "gtc"),
            **dict.fromkeys(("goodtilldate", "goodtildate"), "gtd"),
        },
    ),
}
_NO_RULES = MessageRules()


def fitted_to(standard: Mapping[str, Any], dictionary: Dictionary) -> dict[str, Any]:
    """A standard venue's data, with the messages of the venue's own dictionary in place of its own.

    An order, amend or cancel that the dictionary lacks stays standard, and goes with a warning.
    """
    order = dictionary.layout(msgtype.NEW_ORDER)
    if not (dictionary.is_the_venues_own and order):
        return dict(standard)
    messages, orders = dict(standard["messages"]), _orders(standard["orders"], order, dictionary)
    day = orders["time_in_force"].get("day")
    for kind in _REQUESTS:
        if layout := dictionary.layout(kind):
            messages[kind] = _rules(kind, layout, messages.get(kind, {}), dictionary, day)
        elif kind in _STATUS_REQUESTS:
            messages.pop(kind, None)
    if tag.MASS_STATUS_REQ_ID in (dictionary.layout(msgtype.MASS_STATUS_REQUEST) or ()):
        orders["mass_status"] = {
            "type": msgtype.MASS_STATUS_REQUEST,
            "id_tag": tag.MASS_STATUS_REQ_ID,
        }
    if msgtype.POSITIONS_REQUEST in messages:
        orders["positions"] = {"type": msgtype.POSITIONS_REQUEST}
    if tag.NO_SIDES in (cross := dictionary.layout(msgtype.NEW_CROSS) or Layout()).groups:
        orders["families"] = ["cross"]
        messages[msgtype.NEW_CROSS] = _rules(msgtype.NEW_CROSS, cross, {}, dictionary, day)
    # With no tag to link them, the orders of a list would each work alone.
    if tag.CONTINGENCY_TYPE not in (dictionary.layout(msgtype.NEW_LIST) or ()):
        orders.pop("lists", None)
    return {**standard, "orders": orders, "messages": messages}


def _rules(
    kind: str, layout: Layout, standard: Mapping[str, Any], dictionary: Dictionary, day: str | None
) -> dict[str, Any]:
    """A tag that is `required` here stops a line that lacks it, so the desk must have its value."""
    known = {*standard.get("required", ()), tag.ORDER_ID}
    tags = layout.tags | dictionary.header.tags - tag.HEADER
    if kind == msgtype.NEW_ORDER:
        tags |= {*_SAID_BY_THE_LINE, *([] if tag.SECURITY_ID in layout else [tag.SYMBOL])}
    usual = {int(number): value for number, value in standard.get("tags", {}).items()}
    usual[tag.MASS_STATUS_REQ_TYPE] = _ALL_ORDERS
    # An amend or cancel can only repeat what its order had.
    chain = [
        dictionary.layout(each) or Layout() for each in (kind, msgtype.REPLACE, msgtype.CANCEL)
    ]
    if day and kind == msgtype.NEW_ORDER and any(tag.TIME_IN_FORCE in x.required for x in chain):
        usual[tag.TIME_IN_FORCE] = day
    constants = {
        number: value
        for number, value in usual.items()
        if number in layout and value in (dictionary.codes(number) or [value])
    }
    constants |= {
        n: x for n, x in sole_values(layout, dictionary).items() if n not in _SAID_BY_THE_LINE
    }
    return {
        "required": [number for number in layout.required if number in known],
        "optional": sorted(tags),
        "tags": {str(number): value for number, value in constants.items()},
    }


def _orders(standard: Mapping[str, Any], order: Layout, dictionary: Dictionary) -> dict[str, Any]:
    if_it_has_them = ("mass_status", "positions")
    orders = {key: each for key, each in standard.items() if key not in if_it_has_them}
    orders["refuses_unlisted_tags"] = orders["sends_unlisted_terms"] = True
    orders["whole_quantities"] = dictionary.type(tag.ORDER_QTY) == "INT"
    for key, (number, names) in _NAMES_OF_CODES.items():
        orders[key] = _codes(standard[key], number, names, dictionary)
    if shown := next((each for each in (tag.MAX_FLOOR, tag.DISPLAY_QTY) if each in order), None):
        orders["iceberg"] = standard.get("iceberg", {}) | {"tag": shown}
    if ends := next((each for each in (tag.EXPIRE_DATE, tag.EXPIRE_TIME) if each in order), None):
        orders["expire_tag"] = ends
    if dictionary.type(tag.CL_ORD_ID) == "INT":
        orders["ids"] = {"format": "digits", "length": 9}
    return orders


def _codes(
    standard: Mapping[str, str], number: int, names: Mapping[str, str], dictionary: Dictionary
) -> dict[str, str]:
    """A standard code that means another of our words here is never sent for its own."""
    meant = {
        code: ours
        for code, meaning in dictionary.meanings(number).items()
        if code in dictionary.codes(number)
        and (ours := names.get(re.sub("[^a-z]", "", meaning.lower())))
    }
    codes = {ours: code for ours, code in standard.items() if code not in meant}
    codes |= {ours: code for code, ours in meant.items()}
    # Of two codes with one meaning, the standard's.
    codes |= {ours: code for ours, code in standard.items() if meant.get(code) == ours}
    # The ticket starts with the first: the standard's first that the dictionary lists.
    ordered = [ours for ours in {**standard, **codes} if ours in codes]
    ordered.sort(key=lambda ours: codes[ours] not in dictionary.codes(number))
    return {ours: codes[ours] for ours in ordered}


def fitted_subscription(request: list[Field], venue: Venue, dictionary: Dictionary) -> list[Field]:
    """Without the tags and the kinds of entry that the venue's file or own dictionary lacks."""
    rules = venue.messages.get(msgtype.MARKET_DATA_REQUEST, _NO_RULES)
    if rules.required or rules.optional:
        listed = [pair for pair in request if rules.lists(pair[0]) and pair[0] not in rules.tags]
        return with_groups_in_order([request[0], *rules.tags.items(), *listed], dictionary)
    layout = dictionary.layout(msgtype.MARKET_DATA_REQUEST)
    if not (layout and dictionary.is_the_venues_own):
        return _with_values(request, rules.tags)
    asked = {value for number, value in request if number == tag.MD_ENTRY_TYPE}
    kinds = asked & {*dictionary.codes(tag.MD_ENTRY_TYPE)} or asked
    kept = layout.tags | {tag.MSG_TYPE, tag.MD_REQ_ID}
    fields = [
        (number, str(len(kinds)) if number == tag.NO_MD_ENTRY_TYPES else value)
        for number, value in request
        if number in kept and (number != tag.MD_ENTRY_TYPE or value in kinds)
    ]
    lacking = {n: x for n, x in sole_values(layout, dictionary).items() if n not in dict(fields)}
    return with_groups_in_order(_with_values(fields, lacking | rules.tags), dictionary)


def _with_values(fields: list[Field], values: Mapping[int, str]) -> list[Field]:
    added = [pair for pair in values.items() if pair[0] not in dict(fields)]
    return [*((number, values.get(number, value)) for number, value in fields), *added]


def violations_at(venue: Venue, dictionary: Dictionary, message: Message) -> list[Violation]:
    """`violations`, where the venue's file outranks a stock dictionary, which is only the standard.

    Against the venue's own dictionary, it excuses only the values that it always sends.
    """
    rules, found = venue.messages.get(message.type, _NO_RULES), violations(message, dictionary)
    found = [each for each in found if rules.tags.get(each.tag) != message.get(each.tag)]
    if dictionary.is_the_venues_own or rules is _NO_RULES:
        return found
    return [each for each in found if not _is_the_venues_way(venue, dictionary, message, each)]


def _is_the_venues_way(
    venue: Venue, dictionary: Dictionary, message: Message, violation: Violation
) -> bool:
    rules, number = venue.messages[message.type], violation.tag
    layout = dictionary.layout(message.type) or Layout()
    match violation.reason:
        case Reason.UNKNOWN_TYPE:
            return True
        case Reason.MISSING if number == tag.LIST_SEQ_NO and venue.orders.lists:
            return venue.orders.lists.links == "by-trigger-instructions"
        case Reason.MISSING if number in layout or message.type == msgtype.LIST_STATUS:
            return number not in rules.required
        case Reason.MISSING | Reason.GROUP_OUT_OF_ORDER:
            # A count that never changes is a plain field.
            return any(number in layout.groups[n] for n in rules.tags if n in layout.groups)
        case Reason.UNKNOWN_TAG | Reason.NOT_IN_THIS_MESSAGE:
            in_a_list = message.type == msgtype.NEW_LIST
            return (
                rules.lists(number)
                or (in_a_list and venue.messages[msgtype.NEW_ORDER].lists(number))
                or any(word.tag == number for word in venue.orders.words.values())
            )
        case Reason.UNLISTED_VALUE | Reason.WRONG_FORMAT:
            own = _own_codes(venue)
            if number == tag.EXEC_INST and venue.orders.joins_instructions:
                return set(message.get(number)) <= {x for n, c in own if n == number for x in c}
            return all(
                code in dictionary.codes(number) or (number, code) in own
                for value in message.all(number)
                for code in (value.split() if number == tag.EXEC_INST else [value])
            )
    return False


def _own_codes(venue: Venue) -> set[Field]:
    orders = venue.orders
    codes = {*orders.stop_tags.items()}
    codes |= {(tag.ORD_TYPE, x) for x in (*orders.types.values(), *orders.special_types.values())}
    codes |= {(tag.TIME_IN_FORCE, code) for code in orders.time_in_force.values()}
    codes |= {(tag.EXEC_INST, each.exec_inst) for each in (orders.iceberg, orders.qts) if each}
    for word in orders.words.values():
        codes |= {(word.tag, code) for code in (*word.values.values(), word.value or "")}
    return codes
