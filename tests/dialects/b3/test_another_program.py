"""B3's sections, taken by a client that shares no code with the desk and reads no prompts."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from fixdesk.cert.judge.results import failure_lines
from fixdesk.cert.run.external_client import ExternalClientRun
from fixdesk.profile.load import load_profile
from tests.dialects.b3.wire import LOGON, PARTIES, order
from tests.exchange.client import NOW, Client, pairs

BUY, SELL = "55=VALE3|54=1", "55=VALE3|54=2"


class Program(Client):
    async def does(self, kind, fields, *awaited):
        self.send(kind, order(fields) if kind in "DG" else fields)
        await self.reads(*awaited)

    async def reads(self, *awaited):
        for wanted in awaited:
            while (
                not {(int(n), value) for n, value in pairs(wanted)}
                <= (await self.receive()).items()
            ):
                pass

    async def cancels(self, fields, awaited):
        await self.does("F", f"{PARTIES}|60={NOW}|{fields}", awaited)


@asynccontextmanager
async def examined(*names, logon=LOGON):
    examiner = ExternalClientRun(load_profile("b3", practice=True), names, ())
    results = {}
    async with examiner.serving(0, ()) as exchange:
        taking = asyncio.create_task(examiner.take_cases())
        program = Program("b3", exchange.port)
        try:
            await program.log_on(logon)
            yield program, results
            async with asyncio.timeout(60):
                await taking
        finally:
            taking.cancel()
            program.close()
    for case in examiner.run.asked_cases():
        result = examiner.run.result(case)
        results[case.id] = "\n".join(failure_lines(result, "en")) or result.summary


async def a1_until_it_is_back(program):
    await program.does("D", f"11=a|{BUY}|38=100|44=20", "39=2")
    await program.does("D", f"11=b|{BUY}|38=200|44=20", "39=1")
    await program.does("G", f"11=b2|41=b|{BUY}|38=300|44=21", "150=5", "14=200")
    await program.cancels(f"11=b3|41=b2|{BUY}|38=300", "39=4")
    await program.does("D", f"11=c|{SELL}|38=100|44=21", "39=0")
    await program.does("G", f"11=c2|41=c|{SELL}|38=300|44=20", "39=1")
    await program.log_out()
    await program.log_on(f"{LOGON}|141=N")


@pytest.mark.parametrize("takes_the_optional_step", [True, False])
async def test_the_required_sections_pass_on_the_programs_own_instrument(takes_the_optional_step):
    async with examined("required") as (program, results):
        await a1_until_it_is_back(program)
        await program.does("2", "7=1|16=0", "11=c2|39=4", *["150=H"] * 4)
        await program.does("D", f"11=d|{BUY}|38=100|44=20|59=3", "39=4")
        await program.does("D", f"11=e|{BUY}|38=200|44=20|59=3", "39=4")
        if takes_the_optional_step:
            await program.does("D", f"11=f|{BUY}|38=100|44=20", "39=0")
            await program.does("G", f"11=f2|41=f|{BUY}|38=100|44=20|59=3", "39=4")
        await program.does("D", f"11=g|{SELL}|38=100|44=20|59=3", "39=2")
        await program.does("D", f"11=h|{SELL}|38=100|44=20|59=3", *["150=H"] * 3)
        await program.does("D", f"11=i|1=7|{BUY}|38=100|44=20", "39=0")
        await program.does("G", f"11=i2|41=i|1=8|{BUY}|38=100|44=20", "150=5")
        await program.does("D", f"11=j|1=8|{SELL}|38=100|44=20", "39=2", "39=2")
        await program.does("D", f"11=k|{BUY}|38=200|44=20", "39=0")
        await program.does("G", f"11=k2|41=k|{BUY}|38=100|44=20", "102=7044")
        await program.cancels(f"11=k3|41=k|{BUY}|38=200", "102=7045")
        await program.does("D", f"11=l|{BUY}|38=200|44=19", "39=0")
        await program.does("G", f"11=l2|41=l|{BUY}|38=200|44=19.5", "150=5")
        await program.cancels(f"11=l3|41=l2|{BUY}|38=200", "39=4")
        await program.does("D", f"11=m|{BUY}|38=200|44=21", "39=0")
        await program.cancels(f"11=k4|41=k|{BUY}|38=200", "150=H")
    assert results == dict.fromkeys(["A1", "A3", "H", "K"], "pass")


async def test_an_order_that_was_queued_while_away_fails_a1():
    async with examined("A1") as (program, results):
        await a1_until_it_is_back(program)
        program.send("2", "7=1|16=0")
        await program.does("D", f"11=queued|{BUY}|38=100|44=20")
    assert "expected no new order" in results["A1"]


async def test_a_section_that_b3_opens_moves_to_the_programs_instrument():
    async with examined("B3") as (program, results):
        ioc = f"{PARTIES}|60={NOW}|40=K|59=3"
        program.send("D", f"{ioc}|11=a|{SELL}|38=100")
        program.send("D", f"{ioc}|11=b|{SELL}|38=200")
        await program.does("D", f"11=c|{SELL}|38=100|44=21", "11=c|39=0")
        program.send("G", f"{ioc}|11=c2|41=c|{SELL}|38=100")
        program.send("D", f"{ioc}|11=d|{BUY}|38=300")
    assert results == {"B3": "pass"}


async def test_cancel_on_disconnect_needs_no_waiting_and_a_resend_only_where_one_is_due():
    async def leaves(how, choice, canceled=""):
        if how == "logout":
            await program.does("5", "", "35=5")
        program.close()
        await program.log_on(f"{LOGON}|35002={choice}|35003={30000 * bool(choice)}")
        if canceled:
            await program.does("2", "7=1|16=0", f"11={canceled}|39=4")

    async def buys(name, terms="44=20"):
        await program.does("D", f"11={name}|{BUY}|38=100|{terms}", f"11={name}|39=0")

    async with examined("T", logon=f"{LOGON}|35002=0|35003=0") as (program, results):
        for each in (["a"], ["b", "44=21|59=1"], ["c", "44=22|59=6|432=20991230"]):
            await buys(*each)
        for each in (("cut", 0), ("logout", 0), ("cut", 1), ("cut", 1), ("logout", 1)):
            await leaves(*each)
        await leaves("cut", 1, "a")
        await leaves("logout", 2)
        await buys("d")
        for each in (("logout", 2), ("cut", 2), ("logout", 2, "d"), ("logout", 3)):
            await leaves(*each)
        await buys("e")
        await leaves("cut", 3)
        await leaves("logout", 3, "e")
        await buys("f")
        await leaves("cut", 3, "f")
    assert results == {"T": "pass"}
