import asyncio

from fixdesk.ui.tap.app import TapApp
from tests.support.screen import NARROW, Screen
from tests.support.tap import Program, order, tapping


async def test_the_tabs_show_the_programs_session_and_no_key_sends_anything(venue):
    async with tapping(venue.port) as tap, TapApp(tap).run_test(size=NARROW) as pilot:
        screen = Screen(pilot)
        await screen.sees(f"Point your program at {tap.address}")
        with Program(tap.address.port) as program:
            await asyncio.to_thread(program.log_on, "554=hush-hush")
            await asyncio.to_thread(program.ask, order("ORD-1"), "39=0")
            venue.report(venue.expect("D"), "150=F 39=1 32=2 31=99 14=2 151=3 6=99")
            venue.send("35=3 45=2 58=[b]No")
            await screen.sees("NewOrderSingle", "Reject", "1 connection")
            await screen.press("e", "f9")
            await screen.sees("logged on", "out 3", "ROUTER/VENUE", "every 30 s", "venue rejects")
            await screen.press("f6", "x", "delete")
            await screen.sees("ORD-1", "buy 5 XYZ", "XYZ +2")
            await screen.press("f5")
            await screen.sees("session-reject", "[b]No")
            await screen.press("ctrl+q")
            await screen.sees("cuts 1 connection")
            await screen.press("escape")
            await asyncio.to_thread(program.ask, "35=1 112=still", "112=still")
    assert [message.type for message in venue.received] == ["A", "D", "1"]
