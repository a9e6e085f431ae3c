"""A profile's FIX sessions with their journal: logging on and out, and staying in step."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from fixdesk.desk import collector
from fixdesk.desk.checkpoints import Checkpoints
from fixdesk.desk.feed import Feed
from fixdesk.desk.ledger import MARKET_DATA, ORDERS, Ledger, Traffic
from fixdesk.desk.passwords import sessions_of
from fixdesk.desk.sessions import session_config
from fixdesk.desk.signal import Signal
from fixdesk.engine.diagnoses import Fault
from fixdesk.engine.journal import Journal, JournalError
from fixdesk.engine.link import Link
from fixdesk.engine.protocol import Cause, Ended, LinkState, Progress
from fixdesk.engine.symptoms import comments_in_comp_ids
from fixdesk.errors import FixdeskError, InputError, LinkError, NoAnswerError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import parse
from fixdesk.trading.commands import DROP_COPY, SECOND
from fixdesk.venue.profile import Profile

ENGINE_START_SECONDS = 4
BURST_ROWS = 100
_TITLES = {MARKET_DATA: "Market data: ", SECOND: "Second sender: ", DROP_COPY: "Drop copy: "}

Result = TypeVar("Result")


class Connection:
    def __init__(
        self,
        profile: Profile,
        journal: Path,
        passwords: Mapping[str, Secret],
        feed: Feed,
        on_reading: Callable[[int, int], object] | None = None,
    ) -> None:
        self.signal = Signal()
        self.on_link_lost: Callable[[str], object] = lambda _session: None
        self.end_listeners: list[Callable[[str, Ended], None]] = []
        self._feed, self._profile, self._passwords = feed, profile, passwords
        self._writer, self._reader = Journal(journal), Journal(journal, read_only=True)
        self._writing_thread = ThreadPoolExecutor(1)
        self._pings = itertools.count(1)
        self._unanswered_pings: set[str] = set()
        self.ledger = Ledger(profile, self._reader)
        self._checkpoints = Checkpoints(profile, self._reader, self.ledger, may_write=True)
        self._checkpoints.catch_up(on_reading)
        self.ledger.listeners += [feed.watch, self._watch_for_pongs]
        self.links: dict[str, Link] = {}
        for name, session in sessions_of(profile).items():
            config = session_config(profile, name, session, journal, passwords.get(name))
            self.links[name] = Link(
                config,
                partial(self._reader.session, config.identity),
                partial(self._on_progress, name),
                partial(self._on_end, name),
                self.signal.fire,
                session.schedule,
            )
        self.link = self.links[ORDERS]
        self.feed_link = self.links.get(MARKET_DATA, self.link)

    async def close(self) -> None:
        await self.log_out()
        self._writing_thread.shutdown()
        self._checkpoints.leave_one_for_tomorrow()
        self._checkpoints.close()
        self._reader.close()
        self._writer.close()

    async def note(self, kind: str, **content: Any) -> None:
        """Journal something that is not a message, and fold it."""
        row = await self._write(partial(self._writer.note, ORDERS, {"note": kind, **content}))
        self.ledger.catch_up(row)
        self.signal.fire()

    async def note_anyway(self, kind: str, **content: Any) -> None:
        """Like `note`, for what must reach the blotter even when the journal has failed."""
        try:
            await self.note(kind, **content)
        except JournalError:
            self.ledger.take_unwritten({"note": kind, **content})
            self.signal.fire()

    async def _write(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._writing_thread, work)

    def link_of(self, session: str) -> Link:
        if link := self.links.get(session or ORDERS):
            return link
        table = "market_data.session" if session == MARKET_DATA else f"sessions.{session}"
        raise InputError(f'this profile has no session "{session}". Add a table [{table}] to it.')

    def start(self, *, reset: bool = False) -> None:
        further = self._profile.settings.sessions.by_name()
        for name, link in self.links.items():
            if not (name in further and further[name].on_request):
                link.start(reset=reset)

    async def adjust(self, session: str, heartbeat: int | None, sender_sub: str | None) -> None:
        """For the next Logon. With neither value, a session that is off returns to its profile."""
        link, given = self.link_of(session), {"heartbeat": heartbeat, "sender_sub": sender_sub}
        changes = {key: value for key, value in given.items() if value is not None}
        if link.is_trying and not changes:
            return
        name = link.config.name
        settings = sessions_of(self._profile)[name].model_copy(update=changes)
        password = self._passwords.get(name)
        config = session_config(self._profile, name, settings, link.config.journal, password)
        if config != link.config:
            await link.stop()
            link.config = config

    async def log_on(self, seconds: float, *, reset: bool = False, session: str = "") -> None:
        """With no `session`, all start that are not on request, and the orders' is waited for."""
        link = self.link_of(session)
        # A reset must not lie in wait for the next session.
        reset &= not link.timetable.why_closed()
        if reset or link.retry_at:
            await self.log_out(session=session)
        if not link.is_trying and (wait := link.seconds_until_logon_allowed()) > seconds:
            too_soon = Fault.TOO_SOON(interval=link.config.min_logon_interval, wait=wait)
            raise LinkError.because(link.timetable.why_closed() or too_soon)
        link.allow_for_dialling(seconds)
        # Our own start-up is not the venue's delay.
        to_connect = link.seconds_until_logon_allowed() + ENGINE_START_SECONDS + seconds
        (link.start if session else self.start)(reset=reset)

        def has_failed() -> bool:
            return bool(link.last_end) or not link.is_trying

        facts = {"seconds": seconds, **link.config.facts}
        if not await self.signal.until(lambda: link.has_dialled or has_failed(), to_connect):
            raise LinkError.because(Fault.CONNECTION_TIMEOUT(**facts))
        await self.signal.until(lambda: link.state is LinkState.LOGGED_ON or has_failed(), seconds)
        # A link that has just closed may still be finding out why.
        await self.signal.until(lambda: link.state is not LinkState.OFFLINE or has_failed())
        if link.state is LinkState.LOGGED_ON:
            return
        if link.last_end and link.last_end.findings:
            raise LinkError.because(*link.last_end.findings)
        if has_failed():
            raise LinkError("logon was called off.")
        if link.state is LinkState.RECOVERING:
            raise NoAnswerError.because(Fault.NOT_RESENT(missing=link.next_in))
        raise NoAnswerError.because(Fault.SILENT(**facts), *comments_in_comp_ids(link.config))

    async def log_out(self, *, politely: bool = True, session: str = "") -> None:
        links = [self.link_of(session)] if session else self.links.values()
        await asyncio.gather(*(link.stop(log_out=politely) for link in links))

    async def ping(self, seconds: float, session: str = ORDERS) -> bool:
        """A round trip. Once it is back, all that the venue sent before it has been booked."""
        ping_id = f"ping-{next(self._pings)}"
        self._unanswered_pings.add(ping_id)
        link = self.link_of(session)
        await link.send([(tag.MSG_TYPE, msgtype.TEST_REQUEST), (tag.TEST_REQ_ID, ping_id)])

        def is_back() -> bool:
            return ping_id not in self._unanswered_pings and link.state is LinkState.LOGGED_ON

        await self.signal.until(lambda: is_back() or not link.is_up, seconds)
        answered = ping_id not in self._unanswered_pings
        self._unanswered_pings.discard(ping_id)
        return answered

    async def settle(self, seconds: float) -> None:
        """Ping each session that carries reports, where its link allows it."""

        async def ping(session: str) -> None:
            with contextlib.suppress(FixdeskError):
                await self.ping(seconds, session)

        further = [name for name in (SECOND, DROP_COPY) if name in self.links]
        further = [name for name in further if self.links[name].is_up]
        await (asyncio.gather(*map(ping, [ORDERS, *further])) if further else ping(ORDERS))

    async def catch_up(self, seconds: float) -> None:
        """Before leaving: a lost last report shows only as a gap before some later message."""
        await self.settle(min(seconds, 1))
        links = [self.links[name] for name in (ORDERS, SECOND) if name in self.links]

        def behind() -> list[Link]:
            return [link for link in links if link.state is LinkState.RECOVERING]

        if not await self.signal.until(lambda: not behind(), seconds):
            text = (
                f"The venue did not resend message {behind()[0].next_in}, so a report may be "
                "missing. Check orders and positions with the venue."
            )
            await self.note_anyway("remark", text=text, code="sequence-gap", alert=True)

    async def renumber(
        self, next_out: int | None, next_in: int | None, session: str = ORDERS
    ) -> None:
        link = self.link_of(session)
        if next_in and next_in > link.next_in and link.config.name in self.ledger.continuity:
            await self.note("skipped", session=link.config.name)
        if link.is_up:
            await link.renumber(next_out, next_in)
            return
        was_trying = link.is_trying
        await link.stop()
        record = self._reader.session(link.config.identity)
        record.next_out, record.next_in = next_out or record.next_out, next_in or record.next_in
        await self._write(partial(self._writer.save_session, link.config.identity, record))
        link.read_numbers()
        if was_trying:
            link.start()

    def _watch_for_pongs(self, traffic: Traffic) -> None:
        if not traffic.outgoing and traffic.message.type == msgtype.HEARTBEAT:
            self._unanswered_pings.discard(traffic.message.get(tag.TEST_REQ_ID))

    def _on_progress(self, name: str, progress: Progress) -> None:
        if len(progress.written) < BURST_ROWS:
            self.ledger.catch_up(progress.row, progress.written)
        else:
            with collector.spared():
                self.ledger.catch_up(progress.row, progress.written)
        for raw in progress.market_data:
            self.ledger.publish(Traffic(name, False, parse(raw), raw, datetime.now(UTC)))
        if progress.state == LinkState.RECOVERING and self.links[name] is self.feed_link:
            self._feed.lose("messages were missed")

    async def _on_end(self, name: str, ended: Ended) -> None:
        link = self.links[name]
        for listener in self.end_listeners:
            listener(name, ended)
        if link is self.feed_link:
            self._feed.lose("the link is down")
        self.on_link_lost(name)
        with contextlib.suppress(JournalError):
            self.ledger.catch_up()
        waiting = self.ledger.blotter.waiting_requests()
        if any(request.sent.origin.session == name for request in waiting):
            why = f" ({ended.reason})" if ended.reason else ""
            reason = f"the link closed before an answer came{why}"
            await self.note_anyway("gave-up", reason=reason, session=name)
        if ended.reason and ended != link.last_end:
            code = ended.findings[-1].code if ended.cause is Cause.CRASHED else ""
            text = f"{_TITLES.get(name, '')}Offline: {ended.reason}."
            await self.note_anyway("remark", text=text, code=code, alert=bool(code))
