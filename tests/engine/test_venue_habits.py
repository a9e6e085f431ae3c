"""What venues ask of a session beyond the plain standard."""

import re
import ssl
import zlib
from datetime import UTC, datetime, timedelta

import pytest
import trustme

from fixdesk.engine.transport import Inflater
from fixdesk.errors import LinkError
from tests.engine.tls_venue import TlsVenue, server_context, tls_table
from tests.exchange.client import practice
from tests.support.command import write_profile
from tests.support.desk import trading_at
from tests.support.venue import ScriptedVenue, encode, lose, now

FILL = "35=8 11=X 37=X 150=F 39=1 55=XYZ 54=1 32=1 31=10"
B3 = {
    "session": 'password_env = "B3_PASSWORD"',
    "tables": "[defaults]\nparties = [{id='1', role=7}, {id='T', role=36}, {id='L', role=54}]",
}


def position(trader):
    return trader.desk.blotter.positions()["XYZ"].quantity


async def test_header_tags_and_precision_hold_on_every_message(venue):
    keys = 'header_tags = { SenderLocationID = "US,IL", 25000 = 6000 }\ntime_precision = "us"'
    async with trading_at(venue, session=f"{keys}\nheartbeat = 0") as trader:
        await trader.do("buy 5 XYZ @ 10")
        venue.send("35=2 7=1 16=0")
        await venue.arrival("4")
    assert {"A", "D", "4", "5"} <= {each.type for each in venue.received}
    for message in venue.received:
        tags = [number for number, _ in message.fields]
        header = set(tags[: tags.index(25000)])
        assert message.has("142=US,IL 25000=6000") and header <= {
            8,
            9,
            35,
            34,
            43,
            49,
            52,
            56,
            122,
            142,
        }
        assert re.search(r"\.\d{6}$", message[52])
    assert re.search(r"\.\d{6}$", venue.expect("D")[60]) and venue.expect("A")[108] == "0"


async def test_789_stands_for_a_resend_request_both_ways(venue):
    async with trading_at(venue, session="next_expected = true") as trader:
        await trader.do("logout")
        first = venue.next_out
        venue.send(f"{FILL} 17=MISSED", spoil=lose)

        def answer(logon):
            venue.send("35=A 98=0 108=30 789=2")
            venue.resend({7: logon[789], 16: 0})

        venue.on["A"] = answer
        await trader.do("logon", "buy 5 XYZ @ 10")
        assert position(trader) == 1
    logon = venue.expect("A", 2)
    assert (venue.expect("A")[789], logon[789]) == ("1", str(first))
    assert venue.expect("4").has(f"34=2 43=Y 123=Y 36={int(logon[34]) + 1}")
    assert not venue.of_type("2")


async def test_a_venue_that_expects_more_than_we_sent_gets_no_order(venue):
    venue.on["A"] = lambda _: venue.send("35=A 98=0 108=30 789=43")
    async with trading_at(venue, session="next_expected = true", log_on=False) as trader:
        with pytest.raises(LinkError, match="seq out 43"):
            await trader.do("logon")


async def test_a_gap_is_asked_for_in_chunks(venue):
    async with trading_at(venue, session="resend_chunk = 5") as trader:
        for number in range(12):
            venue.send(f"{FILL} 17=E{number}", spoil=lose)
        venue.send(f"{FILL} 17=LAST")
        await trader.until(lambda: trader.desk.link.next_in == 15)
        await trader.do("ping")
        assert position(trader) == 13
    asked = [(each[7], each[16]) for each in venue.of_type("2")]
    assert asked == [("2", "6"), ("7", "11"), ("12", "13")]


async def test_the_number_of_a_sequence_reset_is_disregarded(venue):
    async with trading_at(venue) as trader:
        venue.next_out = 50
        venue.send_bytes(venue.framed([(35, "4"), (123, "N"), (36, 50)], 0))
        await trader.do("buy 5 XYZ @ 10 as A", "wait A working")
        assert "unusable-message" not in trader.codes
    assert not venue.of_type("2", "3")


def test_a_venue_with_only_an_old_cipher_is_named_and_can_be_allowed(fixdesk):
    context = server_context(newest=ssl.TLSVersion.TLSv1_2, key_type=trustme.KeyType.RSA)
    context.set_ciphers("AES256-GCM-SHA384")
    setting = 'ciphers = "AES256-GCM-SHA384"'
    with TlsVenue(context) as venue:
        write_profile(venue.port, tables=tls_table())
        run = fixdesk("doctor", "uat")
        assert run.code == 3 and setting in run.out and not venue.received
        write_profile(venue.port, tables=tls_table(setting))
        assert fixdesk("doctor", "uat").code == 0


class CompressingVenue(ScriptedVenue):
    def accept_logon(self, logon):
        self.stream = zlib.compressobj()
        super().accept_logon(logon)

    def send_bytes(self, raw):
        super().send_bytes(self.stream.compress(raw) + self.stream.flush(zlib.Z_SYNC_FLUSH))


async def test_a_compressed_feed_is_read_and_takes_raw_messages(venue):
    with CompressingVenue() as feed:
        book = "35=W 55=XYZ 268=1 269=0 270=9.5 271=7"
        feed.on["V"] = lambda request: feed.send(book.replace(" ", f" 262={request[262]} ", 1))
        tables = (
            '[market_data]\nsymbols = ["XYZ"]\n[market_data.session]\nhost = "127.0.0.1"\n'
            f'port = {feed.port}\nsender = "CLIENT"\ntarget = "FEED"'
        )
        async with trading_at(venue, tables=tables) as trader:
            books = trader.desk.feed.books
            await trader.until(lambda: "XYZ" in books and books["XYZ"].updated)
            await trader.do("raw via market_data 35=x|320=L1|559=4")
            assert (await feed.arrival("x"))[320] == "L1" and not venue.of_type("x")


@pytest.mark.parametrize("pack", [bytes, zlib.compress])
def test_a_stream_is_read_however_it_is_cut(pack):
    message, inflater = encode([(35, "0"), (52, now())]), Inflater()
    assert b"".join(inflater.feed(bytes([byte])) for byte in pack(message) * 2) == message * 2


async def test_b3_starts_at_one_on_a_new_day_and_brings_what_waited(venue, monkeypatch):
    monkeypatch.setenv("B3_PASSWORD", "hunter2")
    async with trading_at(venue, "b3", **B3) as trader:
        await trader.do("buy 5 XYZ @ 10 gtc as A", "wait A working", "logout", "logon", "logout")
    assert venue.expect("A", 2)[34] != "1"
    tomorrow = datetime.now(UTC) + timedelta(days=1)
    monkeypatch.setattr("fixdesk.engine.clock.now", lambda: tomorrow)
    venue.next_out = 1
    venue.report(venue.expect("D"), "150=4 39=4 14=0 151=0", spoil=lose)
    for number in range(20):
        venue.send(f"35=B 148={number}", spoil=lose)
    async with trading_at(venue, "b3", **B3) as trader:
        assert not trader.order("A").is_open
    assert (venue.expect("A", 3)[34], venue.expect("A", 3)[141]) == ("1", None)


def between(message, first, last):
    tags = [number for number, _ in message.fields]
    return tags[tags.index(first) + 1 : tags.index(last)]


async def test_a_cross_has_the_form_of_the_venues_version(venue):
    tables = (
        "[defaults]\nparties = [{ id = 'F1', role = 1 }]\n[dialect]\n"
        "orders.families = ['cross']\nmessages.s.tags = { 550 = 1, 528 = 'A' }"
    )
    async with trading_at(venue, tables=tables) as trader:
        await trader.desk.submit(
            trader.read("cross 5 XYZ @ 10 as X ; buy account B ; sell account S")
        )
        cross = await venue.arrival("s")
        assert trader.order("X.buy").terms.quantity == 5
    assert cross.has("549=1 550=1 55=XYZ 40=2 44=10") and cross[548] and cross[60]
    assert between(cross, 552, 10) == [54, 11, 453, 448, 447, 452, 1, 38, 528] * 2


async def test_the_orders_of_a_list_have_the_dictionarys_order(venue):
    async with trading_at(venue, "fix50sp2") as trader:
        await trader.desk.submit(trader.read("oco buy 1 XYZ @ 9 ; buy 1 XYZ stop 11"))
        tags = between(await venue.arrival("E"), 73, 10)
    assert tags[:2] == [11, 67] and tags.index(21) < tags.index(55) < tags.index(40)


async def test_the_practice_b3_starts_at_one_on_a_new_day_too(monkeypatch):
    monkeypatch.setenv("B3_PASSWORD", "hunter2")
    moments = [datetime.now(UTC)]
    monkeypatch.setattr("fixdesk.engine.clock.now", lambda: moments[-1])
    async with (
        practice("b3", clock=lambda: moments[-1]) as exchange,
        trading_at(exchange, "b3", **B3) as trader,
    ):
        await trader.do("ping", "ping", "logout")
        moments.append(moments[0] + timedelta(days=1))
        await trader.do("logon")
        assert trader.desk.link.next_out == 2
