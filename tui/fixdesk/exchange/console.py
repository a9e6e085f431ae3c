"""`fixdesk exchange`: the practice exchange on its own, with a person at its console."""

import asyncio
import signal
import time
from datetime import UTC, datetime

from fixdesk.exchange.acceptor.server import HOST
from fixdesk.exchange.exchange import Exchange, Options
from fixdesk.exchange.operator_lines import Verb
from fixdesk.exchange.stdio import Input, say
from fixdesk.text import plain
from fixdesk.trading.words import Words


def run_exchange(venue: str, port: int, *, still: bool = False, seed: int = 1) -> None:
    """Until Ctrl-C, SIGTERM or `quit`."""
    # Ids differ from run to run, or a client that outlives one would take new fills for repeats.
    first_id = (int(time.time()) % 900_000 + 100_000) * 100
    exchange = Exchange(venue, Options(still=still, seed=seed, first_id=first_id, log=_log))
    asyncio.run(_serve(exchange, port))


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
        say(_greeting(exchange, port))
        while not stopping and (line := await lines.next_line()) is not None:
            answer = await exchange.operate(line)
            if answer.text:
                say(answer.text if answer.ok else f"error: {answer.text}")
    say("The practice exchange has stopped.")


def _greeting(exchange: Exchange, port: int) -> str:
    venue, practice = exchange.venue, exchange.practice
    logon = [f"HeartBtInt {exchange.min_heartbeat} or more"]
    if venue.logon.password_required:
        logon.append(f"any password in tag {venue.logon.password_tag}")
    if venue.logon.sender_sub == "required-on-logon":
        logon.append("any SenderSubID (50)")
    symbols = [
        f"{symbol} (near {plain(listing.price)}, tick {plain(listing.tick)})"
        for symbol, listing in practice.instruments.items()
    ]
    facts = {
        "BeginString": venue.protocol.begin_string,
        "SenderCompID": "any",
        "TargetCompID": venue.logon.target or "any",
        "Logon": ", ".join(logon),
        "Account": f"any, such as {practice.account}" if practice.account else "any, or none",
        "Symbols": ("\n" + " " * 16).join(symbols),
    }
    return "\n".join(
        [
            f"Practice exchange for {venue.title}, listening on {HOST}:{port}",
            *(f"  {name:<14}{value}" for name, value in facts.items()),
            'Type "help" for the operator\'s commands. Ctrl-C or "quit" stops it.',
        ]
    )


def _log(text: str) -> None:
    say(f"{datetime.now(UTC):%H:%M:%S} {text}")
