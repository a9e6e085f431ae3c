"""Guiding a person through cases: which one is in view, and starting and stopping it."""

import asyncio
import contextlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

from fixdesk.cert.cases.case import DEFAULT_LANGUAGE, Case, Group, groups_of, mandatory_first
from fixdesk.cert.cases.loading import read_cases
from fixdesk.cert.run.driver import DeskDriver
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import ANALYST_SECONDS, AWAITING_A_WORD, Pace, Phase
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, InputError
from fixdesk.ui.controller import Controller
from fixdesk.ui.widgets.styles import Style

# Long enough to read what the venue is about to do.
VENUE_PAUSE_SECONDS = 1.2


@dataclass(frozen=True)
class CertifyRequest:
    """From `fixdesk certify`: the run to go on with, and how."""

    run: Run
    language: str = DEFAULT_LANGUAGE
    report_folder: Path | None = None
    resume: bool = False


class Guide:
    def __init__(self, controller: Controller, request: CertifyRequest | None) -> None:
        self._controller, self._desk = controller, controller.desk
        self.request = request or CertifyRequest(Run.new(self._desk.profile, []))
        self.run = self.request.run
        if request is None:
            self.reload_cases()
        asked = set(self.run.asked)
        self.group = next((each for each in self.groups if set(each.cases) == asked), None)
        pace = Pace(True, self._desk.timeout, ANALYST_SECONDS, VENUE_PAUSE_SECONDS, asks_user=True)
        driver = DeskDriver(self._desk, self.run, controller.warn, controller.confirm)
        self.runner = Runner(self.run, driver, pace, self.request.language)
        self.case: Case | None = None
        self.case = self.next_case() or next(iter(self.listed), None)
        self._just_failed: Case | None = None
        self._task: asyncio.Task[None] | None = None
        self.stilled_the_market = False

    def reload_cases(self) -> None:
        loaded = read_cases(self._desk.profile, "this desk")
        cases, self.run.refused = loaded.cases, loaded.refused
        known = {case.id for case in self.run.cases}
        self.run.cases = cases
        self.run.asked = [name for name in self.run.asked if name in known]
        self.run.asked += self.run.by_default([case for case in cases if case.id not in known])

    @property
    def problem(self) -> str:
        return "\n".join(dict.fromkeys(each.reason for each in self.run.refused))

    @property
    def listed(self) -> list[Case]:
        group = self.group
        return mandatory_first(c for c in self.run.cases if not group or c.id in group.cases)

    @property
    def groups(self) -> list[Group]:
        return groups_of(self.run.cases)

    def choose_group(self, group: Group | None) -> None:
        """The cases to list and to take, or with None all of them. Verdicts are kept."""
        if self.is_running:
            raise InputError('a case is under way. Finish it, or type "skip".')
        self.group, self.case, self._just_failed = group, None, None
        self.run.asked = [case.id for case in self.listed]
        self.run.refused = [
            replace(each, asked=not group or each.id in group.cases) for each in self.run.refused
        ]
        self.run.save_choices()
        self.case = self.next_case() or next(iter(self.listed), None)

    @property
    def offers_retry(self) -> bool:
        return bool(self.case and self.case is self._just_failed and not self.runner.turn)

    @property
    def is_running(self) -> bool:
        return self._task is not None and not self._task.done()

    @property
    def owes_controls(self) -> bool:
        return self._desk.profile.venue.certification.shows_controls and not self.run.controls

    @property
    def revision(self) -> Hashable:
        """Changes whenever a result may have."""
        run, turn = self.run, self.runner.turn
        last = run.attempts[-1] if run.attempts else None
        return (
            (self.case and self.case.id, self.group and self.group.name),
            (len(run.cases), len(run.attempts), len(run.left_out), len(run.settings)),
            last and (last.end, len(last.confirmed)),
            tuple((case.id, run.recording.revision) for case in run.parked()),
            turn and (turn.index, turn.phase, run.recording.revision),
        )

    def next_case(self) -> Case | None:
        """The one in view if it is still untried, else the next that is."""
        waiting = [
            case
            for case in self.run.to_take()
            if self.run.is_interrupted(case) or not self.run.attempts_at(case)
        ]
        is_untried = self.case and not self.run.attempts_at(self.case)
        if self.case in waiting or (
            is_untried and self.case and self.case.id not in self.run.left_out
        ):
            return self.case
        return next(iter(waiting), None)

    def go_on(self) -> None:
        """What Enter does in an empty command bar."""
        if turn := self.runner.turn:
            if turn.phase in AWAITING_A_WORD:
                try:
                    self.runner.go_on(confirm=False)
                except InputError as error:
                    self._controller.warn(str(error))
        elif self.offers_retry:
            return
        elif not self.is_running and (case := self.next_case()):
            self._controller.spawn(self.start(case))
        elif not self.is_running and self.owes_controls:
            self._controller.run("controls")

    def pass_over_the_failure(self) -> None:
        self._just_failed = None
        self.case = self.next_case() or self.case

    def judge_the_closed(self) -> None:
        if results := self.runner.judge_the_closed():
            verdicts = ", ".join(f"{each.case.id} {each.summary}" for each in results)
            self._controller.say(f"The close has come: {verdicts}.")

    async def start(self, case: Case, *, extra_seconds: float | None = None) -> None:
        if self._desk.profile.live:
            raise InputError(
                "this profile is live, and certification sends orders. Use a test one."
            )
        resume = extra_seconds is not None or (not self.is_running and self.runner.can_resume(case))
        if (turn := self.runner.turn) and turn.phase is Phase.AWAITS_CLOSE:
            await self.pause()
        await self.stop("another attempt was started")
        self.case, self.stilled_the_market, self._just_failed = case, True, None
        if self.group and case.id not in self.group.cases:
            self.group = None
        self.run.left_out.discard(case.id)
        self._controller.say("")
        self._task = asyncio.create_task(self._take(case, resume, extra_seconds or 0))

    async def _take(self, case: Case, resume: bool, extra_seconds: float) -> None:
        link = self._desk.link
        try:
            await self._desk.until(lambda: link.state is not LinkState.CONNECTING)
            result = await self.runner.take(case, resume=resume, extra_seconds=extra_seconds)
            self._just_failed = case if result.failed_step else None
        except FixdeskError as error:
            self._controller.say(str(error), Style.BAD)

    async def stop(self, reason: str) -> bool:
        """Whether an attempt was in progress."""
        turn = self.runner.turn
        await self.pause()
        if turn and turn.attempt:
            self.runner.leave(turn.case, reason)
        return bool(turn and turn.attempt)

    async def pause(self) -> None:
        """Leave the attempt open, for `--resume`."""
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def wake_the_market(self) -> None:
        if self._desk.exchange and self.stilled_the_market and not self.is_running:
            self.stilled_the_market = False
            with contextlib.suppress(FixdeskError):
                await self._desk.exchange.operate("traders on")

    def toggle_agreed(self, case: Case) -> None:
        if case.mandatory or self.run.attempts_at(case):
            self._controller.warn("Only an optional case that has not been tried can be left out.")
            return
        self.run.left_out ^= {case.id}
        self.run.save_choices()
