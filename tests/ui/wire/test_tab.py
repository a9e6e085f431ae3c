from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.desk import trading
from tests.support.screen import WIDE, on_screen


async def test_earlier_runs_and_live_messages_show_marked_and_masked(venue, monkeypatch):
    monkeypatch.setenv("VENUE_PASSWORD", "hush-hush")
    path = write_profile(venue.port, session='password_env = "VENUE_PASSWORD"')
    async with trading(load_profile("uat")) as trader:
        await trader.do("buy 3 EARLIER @ 10")
    async with on_screen(path, WIDE) as screen:
        await screen.press("f8")
        await screen.sees("NewOrderSingle buy 3 EARLIER @ 10", "Password=***", "following")
        venue.send("35=B 148=[bold]Hello", spoil=lambda raw: raw.replace(b"Hello", b"Jello"))
        await screen.sees(
            "[garbled] Headline=[bold]Jello", "[resent] [invalid] Headline=[bold]Hello"
        )
        assert "TestRequest" not in screen.text
        await screen.press("h")
        await screen.sees("TestRequest")
        await screen.press("home", "c")
        await screen.sees("paused", "554 Password ***")
        assert screen.app.clipboard.startswith("8=FIX.4.4|9=")
        assert "|554=***|" in screen.app.clipboard
        await screen.press("e")
        await screen.sees("The session sends this kind itself")


async def test_a_rejected_order_is_edited_and_sent_again_through_the_gate(venue):
    venue.on["D"] = lambda order: venue.send(f"35=3 45={order[34]} 371=44 373=5 58=Off tick")
    path = write_profile(venue.port, tables="[limits]\nmax_quantity = 10")
    async with on_screen(path) as screen:
        await screen.type("buy 5 XYZ @ 10.01 60=20200101-00:00:00")
        await screen.press("f8")
        await screen.sees("[rejected] buy 5 XYZ", "Reject Off tick")
        await screen.press("r")
        await screen.sees("Rejected by Reject 2", "44 Price 10.01 ◂ rejected")
        await screen.press("e")
        line = screen.app.bar.input.value
        assert line.startswith("raw 35=D|")
        await screen.type(line.replace("|38=5", "|38=50"))
        await screen.sees("Not sent")
        await screen.type(line.replace("10.01", "10"))
        first, second = venue.of_type("D")[0], await venue.arrival("D", 2)
        assert second.has("55=XYZ 38=5 44=10")
        assert second[11] != first[11]
        assert second[60] > first[60]


async def test_market_data_shows_on_request_and_an_execution_opens_as_a_tree():
    async with on_screen("cqg") as screen:
        await screen.press("f8", "m")
        await screen.type("buy 1 F.US.EPH27 mkt")
        await screen.sees("MDIncremental", "Fill buy 1")
        await screen.press("enter", "m")
        await screen.until(lambda: "MDIncremental" not in screen.text)
        await screen.press("f5")
        await screen.sees("filled")
        await screen.press("enter")
        await screen.sees("35 MsgType 8 ExecutionReport")
        await screen.press("c", "escape")
        assert "|39=2|" in screen.app.clipboard
