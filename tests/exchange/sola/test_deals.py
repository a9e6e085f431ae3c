"""Trades outside the book: crosses, committed orders, price improvement and proposals."""

from tests.exchange.client import picks
from tests.exchange.sola.client import ISP1, joined, sola

LEG = "600=ISP|609=FUT|610=202703|16454=19|687=5|566=2.25"
BOOKING = "577=AC1|581=C|77=O|8001=S"
BUNDLE = (
    f"16453=B|1041=BO1|555=2|{LEG}|624=1|448=0201|{BOOKING}|11=L1"
    f"|{joined(LEG, '610=202706|16454=18')}|624=2|448=0202|{BOOKING}|11=L2"
)
THIRD_PARTY = f"16453=T|1117=0101|1041=TP1|555=2|{LEG}|624=1|448=0201|{LEG}|624=2|448=0202"


def answer(proposal, kind, more):
    head = f"16453={proposal[16453]}|571={proposal[571]}|856={kind}|1041={proposal[1041]}"
    return f"{head}|555=1|{joined(LEG, f'624={proposal[624]}|37={proposal[37]}|448=0101', more)}"


async def test_a_cross_inside_the_spread_trades_and_moves_no_book():
    async with sola() as venue:
        (report,) = await venue.cross("44=2.25")
        assert report.pick(39, 32, 31, 151, 9459) == "2 20 2.25 0 B"
        assert report.group(552) == ["1 X AC1 O C", "2 Y AC2 O F"]
        assert venue.types() == "CF"
        (refusal,) = await venue.cross("44=3.5", "VW")
        assert refusal.pick(150, 58) == "8 Cross order is outside bid/ask price spread"
        assert picks(await venue.cross("44=2.25", "ZZ"), 150, 103) == ["8 6"]
        assert picks(await venue.operate(f"bust {report[17]}"), 11, 20) == ["X 1", "Y 1"]


async def test_a_deferred_trade_is_published_at_the_close():
    async with sola() as venue:
        assert picks(await venue.cross("44=2.25|1390=2"), 39, 1390) == ["2 2"]
        assert venue.types() == ""
        await venue.operate("close")
        assert venue.trades() == ["CF 20 @ 2.25 D"]


async def test_a_trade_that_needs_acceptance_is_published_once_it_has_it():
    async with sola() as venue:
        await venue.operate("manual ISP1 on")
        (report,) = await venue.cross("44=2.25")
        assert venue.types() == ""
        await venue.operate(f"accept {report[17]}")
        assert venue.trades() == ["CF 20 @ 2.25 D"]
        assert "does not wait" in await venue.refusal(f"accept {report[17]}")


async def test_a_committed_order_waits_for_its_opposite():
    async with sola() as venue:
        assert picks(await venue.order("40=C|38=20|44=2.5|337=0101"), 39, 337) == ["0 0101"]
        assert venue.types() == ""
        reports = await venue.order("11=B|54=2|40=C|38=20|44=2.5|337=0101")
        assert picks(reports, 11, 150, 337, 9459) == ["B 2 0101 T", "A 2 0101 T"]
        assert venue.trades() == ["CF 20 @ 2.5 T"]
        (refusal,) = await venue.client.ask("D", f"11=C|{ISP1}|54=1|38=1|40=C|44=2|77=O|47=C|337=")
        assert refusal.pick(150, 58) == "8 Opposite firm must be filled for committed order"


async def test_the_operator_matches_a_committed_order_and_the_close_cancels_the_others():
    async with sola() as venue:
        (ack,) = await venue.order("40=C|44=2.2|337=0201")
        await venue.order("11=B|54=2|40=C|44=2.2|337=0201")
        assert picks(await venue.replace("11=C|41=A|38=2|44=2.2"), 35) == ["9"]
        assert picks(await venue.operate(f"match {ack[37]}"), 11, 39) == ["A 2"]
        assert picks(await venue.operate("close"), 11, 39) == ["B 4"]


async def test_a_cpi_pair_is_parked_until_its_period_ends():
    async with sola() as venue:
        assert picks(await venue.order("54=2|40=R|38=20|44=2.3|337=0201"), 39) == ["A"]
        started = await venue.operate("buy 20 ISP1 @ 2.3 cpi with 0101")
        assert picks(started, 35, 39) == ["8 A", "7 -"]
        assert [(each.type, each.fields["cpi_status"]) for each in venue.feed()] == [("NR", "")]
        assert await venue.operate("advance 5s") == []
        assert picks(await venue.operate("advance"), 39, 9459) == ["0 -", "2 x"]


async def test_a_cpi_period_ends_by_itself():
    async with sola("clear ISP1", "window 50ms") as venue:
        venue.client.send(
            "s", f"{ISP1}|38=2|44=2|40=R|552=2|54=1|11=X|1=A|77=O|47=C|54=2|11=Y|1=A|77=O|47=F"
        )
        messages = [await venue.client.receive() for _ in range(7)]
        assert picks(messages, 39) == ["A", "A", "-", "0", "0", "2", "2"]


async def test_a_better_price_takes_the_place_of_one_side_of_a_cpi_cross():
    async with sola() as venue:
        assert picks(await venue.order("11=C|54=2|40=R|44=2.2"), 39) == ["8"]
        await venue.cross("44=2.3|40=R")
        assert picks(await venue.order("11=D|54=2|40=R|44=2.3"), 39) == ["8"]
        reports = await venue.order("54=2|40=R|38=20|44=2.2")
        assert picks(reports, 11, 39, 31, 9459) == ["A 0 - -", "X 0 - -", "A 2 2.2 c", "X 2 2.2 c"]
        assert venue.trades() == ["CF 20 @ 2.2 c"]
        assert picks(await venue.operate("advance"), 11, 39) == ["Y 4"]


async def test_a_bundle_trades_once_every_firm_has_accepted():
    async with sola() as venue:
        (sent,) = await venue.client.ask("AE", BUNDLE)
        assert sent.pick(35, 150, 1041, 555, 448, 39) == "AE 0 BO1 2 0201 0"
        assert picks(await venue.operate(f"accept {sent[571]} 0201"), 150, 39) == ["0 2"]
        done = await venue.operate(f"accept {sent[571]}")
        assert picks(done, 35, 150, 11, 32) == ["AE F L1 -", "8 2 L1 5", "8 2 L2 5"]
        assert venue.trades() == ["CF 5 @ 2.25 B"] * 2
        assert picks(await venue.client.ask("AE", BUNDLE), 35, 379) == ["j BO1"]


async def test_a_third_party_trade_needs_both_sides_and_reports_them_to_its_initiator():
    async with sola() as venue:
        uneven = THIRD_PARTY.replace("624=2", "624=1")
        assert picks(await venue.client.ask("AE", uneven), 35) == ["j"]
        await venue.client.ask("AE", THIRD_PARTY)
        assert picks(await venue.operate("accept all"), 35, 54) == ["AE -", "8 1", "8 2"]


async def test_open_proposals_end_when_declined_or_at_the_close():
    async with sola() as venue:
        (sent,) = await venue.client.ask("AE", BUNDLE)
        await venue.client.ask("AE", THIRD_PARTY)
        assert picks(await venue.operate(f"decline {sent[571]} too dear"), 150, 9433) == [
            "4 too dear"
        ]
        assert picks(await venue.operate("close"), 1041, 150) == ["TP1 4"]
        assert "too late" in await venue.refusal(f"accept {sent[571]}")


async def test_a_client_accepts_or_declines_the_operators_proposal():
    async with sola() as venue:
        lines = ("propose bundle sell 5 ISP1 @ 2.25", "propose thirdparty buy 5 ISP1 @ 2.25")
        bundle, other = await venue.operate(*lines)
        assert picks([bundle, other], 16453, 150, 448, 624) == ["B 0 0101 2", "T 0 0101 1"]
        ask = venue.client.ask
        assert picks(await ask("AR", answer(bundle, 2, f"566=9|{BOOKING}|11=L")), 35) == ["j"]
        done = await ask("AR", answer(bundle, 2, f"{BOOKING}|11=L"))
        assert picks(done, 35, 150, 11, 1) == ["AE F L -", "8 2 L AC1"]
        assert picks(await ask("AR", answer(other, 3, "9433=no")), 35, 150) == ["AE 4"]
