"""`fixdesk send`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fixdesk.cli import completion
from fixdesk.cli.options import (
    ANY_PATH,
    examples,
    fault_option,
    json_option,
    require_practice,
    timeout_option,
)
from fixdesk.cli.output import (
    print_json,
    reader_may_be_gone,
    report_failure,
    say,
    table_lines,
    warn,
)
from fixdesk.cli.progress import progress, run_interruptibly
from fixdesk.errors import FixdeskError, InputError
from fixdesk.text import counted

if TYPE_CHECKING:
    from fixdesk.desk.scripts.burst import Burst
    from fixdesk.desk.scripts.script import Line

_MOST_ROUNDS_LISTED = 20


@click.command(
    "send",
    short_help="Log on, run order lines, and log out.",
    epilog=examples(
        'fixdesk send fix44 --practice "buy 5 XYZ mkt as A" "wait A filled"',
        "fixdesk send uat --file morning.txt --json",
        "fixdesk send uat --file basket.csv --dry-run",
    ),
)
@click.argument("profile", shell_complete=completion.profiles)
@click.argument("lines", nargs=-1)
@click.option(
    "--file",
    "script",
    metavar="F",
    help="Order lines, one a line, or a basket in CSV; - is standard input.",
    shell_complete=completion.files,
)
@click.option(
    "--dry-run", is_flag=True, help="Check each line and print its FIX. Connects to nothing."
)
@click.option(
    "--repeat",
    type=click.IntRange(min=1),
    metavar="N",
    help="Send the lines N times, with no wait for each answer, and give the latency.",
)
@click.option("--rate", type=float, metavar="R", help="With --repeat: requests a second.")
@click.option(
    "--replay", "log", type=ANY_PATH, metavar="LOG", help="Send a log's requests, with fresh ids."
)
@click.option("--as", "sender", metavar="SENDER", help="With --replay: whose requests.")
@click.option(
    "--speed",
    type=float,
    metavar="X",
    help="With --replay: keep the log's pauses, X times as fast.",
)
@click.option("--practice", is_flag=True, help="Trade on the venue's practice exchange.")
@timeout_option("Seconds to wait for logon and for each answer (10).")
@click.option("--yes", is_flag=True, help="Confirm the orders of a live profile.")
@fault_option
@json_option
def command(
    profile: str,
    lines: tuple[str, ...],
    script: str | None,
    dry_run: bool,
    repeat: int | None,
    rate: float | None,
    log: Path | None,
    sender: str | None,
    speed: float | None,
    practice: bool,
    timeout: float | None,
    yes: bool,
    faults: tuple[str, ...],
    as_json: bool,
) -> int:
    """Log on, run order lines one after another, and log out. Stops at the first that fails.

    Quote each line. "halt" also works with the venue down, and on a desk that is open elsewhere.
    """
    from fixdesk.cli.printing.statement import print_statement
    from fixdesk.desk.scripts.send import Listener, Sending

    burst = _burst(repeat, rate, log, sender, speed)
    if dry_run:
        return _dry_run(
            profile, "\n".join(lines), script, burst, practice=practice, as_json=as_json
        )

    def tell(text: str, *, aside: bool = as_json) -> None:
        with reader_may_be_gone():
            say(text, aside=aside)

    def show(basket: "list[Line]") -> None:
        tell(_basket_as_text(basket))

    listener = Listener(tell, lambda text: tell(text, aside=True), warn, show)
    sending = Sending(timeout, faults, listener, run_interruptibly, burst)
    failure: FixdeskError | None
    try:
        require_practice(faults, practice)
    except InputError as error:
        failure = error
    else:
        with progress(sending.progress.describe):
            failure = sending.run(profile, lines, script, practice=practice, confirmed=yes)
    if not (as_json or (repeat or 0) > _MOST_ROUNDS_LISTED):
        with reader_may_be_gone():
            if sending.statement.orders:
                say("")
            print_statement(sending.statement, with_fills=False)
    if failure:
        return report_failure(failure, as_json=as_json, document=sending.as_json())
    if as_json:
        print_json(sending.as_json())
    return 0


def _burst(
    repeat: int | None,
    rate: float | None,
    log: Path | None,
    sender: str | None,
    speed: float | None,
) -> "Burst | None":
    from fixdesk.desk.scripts.burst import Burst
    from fixdesk.desk.scripts.playback import Playback

    if repeat and log:
        raise click.UsageError("--repeat cannot go with --replay.")
    if rate is not None and not repeat:
        raise click.UsageError("--rate needs --repeat.")
    if (sender is not None or speed is not None) and not log:
        raise click.UsageError("--as and --speed need --replay.")
    if not all(0 < each < math.inf for each in (rate, speed) if each is not None):
        raise click.UsageError("--rate and --speed take a number above 0.")
    if log:
        return Playback(log, sender or "", speed, warn)
    return Burst(repeat, rate) if repeat else None


def _basket_as_text(basket: "list[Line]") -> str:
    rows = [(line.place.rpartition(":")[2], line.shown) for line in basket]
    buys = sum(line.shown.startswith("buy") for line in basket)
    sides = f"{counted(buys, 'buy')} and {counted(len(basket) - buys, 'sell')}"
    return f"{''.join(table_lines(('row', 'order'), rows))}A basket of {sides}.\n"


def _dry_run(
    reference: str,
    typed: str,
    script: str | None,
    burst: "Burst | None",
    *,
    practice: bool,
    as_json: bool,
) -> int:
    from fixdesk.desk.scripts.script import dry_run
    from fixdesk.desk.scripts.send import read_lines, script_text
    from fixdesk.orders.statement import Statement
    from fixdesk.profile.load import load_profile

    document = Statement().as_json()
    try:
        profile = load_profile(reference, practice=practice)
        lines = read_lines(profile, typed, script, script_text(script), warn)
        lines = burst.plan(profile, lines) if burst else lines
        with progress(lambda: f"checking {counted(len(lines), 'line')}"):
            planned = dry_run(profile, lines)
    except FixdeskError as error:
        return report_failure(error, as_json=as_json, document=document)
    for each in planned:
        if not as_json:
            say("\n  ".join([f"{each.place}: {each.line}", *each.fix]))
        for warning in each.warnings:
            warn(f"{each.place}: {warning}")
    say(f"A dry run: {counted(len(planned), 'line')} checked, and nothing sent.", aside=as_json)
    if as_json:
        print_json(document | {"dry_run": [each.as_json() for each in planned]})
    return 0
