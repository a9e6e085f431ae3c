"""`fixdesk venue`."""

from pathlib import Path

import click

from fixdesk.cli.options import ANY_PATH, examples
from fixdesk.cli.output import say, warn
from fixdesk.errors import InputError


@click.group(
    "venue",
    no_args_is_help=False,
    short_help="Make a venue from its dictionary.",
    epilog=examples("fixdesk venue new acme --dictionary acme.xml --from-log acme.log"),
)
def command() -> None:
    """Make a venue of your own."""


@command.command("new")
@click.argument("name")
@click.option(
    "--dictionary",
    "dictionaries",
    metavar="F",
    type=ANY_PATH,
    multiple=True,
    required=True,
    help="Its QuickFIX XML. For FIXT, give it again for the transport's.",
)
@click.option("--from-log", "log", metavar="LOG", type=ANY_PATH, help="A log of a client there.")
@click.option("--as", "sender", metavar="SENDER", default="", help="That client's CompID.")
def new_venue(name: str, dictionaries: tuple[Path, ...], log: Path | None, sender: str) -> None:
    """Write a venue from its dictionary, and from what a log shows of its habits."""
    from fixdesk.fix.masking import Masker
    from fixdesk.logs.read.reader import Coverage, read_log
    from fixdesk.venue.conventions import conventions_in
    from fixdesk.venue.new import new_folder, read_source, write_venue

    if sender and not log:
        raise click.UsageError("--as picks a client of the log, so it needs --from-log.")
    folder, source, conventions = new_folder(name), read_source(dictionaries), None
    if log:
        coverage = Coverage()
        entries = read_log(log, coverage, Masker([], source.dictionary.secret_tags()))
        conventions = conventions_in((each.message for each in entries), source.dictionary, sender)
        if not coverage.messages:
            raise InputError(coverage.shortfall())
        if shortfall := coverage.shortfall():
            warn(shortfall)
    notes = write_venue(folder, source, conventions)
    say(f"Wrote {folder / 'venue.toml'}\nWhat it could not tell:")
    for note in notes:
        say(f"  - {note}")
    say(f"Next: fixdesk profile new NAME --venue {name}")
