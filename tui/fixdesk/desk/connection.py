"""A profile's FIX sessions with their journal: logging on and out, and staying in step."""

import asyncio
import contextlib
import itertools
import json
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from fixdesk.desk import collector
from fixdesk.desk.checkpoints import Checkpoints
from fixdesk.desk.feed import Feed
from fixdesk.desk.passwords import sessions_of
from fixdesk.desk.replay import MARKET_DATA, ORDERS, Ledger, Traffic
from fixdesk.desk.sessions import session_config
from fixdesk.desk.signal import Signal
from fixdesk.engine.backlog import JournalWithBacklog, only_cancels
from fixdesk.engine.journal import EntryKind, Journal, JournalError, SessionRecord, UnwritableError
from fixdesk.engine.protocol import JOURNAL_FAILED, Cause, Ended, LinkState, Progress
from fixdesk.engine.supervisor import Link
from fixdesk.errors import FixdeskError, InputError, LinkError, NoAnswerError, StoppedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import parse
from fixdesk.lines.commands import DROP_COPY, SECOND
from fixdesk.profile.load import Profile
from fixdesk.session.diagnosis import comments_in_comp_ids
from fixdesk.session.faults import Fault

ENGINE_START_SECONDS = 4
BURST_ROWS = 100
BACKLOG_SECONDS = 1
PING_SERVES_SECONDS = 0.1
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
        self._writer: Journal | None = None
        unwritable = ""
        try:
            self._writer = Journal(journal)
        except UnwritableError as error:
            unwritable = str(error)
        self._reader = JournalWithBacklog(journal)
        self.side_files = self._reader.side_files
        self._write_back()
        self._writing_thread = ThreadPoolExecutor(1)
        self._provoked_at = 0.0
        self._pings = itertools.count(1)
        self._unanswered_pings: set[str] = set()
        self.ledger = Ledger(profile, self._reader)
        self.ledger.mirrors_the_journal = not self.journal_failure
        self._checkpoints = Checkpoints(profile, self._reader, self.ledger, may_write=True)
        self._checkpoints.catch_up(on_reading)
        self.ledger.listeners += [feed.watch, self._watch_for_pongs]
        self.links: dict[str, Link] = {}
        for name, session in sessions_of(profile).items():
            config = session_config(profile, name, session, journal, passwords.get(name))
            self.links[name] = Link(
                config,
                self._reader,
                partial(self._on_progress, name),
                partial(self._on_end, name),
                self.signal.fire,
                session.schedule,
            )
        self.link = self.links[ORDERS]
        self.feed_link = self.links.get(MARKET_DATA, self.link)
        self.first_row = self.ledger.row + 1
        if failure := unwritable or self.journal_failure:
            self._reader.fail(failure)
            self._raise_the_alert()

    async def close(self) -> None:
        await self.log_out()
        self._writing_thread.shutdown()
        self._write_back()
        self._checkpoints.leave_one_for_tomorrow()
        self._checkpoints.close()
        self._reader.close()
        if self._writer:
            self._writer.close()

    @property
    def journal_failure(self) -> str:
        """Why the journal cannot be written. Entries are then held, and only cancels go out."""
        return self._reader.failure

    def require_journal(self) -> None:
        if self.journal_failure:
            raise StoppedError(f"nothing was sent: {only_cancels(self.journal_failure)}")

    async def note(self, kind: str, **content: Any) -> None:
        """Journal something that is not a message, and fold it."""
        if not await self._write_note({"note": kind, **content}):
            raise StoppedError(f"nothing was done: {only_cancels(self.journal_failure)}")

    async def note_anyway(self, kind: str, **content: Any) -> None:
        """Like `note`, for what must reach the blotter even when the journal has failed."""
        if not await self._write_note(note := {"note": kind, **content}):
            self._hold_note(note)

    async def _write_note(self, note: dict[str, Any]) -> bool:
        if self.journal_failure or not self._writer:
            return False
        try:
            row = await self._write(partial(self._writer.note, ORDERS, note))
        except JournalError as error:
            self._on_journal_failure(str(error))
            return False
        self._reader.hold_what_others_wrote()
        self.ledger.catch_up(None if self.journal_failure else row)
        self.signal.fire()
        return True

    def _hold_note(self, note: dict[str, Any]) -> None:
        content = json.dumps(note).encode()
        self._reader.hold((0, time.time_ns(), ORDERS, str(EntryKind.NOTE), content, ""))
        self.ledger.catch_up()
        self.signal.fire()

    async def _write(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._writing_thread, work)

    def _on_journal_failure(self, reason: str) -> None:
        if not self.journal_failure:
            self._reader.fail(reason)
            self._raise_the_alert()

    def _raise_the_alert(self) -> None:
        self.ledger.mirrors_the_journal = False
        text = f"At {datetime.now(UTC):%H:%M:%S} UTC, {only_cancels(self.journal_failure)}"
        self._hold_note({"note": "remark", "text": text, "code": JOURNAL_FAILED, "alert": True})

    async def keep_the_backlog_aside(self) -> None:
        """So that `fixdesk orders` sees it, and a crash does not lose it."""
        saved = 0

        def has_grown() -> bool:
            return bool(self.journal_failure) and self.ledger.row != saved

        while await self.signal.until(has_grown):
            saved = self.ledger.row
            self._reader.save_aside()
            await asyncio.sleep(BACKLOG_SECONDS)

    def _write_back(self) -> None:
        """While no engine runs."""
        if not self.journal_failure:
            return
        try:
            with contextlib.closing(self._new_writer()) as writer:
                self._reader.write_back(writer)
        except JournalError:
            self._reader.save_aside(is_final=True)

    def _new_writer(self) -> Journal:
        """Also opens the desk's own, if it has none, since the journal can be shared again."""
        reader = self._reader
        if was_a_snapshot := reader.is_snapshot:
            reader.close()
        try:
            self._writer = self._writer or Journal(reader.path, must_exist=True)
            return Journal(reader.path, must_exist=True)
        finally:
            if was_a_snapshot:
                reader.open_to_read()

    async def _return_to_the_journal(self) -> None:
        """An engine that has stopped writing never starts again, so each is replaced."""
        try:
            with contextlib.closing(self._new_writer()) as writer:
                writer.note(ORDERS, {"note": "remark", "text": "The journal can be written again."})
        except JournalError:
            return
        were_trying = [link for link in self.links.values() if link.is_trying]
        await self.log_out()
        self._write_back()
        self.ledger.catch_up()
        for link in were_trying:
            link.start()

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
        if self.journal_failure:
            await self._return_to_the_journal()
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

    async def provoke_a_gap(self, seconds: float) -> None:
        """A ping that shows whether a report was lost. One serves a burst of silent requests."""
        if time.monotonic() - self._provoked_at > PING_SERVES_SECONDS:
            self._provoked_at = time.monotonic()
            await self.settle(seconds)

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
            await self.note_anyway("skipped", session=link.config.name)
        if link.is_up:
            await link.renumber(next_out, next_in)
            return
        was_trying = link.is_trying
        await link.stop()
        record = self._reader.session(link.config.identity)
        record.next_out, record.next_in = next_out or record.next_out, next_in or record.next_in
        await self._save_numbers(link.config.identity, record)
        link.read_numbers()
        if was_trying:
            link.start()

    async def _save_numbers(self, identity: str, record: SessionRecord) -> None:
        try:
            if self._writer and not self.journal_failure:
                await self._write(partial(self._writer.save_session, identity, record))
        except JournalError as error:
            self._on_journal_failure(str(error))
        with contextlib.suppress(OSError):
            if self.journal_failure:
                self._reader.numbers[identity] = record
            if self.journal_failure or self.side_files.numbers(identity):
                self.side_files.keep_numbers(identity, record)

    def _watch_for_pongs(self, traffic: Traffic) -> None:
        if not traffic.outgoing and traffic.message.type == msgtype.HEARTBEAT:
            self._unanswered_pings.discard(traffic.message.get(tag.TEST_REQ_ID))

    def _on_progress(self, name: str, progress: Progress) -> dict[int, int]:
        moved = {}
        if progress.numbers:
            self._on_journal_failure(progress.journal_failure)
            self._reader.numbers[self.links[name].config.identity] = progress.numbers
        if self.journal_failure:
            moved = {each[0]: self._reader.hold(each) for each in progress.written}
            self.ledger.catch_up()
        elif len(progress.written) < BURST_ROWS:
            self.ledger.catch_up(progress.row, progress.written)
        else:
            with collector.spared():
                self.ledger.catch_up(progress.row, progress.written)
        for raw in progress.market_data:
            self.ledger.publish(Traffic(name, False, parse(raw), raw, datetime.now(UTC)))
        if progress.state == LinkState.RECOVERING and self.links[name] is self.feed_link:
            self._feed.lose("messages were missed")
        return moved

    async def _on_end(self, name: str, ended: Ended) -> None:
        link = self.links[name]
        for listener in self.end_listeners:
            listener(name, ended)
        if link is self.feed_link:
            self._feed.lose("the link is down")
        self.on_link_lost(name)
        with contextlib.suppress(JournalError):
            self._reader.hold_what_others_wrote()
            if all(each.state is LinkState.OFFLINE for each in self.links.values()):
                self._write_back()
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
