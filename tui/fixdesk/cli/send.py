"""`fixdesk send`."""

import asyncio
import contextlib
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from fixdesk.cli.faults import fault_option, require_practice
from fixdesk.cli.output import print_json, reader_may_be_gone, report_failure, say, seconds, warn
from fixdesk.cli.running import run_interruptibly
from fixdesk.cli.statement import print_statement
from fixdesk.desk.desk import DEFAULT_TIMEOUT, Desk, open_desk
from fixdesk.desk.execute import Executor
from fixdesk.desk.passwords import find_passwords
from fixdesk.desk.script import Line, read_script, run_line
from fixdesk.desk.statement import statement_since
from fixdesk.errors import FixdeskError, InputError, Interrupted
from fixdesk.fix.masking import Secret
from fixdesk.text import decode_saved, printable
from fixdesk.tomlfile import read_text
from fixdesk.trading.commands import ORDERS, DefineInstrument, Resolve, SessionAction, SetSequence
from fixdesk.trading.order import Order
from fixdesk.trading.statement import Statement
from fixdesk.venue.profile import Profile, load_profile

MAX_SCRIPT_BYTES = 16 * 1024 * 1024


@click.command("send")
@click.argument("profile")
@click.argument("lines", nargs=-1)
@click.option("--file", "script", metavar="F", help="Order lines, one a line; - is standard input.")
@click.option("--practice", is_flag=True, help="Trade on the venue's practice exchange.")
@click.option(
    "--timeout",
    type=float,
    default=DEFAULT_TIMEOUT,
    callback=seconds,
    metavar="S",
    help="Seconds to wait for logon and for each answer (10).",
)
@click.option("--yes", is_flag=True, help="Confirm the orders of a live profile.")
@fault_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    profile: str,
    lines: tuple[str, ...],
    script: str | None,
    practice: bool,
    timeout: float,
    yes: bool,
    faults: tuple[str, ...],
    as_json: bool,
) -> int:
    """Log on, run order lines one after another, and log out. Stops at the first that fails.

    Quote each line: fixdesk send fix44 --practice "buy 5 XYZ mkt as A" "wait A filled"
    """
    statement = Statement()
    try:
        require_practice(faults, practice)
        loaded = load_profile(profile, practice=practice)
        todo = read_script("\n".join(lines), "line ", loaded)
        if script:
            todo += read_script(_script_text(script), f"{script}:", loaded)
            if not todo:
                warn(f"{script} holds no order line.")
        if loaded.live and not yes:
            raise InputError(
                f"{loaded.name} is live: these orders are real. Add --yes to send them."
            )
        for warning in loaded.warnings():
            warn(warning)
        run = _send(loaded, find_passwords(loaded), todo, timeout, faults, quiet=as_json)
        statement, failure = run_interruptibly(run)
    except FixdeskError as error:
        failure = error
    except KeyboardInterrupt:
        failure = Interrupted()
    if not as_json:
        with reader_may_be_gone():
            if statement.orders:
                say("")
            print_statement(statement, with_fills=False)
    if failure:
        return report_failure(failure, as_json=as_json, document=statement.as_json())
    if as_json:
        print_json(statement.as_json())
    return 0


def _script_text(script: str) -> str:
    if script != "-":
        return read_text(Path(script), MAX_SCRIPT_BYTES)
    content = sys.stdin.buffer.read(MAX_SCRIPT_BYTES + 1)
    if len(content) > MAX_SCRIPT_BYTES:
        raise InputError("standard input is larger than the limit of 16 MiB.")
    return decode_saved(content)


async def _send(
    profile: Profile,
    passwords: Mapping[str, Secret],
    lines: list[Line],
    timeout: float,
    faults: Sequence[str],
    quiet: bool,
) -> tuple[Statement, FixdeskError | None]:
    async def confirmed(*_: object) -> bool:
        return True

    failure: FixdeskError | None = None
    named: list[Order] = []
    async with open_desk(profile, passwords, timeout=timeout, faults=faults) as desk:
        desk.confirm = confirmed
        try:
            await _run(desk, lines, named, quiet)
        except FixdeskError as error:
            failure = error
        except asyncio.CancelledError:
            failure = Interrupted()
        await desk.finish_asking(min(timeout, 1))
        await desk.connection.catch_up(timeout)
    _tell_the_rest(desk, failure)
    return statement_since(desk.blotter, desk.first_row, named), failure


def _tell_the_rest(desk: Desk, failure: FixdeskError | None) -> None:
    """What is about no order and is no finding: a Logout's reason, news, a stray reject."""
    for happening in desk.blotter.happenings:
        is_news = happening.origin.row >= desk.first_row and happening.order is None
        detail = happening.detail.removeprefix("Offline: ")
        told = happening.what == "warning" or detail in str(failure or "")
        if is_news and not told:
            with reader_may_be_gone():
                say(printable(f"{happening.what}: {happening.detail}"), aside=True)


async def _run(desk: Desk, lines: list[Line], named: list[Order], quiet: bool) -> None:
    executor = Executor(desk, warn)
    must_log_on = True
    for line in lines:
        if _is_the_main_logon(line):
            must_log_on = False
        elif must_log_on and not _comes_before_logon(line):
            await _log_on(desk)
            must_log_on = False
        with contextlib.suppress(InputError):
            named.append(desk.blotter.index.find(getattr(line.command, "order", None) or ""))
        answer = await run_line(desk, executor, line)
        with reader_may_be_gone():
            say(answer, aside=quiet)
    is_paperwork = all(isinstance(line.command, DefineInstrument | Resolve) for line in lines)
    if must_log_on and not (lines and is_paperwork):
        await _log_on(desk)


def _is_the_main_logon(line: Line) -> bool:
    if not isinstance(line.command, SessionAction):
        return False
    return line.command.action.startswith("logon") and line.command.session in ("", ORDERS)


def _comes_before_logon(line: Line) -> bool:
    """These need no venue, and a wrong sequence number must be mended before the Logon."""
    if isinstance(line.command, SetSequence):
        return line.command != SetSequence()
    return isinstance(line.command, DefineInstrument | Resolve)


async def _log_on(desk: Desk) -> None:
    await desk.connection.log_on(desk.timeout)
    await desk.wait_for_books(min(desk.timeout, 2))
