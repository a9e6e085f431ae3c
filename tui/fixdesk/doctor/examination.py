"""One connection and at most one Logon, through the desk's own link and journal."""

import asyncio
import contextlib
from collections.abc import Hashable, Mapping

from fixdesk.desk.sessions import Sessions
from fixdesk.desk.signal import Listener, Listeners, Signal
from fixdesk.desk.storage import location
from fixdesk.desk.storage.store import Store
from fixdesk.doctor.report import Report, Topic, topic_of
from fixdesk.engine.probe import check_without_logon, speaks_tls
from fixdesk.engine.protocol import Finished, LinkState, SessionConfig
from fixdesk.errors import Finding, LinkError, NoAnswerError, StoppedError
from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import Traffic
from fixdesk.fix.values import TOLERATED_SKEW
from fixdesk.lines.commands import ORDERS
from fixdesk.profile.profile import Profile
from fixdesk.profile.warnings import warnings_about
from fixdesk.session.clocks import venue_skew
from fixdesk.session.diagnosis import Diagnosis, comments_in_comp_ids, wrong_session
from fixdesk.session.faults import Fault
from fixdesk.session.reasons import refuses_logon
from fixdesk.text import counted

PING_SECONDS = 1.5


async def examine(
    profile: Profile, passwords: Mapping[str, Secret], session: str, seconds: float, *, log_on: bool
) -> Report:
    async with contextlib.AsyncExitStack() as cleanup:
        journal, lock = location.claim(profile)
        cleanup.callback(lock.release)
        signal, listeners = Signal(), Listeners()
        store = Store(profile, journal, signal, listeners)
        cleanup.callback(store.close)
        sessions = Sessions(profile, passwords, store, signal, listeners, reconnects=False)
        cleanup.push_async_callback(sessions.log_out)
        examination = _Examination(
            sessions, store, signal, listeners, profile.dictionary, session, seconds
        )
        examination.check_profile(profile)
        await examination.check_venue(log_on=log_on)
        examination.report.hide(profile.credentials())
        return examination.report


class _Examination:
    def __init__(
        self,
        sessions: Sessions,
        store: Store,
        signal: Signal,
        listeners: Listeners,
        dictionary: Dictionary,
        session: str,
        seconds: float,
    ) -> None:
        self._sessions, self._replay, self._seconds = sessions, store.replay, seconds
        self._signal, self._listeners = signal, listeners
        self._link = sessions.link_of(session)
        self._venue = self._config.venue
        self._diagnosis = Diagnosis(self._venue, dictionary, self._note)
        self._found: dict[Hashable, Finding] = {}
        self._was_answered = self._was_sent_off = False
        self.report = Report()

    @property
    def _config(self) -> SessionConfig:
        """It names the gateway in use."""
        return self._link.config

    def check_profile(self, profile: Profile) -> None:
        self.report.seen[Topic.PROFILE] = f"{profile.name}, {profile.venue.title}"
        if self._config.name == ORDERS:
            warnings = warnings_about(profile)
            self.report.add(Finding("profile", each) for each in warnings)
        self.report.add(comments_in_comp_ids(self._venue.peer))

    async def check_venue(self, *, log_on: bool) -> None:
        link, report = self._link, self.report
        if closed := link.timetable.why_closed():
            report.add([closed])
            return
        report.seen[Topic.HOURS] = link.timetable.outlook() or "no schedule"
        wait = link.seconds_until_logon_allowed()
        if log_on and wait <= self._seconds:
            await self._converse()
            return
        await self._knock()
        if log_on:
            report.ok = False
            report.add([Fault.TOO_SOON(interval=self._config.min_logon_interval, wait=wait)])

    async def _knock(self) -> None:
        """At every gateway, since a backup that is down shows only when it is needed."""
        reached = []
        for config in map(self._config.at, self._config.gateways):
            try:
                encryption = await asyncio.to_thread(check_without_logon, config, self._seconds)
                reached.append((config, encryption))
            except Finished as failure:
                self.report.add(failure.ended.findings)
        self.report.ok = bool(reached)
        self._note_the_way(*(reached[0] if reached else (self._config, "")))

    async def _converse(self) -> None:
        link, report = self._link, self.report
        self._diagnosis.numbering[self._venue].expected = link.next_in
        self._listeners.subscribe(Listener(self._hear))
        first_row = self._replay.row + 1
        failure = await self._log_on()
        encryption = link.encryption
        report.ok = link.state is LinkState.LOGGED_ON
        await link.stop()
        if link.last_end and link.last_end.findings:
            report.ok, failure = False, link.last_end.findings
        elif self._is_silence(failure) and await asyncio.to_thread(speaks_tls, self._config):
            failure = (Fault.TLS_EXPECTED(**self._config.facts),)
        report.add([*link.passed_over, *failure])
        self._diagnosis.finish()
        # The engine has said why the session failed, and could see more than its messages.
        told = {Fault.UNANSWERED.code, Fault.LOGOUT.code, *(each.code for each in failure)}
        if not self._diagnosis.logons:
            # Each refusal uses up a number, and only a session that is up can close a gap.
            told.add(Fault.OPEN_GAP.code)
        report.add(each for each in self._found.values() if each.code not in told)
        self._note_the_way(self._config, encryption)
        self._note_the_reply()
        self._add_alerts(first_row)

    def _hear(self, traffic: Traffic) -> None:
        message, venue = traffic.message, self._venue
        if traffic.session != self._config.name or message.problems:
            return
        if traffic.outgoing:
            if message.flag(tag.RESET_SEQ_NUM_FLAG):
                self._diagnosis.numbering[venue].expected = 0
            self._diagnosis.take(venue.peer, message, traffic.row)
            return
        self._was_answered = True
        self._was_sent_off |= refuses_logon(message)
        for found in filter(
            None, [*wrong_session(venue, message), venue_skew(message, traffic.at)]
        ):
            self._note(found, like=found.message)
        if not traffic.problem:
            self._diagnosis.take(venue, message, traffic.row, traffic.at)

    def _note(self, finding: Finding, /, *_rows: int, like: Hashable = "") -> None:
        self._found.setdefault((finding.code, like), finding)

    async def _log_on(self) -> tuple[Finding, ...]:
        link, name = self._link, self._config.name
        try:
            await self._sessions.log_on(self._seconds, session=name)
        except (LinkError, NoAnswerError) as error:
            return error.findings
        # Whatever the venue has to say after its Logon comes before the answer to this.
        with contextlib.suppress(StoppedError, NoAnswerError):
            await self._sessions.ping(min(self._seconds, PING_SECONDS), name)
        await self._signal.until(lambda: link.state is not LinkState.RECOVERING, self._seconds)
        if link.state is LinkState.RECOVERING:
            return (Fault.NOT_RESENT(missing=link.next_in),)
        return ()

    def _is_silence(self, failure: tuple[Finding, ...]) -> bool:
        """Some TLS servers take a Logon in clear for the start of a record, and wait."""
        silent = Fault.SILENT(seconds=self._seconds, **self._config.facts)
        return silent in failure and not self._config.tls

    def _note_the_way(self, config: SessionConfig, encryption: str) -> None:
        way = f" via {config.proxy}" if config.proxy else ""
        clear_or_not = encryption or ("verified" if config.tls else "off: clear text")
        steps = {
            Topic.NAME: "left to the proxy" if config.proxy else config.address.host,
            Topic.TCP: f"{config.address}{way}",
            Topic.TLS: clear_or_not,
        }
        failed = {topic_of(each) for each in self.report.findings}
        for topic, seen in steps.items():
            if topic in failed and not self.report.ok:
                return
            self.report.seen[topic] = seen

    def _note_the_reply(self) -> None:
        config, link, seen = self._config, self._link, self.report.seen
        if self._was_answered:
            seen[Topic.CLOCK] = f"within {TOLERATED_SKEW.seconds} s of the venue's"
        self.report.came_up = bool(self._diagnosis.logons)
        self.report.was_refused = self._was_sent_off and not self.report.came_up
        if self._diagnosis.logons:
            seen[Topic.LOGON] = "accepted"
            seen[Topic.COMP_IDS] = f"{config.sender} to {config.target}"
            seen[Topic.VERSION] = config.begin_string
            seen[Topic.NUMBERS] = f"next out {link.next_out}, next in {link.next_in}"

    def _add_alerts(self, first_row: int) -> None:
        """Reports that came meanwhile are booked, and the user must hear of them."""
        blotter = self._replay.blotter
        news = (x for x in blotter.activities if x.origin.row >= first_row and x.what != "in doubt")
        if touched := len({each.order for each in news if each.order}):
            self.report.add([Fault.REPORTS_BOOKED(orders=counted(touched, "order"))])
        told = {each.code for each in self.report.findings}
        self.report.add(
            Finding(each.code, each.message)
            for each in blotter.findings()
            if each.alert and each.origin and each.origin.row >= first_row
            if each.code not in told
        )
