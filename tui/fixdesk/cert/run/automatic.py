"""Taking cases with nobody at the desk."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from fixdesk.cert.judge.results import CaseResult, Control
from fixdesk.cert.run.controls import exercise_controls
from fixdesk.cert.run.driver import DeskDriver
from fixdesk.cert.run.market import Market
from fixdesk.cert.run.runner import Pace, Runner, Turn, missing_values
from fixdesk.cert.run.state import Run
from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.progress import Progress, seconds_until
from fixdesk.errors import FixdeskError, Interrupted
from fixdesk.fix.masking import Secret

ANALYST_SECONDS = 300


class Listener(Protocol):
    """`folder` is where the report will go, if one is wanted."""

    language: str
    folder: Path | None

    def prompt(self, runner: Runner, turn: Turn, *, for_client: bool) -> None: ...
    def announce(self, result: CaseResult) -> None: ...
    def announce_controls(self, shown: Sequence[Control]) -> None: ...


class AutomaticRun:
    def __init__(
        self,
        run: Run,
        timeout: float | None,
        faults: Sequence[str],
        listener: Listener,
        warn: Callable[[str], None],
    ) -> None:
        self._run, self._faults, self._listener, self._warn = run, faults, listener, warn
        self.pace = Pace(
            guided=False,
            reply_seconds=timeout or DEFAULT_TIMEOUT,
            venue_seconds=timeout or ANALYST_SECONDS,
        )
        self._runner: Runner | None = None
        self._progress = Progress("opening the desk")

    def describe(self) -> str:
        doing = self._progress.doing
        if turn := self._runner and self._runner.turn:
            doing += f": {turn.case.id}, step {turn.index + 1} of {len(turn.case.steps)}"
            if deadline := turn.deadline:
                doing += f", waiting up to {seconds_until(deadline)} s more"
        return self._progress.waiting() or doing

    def require_values(self) -> None:
        """Before the Logon, which a venue may allow only once a minute."""
        if self._run.profile.practice or self._run.profile.settings.market_data:
            return
        for case in self._run.to_take():
            market = Market(
                case, self._run.settings, self._run.profile, lambda _: None, is_practice=False
            )
            if lacking := market.missing():
                raise missing_values(case, lacking)

    async def take(self, passwords: Mapping[str, Secret]) -> FixdeskError | None:
        """If it is cancelled, it logs out and returns `Interrupted`."""
        run, timeout = self._run, self.pace.reply_seconds
        async with open_desk(
            run.profile,
            passwords,
            timeout=timeout,
            still=True,
            faults=self._faults,
            on_reading=self._progress.on_reading,
        ) as desk:
            prompt = (
                None if run.profile.practice else partial(self._listener.prompt, for_client=False)
            )
            driver = DeskDriver(desk, run, self._warn)
            runner = Runner(run, driver, self.pace, self._listener.language, prompt)
            self._progress.link, self._runner = desk.link, runner
            try:
                await desk.log_on()
                await self._take_cases(runner)
                if self._wants_controls():
                    await self._check_controls(desk, runner)
            except asyncio.CancelledError:
                return Interrupted()
            finally:
                self._progress.doing = "logging out"
        return None

    async def _take_cases(self, runner: Runner) -> None:
        asked, to_take = self._run.asked_cases(), self._run.to_take()
        for number, case in enumerate(asked, 1):
            self._progress.doing = f"case {number} of {len(asked)}"
            if case in to_take:
                await runner.take(case, resume=runner.can_resume(case))
                await runner.clean_up(case)
            self._listener.announce(self._run.result(case))

    def _wants_controls(self) -> bool:
        """They send orders of their own, which a try at a few cases should not."""
        mandatory = {case.id for case in self._run.cases if case.mandatory}
        is_in_earnest = self._listener.folder is not None or mandatory <= set(self._run.asked)
        return self._run.profile.venue.certification.shows_controls and is_in_earnest

    async def _check_controls(self, desk: Desk, runner: Runner) -> None:
        self._progress.doing = "checking the pre-trade controls"
        try:
            self._listener.announce_controls(await exercise_controls(desk, runner))
        except FixdeskError as error:
            self._warn(f"the controls were not checked: {error}")
