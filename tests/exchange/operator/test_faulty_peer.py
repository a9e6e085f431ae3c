"""The operator's lines for playing a faulty peer, outside any case."""

import asyncio

from fixdesk.exchange.operator import faulty_peer
from tests.exchange.client import picks, practice


async def test_a_forged_number_moves_the_exchanges_own_on_but_never_back():
    async with practice("fix44") as venue:
        client = await venue.logged_on()
        await venue.operate("forge 35=0|34=+2", "forge 35=0|34=-1", "forge 35=4|36=+10")
        forged = [await client.receive() for _ in range(3)]
        assert picks(forged, 34, 36) == ["4 -", "4 -", "5 15"]
        client.send("1", "112=next")
        assert (await client.receive()).pick(34, 112) == "15 next"


async def test_a_garbled_message_goes_as_typed_and_takes_no_number():
    async with practice("fix44") as venue:
        client = await venue.logged_on()
        await venue.operate("forge 35=0|112=|stray|10=X1")
        assert (await client.reader.readuntil(b"10=X1\x01")).endswith(b"112=\x01stray\x0110=X1\x01")
        client.send("1", "112=next")
        assert (await client.receive()).pick(34) == "2"


async def test_a_line_that_cannot_be_played_says_why():
    async with practice("fix44") as venue:
        for line, why in [
            ("forge 34=1", "one MsgType"),
            ("forge 35=0", "no client is logged on"),
            ("ping", "no client is logged on"),
            ("silence", "on or off"),
        ]:
            answer = await venue.exchange.operate(line)
            assert not answer.ok and why in answer.text


async def test_a_ping_waits_for_its_answer():
    async with practice("fix44") as venue:
        client = await venue.logged_on()
        ping = asyncio.create_task(venue.exchange.operate("ping"))
        request = await client.receive()
        assert not ping.done()
        client.send("0", f"112={request[112]}")
        assert (await ping).text == "CLIENT answered."


async def test_a_client_that_stays_after_its_logout_is_told_so(monkeypatch):
    monkeypatch.setattr(faulty_peer, "PARTING_SECONDS", 0.01)
    async with practice("fix44") as venue:
        client = await venue.logged_on()
        await venue.operate("linger on")
        client.send("5")
        assert picks(await client.until_closed(), 35, 112) == ["5 -", "1 still-connected"]
