"""What any client must get right, though no script spells it out.

Only faults are listed, so that a passing step reads like the venue's script.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from fixdesk.cert.cases.case import Pattern, Step
from fixdesk.cert.cases.expressions import written
from fixdesk.cert.judge.agreement import is_leg
from fixdesk.cert.judge.comparing import NOTHING
from fixdesk.cert.judge.recording import CHANGES, Record, legs_of, parts_of
from fixdesk.cert.judge.results import Check, Item, Outcome, Source
from fixdesk.cert.judge.scope import BoundOrder, Listing, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Message
from fixdesk.fix.values import read_timestamp, strict_decimal
from fixdesk.lines.commands import OrderType
from fixdesk.orders.events import Terms
from fixdesk.profile.profile import Profile
from fixdesk.venue.decode.terms import PLACEHOLDER_IDS, TermsReader, read_date
from fixdesk.venue.orders import OFF_BOOK_TYPES

# A price that an amend multiplies or divides by this much has lost its decimal point.
PRICE_SLIP = 5
# Engines count whole seconds, so a Heartbeat may seem up to this much early.
HEARTBEAT_SLACK = 1
# This many seconds past two intervals, a venue has given up on it.
HEARTBEAT_LATENESS = 5

_PRICES_OF_TYPE = {
    "limit": (tag.PRICE,),
    **dict.fromkeys(OFF_BOOK_TYPES, (tag.PRICE,)),
    "stop": (tag.STOP_PX,),
    "stop_limit": (tag.PRICE, tag.STOP_PX),
}
_OF_A_PARTY = (tag.PARTY_ID, tag.PARTY_ID_SOURCE, tag.PARTY_ROLE)
_ONCE_IN_AN_ORDER = (
    tag.CL_ORD_ID,
    tag.ORIG_CL_ORD_ID,
    tag.SIDE,
    tag.ORDER_QTY,
    tag.PRICE,
    tag.STOP_PX,
)
_MONTH = re.compile(r"\d{4}(0[1-9]|1[0-2])")

# A tag, what it should have been, and what it was.
Fault = tuple[int, str, str]


def as_checks(faults: Iterator[Fault], checks: list[Check], profile: Profile) -> list[Check]:
    """One for each tag that has not failed already."""
    failed, found = {check.tag for check in checks if check.outcome.is_failure}, []
    for number, expected, received in faults:
        if number not in failed:
            failed.add(number)
            shown = profile.dictionary.describe(number, received) or NOTHING
            label = profile.dictionary.label(number)
            found.append(Check(label, expected, shown, Outcome.FAIL, number))
    return found


def dialect_faults(step: Step, request: Message, profile: Profile) -> Iterator[Fault]:
    """A tag that the step wants absent, or spells out with "=", is the step's own business."""
    named = {number for pattern in step.sent for number in pattern.fields}
    faults = [*session_faults(request, profile)]
    if request.type in profile.venue.messages:
        faults += [*_missing(request, profile), *_malformed(request, named, profile)]
        faults += _instrument_faults(request, profile)
    meant = {
        number
        for pattern in step.sent
        for number, condition in pattern.fields.items()
        if any(term.sign in ("absent", "=") for term in condition.terms)
    }
    yield from (fault for fault in faults if fault[0] not in meant)


def session_faults(request: Message, profile: Profile) -> Iterator[Fault]:
    version, sent_at = profile.venue.protocol.begin_string, request.get(tag.SENDING_TIME)
    if request.get(tag.BEGIN_STRING, version) != version:
        yield tag.BEGIN_STRING, version, request.get(tag.BEGIN_STRING)
    if sent_at and read_timestamp(sent_at) is None:
        yield tag.SENDING_TIME, "a time such as 20270104-09:30:00", sent_at
    interval = request.get(tag.HEART_BT_INT)
    # Where a venue has no shortest interval, it may have a default one.
    is_needed = request.type == msgtype.LOGON and (
        interval or profile.venue.logon.min_heartbeat > 1
    )
    if is_needed and not interval.isdecimal():
        yield tag.HEART_BT_INT, "a whole number of seconds", interval


def _instrument_faults(request: Message, profile: Profile) -> Iterator[Fault]:
    """Where a dialect names a contract by its terms, in a request or in each of its legs."""
    venue, legs = profile.venue, legs_of(request)
    for number, part in enumerate([request, *legs]):
        block = venue.orders.instrument_blocks.get(part.get(tag.SECURITY_TYPE), [])
        if not (block and tag.SYMBOL in part):
            continue
        needed = f"a value, which {venue.title} requires of such "
        needed += f"a leg, in leg {number}" if number else "an order"
        yield from ((n, needed, "") for n in block if not part.get(n))
        month, right = part.get(tag.MATURITY_MONTH_YEAR), part.get(tag.PUT_OR_CALL)
        if tag.MATURITY_MONTH_YEAR in block and not _MONTH.fullmatch(month):
            yield tag.MATURITY_MONTH_YEAR, "a month as YYYYMM", month
        if tag.PUT_OR_CALL in block and not right.isdecimal():
            yield tag.PUT_OR_CALL, "a code such as 0 for a put or 1 for a call", right
        price = strict_decimal(part.get(tag.PRICE))
        if (
            part.get(tag.ORD_TYPE) == venue.orders.types.get(OrderType.LIMIT)
            and price is not None
            and price <= 0
        ):
            yield tag.PRICE, "a price above 0, since this is no strategy", part.get(tag.PRICE)


def _missing(request: Message, profile: Profile) -> Iterator[Fault]:
    venue = profile.venue
    required = venue.messages[request.type].required
    needed = f"a value, which {venue.title} requires"
    yield from ((number, needed, "") for number in required if not request.get(number))
    entries = parts_of(request) or request.entries(tag.NO_LEGS)
    in_each = _required_of_each(entries, request, profile) if entries[1:] else []
    for entry in entries:
        yield from ((n, f"{needed} in each entry", "") for n in in_each if not entry.get(n))
    for party in request.entries(tag.NO_PARTY_IDS) if tag.NO_PARTY_IDS in required else ():
        yield from ((n, f"{needed} of each party", "") for n in _OF_A_PARTY if not party.get(n))
    is_list = request.type == msgtype.NEW_LIST
    for order in entries if is_list else [request]:
        if is_list and msgtype.NEW_ORDER in venue.messages:
            # FIX does not ask each order of a list for its own time.
            of_an_order = set(venue.messages[msgtype.NEW_ORDER].required) - {tag.TRANSACT_TIME}
            yield from ((n, needed, "") for n in sorted(of_an_order) if not order.get(n))
        terms = TermsReader(profile).terms(order)
        lacks_expiry = tag.EXPIRE_TIME not in order and tag.EXPIRE_DATE not in order
        prices = _PRICES_OF_TYPE.get(terms.type or "", ())
        implied = [
            *(venue.orders.stop_price_tag if n == tag.STOP_PX else n for n in prices),
            *[venue.orders.expire_tag] * (terms.time_in_force == "gtd" and lacks_expiry),
        ]
        yield from ((n, f"{needed} of such an order", "") for n in implied if not order.get(n))


def _required_of_each(entries: list[Message], request: Message, profile: Profile) -> list[int]:
    """The last entry also holds whatever follows the group, so it alone proves nothing."""
    required, count = profile.venue.messages[request.type].required, tag.NO_LEGS
    count = tag.NO_SIDES if tag.NO_SIDES in request else count
    listed = required[required.index(count) + 1 :] if count in required else []
    outside = profile.dictionary.layout(request.type) or ()
    return [
        number
        for number in required
        if any(number in each for each in entries[:-1])
        or (number in entries[-1] and number in listed and number not in outside)
    ]


def _malformed(request: Message, named: set[int], profile: Profile) -> Iterator[Fault]:
    dictionary, orders = profile.dictionary, profile.venue.orders
    coded = {*profile.venue.messages[request.type].required, tag.TIME_IN_FORCE} - named
    if request.get(tag.SECURITY_TYPE) == "STR":
        # It has a code for each mix of opening and closing legs.
        coded.discard(tag.POSITION_EFFECT)
    for number, value in request.fields:
        codes = dictionary.meanings(number) if number in coded else {}
        longest = orders.max_lengths.get(number, len(value))
        if not value:
            yield number, "a value, or no such tag", "empty"
        elif MASK in value:
            continue
        elif dictionary.is_decimal(number) and strict_decimal(value) is None:
            yield number, "a number such as 100.25", value
        elif number == tag.ORDER_QTY and orders.whole_quantities and _has_fraction(value):
            yield number, "a whole number", value
        elif number == tag.TRANSACT_TIME and read_timestamp(value) is None:
            yield number, "a time such as 20270104-09:30:00", value
        elif number == tag.EXPIRE_DATE and (len(value) != 8 or read_date(value) is None):
            yield number, "a date as YYYYMMDD", value
        elif codes and orders.refuses_unlisted_tags and value not in codes:
            yield number, f"a value that {profile.venue.title} lists", value
        # Venues take longer ids than they advise.
        elif len(value) > longest and number != tag.CL_ORD_ID:
            yield number, f"at most {longest} characters", value
    for number in _ONCE_IN_AN_ORDER if request.type in (msgtype.NEW_ORDER, *CHANGES) else ():
        if len(values := request.all(number)) > 1:
            yield number, "the tag only once", " and ".join(values)
    for count in (tag.NO_ORDERS, tag.NO_SIDES, tag.NO_LEGS, tag.NO_PARTY_IDS):
        entries = request.entries(count)
        if len(request.all(count)) == 1 and request.integer(count) != len(entries):
            yield count, f"{len(entries)}, as many as follow", request.get(count)


def _has_fraction(number: str) -> bool:
    return bool(number.partition(".")[2].strip("0"))


def reused_ids(record: Record, scope: Scope) -> Iterator[Fault]:
    request = record.message
    if _names_the_order_id(request, scope.profile):
        return
    if request.flag(tag.POSS_RESEND) or not (record.chains and _asks_for_change(request)):
        return
    earlier = {r for r in scope.used if r.outgoing and r.session == record.session}
    earlier |= {r for r in record.chains[0].requests if r.position < record.position}
    taken = {
        each
        for other in earlier - {record}
        if not other.refusal and other.message.type != msgtype.STATUS_REQUEST
        for each in other.message.all(tag.CL_ORD_ID)
    }
    for cl_ord_id in request.all(tag.CL_ORD_ID):
        if cl_ord_id in taken:
            yield tag.CL_ORD_ID, "one that was not used before", cl_ord_id
        taken.add(cl_ord_id)


def _names_the_order_id(request: Message, profile: Profile) -> bool:
    """Such a change has the order's own ClOrdID, and its OrderID in OrigClOrdID."""
    return request.type in CHANGES and profile.venue.orders.changes == "name-the-order-id"


def _asks_for_change(request: Message) -> bool:
    return request.type in (*CHANGES, msgtype.NEW_ORDER) or bool(parts_of(request))


def reference_faults(order: BoundOrder, record: Record, profile: Profile) -> Iterator[Fault]:
    """An amend or a cancel must name the order as it now stands."""
    request = record.message
    cl_ord_ids, order_ids = _ids_in_force(order, record)
    cl_ord_ids = order_ids if _names_the_order_id(request, profile) else cl_ord_ids
    for number, known in ((tag.ORIG_CL_ORD_ID, cl_ord_ids), (tag.ORDER_ID, order_ids)):
        stated = request.get(number)
        if known and stated.upper() not in ("", *PLACEHOLDER_IDS) and stated not in known:
            yield number, f"{known[-1]}, the order's latest", stated
    if request.get(tag.SIDE, order.side) != order.side:
        side = profile.dictionary.describe(tag.SIDE, order.side)
        yield tag.SIDE, f"{side}, the order's", request.get(tag.SIDE)
    for number, value in order.listing.fields.items():
        if number in request and not Listing("", {number: value}).is_in(request):
            yield number, f"{value}, the order's", request.get(number)


def _ids_in_force(order: BoundOrder, record: Record) -> tuple[list[str], list[str]]:
    """While an amend is unanswered, either its ClOrdID or the one before will do."""
    reports = [
        each.message
        for each in order.chain.replies[order.session]
        if each.position < record.position and each.message.type == msgtype.EXECUTION_REPORT
        if not is_leg(each.message)
    ]
    settled = {each.get(tag.CL_ORD_ID) for each in reports if each.get(tag.EXEC_TYPE) != "E"}
    cl_ord_ids = [order.chain.cl_ord_id]
    for amend in order.chain.requests:
        is_refused = amend.refusal is not None and amend.refusal.position < record.position
        if amend.position < record.position and amend.message.type == msgtype.REPLACE:
            its_id = [] if is_refused else [amend.message.get(tag.CL_ORD_ID)]
            cl_ord_ids = its_id if settled.intersection(its_id) else cl_ord_ids + its_id
    order_ids = [each.get(tag.ORDER_ID) for each in reports if tag.NO_SIDES not in each]
    return cl_ord_ids, [each for each in order_ids if each.upper() not in ("", *PLACEHOLDER_IDS)][
        -1:
    ]


def amend_faults(
    step: Step, before: BoundOrder, after: BoundOrder, profile: Profile
) -> Iterator[Fault]:
    """An amend keeps what its step does not change. A step that names no change allows any."""
    request, pattern, orders = after.sent, step.sent[0], profile.venue.orders
    figures = {
        tag.ORDER_QTY: "quantity",
        tag.PRICE: "price",
        tag.STOP_PX: "stop",
        tag.MIN_QTY: "minimum",
        **{
            each.tag: name for name, each in (("show", orders.iceberg), ("qts", orders.qts)) if each
        },
    }
    codes = {tag.ORD_TYPE, tag.TIME_IN_FORCE, orders.expire_tag, tag.ACCOUNT}
    codes |= {word.tag for word in orders.words.values()} - {tag.TEXT, tag.EXEC_INST}
    yield from _slipped_prices(pattern, before.terms, after.terms, request)
    if not pattern.fields.keys() & {*figures, *codes}:
        return
    changes = step.changes | pattern.fields.keys()
    for number, name in figures.items():
        old, new = getattr(before.terms, name), getattr(after.terms, name)
        if number not in changes and old != new:
            if number == tag.ORDER_QTY and old and TermsReader(profile).states_remainder(request):
                old -= before.filled
            yield number, _unchanged("none" if old is None else written(old)), request.get(number)
    stated = {tag.TIME_IN_FORCE: "0"} | dict(before.sent.fields)
    for number in sorted(codes - changes):
        if number in request and stated.get(number, request.get(number)) != request.get(number):
            old = profile.dictionary.describe(number, stated[number])
            yield number, _unchanged(old), request.get(number)


def _unchanged(value: str) -> str:
    return f"{value}, since this step does not change it"


def _slipped_prices(pattern: Pattern, old: Terms, new: Terms, request: Message) -> Iterator[Fault]:
    for number, was, now in ((tag.PRICE, old.price, new.price), (tag.STOP_PX, old.stop, new.stop)):
        is_stated = number in pattern.fields and pattern.fields[number].is_exact
        low, high = sorted((was or Decimal(0), now or Decimal(0)))
        if was and low > 0 and high >= low * PRICE_SLIP and not is_stated:
            yield number, f"a price near {written(was)}", request.get(number)


def silence(record: Record) -> Check:
    """A Heartbeat is due after a whole interval in which its sender sent nothing."""
    name, interval, previous = "silence before it", record.interval, record.previous
    if interval is None or previous is None:
        return Check(name, "a whole heartbeat interval", "no Logon was seen", Outcome.NOT_CHECKED)
    seconds = record.seconds_since(previous)
    holds = (
        0 < interval < seconds + HEARTBEAT_SLACK and seconds <= 2 * interval + HEARTBEAT_LATENESS
    )
    outcome = Outcome.PASS if holds else Outcome.FAIL
    return Check(name, f"{interval} s, the HeartBtInt (108)", f"{round(seconds, 2):g} s", outcome)


def unasked(record: Record, expected: str, scope: Scope) -> Item:
    dictionary = scope.profile.dictionary
    sent = dictionary.describe(tag.MSG_TYPE, record.message.type)
    check = Check(dictionary.label(tag.MSG_TYPE), expected, sent, Outcome.FAIL)
    return Item(Source.SENT, "a message that must not be sent", [check], record)


def clients_reject(refused: Record, scope: Scope) -> Item:
    assert refused.refusal
    describe, reject = scope.profile.dictionary.describe, refused.refusal.message
    name = f"answer to {describe(tag.MSG_TYPE, refused.message.type)} {refused.message.seq}"
    check = Check(name, "no reject", describe(tag.MSG_TYPE, reject.type), Outcome.FAIL)
    return Item(Source.SENT, "the client's reject", [check], refused.refusal)
