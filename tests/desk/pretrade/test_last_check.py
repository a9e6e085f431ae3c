"""What leaves is checked as it leaves, and is what the user confirmed."""

import asyncio

import pytest

from fixdesk.desk import outbox
from fixdesk.errors import StoppedError
from tests.support.desk import trading_at

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 20\nmax_value = 999"}


def answering(trader, meanwhile=lambda: None):
    async def confirm(*_):
        meanwhile()
        await trader.do("ping")
        return True

    trader.confirm = confirm


async def test_an_amend_whose_base_moved_during_the_question_is_refused(venue):
    async with trading_at(venue, **LIVE) as trader:
        answering(trader)
        await trader.do("buy 10 XYZ @ 10 as A")
        order = venue.expect("D")
        answering(trader, lambda: venue.report(order, "150=F 39=1 32=4 31=10 14=4 151=6"))
        with pytest.raises(StoppedError, match=r"since you confirmed it, from 38=8\W* to 38=12"):
            await trader.do("amend A leaves 8")
        answering(trader, lambda: venue.report(order, "150=F 39=1 32=1 31=10 14=5 151=5 37=O9"))
        await trader.do("amend A qty 9")
    assert [amend.has("38=9 37=O9") for amend in venue.of_type("G")] == [True]


async def test_the_checks_run_again_after_an_orders_name_is_journalled(venue, monkeypatch):
    async with trading_at(venue) as trader:
        note = trader.desk.store.note

        async def note_and_halt(*kind, **content):
            await note(*kind, **content)
            trader.desk.blotter.halted = True

        monkeypatch.setattr(trader.desk.store, "note", note_and_halt)
        with pytest.raises(StoppedError, match="halted"):
            await trader.do("buy 1 XYZ @ 10 as A")
    assert not venue.of_type("D")


async def test_an_instruments_own_rate_limit_holds_its_orders_and_no_cancel(venue, monkeypatch):
    monkeypatch.setattr(outbox, "WINDOW_SECONDS", 3600)
    async with trading_at(venue, tables="[instruments.XYZ]\nmessages_per_second = 1") as trader:
        await trader.do("buy 1 XYZ @ 10 as A", "buy 1 ABC @ 10", "buy 2 ABC @ 10")
        held = asyncio.create_task(trader.do("buy 2 XYZ @ 10 as B"))
        await trader.until(lambda: trader.desk.outbox.held)
        await trader.do("cancel A", "cancel B")
        with pytest.raises(StoppedError, match="dropped while held"):
            await held
    assert len(venue.of_type("D")) == 3


async def test_an_order_whose_sender_is_interrupted_is_still_followed(venue):
    venue.on["D"] = lambda _: None
    async with trading_at(venue) as trader:
        trader.desk.timeout = 0.2
        sending = asyncio.create_task(trader.desk.submit(trader.read("buy 1 XYZ @ 10")))
        await asyncio.sleep(0)
        sending.cancel()
        await trader.until(lambda: [x.status for x in trader.desk.blotter.orders] == ["unknown"])


async def test_orders_sent_at_once_and_orders_that_wait_share_no_id(venue):
    lines = ["buy 1 XYZ @ 10", "buy 2 XYZ @ 10 as A", "buy 3 XYZ @ 10"]
    async with trading_at(venue) as trader:
        await asyncio.gather(*map(trader.do, lines))
        await trader.do(*lines)
    orders = venue.of_type("D")
    assert [order[38] for order in orders] == ["1", "2", "3"] * 2
    assert len({order[11] for order in orders}) == 6
