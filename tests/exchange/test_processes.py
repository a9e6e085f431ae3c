import asyncio
import json
import pickle
import re
import signal
import socket
import sys
from asyncio.subprocess import DEVNULL, PIPE
from contextlib import asynccontextmanager

import pytest

from fixdesk.errors import InputError
from fixdesk.exchange.console import run_exchange
from fixdesk.exchange.exchange import Options
from fixdesk.profile.load import load_profile
from tests.exchange.client import Client, S, picks

CONSOLE = "from fixdesk.exchange.console import *; run_exchange('cqg', 0, Options(still=True))"


@asynccontextmanager
async def python(*arguments, stdin=PIPE):
    process = await asyncio.create_subprocess_exec(
        sys.executable, *arguments, stdin=stdin, stdout=PIPE, stderr=PIPE
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()


async def console_client(process):
    first_line = (await process.stdout.readline()).decode()
    client = Client("cqg", int(re.search(r"listening on 127\.0\.0\.1:(\d+)", first_line)[1]))
    assert (await client.log_on())[35] == "A"
    return client


def play(name):
    profile = load_profile("cqg", practice=True)
    venue = profile.venue if name == "cqg" else None
    return pickle.dumps((name, venue, profile.dictionary.files, True, ()))


async def test_the_child_answers_each_line_in_json_and_ends_with_its_input():
    async with python("-m", "fixdesk.exchange") as process:
        process.stdin.write(play("cqg"))
        client = Client("cqg", json.loads(await process.stdout.readline())["port"])
        await client.log_on("50=V|98=0|108=1|96=secret")
        await client.order("44=6000")
        assert (await client.receive())[35] == "0"
        lines = [f"sell 1 {S} mkt".encode(), b"", b"\xff", b"x" * 200_000, b"help"]
        output, errors = await process.communicate(b"\r\n".join(lines))
        received = [each for each in await client.until_closed() if each[35] not in "01"]
        client.close()
    assert [json.loads(line)["ok"] for line in output.splitlines()] == [1, 1, 0, 0, 1]
    assert picks(received, 35, 39) == ["8 2", "5 -"]
    assert (process.returncode, errors) == (0, b"")


async def test_the_child_explains_why_it_cannot_start():
    async with python("-m", "fixdesk.exchange") as process:
        output, _ = await process.communicate(play("cgq"))
    assert (process.returncode, json.loads(output)["ok"]) == (2, False)
    assert 'Did you mean "cqg"?' in json.loads(output)["text"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
async def test_the_console_outlasts_its_input_and_logs_clients_out_on_a_signal(number):
    async with python("-c", CONSOLE, stdin=DEVNULL) as process:
        client = await console_client(process)
        await client.order("40=1")
        process.send_signal(number)
        assert (await client.receive())[35] == "5"
        client.close()
        output, errors = await process.communicate()
    assert (process.returncode, errors) == (0, b"")
    assert all(word in output for word in (b"CQG_Gateway", b"CLIENT logged on", b"bought 1"))
    assert b"secret" not in output


async def test_the_console_goes_on_after_a_wrong_line_and_stops_at_quit():
    async with python("-c", CONSOLE) as process:
        client = await console_client(process)
        process.stdin.write(b"nonsense\norders\nquit\n")
        assert picks(await client.until_closed(), 35) == ["5"]
        client.close()
        assert await process.wait() == 0
        output = (await process.stdout.read()).decode()
    assert re.search(r"error: .*nonsense.*\nNo live orders", output)


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"{port}: address already in use.*--port"):
            run_exchange("fix44", port, Options())


def test_a_venue_with_no_practice_market_names_those_that_have_one():
    with pytest.raises(InputError, match=r"has no practice exchange\. Use one of: .*fix44"):
        run_exchange("fix40", 0, Options())
