"""The work of `fixdesk send`."""

import asyncio
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from fixdesk.cli.faults import require_practice
from fixdesk.cli.output import print_json, reader_may_be_gone, report_failure, say, warn
from fixdesk.cli.progress import progress
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.statement import print_statement
from fixdesk.cli.waiting import describe_reading, describe_wait
from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.desk.script import Line, read_script
from fixdesk.desk.unattended import Unattended
from fixdesk.errors import FixdeskError, InputError, Interrupted
from fixdesk.fix.masking import Secret
from fixdesk.text import decode_saved, printable
from fixdesk.tomlfile import read_text
from fixdesk.trading.commands import ORDERS, DefineInstrument, Resolve, SessionAction, SetSequence
from fixdesk.trading.statement import Statement
from fixdesk.venue.profile import Profile, load_profile

MAX_SCRIPT_BYTES = 16 * 1024 * 1024


class Sending:
    def __init__(self, timeout: float | None, faults: Sequence[str], *, as_json: bool) -> None:
        self._timeout, self._faults, self._as_json = timeout or DEFAULT_TIMEOUT, faults, as_json
        self._desk: Desk | None = None
        self._doing = "opening the desk"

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
        try:
            require_practice(self._faults, practice)
            profile = load_profile(reference, practice=practice)
            lines = _read_lines(typed, script, profile)
            if profile.live and not confirmed:
                raise InputError(
                    f"{profile.name} is live: these orders are real. Add --yes to send them."
                )
            for warning in profile.warnings():
                warn(warning)
            passwords = find_passwords(profile)
            with progress(self._describe):
                statement, failure = run_interruptibly(self._send(profile, passwords, lines))
        except FixdeskError as error:
            statement, failure = Statement(), error
        except KeyboardInterrupt:
            statement, failure = Statement(), Interrupted()
        return self._conclude(statement, failure)

    def _describe(self) -> str:
        return (self._desk and describe_wait(self._desk.link)) or self._doing

    def _hear(self, rows_read: int, rows: int) -> None:
        self._doing = describe_reading(rows_read, rows)

    async def _send(
        self, profile: Profile, passwords: Mapping[str, Secret], lines: list[Line]
    ) -> tuple[Statement, FixdeskError | None]:
        failure: FixdeskError | None = None
        async with open_desk(
            profile, passwords, timeout=self._timeout, faults=self._faults, on_reading=self._hear
        ) as desk:
            self._desk, unattended = desk, Unattended(desk, warn)
            try:
                await self._run_lines(unattended, lines)
            except FixdeskError as error:
                failure = error
            except asyncio.CancelledError:
                failure = Interrupted()
            self._doing = "logging out"
            await unattended.finish()
        _tell_the_rest(desk, failure)
        return unattended.statement(), failure

    async def _run_lines(self, unattended: Unattended, lines: list[Line]) -> None:
        must_log_on = True
        for number, line in enumerate(lines, 1):
            self._doing = f"line {number} of {len(lines)}: {line.shown.strip()}"
            if _is_the_main_logon(line):
                must_log_on = False
            elif must_log_on and not _comes_before_logon(line):
                await unattended.log_on()
                must_log_on = False
            answer = await unattended.run(line)
            with reader_may_be_gone():
                say(answer, aside=self._as_json)
        is_paperwork = all(isinstance(line.command, DefineInstrument | Resolve) for line in lines)
        if must_log_on and not (lines and is_paperwork):
            await unattended.log_on()

    def _conclude(self, statement: Statement, failure: FixdeskError | None) -> int:
        if not self._as_json:
            with reader_may_be_gone():
                if statement.orders:
                    say("")
                print_statement(statement, with_fills=False)
        if failure:
            return report_failure(failure, as_json=self._as_json, document=statement.as_json())
        if self._as_json:
            print_json(statement.as_json())
        return 0


def _read_lines(typed: Sequence[str], script: str | None, profile: Profile) -> list[Line]:
    lines = read_script("\n".join(typed), "line ", profile)
    if script:
        lines += read_script(_script_text(script), f"{script}:", profile)
        if not lines:
            warn(f"{script} holds no order line.")
    return lines


def _script_text(script: str) -> str:
    if script != "-":
        return read_text(Path(script), MAX_SCRIPT_BYTES)
    content = sys.stdin.buffer.read(MAX_SCRIPT_BYTES + 1)
    if len(content) > MAX_SCRIPT_BYTES:
        raise InputError("standard input is larger than the limit of 16 MiB.")
    return decode_saved(content)


def _tell_the_rest(desk: Desk, failure: FixdeskError | None) -> None:
    """What is about no order and is no finding: a Logout's reason, news, a stray reject."""
    for happening in desk.blotter.happenings:
        is_news = happening.origin.row >= desk.first_row and happening.order is None
        detail = happening.detail.removeprefix("Offline: ")
        told = happening.what == "warning" or detail in str(failure or "")
        if is_news and not told:
            with reader_may_be_gone():
                say(printable(f"{happening.what}: {happening.detail}"), aside=True)


def _is_the_main_logon(line: Line) -> bool:
    if not isinstance(line.command, SessionAction):
        return False
    return line.command.action.startswith("logon") and line.command.session in ("", ORDERS)


def _comes_before_logon(line: Line) -> bool:
    """These need no venue, and a wrong sequence number must be mended before the Logon."""
    if isinstance(line.command, SetSequence):
        return line.command != SetSequence()
    return isinstance(line.command, DefineInstrument | Resolve)
