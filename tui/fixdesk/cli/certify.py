"""`fixdesk certify`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.desk import open_screen
from fixdesk.cli.options import (
    ANY_PATH,
    applicant_options,
    controls_option,
    examples,
    fault_option,
    json_option,
    language_option,
    report_option,
    require_practice,
    set_option,
    timeout_option,
)
from fixdesk.cli.output import say, warn
from fixdesk.cli.progress import progress, run_interruptibly
from fixdesk.errors import FixdeskError, InputError, Interrupted

if TYPE_CHECKING:
    from fixdesk.cert.cases.case import Case, Refused
    from fixdesk.cert.from_log.attempts import Hints
    from fixdesk.cert.run.state import Run
    from fixdesk.cli.printing.verdicts import Verdicts
    from fixdesk.profile.profile import Profile


@click.command(
    "certify",
    short_help="Take a venue's certification cases, guided or unattended.",
    epilog=examples(
        "fixdesk certify cqg stage3 --practice",
        "fixdesk certify uat QTS --auto --set FUTURES3=F.US.EPH27 --report evidence",
        "fixdesk certify cqg --from-log router.log",
    ),
)
@click.argument("profile", shell_complete=completion.profiles)
@click.argument("names", nargs=-1, metavar="[CASE]...", shell_complete=completion.cases)
@click.option("--practice", is_flag=True, help="Rehearse on the venue's practice exchange.")
@click.option("--auto", is_flag=True, help="No screen: send each step, and wait for the venue's.")
@click.option("--mandatory", is_flag=True, help="Only the mandatory cases.")
@click.option(
    "--list",
    "only_list",
    is_flag=True,
    help="List the cases. With --report, write their set-up sheet.",
)
@set_option
@click.option("--resume", is_flag=True, help="Go on with the last run.")
@timeout_option("Seconds to wait for each answer (10) and each of the venue's own steps (300).")
@click.option(
    "--from-log", "log", type=ANY_PATH, metavar="F", help="Judge a log; - is standard input."
)
@click.option(
    "--since", metavar="T", default="", help="Of the log: from this time or date, in UTC."
)
@click.option("--until", metavar="T", default="", help="Of the log: up to this time or date.")
@click.option(
    "--order",
    "orders",
    multiple=True,
    metavar="CASE=ID",
    help="In the log, this case's order, by ClOrdID or OrderID. Several go with commas.",
)
@click.option(
    "--confirm",
    "confirmed",
    multiple=True,
    metavar="CASE",
    shell_complete=completion.cases,
    help="You saw this case's point at the venue, which the log cannot show.",
)
@click.option(
    "--without",
    multiple=True,
    metavar="CASE",
    shell_complete=completion.cases,
    help="An optional case that was not agreed with the venue: listed, and not counted.",
)
@controls_option
@report_option
@applicant_options
@language_option
@fault_option
@json_option
def command(
    profile: str,
    names: tuple[str, ...],
    practice: bool,
    auto: bool,
    mandatory: bool,
    only_list: bool,
    pairs: tuple[str, ...],
    resume: bool,
    timeout: float | None,
    log: Path | None,
    since: str,
    until: str,
    orders: tuple[str, ...],
    confirmed: tuple[str, ...],
    without: tuple[str, ...],
    confirm_controls: bool,
    report: Path | None,
    software: str | None,
    software_version: str | None,
    firm: str | None,
    language: str,
    faults: tuple[str, ...],
    as_json: bool,
) -> int:
    """Take a venue's certification cases: all of them, or the cases and groups named."""
    from fixdesk.cert.cases.case import mandatory_first, refusal_of
    from fixdesk.cert.cases.loading import (
        check_language,
        choose_cases,
        optional_ids,
        read_cases,
        warn_of,
    )
    from fixdesk.cert.from_log.attempts import Hints, read_orders
    from fixdesk.cert.report.evidence import Evidence, naming_applicant
    from fixdesk.cert.report.files import write_setup_sheet
    from fixdesk.cert.run.market import read_settings
    from fixdesk.cert.run.state import Run
    from fixdesk.cli.printing.verdicts import Verdicts, print_cases
    from fixdesk.logs.filters import Period
    from fixdesk.profile.load import means_a_venue

    require_practice(faults, practice)
    if log is None and (since or until or orders or confirmed):
        raise InputError("--since, --until, --order and --confirm are about a log. Add --from-log.")
    loaded = load_for_certifying(profile, practice=practice, offline=only_list or log is not None)
    loaded = naming_applicant(loaded, firm=firm, software=software, version=software_version)
    is_of_a_venue = only_list and not practice and means_a_venue(profile)
    found = read_cases(
        loaded, "another program" if log else "any desk" if is_of_a_venue else "this desk"
    )
    cases, refused = found.cases, found.left_out(names, mandatory=mandatory)
    # A listing in JSON would pass for whole without the refused case.
    if (refusal := refusal_of(refused)) and only_list and as_json:
        raise refusal
    warn_of([each for each in refused if not (only_list and each.asked)], warn)
    chosen = choose_cases(cases, names, loaded.settings.venue)
    asked = [case for case in chosen if case.mandatory or not mandatory]
    settings = read_settings(pairs, cases, loaded)
    check_language(cases, language)
    left_out = optional_ids(cases, without, loaded.settings.venue)
    if only_list:
        print_cases(loaded, asked, language, as_json=as_json)
        if report:
            planned = Run(loaded, cases)
            planned.asked = [case.id for case in mandatory_first(asked)]
            planned.settings, planned.left_out = settings, left_out
            sheet = write_setup_sheet(Evidence.of_run(planned, language), report)
            say(f"\nSet-up sheet: {sheet}", aside=as_json)
        if refusal:
            raise refusal
        return 0
    if not asked:
        raise InputError("none of these cases is mandatory. Drop --mandatory.")
    verdicts = Verdicts(language, report, as_json=as_json)
    verdicts.prepare()
    if log is not None:
        venue = loaded.settings.venue
        hints = Hints(
            named=[case.id for case in asked] if names else (),
            settings=settings,
            orders=read_orders(orders, cases, venue),
            confirmed=[
                each.id for name in confirmed for each in choose_cases(cases, [name], venue)
            ],
            period=Period(since, until) if since or until else None,
        )
        return _from_log(
            log, loaded, cases, asked, left_out, refused, hints, verdicts, confirm_controls
        )
    run = Run.latest(loaded, cases) if resume else Run.new(loaded, cases)
    run.left_out |= left_out
    if names or mandatory or not run.asked:
        run.asked = [case.id for case in asked]
    elif resume:
        refused = found.among(run.asked)
        if (refusal := refusal_of(refused)) and not run.asked_cases():
            raise refusal
    run.refused = refused
    # Once its file is mended, --resume takes it.
    run.asked += [each.id for each in refused if each.asked and each.id not in run.asked]
    run.take_settings(settings)
    if auto:
        return _automatic(run, timeout, faults, verdicts)
    return _guided(run, timeout, faults, verdicts, resume=resume)


def load_for_certifying(reference: str, *, practice: bool, offline: bool) -> Profile:
    from fixdesk.profile.load import load_profile, means_a_venue, venue_profile

    if offline and means_a_venue(reference):
        return venue_profile(reference)
    profile = load_profile(reference, practice=practice)
    if profile.live:
        raise InputError(
            f"{profile.name} is live, and certification sends orders. Use a test profile."
        )
    return profile


def _from_log(
    log: Path,
    profile: Profile,
    cases: list[Case],
    asked: list[Case],
    left_out: set[str],
    refused: list[Refused],
    hints: Hints,
    verdicts: Verdicts,
    confirm_controls: bool,
) -> int:
    from fixdesk.cert.judge.results import Outcome
    from fixdesk.cert.report.evidence import evidence_in_log
    from fixdesk.cert.run.controls import unchecked_controls
    from fixdesk.logs.read.reader import Coverage

    coverage = Coverage()
    with progress(lambda: f"judging {coverage.name}: {coverage.messages:,} messages read"):
        evidence = evidence_in_log(
            log,
            profile,
            cases,
            asked,
            warn=warn,
            left_out=left_out,
            coverage=coverage,
            hints=hints,
            refused=refused,
        )
    evidence.language = verdicts.language
    evidence.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
    for result in evidence.results:
        verdicts.announce(result, with_orders=True)
    return verdicts.conclude(evidence)


def _guided(
    run: Run, timeout: float | None, faults: Sequence[str], verdicts: Verdicts, *, resume: bool
) -> int:
    from fixdesk.cert.report.evidence import Evidence
    from fixdesk.ui.launch import CertifyRequest

    request = CertifyRequest(run, verdicts.language, verdicts.folder, resume)
    open_screen(run.profile, faults, timeout, request, instead="Add --auto.")
    evidence = Evidence.of_run(run, verdicts.language)
    for result in evidence.results:
        verdicts.announce(result)
    return verdicts.conclude(evidence)


def _automatic(run: Run, timeout: float | None, faults: Sequence[str], verdicts: Verdicts) -> int:
    from fixdesk.cert.report.evidence import Evidence
    from fixdesk.cert.run.automatic import AutomaticRun
    from fixdesk.desk.passwords import find_passwords
    from fixdesk.profile.warnings import warnings_about

    automatic = AutomaticRun(run, timeout, faults, verdicts, warn)
    for warning in warnings_about(run.profile):
        warn(warning)
    try:
        automatic.require_values()
        passwords = find_passwords(run.profile, automatic.pace.reply_seconds, warn)
        with progress(automatic.describe):
            failure = run_interruptibly(automatic.take(passwords))
    except FixdeskError as error:
        failure = error
    if isinstance(failure, Interrupted):
        say("Go on from here with --resume.", aside=True)
    return verdicts.conclude(Evidence.of_run(run, verdicts.language), failure)
