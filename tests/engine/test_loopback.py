import socket
import subprocess
import sys
from pathlib import Path

import pytest

from fixdesk.engine.child.loopback import Loopback
from tests.support.desk import trading_at
from tests.support.venue import PATIENCE_SECONDS, encode

STRANGER = """
import socket, sys
stranger = socket.socket()
stranger.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
stranger.bind(("127.0.0.1", int(sys.argv[2])))
stranger.connect(("127.0.0.1", int(sys.argv[1])))
print(stranger.recv(100))
"""


def test_a_stranger_who_comes_first_gets_nothing_even_from_a_port_that_we_use():
    loopback = Loopback()
    with socket.socket() as shared:
        shared.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        shared.bind(("127.0.0.1", 0))
        visit = [sys.executable, "-c", STRANGER, str(loopback.port), str(shared.getsockname()[1])]
        assert subprocess.check_output(visit, timeout=PATIENCE_SECONDS).strip() == b"b''"
    with socket.create_connection(("127.0.0.1", loopback.port)) as own:
        own.sendall(b"ours")
        with loopback.own_connection() as admitted:
            assert admitted.recv(100) == b"ours"


def listening_port(pid):
    held = {str(each.readlink()) for each in Path(f"/proc/{pid}/fd").iterdir()}
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    [address] = [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in held]
    return int(address.partition(":")[2], 16)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the port in procfs")
async def test_a_stranger_who_comes_later_gets_nothing_and_disturbs_nothing(venue):
    async with trading_at(venue) as trader:
        address = ("127.0.0.1", listening_port(trader.desk.link._child.pid))
        with socket.create_connection(address, PATIENCE_SECONDS) as stranger:
            assert stranger.recv(100) == b""
            stranger.sendall(encode([(35, "D"), (34, 2), (11, "STRANGER")]))
        with pytest.raises(OSError, match="in use"):
            socket.create_server(address)
        await trader.do("buy 1 XYZ @ 10 as A")
        assert (venue.connections, len(venue.of_type("D")), trader.codes) == (1, 1, [])
