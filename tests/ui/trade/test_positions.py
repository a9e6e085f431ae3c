"""The positions pane, and the key that flattens."""

from tests.support.command import write_profile
from tests.support.screen import on_screen

DOLLARS = '[instruments.XYZ]\ncurrency = "USD"\nmultiplier = 5\n[instruments.ABC]\ncurrency = "USD"'
LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 50\nmax_value = 90000"}


async def test_the_key_flattens_the_chosen_position_wherever_its_row_has_moved(venue):
    venue.on["D"] = venue.fill
    async with on_screen(write_profile(venue.port, tables=DOLLARS), (200, 45)) as screen:
        await screen.type("buy 10 XYZ @ 90")
        await screen.sees("XYZ +10 avg 90 open unknown", "realized 0 USD")
        screen.app.query_one("#positions").focus()
        await screen.pause()
        venue.send("35=8 37=V 17=V 150=F 39=2 55=ABC 54=2 38=1 32=1 31=9 14=1 12=0.5")
        await screen.sees("ABC -1 avg 9", "fees 0.5")
        await screen.strike("F")
        await screen.sees("XYZ flat realized +500 USD", "total USD open unknown")
        assert [(each[55], each[54]) for each in venue.of_type("D")] == [("XYZ", "1"), ("XYZ", "2")]


async def test_on_a_live_ladder_the_key_asks_even_if_it_would_only_cancel(venue):
    async with on_screen(write_profile(venue.port, **LIVE)) as screen:
        await screen.type("buy 1 XYZ @ 100")
        await screen.sees("LIVE: send this")
        await screen.answer()
        await screen.sees("working")
        await screen.press("f3")
        await screen.strike("F")
        await screen.sees("LIVE: cancel 1 order?")
        assert not venue.of_type("F")
        await screen.answer()
        await screen.sees("XYZ is flat: 1 order canceled")


async def test_a_crowded_pane_keeps_the_total_and_each_open_profit_in_view(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        for n, first in enumerate(("AUD", "EUR", "GBP", "NZD", "XAU")):
            venue.send(f"35=8 37={n}V 17={n}V 150=F 39=2 55={first}/USD 54=1 32=500000 31=1.08125")
        await screen.sees("total USD open unknown", "AUD/USD +500000 open unknown")


async def test_the_totals_of_many_currencies_do_not_push_the_positions_out_of_view(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        for n, second in enumerate(("CAD", "CHF", "JPY", "NOK", "SEK")):
            venue.send(f"35=8 37={n}V 17={n}V 150=F 39=2 55=USD/{second} 54=1 32=1000 31=2")
        await screen.sees("USD/SEK", "USD/CAD +1000", "USD/CHF +1000", "USD/JPY +1000")


async def test_a_crowded_pane_has_a_row_for_each_position_and_more_for_the_chosen_one(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        for n, symbol in enumerate(("AAA", "BBB", "CCC")):
            venue.send(f"35=8 37={n}V 17={n}V 150=F 39=2 55={symbol} 54=1 38=1 32=1 31=9 12={n}.5")
        await screen.sees("AAA +1 avg 9", "BBB +1 avg 9", "CCC +1 avg 9", "choose one for more")
        assert "fees" not in screen.text
        screen.app.query_one("#positions").focus()
        await screen.sees("fees 0.5")
        await screen.press("down", "down")
        await screen.sees("fees 1.5", "CCC +1 avg 9")
