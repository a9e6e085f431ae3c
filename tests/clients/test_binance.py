"""Binance's own client against the practice exchange, through TLS, which it cannot turn off."""

import asyncio
import contextlib
import json
import os
import ssl
from pathlib import Path

import trustme

from fixdesk.exchange.embedded import serve
from fixdesk.session.signing import PRACTICE_KEY
from fixdesk.venue.catalog import load_venue


async def pipe(reader, writer):
    with contextlib.suppress(OSError), contextlib.closing(writer):
        while chunk := await reader.read(65536):
            writer.write(chunk)


async def test_it_logs_on_trades_and_reads_a_book(clients_python, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    # The client reads and writes one TLS socket from two threads, and can lose its Logon when a
    # session ticket arrives as it sends.
    context.num_tickets = 0
    authority.cert_pem.write_to_path(trusted := tmp_path / "ca.pem")
    key = load_venue("binance").logon.signature.recipe.written(PRACTICE_KEY)

    async def unwrap(reader, writer):
        theirs, ours = await asyncio.open_connection("127.0.0.1", exchange.port)
        await asyncio.gather(pipe(reader, ours), pipe(theirs, writer))

    async with (
        serve("binance", 0, tap=lambda *_: None) as exchange,
        await asyncio.start_server(unwrap, "127.0.0.1", 0, ssl=context) as front,
    ):
        client = await asyncio.create_subprocess_exec(
            *(clients_python, "-I", Path(__file__).with_name("binance_client.py")),
            *(str(front.sockets[0].getsockname()[1]), key),
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"SSL_CERT_FILE": str(trusted)},
        )
        heard = json.loads((await client.communicate())[0])

    reports = [(each["11"], each["150"]) for each in heard if each["35"] == "8"]
    assert reports == [("a", "0"), ("b", "5"), ("c", "4"), ("d", "0"), ("d", "F")]
    assert [each["35"] for each in heard if each["35"] != "8"] == ["A", "A", "W"]
    assert (heard[5]["31"], heard[5]["137"], heard[5]["138"]) == (
        "600.01000000",
        "0.00100000",
        "BNB",
    )
