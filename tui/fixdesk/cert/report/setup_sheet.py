"""What the venue's analyst has to do, case by case: books to set, and steps to play."""

from collections.abc import Mapping, Sequence
from typing import Any

from fixdesk.cert.cases.case import Case, localized
from fixdesk.cert.cases.expressions import UnknownValue, fill_in
from fixdesk.cert.report.document import applicant
from fixdesk.cert.report.evidence import Evidence


def setup_sheet(evidence: Evidence) -> dict[str, Any]:
    cases = [result.case for result in evidence.results if result.agreed]
    return {
        **applicant(evidence),
        "venue_title": evidence.profile.venue.title,
        "instruments": _instruments(cases, evidence.settings),
        "cases": [_case(case, evidence.settings, evidence.language) for case in cases],
    }


def _instruments(cases: Sequence[Case], settings: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """A slot with no practice symbol is for an instrument that its case creates."""
    slots = dict.fromkeys(slot for case in cases for slot, usual in case.slots.items() if usual)
    return {
        slot: {
            "symbol": settings.get(slot, ""),
            "figures": {
                figure: value
                for figure in ("bid", "ask", "tick")
                if (value := settings.get(f"{slot}.{figure}"))
            },
            "cases": [case.id for case in cases if slot in case.slots],
        }
        for slot in slots
    }


def _case(case: Case, settings: Mapping[str, str], language: str) -> dict[str, Any]:
    def known(path: tuple[str, ...]) -> str:
        name = ".".join(path)
        if name not in case.slots and name not in case.values:
            raise UnknownValue(path)
        return settings.get(name) or case.values.get(name, name)

    def text(stated: dict[str, str]) -> str:
        return fill_in(localized(stated, language), known, lenient=True)

    # The analyst needs the client's steps only as cues for their own.
    last = max((n for n, step in enumerate(case.steps, 1) if not step.by_client), default=0)
    return {
        "id": case.id,
        "section": case.section,
        "title": localized(case.title, language),
        "mandatory": case.mandatory,
        "prerequisites": text(case.prerequisites),
        "books": [
            {"instrument": known((slot,)), "bid": quote.bid, "ask": quote.ask, "exact": quote.exact}
            for slot, quote in case.market.items()
        ],
        "steps": [
            {"script": step.script, "by_client": step.by_client, "instruction": text(step.say)}
            for step in case.steps[:last]
        ],
    }
