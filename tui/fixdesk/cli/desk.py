"""`fixdesk [PROFILE]`."""

import click

from fixdesk.cli.faults import fault_option, require_practice
from fixdesk.cli.output import seconds
from fixdesk.cli.screen import open_screen, require_terminal
from fixdesk.ui.picker import Picker
from fixdesk.venue.profile import load_profile

_INSTEAD = 'To run order lines without one, use "fixdesk send".'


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
    if profile is None:
        require_terminal(_INSTEAD)
        if (choice := Picker().run()) is None:
            return 0
        profile, practice = choice.reference, practice or choice.practice
    require_practice(faults, practice)
    loaded = load_profile(profile, practice=practice)
    return open_screen(loaded, faults, timeout, None, instead=_INSTEAD)
