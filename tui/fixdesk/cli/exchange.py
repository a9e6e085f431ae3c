"""`fixdesk exchange`."""

import click

from fixdesk.cli.faults import fault_option
from fixdesk.exchange.console import run_exchange


@click.command("exchange")
@click.argument("venue")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=9878,
    metavar="N",
    help="9878; 0 picks a free one.",
)
@click.option("--still", is_flag=True, help="No background traders: only you move the market.")
@click.option("--seed", type=int, default=1, metavar="N", help="Seed of the background traders.")
@fault_option
def command(venue: str, port: int, still: bool, seed: int, faults: tuple[str, ...]) -> None:
    """Run VENUE's practice exchange on 127.0.0.1, for any FIX client.

    It reads operator lines on standard input; type "help" for them.
    """
    run_exchange(venue, port, still=still, seed=seed, faults=faults)
