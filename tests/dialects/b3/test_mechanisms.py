"""What B3's script needs of the practice exchange, outside any case."""

import pytest

from fixdesk.exchange.acceptor.tcp import until
from tests.dialects.b3.wire import LOGON, NEAR, PARTIES, b3, order
from tests.exchange.client import NOW, picks
from tests.support.screen import on_screen

BUY = f"55={NEAR}|54=1"


async def test_an_order_that_would_trade_at_the_open_can_only_improve():
    async with b3(f"phase {NEAR} pre-open", f"sell 2 {NEAR} @ 20") as (running, client, _):
        answers = []
        for kind, fields in [
            ("D", "11=A|38=2|44=20.5"),
            ("G", "11=B|41=A|38=1|44=20.5"),
            ("G", "11=C|41=A|38=2|44=20.4"),
            ("G", "11=D|41=A|38=3|44=21"),
            ("D", "11=E|38=2|44=21|59=3"),
        ]:
            answers += await client.ask(kind, order(f"{BUY}|{fields}"))
        answers += await client.ask("F", f"{PARTIES}|60={NOW}|{BUY}|38=3|11=F|41=D")
        await running.operate(f"phase {NEAR} open")
        assert picks([*answers, *await client.news()], 150, 39, 102, 103, 32) == [
            *("0 0 - - -", "- 0 7044 - -", "- 0 7044 - -", "5 5 - - -"),
            *("8 8 - 7046 -", "- 0 7045 - -", "F 1 - - 2"),
        ]


async def test_a_bust_lowers_the_total_and_gives_nothing_back():
    async with b3(f"sell 1 {NEAR} @ 20") as (running, client, _):
        _, first = await client.ask("D", order(f"{BUY}|11=A|38=3|44=20"))
        await running.operate(f"bust {first[17]}", f"sell 9 {NEAR} @ 20")
        bust, fill = await client.news()
        await running.operate(f"bust {fill[17]}")
        assert picks([bust, fill, *await client.news()], 150, 39, 38, 14, 151) == [
            *("H 0 3 0 2", "F 2 3 2 0", "H Z 3 0 0")
        ]


@pytest.mark.parametrize(
    ("choice", "logs_out", "away", "canceled"),
    [
        (1, False, "31s", ["A 100"]),
        (1, False, "9s", []),
        (1, True, "31s", []),
        (2, False, "31s", []),
        (2, True, "31s", ["A 101"]),
        (3, False, "31s", ["A 102"]),
    ],
)
async def test_cancel_on_disconnect_takes_day_orders_after_the_window(
    choice, logs_out, away, canceled
):
    async with b3() as (running, _, _):
        client, logon = running.new_client("OTHER"), f"{LOGON}|35002={choice}|35003=30000"
        await client.log_on(logon)
        await client.ask("D", order(f"{BUY}|11=A|38=1|44=1"))
        await client.ask("D", order(f"{BUY}|11=B|38=1|44=1|59=1"))
        await client.log_out() if logs_out else client.close()
        session = running.exchange.acceptor.sessions["OTHER"]
        await until(lambda: session.link not in running.exchange.acceptor.connections, 10)
        await running.operate(f"advance {away}")
        await client.log_on(logon)
        await running.operate("advance 1m")
        assert await client.news() == []
        resent = await client.ask("2", "7=1|16=0")
        assert picks([each for each in resent if each.get(150) == "4"], 11, 378) == canceled


async def test_the_ladder_shows_the_phase_and_the_indicative_price():
    async with on_screen("b3") as screen:
        await screen.type(f"venue phase {NEAR} pre-open")
        await screen.sees("PRE-OPEN")
        await screen.desk.exchange.operate(f"sell 7 {NEAR} @ 13.40")
        await screen.type(f"buy 7 {NEAR} @ 13.42")
        await screen.sees("ind. 7 @ 13.42")
        assert "CROSSED" not in screen.text
        await screen.type(f"venue phase {NEAR} open")
        await screen.until(lambda: "ind." not in screen.text and "PRE-OPEN" not in screen.text)
