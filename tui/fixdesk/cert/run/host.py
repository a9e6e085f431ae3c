"""The practice exchange as examiner of the program that connects to it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from functools import partial

from fixdesk.cert.cases.loading import check_language, choose_cases, load_cases
from fixdesk.cert.judge.results import CaseResult
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.run.external_client import GuestStage
from fixdesk.cert.run.market import read_settings
from fixdesk.cert.run.runner import Pace, Runner
from fixdesk.cert.run.state import Run
from fixdesk.exchange.embedded import EmbeddedExchange, serve
from fixdesk.profile.load import Profile

REPLY_SECONDS = 10
# Time for the program to read its last reports and log out by itself.
PARTING_SECONDS = 2


class Host:
    def __init__(
        self, profile: Profile, names: Sequence[str], pairs: Iterable[str], language: str = "en"
    ) -> None:
        cases = load_cases(profile)
        check_language(cases, language)
        self.run = Run(profile, cases)
        self.run.asked = [case.id for case in choose_cases(cases, names, profile.settings.venue)]
        self.run.settings = read_settings(pairs, cases, profile)
        self._stage = GuestStage(self.run)
        pace = Pace(guided=True, reply_seconds=REPLY_SECONDS, venue_seconds=REPLY_SECONDS)
        self.runner = Runner(self.run, self._stage, pace, language)

    @contextlib.asynccontextmanager
    async def serving(self, port: int, faults: Sequence[str]) -> AsyncIterator[EmbeddedExchange]:
        stage, venue = self._stage, self.run.profile.settings.venue
        admit = partial(stage.admit, self.runner)
        async with serve(
            venue, port, faults=faults, tap=stage.tap, admit=admit, feed_tap=stage.tap_feed
        ) as exchange:
            stage.operate = exchange.operate
            yield exchange

    async def take_cases(self, announce: Callable[[CaseResult], None] = lambda _: None) -> None:
        """Cancel this to end the run early. The exchange then goes on as a plain one."""
        try:
            for case in self.run.asked_cases():
                try:
                    announce(await self.runner.take(case))
                except asyncio.CancelledError:
                    self.runner.leave(case, "interrupted")
                    raise
        finally:
            self._stage.is_over = True
            self._stage.signal.fire()

    async def wait_for_logout(self) -> None:
        await self._stage.signal.until(self._stage.has_logged_out, PARTING_SECONDS)

    def evidence(self) -> Evidence:
        evidence = Evidence.of_run(self.run, self.runner.language)
        evidence.judged = "another program, connected to the practice exchange"
        return evidence
