"""`fixdesk orders`."""

import csv
import sys

import click

from fixdesk.cli import completion
from fixdesk.cli.options import examples, json_option
from fixdesk.cli.output import print_json, say
from fixdesk.cli.progress import progress


@click.command(
    "orders",
    short_help="Print orders, fills and positions from the journal.",
    epilog=examples("fixdesk orders uat", "fixdesk orders uat --all --csv"),
)
@click.argument("profile", shell_complete=completion.profiles)
@click.option("--practice", is_flag=True, help="Read the last practice run.")
@click.option("--all", "every_day", is_flag=True, help="Every day, not only today.")
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, a row for each order.")
def command(profile: str, practice: bool, every_day: bool, as_json: bool, as_csv: bool) -> None:
    """Print today's orders and all that still work, from the journal. Connects to nothing."""
    from fixdesk.cli.statement import print_statement
    from fixdesk.desk.statement import statement_from_journal
    from fixdesk.profile.load import load_profile

    if as_json and as_csv:
        raise click.UsageError("Choose --json or --csv, not both.")
    loaded = load_profile(profile, practice=practice)
    with progress(lambda: f"reading the journal of {loaded.name}"):
        statement = statement_from_journal(loaded, every_day=every_day)
    if as_json:
        print_json(statement.as_json())
    elif as_csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(statement.csv_rows())
    else:
        if not statement.orders:
            say("No orders." if every_day else "No orders today. Add --all for earlier days.")
        print_statement(statement, with_fills=True)
