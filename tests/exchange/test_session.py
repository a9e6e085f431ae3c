from time import monotonic

import pytest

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
