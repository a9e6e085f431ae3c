"""`fixdesk exchange --certify`: the exchange judges the program that connects to it."""

import asyncio
import contextlib
from collections.abc import Sequence
from functools import partial

from fixdesk.cert.controls import unchecked_controls
from fixdesk.cert.guest import GuestStage
from fixdesk.cert.loading import check_language, choose_cases, load_cases
from fixdesk.cert.market import read_settings
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import prepare_folder
from fixdesk.cert.results import Outcome
from fixdesk.cert.run import Run
from fixdesk.cert.runner import Pace, Runner
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.verdicts import Verdicts
from fixdesk.exchange.embedded import serve
from fixdesk.venue.profile import load_profile

REPLY_SECONDS = 10
# Time for the program to read its last reports and log out by itself.
PARTING_SECONDS = 2


def host_certification(
    venue: str,
    names: Sequence[str],
    pairs: Sequence[str],
    port: int,
    faults: Sequence[str],
    verdicts: Verdicts,
    confirm_controls: bool,
) -> int:
    profile = load_profile(venue, practice=True)
    cases = load_cases(profile)
    check_language(cases, verdicts.language)
    run = Run(profile, cases)
    run.asked = [case.id for case in choose_cases(cases, names, venue)]
    run.settings = read_settings(pairs, cases, profile)
    run.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
    if verdicts.folder:
        prepare_folder(verdicts.folder)
    # However late Ctrl-C comes, what was judged is reported.
    with contextlib.suppress(KeyboardInterrupt):
        run_interruptibly(_host(run, port, faults, verdicts))
    evidence = Evidence.of_run(run, verdicts.language)
    evidence.judged = "another program, connected to the practice exchange"
    return verdicts.conclude(evidence)


async def _host(run: Run, port: int, faults: Sequence[str], verdicts: Verdicts) -> None:
    stage = GuestStage(run)
    pace = Pace(guided=True, reply_seconds=REPLY_SECONDS, venue_seconds=REPLY_SECONDS)
    runner = Runner(run, stage, pace, verdicts.language)
    runner.on_step = partial(verdicts.prompt, runner, for_client=True)
    venue, admit = run.profile.settings.venue, partial(stage.admit, runner)
    async with serve(
        venue, port, faults=faults, tap=stage.tap, admit=admit, feed_tap=stage.tap_feed
    ) as exchange:
        stage.operate = exchange.operate
        verdicts.say(f"{exchange.how_to_connect}\nCtrl-C ends the run early.\n")
        for case in run.asked_cases():
            try:
                verdicts.announce(await runner.take(case), with_orders=True)
            except asyncio.CancelledError:
                runner.leave(case, "interrupted")
                return
        stage.is_over = True
        await stage.signal.until(stage.has_logged_out, PARTING_SECONDS)
