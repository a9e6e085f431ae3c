"""`fixdesk exchange`."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.options import (
    applicant_options,
    controls_option,
    examples,
    fault_option,
    language_option,
    report_option,
    set_option,
)
from fixdesk.cli.output import warn
from fixdesk.cli.progress import run_interruptibly

if TYPE_CHECKING:
    from fixdesk.cli.printing.verdicts import Verdicts
    from fixdesk.profile.profile import Profile
    from fixdesk.venue.practice import BookUpdates

# Spelled out, so that --help need not load the venue models.
BOOK_UPDATES = (
    *("by-price", "by-id", "by-new-id", "by-reference", "by-order"),
    *("by-position", "by-level", "snapshots"),
)


@click.command(
    "exchange",
    short_help="Run the practice exchange on its own.",
    epilog=examples(
        "fixdesk exchange fix44 --port 9878 --fault drop",
        "fixdesk exchange cqg --certify QTS ICEBERG",
    ),
)
@click.argument("venue", shell_complete=completion.venues)
@click.argument("cases", nargs=-1, metavar="[--certify [CASE]...]", shell_complete=completion.cases)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=9878,
    metavar="N",
    help="9878; 0 picks a free one.",
)
@click.option("--still", is_flag=True, help="No background traders: only you move the market.")
@click.option("--seed", type=int, default=1, metavar="N", help="Seed of the background traders.")
@click.option(
    "--book-updates",
    type=click.Choice(BOOK_UPDATES),
    metavar="WAY",
    help=f"How market data names an entry: {', '.join(BOOK_UPDATES)}.",
)
@click.option(
    "--book-depth", type=click.IntRange(0), metavar="N", help="The most levels that it publishes."
)
@fault_option
@click.option("--certify", is_flag=True, help="Judge the program that connects, on these cases.")
@click.option("--mandatory", is_flag=True, help="With --certify, only the mandatory cases.")
@set_option
@controls_option
@report_option
@applicant_options
@language_option
@click.option("--json", "as_json", is_flag=True, help="With --certify, print the verdicts as JSON.")
def command(
    venue: str,
    cases: tuple[str, ...],
    port: int,
    still: bool,
    seed: int,
    book_updates: BookUpdates | None,
    book_depth: int | None,
    faults: tuple[str, ...],
    certify: bool,
    mandatory: bool,
    pairs: tuple[str, ...],
    confirm_controls: bool,
    report: Path | None,
    software: str | None,
    software_version: str | None,
    firm: str | None,
    language: str,
    as_json: bool,
) -> int:
    """Run VENUE's practice exchange on 127.0.0.1, for any FIX client.

    It reads operator lines on standard input; type "help" for them. With --certify it says what
    your program should send next, plays the venue's steps, and ends with a verdict. It then
    reads retry, skip and quit.
    """
    if certify and (book_updates or book_depth):
        raise click.UsageError("--certify takes the venue's own books, with no --book-... option.")
    if certify:
        from fixdesk.cert.report.evidence import naming_applicant
        from fixdesk.cli.printing.verdicts import Verdicts
        from fixdesk.profile.load import load_profile

        profile = load_profile(venue, practice=True)
        profile = naming_applicant(profile, firm=firm, software=software, version=software_version)
        verdicts = Verdicts(language, report, as_json=as_json)
        return _certify(profile, cases, mandatory, pairs, port, faults, verdicts, confirm_controls)
    if cases or mandatory or pairs or report or as_json:
        raise click.UsageError("Cases, --mandatory, --set, --report and --json need --certify.")
    if software or software_version or firm:
        raise click.UsageError("--software, --software-version and --firm need --certify.")
    from fixdesk.exchange.console import run_exchange
    from fixdesk.exchange.exchange import Options
    from fixdesk.profile.load import load_profile

    played = load_profile(venue, practice=True)
    options = Options(
        still,
        seed,
        faults=faults,
        book_updates=book_updates,
        book_depth=book_depth,
        venue=played.venue,
        dictionary=played.dictionary,
    )
    run_exchange(played.settings.venue, port, options)
    return 0


def _certify(
    profile: Profile,
    names: Sequence[str],
    mandatory: bool,
    pairs: Sequence[str],
    port: int,
    faults: Sequence[str],
    verdicts: Verdicts,
    confirm_controls: bool,
) -> int:
    from fixdesk.cert.cases.loading import warn_of
    from fixdesk.cert.judge.results import Outcome
    from fixdesk.cert.report.evidence import Evidence
    from fixdesk.cert.run.controls import unchecked_controls
    from fixdesk.cert.run.external_client import ExternalClientRun
    from fixdesk.cli.printing.console import guide_at_the_console

    prompt = partial(verdicts.prompt, for_client=True)
    certification = ExternalClientRun(
        profile, names, pairs, verdicts.language, prompt, verdicts.say, mandatory=mandatory
    )
    certification.run.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
    warn_of(certification.run.refused, warn)
    verdicts.prepare()

    async def examine() -> None:
        async with certification.serving(port, faults) as exchange:
            verdicts.say(f"{exchange.how_to_connect}\nCtrl-C ends the run early.")
            await guide_at_the_console(certification, verdicts)
            await certification.wait_for_logout()

    # However late Ctrl-C comes, what was judged is reported.
    with contextlib.suppress(KeyboardInterrupt):
        run_interruptibly(examine())
    return verdicts.conclude(Evidence.of_external_client(certification.run, verdicts.language))
