"""`fixdesk dict`."""

from pathlib import Path

import click

from fixdesk.cli import completion
from fixdesk.cli.options import dictionary_option, examples, json_option
from fixdesk.cli.output import print_json, say
from fixdesk.errors import InputError


@click.command(
    "dict",
    short_help="Look up a tag, a value or a message.",
    epilog=examples("fixdesk dict 39=2", "fixdesk dict NewOrderSingle --venue cqg"),
)
@click.argument("term", default="")
@click.option(
    "--venue", metavar="V", default="", help="In this venue's.", shell_complete=completion.venues
)
@dictionary_option
@json_option
def command(term: str, venue: str, dictionaries: tuple[Path, ...], as_json: bool) -> None:
    """Look up a tag, a value or a message, by number, by name or by part of a name.

    With no TERM, list the messages. With no venue, look in FIX 4.4, then in 4.2 and 5.0 SP2.
    """
    from fixdesk.fix.lookup import look_up
    from fixdesk.logs.read.dialects import Dialects

    failure = None
    for dictionary in Dialects(venue.lower(), dictionaries).dictionaries():
        try:
            found = look_up(term, dictionary)
        except InputError as error:
            failure = failure or error
            if venue or dictionaries:
                break
        else:
            return print_json(found.as_json()) if as_json else say("\n".join(found.lines()))
    assert failure
    raise failure
