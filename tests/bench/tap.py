"""An order's round trip through the tap, against one through a bare asyncio relay.

`tap.py PORT` is that relay. It prints its own port.
"""

import asyncio
import contextlib
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time

ORDERS, RUNS = 5000, 3


def _median_round_trip(port):
    from tests.bench.venue import framed, stamp

    def message(kind, number, body):
        head = f"35={kind}|49=CLIENT|56=VENUE|34={number}|52={stamp(time.time())}|"
        return framed((head + body).replace("|", "\x01"))

    terms = f"55=XYZ|54=1|38=1|40=2|44=105|60={stamp(time.time())}|"
    requests = [message("A", 1, "98=0|108=30|141=Y|")]
    requests += [message("D", n, f"11={n}|{terms}") for n in range(2, ORDERS + 2)]
    times = []
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for request in requests:
            began = time.perf_counter()
            client.sendall(request)
            assert client.recv(65536)
            times.append(time.perf_counter() - began)
    return statistics.median(times[ORDERS // 10 :])


def _through(*command):
    """Whatever it prints is read, as by a pipe's reader."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as relay:
        port = int(re.search(rb"(\d+)(,|$)", relay.stdout.readline())[1])
        reader = threading.Thread(target=relay.stdout.read)
        reader.start()
        try:
            return _median_round_trip(port)
        finally:
            relay.terminate()
            reader.join()


def round_trip():
    from tests.bench.rig import FIXDESK, Result
    from tests.bench.venue import running_venue

    ours, bare = [], []
    with running_venue() as venue, tempfile.NamedTemporaryFile() as log:
        route = ("--listen=0", f"--to=127.0.0.1:{venue.port}")
        for _ in range(RUNS):
            bare.append(_through(sys.executable, "-P", __file__, str(venue.port)))
            ours.append(_through(FIXDESK, "tap", *route, "--log", log.name))
    figures = f"{min(ours) * 1e6:,.0f} µs against {min(bare) * 1e6:,.0f} µs"
    yield Result("A round trip through the tap", figures, min(ours) / min(bare), at_most=2)


async def _bare_relay(port):
    async def pour(reader, writer):
        with contextlib.closing(writer):
            while chunk := await reader.read(65536):
                writer.write(chunk)

    async def join(reader, writer):
        from_venue, to_venue = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(pour(reader, to_venue), pour(from_venue, writer))

    server = await asyncio.start_server(join, "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(_bare_relay(int(sys.argv[1])))
