"""A profile's FIX sessions: logging on and out, and staying in step with the venue."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from fixdesk.desk.passwords import logon_secrets, proxy_of, sessions_of, signing_of
from fixdesk.desk.signal import Listener, Listeners, Signal
from fixdesk.desk.storage.replay import resets_at_logon
from fixdesk.desk.storage.store import Store
from fixdesk.engine.clock import Timetable
from fixdesk.engine.journal import JournalError
from fixdesk.engine.protocol import Cause, Ended, Gateway, LinkState, Progress, SessionConfig
from fixdesk.engine.supervisor import Link
from fixdesk.errors import FixdeskError, InputError, LinkError, NoAnswerError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import Traffic, parse
from fixdesk.lines.commands import DROP_COPY, MARKET_DATA, ORDERS, SECOND, SessionAction
from fixdesk.profile.profile import Profile
from fixdesk.profile.settings import SessionSettings
from fixdesk.session.diagnosis import comments_in_comp_ids
from fixdesk.session.faults import Fault
from fixdesk.venue.encode.terms import unsupported
from fixdesk.venue.model import Venue

ENGINE_START_SECONDS = 4
PING_SERVES_SECONDS = 0.1
_TITLES = {MARKET_DATA: "Market data: ", SECOND: "Second sender: ", DROP_COPY: "Drop copy: "}
_TABLES = {ORDERS: "session", MARKET_DATA: "market_data.session"}


class Sessions:
    def __init__(
        self,
        profile: Profile,
        passwords: Mapping[str, Secret],
        store: Store,
        signal: Signal,
        listeners: Listeners,
        *,
        give_way: Callable[[], Awaitable[None]] | None = None,
        reconnects: bool = True,
    ) -> None:
        self._profile, self._passwords, self._store = profile, passwords, store
        self._signal, self._listeners = signal, listeners
        self._provoked_at = 0.0
        self._pings = itertools.count(1)
        self._unanswered_pings: set[str] = set()
        self.links: dict[str, Link] = {}
        for name, session in sessions_of(profile).items():
            config = session_config(profile, name, session, store.journal.path, passwords.get(name))
            self.links[name] = Link(
                config,
                store.journal,
                partial(self._on_progress, name),
                partial(self._on_end, name),
                self._signal.fire,
                timetable_of(profile, session),
                give_way=give_way,
                reconnects=reconnects,
            )
        listeners.subscribe(Listener(on_message=self._watch_for_pongs))

    def link_of(self, session: str) -> Link:
        if link := self.links.get(session or ORDERS):
            return link
        raise no_such_session(session)

    def start(self, *, reset: bool = False) -> None:
        further = self._profile.settings.sessions.by_name()
        for name, link in self.links.items():
            if not (name in further and further[name].on_request):
                link.start(reset=reset)

    async def adjust(
        self,
        session: str,
        heartbeat: int | None,
        sender_sub: str | None,
        tags: Mapping[int, str] | None = None,
        *,
        keeps_numbers: bool = False,
    ) -> None:
        """For the next Logon. With no values, a session that is off returns to its profile."""
        link, given = self.link_of(session), {"heartbeat": heartbeat, "sender_sub": sender_sub}
        changes = {key: value for key, value in given.items() if value is not None}
        changes |= {"reset_on_logon": False} if keeps_numbers else {}
        if link.is_trying and not (changes or tags):
            return
        name = link.config.name
        settings = sessions_of(self._profile)[name].model_copy(update=changes)
        password = self._passwords.get(name)
        config = session_config(self._profile, name, settings, link.config.journal, password)
        config = replace(config, logon=tuple({**dict(config.logon), **(tags or {})}.items()))
        if config != link.config:
            await link.stop()
            link.config = config

    async def log_on(self, seconds: float, *, reset: bool = False, session: str = "") -> None:
        """With no `session`, all start that are not on request, and the orders' is waited for."""
        link = self.link_of(session)
        if self._store.failure and self._store.can_write_again():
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
        each_failure = link.config.min_logon_interval + ENGINE_START_SECONDS + 2 * seconds
        to_connect += each_failure * (len(link.config.gateways) - 1)
        (link.start if session else self.start)(reset=reset)

        def has_failed() -> bool:
            return bool(link.last_end) or not link.is_trying

        has_connected = await self._signal.until(
            lambda: link.is_committed or has_failed(), to_connect
        )
        facts = {"seconds": seconds, **link.config.facts}
        if not has_connected:
            raise LinkError.because(Fault.CONNECTION_TIMEOUT(**facts))
        await self._signal.until(lambda: link.state is LinkState.LOGGED_ON or has_failed(), seconds)
        # A link that has just closed may still be finding out why.
        await self._signal.until(lambda: link.state is not LinkState.OFFLINE or has_failed())
        if link.state is LinkState.LOGGED_ON:
            return
        if link.last_end and link.last_end.findings:
            raise LinkError.because(*link.last_end.findings)
        if has_failed():
            raise LinkError("logon was called off.")
        if link.state is LinkState.RECOVERING:
            raise NoAnswerError.because(Fault.NOT_RESENT(missing=link.next_in))
        raise NoAnswerError.because(
            *link.passed_over, Fault.SILENT(**facts), *comments_in_comp_ids(link.config.venue.peer)
        )

    async def log_on_as(self, number: int, seconds: float, session: str = "") -> None:
        """With this MsgSeqNum. Unless the venue takes it, the old one is put back."""
        link = self.link_of(session)
        await link.stop()
        before = link.next_out
        await self.renumber(number, None, session)
        try:
            await self.log_on(seconds, session=session)
        finally:
            if not link.is_up:
                await link.stop()
                await self.renumber(before, None, session)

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

        await self._signal.until(lambda: is_back() or not link.is_up, seconds)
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

        if not await self._signal.until(lambda: not behind(), seconds):
            text = (
                f"The venue did not resend message {behind()[0].next_in}, so a report may be "
                "missing. Check orders and positions with the venue."
            )
            await self._store.note_anyway("remark", text=text, code="sequence-gap", alert=True)

    async def renumber(
        self, next_out: int | None, next_in: int | None, session: str = ORDERS
    ) -> None:
        link = self.link_of(session)
        if next_in and next_in > link.next_in and link.config.name in self._store.replay.continuity:
            await self._store.note_anyway("skipped", session=link.config.name)
        if link.is_up:
            await link.renumber(next_out, next_in)
            return
        was_trying = link.is_trying
        await link.stop()
        record = self._store.journal.session(link.config.identity)
        record.next_out, record.next_in = next_out or record.next_out, next_in or record.next_in
        await self._store.save_numbers(link.config.identity, record)
        link.read_numbers()
        if was_trying:
            link.start()

    async def _return_to_the_journal(self) -> None:
        """An engine that has stopped writing never starts again, so each is replaced."""
        were_trying = [link for link in self.links.values() if link.is_trying]
        await self.log_out()
        self._store.catch_up(engines_run=False)
        for link in were_trying:
            link.start()

    def _watch_for_pongs(self, traffic: Traffic) -> None:
        if not traffic.outgoing and traffic.message.type == msgtype.HEARTBEAT:
            self._unanswered_pings.discard(traffic.message.get(tag.TEST_REQ_ID))

    def _on_progress(self, name: str, progress: Progress) -> dict[int, int]:
        moved = self._store.book(self.links[name].config.identity, progress)
        for raw in progress.market_data:
            self._listeners.message(Traffic(name, False, parse(raw), raw, datetime.now(UTC)))
        if progress.state == LinkState.RECOVERING:
            self._listeners.gap(name)
        return moved

    async def _on_end(self, name: str, ended: Ended) -> None:
        link = self.links[name]
        self._listeners.end(name, ended)
        with contextlib.suppress(JournalError):
            states = {each.state for each in self.links.values()}
            self._store.catch_up(engines_run=states != {LinkState.OFFLINE})
        waiting = self._store.replay.blotter.waiting_requests()
        if any(request.sent.origin.session == name for request in waiting):
            why = f" ({ended.reason})" if ended.reason else ""
            reason = f"the link closed before an answer came{why}"
            await self._store.note_anyway("gave-up", reason=reason, session=name)
        replay = self._store.replay
        if name in replay.continuity and replay.continuity[name].cancels_at_the_end:
            orders = replay.blotter.open_orders()
            if any(order.session == name and not order.may_lack_fills for order in orders):
                await self._store.note_anyway("link-ended", session=name)
        if ended.reason and ended != link.last_end:
            code = ended.findings[-1].code if ended.cause is Cause.CRASHED else ""
            text = f"{_TITLES.get(name, '')}Offline: {ended.reason}."
            await self._store.note_anyway("remark", text=text, code=code, alert=bool(code))


def no_such_session(session: str) -> InputError:
    table = "market_data.session" if session == MARKET_DATA else f"sessions.{session}"
    return InputError(f'this profile has no session "{session}". Add a table [{table}] to it.')


def cancel_on_disconnect_fields(venue: Venue, logon: SessionAction) -> dict[int, str]:
    if logon.cancel_on is None:
        return {}
    rule, window = venue.logon.cancel_on_disconnect, round(logon.cancel_after * 1000)
    if rule is None or logon.cancel_on not in rule.values:
        raise unsupported(venue, f'"cancel {logon.cancel_on}" on a Logon')
    if window > rule.longest_window:
        raise InputError(f"{venue.title} waits {rule.longest_window / 1000:g}s at most.")
    fields = {rule.tag: rule.values[logon.cancel_on]}
    return fields | {rule.window_tag: str(window)} if rule.window_tag else fields


def timetable_of(profile: Profile, session: SessionSettings) -> Timetable:
    venue = profile.venue
    return Timetable(session.schedule, venue.day.of if venue.logon.daily_reset else None)


def session_config(
    profile: Profile, name: str, session: SessionSettings, journal: Path, password: Secret | None
) -> SessionConfig:
    rules = profile.venue.logon
    header = profile.header_tags(session, name)
    logon = {tag.USERNAME: session.username, rules.password_tag: password.value if password else ""}
    if rules.sender_sub == "required-on-logon":
        logon[tag.SENDER_SUB_ID] = header.pop(tag.SENDER_SUB_ID, "")
    from_variables = logon_secrets(profile, session)
    logon = {number: value for number, value in logon.items() if value}
    signing = signing_of(profile, name, session)
    if signing and profile.practice:
        logon = dict.fromkeys(signing[0].needed_tags, "PRACTICE") | logon
    logon |= profile.written_logon_tags(session) | from_variables
    if logon.get(tag.RAW_DATA):
        logon[tag.RAW_DATA_LENGTH] = str(len(logon[tag.RAW_DATA].encode()))
    interval = session.min_logon_interval
    status = profile.venue.orders.mass_status
    profile.masker.add(password.value if password else "", *from_variables.values())
    gateways = [
        Gateway(each, session.tls_config(profile.base, each.host)) for each in session.addresses
    ]
    return SessionConfig(
        name=name,
        journal=journal,
        gateways=tuple(gateways),
        address=gateways[0].address,
        tls=gateways[0].tls,
        proxy=proxy_of(profile, session),
        begin_string=profile.venue.protocol.begin_string,
        appl_ver_id=profile.venue.protocol.appl_ver_id,
        sender=session.sender,
        target=session.target,
        heartbeat=session.heartbeat,
        reset=resets_at_logon(profile, session),
        min_logon_interval=rules.min_interval if interval is None else interval,
        header=tuple(pair for pair in header.items() if pair[1]),
        logon=tuple(pair for pair in logon.items() if pair[1]),
        masker=profile.masker,
        durable=profile.live,
        signing=signing,
        refusals=tuple(
            (x, fix) for texts, fix in rules.refusals.items() for x in texts.split(" | ")
        ),
        resends=rules.resends,
        confirms_resets=rules.confirms_resets,
        max_message_mib=profile.venue.protocol.max_message_mib,
        ignores_case=rules.ignores_case,
        next_expected=session.next_expected,
        resend_chunk=rules.resend_chunk if session.resend_chunk is None else session.resend_chunk,
        time_precision=session.time_precision or "ms",
        table=_TABLES.get(name, f"sessions.{name}"),
        types_without_sub_ids=(status.type,) if status and status.refuses_sub_ids else (),
    )
