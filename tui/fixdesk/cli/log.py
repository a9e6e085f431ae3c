"""`fixdesk log`."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.options import ANY_PATH, dictionary_option, examples, json_option, venue_option
from fixdesk.cli.output import say, warn
from fixdesk.errors import InputError, Interrupted
from fixdesk.text import counted

if TYPE_CHECKING:
    from fixdesk.logs.read.dialects import Dialects

# Each option, and those that it cannot go with.
_CONFLICTS = {
    "--follow": ("--summary", "--export", "--diff", "--anonymize"),
    "--raw": ("--json", "--summary", "--csv", "--diff"),
    "--csv": ("--json", "--summary", "--diff"),
    "--diff": ("--summary", "--export", "--check", "--anonymize"),
    "--profile": ("--venue",),
}


@click.command(
    "log",
    short_help="Read, check or compare FIX logs.",
    epilog=examples(
        "fixdesk log router.log --summary",
        "fixdesk log router.log --where 35=8 --order ORD-17",
        "fixdesk log --profile uat --diff support.log",
    ),
)
@click.argument("files", metavar="FILE...", nargs=-1, type=ANY_PATH)
@click.option(
    "--profile",
    metavar="NAME",
    default="",
    help="Read this profile's own messages.",
    shell_complete=completion.profiles,
)
@click.option("--practice", is_flag=True, help="With --profile: its last practice run.")
@click.option(
    "--where",
    "terms",
    metavar="TERM",
    multiple=True,
    help="Such as 35=8, MsgType=Logon,Logout, 35!=0, 44>10, 58~margin, or any text.",
)
@click.option("--order", metavar="ID", help="One order, through its amends and rejects.")
@click.option("--since", metavar="T", default="", help="From this time or date, in UTC.")
@click.option("--until", metavar="T", default="", help="Up to this time or date, in UTC.")
@venue_option
@dictionary_option
@click.option("--as", "ours", metavar="SENDER", default="", help="The CompID of our side.")
@click.option("--summary", is_flag=True, help="Sessions, orders, positions and findings.")
@click.option("--check", is_flag=True, help="Check each message against the dictionary.")
@click.option(
    "--diff", "other", metavar="OTHER", type=ANY_PATH, help="Compare with the other side's log."
)
@click.option("--export", "out", metavar="OUT", type=ANY_PATH, help="Write a masked copy.")
@click.option("--anonymize", is_flag=True, help="Replace CompIDs, accounts and names.")
@click.option("--follow", "-f", is_flag=True, help="Keep reading as the log grows.")
@click.option("--raw", is_flag=True, help="Print only tag=value, with | between fields.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, a row for each message.")
@click.option("--columns", metavar="TAGS", help="For --csv, such as 52,35,ClOrdID.")
@json_option
def command(
    files: tuple[Path, ...],
    profile: str,
    practice: bool,
    terms: tuple[str, ...],
    order: str | None,
    since: str,
    until: str,
    venue: str,
    dictionaries: tuple[Path, ...],
    ours: str,
    summary: bool,
    check: bool,
    other: Path | None,
    out: Path | None,
    anonymize: bool,
    follow: bool,
    raw: bool,
    as_csv: bool,
    columns: str | None,
    as_json: bool,
) -> None:
    """Read anyone's FIX log. - is standard input. Secrets are masked.

    On a terminal it opens the viewer, unless an option asks for a report or a format. Exit code 1
    means that --check found a fault, or --diff a difference.
    """
    from fixdesk.logs.read.dialects import Dialects
    from fixdesk.logs.selection import Logs, Selection

    _refuse_bad_usage(click.get_current_context())
    if profile:
        journal, dialects = _journal_of(profile, practice, dictionaries)
        files = (journal, *files)
    else:
        dialects = Dialects(venue.lower(), dictionaries)
    masker = dialects.masker()
    selection = Selection.of(terms, order, since, until, dialects)
    prints = summary or check or other or out or anonymize or raw or as_csv or as_json
    if not prints and _take_the_terminal(files):
        from fixdesk.logs.browse.view import query_text

        _view(files, dialects, query_text(terms, order or "", since, until), ours, follow=follow)
        return
    credentials = None if anonymize else dialects.credentials()
    ours = credentials.comp_id(ours) if credentials else ours
    logs = Logs(files, selection, masker, credentials)
    if other:
        from fixdesk.cli.printing.diff import print_diff

        alike = Selection.of(terms, order, since, until, dialects)
        others = Logs([other], alike, masker, credentials)
        logs.learn_secrets_of(other)
        is_faulty = print_diff((logs, others), dialects, as_json=as_json)
        logs.coverage += others.coverage
    else:
        from fixdesk.cli.printing.log import Listing

        listing = Listing(logs, dialects, ours, out, checks=check, anonymizes=anonymize)
        line = listing.line_format(raw=raw, as_json=as_json, as_csv=as_csv, columns=columns)
        if summary:
            listing.summarize(whole=not (terms or order), as_json=as_json)
        elif follow:
            try:
                listing.follow(line)
            except KeyboardInterrupt:  # The usual way to end it, so --json adds no error.
                raise click.exceptions.Exit(Interrupted.exit_code) from None
        else:
            listing.print(line)
        is_faulty = bool(listing.checker and listing.checker.faulty)
        if export := listing.export:
            hidden = "secrets masked" + " and identities replaced" * anonymize
            wrote = f"Wrote {counted(export.count, 'message')} to {export.path}, with {hidden}."
            say(wrote, aside=bool(line))
    for coverage in logs.coverage:
        if shortfall := coverage.shortfall():
            warn(shortfall)
    if is_faulty:
        raise click.exceptions.Exit(1)


def _refuse_bad_usage(context: click.Context) -> None:
    values = context.params
    given = {each.opts[0] for each in context.command.params if values.get(each.name or "")}
    for option, others in _CONFLICTS.items():
        if option in given and (clashing := [each for each in others if each in given]):
            raise click.UsageError(f"{option} cannot go with {clashing[0]}.")
    for option, needed in (("--practice", "--profile"), ("--columns", "--csv")):
        if option in given and needed not in given:
            raise click.UsageError(f"{option} needs {needed}.")
    if not (values["files"] or values["profile"]):
        raise click.UsageError("Name a log FILE, - for standard input, or --profile NAME.")
    if values["order"] is not None and not values["order"].strip():
        raise click.UsageError("--order needs a ClOrdID, OrderID or ExecID.")


def _journal_of(name: str, practice: bool, dictionaries: Sequence[Path]) -> tuple[Path, Dialects]:
    from fixdesk.desk.storage.location import latest_journal
    from fixdesk.logs.read.dialects import Dialects
    from fixdesk.profile.load import load_profile

    profile = load_profile(name, practice=practice)
    if not (journal := latest_journal(profile)):
        fix = "Run it with --practice first" if practice else "For a practice run, add --practice"
        raise InputError(f"profile {profile.name} has no messages yet. {fix}.")
    return journal, Dialects.of(profile, dictionaries)


def _take_the_terminal(files: Sequence[Path]) -> bool:
    """Whether there is one. A piped log gives up descriptor 0, where the screen reads keys."""
    if not (sys.stdin and sys.stdout.isatty() and sys.stderr.isatty()):
        return False
    if os.environ.get("TERM") == "dumb":
        return False
    if sys.stdin.isatty():
        # Then "-" is text that the user pastes, and the keyboard cannot serve both.
        return Path("-") not in files
    if Path("/dev/stdin") in files:
        return False
    try:
        keyboard = os.open(os.ttyname(sys.stdout.fileno()), os.O_RDWR | os.O_NOCTTY)
    except OSError:
        return False
    sys.stdin = os.fdopen(os.dup(0))
    os.dup2(keyboard, 0)
    os.close(keyboard)
    return True


def _view(
    files: Sequence[Path], dialects: Dialects, query: str, ours: str, *, follow: bool
) -> None:
    from fixdesk.logs.browse.merged_store import open_store
    from fixdesk.ui.log_viewer import LogApp

    with open_store(files, dialects.masker(), follow=follow, ours=ours) as store:
        names = ["standard input" if str(path) == "-" else path.name for path in files]
        LogApp(store, names, dialects, query, follow=follow).run()
