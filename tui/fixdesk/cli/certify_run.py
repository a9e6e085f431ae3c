"""The work of `fixdesk certify`: from a log, on the screen, or automatic."""

import asyncio
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from fixdesk.cert.cases.case import Case
from fixdesk.cert.judge.results import Outcome
from fixdesk.cert.log_evidence import evidence_in_log
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.run.controls import exercise_controls, unchecked_controls
from fixdesk.cert.run.driver import DeskStage
from fixdesk.cert.run.market import Market
from fixdesk.cert.run.runner import Pace, Runner, missing_values
from fixdesk.cert.run.state import Run
from fixdesk.cli.output import say, warn
from fixdesk.cli.progress import progress
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.verdicts import Verdicts
from fixdesk.cli.waiting import describe_reading, describe_turn, describe_wait
from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.errors import FixdeskError, InputError, Interrupted
from fixdesk.fix.masking import Secret
from fixdesk.logs.read.reader import Coverage
from fixdesk.profile.load import Profile, load_profile
from fixdesk.profile.reference import means_a_venue

ANALYST_SECONDS = 300


def load(reference: str, *, practice: bool, offline: bool) -> Profile:
    profile = load_profile(reference, practice=practice or (offline and means_a_venue(reference)))
    if profile.live:
        raise InputError(
            f"{profile.name} is live, and certification sends orders. Use a test profile."
        )
    return profile


def from_log(
    log: Path,
    profile: Profile,
    cases: list[Case],
    asked: list[Case],
    left_out: set[str],
    verdicts: Verdicts,
    confirm_controls: bool,
) -> int:
    coverage = Coverage()
    with progress(lambda: f"judging {coverage.name}: {coverage.messages:,} messages read"):
        evidence = evidence_in_log(
            log, profile, cases, asked, warn=warn, left_out=left_out, coverage=coverage
        )
    evidence.language = verdicts.language
    evidence.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
    for result in evidence.results:
        verdicts.announce(result, with_orders=True)
    return verdicts.conclude(evidence)


def guided(
    run: Run, timeout: float | None, faults: Sequence[str], verdicts: Verdicts, *, resume: bool
) -> int:
    from fixdesk.cli.screen import open_screen
    from fixdesk.ui.launch import CertifyRequest

    request = CertifyRequest(run, verdicts.language, verdicts.folder, resume)
    open_screen(run.profile, faults, timeout, request, instead="Add --auto.")
    evidence = Evidence.of_run(run, verdicts.language)
    for result in evidence.results:
        verdicts.announce(result)
    return verdicts.conclude(evidence)


class Automatic:
    def __init__(
        self, run: Run, timeout: float | None, faults: Sequence[str], verdicts: Verdicts
    ) -> None:
        self._run, self._faults, self._verdicts = run, faults, verdicts
        self._pace = Pace(
            guided=False,
            reply_seconds=timeout or DEFAULT_TIMEOUT,
            venue_seconds=timeout or ANALYST_SECONDS,
        )
        self._desk: Desk | None = None
        self._runner: Runner | None = None
        self._doing = "opening the desk"

    def take(self) -> int:
        run, profile = self._run, self._run.profile
        for warning in profile.warnings():
            warn(warning)
        try:
            if not (profile.practice or profile.settings.market_data):
                self._require_values()
            passwords = find_passwords(profile, self._pace.reply_seconds, warn)
            with progress(self._describe):
                failure = run_interruptibly(self._take_at_a_desk(passwords))
        except FixdeskError as error:
            failure = error
        return self._verdicts.conclude(Evidence.of_run(run, self._verdicts.language), failure)

    def _describe(self) -> str:
        turn = self._runner and self._runner.turn
        doing = f"{self._doing}: {describe_turn(turn)}" if turn else self._doing
        return (self._desk and describe_wait(self._desk.link)) or doing

    def _hear(self, rows_read: int, rows: int) -> None:
        self._doing = describe_reading(rows_read, rows)

    def _require_values(self) -> None:
        """Before the Logon, which a venue may allow only once a minute."""
        for case in self._run.to_take():
            market = Market(
                case, self._run.settings, self._run.profile, lambda _: None, staged=False
            )
            if lacking := market.missing():
                raise missing_values(case, lacking)

    async def _take_at_a_desk(self, passwords: Mapping[str, Secret]) -> FixdeskError | None:
        run, timeout = self._run, self._pace.reply_seconds
        async with open_desk(
            run.profile,
            passwords,
            timeout=timeout,
            still=True,
            faults=self._faults,
            on_reading=self._hear,
        ) as desk:
            runner = Runner(run, DeskStage(desk, run, warn), self._pace, self._verdicts.language)
            self._desk, self._runner = desk, runner
            if not run.profile.practice:
                runner.on_step = partial(self._verdicts.prompt, runner, for_client=False)
            try:
                await desk.connection.log_on(timeout)
                await self._take_cases(runner)
                if self._wants_controls():
                    await self._check_controls(desk, runner)
            except asyncio.CancelledError:
                say("Go on from here with --resume.", aside=True)
                return Interrupted()
            finally:
                self._doing = "logging out"
        return None

    async def _take_cases(self, runner: Runner) -> None:
        asked, to_take = self._run.asked_cases(), self._run.to_take()
        for number, case in enumerate(asked, 1):
            self._doing = f"case {number} of {len(asked)}"
            if case in to_take:
                await runner.take(case, resume=runner.can_resume(case))
                await runner.clean_up(case)
            self._verdicts.announce(self._run.result(case))

    def _wants_controls(self) -> bool:
        """They send orders of their own, which a try at a few cases should not."""
        mandatory = {case.id for case in self._run.cases if case.mandatory}
        is_in_earnest = self._verdicts.folder is not None or mandatory <= set(self._run.asked)
        return self._run.profile.venue.certification.shows_controls and is_in_earnest

    async def _check_controls(self, desk: Desk, runner: Runner) -> None:
        self._doing = "checking the pre-trade controls"
        try:
            self._verdicts.announce_controls(await exercise_controls(desk, runner))
        except FixdeskError as error:
            warn(f"the controls were not checked: {error}")
