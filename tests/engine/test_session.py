import asyncio
import os
import signal
import sqlite3
import time

import pytest

from fixdesk.desk.scripts.script import once_caught_up
from fixdesk.desk.signal import Listener
from fixdesk.engine import supervisor
from fixdesk.engine.journal import Journal
from fixdesk.engine.protocol import LinkState
from fixdesk.errors import InputError, LinkError, NoAnswerError, StoppedError
from tests.support.desk import trading_at
from tests.support.spoiling import GARBLINGS
from tests.support.venue import lose


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)


async def test_each_garbled_or_lost_fill_is_asked_for_again_and_booked_once(venue):
    async with trading_at(venue) as trader:
        for count, spoil in enumerate([*GARBLINGS.values(), lose], 1):
            venue.on["D"] = lambda order, spoil=spoil: venue.fill(order, spoil=spoil)
            await trader.do("buy 1 XYZ @ 10 as A", "wait A filled", "ping")
            assert trader.desk.blotter.positions()["XYZ"].quantity == count
        assert trader.codes == ["unusable-message"] * len(GARBLINGS)
        assert (venue.connections, len(venue.of_type("2"))) == (1, len(GARBLINGS) + 1)


@pytest.mark.parametrize("following", ["35=3 45=99", "35=2 7=1 16=1"])
async def test_whatever_follows_a_lost_fill_shows_the_gap(venue, following):
    async with trading_at(venue) as trader:
        venue.send("35=8 11=X 17=E7 150=F 55=XYZ 54=1 32=25 31=10", spoil=lose)
        venue.send(following)
        await trader.until(lambda: trader.desk.blotter.positions())
        await trader.until_logged_on()
        await trader.do("buy 1 XYZ @ 10", "ping")
        assert [request[7] for request in venue.of_type("2")] == ["2"]


async def test_a_fill_garbled_straight_after_the_logon_is_asked_for_unprompted(venue):
    def logon_with_news(logon):
        venue.accept_logon(logon)
        venue.send("35=8 11=X 17=E7 150=F 55=XYZ 54=1 32=25 31=10", spoil=GARBLINGS["checksum"])

    venue.on["A"] = logon_with_news
    async with trading_at(venue) as trader:
        await trader.until(lambda: trader.desk.blotter.positions())
        assert trader.desk.blotter.positions()["XYZ"].quantity == 25


async def test_no_oddity_in_a_fill_makes_the_engine_reject_it_or_drop_the_link(venue):
    oddities = [
        "1057=Y 20117=X 20117=Y 39=?",
        "453=2 448=a 9999=1 448=b 9999=2",
        "354=99999999 355=x",
        "354=-1 355=x",
        "58=Café",
        "58=",
        "52=yesterday",
        "43=Y",
        "43=Y 122=29990101-00:00:00",
        "43=maybe",
    ]
    async with trading_at(venue) as trader:
        await trader.do("buy 100 XYZ @ 10")
        start = f"35=8 11={venue.expect('D')[11]} 150=F 32=1 31=10"
        for number, oddity in enumerate(oddities):
            venue.send(f"{start} 17=F{number} {oddity}", encoding="latin-1")
        venue.send("35=ZZ 58=new")
        venue.send_bytes(venue.framed([(35, "0"), (43, "Y")], 2))
        await trader.do("ping", "ping")
        assert (trader.order("1").filled, trader.order("1").text) == (len(oddities), "Café")
        assert (venue.connections, venue.of_type("2", "3", "5", "j")) == (1, [])


async def test_a_report_for_another_session_is_not_booked_and_raises_an_alert(venue):
    async with trading_at(venue) as trader:
        venue.send("35=8 56=OTHER 17=E1 150=F 55=XYZ 54=1 32=5 31=10")
        await trader.until(lambda: trader.codes)
        finding = trader.desk.blotter.findings()[0]
        assert finding.alert and "17=E1" in finding.message and not trader.desk.blotter.orders


async def test_orders_wait_out_a_gap_but_cancels_do_not(venue):
    venue.ignore("2")
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10 as A")
        venue.send("35=0", spoil=lose)
        venue.send("35=0")
        await trader.until(lambda: trader.desk.link.state is LinkState.RECOVERING)
        with pytest.raises(StoppedError, match="still recovering"):
            await trader.do("buy 1 XYZ @ 10")
        await trader.do("cancel A")
        await trader.desk.sessions.catch_up(0.05)
        assert trader.codes == ["sequence-gap"]
        await trader.do(f"seq in {venue.next_out}", "buy 1 XYZ @ 10", "ping")
        assert len(venue.of_type("2")) == 1


async def test_a_scripts_line_waits_out_a_gap_that_opens_as_it_is_sent(venue):
    venue.ignore("2")
    async with trading_at(venue) as trader:
        desk, tries = trader.desk, []

        async def send_into_a_gap():
            tries.append(desk.link.state)
            if len(tries) == 1:
                venue.send("35=0", spoil=lose)
                venue.send("35=0")
                await trader.until(lambda: desk.link.state is LinkState.RECOVERING)
                venue.resend({7: "2", 16: "0"})
            return await trader.do("buy 1 XYZ @ 10")

        assert (await once_caught_up(desk, send_into_a_gap)).endswith("working")
        assert (tries, len(venue.of_type("D"))) == ([LinkState.LOGGED_ON] * 2, 1)

        desk.timeout, tries[:] = 0, []
        venue.resend = lambda _: None
        with pytest.raises(StoppedError, match="still recovering"):
            await once_caught_up(desk, send_into_a_gap)


@pytest.mark.unforked
async def test_a_number_set_by_hand_spares_the_messages_that_came_before(venue):
    async with trading_at(venue) as trader:
        # Frozen, the engine meets the messages and the new number in one breath.
        os.kill(engine := trader.desk.link._child.pid, signal.SIGSTOP)
        os.waitpid(engine, os.WUNTRACED)
        for _ in range(20):
            venue.send("35=0")
        venue.next_out += 3
        asyncio.get_running_loop().call_soon(os.kill, engine, signal.SIGCONT)
        await trader.desk.link.renumber(None, venue.next_out)
        await trader.do("ping", "ping")
        assert (venue.connections, venue.of_type("2", "3", "5")) == (1, [])


async def test_the_number_due_can_be_lowered_by_hand(venue):
    async with trading_at(venue) as trader:
        await trader.do("ping", "ping")
        venue.next_out = 2
        await trader.do("seq in 2", "buy 1 XYZ @ 10", "ping")
        assert (venue.connections, venue.of_type("2", "3", "5")) == (1, [])


async def test_when_both_sides_have_a_gap_we_serve_theirs_and_ask_once(venue):
    async with trading_at(venue) as trader:
        await trader.do("ping")
        venue.ignore("2")
        venue.send("35=8 11=X 17=E7 150=F 55=XYZ 54=1 32=25 31=10", spoil=lose)
        venue.send("35=2 7=2 16=0")
        request = await venue.arrival("2")
        venue.send("35=2 7=2 16=0")
        await venue.arrival("4", 2)
        assert trader.desk.link.state is LinkState.RECOVERING
        venue.resend(request)
        await trader.until_logged_on()
        await trader.do("ping")
        assert [message.type for message in venue.of_type("2", "4")] == ["4", "2", "4"]
        assert trader.desk.blotter.positions()["XYZ"].quantity == 25


async def test_a_dropped_link_comes_back_and_fetches_the_fill_that_it_missed(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.fill(venue.expect("D"), spoil=lose)
        venue.hang_up()
        await trader.until(lambda: not trader.desk.link.is_up)
        with pytest.raises(StoppedError, match="never queued"):
            await trader.do("buy 1 XYZ @ 10")
        await trader.until_logged_on(2)
        assert (trader.order("A").status, len(venue.of_type("D"))) == ("filled", 1)
        assert [logon[34] for logon in venue.of_type("A")] == ["1", "3"]


async def test_an_order_and_a_cancel_lost_with_the_link_are_never_replayed(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        venue.ignore("D", "F")
        venue.on["A"] = lambda logon: (venue.accept_logon(logon), venue.send("35=2 7=3 16=0"))
        lost = [asyncio.create_task(trader.do(x)) for x in ("cancel A", "buy 1 XYZ @ 9 as B")]
        await venue.arrival("D", 2)
        venue.hang_up()
        for line in lost:
            with pytest.raises(NoAnswerError, match="our gap fill has skipped it"):
                await line
        assert (await venue.arrival("4")).has("34=3 123=Y")
        assert len(venue.of_type("D", "F")) == 3
        assert (trader.order("A").status, trader.order("B").status) == ("working", "unknown")


async def test_retries_back_off_while_the_venue_is_down(venue, monkeypatch):
    pauses = []

    async def pause(self, seconds):
        pauses.append(seconds)
        return len(pauses) < 5

    monkeypatch.setattr(supervisor.Link, "_pause", pause)
    monkeypatch.setattr(supervisor, "LONGEST_RETRY_SECONDS", 0.1)
    venue.stop_listening()
    async with trading_at(venue, log_on=False) as trader:
        with pytest.raises(LinkError, match="refused the connection"):
            await trader.do("logon")
        await trader.until(lambda: not trader.desk.link.is_trying)
    assert pauses == [0, 0.02, 0.04, 0.08, 0.1]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("35=5 34=900 58=Account locked", "Account locked"),
        ("35=5 34=0 49=WHO 58=Account locked", "Account locked"),
        ("35=3 45=1 58=Account locked", "Account locked"),
        ("35=5 58=MsgSeqNum too low, expecting 58 but received 1", '"seq out 58".*loses'),
        ("35=A 49=OTHER 108=30", 'is "OTHER", not "VENUE"'),
        ("", "without answering our Logon"),
    ],
)
async def test_a_refused_logon_shows_why_and_is_not_retried(venue, reply, words):
    venue.on["A"] = lambda _: venue.send(reply) if reply else venue.hang_up()
    async with trading_at(venue, log_on=False) as trader:
        with pytest.raises(LinkError, match=words):
            await trader.do("logon")
        await trader.until(lambda: not trader.desk.link.is_trying)
        assert len(venue.of_type("A")) == 1
        assert trader.desk.link.last_end.reason in trader.desk.blotter.activities[-1].detail


async def test_a_venue_that_lost_its_numbers_is_not_followed_unasked(venue):
    async with trading_at(venue) as trader:
        await trader.do("ping", "logout")
        venue.next_out = 1
        with pytest.raises(LinkError, match=r"behind ours.*expecting 4 but received 1.*seq in"):
            await trader.do("logon")
        assert await trader.do("logon reset") == "logged on: next out 2, next in 2"
        assert venue.expect("A", 3).has("34=1 141=Y")


async def test_a_fill_sent_twice_under_one_number_counts_once_and_the_link_comes_back(venue):
    venue.on["D"] = lambda order: venue.fill(order, spoil=lambda raw: raw + raw)
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10")
        await trader.until_logged_on(2)
        assert trader.desk.blotter.positions()["XYZ"].quantity == 5


async def test_a_refused_reset_keeps_the_old_numbers(venue):
    async with trading_at(venue, log_on=False) as trader:
        await trader.do("seq out 58 in 40")
        venue.on["A"] = lambda _: venue.send("35=5 58=No reset today")
        with pytest.raises(LinkError, match="No reset today"):
            await trader.do("logon reset")
        assert await trader.do("seq") == "next out 58, next in 40"


async def test_a_venue_that_ignores_our_reset_is_named_and_not_reset_again(venue):
    venue.next_out = 12
    venue.on["A"] = lambda _: venue.send("35=A")
    async with trading_at(venue, session="reset_on_logon = true") as trader:
        await trader.do("buy 1 XYZ @ 10")
        assert (trader.codes, len(venue.of_type("A"))) == (["reset-ignored"], 1)


async def test_a_reset_flag_that_we_did_not_ask_for_does_not_reuse_our_number(venue):
    venue.on["A"] = lambda _: venue.send("35=A 98=0 108=30 141=Y")
    async with trading_at(venue) as trader:
        await trader.do("buy 1 XYZ @ 10", "resend 2")
        assert venue.expect("D")[34] == "2"
        assert venue.expect("2").has("7=2 16=0")
        assert (len(trader.desk.blotter.orders), trader.codes) == (1, [])


@pytest.mark.parametrize("echoes", [False, True])
async def test_the_venues_reset_is_confirmed_once_even_if_it_confirms_that_in_turn(venue, echoes):
    async with trading_at(venue) as trader:
        await trader.do("ping")
        if not echoes:
            venue.ignore("A")
        venue.next_out = 1
        venue.send("35=A 98=0 108=30 141=Y")
        assert (await venue.arrival("A", 2)).has("34=1 141=Y")
        await trader.do("ping", "buy 1 XYZ @ 10", "ping")
        assert (venue.connections, len(venue.of_type("A", "2"))) == (1, 2)


async def test_a_killed_engine_is_replaced_and_loses_nothing(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ @ 10 as A")
        os.kill(trader.desk.link._child.pid, signal.SIGKILL)
        venue.fill(venue.expect("D"))
        await trader.until_logged_on(2)
        assert (trader.order("A").status, trader.codes) == ("filled", ["engine-crashed"])
        assert venue.expect("A", 2)[34] == "3"


async def test_logons_keep_their_distance_across_runs(venue):
    times = []
    venue.on["A"] = lambda logon: (times.append(time.time()), venue.accept_logon(logon))
    began = time.time()
    for _ in range(2):
        async with trading_at(venue, session="min_logon_interval = 2"):
            pass
    assert times[1] - began >= 2
    async with trading_at(venue, session="min_logon_interval = 3600", log_on=False) as trader:
        with pytest.raises(LinkError, match="a Logon every 3600 s"):
            await trader.do("logon")
    assert len(times) == 2


async def test_the_engine_sends_heartbeats_and_answers_test_requests(venue):
    async with trading_at(venue, session="heartbeat = 1"):
        venue.send("35=1 112=there?")
        await venue.arrival("0", 2)
    assert {beat[112] for beat in venue.of_type("0")} == {"there?", None}


def test_a_journal_that_cannot_be_read_is_explained(tmp_path):
    (broken := tmp_path / "broken").write_text("not a database, " * 20)
    with pytest.raises(InputError, match="the journal cannot be used"):
        Journal(broken)
    newer = sqlite3.connect(tmp_path / "newer")
    newer.execute("PRAGMA user_version = 99")
    newer.close()
    with pytest.raises(InputError, match="newer fixdesk"):
        Journal(tmp_path / "newer")


async def test_the_reason_for_a_logout_stays_while_reconnecting_fails(venue):
    async with trading_at(venue) as trader:
        venue.ignore("5")
        venue.send("35=5 58=Down for maintenance")
        venue.stop_listening()
        orders = trader.desk.link
        await trader.until(lambda: orders.last_end and "refused the" in orders.last_end.reason)
        assert "Down for maintenance" in orders.last_end.reason


async def test_a_session_message_is_heard_after_the_market_data_that_came_before_it(venue):
    async with trading_at(venue) as trader:
        heard = []
        trader.desk.subscribe(Listener(lambda traffic: heard.append(traffic.message.type)))
        book, number = [(35, "W"), (55, "XYZ"), (268, 0)], venue.next_out
        venue.send_bytes(venue.framed(book, number) + venue.framed([(35, "0")], number))
        await trader.until(lambda: "5" in heard)
    assert heard[:3] == ["W", "0", "5"]
