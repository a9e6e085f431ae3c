"""`--fault NAME`, for every command that runs a practice exchange."""

import click

from fixdesk.exchange.faults import FAULTS

fault_option = click.option(
    "--fault",
    "faults",
    type=click.Choice(FAULTS),
    multiple=True,
    metavar="NAME",
    help=f"Make the practice exchange misbehave once: {', '.join(FAULTS)}.",
)
