import os
import select
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ANSWER_SECONDS = 60
STOP_SECONDS = 10


@pytest.fixture
def node():
    found = shutil.which("node")
    if found and (HERE / "node_modules" / "jspurefix").is_dir():
        return found
    reason = "needs Node.js and jspurefix: install Node.js and npm, then run `make test`"
    if os.environ.get("FIXDESK_REQUIRE_NODE"):
        pytest.fail(reason)
    pytest.skip(reason)


class OutsideVenue:
    """The listening socket stays here, so that no other test takes the port during a restart."""

    def __init__(self, node, folder, listener):
        self._node, self._folder, self._listener = node, folder, listener
        self.port = listener.getsockname()[1]

    def start(self):
        descriptor = self._listener.fileno()
        self._process = subprocess.Popen(
            [self._node, HERE / "acceptor.js", str(descriptor)],
            cwd=self._folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[descriptor],
            bufsize=0,
        )
        self._await_answer()

    def tell(self, *commands):
        for command in commands:
            self._process.stdin.write(f"{command}\n".encode())
            self._await_answer()

    def stop(self):
        with self._process as process:
            process.stdin.close()
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()

    def restart(self, *, forgetting=False):
        self.stop()
        if forgetting:
            (self._folder / "venue.json").unlink()
        self.start()

    def _await_answer(self):
        ready, _, _ = select.select([self._process.stdout], [], [], ANSWER_SECONDS)
        if not (ready and self._process.stdout.readline()):
            pytest.fail("the jspurefix acceptor did not answer: see its stderr below")


@pytest.fixture
def jspurefix(node, tmp_path):
    """A fresh FIX 4.4 acceptor on 127.0.0.1, VENUE, that expects CLIENT."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        venue = OutsideVenue(node, tmp_path, listener)
        try:
            venue.start()
            yield venue
        finally:
            venue.stop()
