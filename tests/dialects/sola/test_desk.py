from decimal import Decimal

import pytest

from fixdesk.desk.signal import Listener
from fixdesk.desk.statement import statement_from_journal
from fixdesk.errors import RefusedError, StoppedError
from fixdesk.lines.commands import Side
from tests.support.desk import practising


def positions(trader):
    held = trader.desk.blotter.positions()
    return {name: each.quantity for name, each in held.items() if each.quantity}


async def operate(trader, *lines):
    for line in lines:
        await trader.desk.exchange.operate(line)
    await trader.desk.settle(5)


async def test_orders_amends_and_trade_changes_add_up():
    async with practising("sola") as trader:
        await operate(trader, "clear ISP1", "sell 10 ISP1 @ 2.25")
        await trader.do("buy 21 ISP1 @ 2.25 as A", "wait A partial", "amend A qty 25 price 2.2501")
        order = trader.order("A")
        await operate(trader, "sell 5 ISP1 @ 2.2501")
        assert (order.quantity, order.filled, order.leaves) == (25, 15, 10)
        first, second = order.fills.standing
        await operate(trader, f"bust {first.exec_id}", f"correct {second.exec_id} qty 6 price 2.24")
        assert (order.status, order.leaves, positions(trader)) == ("partial", 10, {"ISP1": 6})
        assert "6 done, 10 left" in await trader.do("status A")
        await operate(trader, f"cancel {order.order_id}")
        assert order.status == "canceled"
        assert "removed by market operations" in trader.desk.blotter.activities[-1].detail

        await trader.do("cross 20 ISP1 @ 2.25 as X")
        await operate(trader, f"bust {trader.order('X.buy').fills.standing[0].exec_id}")
        assert [trader.order(side).filled for side in ("X.buy", "X.sell")] == [0, 0]
        await trader.do("buy 20 ISP1 @ 2.25 with 0101 as B", "sell 20 ISP1 @ 2.25 with 0101")
        await trader.do("wait B filled", "cross 20 ISP1 @ 2.25 cpi as Y ; sell capacity house")
        assert trader.order("Y.buy").status == "suspended"
        await operate(trader, "advance")
        assert [trader.order(side).status for side in ("Y.buy", "Y.sell")] == ["filled"] * 2
        assert await trader.do("interest ISP1 10") == "the interest is published"
        assert (positions(trader), trader.codes, trader.warnings) == ({"ISP1": 6}, [], [])


async def test_strategies_and_proposals_reach_the_positions():
    async with practising("sola") as trader:
        desk = trader.desk
        with pytest.raises(RefusedError, match="Invalid Leg Information"):
            await trader.do("strategy BAD buy 1 ENI1 ; sell 1 ENI1")
        assert "revised" in await trader.do("strategy S buy 2 ENI1 ; sell 2 ENI2")
        assert [leg.ratio for leg in desk.profile.instruments["S"].legs] == [1, 1]
        await trader.do("buy 3 S @ 0.01 with 0201 as A")
        await operate(trader, f"match {trader.order('A').order_id}")
        assert positions(trader) == {"ENI1": 3, "ENI2": -3}
        await trader.until(lambda: "S" in desk.books)

        await trader.do("bundle sell 3 ENI1 @ 2.25 with 0201 ; buy 3 ENI2 @ 2.25 with 0202 as B")
        await trader.do("thirdparty buy 5 ISP1 @ 2.25 with 0201 ; sell 5 ISP1 @ 2.25 with 0202")
        await operate(trader, "accept all", "propose bundle buy 4 ISP2 @ 2.3")
        assert (
            await trader.do("inbox") == "P3: incoming bundle, buy 4 ISP2 @ 2.3 with 0101: waiting"
        )
        await trader.do("accept P3")
        await operate(trader, *["propose thirdparty sell 1 ISP2 @ 2.3"] * 2)
        await trader.do('decline P4 "not ours"')
        await operate(trader, "close")
        assert (positions(trader), trader.codes) == ({"ISP2": 4}, [])
    folded = statement_from_journal(desk.profile, every_day=False).as_json()["proposals"]
    assert [each["state"] for each in folded] == [*["approved"] * 3, "declined", "lapsed"]
    assert (folded[0]["name"], len(folded[0]["legs"])) == ("B", 2)


async def test_a_second_sender_and_a_drop_copy_run_beside_the_orders():
    async with practising("sola") as trader:
        desk, traffic = trader.desk, []
        desk.subscribe(Listener(traffic.append))
        await operate(trader, "clear ISP1")
        with pytest.raises(StoppedError, match='Type "logon second" first'):
            await trader.do("buy 1 ISP1 @ 2.25 via second")
        await trader.do("logon second heartbeat 5 sub SBD1", "logon drop_copy")
        await trader.do("buy 5 ISP1 @ 2.25 via second as A", "sell 2 ISP1 @ 2.25 50=SBD2")
        await trader.do("wait A partial", "cancel A")
        await operate(trader)
        sent = [(t.session, t.message.type, t.message.get(50)) for t in traffic if t.outgoing]
        assert [each for each in sent if each[1] in "DF"] == [
            ("second", "D", "SBD1"),
            ("orders", "D", "SBD2"),
            ("second", "F", "SBD1"),
        ]
        assert desk.links["second"].config.heartbeat == 5
        assert (len(desk.blotter.drop_copy.orders), len(desk.blotter.orders)) == (2, 2)
        assert (positions(trader), trader.codes) == ({}, [])
        await trader.do("logout drop_copy")
        assert [link.is_up for link in desk.links.values()] == [True, True, False]


async def test_the_feed_fills_the_books_and_mends_a_gap():
    async with practising("sola") as trader:
        desk, heard = trader.desk, []
        await desk.wait_for_books(5)
        desk.subscribe(Listener(on_hsvf=lambda raw, _at: heard.append(raw)))
        book = desk.books["ISP1"]
        await operate(trader, "clear ISP1")
        await trader.do("buy 7 ISP1 @ 2.25")
        await trader.until(lambda: book.levels[Side.BUY].get(Decimal("2.25")) == 7)
        assert (desk.source_of("").name, book.stale, bool(heard)) == ("HSVF", "", True)
        await desk.exchange.operate("fault feed-gap")
        await desk.exchange.operate("sell 2 ISP1 @ 2.25")
        await trader.until(lambda: book.stale)
        await trader.until(
            lambda: not book.stale and book.levels[Side.BUY].get(Decimal("2.25")) == 5
        )
        assert desk.books["ISP1"].last_trade.price == Decimal("2.25")


async def test_a_live_profile_asks_before_every_family():
    async with practising("sola") as trader:
        profile = trader.desk.profile
        await operate(trader, "propose bundle buy 4 ISP2 @ 2.3")
        profile.settings = profile.settings.model_copy(update={"environment": "live"})
        for line in (
            "cross 5 ISP1 @ 2.25",
            "interest ISP1",
            "strategy S buy 1 ENI1 ; sell 1 ENI2",
            "bundle buy 5 ISP1 @ 2.25 with 0201",
            "accept P1",
        ):
            with pytest.raises(StoppedError, match="not confirmed"):
                await trader.do(line)
