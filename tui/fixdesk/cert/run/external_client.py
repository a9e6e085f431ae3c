"""Another program takes the cases, at our practice exchange."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial

from fixdesk.cert.cases.loading import check_language, choose_cases, load_cases
from fixdesk.cert.judge.comparing import message_types
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.requests import judge_request
from fixdesk.cert.judge.results import CaseResult
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.run.driver import Operate
from fixdesk.cert.run.market import read_settings
from fixdesk.cert.run.runner import OnStep, Pace, Phase, Runner
from fixdesk.cert.run.state import Run
from fixdesk.desk.signal import Signal
from fixdesk.errors import InputError
from fixdesk.exchange.embedded import EmbeddedExchange, serve
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic, parse
from fixdesk.marketdata.book import Book
from fixdesk.profile.load import Profile
from fixdesk.text import plain
from fixdesk.venue.decode.terms import read_number

# How long a request is kept waiting while the market is set up for it.
SET_UP_SECONDS = 2
ROOM_IN_TICKS = 4
REPLY_SECONDS = 10
# Time for the program to read its last reports and log out by itself.
PARTING_SECONDS = 2


class ExternalClientDriver:
    def __init__(self, run: Run) -> None:
        self.signal = Signal()
        self.operate: Operate | None = None
        self.is_over = False
        self._run = run
        self._placed: set[str] = set()

    def tap(self, from_client: bool, raw: bytes) -> None:
        raw, message = self._run.profile.masker.masked(raw, parse(raw))
        problem, now = "; ".join(message.problems), datetime.now(UTC)
        self._run.record(Traffic("", from_client, message, raw, now, problem=problem))
        self.signal.fire()

    def tap_feed(self, raw: bytes) -> None:
        self._run.record_feed(raw, datetime.now(UTC))
        self.signal.fire()

    def has_logged_out(self) -> bool:
        records = self._run.recording.records
        return bool(records) and records[-1].message.type == msgtype.LOGOUT

    async def admit(self, runner: Runner, message: Message) -> None:
        """A program need not read our prompts: its next request waits for the market to be set."""
        if message.type in msgtype.ADMIN - {msgtype.LOGON, msgtype.LOGOUT}:
            return
        await self.signal.until(lambda: self.is_over or runner.awaits_client(), SET_UP_SECONDS)
        turn = runner.turn
        is_opening = turn and turn.phase is Phase.CLIENTS_TURN and turn.index == 0
        if turn and is_opening and self._adopt_instrument(runner, message):
            await runner.set_up_the_market(turn)

    def _adopt_instrument(self, runner: Runner, message: Message) -> bool:
        """A first request of the right shape on another instrument moves the case there."""
        assert runner.turn
        case, profile = runner.turn.case, self._run.profile
        opening, scope = case.steps[0], Scope(profile, values=dict(case.values))
        if not opening.sent or message.type not in message_types(opening.sent[0]):
            return False
        items = judge_request(opening, Record.alone(message), scope, case)
        if any(item.outcome.is_failure for item in items):
            return False
        before = dict(self._run.settings)
        price = read_number(message, tag.PRICE) or read_number(message, tag.STOP_PX)
        for slot, listing in scope.slots.items():
            is_new = listing.symbol != runner.market(case).symbol(slot)
            if is_new:
                self._run.settings[slot] = listing.symbol
            # A script that states its market keeps it, since its prices depend on it.
            if price and slot not in case.market and (is_new or slot in self._placed):
                self._placed.add(slot)
                finest = Decimal(1).scaleb(min(int(price.as_tuple().exponent), -2))
                tick = profile.instruments[listing.symbol].tick or finest
                above = (price // tick + ROOM_IN_TICKS) * tick
                self._run.settings |= {f"{slot}.tick": plain(tick), f"{slot}.bid": plain(above)}
        return self._run.settings != before

    def sessions(self) -> dict[str, str]:
        return {}

    def book_of(self, symbol: str) -> Book | None:
        return None

    def reference(self, cl_ord_id: str) -> str:
        return cl_ord_id

    async def watch(self, symbols: Collection[str]) -> None:
        """The program subscribes for itself, or its books go unchecked."""

    async def arrange(self, logged_on: Mapping[str, bool]) -> None:
        """The program logs on and out as the prompts tell it to."""

    async def wait_for_logon(self) -> None:
        """The first prompt is what tells the program to connect."""

    async def send(self, line: str) -> None:
        raise InputError("only the program under test can send.")

    async def settle(self) -> None:
        """The exchange is in this process, so all that it sent is recorded already."""

    async def cancel(self, cl_ord_ids: Collection[str], symbols: Collection[str]) -> int:
        """What earlier cases left in the books would trade in this one."""
        assert self.operate
        latest = {
            record.chains[0]: record.message
            for record in self._run.recording.received[msgtype.EXECUTION_REPORT]
            if record.chains and record.message.get(tag.MULTI_LEG_REPORTING_TYPE) != "2"
        }
        count = 0
        for report in latest.values():
            symbol = self._run.profile.instruments.symbol_in(report)
            if symbol in symbols and read_number(report, tag.LEAVES_QTY):
                try:
                    await self.operate(f"cancel {report.get(tag.ORDER_ID)}")
                except InputError:
                    continue  # It went with another order of its list.
                count += 1
        return count


class ExternalClientRun:
    """The practice exchange as examiner of the program that connects to it."""

    def __init__(
        self,
        profile: Profile,
        names: Sequence[str],
        pairs: Iterable[str],
        language: str = "en",
        on_step: OnStep | None = None,
    ) -> None:
        cases = load_cases(profile)
        check_language(cases, language)
        self.run = Run(profile, cases)
        self.run.asked = [case.id for case in choose_cases(cases, names, profile.settings.venue)]
        self.run.settings = read_settings(pairs, cases, profile)
        self._driver = ExternalClientDriver(self.run)
        pace = Pace(guided=True, reply_seconds=REPLY_SECONDS, venue_seconds=REPLY_SECONDS)
        self.runner = Runner(self.run, self._driver, pace, language, on_step)

    @contextlib.asynccontextmanager
    async def serving(self, port: int, faults: Sequence[str]) -> AsyncIterator[EmbeddedExchange]:
        driver, venue = self._driver, self.run.profile.settings.venue
        admit = partial(driver.admit, self.runner)
        async with serve(
            venue, port, faults=faults, tap=driver.tap, admit=admit, feed_tap=driver.tap_feed
        ) as exchange:
            driver.operate = exchange.operate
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
            self._driver.is_over = True
            self._driver.signal.fire()

    async def wait_for_logout(self) -> None:
        await self._driver.signal.until(self._driver.has_logged_out, PARTING_SECONDS)
