"""`fixdesk doctor`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.options import examples, json_option, timeout_option
from fixdesk.cli.output import print_json, print_table, say, warn
from fixdesk.cli.progress import progress, run_interruptibly
from fixdesk.errors import InputError, Interrupted, LinkError

if TYPE_CHECKING:
    from fixdesk.doctor.report import Report


@click.command(
    "doctor",
    short_help="Say why a connection does not come up.",
    epilog=examples("fixdesk doctor uat", "fixdesk doctor uat --no-logon --json"),
)
@click.argument("profile", shell_complete=completion.profiles)
@click.option("--no-logon", is_flag=True, help="Check only the profile, name, TCP and TLS.")
@click.option("--session", metavar="NAME", help="Another of its sessions.")
@timeout_option("Seconds to wait for the connection and for each answer (10).")
@json_option
def command(
    profile: str, no_logon: bool, session: str | None, timeout: float | None, as_json: bool
) -> int:
    """Say why a connection does not come up. Sends no order, and at most one Logon."""
    from fixdesk.desk.desk import DEFAULT_TIMEOUT
    from fixdesk.desk.passwords import find_passwords, sessions_of
    from fixdesk.doctor.examination import examine
    from fixdesk.lines.commands import ORDERS
    from fixdesk.profile.load import load_profile, means_a_venue

    if means_a_venue(profile):
        raise InputError(
            f'"{profile}" is a venue, so it has no host to check. Name one of your profiles, or '
            f"make one: fixdesk profile new NAME --venue {profile}"
        )
    loaded, log_on = load_profile(profile), not no_logon
    session, timeout = session or ORDERS, timeout or DEFAULT_TIMEOUT
    if session not in (known := sessions_of(loaded)):
        raise InputError(f'{loaded.name} has no session "{session}". It has: {", ".join(known)}.')
    address = f"{known[session].host}:{known[session].port}"
    try:
        passwords = find_passwords(loaded, timeout, warn) if log_on else {}
        with progress(lambda: f"checking {address}, with up to {timeout:g} s for each answer"):
            report = run_interruptibly(examine(loaded, passwords, session, timeout, log_on=log_on))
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
        say(f"\n{report.failure}")
    elif log_on:
        say("\nThe session works.")
    else:
        say("\nThe venue can be reached. No Logon was tried.")
