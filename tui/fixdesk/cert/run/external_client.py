"""Another program takes the cases, at our practice exchange."""

import contextlib
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal

from fixdesk.cert.judge.comparing import message_types
from fixdesk.cert.judge.recording import session_name
from fixdesk.cert.judge.scope import Scope
from fixdesk.cert.run.driver import ExternalDriver
from fixdesk.cert.run.external_run import ExternalRun, distance, planned_run
from fixdesk.cert.run.runner import OnStep
from fixdesk.cert.run.turn import Pace, Turn
from fixdesk.errors import InputError
from fixdesk.exchange.embedded import EmbeddedExchange, serve
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side
from fixdesk.profile.profile import Profile
from fixdesk.session.session_id import SessionId
from fixdesk.text import plain
from fixdesk.venue.decode.terms import read_number, read_side

ROOM_IN_TICKS = 4
REPLY_SECONDS = 10
# Time for the program to read its last reports and log out by itself.
PARTING_SECONDS = 2


class _PracticeDriver(ExternalDriver):
    exchange: EmbeddedExchange | None = None

    def is_logged_on(self) -> bool:
        return bool(self.exchange and self.exchange.has_client)

    def reads_feed(self, symbols: Collection[str]) -> bool:
        """FIX market data is only sent to a program that has asked for it."""
        exchange = self.exchange
        return bool(exchange and (exchange.feed_port is None or exchange.has_feed_reader))

    def hear_feed(self, raw: bytes) -> None:
        record = self._run.record_feed if self.reads_feed(()) else self._run.record_unread_feed
        record(raw, datetime.now(UTC))
        self.signal.fire()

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


class ExternalClientRun(ExternalRun):
    """The practice exchange as examiner of the program that connects to it."""

    def __init__(
        self,
        profile: Profile,
        names: Sequence[str],
        pairs: Iterable[str],
        language: str = "en",
        on_step: OnStep | None = None,
        say: Callable[[str], None] = lambda _: None,
        *,
        mandatory: bool = False,
    ) -> None:
        run = planned_run(profile, names, pairs, language, mandatory=mandatory)
        self._practice, self._adopted = _PracticeDriver(run), set[str]()
        pace = Pace(guided=True, reply_seconds=REPLY_SECONDS, venue_seconds=REPLY_SECONDS)
        super().__init__(run, pace, language, on_step, say, self._practice)

    @contextlib.asynccontextmanager
    async def serving(self, port: int, faults: Sequence[str]) -> AsyncIterator[EmbeddedExchange]:
        driver, profile = self._practice, self.run.profile
        async with serve(
            profile.settings.venue,
            port,
            faults=faults,
            tap=self.hear,
            admit=self.admit,
            feed_tap=driver.hear_feed,
            dialect=profile.venue,
            dictionary=profile.dictionary,
        ) as exchange:
            driver.exchange, driver.operate = exchange, exchange.operate
            yield exchange

    async def admit(self, message: Message) -> None:
        """No network comes between us, so a link that was dropped was dropped by the program."""
        turn = self.runner.turn
        if (
            message.type == msgtype.LOGON
            and turn
            and self._has_left_without_a_logout(turn, message)
        ):
            self._say("The program dropped the connection, where it was to send a Logout.")
            self._break_off("")
            await self._clients_turn(after=turn)
        await super().admit(message)

    def _has_left_without_a_logout(self, turn: Turn, logon: Message) -> bool:
        step, scope = turn.case.steps[turn.index], self.run.result(turn.case).scope
        if step.optional or not (scope and self.runner.awaits_client() and self._has_begun(turn)):
            return False
        session = session_name(self.run.profile.venue, SessionId.of(logon))
        is_due = bool(step.sent) and message_types(step.sent[0]) == [msgtype.LOGOUT]
        return is_due and scope.sessions.get(step.session) == session

    async def _before_opening(self, turn: Turn, message: Message) -> None:
        # A stray order may have traded, or be resting in the book.
        if self._adopt_instrument(message) or self._has_strayed:
            await self.runner.set_up_the_market(turn)
            assert self.driver.operate
            for index in range(turn.case.opening):
                for line in self.runner.setup.lines(turn.case, index):
                    await self.driver.operate(line)

    def _adopt_instrument(self, message: Message) -> bool:
        """A first request of the right shape on another instrument moves the case there."""
        runner = self.runner
        assert runner.turn
        case, profile = runner.turn.case, self.run.profile
        scope = Scope(profile, values=runner.setup.market(case).values())
        if distance(case, case.steps[runner.turn.index], message, scope).faults:
            return False
        before = dict(self.run.settings)
        price = read_number(message, tag.PRICE) or read_number(message, tag.STOP_PX)
        is_an_offer = tag.STOP_PX not in message and read_side(message) is Side.SELL
        room = -ROOM_IN_TICKS - 1 if is_an_offer else ROOM_IN_TICKS
        for slot, listing in scope.slots.items():
            is_new = listing.symbol != runner.setup.market(case).symbol(slot)
            if is_new:
                self.run.settings[slot] = listing.symbol
                self._adopted.add(slot)
            # A script that states its market keeps it, since its prices depend on it.
            if price and slot not in case.market and slot in self._adopted:
                finest = Decimal(1).scaleb(min(int(price.as_tuple().exponent), -2))
                tick = profile.instruments[listing.symbol].tick or finest
                bid = (price // tick + room) * tick
                self.run.settings |= {f"{slot}.tick": plain(tick), f"{slot}.bid": plain(bid)}
        return self.run.settings != before

    async def wait_for_logout(self) -> None:
        await self.driver.signal.until(lambda: not self.driver.is_logged_on(), PARTING_SECONDS)
