"""The ways in which a venue may differ from its script and fail nobody."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from fixdesk.cert.cases.case import Pattern
from fixdesk.cert.judge.agreement import is_fill, is_leg
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.scope import BoundOrder, Listing, Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.text import plain
from fixdesk.venue.decode.terms import read_number

# Each ExecType that only says that something is under way, with the statuses that go with it.
_UNDER_WAY = {"A": "A0", "0": "A", "6": "601", "E": "E01", "9": "9"}
_NOT_WORKING_YET = frozenset("A9")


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
