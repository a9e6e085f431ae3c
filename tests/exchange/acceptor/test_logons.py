import pytest

from fixdesk.errors import LinkError
from fixdesk.lines.words import LineError
from fixdesk.profile.load import load_profile
from tests.exchange.client import S, picks, trading
from tests.support import desk


async def leave_an_order(venue, client, persistence):
    await client.order("44=5000")
    await client.log_out()
    await venue.operate(f"persistence {persistence}", "fill A")


async def test_with_persistence_a_missed_fill_follows_a_logon_that_carries_on():
    async with trading("cqg") as (venue, client):
        await leave_an_order(venue, client, "on")
        due, client.seq = client.seq, 1
        assert f"expecting {due} but received 1" in (await client.log_on())[58]
        client.close()
        client.seq = due
        assert (await client.log_on(more="141=N"))[35] == "A"
        assert picks(await client.news(), 11, 39, 43) == ["A 2 -"]


async def test_with_resend_a_missed_fill_leaves_a_gap():
    async with trading("cqg") as (venue, client):
        await leave_an_order(venue, client, "resend")
        gap = int((await client.log_on())[34]) - 1
        assert await client.news() == []
        assert picks(await client.ask("2", f"7={gap}|16={gap}"), 11, 39, 43) == ["A 2 Y"]


async def test_without_persistence_a_logon_starts_at_one_and_a_missed_fill_is_lost():
    async with trading("cqg") as (venue, client):
        await leave_an_order(venue, client, "off")
        assert "must be 1" in (await client.log_on())[58]
        client.close()
        client.seq = 1
        assert (await client.log_on()).pick(35, 34) == "A 1"
        assert await client.news() == []


@pytest.mark.parametrize("mend", ["96=new", "restore"])
async def test_a_changed_password_is_refused_until_it_is_replaced_or_restored(mend):
    async with trading("cqg") as (venue, client):
        await client.log_out()
        await venue.operate("password change")
        for _ in range(2):
            assert "password is wrong" in (await client.log_on())[58]
            client.close()
        if mend == "restore":
            await venue.operate("password restore")
        fields = None if mend == "restore" else f"50=V|98=0|108=30|{mend}"
        assert (await client.log_on(fields))[35] == "A"


async def test_the_desk_carries_its_numbers_on_and_has_them_back_after_a_refusal():
    async with desk.trading(load_profile("cqg", practice=True)) as trader:
        link, operate = trader.desk.link, trader.desk.exchange.operate
        await trader.do(f"buy 1 {S} @ 6000 as A")
        await operate("heartbeats 101")
        await trader.until(lambda: min(link.next_in, link.next_out) > 101)
        await trader.do("logout")
        due = link.next_out
        await operate(f"fill {trader.order('A').order_id}")
        with pytest.raises(LinkError, match=str(due)):
            await trader.do("logon seq 10")
        assert link.next_out == due
        await trader.do("logon keep", "wait A filled")
        assert link.next_out > due
        with pytest.raises(LineError, match='no "keep"'):
            await trader.do("logon reset keep")


async def test_a_reject_is_shown_with_the_meaning_of_cqgs_code():
    async with desk.trading(load_profile("cqg", practice=True)) as trader:
        operate = trader.desk.exchange.operate
        await trader.do(f"buy 1 {S} @ 6000 as A")
        order = trader.order("A")
        ids = f"11={order.cl_ord_id}|37={order.order_id}|17=X|20=0|55={S}|54=1"
        await operate(f"raw 35=8|{ids}|150=8|39=8|14=0|151=0|6=0|103=1014|58=No.")
        await trader.until(lambda: not order.is_open)
        assert order.text == "OverDailyLossLimit (1014): No."
