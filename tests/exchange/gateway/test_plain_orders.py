"""The client checks every message of these venues against QuickFIX's stock dictionary."""

import pytest

from tests.exchange.client import picks, trading


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fix42", ["0 0 0", "0 5 5", "0 1 1", "3 1 1", "0 4 4"]),
        ("fix44", ["- 0 0", "- 5 0", "- F 1", "- I 1", "- 4 4"]),
    ],
)
async def test_an_orders_life_is_reported_in_the_versions_form(name, expected):
    async with trading(name, "clear XYZ") as (venue, client):
        reports = await client.order("38=500|44=99|111=50|59=1|47=A|453=1|448=P|447=D|452=7")
        reports += await client.change("G", reports[-1], "11=B|38=400|44=99.5")
        await venue.operate("sell 0.5 XYZ mkt")
        reports += await client.news()
        reports += await client.ask("H", "11=B|55=XYZ|54=1")
        reports += await client.change("F", reports[-1], "11=C|40=|21=")
        refusals = await client.change("G", reports[-1], "11=D|44=1")
    assert picks(reports, 20, 150, 39) == expected
    assert reports[2].pick(38, 111, 32, 31, 151) == "400 50 0.5 99.5 399.5"
    assert len(set(picks(reports, 37))) == 1
    assert picks(refusals, 35, 102) == ["9 0"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("fix42", ["2 2 2", "2 1 4", "1 1 4"]), ("fix44", ["- G 2", "- G 4", "- H 4"])],
)
async def test_a_fill_is_corrected_and_busted(name, expected):
    async with trading(name, "sell 10 XYZ @ 100") as (venue, client):
        _, fill = await client.order("38=10|40=1")
        await venue.operate(f"correct {fill[17]} price 99.5", f"correct {fill[17]} qty 4")
        assert not (await venue.exchange.operate(f"correct {fill[17]} qty 11")).ok
        await venue.operate(f"bust {fill[17]}")
        reports = await client.news()
        assert "already busted" in (await venue.exchange.operate(f"bust {fill[17]}")).text
    assert picks(reports, 20, 150, 39) == expected
    assert picks(reports, 32, 31, 14, 6) == ["10 99.5 10 99.5", "4 99.5 4 99.5", "4 99.5 0 0"]
    assert picks(reports, 19) == picks([fill, *reports[:2]], 17)


async def test_a_bust_reaches_both_clients_and_a_working_order_gets_its_quantity_back():
    async with trading("fix44", "clear XYZ") as (venue, buyer):
        seller = await venue.logged_on("SELLER")
        await buyer.order("38=10|44=100")
        _, fill = await seller.order("54=2|38=4|40=1")
        await venue.operate(f"bust {fill[17]}")
        assert picks(await buyer.news(), 150, 39, 151) == ["F 1 6", "H 0 10"]
        assert picks(await seller.news(), 150, 39, 151) == ["H 4 0"]


@pytest.mark.parametrize("name", ["fix42", "fix44"])
async def test_refusals_are_valid_messages_too(name):
    async with trading(name) as (_, client):
        assert picks(await client.order("44=99.001"), 35, 39) == ["8 8"]
        assert picks(await client.order("11=B|40=P|54=3"), 35, 39) == ["8 8"]
        assert picks(await client.order("11=C|44=99|54=Z"), 35, 371) == ["3 54"]
        assert picks(await client.ask("D", client.order_fields("44=9") + "|44=8"), 35) == ["3"]
        assert picks(await client.ask("H", "11=NOPE|55=XYZ|54=1"), 39, 103) == ["8 5"]
        assert picks(await client.ask("E", "66=L"), 35, 380) == ["j 3"]


async def test_a_replace_can_change_the_order_type():
    async with trading("fix44") as (_, client):
        (new,) = await client.order("44=99")
        reports = await client.change("G", new, "11=B|40=1")
    assert picks(reports, 150, 40, 44, 31) == ["5 1 - -", "F 1 - 100.01"]


async def test_tiny_numbers_have_no_exponent():
    async with trading("fix44", "sell 1 NEW @ 0.00000001") as (_, client):
        reports = await client.order("55=NEW|40=1|38=0.0000001")
    assert reports[-1].pick(32, 31, 6) == "0.0000001 0.00000001 0.00000001"


async def test_a_mass_status_request_counts_its_reports():
    async with trading("fix44") as (_, client):
        assert picks(await client.ask("AF", "584=M|585=7"), 11, 584, 911, 912) == ["- M 0 Y"]
        await client.order("11=A|44=99")
        await client.order("11=B|44=99")
        reports = await client.ask("AF", "584=N|585=7")
    assert picks(reports, 11, 150, 584, 911, 912) == ["A I N 2 N", "B I N 2 Y"]
