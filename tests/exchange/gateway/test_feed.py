from datetime import UTC, datetime

import pytest

from tests.exchange.client import S, picks, trading


@pytest.mark.parametrize("name", ["fix42", "fix44"])
async def test_a_snapshot_is_followed_by_changes_totalled_by_price(name):
    lines = ("buy 5 NEW @ 9", "buy 2 NEW @ 9", "sell 3 NEW @ 10", "sell 1 NEW @ 9")
    noon = datetime.now(UTC).replace(hour=12, minute=0, second=0, microsecond=0)
    async with trading(name, *lines, clock=lambda: noon) as (venue, client):
        (snapshot,) = await client.subscribe("NEW")
        assert snapshot.pick(35, 262, 55) == "W M NEW"
        assert snapshot.group(268) == ["0 9 6", "1 10 3", f"2 9 1 {noon:%Y%m%d} 12:00:00.000"]
        await venue.operate("buy 4 NEW @ 10", "buy 1 NEW @ 9", "buy 1 OTHER @ 1")
        assert [update.group(268) for update in await client.news()] == [
            ["0 2 NEW 10 3", "2 1 NEW 10 0", "0 0 NEW 10 1"],
            ["1 0 NEW 9 7"],
        ]


async def test_the_feed_shows_only_an_icebergs_slice():
    async with trading("cqg", f"clear {S}") as (venue, client):
        await client.subscribe(S)
        _, update = await client.order("38=100|44=6000|18=i|210=10")
        assert update.group(268) == [f"0 0 {S} 6000 10"]
        await venue.operate(f"sell 13 {S} mkt")
        assert (await client.news())[-1].group(268)[-1] == f"1 0 {S} 6000 7"


async def test_a_level_moves_into_view_when_a_better_one_goes():
    async with trading("fix44", "buy 5 NEW @ 9 as A", "buy 2 NEW @ 8") as (venue, client):
        assert (await client.subscribe("NEW", depth=1))[0].group(268) == ["0 9 5"]
        await venue.operate("buy 1 NEW @ 7", "cancel A")
        (update,) = await client.news()
    assert update.group(268) == ["2 0 NEW 9 0", "0 0 NEW 8 2"]


async def test_a_full_refresh_subscriber_gets_snapshots():
    async with trading("fix44") as (venue, client):
        assert picks(await client.subscribe("NEW", update=0), 35, 268) == ["W 0"]
        await venue.operate("buy 1 NEW @ 7")
        assert picks(await client.news(), 35, 268) == ["W 1"]


async def test_updates_need_a_standing_subscription():
    async with trading("fix44") as (venue, client):
        await client.subscribe("XYZ", kind=0)
        await client.subscribe("ABC")
        await client.subscribe("ABC", kind=2)
        await client.subscribe("NEW")
        await venue.operate("clear XYZ", "clear ABC")
        await client.log_out()
        await client.log_on()
        await venue.operate("buy 1 NEW @ 1")
        assert await client.news() == []


async def test_a_wrong_request_is_refused():
    async with trading("cqg") as (_, client):
        assert picks(await client.subscribe("XYZ"), 35, 262, 281) == ["Y M 0"]
        assert picks(await client.subscribe(S, kind=7), 35, 281) == ["Y 4"]
        assert picks(await client.subscribe(S, depth=-1), 35, 281) == ["Y 5"]
        assert picks(await client.ask("V", "263=1"), 35, 371) == ["3 262"]


async def test_a_moving_market_sends_updates_unasked():
    async with trading("fix44", still=False) as (_, client):
        await client.subscribe("XYZ")
        assert (await client.receive()).pick(35, 55) == "X XYZ"
