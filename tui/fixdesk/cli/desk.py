"""`fixdesk [PROFILE]`."""

import click

from fixdesk.cli.faults import fault_option
from fixdesk.cli.output import seconds


@click.command("desk")
@click.argument("profile", required=False)
@click.option("--practice", is_flag=True, help="Trade on the venue's practice exchange.")
@click.option(
    "--timeout",
    type=float,
    callback=seconds,
    metavar="S",
    help="Seconds after which an unanswered order is unknown (10).",
)
@fault_option
def command(
    profile: str | None, practice: bool, timeout: float | None, faults: tuple[str, ...]
) -> int:
    """Open the full-screen desk. With no PROFILE, pick one from a list."""
    from fixdesk.cli.screen import pick_and_open

    return pick_and_open(profile, faults, timeout, practice=practice)
