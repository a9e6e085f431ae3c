"""`fixdesk orders`."""

import csv
import sys
from datetime import UTC, date, datetime

import click

from fixdesk.cli import completion
from fixdesk.cli.options import examples, json_option
from fixdesk.cli.output import print_json, print_table, say, warn
from fixdesk.cli.progress import progress


@click.command(
    "orders",
    short_help="Print orders, fills and positions from the journal.",
    epilog=examples(
        "fixdesk orders uat", "fixdesk orders uat --all --csv", "fixdesk orders uat --fills --csv"
    ),
)
@click.argument("profile", shell_complete=completion.profiles)
@click.option("--practice", is_flag=True, help="Read the last practice run.")
@click.option("--all", "every_day", is_flag=True, help="Every day, not only today.")
@click.option("--fills", is_flag=True, help="A row for each fill, in place of the orders.")
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, a row for each order or fill.")
def command(
    profile: str, practice: bool, every_day: bool, fills: bool, as_json: bool, as_csv: bool
) -> None:
    """Print today's orders and all that still work, from the journal. Connects to nothing."""
    from fixdesk.cli.printing.statement import print_statement
    from fixdesk.desk.statement import statement_from_journal
    from fixdesk.orders import export
    from fixdesk.profile.load import load_profile

    if as_json and as_csv:
        raise click.UsageError("Choose --json or --csv, not both.")
    loaded = load_profile(profile, practice=practice)
    with progress(lambda: f"reading the journal of {loaded.name}"):
        statement = statement_from_journal(loaded, every_day=every_day)
    since = date.min if every_day else loaded.venue.day.of(datetime.now(UTC))
    rows = export.fill_rows(statement, since) if fills else []
    if as_json:
        print_json(statement.as_json() | ({"fills": rows} if fills else {}))
        return
    if not (as_csv or (rows if fills else statement.orders)):
        today = "" if every_day else " today. Add --all for earlier days"
        say(f"No {'fills' if fills else 'orders'}{today}.")
    if not (as_csv or fills):
        print_statement(statement, with_fills=True)
        return
    if as_csv:
        columns = export.FILL_COLUMNS if fills else export.ORDER_COLUMNS
        table = export.as_csv(columns, rows if fills else export.order_rows(statement))
        csv.writer(sys.stdout, lineterminator="\n").writerows(table)
    elif rows:
        print_table(export.FILL_COLUMNS, [[row[x] for x in export.FILL_COLUMNS] for row in rows])
    for finding in statement.findings:
        if finding.alert:
            warn(finding.message)
