"""A real desk, with its engine child, driven by order lines."""

import contextlib

from fixdesk.desk.desk import decline, open_desk
from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.passwords import find_passwords
from fixdesk.engine.protocol import LinkState
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.venue import PATIENCE_SECONDS


class Trader:
    def __init__(self, desk):
        self.desk = desk
        self.warnings = []
        self.order = desk.blotter.index.find
        self.read = desk.profile.language.parse
        self.confirm = decline

    async def do(self, *lines):
        executor = Executor(self.desk, self.warnings.append, self.confirm)
        answers = [await executor.execute(self.read(line)) for line in lines]
        return answers[-1]

    async def until(self, condition):
        assert await self.desk.until(condition, PATIENCE_SECONDS)

    async def until_logged_on(self, connection=1):
        link = self.desk.link
        await self.until(
            lambda: (link.connections, link.state) == (connection, LinkState.LOGGED_ON)
        )

    @property
    def codes(self):
        return [finding.code for finding in self.desk.blotter.findings()]


@contextlib.asynccontextmanager
async def trading(profile, *, log_on=True, timeout=PATIENCE_SECONDS):
    async with open_desk(profile, find_passwords(profile), timeout=timeout, still=True) as desk:
        if log_on:
            await desk.log_on(seconds=PATIENCE_SECONDS)
        yield Trader(desk)


def trading_at(scripted, dialect="fix44", *, log_on=True, timeout=PATIENCE_SECONDS, **parts):
    write_profile(scripted.port, dialect, **parts)
    return trading(load_profile("uat"), log_on=log_on, timeout=timeout)


def practising(venue):
    return trading(load_profile(venue, practice=True))
