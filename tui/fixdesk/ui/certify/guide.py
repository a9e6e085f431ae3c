"""Guiding a person through cases: what the Certify tab's commands do."""

import asyncio
import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from fixdesk.cert.case import DEFAULT_LANGUAGE, Case
from fixdesk.cert.controls import exercise_controls
from fixdesk.cert.loading import choose_cases, load_cases
from fixdesk.cert.market import read_settings
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report
from fixdesk.cert.results import Outcome, Verdict
from fixdesk.cert.run import Run
from fixdesk.cert.runner import Pace, Phase, Runner
from fixdesk.cert.scope import SLOT_FIGURES
from fixdesk.cert.stage import DeskStage
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import FixdeskError, InputError
from fixdesk.text import counted
from fixdesk.trading.words import Words
from fixdesk.ui.hands import Hands, ScreenVerb, first_word
from fixdesk.ui.ink import Ink

ANALYST_SECONDS = 300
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
    def __init__(self, hands: Hands, request: CertifyRequest | None) -> None:
        self._hands, self._desk = hands, hands.desk
        self.problem = ""
        self.request = request or CertifyRequest(Run.new(self._desk.profile, []))
        self.run = self.request.run
        if request is None:
            self.reload_cases()
        pace = Pace(True, self._desk.timeout, ANALYST_SECONDS, VENUE_PAUSE_SECONDS, asks_user=True)
        stage = DeskStage(self._desk, self.run, hands.warn)
        self.runner = Runner(self.run, stage, pace, self.request.language)
        self.case: Case | None = None
        self.case = self.next_case() or next(iter(self.run.cases), None)
        self._task: asyncio.Task[None] | None = None
        self._stilled_the_market = False

    def reload_cases(self) -> None:
        try:
            cases, self.problem = load_cases(self._desk.profile), ""
        except InputError as error:
            self.problem = str(error)
            return
        known = {case.id for case in self.run.cases}
        self.run.cases = cases
        self.run.asked += [case.id for case in cases if case.id not in known]

    @property
    def is_running(self) -> bool:
        return self._task is not None and not self._task.done()

    def next_case(self) -> Case | None:
        """The one in view if it is still untried, else the next that is."""
        waiting = [
            case
            for case in self.run.to_take()
            if all(attempt.end is None for attempt in self.run.attempts_at(case)[-1:])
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
            if turn.phase is Phase.NEEDS_WORD:
                self.runner.go_on(confirm=False)
        elif not self.is_running and (case := self.next_case()):
            self._hands.spawn(self.start(case))
        elif not self.is_running and self.owes_controls:
            self._hands.run("controls")

    async def start(self, case: Case, *, extra_seconds: float | None = None) -> None:
        if self._desk.profile.live:
            raise InputError(
                "this profile is live, and certification sends orders. Use a test one."
            )
        resume = extra_seconds is not None or (not self.is_running and self.runner.can_resume(case))
        await self._stop("another attempt was started")
        self.case, self._stilled_the_market = case, True
        self.run.left_out.discard(case.id)
        self._hands.say("")
        self._task = asyncio.create_task(self._take(case, resume, extra_seconds or 0))

    async def _take(self, case: Case, resume: bool, extra_seconds: float) -> None:
        link = self._desk.link
        try:
            await self._desk.signal.until(lambda: link.state is not LinkState.CONNECTING)
            await self.runner.take(case, resume=resume, extra_seconds=extra_seconds)
        except FixdeskError as error:
            self._hands.say(str(error), Ink.BAD)

    async def _stop(self, reason: str) -> bool:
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
        if self._desk.exchange and self._stilled_the_market and not self.is_running:
            self._stilled_the_market = False
            with contextlib.suppress(FixdeskError):
                await self._desk.exchange.operate("traders on")

    def toggle_agreed(self, case: Case) -> None:
        if case.mandatory or self.run.attempts_at(case):
            self._hands.warn("Only an optional case that has not been tried can be left out.")
            return
        self.run.left_out ^= {case.id}
        self.run.save_choices()

    def _current(self) -> Case:
        if self.case is None:
            raise InputError(self.problem or "this venue has no certification cases.")
        return self.case

    def verbs(self) -> dict[str, ScreenVerb]:
        def case_ids() -> list[str]:
            return [case.id for case in self.run.cases]

        def keys(_: Sequence[str]) -> list[str]:
            slots, values = (self.case.slots, self.case.values) if self.case else ({}, {})
            prices = [f"{slot}.{figure}" for slot in slots for figure in SLOT_FIGURES]
            return [f"{key}=" for key in (*slots, *prices, *values)]

        table = {
            "start": ScreenVerb(
                "start CASE", "Start a certification case", self._start, first_word(case_ids)
            ),
            "set": ScreenVerb("set K=V…", "Fill a case's slot or price", self._set, keys),
            "retry": ScreenVerb("retry", "Clean up, and take the case again", self._retry),
            "skip": ScreenVerb('skip "reason"', "Leave the case as not run", self._skip),
            "extend": ScreenVerb("extend 5m", "Wait longer for the venue", self._extend),
            "cleanup": ScreenVerb("cleanup", "Cancel the case's orders", self._clean_up),
            "confirm": ScreenVerb("confirm", "Vouch for what left no evidence", self._confirm),
            "report": ScreenVerb("report [DIR]", "Write the certification report", self._report),
        }
        if self._desk.profile.venue.certification.shows_controls:
            table["controls"] = ScreenVerb("controls", "Show my limits at work", self._controls)
        return table

    @property
    def owes_controls(self) -> bool:
        return self._desk.profile.venue.certification.shows_controls and not self.run.controls

    async def _controls(self, words: Words) -> str:
        words.finish()
        if self.is_running or self._desk.profile.live:
            raise InputError("the controls are shown between cases, on a test profile.")
        self._stilled_the_market = True
        with self._hands.busy("Trying your limits"):
            shown = await exercise_controls(self._desk, self.runner)
        lines = [f"{each.result}: {each.setting}. {each.order}. {each.effect}" for each in shown]
        return "\n".join(["The controls, for the report", *lines])

    async def _start(self, words: Words) -> None:
        names = [words.take("the case")] if words else [self._current().id]
        words.finish()
        case = choose_cases(self.run.cases, names, self._desk.profile.settings.venue)[0]
        await self._hands.app.run_action("tab('certify')")
        await self.start(case)

    async def _set(self, words: Words) -> str:
        pairs = [words.take("a pair such as FUTURES4=F.US.EPH27")]
        while words:
            pairs.append(words.take("a pair"))
        settings = read_settings(pairs, self.run.cases, self._desk.profile)
        self.run.settings |= settings
        self.run.save_choices()
        self._desk.signal.fire()
        turn = self.runner.turn
        applies_later = (
            turn and turn.attempt and (self._desk.exchange or settings.keys() & turn.case.slots)
        )
        later = ' Type "retry" to start again with it.' if applies_later else ""
        return f"Set {', '.join(f'{key}={value}' for key, value in settings.items())}.{later}"

    async def _retry(self, words: Words) -> None:
        words.finish()
        case = self._current()
        await self._stop("started again")
        await self.runner.clean_up(case)
        if self.runner.can_resume(case):
            self.runner.leave(case, "started again")
        await self.start(case)

    async def _skip(self, words: Words) -> str:
        case, reason = self._current(), f"skipped: {words.rest() or 'no reason given'}"
        if not self.is_running and self.run.result(case).verdict is not Verdict.NOT_RUN:
            raise InputError(f"{case.id} has its verdict. Enter goes on to the next case.")
        if not await self._stop(reason):
            self.runner.leave(case, reason)
        return f'{case.id} is left as not run. "cleanup" cancels its orders.'

    async def _extend(self, words: Words) -> str:
        seconds = words.duration()
        words.finish()
        case, turn = self._current(), self.runner.turn
        failed = self.runner.result(case).failed_step
        is_latest = bool(self.run.attempts) and self.run.attempts[-1].case == case.id
        if turn and turn.deadline:
            self.runner.extend(seconds)
        elif not turn and failed and failed.outcome is Outcome.TIMED_OUT and is_latest:
            await self.start(case, extra_seconds=seconds)
        else:
            raise InputError("no step is waiting against the clock.")
        return f"Waiting {seconds:g} s longer."

    async def _clean_up(self, words: Words) -> str:
        words.finish()
        case = self._current()
        await self._stop("its orders were cleaned up")
        with self._hands.busy("Canceling"):
            canceled = await self.runner.clean_up(case)
        return f"{counted(canceled, 'order')} of {case.id} canceled."

    async def _confirm(self, words: Words) -> None:
        words.finish()
        self.runner.go_on(confirm=True)

    async def _report(self, words: Words) -> str:
        if not self.run.attempts:
            raise InputError("there is nothing to report yet. Take a case first.")
        stamp = f"{self._desk.profile.name}-report-{datetime.now():%Y%m%d-%H%M%S}"
        folder = Path(words.rest()).expanduser() if words else self.request.report_folder
        evidence = Evidence.of_run(self.run, self.runner.language)
        with self._hands.busy("Writing the report"):
            page = await asyncio.to_thread(write_report, evidence, folder or Path(stamp))
        return f"Report: {page.resolve()}"
