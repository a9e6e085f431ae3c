"""Other programs that take the standard's session cases, and a console that prompts them."""

import asyncio
import contextlib

from fixdesk.cert.run.external_client import ExternalClientRun
from fixdesk.cert.run.turn import Phase
from fixdesk.fix.framing import Framer
from fixdesk.fix.message import parse
from fixdesk.profile.load import load_profile
from tests.support.venue import encode, now, pairs

# What a program is told to do at a step, where it would not do that by itself.
ASKED = {("SESSION-8", 0): "order", ("SESSION-16", 0): "queue"}
ASKED |= dict.fromkeys([("SESSION-12", 0), ("SESSION-13", 1)], "logout")


async def taken_by(client, names, venue="fix44", settings=()):
    """`client(port)` is a context manager, and gives a function that takes a word of `ASKED`."""
    told = set()

    def prompt(_runner, turn):
        key = turn.case.id, turn.index
        is_due = (turn.phase is Phase.AWAITS_LOGON) == (ASKED.get(key) == "queue")
        if key in ASKED and is_due and key not in told:
            told.add(key)
            tell(ASKED[key])

    program = ExternalClientRun(load_profile(venue, practice=True), names, settings, "en", prompt)
    async with program.serving(0, ()) as exchange, client(exchange.port) as tell:
        async with asyncio.timeout(600):
            await program.take_cases()
    return program.run


def failed_steps(run):
    results = map(run.result, run.asked_cases())
    return [each.step.id for result in results for each in result.steps if each.outcome.is_failure]


class NaiveClient:
    """It logs on and answers TestRequests, and reads no number, time, checksum or dictionary."""

    def __init__(self, port, heartbeat=1):
        self._port, self._heartbeat, self._number = port, heartbeat, 0

    def send(self, text):
        self._number += 1
        kind, *body = pairs(text)
        header = pairs(f"34={self._number} 49=CLIENT 56=VENUE 52={now()}")
        self._writer.write(encode([kind, *header, *body], "FIX.4.4"))

    def do(self, word):
        if word == "logout":
            self.send("35=5")
        elif word == "order":
            self.send(f"35=D 11=N{self._number} 55=XYZ 54=1 38=1 40=2 44=9 60={now()}")

    async def run(self):
        while True:
            reader, self._writer = await asyncio.open_connection("127.0.0.1", self._port)
            with contextlib.closing(self._writer), contextlib.suppress(ConnectionError):
                self.send(f"35=A 98=0 108={self._heartbeat}")
                framer = Framer()
                while chunk := await reader.read(65536):
                    for message in map(parse, framer.feed(chunk)):
                        if message.type == "1":
                            self.send(f"35=0 112={message.get(112)}")
                        elif message.type == "5" and message.get(58):
                            self._writer.close()


@contextlib.asynccontextmanager
async def naive_client(port):
    client = NaiveClient(port)
    task = asyncio.create_task(client.run())
    try:
        yield client.do
    finally:
        task.cancel()
        await asyncio.wait([task])
