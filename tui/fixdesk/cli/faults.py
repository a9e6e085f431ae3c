"""`--fault NAME`, for every command that runs a practice exchange."""

from collections.abc import Sequence

import click

from fixdesk.errors import InputError
from fixdesk.exchange.faults import FAULTS

fault_option = click.option(
    "--fault",
    "faults",
    type=click.Choice(FAULTS),
    multiple=True,
    metavar="NAME",
    help=f"Make the practice exchange misbehave once: {', '.join(FAULTS)}.",
)


def require_practice(faults: Sequence[str], practice: bool) -> None:
    if faults and not practice:
        raise InputError("--fault makes the practice exchange misbehave, so it needs --practice.")
