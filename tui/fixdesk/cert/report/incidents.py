"""Disconnects, rejects and Logouts: the case that each fell in, and whether it was meant."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from fixdesk.cert.judge.recording import Chain, Record
from fixdesk.cert.judge.results import CaseResult, Verdict
from fixdesk.fix import msgtype, tag

_REJECTS = (
    *(msgtype.REJECT, msgtype.BUSINESS_REJECT, msgtype.CANCEL_REJECT),
    *(msgtype.MARKET_DATA_REJECT, msgtype.DONT_KNOW_TRADE),
)

Loss = tuple[datetime, str, str]  # when, which session, and why


@dataclass(frozen=True)
class Incident:
    """`expected` means that its case asks for it, or that it is a plain Logout between cases."""

    at: datetime
    session: str
    what: str
    text: str
    case: str = ""
    expected: bool = False


def find_incidents(
    records: Sequence[Record], attempts: Sequence[CaseResult], losses: Sequence[Loss]
) -> list[Incident]:
    cases = _Cases(attempts)
    found = [*_in_messages(records, cases), *_unannounced_losses(records, losses, cases)]
    for at, session, reason in losses:
        last = bisect_right(records, at, key=lambda record: record.at) - 1
        during = cases.under_way(last + 1) or cases.under_way(last, unless_passed=True)
        found.append(Incident(at, session, "disconnect", reason, during))
    return sorted(found, key=lambda incident: incident.at)


class _Cases:
    """Which case a message belongs to."""

    def __init__(self, attempts: Sequence[CaseResult]) -> None:
        # An attempt that was found by its shape has no bounds of its own in the log.
        bounded = [each for each in attempts if each.scope and not each.guessed]
        # A parked attempt stays open beneath later ones.
        self._bounded = sorted(bounded, key=lambda each: each.span[0], reverse=True)
        self._owners: dict[Record | Chain, str] = {}
        self.called_for: dict[Record, int] = {}  # with the index of its step
        for attempt in attempts:
            for order in attempt.scope.orders.values() if attempt.scope else ():
                self._owners[order.chain] = attempt.case.id
            for index, step in enumerate(attempt.steps):
                for item in step.items:
                    if item.record and step.reached:
                        self._owners[item.record] = attempt.case.id
                        if not item.outcome.is_failure:
                            self.called_for[item.record] = index

    def of(self, record: Record, *, unless_passed: bool = False) -> str:
        keys: tuple[Record | Chain, ...] = (record, *record.chains)
        owner = next((self._owners[key] for key in keys if key in self._owners), "")
        return owner or self.under_way(record.position, unless_passed=unless_passed)

    def under_way(self, position: int, *, unless_passed: bool = False) -> str:
        for attempt in self._bounded:
            start, end = attempt.span
            if start <= position < end and not (unless_passed and attempt.verdict is Verdict.PASS):
                return attempt.case.id
        return ""


def _in_messages(records: Sequence[Record], cases: _Cases) -> Iterator[Incident]:
    unanswered: dict[str, tuple[bool, Incident]] = {}
    for record in records:
        message = record.message
        if message.type == msgtype.LOGON:
            unanswered.pop(record.session, None)
        if not (what := _incident_in(record)):
            continue
        what += f" from the {'client' if record.outgoing else 'venue'}"
        text = message.get(tag.TEXT) or "; ".join(message.problems)
        is_logout = message.type == msgtype.LOGOUT and not record.problem
        # An engine that logs out over a fault says why.
        is_plain = is_logout and record.outgoing and not text
        case = cases.of(record, unless_passed=is_plain)
        expected = record in cases.called_for or (is_plain and not case)
        incident = Incident(record.at, record.session, what, text, case, expected)
        if is_logout:
            from_client, first = unanswered.pop(record.session, (record.outgoing, incident))
            if from_client == record.outgoing:
                unanswered[record.session] = from_client, incident
            else:
                incident = replace(incident, case=first.case, expected=first.expected)
        yield incident


def _incident_in(record: Record) -> str:
    message = record.message
    if record.problem:
        return "garbled message"
    if message.flag(tag.POSS_DUP_FLAG) and message.type != msgtype.EXECUTION_REPORT:
        return ""
    if message.type in _REJECTS:
        return f"reject (35={message.type})"
    if message.type == msgtype.EXECUTION_REPORT and message.get(tag.ORD_STATUS) == "8":
        return f"rejection of order {message.get(tag.CL_ORD_ID)}"
    return "Logout" if message.type == msgtype.LOGOUT else ""


def _unannounced_losses(
    records: Sequence[Record], losses: Sequence[Loss], cases: _Cases
) -> Iterator[Incident]:
    """A Logon on a session that never logged out shows that its link was lost."""
    up_since: dict[str, datetime] = {}
    for record in records:
        kind, session = record.message.type, record.session
        if kind == msgtype.LOGOUT:
            up_since.pop(session, None)
        elif kind == msgtype.LOGON and not (record.outgoing or record.problem):
            since = up_since.get(session)
            if since and not any(s == session and since <= at <= record.at for at, s, _ in losses):
                # A case that opens with a Logon does not ask for the loss before it.
                expected = cases.called_for.get(record, 0) > 0
                text = "logged on again with no Logout"
                yield Incident(record.at, session, "disconnect", text, cases.of(record), expected)
            up_since[session] = record.at
