from contextlib import asynccontextmanager
from decimal import Decimal

import pytest

from fixdesk.desk.desk import open_desk
from fixdesk.desk.lines.execute import Executor
from fixdesk.desk.passwords import find_passwords
from fixdesk.lines.commands import Side
from fixdesk.lines.parser import parse_line
from fixdesk.orders.events import FillRole
from fixdesk.profile.load import load_profile
from fixdesk.profile.new import profile_text
from fixdesk.profile.warnings import warnings_about
from tests.dialects.b3.wire import FAR, NEAR, SPREAD
from tests.support.command import run_fixdesk, write_profile


@asynccontextmanager
async def practice_desk():
    profile = load_profile("b3", practice=True)
    async with open_desk(profile, find_passwords(profile), still=True) as desk:
        await desk.log_on(seconds=30)
        yield desk


async def shows(desk, symbol, implied):
    def is_shown():
        book = desk.books.get(symbol)
        return book and not book.stale and book.implied == {Side.BUY: {}, Side.SELL: {}} | implied

    return await desk.until(is_shown, 10)


@pytest.mark.parametrize(
    ("near", "far", "spread", "low", "high"),
    [(NEAR, FAR, SPREAD, "0.05", "0.15"), ("AAA", "BBB", "AAABBB", "14.25", "13.75")],
)
async def test_the_implied_order_comes_and_goes_and_each_contract_counts_once(
    near, far, spread, low, high
):
    price = Decimal(high) - Decimal(low)
    steps = [
        ("client", f"buy 5 {near} @ {low} as A", {}),
        ("venue", f"sell 20 {far} @ {high} as V1", {Side.SELL: {price: 5}}),
        ("venue", "amend V1 qty 10", {Side.SELL: {price: 5}}),
        ("client", "amend A qty 10", {Side.SELL: {price: 10}}),
        ("client", f"buy 10 {spread} @ {price} as S1", {}),
        ("client", f"sell 10 {near} @ {low} as B", {}),
        ("venue", f"buy 10 {far} @ {high}", {Side.BUY: {price: 10}}),
        ("client", f"sell 5 {spread} @ {price} as S2", {}),
        ("venue", f"buy 10 {far} @ {high}", {Side.BUY: {price: 5}}),
        ("client", "cancel B", {}),
    ]
    async with practice_desk() as desk:
        await desk.exchange.operate(f"instrument {spread} tick 0.01 legs {near} {far}")
        for symbol in (near, far, spread):
            await desk.exchange.operate(f"clear {symbol}")
        desk.watch(spread)
        await desk.wait_for_books(30)
        assert {near, far, spread} <= desk.books.keys()
        for who, line, implied in steps:
            if who == "venue":
                await desk.exchange.operate(line)
            else:
                await Executor(desk, pytest.fail).execute(parse_line(line))
            assert await shows(desk, spread, implied), line

        bought = desk.blotter.index.find("S1")
        assert [(f.role, f.symbol, f.side, f.quantity) for f in bought.fills.standing] == [
            (FillRole.STRATEGY, spread, Side.BUY, 10),
            (FillRole.LEG, near, Side.SELL, 10),
            (FillRole.LEG, far, Side.BUY, 10),
        ]
        assert (bought.filled, bought.fills.average_price) == (10, price)
        assert len(desk.blotter.orders) == 4
        held = {symbol: each.quantity for symbol, each in desk.blotter.positions().items()}
        assert (held, desk.blotter.findings()) == ({near: 0, far: 5}, [])


async def test_a_symbol_that_is_not_listed_is_refused_until_the_venue_lists_it():
    async with practice_desk() as desk:
        desk.watch("LATER")
        await desk.wait_for_books(30)
        assert "list of instruments" in desk.feed.refusals["LATER"]
        await desk.exchange.operate("instrument LATER tick 1 reference 50")
        assert await shows(desk, "LATER", {})
        assert (desk.books["LATER"].best_bid, desk.feed.refusals) == (50, {})


def test_practice_needs_no_profile():
    run = run_fixdesk("send", "b3", "--practice", "--json", f"buy 5 {NEAR} @ 0,05")
    assert (run.code, run.json["orders"][0]["status"]) == (0, "working")


def test_a_profile_is_told_which_parties_and_which_session_it_lacks():
    tables = '[defaults]\nparties = [{ id = "1", role = 7 }]\n[market_data]'
    write_profile(venue="b3", tables=tables)
    parties, session = warnings_about(load_profile("uat"))
    assert "roles: 36 (entering trader), 54 (sender location)." in parties
    assert "[market_data.session]" in session


def test_a_new_profile_lacks_nothing(tmp_path):
    path = tmp_path / "new.toml"
    path.write_text(profile_text("b3", "127.0.0.1", 9878, "CLIENT", "", None))
    assert warnings_about(load_profile(str(path))) == []


async def test_market_to_limit_a_new_account_and_a_bust_of_an_ended_order():
    async with practice_desk() as desk:
        execute = Executor(desk, print).execute
        for line in (f"clear {NEAR}", f"buy 3 {NEAR} @ 13.50", f"buy 9 {NEAR} @ 13.40"):
            await desk.exchange.operate(line)
        for line in (f"sell 5 {NEAR} mtl as A", "wait A partial", "amend A account 77 up 1"):
            await execute(parse_line(line))
        order = desk.blotter.index.names["A"]
        terms = order.terms
        assert (terms.type, terms.price, terms.account) == ("limit", Decimal("13.51"), "77")
        for line in ("amend A mtl", "wait A filled"):
            await execute(parse_line(line))
        first, last = order.fills.standing
        assert (first.price, last.price) == (Decimal("13.5"), Decimal("13.4"))
        await desk.exchange.operate(f"bust {last.exec_id}")
        assert await desk.until(lambda: order.filled == 3, 10)
        assert order.status == "canceled"
