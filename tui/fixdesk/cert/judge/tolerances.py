"""The ways in which a venue may differ from its script and fail nobody."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from fixdesk.cert.cases.case import Pattern
from fixdesk.cert.cases.conditions import read_condition
from fixdesk.cert.judge.agreement import is_fill, is_leg
from fixdesk.cert.judge.comparing import is_of_kind
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.scope import BoundOrder, Listing, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.text import plain
from fixdesk.venue.decode.terms import read_number

# Each ExecType that only says that something is under way, with the statuses that go with it.
_UNDER_WAY = {"A": "A0", "0": "A", "6": "6015", "E": "E015", "9": "9"}
_NOT_WORKING_YET = frozenset("A9")
# ExecType and OrdStatus as some venues have them, and as FIX 4.2's scripts have the same event.
_SAME_EVENT = {
    ("A", "A"): ("0", "A"),
    ("5", "0"): ("5", "5"),
    ("F", "1"): ("1", "1"),
    ("F", "2"): ("2", "2"),
    **{(pending, status): (pending, pending) for pending in "6E" for status in "015"},
}


def in_the_venues_codes(pattern: Pattern, report: Message, scope: Scope) -> Pattern:
    """The pattern, or one that asks for the report's own codes if they mean the same event."""
    numbers = tag.EXEC_TYPE, tag.ORD_STATUS
    codes = report.get(tag.EXEC_TYPE), report.get(tag.ORD_STATUS)
    if codes not in _SAME_EVENT or is_of_kind(pattern, report, scope):
        return pattern
    scripted = Message([*zip(numbers, _SAME_EVENT[codes], strict=True), *report.fields])
    if not is_of_kind(pattern, scripted, scope):
        return pattern
    own = {
        number: read_condition(code, scope.profile.dictionary.meanings(number), numeric=False)
        for number, code in zip(numbers, codes, strict=True)
    }
    return replace(pattern, fields={**pattern.fields, **own})


def extra_report(report: Message, pattern: Pattern, order: BoundOrder | None, scope: Scope) -> str:
    """What to call a report that may come ahead of the expected one, or "" if it may not."""
    if report.type != msgtype.EXECUTION_REPORT or report.get(tag.EXEC_TRANS_TYPE, "0") != "0":
        return ""
    status = report.get(tag.ORD_STATUS, "?")
    exec_type = report.get(tag.EXEC_TYPE, status)
    wanted = pattern.fields.get(tag.ORD_STATUS)
    comes_first = wanted is not None and all(t.operand in _NOT_WORKING_YET for t in wanted.terms)
    meaning = scope.profile.dictionary.meaning
    if status in _UNDER_WAY.get(exec_type, ""):
        name = meaning(tag.ORD_STATUS, status) if exec_type == "0" else ""
        return f"an extra {name or meaning(tag.EXEC_TYPE, exec_type) or 'pending'} report"
    if status == "0" and exec_type in ("0", "L") and not comes_first:
        return "an extra New report"
    if (
        order
        and order.filled
        and status in ("1", "6", "E")
        and is_fill(report)
        and not is_leg(report)
    ):
        return "a further partial fill"
    return ""


def runs_of_pieces(first: Record, later: Sequence[Record], scope: Scope) -> Iterator[list[Record]]:
    """A partial fill with the next fill of its order or leg, then with the next two, and so on."""
    run, head = [first], first.message
    listing = Listing.of(head, scope.profile)
    for record in later:
        last, report = run[-1].message, record.message
        if not (is_fill(last) and last.get(tag.ORD_STATUS) == "1"):
            return
        is_alike = is_leg(report) == is_leg(head) and report.get(tag.SIDE) == head.get(tag.SIDE)
        if not (is_alike and record.chains == first.chains):
            continue
        if listing.fields and tag.SYMBOL in report and not listing.is_in(report):
            continue
        if not is_fill(report):
            return
        run = [*run, record]
        yield run


def as_one_fill(pieces: Sequence[Record]) -> Message:
    """The last piece, with the size of them all."""
    last = pieces[-1].message
    if len(pieces) == 1:
        return last
    sizes = [read_number(each.message, tag.LAST_QTY) for each in pieces]
    total = plain(sum(filter(None, sizes), Decimal(0)))
    return Message((n, total if n == tag.LAST_QTY else value) for n, value in last.fields)
