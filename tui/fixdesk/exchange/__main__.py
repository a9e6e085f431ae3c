"""The exchange behind `--practice`: operator lines in, and one line of JSON out for each.

What to play comes first, pickled. The parent sends no line until it is greeted with the port.
"""

import asyncio
import gc
import json
import pickle
import signal
import sys

from fixdesk.errors import FixdeskError
from fixdesk.exchange.stdio import Input, say


async def _serve() -> None:
    # What starting up makes is here to stay, and collecting among it is a quarter of the time.
    gc.disable()
    from fixdesk.exchange.exchange import Exchange, Options
    from fixdesk.fix.dictionary import Dictionary

    name, venue, files, still, faults = pickle.load(sys.stdin.buffer)
    options = Options(
        still, any_heartbeat=True, faults=faults, venue=venue, dictionary=Dictionary(files)
    )
    exchange = Exchange(name, options)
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
    try:
        asyncio.run(_serve())
    except FixdeskError as error:
        say(json.dumps({"ok": False, "text": str(error)}))
        return error.exit_code
    return 0


if __name__ == "__main__":
    sys.exit(main())
