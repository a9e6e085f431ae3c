"""`fixdesk send`."""

import click

from fixdesk.cli import completion
from fixdesk.cli.options import (
    examples,
    fault_option,
    json_option,
    require_practice,
    timeout_option,
)
from fixdesk.cli.output import print_json, reader_may_be_gone, report_failure, say, warn
from fixdesk.cli.progress import progress, run_interruptibly
from fixdesk.errors import FixdeskError, InputError


@click.command(
    "send",
    short_help="Log on, run order lines, and log out.",
    epilog=examples(
        'fixdesk send fix44 --practice "buy 5 XYZ mkt as A" "wait A filled"',
        "fixdesk send uat --file morning.txt --json",
    ),
)
@click.argument("profile", shell_complete=completion.profiles)
@click.argument("lines", nargs=-1)
@click.option(
    "--file",
    "script",
    metavar="F",
    help="Order lines, one a line; - is standard input.",
    shell_complete=completion.files,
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
    practice: bool,
    timeout: float | None,
    yes: bool,
    faults: tuple[str, ...],
    as_json: bool,
) -> int:
    """Log on, run order lines one after another, and log out. Stops at the first that fails.

    Quote each line. "halt" also works with the venue down, and on a desk that is open elsewhere.
    """
    from fixdesk.cli.statement import print_statement
    from fixdesk.desk.send import Listener, Sending

    def tell(text: str, *, aside: bool = as_json) -> None:
        with reader_may_be_gone():
            say(text, aside=aside)

    listener = Listener(tell, lambda text: tell(text, aside=True), warn)
    sending = Sending(timeout, faults, listener, run_interruptibly)
    failure: FixdeskError | None
    try:
        require_practice(faults, practice)
    except InputError as error:
        failure = error
    else:
        with progress(sending.progress.describe):
            failure = sending.run(profile, lines, script, practice=practice, confirmed=yes)
    if not as_json:
        with reader_may_be_gone():
            if sending.statement.orders:
                say("")
            print_statement(sending.statement, with_fills=False)
    if failure:
        return report_failure(failure, as_json=as_json, document=sending.as_json())
    if as_json:
        print_json(sending.as_json())
    return 0
