"""FIX's session-level cases as the desk meets them. tests/engine has those on loss and recovery."""

import pytest

from fixdesk.engine import supervisor
from fixdesk.errors import LinkError
from tests.support.desk import trading_at
from tests.support.venue import encode, now, pairs

FILL = "35=8 11=X 17=E7 150=F 55=XYZ 54=1 32=25 31=10"
AGAIN = "43=Y 122=20200101-00:00:00"


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)


def send_as(venue, number, text):
    """Leaves the venue's own count alone."""
    venue.send_bytes(venue.framed(pairs(text), number))


async def answers_to(venue, trader, *numbered):
    """What the desk sends back, up to its answer to a TestRequest that follows."""
    before = len(venue.received)
    for number, text in numbered:
        send_as(venue, number, text)
    # The desk's own ping would not do: it can overtake what QuickFIX has yet to answer.
    beats = len(venue.of_type("0"))
    venue.send("35=1 112=after")
    beat = await venue.arrival("0", beats + 1)
    await trader.do("ping")
    return [each for each in venue.received[before:] if each.type != "1" and each is not beat]


async def test_messages_that_move_the_numbers_and_need_no_answer(venue):
    async with trading_at(venue) as trader:
        for what, number, text, then in [
            ("a heartbeat", 0, "35=0", 1),
            ("a reject", 0, "35=3 45=1 58=Odd", 1),
            ("a gap fill in its place", 0, f"35=4 {AGAIN} 123=Y 36={{ahead}}", 10),
            ("a reset", 0, "35=4 36={ahead}", 10),
            ("a reset, numbered too high", 5, "35=4 123=N 36={ahead}", 10),
            ("a reset, numbered too low", -5, "35=4 36={ahead}", 10),
            ("a reset to the number expected", 0, "35=4 36={expected}", 0),
            ("a duplicate from the past", -1, f"35=0 {AGAIN}", 0),
            ("a duplicate gap fill from the past", -3, f"35=4 {AGAIN} 123=Y 36={{ahead}}", 0),
            ("a duplicate in its place", 0, f"35=0 {AGAIN}", 1),
        ]:
            expected = venue.next_out
            venue.next_out += then
            message = (expected + number, text.format(expected=expected, ahead=expected + 10))
            assert await answers_to(venue, trader, message) == [], what
            assert (await trader.do("seq")).endswith(f"next in {venue.next_out}"), what
        assert venue.connections == 1


async def test_a_reset_or_a_gap_fill_that_goes_back_is_rejected(venue):
    async with trading_at(venue) as trader:
        await trader.do("ping", "ping")
        (reject,) = await answers_to(venue, trader, (1, "35=4 36=2"))
        assert reject.has("35=3 372=4 373=5")
        number, venue.next_out = venue.next_out, venue.next_out + 1
        reject, *_ = await answers_to(venue, trader, (number, "35=4 123=Y 36=2"))
        assert reject.has(f"35=3 45={number} 373=5")
        await trader.do("buy 1 XYZ @ 10")
        assert venue.connections == 1


async def test_a_gap_fill_above_a_gap_does_not_hide_the_gap(venue):
    async with trading_at(venue) as trader:
        venue.send(FILL, spoil=lambda _: b"")
        venue.send(f"35=4 {AGAIN} 123=Y 36=4")
        assert (await venue.arrival("2")).has("7=2 16=0")
        await trader.until(trader.desk.blotter.positions)


async def test_a_logon_reply_above_the_expected_number_draws_a_resend_request(venue):
    venue.next_out = 9
    async with trading_at(venue) as trader:
        await trader.until_logged_on()
        assert venue.expect("2").has("34=2 7=1 16=0")
        assert await trader.do("seq") == "next out 3, next in 10"


async def test_resend_requests_of_every_range_get_a_gap_fill(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10", "ping", "ping")
        following = int(venue.received[-1][34]) + 1
        for count, (asked, filled) in enumerate(
            [
                ("7=1 16=0", f"34=1 36={following}"),
                ("7=2 16=2", "34=2 36=3"),
                ("7=2 16=3", "34=2 36=4"),
                ("7=3 16=999999", f"34=3 36={following}"),
            ],
            1,
        ):
            venue.send(f"35=2 {asked}")
            gap_fill = await venue.arrival("4", count)
            assert gap_fill.has(f"43=Y 123=Y {filled}") and gap_fill[122], asked
        assert len(venue.of_type("D")) == 1


async def test_a_possible_resend_is_booked_only_if_it_is_new(venue):
    async with trading_at(venue) as trader:
        for text in (FILL, f"{FILL} 97=Y", f"{FILL.replace('E7', 'E8')} 97=Y"):
            venue.send(text)
        await trader.do("ping")
        assert trader.desk.blotter.positions()["XYZ"].quantity == 50


async def test_what_breaks_the_session_gets_a_logout_and_books_nothing(venue):
    def other_version():
        header = f"35=0 34={venue.next_out} 49=VENUE 56=CLIENT 52={now()}"
        venue.next_out += 1
        venue.send_bytes(encode(pairs(header), "FIX.4.2"))

    breaches = {
        "too low": lambda: send_as(venue, 1, "35=0"),
        "a gap fill too low": lambda: send_as(venue, 1, "35=4 123=Y 36=90"),
        "another sender": lambda: venue.send(f"{FILL} 49=OTHER"),
        "another version": other_version,
        "the venue's own logout": lambda: venue.send("35=5"),
    }
    venue.on["5"] = lambda _: venue.hang_up()
    async with trading_at(venue) as trader:
        for count, breach in enumerate(breaches.values(), 1):
            await trader.do("ping")
            breach()
            await venue.arrival("5", count)
            await trader.until_logged_on(count + 1)
        assert "too low" in venue.expect("5")[58]
        assert [reject[373] for reject in venue.of_type("3")] == ["9"]
        assert not trader.desk.blotter.positions()


async def test_a_first_message_that_is_no_logon_ends_the_connection(venue):
    venue.on["A"] = lambda _: venue.send("35=0")
    async with trading_at(venue, log_on=False) as trader:
        with pytest.raises(LinkError):
            await trader.do("logon")
        assert not trader.desk.link.is_up


async def test_a_silent_venue_gets_a_test_request_and_is_then_dropped(venue):
    venue.ignore("1")
    async with trading_at(venue, session="heartbeat = 1"):
        await venue.arrival("A", 2)
        assert venue.expect("1")[112]
