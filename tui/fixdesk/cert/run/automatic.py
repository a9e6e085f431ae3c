"""Taking cases with nobody at the desk."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Protocol

from fixdesk.cert.judge.results import CaseResult, Control
from fixdesk.cert.run.controls import exercise_controls
from fixdesk.cert.run.driver import DeskDriver
from fixdesk.cert.run.market import Market
from fixdesk.cert.run.runner import Runner, missing_values, needs_practice
from fixdesk.cert.run.setup import PRICE_LIFE
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import ANALYST_SECONDS, Pace, Turn
from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.scripts.progress import Progress, seconds_until
from fixdesk.errors import FixdeskError, InputError, Interrupted, LinkError
from fixdesk.fix.masking import Secret
from fixdesk.lines.commands import ORDERS


class Listener(Protocol):
    """`folder` is where the report will go, if one is wanted."""

    language: str
    folder: Path | None

    def say(self, text: str) -> None: ...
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
            where = f"step {turn.index + 1} of {len(turn.case.steps)}"
            doing += f": {turn.case.id}, {where if turn.attempt else 'its starting market'}"
            if deadline := turn.deadline:
                doing += f", waiting up to {seconds_until(deadline)} s more"
        return self._progress.waiting() or doing

    def require_values(self) -> None:
        """That some case can start. Before the Logon, which a venue may allow once a minute."""
        run, errors = self._run, []
        if run.profile.practice or run.profile.settings.market_data:
            return
        old_before = datetime.now(UTC) - PRICE_LIFE
        for case in run.to_take():
            if case.practice_only:
                errors.append(needs_practice(case))
                continue
            market = Market(case, run, lambda _: None, is_practice=False, old_before=old_before)
            if run.open_attempt(case) or not (lacking := market.missing()):
                return
            errors.append(missing_values(market, lacking))
        if errors:
            raise errors[0]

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
                if not any(case.opens_with_a_refusal for case in run.to_take()[:1]):
                    await desk.log_on()
                await self._take_cases(runner)
                if self._wants_controls():
                    await self._check_controls(desk, runner)
                await self._wait_for_the_close(runner)
            except asyncio.CancelledError:
                return Interrupted()
            finally:
                self._progress.doing = "logging out"
        return None

    async def _take_cases(self, runner: Runner) -> None:
        run, to_take, errors = self._run, self._run.to_take(), []
        for case in run.asked_cases():
            if case not in to_take:
                self._listener.announce(run.result(case))
        to_take = [case for case in to_take if case not in run.parked()]
        for number, case in enumerate(to_take, 1):
            self._progress.doing = f"case {number} of {len(to_take)}"
            if error := await runner.take_unattended(case):
                errors.append(error)
            if isinstance(error, LinkError):
                # Only the loss of the main session ends the run.
                await runner.driver.arrange({ORDERS: True})
            if case not in run.parked():
                await runner.clean_up(case)
            self._listener.announce(run.result(case))
            await self._judge_the_closed(runner)
        if errors and len(errors) == len(to_take) and isinstance(errors[0], InputError):
            raise errors[0]

    async def _wait_for_the_close(self, runner: Runner) -> None:
        deadline = time.monotonic() + self.pace.venue_seconds
        if self._run.parked():
            ids = ", ".join(case.id for case in self._run.parked())
            self._progress.doing = f"waiting for the close: {ids}"
            self._listener.say(f"Waiting up to {self.pace.venue_seconds:g} s for the close: {ids}.")
        while self._run.parked():
            if not await runner.driver.signal.until(runner.closed, deadline - time.monotonic()):
                self._listener.say("The close has not come. After it, go on with --resume.")
                return
            await self._judge_the_closed(runner)

    async def _judge_the_closed(self, runner: Runner) -> None:
        for result in runner.judge_the_closed():
            await runner.clean_up(result.case)
            self._listener.announce(result)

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
