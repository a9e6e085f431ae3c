"""A halt stops every order, and is pressed until the venue has confirmed."""

import asyncio

import pytest

from fixdesk.desk import halt
from fixdesk.engine import supervisor
from fixdesk.engine.sidecar_files import SidecarFiles
from fixdesk.errors import LinkError, NoAnswerError, RefusedError, StoppedError
from tests.support.desk import trading_at
from tests.support.venue import ScriptedVenue

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 9\nmax_value = 99"}
EXPIRIES = (
    '[instruments.MAR]\ntags = { 55 = "ES", 200 = "202703" }\n'
    '[instruments.JUN]\ntags = { 55 = "ES", 200 = "202706" }'
)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)
    monkeypatch.setattr(halt, "FIRST_RETRY_SECONDS", 0.02)


def is_alerting(trader):
    return "halt-unconfirmed" in [alert.code for alert in trader.desk.blotter.alerts()]


def refusing(venue):
    return lambda cancel: venue.send(f"35=9 11={cancel[11]} 41={cancel[41]} 39=0 58=Not now")


async def test_a_halt_while_offline_alerts_until_its_cancels_go_out_at_the_logon(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10 as A", "logout")
        with pytest.raises(LinkError, match=r"halted, but not canceled: A.*next logon"):
            await trader.do("halt")
        assert is_alerting(trader)
        await trader.do("logon", "wait A canceled")
        assert not is_alerting(trader)
    assert len(venue.of_type("F")) == 1


@pytest.mark.parametrize("fate", ["refused", "unanswered", "lost with the link"])
async def test_a_cancel_that_fails_is_sent_again_until_the_venue_confirms(venue, fate):
    accept = venue.on["F"]
    fail = {"refused": refusing(venue), "lost with the link": lambda _: venue.hang_up()}
    venue.on["F"] = fail.get(fate, lambda _: None)
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10 as A")
        trader.desk.timeout = 0.2
        with pytest.raises((RefusedError, NoAnswerError, LinkError), match="still be working"):
            await trader.do("halt")
        await venue.arrival("F", 2)
        assert is_alerting(trader)
        venue.on["F"] = accept
        await trader.until(lambda: trader.order("A").status == "canceled")
        assert not is_alerting(trader)


@pytest.mark.parametrize("line", ["halt", "cancel all"])
@pytest.mark.parametrize(
    ("in_force", "order_ids", "tries"),
    [("D", (None, "O1"), 1), ("G", (None, "CHANGED"), 2), ("G", ("O1",), 3)],
)
async def test_an_order_is_canceled_whether_or_not_an_unanswered_amend_took(
    venue, line, in_force, order_ids, tries
):
    accept = venue.on["F"]
    venue.ignore("H", "G")

    def take_only_the_id_in_force(cancel):
        is_right = cancel[41] == venue.expect(in_force)[11] and cancel[37] in order_ids
        (accept if is_right else refusing(venue))(cancel)

    venue.on["F"] = take_only_the_id_in_force
    async with trading_at(venue, session="reset_on_logon = true") as trader:
        await trader.do("buy 1 XYZ @ 10 as A")
        usual, trader.desk.timeout = trader.desk.timeout, 0.2
        with pytest.raises(NoAnswerError):
            await trader.do("amend A price 11")
        trader.desk.timeout = usual
        await trader.do("logout", "logon", line)
        assert trader.order("A").status == "canceled"
        assert trader.order("A").terms.price == (10 if in_force == "D" else 11)
    assert len(venue.of_type("F")) == tries


async def test_a_refused_cancel_waits_out_its_pause_whatever_the_venue_says(venue, monkeypatch):
    monkeypatch.setattr(halt, "FIRST_RETRY_SECONDS", 3600)

    def rename_and_refuse(cancel):
        venue.report(venue.expect("D"), f"150=D 39=0 37=N{cancel[34]}")
        refusing(venue)(cancel)

    venue.on["F"] = rename_and_refuse
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10")
        trader.desk.timeout = 1
        with pytest.raises(RefusedError):
            await trader.do("halt")
        await venue.arrival("F", 2)
        await trader.do(*["ping"] * 20)
    assert len(venue.of_type("F")) == 2


async def test_retries_wait_their_turn_but_not_after_a_logon_or_another_halt(venue, monkeypatch):
    monkeypatch.setattr(halt, "RETRIES_PER_SECOND", 1 / 3600)
    monkeypatch.setattr(halt, "JUST_NOW_SECONDS", 0)
    venue.on["F"] = refusing(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10", "buy 2 XYZ @ 10")
        for count in (2, 4):
            with pytest.raises(RefusedError):
                await trader.do("halt")
            await trader.do(*["ping"] * 20)
            assert len(venue.of_type("F")) == count
        await trader.do("logout", "logon")
        await venue.arrival("F", 6)


async def test_an_order_that_turns_up_during_a_halt_is_canceled_and_none_after_it(venue):
    stranger = "35=8 11=X{0} 37=V{0} 17=S{0} 150=0 39=0 55=ABC 54=1 38=5 40=2 44=7 14=0 151=5"
    async with trading_at(venue) as trader:
        await trader.do("halt")
        venue.send(stranger.format(1))
        assert (await venue.arrival("F")).has("41=X1 37=V1")
        await trader.do("unhalt")
        venue.send(stranger.format(2))
        await trader.do("ping", "ping")
    assert len(venue.of_type("F")) == 1


async def test_a_halt_logs_the_second_sender_on_to_cancel_its_orders(venue):
    with ScriptedVenue() as other:
        second = (
            f'[sessions.second]\nhost = "127.0.0.1"\nport = {other.port}\nsender = "TWO"\n'
            'target = "VENUE"\non_request = true'
        )
        async with trading_at(venue, tables=second) as trader:
            await trader.do("logon second", "buy 1 XYZ @ 10 via second", "logout second")
            assert await trader.do("halt") == 'halted until "unhalt": 1 order canceled'
        assert (len(other.of_type("F")), venue.of_type("F")) == (1, [])


@pytest.mark.parametrize("how", ["halt", "halt and unhalt", "by another process"])
async def test_an_order_that_awaits_its_confirmation_does_not_slip_past_a_halt(venue, how):
    async def confirm(*_):
        if how == "by another process":
            SidecarFiles(trader.desk.journal).halt()
        else:
            await trader.do(*how.split(" and "))
        return True

    async with trading_at(venue, **LIVE) as trader:
        trader.confirm = confirm
        with pytest.raises(StoppedError, match="halted"):
            await trader.do("buy 1 XYZ @ 10")
    assert not venue.of_type("D")


async def test_an_order_that_is_on_its_way_as_the_halt_comes_is_canceled(venue):
    async with trading_at(venue) as trader:
        order = asyncio.create_task(trader.do("buy 1 XYZ @ 10"))
        while not trader.desk.outbox.is_sending:
            await asyncio.sleep(0)
        assert await trader.do("halt") == 'halted until "unhalt": 1 order canceled'
        await order


@pytest.mark.parametrize("symbol", ["xyz", "XZY", "ABC"])
async def test_cancel_all_of_a_symbol_with_no_order_says_what_still_works(venue, symbol):
    async with trading_at(venue) as trader:
        assert await trader.do(f"cancel all {symbol}") == "0 orders canceled"
        await trader.do("buy 1 XYZ @ 10", "buy 2 XYZ @ 10")
        with pytest.raises(StoppedError, match="Still working: 2 orders in XYZ"):
            await trader.do(f"cancel all {symbol}")


@pytest.mark.parametrize(("symbol", "count"), [("ES", 3), ("MAR", 1)])
async def test_cancel_all_of_a_symbol_covers_each_contract_under_it(venue, symbol, count):
    async with trading_at(venue, tables=EXPIRIES) as trader:
        await trader.do("buy 1 MAR @ 9", "buy 1 JUN @ 9", "buy 1 ES @ 9 200=202709", "buy 1 X @ 9")
        await trader.do(f"cancel all {symbol}")
    assert [cancel[55] for cancel in venue.of_type("F")] == ["ES"] * count
