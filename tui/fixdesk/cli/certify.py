"""`fixdesk certify`."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from fixdesk.cert.case import Case
from fixdesk.cert.controls import exercise_controls, unchecked_controls
from fixdesk.cert.from_log import judge_log
from fixdesk.cert.loading import check_language, choose_cases, load_cases, optional_ids
from fixdesk.cert.market import Market, read_settings
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import prepare_folder
from fixdesk.cert.results import CaseResult, Outcome
from fixdesk.cert.run import Run
from fixdesk.cert.runner import Pace, Runner, missing_values
from fixdesk.cert.stage import DeskStage
from fixdesk.cli.faults import fault_option, require_practice
from fixdesk.cli.output import say, seconds, warn
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.verdicts import (
    Verdicts,
    controls_option,
    language_option,
    print_cases,
    report_option,
    set_option,
)
from fixdesk.desk.desk import DEFAULT_TIMEOUT, open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.errors import FixdeskError, InputError, Interrupted
from fixdesk.fix.masking import Secret
from fixdesk.logs.reader import Coverage, read_log
from fixdesk.venue import catalog
from fixdesk.venue.profile import Profile, load_profile, user_profile_paths

ANALYST_SECONDS = 300


@dataclass(frozen=True)
class _Options:
    timeout: float | None
    faults: Sequence[str]
    resume: bool


@click.command("certify")
@click.argument("profile")
@click.argument("names", nargs=-1, metavar="[CASE]...")
@click.option("--practice", is_flag=True, help="Rehearse on the venue's practice exchange.")
@click.option("--auto", is_flag=True, help="No screen: send each step, and wait for the venue's.")
@click.option("--mandatory", is_flag=True, help="Only the mandatory cases.")
@click.option("--list", "only_list", is_flag=True, help="List the cases.")
@set_option
@click.option("--resume", is_flag=True, help="Go on with the last run.")
@click.option(
    "--timeout",
    type=float,
    callback=seconds,
    metavar="S",
    help="Seconds to wait for each answer (10) and each of the venue's own steps (300).",
)
@click.option("--from-log", "log", type=Path, metavar="F", help="Judge a log; - is standard input.")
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
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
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
    require_practice(faults, practice)
    loaded = _load(profile, practice=practice, offline=only_list or log is not None)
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
    if report:
        prepare_folder(report)
    verdicts = Verdicts(language, report, as_json=as_json)
    if log is not None:
        evidence = _judge_log(loaded, log, cases, asked, left_out)
        evidence.language = language
        evidence.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
        for result in evidence.results:
            verdicts.announce(result, with_orders=True)
        return verdicts.conclude(evidence)
    run = Run.latest(loaded, cases) if resume else Run.new(loaded, cases)
    run.settings |= settings
    run.left_out |= left_out
    if names or mandatory or not run.asked:
        run.asked = [case.id for case in asked]
    run.save_choices()
    options = _Options(timeout, faults, resume)
    return (_unattended if auto else _guided)(run, options, verdicts)


def _load(reference: str, *, practice: bool, offline: bool) -> Profile:
    is_own = any(path.stem == reference for path in user_profile_paths())
    is_venue = reference in catalog.venue_names() and not is_own
    profile = load_profile(reference, practice=practice or (offline and is_venue))
    if profile.live:
        raise InputError(
            f"{profile.name} is live, and certification sends orders. Use a test profile."
        )
    return profile


def _judge_log(
    profile: Profile, log: Path, cases: list[Case], asked: list[Case], left_out: set[str]
) -> Evidence:
    coverage = Coverage()
    judged = judge_log(read_log(log, coverage), cases, profile)
    if not coverage.messages:
        raise InputError(coverage.shortfall())
    if shortfall := coverage.shortfall():
        warn(shortfall)
    if not judged.attempts:
        warn(f"no case of {profile.venue.title} was found in the log. Is it another venue's?")
    attempts = [
        [CaseResult(case, agreed=False)] if case.id in left_out else judged.attempts_at(case)
        for case in asked
    ]
    source = f"the log {log.name}" if log.name != "-" else "a log"
    return Evidence(profile, judged.recording, attempts, judged.practice, source)


def _guided(run: Run, options: _Options, verdicts: Verdicts) -> int:
    from fixdesk.cli.screen import open_screen
    from fixdesk.ui.launch import CertifyRequest

    request = CertifyRequest(run, verdicts.language, verdicts.folder, options.resume)
    open_screen(run.profile, options.faults, options.timeout, request, instead="Add --auto.")
    evidence = Evidence.of_run(run, verdicts.language)
    for result in evidence.results:
        verdicts.announce(result)
    return verdicts.conclude(evidence)


def _unattended(run: Run, options: _Options, verdicts: Verdicts) -> int:
    profile = run.profile
    for warning in profile.warnings():
        warn(warning)
    try:
        if not (profile.practice or profile.settings.market_data):
            _require_values(run)
        failure = run_interruptibly(_take_all(run, find_passwords(profile), options, verdicts))
    except FixdeskError as error:
        failure = error
    return verdicts.conclude(Evidence.of_run(run, verdicts.language), failure)


def _require_values(run: Run) -> None:
    """Before the Logon, which a venue may allow only once a minute."""
    for case in run.to_take():
        if lacking := Market(
            case, run.settings, run.profile, lambda _: None, staged=False
        ).missing():
            raise missing_values(case, lacking)


async def _take_all(
    run: Run, passwords: Mapping[str, Secret], options: _Options, verdicts: Verdicts
) -> FixdeskError | None:
    timeout = options.timeout or DEFAULT_TIMEOUT
    pace = Pace(
        guided=False, reply_seconds=timeout, venue_seconds=options.timeout or ANALYST_SECONDS
    )
    async with open_desk(
        run.profile, passwords, timeout=timeout, still=True, faults=options.faults
    ) as desk:
        runner = Runner(run, DeskStage(desk, run, warn), pace, verdicts.language)
        if not run.profile.practice:
            runner.on_step = lambda turn: verdicts.prompt(runner, turn, for_client=False)
        try:
            await desk.connection.log_on(timeout)
            to_take = run.to_take()
            for case in run.asked_cases():
                if case in to_take:
                    await runner.take(case, resume=runner.can_resume(case))
                    await runner.clean_up(case)
                verdicts.announce(run.result(case))
            if run.profile.venue.certification.shows_controls and _wants_controls(run, verdicts):
                try:
                    verdicts.announce_controls(await exercise_controls(desk, runner))
                except FixdeskError as error:
                    warn(f"the controls were not checked: {error}")
        except asyncio.CancelledError:
            say("Go on from here with --resume.", aside=True)
            return Interrupted()
    return None


def _wants_controls(run: Run, verdicts: Verdicts) -> bool:
    """They send orders of their own, which a try at a few cases should not."""
    mandatory = {case.id for case in run.cases if case.mandatory}
    return verdicts.folder is not None or mandatory <= set(run.asked)
