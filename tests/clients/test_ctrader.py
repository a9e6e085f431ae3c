"""Spotware's own client against the practice exchange."""

import asyncio
from pathlib import Path

from fixdesk.exchange.embedded import serve


async def test_it_logs_on_twice_trades_and_reads_a_price(clients_python):
    async with serve("ctrader", 0, tap=lambda *_: None) as exchange:
        client = await asyncio.create_subprocess_exec(
            *(clients_python, "-I", Path(__file__).with_name("ctrader_client.py")),
            str(exchange.port),
            stdout=asyncio.subprocess.PIPE,
        )
        lines = (await client.communicate())[0].decode().splitlines()

    heard = [dict(each.split("=", 1) for each in line.split("|")[:-1]) for line in lines]
    trade, quote = ([x for x in heard if x["50"] == name] for name in ("TRADE", "QUOTE"))
    assert [each["35"] for each in trade] == ["A", "y", *"888j88", "AP", "5"]
    reports = [(each["11"], each["150"]) for each in trade if each["35"] == "8"]
    assert reports == [("a", "0"), ("b", "5"), ("c", "4"), ("e", "0"), ("e", "F")]
    assert (trade[-2]["721"], trade[-2]["705"]) == (trade[-3]["721"], "1000")
    assert (quote[1]["35"], "270" in quote[1], "271" in quote[1]) == ("W", True, False)
    assert {each["49"] for each in heard} == {"CSERVER"}
