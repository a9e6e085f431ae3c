import pytest

from tests.exchange.client import S, picks, practice, trading


async def test_any_id_of_a_chain_cancels_a_clients_order():
    async with trading("cqg") as (venue, client):
        (new,) = await client.order("44=6000")
        await client.change("G", new, "11=B|38=2")
        await venue.operate(f"cancel {new[37]}")
        assert picks(await client.news(), 11, 41, 39) == ["B - 6", "B - 4"]


async def test_clear_and_cancel_all_leave_clients_orders():
    async with trading("cqg") as (venue, client):
        await client.order("44=6000|38=7")
        await venue.operate(f"buy 500 {S} @ 6001", "cancel all", f"sell 1 {S} @ 7000", f"clear {S}")
        assert (await venue.operate(f"book {S}")).split()[-3:] == ["ask", "7", "6000"]
        assert await venue.operate("orders") == f"CLIENT order 1001 (A): buy 7 {S} @ 6000: working"


async def test_the_close_expires_day_orders_and_refuses_new_ones_until_the_open():
    async with trading("fix44") as (venue, client):
        await client.order("11=DAY|44=99")
        await client.order("11=GTC|44=99|59=1")
        await venue.operate("close")
        assert picks(await client.news(), 11, 150, 39, 151) == ["DAY C C 0"]
        assert picks(await client.order("11=B|40=1"), 39, 103) == ["8 2"]
        await venue.operate("open")
        assert picks(await client.order("11=C|40=1"), 39) == ["0", "2"]


async def test_a_listed_symbol_gets_a_tick_and_with_a_reference_a_ladder():
    async with trading("cqg", "instrument ODD tick 5 reference 34000") as (_, client):
        assert picks(await client.order("11=A|55=ODD|44=33001"), 39) == ["8"]
        assert picks(await client.order("11=B|55=ODD|40=1"), 31) == ["-", "34005"]


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("clera X", 'Did you mean "clear"?'),
        ("halt", "not an operator's command"),
        (f"buy 1 {S}", "the price is missing"),
        ("buy 1 F.UK.EPH27 @ 1", f'Did you mean "{S}"?'),
        (f"buy 1000000 {S} @ 1 show 1", "10000 slices at most"),
        ("bust E1", "no fill has the ExecID"),
        ("cancel 77", "no order has the name or OrderID"),
        ("amend 1001 qty 2", "is a client's"),
        ("cancel 1001", "too late: the order is filled"),
        ("correct E1002", "what to correct is missing"),
        ("correct E1002 qty 1 qty 1", "given twice"),
        ("instrument F.US.NEW", "the tick is missing"),
        ("instrument F.US.NEW tick 0.000000000001", "10 after it"),
        ("traders on F.US.NEW", "need a tick and a price"),
        ("close now", "should end before"),
        ("book \x1b[2J", "control character"),
    ],
)
async def test_a_wrong_line_says_what_is_wrong(line, text):
    async with trading("cqg") as (venue, client):
        await client.order("40=1")
        answer = await venue.exchange.operate(line)
        assert await client.news() == []
    assert not answer.ok
    assert text in answer.text


async def test_the_log_names_exec_ids_and_holds_no_password_or_control_character():
    log = []
    async with practice("cqg", log=log.append) as venue:
        client = await venue.logged_on()
        _, fill = await client.order("11=\x1b[2J|40=1")
        await client.log_out()
    assert log == [
        "CLIENT logged on.",
        f"CLIENT order 1001 (\\x1b[2J): buy 1 {S} mkt: accepted",
        f"CLIENT order 1001 (\\x1b[2J): bought 1 {S} @ 6012.25, ExecID {fill[17]}: "
        "filled, 1 done at 6012.25",
        "CLIENT logged out.",
    ]
