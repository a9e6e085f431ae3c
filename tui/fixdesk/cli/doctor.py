"""`fixdesk doctor`."""

import click

from fixdesk.cli.output import print_json, print_table, say, seconds
from fixdesk.cli.running import run_interruptibly
from fixdesk.desk.desk import DEFAULT_TIMEOUT
from fixdesk.desk.ledger import ORDERS
from fixdesk.desk.passwords import find_passwords, sessions_of
from fixdesk.doctor.examination import examine
from fixdesk.doctor.report import Report
from fixdesk.errors import InputError, Interrupted, LinkError
from fixdesk.venue.catalog import venue_names
from fixdesk.venue.profile import load_profile, user_profile_paths


@click.command("doctor")
@click.argument("profile")
@click.option("--no-logon", is_flag=True, help="Check only the profile, name, TCP and TLS.")
@click.option("--session", default=ORDERS, metavar="NAME", help="Another of its sessions.")
@click.option(
    "--timeout",
    type=float,
    default=DEFAULT_TIMEOUT,
    callback=seconds,
    metavar="S",
    help="Seconds to wait for the connection and for each answer (10).",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(profile: str, no_logon: bool, session: str, timeout: float, as_json: bool) -> int:
    """Say why a connection does not come up. Sends no order, and at most one Logon."""
    if profile in venue_names() and all(path.stem != profile for path in user_profile_paths()):
        raise InputError(
            f'"{profile}" is a venue, so it has no host to check. Name one of your profiles, or '
            f"make one: fixdesk profile new NAME --venue {profile}"
        )
    loaded = load_profile(profile)
    if session not in (names := sessions_of(loaded)):
        raise InputError(f'{loaded.name} has no session "{session}". It has: {", ".join(names)}.')
    try:
        passwords = {} if no_logon else find_passwords(loaded)
        work = examine(loaded, passwords, session, timeout, log_on=not no_logon)
        report = run_interruptibly(work)
    except KeyboardInterrupt:
        raise Interrupted("The checks were not finished.") from None
    if as_json:
        print_json(report.as_json())
    else:
        _print(report, no_logon)
    return 0 if report.ok else LinkError.exit_code


def _print(report: Report, no_logon: bool) -> None:
    print_table(("check", "result", ""), report.checks())
    for finding in report.findings:
        say(f"\n{finding.code}: {finding.seen}.")
        if finding.fix:
            say(f"  Fix: {finding.fix}.")
    if not report.ok:
        say("\nThe session does not come up.")
    else:
        say(
            "\nThe venue can be reached. No Logon was tried."
            if no_logon
            else "\nThe session works."
        )
