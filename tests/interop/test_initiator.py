"""jspurefix's initiator trades on the practice exchange, and checks each message that it gets."""

import asyncio
import contextlib
import json
from pathlib import Path

from tests.exchange.client import practice

PATIENCE_SECONDS = 60


class OutsideClient:
    def __init__(self, process):
        self._process = process
        self.sent = []

    def do(self, command):
        self._process.stdin.write(f"{json.dumps(command)}\n".encode())

    def ask(self, message_type, cl_ord_id, quantity, **more):
        terms = {"Instrument": {"Symbol": "XYZ"}, "OrderQtyData": {"OrderQty": quantity}}
        self.do([message_type, {"ClOrdID": cl_ord_id, "Side": "1", **terms, **more}])

    async def until(self, name):
        while True:
            async with asyncio.timeout(PATIENCE_SECONDS):
                event = json.loads(await self._process.stdout.readline())
            if event["event"] == "sent":
                self.sent.append(event["type"])
            if event["event"] == name:
                return event

    async def report(self, *names):
        body = (await self.until("report"))["body"]
        return [body[name] for name in names]


@contextlib.asynccontextmanager
async def outside_client(node, port, *more):
    script, pipe = Path(__file__).with_name("initiator.js"), asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        node, script, str(port), *more, stdin=pipe, stdout=pipe
    )
    try:
        yield OutsideClient(process)
    finally:
        process.kill()
        await process.communicate()


async def test_an_outside_client_trades_reconnects_and_recovers_a_lost_report(node):
    state = ("ClOrdID", "ExecType", "CumQty", "LeavesQty")
    async with (
        practice("fix44", faults=("drop",)) as venue,
        outside_client(node, venue.port) as client,
    ):
        client.do("connect")
        await client.until("ready")
        client.ask("D", "A", 10, OrdType="2", Price=100)
        assert await client.report(*state) == ["A", "0", 0, 10]
        assert client.sent.count("2") == 1

        client.ask("G", "B", 12, OrigClOrdID="A", OrdType="2", Price=100)
        assert await client.report(*state) == ["B", "5", 0, 12]
        client.do("cut")
        await client.until("stopped")
        await venue.operate("sell 5 XYZ @ 100")
        client.do("connect")
        assert await client.report(*state) == ["B", "F", 5, 7]

        client.ask("F", "C", 12, OrigClOrdID="B")
        assert await client.report(*state) == ["C", "4", 5, 0]
        client.ask("F", "D", 12, OrigClOrdID="C")
        assert await client.report("ClOrdID", "CxlRejResponseTo") == ["D", "1"]
        client.do("logout")
        await client.until("stopped")
    assert "3" not in client.sent
