"""The doctor's report, worded for the form."""

from fixdesk.doctor.report import Report
from fixdesk.profile.load import Profile
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.styles import Cells, Ink

_MARKS = {"ok": ("✓", Ink.GOOD), "warning": ("!", Ink.WARNING), "problem": ("✗", Ink.BAD)}


def findings(report: Report, profile: Profile) -> Cells:
    if report.ok:
        cells = [("The session works.\n", Ink.GOOD), (_next_logon(profile), Ink.PLAIN)]
    else:
        again = f"Mend the fields, and {key_of('form.test')} tests again.\n"
        cells = [("The session does not come up.\n", Ink.BAD), (again, Ink.ACCENT)]
    for finding in report.findings:
        cells.append((f"\n{finding.seen[:1].upper()}{finding.seen[1:]}.\n", Ink.WARNING))
        cells.append((f"Fix: {finding.fix}.\n" * bool(finding.fix), Ink.PLAIN))
    for check in report.checks():
        if check.result in _MARKS:
            mark, ink = _MARKS[check.result]
            cells += [(f"\n{mark} {check.name} ", ink), (check.detail, Ink.QUIET)]
    return cells


def _next_logon(profile: Profile) -> str:
    own = profile.settings.session.min_logon_interval
    seconds = profile.venue.logon.min_interval if own is None else own
    return f"The desk waits until {seconds:g} s after this Logon, as the venue asks.\n" * bool(
        seconds
    )
