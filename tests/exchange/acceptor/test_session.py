from time import monotonic

import pytest

from fixdesk.fix.message import frame
from tests.exchange.client import NOW, S, picks, practice, trading


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ("50=V|98=0|108=30", "password in tag 96"),
        ("98=0|108=30|96=secret", "SenderSubID (50)"),
        ("50=V|98=0|108=9|96=secret", "must be 10 or more"),
        ("50=V|108=30|96=secret", "EncryptMethod"),
    ],
)
async def test_cqg_refuses_a_logon_with_the_reason(fields, text):
    async with practice("cqg") as venue:
        client = venue.new_client()
        reply = await client.log_on(fields)
        assert (reply[35], await client.receive()) == ("5", None)
    assert text in reply[58]


@pytest.mark.parametrize(("part", "value"), [("target", "WRONG"), ("version", "FIX.4.4")])
async def test_a_logon_meant_for_another_venue_is_refused(part, value):
    async with practice("cqg") as venue:
        client = venue.new_client()
        setattr(client, part, value)
        assert (await client.log_on())[58].endswith(f"not {value}")


async def test_a_second_connection_is_refused_and_the_first_goes_on():
    async with trading("fix44") as (venue, client):
        assert "already logged on" in (await venue.new_client().log_on(more="141=Y"))[58]
        assert picks(await client.order("44=99"), 34, 39) == ["2 0"]


async def test_numbers_outlast_a_connection_until_a_logon_resets_them():
    async with trading("fix44") as (_, client):
        await client.log_out()
        assert (await client.log_on()).pick(35, 34) == "A 3"
        await client.log_out()
        client.seq = 1
        assert (await client.log_on())[58] == "MsgSeqNum too low, expecting 5 but received 1"
        client.seq = 1
        assert (await client.log_on(more="141=Y")).pick(35, 34, 141) == "A 1 Y"


@pytest.mark.parametrize("reset", ["141=Y", ""])
async def test_a_fill_made_while_away_follows_a_logon_that_resets(reset):
    async with trading("cqg") as (venue, client):
        await client.order("44=6000")
        await client.log_out()
        await venue.operate(f"sell 1 {S} mkt")
        client.seq = 1
        assert (await client.log_on(more=reset)).pick(35, 34) == "A 1"
        assert picks(await client.news(), 34, 11, 39) == ["2 A 2"]


async def test_a_resend_repeats_reports_and_fills_over_the_rest():
    async with trading("fix42") as (_, client):
        await client.subscribe("ABC")
        (report,) = await client.order("44=99")
        resent = await client.ask("2", "7=1|16=0")
        assert picks(resent, 35, 34, 43, 123, 36) == ["4 1 Y Y 5", "8 5 Y - -", "4 6 Y Y 8"]
        assert resent[1].pick(17, 122) == report.pick(17, 52)
        assert picks(await client.ask("2", "7=2|16=3"), 35, 34, 36) == ["4 2 4"]
        assert picks(await client.ask("2", "7=3|16=2"), 35, 371) == ["3 16"]


async def test_a_garbled_order_is_asked_for_again_and_orders_keep_their_order():
    async with trading("fix44") as (_, client):
        client.writer.write(
            client.encode("D", client.order_fields("44=99")).replace(b"XYZ", b"XYY")
        )
        client.send("D", client.order_fields("11=B|44=99"))
        assert (await client.receive()).pick(35, 7, 16) == "2 2 0"
        client.seq = 2
        client.send("D", f"43=Y|122={NOW}|" + client.order_fields("44=99"))
        client.send("D", f"43=Y|122={NOW}|" + client.order_fields("11=B|44=99"))
        assert picks(await client.news(), 11, 39) == ["A 0", "B 0"]


async def test_a_logon_above_the_expected_number_draws_a_resend_request():
    async with practice("fix44") as venue:
        client = venue.new_client()
        client.seq = 7
        assert (await client.log_on())[35] == "A"
        assert (await client.receive()).pick(35, 7, 16) == "2 1 0"
        client.seq = 1
        client.send("4", "43=Y|123=Y|36=8")
        client.seq = 8
        assert picks(await client.order("44=99"), 39) == ["0"]


async def test_a_sequence_reset_moves_forward_only_and_a_low_number_ends_the_session():
    async with trading("fix44") as (_, client):
        client.send("4", "36=50")
        client.send("4", "36=10")
        assert (await client.receive()).pick(35, 371) == "3 36"
        client.send("0")
        (logout,) = await client.until_closed()
    assert logout.pick(35, 58) == "5 MsgSeqNum too low, expecting 50 but received 4"


async def test_another_comp_id_within_a_session_ends_it():
    async with trading("fix44") as (_, client):
        client.sender = "OTHER"
        client.send("0")
        assert picks(await client.until_closed(), 35, 373) == ["3 9", "5 -"]


async def test_junk_costs_neither_the_session_nor_the_exchange():
    async with trading("fix44") as (venue, client):
        stranger = venue.new_client("STRANGER")
        await stranger.connect()
        stranger.writer.write(b"GET / HTTP/1.1\r\n\r\n" + stranger.encode("0"))
        assert await stranger.until_closed() == []
        client.writer.write(bytes(range(256)) + b"8=FIX.4.4\x019=oops\x0135=D\x01")
        assert picks(await client.order("44=99"), 39) == ["0"]


async def test_silence_draws_a_heartbeat_then_a_test_request_then_a_logout():
    async with trading("fix44") as (venue, client):
        for silence in (31, 40, 80):
            venue.exchange.acceptor.keep_alive(monotonic() + silence)
        assert picks(await client.until_closed(), 35) == ["0", "1", "5"]


ORDER = f"11=A|21=1|55=XYZ|54=1|60={NOW}|38=1|40=2|44=99"


def reframed(raw, old, new):
    body = raw.split(b"\x01", 2)[2][:-7]
    assert old in body
    return frame(b"FIX.4.4", body.replace(old, new))


async def test_a_faulty_message_is_rejected_and_counted_and_the_session_goes_on():
    time = f"52={NOW}".encode()
    faults = [
        ("0", "", b"56=VENUE\x01", b"", "56 1"),
        ("0", "", b"56=VENUE", b"56=", "56 4"),
        ("0", "", b"49=CLIENT\x01", b"", "49 1"),
        ("0", "", time, time + b"abc", "52 6"),
        ("0", "999=HI", time, time, "999 0"),
        ("0", "5000=HI", time, time, "5000 0"),
        ("0", "112=T", b"112=T", b"-1=HI", "-1 0"),
        ("0", "55=XYZ", time, time, "55 2"),
        ("D", ORDER, b"21=1", b"21=4", "21 5"),
        ("D", f"{ORDER}|50=LATE", time, time, "50 14"),
        ("D", f"{ORDER}|386=3|336=A|336=B", time, time, "386 16"),
        ("D", f"{ORDER}|40=2", time, time, "40 13"),
    ]
    async with trading("fix44") as (_, client):
        for kind, fields, old, new, reject in faults:
            client.writer.write(reframed(client.encode(kind, fields), old, new))
            assert picks(await client.news(), 35, 371, 373) == [f"3 {reject}"]


async def test_a_repeat_with_no_original_time_is_rejected_and_not_counted():
    async with trading("fix44") as (_, client):
        await client.order("44=99")
        next_seq, client.seq = client.seq, 2
        client.send("D", f"43=Y|{ORDER}")
        client.seq = next_seq
        assert picks(await client.news(), 35, 45, 371, 373) == ["3 2 122 1"]


async def test_a_reset_numbered_0_and_a_leap_second_are_accepted():
    async with trading("fix44") as (_, client):
        client.seq = 0
        client.send("4", "36=25")
        client.seq = 25
        client.writer.write(reframed(client.encode("0"), NOW.encode(), b"19981231-23:59:60"))
        assert await client.news() == []


async def test_an_order_sent_again_with_poss_resend_is_ignored_unless_it_is_new():
    async with trading("fix44") as (_, client):
        assert picks(await client.ask("D", f"97=Y|{ORDER}"), 39) == ["0"]
        assert await client.ask("D", f"97=Y|{ORDER}") == []


async def test_answers_go_back_the_way_that_their_request_came():
    async with trading("fix44") as (venue, client):
        assert picks(await client.ask("D", f"115=FUND|116=D1|{ORDER}"), 128, 129) == ["FUND D1"]
        assert picks(await client.ask("D", "128=HUB|11=B"), 35, 115, 128) == ["3 HUB -"]
        await venue.operate("fill A")
        assert picks(await client.news(), 39, 128) == ["2 FUND"]


async def test_a_market_data_request_cannot_reuse_an_id_until_it_is_given_up():
    async with trading("fix44") as (_, client):
        await client.subscribe("XYZ")
        assert picks(await client.subscribe("ABC"), 35, 281) == ["Y 1"]
        await client.subscribe("XYZ", kind=2)
        assert picks(await client.subscribe("ABC"), 35) == ["W"]


@pytest.mark.parametrize(
    ("name", "kind", "more"), [("fix44", "x", "559=4"), ("fix42", "c", "321=3")]
)
async def test_a_plain_venue_lists_its_instruments(name, kind, more):
    async with trading(name) as (_, client):
        answers = await client.ask(kind, f"320=R|{more}")
    assert [value for each in answers for n, value in each.fields if n == 55] == ["XYZ", "ABC"]
