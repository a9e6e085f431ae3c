"""The work of `fixdesk send`."""

import asyncio
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from fixdesk.cli.faults import require_practice
from fixdesk.cli.output import print_json, reader_may_be_gone, report_failure, say, warn
from fixdesk.cli.progress import progress
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.send_halt import OutsideHalt
from fixdesk.cli.statement import print_statement
from fixdesk.cli.waiting import describe_reading, describe_wait
from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.halt import labels
from fixdesk.desk.passwords import find_passwords
from fixdesk.desk.script import (
    HALT,
    Line,
    Script,
    halt_in,
    halts_at_once,
    may_add_risk,
    read_script,
)
from fixdesk.desk.unattended import Unattended
from fixdesk.errors import FixdeskError, InputError, Interrupted, LinkError, NoAnswerError
from fixdesk.fix.masking import Secret
from fixdesk.lines.commands import ORDERS, DefineInstrument, Resolve, SessionAction, SetSequence
from fixdesk.orders.statement import Statement
from fixdesk.profile.load import Profile, load_profile
from fixdesk.text import decode_saved, printable
from fixdesk.tomlfile import read_text

MAX_SCRIPT_BYTES = 16 * 1024 * 1024


class Sending:
    def __init__(self, timeout: float | None, faults: Sequence[str], *, as_json: bool) -> None:
        self._timeout, self._faults, self._as_json = timeout or DEFAULT_TIMEOUT, faults, as_json
        self._desk: Desk | None = None
        self._doing = "opening the desk"
        self._statement = Statement()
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
    ) -> int:
        """Returns the exit code."""
        failure, text = None, "\n".join(typed)
        self._halt = halt_in(text, "line ")
        try:
            require_practice(self._faults, practice)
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
        return self._conclude(failure)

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
        text = _script_text(script) if script else ""
        self._halt = self._halt or halt_in(text, f"{script}:")
        lines = read_script(typed, "line ", profile) + read_script(text, f"{script}:", profile)
        if script and not lines:
            warn(f"{script} holds no order line.")
        if profile.live and not (confirmed or _only_halts(lines)):
            raise InputError(
                f"{profile.name} is live: these orders are real. Add --yes to send them."
            )
        return lines

    def _run(self, profile: Profile, lines: list[Line]) -> None:
        outside = self._outside
        if halts_at_once(lines):
            outside.record()
        if self._halt and (answer := outside.at_the_open_desk(self._timeout)):
            self._say(answer)
            if not _only_halts(lines):
                raise InputError(
                    f"only the halt was run, as profile {profile.name} is already in use by "
                    "another fixdesk."
                )
            return
        for warning in profile.warnings():
            warn(warning)
        try:
            passwords = find_passwords(profile, self._timeout, warn)
            with progress(self._describe):
                run_interruptibly(self._send(profile, passwords, lines))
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
            warn(f"this run did not log on: {error}")

    def _halt_without_a_desk(self, why: InputError) -> str:
        return self._outside.at_the_open_desk(self._timeout) or self._outside.with_no_desk(why)

    def _describe(self) -> str:
        return (self._desk and describe_wait(self._desk.link)) or self._doing

    def _hear(self, rows_read: int, rows: int) -> None:
        self._doing = describe_reading(rows_read, rows)

    def _say(self, answer: str) -> None:
        with reader_may_be_gone():
            say(answer, aside=self._as_json)

    async def _send(
        self, profile: Profile, passwords: Mapping[str, Secret], lines: list[Line]
    ) -> None:
        failure: FixdeskError | None = None
        async with open_desk(
            profile, passwords, timeout=self._timeout, faults=self._faults, on_reading=self._hear
        ) as desk:
            self._desk, unattended, script = desk, Unattended(desk, warn), Script(desk, lines)
            try:
                await self._run_lines(unattended, script, lines)
            except FixdeskError as error:
                failure = error
            except asyncio.CancelledError:
                halted = "Trading is halted. " if desk.blotter.halted else ""
                failure = Interrupted()
                failure = failure.reworded(f"{failure} {halted}{script.account()}".rstrip())
            self._doing = "logging out"
            try:
                await unattended.finish()
            except asyncio.CancelledError:
                failure = failure or Interrupted()
        _tell_the_rest(desk, failure)
        self._statement = unattended.statement()
        if failure:
            raise failure
        if self._halt and desk.blotter.halted and (left := desk.blotter.open_orders()):
            raise NoAnswerError(f"halted, but not canceled: {labels(left)}.")

    async def _run_lines(self, unattended: Unattended, script: Script, lines: list[Line]) -> None:
        numbers = {id(line): number for number, line in enumerate(lines, 1)}

        async def prepare(line: Line) -> None:
            self._doing = f"line {numbers[id(line)]} of {len(lines)}: {line.shown.strip()}"
            await self._log_on_for(line, unattended)

        async def step(line: Line) -> None:
            try:
                self._say(await unattended.run(line))
            except LinkError as error:
                if not (why := self._no_logon):
                    raise
                error.findings = why.findings
                raise error.reworded(f"{error} No logon: {why}") from None
            if self._no_logon and _only_halts(lines):
                warn(f"the venue was not asked for other orders: {self._no_logon}")

        await script.run(step, prepare)
        is_paperwork = all(isinstance(line.command, DefineInstrument | Resolve) for line in lines)
        if self._must_log_on and not (lines and is_paperwork):
            await unattended.log_on()

    async def _log_on_for(self, line: Line, unattended: Unattended) -> None:
        """A halt holds with no logon too."""
        if _is_the_main_logon(line):
            self._must_log_on, self._no_logon = False, None
        elif self._must_log_on and not _comes_before_logon(line):
            if may_add_risk(line.command) and not unattended.desk.blotter.halted:
                unattended.desk.connection.require_journal()
            self._must_log_on = False
            try:
                await unattended.log_on()
            except FixdeskError as error:
                self._no_logon = error
        if self._no_logon and line.command != HALT and not _comes_before_logon(line):
            raise self._no_logon

    def _conclude(self, failure: FixdeskError | None) -> int:
        statement = self._statement
        if not self._as_json:
            with reader_may_be_gone():
                if statement.orders:
                    say("")
                print_statement(statement, with_fills=False)
        document = self._outside.document or statement.as_json()
        if self._outside.is_recorded and not self._desk:
            document["halted"] = True
        if failure:
            return report_failure(failure, as_json=self._as_json, document=document)
        if self._as_json:
            print_json(document)
        return 0


def _only_halts(lines: list[Line]) -> bool:
    return bool(lines) and all(line.command == HALT for line in lines)


def _script_text(script: str) -> str:
    if script != "-":
        return read_text(Path(script), MAX_SCRIPT_BYTES)
    content = sys.stdin.buffer.read(MAX_SCRIPT_BYTES + 1)
    if len(content) > MAX_SCRIPT_BYTES:
        raise InputError("standard input is larger than the limit of 16 MiB.")
    return decode_saved(content)


def _tell_the_rest(desk: Desk, failure: FixdeskError | None) -> None:
    """What is about no order and is no finding: a Logout's reason, news, a stray reject."""
    for activity in desk.blotter.activities:
        is_news = activity.origin.row >= desk.first_row and activity.order is None
        detail = activity.detail.removeprefix("Offline: ")
        told = activity.what == "warning" or detail in str(failure or "")
        if is_news and not told:
            with reader_may_be_gone():
                say(printable(f"{activity.what}: {activity.detail}"), aside=True)


def _is_the_main_logon(line: Line) -> bool:
    if not isinstance(line.command, SessionAction):
        return False
    return line.command.action.startswith("logon") and line.command.session in ("", ORDERS)


def _comes_before_logon(line: Line) -> bool:
    """These need no venue, and a wrong sequence number must be mended before the Logon."""
    if isinstance(line.command, SetSequence):
        return line.command != SetSequence()
    return isinstance(line.command, DefineInstrument | Resolve)
