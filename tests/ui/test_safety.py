import pytest

from tests.support.command import run_fixdesk, write_profile
from tests.support.screen import on_screen

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 10\nmax_value = 9999"}


async def test_a_live_profile_says_so_and_confirms_each_order_but_no_cancel(venue):
    async with on_screen(write_profile(venue.port, **LIVE)) as screen:
        await screen.sees("LIVE: REAL ORDERS", "No prices yet")
        await screen.type("buy 5 XYZ @ 99 38=7")
        await screen.sees("LIVE: send this to VENUE?", "BUY 7 XYZ @ 99")
        await screen.press("escape")
        await screen.sees("not confirmed")
        assert not venue.of_type("D")
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("LIVE: send this")
        await screen.answer()
        await screen.sees("working", "no feed: own orders only")
        await screen.type("cancel 1")
        await screen.sees("canceled")
        assert len(venue.of_type("D")) == 1
        await screen.press("f7", "enter")
        await screen.sees("Not on a live profile")


@pytest.mark.parametrize(
    ("key", "cancels", "quits"), [("c", 1, True), ("l", 0, True), ("s", 0, False)]
)
async def test_quitting_with_a_working_order_asks(venue, key, cancels, quits):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
        await screen.press("ctrl+q")
        await screen.sees("Quit with 1 order still working?")
        await screen.press(key)
        await screen.until(lambda: len(screen.app.screen_stack) <= 1)
        if quits:
            await screen.until(lambda: screen.app.return_code == 0)
        else:
            await screen.type("ping")
            await screen.sees("the venue answered")
    assert len(venue.of_type("F")) == cancels


async def test_the_question_on_quitting_follows_the_orders_and_names_what_is_held(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
        await screen.press("ctrl+q")
        await screen.sees("Quit with 1 order still working?")
        venue.report(venue.expect("D"), "150=F 39=1 32=2 31=99 14=2 151=3")
        await screen.sees("Held either way: XYZ +2. Canceling leaves no stop")
        venue.report(venue.expect("D"), "150=F 39=2 32=3 31=99 14=5 151=0")
        await screen.sees("Quit?", "Held either way: XYZ +5.", "No order is working")


async def test_the_desk_stays_when_a_fill_races_a_cancel_on_quitting(venue):
    def fill_first(cancel):
        venue.report(venue.of_type("D")[0], "150=F 39=1 32=2 31=99 14=2 151=3")
        venue.report(cancel, "150=4 39=4 14=2 151=0")

    venue.on["F"] = fill_first
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("bracket local buy 5 XYZ @ 99 target 103 stop 97")
        await screen.sees("1 local")
        await screen.press("ctrl+q")
        await screen.sees("still working?")
        await screen.press("c")
        await screen.sees("Still here", "Held: XYZ +2")
        assert screen.app.return_code is None


async def test_the_desk_stays_when_a_cancel_on_quitting_is_refused(venue):
    venue.on["F"] = lambda cancel: venue.send(
        f"35=9 11={cancel[11]} 41={cancel[41]} 39=0 58=Locked"
    )
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
        await screen.press("ctrl+q")
        await screen.sees("still working?")
        await screen.press("c")
        await screen.sees("Still here", "Locked")
        assert screen.app.return_code is None


async def test_a_refused_logon_keeps_its_reason_on_screen_and_hides_the_password(
    venue, monkeypatch
):
    monkeypatch.setenv("SECRET", "hunter2-xyzzy")
    venue.on["A"] = lambda logon: venue.send(f"35=5 58=Bad password {logon[554]}")
    profile = write_profile(venue.port, session='password_env = "SECRET"')
    async with on_screen(profile, ready="Bad password ***") as screen:
        await screen.sees("● offline", "It is not retried")
        assert "hunter2" not in screen.text
    assert venue.connections == 1


async def test_a_typed_secret_is_not_remembered(venue, home):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("raw 35=BE|923=1|924=3|554=hunter2-xyzzy")
        await venue.arrival("BE")
        await screen.press("up")
        await screen.sees("sent")
        assert "hunter2" not in screen.text
    assert not [f for f in home.rglob("*") if f.is_file() and b"hunter2" in f.read_bytes()]


async def test_a_venues_text_stays_text(venue):
    text = "[b]x[/] \x1b[2J[/nope]"
    venue.on["D"] = lambda order: venue.report(order, f"150=8 39=8 58={text}")
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 [red]XYZ @ 99")
        await screen.sees(r"[b]x[/] \x1b[2J[/nope]", "Book [red]XYZ")
        for keys in (("f4", "enter"), ("escape", "f5", "enter")):
            await screen.press(*keys)
            await screen.until(lambda: len(screen.app.screen_stack) == 2)
            await screen.sees(r"\x1b[2J[/nope]")
            assert "\x1b" not in screen.text


async def test_an_alert_stays_until_it_is_cleared(venue):
    venue.on["D"] = lambda order: venue.report(order, "150=F 39=2 32=1 31=99 14=5 151=0")
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("Alert 1 of 1", "5 filled")
        await screen.type("alerts clear")
        await screen.until(lambda: "Alert 1" not in screen.text)


def test_without_a_terminal_the_desk_points_to_send():
    run = run_fixdesk("cqg", "--practice")
    assert run.code == 2
    assert "fixdesk send" in run.err


async def test_a_reason_too_long_for_the_red_row_can_be_read_in_full(venue):
    venue.on["A"] = lambda _: venue.send(f"35=5 58={'Sorry, ' * 60}call the desk")
    async with on_screen(write_profile(venue.port), ready="● offline") as screen:
        await screen.sees("● offline", '(type "alerts")')
        await screen.type("alerts")
        await screen.sees("call the desk")


async def test_a_halt_with_orders_still_working_alerts_until_they_are_canceled(venue):
    venue.ignore("F")
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
        await screen.type("halt")
        await screen.sees("HALTED", "Alert 1 of 1")
        await screen.type("alerts clear")
        await screen.sees("stays for as long as it is true", "Alert 1 of 1")
        await screen.press("ctrl+q")
        await screen.sees("halted, but the venue has not confirmed")
        await screen.answer("escape")
        venue.report(await venue.arrival("F"), "150=4 39=4 151=0")
        await screen.until(lambda: "Alert 1" not in screen.text)


async def test_a_pasted_block_is_checked_as_a_whole_before_its_first_order(venue):
    async with on_screen(write_profile(venue.port, tables="[limits]\nmax_quantity = 10")) as screen:
        await screen.write("buy 5 XYZ @ 99\nbuy 11 XYZ @ 99")
        await screen.sees("Pasted lines")
        await screen.answer()
        await screen.sees("Stopped: line 2", "Nothing went out")
    assert not venue.of_type("D")


async def test_a_halt_typed_on_a_pane_while_offline_cancels_at_the_next_logon(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
        await screen.type("logout")
        await screen.sees("offline until")
        await screen.press("f4", *"halt", "enter")
        await screen.sees("HALTED", "has not confirmed")
        await screen.type("logon")
        await venue.arrival("F")
        await screen.until(lambda: "has not confirmed the end" not in screen.text)
