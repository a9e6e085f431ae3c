"""A tap in the test's own process, or as the command, and a program that connects to it."""

import asyncio
import contextlib
import re
import signal
import socket
import subprocess

from fixdesk.address import Address
from fixdesk.logs.read.dialects import Dialects
from fixdesk.tap.relay import Route
from fixdesk.tap.supervisor import listen, relaying
from fixdesk.tap.tap import Tap
from tests.support.command import FIXDESK
from tests.support.venue import PATIENCE_SECONDS, encode, now, pairs


@contextlib.asynccontextmanager
async def tapping(port, dialects=None, *, follow=True, **route):
    """Yields the tap, with its `heard` messages. Without `follow`, `tap.start()` begins to read."""
    venue = Address("127.0.0.1", port)
    listener = listen(Address("127.0.0.1", 0), venue)
    tap = Tap(Address(*listener.getsockname()), venue, dialects or Dialects())
    tap.heard, tasks = [], []
    tap.on_message.append(tap.heard.append)
    async with relaying(listener, Route(venue, **route)) as relay:
        tap.start = lambda: tasks.append(asyncio.create_task(tap.follow(relay)))
        if follow:
            tap.start()
        try:
            yield tap
        finally:
            relay.stop()
            await asyncio.gather(*tasks)


async def until(tap, condition):
    assert await tap.signal.until(condition, PATIENCE_SECONDS), tap.findings


def codes(tap):
    return [finding.code for finding in tap.findings.values()]


@contextlib.contextmanager
def tap_command(port, *arguments):
    """Yields the process, with its `port`. Once it has been stopped, it has `out` and `err` too."""
    command = [*FIXDESK, "tap", "--listen=0", f"--to=127.0.0.1:{port}", *map(str, arguments)]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **streams) as process:
        try:
            greeting = (process.stderr if "--json" in arguments else process.stdout).readline()
            process.port = int(re.search(rb"Listening on 127.0.0.1:(\d+)", greeting)[1])
            yield process
            process.send_signal(signal.SIGINT)
            process.out, process.err = map(bytes.decode, process.communicate(timeout=60))
            assert "Traceback" not in process.err, process.err
        finally:
            process.kill()


class Program:
    """Somebody else's client, on a plain socket."""

    def __init__(self, port, sender="ROUTER", version="FIX.4.4"):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)
        self._sender, self._version, self.next_out, self._unread = sender, version, 1, b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, text):
        kind, *body = pairs(text)
        header = [kind, (49, self._sender), (56, "VENUE"), (34, self.next_out), (52, now())]
        self.next_out += 1
        self.socket.sendall(encode([*header, *body], self._version))

    def read(self, text):
        """Up to the next message that has this field."""
        wanted = re.compile(
            rb"\x01%b\x01(?:.*?\x01)??10=\d{3}\x01" % re.escape(text.encode()), re.S
        )
        while not (found := wanted.search(self._unread)):
            chunk = self.socket.recv(65536)
            assert chunk, f"the connection closed before {text}"
            self._unread += chunk
        self._unread = self._unread[found.end() :]

    def ask(self, text, answer):
        self.send(text)
        self.read(answer)

    def log_on(self, more=""):
        self.ask(f"35=A 98=0 108=30 {more}".strip(), "35=A")


def order(name, terms="55=XYZ 54=1 38=5 40=2 44=99"):
    return f"35=D 11={name} 21=1 {terms} 60={now()}"
