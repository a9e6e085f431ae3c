"""`fixdesk exchange`: the practice exchange on its own, with a person at its console."""

import asyncio
import signal
from dataclasses import replace
from datetime import UTC, datetime

from fixdesk.exchange.exchange import Exchange, Options, fresh_first_id, how_to_connect
from fixdesk.exchange.operator.lines import Verb
from fixdesk.exchange.stdio import Input, say
from fixdesk.lines.words import Words


def run_exchange(venue: str, port: int, options: Options) -> None:
    """Until Ctrl-C, SIGTERM or `quit`."""
    options = replace(options, first_id=fresh_first_id(), log=_log)
    asyncio.run(_serve(Exchange(venue, options), port))


async def _serve(exchange: Exchange, port: int) -> None:
    stopping = False

    def stop(words: Words) -> str:
        nonlocal stopping
        words.finish()
        stopping = True
        return ""

    exchange.operator.verbs["quit"] = Verb("quit", "Log the clients out and stop", stop)
    async with exchange.serving(port) as port:
        # As a shell's background job, reading the terminal would otherwise suspend the process.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        lines = Input(stop_at_end=False)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, lines.stop)
        say(how_to_connect(exchange, port))
        say('Type "help" for the operator\'s commands. Ctrl-C or "quit" stops it.')
        while not stopping and (line := await lines.next_line()) is not None:
            answer = await exchange.operate(line)
            if answer.text:
                say(answer.text if answer.ok else f"error: {answer.text}")
    say("The practice exchange has stopped.")


def _log(text: str) -> None:
    say(f"{datetime.now(UTC):%H:%M:%S} {text}")
