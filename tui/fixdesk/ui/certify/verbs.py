"""The command bar's words for certifying."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from fixdesk.cert.cases.case import SLOT_FIGURES, Case, Group
from fixdesk.cert.cases.loading import choose_case
from fixdesk.cert.judge.results import Outcome, Verdict
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report
from fixdesk.cert.run.controls import exercise_controls
from fixdesk.cert.run.market import read_settings
from fixdesk.cert.run.turn import Phase
from fixdesk.errors import InputError
from fixdesk.lines.commands import ScreenWord
from fixdesk.lines.words import Words
from fixdesk.text import counted
from fixdesk.ui.certify.guide import Guide
from fixdesk.ui.controller import Controller, ScreenVerb, first_word


class CertifyVerbs:
    def __init__(self, controller: Controller, guide: Guide) -> None:
        self._controller, self._desk, self._guide = controller, controller.desk, guide
        self._run, self._runner = guide.run, guide.runner

    def _current(self) -> Case:
        if self._guide.case is None:
            raise InputError(self._guide.problem or "this venue has no certification cases.")
        return self._guide.case

    def table(self) -> dict[ScreenWord, ScreenVerb]:
        def case_ids() -> list[str]:
            return [case.id for case in self._run.cases]

        def keys(_: Sequence[str]) -> list[str]:
            case = self._guide.case
            slots, values = (case.slots, case.values) if case else ({}, {})
            prices = [f"{slot}.{figure}" for slot in slots for figure in SLOT_FIGURES]
            return [f"{key}=" for key in (*slots, *prices, *values)]

        table = {
            ScreenWord.START: ScreenVerb(
                "start CASE", "Start a certification case", self._start, first_word(case_ids)
            ),
            ScreenWord.SET: ScreenVerb("set K=V…", "Fill a case's slot or price", self._set, keys),
            ScreenWord.RETRY: ScreenVerb("retry", "Clean up, and take the case again", self._retry),
            ScreenWord.SKIP: ScreenVerb('skip "reason"', "Leave the case as not run", self._skip),
            ScreenWord.PARK: ScreenVerb("park", "Take other cases until the close", self._park),
            ScreenWord.EXTEND: ScreenVerb("extend 5m", "Wait longer for the venue", self._extend),
            ScreenWord.CLEANUP: ScreenVerb("cleanup", "Cancel the case's orders", self._clean_up),
            ScreenWord.CONFIRM: ScreenVerb(
                "confirm", "Vouch for what left no evidence", self._confirm
            ),
            ScreenWord.REPORT: ScreenVerb(
                "report [DIR]", "Write the certification report", self._report
            ),
        }
        if self._guide.groups:
            names = first_word(lambda: list(self._groups()))
            table[ScreenWord.GROUP] = ScreenVerb(
                "group NAME", "Take a group of cases", self._group, names
            )
        if self._desk.profile.venue.certification.shows_controls:
            table[ScreenWord.CONTROLS] = ScreenVerb(
                "controls", "Show my limits at work", self._controls
            )
        return table

    def _groups(self) -> dict[str, Group | None]:
        return {**{group.name.lower(): group for group in self._guide.groups}, "all": None}

    async def _group(self, words: Words) -> None:
        groups = self._groups()
        name = words.take(f"the group: {', '.join(groups)}").lower()
        words.finish()
        if name not in groups:
            raise InputError(f'there is no group "{name}". There are: {", ".join(groups)}.')
        self._guide.choose_group(groups[name])
        await self._controller.app.run_action("tab('certify')")

    async def _controls(self, words: Words) -> str:
        words.finish()
        if self._guide.is_running or self._desk.profile.live:
            raise InputError("the controls are shown between cases, on a test profile.")
        self._guide.stilled_the_market = True
        with self._controller.busy("Trying your limits"):
            shown = await exercise_controls(self._desk, self._runner, self._controller.confirm)
        lines = [f"{each.result}: {each.setting}. {each.order}. {each.effect}" for each in shown]
        return "\n".join(["The controls, for the report", *lines])

    async def _start(self, words: Words) -> None:
        name = words.take("the case") if words else self._current().id
        words.finish()
        case = choose_case(self._run.cases, name, self._desk.profile.settings.venue)
        await self._controller.app.run_action("tab('certify')")
        await self._guide.start(case)

    async def _set(self, words: Words) -> str:
        pairs = [words.take("a pair such as FUTURES4=F.US.EPH27")]
        while words:
            pairs.append(words.take("a pair"))
        settings = read_settings(pairs, self._run.cases, self._desk.profile)
        self._runner.take_settings(settings)
        turn = self._runner.turn
        applies_later = (
            turn and turn.attempt and (self._desk.exchange or settings.keys() & turn.case.slots)
        )
        later = ' Type "retry" to start again with it.' if applies_later else ""
        return f"Set {', '.join(f'{key}={value}' for key, value in settings.items())}.{later}"

    async def _retry(self, words: Words) -> None:
        words.finish()
        case = self._current()
        await self._guide.stop("started again")
        await self._runner.clean_up(case)
        if self._runner.can_resume(case):
            self._runner.leave(case, "started again")
        await self._guide.start(case)

    async def _skip(self, words: Words) -> str:
        case, why = self._current(), words.rest()
        if why.lower() == "step":
            self._runner.skip_step()
            return "The optional step is left out."
        reason = f"skipped: {why or 'no reason given'}"
        if self._guide.offers_retry:
            self._guide.pass_over_the_failure()
            return f"{case.id} stands failed."
        if not self._guide.is_running and self._run.result(case).verdict is not Verdict.NOT_RUN:
            raise InputError(f"{case.id} has its verdict. Enter goes on to the next case.")
        if not await self._guide.stop(reason):
            self._runner.leave(case, reason)
        return f'{case.id} is left as not run. "cleanup" cancels its orders.'

    async def _park(self, words: Words) -> None:
        words.finish()
        if not ((turn := self._runner.turn) and turn.phase is Phase.AWAITS_CLOSE):
            raise InputError("only a case that is waiting for the close can be parked.")
        self._runner.go_on(confirm=False)

    async def _extend(self, words: Words) -> str:
        seconds = words.duration()
        words.finish()
        case, turn = self._current(), self._runner.turn
        failed = self._runner.result(case).failed_step
        is_latest = bool(self._run.attempts) and self._run.attempts[-1].case == case.id
        if turn and turn.deadline:
            self._runner.extend(seconds)
        elif not turn and failed and failed.outcome is Outcome.TIMED_OUT and is_latest:
            await self._guide.start(case, extra_seconds=seconds)
        else:
            raise InputError("no step is waiting against the clock.")
        return f"Waiting {seconds:g} s longer."

    async def _clean_up(self, words: Words) -> str:
        words.finish()
        case = self._current()
        if (turn := self._runner.turn) and turn.phase is Phase.PREREQUISITES:
            with self._controller.busy("Canceling"):
                canceled = await self._runner.driver.cancel(
                    self._runner.setup.left_working(case), ()
                )
            return f"{counted(canceled, 'order')} of earlier cases canceled."
        await self._guide.stop("its orders were cleaned up")
        with self._controller.busy("Canceling"):
            canceled = await self._runner.clean_up(case)
        return f"{counted(canceled, 'order')} of {case.id} canceled."

    async def _confirm(self, words: Words) -> None:
        words.finish()
        self._runner.go_on(confirm=True)

    async def _report(self, words: Words) -> str:
        if not self._run.attempts:
            raise InputError("there is nothing to report yet. Take a case first.")
        self._runner.judge_the_closed()
        stamp = f"{self._desk.profile.name}-report-{datetime.now():%Y%m%d-%H%M%S}"
        folder = Path(words.rest()).expanduser() if words else self._guide.request.report_folder
        evidence = Evidence.of_run(self._run, self._runner.language)
        with self._controller.busy("Writing the report"):
            page = await asyncio.to_thread(write_report, evidence, folder or Path(stamp))
        return f"Report: {page.resolve()}"
