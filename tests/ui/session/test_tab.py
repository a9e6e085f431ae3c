from datetime import UTC, datetime, timedelta

import pytest
from textual import events

from fixdesk.ui.session.health import sparkline
from tests.support.command import write_profile
from tests.support.screen import WIDE, on_screen
from tests.support.venue import lose


def test_a_sparkline_shows_the_newest_samples_that_fit():
    assert sparkline([9, 0, 1, 2], 3) == "▁▄▇"
    assert sparkline([1], 0) == ""


async def test_timings_skew_a_gap_and_a_disconnect_are_all_told(venue):
    async with on_screen(write_profile(venue.port), WIDE) as screen:
        await screen.type("buy 5 XYZ @ 10")
        await screen.press("f9", "p")
        await screen.sees("not encrypted", "every 30 s ours due in", "within 1 s of the venue's")
        await screen.until(lambda: screen.text.count("median") == 2)
        missing = venue.next_out
        venue.send("35=B 148=Lost", spoil=lose)
        ahead = datetime.now(UTC) + timedelta(hours=2)
        for _ in range(9):
            venue.send(f"35=B 148=News 52={ahead:%Y%m%d-%H:%M:%S}")
        await screen.sees(f"gap expected {missing} but {missing + 1} came", "gap closed")
        await screen.sees("ahead of ours: 2 h")
        venue.send("35=5 58=Closing [red]early")
        venue.hang_up()
        await screen.sees("venue logs out Closing [red]early", "disconnected the venue logged out")


async def test_a_reset_or_a_changed_number_says_what_it_loses_and_asks(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        link = screen.desk.link
        await screen.type("logon reset")
        await screen.sees("out 2 → 1", "can never be resent")
        await screen.press("enter")
        await screen.sees("as they were")
        screen.app.post_message(events.Paste("seq in 9\nping"))
        await screen.sees("Pasted lines")
        await screen.press("y")
        await screen.sees("Gives up the venue's messages 2 to 8")
        await screen.press("n")
        await screen.sees("Stopped: line 1 (seq in 9): not confirmed")
        assert (link.next_out, link.next_in, venue.connections) == (2, 2, 1)
        await screen.type("seq out 7")
        await screen.sees("Skips our messages 2 to 6")
        await screen.answer("y")
        await screen.press("f9")
        await screen.sees("next out 7 next in 2", "set by hand next out from 2 to 7")
        await screen.press("o")
        await screen.sees("Log out: orders?")
        await screen.press("y")
        await screen.sees("disconnected by us")


@pytest.mark.parametrize(("fix", "logon"), [("s", "34=58"), ("r", "34=1 141=Y")])
async def test_a_number_too_low_offers_both_fixes_and_takes_neither_unasked(venue, fix, logon):
    def answer(message):
        if message[141] or message[34] == "58":
            return venue.accept_logon(message)
        return venue.send_bytes(
            venue.framed([(35, "5"), (58, "MsgSeqNum too low, expecting 58 but received 1")], 1)
        )

    venue.on["A"] = answer
    async with on_screen(write_profile(venue.port), ready="Offline") as screen:
        await screen.press("f9")
        await screen.sees("We are behind: we sent 1, and the venue expects 58", "or reset both")
        await screen.press("c")
        await screen.sees("[s] Set next out to 58", "[r] Reset both", "can never be resent")
        assert len(venue.of_type("A")) == 1
        await screen.press(fix)
        assert (await venue.arrival("A", 2)).has(logon)
        await screen.sees("● logged on", "Heartbeat every")


async def test_a_venue_that_is_behind_is_named_as_such(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("ping")
        await screen.sees("the venue answered")
        await screen.type("logout")
        await screen.sees("offline until")
        venue.next_out = 1
        await screen.press("f9", "l")
        await screen.sees("The venue is behind: it sent 1, and we expect 4", "Set next in to 2")


async def test_the_keys_work_on_the_marked_session():
    async with on_screen("b3") as screen:
        feed = screen.desk.links["market_data"]
        await screen.until(lambda: feed.is_up)
        await screen.press("f9", "down", "d")
        await screen.sees("Disconnect: market_data?")
        await screen.press("y")
        await screen.sees("Timeline of market_data", "market_data ● offline", "orders ● logged on")
        await screen.press("s")
        assert screen.app.bar.input.value.endswith("via market_data")
