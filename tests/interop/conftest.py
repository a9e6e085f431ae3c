import os
import select
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest

HERE = Path(__file__).parent
START_SECONDS = 60
STOP_SECONDS = 10


def find_node() -> str:
    node = shutil.which("node")
    if node and (HERE / "node_modules" / "jspurefix").is_dir():
        return node
    reason = "needs Node.js and jspurefix: install Node.js and npm, then run `make test`"
    if os.environ.get("FIXDESK_REQUIRE_NODE"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture
def jspurefix_port(tmp_path: Path) -> Iterator[int]:
    """The port on 127.0.0.1 of a fresh FIX 4.4 acceptor, VENUE, that expects CLIENT."""
    with subprocess.Popen(
        [find_node(), HERE / "acceptor.js"],
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as acceptor:
        try:
            ready, _, _ = select.select([acceptor.stdout], [], [], START_SECONDS)
            port = acceptor.stdout.readline() if ready else b""
            if not port:
                pytest.fail("the jspurefix acceptor did not start: see its stderr below")
            yield int(port)
        finally:
            acceptor.stdin.close()
            try:
                acceptor.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                acceptor.kill()
