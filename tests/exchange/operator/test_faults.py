import time
from functools import partial

import pytest

from fixdesk.desk.desk import open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import InputError, StoppedError
from fixdesk.exchange.embedded import serve
from fixdesk.exchange.faults import FAULTS
from fixdesk.fix.message import parse
from fixdesk.lines.parser import parse_line
from fixdesk.profile.load import load_profile
from tests.exchange.client import Client, S, picks, trading
from tests.support.command import run_fixdesk

MARKET_ORDER = "40=1|38=2"


async def test_a_dropped_report_shows_as_a_gap_unprompted_and_can_be_resent():
    async with trading("fix44", faults=("drop",)) as (_, client):
        client.send("D", client.order_fields("44=1"))
        assert (await client.receive()).pick(35, 34) == "0 3"
        assert picks(await client.ask("2", "7=2|16=2"), 34, 43, 150) == ["2 Y 0"]
        assert picks(await client.order("11=B|44=1"), 11) == ["B"]


async def test_a_repeated_report_comes_again_as_a_possible_duplicate():
    async with trading("fix44", "fault repeat") as (_, client):
        reports = await client.order(MARKET_ORDER)
        assert picks(reports, 34, 43, 150) == ["2 - 0", "2 Y 0", "3 - F"]


async def test_skipped_numbers_are_gap_filled():
    async with trading("fix44", "fault skip-seq") as (_, client):
        assert picks(await client.order("44=1"), 34) == ["5"]
        assert picks(await client.ask("2", "7=2|16=5"), 35, 34, 36) == ["4 2 5", "8 5 -"]


async def test_a_delay_holds_the_whole_stream_in_order(monkeypatch):
    monkeypatch.setattr("fixdesk.exchange.acceptor.session.DELAY_SECONDS", 0.2)
    async with trading("fix44", "fault delay") as (_, client):
        began = time.monotonic()
        assert picks(await client.order(MARKET_ORDER), 34, 150) == ["2 0", "3 F"]
        assert time.monotonic() - began >= 0.19


async def test_a_wrong_quantity_is_on_the_first_fill_alone():
    async with trading("fix44", "fault wrong-qty") as (_, client):
        assert picks(await client.order(MARKET_ORDER), 32, 14) == ["- 0", "3 2"]
        assert picks(await client.order(f"11=B|{MARKET_ORDER}"), 32) == ["-", "2"]


async def test_a_cut_loses_neither_reports_nor_orders_on_their_way_though_numbers_reset():
    async with trading("cqg", "fault cut") as (_, client):
        client.send("D", client.order_fields("40=1"))
        client.send("D", client.order_fields("11=B|44=1"))
        assert await client.until_closed() == []
        client.close()
        client.seq = 1
        await client.log_on()
        assert picks(await client.news(), 11, 39) == ["A 0", "A 2", "B 0"]


async def test_the_embedded_exchange_taps_the_wire_as_it_is_garbled_report_and_all():
    wire = []

    def tap(from_client, raw):
        wire.append((from_client, parse(raw).type, bool(parse(raw).problems)))

    async with serve("cqg", 0, faults=["garble"], tap=tap) as exchange:
        assert f"listening on 127.0.0.1:{exchange.port}" in exchange.how_to_connect.split("\n")[0]
        client = Client("cqg", exchange.port)
        await client.log_on()
        await client.order("44=1")
        assert "working" in await exchange.operate("orders")
        with pytest.raises(InputError, match="not a fault"):
            await exchange.operate("fault nonsense")
        client.close()
    assert wire[:2] == [(True, "A", False), (False, "A", False)]
    assert wire[2:4] == [(True, "D", False), (False, "8", True)]


def has_recovered(desk, fills):
    booked = sum(len(order.fills.standing) for order in desk.blotter.orders)
    return booked == fills and desk.link.state is LinkState.LOGGED_ON


async def is_sent(desk, line):
    """The cut may strike a later report than the fill, and so come just before the next order."""
    try:
        await desk.submit(parse_line(line))
    except StoppedError:
        return False
    return True


async def test_the_desk_recovers_from_every_fault_but_the_wrong_quantity():
    profile = load_profile("cqg", practice=True)
    faults = [name for name in FAULTS if name != "wrong-qty"]
    async with open_desk(profile, find_passwords(profile), still=True, faults=faults) as desk:
        await desk.log_on(seconds=30)
        for number in range(1, 5):
            while not await is_sent(desk, f"buy 1 {S} mkt"):
                assert await desk.until(partial(has_recovered, desk, number - 1), 30)
            assert await desk.until(partial(has_recovered, desk, number), 30)
            await desk.settle(30)
            assert await desk.until(partial(has_recovered, desk, number), 30)
        assert (desk.blotter.positions()[S].quantity, desk.link.connections) == (4, 2)


def test_an_unknown_fault_is_refused_with_the_list():
    run = run_fixdesk("exchange", "cqg", "--port", 0, "--fault", "lose")
    assert run.code == 2
    assert all(name in run.err for name in FAULTS)
