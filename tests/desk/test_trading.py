import asyncio
import time

import pytest

from fixdesk.desk import outbox, submit
from fixdesk.errors import InputError, NoAnswerError, RefusedError, StoppedError
from fixdesk.profile.load import load_profile
from tests.support.desk import practising, trading, trading_at

EP = "F.US.EPH27"
ONE_A_SECOND = "[limits]\nmessages_per_second = 1"


async def hold(trader, *lines):
    held = [asyncio.create_task(trader.do(line)) for line in lines]
    await trader.until(lambda: len(trader.desk.outbox.held) == len(lines))
    return held


@pytest.fixture
def shut(monkeypatch):
    """Holds every message back until the test clears the list."""
    reasons = []
    monkeypatch.setattr(outbox.Outbox, "seconds_to_wait", lambda _: 0.01 if reasons else 0)
    return reasons


async def test_the_rate_limit_spaces_messages_out(venue):
    async with trading_at(venue, tables="[limits]\nmessages_per_second = 3") as trader:
        began = time.monotonic()
        await asyncio.gather(*(trader.do(f"buy {size} XYZ @ 10") for size in (1, 2, 3, 4)))
        assert time.monotonic() - began >= 1
    assert [order[38] for order in venue.of_type("D")] == ["1", "2", "3", "4"]


async def test_cancels_go_first_and_a_held_order_answers_to_its_name(venue, shut):
    async with trading_at(venue, tables=ONE_A_SECOND) as trader:
        await trader.do("buy 1 XYZ @ 10 as A", "buy 2 XYZ @ 10 as B")
        shut.append(True)
        held = await hold(trader, "buy 3 XYZ @ 10 as B", "buy 4 XYZ @ 10 as C", "cancel A")
        amend = asyncio.create_task(trader.do("amend B qty 5"))
        assert "dropped" in await trader.do("cancel C")
        shut.clear()
        await asyncio.gather(*held, amend, return_exceptions=True)
    sent = [(message.type, message[38]) for message in venue.of_type("D", "F", "G")]
    assert sent[2:] == [("F", "1"), ("D", "3"), ("G", "5")]
    assert venue.expect("G")[41] == venue.expect("D", 3)[11]


async def test_a_local_stop_goes_before_the_orders_that_are_held(venue, shut):
    async with trading_at(venue, tables=ONE_A_SECOND) as trader:
        await trader.do("opo local buy 1 XYZ @ 10 ; sell 1 XYZ stop 9")
        shut.append(True)
        held = await hold(trader, "buy 2 ABC @ 10")
        venue.report(venue.expect("D"), "150=F 39=2 32=1 31=10 14=1 151=0")
        await trader.until(lambda: len(trader.desk.outbox.held) == 2)
        shut.clear()
        await asyncio.gather(*held)
    assert [order[99] or order[55] for order in venue.of_type("D")] == ["XYZ", "9", "ABC"]


async def test_subscriptions_keep_no_held_order_waiting(venue, shut):
    async with trading_at(venue, tables=ONE_A_SECOND) as trader:
        shut.append(True)
        trader.desk.ask_for_books("ABC", "DEF")
        await trader.until(lambda: trader.desk.outbox.held)
        assert not trader.desk.messages_held
        stop = asyncio.create_task(trader.do("sell 1 XYZ stop 9"))
        await trader.until(lambda: len(trader.desk.outbox.held) == 2)
        shut.clear()
        await stop
        await venue.arrival("V", 2)
    assert [message.type for message in venue.of_type("D", "V")][:3] == ["D", "V", "V"]


@pytest.mark.parametrize("cause", ["halt", "link"])
async def test_held_orders_are_dropped_with_a_notice(venue, shut, cause):
    async with trading_at(venue, tables=ONE_A_SECOND) as trader:
        shut.append(True)
        (held,) = await hold(trader, "buy 3 XYZ @ 10")
        await trader.do("halt") if cause == "halt" else venue.hang_up()
        with pytest.raises(StoppedError, match="dropped while held"):
            await held
        await trader.until(lambda: trader.codes == ["held-dropped"])
    assert not venue.of_type("D")


async def test_orders_names_positions_numbers_and_a_halt_survive_a_restart(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A", "instrument XYZ tick 0.5")
        venue.report(venue.expect("D"), "150=F 39=1 32=2 31=10 14=2")
        venue.on["F"] = lambda cancel: venue.send(f"35=9 11={cancel[11]} 58=Not now")
        with pytest.raises(RefusedError, match=r"halted, but not canceled: A.*Not now"):
            await trader.do("halt")
    last_number = int(venue.received[-1][34])
    async with trading(load_profile("uat")) as trader:
        await trader.desk.halting.wait_for_answers(trader.desk.timeout)
        assert venue.expect("A", 2)[34] == str(last_number + 1)
        assert trader.desk.blotter.positions()["XYZ"].quantity == 2
        with pytest.raises(StoppedError, match="halted"):
            await trader.do("buy 1 XYZ @ 10")
        with pytest.raises(StoppedError, match=r"tick 0.5"):
            await trader.do("unhalt", "amend A price 10.1")
        await trader.do("amend A leaves 1")
        history = await trader.do("show A")
    first, amend = venue.expect("D"), venue.expect("G")
    assert amend.has(f"41={first[11]} 38=3")
    assert all(word in history for word in (first[11], amend[11], "OrderID O1", "ExecID E2", "#2"))
    requests = venue.of_type("D", "F", "G")
    assert len({message[11] for message in requests}) == len(requests)
    assert not venue.of_type("2")


async def test_an_unanswered_order_is_unknown_and_can_be_resolved(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10 as A")
        with pytest.raises(StoppedError, match="Only an unknown order"):
            await trader.do("resolve A canceled")
        venue.ignore("D")
        trader.desk.timeout = 0.1
        with pytest.raises(NoAnswerError, match="unknown"):
            await trader.do("buy 1 XYZ @ 10 as B")
        await trader.until(lambda: trader.order("B").status == "unknown")
        await trader.do('resolve B canceled "by phone"')
    async with trading_at(venue, log_on=False) as trader:
        assert "canceled, on the user's word: by phone" in await trader.do("show B")


async def test_a_fill_that_wins_the_race_answers_a_cancel_that_the_venue_ignores(venue):
    venue.on["F"] = lambda _: venue.fill(venue.of_type("D")[-1])
    async with trading_at(venue) as trader:
        with pytest.raises(RefusedError, match="came too late: it is filled"):
            await trader.do("buy 1 XYZ @ 10 as A", "cancel A")
        with pytest.raises(StoppedError, match="already filled"):
            await trader.do("cancel A")
        with pytest.raises(RefusedError, match="is filled, not canceled"):
            await trader.do("wait A canceled")
        assert await trader.do("buy 1 XYZ @ 10", "cancel all") == "0 orders canceled, 1 ended first"


async def test_cancel_all_tries_again_when_its_cancel_overtook_the_acknowledgement(
    venue, monkeypatch
):
    def cancel(request):
        if request[37]:
            venue.report(request, "150=4 39=4")
        else:
            venue.acknowledge(venue.expect("D"))
            venue.send(f"35=9 11={request[11]} 102=1 39=8")

    monkeypatch.setattr(submit, "IN_FLIGHT_SECONDS", 0)
    venue.ignore("D")
    venue.on["F"] = cancel
    async with trading_at(venue) as trader:
        await trader.desk.submit(trader.read("buy 1 XYZ @ 10"))
        assert await trader.do("cancel all") == "1 order canceled"


async def test_a_live_order_goes_out_only_once_confirmed_and_a_cancel_needs_no_word(venue):
    async def agree(*_):
        return True

    limits = "[limits]\nmax_quantity = 9\nmax_value = 99"
    async with trading_at(venue, top='environment = "live"', tables=limits) as trader:
        refuse = trader.confirm
        for line in ("buy 1 XYZ @ 10", "raw 35=D|11=R|55=XYZ|54=1|38=1|44=10"):
            with pytest.raises(StoppedError, match="not confirmed"):
                await trader.do(line)
        trader.confirm = agree
        await trader.do("buy 1 XYZ @ 10 as A")
        trader.confirm = refuse
        await trader.do("cancel A")
    assert [message.type for message in venue.of_type("D", "F")] == ["D", "F"]


async def test_our_own_fill_centres_the_dynamic_band_and_a_forced_order_is_journalled(venue):
    venue.on["D"] = venue.fill
    async with trading_at(venue, tables="[limits]\ndynamic_band_percent = 3") as trader:
        with pytest.raises(StoppedError, match="around the last trade 100"):
            await trader.do("buy 1 XYZ @ 100", "buy 1 XYZ @ 104")
        await trader.do("buy 1 XYZ @ 104 force")
        assert trader.codes == ["forced"]


async def test_a_raw_message_can_be_refused(venue):
    venue.on["R"] = lambda request: venue.send(f"35=j 45={request[34]} 58=No quotes")
    async with trading_at(venue) as trader:
        with pytest.raises(RefusedError, match="No quotes"):
            await trader.do("raw 35=R|131=Q1|146=2|55=XYZ|55=ABC")
        assert "131=Q1 146=2 55=XYZ 55=ABC 10=" in repr(venue.expect("R"))


async def test_a_profile_serves_one_desk_at_a_time(venue):
    async with trading_at(venue, log_on=False):
        with pytest.raises(InputError, match="already in use"):
            await trading_at(venue).__aenter__()


async def test_a_halt_at_cqg_clears_lists_children_and_orders_not_yet_acknowledged():
    async with practising("cqg") as trader:
        await trader.do(
            f"opo buy 1 {EP} @ 6000 as parent ; sell 1 {EP} mkt as child",
            f"oco buy 1 {EP} @ 6001 ; buy 1 {EP} @ 6002",
            f"buy 9 {EP} @ 6000 show 2 as berg",
            "amend berg qty 8 show 3",
            "buy 1 F.US.CLEG27 @ 60 as oil",
        )
        assert trader.order("child").status == "suspended"
        assert (await trader.do("status all")).startswith("6 orders open")
        assert await trader.do("cancel all F.US.CLEG27") == "1 order canceled"
        await trader.desk.submit(trader.read(f"buy 1 {EP} @ 6003"))
        await trader.desk.submit(trader.read("amend parent price 6001"))
        assert await trader.do("halt") == 'halted until "unhalt": 6 orders canceled'
        blotter = trader.desk.blotter
        assert (blotter.open_orders(), blotter.positions(), trader.codes) == ([], {}, [])


@pytest.mark.parametrize(("name", "symbol"), [("cqg", EP), ("fix44", "XYZ")])
async def test_the_practice_exchanges_corrections_and_busts_move_the_position(name, symbol):
    async with practising(name) as trader:
        await trader.do(f"buy 2 {symbol} mkt as A", "wait A filled")
        for line, filled in (("correct {} qty 1", 1), ("bust {}", 0)):
            (fill,) = trader.order("A").fills.standing
            await trader.desk.exchange.operate(line.format(fill.exec_id))
            await trader.do("ping")
            assert trader.desk.blotter.positions()[symbol].quantity == filled
        assert (trader.order("A").is_open, trader.codes) == (False, [])
