"""`fixdesk send`."""

import click

from fixdesk.cli.faults import fault_option
from fixdesk.cli.options import json_option, timeout_option


@click.command("send")
@click.argument("profile")
@click.argument("lines", nargs=-1)
@click.option("--file", "script", metavar="F", help="Order lines, one a line; - is standard input.")
@click.option("--practice", is_flag=True, help="Trade on the venue's practice exchange.")
@timeout_option("Seconds to wait for logon and for each answer (10).")
@click.option("--yes", is_flag=True, help="Confirm the orders of a live profile.")
@fault_option
@json_option
def command(
    profile: str,
    lines: tuple[str, ...],
    script: str | None,
    practice: bool,
    timeout: float | None,
    yes: bool,
    faults: tuple[str, ...],
    as_json: bool,
) -> int:
    """Log on, run order lines one after another, and log out. Stops at the first that fails.

    Quote each line. "halt" also works with the venue down, and on a desk that is open elsewhere.
    """
    from fixdesk.cli.send_run import Sending

    sending = Sending(timeout, faults, as_json=as_json)
    return sending.run(profile, lines, script, practice=practice, confirmed=yes)
