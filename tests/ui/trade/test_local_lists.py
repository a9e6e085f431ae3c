from tests.support.command import write_profile
from tests.support.screen import on_screen

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 10\nmax_value = 9999"}
BRACKET = "bracket local buy 5 XYZ @ 99 target 103 stop 97"


async def test_a_live_bracket_is_asked_about_whole_marked_and_named_on_quitting(venue):
    async with on_screen(write_profile(venue.port, **LIVE)) as screen:
        await screen.type(BRACKET)
        await screen.sees("BUY 5 XYZ @ 99", "SELL 5 XYZ @ 103", "SELL 5 XYZ stop 97", "without ask")
        await screen.answer()
        await screen.sees("1 local", "LOCAL BRACKET ◆ held")
        await screen.type("disconnect")
        await screen.sees("Nothing follows local bracket 1")
        await screen.press("ctrl+q")
        await screen.sees("Local bracket 1 is left unprotected")
    assert len(venue.of_type("D")) == 1


async def test_the_ticket_writes_a_bracket_and_its_heading_copies_it(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.press("f2")
        ticket = screen.app.trade.ticket
        form = ticket._order_form
        ticket.kind.control.choose("bracket local")
        fields = (ticket.symbol, form.legs[0].quantity, form.legs[0].price, *form.exits)
        for field, text in zip(fields, ("XYZ", "5", "99", "103", "97"), strict=True):
            field.control.value = text
        await screen.sees("Stop out", "44=99")
        await screen.press("enter")
        await screen.sees("1 local")
        await screen.press("escape", "f4", "home")
        await screen.sees("LOCAL BRACKET")
        screen.app.screen.focused.action_clone()
        await screen.sees(BRACKET)
