"""A cancel at Binance can take more than it names: a whole list, or the account's orders."""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fixdesk.errors import RefusedError, StoppedError
from tests.dialects.binance.test_sessions import CREDENTIALS, profile_at, write_key
from tests.support.command import write_profile
from tests.support.desk import trading
from tests.support.screen import on_screen
from tests.support.tape import Tape

SCOPE = "all of the account's orders in BNBUSDT"
BRACKET = "bracket buy 1 BNBUSDT @ 500 target 700 stop 400 as A"


@pytest.fixture(autouse=True)
def key(home):
    write_key(home, Ed25519PrivateKey.generate())


def write_live_profile(port=1):
    limits = "[limits]\nmax_quantity = 10\nmax_value = 10000"
    live = 'environment = "live"'
    return write_profile(port, "binance", top=live, session=CREDENTIALS, tables=limits)


def test_a_dry_run_and_the_demand_for_yes_say_how_far_a_cancel_reaches(fixdesk):
    write_live_profile()
    lines = ("cancel all BNBUSDT", "cancel all own BNBUSDT", BRACKET, "cancel A")
    oco = "oco sell 1 BNBUSDT @ 700 as T ; sell 1 BNBUSDT stop 400"
    run = fixdesk("send", "uat", "--dry-run", "--json", *lines, oco, "cancel T")
    mass, own, _, entry, _, target = run.json["dry_run"]
    assert mass["fix"][0].startswith("35=q")
    assert SCOPE in mass["warnings"][0]
    assert own["fix"] == own["warnings"] == entry["warnings"] == []
    assert "also cancels sell 1 BNBUSDT stop 400" in target["warnings"][0]
    assert SCOPE in fixdesk("send", "uat", lines[0]).err


async def test_a_live_mass_cancel_is_previewed_and_waits_for_its_answer(venue):
    path = write_live_profile(venue.port)
    path.write_text(path.read_text().replace('"VENUE"', '"SPOT"'))
    async with on_screen(path) as screen:
        await screen.sees("logged on")
        await screen.press(*"cancel all BNBUSDT")
        await screen.sees(SCOPE, "35=q")
        await screen.press("enter")
        await screen.sees("LIVE: cancel other orders too?", SCOPE)
        await screen.answer("escape")
        await screen.sees("not confirmed")
        assert not venue.of_type("q")
        await screen.type("cancel all BNBUSDT")
        await screen.sees("LIVE: cancel other orders too?")
        await screen.answer()
        await screen.until(lambda: venue.of_type("q"))


async def test_a_mass_cancel_tells_of_other_orders_and_of_a_refusal(venue):
    done, refused = "531=1 533=3", "531=0 532=99 58="
    answers = iter([done, f"{refused}Unknown order sent.", f"{refused}Market is closed."])
    venue.on["q"] = lambda q: venue.send(f"35=r 11={q[11]} 55=BNBUSDT 530=1 {next(answers)}")
    async with trading(profile_at(venue.port)) as trader:
        await trader.do("cancel all BNBUSDT", "cancel all BNBUSDT")
        with pytest.raises(RefusedError, match="Market is closed"):
            await trader.do("cancel all BNBUSDT")
    before, after, *_ = trader.warnings
    assert SCOPE in before
    assert "took 3 orders that this desk did not place" in after


async def test_no_other_line_sends_a_mass_cancel_and_own_spares_another_sessions_order(venue):
    report = "35=8 11=WEB 37=77 55=BNBUSDT 54=1 40=2 38=1 44=400 14=0 32=0"
    async with trading(profile_at(venue.port)) as trader:
        venue.send(f"{report} 17=W1 150=0 39=0")
        await trader.until(trader.desk.blotter.open_orders)
        await trader.do("buy 1 BNBUSDT @ 500", "cancel all own BNBUSDT")
        assert [each.cl_ord_id for each in trader.desk.blotter.open_orders()] == ["WEB"]
        venue.send(f"{report} 17=W2 150=4 39=4")
        await trader.until(lambda: not trader.desk.blotter.open_orders())
        for line in ("cancel all", "cancel all buy BNBUSDT", "flatten BNBUSDT", "halt"):
            await trader.do("buy 1 BNBUSDT @ 500", line)
    assert [each.type for each in venue.of_type("F", "q")] == ["F"] * 5


async def test_canceling_the_sells_spares_a_bracket_whose_buy_would_go_with_them(venue):
    def hold(request):
        ids = [value for number, value in request.fields if number == 11]
        for n, (each, side, status) in enumerate(zip(ids, "122", "0AA", strict=True)):
            venue.send(f"35=8 11={each} 37=9{n} 17=L{n} 55=BNBUSDT 54={side} 150=0 39={status}")

    venue.on["E"] = hold
    async with trading(profile_at(venue.port)) as trader:
        said = await trader.do(BRACKET, "sell 1 BNBUSDT @ 800", "cancel all sell BNBUSDT")
        assert (said, len(trader.desk.blotter.open_orders())) == ("1 order canceled", 3)
    assert trader.warnings[-1].endswith("their list would go too: A.stop, A.target")


@pytest.mark.parametrize("quotes_the_order", [True, False])
@pytest.mark.parametrize("line", ["raw 35=q 11=C4 55=BNBUSDT 530=1", "cancel 2"])
def test_reports_that_share_a_cancels_id_each_end_their_own_order(line, quotes_the_order):
    it = Tape(venue="binance")
    for n in (1, 2, 3):
        it.type(f"sell 1 BNBUSDT @ 70{n}")
        it.play(f"< 35=8 11=C{n} 37={n} 17=A{n} 55=BNBUSDT 54=2 150=0 39=0")
    it.type(line)
    for n in (1, 2, 3):
        quoted = f" 41=C{n}" * quotes_the_order
        it.play(f"< 35=8 11=C4{quoted} 37={n} 17=B{n} 55=BNBUSDT 54=2 150=4 39=4")
    assert [(x.status, x.order_id) for x in it.blotter.orders] == [("canceled", n) for n in "123"]
    assert it.codes == []


def test_a_script_is_checked_by_the_terms_that_a_lowering_leaves_out(fixdesk):
    write_live_profile()
    lines = ("buy 2 BNBUSDT @ 500 post as A", "amend A qty 1", "amend A price 501")
    _, lower, reprice = fixdesk("send", "uat", "--dry-run", "--json", *lines).json["dry_run"]
    assert not any("cannot be checked" in each for each in lower["warnings"])
    assert {"35=XCN", "54=1", "38=1", "18=6"} <= set(reprice["fix"][0].split("|"))


async def test_flatten_suggests_no_status_request_where_there_is_none(venue):
    venue.ignore("D")
    async with trading(profile_at(venue.port)) as trader:
        await trader.desk.submit(
            trader.desk.profile.language.parse("buy 1 BNBUSDT @ 500 as A", ".")
        )
        await venue.arrival("D")
        venue.send("35=8 11=" + venue.expect("D")[11] + " 150=8 39=8 25016=-1007 58=Timeout")
        await trader.until(trader.desk.blotter.working.unknown)
        with pytest.raises(StoppedError, match='Use "cancel A" or "resolve A'):
            await trader.do("flatten BNBUSDT")
