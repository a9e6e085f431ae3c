import asyncio
from itertools import pairwise

from fixdesk import hsvf
from fixdesk.exchange.embedded import serve
from tests.exchange.client import Client, picks, practice
from tests.exchange.sola.client import ISP1, market, sola


class Subscriber:
    async def connect(self, port):
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", port)
        self.writer.write(hsvf.connection_request())
        return self

    async def until(self, is_last):
        messages = []
        while not (messages and is_last(messages[-1])):
            async with asyncio.timeout(20):
                frame = await self.reader.readuntil(b"\x03")
            messages += [each for each in [hsvf.decode(frame)] if each.type != hsvf.HEARTBEAT]
        return messages


def steps(messages):
    return {later.sequence - earlier.sequence for earlier, later in pairwise(messages)}


async def test_a_sub_id_comes_back_on_all_that_concerns_its_order():
    async with sola() as venue:
        venue.client.send("D", f"50=SBD1|11=A|{ISP1}|54=1|38=2|40=2|44=2.1|77=O|47=C")
        reports = await venue.client.news() + await venue.operate("sell 1 ISP1 mkt")
        assert picks(reports, 39, 57) == ["0 SBD1", "1 SBD1"]
        assert picks(await venue.client.ask("R", f"50=SBD2|{ISP1}"), 35, 57) == ["b SBD2"]


async def test_a_drop_copy_gets_every_senders_reports_and_may_not_trade():
    async with sola() as venue:
        copy = await venue.running.logged_on("DROPCOPY")
        reports = await venue.order("44=2.1")
        venue.client = await venue.running.logged_on("CLIENT2")
        reports += await venue.order("44=2.5")
        assert picks(await copy.news(), 17, 39) == picks(reports, 17, 39)
        assert picks(reports, 56) == ["CLIENT", "CLIENT2", "CLIENT2"]
        venue.client = copy
        assert picks(await venue.order("44=2.1"), 35) == ["j"]


async def test_a_logon_needs_a_sender_and_a_heartbeat_that_the_venue_takes():
    async with practice("sola") as running:
        assert "4 to 8" in (await running.new_client("ABC").log_on())[58]
        assert "30" in (await running.new_client("FAST").log_on("98=0|108=5"))[58]
        assert (await running.new_client("SILENT").log_on("98=0|108=0"))[35] == "A"


async def test_mass_status_has_one_report_for_each_order_and_none_for_none():
    async with sola() as venue:
        assert await venue.client.ask("AF", "584=M|585=7") == []
        await venue.order("44=2.1")
        assert picks(await venue.client.ask("AF", "584=M|585=7"), 20, 17, 584) == ["3 0 M"]


async def test_a_subscriber_gets_the_books_and_then_every_message_until_a_gap_is_asked_for():
    tapped = []
    async with serve("sola", 0, tap=lambda *_: None, feed_tap=tapped.append) as exchange:
        assert f"127.0.0.1:{exchange.feed_port}" in exchange.how_to_connect
        client = Client("sola", exchange.port)
        assert (await client.log_on("98=0|108=1"))[35] == "A"
        client.close()
        for line in market():
            await exchange.operate(line)
        subscriber = await Subscriber().connect(exchange.feed_port)
        latest = hsvf.decode(tapped[-1]).sequence
        messages = await subscriber.until(lambda each: each.sequence == latest)
        await exchange.operate("buy 3 ISP1 mkt")
        messages += await subscriber.until(lambda each: each.type == "FF")
        figures = hsvf.Figures()
        for message in messages:
            if hsvf.is_same_instrument(message.instrument, {167: "FUT", 55: "ISP", 200: "202703"}):
                figures.apply(message)
        assert (figures.bids, figures.asks, figures.last_size) == ([(2, 10)], [(2.5, 7)], 3)
        assert steps(messages) == {1}
        await exchange.operate("fault feed-gap")
        await exchange.operate("buy 1 ISP1 @ 1")
        assert steps([messages[-1], *await subscriber.until(bool)]) == {2}
        subscriber.writer.close()


async def test_the_background_traders_move_the_feed():
    frames = []
    async with practice("sola", still=False, feed_tap=frames.append) as running:
        frames.clear()
        for _ in range(20):
            running.exchange.tick()
        messages = list(map(hsvf.decode, frames))
        assert {"C", "CF", "H", "HF", "HS", "F", "FF"} <= {each.type for each in messages}
        assert steps(messages) == {1}


async def test_an_order_sent_again_with_poss_resend_gets_a_status_report():
    async with sola() as venue:
        await venue.order("44=2.1")
        again = await venue.client.ask("D", f"97=Y|11=A|{ISP1}|54=1|38=1|40=2|44=2.1|77=O|47=C")
        assert picks(again, 11, 20, 39) == ["A 3 0"]
