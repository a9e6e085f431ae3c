import pytest

from tests.dialects.b3.wire import FAR, NEAR, PARTIES, SPREAD, b3, order
from tests.exchange.client import picks

BUY_SPREAD = f"11=S|55={SPREAD}|54=1|38=4|44=0.10"


async def implied_match(client):
    await client.ask("D", order(f"11=A|55={NEAR}|54=1|38=10|44=0.05"))
    return await client.ask("D", order(BUY_SPREAD))


async def test_an_implied_match_gives_five_reports_with_one_event_id():
    async with b3(f"sell 9 {FAR} @ 0.15") as (_, client, _):
        reports = await implied_match(client)
        assert picks(reports, 11, 55, 54, 150, 39, 32, 31, 442, 1115) == [
            f"S {SPREAD} 1 0 0 - - - -",
            f"S {SPREAD} 1 F 2 4 0.1 3 7",
            f"S {NEAR} 2 F 2 4 0.05 2 7",
            f"S {FAR} 1 F 2 4 0.15 2 7",
            f"A {NEAR} 1 F 1 4 0.05 - 7",
        ]
        assert len({fill[35540] for fill in reports[1:]}) == 1
        assert len({fill[527] for fill in reports[1:4]}) == 1
        assert len({report[17] for report in reports}) == 5
        assert set(picks(reports, 6, 453)) == {"0 3"}


async def test_a_direct_spread_trade_has_leg_reports_and_no_implied_tags():
    async with b3(f"sell 4 {SPREAD} @ -0.02") as (_, client, _):
        _, *fills = await client.ask("D", order(BUY_SPREAD))
        assert picks(fills, 55, 54, 31, 442, 393, 1115, 35540) == [
            f"{SPREAD} 1 -0.02 3 2 - -",
            f"{NEAR} 2 13.5 2 - - -",
            f"{FAR} 1 13.48 2 - - -",
        ]


async def test_a_bust_of_one_leg_takes_back_the_whole_match():
    async with b3(f"sell 9 {FAR} @ 0.15") as (running, client, _):
        _, *fills = await implied_match(client)
        refused = await running.exchange.operate(f"correct {fills[2][17]} price 1")
        assert "must agree" in refused.text
        await running.operate(f"bust {fills[2][17]}")
        assert picks(await client.news(), 150, 19, 55, 14) == [
            f"H {fill[17]} {fill[55]} 0" for fill in fills
        ]


@pytest.mark.parametrize(
    ("parties", "answer"),
    [
        ("", "3 453 -"),
        (PARTIES.replace("453=3", "453=2"), "3 453 -"),
        (PARTIES.replace("452=36", "452=5"), "8 - 8"),
    ],
)
async def test_an_order_needs_a_party_in_each_role(parties, answer):
    async with b3() as (_, client, _):
        assert picks(await client.ask("D", order(BUY_SPREAD, parties)), 35, 371, 39) == [answer]


async def test_an_iceberg_is_restated_at_each_refill_and_shows_all_after_111_is_zero():
    terms = f"55={NEAR}|54=1|38=9|44=1"
    async with b3() as (running, client, _):
        reports = await client.ask("D", order(f"11=A|{terms}|111=2"))
        await running.operate(f"sell 2 {NEAR} @ 1")
        reports += await client.ask("G", order(f"11=B|41=A|{terms}|111=0"))
        assert picks(reports, 150, 111) == ["0 2", "F 2", "D 2", "5 -"]
        assert (len(set(picks(reports, 37))), len(set(picks(reports, 198)))) == (1, 3)


async def test_each_session_refuses_what_belongs_elsewhere():
    async with b3() as (_, client, feed):
        answers = [
            *await client.ask("x", "320=L|263=1"),
            *await feed.ask("D", order(BUY_SPREAD)),
            *await client.ask("H", "11=A"),
            *await client.ask("E", "66=L"),
        ]
        assert picks(answers, 35, 372) == ["j x", "j D", "j H", "j E"]
        assert "B3MD" in answers[0][58]


async def test_the_feed_names_instruments_by_id_and_rows_by_position():
    async with b3(f"sell 1 {SPREAD} @ 0.08 as V", f"buy 5 {NEAR} @ 0.05") as (running, _, feed):
        [listing] = await feed.ask("x", "320=L|263=1")
        security_id = listing.group(146)[2].split()[1]
        [snapshot] = await feed.ask("V", f"262=M|263=1|1021=2|146=1|48={security_id}|22=8|207=BVMF")
        assert snapshot.pick(35, 55, 48, 270, 290) == f"W - {security_id} 0.08 1"
        await running.operate(f"sell 20 {FAR} @ 0.15", "cancel V")
        assert picks(await feed.news(), 279, 270, 271, 276, 290) == ["0 0.1 5 K 2", "2 0.08 0 - 1"]
        assert picks(await feed.ask("V", "262=N|263=1|146=1|48=7|22=8"), 35, 281) == ["Y 0"]
