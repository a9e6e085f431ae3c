"""Guiding and judging the tapped program. Only copies of its messages wait for their step."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fixdesk.cert.judge.recording import session_name
from fixdesk.cert.judge.results import CaseResult
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report
from fixdesk.cert.run.external_run import ExternalRun
from fixdesk.cert.run.market import read_settings
from fixdesk.cert.run.runner import OnStep
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Pace
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Traffic
from fixdesk.lines.words import Words
from fixdesk.session.faults import Fault
from fixdesk.tap.tap import Notice, Tap

# Past this, a program is trading rather than taking cases, and nothing is kept waiting.
_MOST_LAG = timedelta(seconds=10)
_SETTLING_SECONDS = 0.05
_CATCHING_UP_SECONDS = 3


class TappedProgram(ExternalRun):
    def __init__(
        self,
        tap: Tap,
        run: Run,
        pace: Pace,
        language: str,
        on_step: OnStep,
        say: Callable[[str], None],
        folder: Path | None = None,
    ) -> None:
        super().__init__(run, pace, language, on_step, say)
        self._tap, self._folder, self._prompt = tap, folder, on_step
        self._heard: deque[Traffic] = deque()
        tap.on_message.append(self._queue)
        tap.on_notice.append(self._note_a_loss)

    @property
    def evidence(self) -> Evidence:
        judged = f"another program, seen on its way to {self._tap.venue}"
        return replace(Evidence.of_run(self.run, self.runner.language), judged=judged)

    async def catch_up(self) -> None:
        """So that a stop just after a case's last message does not leave it interrupted."""
        await self.driver.signal.until(
            lambda: not self._heard and (self.is_over or self.runner.awaits_client()),
            _CATCHING_UP_SECONDS,
        )

    def _note_a_loss(self, notice: Notice) -> None:
        if notice.code == Fault.LINK_LOST.code:
            sessions = self._tap.sessions.values()
            named = {each.name: session_name(each.profile.venue, each.id) for each in sessions}
            self.run.note_loss(named.get(notice.about, notice.about), notice.text)

    def _queue(self, traffic: Traffic) -> None:
        self._heard.append(traffic)
        self.driver.signal.fire()

    async def guide(self, announce: Callable[[CaseResult], None]) -> None:
        """Until it is cancelled, since a `retry` may always follow."""
        listening = asyncio.create_task(self._listen())
        try:
            while await self.driver.signal.until(lambda: self.has_more):
                await self.take_cases(announce)
                self._say(f"{self.evidence.tally}. No case is left; the traffic still passes.")
                if self._folder:
                    self._write_report(self._folder)
                self._tap.signal.fire()
        finally:
            listening.cancel()

    async def _listen(self) -> None:
        while await self.driver.signal.until(lambda: self._heard):
            traffic = self._heard[0]
            if traffic.outgoing and datetime.now(UTC) - traffic.at < _MOST_LAG:
                await self._admit(traffic)
            self._record(self._heard.popleft())
            await asyncio.sleep(0)

    async def _admit(self, request: Traffic) -> None:
        """A program that runs ahead leaves a step's answers behind its next request."""
        admitting = asyncio.create_task(self.admit(request.message))
        try:
            while not (await asyncio.wait([admitting], timeout=_SETTLING_SECONDS))[0]:
                if answer := self._earlier_answer():
                    self._heard.remove(answer)
                    self._record(answer)
        finally:
            admitting.cancel()

    def _earlier_answer(self) -> Traffic | None:
        """The venue's next message, unless a request that is still waiting may have caused it."""
        waiting: set[str] = set()
        for traffic in self._heard:
            message = traffic.message
            if traffic.outgoing:
                waiting.update(message.all(tag.CL_ORD_ID), message.all(tag.ORIG_CL_ORD_ID))
            elif (
                message.type in msgtype.ORDER_ANSWERS and message.get(tag.CL_ORD_ID) not in waiting
            ):
                return traffic
            else:
                break
        return None

    def _record(self, traffic: Traffic) -> None:
        self.hear(traffic.outgoing, traffic.raw, traffic.at)

    def command(self, line: str) -> None:
        words = Words(line)
        match words.choice("a command", ("retry", "skip", "confirm", "extend", "set", "report")):
            case "extend":
                seconds = words.duration()
                words.finish()
                if not (self.runner.turn and self.runner.turn.deadline):
                    raise InputError('nothing is being waited for. "retry" takes a case again.')
                self.runner.extend(float(seconds))
                self._say(f"  waiting {seconds:g} s longer")
            case "set":
                self._set(words.rest().split())
            case "report":
                stamped = Path(f"{self.run.profile.name}-report-{datetime.now():%Y%m%d-%H%M%S}")
                self._write_report(
                    Path(words.rest()).expanduser() if words else self._folder or stamped
                )
                self._prompt_again()
            case _:
                super().command(line)

    def _set(self, pairs: list[str]) -> None:
        if not pairs:
            raise InputError("say what to set, as in: set FUTURES1=SYMBOL.")
        settings = read_settings(pairs, self.run.cases, self.run.profile)
        self.runner.take_settings(settings)
        self._say(f"Set {', '.join(f'{key}={value}' for key, value in settings.items())}.")
        self._prompt_again()

    def _prompt_again(self) -> None:
        """The latest words are the ones in view, and the step's terms may have changed."""
        if (turn := self.runner.turn) and self.runner.awaits_client():
            self._prompt(self.runner, turn)

    def _write_report(self, folder: Path) -> None:
        try:
            self._say(f"Report: {write_report(self.evidence, folder)}")
        except InputError as error:
            self._say(f"error: {error}")
