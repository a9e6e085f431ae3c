from decimal import Decimal

import pytest

from tests.exchange.client import picks
from tests.exchange.sola.client import ISP1, SPREAD, market, sola

LEGS = ["clear ENISPR", *market("ENI3"), *market("ENI4", "5 @ 1.00", "5 @ 1.50")]


async def test_a_market_order_takes_the_best_price_and_rests_there():
    async with sola(*market(), "buy 5 ISP1 @ 1.90") as venue:
        reports = await venue.order("54=2|38=20|40=1")
        assert picks(reports, 39, 40, 44, 32, 151) == ["0 1 - - 20", "1 1 2 10 10"]
        trade, depth, quote = venue.feed()
        assert (trade.type, depth.type, quote.type) == ("CF", "HF", "FF")
        assert (quote.fields["ask_price"], quote.fields["bid_size"]) == (2, 5)
        assert picks(await venue.replace("11=B|41=A|54=2|40=1|38=4"), 39, 44, 151) == ["5 2 4"]
        assert picks(await venue.order("11=C|54=2|38=9|40=V"), 39) == ["0", "1", "4"]
        assert picks(await venue.order("11=D|54=2|40=1"), 39, 37) == ["8 NONE"]


async def test_extreme_prices_reach_the_reports_and_the_feed():
    async with sola(*market(bid="12 @ 0.0001", ask="10 @ 99999.5")) as venue:
        assert (await venue.order("54=2|38=12|40=1"))[-1].pick(39, 31) == "2 0.0001"
        assert (await venue.order("11=B|38=10|40=1"))[-1].pick(39, 31) == "2 99999.5"
        assert venue.trades() == ["CF 12 @ 0.0001", "CF 10 @ 99999.5"]


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ("47=", "3 47 -"),
        ("77=", "3 77 -"),
        ("77=0", "3 77 -"),
        ("21=1", "3 21 -"),
        ("44=99999.5000", "3 44 -"),
        ("200=", "8 - 8"),
        ("200=202713", "8 - 8"),
        ("55=Ié", "8 - 8"),
        ("167=OPT|201=1", "8 - 8"),
        ("44=0", "8 - 8"),
        ("44=2.00005", "8 - 8"),
        ("38=5|210=5", "8 - 8"),
        ("40=4|99=3|59=3", "8 - 8"),
    ],
)
async def test_bad_orders_are_refused(fields, answer):
    async with sola() as venue:
        assert picks(await venue.order(f"44=2.1|{fields}"), 35, 371, 39) == [answer]


async def test_the_whole_block_names_the_instrument():
    async with sola() as venue:
        assert picks(await venue.order("44=2.5|205=19"), 39) == ["0", "2"]
        venue.feed()
        put = "167=OPT|55=ISP|200=202703|201=0|202=2.50"
        assert picks(await venue.order("11=B|44=2.5", put), 39, 202) == ["0 2.50"]
        assert venue.types() == "J N H H"
        named = "instrument MINE 167=OPT 55=ISP 200=202703 201=0 202=2.5 tick 0.01"
        assert picks(await venue.operate(named, "sell 1 MINE mkt"), 11, 39) == ["B 2"]
        assert "167" in await venue.refusal("instrument OTHER tick 1")
        assert "unknown symbol" in await venue.refusal("buy 1 OTHER @ 1")


async def test_an_order_that_cannot_trade_at_once_gets_a_lone_cancel():
    async with sola() as venue:
        assert picks(await venue.order("54=2|44=2.5|59=3"), 150, 39) == ["4 4"]
        assert picks(await venue.order("11=B|38=30|44=2.1|110=10"), 150, 39) == ["4 4"]
        assert venue.types() == ""
        assert picks(await venue.order("11=C|38=30|44=2.5|110=10"), 39, 151) == ["0 30", "1 20"]


async def test_an_acknowledgement_repeats_the_order_and_marks_a_new_best_price():
    async with sola() as venue:
        (ack,) = await venue.order("38=30|44=2.1|210=25|59=6|432=20991210|58=HelloBIT|47=F|7906=2")
        assert ack.pick(432, 58, 47, 210, 16455) == "20991210 HelloBIT F 25 1"
        assert venue.feed()[0].levels[0]["bid_size"] == 25
        assert picks(await venue.order("11=B|44=2.1"), 39, 16455) == ["0 -"]


async def test_a_stop_is_acknowledged_again_when_it_fires():
    async with sola(*market(bid="30 @ 2.00"), "last ISP1 2.2") as venue:
        assert picks(await venue.order("54=2|38=9|40=4|44=2|99=2.1"), 39, 40) == ["0 4"]
        assert venue.types() == "HF"
        reports = await venue.order("11=B|54=2|38=25|44=2")
        assert picks(reports, 11, 39, 40, 151) == ["B 0 2 25", "B 2 2 0", "A 0 2 9", "A 1 2 4"]


async def test_an_order_may_fire_when_the_offer_touches_its_price():
    async with sola() as venue:
        assert picks(await venue.order("40=3|99=2.3|5255=H"), 40) == ["3"]
        assert picks(await venue.operate("sell 1 ISP1 @ 2.3"), 39, 40, 31) == ["0 1 -", "2 1 2.3"]


async def test_a_replace_states_what_remains_and_gets_a_new_order_id():
    async with sola() as venue:
        ack, _ = await venue.order("38=21|44=2.5")
        (replaced,) = await venue.replace("11=B|41=A|38=15|44=2.25")
        assert replaced.pick(150, 39, 41, 38, 151, 14) == "5 5 A 15 15 10"
        assert replaced[37] != ack[37]
        assert picks(await venue.replace("11=C|41=B|38=15|44=2.250"), 35, 434, 102) == ["9 2 -"]
        assert picks(await venue.cancel("11=D|41=B|200=202706"), 35) == ["9"]
        assert picks(await venue.cancel("11=E|41=B"), 39, 41, 151) == ["4 B 0"]


async def test_market_operations_cancel_with_a_status_of_their_own():
    async with sola() as venue:
        ack, _ = await venue.order("38=60|44=2.5")
        assert picks(await venue.operate(f"cancel {ack[37]}"), 150, 39, 41, 151) == ["4 M - 0"]
        await venue.order("11=B|44=1")
        assert picks(await venue.operate("clear ISP1 all"), 11, 39) == ["B M"]


async def test_interest_is_acknowledged_and_passed_on():
    async with sola() as venue:
        assert picks(await venue.client.ask("R", f"131=Q|146=1|{ISP1}|38=10"), 35, 297) == ["b 0"]
        assert [(each.type, each.fields["size"]) for each in venue.feed()] == [("DF", 10)]
        assert picks(await venue.client.ask("R", "167=FUT|55=ISP"), 297, 300) == ["5 1"]


async def test_a_strategy_trades_in_its_own_book_with_a_report_for_each_leg():
    async with sola(*LEGS, "buy 10 ENISPR @ 1.2") as venue:
        _, whole, *legs = await venue.order("54=2|38=10|44=1.2", SPREAD)
        assert whole.pick(39, 442, 167, 31) == "2 3 STR 1.2"
        assert picks(legs, 442, 167, 202, 54, 10455, 527) == [
            f"2 OPT 16 1 ENISPR {whole[17]}",
            f"2 OPT 12 2 ENISPR {whole[17]}",
        ]
        assert Decimal(legs[1][31]) - Decimal(legs[0][31]) == Decimal("1.2")
        assert [trade.split()[::4] for trade in venue.trades()] == [["CS", "P"], *[["C", "P"]] * 2]


async def test_an_implied_trade_shows_only_in_the_legs_and_is_busted_legs_first():
    async with sola(*LEGS) as venue:
        _, whole, *legs = await venue.order("38=5|44=1.5", SPREAD)
        assert venue.trades() == ["C 5 @ 1 I", "C 5 @ 2.5 I"]
        busts = await venue.operate(f"bust {legs[0][17]}")
        assert picks(busts, 20, 39, 442) == ["1 4 2", "1 4 2", "1 4 3"]
        assert picks(busts, 19) == picks([*legs, whole], 17)
        assert venue.types() == "I N I N"


async def test_a_trade_cancel_or_amend_leaves_the_rest_of_the_order_alone():
    async with sola() as venue:
        await venue.order("54=2|38=75|44=2.4")
        first, second = await venue.operate("buy 2 ISP1 mkt", "buy 11 ISP1 mkt")
        venue.feed()
        shown = (20, 150, 39, 847, 32, 31, 14, 151)
        assert picks(await venue.operate(f"bust {second[17]}"), *shown) == ["1 4 4 - 11 2.4 2 62"]
        assert venue.types() == "IF NF"
        amends = await venue.operate(f"correct {first[17]} qty 3 price 2.45")
        assert picks(amends, *shown) == ["1 4 4 1 2 2.4 0 62", "0 0 0 2 3 2.45 3 62"]
        cancel, summary, trade = venue.feed()
        assert (cancel.fields["volume"], summary.type, trade.fields["marker"]) == (2, "NF", "t")


async def test_a_summary_counts_every_trade_that_stands():
    async with sola() as venue:
        _, fill = await venue.order("38=4|44=2.5")
        prices = ("2.2", "2.4", "2.1", "2.2", "2.3", "2.2")
        await venue.operate(*(f"{side} 1 ISP1 @ {p}" for p in prices for side in ("buy", "sell")))
        await venue.operate("last ISP1 2.2")
        before = venue.feed()[-1].fields
        await venue.operate(f"bust {fill[17]}")
        after = venue.feed()[-1].fields
        # The background traders opened with one lot.
        assert (before["volume"], after["volume"]) == (11, 7)
        assert [str(each) for each in (before["high"], after["high"], after["low"])] == [
            "2.5",
            "2.4",
            "2.1",
        ]


def strategy(*legs):
    entries = [f"311=ISP|310=FUT|313={month}|314=19|319={n}|54={side}" for month, n, side in legs]
    return f"320=S|321=1|167=STR|146={len(legs)}|{'|'.join(entries)}"


async def test_a_strategy_is_created_once_with_its_ratios_reduced():
    async with sola() as venue:
        request = strategy((202703, 2, 1), (202709, 2, 2))
        (created,) = await venue.client.ask("c", request)
        assert created.pick(35, 323) == "d 2"
        assert created.group(146) == ["ISP FUT 202703 19 1 1", "ISP FUT 202709 19 1 2"]
        assert venue.types().endswith("JS NS HS")
        assert picks(await venue.client.ask("c", request), 323, 55) == [f"4 {created[55]}"]
        await venue.operate("forget strategies")
        assert picks(await venue.client.ask("c", request), 323) == ["2"]
        (refusal,) = await venue.client.ask("c", strategy((202703, 1, 1), (202703, 1, 2)))
        assert refusal.pick(35, 379, 380, 58) == "j S 2 Invalid Leg Information"


async def test_the_legs_of_a_created_strategy_trade_in_their_ratios():
    async with sola() as venue:
        request = strategy((202703, 1, 1), (202709, 2, 2), (202712, 1, 1))
        (created,) = await venue.client.ask("c", request)
        await venue.operate(f"sell 3 {created[55]} @ -0.5")
        _, _, *legs = await venue.order("38=3|44=-0.5", f"167=STR|55={created[55]}")
        assert picks(legs, 54, 32) == ["1 3", "2 6", "1 3"]
        first, second, third = (Decimal(leg[31]) for leg in legs)
        assert first - 2 * second + third == Decimal("-0.5")
        assert picks(await venue.operate(f"bust {legs[1][17]}"), 32) == ["3", "6", "3", "3"]
