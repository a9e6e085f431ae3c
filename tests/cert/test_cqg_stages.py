"""CQG's stages 1, 2 and 4, in logs and from a client that share no code with the desk."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from fixdesk import judge_log
from fixdesk.cert.judge.results import failure_lines
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report
from fixdesk.cert.run.driver import DeskDriver
from fixdesk.cert.run.external_client import ExternalClientRun
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Pace
from fixdesk.profile.load import load_profile
from tests.cert.logs import cqg_log
from tests.exchange.client import Client, picks, practice
from tests.support.certifying import load_cases
from tests.support.command import write_profile
from tests.support.desk import trading

ON, OFF = "> 35=A 108=10\n< 35=A 108=10\n", "> 35=5\n< 35=5\n"
REFUSED = "> 35=A 108=10\n< 35=5 58=No\n"
BEAT = "+10\n> 35=0\n< 35=0\n"
AT = "60=20270104-10:00:00"
BUY = "> 35=D 11=B 55=F.US.EPZ26 54=1 38=1 40=2 44=4000\n< 35=8 11=B 37=1 39=0 150=0\n"
FILLED = f"< 35=8 11=B 37=1 39=2 150=2 32=1 31=4000 14=1 151=0 {AT}\n"
MARKET = BUY.replace("40=2 44=4000", "40=1")
STOP = "> 35=D 11=S 55=C.US.EPZ265000 54=1 38=5 40=3 99=90\n< 35=8 11=S 37=2 39=0 150=0\n"
CANCELED = f"< 35=8 11=S 37=2 39=6 150=6\n< 35=8 11=S 37=2 39=4 150=4 99=90 {AT}\n"
CANCEL = "> 35=F 11=C 41=S 37=2\n" + CANCELED.replace("11=S", "11=C 41=S")
REJECT = "> 35=D 11=R 55=F.US.EPZ26 54=2 38=101 40=1\n< 35=8 11=R 37=3 39=8 150=8 103=1013\n"
MODIFY = """
> 35=D 11=M 55=F.US.CLEZ26 54=2 38=100 40=2 44=80 59=1
< 35=8 11=M 37=4 39=0 150=0
> 35=G 11=N 41=M 37=4 38=50
< 35=8 11=N 41=M 37=4 39=E 150=E 38=100
< 35=8 11=N 41=M 37=5 39=5 150=5 38=50
"""
AWAY = OFF + "+61\n" + ON
AFRESH = ON.replace("35=A", "35=A 34=1 141=Y")
FALLBACK = ON + BEAT * 100 + OFF + "+61\n" + REFUSED.replace("108", "34=10 108")


@pytest.fixture
def judged(tmp_path):
    def judge(script, *cases):
        (log := tmp_path / "router.log").write_text(cqg_log(script))
        found = judge_log("cqg", log, cases=cases).cases
        return {case.id: case.reason or case.result for case in found if case.result != "not run"}

    return judge


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("LOGON", ON + "> 35=UAF 50584=Q\n" + BEAT * 3 + OFF),
        ("LOGON-INVALID", REFUSED + "+600\n" + ON),
        ("LOGON-INVALID", (REFUSED + "+61\n") * 4),
        ("LOGON-RATE", ON + AWAY),
        ("LOGON-RATE", ON + "+61\n" + ON),
        ("FILL", MARKET + FILLED),
        ("CANCEL", STOP + CANCEL),
        ("CANCEL-UNSOLICITED", STOP + CANCELED),
        ("REJECT", REJECT),
        ("MODIFY", MODIFY),
        ("PERSIST-LOGON", ON + OFF),
        ("PERSIST-FALLBACK", FALLBACK),
        ("PERSIST-FILL", ON + BUY + AWAY + FILLED),
        ("PERSIST-FILL", ON + BUY + AWAY + FILLED.replace("11=", "97=Y 11=")),
        ("PERSIST-CANCEL", ON + STOP + AWAY + CANCELED),
        ("PERSIST-CANCEL", ON + STOP + AWAY + CANCELED.replace("11=S", "11=CQG7 41=S")),
        ("PERSIST-REJECT", ON + AWAY + REJECT),
    ],
    ids=lambda each: each if len(each) < 20 else "",
)
def test_a_case_passes_as_the_script_has_it(judged, name, script):
    assert judged(script, name) == {name: "pass"}
    found = judged(script)
    assert (found[name], set(found.values())) == ("pass", {"pass"})


@pytest.mark.parametrize(
    ("name", "script", "words"),
    [
        ("LOGON", ON + BEAT + OFF, "Heartbeat was not sent"),
        (
            "LOGON",
            ON.replace("108", "52=20270104-09:57:00 108", 1) + BEAT * 2 + OFF,
            "180 s behind",
        ),
        ("LOGON-INVALID", (REFUSED + "+61\n") * 5, "refusal was 4, expected at most 3"),
        ("LOGON-INVALID", (REFUSED + "+1\n") * 300 + ON, "refusal was 299"),
        ("LOGON-INVALID", ON + OFF, "was Logon (A), expected Logout"),
        ("LOGON-INVALID", FALLBACK, "Failed at"),
        ("LOGON-RATE", ON + OFF + "+60\n" + ON, "was 60 s, expected over 60 s"),
        ("LOGON-RATE", REFUSED + "+5\n" + ON + AWAY + AWAY, "was 5 s"),
        ("CANCEL-UNSOLICITED", STOP + CANCEL, "the client sent a cancel"),
        (
            "FILL",
            MARKET + REJECT.split("\n")[1].replace("11=R 37=3", "11=B 37=1"),
            "OverMarginLimit",
        ),
        ("PERSIST-FALLBACK", FALLBACK.replace(BEAT * 100, BEAT * 50), "Heartbeat was not sent"),
        ("PERSIST-FALLBACK", FALLBACK.replace("35=5 58=No", "35=A") + OFF, "expected Logout"),
        ("PERSIST-FILL", ON + BUY + OFF + AFRESH + FILLED, "(34) was 1"),
        ("PERSIST-FILL", ON + BUY + FILLED + AWAY, "expected after the request"),
        ("PERSIST-CANCEL", ON + STOP + AWAY + CANCEL, "the client sent a cancel"),
    ],
    ids=lambda each: each if "=" not in each else "",
)
def test_a_fault_fails_its_case_only_if_that_is_named(judged, name, script, words):
    assert words in judged(script, name)[name]
    assert name not in judged(script)


def test_ordinary_trading_fails_no_case(judged):
    rejected = "< 35=8 11=B 37=1 39=8 150=8\n"
    refused = "> 35=F 11=C 41=S 37=2\n< 35=9 11=C 41=S 37=2 39=0 102=1021\n"
    for script in (STOP, STOP + refused, MARKET + rejected, BUY + AWAY, STOP + AWAY):
        assert set(judged(ON + script).values()) <= {"pass"}


async def test_the_report_says_what_the_clock_skipped_and_what_is_not_known(full_run, tmp_path):
    run = await full_run("cqg")
    page = write_report(Evidence.of_run(run, "en"), tmp_path).read_text()
    assert "61 s, of which the practice clock skipped" in page
    assert page.count("does not complete the stage") >= 2
    again = judge_log("cqg", tmp_path / "messages.log").cases
    assert [case.id for case in again if case.result != "pass"] == []


@asynccontextmanager
async def another_program(*names, settings=()):
    taken = ExternalClientRun(load_profile("cqg", practice=True), names, settings)
    verdicts = {}

    def note(result):
        verdicts[result.case.id] = "\n".join(failure_lines(result, "en")) or result.summary

    async with taken.serving(0, ()) as exchange:
        task = asyncio.create_task(taken.take_cases(note))
        client = Client("cqg", exchange.port)
        try:
            yield client, verdicts
            async with asyncio.timeout(30):
                await task
        finally:
            task.cancel()
            client.close()


async def read(client, wanted):
    """Answers TestRequests on the way."""
    number, value = wanted.split("=")
    while (message := await client.receive()).get(int(number)) != value:
        if message[35] == "1":
            client.send("0", f"112={message[112]}")
    return message


async def again(client, fields=None, seq=None):
    client.close()
    client.seq = seq or client.seq
    return (await client.log_on(fields))[35]


async def test_another_program_takes_stage_4_without_reading_the_prompts():
    async with another_program("stage4") as (client, verdicts):
        await client.log_on()
        await client.log_out()
        await again(client, seq=1)
        await read(client, "35=0")
        await client.log_out()
        assert await again(client, seq=10) == "5"
        assert await again(client, seq=1) == "A"
        for order, ends in (("11=A|44=5000", "2"), ("11=B|55=C.US.X|38=5|40=3|99=500", "4")):
            client.send("D", client.order_fields(order))
            await read(client, "39=0")
            await client.log_out()
            await again(client)
            await read(client, f"39={ends}")
        await client.log_out()
        await again(client)
        assert picks(await client.order("11=C|55=F.US.Z|54=2|38=101|40=1"), 39) == ["8"]
    assert list(verdicts.values()) == ["pass"] * 5


async def test_another_program_takes_stage_2_on_instruments_and_at_prices_of_its_own():
    stop = "55=C.US.X|38=5|40=3|99=500"
    async with another_program("stage2") as (client, verdicts):
        await client.log_on()
        await client.order("11=A|55=F.US.X|40=1")
        await client.change("F", (await client.order(f"11=B|{stop}"))[0], "11=B2")
        await client.order(f"11=C|{stop}")
        await client.order("11=D|55=F.US.X|40=1|54=2|38=101")
        offer = (await client.order("11=E|55=F.US.Y|54=2|38=100|44=7000|59=1"))[-1]
        await client.change("G", offer, "11=E2|38=50")
    assert list(verdicts.values()) == ["pass"] * 5


async def test_another_program_fails_by_a_retry_loop():
    async with another_program("LOGON-INVALID") as (client, verdicts):
        assert [await again(client, seq=1) for _ in range(5)] == ["5"] * 5
    assert "refusal was 4" in verdicts["LOGON-INVALID"]


async def test_another_program_passes_by_staying_quiet():
    async with another_program("LOGON-INVALID", settings=["QUIET=0.1"]) as (client, verdicts):
        assert await again(client) == "5"
    assert verdicts == {"LOGON-INVALID": "pass"}


async def test_a_new_password_opens_the_next_case_whose_minute_is_not_skipped():
    new = "50=V|98=0|108=30|96=new"
    async with another_program("LOGON-INVALID", "LOGON-RATE") as (client, verdicts):
        assert [await again(client), await again(client, new, 1)] == ["5", "A"]
        await client.log_out()
        await again(client, new, 1)
    assert verdicts["LOGON-INVALID"] == "pass"
    assert "expected over 60 s" in verdicts["LOGON-RATE"]


async def test_at_a_venue_the_desk_waits_out_its_own_interval_and_is_judged_by_it(monkeypatch):
    monkeypatch.setenv("CQG_PASSWORD", "secret")
    session = 'sender_sub = "V"\npassword_env = "CQG_PASSWORD"\nmin_logon_interval = 2\n'
    async with practice("cqg") as venue:
        path = write_profile(venue.port, "cqg", session=session, tables='[defaults]\naccount = "1"')
        path.write_text(path.read_text().replace('"VENUE"', '"CQG_Gateway"'))
        profile = load_profile(str(path))
        run = Run(profile, [case for case in load_cases(profile) if case.id == "LOGON-RATE"])
        async with trading(profile, log_on=False, timeout=1) as trader:
            driver = DeskDriver(trader.desk, run, print)
            result = await Runner(run, driver, Pace(False, 20, 20), "en").take(run.cases[0])
    assert run.recording.sent["A"][-1].logon_gap >= 2
    assert "expected over 60 s" in failure_lines(result, "en")[1]
