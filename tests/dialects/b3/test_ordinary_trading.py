"""The script's sizes are everybody's round lots, so a day's trading is full of its orders."""

from random import Random

from fixdesk.cert.from_log.attempts import judge_log
from fixdesk.fix.message import parse
from fixdesk.profile.load import load_profile
from tests.dialects.b3.wire import LOGON, NEAR, PARTIES, order
from tests.exchange.client import NOW, practice
from tests.support.certifying import as_log, load_cases

KINDS = ["", "", "|59=1", "|59=3", "|59=4", "|59=6|432=20991230", "|110=100", "|111=100"]


async def test_ordinary_trading_fails_no_section():
    random, wire = Random(1), []
    async with practice("b3", tap=lambda _, raw: wire.append(parse(raw))) as running:
        client = running.new_client()
        await client.log_on(LOGON)
        for number, (side, size) in enumerate([(1, 100), (1, 200), (2, 100), (2, 100)]):
            await client.ask("D", order(f"11=I{number}|55={NEAR}|54={side}|38={size}|44=9|59=3"))
        for size in (100, 200):
            stop = order(f"11=S{size}|55={NEAR}|54=1|38={size}|44=15")
            await client.ask("D", stop.replace("40=2", "40=4|99=15"))
        for number in range(25):
            about = f"55={NEAR}|54={random.choice('12')}|38={random.choice((100, 200, 300))}"
            price, kind = f"|44=13.{random.randint(44, 56)}", random.choice(KINDS)
            fields = order(f"11=N{number}|{about}{price}{kind}")
            if (roll := random.random()) < 0.15:
                fields = fields.replace(price, "").replace("40=2", "40=K")
            elif roll < 0.3:
                fields = fields.replace("40=2", "40=4|99=13.60")
            await client.ask("D", fields)
            if random.random() < 0.3:
                await client.ask("F", f"{PARTIES}|60={NOW}|11=C{number}|41=N{number}|{about}")
    profile = load_profile("b3", practice=True)
    cases = load_cases(profile)
    judged = judge_log(as_log(wire), cases, profile)
    assert [case.id for case in cases if judged.attempts_at(case)[-1].verdict == "fail"] == []
