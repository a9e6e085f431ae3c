"""jspurefix and QuickFIX talk through the tap, each of them checking every message."""

import asyncio

from fixdesk.profile.load import load_profile
from tests.exchange.client import practice
from tests.interop.test_initiator import outside_client
from tests.support.command import write_profile
from tests.support.desk import trading
from tests.support.tap import codes, tapping, until


async def test_jspurefix_recovers_a_lost_report_and_reconnects_through_the_tap(node):
    async with (
        practice("fix44", faults=("drop",)) as venue,
        tapping(venue.port) as tap,
        outside_client(node, tap.address.port) as client,
    ):
        client.do("connect")
        await client.until("ready")
        client.ask("D", "A", 10, OrdType="2", Price=100)
        assert await client.report("ExecType") == ["0"]
        client.do("cut")
        await client.until("stopped")
        await until(tap, lambda: not tap.connections)
        await venue.operate("sell 4 XYZ @ 100")
        client.do("connect")
        assert await client.report("ExecType", "CumQty") == ["F", 4]
        client.do("logout")
        await client.until("stopped")
    (session,) = tap.sessions.values()
    assert session.blotter.positions()["XYZ"].quantity == 4
    assert set(codes(tap)) == {"sequence-gap", "connection-lost"}
    assert "3" not in client.sent


async def test_quickfix_trades_at_jspurefix_through_the_tap_which_agrees_with_it(jspurefix):
    async with tapping(jspurefix.port) as tap:
        write_profile(tap.address.port)
        async with trading(load_profile("uat")) as trader:
            await trader.do("buy 10 XYZ @ 99 as A")
            await asyncio.to_thread(jspurefix.tell, "lose 1", "fill")
            await trader.until(lambda: len(trader.order("A").fills.standing) == 2)
            position = trader.desk.blotter.positions()["XYZ"].quantity
    (session,) = tap.sessions.values()
    assert session.blotter.positions()["XYZ"].quantity == position > 0
    assert set(codes(tap)) == {"sequence-gap"}
