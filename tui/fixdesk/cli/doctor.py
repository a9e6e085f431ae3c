"""`fixdesk doctor`."""

import click

from fixdesk.cli.options import json_option, timeout_option


@click.command("doctor")
@click.argument("profile")
@click.option("--no-logon", is_flag=True, help="Check only the profile, name, TCP and TLS.")
@click.option("--session", metavar="NAME", help="Another of its sessions.")
@timeout_option("Seconds to wait for the connection and for each answer (10).")
@json_option
def command(
    profile: str, no_logon: bool, session: str | None, timeout: float | None, as_json: bool
) -> int:
    """Say why a connection does not come up. Sends no order, and at most one Logon."""
    from fixdesk.cli.doctor_run import diagnose

    return diagnose(profile, session, timeout, log_on=not no_logon, as_json=as_json)
