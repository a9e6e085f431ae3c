"""The exchange behind `--practice`: operator lines in, and one line of JSON out for each."""

import argparse
import asyncio
import gc
import json
import pickle
import signal
import sys
from dataclasses import replace

from fixdesk.errors import FixdeskError
from fixdesk.exchange.console import Input, say


async def _serve(
    venue: str, still: bool, seed: int, faults: tuple[str, ...], *, is_given: bool
) -> None:
    # What starting up makes is here to stay, and collecting among it is a quarter of the time.
    gc.disable()
    from fixdesk.exchange.exchange import Exchange, Options
    from fixdesk.fix.dictionary import Dictionary

    options = Options(still, seed, any_heartbeat=True, faults=faults)
    if is_given:
        # From the parent, which sends no line until it is greeted.
        dialect, files = pickle.load(sys.stdin.buffer)
        options = replace(options, venue=dialect, dictionary=Dictionary(files))
    exchange = Exchange(venue, options)
    gc.freeze()
    gc.enable()
    async with exchange.serving(0) as port:
        lines = Input(stop_at_end=True)
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, lines.stop)
        feed = {"feed_port": exchange.feed_port} if exchange.feed_port else {}
        say(json.dumps({"port": port, **feed}))
        while (line := await lines.next_line()) is not None:
            answer = await exchange.operate(line)
            say(json.dumps({"ok": answer.ok, "text": answer.text}))


def main() -> int:
    # Ctrl-C is for the parent, which may still want to cancel orders and log out.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parser = argparse.ArgumentParser(prog="python -m fixdesk.exchange", description=__doc__)
    parser.add_argument("venue")
    parser.add_argument("--still", action="store_true", help="the market moves only when told to")
    parser.add_argument("--seed", type=int, default=1, help="of the background traders")
    parser.add_argument("--fault", action="append", default=[], help="as for fixdesk exchange")
    parser.add_argument(
        "--given", action="store_true", help="a profile's venue comes first on stdin"
    )
    arguments = parser.parse_args()
    try:
        asyncio.run(
            _serve(
                arguments.venue,
                arguments.still,
                arguments.seed,
                (*arguments.fault,),
                is_given=arguments.given,
            )
        )
    except FixdeskError as error:
        say(json.dumps({"ok": False, "text": str(error)}))
        print(error, file=sys.stderr)
        return error.exit_code
    return 0


if __name__ == "__main__":
    sys.exit(main())
