"""A run as plain data: `--json`, `report.json`, and what the page is filled from."""

from dataclasses import asdict
from typing import Any

from fixdesk import __version__
from fixdesk.cert.cases.case import localized
from fixdesk.cert.cases.expressions import fill_in
from fixdesk.cert.judge.results import CaseResult, Item, Outcome, StepResult, failure_lines
from fixdesk.cert.report.evidence import Evidence
from fixdesk.fix.masking import shown
from fixdesk.fix.message import decode
from fixdesk.text import printable

FORMAT = 1


def document(evidence: Evidence) -> dict[str, Any]:
    profile, span = evidence.profile, evidence.span
    software, version = evidence.software
    return {
        "format": FORMAT,
        "written_by": f"fixdesk {__version__}",
        "venue": profile.settings.venue,
        "venue_title": profile.venue.title,
        "about": profile.venue.certification.about,
        "practice": evidence.practice,
        "judged": evidence.judged,
        "firm": profile.settings.certification.firm,
        "software": software,
        "version": version,
        "sessions": [{"id": key, "heartbeat": beat} for key, beat in evidence.sessions().items()],
        "started": span[0].isoformat() if span else None,
        "ended": span[1].isoformat() if span else None,
        "spans_two_days": evidence.spans_two_days,
        "summary": evidence.tally,
        "cases": [_case(attempts, evidence.language) for attempts in evidence.attempts],
        "controls": [asdict(each) for each in evidence.shown_controls],
        "incidents": [
            {
                "at": each.at.isoformat(),
                "session": each.session,
                "what": each.what,
                "text": each.text,
            }
            for each in evidence.incidents()
        ],
    }


def listing(result: CaseResult, language: str) -> dict[str, Any]:
    case = result.case
    return {
        "id": case.id,
        "title": localized(case.title, language),
        "mandatory": case.mandatory,
        "assisted": case.assisted,
        "agreed": result.agreed,
        "prerequisites": _text(case.prerequisites, result, language),
        "note": localized(case.note, language),
    }


def _case(attempts: list[CaseResult], language: str) -> dict[str, Any]:
    *earlier, last = attempts
    return {
        **listing(last, language),
        **_attempt(last, language),
        "attempts": len(attempts) if last.scope else 0,
        "earlier_attempts": [_attempt(each, language) for each in earlier],
    }


def _attempt(result: CaseResult, language: str) -> dict[str, Any]:
    orders = result.scope.orders if result.scope else {}
    return {
        "result": result.verdict,
        "summary": result.summary,
        "unchecked": result.count(Outcome.NOT_CHECKED),
        "confirmed": result.count(Outcome.CONFIRMED),
        "reason": "\n".join(failure_lines(result, language)) or result.left_because,
        "orders": {
            name: {"cl_ord_id": order.chain.cl_ord_id, "symbol": order.listing.symbol}
            for name, order in orders.items()
        },
        "steps": [_step(step, result, language) for step in result.steps],
    }


def _step(step: StepResult, result: CaseResult, language: str) -> dict[str, Any]:
    is_left = step.outcome is Outcome.WAITING
    return {
        "id": step.step.id,
        "by": "client" if step.step.by_client else "venue",
        "instruction": _text(step.step.say, result, language),
        "note": localized(step.step.note, language),
        "waives": localized(step.step.waives, language),
        "result": Outcome.NOT_REACHED if is_left else step.outcome,
        "messages": [
            _item(item)
            for item in step.items
            if step.reached and (item.has_evidence or not is_left)
        ],
    }


def _item(item: Item) -> dict[str, Any]:
    record, feed = item.record, item.feed
    seen = record or feed
    return {
        "source": item.source,
        "title": item.title,
        "result": item.outcome,
        "at": seen.at.isoformat() if seen else None,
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
        return template.replace("{", "").replace("}", "")
    return fill_in(template, result.scope.lookup(), lenient=True)
