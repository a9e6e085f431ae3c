"""`fixdesk send PROFILE halt`, whatever stands in its way."""

import asyncio
import json
import signal
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from fixdesk.desk.storage import location
from fixdesk.errors import LinkError, StoppedError
from fixdesk.profile.load import load_profile
from tests.engine.test_unwritable_journal import (
    WITH_NO_ROOM,
    numbers_run_on,
    on_a_full_disk,
    while_read_only,
)
from tests.support.command import FIXDESK, run_fixdesk, write_profile
from tests.support.desk import trading_at
from tests.support.venue import ScriptedVenue

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 9\nmax_value = 99"}


def out_of_hours():
    start, end = (datetime.now(UTC) + timedelta(hours=hours) for hours in (3, 4))
    return f'[session.schedule]\nstart = "{start:%H:%M}"\nend = "{end:%H:%M}"'


def start(*arguments):
    return subprocess.Popen([*FIXDESK, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def statuses(document):
    return [order["status"] for order in document["orders"]]


@pytest.mark.parametrize(
    "obstacle", ["venue down", "min_logon_interval = 61", "hours", 'password_env = "NOT_SET"']
)
def test_a_halt_with_no_logon_holds_and_says_that_orders_still_work(fixdesk, venue, obstacle):
    write_profile(venue.port, **LIVE)
    assert fixdesk("send", "uat", "--yes", "buy 1 XYZ @ 10 as A").code == 0
    with ScriptedVenue() as down:
        down.stop_listening()
        session = {"venue down": "", "hours": out_of_hours()}.get(obstacle, obstacle)
        write_profile(venue.port if session else down.port, session=session, **LIVE)
        run = fixdesk("send", "uat", "--yes", "halt", "--json")
    assert (run.code, run.json["halted"], statuses(run.json)) == (3, True, ["working"])
    for each in (run, fixdesk("orders", "uat", "--json")):
        assert "halt-unconfirmed" in [finding["code"] for finding in each.json["findings"]]
    write_profile(venue.port, **LIVE)
    run = fixdesk("send", "uat", "--yes", "buy 1 XYZ @ 10", "--json")
    assert (run.code, statuses(run.json), "halted" in run.err) == (2, ["canceled"], True)
    assert [message.type for message in venue.of_type("D", "F")] == ["D", "F"]


async def test_a_profile_that_no_longer_loads_can_still_be_halted(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10")
        write_profile(venue.port, session="no such line")
        run = await asyncio.to_thread(run_fixdesk, "send", "uat", "halt", "--json")
        assert (run.code, run.json["halted"], statuses(run.json)) == (2, True, ["canceled"])
        await trader.do("unhalt")
    assert "halted, but" in run_fixdesk("send", "uat", "halt").err
    async with trading_at(venue, log_on=False) as trader:
        assert trader.desk.blotter.halted


def test_a_halt_needs_no_yes_and_with_nothing_open_no_venue(fixdesk, venue):
    write_profile(venue.port, **LIVE)
    venue.stop_listening()
    run = fixdesk("send", "uat", "halt", "--json")
    assert (run.code, run.json["halted"], "venue was not asked" in run.err) == (0, True, True)


@pytest.mark.parametrize("unwritable", [on_a_full_disk, while_read_only])
def test_a_halt_cancels_and_lasts_though_the_journal_cannot_be_written(fixdesk, venue, unwritable):
    write_profile(venue.port)
    fixdesk("send", "uat", "buy 1 XYZ @ 10")
    run = unwritable("send", "uat", "halt", "--json")
    assert (run.code, statuses(run.json)) == (0, ["canceled"])
    assert "trading is halted" in fixdesk("send", "uat", "buy 1 XYZ @ 10").err
    assert fixdesk("send", "uat", "unhalt", "buy 1 XYZ @ 10").code == 0


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        (["cancel A", "halt"], 0),
        (["buy 1 XYZ @ 9", "halt"], 0),
        (["halt", "by 1 XYZ @ 9"], 2),
        (["by 1 XYZ @ 9", "HALT # now"], 2),
        (["buy 99 XYZ @ 9", "halt"], 2),
        (["cancel nosuch", "halt"], 2),
        (["halt", "--file", "missing.txt"], 2),
    ],
)
def test_no_other_line_holds_a_halt_back(fixdesk, venue, lines, code):
    write_profile(venue.port, **LIVE)
    fixdesk("send", "uat", "--yes", "buy 1 XYZ @ 10 as A")
    run = fixdesk("send", "uat", "--yes", *lines, "--json")
    assert (run.code, run.json["halted"], set(statuses(run.json))) == (code, True, {"canceled"})


def test_an_interrupted_script_still_halts(venue):
    write_profile(venue.port)
    with start("send", "uat", "buy 1 XYZ @ 10", "wait 1h", "halt", "--json") as desk:
        venue.expect("D")
        desk.send_signal(signal.SIGINT)
        printed = json.load(desk.stdout)
    assert (desk.returncode, printed["halted"], statuses(printed)) == (130, True, ["canceled"])


@pytest.mark.parametrize(
    ("answer", "code", "status"),
    [("accepts", 0, "canceled"), ("refuses", 1, "working"), ("is silent", 4, "working")],
)
async def test_a_halt_beside_an_open_desk_halts_it_and_tells_the_outcome(
    venue, answer, code, status
):
    if answer == "refuses":
        venue.on["F"] = lambda cancel: venue.send(f"35=9 11={cancel[11]} 39=0 58=Not now")
    elif answer == "is silent":
        venue.ignore("F")
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10 as A")
        timeout = 0.5 if answer == "is silent" else 30
        arguments = ("send", "uat", "halt", "--json", "--timeout", timeout)
        run = await asyncio.to_thread(run_fixdesk, *arguments)
        assert (run.code, run.json["halted"], statuses(run.json)) == (code, True, [status])
        with pytest.raises(StoppedError, match="halted"):
            await trader.do("buy 1 XYZ @ 10")
    assert venue.connections == 1


def test_a_desk_on_a_full_disk_is_halted_from_outside_and_its_numbers_outlive_a_kill(
    fixdesk, venue
):
    write_profile(venue.port)
    fixdesk("send", "uat", "buy 1 XYZ @ 10")
    command = [*WITH_NO_ROOM, *FIXDESK, "send", "uat", "ping", "wait 1h"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as desk:
        desk.stdout.readline()
        run = on_a_full_disk("send", "uat", "halt", "--json")
        desk.kill()
    assert (run.code, statuses(run.json)) == (0, ["canceled"])
    run = fixdesk("send", "uat", "--json")
    assert (run.json["halted"], statuses(run.json)) == (True, ["canceled"])
    assert numbers_run_on(venue)


def test_a_halt_that_ends_a_running_script_tells_what_it_canceled(fixdesk, venue):
    write_profile(venue.port, tables="[limits]\nmessages_per_second = 1")
    with start("send", "uat", *["buy 1 XYZ @ 10"] * 60) as script:
        venue.expect("D")
        run = fixdesk("send", "uat", "halt", "--json")
        script.communicate()
    assert (run.code, statuses(run.json)) == (0, ["canceled"] * len(venue.of_type("D")))


def test_a_running_script_does_not_lift_a_halt_from_another_terminal(fixdesk, venue):
    write_profile(venue.port)
    lines = ("buy 1 XYZ @ 10 as A", "wait 0s", "wait A canceled", "unhalt", "buy 1 XYZ @ 10")
    with start("send", "uat", *lines, "--timeout", "60") as desk:
        venue.expect("D")
        assert fixdesk("send", "uat", "halt").code == 0
        assert b"a halt came after this script began" in desk.stderr.read()
    assert len(venue.of_type("D")) == 1


def test_a_desk_that_does_not_answer_is_halted_all_the_same(fixdesk, venue):
    write_profile(venue.port)
    fixdesk("send", "uat", "buy 1 XYZ @ 10 as A")
    _, lock = location.claim(load_profile("uat"))
    run = fixdesk("send", "uat", "halt", "--timeout", 0.01)
    lock.release()
    assert (run.code, "may still be working: A" in run.err) == (4, True)
    assert "trading is halted" in fixdesk("send", "uat", "buy 1 XYZ @ 10").err


@pytest.mark.parametrize("reopened", [False, True])
async def test_a_second_halt_does_not_count_the_cancels_of_the_first(venue, reopened):
    async def halt_again(trader):
        await trader.do("logon", "wait A canceled", "wait B canceled")
        run = await asyncio.to_thread(run_fixdesk, "send", "uat", "halt", "--json")
        assert (run.code, statuses(run.json)) == (0, [])
        assert "0 orders canceled" in run.err

    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10 as A", "buy 2 XYZ @ 10 as B", "logout")
        with pytest.raises(LinkError, match="not canceled: A, B"):
            await trader.do("halt")
        if not reopened:
            await halt_again(trader)
    if reopened:
        async with trading_at(venue, log_on=False) as trader:
            await halt_again(trader)
