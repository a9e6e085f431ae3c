"""The console of a run in which another program takes the cases."""

import asyncio
import contextlib
import os
import signal
from functools import partial

from fixdesk.cert.run.external_run import HELP, ExternalRun
from fixdesk.cli.printing.verdicts import Verdicts
from fixdesk.errors import InputError
from fixdesk.exchange.stdio import Input
from fixdesk.text import counted

# How long a run that ends with a failure waits for "retry": from a person, and from a script.
RETRY_SECONDS_AT_A_TERMINAL = 120
RETRY_SECONDS = 5


async def guide_at_the_console(program: ExternalRun, verdicts: Verdicts) -> None:
    """Until the cases are over, or "quit"."""
    # As a shell's background job, reading the terminal would otherwise suspend the process.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    verdicts.say(f"{HELP}\n")
    lines = Input(stop_at_end=True)
    is_open = True

    async def read() -> None:
        nonlocal is_open
        while (line := await lines.next_line()) is not None:
            if (word := line.strip().lower()) == "quit" or (program.is_over and not word):
                taking.cancel()
                return
            try:
                if word == "help":
                    verdicts.say(HELP)
                elif word:
                    program.command(line)
            except InputError as error:
                verdicts.say(f"error: {error}")
        is_open = False
        program.driver.signal.fire()

    async def take() -> None:
        seconds = RETRY_SECONDS_AT_A_TERMINAL if os.isatty(0) and os.isatty(1) else RETRY_SECONDS
        while program.has_more:
            await program.take_cases(partial(verdicts.announce, with_orders=True))
            if is_open and (count := len(program.unconfirmed())):
                verdicts.say(
                    f'{counted(count, "case")} to confirm: type "confirm CASE" or "confirm GROUP" '
                    f"within {seconds} s, if the program showed what it should. Enter ends."
                )
                await program.driver.signal.until(
                    lambda: program.has_more or not (is_open and program.unconfirmed()), seconds
                )
            if (
                is_open
                and not program.has_more
                and (failed := ", ".join(case.id for case in program.failed()))
            ):
                verdicts.say(f'Failed: {failed}. "retry" within {seconds} s goes on; Enter ends.')
                await program.driver.signal.until(lambda: program.has_more or not is_open, seconds)

    taking, reading = asyncio.create_task(take()), asyncio.create_task(read())
    try:
        await asyncio.wait([taking])
    finally:
        reading.cancel()
        taking.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await taking
