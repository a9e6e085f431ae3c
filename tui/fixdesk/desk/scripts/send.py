"""A script from Logon to Logout, whose `halt` is carried out whatever else fails."""

import asyncio
import contextlib
import sys
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.halt import labels
from fixdesk.desk.lines.cancel_scope import mass_cancel_warnings
from fixdesk.desk.passwords import find_passwords
from fixdesk.desk.remote_halt import ask_for_a_halt
from fixdesk.desk.scripts.burst import Burst
from fixdesk.desk.scripts.progress import Progress
from fixdesk.desk.scripts.script import (
    HALT,
    Line,
    Script,
    Source,
    Unattended,
    halt_in,
    halts_at_once,
    may_add_risk,
    read_file,
    read_script,
)
from fixdesk.desk.statement import statement_from_journal
from fixdesk.desk.storage import location
from fixdesk.engine.sidecar_files import SidecarFiles
from fixdesk.errors import (
    FixdeskError,
    InputError,
    Interrupted,
    LinkError,
    NoAnswerError,
    RefusedError,
)
from fixdesk.fix.masking import Secret
from fixdesk.fix.message import Message
from fixdesk.lines.commands import (
    ORDERS,
    Cancel,
    CancelAll,
    CancelSeveral,
    Flatten,
    Paperwork,
    SessionAction,
    SetSequence,
    Unlink,
)
from fixdesk.orders.statement import Statement
from fixdesk.profile.load import folder_of, load_profile
from fixdesk.profile.profile import Profile
from fixdesk.profile.warnings import warnings_about
from fixdesk.text import printable
from fixdesk.tomlfile import decode_file, read_text

MAX_SCRIPT_BYTES = 16 * 1024 * 1024


class Listener(NamedTuple):
    """Hears each line's answer, the venue's news, warnings, and a basket before it is sent."""

    answer: Callable[[str], None]
    news: Callable[[str], None]
    warn: Callable[[str], None]
    basket: Callable[[list[Line]], None]


class Sending:
    """`run_loop` runs a coroutine, which it cancels when the user interrupts."""

    def __init__(
        self,
        timeout: float | None,
        faults: Sequence[str],
        listener: Listener,
        run_loop: Callable[[Coroutine[Any, Any, None]], None],
        burst: Burst | None = None,
    ) -> None:
        self._burst = burst
        self.progress = Progress()
        self.statement = Statement()
        self._timeout, self._faults = timeout or DEFAULT_TIMEOUT, faults
        self._say, self._news, self._warn, self._show_basket = listener
        self._run_loop = run_loop
        self._desk: Desk | None = None
        self._replies: list[Message] = []
        self._halt: Line | None = None
        self._outside = OutsideHalt([], None)
        self._must_log_on = True
        self._no_logon: FixdeskError | None = None

    def run(
        self,
        reference: str,
        typed: Sequence[str],
        script: str | None,
        *,
        practice: bool,
        confirmed: bool,
    ) -> FixdeskError | None:
        """`script` is a path, or "-" for standard input. Returns the failure, if any."""
        failure, text = None, "\n".join(typed)
        self._halt = halt_in(text, "line ")
        try:
            profile = self._load(reference, practice)
            try:
                lines = self._read(profile, text, script, confirmed=confirmed)
            except InputError as error:
                if not self._halt or practice:
                    raise
                lines, failure = [self._halt], error.reworded(f"only the halt was run: {error}")
            self._run(profile, lines)
        except FixdeskError as error:
            failure = error.reworded(f"{error} Besides, {failure}") if failure else error
        except KeyboardInterrupt:
            failure = Interrupted()
        return failure

    def as_json(self) -> dict[str, Any]:
        document = self._outside.document or self.statement.as_json()
        if self._outside.is_recorded and not self._desk:
            document["halted"] = True
        hidden = self._desk.profile.credentials().hidden_in if self._desk else list
        document["messages"] = [
            {"type": each.type, "fields": hidden(each.fields), "problems": each.problems}
            for each in self._replies
        ]
        return document | (self._burst.as_json() if self._burst else {})

    def _load(self, reference: str, practice: bool) -> Profile:
        try:
            profile = load_profile(reference, practice=practice)
        except InputError as error:
            if self._halt and not practice:
                self._outside = OutsideHalt.of_unreadable(reference)
            if not self._outside.is_possible:
                raise
            answer = self._halt_without_a_desk(error)
            raise error.reworded(f"{answer}. Nothing else was run: {error}") from None
        self._outside = OutsideHalt.of(profile)
        return profile

    def _read(
        self, profile: Profile, typed: str, script: str | None, *, confirmed: bool
    ) -> list[Line]:
        if halt_in(typed.partition("\n")[0], ""):
            self._outside.record()  # Standard input may take any time to end.
        text = script_text(script)
        self._halt = self._halt or halt_in(text, f"{script}:")
        lines = read_lines(profile, typed, script, text, self._warn)
        if basket := [line for line in lines if line.source is Source.BASKET]:
            self._show_basket(basket)
        if self._burst:
            lines = self._burst.plan(profile, lines)
        if profile.live and not (confirmed or _only_halts(lines)):
            wider = dict.fromkeys(
                y for x in lines for y in mass_cancel_warnings(profile, x.command)
            )
            raise InputError(
                f"{profile.name} is live: these orders are real. Add --yes to send them."
                + "".join(f" Note that {each}." for each in wider)
            )
        return lines

    def _run(self, profile: Profile, lines: list[Line]) -> None:
        outside = self._outside
        if halts_at_once(lines):
            outside.record()
        if self._halt and (answer := outside.at_the_open_desk(self._timeout, self.progress)):
            self._say(answer)
            if not _only_halts(lines):
                raise InputError(
                    f"only the halt was run, as profile {profile.name} is already in use by "
                    "another fixdesk."
                )
            return
        for warning in warnings_about(profile):
            self._warn(warning)
        try:
            passwords = find_passwords(profile, self._timeout, self._warn)
            self.progress.doing = "opening the desk"
            self._run_loop(self._send(profile, passwords, lines))
        except KeyboardInterrupt:
            if self._halt and not self._desk:
                outside.record()
            raise
        except InputError as error:
            if self._desk or not (self._halt and outside.is_possible):
                raise
            self._say(self._halt_without_a_desk(error))
            if not _only_halts(lines):
                raise error.reworded(f"only the halt was run: {error}") from None
            self._warn(f"this run did not log on: {error}")

    def _halt_without_a_desk(self, why: InputError) -> str:
        return self._outside.at_the_open_desk(
            self._timeout, self.progress
        ) or self._outside.with_no_desk(why)

    async def _send(
        self, profile: Profile, passwords: Mapping[str, Secret], lines: list[Line]
    ) -> None:
        failure: FixdeskError | None = None
        async with open_desk(
            profile,
            passwords,
            timeout=self._timeout,
            faults=self._faults,
            on_reading=self.progress.on_reading,
        ) as desk:
            self._desk, unattended, script = desk, Unattended(desk, self._warn), Script(desk, lines)
            self.progress.link = desk.link
            desk.replies.collect_in(self._replies)
            try:
                await self._run_lines(unattended, script, lines)
            except FixdeskError as error:
                failure = error
            except asyncio.CancelledError:
                halted = "Trading is halted. " if desk.blotter.halted else ""
                failure = Interrupted()
                failure = failure.reworded(f"{failure} {halted}{script.account()}".rstrip())
            self.progress.doing = "logging out"
            try:
                await unattended.finish()
            except asyncio.CancelledError:
                failure = failure or Interrupted()
        desk.store.replay.end_sessions()
        for text in _news(desk, failure):
            self._news(text)
        self.statement = unattended.statement()
        self.statement.findings += desk.blotter.local_lists.left_unprotected()
        if failure:
            raise failure
        if self._halt and desk.blotter.halted and (left := desk.blotter.open_orders()):
            raise NoAnswerError(f"halted, but not canceled: {labels(left)}.")
        if rejected := desk.blotter.local_lists.exits_rejected_from(desk.first_row):
            raise RefusedError(f"the venue refused an exit of a local list: {labels(rejected)}.")

    async def _run_lines(self, unattended: Unattended, script: Script, lines: list[Line]) -> None:
        numbers = {id(line): number for number, line in enumerate(lines, 1)}

        list_manager, burst = unattended.desk.list_manager, self._burst
        list_manager.stands_back = True

        async def prepare(line: Line) -> None:
            # A script that opens by canceling must not first send the exits that have fallen due.
            if list_manager.stands_back and not isinstance(
                line.command, Cancel | CancelSeveral | CancelAll | Flatten | Unlink
            ):
                list_manager.resume()
            self.progress.doing = f"line {numbers[id(line)]} of {len(lines)}: {line.shown.strip()}"
            await self._log_on_for(line, unattended)

        async def step(line: Line) -> None:
            try:
                if not burst:
                    self._say(await unattended.run(line))
                elif answer := await burst.step(unattended, line):
                    self._say(answer)
            except LinkError as error:
                if not (why := self._no_logon):
                    raise
                error.findings = why.findings
                raise error.reworded(f"{error} No logon: {why}") from None
            if self._no_logon and _only_halts(lines):
                self._warn(f"the venue was not asked for other orders: {self._no_logon}")

        async with (
            burst.measuring(unattended.desk, self._say) if burst else contextlib.nullcontext()
        ):
            await script.run(step, prepare)
        is_paperwork = all(isinstance(line.command, Paperwork) for line in lines)
        if self._must_log_on and not (lines and is_paperwork):
            await unattended.log_on()

    async def _log_on_for(self, line: Line, unattended: Unattended) -> None:
        """A halt holds with no logon too."""
        if _is_the_main_logon(line):
            self._must_log_on, self._no_logon = False, None
        elif self._must_log_on and not _comes_before_logon(line):
            if may_add_risk(line.command) and not unattended.desk.blotter.halted:
                unattended.desk.require_journal()
            self._must_log_on = False
            try:
                await unattended.log_on()
            except FixdeskError as error:
                self._no_logon = error
        if self._no_logon and line.command != HALT and not _comes_before_logon(line):
            raise self._no_logon


class OutsideHalt:
    """The part of a `halt` that needs no desk of its own.

    `document` is the JSON of the orders, as far as they could be learned.
    """

    def __init__(self, journals: list[Path], profile: Profile | None) -> None:
        self.is_recorded = False
        self.document: dict[str, Any] | None = None
        self._journals, self._profile = journals, profile

    @classmethod
    def of(cls, profile: Profile) -> "OutsideHalt":
        """Each practice run has a market and a journal of its own, so there is nothing to halt."""
        return cls([] if profile.practice else [location.journal_of(profile)], profile)

    @classmethod
    def of_unreadable(cls, reference: str) -> "OutsideHalt":
        """Nothing says which of the profile's journals is meant, so it halts them all."""
        folder = folder_of(reference)
        return cls(sorted(folder.rglob(location.JOURNAL)) if folder else [], None)

    @property
    def is_possible(self) -> bool:
        return bool(self._journals)

    def record(self) -> None:
        for journal in self._journals:
            with contextlib.suppress(OSError):
                SidecarFiles(journal).halt()
                self.is_recorded = True

    def at_the_open_desk(self, seconds: float, progress: Progress) -> str | None:
        """Its answer, or None if there is no such desk. Raises if an order may still work."""
        journal = next((each for each in self._journals if location.is_in_use(each.parent)), None)
        if not journal:
            return None
        self.record()
        progress.doing = "halted, and waiting for the open desk's cancels"
        try:
            reply = ask_for_a_halt(journal, seconds)
        except OSError:
            silence = NoAnswerError("the desk that has this profile open did not answer.")
            raise self._worded(silence, self._left()) from None
        finally:
            progress.doing = ""
        if not reply:
            return None
        self.document = reply.document
        if reply.error:
            raise reply.error
        return reply.text

    def with_no_desk(self, why: FixdeskError) -> str:
        """`why` no desk could be opened. Raises if an order may still work."""
        self.record()
        left = self._left()
        if left != "" or not self.is_recorded:
            raise self._worded(LinkError(str(why)) if left else why, left)
        return 'halted until "unhalt": no order is open'

    def _left(self) -> str | None:
        """The open orders, or None if the journal cannot be read."""
        if self._profile:
            with contextlib.suppress(FixdeskError):
                statement = statement_from_journal(self._profile, every_day=False)
                self.document = statement.as_json()
                return labels([order for order in statement.orders if order.is_open])
        return None

    def _worded(self, why: FixdeskError, left: str | None) -> FixdeskError:
        state = "halted, but" if self.is_recorded else "NOT halted: no file could be written, and"
        still = f" Orders may still be working{f': {left}' if left else ''}."
        return why.reworded(f"{state} {why}{'' if left == '' else still}")


def _only_halts(lines: list[Line]) -> bool:
    return bool(lines) and all(line.command == HALT for line in lines)


def read_lines(
    profile: Profile, typed: str, script: str | None, text: str, warn: Callable[[str], None]
) -> list[Line]:
    """Those that were typed, and then those of the `text` of a file."""
    lines = read_script(typed, "line ", profile)
    lines += read_file(text, script, profile) if script else []
    if script and not lines:
        warn(f"{script} holds no order line.")
    return lines


def script_text(script: str | None) -> str:
    if not script:
        return ""
    if script.lower().endswith((".xlsx", ".xls", ".ods", ".numbers")):
        raise InputError(f"{script}: this is a workbook. Save its sheet as CSV, and send that.")
    if script != "-":
        return read_text(Path(script), MAX_SCRIPT_BYTES)
    content = sys.stdin.buffer.read(MAX_SCRIPT_BYTES + 1)
    if len(content) > MAX_SCRIPT_BYTES:
        raise InputError("standard input is larger than the limit of 16 MiB.")
    return decode_file(content, "standard input")


def _news(desk: Desk, failure: FixdeskError | None) -> Iterator[str]:
    """What is about no order and is no finding: a Logout's reason, news, a stray reject."""
    for activity in desk.blotter.activities:
        is_news = activity.origin.row >= desk.first_row and activity.order is None
        detail = activity.detail.removeprefix("Offline: ")
        told = activity.what == "warning" or detail in str(failure or "")
        if is_news and not (told or activity.detail in desk.replies.told):
            yield printable(f"{activity.what}: {activity.detail}")


def _is_the_main_logon(line: Line) -> bool:
    if not isinstance(line.command, SessionAction):
        return False
    return line.command.action.startswith("logon") and line.command.session in ("", ORDERS)


def _comes_before_logon(line: Line) -> bool:
    """These need no venue, and a wrong sequence number must be mended before the Logon."""
    if isinstance(line.command, SetSequence):
        return line.command != SetSequence()
    return isinstance(line.command, Paperwork)
