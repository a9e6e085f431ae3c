import asyncio

import pytest

from fixdesk.engine import supervisor
from fixdesk.errors import LinkError, NoAnswerError
from tests.support.command import write_profile
from tests.support.desk import trading_at


def position(trader):
    return trader.desk.blotter.positions()["XYZ"].quantity


def test_the_desk_orders_amends_cancels_and_fills_at_an_outside_acceptor(fixdesk, jspurefix):
    write_profile(jspurefix.port)
    lines = ["buy 5 XYZ @ 99 as A", "amend A qty 7 price 98", "cancel A"]
    run = fixdesk("send", "uat", *lines, "sell 10 XYZ mkt as B", "wait B filled", "--json")
    assert run.code == 0, run.err
    amended, filled = run.json["orders"]
    assert (amended["status"], amended["quantity"], amended["price"]) == ("canceled", "7", "98")
    assert [float(fill["price"]) for fill in filled["fills"]] == [100.25, 100.5]
    assert (run.json["positions"], run.json["findings"]) == ({"XYZ": "-10"}, [])


async def test_gaps_on_either_side_resends_and_resets(jspurefix):
    async with trading_at(jspurefix) as trader:
        await trader.do("buy 10 XYZ @ 99 as A")
        jspurefix.tell("lose 1", "fill")
        await trader.until(lambda: len(trader.order("A").fills.standing) == 2)
        await trader.until_logged_on()
        assert (position(trader), trader.codes) == (10, [])

        await trader.do("resend 2", "ping")
        assert (position(trader), trader.codes) == (10, [])

        jspurefix.tell("jump 100")
        await trader.do("buy 2 XYZ mkt as B", "wait B filled", "ping")
        assert int((await trader.do("seq")).split()[-1]) > 100

        jspurefix.tell("miss 1")
        with pytest.raises(NoAnswerError, match="our gap fill has skipped it"):
            await trader.do("buy 50 XYZ mkt as C")
        await trader.do("buy 4 XYZ mkt as D", "wait D filled")
        assert (position(trader), trader.codes) == (16, ["reports-lost", "not-delivered"])
        assert trader.desk.link.connections == 1

        await trader.do("logout", "logon reset")
        await trader.until_logged_on(2)
        await trader.do("sell 16 XYZ mkt as E", "wait E filled")
        assert int((await trader.do("seq")).split()[-1]) < 100
        assert position(trader) == 0


async def test_restarts_on_either_side(jspurefix, monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)
    async with trading_at(jspurefix) as trader:
        await trader.do("buy 10 XYZ @ 99 as A")
        jspurefix.tell("lose 2", "fill")
        await asyncio.to_thread(jspurefix.restart)
        await trader.until_logged_on(2)
        assert (trader.order("A").status, position(trader)) == ("filled", 10)
        await trader.do("buy 3 XYZ @ 99 as B")

    async with trading_at(jspurefix) as trader:
        await trader.do("amend B qty 4", "cancel B")
        assert (trader.order("B").status, position(trader), trader.codes) == ("canceled", 10, [])

    await asyncio.to_thread(jspurefix.restart, forgetting=True)
    async with trading_at(jspurefix, log_on=False) as trader:
        with pytest.raises(LinkError, match=r"behind ours.*but received 1"):
            await trader.do("logon")
        await trader.do("logon reset", "sell 4 XYZ mkt as C", "wait C filled")
        assert (trader.order("A").filled, position(trader)) == (10, 6)
