"""A script is checked as a whole before its first order leaves, and says how far it got."""

import asyncio
import signal
import subprocess

import pytest

from fixdesk.desk.scripts.script import Unattended
from fixdesk.errors import FixdeskError, InputError, RefusedError
from tests.support.command import FIXDESK, write_profile
from tests.support.desk import practising, trading_at

LIVE = {
    "top": 'environment = "live"',
    "tables": "[limits]\nmax_quantity = 1000\nmax_value = 50000\n"
    "[instruments.XYZ]\nreference_price = 500\ntick = 0.5",
}
FIRST = "buy 1 XYZ @ 499 as A"


async def send(trader, *lines):
    return await Unattended(trader.desk, trader.warnings.append).send("\n".join(lines))


async def test_a_line_that_is_bound_to_be_refused_keeps_the_first_from_going_out(venue):
    scripts = {
        "max_quantity": ["buy 1001 ABC @ 1"],
        "max_value": ["wait A working", "sell 1000 XYZ @ 5"],
        "through": ["sell 1 XYZ @ 440"],
        "multiple of the tick": ["instrument ABC tick 5", "buy 1 ABC @ 7"],
        "did you mean": ["buy 1 xyz @ 499"],
        "no fresh price": ["buy 1 ABC mkt"],
        "OCO": ["oco buy 1 XYZ @ 490 ; buy 1 XYZ @ 491"],
        "no session": ["buy 1 XYZ @ 499 via second"],
        "not logged on": ["logout", "buy 1 XYZ @ 499"],
        r"value 51000 \(100 x 510\)": ["amend A qty 100", "amend A up 22"],
        r"value 99800": ["amend Old price 499", "amend Old qty 200"],
        'no order "B"': ["cancel B"],
        'no order "A2"': ["wait A2 filled"],
        "not placed until later": ["cancel C", "buy 1 XYZ @ 499 as C"],
        "an earlier line cancels": ["cancel all", "amend A qty 2"],
        "Still working": ["cancel all xyz"],
        "test profiles only": ["buy 1 XYZ @ 499 force"],
    }
    async with trading_at(venue, **LIVE) as trader:
        await send(trader, "buy 1 XYZ @ 100 as Old")
        for words, lines in scripts.items():
            with pytest.raises(FixdeskError, match=f"line [23] .*{words}.*Nothing went out"):
                await send(trader, FIRST, *lines)
        assert trader.desk.profile.instruments["ABC"].tick is None
        with pytest.raises(FixdeskError, match=r"line 3 .*halted.*halt of line 2 was carried out"):
            await send(trader, FIRST, "halt", FIRST)
    assert [message.type for message in venue.of_type("D", "G", "F")] == ["D", "F"]


async def test_no_line_is_refused_beforehand_that_is_fine_in_its_turn(venue):
    def trade(order):
        is_marketable = order[55] != "XYZ" or order[44] in (None, "545")
        venue.fill(order, order[44] or 600) if is_marketable else venue.acknowledge(order)

    scripts = [
        ["halt", "unhalt", FIRST],
        [FIRST, "amend A price 100", "amend A qty 400", "cancel A", FIRST, "amend A leaves 3"],
        ["amend A price 100", "amend A qty 400", "cancel all XYZ"],
        ["buy 1 XYZ @ 499", "amend 4 qty 2", "show O1", "cancel 4"],
        ["buy 1 ABC @ 10", "sell 1 ABC mkt", "cancel all ABC"],
        ["buy 1 XYZ @ 545", "buy 1 XYZ @ 590"],
        ["buy 1 XYZ mkt", "buy 1 XYZ @ 650"],
        [FIRST, "instrument XYZ tick 0.1", "buy 1 XYZ @ 499.1", "instrument xyz", "buy 1 xyz @ 3"],
        [FIRST, "logout", "logon", "cancel A"],
    ]
    venue.on["D"] = trade
    async with trading_at(venue, **LIVE) as trader:
        for lines in scripts:
            await send(trader, *lines)
    assert len(venue.of_type("D")) == 14


async def test_a_strategy_can_be_traded_by_the_script_that_creates_it():
    async with practising("sola") as trader:
        lines = ("strategy ROLL buy 1 FIB1 ; sell 1 FIB2", "buy 1 ROLL @ -5 as A", "wait A filled")
        await send(trader, *lines)
        assert trader.order("A").symbol == "ROLL"


async def test_a_script_that_stops_half_way_says_which_lines_went_out(venue):
    venue.on["G"] = lambda amend: venue.send(f"35=9 11={amend[11]} 39=0 58=No.")
    async with trading_at(venue) as trader:
        with pytest.raises(RefusedError) as stopped:
            await send(trader, FIRST, FIRST, "ping", "amend A qty 2", FIRST, "# a remark", FIRST)
    assert str(stopped.value).endswith(
        "Went out: line 1 to line 2, line 4. Not run: line 5 to line 7."
    )


def test_an_interrupted_script_says_which_lines_went_out(venue):
    venue.on["D"] = lambda order: order[38] == "1" and venue.acknowledge(order)
    write_profile(venue.port)
    command = [*FIXDESK, "send", "uat", FIRST, "buy 2 XYZ @ 9", FIRST, "--timeout", "60"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as desk:
        venue.expect("D", 2)
        desk.send_signal(signal.SIGINT)
        assert (
            b"Went out: line 1. May have gone out: line 2. Not run: line 3." in desk.stderr.read()
        )


async def test_a_programs_script_that_is_cancelled_warns_of_the_lines_that_went_out(venue):
    async with trading_at(venue) as trader:
        running = asyncio.create_task(send(trader, FIRST, "ping", "wait 1h", FIRST))
        await venue.arrival("1")
        running.cancel()
        await asyncio.wait([running])
    assert "interrupted. Went out: line 1. Not run:" in trader.warnings[0]


async def test_numbers_that_disagree_on_the_decimal_mark_stop_the_whole_script(venue):
    async with trading_at(venue) as trader:
        with pytest.raises(InputError, match=r"line 2.*1200"):
            await send(trader, "buy 1 ABC @ 99,5", "sell 1.200 ABC @ 1.250")
    assert not venue.of_type("D")
