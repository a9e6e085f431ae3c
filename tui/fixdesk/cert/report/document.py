"""A run as plain data: `--json`, `report.json`, and what the page is filled from."""

from dataclasses import asdict, replace
from datetime import datetime
from itertools import islice, takewhile
from typing import Any

from fixdesk import __version__
from fixdesk.cert.cases.case import Group, groups_of, localized
from fixdesk.cert.cases.expressions import fill_in
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.results import (
    CaseResult,
    Item,
    Outcome,
    Source,
    StepResult,
    Verdict,
    departure_lines,
    failure_lines,
)
from fixdesk.cert.report.evidence import Evidence, is_known
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import shown
from fixdesk.fix.message import decode
from fixdesk.text import printable

FORMAT = 1
MOST_OTHER_MESSAGES = 20
_ROUTINE = {msgtype.HEARTBEAT, msgtype.TEST_REQUEST, *msgtype.MARKET_DATA}


def document(evidence: Evidence) -> dict[str, Any]:
    return dict(evidence.credentials().hidden_in(_document(evidence)))


def _document(evidence: Evidence) -> dict[str, Any]:
    profile, span = evidence.profile, evidence.span
    return {
        "format": FORMAT,
        "written_by": f"fixdesk {__version__}",
        "venue": profile.settings.venue,
        "venue_title": profile.venue.title,
        "about": profile.venue.certification.about,
        "practice": evidence.practice,
        "judged": evidence.judged,
        **applicant(evidence),
        "sessions": [{"id": key, "heartbeat": beat} for key, beat in evidence.sessions().items()],
        "started": span[0].isoformat() if span else None,
        "ended": span[1].isoformat() if span else None,
        "spans_two_days": evidence.spans_two_days,
        "summary": evidence.tally,
        "mandatory": _mandatory(evidence),
        "refused": [asdict(each) for each in evidence.refused],
        "groups": [
            group_listing(group, evidence.language) | {"passed": _passed(group, evidence.results)}
            for group in groups_of(result.case for result in evidence.results)
        ],
        "cases": [_case(attempts, evidence) for attempts in evidence.attempts],
        "controls": [asdict(each) for each in evidence.shown_controls],
        "incidents": [asdict(each) | {"at": _moment(each.at)} for each in evidence.incidents()],
    }


def applicant(evidence: Evidence) -> dict[str, str]:
    software, version = evidence.software
    firm = evidence.profile.settings.certification.firm
    return {"firm": firm, "software": software, "version": version}


def _mandatory(evidence: Evidence) -> dict[str, Any]:
    results, refused = evidence.mandatory, [x.id for x in evidence.refused if x.mandatory]
    not_run = [result.case.id for result in results if result.verdict is Verdict.NOT_RUN]
    passed = [result for result in results if result.verdict is Verdict.PASS]
    return {
        "total": len(results) + len(refused),
        "passed": len(passed),
        "partly": [result.case.id for result in passed if result.caveats],
        "failed": [result.case.id for result in results if result.verdict is Verdict.FAIL],
        "not_run": [*not_run, *refused],
    }


def _moment(at: datetime | None) -> str | None:
    return at.isoformat() if at and is_known(at) else None


def group_listing(group: Group, language: str) -> dict[str, Any]:
    return {
        "name": group.name,
        "title": localized(group.title, language),
        "note": localized(group.note, language),
        "cases": group.cases,
    }


def _passed(group: Group, results: list[CaseResult]) -> int:
    return sum(each.verdict is Verdict.PASS for each in results if each.case.id in group.cases)


def listing(result: CaseResult, language: str) -> dict[str, Any]:
    case = result.case
    return {
        "id": case.id,
        "title": localized(case.title, language),
        "section": case.section,
        "groups": [group.name for group in case.groups],
        "mandatory": case.mandatory,
        "assisted": case.assisted,
        "agreed": result.agreed,
        "prerequisites": _text(case.prerequisites, result, language),
        "market": {
            _text({language: f"{{{s}}}"}, result, language): str(q) for s, q in case.market.items()
        },
        "note": localized(case.note, language),
    }


def _case(attempts: list[CaseResult], evidence: Evidence) -> dict[str, Any]:
    *earlier, last = attempts
    return {
        **listing(last, evidence.language),
        **_attempt(last, evidence),
        "attempts": len(attempts) if last.scope else 0,
        "earlier_attempts": [_attempt(each, evidence) for each in earlier],
    }


def _attempt(result: CaseResult, evidence: Evidence) -> dict[str, Any]:
    orders, language = result.scope.orders if result.scope else {}, evidence.language
    judged = {i.record for step in result.steps if step.reached for i in step.items if i.record}
    others = [each for each in _around(result, evidence.recording.records) if each not in judged]
    return {
        "result": result.verdict,
        "summary": result.summary,
        "unchecked": result.count(Outcome.NOT_CHECKED),
        "confirmed": result.count(Outcome.CONFIRMED),
        "departures": departure_lines(result),
        "reason": "\n".join(failure_lines(result, language)) or result.left_because,
        "began": _moment(min((record.at for record in judged), default=None)),
        "orders": {
            name: {"cl_ord_id": order.chain.cl_ord_id, "symbol": order.listing.symbol}
            for name, order in orders.items()
        },
        "steps": [_step(step, result, language) for step in _as_far_as_it_went(result.steps)],
        "other_messages": [_other(each, result, evidence) for each in others[:MOST_OTHER_MESSAGES]],
        "more_messages": len(others[MOST_OTHER_MESSAGES:]),
    }


def _around(result: CaseResult, records: list[Record]) -> list[Record]:
    """The reports of the attempt's orders and, unless it passed, whatever may explain why not."""
    start, end = result.span
    orders = result.scope.orders.values() if result.scope else ()
    found = {r for order in orders for replies in order.chain.replies.values() for r in replies}
    if result.verdict is Verdict.PASS:
        found = {record for record in found if record.position < end}
    elif start < end and not result.guessed:
        # A wrong request ends a case before the venue has answered it.
        later = (each for each in islice(records, end, None) if each.message.type not in _ROUTINE)
        found.update(records[start:end], takewhile(lambda each: not each.outgoing, later))
    kept = (record for record in found if record.message.type not in _ROUTINE)
    return sorted(kept, key=lambda record: record.position)


def _other(record: Record, result: CaseResult, evidence: Evidence) -> dict[str, Any]:
    message = record.message
    number = tag.EXEC_TYPE if tag.EXEC_TYPE in message else tag.MSG_TYPE
    return {
        "source": Source.SENT if record.outgoing else Source.RECEIVED,
        "title": evidence.profile.dictionary.describe(number, message.get(number)),
        "late": record.position >= result.span[1],
        "at": _moment(record.at),
        "raw": shown(message.fields),
    }


def _as_far_as_it_went(steps: list[StepResult]) -> list[StepResult]:
    """Past the point where an attempt was left, a step with nothing to show has not passed."""
    shown_steps, is_left = [], False
    for step in steps:
        is_unseen = is_left and not any(item.has_evidence for item in step.items)
        shown_steps.append(replace(step, reached=False) if is_unseen else step)
        is_left |= step.outcome is Outcome.WAITING
    return shown_steps


def _step(step: StepResult, result: CaseResult, language: str) -> dict[str, Any]:
    is_left = step.outcome is Outcome.WAITING
    items = [item for item in step.items if step.reached and (item.has_evidence or not is_left)]
    return {
        "id": step.step.id,
        "script": step.step.script,
        "by": "client" if step.step.by_client else "venue",
        "instruction": _text(step.step.say, result, language),
        "note": localized(step.step.note, language),
        "waives": localized(step.step.waives, language),
        "result": Outcome.NOT_REACHED if is_left else step.outcome,
        "differences": [each.text for each in step.differences if step.reached],
        "messages": [_unjudged(i) if _was_cut_short(i, step) else _item(i) for i in items],
    }


def _was_cut_short(item: Item, step: StepResult) -> bool:
    """A case ends at a wrong or missing message, so nobody waited for those after it."""
    if item.outcome not in (Outcome.TIMED_OUT, Outcome.WAITING) or not step.outcome.is_failure:
        return False
    never_asked = step.awaits_client and item.source is not Source.SENT
    return never_asked or step.outcome is Outcome.FAIL or item.outcome is Outcome.WAITING


def _unjudged(item: Item) -> dict[str, Any]:
    checks = [replace(check, received="", outcome=Outcome.NOT_REACHED) for check in item.checks]
    return _item(Item(item.source, item.title, checks)) | {"result": Outcome.NOT_REACHED}


def _item(item: Item) -> dict[str, Any]:
    record, feed = item.record, item.feed
    seen = record or feed
    return {
        "source": item.source,
        "title": item.title,
        "result": item.outcome,
        "at": _moment(seen.at if seen else None),
        "raw": shown(record.message.fields)
        if record
        else feed and printable(decode(feed.raw.strip(b"\x02\x03"))),
        "checks": [
            {
                "field": check.name,
                "tag": check.tag,
                "expected": check.expected,
                "received": check.received,
                "result": check.outcome,
            }
            for check in item.checks
        ],
    }


def _text(text: dict[str, str], result: CaseResult, language: str) -> str:
    template = localized(text, language)
    if result.scope is None:
        return result.case.spelled_out(template)
    return fill_in(template, result.scope.lookup(), lenient=True)
