"""The bytes pass unchanged, whatever they are and whatever becomes of their copies."""

import asyncio
import contextlib
import random
import socket

import pytest

from fixdesk.tls import TlsConfig
from tests.engine.tls_venue import AUTHORITY, TlsVenue, server_context
from tests.support.tap import Program, codes, tapping, until
from tests.support.venue import encode


@contextlib.asynccontextmanager
async def echoing():
    """It says goodbye only once the other side has finished sending."""

    async def echo(reader, writer):
        while chunk := await reader.read(65536):
            writer.write(chunk)
            await writer.drain()
        writer.write(b"bye")
        writer.close()

    async with await asyncio.start_server(echo, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()[1]


async def echoed(address, content):
    reader, writer = await asyncio.open_connection(*address)
    with contextlib.closing(writer):
        writer.write(content)
        writer.write_eof()
        return await reader.read()


async def test_any_bytes_pass_both_ways_on_several_connections_and_after_a_half_close():
    contents = [random.Random(seed).randbytes(300_000) for seed in range(3)]
    contents.append(b"8=FIX.4.4\x019=999\x0135=D\x0110=")
    async with echoing() as port, tapping(port) as tap:
        answers = await asyncio.gather(*(echoed(tap.address, each) for each in contents))
    assert answers == [each + b"bye" for each in contents]
    assert set(codes(tap)) == {"garbled-message"}


async def test_a_reader_that_has_stalled_costs_copies_and_never_traffic():
    body = [(35, "B"), (49, "A"), (56, "B"), (34, 1), (148, "x" * 20_000)]
    content = encode(body) * 200
    async with echoing() as port, tapping(port, follow=False, most_behind=1000) as tap:
        for _ in range(20):
            assert await echoed(tap.address, content) == content + b"bye"
        tap.start()
    assert "not-seen" in codes(tap)


@pytest.mark.parametrize(
    ("name", "trusts", "passes"),
    [("127.0.0.1", True, True), ("127.0.0.1", False, False), ("other.example", True, False)],
)
async def test_tls_to_the_venue_is_verified(tmp_path, name, trusts, passes):
    AUTHORITY.cert_pem.write_to_path(authority := tmp_path / "ca.pem")
    tls = TlsConfig("127.0.0.1", authority if trusts else None)
    with TlsVenue(server_context(name)) as venue:
        async with tapping(venue.port, tls=tls) as tap:
            with Program(tap.address.port) as program:
                program.send("35=A 98=0 108=30")
                await until(tap, lambda: tap.findings or len(tap.heard) == 2)
                assert codes(tap) == ([] if passes else ["certificate"])
        assert len(venue.received) == passes
        assert b"35=A" not in venue.wire


async def test_a_venue_that_is_down_closes_the_programs_connection_and_is_named():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        async with tapping(bound.getsockname()[1]) as tap:
            with Program(tap.address.port) as program:
                await until(tap, lambda: tap.findings)
                assert program.socket.recv(1) == b""
    assert codes(tap) == ["connection-refused"]
