"""The work of `fixdesk doctor`."""

from fixdesk.cli.output import print_json, print_table, say, warn
from fixdesk.cli.progress import progress
from fixdesk.cli.running import run_interruptibly
from fixdesk.desk.desk import DEFAULT_TIMEOUT
from fixdesk.desk.passwords import find_passwords, sessions_of
from fixdesk.doctor.examination import examine
from fixdesk.doctor.report import Report
from fixdesk.errors import InputError, Interrupted, LinkError
from fixdesk.lines.commands import ORDERS
from fixdesk.profile.load import load_profile
from fixdesk.profile.reference import means_a_venue


def diagnose(
    reference: str, session: str | None, timeout: float | None, *, log_on: bool, as_json: bool
) -> int:
    """Returns the exit code."""
    if means_a_venue(reference):
        raise InputError(
            f'"{reference}" is a venue, so it has no host to check. Name one of your profiles, or '
            f"make one: fixdesk profile new NAME --venue {reference}"
        )
    profile, session, timeout = (
        load_profile(reference),
        session or ORDERS,
        timeout or DEFAULT_TIMEOUT,
    )
    if session not in (known := sessions_of(profile)):
        raise InputError(f'{profile.name} has no session "{session}". It has: {", ".join(known)}.')
    address = f"{known[session].host}:{known[session].port}"
    try:
        passwords = find_passwords(profile, timeout, warn) if log_on else {}
        with progress(lambda: f"checking {address}, with up to {timeout:g} s for each answer"):
            report = run_interruptibly(examine(profile, passwords, session, timeout, log_on=log_on))
    except KeyboardInterrupt:
        raise Interrupted("The checks were not finished.") from None
    if as_json:
        print_json(report.as_json())
    else:
        _print(report, log_on)
    return 0 if report.ok else LinkError.exit_code


def _print(report: Report, log_on: bool) -> None:
    print_table(("check", "result", ""), report.checks())
    for finding in report.findings:
        say(f"\n{finding.code}: {finding.seen}.")
        if finding.fix:
            say(f"  Fix: {finding.fix}.")
    if not report.ok:
        say("\nThe session does not come up.")
    elif log_on:
        say("\nThe session works.")
    else:
        say("\nThe venue can be reached. No Logon was tried.")
