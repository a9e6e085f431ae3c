from fixdesk.exchange.embedded import serve
from fixdesk.fix.message import parse
from tests.exchange.client import Client, picks


async def test_a_request_waits_until_it_is_admitted_even_if_the_client_has_finished():
    taken = []

    def tap(from_client, raw):
        taken.extend([parse(raw).type] * from_client)

    async def admit(message):
        if message.type == "D":
            taken.append("staged")
            await exchange.operate("sell 1 XYZ @ 7")

    async with serve("fix44", 0, tap=tap, admit=admit) as exchange:
        client = Client("fix44", exchange.port)
        await client.log_on()
        client.send("D", client.order_fields("40=1"))
        client.send("5")
        client.writer.write_eof()
        assert picks(await client.until_closed(), 35, 31) == ["8 -", "8 7", "5 -"]
        client.close()
    assert taken == ["A", "staged", "D", "5"]
