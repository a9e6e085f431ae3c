"""`fixdesk certify`."""

from pathlib import Path

import click

from fixdesk.cli.faults import fault_option, require_practice
from fixdesk.cli.options import (
    ANY_PATH,
    controls_option,
    json_option,
    language_option,
    report_option,
    set_option,
    timeout_option,
)
from fixdesk.errors import InputError


@click.command("certify")
@click.argument("profile")
@click.argument("names", nargs=-1, metavar="[CASE]...")
@click.option("--practice", is_flag=True, help="Rehearse on the venue's practice exchange.")
@click.option("--auto", is_flag=True, help="No screen: send each step, and wait for the venue's.")
@click.option("--mandatory", is_flag=True, help="Only the mandatory cases.")
@click.option("--list", "only_list", is_flag=True, help="List the cases.")
@set_option
@click.option("--resume", is_flag=True, help="Go on with the last run.")
@timeout_option("Seconds to wait for each answer (10) and each of the venue's own steps (300).")
@click.option(
    "--from-log", "log", type=ANY_PATH, metavar="F", help="Judge a log; - is standard input."
)
@click.option(
    "--without",
    multiple=True,
    metavar="CASE",
    help="An optional case that was not agreed with the venue: listed, and not counted.",
)
@controls_option
@report_option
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
    without: tuple[str, ...],
    confirm_controls: bool,
    report: Path | None,
    language: str,
    faults: tuple[str, ...],
    as_json: bool,
) -> int:
    """Take a venue's certification cases: all of them, or those named."""
    from fixdesk.cert.cases.loading import check_language, choose_cases, load_cases, optional_ids
    from fixdesk.cert.run.market import read_settings
    from fixdesk.cert.run.state import Run
    from fixdesk.cli import certify_run
    from fixdesk.cli.verdicts import Verdicts, print_cases

    require_practice(faults, practice)
    loaded = certify_run.load(profile, practice=practice, offline=only_list or log is not None)
    cases = load_cases(loaded)
    chosen = choose_cases(cases, names, loaded.settings.venue)
    asked = [case for case in chosen if case.mandatory or not mandatory]
    settings = read_settings(pairs, cases, loaded)
    check_language(cases, language)
    left_out = optional_ids(cases, without, loaded.settings.venue)
    if only_list:
        print_cases(loaded, asked, language, as_json=as_json)
        return 0
    if not asked:
        raise InputError("none of these cases is mandatory. Drop --mandatory.")
    verdicts = Verdicts(language, report, as_json=as_json)
    verdicts.prepare()
    if log is not None:
        return certify_run.from_log(log, loaded, cases, asked, left_out, verdicts, confirm_controls)
    run = Run.latest(loaded, cases) if resume else Run.new(loaded, cases)
    run.settings |= settings
    run.left_out |= left_out
    if names or mandatory or not run.asked:
        run.asked = [case.id for case in asked]
    run.save_choices()
    if auto:
        return certify_run.Automatic(run, timeout, faults, verdicts).take()
    return certify_run.guided(run, timeout, faults, verdicts, resume=resume)
